"""Errors shared between MPI ranks, so that no rank is left waiting for one that failed."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


@contextmanager
def shared_errors(comm: Intracomm) -> Iterator[None]:
    """Raise on every rank what the block raised on any. The block itself must not communicate."""
    if comm.size == 1:
        yield
        return
    error: Exception | None = None
    try:
        yield
    except Exception as caught:
        error = caught
    if not comm.allreduce(int(error is not None)):
        return
    first = next(each for each in comm.allgather(_portable(error)) if each is not None)
    raise error or first


def on_root[T](comm: Intracomm, job: Callable[[], T]) -> T:
    """Run `job` on rank 0, and give every rank its result or its error."""
    with shared_errors(comm):
        result = job() if comm.rank == 0 else None
    return result if comm.size == 1 else comm.bcast(result)  # type: ignore[return-value]


def _portable(error: Exception | None) -> Exception | None:
    import pickle

    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")
