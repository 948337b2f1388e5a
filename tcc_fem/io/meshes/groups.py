"""From groups of cells that may overlap or leave gaps, to bodies that hold each cell exactly once."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.model.patterns import closest

UNGROUPED = "ungrouped"


def choose_bodies(
    groups: Mapping[str, np.ndarray],
    count: int,
    warnings: list[str],
    *,
    numbers: Mapping[str, int] | None = None,
    wanted: Collection[str] = (),
    preferred: Collection[str] = (),
) -> tuple[np.ndarray, dict[str, int]]:
    """Give each of `count` items (cells, or Gmsh volumes) to one body.

    Groups that the case names choose first, then those that the file prefers, then the rest; within each rank,
    smaller groups choose before the groups that contain them.

    Args:
        groups: The items of each group, with no repeats.
        count: How many items there are.
        warnings: Gets a line for each choice that the user did not make.
        numbers: The file's own number for each group, where it has one.
        wanted: Names or numbers of the case's bodies.
        preferred: Groups that the file itself treats as bodies.

    Returns:
        The tag of each item, and the tag of each body.
    """
    tag_of = number_groups([*groups, *([] if UNGROUPED in groups else [UNGROUPED])], numbers or {})

    named = [each for each in wanted if each != "*"]  # which prefers no group to another

    def rank(name: str) -> int:
        return (
            0
            if closest(name, named) or (name in (numbers or {}) and str(tag_of[name]) in wanted)
            else 2 - (name in preferred)
        )

    names = sorted((name for name in groups if len(groups[name])), key=lambda name: (rank(name), len(groups[name])))
    owner = np.full(count, -1, dtype=np.int32)
    held = np.zeros(len(names), dtype=np.int64)
    smaller = []
    for index, name in enumerate(names):
        items = groups[name]
        owners = owner[items]
        rivals, shared = np.unique(owners[owners >= 0], return_counts=True)
        free = items[owners < 0]
        if any(rank(names[rival]) < rank(name) for rival in rivals) and not (
            len(free) and (shared == held[rivals]).all()
        ):
            if not wanted and len(items) < held[rivals].max() and not name.startswith("_"):
                smaller.append(name)
            continue
        if len(rivals):
            listed = listing([names[rival] for rival in rivals])
            crossing = len(free) and (shared < held[rivals]).any()
            if rank(name) == 0 and (crossing or not len(free)):
                raise InputError(
                    f"the group '{name}' shares cells with {listed}, and a cell can be in only one body. "
                    "Name groups that do not overlap under [bodies], or mend the groups in the mesh."
                )
            if crossing:
                warnings.append(f"The group '{name}' is not used as a body, since it shares cells with {listed}.")
                continue
            warnings.append(
                f"The group '{name}' contains {listed}: the body '{name}' is only the rest of it."
                if len(free)
                else f"The group '{name}' is not used as a body, since all its cells are in {listed}."
            )
        owner[free] = index
        held[index] = len(free)
    if smaller:
        warnings.append(
            f"The file also has the cell group {listing(smaller)}. Name one under [bodies] to set it apart."
        )
    used = {name for name, items in zip(names, held, strict=True) if items}
    if (owner < 0).any():
        used.add(UNGROUPED)
        if names:
            warnings.append(f"Some cells are in no body's group. They form the body '{UNGROUPED}'.")
    tags = np.array([tag_of[name] for name in [*names, UNGROUPED]], dtype=np.int32)[owner]
    return tags, {name: tag for name, tag in tag_of.items() if name in used}


def number_groups(names: Iterable[str], known: Mapping[str, int]) -> dict[str, int]:
    """A different number for each name: its known one, or the next that is free."""
    numbers = {}
    taken = set()
    last = max([0, *(number for number in known.values() if number < 2**30)])
    for name in names:
        number = known.get(name)
        if number is None or number in taken or abs(number) >= 2**31:
            number = last = last + 1
        numbers[name] = number
        taken.add(number)
    return numbers


def listing(names: list[str]) -> str:
    """The first few names, quoted, for a message."""
    return ", ".join(f"'{name}'" for name in names[:6]) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
