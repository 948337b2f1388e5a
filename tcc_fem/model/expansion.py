"""A case's patterns written out: a table for each body, bolt and joint of the mesh."""

from collections.abc import Mapping, Sequence

from tcc_fem.errors import suggest
from tcc_fem.model.bodies import Bolt
from tcc_fem.model.case import Case
from tcc_fem.model.interfaces import Interface
from tcc_fem.model.patterns import closest, is_pattern, matching
from tcc_fem.model.record import Key

type Pair = tuple[str, str]

_TIE = "Lengthen the one that is meant, or give {} a table of its own."


def with_bodies(case: Case, groups: Mapping[str, int]) -> Case:
    """The case with a table for each body and bolt that a pattern names.

    Args:
        case: The case as it is written.
        groups: The number of each of the mesh's cell groups, by name.
    """
    patterns = [name for name in case.bodies if is_pattern(name) and name not in groups]
    for pattern in patterns:
        _matches(case, ("bodies", pattern), pattern, list(groups))
    members: dict[str, list[str]] = {pattern: [] for pattern in patterns}
    for name, number in groups.items():
        if name in case.bodies or str(number) in case.bodies:
            continue
        found = closest(name, patterns)
        if len(found) > 1:
            message = f"it and '{found[0]}' match '{name}' equally well. " + _TIE.format("that body")
            raise case.error(("bodies", found[1]), message)
        if found:
            members[found[0]].append(name)
    bodies = {name: body for table, body in case.bodies.items() for name in members.get(table, [table])}
    bolts = _bolts(case, list(bodies))
    return case if not patterns and bolts == case.bolts else case.replace(bodies=bodies, bolts=bolts)


def _matches(case: Case, key: Key, pattern: str, bodies: Sequence[str]) -> list[str]:
    if found := matching(pattern, bodies):
        return found
    raise case.error(key, f"'{pattern}' matches no body. {suggest(pattern, bodies)}")


def _bolts(case: Case, bodies: Sequence[str]) -> dict[str, Bolt]:
    """A pattern's bolts are named after their bodies, or `table.body` if the table has a name of its own."""
    targets = {name: bolt.body or name for name, bolt in case.bolts.items()}
    bolts = {}
    for name, bolt in case.bolts.items():
        target = targets[name]
        if target in bodies or not is_pattern(target):
            bolts[name] = bolt if bolt.body else bolt.replace(body=target)
            continue
        for body in _matches(case, ("bolts", name), target, bodies):
            winners = closest(body, set(targets.values()))
            tables = [table for table, each in targets.items() if each in winners]
            if name not in tables:
                continue
            if len(tables) > 1:
                message = f"it and '{tables[0]}' match '{body}' equally well. " + _TIE.format("that bolt")
                raise case.error(("bolts", tables[1]), message)
            own = body if is_pattern(name) else f"{name}.{body}"
            if own in case.bolts:
                raise case.error(("bolts", own), f"'{name}' gives this name to the bolt of '{body}'. Rename it.")
            bolts[own] = bolt.replace(body=body)
    return bolts


def open_interfaces(case: Case) -> dict[str, Interface]:
    """The interfaces whose `between` has a pattern. The case's bodies must have been written out."""
    return {
        name: interface
        for name, interface in case.interfaces.items()
        if any(is_pattern(side) and side not in case.bodies for side in interface.between)
    }


def with_joints(case: Case, touching: Mapping[float, Sequence[Pair]]) -> Case:
    """The case with an interface `table.a-b` for each touching pair that a pattern names.

    Args:
        case: The case, with its bodies written out.
        touching: The pairs of bodies that lie within each `max_gap` of the patterns, which is 0 by default.
    """
    tables = open_interfaces(case)
    if not tables:
        return case
    named = {frozenset(each.between) for name, each in case.interfaces.items() if name not in tables}
    claims = {name: _claims(case, name, touching[table.max_gap or 0.0]) for name, table in tables.items()}
    scores = {name: _score(case, table) for name, table in tables.items()}
    interfaces = {}
    members: dict[str, list[str]] = {name: [] for name in tables}
    for name, table in case.interfaces.items():
        if name not in tables:
            interfaces[name] = table
            continue
        for pair, (first, second) in claims[name].items():
            rivals = [other for other in tables if other != name and pair in claims[other]]
            if pair in named or any(scores[other] > scores[name] for other in rivals):
                continue
            if tied := [other for other in rivals if scores[other] == scores[name]]:
                message = f"it and '{name}' match '{first}' and '{second}' equally well. " + _TIE.format("that pair")
                raise case.error(("interfaces", tied[0], "between"), message)
            own = f"{name}.{first}-{second}"
            if own in case.interfaces or own in interfaces:
                raise case.error(("interfaces", name), f"two joints would be named '{own}'. Rename a table or a body.")
            interfaces[own] = table.replace(between=(first, second))
            members[name].append(own)
    tied_joints = tuple(each for name in case.mechanics.tied for each in members.get(name, [name]))
    return case.replace(interfaces=interfaces, mechanics=case.mechanics.replace(tied=tied_joints))


def _claims(case: Case, name: str, touching: Sequence[Pair]) -> dict[frozenset[str], Pair]:
    """The touching pairs that an interface matches, each in the order of its `between`."""
    key = ("interfaces", name, "between")
    between = case.interfaces[name].between
    if case.interfaces[name].faces:
        raise case.error(("interfaces", name, "faces"), "they belong to one pair. Name its two bodies in 'between'.")
    firsts, seconds = (set(_matches(case, key, side, list(case.bodies))) for side in between)
    claims: dict[frozenset[str], Pair] = {}
    for pair in touching:
        for first, second in (pair, pair[::-1]):
            if first in firsts and second in seconds:
                claims.setdefault(frozenset(pair), (first, second))
    if not claims:
        raise case.error(
            key,
            f"no body that matches '{between[0]}' touches one that matches '{between[1]}'. `tcc-fem check` lists the "
            "pairs that touch. To pair faces across a gap in the mesh, give max_gap.",
        )
    return claims


def _score(case: Case, interface: Interface) -> tuple[int, int]:
    """More exact names win, and then longer patterns."""
    patterns = [side for side in interface.between if side not in case.bodies]
    return -len(patterns), sum(map(len, patterns))
