"""The names of Gmsh's physical groups, and what they show to be missing from a file."""

from collections.abc import Collection, Mapping

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.groups import listing

Names = Mapping[tuple[int, int], str]  # by dimension and number
ANY_DIMENSION = -1  # format 2.0 gives a name's number alone


def group_names(names: Names, dim: int, numbers: Collection[int]) -> dict[int, str]:
    """The name of each physical group. One that has none is called by its number."""
    given = {number: names.get((dim, number)) or names.get((ANY_DIMENSION, number)) for number in numbers}
    taken = set(given.values())
    for number, name in given.items():
        if not name and str(number) in taken:
            raise InputError(f"one physical group is named '{number}', and another has that number. Name them both.")
    return {number: name or str(number) for number, name in given.items()}


def lost_groups(names: Names, dim: int, found: Mapping[int, Collection[int]]) -> list[str]:
    """Warnings of named groups that no element is in, given the numbers `found` in the dimensions `dim` and below."""
    kept = {(key[0], name) for key, name in names.items() if key[1] in found.get(key[0], ())}
    lost = [name for (own, _), name in names.items() if own >= dim - 1 and name and (own, name) not in kept]
    if not lost:
        return []
    if any(name.startswith("_part{") for name in names.values()):
        return ["Partitioning has replaced the file's groups. Save it unpartitioned: the solver divides it itself."]
    if not any(found.values()):
        return [
            f"The groups {listing(lost)} are lost: the file names them but puts no element in them, as format 2.2 "
            "does with Mesh.SaveAll. Bodies and faces have the numbers of Gmsh's entities, not of those groups. "
            "Save it from Gmsh as version 4.1, or without SaveAll."
        ]
    return [f"The physical group {listing(lost)} has no elements, so it is not in the model."]
