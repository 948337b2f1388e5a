"""What to show first of a solve, and which of its many like parts can stand for the others."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_FEW = 12  # so many rows are shown as they are
_SAME_SIZE = 0.05  # coarse meshes of one round face differ by a few per cent


@dataclass(frozen=True)
class Groups:
    """Names in groups of like parts, the most notable first.

    Attributes:
        members: By the name of each group's first, all of its names.
    """

    members: Mapping[str, list[str]]

    @classmethod
    def of(cls, ranks: Mapping[str, float], sizes: Mapping[str, float]) -> Groups:
        """Order the names by falling rank. Of many, those of one size that differ only in their numbers are alike."""
        members: dict[str, list[str]] = {}
        firsts: dict[str, list[str]] = {}
        for name in sorted(ranks, key=lambda name: -ranks[name]):
            known = firsts.setdefault(_pattern(name) if len(ranks) > _FEW else name, [])
            first = next((each for each in known if abs(sizes[name] - sizes[each]) <= _SAME_SIZE * sizes[each]), name)
            if first == name:
                known.append(name)
            members.setdefault(first, []).append(name)
        return cls(members)

    @classmethod
    def of_bodies(cls, summary: Mapping[str, Any]) -> Groups:
        """The hottest first. Rounding keeps equal ones in the case's order."""
        bodies = summary["bodies"]
        hottest = {name: body.get("peak_temperature", body["max_temperature"]) for name, body in bodies.items()}
        ranks = {name: float(f"{T:.7g}") for name, T in hottest.items()}
        return cls.of(ranks, {name: body["volume"] for name, body in bodies.items()})

    @classmethod
    def of_joints(cls, summary: Mapping[str, Any]) -> Groups:
        """Those that pass the most heat first, at the moment that matters."""
        joints = moment_of(summary)["interfaces"]
        ranks = {name: float(f"{max(map(abs, joint['heat_into'])):.3g}") for name, joint in joints.items()}
        return cls.of(ranks, {name: joint["area"] for name, joint in joints.items()})

    @property
    def is_folded(self) -> bool:
        """Whether any group has more than one member."""
        return any(len(names) > 1 for names in self.members.values())

    def label(self, first: str) -> str:
        """The name of a group's first, with the size of the group."""
        count = len(self.members[first])
        return f"{first} (of {count})" if count > 1 else first

    def firsts[T](self, entries: Mapping[str, T]) -> dict[str, T]:
        """The entry of each group's first, by its label."""
        return {self.label(first): entries[first] for first in self.members if first in entries}

    def every[T](self, entries: Mapping[str, T]) -> dict[str, T]:
        """All the entries, group by group."""
        return {name: entries[name] for names in self.members.values() for name in names if name in entries}

    def named(self) -> dict[str, list[str]]:
        """The groups, each by a name for all of it."""
        groups: dict[str, list[str]] = {}
        for first, names in self.members.items():
            label = f"{_pattern(first)} ({len(names)})" if len(names) > 1 else first
            if label in groups:  # another size, of the same pattern and count
                label = f"{first} and {len(names) - 1} like it"
            groups[label] = names
        return groups

    def sums(self, values: Mapping[str, float]) -> dict[str, float]:
        """The sum over each group, by its name."""
        return {label: sum(values.get(name, 0.0) for name in names) for label, names in self.named().items()}


def moment_of(summary: Mapping[str, Any]) -> Mapping[str, Any]:
    """The state that matters most: a transient's peak, or else the last."""
    state: Mapping[str, Any] = summary.get("at_peak", summary)
    return state


def _pattern(name: str) -> str:
    return re.sub(r"\d+", "*", name)
