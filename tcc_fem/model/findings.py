"""Warnings as they are found, for one joint, body or boundary at a time, and as they are read: one for each cause."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

_DETAILED = 4  # subjects of one warning that are given with their figures
_NAMED = 24  # and those that are named at all
_PAIRS = 8  # pairs of bodies that one warning names


@dataclass(frozen=True)
class Finding:
    """A reason to check one joint, body or boundary.

    Attributes:
        table: The case's table, such as "interfaces", "bodies" or "boundaries".
        name: The subject's name in that table.
        cause: A sentence or two with the remedy, the same for all findings of the kind.
        detail: This subject's own figures, such as "12 % of its heat".
        weight: What is at stake. It orders the findings of one cause.
        partner: The second body, in a finding about a pair. See `of_pair`.
    """

    table: str
    name: str
    cause: str
    detail: str = ""
    weight: float = 0.0
    partner: str | None = None

    @classmethod
    def of_pair(cls, first: str, second: str, detail: str, cause: str) -> "Finding":
        """A finding about two bodies, which reads `Bodies 'first' and 'second' detail cause`. Pairs are not sorted."""
        return cls("bodies", first, cause, detail, partner=second)

    @property
    def key(self) -> str:
        return f"{self.table}.{self.name}"


class _MergedWarning(str):
    """The text of a warning, with the findings that it was made from."""

    findings: list[Finding]


def merged(findings: Iterable[Finding | str]) -> list[str]:
    """One warning for each cause, in the order in which the causes first appear. A string stays as it is, once.

    Each reads `interfaces.seat (12 % of its heat) and interfaces.lid (3 % of its heat): cause`, heaviest first.
    """
    causes: dict[str, list[Finding]] = {}
    for each in dict.fromkeys(findings):
        if isinstance(each, str):
            causes.setdefault(each, [])
        else:
            causes.setdefault(each.cause, []).append(each)
    return [_warning(cause, found) if found else cause for cause, found in causes.items()]


def without(warnings: Iterable[str], is_unwanted: Callable[[Finding], bool]) -> list[str]:
    """Warnings that `merged` made, less some of their findings. The other subjects of each warning stay.

    >>> thin = merged([Finding("bodies", "glue", "it is thin."), Finding("bodies", "lid", "it is thin.")])
    >>> without(thin, lambda finding: finding.name == "glue")
    ['bodies.lid: it is thin.']
    """
    kept: list[Finding | str] = []
    for warning in warnings:
        if isinstance(warning, _MergedWarning):
            kept += [finding for finding in warning.findings if not is_unwanted(finding)]
        else:
            kept.append(warning)
    return merged(kept)


def _warning(cause: str, findings: list[Finding]) -> str:
    head = f"{_subjects(findings)}:" if findings[0].partner is None else _pairs(findings)
    warning = _MergedWarning(f"{head} {cause}")
    warning.findings = findings
    return warning


def gist(warning: str) -> tuple[frozenset[str], str]:
    """The subjects and the cause of a merged warning: what it has in common with that of another run."""
    head, _, cause = warning.partition(": ")
    subjects = re.findall(r"(?:^|, | and )((?:interfaces|bodies|boundaries)\.[^\s,]+)", head)
    return (frozenset(subjects), cause) if subjects else (frozenset(), warning)


def _pairs(findings: list[Finding]) -> str:
    pairs = [f"'{each.name}' and '{each.partner}' {each.detail}" for each in findings]
    if len(pairs) > _PAIRS + 1:
        pairs[_PAIRS:] = [f"so do {len(pairs) - _PAIRS} more pairs"]
    comma = "," if len(pairs) > 1 else ""
    return f"Bodies {'; '.join(pairs)}{comma}"


def _subjects(findings: list[Finding]) -> str:
    details: dict[str, list[str]] = {}
    # Weights that differ only by rounding must not order the list, which would then change with the ranks.
    for each in sorted(findings, key=lambda each: -float(f"{each.weight:.3g}")):
        known = details.setdefault(each.key, [])
        if each.detail and each.detail not in known:
            known.append(each.detail)
    names = [
        f"{key} ({'; '.join(figures)})" if figures and place < _DETAILED else key
        for place, (key, figures) in enumerate(details.items())
    ]
    if len(names) > _NAMED + 1:
        names[_NAMED:] = [f"{len(names) - _NAMED} more"]
    return listed(names)


def listed(names: Sequence[str]) -> str:
    """As in "a, b and c"."""
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last
