"""The physical results of a summary as one flat list, by dotted key."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from tcc_fem.errors import InputError, suggest

# The first pattern that a field's name matches gives its unit. Counts and tags match none.
_UNITS = {
    "temperature|jump": "K",
    "_time$": "s",
    "energy": "J",
    "heat": "W",
    "total_conductance|per_bolt": "W/K",
    "conductance": "W/(m^2 K)",
    "pressure|von_mises": "Pa",
    "force|reactions": "N",
    "area": "m^2",
    "volume": "m^3",
    "speed": "m/s",
    "max_gap|max_wear|displacement|shortening": "m",
    "partition": "",
}
_PER_METRE = {"W": "W/m", "W/K": "W/(m K)", "J": "J/m", "N": "N/m", "m^2": "m", "m^3": "m^2"}
_ROUNDING = 1e-8  # the solver's own accuracy
_BALANCED = ("K", "W", "J", "N")  # these are differences, and round as the largest of their kind does
_NO_FLOW = 1e-10  # W or J; where nothing flows, every heat is rounding
_MAIN = (
    "probes.*",
    "interfaces.*.mean_conductance",
    "interfaces.*.mean_jump",
    "interfaces.*.heat_into_1",
    "interfaces.*.partition",
    "interfaces.*.max_pressure",
    "interfaces.*.peak_temperature",
    "bodies.*.max_temperature",
    "bodies.*.peak_temperature",
    "boundaries.*.heat_flow",
)


class Quantity(NamedTuple):
    """A result in SI units. A change of less than `noise` is rounding."""

    value: float
    unit: str
    noise: float


def quantities(summary: Mapping[str, Any]) -> dict[str, Quantity]:
    """Every result that has a value. The keys are those of `history.csv`: lists are numbered _1, _2 and so on."""
    found = [(f"probes.{name}", value, "K") for name, value in summary["probes"].items()]
    tables = {
        f"{table}.{name}": fields
        for table in ("bodies", "boundaries", "interfaces", "enclosures", "probe_peaks")
        for name, fields in summary.get(table, {}).items()
    }
    mechanics = dict(summary.get("mechanics", {}))
    tables |= {f"mechanics.bolts.{name}": bolt for name, bolt in mechanics.pop("bolts", {}).items()}
    tables |= {"mechanics": mechanics, "": {"energy": summary.get("energy")}}
    for table, fields in tables.items():
        for field, values in fields.items():
            unit = next((unit for pattern, unit in _UNITS.items() if re.search(pattern, field)), None)
            if unit is not None:
                found += [(key, value, unit) for key, value in _numbers(f"{table}.{field}".lstrip("."), values)]
    largest = dict(sorted((unit, abs(value)) for _, value, unit in found))
    plane = summary["dimension"] == 2 and not summary["axisymmetric"]
    return {
        key: Quantity(
            value,
            _PER_METRE.get(unit, unit) if plane else unit,
            max(_ROUNDING * (largest[unit] if unit in _BALANCED else abs(value)), _NO_FLOW * (unit in ("W", "J"))),
        )
        for key, value, unit in found
    }


def _numbers(key: str, values: Any) -> Iterator[tuple[str, float]]:
    if isinstance(values, Mapping):
        for name, each in values.items():
            yield from _numbers(f"{key}.{name}", each)
    elif isinstance(values, list | tuple):
        for number, each in enumerate(values, 1):
            yield from _numbers(f"{key}_{number}", each)
    elif isinstance(values, int | float) and math.isfinite(values):
        yield key, float(values)


def select(results: Mapping[str, Quantity], patterns: Sequence[str]) -> list[str]:
    """The keys that match the patterns, in which `*` is anything. With no patterns, the main results."""
    chosen: dict[str, None] = {}
    for pattern in [patterns] if isinstance(patterns, str) else patterns or _MAIN:
        keys = [key for key in results if _matches(key, pattern) or _matches(key, f"{pattern}.*")]
        if patterns and not keys:
            raise InputError(f"There is no result '{pattern}' to show. {suggest(pattern, results)}")
        chosen |= dict.fromkeys(keys)
    return list(chosen)


def _matches(key: str, pattern: str) -> bool:
    return fnmatchcase(key, pattern.replace("[", "[[]"))  # a name may hold brackets


def heading(key: str, unit: str) -> str:
    """The heading of a result's column."""
    return f"{key} [{unit}]" if unit else key
