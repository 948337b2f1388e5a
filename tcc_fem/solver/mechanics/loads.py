"""The supports and the loads that a case puts on its boundaries, as nodal vectors (owned node, axis)."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import Face, norms, perpendicular
from tcc_fem.core.mortar.sides import measure
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import Window, extremes, total
from tcc_fem.model import Case, Load
from tcc_fem.model.varying import course_of
from tcc_fem.solver.domain.domain import Domain

type Side = Literal["left", "right"]


class Loads:
    """The fixed displacements and the external forces of a case, at any time. Collective.

    Attributes:
        is_fixed: Flags the components of displacement that are given.
    """

    def __init__(self, case: Case, domain: Domain) -> None:
        self._case = case
        self._domain = domain
        self._shape = (domain.ownership.local_size, domain.dimension)
        self._supports: list[tuple[str, Load]] = []
        self._support_of = np.full(self._shape, -1)
        self._patterns: list[tuple[Load, ndarray]] = []
        self._fields: list[tuple[Load, Face, Window]] = []  # pressures that differ from place to place
        for name, boundary in case.boundaries.items():
            if boundary.given("displacement", "normal_pressure", "force"):
                self._add(name)
        self.is_fixed = self._support_of >= 0
        if domain.axisymmetric:
            radii = domain.points[: self._shape[0], 0]
            self.is_fixed[:, 0] |= radii <= 1e-12 * extremes(domain.comm, radii)[1]

    @property
    def times(self) -> ndarray:
        """The times between which all forces are linear, within the run."""
        end = self._case.time.end if self._case.time else 0.0
        loads = [load for load, _ in self._patterns] + [load for load, _, _ in self._fields]
        times = [course_of(load).times for load in loads]
        return np.unique(np.clip(np.concatenate([[0.0, end], *times]), 0, end))

    def moments(self) -> list[tuple[float, Side]]:
        """Both sides of each of `times`, but only the first at which the forces have the same values."""
        times = self.times
        moments: list[tuple[float, Side]] = [(0.0, "right")]
        moments += [(time, side) for time in times[1:] for side in ("right", "left")]
        if self._fields or not self._patterns:
            return moments if self._fields else moments[:1]
        values = np.array([[load(*moment) for load, _ in self._patterns] for moment in moments])
        values = np.round(values / np.maximum(np.abs(values).max(axis=0), 1e-300), 9) + 0.0
        return [moments[row] for row in np.sort(np.unique(values, axis=0, return_index=True)[1])]

    def forces(self, time: float, side: Side) -> ndarray:
        """The nodal forces, in N."""
        forces = sum((load(time, side) * pattern for load, pattern in self._patterns), np.zeros(self._shape))
        for load, face, window in self._fields:
            with shared_errors(self._domain.comm):
                integrals = self._integrals(face, partial(load.at, time=time, side=side))
            window.add(-integrals[..., : self._shape[1]], forces)
        return forces

    def displacements(self, time: float, side: Side) -> ndarray:
        """The fixed values, and zero elsewhere."""
        values = np.zeros(self._shape)
        with shared_errors(self._domain.comm):
            for index, (_, load) in enumerate(self._supports):
                nodes, axes = np.nonzero(self._support_of == index)
                values[nodes, axes] = load.at(self._domain.points[nodes], time, side=side)
        return values

    def reactions(self, nodal: ndarray) -> dict[str, list[float]]:
        """The force of each support. A node that two of them fix counts for the later one."""
        sums: dict[str, ndarray] = {}
        for index, (name, _) in enumerate(self._supports):
            sums[name] = sums.get(name, 0.0) + (nodal * (self._support_of == index)).sum(axis=0)
        return {name: total(self._domain.comm, each).tolist() for name, each in sums.items()}

    def _add(self, name: str) -> None:
        boundary = self._case.boundaries[name]
        domain = self._domain
        face = Face.of(domain.space, domain.facets[name])
        window = Window(domain.ownership, face.dofs)
        if boundary.displacement:
            for axis, letter in enumerate("xyz"):
                if (value := getattr(boundary.displacement, letter)) is None:
                    continue
                if axis == domain.dimension:
                    message = "a 2D mesh has only x and y" + (", with y the axis." if domain.axisymmetric else ".")
                    raise self._case.error(("boundaries", name, "displacement", "z"), message)
                self._support_of[window.wanted, axis] = len(self._supports)
                self._supports.append((name, value))
        integrals = np.zeros((self._shape[0], 4))
        window.add(self._integrals(face), integrals)
        if boundary.normal_pressure is not None and boundary.normal_pressure.depends_on("position"):
            self._fields.append((boundary.normal_pressure, face, window))
        elif boundary.normal_pressure is not None:
            self._patterns.append((boundary.normal_pressure, -integrals[:, : domain.dimension]))
        if boundary.force is not None:
            if len(boundary.force) != domain.dimension:
                message = f"the mesh is {domain.dimension}D, so give {domain.dimension} components."
                raise self._case.error(("boundaries", name, "force"), message)
            shares = integrals[:, 3:] / total(domain.comm, [integrals[:, 3].sum()])[0]
            self._patterns += zip(boundary.force, (shares * axis for axis in np.eye(domain.dimension)), strict=True)

    def _integrals(self, face: Face, factor: Callable[[ndarray], ndarray] | None = None) -> ndarray:
        """The integrals (facet, node, 4) of each shape function times the outward normal, and by itself.

        Each is weighted by `factor`, a function of position, if there is one.
        """
        domain = self._domain
        everywhere = slice(None)
        local, weights = reference.quadrature(face.shape, face.degree + 2 * face.order)
        spans = perpendicular(face.tangents(everywhere, local)) * np.sign(face.depths)[:, None, None]
        weights = weights * measure(axisymmetric=domain.axisymmetric)(face.positions(everywhere, local))
        if factor is not None:
            weights = weights * factor(face.positions(everywhere, local))
        for name, body in self._case.bodies.items():
            weights[domain.cell_tags.values[face.facets[:, 0]] == domain.tags[name]] *= body.sector
        integrands = np.concatenate([spans, norms(spans)[..., None]], axis=2) * weights[..., None]
        return reference.shapes(face.shape, face.degree, local).T @ integrands
