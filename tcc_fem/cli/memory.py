"""Saying that memory ran out. Under a limit such as `ulimit -v`, libraries fail in many ways that do not say so."""

import errno
import os
import resource
import signal
import sys
from collections.abc import Callable
from contextlib import suppress

_PETSC_OUT_OF_MEMORY = 55
#: How the system's loader and Python's threads report it.
_FOREIGN_MESSAGES = ("failed to map segment", "cannot map zero-fill", "annot allocate memory", "can't start new thread")
_CRASHES = {signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS}
_PASSED_ON = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGUSR1, signal.SIGUSR2}
_PR_SET_PDEATHSIG = 1  # from linux/prctl.h
_to_parent: list[int] = []


def limit() -> int | None:
    """The bytes that this process may take, if it has a limit."""
    limits = [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min((each for each in limits if each != resource.RLIM_INFINITY), default=None)


def has_run_out(error: BaseException | None) -> bool:
    """Whether this error, or one that led to it, was for lack of memory."""
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "ierr", None) == _PETSC_OUT_OF_MEMORY:
            return True
        if isinstance(error, OSError) and error.errno == errno.ENOMEM:
            return True
        is_foreign = limit() and isinstance(error, ImportError | OSError | RuntimeError)
        if is_foreign and any(text in str(error) for text in _FOREIGN_MESSAGES):
            return True
        # A reader may refuse a text that exhausts a parser, and that stays bad input.
        hidden = None if isinstance(error.__context__, MemoryError) else error.__context__
        error = error.__cause__ or hidden
    return False


def remedy() -> str:
    """What to do about it."""
    allowed = limit()
    if allowed is None:
        return "Use a coarser mesh, or more machines through mpiexec."
    return (
        f"This process is limited to {allowed / 1e6:.0f} MB, and the libraries alone take about 900 MB of addresses. "
        "Raise the limit (ulimit -v, or the scheduler's), or use a coarser mesh."
    )


def run_watched(command: Callable[[], int]) -> int:
    """Run a command and return its status. Under a limit it runs in a child, so that a crash can be explained."""
    if limit() is None or sys.platform != "linux":
        return command()
    heard, tell = os.pipe()
    awaited = {*_PASSED_ON, signal.SIGCHLD}
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
    child = os.fork()
    if child == 0:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        _end_with_parent()
        _to_parent.append(tell)
        status = command()
        end_is_explained()
        return status

    ended = ending = 0
    while not ended:
        received = signal.sigwaitinfo(awaited)
        if received.si_signo != signal.SIGCHLD and received.si_pid:  # the terminal's signals reach both of us
            os.kill(child, received.si_signo)
        ended, ending = os.waitpid(child, os.WNOHANG)
    status = os.waitstatus_to_exitcode(ending)
    if status < 0 and -status not in _CRASHES:
        return 128 - status  # as a shell reports a kill
    os.set_blocking(heard, False)
    with suppress(BlockingIOError):
        if os.read(heard, 4) and status >= 0:
            return status
    print(f"error: Out of memory, most likely: a library stopped the run. {remedy()}", file=sys.stderr)
    return 1


def end_is_explained() -> None:
    """Tell a watching parent that the command has spoken for itself."""
    for pipe in _to_parent:
        os.write(pipe, b"done")


def _end_with_parent() -> None:
    with suppress(ImportError, MemoryError, OSError):
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
