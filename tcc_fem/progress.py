"""What a run is doing now. Any layer says so here, and a command shows it.

Naming a phase prints nothing, costs a few microseconds and is not collective, so it may be done anywhere.

    >>> with phase("Fitting") as report:
    ...     report(0.25, "trial 2")
    ...     print(open_phases()[-1].words)
    Fitting 25% (trial 2)
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(eq=False)
class Phase:
    """A part of a run. Calling it says how far it has come, so it serves as any function's `progress`.

    Attributes:
        label: What is being done, such as "Meshing".
        fraction: The share that is done, if that is known.
        detail: A few more words, such as "pass 3".
        start: When it began, by `time.monotonic`.
    """

    label: str
    fraction: float | None = None
    detail: str = ""
    start: float = field(default_factory=time.monotonic)

    def __call__(self, fraction: float | None, detail: str = "") -> None:
        self.fraction = fraction
        self.detail = detail

    @property
    def words(self) -> str:
        """The label, with how far it has come."""
        fraction = self.fraction
        share = "" if fraction is None else f" {fraction:.0%}"
        return self.label + share + (f" ({self.detail})" if self.detail else "")


_open: list[Phase] = []


@contextmanager
def phase(label: str) -> Iterator[Phase]:
    """Name what a block does, or as a decorator what a function does. Phases may lie within each other."""
    current = Phase(label)
    _open.append(current)
    try:
        yield current
    finally:
        _open.remove(current)


def tell(detail: str) -> None:
    """Say in a few words how far the innermost phase has come."""
    for innermost in _open[-1:]:
        innermost.detail = detail


def open_phases() -> list[Phase]:
    """The phases in hand, the outermost first."""
    return list(_open)
