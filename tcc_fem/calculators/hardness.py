"""The hardness of a face, fitted to Vickers indentations."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NotRequired, TypedDict, cast

import numpy as np

from tcc_fem import __version__
from tcc_fem.errors import InputError
from tcc_fem.io.arguments import blaming
from tcc_fem.io.indentations import read_indentations
from tcc_fem.laws import HardnessLayer, VickersHardness, fit_hardness_layer, fit_vickers, vickers_depth
from tcc_fem.laws.checks import Array
from tcc_fem.report.surface import hardness_block, hardness_page

FORMAT = 1
_FEWEST_FOR_A_LAYER = 8


class FitSummary(TypedDict):
    """One fit, as JSON. The exponents `vickers_c2` and `c2` have no unit, and the other constants are in Pa."""

    vickers_c1: NotRequired[float]
    vickers_c2: NotRequired[float]
    c1: NotRequired[float]
    c2: NotRequired[float]
    c3: NotRequired[float]
    maximum: NotRequired[float]
    bulk: NotRequired[float]
    rms_error: float
    block: str


class HardnessSummary(TypedDict):
    """What `tcc-fem surface --indentations --json` prints."""

    format: int
    version: str
    file: str
    indentations: int
    layer: FitSummary | None
    vickers: FitSummary
    warnings: list[str]


@dataclass(frozen=True)
class HardnessFit:
    """The outcome of `fit_indentations`. Either fit can be the `hardness` of a material.

    Attributes:
        vickers: The Vickers coefficients.
        layer: A work-hardened layer, or None if none fits.
        summary: The JSON document, in SI units. Each fit has its "rms_error", and a "block" for a case file.
    """

    vickers: VickersHardness
    layer: HardnessLayer | None
    summary: HardnessSummary


def fit_indentations(
    file: str | Path, *, sheet: str | None = None, decimal: str | None = None, out: str | Path | None = None
) -> HardnessFit:
    """Fit the hardness of a face to Vickers indentations, as `tcc-fem surface --indentations` does.

    Args:
        file: A table with each indentation's diagonal or depth, and its hardness or load.
        sheet: The sheet of a workbook.
        decimal: The decimal mark, where the file does not settle it.
        out: A folder for `summary.json` and `report.html`. By default nothing is written.

    Returns:
        Both fits, and the warnings in `summary["warnings"]`.
    """
    diagonals, hardnesses, warnings = read_indentations(file, sheet=sheet, decimal=decimal)
    count = len(diagonals)
    with blaming(str(file)):
        vickers = fit_vickers(diagonals, hardnesses)
    curves: dict[str, Callable[[Array], Array]] = {"vickers": vickers}
    constants = {"vickers": {"vickers_c1": vickers.c1, "vickers_c2": vickers.c2}}
    layer = None
    try:
        layer = fit_hardness_layer(vickers_depth(diagonals), hardnesses)
    except InputError as error:
        warnings.append(f"{file}: no layer was fitted. {error}")
    if layer is not None:
        curves["layer"] = lambda diagonal: layer(vickers_depth(diagonal))
        constants["layer"] = {key: float(getattr(layer, key)) for key in ("c1", "c2", "c3", "maximum", "bulk")}
        if count < _FEWEST_FOR_A_LAYER:
            warnings.append(f"{file}: a layer has five constants, which {count} indentations cannot settle.")

    fits = {}
    for name, curve in curves.items():
        rms_error = float(np.sqrt(np.mean((curve(diagonals) / hardnesses - 1) ** 2)))
        block = hardness_block(name, constants[name], rms_error, count)
        fits[name] = cast(FitSummary, {**constants[name], "rms_error": rms_error, "block": block})
    summary = HardnessSummary(
        format=FORMAT,
        version=__version__,
        file=str(file),
        indentations=count,
        layer=fits.get("layer"),
        vickers=fits["vickers"],
        warnings=warnings,
    )
    if out is not None:
        from tcc_fem.io.results import ResultFolder, write_json

        page = hardness_page(summary, diagonals, hardnesses, curves)
        with ResultFolder(out) as folder:
            write_json(folder, "summary.json", summary)
            page.write(folder)
    return HardnessFit(vickers, layer, summary)
