"""The roughness parameters of a face, from a measurement or from its height alone."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

from tcc_fem import __version__
from tcc_fem.errors import InputError
from tcc_fem.io.arguments import Amount, as_list, blaming
from tcc_fem.io.profiles import ProfileSettings, read_topography
from tcc_fem.io.units import conversion, implausible, parse_quantity
from tcc_fem.laws import Surface, estimate_slope
from tcc_fem.laws.texture import Texture, analyse
from tcc_fem.laws.topography import Topography
from tcc_fem.report.surface import case_block, surface_page, surface_tables
from tcc_fem.report.tables import ResultTable

FORMAT = 1
_RQ_OVER_RA = math.sqrt(math.pi / 2)  # for Gaussian heights
_GREATEST_ROUGHNESS = 3e-3


class SurfaceSummary(TypedDict):
    """What `tcc-fem surface --json` prints, in SI units. The optional keys are those of a measured face."""

    format: int
    version: str
    roughness: float
    slope: float
    curvature_variance: float | None
    summit_density: float | None
    summit_radius: float | None
    summit_deviation: float | None
    bandwidth: float | None
    ra: float
    slope_is_estimated: bool
    warnings: list[str]
    block: str
    file: NotRequired[str]
    kind: NotRequired[str]
    points: NotRequired[tuple[int, ...]]
    spacing: NotRequired[tuple[float, ...]]
    form: NotRequired[int]
    cutoff: NotRequired[float | None]
    short_cutoff: NotRequired[float | None]
    interval: NotRequired[float]
    slope_across: NotRequired[float | None]
    slope_along: NotRequired[float | None]
    lay: NotRequired[float | None]
    counted_summits: NotRequired[float]
    skewness: NotRequired[float]
    kurtosis: NotRequired[float]
    highest_peak: NotRequired[float]
    deepest_valley: NotRequired[float]
    waviness: NotRequired[float]
    sampling: NotRequired[list[dict[str, float | None]]]


@dataclass(frozen=True)
class SurfaceResult:
    """The outcome of `analyse_surface` or `estimate_surface`.

    Attributes:
        surface: The face, for `Joint(surfaces=…)`.
        summary: The JSON document, in SI units. Its "block" is the face as TOML, for a case file.
        texture: The filtered heights and their statistics, if the face was measured.
    """

    surface: Surface
    summary: SurfaceSummary
    texture: Texture | None = None

    def tables(self) -> list[ResultTable]:
        """The tables that the command prints."""
        return surface_tables(self.summary)


def estimate_surface(
    *,
    ra: Amount | None = None,
    rq: Amount | None = None,
    slope: Amount | None = None,
    interface: str = "joint",
    out: str | Path | None = None,
) -> SurfaceResult:
    """Describe a face from its height alone, as `tcc-fem surface --ra` does.

    Args:
        ra: The mean absolute height, in m or as text with its unit.
        rq: The RMS height, in place of `ra`.
        slope: The mean absolute slope. By default it is estimated from the height, with a warning.
        interface: The name of the interface in the TOML block.
        out: A folder for `surface.toml`, `summary.json` and `report.html`. By default nothing is written.

    Returns:
        The face, and the warnings in `summary["warnings"]`.

    >>> round(estimate_surface(ra="0.8 um", slope=0.1).surface.roughness * 1e6, 3)
    1.003
    """
    if ra is not None and rq is None:
        roughness = _RQ_OVER_RA * _positive("--ra", ra, "roughness", _GREATEST_ROUGHNESS)
    elif rq is not None and ra is None:
        roughness = _positive("--rq", rq, "roughness", _GREATEST_ROUGHNESS)
    else:
        raise InputError("Give one of ra and rq. For example, ra='0.8 um'.")
    warnings = [implausible(roughness, "roughness")]
    if slope is None:
        mean_slope = estimate_slope(roughness)
        warnings.append("the slope is only an estimate from the roughness, and h is nearly proportional to it.")
        if mean_slope > 1:
            warnings.append(f"an estimated slope of {mean_slope:.2g} is implausible. Give --slope.")
    else:
        mean_slope = _positive("--slope", slope, "slope", 5)
        warnings.append(implausible(mean_slope, "slope"))
    surface = Surface(roughness, mean_slope)
    values = {
        **asdict(surface),
        "ra": roughness / _RQ_OVER_RA,
        "bandwidth": None,
        "slope_is_estimated": slope is None,
        "warnings": [warning for warning in warnings if warning],
    }
    return _finished(surface, values, None, interface, out)


def analyse_surface(
    file: str | Path | Topography,
    *,
    along: str | Path | None = None,
    unit: str | None = None,
    height_unit: str | None = None,
    position_unit: str | None = None,
    spacing: Amount | Iterable[Amount] | None = None,
    column: str | int | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    form: int = 2,
    cutoff: Amount | None = None,
    short_cutoff: Amount | None = None,
    interval: Amount | None = None,
    plain_differences: bool = False,
    interface: str = "joint",
    out: str | Path | None = None,
) -> SurfaceResult:
    """Find the roughness parameters of a measured profile or height map, as `tcc-fem surface FILE` does.

    A length is a number in metres, or text with its unit.

    Args:
        file: A table, a workbook or an instrument's file; or a `Topography`, for heights that are in an array.
        along: For a ground face, a second profile along the lay.
        unit: Of heights and positions. It overrules the file, with a warning.
        height_unit: Of the heights alone.
        position_unit: Of the positions alone.
        spacing: Between points: one length, or one each for x and y. It overrules the file, with a warning.
        column: The heights' column, by name or by number from 1; or an instrument's channel.
        sheet: The sheet of a workbook.
        decimal: The decimal mark, where the file does not settle it.
        form: The degree of the polynomial that is removed.
        cutoff: Longer wavelengths are waviness, and "none" keeps them. By default it is the usual one for the Ra.
        short_cutoff: Shorter wavelengths are noise.
        interval: The sampling interval for slope and curvature; by default the spacing.
        plain_differences: Take slope and curvature from neighbouring points only.
        interface: The name of the interface in the TOML block.
        out: A folder for `surface.toml`, `summary.json` and `report.html`. By default nothing is written.

    Returns:
        The face, its statistics, and the warnings in `summary["warnings"]`.
    """
    for flag, name in (("--unit", unit), ("--height-unit", height_unit), ("--position-unit", position_unit)):
        if name:
            with blaming(flag):
                conversion(name, "length")
    spacings: list[Amount] = as_list(spacing)
    settings = ProfileSettings(
        height_unit=height_unit or unit,
        position_unit=position_unit or unit,
        spacing=[_positive("--spacing", length) for length in spacings],
        column=None if column is None else str(column),
        sheet=sheet,
        decimal=decimal,
    )
    filters = {
        "form": form,
        "cutoff": math.inf if isinstance(cutoff, str) and cutoff.lower() == "none" else _length("--cutoff", cutoff),
        "short_cutoff": _length("--short-cutoff", short_cutoff),
        "interval": _length("--interval", interval),
        "order": 2 if plain_differences else 6,
    }
    texture, warnings = _read_texture(file, settings, filters)
    if along:
        same = {"cutoff": texture.cutoff or math.inf, "interval": texture.sampling[0].interval}
        second, more = _read_texture(along, settings, filters | same)
        warnings += more
        if second.sampling[0].slope > 1.1 * texture.sampling[0].slope:
            warnings.append(f"{along} is the steeper trace, so it is probably the one across the lay.")
        texture = _with_trace_along(texture, second)

    chosen = texture.sampling[0]
    face = texture.rough
    values = {
        "file": _name(file),
        "kind": "profile" if face.heights.ndim == 1 else "map",
        "points": face.heights.shape,
        "spacing": face.spacing,
        "form": form,
        "cutoff": texture.cutoff,
        "short_cutoff": filters["short_cutoff"],
        **asdict(chosen),
        "bandwidth": chosen.bandwidth,
        **asdict(chosen.surface()),
        "counted_summits": texture.counted_summits,
        **texture.heights,
        "slope_is_estimated": False,
        "sampling": [
            {"interval": each.interval, "bandwidth": each.bandwidth} | asdict(each.surface())
            for each in texture.sampling
        ],
        "warnings": warnings,
    }
    return _finished(chosen.surface(), values, texture, interface, out)


def _length(flag: str, given: Amount | None) -> float | None:
    return None if given is None else _positive(flag, given)


def _positive(flag: str, given: Amount, kind: str = "length", most: float = 1.0) -> float:
    with blaming(flag):
        value = parse_quantity(given, kind)
    is_length = kind != "slope"
    lacks_unit = is_length and value > 0.02 and not str(given).strip()[-1].isalpha()
    if not 0 < value <= most or lacks_unit:
        ending = " m. Give its unit, as in '0.8 um'; a bare number is in metres." if is_length else "."
        raise InputError(f"{flag}: '{given}' must be above zero, and at most {most:g}{ending}")
    return value


def _name(file: str | Path | Topography) -> str:
    return "heights" if isinstance(file, Topography) else str(file)


def _read_texture(
    file: str | Path | Topography, settings: ProfileSettings, filters: dict[str, Any]
) -> tuple[Texture, list[str]]:
    if isinstance(file, Topography) and settings != ProfileSettings():
        raise InputError("A Topography is in metres and has its spacing. Leave out the arguments for reading a file.")
    face, warnings = (file, []) if isinstance(file, Topography) else read_topography(file, settings)
    path = _name(file)
    with blaming(path):
        texture = analyse(face, **filters)
    first = texture.sampling[0]
    if first.roughness > _GREATEST_ROUGHNESS or first.slope > 10:
        raise InputError(
            f"{path}: a roughness of {first.roughness:.3g} m with a slope of {first.slope:.3g} is no real surface. "
            "Check the units and the --column."
        )
    return texture, [*warnings, *(f"{path}: {text}" for text in texture.warnings)]


def _with_trace_along(across: Texture, along: Texture) -> Texture:
    if max(across.rough.heights.ndim, along.rough.heights.ndim) > 1:
        raise InputError("--along goes with two profiles. A map shows its own lay.")
    both = [one.with_trace_along(other) for one, other in zip(across.sampling, along.sampling, strict=False)]
    return replace(across, sampling=both)


def _finished(
    surface: Surface, values: dict[str, Any], texture: Texture | None, interface: str, out: str | Path | None
) -> SurfaceResult:
    summary = {"format": FORMAT, "version": __version__, **values, "block": case_block(values, interface)}
    if out is not None:
        from tcc_fem.io.results import ResultFolder, write_json

        page = surface_page(summary, texture)
        with ResultFolder(out) as folder:
            write_json(folder, "summary.json", summary)
            with folder.writing():
                folder.path("surface.toml").write_text(f"{summary['block']}\n", encoding="utf-8")
            page.write(folder)
    return SurfaceResult(surface, cast(SurfaceSummary, summary), texture)
