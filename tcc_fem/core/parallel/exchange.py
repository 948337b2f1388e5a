"""Moving rows of arrays between ranks. No rank ever sees more than its own share."""

import atexit
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core import kernels

_MOST_ROWS = 2**31 - 1


class Route:
    """A plan that sends each local row to one rank, and can carry an answer back. Collective."""

    def __init__(self, comm: MPI.Intracomm, destinations: ndarray) -> None:
        self.comm = comm
        if comm.size > 1:
            # Most rows usually stay, and those go past MPI and its buffers.
            self._sent, order = kernels.group_by(destinations, comm.size)
            before, self._staying, after = np.split(order, np.cumsum([0, *self._sent])[comm.rank : comm.rank + 2])
            self._leaving = np.append(before, after)
            self._sent[comm.rank] = 0
            self._arriving = np.empty_like(self._sent)
            comm.Alltoall(self._sent, self._arriving)
            self._received = self._arriving + len(self._staying) * (np.arange(comm.size) == comm.rank)
            if self._received.sum() > _MOST_ROWS:
                raise MemoryError("a rank would receive over 2e9 rows")
            self._starts = np.cumsum(self._received) - self._received
            self._own = slice(self._starts[comm.rank], self._starts[comm.rank] + len(self._staying))

    def send(self, rows: ndarray) -> ndarray:
        """The rows that this rank receives, in order of their source."""
        if self.comm.size == 1:
            return rows
        result = np.empty((self._received.sum(), *rows.shape[1:]), rows.dtype)
        rows.take(self._staying, axis=0, out=result[self._own], mode="clip")  # any other mode copies twice
        if row := _row_type(rows):
            leaving = rows.take(self._leaving, axis=0)
            self.comm.Alltoallv([leaving, self._sent, row], [result, (self._arriving, self._starts), row])
        return result

    def reply(self, answers: ndarray) -> ndarray:
        """Return one answer for each received row; gives the answers to this rank's own rows."""
        if self.comm.size == 1:
            return answers
        answers = np.ascontiguousarray(answers)
        returned = np.empty((len(self._leaving), *answers.shape[1:]), answers.dtype)
        if row := _row_type(answers):
            self.comm.Alltoallv([answers, (self._arriving, self._starts), row], [returned, self._sent, row])
        result = np.empty((len(self._staying) + len(returned), *answers.shape[1:]), answers.dtype)
        result[self._staying] = answers[self._own]
        result[self._leaving] = returned
        return result


def _row_type(rows: ndarray) -> MPI.Datatype | None:
    """A whole row as one item, or None if rows are empty. Open MPI counts a message's items in 32 bits."""
    size = rows.itemsize * math.prod(rows.shape[1:])
    return _run_of_bytes(size) if size else None


@cache
def _run_of_bytes(size: int) -> MPI.Datatype:
    kind = MPI.BYTE.Create_contiguous(size).Commit()
    atexit.register(_free, kind)  # or MPICH reports it as leaked
    return kind


def _free(kind: MPI.Datatype) -> None:
    if not MPI.Is_finalized():
        kind.Free()


@dataclass(frozen=True)
class Ownership:
    """Global indices, owned in one contiguous range by each rank."""

    comm: MPI.Intracomm
    starts: ndarray

    @classmethod
    def of(cls, comm: MPI.Intracomm, local_size: int) -> "Ownership":
        return cls(comm, np.cumsum([0, *comm.allgather(int(local_size))]))

    @cached_property
    def start(self) -> int:
        return int(self.starts[self.comm.rank])

    @cached_property
    def local_size(self) -> int:
        return int(self.starts[self.comm.rank + 1]) - self.start

    @cached_property
    def size(self) -> int:
        return int(self.starts[-1])

    def owners(self, indices: ndarray) -> ndarray:
        return np.searchsorted(self.starts, indices, side="right") - 1


class Window:
    """Reads and adds to chosen entries of a distributed array, whoever owns them. Collective."""

    def __init__(self, ownership: Ownership, indices: ndarray) -> None:
        self._shape = indices.shape
        self.route = Route(ownership.comm, ownership.owners(indices.ravel()))
        self.wanted = self.route.send(indices.ravel()) - ownership.start

    def read(self, owned: ndarray) -> ndarray:
        return self.route.reply(owned.take(self.wanted, axis=0)).reshape(*self._shape, *owned.shape[1:])

    def add(self, values: ndarray, owned: ndarray) -> None:
        np.add.at(owned, self.wanted, self.route.send(values.reshape(-1, *owned.shape[1:])))


class Meeting:
    """Brings together, on one rank, the rows that have the same key. Collective.

    Attributes:
        groups: For each row received here, the index of its key.
        first: For each key held here, a row that has it.
    """

    def __init__(self, comm: MPI.Intracomm, keys: ndarray, destinations: ndarray | None = None) -> None:
        keys = keys[:, None] if keys.ndim == 1 else keys
        self.route = Route(comm, keys[:, 0] % comm.size if destinations is None else destinations)
        self.keys = self.route.send(np.ascontiguousarray(keys))
        self.order = np.lexsort(self.keys.T[::-1])
        ordered = self.keys[self.order]
        is_first = np.ones(len(ordered), bool)
        is_first[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
        self.groups = np.empty(len(ordered), np.int64)
        self.groups[self.order] = np.cumsum(is_first) - 1
        self._starts = np.flatnonzero(is_first)
        self.first = self.order[self._starts]

    def collect(self, operation: np.ufunc, values: ndarray) -> ndarray:
        """Reduce the senders' values to one for each key held here."""
        received = self.route.send(values)[self.order]
        # NumPy would widen a sum of integers, and a rank with no rows would then expect another type.
        return operation.reduceat(received, self._starts, axis=0, dtype=received.dtype) if len(received) else received

    def tell(self, values: ndarray) -> ndarray:
        """Give each sender the value of its key."""
        return self.route.reply(values[self.groups])

    def share(self, operation: np.ufunc, values: ndarray) -> ndarray:
        """Give each row the reduction over all rows with its key."""
        return self.tell(self.collect(operation, values))


def total(comm: MPI.Intracomm, values: ndarray | Sequence[Any], op: MPI.Op = MPI.SUM) -> ndarray:
    """Reduce an array, entry by entry, over the ranks."""
    result = np.array(values, dtype=np.float64)
    if comm.size > 1:
        comm.Allreduce(MPI.IN_PLACE, result, op)
    return result


def extremes(comm: MPI.Intracomm, values: ndarray) -> tuple[float, float]:
    """The least and the greatest value on any rank. A NaN counts as both infinities."""
    low = math.inf
    high = -math.inf
    if values.size:  # on few values, these are several times quicker than min and max
        low = float(values.item(values.argmin()))
        high = float(values.item(values.argmax()))
    if math.isnan(low):  # which MPI might drop
        low = -math.inf
        high = math.inf
    if comm.size == 1:
        return low, high
    negated, high = total(comm, [-low, high], MPI.MAX).tolist()
    return -negated, high


def anywhere(comm: MPI.Intracomm, condition: bool | np.bool_) -> bool:
    """Whether the condition holds on any rank."""
    return bool(comm.allreduce(bool(condition), MPI.LOR)) if comm.size > 1 else bool(condition)
