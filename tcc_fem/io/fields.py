"""A scalar field over a face: from a table of points, or from another solver's VTU or XDMF file."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy import ndarray

from tcc_fem.errors import InputError, suggest
from tcc_fem.io.meshes import vtu, xdmf
from tcc_fem.io.meshes.arrays import FileArrays, parse_xml, well_formed
from tcc_fem.io.meshes.shapes import SHAPES
from tcc_fem.io.tables import Table
from tcc_fem.model.face_field import FaceField, Facets

_AXES = {"x": ("x", "points:0", "points_0"), "y": ("y", "points:1", "points_1"), "z": ("z", "points:2", "points_2")}
_PRESSURES = ("contact pressure", "contact_pressure", "cpress", "pressure", "p")
_FACETS = {2: "interval", 3: "triangle", 4: "quadrilateral"}
_MIRRORED = {"interval": [1, 0, 2], "triangle": [0, 2, 1, 3, 5, 4], "quadrilateral": [0, 2, 1, 3, 5, 4, 7, 6, 8]}


def pressure_table(
    table: Table, columns: Sequence[str | int] | None, name: str | None, unit: str | None, length_unit: str | None
) -> FaceField:
    """The points of a table. `columns` are the coordinates and then the pressure, or `name` is the pressure."""
    named = {
        axis: index
        for axis, names in (_AXES | {"r": ("r", "radius")}).items()
        if (index := table.find(*names, f"{axis} location", f"{axis} coordinate")) is not None
    }
    if columns is None and not table.has_headings:
        columns = range(table.width) if table.width in (3, 4) else None
    if columns is not None:
        *chosen, values = (table.index(column) for column in columns)
        by_index = {index: axis for axis, index in named.items()}
        axes = [by_index[index] for index in chosen] if set(chosen) <= set(by_index) else "xyz"
        named = dict(zip(axes, chosen, strict=False))
        if len({*chosen, values}) <= len(chosen):
            raise InputError(f"{table.source}: one column is named twice in 'columns'.")
    else:
        others = [index for index in table.numeric_columns if index not in named.values()]
        found = table.index(name) if name else others[0] if len(others) == 1 else table.find(*_PRESSURES)
        if not named or found is None:
            raise InputError(
                f"{table.source} needs headings like x, y, z and pressure, or else columns = […] to say which those "
                f"are. It has: {', '.join(filter(None, table.names[:10])) or 'no headings'}."
            )
        values = found
        if "r" in named and len(named) > 1 and "x" in named:
            del named["r"]
    # A unit in one heading serves for the coordinates that have none.
    stated = [table.unit_of(index, "length") for index in named.values()]
    shared = next(filter(None, stated), None)
    return FaceField(
        coordinates={
            axis: table.column(i, "length", unit=length_unit, default_unit=shared) for axis, i in named.items()
        },
        values=table.column(values, "pressure", unit=unit),
        has_unit=bool(unit or table.unit_of(values, "pressure") or _has_own_unit(table, values)),
        has_length_unit=bool(length_unit or shared),
    )


def pressure_result(path: Path, name: str | None, component: int | None, dimension: int) -> FaceField:
    """A field of a result file, on its surface cells or on the skin of its solid ones. `dimension` is the case's."""
    result = FaceField()
    loose = []
    try:
        for piece in _pieces(path):
            with well_formed(path.suffix[1:].upper()):
                values, is_nodal = _chosen(piece, name, component)
                points = np.pad(piece.points, [(0, 0), (0, 3 - piece.points.shape[1])])
                result.facets += _facets(piece, points, values, is_nodal, dimension)
                loose += [np.column_stack([points, values])] if is_nodal else []
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{error.filename or path} cannot be read: {error.strerror}.") from None
    if not result.facets:
        if not loose:
            raise InputError(f"{path}: it has no cells that could lie on a face of a {dimension}D mesh.")
        rows = np.concatenate(loose).T
        result.coordinates = dict(zip("xyz"[:dimension], rows, strict=False))
        result.values = rows[3]
    arrays = [result.values, *result.coordinates.values(), *(a for f in result.facets for a in (f.points, f.values))]
    if not all(np.isfinite(array).all() for array in arrays):
        raise InputError(f"{path}: a point or a value is not a finite number. Write 0 where there is no contact.")
    return result


def _has_own_unit(table: Table, column: int) -> bool:
    return bool(re.search(r"(?i)pa|bar|psi|ksi|atm|n/", table.text(column)[0]))


def _pieces(path: Path) -> Iterator[FileArrays]:
    if path.suffix.lower() != ".pvtu":
        yield (vtu if path.suffix.lower() == ".vtu" else xdmf).read_arrays(path)
        return
    for piece in parse_xml(path.read_bytes(), "VTKFile").iter("Piece"):
        yield vtu.read_arrays(path.parent / piece.get("Source", ""))


def _chosen(piece: FileArrays, name: str | None, component: int | None) -> tuple[ndarray, bool]:
    """The values, and whether they are at the points."""
    arrays = {key: array for key, array in (piece.cell_data | piece.point_data).items() if not key.startswith("vtk")}
    if name is None:
        likely = [key for usual in _PRESSURES for key in arrays if key.lower() == usual]
        if not likely and len(arrays) != 1:
            raise InputError(f'say which field is the pressure, with field = "…". {suggest("", arrays)}')
        name = (likely or list(arrays))[0]
    if name not in arrays:
        raise InputError(f"it has no field '{name}'. {suggest(name, arrays)}")
    is_nodal = name in piece.point_data
    values = np.asarray(arrays[name], np.float64).reshape(len(arrays[name]), -1)
    if (component is None and values.shape[1] > 1) or (component or 1) > values.shape[1]:
        raise InputError(f"field '{name}' has {values.shape[1]} components. Choose one with 'component', from 1.")
    return values[:, (component or 1) - 1], is_nodal


def _facets(piece: FileArrays, points: ndarray, values: ndarray, is_nodal: bool, dimension: int) -> list[Facets]:
    """The surface cells, if the field is given on them; else the facets of the solid cells that no two share."""
    is_ghost = (
        np.asarray(piece.cell_data.get("vtkGhostType", np.zeros(sum(len(n) for _, n in piece.elements)))).ravel() != 0
    )
    surface: dict[tuple[str, int], list[tuple[ndarray, ndarray]]] = {}
    solid: dict[tuple[str, int], list[tuple[ndarray, ndarray, ndarray]]] = {}
    start = 0
    for shape, nodes in piece.elements:
        rows = start + np.arange(len(nodes))
        start = start + len(nodes)
        nodes = nodes[~is_ghost[rows]]
        rows = rows[~is_ghost[rows]]
        if SHAPES[shape].dim == dimension - 1:
            surface.setdefault((shape, nodes.shape[1]), []).append((nodes, rows))
        elif SHAPES[shape].dim == dimension:
            centres = points[nodes[:, : SHAPES[shape].corners]].mean(axis=1)
            for facet, columns in _facet_columns(shape, nodes.shape[1]):
                solid.setdefault((facet, len(columns)), []).append((nodes[:, columns], rows, centres))
    if solid and (is_nodal or not any(values[rows].any() for parts in surface.values() for _, rows in parts)):
        surface = {
            key: [_skin(key[0], points, *map(np.concatenate, zip(*parts, strict=True)))] for key, parts in solid.items()
        }
    return [
        Facets(shape, points[nodes], values[nodes] if is_nodal else values[rows, None].repeat(count, axis=1))
        for (shape, count), parts in surface.items()
        for nodes, rows in parts
        if len(nodes)
    ]


def _facet_columns(shape: str, count: int) -> Iterator[tuple[str, list[int]]]:
    nodes = SHAPES[shape].nodes[:count]
    for corners in SHAPES[shape].facets:
        facet = _FACETS[len(corners)]
        between = [tuple(sorted(corners[i] for i in node)) for node in SHAPES[facet].nodes]
        yield facet, [nodes.index(node) for node in between if node in nodes]


def _skin(shape: str, points: ndarray, nodes: ndarray, rows: ndarray, centres: ndarray) -> tuple[ndarray, ndarray]:
    """The facets that occur once, turned to face outwards."""
    corners = np.sort(nodes[:, : SHAPES[shape].corners], axis=1)
    _, first, counts = np.unique(corners, axis=0, return_index=True, return_counts=True)
    nodes, rows, centres = (each[first[counts == 1]] for each in (nodes, rows, centres))
    origins = points[nodes[:, 0]]
    second = [0.0, 0.0, 1.0] if shape == "interval" else points[nodes[:, 2]] - origins
    is_inward = (np.cross(points[nodes[:, 1]] - origins, second) * (origins - centres)).sum(axis=1) < 0
    return np.where(is_inward[:, None], nodes[:, _MIRRORED[shape][: nodes.shape[1]]], nodes), rows
