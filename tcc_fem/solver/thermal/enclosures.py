"""Radiation between grey, diffuse faces.

A node emits by its own temperature, with θ = σT⁴. The flux that falls on a patch is G = K W θ + g θ_ambient, where W θ
is the power that each patch emits and K holds all the reflections. So the residual is M θ − Wᵀ G, with M the faces'
mass matrix times their emissivity. M and K are symmetric.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from mpi4py import MPI

import numpy as np
from dolfinx import fem, la
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse

from tcc_fem.core.algebra.matrices import assemble_entries, entries_of, joined
from tcc_fem.core.mesh.face import global_dofs
from tcc_fem.core.mesh.skin import among, on_facets
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.laws import STEFAN_BOLTZMANN
from tcc_fem.model import Case
from tcc_fem.model.findings import Finding
from tcc_fem.model.results import EnclosureSummary
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.sight import sight_of
from tcc_fem.solver.thermal.motion import value_at

_LEAK = 2e-4  # of a surface's view: more than slips through the cracks between faceted parts
_NOTABLE = 0.01  # of a surface's view
_MOST_REFLECTED = 1 - 1e-13  # a cavity that absorbed nothing would have no single answer


class RadiatingFaces:
    """This rank's part of one enclosure. Collective.

    Attributes:
        names: Those under `emissivity`.
        dofs: The local unknowns of its facets, ghosts included.
        mass: M, in those unknowns.
        ambient: The temperature in K that escaping rays see now.
        ambient_area: The area of a black face that would exchange as much with the ambient.
    """

    def __init__(self, case: Case, name: str, domain: Domain, covers: Sequence[Cover]) -> None:
        self._case = case
        self._name = name
        self._domain = domain
        self.table = case.enclosures[name]
        self.names = list(self.table.emissivity)
        self.sight = sight = sight_of(case, name, domain, covers)
        self._areas = self._by_surface(sight.views.areas)
        self._refuse_leaks()
        self.ambient = 0.0

        emissivities = np.array(list(self.table.emissivity.values()))[sight.surfaces]
        self._black_areas = emissivities * sight.views.areas
        local = on_facets(domain.space.dofmap.list, sight.facets, domain.mesh.topology.cell_name(), domain.degree)
        self.dofs, places = np.unique(local, return_inverse=True)
        self._places = places = places.reshape(local.shape)
        masses = sight.masses * emissivities[sight.patches, None, None]
        rows = np.broadcast_to(places[:, :, None], masses.shape)
        columns = rows if domain.degree == 1 else rows.swapaxes(1, 2)
        size = len(self.dofs)
        self.mass = sparse.csr_array((masses.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))
        # A rank keeps only the rows of the patches on which it has facets.
        self._patches, own = np.unique(sight.patches, return_inverse=True)
        entries = (masses.sum(axis=2).ravel(), (own.repeat(local.shape[1]), places.ravel()))
        self._weights = sparse.csr_array(entries, shape=(len(self._patches), size))
        self._spread = self._weights.T.tocsr()
        self._reflect(emissivities)

    def _reflect(self, emissivities: ndarray) -> None:
        """Find this rank's rows of K and g."""
        views = self.sight.views
        self._escaping = views.lost.sum(axis=1)
        between = views.between
        if self.table.ambient is None:
            between = between + np.diag(self._escaping)
            self._escaping = np.zeros(len(between))
        matrix = np.diag(views.areas) - between * np.minimum(1 - emissivities, _MOST_REFLECTED)
        right_sides = np.column_stack([between[:, self._patches] / views.areas[self._patches], self._escaping])
        solved = np.linalg.solve(matrix, right_sides)
        self._exchange = np.ascontiguousarray(solved[:, :-1].T)
        self._from_ambient = solved[self._patches, -1]
        self.ambient_area = float(self._black_areas @ solved[:, -1])

    def heats(self, temperatures: ndarray) -> tuple[ndarray, ndarray]:
        """This rank's share of the net heat in W into each of its nodes, and into each surface."""
        powers = STEFAN_BOLTZMANN * np.abs(temperatures) ** 3 * temperatures
        # Faces at one temperature exchange nothing, so the mean is taken off, and with it most of the rounding.
        mean = total(self._domain.comm, [(self._weights @ powers).sum()])[0] / (self._black_areas.sum() or 1.0)
        powers -= mean
        emitted = self._weights @ powers
        falling = self._falling(emitted) + self._from_ambient * (STEFAN_BOLTZMANN * self.ambient**4 - mean)
        into_patches = self._weights.sum(axis=1) * falling - emitted
        into_surfaces = np.bincount(self.sight.surfaces[self._patches], into_patches, len(self.names))
        return self._spread @ falling - self.mass @ powers, into_surfaces

    def heat_slopes(self, name: str, temperatures: ndarray) -> ndarray:
        """This rank's share of the derivative of the heat into one surface by each node's temperature."""
        is_own = self.sight.surfaces[self._patches] == self.names.index(name)
        by_power = self._spread @ (self._falling(is_own * self._weights.sum(axis=1)) - is_own)
        return np.asarray(4 * STEFAN_BOLTZMANN * np.abs(temperatures) ** 3 * by_power)

    def misplaced_heat(self, temperatures: ndarray) -> ndarray:
        """This rank's share of the heat in W that each node would gain if its patch did not take an even flux."""
        sight = self.sight
        comm = self._domain.comm
        patches = sight.piece_views.patches
        powers = STEFAN_BOLTZMANN * np.abs(temperatures) ** 3 * temperatures
        ambient = STEFAN_BOLTZMANN * self.ambient**4
        falling = np.zeros(len(self._black_areas))
        falling[self._patches] = self._falling(self._weights @ powers) + self._from_ambient * ambient
        # Where the patch's facets lie on several ranks, each has found the same flux.
        falling = total(comm, falling, MPI.MAX)
        shares = sight.masses.sum(axis=2)
        sums = (shares.sum(axis=1), (shares * powers[self._places]).sum(axis=1))
        areas, emitted = total(comm, [np.bincount(sight.pieces, each, len(patches)) for each in sums])
        emissivities = (self._black_areas / sight.views.areas)[patches]
        leaving = emissivities * emitted / np.where(areas > 0, areas, 1.0) + (1 - emissivities) * falling[patches]
        beyond = falling.mean() if self.table.ambient is None else ambient
        absorbed = emissivities * sight.piece_views.excess(comm, np.append(leaving, beyond), 1 - emissivities, areas)
        return np.bincount(self._places.ravel(), (shares * absorbed[sight.pieces, None]).ravel(), len(self.dofs))

    def absorbed(self, powers: ndarray) -> ndarray:
        """Wᵀ K W times values at the nodes: this rank's share of what each node absorbs of these emissive powers."""
        return self._spread @ self._falling(self._weights @ powers)

    def _falling(self, emitted: ndarray) -> ndarray:
        everywhere = np.zeros(len(self._black_areas))
        everywhere[self._patches] = emitted
        return self._exchange @ total(self._domain.comm, everywhere)

    def in_sight_of(self, is_held: ndarray) -> ndarray:
        """Flag the nodes that exchange heat with the ambient, or with one of the flagged nodes."""
        from scipy.sparse.csgraph import connected_components  # slow to load

        count, cavities = connected_components(sparse.csr_array(self.sight.views.between > 0), directed=False)
        own = cavities[self._patches]
        ties = total(self._domain.comm, np.bincount(own, abs(self._weights) @ is_held, count))
        ties += np.bincount(cavities, self._escaping, count)
        return abs(self._spread) @ (ties[own] > 0) > 0

    def summary(self, heats: ndarray, *, in_full: bool) -> EnclosureSummary:
        """From the heat into each surface."""
        summary: EnclosureSummary = {
            "heat_into": dict(zip(self.names, heats.tolist(), strict=True)),
            "heat_from_ambient": 0.0 if self.table.ambient is None else float(heats.sum()),
        }
        if in_full:
            views = self.sight.views
            areas = np.where(self._areas > 0, self._areas, 1.0)
            factors = self._by_surface(self._by_surface(views.between).T) / areas[:, None]
            escaping = self._by_surface(self._escaping) / areas
            summary["area"] = dict(zip(self.names, self._areas.tolist(), strict=True))
            summary["view_factors"] = {
                name: dict(zip(self.names, row, strict=True))
                for name, row in zip(self.names, factors.tolist(), strict=True)
            }
            summary["view_of_ambient"] = dict(zip(self.names, escaping.tolist(), strict=True))
            summary["patches"] = len(views.areas)
        return summary

    def warnings(self) -> Iterator[Finding]:
        """Of names that have no effect, and of faces in view that are left out."""
        for name in np.array(self.names)[self._areas == 0]:
            yield Finding("enclosures", self._name, f"no face of '{name}' takes part, so its emissivity has no effect.")
        shares = self._lost_shares()[:, :-1]
        surface = shares.sum(axis=1).argmax()
        if shares[surface].sum() > _NOTABLE:
            body = list(self._domain.tags)[shares[surface].argmax()]
            cause = (
                f"{100 * shares[surface].sum():.3g} % of the view of '{self.names[surface]}' is of faces that have no "
                f"emissivity here, chiefly on '{body}'. They cast shadows, but count as black at the ambient "
                "temperature and are not warmed. Add them under 'emissivity'."
            )
            yield Finding("enclosures", self._name, cause)

    def _by_surface(self, values: ndarray) -> ndarray:
        """Sum the patches' rows."""
        return (self.sight.surfaces == np.arange(len(self.names))[:, None]) @ values

    def _lost_shares(self) -> ndarray:
        """The view factors from each surface to each body's other faces, and last to open space."""
        return self._by_surface(self.sight.views.lost) / np.where(self._areas > 0, self._areas, 1.0)[:, None]

    def _refuse_leaks(self) -> None:
        shares = self._lost_shares()
        surface = shares.sum(axis=1).argmax()
        if self.table.ambient is not None or shares[surface].sum() <= _LEAK:
            return
        if shares[surface, -1] > _LEAK or not shares[surface, :-1].any():
            share = shares[surface, -1]
            end = "open space"
            remedy = "or the planes of 'symmetry'; or leave out the outside with faces = \"inner\""
        else:
            share = shares[surface, :-1].sum()
            end = (
                f"faces that have no emissivity here, chiefly on '{list(self._domain.tags)[shares[surface].argmax()]}'"
            )
            remedy = "or add those faces under 'emissivity', with 0 for a wall that gives back all that it gets"
        leak = f"it leaks: {100 * share:.3g} % of the view of '{self.names[surface]}' is of {end}"
        raise self._case.error(("enclosures", self._name), f"{leak}. Give the 'ambient' temperature, {remedy}.")


class Enclosures:
    """All the enclosures, as a `Term` of the heat balance whose Jacobian has a `remainder`. Collective.

    Attributes:
        faces: Each enclosure, by name.
    """

    is_linear = False

    def __init__(self, case: Case, domain: Domain, T: fem.Function, covers: Sequence[Cover]) -> None:
        self._domain = domain
        self._T = T
        _refuse_moving_meshes(case)
        self.faces = {name: RadiatingFaces(case, name, domain, covers) for name in case.enclosures}
        _refuse_clashes(case, domain, self.faces)
        self._vector = la.vector(domain.space.dofmap.index_map)
        self._matrix: PETSc.Mat | None = None
        self._slopes: list[ndarray] = []

    def set_time(self, time: float) -> None:
        """Set the ambient temperatures as at this time in s."""
        for faces in self.faces.values():
            faces.ambient = value_at(faces.table.ambient, time)

    def flows(self) -> ndarray:
        """The heat in W into each surface of each enclosure, in one row."""
        heats = [faces.heats(self._T.x.array[faces.dofs])[1] for faces in self.faces.values()]
        return total(self._domain.comm, np.concatenate(heats)) if heats else np.empty(0)

    def by_enclosure(self, flows: ndarray) -> dict[str, ndarray]:
        """A row like that of `flows`, cut into one for each enclosure."""
        ends = np.cumsum([len(faces.names) for faces in self.faces.values()], dtype=int)
        return dict(zip(self.faces, np.split(flows, ends), strict=False))

    def in_sight_of(self, is_held: ndarray) -> ndarray:
        """Flag the owned unknowns that exchange heat with an ambient, or with one of the flagged unknowns."""
        held = self._at_nodes(is_held)
        return self._gather([each.in_sight_of(own) for each, own in zip(self.faces.values(), held, strict=True)]) > 0

    def misplaced_heat(self, name: str) -> ndarray:
        """The heat in W that each owned node would gain if one enclosure's patches did not take an even flux."""
        faces = self.faces[name]
        heat = faces.misplaced_heat(self._T.x.array[faces.dofs])
        return self._gather([heat if each is faces else np.zeros(len(each.dofs)) for each in self.faces.values()])

    def add_residual(self, residual: ndarray) -> float:
        heats = [faces.heats(self._T.x.array[faces.dofs])[0] for faces in self.faces.values()]
        into_nodes = self._gather(heats)
        residual -= into_nodes
        return float(np.abs(into_nodes).sum() / 2)

    def jacobian(self) -> PETSc.Mat:
        """The part that comes from emission, which is sparse."""
        slopes = [4 * STEFAN_BOLTZMANN * np.abs(self._T.x.array[each.dofs]) ** 3 for each in self.faces.values()]
        if self._matrix is None or anywhere(self._domain.comm, not all(map(np.array_equal, slopes, self._slopes))):
            entries = []
            for faces, own in zip(self.faces.values(), slopes, strict=True):
                dofs = global_dofs(self._domain.space, faces.dofs)
                entries.append(entries_of(faces.mass @ sparse.diags_array(own), dofs, dofs))
            if self._matrix is not None:
                self._matrix.destroy()
            self._matrix = assemble_entries(self._domain.ownership, joined(entries))
            self._slopes = slopes
        return self._matrix

    def remainder(self, change: ndarray, *, transpose: bool = False) -> ndarray:
        """The part that comes from absorption, −Wᵀ K W dθ/dT at the last `jacobian`, times owned values."""
        parts = zip(self.faces.values(), self._slopes, self._at_nodes(change), strict=True)
        if transpose:
            return -self._gather([slopes * faces.absorbed(own) for faces, slopes, own in parts])
        return -self._gather([faces.absorbed(slopes * own) for faces, slopes, own in parts])

    def _at_nodes(self, owned: ndarray) -> list[ndarray]:
        """Owned values at the nodes of each enclosure."""
        self._vector.array[: len(owned)] = owned
        self._vector.scatter_forward()
        return [self._vector.array[faces.dofs] for faces in self.faces.values()]

    def _gather(self, values: Sequence[ndarray]) -> ndarray:
        """Add up values at the nodes of each enclosure, on the ranks that own the nodes."""
        self._vector.array[:] = 0.0
        for faces, own in zip(self.faces.values(), values, strict=True):
            self._vector.array[faces.dofs] += own
        self._vector.scatter_reverse(la.InsertMode.add)
        return self._vector.array[: self._domain.ownership.local_size].copy()


def _refuse_moving_meshes(case: Case) -> None:
    for name in case.enclosures:
        for body, table in case.bodies.items():
            if table.moves and table.moving == "mesh":
                message = f"its view factors are found once, but the mesh of '{body}' moves."
                raise case.error(("enclosures", name), f"{message} Use a boundary's 'radiation' instead.")


def _refuse_clashes(case: Case, domain: Domain, enclosures: dict[str, RadiatingFaces]) -> None:
    """A face radiates only once, and all the way round."""
    for (first, one), (second, other) in combinations(enclosures.items(), 2):
        if anywhere(domain.comm, among(one.sight.facets, other.sight.facets).any()):
            message = f"it shares faces with the enclosure '{first}'. Make the two one, or name other faces."
            raise case.error(("enclosures", second), message)
    for name, faces in enclosures.items():
        facets = faces.sight.facets
        for boundary, table in case.boundaries.items():
            if table.radiation is not None and anywhere(domain.comm, among(facets, domain.facets[boundary]).any()):
                message = f"faces of this boundary are in the enclosure '{name}', and would radiate twice."
                remedy = "Remove this key and give the enclosure an 'ambient', or leave those faces out of it."
                raise case.error(("boundaries", boundary, "radiation"), f"{message} {remedy}")
        tags = domain.cell_tags.values[facets[:, 0]]
        for body, table_of_body in case.bodies.items():
            if table_of_body.sector < 1 and anywhere(domain.comm, (tags == domain.tags[body]).any()):
                message = f"'{body}' fills only a sector, so its view is not the same all round. Model it in 3D."
                raise case.error(("enclosures", name), message)
