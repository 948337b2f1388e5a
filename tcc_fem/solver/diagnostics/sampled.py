"""Heat that follows position is read at the nodes, so a spot that is narrower than the cells gets the wrong total."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import norms
from tcc_fem.core.mesh.skin import on_facets
from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.errors import LoadError
from tcc_fem.model.findings import Finding
from tcc_fem.model.varying import POSITION, Varying, course_of
from tcc_fem.solver.thermal.balance import HeatBalance

_MISSED = 0.03  # of the heat
_QUADRATURE = 6
_AT_ONCE = 20_000  # cells, to bound the memory
_TOO_FINE = "it changes too quickly for the mesh, whose nodes give it the wrong total. Refine the mesh where it acts."


def check_sampling(model: HeatBalance) -> Iterator[Finding]:
    """The warnings about each flux and source that is a formula or a table of position. Collective."""
    domain = model.domain
    cell = domain.mesh.topology.cell_name()
    dofs = domain.space.dofmap.list
    for name, surface in model.boundaries.surfaces.items():
        if isinstance(load := surface.table.heat_flux, Varying) and load.names & set(POSITION):
            nodes = on_facets(dofs, surface.face.facets, cell, domain.degree)
            yield from _warning(model, load, nodes, surface.face.shape, ("boundaries", f"{name}.heat_flux"))
    for name, body in model.case.bodies.items():
        if isinstance(load := body.heat_source, Varying) and load.names & set(POSITION):
            count = domain.mesh.topology.index_map(domain.dimension).size_local
            nodes = dofs[:count][domain.cell_tags.values[:count] == domain.tags[name]]
            yield from _warning(model, load, nodes, cell, ("bodies", f"{name}.heat_source"))


def _warning(model: HeatBalance, load: Varying, nodes: ndarray, shape: str, key: tuple[str, str]) -> Iterator[Finding]:
    """Compare the load's integral over these cells with that of its nodal values, at the time when it is greatest."""
    domain = model.domain
    course = course_of(load)
    row = int(course.values.argmax())
    time = float(course.times[row]) if len(course.times) else 0.0
    is_before_jump = row + 1 < len(course.times) and course.times[row + 1] == time
    temperature = extremes(domain.comm, model.unknowns.get())[1]
    local, weights = reference.quadrature(shape, _QUADRATURE)
    shapes = reference.shapes(shape, domain.degree, local)
    sums = np.zeros(3)
    for chunk in np.array_split(nodes, 1 + len(nodes) // _AT_ONCE):
        corners = domain.points[chunk]
        points = np.concatenate([shapes @ corners, corners], axis=1)
        # A rough size of each cell will do, since only a ratio is wanted.
        sizes = norms(np.ptp(corners, axis=1))[:, None] ** reference.dimension(shape) * weights
        if domain.axisymmetric:
            sizes *= points[:, : len(weights), 0]
        with suppress(LoadError):  # the solve reads it only at the nodes, and refuses it there
            values = load.at(points, time, temperature, "left" if is_before_jump else "right")
            true = values[:, : len(weights)]
            nodal = values[:, len(weights) :] @ shapes.T
            sums += [(sizes * each).sum() for each in (nodal - true, np.abs(true), np.abs(nodal))]
    error, *wholes = total(domain.comm, sums)
    if abs(error) > _MISSED * max(wholes):
        yield Finding(*key, _TOO_FINE, f"by about {100 * abs(error) / max(wholes):.0f} %")
