"""The normal law of faces that keep their dents: below its peak pressure, each point springs back elastically."""

from collections.abc import Callable

import numpy as np
from numpy import ndarray

from tcc_fem.core.pressing.layer import Curve, Rough, Tangent

# The shares of the peak between which a point's curve is taken as straight. That errs by under 1e-4 of its recovery.
_SHARES = np.append(0.0, np.exp(-(np.linspace(2.5, 0.0, 256) ** 3 + np.linspace(2.5, 0.0, 256))))


class Flattened(Rough):
    """Rough faces whose points each have a curve of their own, by the peaks that the contact has accepted.

    Args:
        compliance: The curve of first loading.
        peaks: Gives the accepted peak pressure of each point, in Pa.
        flattening: Of a pressure and its peak: how much closer the faces are than on first loading, in m.
    """

    def __init__(
        self, compliance: Curve, peaks: Callable[[], ndarray], flattening: Callable[[ndarray, ndarray], ndarray]
    ) -> None:
        super().__init__(compliance)
        self._peaks = peaks
        self._flattening = flattening

    def project(self, approach: ndarray, pressure: ndarray, stiffness: ndarray) -> Tangent:
        """Where a spring of this stiffness, at the given approach and pressure, meets each point's curve."""
        loading = super().project(approach, pressure, stiffness)
        peaks = self._peaks()
        below = np.flatnonzero(loading.pressure < peaks)
        if not below.size:
            return loading
        peak = peaks[below]
        spring = stiffness[below]
        target = (approach + pressure / stiffness)[below]
        low = np.zeros(len(below), int)
        for step in 2 ** np.arange(7, -1, -1):
            trial = _SHARES[low + step] * peak
            low += step * (self._approach(trial, peak) + trial / spring < target)
        start, load, slope = self._segment(low, peak)
        beyond = (target - start - load / spring) / (1 + slope / spring)
        is_open = (low == 0) & (beyond < 0)
        slope = np.where(is_open, 0.0, slope)
        found = np.where(is_open, target, start + beyond)
        return _with(loading, below, Tangent(found, load + slope * beyond, slope))

    def at_pressure(self, pressure: ndarray) -> Tangent:
        """The point of each curve that has this pressure."""
        peaks = self._peaks()
        below = np.flatnonzero((pressure < peaks) & (peaks > 0))
        wanted = np.maximum(pressure[below], 0.0)
        low = np.searchsorted(_SHARES[1:-1], wanted / peaks[below])
        start, load, slope = self._segment(low, peaks[below])
        return _with(super().at_pressure(pressure), below, Tangent(start + (wanted - load) / slope, wanted, slope))

    def parting(self) -> ndarray:
        """The approach at which each point's faces part, in m: their permanent set."""
        peaks = self._peaks()
        return self._approach(np.zeros_like(peaks), peaks)

    def _approach(self, pressure: ndarray, peak: ndarray) -> ndarray:
        return self._curve.approach(pressure) + self._flattening(pressure, peak)

    def _segment(self, index: ndarray, peak: ndarray) -> tuple[ndarray, ndarray, ndarray]:
        """The approach and the pressure at which a straight piece of each curve starts, and its slope."""
        loads = _SHARES[index] * peak, _SHARES[index + 1] * peak
        start, end = (self._approach(load, peak) for load in loads)
        return start, loads[0], (loads[1] - loads[0]) / np.maximum(end - start, 1e-30)


def _with(whole: Tangent, points: ndarray, part: Tangent) -> Tangent:
    rows = np.array([whole.approach, whole.pressure, whole.stiffness])
    rows[:, points] = part.approach, part.pressure, part.stiffness
    return Tangent(*rows)
