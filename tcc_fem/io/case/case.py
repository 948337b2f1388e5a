"""The whole case."""

from collections.abc import Mapping
from dataclasses import field
from pathlib import Path
from typing import Any, ClassVar, Self

from tcc_fem import laws, model
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case import consistency
from tcc_fem.io.case.bodies import Body, Bolt, Probe
from tcc_fem.io.case.boundaries import Boundary
from tcc_fem.io.case.document import read_document
from tcc_fem.io.case.enclosures import Enclosure
from tcc_fem.io.case.input_file import InputFile, read_input_file, refuse_newer_format
from tcc_fem.io.case.interfaces import Interface
from tcc_fem.io.case.materials import MATERIALS
from tcc_fem.io.case.overrides import apply_overrides
from tcc_fem.io.case.section import NamedSections, Nested
from tcc_fem.io.case.settings import MechanicsSettings, MeshSettings, OutputSettings, SolverSettings, TimeSettings
from tcc_fem.io.case.values import TEXT, Whole
from tcc_fem.model.record import dotted

FORMAT = 1
SCHEMA_FILE = Path(__file__).with_name("case.schema.json")


class Case(InputFile, model.Case):
    """An analysis that is read from tables. Make one with `load_case` or `Case.from_dict`."""

    format: int = FORMAT
    mechanics: model.MechanicsSettings = field(default_factory=MechanicsSettings)
    solver: model.SolverSettings = field(default_factory=SolverSettings)
    output: model.OutputSettings = field(default_factory=OutputSettings)
    _solving: bool = field(default=True, compare=False, repr=False)

    readers: ClassVar = {
        "format": Whole(1, FORMAT),
        "title": TEXT,
        "mesh": Nested(MeshSettings),
        "materials": MATERIALS,
        "bodies": NamedSections(Body),
        "boundaries": NamedSections(Boundary),
        "interfaces": NamedSections(Interface),
        "enclosures": NamedSections(Enclosure),
        "time": Nested(TimeSettings),
        "probes": NamedSections(Probe),
        "mechanics": Nested(MechanicsSettings),
        "bolts": NamedSections(Bolt),
        "solver": Nested(SolverSettings),
        "output": Nested(OutputSettings),
    }
    synonyms: ClassVar = {"transient": "time", "contacts": "interfaces", "joints": "interfaces", "geometry": "mesh"}

    @classmethod
    def from_dict(
        cls,
        data: Mapping[str, Any],
        folder: str | Path = ".",
        name: str = "case",
        *,
        overrides: Mapping[str, Any] | None = None,
        solving: bool = True,
    ) -> Self:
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
        case = read_input_file(cls, inputs, Path(folder), name).replace(_solving=solving)
        consistency.check_names(case)
        if solving:
            consistency.check_solvable(case)
            case.warnings.extend(f"{dotted(key)}: {message}" for key, message in consistency.unused(case))
        for interface in consistency.plain_interfaces(case):
            case.joint_of(interface)
        return case

    def with_overrides(self, overrides: Mapping[str, Any]) -> Self:
        """This case with some values replaced, by dotted key."""
        return self.from_dict(self.inputs, self.folder, self.name, overrides=overrides, solving=self._solving)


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
        used += _of_layers(inputs.get("interfaces"))
        for name in after.keys() - before.keys():
            if name not in used:
                raise InputError(f"{dotted(('materials', name))}: no body is of this material. {suggest(name, used)}")
            if laws.is_material(name) and isinstance(after[name], dict):
                after[name].setdefault("base", name)
    return inputs


def _of_layers(interfaces: Any) -> list[str]:
    """The materials that layers name, in tables that have not been checked yet."""
    tables = interfaces.values() if isinstance(interfaces, dict) else ()
    lists = [table.get("layers") for table in tables if isinstance(table, dict)]
    layers = [layer for each in lists if isinstance(each, list) for layer in each]
    return [layer["material"] for layer in layers if isinstance(layer, dict) and isinstance(layer.get("material"), str)]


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
