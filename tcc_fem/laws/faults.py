"""No NaN leaves a joint. A calculation that fails is laid to an absurd input if there is one, and otherwise to us."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from tcc_fem.errors import ConvergenceError, InputError, InternalError
from tcc_fem.laws.hardness import ConstantHardness, HardnessLayer, HotHardness, VickersHardness
from tcc_fem.laws.properties import Constant, Orthotropic, Polynomial, Table
from tcc_fem.laws.tables import Grid

# Sizes in SI units, far wider than any real joint's. They only lay the blame for a failure; zero is never blamed.
_SIZES = {
    "pressure": (0, 1e15),
    "temperature": (0, 1e9),
    "speed": (0, 1e9),
    "clearance": (0, 1e9),
    "approach": (0, 1e9),
    "rise": (0, 1e9),
    "stretch": (1e-9, 1e9),
    "normal": (0, 1e30),
    "conductance": (0, 1e30),
    "friction": (0, 1e6),
    "roughness": (1e-15, 1),
    "slope": (1e-9, 1e3),
    "curvature_variance": (1e-9, 1e30),
    "summit_density": (1e-3, 1e30),
    "summit_radius": (1e-15, 1e6),
    "summit_deviation": (1e-15, 1),
    "conductivity": (1e-12, 1e12),
    "density": (1e-6, 1e9),
    "specific_heat": (1e-9, 1e12),
    "youngs_modulus": (1, 1e15),
    "hardness": (1, 1e15),
    "modulus_factor": (1e-6, 1e6),
    "film_factor": (0, 1e6),
    "accommodation": (1e-9, 1),
    "jump_distance": (1e-15, 1e9),
    "thickness": (1e-15, 1),
}


class WildTemperature(ConvergenceError, InputError):
    """A temperature that no law can take: bad input from a caller, and divergence from a solver."""


def require_finite(**results: Any) -> None:
    """Fail, inside `guarded`, if a result is NaN or infinite."""
    for name, values in results.items():
        # The sum of squares is quicker to find, but may overflow.
        if values is not None and not (math.isfinite(np.vdot(values, values)) or np.isfinite(values).all()):
            raise InternalError(f"A joint's {name.replace('_', ' ')} is not finite.")


@contextmanager
def guarded(joint: object, **given: Any) -> Iterator[None]:
    """Silence NumPy's warnings in a block that checks its results, and find the cause if it fails.

    Args:
        joint: The dataclass whose laws the block evaluates, or None.
        given: The block's other inputs, by their names in `_SIZES`.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except InputError:
        raise
    except (InternalError, ArithmeticError, IndexError, ValueError):
        for key, value in [*given.items(), *_inputs(joint)]:
            _refuse_if_absurd(key, value)
        raise


def _inputs(part: object) -> Iterator[tuple[str, Any]]:
    """Each value in a joint, or in a part of one, that has a key in `_SIZES`."""
    if isinstance(part, tuple):
        for side in part:
            yield from _inputs(side)
    elif is_dataclass(part):
        for field in fields(part):
            value = getattr(part, field.name)
            if field.name in _SIZES:
                yield field.name, value
            else:
                yield from _inputs(value)


def _numbers(value: Any) -> list[float]:
    """The numbers that set the size of an input. A user's function has none."""
    if isinstance(value, Orthotropic):
        value = value.components
    if isinstance(value, tuple):
        return [number for part in value for number in _numbers(part)]
    if isinstance(value, Constant | ConstantHardness):
        return [value.value]
    if isinstance(value, VickersHardness):
        return [value.c1]
    if isinstance(value, HardnessLayer):
        return [value.bulk, value.maximum]
    if isinstance(value, Polynomial):
        return [max(map(abs, value.coefficients))]
    if isinstance(value, HotHardness):
        value = value.table
    if isinstance(value, Table | Grid):
        value = value.values
    return [] if value is None or callable(value) else np.ravel(value).tolist()


def _refuse_if_absurd(key: str, value: Any) -> None:
    numbers = np.array(_numbers(value), dtype=float)
    sizes = np.abs(numbers)
    low, high = _SIZES[key]
    absurd = numbers[~((sizes == 0) | ((low <= sizes) & (sizes <= high)))]
    if not absurd.size:
        return
    if key == "temperature":
        raise WildTemperature(f"The joint's laws cannot be evaluated at a temperature of {absurd[0]:g} K.") from None
    remedy = "Check its unit; a bare number is in SI." if np.isfinite(absurd[0]) else "Give a finite number."
    raise InputError(f"The joint's laws cannot be evaluated with '{key}' at {absurd[0]:g}. {remedy}") from None
