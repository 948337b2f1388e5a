"""VTK's XML unstructured grids. Read here because meshio skips the cell types that it does not know."""

import base64
import lzma
import re
import zlib
from collections.abc import Callable, Collection
from itertools import pairwise
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.arrays import FileArrays, field_rows, parse_xml, tag_array_name, well_formed, whole_numbers
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.numbering import joined
from tcc_fem.io.meshes.plain_text import parse_numbers
from tcc_fem.io.meshes.sets import SetMesh, by_value, check_node_numbers
from tcc_fem.io.meshes.shapes import GMSH_TYPES, reordered

_CODES = {
    "point": (1,), "interval": (3, 21, 68), "triangle": (5, 22, 69), "quadrilateral": (8, 9, 23, 28, 70),
    "tetrahedron": (10, 24, 71), "hexahedron": (11, 12, 25, 29, 72), "wedge": (13, 26, 32, 73), "pyramid": (14, 27),
}  # fmt: skip
_SHAPES = {code: shape for shape, codes in _CODES.items() for code in codes}
_TYPES = {f"{kind}{8 * size}": f"{kind[0].lower()}{size}" for kind in ("Int", "UInt", "Float") for size in (1, 2, 4, 8)}
_PIXEL = 8
_VOXEL = 11
_LAGRANGE_HEXAHEDRON = 72
_DECOMPRESSORS: dict[str, Callable] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}


def read(path: Path, wanted: Collection[str] = ()) -> RawMesh:
    file = _File(path.read_bytes())
    with well_formed("VTU"):
        mesh, order = _grid(file)
        arrays = {each.get("Name", ""): each for each in file.piece.findall("CellData/DataArray")}
        scalars = {name: each for name, each in arrays.items() if each.get("NumberOfComponents", "1") in ("1", "")}
        if (name := tag_array_name({name: "Int" in each.attrib["type"] for name, each in scalars.items()})) is not None:
            mesh.add_tags(whole_numbers(file.array(scalars[name]), "group numbers").reshape(len(order))[order])
    return mesh.raw_mesh(wanted)


def read_arrays(path: Path) -> FileArrays:
    """The grid with all its fields. Errors do not name the file."""
    file = _File(path.read_bytes())

    def fields(place: str, count: int) -> dict[str, np.ndarray]:
        numeric = [each for each in file.piece.findall(f"{place}/DataArray") if each.get("type") in _TYPES]
        return {each.get("Name", ""): field_rows(file.array(each), count) for each in numeric}

    with well_formed("VTU"):
        mesh, order = _grid(file)
        cell_data = {name: values[order] for name, values in fields("CellData", len(order)).items()}
        return FileArrays(mesh.points, mesh.elements, fields("PointData", len(mesh.points)), cell_data)


def _grid(file: "_File") -> tuple[SetMesh, np.ndarray]:
    """The points and cells, and the place of each cell in the file."""
    piece = file.piece
    points = file.array(piece.findall("Points/DataArray")[0]).astype(np.float64)
    mesh = SetMesh(points.reshape(int(piece.attrib["NumberOfPoints"]), -1))
    cells = {array.attrib["Name"].lower(): array for array in piece.findall("Cells/DataArray")}
    nodes, ends, types = (whole_numbers(file.array(cells[n]), n) for n in ("connectivity", "offsets", "types"))
    check_node_numbers(nodes, len(mesh.points))
    sizes = np.diff(ends, prepend=0).reshape(int(piece.attrib["NumberOfCells"]))
    order = []
    for code, chosen in by_value(types.reshape(len(sizes))):
        for size, among in by_value(sizes[chosen]):
            shape = _SHAPES.get(code, "")
            if (shape, size) not in GMSH_TYPES.values():
                raise InputError(
                    f"it has cells of VTK type {code} with {size} nodes, which are not read. "
                    "Use standard cells of order 1 or 2."
                )
            rows = nodes[ends[chosen[among], None] + np.arange(-size, 0)]
            if code == _LAGRANGE_HEXAHEDRON and size == 27:
                _mend_hexahedra(rows, mesh.points)
            mesh.elements.append((shape, rows if code in (_PIXEL, _VOXEL) else reordered(rows, "vtk", shape)))
            order.append(chosen[among])
    return mesh, joined(order)


def _mend_hexahedra(rows: np.ndarray, points: np.ndarray) -> None:
    """Before VTK 9, Lagrange hexahedra had nodes 18 and 19 the other way round. Their places tell which."""
    middle = points[rows[:, [2, 6]]].mean(axis=1)
    distances = [np.abs(points[rows[:, column]] - middle).sum() for column in (18, 19)]
    if distances[1] < distances[0]:
        rows[:, [18, 19]] = rows[:, [19, 18]]


def _is_padded_for(text: memoryview, size: int) -> bool:
    """Whether base64 ends with a header of `size` bytes. One byte of data after it would be padded too."""
    return len(base64.b64decode(text)) == size


class _File:
    def __init__(self, text: bytes) -> None:
        self._appended = memoryview(b"")
        self._raw = False
        if found := re.search(rb"<AppendedData([^>]{0,200})>\s*_", text):
            if b"</AppendedData>" not in text[-200:]:
                raise InputError("the file is cut short. Copy or export it again.")
            self._appended = memoryview(text)[found.end() :]
            self._raw = b"raw" in found[1]
            text = text[: found.start()] + b"</VTKFile>"
        root = parse_xml(text, "VTKFile")
        pieces = root.findall("UnstructuredGrid/Piece")
        if len(pieces) != 1:
            raise InputError(f"it has {len(pieces)} pieces of unstructured grid. Merge it into one, and save that.")
        self.piece = pieces[0]
        self._order = ">" if root.get("byte_order") == "BigEndian" else "<"
        self._header = np.dtype(self._order + ("u8" if root.get("header_type") == "UInt64" else "u4"))
        self._compressor = root.get("compressor")
        if self._compressor and self._compressor not in _DECOMPRESSORS:
            raise InputError(f"it is packed by {self._compressor[:40]}. Save it with ZLib or no compression.")

    def array(self, element: Element) -> np.ndarray:
        dtype = np.dtype(self._order + _TYPES[element.attrib["type"]])
        text = " ".join([element.text or "", *(child.tail or "" for child in element)]).encode()
        form = element.get("format")
        if form in ("ascii", None):
            return parse_numbers(text, np.float64 if dtype.kind == "f" else np.int64)
        if form == "binary":
            return np.frombuffer(self._payload(memoryview(b"".join(text.split())), raw=False), dtype)
        return np.frombuffer(self._payload(self._appended[int(element.attrib["offset"]) :], self._raw), dtype)

    def _payload(self, source: memoryview, raw: bool) -> bytes:
        """A header of sizes and then the data. In base64 the two may be encoded apart or together."""

        def encoded(size: int) -> int:
            return -(-size // 3) * 4

        def first(data: memoryview, size: int) -> bytes:
            found = bytes(data[:size]) if raw else base64.b64decode(data[: encoded(size)])[:size]
            if len(found) != size:
                raise InputError("an array is cut short. Copy or export the file again.")
            return found

        word = self._header.itemsize
        count = int(np.frombuffer(first(source, word), self._header)[0])
        head = word * (3 + count) if self._compressor else word
        sizes = np.frombuffer(first(source, head), self._header).tolist()
        size = sum(sizes[3:]) if self._compressor else count
        if not raw and source[encoded(head) - 1] == ord("=") and _is_padded_for(source[: encoded(head)], head):
            data = first(source[encoded(head) :], size)
        else:
            data = first(source, head + size)[head:]
        if not self._compressor:
            return data
        starts = np.cumsum([0, *sizes[3:]]).tolist()
        try:
            unpack = _DECOMPRESSORS[self._compressor]
            return b"".join(unpack().decompress(data[a:b], max(sizes[1], 1)) for a, b in pairwise(starts))
        except (zlib.error, lzma.LZMAError):
            raise InputError("a compressed array is damaged. Copy or export the file again.") from None
