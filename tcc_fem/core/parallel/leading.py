"""One rank decides, and all ranks work. So no rank can take a branch of its own, whatever its rounding."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any, cast

from tcc_fem.errors import ConvergenceError, InputError

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


def led_by_root[Worker, T](comm: Intracomm, worker: Worker, job: Callable[[Worker], T]) -> T:
    """Run `job` on rank 0, and give every rank its result. Each method of `worker` that it calls runs on all ranks.

    Those methods must raise `InputError` and `ConvergenceError` on every rank or on none.
    """
    if comm.size == 1:
        return job(worker)
    if comm.rank == 0:
        try:
            result = job(cast(Worker, _Leader(comm, worker)))
        except (InputError, ConvergenceError) as error:
            comm.bcast((None, error))
            raise
        comm.bcast((None, result))
        return result
    while True:
        method, content = comm.bcast(None)
        if method is None and isinstance(content, Exception):
            raise content
        if method is None:
            return cast(T, content)
        with suppress(InputError, ConvergenceError):  # rank 0 decides what follows
            getattr(worker, method)(*content)


class _Leader:
    """Stands for the worker on rank 0, and passes each call on to the other ranks."""

    def __init__(self, comm: Intracomm, worker: object) -> None:
        self._comm = comm
        self._worker = worker

    def __getattr__(self, method: str) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            self._comm.bcast((method, arguments))
            return getattr(self._worker, method)(*arguments)

        return call
