"""The tables of `rig` and `reduce`, from their summary."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tcc_fem.report.tables import TO_CELSIUS, Cell, ResultTable, TableColumn

type Entry = Mapping[str, Any]

_H = "W/(m² K)"
_R = "mm² K/W"
_CSV_UNITS = {
    "m": ("thickness",),
    "m^2 K/W": ("reduced_resistance", "resistance_interval"),
    "Pa": ("pressure",),
    "s": ("start", "averaged_from", "end", "settling_time"),
    "W": ("heat_flow", "heat_flows", "heat_lost", "power", "side_loss"),
    "W/m^2": ("heat_flux",),
    "V": ("voltage",),
    "ohm": ("bulk_resistance", "contact_resistance"),
    "W/(m K)": ("harmonic_conductivity", "conductivity"),
    "K": (
        "readings",
        "temperature",
        "temperature_drop",
        "temperature_drop_uncertainty",
        "mean_temperature",
        "face_temperatures",
        "coolant_temperature",
    ),
}
_POINT = TableColumn("Point", "number")
_PRESSURE = TableColumn("Pressure", "pressure", "kPa", 1e-3)
_RESISTANCE = TableColumn("R", "reduced_resistance", _R, 1e6, figures=4)
_TEMPERATURES = [
    TableColumn("Mean", "mean_temperature", "°C", offset=TO_CELSIUS, decimals=1),
    TableColumn("ΔT", "temperature_drop", "K", decimals=2),
]


def conductance_unit(summary: Entry) -> str:
    """An electrical rig measures a conductance for current."""
    return "S/m²" if summary["kind"] == "electrical rig" else _H


def _numbered_points(summary: Entry) -> list[Entry]:
    return [{**point, "number": number} for number, point in enumerate(summary["points"], 1)]


def _interval(point: Entry) -> str:
    low, high = point["interval"]
    if not high:
        return f"above {low:.4g}"
    return f"{low:.0f} to {high:.0f}" if low > 100 else f"{low:.3g} to {high:.3g}"


def points_table(summary: Entry) -> ResultTable:
    """One row for each point."""
    if summary["kind"] == "reduce":
        title = f"Plateaus, reduced by {summary['method']}"
        columns = [
            TableColumn("Plateau", "number"),
            TableColumn("From", "start", "s", decimals=0),
            TableColumn("To", "end", "s", decimals=0),
            TableColumn("Branch", lambda point: point["pressure"] and point["branch"]),
            _PRESSURE,
            TableColumn("Thickness", "thickness", "mm", 1e3, figures=4),
            *_TEMPERATURES,
            TableColumn("Flow", "heat_flow", "W", decimals=2),
            TableColumn("Lost", "heat_lost", "W", decimals=2),
            TableColumn("h", "reduced_conductance", _H),
            TableColumn("95 % interval", _interval, _H),
            _RESISTANCE,
            TableColumn("By lines", "straight_line_conductance", _H),
            TableColumn("Law", "law_conductance", _H),
        ]
    else:
        title = "Points"
        unit = conductance_unit(summary)
        columns = [
            _POINT,
            TableColumn("Series", "series"),
            _PRESSURE,
            TableColumn("Power", "power", "W", decimals=1),
            *_TEMPERATURES,
            TableColumn("Settled", "settling_time", "min", 1 / 60, decimals=0),
            TableColumn("Voltage", "voltage", "µV", 1e6),
            TableColumn("Contact", "contact_resistance", "µΩ", 1e6),
            TableColumn("Imposed h", "imposed_conductance", unit),
            TableColumn("Reduced h", "reduced_conductance", unit),
            _RESISTANCE,
            TableColumn("Bias", "bias", "%", 100, decimals=3),
            TableColumn("Measured h", "measured_conductance", unit),
            TableColumn("Error", "error", "%", 100, decimals=1),
            TableColumn("Covered", ("trials", "coverage"), "%", 100, decimals=1),
        ]
    return ResultTable(columns, _numbered_points(summary), title).without_blank_columns()


def _names_under(key: str, points: Sequence[Entry]) -> list[str]:
    """The names that any point has under a key, each once."""
    return list(dict.fromkeys(name for point in points for name in point[key]))


def _relative_uncertainty(point: Entry) -> Cell:
    return point["uncertainty"] and f"{100 * point['uncertainty'] / point['reduced_conductance']:.2f}"


def uncertainty_table(summary: Entry) -> ResultTable:
    """The uncertainty of each point with each source's share, and what else the readings give."""
    points = [point for point in _numbered_points(summary) if "interval" in point]
    columns = [
        _POINT,
        TableColumn("u(h)/h", _relative_uncertainty, "%"),
        TableColumn("Scatter of trials", ("trials", "scatter"), "%", 100, decimals=2),
    ]
    for name in _names_under("uncertainty_shares", points):
        heading = name.replace("_", " ").capitalize()
        columns.append(TableColumn(heading, ("uncertainty_shares", name), "share, %", 100, decimals=0))
    columns.append(TableColumn("q", "heat_flux", "kW/m²", 1e-3))
    columns.append(TableColumn("σh/k", "dimensionless_conductance", "× 10⁻⁴", 1e4, decimals=3))
    for name in _names_under("specimen_conductivities", points):
        columns.append(TableColumn(f"k of {name}", ("specimen_conductivities", name, "conductivity"), "W/(m K)"))
    return ResultTable(columns, points, "Uncertainty, and the specimens' conductivity").without_blank_columns()


def balance_table(summary: Entry) -> ResultTable:
    """The heat flow by each measure of it, from the heater down."""
    points = _numbered_points(summary)
    columns = [
        _POINT,
        TableColumn("Heater", "power", "W"),
        *(TableColumn(f"Through {name}", ("heat_flows", name), "W") for name in _names_under("heat_flows", points)),
        TableColumn("Lost, by the readings", "heat_lost", "W", decimals=3),
        TableColumn("True side loss", "side_loss", "W", decimals=3),
    ]
    return ResultTable(columns, points).without_blank_columns()


def _with_uncertainty(fit: Entry, key: str, decimals: int) -> str:
    values = [fit.get(key), fit.get(f"{key}_uncertainty")]
    return " ± ".join(f"{round(value, decimals) + 0.0:.{decimals}f}" for value in values if value is not None)


def _nearest_laws(fit: Entry) -> str:
    return ", ".join(f"{name} {100 * error:.1f}" for name, error in list(fit["laws"].items())[:2])


def fits_table(summary: Entry) -> ResultTable:
    """The fits of each branch. A virtual rig shows those of the measurements, where it has any."""
    fits = summary.get("fits", [])
    fits = [fit for fit in fits if fit["of"] == "measured"] or fits
    fits = [fit for fit in fits if fit["exponent"] is not None or fit["hardness"]]
    columns = [
        TableColumn("Series", "series"),
        TableColumn("Branch", "branch"),
        TableColumn("Peak", lambda fit: fit.get("peak_pressure"), "kPa", 1e-3),
        TableColumn("Points", "points"),
        TableColumn("c", "coefficient", "SI"),
        TableColumn("n", lambda fit: _with_uncertainty(fit, "exponent", 3)),
        TableColumn("Scatter", "scatter", "%", 100, decimals=1),
        TableColumn("Hardness", "hardness", "MPa", 1e-6, decimals=0),
        TableColumn("Truncation", lambda fit: _with_uncertainty(fit, "truncation", 2), "σ"),
        TableColumn("Nearest laws", _nearest_laws, "RMS, %"),
    ]
    title = f"Fits of h = cPⁿ to the {fits[0]['of'] if fits else ''} h"
    return ResultTable(columns, fits, title).without_blank_columns()


def _range(ends: Sequence[Any] | None, factor: float = 1.0) -> str | None:
    if ends is None:
        return None
    low, high = ends
    return f"above {factor * low:.4g}" if high is None else f"{factor * low:.4g} to {factor * high:.4g}"


def thickness_table(summary: Entry) -> ResultTable:
    """The material's conductivity and contact resistance at each load, and below them its layers for a case."""
    fits = summary.get("thickness_fits", [])
    columns = [
        _PRESSURE,
        _TEMPERATURES[0],
        TableColumn("Thicknesses", lambda fit: len(fit["thicknesses"])),
        TableColumn("k", "conductivity", "W/(m K)", figures=4),
        TableColumn("95 % interval", lambda fit: _range(fit["conductivity_interval"]), "W/(m K)"),
        TableColumn("Contact, both faces", "contact_resistance", _R, 1e6, figures=4),
        TableColumn("95 % interval", lambda fit: _range(fit["contact_resistance_interval"], 1e6), _R),
        TableColumn("R²", "r_squared", decimals=5),
    ]
    notes = [
        fit["layer"] + (f"  # at {fit['pressure'] / 1e3:.4g} kPa" if fit["pressure"] else "")
        for fit in fits
        if fit["layer"]
    ]
    if notes:
        notes.insert(0, "For an interface of a case, with your own thickness and no 'surfaces':")
    return ResultTable(columns, fits, "Resistance against thickness: R = t/k + contact", notes).without_blank_columns()


def parts_table(parts: Sequence[Entry]) -> ResultTable:
    """The parts of the column. Each has its name, role, length, area, sensor_depths, material and source."""
    columns = [
        TableColumn("Part", "name"),
        TableColumn("Role", "role"),
        TableColumn("Length", "length", "mm", 1e3),
        TableColumn("Area", "area", "mm²", 1e6),
        TableColumn("Sensors", _sensor_depths, "mm from its top"),
        TableColumn("Material", "material"),
        TableColumn("Source", "source"),
    ]
    return ResultTable(columns, parts)


def _sensor_depths(part: Entry) -> str:
    return ", ".join(f"{1e3 * depth:.4g}" for depth in part["sensor_depths"])


def headlines(summary: Entry) -> dict[str, str]:
    """The few figures that sum a campaign up."""
    lines = {}
    if summary.get("rms_error") is not None:
        lines["RMS error against the measurements"] = f"{100 * summary['rms_error']:.2f} %"
    if summary.get("largest_bias") is not None:
        lines["Largest bias of the rig"] = f"{100 * summary['largest_bias']:+.3f} %"
    if len(fits := summary.get("thickness_fits", [])) == 1 and fits[0]["layer"]:
        lines["Conductivity"] = f"{fits[0]['conductivity']:.4g} W/(m K)"
        lines["Contact resistance"] = f"{1e6 * fits[0]['contact_resistance']:.4g} {_R}"
    for series, factor in summary.get("fitted_film_factors", {}).items():
        lines[f"Film factor that fits {series or 'the measurements'}"] = f"{factor:.4g}"
    return lines


def csv_table(summary: Entry) -> ResultTable:
    """Every value of every point, in SI units."""
    conductance = "S/m^2" if summary["kind"] == "electrical rig" else "W/(m^2 K)"
    units = {key: unit for unit, keys in _CSV_UNITS.items() for key in keys}
    units |= {"uncertainty": conductance, "interval": conductance}
    columns = {}
    rows = []
    for point in summary["points"]:
        row = {}
        for path, value in _flattened(point, ()):
            heading = ".".join(path)
            quantity = path[-1] if len(path) == 3 else path[0]
            is_conductance = quantity.endswith("_conductance") and "dimensionless" not in quantity
            columns[heading] = TableColumn(heading, heading, conductance if is_conductance else units.get(quantity, ""))
            row[heading] = value
        rows.append(row)
    return ResultTable(list(columns.values()), rows)


def _flattened(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Cell]]:
    """Each single value inside a point, with the keys that lead to it."""
    if path == ("faults",):
        yield path, "; ".join(f"{fault['kind']}: {' '.join(fault['sensors'])}" for fault in value)
    elif isinstance(value, tuple):
        ends = ("low", "high") if path[0].endswith("interval") else ("upper", "lower")
        yield from _flattened(dict(zip(ends, value, strict=True)), path)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _flattened(item, (*path, key))
    else:
        is_nan = value != value
        yield path, None if is_nan else value
