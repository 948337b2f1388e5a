"""The directions along which an orthotropic conductivity has its values."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tcc_fem.errors import InputError
from tcc_fem.laws.checks import numbers, store

type Direction = tuple[float, ...]
#: An array or a UFL expression.
type Value = Any

_SKEW = 0.5  # degrees from a right angle, as directions rounded to two figures may be
_ON_THE_AXIS = 1e-30  # m², which keeps the radial direction finite there


@dataclass(frozen=True, init=False)
class CartesianAxes:
    """A material's own x, y and z, as directions of the model.

    Two settle the third. With one, the others follow by the least turn of the model's axes.

    Attributes:
        directions: The three unit vectors.
        given: Which of them were given, from 0 for x.

    >>> CartesianAxes(x=[0, 1, 0], y=[0, 0, 1]).directions[2]
    (1.0, 0.0, 0.0)
    """

    directions: tuple[Direction, ...]
    given: tuple[int, ...]

    def __init__(self, *, x: ArrayLike | None = None, y: ArrayLike | None = None, z: ArrayLike | None = None) -> None:
        given = {index: _unit("xyz"[index], each) for index, each in enumerate((x, y, z)) if each is not None}
        if not given:
            raise InputError("Give at least one of the axes x, y and z.")
        for first, second in combinations(given, 2):
            angle = np.degrees(np.arccos(np.clip(given[first] @ given[second], -1, 1)))
            if abs(angle - 90) > _SKEW:
                names = f"{'xyz'[first]} and {'xyz'[second]}"
                raise InputError(f"the axes {names} are not perpendicular: they are {angle:.1f}° apart. Correct one.")
        rows = _least_turn(*next(iter(given.items()))) if len(given) == 1 else _completed(given)
        store(self, directions=tuple(map(tuple, (rows + 0.0).tolist())), given=tuple(given))

    def squares(self, normal: Sequence[Value], position: Sequence[Value] | None = None) -> list[Value]:
        """The square of a vector's part along each axis. It is given by its two or three components."""
        return [_dot(direction, normal) ** 2 for direction in self.directions]


@dataclass(frozen=True, init=False)
class CylindricalAxes:
    """The radial, hoop and axial directions about a line.

    Attributes:
        axis: The line's unit vector.
        origin: One of its points, in m.
    """

    axis: Direction
    origin: Direction

    def __init__(self, axis: ArrayLike, origin: ArrayLike = (0.0, 0.0, 0.0)) -> None:
        store(self, axis=tuple(_unit("axis", axis).tolist()), origin=tuple(_padded("origin", origin).tolist()))

    def squares(self, normal: Sequence[Value], position: Sequence[Value] | None = None) -> list[Value]:
        """The square of a vector's part along each direction, at a position in m. Both are given by components."""
        if position is None:
            raise InputError("A conductivity with cylindrical axes needs the 'position' of the joint's points.")
        offset = [each - origin for each, origin in zip([*position, 0.0], self.origin, strict=False)]
        height = _dot(self.axis, offset)
        outward = [each - height * along for each, along in zip(offset, self.axis, strict=True)]
        radial = _dot(outward, normal) ** 2 / (_dot(outward, outward) + _ON_THE_AXIS)
        axial = _dot(self.axis, normal) ** 2
        return [radial, _dot(normal, normal) - radial - axial, axial]


type Axes = CartesianAxes | CylindricalAxes


def _dot(first: Sequence[Value], second: Sequence[Value]) -> Value:
    """Of vectors given by their components. A missing z is zero."""
    return sum(a * b for a, b in zip(first, second, strict=False))


def _padded(key: str, vector: ArrayLike) -> np.ndarray:
    values = numbers(key, vector)
    if values.shape not in ((2,), (3,)):
        raise InputError(f"{key} must have two or three components.")
    return np.append(values, 0.0)[:3]


def _unit(key: str, vector: ArrayLike) -> np.ndarray:
    values = _padded(key, vector)
    if not values.any():
        raise InputError(f"{key} is a direction, so it cannot be zero.")
    return values / np.linalg.norm(values)


def _least_turn(index: int, direction: np.ndarray) -> np.ndarray:
    """The model's axes, turned so that this one lies along the direction, either way."""
    direction = direction if direction[index] >= 0 else -direction
    rows = np.eye(3) - np.outer(direction, direction + np.eye(3)[index]) / (1 + direction[index])
    rows[index] = direction
    return rows


def _completed(given: dict[int, np.ndarray]) -> np.ndarray:
    """Three exactly perpendicular rows, nearest to two or three that nearly are."""
    rows = [given[i] if i in given else np.cross(given[(i + 1) % 3], given[(i + 2) % 3]) for i in range(3)]
    left, _, right = np.linalg.svd(np.array(rows))
    return np.round(left @ right, 15)
