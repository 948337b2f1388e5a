"""A case's loads made ready for its mesh and its run: formulas are placed and traced, and repeats are written out."""

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face, norms
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.errors import InputError
from tcc_fem.model import Case, Formula, Load, Repeating, loads_in
from tcc_fem.model.record import Key, dotted, with_loads
from tcc_fem.model.varying import POSITION, Varying
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.motion import Motion

_SAMPLES = 500  # nodes at which a formula of position is followed in time


def with_placed_loads(case: Case, domain: Domain) -> Case:
    """The case, with loads that know their key, what r and speed mean, and their course in time. Collective."""
    if not any(isinstance(load, Varying | Repeating) for _, load in loads_in(case)):
        return case
    case = with_loads(case, lambda key, load: _placed(case, domain, key, load))
    # Only now are the bodies' motions ready.
    return with_loads(case, lambda key, load: _with_speed(case, domain, key, load))


def _placed(case: Case, domain: Domain, key: Key, load: Load) -> Load:
    if isinstance(load, Repeating):
        try:
            return load.until(case.time.end if case.time else 0.0)
        except InputError as error:
            raise case.error(key, str(error)) from None
    if not isinstance(load, Varying):
        return load
    if "z" in load.names and domain.dimension == 2:
        axis = ", and its axis is y" if domain.axisymmetric else ""
        raise case.error(key, f"it follows z, but the mesh is 2D{axis}. Use x and y.")
    load = load.replace(place=f"{case.name}: {dotted(key)}", axisymmetric=domain.axisymmetric)
    if key[-1] == "clearance" and not case.interfaces[str(key[1])].is_computed:
        load = load.replace(low=0.0)  # only elasticity can take up an overlap
    if isinstance(load, Formula) and "t" in load.names and case.time:
        points = _sample_points(case, domain, key) if load.names & set(POSITION) else np.zeros((1, 3))
        return load.traced(case.time.end, case.time.step, points)
    return load


def _bodies_under(case: Case, domain: Domain, key: Key) -> list[str]:
    """The bodies on which the load with this key acts."""
    name = str(key[1])
    if key[0] == "interfaces":
        return list(case.interfaces[name].between)
    if key[0] != "boundaries":
        return [name]
    tags = domain.cell_tags.values[domain.facets[name][:, 0]]
    return [body for body in case.bodies if anywhere(domain.comm, (tags == domain.tags[body]).any())]


def _sample_points(case: Case, domain: Domain, key: Key) -> ndarray:
    """Nodes where a load acts, which are the same on every rank and for any number of ranks."""
    if key[0] == "boundaries":
        points = Face.of(domain.space, domain.facets[str(key[1])]).points.reshape(-1, 3)
    else:
        points = np.concatenate([domain.points[domain.dofs[body]] for body in _bodies_under(case, domain, key)])
    size = max(float(np.ptp(bounds, axis=0).max()) for bounds in domain.bounds.values())
    cell = 2.0 ** np.floor(np.log2(size) - 24)
    cells = _some(np.rint(points / cell).astype(np.int64))
    return np.asarray(cell * _some(np.concatenate(domain.comm.allgather(cells))))


def _some(cells: ndarray) -> ndarray:
    """A few of these rows of whole numbers, chosen by a hash of each."""
    hashes = np.zeros(len(cells), np.uint64)
    for column in cells.T.astype(np.uint64):
        hashes = (hashes + column) * np.uint64(0x9E3779B97F4A7C15)
        hashes ^= hashes >> np.uint64(29)
    return np.asarray(cells[np.unique(hashes, return_index=True)[1][:_SAMPLES]])


def _with_speed(case: Case, domain: Domain, key: Key, load: Load) -> Load:
    if not (isinstance(load, Varying) and "speed" in load.names):
        return load
    names = _bodies_under(case, domain, key)
    first, *others = (case.bodies[name] for name in names)
    for name, other in zip(names[1:], others, strict=True):
        if any(getattr(first, kind) != getattr(other, kind) for kind in ("velocity", "rotation", "oscillation")):
            message = f"it follows speed, but '{names[0]}' and '{name}' move differently. Give each its own boundary."
            raise case.error(key, message)
    if not first.moves:
        raise case.error(key, f"it follows speed, but '{names[0]}' has no velocity, rotation or oscillation. Add one.")
    motion = Motion(first, domain.axisymmetric)
    return load.replace(speed=lambda points, time: norms(motion.velocity(points, time)))
