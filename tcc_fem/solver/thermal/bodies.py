"""The heat balance inside the bodies: conduction, storage, sources and moving material."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from dolfinx import fem
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.algebra.matrices import Multiplier
from tcc_fem.core.algebra.matrices import diagonal as diagonal_of
from tcc_fem.core.algebra.refilled import SMALL, WeightedSum
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.errors import ConvergenceError
from tcc_fem.laws import Property
from tcc_fem.laws.axes import Axes
from tcc_fem.model import Case
from tcc_fem.solver.domain import forms
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.advection import Advection
from tcc_fem.solver.thermal.directions import axes_of, check_axes, conduction_matrices
from tcc_fem.solver.thermal.latent import Storage, bent_change, peaks_of
from tcc_fem.solver.thermal.motion import Motion
from tcc_fem.solver.thermal.nodal import BodyProperty, NodalProperty, conductivities, diffusivity, heat_capacity
from tcc_fem.solver.thermal.sources import BodySources


@dataclass
class _Group:
    """Bodies that share no node, so that one array can hold a property of them all.

    Attributes:
        conduction: Each matrix with the conductivity that it takes.
        capacity: ρc, where it is needed.
        mass: A matrix, or its diagonal for degree 1, where lumping keeps a sudden change from overshooting.
        flows: The moving material of each body that has any.
    """

    bodies: tuple[str, ...]
    conduction: list[tuple[PETSc.Mat, NodalProperty]]
    capacity: NodalProperty
    mass: PETSc.Mat | ndarray | None = None
    flows: dict[str, Advection] = field(default_factory=dict)


class Bodies:
    """All the bodies, as a `Term` of the heat balance. Collective.

    Attributes:
        initial: The owned temperatures from which stored heat is counted.
        sources: Those of each body that has any.
        peaks: The heat capacities that have a peak, as latent heat gives.
    """

    def __init__(self, case: Case, domain: Domain, T: fem.Function, motions: Mapping[str, Motion]) -> None:
        self._case = case
        self._domain = domain
        self._multiply = Multiplier(domain.ownership)
        self._size = domain.ownership.local_size
        self._owned = T.x.array[: self._size]
        self._refill = WeightedSum(domain.ownership) if case.time and domain.ownership.size <= SMALL else None
        check_axes(case, domain)
        axes = {name: axes_of(case, name) for name in case.bodies}
        self._groups = [
            self._make_group(names, kind, motions)
            for kind in dict.fromkeys([None, *axes.values()])
            for names in domain.colours(name for name in case.bodies if axes[name] == kind)
        ]
        self._properties = [named for group in self._groups for named in self._properties_of(group)]
        sources = {name: BodySources(name, body, domain, T) for name, body in case.bodies.items()}
        self.sources = {name: each for name, each in sources.items() if each.conditions}
        self._properties_vary = any(each.varying for _, each in self._properties)
        sources_are_linear = all(each.is_linear for body in self.sources.values() for each in body.conditions)
        self.is_linear = sources_are_linear and not self._properties_vary
        self.peaks = [peak for group in self._groups for peak in peaks_of(group.capacity)]
        count, pieces = domain.pieces
        self._piece_sizes = total(domain.comm, np.bincount(pieces, minlength=count))
        self.initial = np.zeros(self._size)
        self._known = np.zeros((len(self._groups), 1))
        self._rate = 0.0
        self._matrix: PETSc.Mat | None = None
        self._capacities: list[tuple[_Group, ndarray]] = []  # as the Jacobian took them, if there are peaks
        self._storage: list[Storage] | None = None
        self._made_from: list[tuple[int, ndarray]] = []

    @property
    def flows(self) -> dict[str, Advection]:
        """The moving material of each body that has any."""
        return {name: flow for each in self._groups for name, flow in each.flows.items()}

    def set_time(self, time: float) -> None:
        """Set the sources and the speeds as during the step that ends at `time`."""
        for sources in self.sources.values():
            sources.nodes.set_time(time)
        for flow in self.flows.values():
            flow.set_time(time)

    def set_stage(self, known: ndarray, rate: float) -> None:
        """Store heat at `rate` × (`content` − `known`)."""
        self._known = known
        self._rate = rate

    def made(self) -> dict[str, float]:
        """The heat in W that each body's sources make now."""
        return {name: self.sources[name].power() if name in self.sources else 0.0 for name in self._case.bodies}

    def volume(self, body: str) -> float:
        """In m³, of the share of the circle that the body fills."""
        return self._domain.volumes[body] * self._case.bodies[body].sector

    def content(self) -> ndarray:
        """The enthalpy gained at each node, for each group of bodies."""
        return np.array([each.capacity.integral(self.initial, self._owned) for each in self._groups])

    def restrain(self, change: ndarray) -> tuple[ndarray, bool]:
        """A change of the owned temperatures as peaks of the heat capacity bend it, and whether one cuts it short."""
        T = self._owned
        if self._storage is None:  # the first since the Jacobian was made
            self._storage = [Storage(each.capacity, c, self._stiffened(each)) for each, c in self._capacities]
        if (bent := bent_change(self._storage, T, change)) is not None:
            return bent, False
        cut = change.copy()
        for peak in self.peaks:
            cut[peak.dofs] = peak.restrain(T[peak.dofs], cut[peak.dofs])
        return cut, not np.array_equal(cut, change)

    def _stiffened(self, group: _Group) -> ndarray:
        """The share by which a unit of heat capacity raises the Jacobian's diagonal."""
        assert self._matrix is not None
        mass = group.mass if isinstance(group.mass, ndarray) else diagonal_of(group.mass)
        return self._rate * mass / np.maximum(diagonal_of(self._matrix), 1e-300)

    def stored(self) -> dict[str, float]:
        """The heat in J that each body has gained."""
        domain = self._domain
        gains = {name: row for group, row in zip(self._groups, self.content(), strict=True) for name in group.bodies}
        sums = total(domain.comm, [domain.weights[name] @ gains[name][domain.dofs[name]] for name in self._case.bodies])
        return dict(zip(self._case.bodies, sums.tolist(), strict=True))

    def dissipation(self) -> dict[str, float]:
        """This rank's part of ∫∇T·k∇T dV over each body, in W K."""
        T = self._owned
        levels = self._levels()
        found = dict.fromkeys(self._case.bodies, 0.0)
        for each in self._groups:
            heats = sum(self._multiply(matrix, k.integral(levels, T)) for matrix, k in each.conduction)
            products = heats * (T - levels)
            found |= {name: float(products[self._domain.dofs[name]].sum()) for name in each.bodies}
        return found

    def carried_in(self) -> dict[str, float]:
        """The heat in W that moving material brings into each such body, less what it takes out."""
        sums = {}
        for each in self._groups:
            if each.flows:
                enthalpy = each.capacity.integral(self._levels(), self._owned)
                sums.update({name: -self._carried(flow, enthalpy).sum() for name, flow in each.flows.items()})
        return dict(zip(sums, total(self._domain.comm, list(sums.values())).tolist(), strict=True))

    def carried_slopes(self, body: str) -> ndarray:
        """The derivative of one body's `carried_in` by each owned temperature."""
        slopes = np.zeros(self._size)
        for each in self._groups:
            if body in each.flows:
                slopes -= each.capacity(self._owned) * self._carried(
                    each.flows[body], np.ones(self._size), transpose=True
                )
        return slopes

    def add_residual(self, residual: ndarray) -> float:
        T = self._owned
        levels = self._levels()
        moved = 0.0
        for each, known in zip(self._groups, self._known, strict=True):
            for matrix, conductivity in each.conduction:
                residual += self._multiply(matrix, conductivity.integral(levels, T))
            # The gain is the heat stored less the heat made, in W/m³.
            if each.mass is None or not self._rate:
                gain = np.zeros(self._size)
            else:
                gain = self._rate * (each.capacity.integral(self.initial, T) - known)
                stored = each.mass * gain if isinstance(each.mass, ndarray) else self._multiply(each.mass, gain)
                residual += stored
                moved += np.add.reduce(np.abs(stored))
            for sources in self._sources_of(each):
                density = sources.density()
                heats = sources.heats(density, self._multiply)
                gain[sources.nodes.dofs] -= density
                residual[sources.nodes.dofs] -= heats
                moved += abs(heats.sum())
            for flow in each.flows.values():
                if flow.on_rate is not None:
                    residual += self._carried(flow, each.capacity.integral(levels, T))
                    residual += self._multiply(flow.on_rate, gain)
        return moved / 2

    def jacobian(self) -> PETSc.Mat:
        T = self._owned
        diagonal = np.zeros(self._size)
        parts = []
        self._capacities = []
        self._storage = None
        if self._properties_vary:
            self._check_properties(T)
        for each in self._groups:
            parts += [(matrix, conductivity(T)) for matrix, conductivity in each.conduction]
            capacity = each.capacity(T)
            if self.peaks and each.capacity.varying:
                self._capacities.append((each, capacity))
            if isinstance(each.mass, ndarray):
                diagonal += self._rate * capacity * each.mass
            elif each.mass is not None:
                parts.append((each.mass, self._rate * capacity))
            for flow in each.flows.values():
                parts += [(matrix, factor * capacity) for matrix, factor in flow.on_enthalpy]
                if flow.on_rate is not None and self._rate:
                    parts.append((flow.on_rate, self._rate * capacity))
            parts += self._source_slopes(each, diagonal)
        made_from = [(0, diagonal), *((matrix.getId(), factors) for matrix, factors in parts)]
        is_same = len(made_from) == len(self._made_from) and all(
            old[0] == new[0] and np.array_equal(old[1], new[1])
            for old, new in zip(self._made_from, made_from, strict=True)
        )
        if anywhere(self._domain.comm, not is_same):
            if self._matrix is not None and self._refill is None:
                self._matrix.destroy()
            self._matrix = (self._refill or self._multiply.weighted_sum)(parts, diagonal)
            self._made_from = made_from
        return self._matrix

    def _sources_of(self, group: _Group) -> list[BodySources]:
        return [self.sources[name] for name in group.bodies if name in self.sources]

    def _source_slopes(self, group: _Group, diagonal: ndarray) -> list[tuple[PETSc.Mat, ndarray]]:
        """The Jacobian of sources that follow the temperature: matrices with their factors. Adds to `diagonal`."""
        parts = []
        for sources in self._sources_of(group):
            if not sources.has_slope:
                continue
            dofs = sources.nodes.dofs
            falls = np.zeros(self._size)
            falls[dofs] = -sources.slope()
            if sources.mass is None:
                diagonal[dofs] += sources.heats(falls[dofs], self._multiply)
            else:
                parts.append((sources.mass, falls))
            parts += [(flow.on_rate, falls) for flow in group.flows.values() if flow.on_rate is not None]
        return parts

    def _levels(self) -> ndarray:
        """The mean temperature of each node's connected piece: a level that conducts nothing."""
        count, pieces = self._domain.pieces
        sums = total(self._domain.comm, np.bincount(pieces, self._owned, count))
        return (sums / self._piece_sizes)[pieces]

    def _carried(self, flow: Advection, enthalpy: ndarray, *, transpose: bool = False) -> ndarray:
        multiply = self._multiply.transposed if transpose else self._multiply
        carried = np.zeros(self._size)
        for matrix, factor in flow.on_enthalpy:
            carried += factor * multiply(matrix, enthalpy)
        if flow.on_enthalpy and flow.filter is not None:
            matrix, speed = flow.on_enthalpy[0]
            carried += speed * flow.filter.correction(matrix, enthalpy, transpose=transpose)
        return carried

    def _nodal(self, curves: Mapping[str, Property]) -> NodalProperty:
        dofs = self._domain.dofs
        bodies = self._case.bodies
        return NodalProperty(
            self._size, [BodyProperty(name, dofs[name], curves[name], bodies[name].sector) for name in curves]
        )

    def _make_group(self, names: tuple[str, ...], axes: Axes | None, motions: Mapping[str, Motion]) -> _Group:
        case = self._case
        domain = self._domain
        curves = {name: conductivities(case, name, domain.dimension) for name in names}
        matrices = conduction_matrices(domain, names, axes)
        conduction = [
            (matrix, self._nodal({name: curves[name][axis] for name in names})) for axis, matrix in enumerate(matrices)
        ]
        flowing = [name for name in names if motions[name].carries_heat]
        storing = names if case.time else flowing
        group = _Group(names, conduction, self._nodal({name: heat_capacity(case, name) for name in storing}))
        for name in flowing:
            group.flows[name] = Advection(domain, name, motions[name], diffusivity(case, name, domain.dimension))
        if case.time and domain.degree == 1:
            group.mass = np.zeros(self._size)
            for name in names:
                group.mass[domain.dofs[name]] = domain.weights[name]
        elif case.time:
            group.mass = domain.matrix(forms.mass, names)
        return group

    @staticmethod
    def _properties_of(each: _Group) -> list[tuple[str, NodalProperty]]:
        return [
            *(("conductivity", conductivity) for _, conductivity in each.conduction),
            ("heat capacity", each.capacity),
        ]

    def _check_properties(self, T: ndarray) -> None:
        with shared_errors(self._domain.comm):
            for key, each in self._properties:
                for own in each.varying:
                    reached = T[own.dofs]
                    bad = reached[own.curve(reached) <= 0]
                    if bad.size:
                        raise ConvergenceError(
                            f"No solution: the {key} of body '{own.body}' is not positive at {bad[0]:.4g} K. "
                            "Check its polynomial, and the loads that lead to this temperature."
                        )
