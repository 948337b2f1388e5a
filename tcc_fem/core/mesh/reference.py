"""Reference cells: which nodes lie on which facet, and shape functions."""

from functools import cache

import basix
import numpy as np
from numpy import ndarray

FACET_OF = {
    "triangle": "interval",
    "quadrilateral": "interval",
    "tetrahedron": "triangle",
    "hexahedron": "quadrilateral",
}


@cache
def lagrange(cell: str, degree: int) -> basix.finite_element.FiniteElement:
    return basix.create_element(basix.ElementFamily.P, basix.CellType[cell], degree, basix.LagrangeVariant.equispaced)


@cache
def corner_count(cell: str) -> int:
    return lagrange(cell, 1).dim


@cache
def dimension(cell: str) -> int:
    return lagrange(cell, 1).points.shape[1]


def centre(cell: str) -> ndarray:
    return lagrange(cell, 1).points.mean(axis=0)


@cache
def _monomials(cell: str, degree: int) -> tuple[ndarray, ndarray]:
    """The exponents that span the element, and its shape functions in terms of them."""
    nodes = lagrange(cell, degree).points
    exponents = np.rint(nodes * degree).astype(int)
    return exponents, np.linalg.inv(np.prod(nodes[:, None, :] ** exponents, axis=2)).round(12)


def shapes(cell: str, degree: int, points: ndarray, derivative: int | None = None) -> ndarray:
    """The shape functions, or their slopes along one axis, at points (..., dimension).

    Several times quicker than Basix's tabulation on the millions of points of a large interface.
    """
    exponents, coefficients = _monomials(cell, degree)
    if derivative is not None:
        coefficients = coefficients * exponents[:, [derivative]]
        exponents = np.maximum(exponents - np.eye(exponents.shape[1], dtype=int)[derivative], 0)
    axes = np.ascontiguousarray(points.reshape(-1, points.shape[-1]).T)
    terms = np.ones((len(exponents), axes.shape[1]))
    for term, powers in zip(terms, exponents, strict=True):
        for axis in np.repeat(np.arange(len(powers)), powers):
            term *= axes[axis]
    return (terms.T @ coefficients).reshape(*points.shape[:-1], len(exponents))


@cache
def central_slopes(cell: str) -> list[ndarray]:
    """The slopes of the corners' shape functions at the centre, along each axis."""
    return [shapes(cell, 1, centre(cell), axis) for axis in range(dimension(cell))]


@cache
def facet_nodes(cell: str, degree: int) -> ndarray:
    """For each facet of the cell, the cell's nodes in the order of the facet's own element."""
    facet = FACET_OF[cell]
    corners = lagrange(cell, 1).points[basix.topology(basix.CellType[cell])[-2]]
    wanted = shapes(facet, 1, lagrange(facet, degree).points) @ corners
    distances = np.linalg.norm(wanted[:, :, None] - lagrange(cell, degree).points, axis=3)
    return distances.argmin(axis=2).astype(np.int32)


@cache
def quadrature(cell: str, degree: int) -> tuple[ndarray, ndarray]:
    points, weights = basix.make_quadrature(basix.CellType[cell], degree)
    return np.asarray(points), np.asarray(weights)


@cache
def tiling(facet: str, divisions: int) -> ndarray:
    """Equal simplices (simplex, corner, coordinate) that tile a reference facet."""
    if facet == "interval":
        return (np.arange(divisions)[:, None, None] + np.array([[0.0], [1.0]])) / divisions
    halves = np.array([[[0, 0], [1, 0], [0, 1]], [[1, 1], [0, 1], [1, 0]]])
    tiles = (np.array(list(np.ndindex(divisions, divisions)))[:, None, None] + halves).reshape(-1, 3, 2)
    if facet == "triangle":
        tiles = tiles[tiles.sum(axis=2).max(axis=1) <= divisions]
    return tiles / divisions
