"""Names with wildcards, and which of several is the closest match."""

import math
import re
from collections.abc import Collection, Iterable
from fnmatch import fnmatchcase

_CHOICE = re.compile(r"\{([^{}]*)\}")


def is_pattern(name: str) -> bool:
    """Whether a name has wildcards: `*` for any text, `?` for one character, `[1-4]`, or `{left,right}`."""
    return any(sign in name for sign in "*?[{")


def _fits(name: str, pattern: str) -> bool:
    choice = _CHOICE.search(pattern)
    if choice is None:
        return fnmatchcase(name, pattern)
    start = pattern[: choice.start()]
    end = pattern[choice.end() :]
    words = [word for word in choice[1].split(",") if fnmatchcase(name, f"{start}{word}*")]
    return any(_fits(name, start + word + end) for word in words)


def matching(name: str, known: Iterable[str]) -> list[str]:
    """The known name that is this one, or else those that it matches as a pattern."""
    known = list(known)
    return [name] if name in known else [each for each in known if _fits(each, name)]


def closeness(pattern: str, name: str) -> float:
    """Infinite for the name itself, the length of a pattern that matches it, and otherwise zero."""
    if pattern == name:
        return math.inf
    return len(pattern) if is_pattern(pattern) and _fits(name, pattern) else 0


def closest(name: str, patterns: Collection[str]) -> list[str]:
    """The name itself if it is there, or else the longest patterns that match it. Several are a tie.

    >>> closest("bolt_1", ["*", "bolt_*", "washer_*"])
    ['bolt_*']
    """
    if name in patterns:
        return [name]
    scores = {pattern: closeness(pattern, name) for pattern in patterns}
    best = max(scores.values(), default=0)
    return [pattern for pattern, score in scores.items() if score == best > 0]
