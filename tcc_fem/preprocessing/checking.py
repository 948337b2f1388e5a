"""Reading a case or a mesh to see what it holds, with nothing solved.

DOLFINx is imported late, so that a mistake in the input is reported at once.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import InputError
from tcc_fem.io.arguments import Amount, blaming
from tcc_fem.io.case import Case, load_case
from tcc_fem.io.case.values import Quantity
from tcc_fem.io.meshes import MeshOptions, read_case_mesh, read_mesh
from tcc_fem.io.units import conversion
from tcc_fem.preprocessing.mesh_files import body_files, is_step, mesh_paths

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm

    from tcc_fem.preprocessing.inventory import Inventory

_PLAUSIBLE = (1e-5, 5.0)  # metres across, for a mesh whose unit nobody gave


class CaseSetupError(InputError):
    """The mesh was read, but the case cannot be set up on it.

    Attributes:
        inventory: What the mesh holds. Its names are what it takes to mend the case.
    """

    inventory: Inventory


def check_case(
    case: Case | str | Path, *, overrides: Mapping[str, Any] | None = None, comm: Intracomm | None = None
) -> Inventory:
    """Set a case up and solve nothing, as `tcc-fem check CASE.toml` does. Collective.

    Args:
        case: A case or its file.
        overrides: Values to replace, by dotted key.
        comm: The ranks that share the work; by default, all.

    Returns:
        The bodies, faces and touching pairs, the boundaries and interfaces as the solver finds them, and its warnings.

    Raises:
        InputError: What a solve would raise before it starts. If the mesh could be read, it is a `CaseSetupError`.
    """
    comm = _world() if comm is None else comm
    with shared_errors(comm):
        if not isinstance(case, Case):
            case = load_case(case, overrides)
        elif overrides:
            case = case.with_overrides(overrides)
    mesh = read_case_mesh(case, comm)

    from tcc_fem.preprocessing.inventory import Inventory
    from tcc_fem.solver import Analysis

    inventory = Inventory(case.name, mesh, comm, axisymmetric=bool(case.mesh and case.mesh.axisymmetric))
    try:
        inventory.add_case(Analysis(case, comm, mesh))
    except InputError as error:
        failure = CaseSetupError(str(error))
        failure.inventory = inventory
        for note in getattr(error, "__notes__", []):
            failure.add_note(note)
        raise failure from error
    return inventory


def check_mesh(
    files: str | Path | Iterable[str | Path],
    *,
    unit: str | None = None,
    size: Amount | None = None,
    axisymmetric: bool = False,
    comm: Intracomm | None = None,
) -> Inventory:
    """Read a mesh, or mesh a geometry, as `tcc-fem check MESH` does. Collective.

    Args:
        files: One file, or one for each body.
        unit: Of the coordinates, such as "mm"; by default metres, or a STEP file's own.
        size: The cell size for meshing a geometry, in m or as text with its unit.
        axisymmetric: A 2D mesh has x as its radius and y as its axis.
        comm: The ranks that share the work; by default, all.

    Returns:
        The bodies, faces and touching pairs.
    """
    comm = _world() if comm is None else comm
    paths = mesh_paths(files)
    with blaming("--unit"):
        scale = conversion(unit, "length").scale if unit else None
    with blaming("--size"):
        cell_size = None if size is None else Quantity("length", positive=True).read(size)
    if len(paths) == 1:
        options = MeshOptions(paths[0], scale=scale, size=cell_size)
    else:
        options = MeshOptions(None, body_files(paths), scale=scale, size=cell_size)
    mesh = read_mesh(options, comm, pieces=True)

    from tcc_fem.preprocessing.inventory import Inventory

    inventory = Inventory(", ".join(map(str, paths)), mesh, comm, axisymmetric=axisymmetric)
    unit_is_assumed = scale is None and not all(map(is_step, paths))
    if unit_is_assumed and not _PLAUSIBLE[0] < inventory.size < _PLAUSIBLE[1]:
        inventory.summary["warnings"].append(
            f"The model is {inventory.size:.3g} m across. If the mesh is not in metres, give its unit, as in --unit mm."
        )
    return inventory


def _world() -> Intracomm:
    from mpi4py import MPI

    return MPI.COMM_WORLD
