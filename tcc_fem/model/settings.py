"""How a case is meshed, solved and written."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from tcc_fem.model.record import Record

#: The most time steps that a run may take.
MAX_STEPS = 10_000_000


@dataclass(frozen=True, kw_only=True)
class MeshSettings(Record):
    """The mesh, or the geometry to mesh.

    Attributes:
        files: A file for each body, in place of one `file`.
        scale: Metres for each unit of the file's coordinates. By default the file says, or else it is 1.
        axisymmetric: Whether a 2D mesh is turned about its y axis. By default the file says, or else it is not.
        degree: That of the temperature's elements.
        size: The largest cell of a geometry's mesh, in m.
        order: That of the cells' shapes: 2 for curved cells.
        parameters: Values for a geometry script, in its own unit.
        refine: How many times each cell is split.
        cells_per_circle: How many cells of a geometry's mesh go round a whole circle.
    """

    file: Path | None = None
    files: dict[str, Path] | None = None
    scale: float | None = None
    axisymmetric: bool | None = None
    degree: int = 1
    size: float | None = None
    order: int | None = None
    parameters: dict[str, float] | None = None
    refine: int = 0
    cells_per_circle: int | None = None


@dataclass(frozen=True, kw_only=True)
class TimeSettings(Record):
    """A transient from time 0 to `end`. All times are in seconds.

    Attributes:
        period: That of the loads, if the run is to be the cycle that repeats. It is then the `end` too.
        step: A fixed step. By default steps are chosen to meet the relative `tolerance`.
        frames: How many fields are written after the first.
        checkpoint_interval: The time on the clock between checkpoints.
        jump_cycles: Whether to jump over cycles that repeat. By default a long run with wear does.
        jump_tolerance: The error that a jump may leave, relative to a cycle's wear and to the range of temperatures.
    """

    end: float = 0.0
    period: float | None = None
    step: float | None = None
    tolerance: float | None = None
    frames: int | None = None
    checkpoint_interval: float | None = None
    jump_cycles: bool | None = None
    jump_tolerance: float | None = None

    def __post_init__(self) -> None:
        if self.period is not None:
            object.__setattr__(self, "end", self.period)


@dataclass(frozen=True, kw_only=True)
class MechanicsSettings(Record):
    """How contact pressure is computed.

    Attributes:
        reference_temperature: That at which the parts are as drawn, in K.
        plane: What is zero out of the plane of a plane model.
        tied: The interfaces that neither open nor slip.
        stability: Whether to find the critical speed of sliding joints. By default, unless the model is large.
    """

    reference_temperature: float | None = None
    plane: Literal["strain", "stress"] = "strain"
    tied: tuple[str, ...] = ()
    tolerance: float | None = None
    max_iterations: int = 100
    stability: bool | None = None


@dataclass(frozen=True, kw_only=True)
class SolverSettings(Record):
    """How the equations are solved. `max_iterations` limits Newton's method, and `preconditioner` is the heat's."""

    method: Literal["auto", "direct", "iterative"] = "auto"
    preconditioner: Literal["auto", "multigrid", "gamg", "hypre"] = "auto"
    max_iterations: int | None = None
    petsc_options: dict[str, str | float | bool] | None = None


@dataclass(frozen=True, kw_only=True)
class OutputSettings(Record):
    """What is written beside the summary. `fields` may name their format."""

    fields: bool | Literal["xdmf", "vtu"] = True
    report: bool = True
