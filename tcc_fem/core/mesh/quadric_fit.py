"""Fit a quadric through each facet's corners, to the true normals there or to the nodes around it.

In the facet's own frame, with z along its normal and lengths in units of its longest edge,

    F = z + ½(Hxx x² + 2 Hxy xy + Hyy y²) − (that sum's linear interpolant) + z(a x + b y) + ½ c z².

Five coefficients are fitted. The data hardly see c, so it is chosen to make the quadric a surface of revolution.
"""

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import simplices
from tcc_fem.core.mesh.face import norms
from tcc_fem.core.mesh.true_surface import TrueSurface

_STEEPEST = 0.45  # the cosine between a facet and its surface at a corner: a third of a circle is the most
_ROUNDS = 40  # each at least halves the error in c
# Damping settles what the nodes leave open: no bend across a strip one facet wide, and a circle before another conic.
_DAMPING = np.diag([1e-6, 1e-6, 1e-6, 1e-3, 1e-3])
_BEYOND = 0.05  # of a facet's length
_ROOT_TWO = np.sqrt(2.0)  # Hxy is fitted times this, so that damping favours no direction


class _Frames:
    """The frame of each simplex, and the terms of F in it."""

    def __init__(self, corners: ndarray, outward: ndarray) -> None:
        normals, _ = simplices.unit_normals(corners, outward)
        along = corners[:, 1] - corners[:, 0]
        along = along / norms(along)[:, None]
        self.axes = np.stack([along, np.cross(normals, along), normals], axis=1)
        self.anchors = corners
        self.origins = corners.mean(axis=1)
        self.lengths = norms(corners - np.roll(corners, 1, axis=1)).max(axis=1, initial=0)
        self.corners = self.local(slice(None), corners)
        up = np.broadcast_to([0.0, 0.0, 1.0], normals.shape) if corners.shape[1] == 3 else np.zeros_like(normals)
        gradients = simplices.frames(self.corners, up)[:, : corners.shape[1]]
        squares = _squares(self.corners)
        self.offsets = squares.mean(axis=1)
        self.tilts = np.einsum("sck,sci->ski", squares, gradients)

    def local(self, rows: ndarray | slice, points: ndarray) -> ndarray:
        """Points (row, point, 3) in their rows' frames."""
        arms = points - self.origins[rows, None]
        return arms @ self.axes[rows].transpose(0, 2, 1) / self.lengths[rows, None, None]

    def terms(self, rows: ndarray, local: ndarray) -> ndarray:
        """What multiplies the five coefficients in F, at one local point for each row."""
        in_plane = _squares(local) - self.offsets[rows] - np.einsum("rki,ri->rk", self.tilts[rows], local)
        return np.column_stack([in_plane, local[:, :2] * local[:, 2:]])


def _squares(local: ndarray) -> ndarray:
    x, y = local[..., 0], local[..., 1]
    return np.stack([x * x / 2, x * y / _ROOT_TWO, y * y / 2], axis=-1)


def _strong_direction(coefficients: ndarray) -> ndarray:
    """The angle in the facet's plane along which it bends most."""
    xx, xy, yy = coefficients[:, :3].T
    signs = np.copysign(1.0, xx + yy)
    return np.arctan2(signs * xy / _ROOT_TWO, signs * (xx - yy) / 2) / 2


def _principal(coefficients: ndarray) -> tuple[ndarray, ndarray, ndarray, ndarray]:
    """The stronger and the weaker curvature in the facet's plane, and (a, b) along their directions."""
    xx, xy, yy, a, b = coefficients.T
    xy = xy / _ROOT_TWO
    mean = (xx + yy) / 2
    signs = np.copysign(1.0, mean)
    spread = signs * np.hypot((xx - yy) / 2, xy)
    angle = _strong_direction(coefficients)
    cosine = np.cos(angle)
    sine = np.sin(angle)
    return mean + spread, mean - spread, a * cosine + b * sine, b * cosine - a * sine


def _of_revolution(coefficients: ndarray) -> ndarray:
    """The c that gives the Hessian a double eigenvalue. On a sphere the second term is 0/0, so it is damped."""
    strong, weak, _, tilt = _principal(coefficients)
    difference = weak - strong
    return strong + tilt**2 * difference / (difference**2 + (0.03 * strong) ** 2 + 1e-30)


def _surface(frames: _Frames, coefficients: ndarray, c: ndarray, misfits: ndarray) -> TrueSurface:
    """The quadrics in space. `misfits` is what each left of its data, in units of its facet's length."""
    count = len(c)
    lengths = frames.lengths
    xx, xy, yy, a, b = coefficients.T
    xy = xy / _ROOT_TWO
    hessians = np.stack([xx, xy, a, xy, yy, b, a, b, c], axis=1).reshape(count, 3, 3)
    gradients = np.array([0.0, 0.0, 1.0]) - np.einsum("sk,ski->si", coefficients[:, :3], frames.tilts)
    rows = np.arange(count)
    middles = (frames.corners + np.roll(frames.corners, 1, axis=1)) / 2
    sags = np.max(
        [abs(np.einsum("sk,sk->s", frames.terms(rows, at), coefficients)) for at in middles.swapaxes(0, 1)], 0
    )

    # Each of these is zero on a cylinder, cone or sphere, and says how far a surface is from being one.
    strong, weak, skew, _ = _principal(coefficients)
    errors = misfits + sags * np.abs(skew) / 2 + sags**2 * np.minimum(np.abs(weak), np.abs(strong - weak))
    return TrueSurface(
        origins=frames.origins,
        values=-np.einsum("sk,sk->s", coefficients[:, :3], frames.offsets) * lengths,
        gradients=np.einsum("si,sij->sj", gradients, frames.axes),
        hessians=frames.axes.transpose(0, 2, 1) @ hessians @ frames.axes / lengths[:, None, None],
        sags=1.5 * sags * lengths,  # a triangle's middle sags by 4/3 as much as its edges
        errors=errors * lengths,
        is_known=np.ones(count, bool),
        bulges=np.zeros((count, 2)),
        anchors=frames.anchors,
    )


def fit_to_normals(corners: ndarray, outward: ndarray, normals: ndarray) -> TrueSurface:
    """The quadrics through simplices, given the true normal at each corner, or NaN where there is none."""
    frames = _Frames(corners, outward)
    normals = normals @ frames.axes.transpose(0, 2, 1)
    has_normal = np.abs(normals[..., 2]) > _STEEPEST
    slopes = np.divide(
        normals[..., :2], normals[..., 2:], out=np.zeros(normals[..., :2].shape), where=has_normal[..., None]
    )

    # At each corner and along x and y: ∂F/∂x = slope ∂F/∂z.
    x, y = frames.corners[..., 0], frames.corners[..., 1]
    zero = np.zeros_like(x)
    by_x = np.stack([x, y / _ROOT_TWO, zero], axis=-1)
    by_y = np.stack([zero, x / _ROOT_TWO, y], axis=-1)
    in_plane = np.stack([by_x, by_y], axis=2) - frames.tilts[:, None, :, :2].transpose(0, 1, 3, 2)
    across = -slopes[..., None] * frames.corners[:, :, None, :2]
    matrix = np.concatenate([in_plane, across], axis=3) * has_normal[..., None, None]
    matrix = matrix.reshape(len(corners), 2 * corners.shape[1], 5)
    wanted = slopes.reshape(len(corners), 2 * corners.shape[1], 1)
    transposed = matrix.transpose(0, 2, 1)
    coefficients = np.linalg.solve(transposed @ matrix + 1e-11 * np.eye(5), transposed @ wanted)
    misfits = np.abs(matrix @ coefficients - wanted).max(axis=(1, 2), initial=0) / 2
    coefficients = coefficients[..., 0]
    surface = _surface(frames, coefficients, _of_revolution(coefficients), misfits)
    surface.is_known[:] = has_normal.all(axis=1)
    return surface


def fit_to_points(corners: ndarray, outward: ndarray, rows: ndarray, points: ndarray) -> TrueSurface:
    """The quadrics through simplices that pass closest to other points of their surfaces, listed by `rows`.

    One is known if those points surround its simplex.
    """
    frames = _Frames(corners, outward)
    count = len(corners)
    local = frames.local(rows, points[:, None])[:, 0]
    terms = np.column_stack([frames.terms(rows, local), local[:, 2], local[:, 2] ** 2 / 2])
    products = np.empty((count, 5, 7))
    for i, j in np.ndindex(5, 7):
        products[:, i, j] = np.bincount(rows, terms[:, i] * terms[:, j], count)
    normal_matrices = products[:, :, :5]
    inverses = np.linalg.inv(normal_matrices + _DAMPING)
    solutions = np.zeros((count, 5, 2))
    for _ in range(4):  # each pass takes more of the damping's bias out of what the nodes do settle
        solutions -= inverses @ (products[:, :, 5:] + normal_matrices @ solutions)
    c = np.zeros(count)
    for _ in range(_ROUNDS):
        c = np.clip(_of_revolution(solutions[..., 0] + c[:, None] * solutions[..., 1]), -3.0, 3.0)
    coefficients = solutions[..., 0] + c[:, None] * solutions[..., 1]
    residuals = np.einsum("rk,rk->r", terms, np.column_stack([coefficients, np.ones(count), c])[rows])
    misfits = np.zeros(count)
    np.maximum.at(misfits, rows, np.abs(residuals))
    surface = _surface(frames, coefficients, c, misfits)
    surface.is_known[:] = _is_surrounded(frames, coefficients, rows, local)
    return surface


def _is_surrounded(frames: _Frames, coefficients: ndarray, rows: ndarray, local: ndarray) -> ndarray:
    """Whether there are points on both sides in the way that a facet bends. One side alone always fits a circle."""
    angles = _strong_direction(coefficients)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    of_corners = np.einsum("sci,si->sc", frames.corners[..., :2], directions)
    of_points = np.einsum("ri,ri->r", local[:, :2], directions[rows])
    is_ahead = of_points > of_corners.max(axis=1, initial=0)[rows] + _BEYOND
    is_behind = of_points < of_corners.min(axis=1, initial=0)[rows] - _BEYOND
    return (np.bincount(rows, is_ahead, len(angles)) > 0) & (np.bincount(rows, is_behind, len(angles)) > 0)
