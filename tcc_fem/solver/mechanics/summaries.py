"""What the elastic problem adds to a run's summary."""

from typing import TypedDict


class ContactSummary(TypedDict, total=False):
    """An interface with a computed pressure. Any other has none of the keys.

    Attributes:
        contact_force: The integral of the pressure, in N.
        force_on_side_1: Its vector sum on the first body, in N.
        closed_area: Where the pressure is above zero, in m².
        max_pressure: In Pa.
        max_gap: The widest open gap, in m.
    """

    contact_force: float
    force_on_side_1: list[float]
    closed_area: float
    max_pressure: float
    max_gap: float


class BoltSummary(TypedDict):
    """A bolt's tension in N, and the length in m by which it was shortened to reach its preload."""

    force: float
    shortening: float


class MechanicsSummary(TypedDict):
    """The whole elastic problem.

    Attributes:
        unknowns: The components of displacement at all nodes.
        coupling_iterations: The passes between elasticity and heat, in the last solve.
        contact_steps: The Newton steps of the whole run.
        linear_iterations: The Krylov iterations of the whole run.
        max_displacement: In m.
        max_von_mises: The greatest of any cell's mean stress, in Pa.
        reactions: The force of each support on the bodies, in N.
        bolts: Each bolt, by name.
    """

    unknowns: int
    coupling_iterations: int
    contact_steps: int
    linear_iterations: int
    max_displacement: float
    max_von_mises: float
    reactions: dict[str, list[float]]
    bolts: dict[str, BoltSummary]
