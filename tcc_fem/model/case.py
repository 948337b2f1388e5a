"""The whole problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from tcc_fem import laws
from tcc_fem.errors import InputError
from tcc_fem.model.bodies import Body, Bolt, Probe
from tcc_fem.model.boundaries import Boundary
from tcc_fem.model.enclosures import Enclosure
from tcc_fem.model.history import History
from tcc_fem.model.interfaces import Interface
from tcc_fem.model.load import Load
from tcc_fem.model.patterns import closeness, closest, is_pattern
from tcc_fem.model.record import Key, Record, dotted, loads_in
from tcc_fem.model.settings import MechanicsSettings, MeshSettings, OutputSettings, SolverSettings, TimeSettings


@dataclass(frozen=True, kw_only=True)
class Described(Record):
    """Something that a user described, and that can name the description in its errors.

    Attributes:
        name: The file as it was given, or a name for what was built in Python. It starts every message.
        folder: What its file names are relative to.
        inputs: The tables as they were given, with the overrides applied.
        table_files: The table files that were read for it.
        warnings: About values that are implausible, estimated or without effect.
    """

    name: str = field(default="case", compare=False)
    folder: Path = field(default=Path(), compare=False, repr=False)
    inputs: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    table_files: list[Path] = field(default_factory=list, compare=False, repr=False)
    warnings: list[str] = field(default_factory=list, compare=False, repr=False)

    def error(self, key: str | Key, message: str, kind: type[InputError] = InputError) -> InputError:
        """An error that names this file and a key, which is dotted text or a tuple of its parts."""
        error = kind(f"{self.name}: {key if isinstance(key, str) else dotted(key)}: {message}")
        error.file = self.name
        return error


@dataclass(frozen=True, kw_only=True)
class Case(Described):
    """An analysis, in SI. It is steady unless it has `time`. `tcc_fem.load_case` reads one and checks it.

    >>> case = Case(interfaces={"joint": Interface(between=("a", "b"), conductance=5000.0)})
    >>> case.joint_of("joint").conductance
    5000.0
    """

    title: str | None = None
    mesh: MeshSettings | None = None
    materials: dict[str, laws.Material] = field(default_factory=dict)
    bodies: dict[str, Body] = field(default_factory=dict)
    boundaries: dict[str, Boundary] = field(default_factory=dict)
    interfaces: dict[str, Interface] = field(default_factory=dict)
    enclosures: dict[str, Enclosure] = field(default_factory=dict)
    time: TimeSettings | None = None
    probes: dict[str, Probe] = field(default_factory=dict)
    mechanics: MechanicsSettings = field(default_factory=MechanicsSettings)
    bolts: dict[str, Bolt] = field(default_factory=dict)
    solver: SolverSettings = field(default_factory=SolverSettings)
    output: OutputSettings = field(default_factory=OutputSettings)

    _built_in: dict[str, laws.Material] = field(init=False, compare=False, repr=False)
    _joints: dict[str, laws.Joint] = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        vars(self).setdefault("_built_in", {})  # copies share it
        object.__setattr__(self, "_joints", {})

    @property
    def loads(self) -> dict[str, Load]:
        """Every load, by its dotted key."""
        return {dotted(key): load for key, load in loads_in(self)}

    @property
    def histories(self) -> dict[str, History]:
        """Every history that is not constant, by its dotted key."""
        return {key: load for key, load in self.loads.items() if isinstance(load, History) and not load.is_constant}

    def material_of(self, body: str) -> laws.Material:
        """The material of the body with this name, along the body's own axes."""
        table = self.bodies[body]
        solid = self._material(table.material)
        if table.axes is None or not isinstance(solid.conductivity, laws.Orthotropic):
            return solid
        return replace(solid, conductivity=laws.Orthotropic(solid.conductivity.components, table.axes))

    def tables_of(self, body: str) -> list[str]:
        """The tables under `bodies` that a name or a pattern may stand for, as far as is known with no mesh."""
        narrower = [table for table in self.bodies if closeness(body, table)] if is_pattern(body) else []
        return list(dict.fromkeys([*closest(body, self.bodies), *narrower]))

    def is_tied(self, interface: str) -> bool:
        """Whether the faces of the interface with this name neither open nor slip."""
        table = self.interfaces[interface]
        return table.bonded or table.tied or interface in self.mechanics.tied

    def _material(self, name: str) -> laws.Material:
        if name in self.materials:
            return self.materials[name]
        if name not in self._built_in:
            try:
                self._built_in[name] = laws.material(name)
            except InputError as error:
                raise self.error(("materials", name), str(error)) from None
        return self._built_in[name]

    def joint_of(self, interface: str) -> laws.Joint:
        """The joint of the interface with this name. It holds the pressure and speed where they are constants."""
        if interface not in self._joints:
            table = self.interfaces[interface]
            materials = [self._material_of_side(side) for side in table.between] if self.bodies else None
            try:
                self._joints[interface] = table.joint(materials, self.materials)
            except InputError as error:
                raise self.error(("interfaces", interface), str(error)) from None
        return self._joints[interface]

    def _material_of_side(self, side: str) -> laws.Material:
        """A pattern for bodies of several materials has none, until the mesh says which bodies touch."""
        solids = [self.material_of(table) for table in self.tables_of(side)]
        if solids and all(solid == solids[0] for solid in solids):
            return solids[0]
        return laws.Material(f"'{side}', which stands for several materials: name one body")

    def with_overrides(self, overrides: Mapping[str, Any]) -> Self:
        """This case with some of its file's values replaced, by dotted key. It must have been read from tables."""
        raise InputError(f"{self.name} was not read from tables, so it has no keys to override. Use its replace().")
