"""OpenCASCADE renumbers the faces, curves and points of what a script moves, and groups then lose them.

The script without its moves shows what the old numbers meant, since a move keeps the order of each boundary.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from tcc_fem.io.meshes.geometry.geo_guard import tokens_of
from tcc_fem.io.meshes.geometry.geo_saves import BEFORE_A_STATEMENT

type Key = tuple[int, int]  # the dimension and the number of an entity or of a physical group

KINDS = ("point", "curve", "surface", "volume")
_MOVES = {"Rotate", "Translate", "Dilate", "Symmetry", "Affine"}
_REPEATS = {"For", "Macro", "Function"}
# What these make depends on where the parts lie.
_RESHAPES = ("Boolean", "Coherence", "Extrude", "Fillet", "Chamfer", "Delete", "HealShapes", "Thru", "ThickSolid")
_LISTED = 6


@dataclass(frozen=True)
class Numbering:
    """The numbers of a model: of what bounds each entity, in order, and of what each physical group holds."""

    boundaries: dict[Key, list[int]]
    groups: dict[Key, set[int]]
    names: dict[Key, str]

    @classmethod
    def of(cls, model: Any) -> "Numbering":
        boundaries = {
            entity: [abs(number) for _, number in model.getBoundary([entity], combined=False, oriented=False)]
            for entity in model.getEntities()
        }
        groups = {
            group: set(map(int, model.getEntitiesForPhysicalGroup(*group))) for group in model.getPhysicalGroups()
        }
        return cls(boundaries, groups, {group: model.getPhysicalName(*group) for group in groups})

    def bodies(self) -> set[Key]:
        """The entities of the highest dimension, which keep their numbers in a move."""
        top = max((dim for dim, _ in self.boundaries), default=0)
        return {entity for entity in self.boundaries if entity[0] == top}


def without_moves(text: str) -> str | None:
    """The script without the statements that move parts in place. None if it has none, or may reshape what it moved."""
    tokens = tokens_of(text)
    words = [token[0] for token in tokens]
    moves = list(_moves(words))
    if not moves:
        return None
    first = min([moves[0][0], *(words.index(word) for word in _REPEATS if word in words)])
    if any(word.startswith(_RESHAPES) for word in words[first:]):
        return None
    kept = []
    position = 0
    for start, end in moves:
        kept.append(text[position : tokens[start].start()])
        position = tokens[end - 1].end()
    return "\n".join([*kept, text[position:]])


def restore_groups(model: Any, lost: Mapping[Key, set[int]], unmoved: Numbering) -> str | None:
    """Give the groups what they lost, and say so. If anything is in doubt, change nothing and return None.

    Args:
        model: Gmsh's model after the script.
        lost: The numbers that each group lists and the model does not have.
        unmoved: The numbering after the script without its moves, in which no group lost anything.
    """
    moved = Numbering.of(model)
    new = _new_numbers(unmoved, moved)
    if new is None:
        return None
    for group in {*lost, *unmoved.groups}:
        kept = moved.groups.get(group, set())
        if kept | lost.get(group, set()) != unmoved.groups.get(group):
            if group in lost:
                return None
            continue  # the script looks these up, as by In BoundingBox
        if any(new.get((group[0], number), number) != number for number in kept):
            return None  # the number is in use again, and so could mean either
    changes = sorted({(dim, number) for (dim, _), numbers in lost.items() for number in numbers})
    if not all(entity in new for entity in changes):
        return None
    for (dim, tag), numbers in lost.items():
        members = moved.groups.get((dim, tag), set()) | {new[dim, number] for number in numbers}
        model.removePhysicalGroups([(dim, tag)])
        model.addPhysicalGroup(dim, sorted(members), tag, unmoved.names[dim, tag])
    listed = ", ".join(f"{KINDS[dim]} {number} is now {new[dim, number]}" for dim, number in changes[:_LISTED])
    more = f", and {len(changes) - _LISTED} more" if len(changes) > _LISTED else ""
    return (
        f"OpenCASCADE renumbered what the script moves, and its physical groups were made to follow: {listed}{more}. "
        "Gmsh alone would leave those out: choose them by In BoundingBox."
    )


def _moves(words: list[str]) -> Iterator[tuple[int, int]]:
    """Where each statement such as `Rotate {…} {…}` starts and ends, unless it makes a copy."""
    end = 0
    for start, word in enumerate(words):
        if start < end or word not in _MOVES:
            continue
        middle = _after_braces(words, start + 1)
        end = _after_braces(words, middle)
        is_statement = start > 0 and words[start - 1] in BEFORE_A_STATEMENT
        if is_statement and end > middle and "Duplicata" not in words[start:end]:
            yield start, end


def _after_braces(words: list[str], start: int) -> int:
    """The place after the braces that open at `start`, or `start` if none do."""
    depth = 0
    for index in range(start, len(words)):
        depth += (words[index] == "{") - (words[index] == "}")
        if depth <= 0:
            return index + 1 if index > start else start
    return start


def _new_numbers(unmoved: Numbering, moved: Numbering) -> dict[Key, int] | None:
    """The new number of each body and of all that bounds it, or None unless they match one to one."""
    if unmoved.bodies() != moved.bodies():
        return None
    new = {body: body[1] for body in unmoved.bodies()}
    waiting = list(new)
    while waiting:
        dim, number = waiting.pop()
        before = unmoved.boundaries[dim, number]
        after = moved.boundaries[dim, new[dim, number]]
        if len(before) != len(after):
            return None
        for old, now in zip(before, after, strict=True):
            if (dim - 1, old) not in new:
                waiting.append((dim - 1, old))
            if new.setdefault((dim - 1, old), now) != now:
                return None
    return new if len({(dim, now) for (dim, _), now in new.items()}) == len(new) else None
