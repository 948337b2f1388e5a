"""The coordinate plane in which a 2D model is drawn."""

import numpy as np

X_Y = [0, 1, 2]


def plane_axes(points: np.ndarray, tolerance: float = 1e-9) -> list[int] | None:
    """The axes that become x and y, and then the one across them. None if the points are in no coordinate plane."""
    extent = np.ptp(points, axis=0)
    return next((axes for axes in (X_Y, [0, 2, 1], [1, 2, 0]) if extent[axes[2]] <= tolerance * extent.max()), None)


def renamed_axes(axes: list[int]) -> list[str]:
    """The warning for a model whose axes a case and its results call by other names."""
    first, second, across = ("xyz"[axis] for axis in axes)
    names = f"Its {second} is called y" if first == "x" else f"Its {first} and {second} are called x and y"
    return (
        [] if axes == X_Y else [f"The mesh lies in a plane {across} = constant. {names} in the case and the results."]
    )
