"""What the commands print. Every function may be called on all ranks: only rank 0 speaks.

Results (`say`, `print_tables`, `print_json`) go to standard output. Warnings, notes and progress go to standard
error. Under `--json` the text results are dropped, so a command may call both kinds.
"""

from __future__ import annotations

import io
import os
import re
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field
from typing import Any, TextIO

from tcc_fem.errors import OUR_FAULT
from tcc_fem.io.formatting import to_json
from tcc_fem.report.tables import ResultTable

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")  # a name from a file must not drive the terminal


@dataclass
class _State:
    json: bool = False
    root: bool = True
    out: TextIO | None = None
    progress_shown: bool = False
    warned: set[str] = field(default_factory=set)


_state = _State()
_writing = threading.RLock()  # progress comes from another thread


def say(text: str = "") -> None:
    """Print a line of results."""
    if _state.root and not _state.json:
        _write(_state.out or sys.stdout, _CONTROL.sub("?", text) + "\n")


def print_json(document: Any) -> None:
    """Print the command's one JSON document. NumPy values and paths are converted; NaN and infinity become null."""
    if _state.root:
        _write(_state.out or sys.stdout, to_json(document) + "\n")


def print_tables(*tables: ResultTable) -> None:
    """Print each table that has rows, with its title, and then its notes. A blank line follows each."""
    for table in tables:
        if table.rows:
            title = f"{table.title}\n" if table.title else ""
            say(f"{title}{table.text()}\n")
        if table.notes:
            say("\n".join(table.notes) + "\n")


def format_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Plain cells as aligned columns. A line break in a heading comes before the unit."""
    return ResultTable.of_cells(header, rows).text()


def warn(*messages: str) -> None:
    """Print warnings, each once however often it is given."""
    for message in messages:
        if message not in _state.warned:
            _state.warned.add(message)
            note(f"warning: {message}")


def _show_warning(
    message: Warning | str, category: type[Warning], filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    """NumPy's words, such as "overflow encountered in exp", tell a user nothing; say once what they mean."""
    if not issubclass(category, RuntimeWarning):
        return warn(str(message))
    if os.environ.get("TCC_FEM_TRACEBACK"):
        note(f"{filename}:{lineno}: {message}")
    warn(f"a step of the calculation lost its precision, so check the results. {OUR_FAULT}")


def note(text: str) -> None:
    """Print a remark that is not a result."""
    if _state.root:
        fail(text)


def fail(message: str) -> None:
    """Print to standard error from whichever rank calls."""
    _write(sys.stderr, _CONTROL.sub("?", message) + "\n")


def redraw(line: str) -> None:
    """Show a line on the terminal, until anything else is printed."""
    width = 0
    with suppress(OSError):
        width = os.get_terminal_size(sys.stderr.fileno()).columns
    with _writing:
        _write(sys.stderr, _CONTROL.sub("?", line)[: (width or 80) - 1])  # one that wrapped could not be erased
        _state.progress_shown = True


def erase() -> None:
    """Take away the line of `redraw`."""
    with _writing:
        if _state.progress_shown:
            _state.progress_shown = False
            _send(sys.stderr, "\r\x1b[K")


def _write(stream: TextIO, text: str) -> None:
    with _writing:
        erase()
        _send(stream, text)


def _send(stream: TextIO, text: str) -> None:
    try:
        stream.write(text)
        stream.flush()
    except OSError as error:
        # Drop what is left, or Python complains of it at exit.
        null = os.open(os.devnull, os.O_WRONLY)
        os.dup2(null, stream.fileno())
        os.close(null)
        # A reader that has seen enough, such as `head`, must not stop the results from being written.
        if not isinstance(error, BrokenPipeError) and stream is not sys.stderr:
            raise OSError(error.errno, error.strerror, "standard output") from None


@contextmanager
def session(*, json: bool, root: bool, restore: bool = True) -> Iterator[None]:
    """Own the output for the length of a command.

    Args:
        json: Keep standard output for the JSON document; anything else that is printed goes to standard error.
        root: Whether this rank speaks.
        restore: Give standard output back afterwards. A process that is about to end keeps it, because C libraries
            also print at exit.
    """
    global _state
    before = _state
    _state = _State(json=json, root=root, out=sys.stdout)
    if not restore and isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # µ and ° on an ASCII terminal
    with ExitStack() as stack:
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = _show_warning
        if json:
            stack.enter_context(_reserve_output(restore))
            stack.enter_context(redirect_stdout(sys.stderr))
        if not root:
            stack.enter_context(redirect_stdout(io.StringIO()))
        try:
            yield
        finally:
            with suppress(OSError):
                _write(sys.stdout, "")
            _state = before


@contextmanager
def _reserve_output(restore: bool) -> Iterator[None]:
    """Point file descriptor 1 at standard error, and keep the real one for ourselves."""
    sys.stdout.flush()
    with open(os.dup(1), "w", encoding="utf-8") as real:
        with suppress(OSError, ValueError):  # a caller's own stream may have no descriptor
            if sys.stdout.fileno() == 1:
                _state.out = real
        os.dup2(2, 1)
        try:
            yield
        finally:
            if restore:
                import ctypes

                ctypes.CDLL(None).fflush(None)
                os.dup2(real.fileno(), 1)
