"""Show the phases of a command that takes a while: one line redrawn on a terminal, and now and then a line in a log."""

import os
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from tcc_fem.cli import console
from tcc_fem.progress import Phase, open_phases

_TICK = 0.25  # s
_TERMINAL_DELAY = 1.0  # s; a quicker command shows nothing
_LOG_DELAY = 3.0  # s; likewise, and the least time between a log's lines
_LONGEST_SILENCE = 300.0  # s


class Ticker:
    """Decides when a line is due, and words it. Times are those of `time.monotonic`.

    Args:
        start: When the command began.
        is_terminal: Whether the line is redrawn.
    """

    def __init__(self, start: float, *, is_terminal: bool) -> None:
        self._start = start
        self._is_terminal = is_terminal
        self._last = start
        self._shown: Phase | None = None

    def line(self, now: float, phases: Sequence[Phase]) -> str | None:
        """The line for these open phases, or None if none is due."""
        outermost = phases[0] if phases else Phase("Working", start=self._start)
        if self._is_terminal:
            is_due = now - self._start >= _TERMINAL_DELAY
        elif self._shown is None or self._shown.label != outermost.label:
            is_due = now - self._last >= _LOG_DELAY
        else:  # ever more rarely, so that a day's log stays short
            is_due = now - self._last >= min(max(_LOG_DELAY, (self._last - outermost.start) / 4), _LONGEST_SILENCE)
        if not is_due:
            return None
        self._last = now
        self._shown = outermost
        words = " > ".join(each.words for each in phases or [outermost])
        fraction = outermost.fraction
        if fraction is not None and 0.02 < fraction < 1:
            words += f"; about {_duration((now - outermost.start) * (1 - fraction) / fraction)} left"
        return f"[{_duration(now - self._start)}] {words}"


def _duration(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 600 else f"{seconds / 60:.0f} min"


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show the open phases on standard error, from a thread, so that the line also moves while Gmsh or gcc works."""
    is_terminal = sys.stderr is not None and sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    ticker = Ticker(time.monotonic(), is_terminal=is_terminal)
    finished = threading.Event()

    def tick() -> None:
        while not finished.wait(_TICK):
            if line := ticker.line(time.monotonic(), open_phases()):
                (console.redraw if is_terminal else console.note)(line)

    thread = threading.Thread(target=tick, name="progress", daemon=True)
    with suppress(RuntimeError):  # a limit on threads must not stop the run
        thread.start()
    try:
        yield
    finally:
        finished.set()
        if thread.is_alive():
            thread.join()
        console.erase()
