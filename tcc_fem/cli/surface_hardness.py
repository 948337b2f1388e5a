"""`tcc-fem surface --indentations`: the hardness of a face, fitted to Vickers indentations."""

import argparse
from collections.abc import Callable
from typing import Any

import numpy as np

from tcc_fem.cli import console
from tcc_fem.errors import InputError
from tcc_fem.io.indentations import read_indentations
from tcc_fem.laws import fit_hardness_layer, fit_vickers, vickers_depth
from tcc_fem.laws.checks import Array

_TITLES = {"vickers": "Vickers coefficients", "layer": "A work-hardened layer"}


def run(args: argparse.Namespace, document: dict[str, Any]) -> None:
    """Fit both forms, and print each as a line for a material of a case."""
    path = args.indentations
    diagonals, hardnesses, warnings = read_indentations(path, sheet=args.sheet, decimal=args.decimal)
    try:
        vickers = fit_vickers(diagonals, hardnesses)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    curves: dict[str, Callable[[Array], Array]] = {"vickers": vickers}
    fits: dict[str, dict[str, Any]] = {"vickers": {"vickers_c1": vickers.c1, "vickers_c2": vickers.c2}}
    try:
        layer = fit_hardness_layer(vickers_depth(diagonals), hardnesses)
        curves["layer"] = lambda diagonal: layer(vickers_depth(diagonal))
        fits["layer"] = {key: float(getattr(layer, key)) for key in ("c1", "c2", "c3", "maximum", "bulk")}
        if len(diagonals) < 8:
            warnings.append(f"{path}: a layer has five constants, which {len(diagonals)} indentations cannot settle.")
    except InputError as error:
        warnings.append(f"{path}: no layer was fitted. {error}")
    for name, fit in fits.items():
        rms = float(np.sqrt(np.mean((curves[name](diagonals) / hardnesses - 1) ** 2)))
        keys = (f"{key} = {x:.5g}" if "c2" in key else f'{key} = "{x / 1e6:.5g} MPa"' for key, x in fit.items())
        comment = f"# {_TITLES[name]}: {100 * rms:.1f} % RMS from the {len(diagonals)} indentations"
        fit |= {"rms_error": rms, "block": f"{comment}\nhardness = {{ {', '.join(keys)} }}"}
    document |= {"file": path, "indentations": len(diagonals), "layer": None, **fits, "warnings": warnings}
    if args.out:
        _write(args.out, document, diagonals, hardnesses, curves)
    console.warn(*warnings)
    if args.json:
        console.print_json(document)
    console.say("\n\n".join(["# Paste one of these in a material.", *(fit["block"] for fit in fits.values())]))


def _write(
    out: str, document: dict[str, Any], diagonals: Array, hardnesses: Array, curves: dict[str, Callable[[Array], Array]]
) -> None:
    from tcc_fem.io.results import ResultFolder, write_json
    from tcc_fem.report import Page, Series, line_plot

    at = np.geomspace(diagonals.min(), diagonals.max(), 200)
    series = [Series(1e6 * diagonals, hardnesses / 1e6, "measured", line=False, markers=True)]
    series += [Series(1e6 * at, curve(at) / 1e6, _TITLES[name]) for name, curve in curves.items()]
    page = Page(document["file"], "Hardness")
    page.warnings(document["warnings"])
    page.figures(line_plot(series, "Diagonal [µm]", "Vickers hardness [MPa]", log_x=True))
    page.table(["Fit", "For a material"], [document[name]["block"].lstrip("# ").split("\n") for name in curves])
    with ResultFolder(out) as folder:
        write_json(folder, "summary.json", document)
        page.write(folder)
