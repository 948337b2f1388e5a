"""Where a deck puts its nodes: in the axes of a *SYSTEM card, and by the move and turn of an *INSTANCE."""

import numpy as np

from tcc_fem.io.meshes.abaqus.text import Card


def local_frame(card: Card) -> tuple[np.ndarray, np.ndarray] | None:
    """The origin and the axes, as rows, of a *SYSTEM card. None for the global ones."""
    values = _finite(card)
    if card.numbers(np.float64)[1].tolist() not in ([], [3], [6], [6, 3]):
        raise card.error("needs one or two points of three coordinates on a line, and may have a third on the next.")
    axes = np.eye(3)
    if len(values) > 3:
        x = values[3:6] - values[:3]
        if len(values) == 6:  # z stays as it is
            x[2] = 0
        z = _unit(card, np.cross(x, values[6:] - values[:3])) if len(values) == 9 else axes[2]
        x = _unit(card, x)
        axes = np.array([x, np.cross(z, x), z])
    return (values[:3], axes) if len(values) else None


def _finite(card: Card) -> np.ndarray:
    values, _ = card.numbers(np.float64)
    if not (np.abs(values) < 1e50).all():
        raise card.error("has a number that is NaN or infinite.")
    return values


def _unit(card: Card, vector: np.ndarray) -> np.ndarray:
    if not np.linalg.norm(vector) > 0:
        raise card.error("gives an axis by points that coincide.")
    return vector / np.linalg.norm(vector)


def positioned(card: Card, points: np.ndarray) -> np.ndarray:
    """Translate an instance, and then turn it by an angle in degrees about the line through two points."""
    values = _finite(card)
    counts = card.numbers(np.float64)[1].tolist()
    if counts and counts[0] <= 3:
        points = points + np.pad(values[: counts[0]], (0, 3 - counts[0]))
        values = values[counts[0] :]
        counts = counts[1:]
    if not counts:
        return points
    if counts != [7]:
        raise card.error("needs a line with a translation, and then may have one with two points and an angle.")
    axis = _unit(card, values[3:6] - values[:3])
    angle = np.radians(values[6])
    arm = points - values[:3]
    along = np.outer(arm @ axis, axis)
    return values[:3] + along + (arm - along) * np.cos(angle) + np.cross(axis, arm) * np.sin(angle)
