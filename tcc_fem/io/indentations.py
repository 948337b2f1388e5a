"""A table of Vickers indentations."""

from pathlib import Path

from tcc_fem.errors import InputError
from tcc_fem.io.tables import read_table
from tcc_fem.laws import vickers_depth, vickers_hardness
from tcc_fem.laws.checks import Array


def read_indentations(
    path: str | Path, *, sheet: str | None = None, decimal: str | None = None
) -> tuple[Array, Array, list[str]]:
    """Each indentation's diagonal in m and Vickers hardness in Pa, and the reader's warnings.

    The size is in a column "diagonal", in "d1" and "d2", or in "depth". The other column is "hardness" or "load".
    """
    table = read_table(path, sheet=sheet, decimal=decimal, min_columns=2)

    def values(column: int, kind: str) -> Array:
        if kind != "length" and table.unit_of(column, kind) is None:
            raise InputError(f'{path}: \'{table.names[column]}\' needs its unit, as in "hardness (HV)" or "load (gf)".')
        if ((found := table.column(column, kind)) <= 0).any():
            raise InputError(f"{table.place(int((found <= 0).argmax()), column)}: the value must be above zero.")
        return found

    first = table.find("diagonal", "d", "d1")
    second = table.find("d2")
    depth = table.find("depth", "penetration")
    if first is not None:
        diagonals = (values(first, "length") + values(first if second is None else second, "length")) / 2
    elif depth is not None:
        diagonals = values(depth, "length") / vickers_depth(1.0)
    else:
        raise InputError(f"{path} needs a column 'diagonal' or 'depth', headed with its unit.")
    if (hardness := table.find("hardness", "microhardness", "HV", "H")) is not None:
        return diagonals, values(hardness, "hardness"), table.warnings
    if (load := table.find("load", "force", "F")) is not None:
        return diagonals, vickers_hardness(values(load, "force"), diagonals), table.warnings
    raise InputError(f"{path} needs a column 'hardness' or 'load', headed with its unit.")
