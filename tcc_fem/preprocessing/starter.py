"""A first case for a mesh."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tcc_fem import laws
from tcc_fem.io.arguments import Amount, blaming
from tcc_fem.io.case import SCHEMA_FILE
from tcc_fem.io.case.section import BLANK
from tcc_fem.io.starter.case_text import blanks, case_text
from tcc_fem.io.starter.new_files import write_new
from tcc_fem.io.units import parse_quantity
from tcc_fem.preprocessing.checking import check_mesh
from tcc_fem.preprocessing.mesh_files import mesh_keys, mesh_paths, stem

if TYPE_CHECKING:
    from tcc_fem.preprocessing.inventory import Inventory


@dataclass(frozen=True)
class StarterCase:
    """The outcome of `write_starter_case`.

    Attributes:
        case: The case file.
        files: The case file, and the JSON Schema if that was not there yet.
        blanks: How many values are still to be filled in. Each reads "???".
        picture: The page with pictures of the model.
        inventory: What the mesh holds.
    """

    case: Path
    files: list[Path]
    blanks: int
    picture: Path
    inventory: Inventory


def write_starter_case(
    files: str | Path | Iterable[str | Path],
    *,
    unit: str | None = None,
    size: Amount | None = None,
    axisymmetric: bool = False,
    material: str | None = None,
    conductance: Amount | None = None,
    out: str | Path = ".",
) -> StarterCase:
    """Write a commented case around a mesh or a geometry, as `tcc-fem init MESH` does. Call it on one rank.

    Args:
        files: One file, or one for each body.
        unit: Of the coordinates, such as "mm"; by default metres, or a STEP file's own.
        size: The cell size for meshing a geometry, in m or as text with its unit.
        axisymmetric: A 2D mesh has x as its radius and y as its axis.
        material: A built-in material for every body. By default each is left blank.
        conductance: For every joint, in W/(m² K) or as text with its unit. By default each is left blank.
        out: The folder to write in.

    Returns:
        The files, and what the mesh holds.

    Raises:
        InputError: The mesh cannot be read, or the case file is there already with other content.
    """
    from mpi4py import MPI

    # Check the values before the meshing, which may be long.
    if material is not None:
        with blaming("--material"):
            laws.material(material)
    if conductance is not None:
        with blaming("--conductance"):
            parse_quantity(conductance, "conductance")
    paths = mesh_paths(files)
    inventory = check_mesh(paths, unit=unit, size=size, axisymmetric=axisymmetric, comm=MPI.COMM_SELF)

    from tcc_fem.preprocessing.outline import outline_of

    name = stem(paths[0]) if len(paths) == 1 else "assembly"
    case = Path(out) / f"{name}.toml"
    outline = outline_of(inventory, paths, mesh_keys(unit, size, axisymmetric), case)
    joint_value = BLANK if conductance is None else str(conductance)
    text = case_text(outline, case.name, material=material or BLANK, conductance=joint_value)
    contents = {case: text.encode(errors="replace")}
    schema = case.with_name(SCHEMA_FILE.name)  # with it, editors complete and check the case
    if not schema.exists():
        contents[schema] = SCHEMA_FILE.read_bytes()
    write_new(contents)
    picture = inventory.write_page(case.with_name(f"{name}-check"))
    return StarterCase(case, list(contents), blanks(text), picture, inventory)
