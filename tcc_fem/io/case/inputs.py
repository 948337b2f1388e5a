"""The physical inputs of a case as numbers in SI, by dotted key, and the case with other values of them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from tcc_fem import laws, model
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case.case import Case
from tcc_fem.io.case.document import plain
from tcc_fem.io.case.materials import SCALABLE
from tcc_fem.io.case.overrides import split_key
from tcc_fem.io.case.reading import Reading, reading_with
from tcc_fem.io.case.section import read_section
from tcc_fem.io.case.values import SCALE, Quantity
from tcc_fem.io.units import KINDS, parse_quantity
from tcc_fem.model.record import Key

_PHYSICAL = ("materials", "bodies", "boundaries", "interfaces", "enclosures", "bolts", "mechanics", "probes")
#: Keys that set the mesh, the pairing or the numerics. No result is a smooth function of them.
_OF_THE_MESH = {"select", "size", "zone", "sector", "max_gap", "symmetry", "tolerance"}
#: Keys that are inputs only when they are asked for by name: places, directions, and single entries of tables.
_ON_REQUEST = {"at", "axes", "axis", "origin", "range", "polynomial", "table", "hardness_curve", "outside"}
_ON_REQUEST |= {"pressures", "temperatures", "speeds", "clearances", "reference_pressure"}
_MECHANICAL = {"displacement", "force", "normal_pressure", "preload", "reference_temperature"}
_STORING = {"density", "specific_heat"}
_ELASTIC = {"youngs_modulus", "poisson_ratio"}
#: An input of any other kind that is zero stands for something that is not there.
_MAY_BE_ZERO = ("power", "heat flux", "heat source", "temperature difference")
_OF_MATERIALS = {
    "conductivity": Quantity("conductivity", positive=True),
    "density": Quantity("density", positive=True),
    "specific_heat": Quantity("specific heat", positive=True),
    "hardness": Quantity("hardness", positive=True),
    "youngs_modulus": Quantity("modulus", positive=True),
    "poisson_ratio": Quantity(low=-0.999, high=0.5),
    "expansion": Quantity("expansion"),
}


@dataclass(frozen=True)
class Input:
    """One number of a case.

    Attributes:
        parts: Its key, in parts.
        value: In SI units and kelvin.
        kind: Its kind of quantity, such as "conductance".
        low, high: The least and the greatest value that it may have.
        positive: Whether it must be above zero.
    """

    parts: Key
    value: float
    kind: str = "number"
    low: float = -math.inf
    high: float = math.inf
    positive: bool = False

    @property
    def key(self) -> str:
        """As it is written after --set."""
        text = ""
        for part in self.parts:
            if isinstance(part, int):
                text += f"[{part}]"
            else:
                text += f".{part}" if part.replace("-", "_").replace("_", "a").isalnum() else f'."{part}"'
        return text[1:]

    @property
    def unit(self) -> str:
        """Its SI unit."""
        return KINDS[self.kind].unit

    @property
    def is_temperature(self) -> bool:
        """Whether it is a temperature or a shift of one, of which a percentage means little."""
        return self.kind in ("temperature", "temperature difference")

    @property
    def size(self) -> float:
        """A change that would be large for it. It is never zero."""
        if self.is_temperature:
            return self.value / 10 if self.kind == "temperature" and self.value > 1 else 10.0
        if self.value:
            return abs(self.value)
        return 1.0 if self.kind == "number" else parse_quantity(KINDS[self.kind].example, self.kind)

    def written(self, value: float) -> float | str:
        """A value in SI as a case file has it."""
        return f"{float(value)!r} {self.unit}" if self.unit else float(value)


class Inputs:
    """The inputs of a case that was read from tables.

    A number is an input. So is the `scale` of a table, a history or a formula, the `offset` of one of temperatures,
    and each value of a built-in material.

    Args:
        case: As it is written.
        whole: The same with its patterns written out.

    Attributes:
        acting: Those that can change a result, by key.
    """

    def __init__(self, case: model.Case, whole: model.Case) -> None:
        if not isinstance(case, Case):
            raise InputError(f"{case.name} was not read from tables, so its inputs have no keys. Use Case.from_dict.")
        self._case = case
        found = {each.parts: each for each in _as_written(case)}
        needs = _needs_of_materials(whole)
        found |= {each.parts: each for name in needs for each in _built_in(case, name)}
        self._all = {each.key: each for each in found.values()}
        self.acting = {key: each for key, each in self._all.items() if _acts(each, whole, needs)}

    def add(self, extra: Input) -> None:
        """Know one more input by its key."""
        self._all[extra.key] = extra

    def __getitem__(self, key: str) -> Input:
        """The input with this key, from which a last `scale` or `offset` may be left out."""
        if found := self._exactly(key):
            return found
        parts = split_key(key)
        if parts[0] in ("mesh", "time", "solver") or _OF_THE_MESH & set(parts[2:]):
            raise self._case.error(key, "it sets the mesh or the numerics, so no result is smooth in it. Use a sweep.")
        hint = suggest(key, self.acting)
        raise self._case.error(
            key, f"the case has no such input. One that is left to its default must be added. {hint}"
        )

    def select(self, patterns: Sequence[str]) -> list[Input]:
        """The inputs with these keys, or under them. In a key, `*` stands for anything."""
        chosen: dict[str, Input] = {}
        for pattern in [patterns] if isinstance(patterns, str) else patterns:
            escaped = pattern.replace("[", "[[]")
            forms = (escaped, f"{escaped}.*", f"{escaped}[[]*")
            found = [each for key, each in self.acting.items() if any(fnmatchcase(key, form) for form in forms)]
            if not found or self._exactly(pattern):
                found = [self[pattern]]
            chosen |= {each.key: each for each in found}
        return list(chosen.values())

    def case_with(self, values: Mapping[str, float]) -> Case:
        """The case with these values in SI. Only the tables that hold them are read again."""
        case = self._case
        changed: dict[str, Any] = {}
        for key, value in values.items():
            each = self[key]
            top, name = str(each.parts[0]), each.parts[1]
            if name not in changed.setdefault(top, {}):
                changed[top][name] = plain(case.inputs.get(top, {}).get(name, {"base": name}))
            node = changed[top]
            for part in each.parts[1:-1]:
                node = node.setdefault(part, {}) if isinstance(node, dict) else node[part]
            node[each.parts[-1]] = each.written(value)
        if not changed:
            return case
        inputs = case.inputs | {top: case.inputs.get(top, {}) | tables for top, tables in changed.items()}
        wanted = {top: inputs[top] if top == "mechanics" else tables for top, tables in changed.items()}
        read, _ = read_section(type(case), wanted, folder=case.folder, name=case.name)
        tables = {top: getattr(case, top) | getattr(read, top) for top in changed if top != "mechanics"}
        return case.replace(inputs=inputs, mechanics=(read if "mechanics" in changed else case).mechanics, **tables)

    def _exactly(self, key: str) -> Input | None:
        own = Input(tuple(split_key(key)), 0.0).key
        return next((self._all[own + end] for end in ("", ".scale", ".offset") if own + end in self._all), None)


def _input(parts: Key, reader: Quantity, value: float) -> Input:
    is_positive = reader.positive or reader.kind == "temperature"
    return Input(
        parts, value, reader.kind, max(reader.low, 0.0) if is_positive else reader.low, reader.high, is_positive
    )


def _as_written(case: Case) -> Iterator[Input]:
    """The numbers in the case's own tables, and the scales and offsets of its curves."""
    numbers: dict[Key, tuple[Quantity, float]] = {}
    tables = {top: case.inputs[top] for top in _PHYSICAL if top in case.inputs}
    with reading_with(Reading(case.folder, numbers=numbers)):
        type(case).read(tables)
    for parts, (reader, value) in numbers.items():
        holder: Any = tables
        for part in parts[:-1]:
            holder = holder[part]
        if parts[-1] == "ra" and "Ra" in holder:
            parts = (*parts[:-1], "Ra")
        if _OF_THE_MESH.isdisjoint(parts[1 if parts[0] == "mechanics" else 2 :]):
            yield _input(parts, reader, value)


def _built_in(case: Case, name: str) -> Iterator[Input]:
    """The values that a material takes from the built-in ones."""
    solid = case.materials.get(name) or laws.material(name)
    table = case.inputs.get("materials", {}).get(name, {})
    for key, reader in _OF_MATERIALS.items() if isinstance(table, dict) else ():
        value = getattr(solid, key)
        if key in table or value is None:
            continue
        if isinstance(value, laws.Constant | laws.ConstantHardness):
            yield _input(("materials", name, key), reader, value.value)
        elif key in SCALABLE:
            yield _input(("materials", name, key, "scale"), SCALE, 1.0)
        else:
            yield _input(("materials", name, key), reader, value)


def _needs_of_materials(case: model.Case) -> dict[str, set[str]]:
    """The properties that the case may use of each material."""
    is_elastic = any(each.is_computed for each in case.interfaces.values())
    needs: dict[str, set[str]] = {}
    for body in case.bodies.values():
        own = needs.setdefault(body.material, {"conductivity"})
        own |= _STORING if case.time or body.moves else set()
        own |= {*_ELASTIC, "expansion"} if is_elastic else set()
    for table in case.interfaces.values():
        names = [case.bodies[side].material for side in table.between]
        of_layers = [layer.material for layer in table.layers if isinstance(layer.material, str)]
        for name in names + of_layers:
            own = needs.setdefault(name, {"conductivity"})
            own |= {*_ELASTIC, "hardness"} if table.surfaces or name in of_layers else set()
            own |= _STORING if table.sliding else set()
            own |= {"resistivity"} if table.contact and table.contact.ballistic else set()
    return needs


def _acts(each: Input, case: model.Case, needs: Mapping[str, set[str]]) -> bool:
    """Whether an input is one that the results depend on, as far as the kind of case tells."""
    top, name, *rest = each.parts
    keys = [name] if top == "mechanics" else rest
    if not _ON_REQUEST.isdisjoint(keys) or (each.value == 0 and each.kind not in _MAY_BE_ZERO):
        return False
    if top == "materials":
        return keys[0] in needs.get(str(name), ())
    if keys[0] == "initial_temperature":
        return case.time is not None and case.time.period is None
    return keys[0] not in _MECHANICAL or any(table.is_computed for table in case.interfaces.values())
