"""XDMF as DOLFINx writes it (a grid for the mesh and one for each set of tags) or meshio does (cell attributes)."""

from collections.abc import Collection, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.arrays import (
    FileArrays,
    field_rows,
    open_hdf5,
    parse_xml,
    stored,
    tag_array_name,
    well_formed,
    whole_numbers,
)
from tcc_fem.io.meshes.data import WHOLE, Block, RawMesh, Share
from tcc_fem.io.meshes.numbering import joined, row_numbers, run_length
from tcc_fem.io.meshes.plain_text import parse_numbers
from tcc_fem.io.meshes.sets import Elements, SetMesh, by_value, check_node_numbers
from tcc_fem.io.meshes.shapes import SHAPES, is_ready, reordered

_TYPES = {  # by their codes in a mixed topology
    1: ("polyvertex", "point", 1), 2: ("polyline", "interval", 2), 34: ("edge3", "interval", 3),
    4: ("triangle", "triangle", 3), 36: ("triangle6 tri6", "triangle", 6), 5: ("quadrilateral", "quadrilateral", 4),
    37: ("quadrilateral8 quad8", "quadrilateral", 8), 35: ("quadrilateral9 quad9", "quadrilateral", 9),
    6: ("tetrahedron", "tetrahedron", 4), 38: ("tetrahedron10 tet10", "tetrahedron", 10),
    7: ("pyramid", "pyramid", 5), 39: ("pyramid13", "pyramid", 13), 8: ("wedge", "wedge", 6),
    40: ("wedge15", "wedge", 15), 41: ("wedge18", "wedge", 18), 9: ("hexahedron", "hexahedron", 8),
    48: ("hexahedron20 hex20", "hexahedron", 20), 50: ("hexahedron27 hex27", "hexahedron", 27),
}  # fmt: skip
_BY_NAME = {name: (shape, count) for names, shape, count in _TYPES.values() for name in names.split()}


class _Grid(NamedTuple):
    """Arrays here may be HDF5 datasets, which are read only when sliced."""

    shape: str  # or "mixed"
    cells: Any
    tags: dict[str, Any]
    points: Any

    @property
    def dim(self) -> int:
        return SHAPES[self.shape].dim


def read(path: Path, wanted: Collection[str] = (), share: Share = WHOLE) -> RawMesh | None:
    """Read this rank's slab, if the file allows it; else all on rank 0, and None on the others."""
    with ExitStack() as files, well_formed("XDMF"):
        main, *others = _File(path, files).grids()
        if (companion := path.with_stem(f"{path.stem}_facets")).is_file():
            others += _File(companion, files).grids()
        others = [grid for grid in others if grid.tags and grid.shape != "mixed"]
        for grid in others:
            if grid.points is not None and not _same_points(main.points, grid.points, share):
                raise InputError("its grids of tags have other points than its mesh. Write them all from one mesh.")
        if main.shape == "mixed":
            return _whole(main, others).raw_mesh(wanted) if share.rank == 0 else None
        source, tags = _cell_tags(main, others, main.dim)
        ready = main.dim == 3 and is_ready(main.shape, main.cells.shape[1]) and len(source.cells) == len(main.cells)
        if ready and len(main.cells):
            return _slab(main, source, tags, others, share)
        return _whole(main, others).raw_mesh(wanted) if share.rank == 0 else None


def read_arrays(path: Path) -> FileArrays:
    """The mesh with all its fields, at the last time. Errors do not name the file."""
    with ExitStack() as files, well_formed("XDMF"):
        file = _File(path, files)
        mesh, order = _cells(file.grids(step=-1)[0])
        found = FileArrays(mesh.points, mesh.elements, {}, {})
        grids = list(file.elements(step=-1))
        main = next(grid for grid in grids if grid.find("Topology") is not None)
        for grid in (grid for grid in grids if grid is main or grid.find("Topology") is None):
            for name, values in file.attributes(grid, "Node").items():
                found.point_data[name] = field_rows(values[()], len(mesh.points))
            for name, values in file.attributes(grid, "Cell").items():
                found.cell_data[name] = field_rows(values[()], len(order))[order]
        return found


def _same_points(points: Any, others: Any, share: Share) -> bool:
    rows = share.of(len(points))
    width = min(points.shape[1], others.shape[1])
    return len(points) == len(others) and np.array_equal(points[rows][:, :width], others[rows][:, :width])


def _cell_tags(main: _Grid, others: list[_Grid], dim: int) -> tuple[_Grid, Any]:
    """The grid that numbers the bodies, and its array of numbers."""
    grids = [main, *(grid for grid in others if grid.dim == dim)]
    arrays = {name: (grid, values) for grid in reversed(grids) for name, values in grid.tags.items()}
    name = tag_array_name({name: values.dtype.kind in "iu" for name, (_, values) in arrays.items()})
    return (main, None) if name is None else arrays[name]


def _rows(grid: _Grid, rows: slice, points: int) -> np.ndarray:
    nodes = whole_numbers(grid.cells[rows], "node numbers")
    check_node_numbers(nodes, points)
    return reordered(nodes, "vtk", grid.shape)


def _values(tags: Any, rows: slice = slice(None)) -> np.ndarray:
    values = whole_numbers(tags[rows], "group numbers").reshape(-1)
    if np.abs(values).max(initial=0) >= 2**31:
        raise InputError("its group numbers do not fit in 32 bits.")
    return values


def _matching(cells: np.ndarray, tagged: np.ndarray, corners: int) -> np.ndarray:
    """The row of `tagged` for each of `cells`, or -1."""
    numbers, first = row_numbers(np.concatenate([tagged[:, :corners], cells[:, :corners]]))
    rows = first[numbers[len(tagged) :]]
    return np.where(rows < len(tagged), rows, -1)


def _slab(main: _Grid, source: _Grid, tags: Any, others: list[_Grid], share: Share) -> RawMesh:
    rows = share.of(len(main.cells))
    count = len(main.points)
    cells = _rows(main, rows, count)
    corners = SHAPES[main.shape].corners
    values = np.ones(len(cells), dtype=np.int64) if tags is None else _values(tags, rows)
    if source is not main and not np.array_equal(_rows(source, rows, count)[:, :corners], cells[:, :corners]):
        match = _matching(cells, _rows(source, slice(None), count), corners)
        if (match < 0).any():
            raise InputError("its cell tags belong to another mesh. Write mesh and tags together.")
        values = _values(tags)[match]
    raw = RawMesh(
        np.asarray(main.points[share.of(count)], dtype=np.float64),
        [Block(main.shape, cells, values)],
        {str(value): value for value in np.unique(values).tolist()},
        slab=share.size > 1,
    )
    raw.faces, raw.face_numbers = _faces(others, main.dim, count, share)
    return raw


def _faces(
    grids: list[_Grid], dim: int, points: int, share: Share
) -> tuple[dict[str, list[np.ndarray]], dict[str, int]]:
    arrays = []
    for grid in (grid for grid in grids if grid.dim == dim - 1):
        name = tag_array_name(dict.fromkeys(grid.tags, True))
        arrays += [] if name is None else [(grid, name)]
    faces: dict[str, list[np.ndarray]] = {}
    numbers = {}
    for grid, name in arrays:
        rows = share.of(len(grid.cells))
        corners = _rows(grid, rows, points)[:, : SHAPES[grid.shape].corners]
        for value, chosen in by_value(_values(grid.tags[name], rows)):
            group = str(value) if len({name for _, name in arrays}) == 1 else f"{name}.{value}"
            faces.setdefault(group, []).append(corners[chosen])
            numbers[group] = value
    return faces, numbers


def _cells(grid: _Grid) -> tuple[SetMesh, np.ndarray]:
    """The points and cells, and the place of each cell in the file."""
    points = np.asarray(grid.points[:], dtype=np.float64)
    if grid.shape != "mixed":
        return SetMesh(points, [(grid.shape, _rows(grid, slice(None), len(points)))]), np.arange(len(grid.cells))
    elements, order = _mixed(whole_numbers(grid.cells[:], "node numbers").reshape(-1))
    for _, nodes in elements:
        check_node_numbers(nodes, len(points))
    return SetMesh(points, elements), order


def _whole(main: _Grid, others: list[_Grid]) -> SetMesh:
    mesh, order = _cells(main)
    dim = max((SHAPES[shape].dim for shape, _ in mesh.elements), default=0)
    source, tags = _cell_tags(main, others, dim)
    if source is main and tags is not None:
        mesh.add_tags(_values(tags).reshape(len(order))[order])
    elif tags is not None:
        tagged = _rows(source, slice(None), len(mesh.points))
        corners = SHAPES[source.shape].corners
        match = joined([
            _matching(nodes, tagged, corners) if shape == source.shape else np.full(len(nodes), -1)
            for shape, nodes in mesh.elements
        ])  # fmt: skip
        if (match >= 0).sum() != len(tagged):
            raise InputError("its cell tags belong to another mesh. Write mesh and tags together.")
        found = np.flatnonzero(match >= 0)
        mesh.add_tags(_values(tags)[match[found]])
        mesh.element_sets = {name: found[chosen] for name, chosen in mesh.element_sets.items()}
    mesh.faces, numbers = _faces(others, dim, len(mesh.points), WHOLE)
    mesh.face_numbers |= numbers
    return mesh


def _mixed(numbers: np.ndarray) -> tuple[Elements, np.ndarray]:
    """The cells of a mixed topology by type, and the place of each in the file."""
    runs: dict[int, list[tuple[np.ndarray, np.ndarray]]] = {}
    at = place = 0
    while at < len(numbers):
        code = int(numbers[at])
        if code not in _TYPES:
            raise InputError(f"it has cells of XDMF type {code}, which are not read. Use standard cells.")
        header = 2 if code < 3 else 1  # points and lines also give their node count
        stride = header + _TYPES[code][2]
        count = run_length(numbers[at:], stride, slice(0, header))
        rows = numbers[at : at + count * stride].reshape(count, stride)[:, header:]
        runs.setdefault(code, []).append((rows, np.arange(place, place + count)))
        at = at + count * stride
        place = place + count
    elements = [
        (_TYPES[code][1], reordered(joined([rows for rows, _ in run]), "vtk", _TYPES[code][1]))
        for code, run in runs.items()
    ]
    return elements, joined([places for run in runs.values() for _, places in run])


class _File:
    """The XML of an XDMF file, and the arrays that it points to."""

    def __init__(self, path: Path, files: ExitStack) -> None:
        self._root = parse_xml(path.read_bytes(), "Xdmf")
        self._folder = path.parent
        self._files = files
        self._opened: dict[str, Any] = {}

    def elements(self, step: int) -> Iterator[Element]:
        """Each <Grid>, with one step for a series in time."""
        for grid in self._root.findall("Domain/Grid"):
            inner = grid.findall("Grid")
            yield from [inner[step]] if inner and grid.get("CollectionType") == "Temporal" else inner or [grid]

    def array(self, parent: Element) -> Any:
        item = parent.find("DataItem")
        if item is None or item.get("Reference") or item.get("ItemType", "Uniform") != "Uniform":
            raise InputError(f"its <{parent.tag}> has no plain <DataItem>. Write it with DOLFINx or meshio.")
        text = (item.text or "").strip()
        form = item.get("Format", "XML")
        if form == "HDF":
            name, _, inside = text.rpartition(":")
            if name not in self._opened:
                self._opened[name] = self._files.enter_context(open_hdf5(self._folder / name))
            return stored(self._opened[name][inside])
        if form != "XML":
            raise InputError(f"its arrays are stored as '{form[:20]}'. Write them as HDF or XML.")
        values = parse_numbers(text.encode(), np.float64).reshape([int(n) for n in item.attrib["Dimensions"].split()])
        integer = item.get("NumberType", item.get("DataType", "")) in ("Int", "UInt")
        return whole_numbers(values, "integers") if integer else values

    def attributes(self, grid: Element, centre: str) -> dict[str, Any]:
        chosen = [each for each in grid.findall("Attribute") if each.get("Center", "Node") == centre]
        return {each.get("Name", ""): self.array(each) for each in chosen}

    def grids(self, step: int = 0) -> list[_Grid]:
        """The grids that have cells, the mesh first."""
        grids = [self._grid(each, cells) for each in self.elements(step) for cells in each.findall("Topology")[:1]]
        if not grids or grids[0].points is None:
            raise InputError("it has no <Grid> with a <Topology> and a <Geometry>. Write the mesh into it.")
        if any(grid.points is not None and not grid.tags for grid in grids[1:]):
            raise InputError("it holds several meshes. Write each to its own file, and list them in mesh.files.")
        return grids

    def _grid(self, grid: Element, topology: Element) -> _Grid:
        kind = topology.get("TopologyType", topology.get("Type", ""))
        shape, count = _BY_NAME.get(kind.lower().replace("_", ""), (kind.lower(), 0))
        if not count and shape != "mixed":
            raise InputError(f"it has '{kind[:30]}' cells, which are not read. Use standard cells of order 1 or 2.")
        cells = self._table(topology, count) if count else self.array(topology)
        points = None
        if (geometry := grid.find("Geometry")) is not None:
            points = self._table(
                geometry, {"XY": 2, "XYZ": 3}[geometry.get("GeometryType", geometry.get("Type", "XYZ"))]
            )
        tags = {name: values for name, values in self.attributes(grid, "Cell").items() if values.size == len(values)}
        if count and any(len(values) != len(cells) for values in tags.values()):
            raise InputError("a cell attribute has not one value for each cell. Export it again.")
        return _Grid(shape, cells, tags, points)

    def _table(self, parent: Element, width: int) -> Any:
        values = self.array(parent)
        return values if values.shape[1:] == (width,) else values[()].reshape(-1, width)
