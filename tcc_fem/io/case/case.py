"""The whole case."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field, PrivateAttr

from tcc_fem import laws
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case import consistency
from tcc_fem.io.case.bodies import Body
from tcc_fem.io.case.boundaries import Boundary
from tcc_fem.io.case.document import dotted, read_document
from tcc_fem.io.case.input_file import InputFile, Origin, refuse_newer_format
from tcc_fem.io.case.interfaces import Interface
from tcc_fem.io.case.materials import MaterialTable
from tcc_fem.io.case.mechanics import Bolt, MechanicsSettings
from tcc_fem.io.case.overrides import apply_overrides
from tcc_fem.io.case.section import read_section
from tcc_fem.io.case.settings import MeshSettings, OutputSettings, Probe, SolverSettings, TimeSettings
from tcc_fem.io.case.values import TEXT, Whole
from tcc_fem.model.history import History

FORMAT = 1
SCHEMA_FILE = Path(__file__).with_name("case.schema.json")


@dataclass
class _Reading:
    """How a case was read, and what was made from it."""

    tables: list[Path] = field(default_factory=list)
    solving: bool = True
    materials: dict[str, laws.Material] = field(default_factory=dict)
    joints: dict[str, laws.Joint] = field(default_factory=dict)


class Case(InputFile):
    """An analysis. Make one with `load_case` or `Case.from_dict`."""

    synonyms: ClassVar = {"transient": "time", "contacts": "interfaces", "joints": "interfaces", "geometry": "mesh"}

    format: Annotated[int, Whole(1, FORMAT)] = FORMAT
    title: Annotated[str | None, TEXT] = None
    mesh: MeshSettings | None = None
    materials: dict[str, MaterialTable] = Field(default_factory=dict)
    bodies: dict[str, Body] = Field(default_factory=dict)
    boundaries: dict[str, Boundary] = Field(default_factory=dict)
    interfaces: dict[str, Interface] = Field(default_factory=dict)
    time: TimeSettings | None = None
    probes: dict[str, Probe] = Field(default_factory=dict)
    mechanics: MechanicsSettings = Field(default_factory=MechanicsSettings)
    bolts: dict[str, Bolt] = Field(default_factory=dict)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    output: OutputSettings = Field(default_factory=OutputSettings)

    _reading: _Reading = PrivateAttr(default_factory=_Reading)

    @classmethod
    def from_dict(
        cls,
        data: Mapping[str, Any],
        folder: str | Path = ".",
        name: str = "case",
        *,
        overrides: Mapping[str, Any] | None = None,
        solving: bool = True,
    ) -> "Case":
        """A case from the tables of a case file.

        Args:
            data: The tables.
            folder: What file names are relative to.
            name: Starts every message.
            overrides: Values by dotted key, which replace those of `data`. None removes a key.
            solving: Also check what only a solve needs, such as initial temperatures.
        """
        try:
            inputs = _overridden(data, overrides)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        refuse_newer_format(inputs, name, "case", FORMAT)
        case, state = read_section(cls, inputs, folder=Path(folder), name=name)
        tables = list(dict.fromkeys(path for path, *_ in state.tables))
        case._origin = Origin(name, Path(folder), inputs, list(dict.fromkeys(state.warnings)))
        case._reading = _Reading(tables, solving)
        consistency.check_names(case)
        if solving:
            consistency.check_solvable(case)
            case.warnings.extend(f"{dotted(key)}: {message}" for key, message in consistency.unused(case))
        for interface in case.interfaces:
            case.joint_of(interface)
        return case

    def with_overrides(self, overrides: Mapping[str, Any]) -> "Case":
        """This case with some values replaced, by dotted key."""
        return self.from_dict(self.inputs, self.folder, self.name, overrides=overrides, solving=self._reading.solving)

    @property
    def table_files(self) -> list[Path]:
        """The table files that were read for it."""
        return self._reading.tables

    @property
    def histories(self) -> dict[str, History]:
        """Every load that changes with time, by its dotted key."""
        return {dotted(key): load for key, load in consistency.histories(self) if not load.is_constant}

    def material_of(self, body: str) -> laws.Material:
        """The material of the body with this name."""
        name = self.bodies[body].material
        made = self._reading.materials
        if name not in made:
            try:
                made[name] = self.materials[name].material(name) if name in self.materials else laws.material(name)
            except InputError as error:
                raise self.error(("materials", name), str(error)) from None
        return made[name]

    def joint_of(self, interface: str) -> laws.Joint:
        """The joint of the interface with this name. It holds the pressure and speed where they are constants."""
        if interface not in self._reading.joints:
            table = self.interfaces[interface]
            materials = [self.material_of(side) for side in table.between] if self.bodies else None
            try:
                self._reading.joints[interface] = table.joint(materials)
            except InputError as error:
                raise self.error(("interfaces", interface), str(error)) from None
        return self._reading.joints[interface]


def _overridden(data: Mapping[str, Any], overrides: Mapping[str, Any] | None) -> dict[str, Any]:
    """Overriding a built-in material makes a table based on it. Overriding an unused one would change nothing."""
    if not isinstance(data, Mapping):
        raise InputError("a case is a dict of tables.")
    inputs = apply_overrides(data, overrides)
    before = data.get("materials", {})
    after = inputs.get("materials", {})
    bodies = inputs.get("bodies", {})
    if overrides and all(isinstance(tables, Mapping) for tables in (before, after, bodies)):
        used = [str(body.get("material")) for body in bodies.values() if isinstance(body, dict)]
        for name in after.keys() - before.keys():
            if name not in used:
                raise InputError(f"{dotted(('materials', name))}: no body is of this material. {suggest(name, used)}")
            if laws.is_material(name) and isinstance(after[name], dict):
                after[name].setdefault("base", name)
    return inputs


def load_case(path: str | Path, overrides: Mapping[str, Any] | None = None, *, solving: bool = True) -> Case:
    """Read a case file.

    Args:
        path: The file.
        overrides: Values by dotted key, such as `{"interfaces.joint.pressure": "2 MPa"}`. None removes a key.
        solving: Also check what only a solve needs, such as initial temperatures.

    Raises:
        InputError: Naming the file, the key and the remedy.
    """
    return Case.from_dict(read_document(path), Path(path).parent, str(path), overrides=overrides, solving=solving)
