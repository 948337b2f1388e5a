"""The interfaces of a case, evaluated with no mesh."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NotRequired, TypedDict

import numpy as np

from tcc_fem import __version__
from tcc_fem.calculators.exported_tables import exported_texts
from tcc_fem.calculators.joint_study import JointStudy, Row
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.arguments import Amount, as_list, blaming
from tcc_fem.io.case import Case, load_case
from tcc_fem.io.case.values import DIRECTION, Choice, Quantity, Whole
from tcc_fem.io.exports import FORMATS, UNIT_SYSTEMS
from tcc_fem.io.units import implausible, parse_quantity
from tcc_fem.laws.sizing import LAW, UNCERTAIN_INPUTS
from tcc_fem.report import conductance as report
from tcc_fem.report.tables import ResultTable

FORMAT = 1
ROOM_TEMPERATURE = 293.15
POINTS_IN_A_RANGE = 9
EXPORTED_PRESSURES = (1e4, 1e8)
EXPORTED_TEMPERATURES = (273.15, 573.15)


class ConductanceSummary(TypedDict):
    """What `tcc-fem conductance --json` prints, in SI units. docs/conductance.md gives the keys of the rows."""

    format: int
    version: str
    interfaces: dict[str, list[Row]]
    laws: dict[str, Sequence[Mapping[str, Any]]]
    required_pressure: NotRequired[dict[str, list[Row]]]
    models: NotRequired[dict[str, dict[str, list[Row]]]]
    models_lacking: NotRequired[dict[str, dict[str, str]]]
    warnings: list[str]
    inputs: Mapping[str, Any]
    files: NotRequired[list[str]]


@dataclass(frozen=True)
class ConductanceResult:
    """The outcome of `evaluate_conductance`.

    Attributes:
        summary: The JSON document.
        exports: The text of each table for another solver, by file name.
    """

    summary: ConductanceSummary
    exports: dict[str, str]
    _joints: list[report.JointOverview]

    def tables(self, *, spots: bool = False) -> list[ResultTable]:
        """The tables that the command prints; with `spots`, also those of the contact spots."""
        return [table for joint in self._joints for table in report.joint_tables(joint, self.summary, spots=spots)]


def evaluate_conductance(
    case: Case | str | Path,
    *,
    interface: str | Iterable[str] | None = None,
    pressure: Amount | Iterable[Amount] | None = None,
    pressure_range: Sequence[Amount] | None = None,
    points: int | None = None,
    temperature: Amount | Iterable[Amount] | None = None,
    speed: Amount | None = None,
    normal: str | Sequence[float] | None = None,
    overrides: Mapping[str, Any] | None = None,
    all_models: bool = False,
    uncertainty: Mapping[str, Amount] | None = None,
    target: Amount | Iterable[Amount] | None = None,
    flash_limit: Amount | None = None,
    export: str | Iterable[str] | None = None,
    temperature_range: Sequence[Amount] | None = None,
    export_units: str = "m-K",
    out: str | Path | None = None,
) -> ConductanceResult:
    """Evaluate the interfaces of a case with no mesh, as `tcc-fem conductance` does.

    A quantity is a number in SI units and kelvin, or text with its unit.

    Args:
        case: A case or its file. It needs no `[mesh]`.
        interface: One name or several; by default, all.
        pressure: One contact pressure or several, in place of the case's.
        pressure_range: The lowest and highest of further pressures, in equal ratios. Also the range of an export.
        points: How many pressures that range has; by default 9.
        temperature: Of both faces, one or several; by default 20 °C.
        speed: The sliding speed; by default the greatest that the case gives.
        normal: The faces' normal, as "x", "y", "z" or a vector, for an orthotropic side.
        overrides: Values of the case to replace, by dotted key.
        all_models: Also evaluate every contact model whose inputs are given.
        uncertainty: Relative standard uncertainties of "roughness", "slope" or "hardness", for a 95 % band. With
            `"law": True`, the band includes the error that measurements show in the laws themselves.
        target: One total conductance or several, for which to find the pressure.
        flash_limit: A temperature rise. The rows then give the share of flashes that exceed it.
        export: The solvers for which to tabulate h(P, T), such as "calculix", or "all".
        temperature_range: The lowest and highest temperature of an export; by default 0 and 300 °C.
        export_units: The system of units of an export, such as "mm-C".
        out: A folder for the report, the plots, CSV, JSON and the exports. By default nothing is written.

    Returns:
        A row for each interface, pressure and temperature, in `summary["interfaces"]`.

    >>> joint = {"between": ["a", "b"], "conductance": "5 kW/m2K"}
    >>> result = evaluate_conductance(Case.from_dict({"interfaces": {"joint": joint}}))
    >>> result.summary["interfaces"]["joint"][0]["total"]
    5000.0
    """
    reader = _ArgumentReader()
    pressures = reader.several("--pressure", pressure, Quantity("contact pressure"))
    pressure_ends = reader.ends("--pressure-range", pressure_range, "contact pressure")
    pressures += _pressures_between(pressure_ends, points)
    temperatures = reader.several("--temperature", temperature, Quantity("temperature")) or [ROOM_TEMPERATURE]
    temperature_ends = reader.ends("--temperature-range", temperature_range, "temperature")
    targets = reader.several("--target", target, Quantity("conductance", positive=True))
    sliding_speed = reader.one("--speed", speed, Quantity("speed", low=0))
    flash_rise = reader.one("--flash-limit", flash_limit, Quantity("temperature difference", low=0))
    direction = _direction(normal)
    shares = _shares(uncertainty or {})
    forms = _export_forms(export, export_units)
    if temperature_ends and not forms:
        raise InputError("--temperature-range is for --export. For the table, repeat --temperature.")
    case = _loaded(case, overrides)

    summary = ConductanceSummary(
        format=FORMAT, version=__version__, interfaces={}, laws={}, warnings=reader.warnings, inputs=case.inputs
    )
    studies = {}
    exports = {}
    for stem, name in _by_file_stem(_chosen(case, as_list(interface))).items():
        with blaming(f"{case.name}: interfaces.{name}", unless=case.name):
            study = JointStudy(
                case, name, pressures, temperatures, speed=sliding_speed, normal=direction, uncertainty=shares
            )
            _add_results(summary, study, flash_rise, targets, all_models=all_models)
            if forms:
                # The usual ranges are widened to hold the values of the table.
                P = pressure_ends or _span([*EXPORTED_PRESSURES, *study.pressures[study.pressures > 0]])
                T = temperature_ends or _span([*EXPORTED_TEMPERATURES, *temperatures])
                texts = exported_texts(study, forms, export_units, P, T)
                exports[stem] = {stem + ending: text for ending, text in texts.items()}
        studies[stem] = study

    slides = any(study.joint.sliding for study in studies.values())
    if not slides and (speed is not None or flash_limit is not None):
        summary["warnings"].append("no interface slides, so --speed and --flash-limit have no effect.")
    summary["warnings"] += case.warnings
    for study in studies.values():
        summary["warnings"] += study.warnings
    if out is not None:
        _write(out, case, studies, summary, exports)
    files = {name: text for texts in exports.values() for name, text in texts.items()}
    return ConductanceResult(summary, files, [study.overview() for study in studies.values()])


class _ArgumentReader:
    """Converts arguments to SI, and collects the warnings about implausible ones."""

    def __init__(self) -> None:
        self.warnings: list[str] = []

    def several(self, flag: str, given: Amount | Iterable[Amount] | None, quantity: Quantity) -> list[float]:
        values = []
        amounts: list[Amount] = as_list(given)
        for amount in amounts:
            if quantity.kind == "temperature" and not isinstance(amount, str):
                amount = f"{amount} K"  # only text must have its unit
            with blaming(flag):
                values.append(quantity.within(parse_quantity(amount, quantity.kind)))
            if warning := implausible(values[-1], quantity.kind):
                self.warnings.append(f"{flag}: {warning}")
        return values

    def one(self, flag: str, given: Amount | None, quantity: Quantity) -> float | None:
        return None if given is None else self.several(flag, [given], quantity)[0]

    def ends(self, flag: str, given: Sequence[Amount] | None, kind: str) -> list[float]:
        ends = self.several(flag, given, Quantity(kind, positive=True))
        if len(ends) not in (0, 2):
            raise InputError(f"{flag}: give two values, LOW and HIGH.")
        if ends and ends[1] < 1.001 * ends[0]:
            raise InputError(f"{flag}: HIGH must be above LOW.")
        return ends


def _pressures_between(ends: Sequence[float], points: int | None) -> list[float]:
    if not ends:
        if points is not None:
            raise InputError("--points goes with --pressure-range LOW HIGH.")
        return []
    with blaming("--points"):
        count = Whole(2, 10_000).read(POINTS_IN_A_RANGE if points is None else points)
    return np.geomspace(ends[0], ends[1], count).tolist()


def _direction(normal: str | Sequence[float] | None) -> Sequence[float] | None:
    if normal is None:
        return None
    with blaming("--normal"):
        return DIRECTION.read(np.asarray(normal, dtype=object).tolist())  # a tuple or an array becomes a list


def _shares(uncertainty: Mapping[str, Amount]) -> dict[str, float]:
    shares: dict[str, float] = {}
    with blaming("--uncertainty"):
        for name, amount in uncertainty.items():
            if name.strip().lower() == LAW:
                if amount not in (True, False, ""):
                    raise InputError(f"'{name}' takes no value, since measurements give its error. Write just: law.")
                shares |= {} if amount is False else {LAW: 1.0}
                continue
            if not str(amount).strip():
                Choice([*UNCERTAIN_INPUTS, LAW]).read(name)
            share = parse_quantity(amount, "number") if str(amount).strip() else None
            if share is None or not 0 <= share <= 1:
                raise InputError(
                    f"'{name}={amount}' is not a share from 0 to 100 %. Write it like slope=20% or slope=0.2."
                )
            shares[Choice(UNCERTAIN_INPUTS).read(name)] = share
    return shares


def _export_forms(export: str | Iterable[str] | None, units: str) -> list[str]:
    if units not in UNIT_SYSTEMS:
        raise InputError(f"--export-units: there is no system '{units}'. {suggest(units, UNIT_SYSTEMS)}")
    names: list[str] = as_list(export)
    with blaming("--export"):
        asked = [Choice([*FORMATS, "all"]).read(form) for form in names]
    return [form for form in FORMATS if form in asked or "all" in asked]


def _span(values: Sequence[float]) -> list[float]:
    return [min(values), max(values)]


def _loaded(case: Case | str | Path, overrides: Mapping[str, Any] | None) -> Case:
    if not isinstance(case, Case):
        return load_case(case, overrides, solving=False)
    return case.with_overrides(overrides) if overrides else case


def _chosen(case: Case, names: Sequence[str]) -> list[str]:
    if not case.interfaces:
        raise InputError(f"{case.name} has no interface. Add a table such as [interfaces.joint].")
    for name in names:
        if name not in case.interfaces:
            raise InputError(f"--interface: {case.name} has no interface '{name}'. {suggest(name, case.interfaces)}")
    return list(dict.fromkeys(names or case.interfaces))


def _by_file_stem(names: Sequence[str]) -> dict[str, str]:
    """The names, by file stems that differ in any letter case. A stem has no hyphen, which starts its ending."""
    by_stem: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", name)[:60] or "_"
        while stem.lower() in map(str.lower, by_stem):
            stem += f"_{len(by_stem) + 1}"
        by_stem[stem] = name
    return by_stem


def _add_results(
    summary: ConductanceSummary,
    study: JointStudy,
    flash_rise: float | None,
    targets: Sequence[float],
    *,
    all_models: bool,
) -> None:
    name = study.name
    summary["interfaces"][name] = study.rows(flash_rise)
    summary["laws"][name] = study.joint.describe()
    if targets:
        rows = [study.required_pressure(h, T) for T in study.temperatures for h in targets]
        summary.setdefault("required_pressure", {})[name] = rows
    if all_models:
        _, lacking = study.variants()
        summary.setdefault("models", {})[name] = study.models()
        summary.setdefault("models_lacking", {})[name] = lacking


def _write(
    out: str | Path,
    case: Case,
    studies: Mapping[str, JointStudy],
    summary: ConductanceSummary,
    exports: Mapping[str, Mapping[str, str]],
) -> None:
    """Write the files, and list them in the summary. `studies` and `exports` are by file stem."""
    from tcc_fem.io.results import ResultFolder, write_json

    texts: dict[str, str] = {}
    sections = []
    for stem, study in studies.items():
        figures = report.joint_plots(study.overview(), study.curves(all_models="models" in summary))
        sections.append((study.overview(), list(figures.values())))
        texts |= {f"{stem}{ending}.svg": figure.svg for ending, figure in figures.items()}
        texts |= exports.get(stem, {})
    texts["conductance.html"] = report.conductance_page(case.title or Path(case.name).stem, summary, sections).html()
    summary["files"] = [*texts, "conductance.csv", "conductance.json"]
    with ResultFolder(out) as folder:
        with folder.writing():
            for name, text in texts.items():
                folder.path(name).write_text(text, encoding="utf-8")
        report.csv_table(summary).write_csv(folder, "conductance.csv")
        write_json(folder, "conductance.json", summary)
