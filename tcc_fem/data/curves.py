"""Fits and power laws against temperature, as the rows of a table that is linear between them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy import ndarray
from numpy.polynomial.polynomial import polyval

#: The greatest relative difference of a table from its curve. NIST's fits are themselves good to 0.5 to 10 %.
TOLERANCE = 0.003
_SAMPLES = 600


def fit_at(fit: Mapping[str, Any], T: ndarray) -> ndarray:
    """One of the fits of cryogenic.toml, at temperatures in K."""
    if "polynomial" in fit:
        return 10 ** polyval(np.log10(T), fit["polynomial"])
    root = np.sqrt(T)
    return 10 ** (polyval(root, fit["rational"][::2]) / polyval(root, [1, *fit["rational"][1::2]]))


def rows_of_fit(fit: Mapping[str, Any], up_to: float) -> list[list[float]]:
    """Rows of temperature and value, from the fit's lowest temperature."""
    return _rows(lambda T: fit_at(fit, T), [fit["range"][0], up_to])


def rows_of_power_laws(rows: Sequence[Sequence[float]]) -> list[list[float]]:
    """These rows and more between them, for a value that is a power of temperature from each row to the next."""
    x, y = np.log(rows).T
    return _rows(lambda T: np.exp(np.interp(np.log(T), x, y)), [row[0] for row in rows])


def _rows(curve: Callable[[ndarray], ndarray], corners: Sequence[float]) -> list[list[float]]:
    """Each new row goes where the error is greatest. Three digits of temperature keep the table easy to read."""
    T = np.union1d([float(f"{T:.3g}") for T in np.geomspace(corners[0], corners[-1], _SAMPLES)], corners)
    exact = curve(T)
    is_row = np.isin(T, corners)
    while True:
        errors = np.abs(np.interp(T, T[is_row], exact[is_row]) / exact - 1)
        if errors.max() <= TOLERANCE:
            return np.column_stack([T, exact])[is_row].tolist()
        is_row[errors.argmax()] = True
