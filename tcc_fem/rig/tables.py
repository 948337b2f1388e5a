"""A summary as tables, the same in the terminal and in the report, and as the rows of a CSV file."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from tcc_fem.rig.summary import Document

_H = "W/(m² K)"
_UNITS = {
    "Pa": ("pressure",),
    "s": ("start", "averaged_from", "end", "settling_time"),
    "W": ("heat_flow", "heat_flows", "heat_lost", "power", "side_loss"),
    "W/m^2": ("heat_flux",),
    "V": ("voltage",),
    "ohm": ("bulk_resistance", "contact_resistance"),
    "W/(m K)": ("harmonic_conductivity", "conductivity"),
    "K": ("readings", "temperature", "temperature_drop", "temperature_drop_uncertainty", "mean_temperature"),
}


class Shown(NamedTuple):
    """A table. A line break in a heading comes before the unit."""

    title: str
    header: list[str]
    rows: list[list[Any]]


def _table(title: str, entries: list[Document], columns: dict[str, Callable[[Document], Any]]) -> Shown:
    """Columns that nothing fills are left out."""
    cells = {heading: [value(entry) for entry in entries] for heading, value in columns.items()}
    cells = {heading: column for heading, column in cells.items() if any(cell not in (None, "") for cell in column)}
    return Shown(title, list(cells), [list(row) for row in zip(*cells.values(), strict=True)])


def _of(key: str, scale: float = 1.0, offset: float = 0.0, digits: int | None = None) -> Callable[[Document], Any]:
    def value(entry: Document) -> Any:
        number: Any = entry
        for part in key.split("."):
            number = (number or {}).get(part)
        if number is None:
            return None
        number = number * scale + offset
        return number if digits is None else f"{round(number, digits) + 0.0:.{digits}f}"

    return value


def _interval(entry: Document) -> str:
    low, high = entry["interval"]
    return (
        f"{low:.0f} to {high:.0f}" if high and low > 100 else f"{low:.3g} to {high:.3g}" if high else f"above {low:.4g}"
    )


def points_table(summary: Document) -> Shown:
    """One row for each point."""
    entries = [entry | {"number": number} for number, entry in enumerate(summary["points"], 1)]
    load = _of("pressure", 1e-3)
    unit = "S/m²" if summary["kind"] == "electrical rig" else _H
    state = {"Mean\n°C": _of("mean_temperature", 1, -273.15, 1), "ΔT\nK": _of("temperature_drop", digits=2)}
    if summary["kind"] == "reduce":
        columns = {
            "Plateau": lambda entry: entry["number"],
            "From\ns": _of("start", digits=0),
            "To\ns": _of("end", digits=0),
        }
        columns |= {"Branch": lambda entry: entry["pressure"] and entry["branch"], "Pressure\nkPa": load} | state
        columns |= {"Flow\nW": _of("heat_flow", digits=2), "Lost\nW": _of("heat_lost", digits=2)}
        columns |= {f"h\n{_H}": _of("reduced_conductance"), f"95 % interval\n{_H}": _interval}
        columns |= {f"By lines\n{_H}": _of("straight_line_conductance"), f"Law\n{_H}": _of("law_conductance")}
        return _table(f"Plateaus, reduced by {summary['method']}", entries, columns)
    columns = {"Point": lambda entry: entry["number"], "Series": lambda entry: entry["series"], "Pressure\nkPa": load}
    columns |= {"Power\nW": _of("power", digits=1)} | state | {"Settled\nmin": _of("settling_time", 1 / 60, digits=0)}
    columns |= {"Voltage\nµV": _of("voltage", 1e6), "Contact\nµΩ": _of("contact_resistance", 1e6)}
    columns |= {f"Imposed h\n{unit}": _of("imposed_conductance"), f"Reduced h\n{unit}": _of("reduced_conductance")}
    columns |= {"Bias\n%": _of("bias", 100, digits=3), f"Measured h\n{unit}": _of("measured_conductance")}
    columns |= {"Error\n%": _of("error", 100, digits=1), "Covered\n%": _of("trials.coverage", 100, digits=1)}
    return _table("Points", entries, columns)


def uncertainty_table(summary: Document) -> Shown:
    """The uncertainty of each point with each source's share, and what else the readings give."""
    entries = [entry | {"number": number} for number, entry in enumerate(summary["points"], 1) if "interval" in entry]
    columns: dict[str, Callable[[Document], Any]] = {
        "Point": lambda entry: entry["number"],
        "u(h)/h\n%": lambda entry: (
            entry["uncertainty"] and f"{100 * entry['uncertainty'] / entry['reduced_conductance']:.2f}"
        ),
        "Scatter of trials\n%": _of("trials.scatter", 100, digits=2),
    }
    for name in dict.fromkeys(name for entry in entries for name in entry["uncertainty_shares"]):
        columns[f"{name.replace('_', ' ').capitalize()}\nshare, %"] = _of(f"uncertainty_shares.{name}", 100, digits=0)
    columns |= {"q\nkW/m²": _of("heat_flux", 1e-3), "σh/k\n× 10⁻⁴": _of("dimensionless_conductance", 1e4, digits=3)}

    def conductivity(name: str) -> Callable[[Document], Any]:
        return lambda entry: entry["specimen_conductivities"].get(name, {}).get("conductivity")

    for name in dict.fromkeys(name for entry in entries for name in entry["specimen_conductivities"]):
        columns[f"k of {name}\nW/(m K)"] = conductivity(name)
    return _table("Uncertainty, and the specimens' conductivity", entries, columns)


def balance_table(summary: Document) -> Shown:
    """The heat flow by each measure of it, from the heater down."""
    entries = [entry | {"number": number} for number, entry in enumerate(summary["points"], 1)]

    def flow(name: str) -> Callable[[Document], Any]:
        return lambda entry: entry["heat_flows"].get(name)

    columns: dict[str, Callable[[Document], Any]] = {"Point": lambda entry: entry["number"], "Heater\nW": _of("power")}
    columns |= {f"Through {name}\nW": flow(name) for entry in entries for name in entry["heat_flows"]}
    columns |= {"Lost, by the readings\nW": _of("heat_lost", digits=3), "True side loss\nW": _of("side_loss", digits=3)}
    return _table("", entries, columns)


def fits_table(summary: Document) -> Shown:
    """The fits of each branch. A virtual rig shows those of the measurements, where it has any."""
    fits = summary.get("fits", [])
    fits = [fit for fit in fits if fit["of"] == "measured"] or fits
    fits = [fit for fit in fits if fit["exponent"] is not None or fit["hardness"]]

    def with_error(key: str, digits: int) -> Callable[[Document], str]:
        values = _of(key, digits=digits), _of(f"{key}_uncertainty", digits=digits)
        return lambda fit: " ± ".join(filter(None, (value(fit) for value in values)))

    def best(fit: Document) -> str:
        return ", ".join(f"{name} {100 * error:.1f}" for name, error in list(fit["laws"].items())[:2])

    columns: dict[str, Callable[[Document], Any]] = {
        "Series": lambda fit: fit["series"],
        "Branch": lambda fit: fit["branch"],
        "Points": lambda fit: fit["points"],
        "c\nSI": _of("coefficient"),
        "n": with_error("exponent", 3),
        "Scatter\n%": _of("scatter", 100, digits=1),
        "Hardness\nMPa": _of("hardness", 1e-6, digits=0),
        "Truncation\nσ": with_error("truncation", 2),
        "Nearest laws\nRMS, %": best,
    }
    return _table(f"Fits of h = cPⁿ to the {fits[0]['of'] if fits else ''} h", fits, columns)


def headlines(summary: Document) -> dict[str, str]:
    """The few figures that sum a campaign up."""
    lines = {}
    if summary.get("rms_error") is not None:
        lines["RMS error against the measurements"] = f"{100 * summary['rms_error']:.2f} %"
    if summary.get("largest_bias") is not None:
        lines["Largest bias of the rig"] = f"{100 * summary['largest_bias']:+.3f} %"
    for series, factor in summary.get("fitted_film_factors", {}).items():
        lines[f"Film factor that fits {series or 'the measurements'}"] = f"{factor:.4g}"
    return lines


def csv_table(summary: Document) -> tuple[list[str], list[list[Any]]]:
    """Every value of every point, in SI units."""
    conductance = "S/m^2" if summary["kind"] == "electrical rig" else "W/(m^2 K)"
    units = {key: unit for unit, keys in _UNITS.items() for key in keys}
    units |= {"uncertainty": conductance, "interval": conductance, "face_temperatures": "K", "coolant_temperature": "K"}

    def cells(value: Any, path: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
        if path == ("faults",):
            yield "faults", "; ".join(f"{fault['kind']}: {' '.join(fault['sensors'])}" for fault in value)
        elif isinstance(value, dict | tuple):
            ends = ("low", "high") if path == ("interval",) else ("upper", "lower")
            for key, item in value.items() if isinstance(value, dict) else zip(ends, value, strict=True):
                yield from cells(item, (*path, key))
        else:
            key = path[-1] if len(path) == 3 else path[0]
            unit = conductance if key.endswith("_conductance") and "dimensionless" not in key else units.get(key)
            yield ".".join(path) + (f" [{unit}]" if unit else ""), None if value != value else value

    rows = [dict(cells(entry, ())) for entry in summary["points"]]
    header = list(dict.fromkeys(heading for row in rows for heading in row))
    return header, [[row.get(heading) for heading in header] for row in rows]
