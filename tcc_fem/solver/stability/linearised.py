"""The coupled problem for a small disturbance of a state, gathered on the first rank."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from tcc_fem.core.parallel.exchange import total
from tcc_fem.laws import Constant, Orthotropic, Property
from tcc_fem.model import Case
from tcc_fem.solver.mechanics.setup import solids_of
from tcc_fem.solver.stability.cells import Quadrature, gather_cells, quadrature_of, strains_of
from tcc_fem.solver.stability.state import Snapshot, flux_slopes, owned_rows
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.directions import MODEL_AXES, acting, axes_of, conduction_matrices
from tcc_fem.solver.thermal.nodal import conductivities, heat_capacity

TYPICAL_HEAT_CAPACITY = 3e6  # J/(m³ K), for a steady case that gives none
_PIVOT = 1e-13  # of the diagonal: holds the parts that a wave leaves free to slide


@dataclass(frozen=True)
class Faces:
    """The points of one interface.

    Attributes:
        sides: The matrices from the nodes to the slave's and the master's temperature.
        closing: That from the displacement to how far the faces approach each other.
        slopes: As `flux_slopes` gives them.
        speed: The mean sliding speed in m/s.
        radius: The mean x in m.
        skins: For the slave and the master, the conductivity, the heat capacity and the depth of the first cells.
    """

    sides: list[sparse.csr_array]
    closing: sparse.csr_array
    areas: ndarray
    slopes: ndarray
    speed: float
    radius: float
    skins: ndarray


@dataclass(frozen=True)
class Linearised:
    """Matrices by global node. A list holds the factor of each power of the wave number n.

    Attributes:
        capacity: Stores heat, in J/K.
        conduction: Conducts it, with the boundaries' cooling, in W/K.
        carried: What moving material takes away at the present speed, in W/K.
        stiffness: That of the bodies and their contacts, in N/m. See `strains_of` for the order of the unknowns.
        expansion: The forces of a warming, in N/K.
        is_held: Flags the nodes whose temperature is fixed.
        is_fixed: Flags the displacements (axis, node) that are.
        is_on_axis: Flags the nodes on the axis of an axisymmetric model.
        spins: Each node's angular speed about that axis, in rad/s.
        pieces: Each node's connected piece of the mesh.
        points: The nodes' positions.
        diffusivity: The greatest of any body, in m²/s.
        size, thickness: The model's longest side, and the shortest of any body that slides, in m.
    """

    capacity: sparse.csr_array
    conduction: list[sparse.csr_array]
    carried: sparse.csr_array
    stiffness: list[sparse.csr_array]
    expansion: list[sparse.csr_array]
    faces: dict[str, Faces]
    is_held: ndarray
    is_fixed: ndarray
    is_on_axis: ndarray
    spins: ndarray
    pieces: ndarray
    points: ndarray
    axisymmetric: bool
    degree: int
    diffusivity: float
    size: float
    thickness: float


def lacks_heat_capacity(case: Case, body: str) -> bool:
    """Whether the body's material has no density or no specific heat."""
    material = case.material_of(body)
    return material.density is None or material.specific_heat is None


class Gathered:
    """A snapshot with all else that its linearisation needs. To make one is collective; only rank 0's has the data."""

    def __init__(self, model: HeatBalance, state: Snapshot) -> None:
        assert model.mechanics is not None
        self._case = case = model.case
        self._domain = domain = model.domain
        self._dimension = domain.dimension
        self._nodes = domain.ownership.size
        self._axes = 3 if domain.axisymmetric else domain.dimension
        equilibrium = model.mechanics.equilibrium
        self._cells = gather_cells(domain)
        self._points = self._joined(domain.points[: domain.ownership.local_size])
        self._temperature = self._joined(state.temperature)
        self._is_held = self._joined(model.problem.system.fixed)
        self._is_fixed = self._joined(model.mechanics.is_fixed)
        self._is_pinned = self._joined(equilibrium.freedom.pins)
        self._dofs = {name: self._joined(domain.ownership.start + dofs) for name, dofs in domain.dofs.items()}
        self._spins = {name: motion.spin(state.time) * motion.axis[1] for name, motion in model.motions.items()}
        self._cooling = self._stacked(state.cooling)
        self._flows = {name: [self._stacked(each) for each in rows] for name, rows in state.flows.items()}
        self._conduction = {
            name: [
                self._stacked(owned_rows(each)) for each in conduction_matrices(domain, (name,), axes_of(case, name))
            ]
            for name in case.bodies
        }
        self._springs: list[tuple[sparse.csr_array, ndarray]] = []
        computed = {}
        for each, stiffness in zip(equilibrium.constraints, state.stiffnesses, strict=True):
            node, axis = np.divmod(each.columns, domain.dimension)
            closing = self._renumbered(each.matrix, axis * self._nodes + node, self._axes)
            is_first = all(each.name != other.name for other in equilibrium.constraints[: len(self._springs)])
            self._springs.append((closing, self._joined(each.areas * stiffness)))
            if case.interfaces[each.name].is_computed:
                computed[each.name] = (closing, stiffness)
            elif domain.axisymmetric and case.is_tied(each.name) and is_first:
                hoop = self._renumbered(each.mortar.jumps, 2 * self._nodes + each.mortar.columns, 3)
                self._springs[-1] = (sparse.vstack([closing, hoop], format="csr"), np.tile(self._springs[-1][1], 2))
        self._faces = {name: self._faces_of(model, state, name, computed.get(name)) for name in model.contacts}
        self._size = domain.size
        sliders = [body for each in case.interfaces.values() if each.sliding for body in each.between]
        self._thickness = min(float(np.ptp(domain.bounds[body], axis=0)[: domain.dimension].min()) for body in sliders)

    def linearised(self) -> Linearised:
        """For the first rank alone."""
        domain = self._domain
        points = quadrature_of(domain, self._cells)
        capacity, conduction, carried, diffusivity = self._heat(points)
        stiffness, expansion = self._elasticity(points)
        is_on_axis = domain.axisymmetric & (self._points[:, 0] <= 1e-12 * self._size)
        is_fixed = (self._is_fixed | self._is_pinned).T
        if domain.axisymmetric:  # a face that is held both ways is held round the hoop too
            is_fixed = np.vstack([self._is_fixed.T, self._is_fixed.all(axis=1)])
        links = abs(points.values).T @ abs(points.values) + abs(conduction[0])
        pieces = connected_components(links, directed=False)[1]
        return Linearised(
            capacity=capacity,
            conduction=conduction,
            carried=carried,
            stiffness=stiffness,
            expansion=expansion,
            faces=self._faces,
            is_held=self._is_held,
            is_fixed=is_fixed,
            is_on_axis=is_on_axis,
            spins=self._spins_of(pieces) if domain.axisymmetric else np.zeros(self._nodes),
            pieces=pieces,
            points=self._points,
            axisymmetric=domain.axisymmetric,
            degree=domain.degree,
            diffusivity=diffusivity,
            size=self._size,
            thickness=self._thickness,
        )

    def spin_of(self, body: str, problem: Linearised) -> float:
        """The angular speed in rad/s that a body has in the linearised problem."""
        return float(problem.spins[self._dofs[body][0]])

    def _heat(self, points: Quadrature) -> tuple[sparse.csr_array, list[sparse.csr_array], sparse.csr_array, float]:
        """The capacity, the conduction, what is carried, and the greatest diffusivity."""
        case = self._case
        zero = sparse.csr_array((self._nodes, self._nodes))
        conduction = self._cooling
        carried = zero
        upwinding = zero
        stored, round_hoop = np.zeros((2, len(points.volumes)))
        at_points = points.values @ self._temperature
        diffusivity = 0.0
        for name, body in case.bodies.items():
            curves = conductivities(case, name, self._dimension)
            capacity = _heat_capacity(case, name)
            for matrix, curve in zip(self._conduction[name], curves, strict=False):
                conduction = conduction + matrix @ self._nodal(name, curve)
            if name in self._flows:
                moved, on_conduction, on_storage = (each @ self._nodal(name, capacity) for each in self._flows[name])
                carried = carried + moved
                conduction = conduction + on_conduction
                upwinding = upwinding + on_storage
            own = points.tags == self._domain.tags[name]
            stored[own] = body.sector * capacity(at_points[own])
            if self._domain.axisymmetric:
                round_hoop[own] = body.sector * _hoop_conductivity(case, name)(at_points[own]) / points.radii[own] ** 2
            mean = at_points[own].mean()
            diffusivity = max(diffusivity, float(curves[0](mean) / capacity(mean)))
        mass = points.integral(points.values, stored, points.values)
        if self._domain.degree == 1:  # as the time steps have it
            mass = sparse.csr_array(sparse.diags_array(mass.sum(axis=1)))
        hoop = points.integral(points.values, round_hoop, points.values)
        return mass + upwinding, [conduction, zero, hoop], carried, diffusivity

    def _elasticity(self, points: Quadrature) -> tuple[list[sparse.csr_array], list[sparse.csr_array]]:
        """The stiffness and the forces of expansion."""
        moduli = np.zeros((len(points.volumes), 3))
        for name, solid in solids_of(self._case, []).items():
            *own, fraction = solid.moduli(self._case.mechanics.plane == "stress")
            moduli[points.tags == self._domain.tags[name]] = fraction * np.array(own)
        lame, shear, per_kelvin = moduli.T
        strains = strains_of(points, axisymmetric=self._domain.axisymmetric)

        def work(first: int, second: int) -> sparse.csr_array:
            test, trial = strains[first], strains[second]
            return points.integral(test[0], lame, trial[0]) + points.integral(test[1], 2 * shear, trial[1])

        stiffness = [work(0, 0)]
        if len(strains) == 2:
            mixed = work(0, 1)
            stiffness += [mixed + mixed.T, work(1, 1)]
        stiffness[0] = stiffness[0] + sparse.diags_array(_PIVOT * stiffness[0].diagonal())
        for closing, springs in self._springs:
            stiffness[0] = stiffness[0] + closing.T @ (sparse.diags_array(springs) @ closing)
        return stiffness, [points.integral(dilatation, per_kelvin, points.values) for dilatation, _ in strains]

    def _spins_of(self, pieces: ndarray) -> ndarray:
        """The bodies' own. Where a joint gives a speed and no body turns, its sides turn and stand by turns."""
        spins = np.zeros(self._nodes)
        for name, dofs in self._dofs.items():
            spins[dofs] = self._spins[name]
        if spins.any():
            return spins
        joints = [
            (pieces[[self._dofs[body][0] for body in self._case.interfaces[name].between]], faces)
            for name, faces in self._faces.items()
        ]
        known: dict[int, float] = {}
        while joints:
            index = next((i for i, (ends, _) in enumerate(joints) if known.keys() & set(ends)), 0)
            ends, faces = joints.pop(index)
            near, far = ends if ends[0] in known else ends[::-1]
            spin = known.setdefault(near, 0.0)
            slip = faces.speed / faces.radius if faces.speed else 0.0
            known.setdefault(far, spin - slip if spin > 0 else spin + slip)
        for piece, spin in known.items():
            spins[pieces == piece] = spin
        return spins

    def _faces_of(
        self, model: HeatBalance, state: Snapshot, name: str, pressed: tuple[sparse.csr_array, ndarray] | None
    ) -> Faces:
        case = self._case
        contact = model.contacts[name]
        mortar = contact.mortar
        exchange = state.exchanges[name]
        values = exchange.values()
        speed = np.abs(values.speed) if contact.joint.sliding and values.speed is not None else 0.0
        integrands = [1.0, speed, mortar.points[:, 0], *values.temperatures]
        area, *sums = total(self._domain.comm, [(mortar.areas * each).sum() for each in integrands])
        mean_speed, radius, *temperatures = np.array(sums) / (area or 1.0)
        skins = []
        for body, cover, T in zip(case.interfaces[name].between, contact.covers, temperatures, strict=True):
            heights = self._domain.cell_heights(cover.face)
            height, count = total(self._domain.comm, [heights.sum(), len(heights)])
            conductivity = min(float(each(T)) for each in conductivities(case, body, self._dimension))
            skins.append([conductivity, float(_heat_capacity(case, body)(T)), height / max(count, 1)])
        areas = self._joined(mortar.areas)
        slopes = flux_slopes(contact, exchange, pressed[1] if pressed else None)
        return Faces(
            sides=[self._renumbered(each, mortar.columns, 1) for each in (mortar.slave, mortar.master)],
            closing=pressed[0] if pressed else sparse.csr_array((len(areas), self._axes * self._nodes)),
            areas=areas,
            slopes=self._joined(slopes.swapaxes(0, 1)).swapaxes(0, 1),
            speed=float(mean_speed),
            radius=float(radius),
            skins=np.array(contact.geometry.by_side(*np.array(skins))),
        )

    def _nodal(self, body: str, curve: Property) -> sparse.dia_array:
        """A property of one body as a diagonal matrix, weighed by the body's share of the circle."""
        values = np.zeros(self._nodes)
        dofs = self._dofs[body]
        values[dofs] = self._case.bodies[body].sector * curve(self._temperature[dofs])
        return sparse.diags_array(values)

    def _joined(self, own: ndarray) -> ndarray:
        return np.concatenate(self._domain.comm.gather(own) or [own])

    def _stacked(self, own: sparse.csr_array) -> sparse.csr_array:
        parts: Sequence[sparse.csr_array] = self._domain.comm.gather(own) or [own]
        return sparse.vstack(parts, format="csr")

    def _renumbered(self, own: sparse.csr_array, columns: ndarray, axes: int) -> sparse.csr_array:
        """All ranks' rows of a matrix whose columns have these global numbers."""
        shape = (own.shape[0], axes * self._nodes)
        return self._stacked(sparse.csr_array((own.data, columns[own.indices], own.indptr), shape, copy=True))


def _heat_capacity(case: Case, body: str) -> Property:
    return Constant(TYPICAL_HEAT_CAPACITY) if lacks_heat_capacity(case, body) else heat_capacity(case, body)


def _hoop_conductivity(case: Case, body: str) -> Property:
    """That along the one axis of the material that does not lie in the section. With two values, the radial one."""
    conductivity = case.material_of(body).conductivity
    if isinstance(conductivity, Orthotropic):
        in_section = acting(conductivity.axes or MODEL_AXES, 2)
        for index, component in enumerate(conductivity.components):
            if index not in in_section:
                return component
    return conductivities(case, body, 2)[0]
