"""Gmsh as a library: a quiet session, and the mesh of its current model."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.assemble import assemble
from tcc_fem.io.meshes.curved import curved_facets
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.entities import Entities, element_type
from tcc_fem.io.meshes.numbering import Labels
from tcc_fem.model.mesh import MeshData

_DEBIAN_PACKAGES = "libglu1-mesa libgl1 libxrender1 libxcursor1 libxft2 libxinerama1 libgomp1"


def import_gmsh() -> Any:
    """The gmsh module, or an error that names what it lacks."""
    try:
        import gmsh
    except ImportError:
        raise InputError("Meshing needs Gmsh. Install it with: pip install gmsh") from None
    except OSError as error:
        library = re.match(r"[\w.+-]+(?=:)", str(error))
        raise InputError(
            f"Gmsh needs the system library {library[0] if library else f'that it could not load ({error})'}, even "
            f"with no screen. On Debian or Ubuntu: sudo apt-get install {_DEBIAN_PACKAGES}"
        ) from None
    return gmsh


@contextmanager
def gmsh_session(options: Mapping[str, float | str] | None = None) -> Iterator[Any]:
    """Give the gmsh module, silent and with a new empty model. Gmsh's own errors leave as `InputError`.

    Signal handlers are left alone, and so are the user's configuration files. If the caller has a session open, it
    gets back its current model and its options.

    Args:
        options: Gmsh options to set, such as `{"Mesh.MeshSizeMax": 0.001}`.
    """
    gmsh = import_gmsh()
    with _borrowed(gmsh) if gmsh.isInitialized() else _own(gmsh):
        for name, value in {"General.Terminal": 0, "General.AbortOnError": 2, **(options or {})}.items():
            (gmsh.option.setString if isinstance(value, str) else gmsh.option.setNumber)(name, value)
        gmsh.model.add("tcc_fem")
        try:
            yield gmsh
        except Exception as error:
            if type(error) is not Exception:  # Gmsh raises the bare class
                raise
            raise InputError(f"Gmsh stopped: {str(error).strip() or 'it gave no reason'}") from None


@contextmanager
def _own(gmsh: Any) -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        yield
    finally:
        gmsh.finalize()


@contextmanager
def _borrowed(gmsh: Any) -> Iterator[None]:
    current = gmsh.model.getCurrent()
    terminal = gmsh.option.getNumber("General.Terminal")
    variables = {name: gmsh.parser.getNumber(name) for name in gmsh.parser.getNames()}
    strings = {name: gmsh.parser.getString(name) for name, numbers in variables.items() if not len(numbers)}
    named_parameters = gmsh.onelab.get()
    with tempfile.TemporaryDirectory() as folder:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.write(f"{folder}/user.opt")
        _reset(gmsh)
        try:
            yield
        finally:
            gmsh.model.remove()
            gmsh.model.setCurrent(current)
            _reset(gmsh)
            gmsh.parser.parse(f"{folder}/user.opt")
            gmsh.onelab.set(named_parameters)
            for name, numbers in variables.items():
                if name in strings:
                    gmsh.parser.setString(name, strings[name])
                else:
                    gmsh.parser.setNumber(name, numbers)
            gmsh.option.setNumber("General.Terminal", terminal)


def _reset(gmsh: Any) -> None:
    """Default options and no parser variables. `option.restoreDefaults` would delete the user's own option files."""
    with tempfile.TemporaryDirectory() as folder:
        with open(f"{folder}/reset.geo", "w") as file:
            file.write("Delete Options;\nGeneral.Terminal = 0;\n")
        gmsh.parser.parse(f"{folder}/reset.geo")
    gmsh.parser.clear()
    gmsh.onelab.clear()


def mesh_from_gmsh(*, scale: float = 1.0) -> MeshData:
    """The mesh of Gmsh's current model, whole on this rank (see `from_root` for several ranks).

    Physical groups name the bodies and faces. Where there are none, each entity is named by its number.

    Args:
        scale: Metres per unit of the model's coordinates.
    """
    return assemble(raw_from_gmsh(import_gmsh()), scale=scale)


def raw_from_gmsh(gmsh: Any, wanted: Collection[str] = ()) -> RawMesh:
    model = gmsh.model
    entities = Entities(names={key: model.getPhysicalName(*key) for key in model.getPhysicalGroups()})
    labels, coordinates, _ = model.mesh.getNodes(returnParametricCoord=False)
    entities.node_labels.append(np.asarray(labels, dtype=np.int64))
    entities.coordinates.append(np.reshape(coordinates, (-1, 3)))
    top = model.getDimension()
    for dim in (top, top - 1) if top >= 2 else ():
        grouped = bool(model.getPhysicalGroups(dim))
        for _, tag in model.getEntities(dim):
            entities.physical[dim, tag] = [int(group) for group in model.getPhysicalGroupsForEntity(dim, tag)]
            if grouped and not entities.physical[dim, tag]:
                continue  # as Gmsh does when it saves
            codes, _, node_lists = model.mesh.getElements(dim, tag)
            if dim == top and not len(codes):
                raise InputError(
                    f"{'Surface' if dim == 2 else 'Volume'} {tag} has no cells. Check that its boundary is closed "
                    "and does not cross itself, or try a smaller mesh size."
                )
            for code, nodes in zip(codes, node_lists, strict=True):
                shape, count = element_type(int(code))
                entities.elements.append((tag, shape, np.asarray(nodes, dtype=np.int64).reshape(-1, count)))
    raw = entities.raw_mesh(wanted)
    if entities.dim == top:
        bodies = {tag for tag, _, _ in entities.of_dimension(top)}
        raw.curved = curved_facets(model, bodies, Labels(entities.node_labels[0]), raw.points)
    return raw
