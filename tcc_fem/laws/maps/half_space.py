"""Two half-spaces that meet over a grid of pixels: where they touch, and the heat that crosses there."""

import math

import numpy as np

from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.laws.checks import Array, Mask

#: A solve ends when one more step would change the pressures by less than this share of their norm.
TOLERANCE = 1e-5
_MOST_STEPS = 5000
_REMEMBERED_ENERGIES = 10


class HalfSpace:
    """The response 2/|κ| to each wave of a load on the surface.

    Over E′ it is the closure under a pressure. Over the harmonic mean k it is the fall in temperature under a flux.

    Args:
        shape: The number of pixels along x and y.
        spacing: A pixel's sides, in m.
        periodic: Whether the map repeats. Otherwise it is mirrored at its edges, which leaves no step there.
    """

    def __init__(self, shape: tuple[int, ...], spacing: tuple[float, ...], *, periodic: bool = False) -> None:
        self.shape = shape
        self.periodic = periodic
        self.pixel = math.sqrt(math.prod(spacing))
        if periodic:
            along_x = 2 * np.pi * np.fft.fftfreq(shape[0], spacing[0])
            along_y = 2 * np.pi * np.fft.rfftfreq(shape[1], spacing[1])
        else:
            along_x, along_y = (np.pi * np.arange(n) / (n * step) for n, step in zip(shape, spacing, strict=True))
        wavenumbers = np.hypot(along_x[:, None], along_y)
        wavenumbers[0, 0] = np.inf  # A uniform load only moves the whole surface.
        self._kernel = 2 / wavenumbers

    def response(self, load: Array) -> Array:
        """The response to a load on each pixel, in the load's unit times m. Its mean is zero."""
        from scipy import fft

        if self.periodic:
            return fft.irfft2(self._kernel * fft.rfft2(load), self.shape, overwrite_x=True)
        waves = fft.dctn(load)
        waves *= self._kernel
        return fft.idctn(waves, overwrite_x=True)

    def press(
        self, heights: Array, pressure: float, modulus: float, hardness: float, start: Array | None = None
    ) -> Array:
        """The pressure on each pixel, in Pa, on first loading.

        It minimises ½p·u − p·z, with 0 ≤ p ≤ H and a given mean, by the spectral projected gradient method.

        Args:
            heights: The sum of both faces' heights, in m.
            pressure: The mean pressure, in Pa, below the hardness.
            modulus: E′, in Pa.
            hardness: The greatest pressure that a pixel bears, in Pa.
            start: The pressures at another load, which only save time.
        """
        # Heights are scaled so that a pixel's response to its own pressure is about 1.
        target = (heights - heights.mean()) * modulus / self.pixel
        total = pressure * heights.size
        p = _project(target if start is None else start * (pressure / start.mean()), total, hardness)
        gap = self.response(p) / self.pixel - target
        energies = [0.0]
        length = 1.0
        for _ in range(_MOST_STEPS):
            step = _project(p - length * gap, total, hardness) - p
            if np.linalg.norm(step) <= TOLERANCE * min(length, 1) * np.linalg.norm(p):
                return p + step
            # Less the approach, the gap is small where the step is not, which keeps rounding out of the slope.
            gap -= np.vdot(gap, np.abs(step)) / np.abs(step).sum()
            closure = self.response(step) / self.pixel
            slope = float(np.vdot(gap, step))
            curvature = float(np.vdot(closure, step))
            # A whole step may raise the energy, but not above its recent values.
            allowed = max(energies[-_REMEMBERED_ENERGIES:]) + 1e-4 * slope
            share = 1.0 if energies[-1] + slope + curvature / 2 <= allowed else min(-slope / curvature, 1.0)
            energies.append(energies[-1] + share * slope + share**2 * curvature / 2)
            p += share * step
            gap += share * closure
            length = float(np.vdot(step, step)) / curvature  # Barzilai and Borwein's
        raise ConvergenceError(f"The contact of the map at {pressure:.4g} Pa did not settle in {_MOST_STEPS} steps.")

    def conductance(self, touching: Mask) -> float:
        """h/k, in 1/m, if the two sides have one temperature on these pixels, and no heat crosses the others."""
        from scipy.sparse.linalg import LinearOperator, cg

        if touching.all():
            raise InputError("The faces touch everywhere, so the joint has no resistance. Use lower pressures.")
        pixels = np.flatnonzero(touching)
        flux = np.zeros(self.shape)

        def fall(values: Array) -> Array:
            flux.ravel()[pixels] = values
            return self.response(flux).ravel()[pixels] / self.pixel

        operator = LinearOperator((len(pixels), len(pixels)), fall, dtype=float)
        # The error in h is the square of that in the flux.
        values, failed = cg(operator, np.ones(len(pixels)), rtol=1e-4, maxiter=_MOST_STEPS)
        if failed:
            raise ConvergenceError(f"The heat flow through the map's spots did not settle in {_MOST_STEPS} steps.")
        return float(values.sum() / flux.size / self.pixel)


def _project(values: Array, total: float, most: float) -> Array:
    """The nearest array with this sum whose entries lie from 0 to `most`: the values less one level, clipped."""
    from scipy.optimize import brentq

    # At the lowest level, enough entries are at `most` to make the sum. No entry below it counts.
    rank = values.size - min(math.ceil(total / most), values.size)
    lowest = max(np.partition(values.ravel(), rank)[rank] - most, values.min() - total / values.size)
    counted = values[values > lowest] - lowest

    def excess(level: float) -> float:
        return float(np.clip(counted - level, 0, most).sum() - total)

    level = brentq(excess, 0, counted.max(), xtol=1e-13 * total / values.size) if excess(0) > 0 else 0
    return np.clip(values - lowest - level, 0, most)
