"""`tcc-fem init`: copy out a demo, or write a case around a mesh."""

import argparse
import shlex
from pathlib import Path

from tcc_fem.cli import console
from tcc_fem.cli.check import add_mesh_arguments, print_inventory
from tcc_fem.errors import InputError
from tcc_fem.io.meshes import is_mesh_file
from tcc_fem.io.starter.demos import copy_demo, find_demo, list_demos
from tcc_fem.report.tables import ResultTable

FORMAT = 1
FIRST_DEMO = "column"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "sources",
        nargs="*",
        metavar="SOURCE",
        help=f"a demo (default {FIRST_DEMO}); or a mesh or geometry, or one for each body",
    )
    add("--list", action="store_true", help="list the demos")
    add_mesh_arguments(parser)
    add("--material", metavar="NAME", help="give every body this built-in material")
    add("--conductance", metavar="H", help="give every joint this conductance, such as '5000 W/m2K'")
    add("--out", type=Path, default=Path(), metavar="DIR", help="the folder to write in (default: this one)")


def run(args: argparse.Namespace) -> None:
    sources = args.sources or [FIRST_DEMO]
    if args.list:
        _list_demos(args)
    elif len(sources) > 1 or is_mesh_file(Path(sources[0])):
        _write_case(sources, args)
    else:
        _copy_demo(sources[0], args)


def _list_demos(args: argparse.Namespace) -> None:
    titles = list_demos()
    console.print_tables(ResultTable.of_cells(["demo", "shows"], titles.items()))
    if args.json:
        console.print_json({"format": FORMAT, "demos": titles})


def _copy_demo(name: str, args: argparse.Namespace) -> None:
    find_demo(name)  # a mistyped file name matters more than its options
    for option in ("unit", "size", "axisymmetric", "material", "conductance"):
        if getattr(args, option):
            raise InputError(f"--{option} is for a mesh. Copy the demo without it, and edit the copy.")
    copy = copy_demo(name, out=args.out)
    if args.json:
        console.print_json({"format": FORMAT, "demo": copy.name, "files": copy.files, "commands": copy.commands})
    console.say(f"Wrote {', '.join(map(str, copy.files))}. Run it with:\n  " + "\n  ".join(copy.commands))
    if not args.sources:
        console.say("'tcc-fem init --list' lists the other demos, and 'tcc-fem init MESH' starts from your own mesh.")


def _write_case(files: list[str], args: argparse.Namespace) -> None:
    from tcc_fem.io.case.section import BLANK
    from tcc_fem.preprocessing.starter import write_starter_case

    starter = write_starter_case(
        files,
        unit=args.unit,
        size=args.size or None,
        axisymmetric=args.axisymmetric,
        material=args.material,
        conductance=args.conductance,
        out=args.out,
    )
    summary = starter.inventory.summary
    print_inventory(starter.inventory)
    console.warn(*summary["warnings"])
    if args.json:
        written = {"case": starter.case, "files": starter.files, "blanks": starter.blanks, "picture": starter.picture}
        console.print_json({**summary, **written})
    console.say(f"Pictures are in {starter.picture}.")
    console.say(f'Wrote {starter.case}. Fill in its {starter.blanks} blanks ("{BLANK}"), and run:')
    console.say(f"  tcc-fem solve {shlex.quote(str(starter.case))}")
