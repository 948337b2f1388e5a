"""The three ways in which a run fails, and the warning that it gives when it is in doubt."""

from collections.abc import Iterable
from difflib import get_close_matches

from tcc_fem import __version__

OUR_FAULT = (
    f"This is a fault in tcc_fem {__version__}, not in your input. Please report it to the maintainers, with your "
    "input and the traceback (TCC_FEM_TRACEBACK=1 makes a command print it)."
)


class InputError(ValueError):
    """Bad input. The message names the cause and the remedy; commands exit with status 2."""

    #: The file whose name and key the message begins with, if it does.
    file: str | None = None


class PressureMappingError(InputError):
    """An imported pressure does not fit its interface's face. The message names the case and the key already."""


class LoadError(InputError):
    """A formula or a table has no value that is allowed. The message names the case and the key already."""


class NoHeatPathError(InputError):
    """A body has no path to a known temperature, and so no steady state."""


class ConvergenceError(RuntimeError):
    """No solution was found; commands exit with status 1."""


class InternalError(RuntimeError):
    """A fault of ours, on input that is sound; commands exit with status 70."""

    def __str__(self) -> str:
        return f"{super().__str__()} {OUR_FAULT}"


class ContactWarning(UserWarning):
    """A result was computed, but on grounds that the user should check."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or lists them."""
    names = sorted(choices)
    by_lower_case = {name.lower(): name for name in names}
    close = get_close_matches(word.lower(), by_lower_case, n=1)
    if close:
        return f"Did you mean '{by_lower_case[close[0]]}'?"
    if not names:
        return "There are none."
    return f"Choose from: {', '.join(names[:20])}{', …' if len(names) > 20 else ''}."


def shorten(text: str, length: int = 60) -> str:
    """User text made fit for a message: one printable line of bounded length."""
    line = "".join(character if character.isprintable() else " " for character in text[:length])
    return line + "…" if len(text) > length else line
