"""The uncertainty of an input, as it is written and as it is drawn."""

import math
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.errors import InputError
from tcc_fem.io.case.inputs import Input
from tcc_fem.io.units import parse_quantity


@dataclass(frozen=True)
class Uncertain:
    """An input whose value is the mean of a distribution.

    Attributes:
        name: Its key, as the user gave it.
        input: Which it is.
        deviation: Its standard uncertainty, in SI.
    """

    name: str
    input: Input
    deviation: float

    @classmethod
    def read(cls, name: str, each: Input, amount: object) -> "Uncertain":
        """From a percentage, a quantity with its unit, or a number in SI."""
        is_share = isinstance(amount, str) and amount.strip().endswith("%")
        if is_share and each.is_temperature:
            raise InputError("a percentage of a temperature has no clear meaning. Give it in kelvin, as in 0.5 K.")
        if is_share and each.value == 0:
            raise InputError("its value is zero, and so is any percentage of that. Give the uncertainty in its unit.")
        if not is_share and each.parts[-1] == "scale" and not name.endswith(".scale"):
            raise InputError("it is a curve, and not one number. Give its uncertainty as a percentage, as in 5%.")
        if is_share:
            deviation = parse_quantity(amount, "number") * abs(each.value)
        else:
            deviation = parse_quantity(amount, "temperature difference" if each.is_temperature else each.kind)
        if deviation < 0:
            raise InputError("an uncertainty cannot be negative.")
        if each.low >= 0 and each.value > 0 and deviation > each.value:
            raise InputError("it is greater than the value itself. Write a percentage with its sign, as in 10%.")
        return cls(name, each, deviation)

    @property
    def distribution(self) -> str:
        """What cannot be negative, and has no upper limit, is lognormal. Any other is normal within its range."""
        each = self.input
        is_size = each.low == 0 and each.high == math.inf and each.value > 0 and not each.is_temperature
        return "lognormal" if is_size else "normal"

    def at(self, scores: ndarray) -> ndarray:
        """The values that are as likely to be exceeded as these of a standard normal variable."""
        from scipy.special import ndtr, ndtri  # slow to load

        each = self.input
        if self.deviation == 0:
            return np.full(len(scores), each.value)
        if self.distribution == "lognormal":
            variance = math.log1p((self.deviation / each.value) ** 2)
            return np.asarray(each.value * np.exp(math.sqrt(variance) * scores - variance / 2))
        low, high = ndtr((np.array([each.low, each.high]) - each.value) / self.deviation)
        return np.asarray(
            np.clip(each.value + self.deviation * ndtri(low + ndtr(scores) * (high - low)), each.low, each.high)
        )
