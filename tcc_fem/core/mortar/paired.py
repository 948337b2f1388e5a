"""What the users of a pairing need to know of its two faces."""

from typing import Protocol

from mpi4py import MPI

from dolfinx import fem

from tcc_fem.core.mortar.pairing import Cover, Pairing
from tcc_fem.core.mortar.points import Mortar


class PairedFaces(Protocol):
    """Two faces as they are paired now, and the interface points between them."""

    @property
    def space(self) -> fem.FunctionSpace:
        """The scalar space whose nodes carry the points."""

    @property
    def comm(self) -> MPI.Intracomm:
        """The ranks that share the mesh."""

    @property
    def pairing(self) -> Pairing:
        """Where the faces overlap."""

    @property
    def covers(self) -> tuple[Cover, Cover]:
        """The covered facets of side 1 and side 2."""

    @property
    def mortar(self) -> Mortar:
        """This rank's interface points. Collective."""
