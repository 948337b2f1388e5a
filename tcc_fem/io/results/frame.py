"""From the ranks' pieces to slabs of one whole mesh, with a single exchange of sizes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.io.results.shared_file import Slab
from tcc_fem.model.piece import CellKind, Piece, in_three_dimensions


@dataclass(frozen=True)
class Frame:
    """What to write for one time. `points` and `cells` are None where they are those of the frame before."""

    kind: CellKind
    cell_count: int
    points: Slab | None
    cells: Slab | None
    point_data: dict[str, Slab]
    cell_data: dict[str, Slab]


class Framer:
    """Numbers the pieces through the ranks, and notices when the mesh has not changed."""

    def __init__(self, comm: Any) -> None:
        self._comm = comm
        self._points: NDArray | None = None
        self._cells: NDArray | None = None

    def frame(self, piece: Piece, *, remember: bool) -> Frame:
        """Collective. `remember` keeps a copy of the mesh, to compare with the next."""
        with shared_errors(self._comm):
            piece.check()
            empty = not len(piece.cells)
            points = np.empty((0, 3)) if empty else in_three_dimensions(np.asarray(piece.points, float))
            cells = np.empty((0, len(piece.kind.order)), np.int32) if empty else piece.cells
            data = [
                {name: in_three_dimensions(np.asarray(values)[: 0 if empty else None]) for name, values in each.items()}
                for each in (piece.point_data, piece.cell_data)
            ]
        layout = [{name: (values.shape[1:], values.dtype.str) for name, values in each.items()} for each in data]
        same_points = self._points is not None and np.array_equal(points, self._points)
        same_cells = self._cells is not None and np.array_equal(cells, self._cells)
        same_cells = same_cells and self._points is not None and len(points) == len(self._points)
        point_counts, cell_counts, points_kept, cells_kept, layouts = zip(
            *self._comm.allgather((len(points), len(cells), same_points, same_cells, layout)), strict=True
        )
        if remember:
            self._points = self._points if same_points else points.copy()
            self._cells = self._cells if same_cells else cells.copy()

        # A rank with no cells need not know the fields.
        known = [each for each, count in zip(layouts, cell_counts, strict=True) if count] or [layouts[0]]
        if any(each != known[0] for each in known):
            raise ValueError("The ranks' pieces differ in the names, shapes or types of their fields.")

        def slab(values: NDArray, counts: tuple[int, ...]) -> Slab:
            return Slab(values, sum(counts[: self._comm.rank]), sum(counts))

        point_data, cell_data = (
            {
                name: slab(np.empty((0, *shape), dtype) if empty else mine[name], counts)
                for name, (shape, dtype) in fields.items()
            }
            for mine, fields, counts in zip(data, known[0], (point_counts, cell_counts), strict=True)
        )
        point_slab = slab(points, point_counts)
        cell_slab = None
        if not all(cells_kept):
            cell_slab = replace(
                slab(_in_file_order(cells, piece.kind, point_slab), cell_counts), shift=point_slab.start
            )
        moved = None if all(points_kept) else point_slab
        return Frame(piece.kind, sum(cell_counts), moved, cell_slab, point_data, cell_data)


def _in_file_order(cells: NDArray, kind: CellKind, points: Slab) -> NDArray:
    cells = cells.astype(np.int32 if points.total < 2**31 else np.int64, copy=False)
    return cells if list(kind.order) == sorted(kind.order) else cells.take(kind.order, axis=1)
