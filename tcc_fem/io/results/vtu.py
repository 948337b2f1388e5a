"""VTK's XML format: one file a frame, of which every rank writes its own rows.

The arrays stand in their elements, in base64. Appended data is a quarter smaller, but some builds of ParaView 5.11 read
none of it.
"""

from __future__ import annotations

import math
import sys
from base64 import b64encode
from itertools import chain
from typing import Any

import numpy as np

from tcc_fem.io.formatting import markup_text
from tcc_fem.io.results.folder import ResultFolder
from tcc_fem.io.results.frame import Frame
from tcc_fem.io.results.shared_file import Parts, Slab, write_at

_TYPES = {"float64": "Float64", "int32": "Int32", "int64": "Int64", "uint8": "UInt8"}
_HEADER = 8  # bytes that give an array's length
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
        text = (
            f'{_DECLARATION}<VTKFile type="UnstructuredGrid" version="1.0" header_type="UInt64" '
            f'byte_order="{sys.byteorder.title()}Endian">\n<UnstructuredGrid>\n'
            f'<Piece NumberOfPoints="{self._points.total}" NumberOfCells="{total}">\n'
        )
        skeleton = []
        arrays = []
        end = 0
        for section, slabs in sections.items():
            text += f"<{section}>\n"
            for name, slab in slabs.items():
                components = f' NumberOfComponents="{slab.shape[1]}"' if len(slab.shape) > 1 else ""
                kind = _TYPES[slab.values.dtype.name]
                text += f'  <DataArray type="{kind}" Name="{markup_text(name)}"{components} format="binary">'
                skeleton.append((end, text.encode()))
                end += len(text.encode())
                arrays.append(_in_base64(slab, end, self._folder.comm))
                end += 4 * math.ceil((_HEADER + slab.total_bytes) / 3)
                text = "</DataArray>\n"
            text += f"</{section}>\n"
        skeleton.append((end, f"{text}</Piece>\n</UnstructuredGrid>\n</VTKFile>\n".encode()))

        path = self._folder.path(f"{stem}.vtu")
        self._folder.on_root(lambda: write_at(path, skeleton, create=True))
        self._folder.write_together(path, chain.from_iterable(arrays))
        return f'<DataSet timestep="{time!r}" file="{stem}.vtu"/>\n'


def _in_base64(slab: Slab, offset: int, comm: Any) -> Parts:
    """This rank's share of an array's text, which begins at `offset`. Collective.

    The array's length in bytes comes first, from rank 0. Every three bytes make four letters, which the rank that has
    the first of the three writes.
    """
    header = np.uint64(slab.total_bytes).tobytes() if comm.rank == 0 else b""
    first_row = slab.values[:2] + slab.values.dtype.type(slab.shift)
    shares = comm.allgather((len(header) + slab.values.nbytes, (header + first_row.tobytes())[:2]))
    start = sum(size for size, _ in shares[: comm.rank])
    size = shares[comm.rank][0]
    following = b"".join(beginning for _, beginning in shares[comm.rank + 1 :])[: -(start + size) % 3]
    blocks = chain([header], (block.tobytes() for _, block in slab.placed(0)), [following])

    def letters() -> Parts:
        unwanted = -start % 3
        place = offset + 4 * ((start + unwanted) // 3)
        pending = b""
        for block in blocks:
            pending += block[unwanted:]
            unwanted = max(unwanted - len(block), 0)
            whole = len(pending) - len(pending) % 3
            yield place, b64encode(pending[:whole])
            place += 4 * (whole // 3)
            pending = pending[whole:]
        yield place, b64encode(pending)  # the array's end, padded

    return letters()
