"""Axes with round ticks."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tcc_fem.io.formatting import format_value


def widened(low: float, high: float) -> tuple[float, float]:
    """A range that is wide enough to draw: rounding noise must not fill a plot."""
    least = 1e-7 * max(abs(low), abs(high))
    if high - low > max(least, 1e-200):
        return low, high
    margin = 0.01 * abs(low) if least > 1e-200 else 1.0
    return low - margin, high + margin


def round_step(span: float, most: float) -> float:
    """The least of 1, 2 or 5 times a power of ten that covers `span` in `most` steps."""
    power = 10.0 ** math.floor(math.log10(span / most))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor * most >= span * (1 - 1e-9))


def tick_labels(ticks: NDArray, step: float) -> list[str]:
    """Labels with just enough figures to tell the ticks apart."""
    largest = float(np.abs(ticks).max(initial=step))
    decimals = -math.floor(math.log10(step) + 1e-9)
    if 1e-3 <= largest < 1e6:
        return [f"{tick + 0.0:.{max(decimals, 0)}f}" for tick in ticks]
    figures = math.floor(math.log10(largest)) + decimals + 1
    return [f"{tick + 0.0:.{figures}g}" if not tick else _scientific(tick, figures) for tick in ticks]


def _scientific(value: float, figures: int) -> str:
    mantissa, exponent = f"{value:.{figures}e}".split("e")
    return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"


def length_unit(size: float) -> tuple[str, float]:
    """A unit that suits a length of `size` metres, and how many of it make a metre."""
    return ("m", 1.0) if size >= 2 else ("mm", 1e3) if size >= 5e-4 else ("µm", 1e6)


@dataclass(frozen=True)
class Scale:
    """Takes the values from `low` to `high` to the fractions from 0 to 1."""

    low: float
    high: float
    log: bool = False

    @classmethod
    def around(cls, values: NDArray, *, log: bool = False, margin: float = 0.05) -> Scale:
        values = values[np.isfinite(values) & ((values > 1e-100) & (values < 1e100) if log else True)]
        values = np.log10(values) if log else values
        low, high = widened(float(values.min()), float(values.max())) if len(values) else (0.0, 1.0)
        low, high = low - margin * (high - low), high + margin * (high - low)
        return cls(10**low, 10**high, True) if log else cls(low, high)

    def __call__(self, values: ArrayLike) -> NDArray:
        """NaN for what a logarithmic scale cannot show."""
        values = np.asarray(values, float)
        if self.log:
            return (np.log(np.where(values > 0, values, np.nan)) - math.log(self.low)) / math.log(self.high / self.low)
        return (values - self.low) / (self.high - self.low)

    def ticks(self, most: float) -> list[tuple[float, str]]:
        """The fraction and the label of about `most` ticks or fewer."""
        if self.log and self.high > 4 * self.low:
            decades = math.log10(self.high / self.low)
            stride = math.ceil(decades / most)
            powers = np.arange(math.floor(math.log10(self.low)), math.log10(self.high), stride, dtype=float)
            ticks = np.outer(10**powers, (1, 2, 5) if 3 * decades <= most + 2 else (1,)).ravel()
            ticks = ticks[(ticks >= self.low) & (ticks <= self.high)]
            labels = [format_value(tick) if 1e-3 <= tick < 1e6 else _scientific(tick, 1) for tick in ticks]
        else:
            step = round_step(self.high - self.low, most)
            ticks = step * np.arange(math.ceil(self.low / step - 1e-6), math.floor(self.high / step + 1e-6) + 1)
            labels = tick_labels(ticks, step)
        return list(zip(self(ticks).tolist(), labels, strict=True))
