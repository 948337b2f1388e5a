"""Temperatures, fluxes, convection and radiation on the faces that no other body covers."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass

import numpy as np
from dolfinx import fem, la
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra.refilled import RefilledMatrix
from tcc_fem.core.algebra.row_blocks import Entries
from tcc_fem.core.mesh.face import Face, global_dofs
from tcc_fem.core.mesh.skin import facet_keys, on_facets
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.mortar.sides import measure
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.model import Case, History
from tcc_fem.model.load import Load
from tcc_fem.model.varying import course_of
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.conditions import FixedTemperature, Nodes, Values, conditions_on

#: The ways in which heat passes a boundary: the `part` of each condition, and last that at a fixed temperature.
PARTS = ("supplied", "convection", "radiation", "conducted")


class BoundaryFace:
    """This rank's facets of one boundary, with what acts on them. Collective.

    Attributes:
        table: The boundary as the case gives it.
        fixed: Its temperature, if that is fixed.
        conditions: All else that acts on it.
        nodes: Where those are read, ghosts included.
        exposed: The area of each facet on which the conditions act, and `area` their sum over all ranks.
        mass: From a flux at the nodes to the heat that each gets. It is lumped for degree 1.
        is_buried: Whether other bodies cover all of it.
        is_inside_a_joint: Whether it is both faces of its joints, as a face group of bodies that shared nodes is.
    """

    def __init__(self, case: Case, name: str, domain: Domain, T: fem.Function) -> None:
        self.table = case.boundaries[name]
        self.fixed = None if self.table.temperature is None else FixedTemperature(self.table.temperature)
        self.conditions = conditions_on(self.table)
        self._domain = domain
        facets = domain.facets[name]
        self.face = Face.of(domain.space, facets)
        shares = np.ones(len(facets))
        for body, tag in domain.tags.items():
            shares[domain.cell_tags.values[facets[:, 0]] == tag] = case.bodies[body].sector
        self._whole = self.face.mass_matrices(measure(axisymmetric=domain.axisymmetric)) * shares[:, None, None]
        local = on_facets(domain.space.dofmap.list, facets, domain.mesh.topology.cell_name(), domain.degree)
        self.dofs, places = np.unique(local, return_inverse=True)
        self._places = places.reshape(local.shape)
        self.nodes = Nodes(domain, self.dofs, T)
        self._order = facet_keys(self.face.facets).argsort()
        self._sorted_keys = np.append(facet_keys(self.face.facets)[self._order], np.iinfo(np.int64).max)
        rows = np.broadcast_to(self._places[:, :, None], self._whole.shape).astype(np.int64)
        columns = rows if domain.degree == 1 else rows.swapaxes(1, 2)
        size = len(self.dofs)
        entries, self._slots = np.unique((rows * size + columns).ravel(), return_inverse=True)
        self._no_mass = sparse.csr_array((np.zeros(len(entries)), np.divmod(entries, max(size, 1))), (size, size))
        numbers = global_dofs(domain.space, self.dofs)
        self._in_jacobian = (numbers.repeat(np.diff(self._no_mass.indptr)), numbers[self._no_mass.indices])

    @property
    def keys(self) -> list[str]:
        """The keys of the case that act on it."""
        return [each.key for each in (self.fixed, *self.conditions) if each is not None]

    @property
    def has_exchange(self) -> bool:
        """Whether it exchanges heat with its surroundings, as by convection or radiation."""
        return any(each.is_exchange for each in self.conditions)

    def expose(self, covers: Sequence[Cover], *, is_static: bool) -> None:
        """Leave out what the covers hide. They come in pairs, one for each side of a joint."""
        masses = self._whole.copy()
        whole = self._whole.sum(axis=(1, 2))
        hidden = np.zeros(len(covers))
        # Of many joints, few lie on any one boundary.
        facets = np.concatenate([np.empty((0, 2), np.int32), *(cover.face.facets for cover in covers)])
        owners = np.arange(len(covers)).repeat([len(cover.face) for cover in covers])
        for i in np.bincount(owners[self._find(facets)[1]]).nonzero()[0].tolist():
            cover = covers[i]
            own, theirs = self._find(cover.face.facets)
            lost = np.where(cover.is_whole[:, None, None], cover.whole_mass, cover.mass)[theirs]
            masses[own] -= lost
            hidden[i] = lost.sum()
        masses[masses.sum(axis=(1, 2)) < 1e-9 * whole] = 0.0
        left, full, *sides = total(self._domain.comm, [masses.sum(), whole.sum(), *hidden])
        self.is_buried = bool(left <= 1e-6 * full and full > 0)
        self.is_inside_a_joint = self.is_buried and np.allclose(sides[::2], sides[1::2], rtol=0.01, atol=0)
        # A face with nothing left of it was named on purpose, so a temperature or a heater does act there.
        if self.is_buried and is_static and not self.has_exchange:
            share = 0.5 if self.is_inside_a_joint else 1.0  # one surface, so its flux counts once
            masses = share * self._whole
            left = share * full
            whole = share * whole
        self.exposed = masses.sum(axis=(1, 2))
        self.area = float(left)
        self.nodes.size = self.area
        self._is_open = self.exposed >= 0.5 * whole
        self.mass = copy(self._no_mass)
        self.mass.data = np.bincount(self._slots, masses.ravel(), self._no_mass.nnz).astype(np.float64)
        self._areas = self.mass @ np.ones(len(self.dofs))

    def _find(self, facets: ndarray) -> tuple[ndarray, ndarray]:
        """The facets that it shares with these, as its own rows and as theirs."""
        keys = facet_keys(facets)
        places = self._sorted_keys.searchsorted(keys)
        theirs = (self._sorted_keys[places] == keys).nonzero()[0]
        return self._order[places[theirs]], theirs

    def fixing_weights(self) -> ndarray:
        """A weight for each node at which the temperature is fixed, and zero at the others."""
        areas = np.where(self._is_open, self.face.sizes**self.face.dimension, 0.0)
        sizes = np.broadcast_to(areas[:, None], self._places.shape)
        return np.bincount(self._places.ravel(), sizes.ravel(), len(self.dofs))

    def fluxes(self) -> ndarray:
        """The flux into the solid at each node, in W/m²: a row for each of the `PARTS` but the last."""
        fluxes = np.zeros((len(PARTS) - 1, len(self.dofs)))
        for condition in self.conditions:
            fluxes[PARTS.index(condition.part)] += condition.heat(self.nodes)
        return fluxes

    def conductances(self) -> ndarray:
        """How much the flux at each node falls for each kelvin that it warms."""
        conductances = np.zeros(len(self.dofs))
        for condition in self.conditions:
            conductances -= condition.slope(self.nodes)
        return conductances

    def entries(self, conductances: ndarray) -> Entries:
        """Its part of the Jacobian, with these conductances at the nodes."""
        return *self._in_jacobian, self.mass.data * conductances[self.mass.indices]

    def heats(self) -> tuple[ndarray, float]:
        """The heat in W that each node gets, and the sum of the sizes of its parts."""
        fluxes = self.fluxes()
        return self.mass @ np.add.reduce(fluxes), np.add.reduce(np.abs(fluxes * self._areas), None)

    def flows(self) -> ndarray:
        """This rank's share of the integrals of the `fluxes`."""
        return self.fluxes() @ self._areas

    def span(self, load: Load) -> tuple[float, float]:
        """The least and the greatest value of a load: at the nodes now, and as far as it is known at other times."""
        if isinstance(load, History):
            return float(load.values.min()), float(load.values.max())
        values = np.atleast_1d(self.nodes.value(load))
        if load.depends_on("time"):
            values = np.append(values, course_of(load).values)
        return extremes(self._domain.comm, values)

    def mean(self, values: Values) -> float:
        """Of values at the nodes: over the exposed area, or over the nodes of a face that has none."""
        if np.ndim(values) == 0:
            return float(values)
        weights = self._areas if self.area > 0 else np.ones(len(self.dofs))
        weighted, whole = total(self._domain.comm, [weights @ values, weights.sum()])
        return float(weighted / whole)


@dataclass(frozen=True)
class _Held:
    """The owned nodes at which one boundary fixes the temperature, and its share in each."""

    condition: FixedTemperature
    nodes: Nodes
    shares: ndarray


class Boundaries:
    """All the boundaries, as a `Term` of the heat balance. Collective.

    Attributes:
        surfaces: Each boundary, by name.
        bcs: The fixed temperatures. Where two boundaries meet, a node takes a mean of theirs.
        fixed: The owned unknowns that those fix.
    """

    def __init__(self, case: Case, domain: Domain, T: fem.Function) -> None:
        self._domain = domain
        self._T = T
        self.surfaces = {name: BoundaryFace(case, name, domain, T) for name in case.boundaries}
        self._loaded = [surface for surface in self.surfaces.values() if surface.conditions]
        self._sloped = [surface for surface in self._loaded if any(each.has_slope for each in surface.conditions)]
        self.is_linear = all(each.is_linear for surface in self._loaded for each in surface.conditions)
        self._sum = la.vector(domain.space.dofmap.index_map)
        self._values = fem.Function(domain.space)
        self._refilled = RefilledMatrix(domain.ownership)
        self._matrix: PETSc.Mat | None = None

    def expose(self, covers: Sequence[Cover], *, is_static: bool) -> None:
        """Find what is left of each boundary beside these covers."""
        self._assembled_from: list[ndarray] | None = None
        self._supplied: tuple[ndarray | None, float] | None = None  # by surfaces that do not follow the temperature
        claims = []
        all_weights = np.zeros(self._domain.ownership.local_size)
        for name, surface in self.surfaces.items():
            surface.expose(covers, is_static=is_static)
            if surface.fixed is not None:
                weights = self._gather([surface], [surface.fixing_weights()])
                dofs = np.flatnonzero(weights)
                claims.append((name, surface.fixed, dofs, weights[dofs]))
                all_weights += weights
        self._held = {
            name: _Held(condition, Nodes(self._domain, dofs, self._T), weights / all_weights[dofs])
            for name, condition, dofs, weights in claims
        }
        self.fixed = np.flatnonzero(all_weights).astype(np.int32)
        self.bcs = [fem.dirichletbc(self._values, self.fixed)]

    def set_time(self, time: float, supply_time: float) -> None:
        """Set fixed temperatures as at `time`, and all else as at `supply_time`."""
        self._supplied = None
        self._values.x.array[self.fixed] = 0.0
        for held in self._held.values():
            held.nodes.set_time(time)
            self._values.x.array[held.nodes.dofs] += held.shares * held.condition.value(held.nodes)
        for surface in self.surfaces.values():
            surface.nodes.set_time(supply_time)

    def flows(self, reactions: ndarray) -> ndarray:
        """The heat in W that enters: a row for each boundary, and a column for each of the `PARTS`."""
        flows = np.zeros((len(self.surfaces), len(PARTS)))
        for row, (name, surface) in zip(flows, self.surfaces.items(), strict=True):
            if held := self._held.get(name):
                row[-1] = reactions[held.nodes.dofs] @ held.shares
            else:
                row[:-1] = surface.flows()
        return total(self._domain.comm, flows)

    def shares_of(self, name: str) -> ndarray:
        """A boundary's share in each owned unknown's fixed temperature, and so in the heat that enters there."""
        shares = np.zeros(self._domain.ownership.local_size)
        shares[self._held[name].nodes.dofs] = self._held[name].shares
        return shares

    def fixed_values(self) -> ndarray:
        """The owned fixed temperatures as they were last set, and zero at the other unknowns."""
        values = np.zeros(self._domain.ownership.local_size)
        values[self.fixed] = self._values.x.array[self.fixed]
        return values

    def anchors(self) -> ndarray:
        """Flag the owned unknowns that are tied to a fixed or ambient temperature."""
        ties = [abs(surface.mass) @ surface.conductances() for surface in self._sloped]
        is_tied = self._gather(self._sloped, ties) > 0
        is_tied[self.fixed] = True
        return is_tied

    def add_residual(self, residual: ndarray) -> float:
        if self._supplied is None:
            self._supplied = self._heats([surface for surface in self._loaded if surface not in self._sloped])
        parts = (self._supplied, self._heats(self._sloped))
        for heats, _ in parts:
            if heats is not None:
                residual -= heats
        return (parts[0][1] + parts[1][1]) / 2

    def _heats(self, surfaces: Sequence[BoundaryFace]) -> tuple[ndarray | None, float]:
        """What these give to each owned unknown, and the sum of the sizes of its parts."""
        if not surfaces:
            return None, 0.0
        heats, sizes = zip(*[surface.heats() for surface in surfaces], strict=True)
        return self._gather(surfaces, heats), sum(sizes)

    def jacobian(self) -> PETSc.Mat | None:
        if not self._sloped:
            return None
        conductances = [surface.conductances() for surface in self._sloped]
        is_same = self._assembled_from is not None and all(map(np.array_equal, conductances, self._assembled_from))
        if anywhere(self._domain.comm, not is_same):
            entries = [surface.entries(own) for surface, own in zip(self._sloped, conductances, strict=True)]
            self._matrix = self._refilled.of(entries)
            self._assembled_from = conductances
        return self._matrix

    def _gather(self, surfaces: Sequence[BoundaryFace], values: Sequence[ndarray]) -> ndarray:
        """Add up values at the nodes of surfaces, on the ranks that own the nodes."""
        sums = self._sum.array
        sums.fill(0.0)
        for surface, own in zip(surfaces, values, strict=True):
            sums[surface.dofs] += own
        if self._domain.comm.size > 1:
            self._sum.scatter_reverse(la.InsertMode.add)
        return sums[: self._domain.ownership.local_size].copy()
