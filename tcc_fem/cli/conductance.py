"""`tcc-fem conductance`: evaluate the interfaces of a case, with no mesh."""

import argparse
from pathlib import Path

from tcc_fem.calculators.conductance import evaluate_conductance
from tcc_fem.cli import console
from tcc_fem.io.arguments import blaming
from tcc_fem.io.case.overrides import parse_overrides, parse_value
from tcc_fem.io.exports import FORMATS, UNIT_SYSTEMS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    ends = ("LOW", "HIGH")

    def many(flag: str, metavar: str, help: str) -> None:
        add(flag, action="append", default=[], metavar=metavar, help=f"{help}; may be repeated")

    add("case", metavar="CASE.toml", help="a case file; it needs no [mesh]")
    many("--interface", "NAME", "evaluate only this interface")
    many("--pressure", "P", "a contact pressure, such as '2 MPa', in place of the case's")
    add("--pressure-range", nargs=2, metavar=ends, help="pressures in equal ratios; also the range of an export")
    add("--points", metavar="N", help="how many pressures a range has (default 9)")
    many("--temperature", "T", "the temperature of both faces (default '20 degC')")
    add("--speed", metavar="V", help="the sliding speed (default: the greatest that the case gives)")
    add("--normal", metavar="AXIS", help="the faces' normal, x, y, z or [nx, ny, nz], for an orthotropic side")
    many("--set", "KEY=VALUE", "replace a value of the case")
    add("--all-models", action="store_true", help="compare every contact model whose inputs are given")
    add("--spots", action="store_true", help="show the separation, real area, spots and plasticity index")
    many(
        "--uncertainty",
        "INPUT=U",
        "a standard uncertainty of roughness, slope or hardness, as in slope=20%%; or law, for the law's own error",
    )
    many("--target", "H", "find the pressure that gives this total conductance")
    add("--flash-limit", metavar="RISE", help="give the share of flashes that rise more than this, such as '500 K'")
    add("--plot", action="store_true", help="write plots and a report; implied by --out")
    many("--export", "SOLVER", f"write h(P, T) for one of: {', '.join(FORMATS)}, all")
    add("--temperature-range", nargs=2, metavar=ends, help="the temperatures of an export (default 0 to 300 degC)")
    add("--export-units", default="m-K", choices=UNIT_SYSTEMS, help="mm is the N, mm, s, tonne system (default m-K)")
    add("--out", metavar="DIR", help="the folder for files (default: <case>-conductance)")


def run(args: argparse.Namespace) -> None:
    with blaming("--points"):
        points = parse_value(args.points) if args.points else None
    with blaming("--normal"):
        normal = None if args.normal is None else parse_value(args.normal)
    uncertainty = {}
    for assignment in args.uncertainty:
        name, _, share = assignment.partition("=")
        uncertainty[name] = share
    out = args.out or None
    if out is None and (args.plot or args.export):
        out = f"{Path(args.case).stem}-conductance"

    result = evaluate_conductance(
        args.case,
        interface=args.interface,
        pressure=args.pressure,
        pressure_range=args.pressure_range,
        points=points,
        temperature=args.temperature,
        speed=args.speed,
        normal=normal,
        overrides=parse_overrides(args.set),
        all_models=args.all_models,
        uncertainty=uncertainty,
        target=args.target,
        flash_limit=args.flash_limit,
        export=[solver for text in args.export for solver in text.split(",")],
        temperature_range=args.temperature_range,
        export_units=args.export_units,
        out=out,
    )
    console.warn(*result.summary["warnings"])
    if args.json:
        console.print_json(result.summary)
    console.print_tables(*result.tables(spots=args.spots))
    if out:
        console.say(f"Wrote to {out}: {', '.join(result.summary['files'])}")
