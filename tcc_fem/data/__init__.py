"""Materials, gases and published measurements, each with its source."""

import csv
import tomllib
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.data import curves

_FOLDER = Path(__file__).parent


@cache
def read(name: str) -> dict[str, Any]:
    """One of the TOML files of this folder."""
    return tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))


@cache
def materials() -> dict[str, Any]:
    """The built-in solids, by name, each with the values that it takes from its base."""
    solids: dict[str, Any] = {}
    for name, entry in read("materials")["materials"].items():
        solids[name] = solids[entry["base"]] | entry if "base" in entry else entry
        solids[name].pop("base", None)
    return solids


@cache
def table(name: str, key: str) -> list[list[float]]:
    """The rows of temperature and value, for a solid's property that is not a constant."""
    value = materials()[name][key]["value"]
    rows = value.get("table", [])
    if value.get("power_law"):
        rows = curves.rows_of_power_laws(rows)
    if "fit" in value:
        rows = curves.rows_of_fit(read("cryogenic")["fits"][value["fit"]], value["up_to"]) + rows
    return rows


def sources() -> dict[str, str]:
    """The sources that the solids cite."""
    return read("materials")["sources"]


def gases() -> dict[str, Any]:
    """The built-in gases, by name."""
    return read("gases")["gases"]


def nickel_1983() -> dict[str, Any]:
    """The 25 points of Yovanovich, Hegazy and Antonetti (AIAA-83-0532), as arrays in SI units and kelvin.

    The keys are specimens ("1+2" and so on), roughness and slope (of the pair), mean_pressure, effective_hardness,
    pressure, temperature_drop, mean_temperature, conductivity_upper, conductivity_lower, conductance,
    dimensionless_measured and dimensionless_dam (the paper's own σh/k).
    """
    lines = (_FOLDER / "nickel-200-1983.csv").read_text(encoding="utf-8").splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("#")))
    columns = {
        "roughness": ("roughness_um", 1e-6),
        "slope": ("slope", 1),
        "mean_pressure": ("mean_pressure_kPa", 1e3),
        "effective_hardness": ("effective_hardness_kgf_mm2", 9.80665e6),
        "pressure": ("pressure_kPa", 1e3),
        "temperature_drop": ("temperature_drop_K", 1),
        "mean_temperature": ("mean_temperature_C", 1),
        "conductivity_upper": ("k_upper_W_mK", 1),
        "conductivity_lower": ("k_lower_W_mK", 1),
        "conductance": ("conductance_kW_m2K", 1e3),
        "dimensionless_measured": ("dimensionless_measured", 1),
        "dimensionless_dam": ("dimensionless_dam", 1),
    }
    points = {key: np.array([float(row[name]) for row in rows]) * scale for key, (name, scale) in columns.items()}
    points["mean_temperature"] += 273.15
    return {"specimens": np.array([row["specimens"] for row in rows])} | points
