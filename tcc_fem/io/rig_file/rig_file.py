"""The whole rig file, and the checks between its tables."""

from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Annotated, Any, ClassVar

from tcc_fem import laws, model
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case import History, Interface, read_document
from tcc_fem.io.case.input_file import InputFile, read_input_file, refuse_newer_format
from tcc_fem.io.case.materials import MATERIALS
from tcc_fem.io.case.overrides import apply_overrides
from tcc_fem.io.case.reading import KeyedError, inside
from tcc_fem.io.case.section import NamedSections, Nested, read_section
from tcc_fem.io.case.values import TEXT, Whole
from tcc_fem.io.rig_file import tables
from tcc_fem.model.record import Key, dotted

FORMAT = 1
MOST_PARTS = 100
MOST_THERMOCOUPLES = 200
_ONLY_IN_A_CASE = ("faces", "sliding", "heat_source", "max_gap", "interference")


class RigFile(InputFile):
    """A test column and its campaign. Make one with `load_rig` or `RigFile.from_dict`."""

    synonyms: ClassVar = {"bodies": "parts", "joints": "interfaces", "probes": "thermocouples", "points": "schedule"}

    format: Annotated[int, Whole(1, FORMAT)] = FORMAT
    title: Annotated[str | None, TEXT] = None
    materials: Annotated[dict[str, laws.Material], MATERIALS] = field(default_factory=dict)
    column: Annotated[tables.ColumnSettings, Nested(tables.ColumnSettings)] = field(
        default_factory=tables.ColumnSettings
    )
    parts: Annotated[dict[str, tables.PartTable], NamedSections(tables.PartTable)]
    interfaces: Annotated[dict[str, Interface], NamedSections(Interface)] = field(default_factory=dict)
    thermocouples: Annotated[dict[str, tables.ThermocoupleTable], NamedSections(tables.ThermocoupleTable)]
    holes: Annotated[tables.HoleSettings, Nested(tables.HoleSettings)] = field(default_factory=tables.HoleSettings)
    surroundings: Annotated[tables.Surroundings, Nested(tables.Surroundings)] = field(
        default_factory=tables.Surroundings
    )
    coolant: Annotated[tables.Coolant, Nested(tables.Coolant)] = field(default_factory=tables.Coolant)
    mesh: Annotated[tables.MeshSettings, Nested(tables.MeshSettings)] = field(default_factory=tables.MeshSettings)
    uncertainty: Annotated[tables.UncertaintySettings, Nested(tables.UncertaintySettings)] = field(
        default_factory=tables.UncertaintySettings
    )
    steady_state: Annotated[tables.SteadyState, Nested(tables.SteadyState)] = field(default_factory=tables.SteadyState)
    log: Annotated[tables.LogSettings, Nested(tables.LogSettings)] = field(default_factory=tables.LogSettings)
    electrical: Annotated[tables.Electrical | None, Nested(tables.Electrical)] = None
    schedule: Annotated[tuple[tables.Step, ...], tables.SCHEDULE] = ()
    series: Annotated[dict[str, tables.SeriesTable], NamedSections(tables.SeriesTable)] = field(default_factory=dict)
    #: The tested interface, as each series changes it.
    _tested: dict[str, Interface] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def from_dict(
        cls,
        data: Mapping[str, Any],
        folder: str | Path = ".",
        name: str = "rig",
        *,
        overrides: Mapping[str, Any] | None = None,
    ) -> "RigFile":
        """A rig from the tables of its file. The arguments are those of `Case.from_dict`."""
        try:
            inputs = apply_overrides(data, overrides)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        refuse_newer_format(inputs, name, "rig", FORMAT)
        if "bodies" in inputs and "parts" not in inputs:
            raise InputError(f"{name} has [bodies] and no [parts], so it is a case. Run it with `tcc-fem solve`.")
        rig = read_input_file(cls, inputs, Path(folder), name)
        used = {part.material for part in rig.parts.values()}
        rig.warnings.extend(
            f"{dotted(('materials', key))}: no part is of this material." for key in rig.materials if key not in used
        )
        if (tested := rig.tested_interface) is not None:
            for series, changes in rig.series.items():
                table = changes.applied_to(inputs["interfaces"][tested])
                key = ("series", series)
                rig._tested[series], state = read_section(Interface, table, folder=rig.folder, name=name, key=key)
                rig.warnings.extend(dict.fromkeys(state.warnings))
        return rig

    def interfaces_of(self, series: str) -> dict[str, model.Interface]:
        """The interfaces in one series, without their load. The chamber's gas fills each rough joint with no `gap`."""
        tables = dict(self.interfaces)
        if series and (tested := self.tested_interface):
            tables[tested] = self._tested[series]
        chamber = self.surroundings
        interfaces: dict[str, model.Interface] = dict(tables)
        for name, interface in tables.items():
            is_settled = interface.written("conductance", "resistance", "total_conductance", "gap")
            if chamber.in_gas and interface.surfaces and not (is_settled or any(x.grease for x in interface.layers)):
                gas = laws.GasGap(**{key: getattr(chamber, key) for key in chamber.given("gas", "pressure")})
                interfaces[name] = interface.replace(gap=gas)
        return interfaces

    def material_of(self, part: str) -> laws.Material:
        """A part's material; one with no properties if it names none."""
        name = self.parts[part].material
        if name is None:
            return laws.Material(part)
        try:
            return self.materials[name] if name in self.materials else laws.material(name)
        except InputError as error:
            raise self.error(("materials", name), str(error)) from None

    @property
    def between(self) -> tuple[str, str]:
        """The parts on the heated and on the cooled side of the tested joint."""
        named = self.column.between or self._with_role("specimen") or self._with_role("meter")
        first, second = sorted(named, key=list(self.parts).index)
        return first, second

    @property
    def span(self) -> list[str]:
        """The two parts of the tested joint, with any foils between them."""
        order = list(self.parts)
        return order[order.index(self.between[0]) : order.index(self.between[1]) + 1]

    @property
    def tested_interfaces(self) -> list[str]:
        """The interfaces that lie within the tested joint."""
        return [name for name, each in self.interfaces.items() if set(each.between) <= set(self.span)]

    @property
    def tested_interface(self) -> str | None:
        """The interface that is the whole of the tested joint, if there is one."""
        return next(iter(self.tested_interfaces), None) if len(self.span) == 2 else None

    @property
    def schedules(self) -> dict[str, tuple[tables.Step, ...]]:
        """The points of each series. A series with none has the file's own; with no series, the name is empty."""
        return {name: series.schedule or self.schedule for name, series in self.series.items()} or {"": self.schedule}

    def check(self) -> None:
        for key, most in (("parts", MOST_PARTS), ("thermocouples", MOST_THERMOCOUPLES)):
            if len(getattr(self, key)) > most:
                raise KeyedError(key, f"there are more than the limit of {most}.")
        self._check_parts()
        self._check_joint()
        self._check_interfaces()
        for name, sensor in self.thermocouples.items():
            with inside("thermocouples"), inside(name):
                self._check_sensor(sensor)

    def _with_role(self, role: str) -> list[str]:
        return [name for name, part in self.parts.items() if part.role == role]

    def _check_name(self, key: str | Key, part: str) -> None:
        if part not in self.parts:
            raise KeyedError(key, f"there is no part '{part}' under [parts]. {suggest(part, self.parts)}")

    def _check_parts(self) -> None:
        for name, part in self.parts.items():
            if not (part.area or self.column.area):
                raise KeyedError(("parts", name), "give a 'diameter' or a 'width', here or under [column].")
            if part.material and part.material not in self.materials and not laws.is_material(part.material):
                hint = suggest(part.material, [*self.materials, *laws.material_names()])
                message = f"'{part.material}' is neither under [materials] nor built in. {hint}"
                raise KeyedError(("parts", name, "material"), message)
        if len(heaters := self._with_role("heater")) > 1:
            raise KeyedError(("parts", heaters[1], "role"), 'a column has one heater. Make this one a "spacer".')

    def _check_joint(self) -> None:
        key = ("column", "between")
        order = list(self.parts)
        named = self.column.between or self._with_role("specimen") or self._with_role("meter")
        if len(set(named)) != 2:
            raise KeyedError(key, 'name the two parts of the tested joint, or give two parts the role "specimen".')
        for name in named:
            self._check_name(key, name)
            if self.parts[name].role not in ("specimen", "meter"):
                raise KeyedError(key, f"'{name}' is neither a specimen nor a meter, so its profile is not fitted.")
        for name in self.span[1:-1]:
            if self.parts[name].role not in ("foil", "paste"):
                raise KeyedError(("parts", name, "role"), 'it lies in the tested joint: make it "foil" or "paste".')
        for name in self._with_role("heater"):
            if any(self.parts[before].role in ("specimen", "meter") for before in order[: order.index(name)]):
                raise KeyedError(("parts", name), "list the parts from the heated end to the cooled end.")

    def _check_interfaces(self) -> None:
        order = list(self.parts)
        seen = set()
        for name, interface in self.interfaces.items():
            key = ("interfaces", name)
            for side in interface.between:
                self._check_name((*key, "between"), side)
            first, second = sorted(map(order.index, interface.between))
            if second != first + 1 or first in seen:
                raise KeyedError((*key, "between"), "name two neighbouring parts, and each pair only once.")
            seen.add(first)
            if given := interface.given(*_ONLY_IN_A_CASE):
                raise KeyedError((*key, given[0]), "a rig's joint does not take this key. Remove it.")
            if not isinstance(interface.clearance, float | None):
                raise KeyedError((*key, "clearance"), "a rig's parts are drawn to touch. Give a length.")
            fixed = isinstance(interface.pressure, History) and interface.pressure.is_constant
            if interface.pressure is not None and (name in self.tested_interfaces or not fixed):
                raise KeyedError((*key, "pressure"), "the load comes from the schedule. Remove this key.")
        for name, series in self.series.items():
            if series.applied_to({}) and self.tested_interface is None:
                message = "its keys replace those of the tested joint, which must be one table under [interfaces]."
                raise KeyedError(("series", name), message)

    def _check_sensor(self, sensor: tables.ThermocoupleTable) -> None:
        self._check_name("part", sensor.part)
        length = self.parts[sensor.part].length
        if not -1e-12 <= sensor.depth(length) <= length + 1e-12:
            key = sensor.given("from_top", "from_bottom")[0]
            raise KeyedError(
                key,
                f"at {1e3 * getattr(sensor, key):g} mm the sensor is outside its part: '{sensor.part}' is "
                f"{1e3 * length:g} mm long. Measure from that part's own end, and give the unit.",
            )
        if (
            sensor.channel is not None
            and sum(each.channel == sensor.channel for each in self.thermocouples.values()) > 1
        ):
            raise KeyedError("channel", "another thermocouple has this channel too. Give each its own.")


def load_rig(path: str | Path, overrides: Mapping[str, Any] | None = None) -> RigFile:
    """Read a rig file, with `overrides` by dotted key.

    Raises:
        InputError: Naming the file, the key and the remedy.
    """
    return RigFile.from_dict(read_document(path), Path(path).parent, str(path), overrides=overrides)
