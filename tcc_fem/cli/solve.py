"""`tcc-fem solve`"""

import argparse
from pathlib import Path
from typing import Any

from tcc_fem.cli import console

_CELSIUS = 273.15


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("case", type=Path, metavar="CASE.toml", help="the case file")
    parser.add_argument("--out", type=Path, metavar="DIR", help="the folder for the results (default: CASE-results)")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="replace a value of the case")
    parser.add_argument("--resume", action="store_true", help="take up an unfinished transient from its checkpoint")
    parser.add_argument("--timings", action="store_true", help="show where the time went")


def run(args: argparse.Namespace) -> None:
    from mpi4py import MPI

    from tcc_fem.core.parallel.errors import shared_errors
    from tcc_fem.io.case import load_case, parse_overrides

    comm = MPI.COMM_WORLD
    with shared_errors(comm):
        case = load_case(args.case, parse_overrides(args.set))

    from tcc_fem.io.results import default_folder
    from tcc_fem.solver import Analysis

    analysis = Analysis(case, comm)
    out = args.out or default_folder(args.case)
    console.warn(*analysis.warnings)
    with console.Progress("Solving") as progress:
        result = analysis.run(out, args.resume, progress)
    console.warn(*result.warnings)
    timings = {phase: comm.allreduce(seconds, MPI.MAX) for phase, seconds in sorted(result.timings.items())}
    timings = {phase: timings[phase] for phase in result.timings}
    if args.json:
        console.print_json(result.summary | ({"timings": timings} if args.timings else {}))
        return
    _print(dict(result.summary))
    if args.timings:
        console.print_table(["phase\n", "time\ns"], [(phase, round(seconds, 3)) for phase, seconds in timings.items()])
    console.say(f"Results are in {out}{'; open report.html there' if case.output.report else ''}.")


def _celsius(kelvin: float | None) -> float | None:
    return None if kelvin is None else kelvin - _CELSIUS


def _print(summary: dict[str, Any]) -> None:
    depth = "/m" if summary["dimension"] == 2 and not summary["axisymmetric"] else ""
    in_time = "time" in summary
    state = f"At {summary['time']:.6g} s, after {summary['steps']} steps" if in_time else "Steady state"
    console.say(f"{state}; {summary['dofs']:,} unknowns on {summary['ranks']} rank{'s' * (summary['ranks'] > 1)}.\n")

    def peak(entry: dict[str, Any], *more: Any) -> list[Any]:
        return [_celsius(entry["peak_temperature"]), entry["peak_time"], *more] if in_time else []

    peaks = ["peak\n°C", "at\ns"] * in_time
    console.print_table(
        ["body\n", "min\n°C", "mean\n°C", "max\n°C", *peaks, *[f"stored\nJ{depth}"] * in_time],
        [
            [
                name,
                *(_celsius(b[f"{key}_temperature"]) for key in ("min", "mean", "max")),
                *peak(b, b.get("stored_energy")),
            ]
            for name, b in summary["bodies"].items()
        ],
    )
    console.print_table(
        ["boundary\n", f"heat in\nW{depth}", "mean\n°C"],
        [[name, b["heat_flow"], _celsius(b["mean_temperature"])] for name, b in summary["boundaries"].items()],
    )
    interfaces = summary["interfaces"]
    console.print_table(
        [
            "interface\n",
            "h\nW/(m² K)",
            "pressure\nMPa",
            "side 1\n°C",
            "side 2\n°C",
            f"into 1\nW{depth}",
            f"into 2\nW{depth}",
        ],
        [
            [
                name,
                i["mean_conductance"],
                i["mean_pressure"] and i["mean_pressure"] / 1e6,
                *map(_celsius, i["mean_temperature"]),
                *i["heat_into"],
            ]
            for name, i in interfaces.items()
        ],
    )
    console.print_table(
        [
            "sliding\n",
            "speed\nm/s",
            f"friction\nW{depth}",
            "share of\nside 1",
            "flash\nK",
            *[f"work\nJ{depth}"] * in_time,
        ],
        [
            [
                name,
                i["mean_speed"],
                i["frictional_heat"],
                i["partition"],
                i.get("mean_flash_temperature_rise"),
                i.get("frictional_energy"),
            ]
            for name, i in interfaces.items()
            if "mean_speed" in i
        ],
    )
    console.print_table(
        ["probe\n", "temperature\n°C", *peaks],
        [[name, _celsius(T), *peak(summary.get("probe_peaks", {}).get(name))] for name, T in summary["probes"].items()],
    )
    console.say(f"Energy imbalance: {summary['energy_imbalance']:.1e} of the largest flow.")
