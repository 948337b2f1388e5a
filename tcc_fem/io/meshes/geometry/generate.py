"""Mesh Gmsh's current geometry as a case asks."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import MAX_CELLS, MeshOptions
from tcc_fem.io.meshes.entities import element_type
from tcc_fem.io.meshes.refine import check_refinement
from tcc_fem.io.meshes.shapes import SHAPES, reordered

_CELLS_PER_CIRCLE = (36, 72)


def generate(gmsh: Any, options: MeshOptions) -> list[str]:
    """Mesh the current model, and refine it with the new nodes on the true geometry. Returns warnings."""
    dim = gmsh.model.getDimension()
    if dim < 2:
        raise InputError("it defines no surface or volume.")
    order = options.order or max(options.degree, min(int(gmsh.option.getNumber("Mesh.ElementOrder")), 2))
    gmsh.option.setNumber("Mesh.ElementOrder", 1)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", 0)
    # With Gmsh's ten, an outline that crosses itself can keep it busy for ever.
    gmsh.option.setNumber("Mesh.MaxRetries", min(gmsh.option.getNumber("Mesh.MaxRetries"), 5))
    _refuse_tiny_size(gmsh, dim)
    if not _is_meshed(gmsh, dim):  # a script that meshes itself keeps its mesh
        with _interruptible():
            _mesh(gmsh, dim)
    check_refinement(sum(map(len, gmsh.model.mesh.getElements(dim)[1])) if options.refine else 0, dim, options.refine)
    straight = gmsh.option.getNumber("Mesh.SecondOrderLinear")
    gmsh.option.setNumber("Mesh.SecondOrderLinear", 0)  # it would also keep the new vertices on the old facets
    for _ in range(options.refine):
        gmsh.model.mesh.refine()
    gmsh.option.setNumber("Mesh.SecondOrderLinear", straight)
    gmsh.model.mesh.setOrder(order)
    straightened = _straighten_tangled_cells(gmsh, dim) if order == 2 else 0
    if straightened:
        return [f"{straightened} cells were too coarse to follow the curved faces, and were made straight."]
    return []


def _is_meshed(gmsh: Any, dim: int) -> bool:
    return all(len(gmsh.model.mesh.getElementTypes(*entity)) for entity in gmsh.model.getEntities(dim))


def _mesh(gmsh: Any, dim: int) -> None:
    """Coarse facets of two curved faces that lie close together cross each other, so a failure is tried finer."""
    is_curved = any(gmsh.model.getType(*curve) != "Line" for curve in gmsh.model.getEntities(1))
    given = gmsh.option.getNumber("Mesh.MeshSizeFromCurvature")
    for per_circle in (count for count in _CELLS_PER_CIRCLE if is_curved and count > given):
        with suppress(Exception):  # Gmsh raises no other class; the last try gives the reason
            gmsh.model.mesh.generate(dim)
            if _is_meshed(gmsh, dim):
                return
        gmsh.model.mesh.clear()
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", per_circle)
    gmsh.model.mesh.generate(dim)


@contextmanager
def _interruptible() -> Iterator[None]:
    """Python's handler would wait for Gmsh to finish, so let Ctrl-C end the program; but not a prompt or notebook."""
    handler = signal.getsignal(signal.SIGINT)
    if not callable(handler) or hasattr(sys, "ps1") or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _straighten_tangled_cells(gmsh: Any, dim: int) -> int:
    """Moving a node onto a curved face can turn a thin cell inside out."""
    mesh = gmsh.model.mesh
    done: set[int] = set()
    cells = np.concatenate(mesh.getElements(dim)[1])
    while tangled := set(cells[mesh.getElementQualities(cells, "minSJ") <= 0].tolist()) - done:
        for cell in tangled:
            code, nodes, _, _ = mesh.getElement(cell)
            shape, _ = element_type(code)
            nodes = reordered(np.array([nodes]), "gmsh", shape)[0]
            corners = np.array([mesh.getNode(node)[0] for node in nodes[: SHAPES[shape].corners]])
            for node, between in zip(nodes, SHAPES[shape].nodes, strict=True):
                mesh.setNode(node, corners[list(between)].mean(axis=0), [])
        done |= tangled
    return len(done)


def _refuse_tiny_size(gmsh: Any, dim: int) -> None:
    size = gmsh.option.getNumber("Mesh.MeshSizeMax") * gmsh.option.getNumber("Mesh.MeshSizeFactor")
    if not size > 0:
        raise InputError("its mesh size is not positive.")
    boxes = [gmsh.model.getBoundingBox(*entity) for entity in gmsh.model.getEntities(dim)]
    cells = 0.0
    for box in boxes:
        sides = sorted(min((box[i + 3] - box[i]) / size, 1e30) for i in range(3))
        cells += sides[2] * max(sides[1], 1) * max(sides[0], 1)
    if cells > MAX_CELLS:
        raise InputError(
            f"a mesh size of {size:g} in its own units would give some {cells:.0e} cells or more, and the limit is "
            f"{MAX_CELLS:.0e}. Check mesh.size and mesh.unit."
        )
