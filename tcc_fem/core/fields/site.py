"""The place where a load is read."""

from typing import Protocol

from tcc_fem.core.mesh.face import Weight
from tcc_fem.core.mortar.paired import PairedFaces


class Site(PairedFaces, Protocol):
    """Paired faces over which a load can be integrated. A `ThermalContact` is one."""

    @property
    def weight(self) -> Weight:
        """The factor in every integral over the faces, such as 2πr."""

    def area(self) -> float:
        """The paired area on all ranks, in m². Collective."""
