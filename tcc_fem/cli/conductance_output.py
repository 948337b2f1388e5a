"""What `tcc-fem conductance` shows and writes: tables, plots, the report and other solvers' input."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from tcc_fem.cli.conductance_study import JointStudy, Row
from tcc_fem.io.exports import FORMATS, UNIT_SYSTEMS, Grid, export, tabulate
from tcc_fem.io.formatting import format_value

_H = "W/(m² K)"
#: The heading of each value, its unit in a table, that unit in SI, and the SI unit.
_COLUMNS = {
    "pressure": ("Pressure", "MPa", 1e6, "Pa"),
    "temperature": ("Temperature", "K", 1, "K"),
    "contact": ("Contact", _H, 1, _H),
    "sliding": ("Sliding", _H, 1, _H),
    "gap": ("Gap", _H, 1, _H),
    "radiation": ("Radiation", _H, 1, _H),
    "total": ("Total", _H, 1, _H),
    "total_low": ("95 % low", _H, 1, _H),
    "total_high": ("95 % high", _H, 1, _H),
    "speed": ("Speed", "m/s", 1, "m/s"),
    "frictional_flux": ("Frictional heat", "kW/m²", 1e3, "W/m²"),
    "partition": ("Side 1's share", "", 1, "-"),
    "flash_temperature_rise": ("Mean flash rise", "K", 1, "K"),
    "flash_exceedance": ("Flashes above limit", "%", 0.01, "-"),
    "separation": ("Separation", "µm", 1e-6, "m"),
    "real_area": ("Real area", "%", 0.01, "-"),
    "spot_density": ("Spots", "1/mm²", 1e6, "1/m²"),
    "spot_radius": ("Spot radius", "µm", 1e-6, "m"),
    "plasticity_index": ("H/(E′m)", "", 1, "-"),
    "conductance": ("Wanted h", _H, 1, _H),
    "pressure_low": ("95 % low", "MPa", 1e6, "Pa"),
    "pressure_high": ("95 % high", "MPa", 1e6, "Pa"),
}
_SPOTS = ("separation", "real_area", "spot_density", "spot_radius", "plasticity_index")
_MODEL_COLUMNS = 9


class Table(NamedTuple):
    """A table for the terminal or the report, and the remarks that go under it."""

    title: str
    header: list[str]
    rows: list[list[Any]]
    notes: Sequence[str] = ()


def _parts(study: JointStudy) -> list[str]:
    """The paths of heat that the joint has."""
    joint = study.joint
    has = {"contact": joint.law or joint.conductance is not None, "sliding": joint.sliding and joint.sliding.has_law}
    return [key for key, part in (has | {"gap": joint.gap, "radiation": joint.radiation}).items() if part]


def _table(title: str, rows: Sequence[Row], keys: Sequence[str]) -> Table:
    keys = [key for key in keys if key in rows[0]]
    cells = [[None if row[key] is None else row[key] / _COLUMNS[key][2] for key in keys] for row in rows]
    return Table(title, ["\n".join(_COLUMNS[key][:2]) for key in keys], cells)


def tables(study: JointStudy, document: Mapping[str, Any], *, spots: bool) -> Iterator[Table]:
    """The tables of one interface, from the command's JSON document."""
    rows = document["interfaces"][study.name]
    (first, *others) = study.temperatures
    hot = ["temperature"] if others else []
    where = [*(["pressure"] if study.has_pressure else []), *hot]
    laws = ", ".join(entry["model"] for entry in study.joint.describe() if entry["part"] not in ("hardness", "blend"))
    title = f"{study.name} ({' on '.join(study.between)}): {laws}" + ("" if others else f"; at {first:g} K")
    yield _table(title, rows, [*where, *_parts(study), "total", "total_low", "total_high"])
    if study.joint.sliding:
        flash = ["flash_temperature_rise", "flash_exceedance"] if study.joint.sliding.has_law else []
        title = f"Friction; side 1 is {study.between[0]}"
        yield _table(title, rows, [*where, "speed", "frictional_flux", "partition", *flash])
    if spots and any(key in rows[0] for key in _SPOTS):
        yield _table("Contact spots", rows, [*where, *_SPOTS])
    if "required_pressure" in document:
        keys = ["conductance", *hot, "pressure", "pressure_low", "pressure_high"]
        yield _table("Pressure needed", document["required_pressure"][study.name], keys)
    if "models" in document:
        yield from _model_tables(study, document["models"][study.name], document["models_lacking"][study.name])


def _model_tables(study: JointStudy, models: Mapping[str, list[Row]], lacking: Mapping[str, str]) -> Iterator[Table]:
    by_reason: dict[str, list[str]] = {}
    for name, reason in lacking.items():
        by_reason.setdefault(reason, []).append(name)
    notes = [f"Left out ({reason}): {', '.join(names)}." for reason, names in by_reason.items()]
    if study.joint.surfaces is None:
        notes = ["No model can be compared without 'surfaces'."]
    if any(row["warnings"] for rows in models.values() for row in rows):
        notes.insert(0, "* Outside the model's range or assumptions; --json gives the reason.")
    count = len(study.pressures)
    starts = [(index, start) for index in range(len(study.temperatures)) for start in range(0, count, _MODEL_COLUMNS)]
    for index, start in starts:
        shown = range(start, min(start + _MODEL_COLUMNS, count))
        header = ["Model", *(f"{format_value(study.pressures[column] / 1e6, 3)} MPa" for column in shown)]
        cells = [[name, *(_marked(rows[index * count + column]) for column in shown)] for name, rows in models.items()]
        title = f"Total h by each model, in {_H}, at {study.temperatures[index]:g} K"
        yield Table(title, header, cells, notes if (index, start) == starts[-1] else ())


def _marked(row: Row) -> str:
    return format_value(row["total"]) + (" *" if row["warnings"] else "  ")


def spreadsheet(document: Mapping[str, Any]) -> tuple[list[str], list[list[Any]]]:
    """The header and the rows of every interface together, in SI."""
    rows = [(name, row) for name, each in document["interfaces"].items() for row in each]
    keys = [key for key in _COLUMNS if any(key in row for _, row in rows)]
    header = ["interface", *(f"{key} [{_COLUMNS[key][3]}]" for key in keys)]
    return header, [[name, *(row.get(key) for key in keys)] for name, row in rows]


def plots(study: JointStudy, *, all_models: bool) -> dict[str, Any]:
    """Figures of h against pressure, by the ending of their file's name."""
    from tcc_fem.report import Series, line_plot

    asked = study.pressures[study.pressures > 0]
    T = study.temperatures[0]
    low, high = (asked.min(), asked.max()) if len(asked) else (1e6, 1e6)
    P = np.geomspace(*((low / 10, high * 10) if high < 2 * low else (low, high)), 60)

    def plot(series: list[Any], caption: str) -> Any:
        return line_plot(series, "Pressure [MPa]", f"h [{_H}]", caption=caption, log_x=True, log_y=True)

    state = study.state(P, T)
    parts = _parts(study)
    series = [Series(P / 1e6, state.total, f"total at {T:g} K", colour=0)]
    if study.has_pressure:
        series.append(Series(asked / 1e6, study.state(asked, T).total, line=False, markers=True, colour=0))
    if study.band:
        for limit, label in zip(study.limits(P, T), ("", "95 % band (dashed)"), strict=True):
            series.append(Series(P / 1e6, limit, label, dashed=True, colour=0))
    others = [(key, getattr(state, key)) for key in parts if len(parts) > 1]
    others = [(key, h) for key, h in others if (h > 0.002 * state.total).any()]  # a trifle would squeeze the rest
    others += [(f"total at {other:g} K", study.state(P, other).total) for other in study.temperatures[1:]]
    series += [Series(P / 1e6, h, label, colour=colour) for colour, (label, h) in enumerate(others, 1)]
    figures = {"": plot(series, f"{study.name}: conductance against pressure")}
    if all_models:
        families: dict[str, list[Any]] = {}
        for name, joint in study.variants()[0].items():
            family = "boltzmann" if name.startswith("boltzmann") else joint.law.deformation if joint.law else ""
            if name != "gw-auto":  # it is one of the others
                families.setdefault(family or "other", []).append(Series(P / 1e6, study.state(P, T, joint).total, name))
        own = Series(P / 1e6, state.total, "this case (dashed)", dashed=True)
        for family, curves in families.items():
            figures[f"-{family}-models"] = plot([*curves, own], f"{study.name}: total h by the {family} models")
    return figures


def decks(
    study: JointStudy, forms: Sequence[str], units: str, pressures: Sequence[float], temperatures: Sequence[float]
) -> dict[str, str]:
    """The text for each solver, by the ending of its file's name. The ranges are (lowest, highest)."""
    notes = [f"{entry['part']}: {entry['model']} ({entry['source']})." for entry in study.joint.describe()]
    if study.joint.sliding:
        notes.append(f"h is for sliding at {study.speed:g} m/s. The frictional heat is not in this file.")
    texts = {}
    for form in forms:
        chosen = FORMATS[form]
        grid = tabulate(
            lambda P, T: study.state(P, T).total, pressures, temperatures, max_pressures=chosen.max_pressures
        )
        own = [*notes, f"Linear interpolation is within {100 * grid.error:.2g} percent over the pressures above zero."]
        if grid.error > 0.01:
            study.warn(f"the {form} table interpolates only to {grid.error:.1%}; narrow --pressure-range")
        if chosen.thermal_only:
            own.append("A step with no displacements sees zero pressure: for that, use the file that ends in -thermal.")
        texts[f"-{'table' if form == 'csv' else form}{chosen.ending}"] = export(
            form, grid, study.name, UNIT_SYSTEMS[units], notes=own
        )
        if chosen.thermal_only and len(study.pressures) == 1:
            own = [*notes, f"h is that at {study.pressures[0]:g} Pa, whatever the pressure in the solver's model."]
            text = export(
                form, _at_its_pressure(study, temperatures), study.name, UNIT_SYSTEMS[units], notes=own, fixed=True
            )
            texts[f"-{form}-thermal{chosen.ending}"] = text
        elif chosen.thermal_only:
            study.warn(f"a thermal-only {form} step needs h at one pressure; give one --pressure to get that file too")
    P = np.geomspace(pressures[0], pressures[1], 50)
    T = np.linspace(temperatures[0], temperatures[1], 20)
    for message, where in study.doubts(P, T[:, None]).items():
        study.warn(f"in {where.mean():.0%} of the exported table, {message}")
    return texts


def _at_its_pressure(study: JointStudy, temperatures: Sequence[float]) -> Grid:
    return tabulate(lambda P, T: study.state(study.pressures, T).total, (1e6, 1e9), temperatures)
