"""The place where a load is read."""

from typing import Protocol

from mpi4py import MPI

from dolfinx import fem

from tcc_fem.core.mesh.face import Weight
from tcc_fem.core.mortar.pairing import Cover, Pairing
from tcc_fem.core.mortar.points import Mortar


class Site(Protocol):
    """Two paired faces, and the interface points between them. A `ThermalContact` is one."""

    @property
    def space(self) -> fem.FunctionSpace:
        """The scalar space whose nodes carry the points."""

    @property
    def comm(self) -> MPI.Intracomm:
        """The ranks that share the mesh."""

    @property
    def weight(self) -> Weight:
        """The factor in every integral over the faces, such as 2πr."""

    @property
    def pairing(self) -> Pairing:
        """Where the faces overlap now."""

    @property
    def covers(self) -> tuple[Cover, Cover]:
        """The covered facets of side 1 and side 2."""

    @property
    def mortar(self) -> Mortar:
        """This rank's interface points. Collective."""

    def area(self) -> float:
        """The paired area on all ranks, in m². Collective."""
