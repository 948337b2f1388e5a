"""The command's process: threads, signals, and ending together under MPI."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
import time
from array import array
from contextlib import suppress
from types import FrameType

from tcc_fem.cli import console, memory, quick_start

#: Makes a rank of MPICH that waits leave its core to the others.
SHARING_CORES = {"MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1", "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "50"}
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS")
_M_TRIM_THRESHOLD = -1  # from malloc.h
_M_MMAP_MAX = -4
_HEAP = 2**31  # bytes; beyond them, only NumPy asks for huge pages
_PATIENCE = 3.0  # seconds for which a rank that failed waits for the others before it aborts them
_REMINDER = 0.02  # seconds after which a Ctrl-C that had no effect is raised again
_interrupted = False


def prepare() -> None:
    """Set the process up. This must come before NumPy and PETSc are loaded."""
    # Ranks are the parallelism: BLAS threads only slow the start and fight with other ranks.
    if not any(name in os.environ for name in _THREAD_VARIABLES):
        os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    # MPICH's ranks spin while they wait, which starves the others where there are more ranks than cores.
    if int(os.environ.get("MPI_LOCALNRANKS", 1)) > _usable_cores():
        for name, value in SHARING_CORES.items():
            os.environ.setdefault(name, value)
    # PETSc would print a crash report for a closed pipe or a polite kill.
    os.environ["PETSC_OPTIONS"] = f"-no_signal_handler {os.environ.get('PETSC_OPTIONS', '')}".strip()
    _find_a_home()
    quick_start.hasten()
    gc.set_threshold(200_000)  # by default it searches the libraries' objects again and again while they load
    atexit.register(gc.freeze)  # nor need it at the end
    if os.environ.get("TCC_FEM_HEAP_TUNING") != "0":
        _tune_heap()
    del sys.argv[1:]  # PETSc, Gmsh and DOLFINx's logger would take our options for theirs
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)


def _usable_cores() -> int:
    """Those on which this machine's ranks may run. A launcher may have bound each of its children to a few."""
    if not hasattr(os, "sched_getaffinity"):
        return os.cpu_count() or 1
    cores = os.sched_getaffinity(0)
    with suppress(OSError), open(f"/proc/{os.getppid()}/task/{os.getppid()}/children") as file:
        for sibling in file.read().split():
            cores |= os.sched_getaffinity(int(sibling))
    return len(cores)


def _find_a_home() -> None:
    """A container's user may have none, and DOLFINx then fails to load."""
    if os.path.expanduser("~") == "~":
        from tcc_fem.core.cache import temporary_home

        os.environ["HOME"] = str(temporary_home())


def _tune_heap() -> None:
    """Have glibc reuse large blocks, and take them in huge pages. Fresh small pages are slow to get."""
    import ctypes
    import mmap

    libc = ctypes.CDLL(None)
    if not hasattr(libc, "mallopt"):
        return
    libc.mallopt.argtypes = [ctypes.c_int, ctypes.c_int]
    libc.malloc.argtypes = [ctypes.c_size_t]
    libc.malloc.restype = ctypes.c_void_p
    libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
    libc.free.argtypes = [ctypes.c_void_p]
    libc.free.restype = None
    if not (libc.mallopt(_M_MMAP_MAX, 0) and libc.mallopt(_M_TRIM_THRESHOLD, -1)):
        return
    # The advice holds only for addresses that the heap has already. They cost nothing, unless a limit counts them.
    if memory.limit() is not None or not _may_overcommit():
        return
    if start := libc.malloc(_HEAP):
        libc.madvise(start - start % mmap.PAGESIZE, _HEAP, mmap.MADV_HUGEPAGE)
        libc.free(start)


def _may_overcommit() -> bool:
    try:
        with open("/proc/sys/vm/overcommit_memory") as file:
            return file.read().strip() != "2"
    except OSError:
        return False


def _interrupt(number: int, frame: FrameType | None) -> None:
    global _interrupted
    _interrupted = True
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a second Ctrl-C does not wait for the tidying
    # Compiled code and finalisers may drop the exception, so it is raised again until the command has ended.
    sys.unraisablehook = lambda _: None
    signal.signal(signal.SIGALRM, _interrupt_again)
    signal.setitimer(signal.ITIMER_REAL, _REMINDER, _REMINDER)
    raise KeyboardInterrupt


def _interrupt_again(number: int, frame: FrameType | None) -> None:
    is_tidying = sys.exception() is not None
    if not is_tidying:
        raise KeyboardInterrupt


def stop_interrupting() -> None:
    """Say that the command has ended, so that a Ctrl-C has had its effect."""
    if _interrupted:
        signal.setitimer(signal.ITIMER_REAL, 0)


def was_interrupted() -> bool:
    """Whether Ctrl-C was pressed; a library may have turned it into an error of its own."""
    return _interrupted


def _under_launcher() -> bool:
    sizes = [os.environ[name] for name in ("PMI_SIZE", "OMPI_COMM_WORLD_SIZE") if name in os.environ]
    return sizes[0] != "1" if sizes else any(name in os.environ for name in ("PMIX_RANK", "PMI_RANK", "PMI_ID"))


def _let_launcher_read() -> None:
    """Wait until the launcher has taken what is in the pipe of standard error, which an abort would lose."""
    import fcntl
    import termios

    unread = array("i", [1])
    deadline = time.monotonic() + _PATIENCE
    with suppress(OSError):
        while unread[0] and not os.isatty(2) and time.monotonic() < deadline:
            time.sleep(0.001)
            fcntl.ioctl(2, termios.FIONREAD, unread)
    time.sleep(0.1)  # for it to pass the message on


class Ranks:
    """The ranks that run this command. MPI is loaded only under a launcher such as mpiexec."""

    def __init__(self) -> None:
        self.rank = 0
        self.size = 1
        if _under_launcher() or "mpi4py.MPI" in sys.modules:
            from mpi4py import MPI

            self.rank = MPI.COMM_WORLD.rank
            self.size = MPI.COMM_WORLD.size
            if self.size > 1:
                # A communicator of our own, so that the last message cannot be taken for part of the solve.
                self._comm = MPI.COMM_WORLD.Dup()

    def finish(self, status: int, message: str) -> int:
        """Print the first failure once, and return its status on every rank.

        If the other ranks never arrive, they are waiting for this one inside a collective call, and are aborted.
        """
        if self.size == 1:
            if status:
                console.fail(message)
            return status
        mine = array("i", [status])
        statuses = array("i", [0] * self.size)
        request = self._comm.Iallgather(mine, statuses)
        # Later ranks wait longer, so that one of them speaks.
        deadline = time.monotonic() + _PATIENCE + min(0.3 * self.rank, _PATIENCE)
        while not request.Test():
            if status and time.monotonic() > deadline:
                self._abort(status, message)
            time.sleep(0.001)
        first = next((rank for rank, each in enumerate(statuses) if each), 0)
        if status and first == self.rank:
            console.fail(message)
        self._comm.Free()
        return statuses[first]

    def _abort(self, status: int, message: str) -> None:
        from mpi4py import MPI

        console.fail(message)
        memory.end_is_explained()
        _let_launcher_read()
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # MPI's own notice would bury ours
        MPI.COMM_WORLD.Abort(status)
