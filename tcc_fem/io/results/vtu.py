"""VTK's XML format: one file a frame with raw appended data, of which every rank writes its own rows."""

from __future__ import annotations

import sys

import numpy as np

from tcc_fem.io.formatting import markup_text
from tcc_fem.io.results.folder import ResultFolder
from tcc_fem.io.results.frame import Frame
from tcc_fem.io.results.shared_file import Slab, write_at

_TYPES = {"float64": "Float64", "int32": "Int32", "int64": "Int64", "uint8": "UInt8"}
_DECLARATION = '<?xml version="1.0" encoding="utf-8"?>\n'


class Vtu:
    """Writes frames. The format has no way to share a mesh between them."""

    def __init__(self, folder: ResultFolder, name: str) -> None:
        self._folder = folder
        self._name = name
        self._points: Slab
        self._cells: Slab

    def index(self, series: bool) -> tuple[str, str, str] | None:
        """The name, opening and closing of the file that lists the frames; one frame needs none."""
        head = f'{_DECLARATION}<VTKFile type="Collection" version="1.0">\n<Collection>\n'
        return (f"{self._name}.pvd", head, "</Collection>\n</VTKFile>\n") if series else None

    def write(self, frame: Frame, stem: str, time: float | None) -> str:
        """Write a frame's data, and return its entry in the index."""
        self._points = frame.points or self._points
        self._cells = frame.cells or self._cells
        cells = self._cells
        nodes = len(frame.kind.order)
        count = len(cells.values)
        start = cells.start
        total = cells.total
        sections = {
            "Points": {"Points": self._points},
            "Cells": {
                "connectivity": Slab(cells.values.reshape(-1), start * nodes, total * nodes, cells.shift),
                "offsets": Slab(np.arange(start + 1, start + count + 1, dtype=np.int64) * nodes, start, total),
                "types": Slab(np.full(count, frame.kind.vtk, np.uint8), start, total),
            },
            "PointData": frame.point_data,
            "CellData": frame.cell_data,
        }
        lines = [
            f'{_DECLARATION}<VTKFile type="UnstructuredGrid" version="1.0" header_type="UInt64" '
            f'byte_order="{sys.byteorder.title()}Endian">\n<UnstructuredGrid>',
            f'<Piece NumberOfPoints="{self._points.total}" NumberOfCells="{total}">',
        ]
        placed = []
        end = 0
        for section, slabs in sections.items():
            lines.append(f"<{section}>")
            for name, slab in slabs.items():
                components = f' NumberOfComponents="{slab.shape[1]}"' if len(slab.shape) > 1 else ""
                lines.append(
                    f'  <DataArray type="{_TYPES[slab.values.dtype.name]}" Name="{markup_text(name)}"{components} '
                    f'format="appended" offset="{end}"/>'
                )
                placed.append((end, slab))
                end += 8 + slab.total_bytes
            lines.append(f"</{section}>")
        head = "\n".join([*lines, "</Piece>\n</UnstructuredGrid>", '<AppendedData encoding="raw">\n_']).encode()

        path = self._folder.path(f"{stem}.vtu")
        base = len(head)
        lengths = [(base + offset, np.uint64(slab.total_bytes).tobytes()) for offset, slab in placed]
        skeleton = [(0, head), *lengths, (base + end, b"\n</AppendedData>\n</VTKFile>\n")]
        self._folder.on_root(lambda: write_at(path, skeleton, create=True))
        with self._folder.writing():
            write_at(path, (part for offset, slab in placed for part in slab.placed(base + offset + 8)))
        return f'<DataSet timestep="{time!r}" file="{stem}.vtu"/>\n'
