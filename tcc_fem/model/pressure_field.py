"""A pressure against position, from a file."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from numpy.typing import ArrayLike

from tcc_fem.model.load import Array, Load, Side, Variable
from tcc_fem.model.record import Record

#: The endings of other solvers' result files. Any other file is a table.
RESULT_FILES = (".vtu", ".pvtu", ".xdmf", ".xmf")


@dataclasses.dataclass(frozen=True, kw_only=True)
class PressureField(Record, Load):
    """Pressure over a face, from a table of points or another solver's result file.

    The file can be read only when the mesh is known, so the field has values only once it is given a `sampler`.

    Attributes:
        field: The name of the array or column.
        columns: A table's columns of coordinates and then of pressure, by heading or by index from 0.
        unit: That of the file's pressures.
        length_unit: That of the file's coordinates.
        component: Which one of a result's array is meant, from 1.
        scale: Multiplies the pressures.
        outside: The pressure in Pa where the file has none.
        tolerance: How far the file's points may lie from the face, in m.
        sampler: Gives the pressure in Pa at points in m.
    """

    file: Path
    field: str | None = None
    columns: tuple[str | int, ...] | None = None
    unit: str | None = None
    length_unit: str | None = None
    component: int | None = None
    scale: float = 1.0
    outside: float | None = None
    tolerance: float = 0.0
    sheet: str | None = None
    decimal: str | None = None
    sampler: Callable[[Array], Array] | None = dataclasses.field(default=None, compare=False, repr=False)

    @property
    def variables(self) -> frozenset[Variable]:
        return frozenset(["position"])

    def at(
        self,
        points: Array | None = None,
        time: float = 0.0,
        temperature: ArrayLike | None = None,
        side: Side = "right",
    ) -> Array:
        if self.sampler is None or points is None:
            raise TypeError("The values of a PressureField need points, and a sampler: use replace(sampler=...).")
        return self.sampler(points)
