"""`tcc-fem surface`: the roughness parameters of a measured profile or height map."""

import argparse
import math
from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

from tcc_fem import __version__
from tcc_fem.cli import console, surface_hardness
from tcc_fem.cli import surface_output as output
from tcc_fem.errors import InputError
from tcc_fem.io.profiles import ProfileSettings, read_topography
from tcc_fem.io.units import conversion, implausible, parse_quantity
from tcc_fem.laws import Surface, estimate_slope
from tcc_fem.laws.texture import Texture, analyse

FORMAT = 1
_OF_A_FILE = (
    "along",
    "unit",
    "height_unit",
    "position_unit",
    "spacing",
    "column",
    "cutoff",
    "short_cutoff",
    "interval",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "file", nargs="?", metavar="FILE", help="a profile or a height map: a table, a workbook or an instrument's file"
    )
    add("--along", metavar="FILE", help="for a ground face: a second profile, along the lay")
    add("--ra", metavar="HEIGHT", help="in place of a file: the mean absolute height, such as '0.8 um'")
    add("--rq", metavar="HEIGHT", help="in place of a file: the RMS height")
    add("--slope", metavar="M", help="with --ra or --rq: the mean absolute slope (default: an estimate)")
    add("--indentations", metavar="FILE", help="in place of a file of heights: fit the hardness to a table of these")
    add("--unit", help="of heights and positions, where the file does not say")
    add("--height-unit", metavar="UNIT", help="of the heights alone")
    add("--position-unit", metavar="UNIT", help="of the positions alone")
    add("--spacing", action="append", metavar="LENGTH", help="between points, if there are no positions; again for y")
    add("--column", metavar="NAME", help="the heights' column, by name or number from 1, or an instrument's channel")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark, where the file leaves it in doubt")
    add("--form", type=int, default=2, choices=range(9), metavar="DEGREE", help="of the form removed (default 2)")
    add("--cutoff", metavar="LENGTH", help="longer wavelengths are waviness; or 'none' (default: usual for the Ra)")
    add("--short-cutoff", metavar="LENGTH", help="shorter wavelengths are noise (default: none)")
    add("--interval", metavar="LENGTH", help="the sampling interval for slope and curvature (default: the spacing)")
    add("--plain-differences", action="store_true", help="take slope and curvature from neighbouring points only")
    add("--interface", default="joint", metavar="NAME", help="the interface that the block is for (default joint)")
    add("--out", metavar="DIR", help="write the block, the results and a report with figures to this folder")


def run(args: argparse.Namespace) -> None:
    if sum(given is not None for given in (args.file, args.ra, args.rq, args.indentations)) != 1:
        raise InputError("Give one of: a FILE of heights, --ra, --rq or --indentations. For example, --ra '0.8 um'.")
    if args.file is None and (unused := next((name for name in _OF_A_FILE if getattr(args, name)), None)):
        raise InputError(f"--{unused.replace('_', '-')} goes with a FILE of heights.")
    if args.indentations is not None:
        return surface_hardness.run(args, {"format": FORMAT, "version": __version__})
    texture, results = (None, _from_height(args)) if args.file is None else _from_file(args)
    document: dict[str, Any] = {"format": FORMAT, "version": __version__} | results
    document["block"] = output.block(document, args.interface)
    if args.out:
        output.write(args.out, document, texture)
    console.warn(*document["warnings"])
    if args.json:
        console.print_json(document)
    for title, header, rows in output.tables(document):
        console.print_table(header, rows, title=title)
    console.say(document["block"])
    if args.out:
        console.note(f"Wrote surface.toml, summary.json and report.html to {args.out}.")


def _option[T](flag: str, read: Callable[[], T]) -> T:
    try:
        return read()
    except InputError as error:
        raise InputError(f"--{flag}: {error}") from None


def _positive(flag: str, text: str | None, kind: str = "length", most: float = 1.0) -> Any:
    if text is None:
        return None
    value = _option(flag, lambda: parse_quantity(text, kind))
    if not 0 < value <= most or (kind != "slope" and value > 0.02 and not text.strip()[-1].isalpha()):
        unit = "" if kind == "slope" else " Give its unit, as in '0.8 um'; a bare number is in metres."
        raise InputError(f"--{flag}: '{text}' must be above zero, and at most {most:g}{' m' * bool(unit)}.{unit}")
    return value


def _from_height(args: argparse.Namespace) -> dict[str, Any]:
    ra, rq = (_positive(flag, getattr(args, flag), "roughness", 3e-3) for flag in ("ra", "rq"))
    roughness = rq or math.sqrt(math.pi / 2) * ra
    slope = _positive("slope", args.slope, "slope", 5)
    doubts = [implausible(roughness, "roughness"), slope and implausible(slope, "slope")]
    if slope is None:
        slope = estimate_slope(roughness)
        doubts.append("the slope is only an estimate from the roughness, and h is nearly proportional to it.")
    if slope > 1 and args.slope is None:
        doubts.append(f"an estimated slope of {slope:.2g} is implausible. Give --slope.")
    values = asdict(Surface(roughness, slope)) | {"ra": roughness / math.sqrt(math.pi / 2), "bandwidth": None}
    return values | {"slope_is_estimated": args.slope is None, "warnings": list(filter(None, doubts))}


def _from_file(args: argparse.Namespace) -> tuple[Texture, dict[str, Any]]:
    if args.slope:
        raise InputError("--slope goes with --ra or --rq. A file gives its own.")
    for flag in ("unit", "height-unit", "position-unit"):
        if unit := getattr(args, flag.replace("-", "_")):
            _option(flag, lambda: conversion(unit, "length"))
    spacing = [_positive("spacing", text) for text in args.spacing or ()]
    units = args.height_unit or args.unit, args.position_unit or args.unit
    settings = ProfileSettings(*units, spacing, args.column, args.sheet, args.decimal)
    options = {
        "form": args.form,
        "cutoff": math.inf if (args.cutoff or "").lower() == "none" else _positive("cutoff", args.cutoff),
        "short_cutoff": _positive("short-cutoff", args.short_cutoff),
        "interval": _positive("interval", args.interval),
        "order": 2 if args.plain_differences else 6,
    }
    texture, warnings = _texture(args.file, settings, options)
    if args.along:
        same = {"cutoff": texture.cutoff or math.inf, "interval": texture.sampling[0].interval}
        along, more = _texture(args.along, settings, options | same)
        if max(texture.rough.heights.ndim, along.rough.heights.ndim) > 1:
            raise InputError("--along goes with two profiles. A map shows its own lay.")
        if along.sampling[0].slope > 1.1 * texture.sampling[0].slope:
            more.append(f"{args.along} is the steeper trace, so it is probably the one across the lay.")
        both = [one.with_trace_along(other) for one, other in zip(texture.sampling, along.sampling, strict=False)]
        texture = replace(texture, sampling=both)
        warnings = warnings + more
    chosen = texture.sampling[0]
    face = texture.rough
    return texture, {
        "file": args.file,
        "kind": "profile" if face.heights.ndim == 1 else "map",
        "points": face.heights.shape,
        "spacing": face.spacing,
        "form": args.form,
        "cutoff": texture.cutoff,
        "short_cutoff": options["short_cutoff"],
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


def _texture(path: str, settings: ProfileSettings, options: dict[str, Any]) -> tuple[Texture, list[str]]:
    face, warnings = read_topography(path, settings)
    try:
        texture = analyse(face, **options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    first = texture.sampling[0]
    if first.roughness > 3e-3 or first.slope > 10:
        raise InputError(
            f"{path}: a roughness of {first.roughness:.3g} m with a slope of {first.slope:.3g} is no real surface. "
            "Check the units and the --column."
        )
    return texture, [*warnings, *(f"{path}: {text}" for text in texture.warnings)]
