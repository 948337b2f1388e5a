"""`tcc-fem reduce`: reduce the log of a real test column."""

import argparse
import sys

from tcc_fem.cli import console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("rig", metavar="RIG.toml", help="the rig file, which maps the log's channels")
    parser.add_argument("log", metavar="LOG.csv", help="the logger's text table or workbook")
    parser.add_argument(
        "more", metavar="MORE.csv", nargs="*", default=[], help="further logs, as one for each specimen"
    )
    parser.add_argument("--out", metavar="DIR", help="folder for the results (default: LOG-results)")
    parser.add_argument("--set", action="append", metavar="KEY=VALUE", help="replace a value of the rig file")
    parser.add_argument("--series", metavar="NAME", help="the series that the log belongs to (default: the first)")
    parser.add_argument("--lines", metavar="FIRST-LAST", help="the lines that hold the table (default: found)")
    parser.add_argument("--inverse", action="store_true", help="fit the field model, for side loss or short specimens")
    parser.add_argument("--in-time", action="store_true", help="fit each load's whole record, as if it never settled")


def run(args: argparse.Namespace) -> None:
    from tcc_fem.io.case import parse_overrides
    from tcc_fem.io.results import ResultFolder, default_folder
    from tcc_fem.io.rig_file import load_rig
    from tcc_fem.report.rig_tables import fits_table, points_table, thickness_table, uncertainty_table
    from tcc_fem.rig.real import reduce_file
    from tcc_fem.rig.report import write_results

    chosen = {} if args.lines is None else {"log.lines": args.lines}
    rig = load_rig(args.rig, {**parse_overrides(args.set), **chosen})
    if "mpi4py.MPI" in sys.modules:  # as it is under a launcher; any log may turn out to need the solver
        _start_petsc_alone()
    with ResultFolder(args.out or default_folder(args.log)) as folder:
        reduced = reduce_file(
            rig, [args.log, *args.more], series=args.series, inverse=args.inverse, in_time=args.in_time
        )
        write_results(folder, rig, reduced.summary, {"": reduced.log})

    summary = reduced.summary
    console.warn(*summary["warnings"])
    console.print_tables(
        points_table(summary), uncertainty_table(summary), fits_table(summary), thickness_table(summary)
    )
    console.say(f"Results are in {folder.target}: see report.html.")
    if args.json:
        console.print_json(summary)


def _start_petsc_alone() -> None:
    """Under mpiexec only rank 0 runs this command, and PETSc would wait for the others."""
    from mpi4py import MPI

    import petsc4py

    if MPI.COMM_WORLD.size > 1:
        petsc4py.init(comm=MPI.COMM_SELF)
