"""What lies between two faces as a spring: pressure against approach, from the same theory as h."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import Array
from tcc_fem.laws.faults import guarded, require_finite


class Compliance:
    """Pressure against the approach of two rough faces, in m, which is zero where they just touch.

    The small pressure that the theory gives at first touch is taken off, so that P starts from zero. Beyond the
    theory's end the curve runs straight on.

    Attributes:
        roughness: The pair's σ, the scale of the approach.
        brackets: Rising approaches from zero to far beyond any real one, between which the curve is nearly straight.
        knots, cubics: The curve as cubic pieces: the approach at which each starts, and its coefficients (piece, power)
            in the approach from there. The last piece is straight, and has no end.
    """

    def __init__(self, separation: Callable[[Array], Array], touching: float, roughness: float) -> None:
        """Invert `separation(pressure)`, the distance between the mean planes, from `touching` inwards."""
        self.roughness = roughness
        self.brackets = roughness * np.append(np.linspace(0, 6, 1201), np.geomspace(6.1, 1e12, 60))
        trial = np.geomspace(1e-12, 1e13, 5001)
        apart = separation(trial)
        require_finite(separation=apart)
        touching = min(touching, apart[0])
        low = trial[0]
        high = trial[np.argmax(apart <= touching)]
        for _ in range(60):
            middle = np.sqrt(low * high)
            if separation(np.array([middle]))[0] > touching:
                low = middle
            else:
                high = middle
        # The separation is held once the theory has ended. Steps below 1e-6σ would be lost in rounding.
        keep = (apart < touching - 1e-6 * roughness) & (apart > apart[-1] + 1e-6 * roughness)
        # So would those of a stretch on which the faces all but stand still.
        keep[1:] &= apart[1:] < np.minimum.accumulate(apart)[:-1] - 1e-9 * roughness
        if keep.sum() < 3:
            raise InputError(
                f"In this contact model the faces stay {apart[-1] / roughness:.3g}σ apart under any load, so they "
                "give no curve of pressure against approach. Check their values, or choose another model."
            )
        self._pass_through(touching - apart[keep], trial[keep] - high)

    def _pass_through(self, approaches: Array, pressures: Array) -> None:
        """Join the points by cubics that keep rising, with the slopes of Fritsch and Butland."""
        self.knots = np.concatenate([[0.0], approaches])
        levels = np.concatenate([[0.0], pressures])
        widths = np.diff(self.knots)
        chords = np.diff(levels) / widths
        weights = (2 * widths[1:] + widths[:-1]) / (3 * (widths[1:] + widths[:-1]))
        inner = chords[:-1] * chords[1:] / (weights * chords[1:] + (1 - weights) * chords[:-1])
        slopes = np.concatenate([[_end_slope(widths, chords)], inner, [_end_slope(widths[::-1], chords[::-1])]])
        bends = (slopes[:-1] + slopes[1:] - 2 * chords) / widths
        squares = np.append((chords - slopes[:-1]) / widths - bends, 0.0)
        self.cubics = np.column_stack([levels, slopes, squares, np.append(bends / widths, 0.0)])

    def _piece(self, approach: Array) -> tuple[Array, Array]:
        """The coefficients, by power, of the piece that holds each approach, and how far along it that lies."""
        approach = np.maximum(approach, 0)
        pieces = np.searchsorted(self.knots, approach, side="right") - 1
        return self.cubics.T[:, pieces], approach - self.knots[pieces]

    def pressure(self, approach: ArrayLike) -> Array:
        """The pressure, in Pa; zero where the faces are apart."""
        approach = np.asarray(approach, dtype=float)
        with guarded(None, approach=approach):
            (level, slope, square, cube), x = self._piece(approach)
            pressure = level + x * (slope + x * (square + x * cube))
            require_finite(pressure=pressure)
        return pressure

    def stiffness(self, approach: ArrayLike) -> Array:
        """The slope of `pressure`, in Pa/m; zero where the faces are apart."""
        approach = np.asarray(approach, dtype=float)
        with guarded(None, approach=approach):
            (_, slope, square, cube), x = self._piece(np.minimum(approach, self.knots[-1]))
            stiffness = np.where(approach < 0, 0.0, slope + x * (2 * square + 3 * x * cube))
            require_finite(stiffness=stiffness)
        return stiffness

    def approach(self, pressure: ArrayLike) -> Array:
        """The inverse of `pressure`; zero for an open contact."""
        pressure = np.maximum(np.asarray(pressure, dtype=float), 0)
        with guarded(None, pressure=pressure):
            require_finite(pressure=pressure)
            approach = np.interp(pressure, self.cubics[:, 0], self.knots)
            # The curve may start flat, where Newton's step would have no bound.
            least = 1e-3 * self.cubics[1, 0] / self.knots[1]
            for _ in range(4):
                step = (pressure - self.pressure(approach)) / np.maximum(self.stiffness(approach), least)
                approach = np.maximum(approach + step, 0)
        return np.asarray(approach)


class StackCompliance(Compliance):
    """Rough faces and soft layers that bear one pressure, so that their approaches add."""

    def __init__(self, approaches: Sequence[Callable[[Array], Array]], thickness: float, roughness: float) -> None:
        """Add up each part's `approach(pressure)`. The layers have this `thickness` together, in m."""
        self.roughness = roughness
        pressures = np.geomspace(1e-4, 1e11, 3001)
        # Where a table is level, the layers are as stiff as diamond and no stiffer.
        total = sum((approach(pressures) for approach in approaches), pressures * thickness / 1e12)
        require_finite(approach=total)
        self._pass_through(total, pressures)
        self.brackets = np.append(self.knots, total[-1] * np.geomspace(1.1, 1e12, 60))


def _end_slope(widths: Array, chords: Array) -> float:
    """That of the parabola through the first three points, unless it falls."""
    return max(float(chords[0] + (chords[0] - chords[1]) * widths[0] / (widths[0] + widths[1])), 0.0)
