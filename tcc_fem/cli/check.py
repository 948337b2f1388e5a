"""`tcc-fem check`: read a case or a mesh, show what it holds, and solve nothing."""

from __future__ import annotations

import argparse
import shlex
from pathlib import Path
from typing import TYPE_CHECKING

from tcc_fem.cli import bare_mesh, console
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import InputError
from tcc_fem.io.meshes import file_type, read_mesh

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from tcc_fem.cli.inventory import Inventory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="+", type=Path, metavar="FILE", help="a case; or a mesh or geometry, or one for each body")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="replace a value of the case")
    bare_mesh.add_arguments(parser)
    add("--out", type=Path, metavar="DIR", help="the folder for the page of pictures (default: FILE-check)")
    add("--no-picture", action="store_true", help="write nothing")


def run(args: argparse.Namespace) -> None:
    from mpi4py import MPI

    first = args.files[0]
    comm = MPI.COMM_WORLD
    is_case = len(args.files) == 1 and _is_case(first)
    if is_case and (keys := bare_mesh.given(args)):
        key = next(iter(keys))
        raise InputError(f"--{key} is for a bare mesh. For a case, use --set mesh.{key}=….")
    if args.set and not is_case:
        raise InputError("--set is for a case. For a bare mesh, use --unit, --size and --axisymmetric.")
    found = _of_case(first, args.set, comm) if is_case else bare_mesh.inventory(args.files, args, comm)
    page = None
    if not args.no_picture:
        try:
            page = found.write_page(args.out or Path(f"{bare_mesh.stem(first)}-check"))
        except InputError as error:
            if args.out:
                raise
            found.document["warnings"].append(str(error))  # the lists are worth having in a read-only folder
    found.print()
    console.warn(*found.document["warnings"])
    if args.json:
        console.print_json(found.document | {"picture": page})
    if page:
        console.say(f"Pictures are in {page}.")
    options = [f"--{key}" if value is True else f"--{key}={value}" for key, value in bare_mesh.given(args).items()]
    init = shlex.join(["tcc-fem", "init", *map(str, args.files), *options])
    console.say("The case is ready to solve." if is_case else f"To write a case for it: {init}")


def _is_case(path: Path) -> bool:
    """A file of unknown type goes to the mesh reader only if it looks like a mesh that is not read."""
    return file_type(path) is None and path.suffix.lower() not in (".stl", ".vtk", ".unv", ".igs", ".iges", ".h5")


def _of_case(path: Path, overrides: list[str], comm: Intracomm) -> Inventory:
    from tcc_fem.io.case import load_case, parse_overrides

    with shared_errors(comm):
        case = load_case(path, parse_overrides(overrides))
    try:
        mesh = read_mesh(case.mesh, comm, bodies=list(case.bodies))
    except InputError as error:
        raise case.error("mesh", str(error)) from None

    from tcc_fem.cli.inventory import Inventory
    from tcc_fem.solver import Analysis

    found = Inventory(case.name, mesh, comm, axisymmetric=bool(case.mesh and case.mesh.axisymmetric))
    try:
        found.add_case(Analysis(case, comm, mesh))
    except InputError:
        found.print()  # the names in the mesh are what it takes to mend the case
        raise
    return found
