"""Published measurements of joints, as columns in SI units and kelvin. The head of each file gives its source."""

import csv
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

type Columns = dict[str, NDArray]

_UNITS = {"_um": 1e-6, "_mm": 1e-3, "_m": 1.0, "_GPa": 1e9, "_MPa": 1e6, "_torr": 101325 / 760, "_N": 1.0, "_K_W": 1.0}


def measured(name: str) -> Columns:
    """The columns of "hegazy-1985", "song-1989-gas", "crowned-faces" or "greases-2017".

    A column whose unit is converted loses that ending of its name, as `roughness_um` becomes `roughness`.
    """
    lines = Path(__file__).with_name(f"{name}.csv").read_text(encoding="utf-8").splitlines()
    headings, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    columns = {}
    for heading, cells in zip(headings, zip(*rows, strict=True), strict=True):
        if heading in ("pair", "material", "gas", "table", "test", "grease"):
            columns[heading] = np.array(cells)
            continue
        ending = "" if "_per_" in heading else next((each for each in _UNITS if heading.endswith(each)), "")
        columns[heading.removesuffix(ending)] = np.array(cells, dtype=float) * _UNITS.get(ending, 1.0)
    return columns


def rows_of(columns: Columns, chosen: NDArray) -> Columns:
    """The chosen rows of every column."""
    return {name: values[chosen] for name, values in columns.items()}
