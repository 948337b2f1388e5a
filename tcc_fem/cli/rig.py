"""`tcc-fem rig`: run a virtual test column."""

import argparse

from tcc_fem.cli import console
from tcc_fem.errors import InputError
from tcc_fem.progress import phase

MOST_TRIALS = 1_000_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG.toml", help="the rig file")
    parser.add_argument("--out", metavar="DIR", help="folder for the results (default: RIG-results)")
    parser.add_argument("--set", action="append", metavar="KEY=VALUE", help="replace a value of the rig file")
    parser.add_argument("--series", action="append", metavar="NAME", help="run only this series; may be repeated")
    parser.add_argument("--in-time", action="store_true", help="run until each point settles, and write a noisy log")
    parser.add_argument("--trials", type=int, default=0, metavar="N", help="try each point's 95 %% interval N times")
    parser.add_argument("--seed", type=int, default=0, help="of the noise and the trials (default: 0)")


def run(args: argparse.Namespace) -> None:
    from tcc_fem.io.case import parse_overrides
    from tcc_fem.io.rig_file import load_rig

    if not 0 <= args.trials <= MOST_TRIALS or args.seed < 0:
        raise InputError(f"--trials must be from 0 to {MOST_TRIALS}, and --seed must not be negative.")
    rig = load_rig(args.rig, parse_overrides(args.set))

    from mpi4py import MPI

    from tcc_fem.io.results import ResultFolder, default_folder
    from tcc_fem.report.rig_tables import fits_table, headlines, points_table
    from tcc_fem.rig.report import write_results
    from tcc_fem.rig.virtual import run_rig

    options = {key: getattr(args, key) for key in ("series", "in_time", "trials", "seed")}
    with ResultFolder(args.out or default_folder(args.rig), MPI.COMM_WORLD) as folder:
        with phase("Running the rig") as progress:
            campaign = run_rig(rig, progress=progress, **options)
        write_results(folder, rig, campaign.summary, campaign.logs)

    summary = campaign.summary
    console.warn(*summary["warnings"])
    console.print_tables(points_table(summary), fits_table(summary))
    for label, value in headlines(summary).items():
        console.say(f"{label}: {value}")
    console.say(f"Results are in {folder.target}: see report.html.")
    if args.json:
        console.print_json(summary)
