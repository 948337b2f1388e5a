"""`tcc-fem fit`: find a case's inputs from measured temperatures."""

import argparse
import re
from collections.abc import Iterable
from typing import Any

from tcc_fem.cli import console
from tcc_fem.errors import InputError, shorten

_ASSIGNMENT = re.compile(r"""((?:"[^"]*"|'[^']*'|[^="'])+)(?:=(.*))?""", re.DOTALL)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    many: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument("case", metavar="CASE.toml", help="the case file, whose values are the first guess")
    parser.add_argument("data", metavar="DATA.csv", nargs="+", help="readings, in columns that are named after probes")
    parser.add_argument(
        "--vary",
        **many,
        metavar="KEY",
        help="an input to fit; with bounds, as in 'KEY=1..9 kW/m2K'; * matches anything",
    )
    parser.add_argument("--power-law", **many, metavar="JOINT", help="fit this joint's h as c (P/1 MPa)^n")
    parser.add_argument("--history", **many, metavar="JOINT", help="fit this joint's h, or a load's KEY, against time")
    parser.add_argument("--knots", type=int, metavar="N", help="the rows of each history (default: its own, or 12)")
    parser.add_argument(
        "--noise",
        **many,
        metavar="[PROBE=]VALUE",
        help="the standard deviation of a reading, as in '0.1 K' (default: from the residuals)",
    )
    parser.add_argument("--sensor-error", metavar="VALUE", help="the standard uncertainty of each sensor's calibration")
    parser.add_argument(
        "--uncertainty", **many, metavar="KEY=VALUE", help="an input that is roughly known, as in 'KEY=5%%'"
    )
    parser.add_argument(
        "--test", **many, nargs=2, metavar=("CASE.toml", "DATA.csv"), help="a further test, with a case of its own"
    )
    parser.add_argument("--unit", help="the unit of the temperatures, where their headings give none")
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    parser.add_argument("--max-steps", type=int, default=60, metavar="N", help="the optimiser's limit (default: 60)")
    parser.add_argument("--set", action="append", metavar="KEY=VALUE", help="replace a value of every case")
    parser.add_argument(
        "--out", metavar="DIR", help="where the calibrated case and the report go (default: CASE-results)"
    )


def run(args: argparse.Namespace) -> None:
    from tcc_fem.io.case import parse_overrides
    from tcc_fem.io.results import default_folder
    from tcc_fem.report.fit import fit_tables, verdict

    vary = {key: _bounds(key, text) for key, text in _pairs("--vary", args.vary)}
    noise = dict(_pairs("--noise", (text if "=" in text else f"*={text}" for text in args.noise), "'tc1=0.1 K'"))
    uncertainty = dict(_pairs("--uncertainty", args.uncertainty, "'materials.steel.conductivity=5%'"))
    overrides = parse_overrides(args.set)
    from tcc_fem.solver.studies import fit

    out = args.out or default_folder(args.case)
    summary = fit(
        args.case,
        [*args.data, *map(tuple, args.test)],
        vary,
        power_law=args.power_law,
        history=args.history,
        knots=args.knots,
        noise=noise or None,
        sensor_error=args.sensor_error,
        uncertainty=uncertainty,
        overrides=overrides,
        unit=args.unit,
        sheet=args.sheet,
        max_steps=args.max_steps,
        out=out,
    ).summary
    console.warn(*summary["warnings"])
    if args.json:
        console.print_json(summary)
    console.print_tables(*fit_tables(summary))
    console.say(verdict(summary))
    console.say(f"The calibrated case is {out}/calibrated.toml, and the residuals are plotted in {out}/fit.html")


def _pairs(option: str, texts: Iterable[str], example: str | None = None) -> list[tuple[str, str]]:
    """Each key with the text after its "=". Where an example is given, there must be one."""
    pairs = []
    for text in texts:
        match = _ASSIGNMENT.fullmatch(text)
        if match is None or (example and not (match[2] or "").strip()):
            raise InputError(f"{option} '{shorten(text)}': write it as in {example or 'interfaces.joint.conductance'}.")
        pairs.append((match[1].strip(), (match[2] or "").strip()))
    return pairs


def _bounds(key: str, text: str) -> tuple[str | None, str | None] | None:
    """The ends of "1..9 kW/m2K", where a unit after the last serves both. Either may be left out."""
    from tcc_fem.io.units.numbers import normalise, split_number

    if not text:
        return None
    low, dots, high = (part.strip() for part in text.partition(".."))
    try:
        if not dots:
            raise InputError("write its bounds as in KEY=1..9 kW/m2K. A first guess is given with --set.")
        if low and high and not split_number(normalise(low))[1]:
            low = f"{low} {split_number(normalise(high))[1]}".strip()
    except InputError as error:
        raise InputError(f"--vary {key}: {error}") from None
    return low or None, high or None
