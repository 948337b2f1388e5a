"""The pairings of bodies that come back to the same places, as in an oscillation."""

from collections.abc import Mapping, Sequence

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.mortar.pairing import Pairing
from tcc_fem.core.mortar.points import Mortar, build_mortar
from tcc_fem.core.mortar.together import Paired
from tcc_fem.core.parallel.exchange import Ownership, anywhere, total

_ROOM = 30_000  # pairs of facets on a rank, of about a kilobyte each
_OVERHEAD = 50  # pairs that take as much memory as a pairing's objects do
_MARKS = np.eye(3, 4)  # four points, whose places settle a rigid motion


class Poses:
    """Remembers pairings, and their points, by where the bodies were. Collective.

    Only a pose that is the same to the last bit counts, so no result depends on what is remembered. Once it is full it
    keeps what it has, since in a cycle the oldest pose is the next one.
    """

    def __init__(self, comm: MPI.Intracomm) -> None:
        self._comm = comm
        self._paired: dict[bytes, Paired] = {}
        self._mortars: dict[int, tuple[bytes, Mortar] | None] = {}  # by the pairing's serial
        self._used = 0

    @staticmethod
    def key(placements: Sequence, others: Mapping | None) -> bytes:
        """Stands for the `Placement` of each side, and of any other bodies by tag."""
        named = [*enumerate(placements), *sorted((others or {}).items())]
        return b"".join(np.append(name, _MARKS if place is None else place(_MARKS)).tobytes() for name, place in named)

    def get(self, key: bytes) -> Paired | None:
        """The pairing in this pose, if it is known."""
        return self._paired.get(key)

    def add(self, key: bytes, paired: Paired) -> None:
        """Remember a pairing, if there is room."""
        size = _OVERHEAD + int(total(self._comm, [len(paired.pairing.places)], MPI.MAX)[0])
        if self._used + size <= _ROOM:
            self._used += size
            self._paired[key] = paired
            self._mortars[paired.pairing.serial] = None

    def mortar(self, pairing: Pairing, ownership: Ownership, reserved: ndarray | None) -> Mortar:
        """As `build_mortar`."""
        if reserved is None or pairing.serial not in self._mortars:
            return build_mortar(pairing, ownership, reserved)
        flagged = reserved.nonzero()[0].tobytes()
        known = self._mortars[pairing.serial]
        if known is None or anywhere(self._comm, known[0] != flagged):
            known = (flagged, build_mortar(pairing, ownership, reserved))
            self._mortars[pairing.serial] = known
        return known[1]
