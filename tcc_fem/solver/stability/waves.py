"""A disturbance θ exp(bt + inφ) with n waves round the axis, when all speeds are `pace` times their present values.

    b M θ + (K + pace U) θ + Sᵀ (D S θ + g δ) = 0        δ = C θ

M stores heat, K conducts it and U carries it with the material. S reads both faces of the interfaces, whose heat
flows have the slopes D by those temperatures, and g by the approach δ. C is the elastic response to a warming.
"""

import ctypes
from collections.abc import Callable, Sequence

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from tcc_fem.solver.stability.linearised import Faces, Linearised

_LIBC = ctypes.CDLL(None)
_FEW_POINTS = 60  # up to which C is formed, since that takes fewer solves than to apply it


def factorise(matrix: sparse.sparray) -> SuperLU:
    """Of a matrix with a symmetric pattern and a strong diagonal."""
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options=options)


def _return_free_memory() -> None:
    """SuperLU asks for far more room than it fills, so each new factor touches other pages of the heap."""
    if trim := getattr(_LIBC, "malloc_trim", None):
        trim(0)


def skin_impedance(frequency: float, conductivity: float, capacity: float, depth: float, degree: int) -> complex:
    """What cells of this depth lack of a half-space's impedance, in m² K/W, for heat that varies as exp(iωt).

    A hot spot passes so quickly that it warms a skin far thinner than most cells, which would take too much heat.
    """
    z = 1j * frequency * capacity * depth**2 / conductivity
    if abs(z) < 1e-6:
        return 0.0
    if degree == 1:
        own, other = 1 + z / 2, -1 + 0j
    else:
        middle = (z / 15 - 8 / 3) ** 2 / (16 / 3 + 8 * z / 15)
        own, other = 7 / 3 + 2 * z / 15 - middle, 1 / 3 - z / 30 - middle
    lack = depth / conductivity * (1 / np.sqrt(z) - 1 / np.sqrt(own**2 - other**2))
    # A negative resistance, however small, would make a stiff joint unstable at other frequencies.
    return complex(max(lack.real, 0.0), lack.imag)


class Wave:
    """The linearised problem for one wave number, in the temperatures that are free.

    Attributes:
        free: Those nodes.
        capacity, conduction, carried: M, K and U.
        sides: S, for the slaves and for the masters.
        frames: Flags the nodes of each set of bodies that turn together.
        slowest: About the least rate at which such a wave decays by conduction, in 1/s.
        passing: The greatest frequency at which its crests pass a face at the present speed, in rad/s.
    """

    def __init__(self, problem: Linearised, count: int) -> None:
        self.count = count
        self.problem = problem
        self.free = free = np.flatnonzero(~(problem.is_held | (problem.is_on_axis & (count > 0))))
        faces = list(problem.faces.values())
        spins = count * problem.spins[free]
        self.capacity = problem.capacity[free][:, free]
        self.conduction = _polynomial(problem.conduction, count)[free][:, free]
        self.carried = problem.carried[free][:, free]
        if spins.any():
            self.carried = self.carried + sparse.diags_array(1j * spins) @ self.capacity
        self.frames = [spins == each for each in np.unique(spins)]
        self._areas = np.concatenate([each.areas for each in faces])
        self._both = sparse.vstack([each.sides[side] for side in (0, 1) for each in faces], format="csr")[:, free]
        self._spreading = self._both.T.tocsr()
        self.sides = [self._both[: len(self._areas)], self._both[len(self._areas) :]]
        self._slopes = np.concatenate([each.slopes for each in faces], axis=1)
        self._slips = [count * _slip(each, problem.spins) for each in faces]
        radius = max(each.radius for each in faces) if count else 1.0
        self.slowest = problem.diffusivity * (problem.size**-2 + (count / radius) ** 2)
        self.passing = float(np.ptp(spins))
        moves = np.flatnonzero(~self._fixed_displacements())
        closing = sparse.vstack([each.closing for each in faces], format="csr")[:, moves]
        expansion = _polynomial(problem.expansion, count)[moves][:, free]
        self._approach = _response(closing, _polynomial(problem.stiffness, count)[moves][:, moves], expansion)

    def approach(self, warming: ndarray) -> ndarray:
        """C θ, for one field or for columns of them."""
        if np.iscomplexobj(warming):
            return self.approach(warming.real) + 1j * self.approach(warming.imag)
        return self._approach(warming)

    def slopes(self, pace: float, *, with_skins: bool = True) -> ndarray:
        """D and g together: the derivatives (point, face, variable) of the heat in W that leaves each face."""
        slopes = self._slopes[0] + pace * self._slopes[1]
        if with_skins and any(self._slips):
            pairs = zip(self.problem.faces.values(), self._slips, strict=True)
            impedances = np.concatenate([self._impedances(faces, pace * slip) for faces, slip in pairs])
            slopes = np.linalg.solve(np.eye(2) + slopes[..., :2] * impedances[:, None, :], slopes)
        return self._areas[:, None, None] * slopes

    def exchange(self, slopes: ndarray) -> sparse.csr_array:
        """Sᵀ D S."""
        count = len(slopes)
        columns = np.tile(np.arange(count)[:, None] + [0, count], (2, 1))
        entries = slopes[..., :2].swapaxes(0, 1).ravel()
        blocks = sparse.csr_array((entries, columns.ravel(), 2 * np.arange(2 * count + 1)), (2 * count, 2 * count))
        return self._spreading @ (blocks @ self._both)

    def heating(self, slopes: ndarray) -> sparse.csr_array:
        """−Sᵀ g: the heat into the nodes for an approach at the points."""
        count = len(slopes)
        entries = -slopes[..., 2].T.ravel()
        return self._spreading @ sparse.csr_array((entries, np.tile(np.arange(count), 2), np.arange(2 * count + 1)))

    def _impedances(self, faces: Faces, slip: float) -> ndarray:
        """For each point and face. A pattern keeps nearly still on the better conductor, and sweeps over the other."""
        impedances = np.zeros((len(faces.areas), 2), complex)
        swept = int(faces.skins[:, 0].argmin())
        conductivity, capacity, depth = faces.skins[swept]
        frequency = -slip if swept else slip
        impedances[:, swept] = skin_impedance(frequency, conductivity, capacity, depth, self.problem.degree)
        return impedances

    def _fixed_displacements(self) -> ndarray:
        problem = self.problem
        is_fixed = problem.is_fixed.copy()
        if problem.axisymmetric and self.count == 0:
            is_fixed[2] = True
        elif problem.axisymmetric:
            is_fixed[:, problem.is_on_axis] = self.count > 1  # one wave may move the axis sideways
            is_fixed[1, problem.is_on_axis] = True
        return is_fixed.ravel()


def _response(
    closing: sparse.csr_array, stiffness: sparse.csr_array, expansion: sparse.csr_array
) -> Callable[[ndarray], ndarray]:
    """The product with C. Where C itself is formed, the large factor is not kept."""
    _return_free_memory()
    elastic = factorise(stiffness)
    if closing.shape[0] > _FEW_POINTS:
        return lambda warming: closing @ elastic.solve(expansion @ warming)
    return (expansion.T @ elastic.solve(closing.T.toarray())).T.dot


def _polynomial(factors: Sequence[sparse.csr_array], count: int) -> sparse.csr_array:
    terms = [count**power * factor for power, factor in enumerate(factors) if power and count]
    return sparse.csr_array(sum(terms, factors[0]))


def _slip(faces: Faces, spins: ndarray) -> float:
    """The slave's angular speed less the master's."""
    slave, master = (spins[each.indices[0]] if each.nnz else 0.0 for each in faces.sides)
    return float(slave - master)
