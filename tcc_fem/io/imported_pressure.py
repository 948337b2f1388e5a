"""Read the file of an interface's pressure, and refuse one that cannot be a pressure."""

from dataclasses import replace

import numpy as np
from numpy import ndarray

from tcc_fem.errors import InputError
from tcc_fem.io.fields import pressure_result, pressure_table
from tcc_fem.io.tables import read_table
from tcc_fem.io.units import conversion
from tcc_fem.model import RESULT_FILES, PressureField
from tcc_fem.model.face_field import FaceField, Facets
from tcc_fem.model.findings import Finding

_LIKELY_PEAKS = (1e4, 1e11)  # Pa


def read_pressure(interface: str, given: PressureField, dimension: int) -> tuple[FaceField, list[Finding | str]]:
    """The pressure in Pa against position in m, with tension left out, and the warnings. `dimension` is the mesh's."""
    file = given.file.name
    warnings: list[Finding | str] = []
    to_metres = 1.0
    to_pascals = given.scale
    if given.file.suffix.lower() in RESULT_FILES:
        source = pressure_result(given.file, given.field, given.component, dimension)
        source = replace(source, has_unit=bool(given.unit), has_length_unit=bool(given.length_unit))
        to_metres = float(conversion(given.length_unit or "m", "length")(1.0))
        to_pascals *= float(conversion(given.unit or "Pa", "pressure")(1.0))
    else:
        table = read_table(given.file, sheet=given.sheet, decimal=given.decimal, min_columns=2)
        source = pressure_table(table, given.columns, given.field, given.unit, given.length_unit)
        if dimension == 2:
            source.coordinates = _in_plane(file, source.coordinates)
        warnings += table.warnings
        _refuse_repeats(file, source)

    values = to_pascals * np.concatenate([source.values, *(each.values.ravel() for each in source.facets)])
    low = values.min()
    high = values.max()
    _refuse_unlikely(file, low, high, has_unit=source.has_unit or abs(given.scale) != 1)
    if -low > 0.01 * high:
        cause = "its file has tension, which is taken as open contact."
        warnings.append(Finding("interfaces", f"{interface}.pressure", cause, f"down to {low:.3g} Pa in {file}"))

    in_si = replace(
        source,
        facets=[Facets(f.shape, to_metres * f.points, np.maximum(to_pascals * f.values, 0)) for f in source.facets],
        coordinates={axis: to_metres * each for axis, each in source.coordinates.items()},
        values=np.maximum(to_pascals * source.values, 0),
    )
    return in_si, warnings


def _refuse_unlikely(file: str, low: float, high: float, *, has_unit: bool) -> None:
    if -low > high:
        raise InputError(f"{file} is mostly negative, but pressure is positive. For a stress, add scale = -1.")
    if high == 0:
        raise InputError(f"{file} has a pressure of zero everywhere. Check which field or column is meant.")
    if not (has_unit or _LIKELY_PEAKS[0] <= high <= _LIKELY_PEAKS[1]):
        raise InputError(
            f"{file} has a peak of {high:.4g} and no unit, so it is probably not in pascals. "
            'Add its unit, as in unit = "MPa".'
        )
    if high > _LIKELY_PEAKS[1]:
        raise InputError(f"{file} has a peak of {high:.4g} Pa, which no solid bears. Check its unit.")


def _refuse_repeats(file: str, source: FaceField) -> None:
    """Only a profile may have two values at one place, in neighbouring rows, which make a step."""
    rows = np.column_stack([*source.coordinates.values(), source.values])
    order = np.lexsort(rows.T[-2::-1])
    steps = np.abs(np.diff(rows[order], axis=0))
    is_repeat = ~steps[:, :-1].any(axis=1) & (steps[:, -1] > 0.01 * np.abs(source.values).max())
    is_profile = np.count_nonzero(np.ptp(rows[:, :-1], axis=0)) == 1
    if is_profile:
        is_repeat &= (np.diff(order) > 1) | np.append(False, is_repeat[:-1])
    if is_repeat.any():
        point = ", ".join(f"{each:g}" for each in rows[order[is_repeat.argmax()], :-1])
        raise InputError(f"{file} has two pressures at one point, ({point}). Keep one face and one time.")


def _in_plane(file: str, coordinates: dict[str, ndarray]) -> dict[str, ndarray]:
    """A 2D mesh has x and y. Tables for it may also have a z of zero, or use r and z."""
    if "r" in coordinates and "y" not in coordinates:
        renamed = {"r": "x", "z": "y"}
        return {renamed[axis]: each for axis, each in coordinates.items() if axis != "x"}
    if "z" in coordinates and coordinates["z"].any():
        raise InputError(f"{file} has a z that is not zero, but the mesh is 2D. Give x and y.")
    return {"x" if axis == "r" else axis: each for axis, each in coordinates.items() if axis != "z"}
