"""`tcc-fem check`: read a case or a mesh, show what it holds, and solve nothing."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from tcc_fem.cli import console
from tcc_fem.errors import InputError
from tcc_fem.io.meshes import is_mesh_file
from tcc_fem.preprocessing.mesh_files import mesh_keys, stem

if TYPE_CHECKING:
    from tcc_fem.preprocessing.inventory import Inventory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="a case; or a mesh or geometry, or one for each body")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="replace a value of the case")
    add_mesh_arguments(parser)
    add("--out", type=Path, metavar="DIR", help="the folder for the page of pictures (default: FILE-check)")
    add("--no-picture", action="store_true", help="write nothing")


def add_mesh_arguments(parser: argparse.ArgumentParser) -> None:
    """The options that stand for the [mesh] table of a case."""
    parser.add_argument("--unit", help="of a mesh's coordinates, such as mm (default: m, or a STEP file's own)")
    parser.add_argument("--size", metavar="LENGTH", help="the cell size for meshing a geometry, such as '2 mm'")
    parser.add_argument("--axisymmetric", action="store_true", help="a 2D mesh has x as its radius and y as its axis")


def run(args: argparse.Namespace) -> None:
    from tcc_fem.io.case import parse_overrides
    from tcc_fem.preprocessing.checking import CaseSetupError, check_case, check_mesh

    first = args.files[0]
    keys = mesh_keys(args.unit, args.size, args.axisymmetric)
    if len(args.files) == 1 and not is_mesh_file(first):
        if keys:
            key = next(iter(keys))
            raise InputError(f"--{key} is for a bare mesh. For a case, use --set mesh.{key}=….")
        try:
            inventory = check_case(first, overrides=parse_overrides(args.set))
        except CaseSetupError as error:
            print_inventory(error.inventory)
            raise
        next_step = "The case is ready to solve."
    else:
        if args.set:
            raise InputError("--set is for a case. For a bare mesh, use --unit, --size and --axisymmetric.")
        inventory = check_mesh(args.files, unit=args.unit, size=args.size or None, axisymmetric=args.axisymmetric)
        options = [f"--{key}" if value is True else f"--{key}={value}" for key, value in keys.items()]
        next_step = "To write a case for it: " + shlex.join(["tcc-fem", "init", *map(str, args.files), *options])

    page = None
    if not args.no_picture:
        try:
            page = inventory.write_page(args.out or f"{stem(first)}-check")
        except InputError as error:
            if args.out:
                raise
            inventory.summary["warnings"].append(str(error))  # the lists are worth having in a read-only folder
    print_inventory(inventory)
    console.warn(*inventory.summary["warnings"])
    if args.json:
        console.print_json({**inventory.summary, "picture": page})
    if page:
        console.say(f"Pictures are in {page}.")
    console.say(next_step)


def print_inventory(inventory: Inventory) -> None:
    """Print what a model holds."""
    from tcc_fem.report.inventory import headline

    summary = inventory.summary
    console.say(f"{inventory.source}: {headline(summary)}.\n")
    console.print_tables(*inventory.tables())
    if len(summary["bodies"]) > 1 and not summary["touching"]:
        console.say("No two bodies touch.\n")
