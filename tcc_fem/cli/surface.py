"""`tcc-fem surface`: the roughness parameters of a measured profile or height map, or its conductance."""

import argparse

from tcc_fem.calculators.hardness import fit_indentations
from tcc_fem.calculators.pressed_surface import press_surface
from tcc_fem.calculators.surface import analyse_surface, estimate_surface
from tcc_fem.cli import console
from tcc_fem.errors import InputError
from tcc_fem.progress import phase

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
_OF_THE_READING = (*_OF_A_FILE, "sheet", "decimal", "form", "plain_differences")
_OF_PRESSING = (
    "against",
    "material",
    "conductivity",
    "youngs_modulus",
    "poisson_ratio",
    "hardness",
    "temperature",
    "pressure",
    "pressure_range",
    "points",
    "periodic",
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
    add("--unit", help="of heights and positions; it overrules the file")
    add("--height-unit", metavar="UNIT", help="of the heights alone")
    add("--position-unit", metavar="UNIT", help="of the positions alone")
    add("--spacing", action="append", metavar="LENGTH", help="between points, overruling the file; again for y")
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

    about = "Any of these finds h against pressure from the map itself. Give a solid's value once, or once a side."
    add = parser.add_argument_group("pressing a map", about).add_argument
    add("--material", action="append", metavar="NAME", help="a built-in material, such as SS304")
    add("--conductivity", action="append", metavar="K", help="in place of the material's")
    add("--youngs-modulus", action="append", metavar="E", help="in place of the material's")
    add("--poisson-ratio", action="append", metavar="NU", help="in place of the material's")
    add("--hardness", action="append", metavar="H", help="in place of the material's, such as '3 GPa'")
    add("--temperature", metavar="T", help="at which the materials are read (default '20 degC')")
    add("--against", metavar="FILE", help="the other face's map (default: a flat)")
    add("--pressure", action="append", metavar="P", help="a mean pressure, such as '2 MPa'; may be repeated")
    add("--pressure-range", nargs=2, metavar=("LOW", "HIGH"), help="in equal ratios (default: P/H from 0.001 to 0.05)")
    add("--points", type=int, metavar="N", help="how many pressures a range has (default 10)")
    add("--periodic", action="store_true", default=None, help="the map repeats (default: it is mirrored at its edges)")


def run(args: argparse.Namespace) -> None:
    if sum(given is not None for given in (args.file, args.ra, args.rq, args.indentations)) != 1:
        raise InputError("Give one of: a FILE of heights, --ra, --rq or --indentations. For example, --ra '0.8 um'.")
    for name in (*_OF_A_FILE, *_OF_PRESSING):
        if args.file is None and getattr(args, name):
            raise InputError(f"--{name.replace('_', '-')} goes with a FILE of heights.")
    if args.file is not None and args.slope:
        raise InputError("--slope goes with --ra or --rq. A file gives its own.")
    if args.file is not None and any(getattr(args, name) is not None for name in _OF_PRESSING):
        _press(args)
    elif args.indentations is None:
        _describe_roughness(args)
    else:
        _fit_hardness(args)


def _describe_roughness(args: argparse.Namespace) -> None:
    out = args.out or None
    if args.file is None:
        result = estimate_surface(ra=args.ra, rq=args.rq, slope=args.slope, interface=args.interface, out=out)
    else:
        names = (*_OF_THE_READING, "interface")
        result = analyse_surface(args.file, out=out, **{name: getattr(args, name) for name in names})
    console.warn(*result.summary["warnings"])
    if args.json:
        console.print_json(result.summary)
    console.print_tables(*result.tables())
    console.say(result.summary["block"])
    if out:
        console.note(f"Wrote surface.toml, summary.json and report.html to {out}.")


def _press(args: argparse.Namespace) -> None:
    options = {name: getattr(args, name) for name in (*_OF_THE_READING, *_OF_PRESSING, "interface")}
    options["periodic"] = bool(args.periodic)
    with phase("Pressing") as progress:
        result = press_surface(args.file, out=args.out or None, progress=progress, **options)
    console.warn(*result.summary["warnings"])
    if args.json:
        console.print_json(result.summary)
    console.print_tables(*result.tables())
    console.say(result.summary["block"])
    if args.out:
        console.note(f"Wrote conductance.csv, summary.json and report.html to {args.out}.")


def _fit_hardness(args: argparse.Namespace) -> None:
    summary = fit_indentations(args.indentations, sheet=args.sheet, decimal=args.decimal, out=args.out or None).summary
    console.warn(*summary["warnings"])
    if args.json:
        console.print_json(summary)
    blocks = [fit["block"] for fit in (summary["vickers"], summary["layer"]) if fit]
    console.say("\n\n".join(["# Paste one of these in a material.", *blocks]))
