"""`tcc-fem conductance`: evaluate the interfaces of a case, with no mesh."""

import argparse
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem import __version__
from tcc_fem.cli import conductance_output as output
from tcc_fem.cli import console
from tcc_fem.cli.conductance_study import JointStudy
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case import Case, load_case, parse_overrides
from tcc_fem.io.case.overrides import parse_value
from tcc_fem.io.case.values import DIRECTION, Choice, Quantity, Whole
from tcc_fem.io.exports import FORMATS, UNIT_SYSTEMS
from tcc_fem.io.units import implausible, parse_quantity
from tcc_fem.laws.sizing import UNCERTAIN_INPUTS

FORMAT = 1
ROOM_TEMPERATURE = 293.15
EXPORTED_PRESSURES = (1e4, 1e8)
EXPORTED_TEMPERATURES = (273.15, 573.15)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    span = {"nargs": 2, "metavar": ("LOW", "HIGH")}

    def many(flag: str, metavar: str, help: str) -> None:
        add(flag, action="append", default=[], metavar=metavar, help=f"{help}; may be repeated")

    add("case", metavar="CASE.toml", help="a case file; it needs no [mesh]")
    many("--interface", "NAME", "evaluate only this interface")
    many("--pressure", "P", "a contact pressure, such as '2 MPa', in place of the case's")
    add("--pressure-range", **span, help="pressures in equal ratios; also the range of an export")  # type: ignore[arg-type]
    add("--points", metavar="N", help="how many pressures a range has (default 9)")
    many("--temperature", "T", "the temperature of both faces (default '20 degC')")
    add("--speed", metavar="V", help="the sliding speed (default: the greatest that the case gives)")
    add("--normal", metavar="AXIS", help="the faces' normal, x, y, z or [nx, ny, nz], for an orthotropic side")
    many("--set", "KEY=VALUE", "replace a value of the case")
    add("--all-models", action="store_true", help="compare every contact model whose inputs are given")
    add("--spots", action="store_true", help="show the separation, real area, spots and plasticity index")
    many("--uncertainty", "INPUT=U", "a standard uncertainty of roughness, slope or hardness, as in slope=20%%")
    many("--target", "H", "find the pressure that gives this total conductance")
    add("--flash-limit", metavar="RISE", help="give the share of flashes that rise more than this, such as '500 K'")
    add("--plot", action="store_true", help="write plots and a report; implied by --out")
    many("--export", "SOLVER", f"write h(P, T) for one of: {', '.join(FORMATS)}, all")
    add("--temperature-range", **span, help="the temperatures of an export (default 0 to 300 degC)")  # type: ignore[arg-type]
    add("--export-units", default="m-K", choices=UNIT_SYSTEMS, help="mm is the N, mm, s, tonne system (default m-K)")
    add("--out", metavar="DIR", help="the folder for files (default: <case>-conductance)")


def run(args: argparse.Namespace) -> None:
    options = _Options(args)
    case = load_case(args.case, parse_overrides(args.set), solving=False)
    document: dict[str, Any] = {"format": FORMAT, "version": __version__, "interfaces": {}, "laws": {}}
    studies = []
    decks = {}
    for name in _chosen(case, args.interface):
        with _blaming(f"{case.name}: interfaces.{name}", unless=case.name):
            studies.append(study := options.study(case, name))
            for key, value in _results(study, options, all_models=args.all_models).items():
                document.setdefault(key, {})[name] = value
            if options.exports:
                decks[name] = output.decks(study, options.exports, args.export_units, *options.exported_ranges(study))
    if not any(study.joint.sliding for study in studies) and (args.speed or args.flash_limit):
        options.warnings.append("no interface slides, so --speed and --flash-limit have no effect.")
    document["warnings"] = [*options.warnings, *case.warnings, *(text for study in studies for text in study.warnings)]
    document["inputs"] = case.inputs
    folder = args.out or (f"{Path(args.case).stem}-conductance" if args.plot or decks else None)
    if folder:
        _write(folder, case, studies, document, decks)

    console.warn(*document["warnings"])
    if args.json:
        console.print_json(document)
    for study in studies:
        for table in output.tables(study, document, spots=args.spots):
            console.print_table(table.header, table.rows, title=table.title)
            if table.notes:
                console.say("\n".join(table.notes) + "\n")
    if folder:
        console.say(f"Wrote to {folder}: {', '.join(document['files'])}")


@contextmanager
def _blaming(subject: str, unless: str | None = None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise (error if unless and str(error).startswith(unless) else InputError(f"{subject}: {error}")) from None


class _Options:
    """The command's options, in SI."""

    def __init__(self, args: argparse.Namespace) -> None:
        self.warnings: list[str] = []
        self.pressures = self._read("--pressure", args.pressure, Quantity("contact pressure"))
        self.pressure_range = self._range("--pressure-range", args.pressure_range, "contact pressure")
        if args.points and not self.pressure_range:
            raise InputError("--points goes with --pressure-range LOW HIGH.")
        if self.pressure_range:
            with _blaming("--points"):
                points = Whole(2, 10_000).read(parse_value(args.points or "9"))
            self.pressures += np.geomspace(self.pressure_range[0], self.pressure_range[1], points).tolist()
        self.temperatures = self._read("--temperature", args.temperature, Quantity("temperature")) or [ROOM_TEMPERATURE]
        self.temperature_range = self._range("--temperature-range", args.temperature_range, "temperature")
        self.targets = self._read("--target", args.target, Quantity("conductance", positive=True))
        self.speed = self._one("--speed", args.speed, Quantity("speed", low=0))
        self.flash_limit = self._one("--flash-limit", args.flash_limit, Quantity("temperature difference", low=0))
        with _blaming("--normal"):
            self.normal = None if args.normal is None else DIRECTION.read(parse_value(args.normal))
        with _blaming("--uncertainty"):
            self.uncertainty = dict(map(_uncertainty, args.uncertainty))
        with _blaming("--export"):
            forms = [Choice([*FORMATS, "all"]).read(form) for text in args.export for form in text.split(",")]
        self.exports = [form for form in FORMATS if form in forms or "all" in forms]
        if self.temperature_range and not self.exports:
            raise InputError("--temperature-range is for --export. For the table, repeat --temperature.")

    def _read(self, flag: str, texts: Sequence[str], quantity: Quantity) -> list[float]:
        with _blaming(flag):
            values = [quantity.within(parse_quantity(text, quantity.kind)) for text in texts]
        self.warnings += [f"{flag}: {doubt}" for value in values if (doubt := implausible(value, quantity.kind))]
        return values

    def _one(self, flag: str, text: str | None, quantity: Quantity) -> float | None:
        return None if text is None else self._read(flag, [text], quantity)[0]

    def _range(self, flag: str, texts: Sequence[str] | None, kind: str) -> list[float]:
        ends = self._read(flag, texts or (), Quantity(kind, positive=True))
        if ends and ends[1] < 1.001 * ends[0]:
            raise InputError(f"{flag}: HIGH must be above LOW.")
        return ends

    def study(self, case: Case, name: str) -> JointStudy:
        """One interface under these options."""
        more = {"speed": self.speed, "normal": self.normal, "uncertainty": self.uncertainty}
        return JointStudy(case, name, self.pressures, self.temperatures, **more)  # type: ignore[arg-type]

    def exported_ranges(self, study: JointStudy) -> tuple[Sequence[float], Sequence[float]]:
        """The ranges that were asked for, or else the usual ones, widened to hold the table's values."""
        P = [*EXPORTED_PRESSURES, *study.pressures[study.pressures > 0]]
        T = [*EXPORTED_TEMPERATURES, *self.temperatures]
        return self.pressure_range or (min(P), max(P)), self.temperature_range or (min(T), max(T))


def _uncertainty(text: str) -> tuple[str, float]:
    name, _, amount = text.partition("=")
    share = parse_quantity(amount, "number") if amount.strip() else -1.0
    if not 0 <= share <= 1:
        raise InputError(f"'{text}' is not a share from 0 to 100 %. Write it like slope=20% or slope=0.2.")
    return Choice(UNCERTAIN_INPUTS).read(name), share


def _chosen(case: Case, names: Sequence[str]) -> list[str]:
    if not case.interfaces:
        raise InputError(f"{case.name} has no interface. Add a table such as [interfaces.joint].")
    for name in names:
        if name not in case.interfaces:
            raise InputError(f"--interface: {case.name} has no interface '{name}'. {suggest(name, case.interfaces)}")
    return list(dict.fromkeys(names or case.interfaces))


def _results(study: JointStudy, options: _Options, *, all_models: bool) -> dict[str, Any]:
    """One interface's entry under each key of the JSON document."""
    results: dict[str, Any] = {"interfaces": study.rows(options.flash_limit), "laws": study.joint.describe()}
    if options.targets:
        wanted = [(h, T) for T in study.temperatures for h in options.targets]
        results["required_pressure"] = [study.required_pressure(h, T) for h, T in wanted]
    if all_models:
        results |= {"models": study.models(), "models_lacking": study.variants()[1]}
    return results


def _write(
    path: str, case: Case, studies: list[JointStudy], document: dict[str, Any], decks: dict[str, dict[str, str]]
) -> None:
    from tcc_fem.io.results import ResultFolder, write_csv, write_json
    from tcc_fem.report import Page

    page = Page(case.title or Path(case.name).stem, "Conductance of the interfaces")
    page.warnings(document["warnings"])
    texts: dict[str, str] = {}
    for study, stem in zip(studies, _stems([study.name for study in studies]), strict=True):
        figures = output.plots(study, all_models="models" in document)
        page.section(study.name)
        page.figures(*figures.values())
        for table in output.tables(study, document, spots=True):
            page.table(table.header, table.rows, title=table.title)
            for note in table.notes:
                page.text(note)
        texts |= {f"{stem}{ending}.svg": figure.svg for ending, figure in figures.items()}
        texts |= {stem + ending: text for ending, text in decks.get(study.name, {}).items()}
    page.section("Laws")
    page.laws(document["laws"])
    page.inputs(case.inputs)
    texts["conductance.html"] = page.html()
    document["files"] = [*texts, "conductance.csv", "conductance.json"]
    with ResultFolder(path) as folder:
        folder.on_root(lambda: [folder.path(name).write_text(text, encoding="utf-8") for name, text in texts.items()])
        write_csv(folder, "conductance.csv", *output.spreadsheet(document))
        write_json(folder, "conductance.json", document)


def _stems(names: Sequence[str]) -> list[str]:
    """File names that differ in any letter case. They have no hyphen, which starts their endings."""
    stems: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9]+", "_", name)[:60] or "_"
        while stem.lower() in stems:
            stem += f"_{len(stems) + 1}"
        stems[stem.lower()] = stem
    return list(stems.values())
