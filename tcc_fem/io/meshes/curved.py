"""The true normals of a Gmsh model's curved boundaries, at the corners of the facets that stand for them."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from tcc_fem.io.meshes.convert import triangles
from tcc_fem.io.meshes.entities import element_type
from tcc_fem.io.meshes.numbering import Labels, joined
from tcc_fem.io.meshes.plane import X_Y, plane_axes
from tcc_fem.io.meshes.shapes import SHAPES, reordered
from tcc_fem.model.mesh import CurvedFacets

_FLAT = 1e-6  # radians
_ON_PLANE = 1e-3  # of a flat face's extent
_ON_SURFACE = 1e-3  # of a facet's size; with 16 to a circle, the middle of a facet is 0.05 off
_ON_RIM = 2e-2  # the edges of a CAD face lie on it only to the exporter's tolerance
_POLE = 1e-6  # the ratio of a surface's two derivatives, where one of them counts as vanishing
_STEP = 1e-3  # of a facet's edge: far enough from a pole for derivatives that Gmsh takes by differences


def curved_facets(model: Any, bodies: Iterable[int], labels: Labels, points: np.ndarray) -> CurvedFacets | None:
    """Those of the entities `bodies`, in the model's unit. None if its mesh does not lie on known surfaces."""
    dim = model.getDimension()
    boundaries = [model.getAdjacencies(dim, body)[1] for body in bodies]
    if not all(map(len, boundaries)):
        return None
    parts = [CurvedFacets.empty(dim)]
    tags = np.unique(np.concatenate(boundaries)).tolist()
    axes = X_Y
    if dim == 2 and len(outline := joined([_simplices(model, 1, tag, labels) for tag in tags])):
        axes = plane_axes(points[outline.ravel()]) or X_Y
    for tag in tags:
        kind = model.getType(dim - 1, tag)
        if kind.startswith(("Discrete", "Partition")):
            return None
        facets = _simplices(model, dim - 1, tag, labels)
        if not len(facets):
            continue
        nodes, facets = np.unique(facets, return_inverse=True)
        facets = facets.reshape(-1, dim)
        at = points[nodes]
        flat = _is_flat(at[:, axes[:dim]])
        if kind in ("Plane", "Line"):
            if not flat:
                return None
            continue
        parameters = _parameters(model, tag, labels, nodes, at, facets)
        if parameters is None:
            return None
        if dim == 3:
            normals = _surface_normals(model, tag, parameters, facets)
        else:
            normals = _curve_normals(model, tag, parameters, facets, axes)
        if not (flat and np.ptp(normals, axis=(0, 1)).max() < _FLAT):  # a spline may be flat
            corners = at[:, axes][facets]
            corners[..., dim:] = 0
            parts.append(CurvedFacets(corners, normals))
    return CurvedFacets.joined(parts)


def _simplices(model: Any, dim: int, tag: int, labels: Labels) -> np.ndarray:
    parts = []
    codes, _, node_lists = model.mesh.getElements(dim, tag)
    for code, nodes in zip(codes, node_lists, strict=True):
        shape, count = element_type(int(code))
        corners = np.asarray(nodes, dtype=np.int64).reshape(-1, count)[:, : SHAPES[shape].corners]
        corners = reordered(labels.find(corners), "gmsh", shape)
        parts.append(triangles(corners) if shape == "quadrilateral" else corners)
    return joined(parts, dim + 1)


def _is_flat(points: np.ndarray) -> bool:
    centred = points - points.mean(axis=0)
    thinnest = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    return bool(np.ptp(centred @ thinnest) <= _ON_PLANE * np.ptp(centred, axis=0).max())


def _parameters(
    model: Any, tag: int, labels: Labels, nodes: np.ndarray, at: np.ndarray, facets: np.ndarray
) -> np.ndarray | None:
    """The parametric coordinates of the sorted `nodes`, which are `at` these points. None if one is off the entity."""
    dim = facets.shape[1] - 1
    parameters = np.zeros((len(nodes), dim))
    known, _, stored = model.mesh.getNodes(dim, tag, includeBoundary=True)
    if len(stored) == dim * len(known):  # an extruded mesh may have none
        known = labels.find(np.asarray(known, dtype=np.int64))
        is_corner = np.isin(known, nodes)
        parameters[np.searchsorted(nodes, known[is_corner])] = np.reshape(stored, (-1, dim))[is_corner]
    size = np.linalg.norm(at[facets[:, 0]] - at[facets[:, 1]], axis=1).mean()

    def distances(rows: np.ndarray) -> np.ndarray:
        on_entity = np.reshape(model.getValue(dim, tag, parameters[rows].ravel()), (-1, 3))
        return np.linalg.norm(on_entity - at[rows], axis=1) / size

    lost = np.flatnonzero(~(distances(np.arange(len(nodes))) <= _ON_SURFACE))
    if not len(lost):
        return parameters
    parameters[lost] = np.reshape(model.getParametrization(dim, tag, at[lost].ravel()), (-1, dim))
    inner = labels.find(np.asarray(model.mesh.getNodes(dim, tag, returnParametricCoord=False)[0], dtype=np.int64))
    allowed = np.where(np.isin(nodes[lost], inner), _ON_SURFACE, _ON_RIM)
    return parameters if (distances(lost) <= allowed).all() else None


def _curve_normals(model: Any, tag: int, parameters: np.ndarray, facets: np.ndarray, axes: list[int]) -> np.ndarray:
    at = parameters[facets, 0]
    if len(parameters) == len(facets):  # a closed curve's end node has two parameters, and may be a corner
        (low,), (high,) = model.getParametrizationBounds(1, tag)
        is_end = np.minimum(at - low, high - at) < 1e-9 * (high - low)
        neighbours = at[:, ::-1][is_end]
        at[is_end] = np.where(neighbours == neighbours.max(initial=low), high, low)
    tangents = np.reshape(model.getDerivative(1, tag, at.ravel()), (-1, 2, 3))
    return _unit(np.cross(tangents[..., axes], [0, 0, 1]))


def _surface_normals(model: Any, tag: int, parameters: np.ndarray, facets: np.ndarray) -> np.ndarray:
    def derivatives(at: np.ndarray) -> np.ndarray:
        return np.reshape(model.getDerivative(2, tag, at.ravel()), (*at.shape, 3))

    def normals_of(tangents: np.ndarray) -> np.ndarray:
        return _unit(np.cross(tangents[..., 0, :], tangents[..., 1, :]))

    tangents = derivatives(parameters)
    normals = normals_of(tangents)[facets]
    lengths = np.linalg.norm(tangents, axis=2)
    vanishes = lengths <= _POLE * lengths.max(axis=0)
    rows, columns = np.nonzero(vanishes.any(axis=1)[facets])
    if len(rows):
        # At a pole or a cone's tip, each facet takes the mean of the limits along its own two edges.
        poles = facets[rows, columns][:, None]
        ends = parameters[facets[rows[:, None], (columns[:, None] + [1, 2]) % 3]]
        starts = np.where(vanishes[poles], ends, parameters[poles])
        near, far = (normals_of(derivatives(starts + step * (ends - starts))) for step in (_STEP, 2 * _STEP))
        normals[rows, columns] = _unit((2 * near - far).sum(axis=1))
    return normals


def _unit(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, np.nan)
