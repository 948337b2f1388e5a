"""Temperatures, fluxes, convection and radiation on the faces that no other body covers."""

from collections.abc import Sequence

import numpy as np
from dolfinx import fem, la
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra.matrices import assemble_entries, entries_of, joined
from tcc_fem.core.mesh.face import Face, global_dofs
from tcc_fem.core.mesh.skin import facet_keys, on_facets
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.mortar.sides import measure
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.laws import STEFAN_BOLTZMANN
from tcc_fem.model import Case
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.motion import value_at

PARTS = ("supplied", "convection", "radiation", "conducted")


class Surface:
    """One boundary on this rank. Collective.

    Attributes:
        table: Its conditions.
        dofs: Its local unknowns, ghosts included.
        exposed: The area of each facet on which the conditions act, and `area` their sum over all ranks.
        mass: From a flux at the nodes to the heat that each gets. It is lumped for degree 1.
        is_buried: Whether other bodies cover all of it.
        is_inside_a_joint: Whether it is both faces of its joints, as a face group of bodies that shared nodes is.
    """

    def __init__(self, case: Case, name: str, domain: Domain) -> None:
        self.table = case.boundaries[name]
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

    def expose(self, covers: Sequence[Cover], *, is_static: bool) -> None:
        """Leave out what the covers hide. They come in pairs, one for each side of a joint."""
        masses = self._whole.copy()
        whole = self._whole.sum(axis=(1, 2))
        hidden = np.zeros(len(covers))
        for i, cover in enumerate(covers):
            keys, covered = (facet_keys(each.facets) for each in (self.face, cover.face))
            _, own, theirs = np.intersect1d(keys, covered, assume_unique=True, return_indices=True)
            lost = np.where(cover.is_whole[:, None, None], cover.whole_mass, cover.mass)[theirs]
            masses[own] -= lost
            hidden[i] = lost.sum()
        masses[masses.sum(axis=(1, 2)) < 1e-9 * whole] = 0.0
        left, full, *sides = total(self._domain.comm, [masses.sum(), whole.sum(), *hidden])
        self.is_buried = bool(left <= 1e-6 * full and full > 0)
        self.is_inside_a_joint = self.is_buried and np.allclose(sides[::2], sides[1::2], rtol=0.01, atol=0)
        # A face with nothing left of it was named on purpose, so a temperature or a heater does act there.
        if self.is_buried and is_static and not (self.table.convection or self.table.radiation):
            share = 0.5 if self.is_inside_a_joint else 1.0  # one surface, so its flux counts once
            masses = share * self._whole
            left = share * full
            whole = share * whole
        self.exposed = masses.sum(axis=(1, 2))
        self.area = float(left)
        self._is_open = self.exposed >= 0.5 * whole
        size = len(self.dofs)
        places = self._places
        rows = np.broadcast_to(places[:, :, None], masses.shape)
        columns = rows if self._domain.degree == 1 else rows.swapaxes(1, 2)
        self.mass = sparse.csr_array((masses.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))
        self._areas = self.mass.sum(axis=1)

    def holds(self) -> ndarray:
        """A weight for each node at which the temperature is fixed, and zero at the others."""
        sizes = np.broadcast_to((self._is_open * self.face.sizes**self.face.dimension)[:, None], self._places.shape)
        return np.bincount(self._places.ravel(), sizes.ravel(), len(self.dofs))

    def set_time(self, time: float) -> None:
        table = self.table
        convection = self.table.convection
        radiation = self.table.radiation
        self._supply = value_at(table.heat_flux, time) + (value_at(table.power, time) / self.area if self.area else 0.0)
        self._film = value_at(convection.coefficient if convection else None, time)
        self._fluid = value_at(convection.ambient if convection else None, time)
        self._emission = STEFAN_BOLTZMANN * radiation.emissivity if radiation else 0.0
        self._sky = value_at(radiation.ambient if radiation else None, time)

    def fluxes(self, T: ndarray) -> ndarray:
        """The flux into the solid at each node: supplied, by convection and by radiation."""
        T = T[self.dofs]
        sky = self._sky
        radiated = self._emission * (sky - T) * (sky + T) * (sky**2 + T**2)
        return np.array([np.full(len(T), self._supply), self._film * (self._fluid - T), radiated])

    def slopes(self, T: ndarray) -> ndarray:
        """How much the flux falls for each kelvin."""
        return self._film + 4 * self._emission * T[self.dofs] ** 3

    def flows(self, T: ndarray) -> ndarray:
        """This rank's share of the integrals of the `fluxes`."""
        return self.fluxes(T) @ self._areas

    def mean(self, T: ndarray) -> float:
        """Over the exposed area, or over the nodes of a face that has none."""
        weights = self._areas if self.area > 0 else np.ones(len(self.dofs))
        weighted, whole = total(self._domain.comm, [weights @ T[self.dofs], weights.sum()])
        return float(weighted / whole)


class Boundaries:
    """A `Term` for all the boundaries. Collective.

    Attributes:
        bcs: The fixed temperatures. Where two boundaries meet, a node takes a mean of theirs.
    """

    def __init__(self, case: Case, domain: Domain, T: fem.Function) -> None:
        self._domain = domain
        self._T = T
        self.surfaces = {name: Surface(case, name, domain) for name in case.boundaries}
        self._loaded = [
            s for s in self.surfaces.values() if s.table.given("heat_flux", "power", "convection", "radiation")
        ]
        self.is_linear = not any(surface.table.radiation for surface in self._loaded)
        self._sum = la.vector(domain.space.dofmap.index_map)
        self._values = fem.Function(domain.space)
        self._matrix: PETSc.Mat | None = None

    def expose(self, covers: Sequence[Cover], *, is_static: bool) -> None:
        """Find what is left of each boundary beside these covers."""
        self._slopes: list[ndarray] | None = None
        self._held: dict[str, tuple[ndarray, ndarray]] = {}
        weights = np.zeros(self._domain.ownership.local_size)
        for name, surface in self.surfaces.items():
            surface.expose(covers, is_static=is_static)
            if surface.table.temperature is not None:
                own = self._gather([(surface, surface.holds())])
                self._held[name] = np.flatnonzero(own), own[own > 0]
                weights += own
        self._held = {name: (dofs, own / weights[dofs]) for name, (dofs, own) in self._held.items()}
        self.fixed = np.flatnonzero(weights).astype(np.int32)
        self.bcs = [fem.dirichletbc(self._values, self.fixed)]

    def set_time(self, time: float, supply_time: float) -> None:
        self._values.x.array[self.fixed] = 0.0
        for name, (dofs, shares) in self._held.items():
            self._values.x.array[dofs] += shares * value_at(self.surfaces[name].table.temperature, time)
        for surface in self.surfaces.values():
            surface.set_time(supply_time)

    def flows(self, reactions: ndarray) -> dict[str, ndarray]:
        """The heat in W that enters through each boundary, by each of the `PARTS`."""
        flows = np.zeros((len(self.surfaces), len(PARTS)))
        for row, (name, surface) in zip(flows, self.surfaces.items(), strict=True):
            if name in self._held:
                row[-1] = reactions[self._held[name][0]] @ self._held[name][1]
            else:
                row[:-1] = surface.flows(self._T.x.array)
        return dict(zip(self.surfaces, total(self._domain.comm, flows), strict=True))

    def anchors(self) -> ndarray:
        """Flag the owned unknowns that are tied to a fixed or ambient temperature."""
        ties = self._gather([(s, abs(s.mass) @ s.slopes(self._T.x.array)) for s in self._loaded]) > 0
        ties[self.fixed] = True
        return ties

    def add_residual(self, residual: ndarray) -> float:
        if not self._loaded:
            return 0.0
        fluxes = [surface.fluxes(self._T.x.array) for surface in self._loaded]
        heats = [surface.mass @ each.T for surface, each in zip(self._loaded, fluxes, strict=True)]
        residual -= self._gather(
            [(surface, each.sum(axis=1)) for surface, each in zip(self._loaded, heats, strict=True)]
        )
        return sum(np.abs(each).sum() for each in heats) / 2

    def jacobian(self) -> PETSc.Mat | None:
        cooled = [surface for surface in self._loaded if surface.table.convection or surface.table.radiation]
        slopes = [surface.slopes(self._T.x.array) for surface in cooled]
        if cooled and anywhere(
            self._domain.comm, self._slopes is None or not all(map(np.array_equal, slopes, self._slopes))
        ):
            entries = []
            for surface, own in zip(cooled, slopes, strict=True):
                dofs = global_dofs(self._domain.space, surface.dofs)
                entries.append(entries_of(surface.mass @ sparse.diags_array(own), dofs, dofs))
            if self._matrix is not None:
                self._matrix.destroy()
            self._matrix = assemble_entries(self._domain.ownership, joined(entries))
            self._slopes = slopes
        return self._matrix

    def _gather(self, values: Sequence[tuple[Surface, ndarray]]) -> ndarray:
        """Add up values at the nodes of surfaces, on the ranks that own the nodes."""
        self._sum.array[:] = 0.0
        for surface, own in values:
            self._sum.array[surface.dofs] += own
        self._sum.scatter_reverse(la.InsertMode.add)
        return self._sum.array[: self._domain.ownership.local_size].copy()
