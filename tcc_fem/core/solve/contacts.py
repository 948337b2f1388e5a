"""What the solvers need of a contact. They know nothing of the physics behind it."""

from typing import Protocol

from dolfinx import fem
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.fields.site import Site
from tcc_fem.core.mortar.state import PointHistory
from tcc_fem.core.solve.unknowns import Unknowns


class Contact(Site, Protocol):
    """Flows between two faces, at interface points. Every method is collective.

    The state at each point is the value on the master's face, and the jump from there to the slave's.
    """

    @property
    def is_linear(self) -> bool:
        """Whether the slopes are the same in every state."""

    @property
    def history(self) -> PointHistory:
        """What the points remember from one solve or time step to the next."""

    @property
    def follows_unknowns(self) -> bool:
        """Whether a load that was last read depends on the unknowns, and has slopes."""

    def depend_on(self, unknowns: Unknowns, *, lag: bool = False) -> None:
        """Take these as the unknowns of the problem that is being solved. With `lag`, no load has slopes."""

    def read_loads(self) -> None:
        """Read the loads, and keep the state."""

    def load_entries(self, unknowns: Unknowns) -> Entries:
        """What the loads that follow the unknowns add to the Jacobian, in the nodal unknowns."""

    def reserve(self, reserved: ndarray) -> None:
        """Keep the points off the flagged owned unknowns."""

    def reopen_law(self) -> None:
        """Let the next `read` make afresh the choices that hold for the whole interface."""

    def read(self, T: fem.Function) -> None:
        """Take the state from a function, and read the loads."""

    def set_state(self, on_master: ndarray, jump: ndarray) -> None:
        """Take this state, and keep the loads."""

    def follow(self, T: fem.Function) -> None:
        """Note that the present state is the solution that `T` holds."""

    def lagging_loads(self) -> list[str]:
        """Name the loads whose values are no longer those that were last read."""

    def add_load_offsets(self, residual: ndarray) -> None:
        """Add, at its function's owned unknowns, the flows that the offsets of its `Linearised` loads cause."""

    def flows(self) -> tuple[ndarray, ndarray]:
        """What each point takes from the slave, and from both faces together."""

    def conductances(self) -> ndarray:
        """The flow across each point for a unit jump."""

    def slopes(self) -> ndarray:
        """The derivatives (flow, variable, point) of the two `flows`, by the jump and by the master's value."""

    def jacobian_entries(self, jumps: sparse.csr_array, slopes: ndarray) -> Entries:
        """The Jacobian with these slopes, where the matrix `jumps` gives the jump at the points."""
