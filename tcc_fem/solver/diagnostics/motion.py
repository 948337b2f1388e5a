"""Motions that make no sense are refused, and unlikely ones are warned of."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face, norms
from tcc_fem.core.mesh.skin import among
from tcc_fem.core.parallel.exchange import anywhere, extremes, total
from tcc_fem.model import Case
from tcc_fem.model.findings import Finding
from tcc_fem.model.varying import course_of
from tcc_fem.solver.diagnostics.passes import encounter_of, end_of
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.motion import crossing
from tcc_fem.solver.thermal.nodal import diffusivity

_SWEPT = 10  # a Péclet number: a temperature downstream reaches the inflow as exp(−Pe)


def check_directions(case: Case, domain: Domain) -> None:
    """Points and motions must fit the mesh's dimension."""
    size = domain.dimension
    vectors = {("probes", name, "at"): probe.at for name, probe in case.probes.items()}
    for name, body in case.bodies.items():
        if body.velocity:
            vectors["bodies", name, "velocity"] = tuple(
                float(np.abs(course_of(each).values).max()) for each in body.velocity
            )
        if body.oscillation:
            vectors["bodies", name, "oscillation"] = body.oscillation.amplitude
        axis = body.rotation.axis if body.rotation else None
        if axis and size == 2 and not domain.axisymmetric and (axis[0] or axis[1]):
            raise case.error(("bodies", name, "rotation", "axis"), "a plane body turns about z. Remove this key.")
        if body.sector < 1 and not domain.axisymmetric:
            raise case.error(("bodies", name, "sector"), "it is only for axisymmetric cases. Remove it.")
    for key, vector in vectors.items():
        if len(vector) < size:
            raise case.error(key, "the mesh is 3D. Give three components.")
        if any(vector[size:]):
            raise case.error(key, "the mesh is 2D, so z must be zero. Give two components.")
        if key[0] == "bodies" and domain.axisymmetric and vector[0]:
            raise case.error(key, "an axisymmetric body cannot move along its radius, x. Make that component zero.")


def check_motion(model: HeatBalance) -> list[Finding]:
    """Raise an `InputError`, or return the warnings. Collective."""
    warnings: list[Finding] = []
    for name, table in model.case.interfaces.items():
        if any(model.case.bodies[side].moves for side in table.between):
            faces = [cover.face for cover in encounter_of(model, name).covers]
            _check_along(model, name, faces)
            warnings += _rubbing_warnings(model, name, faces[0])
    return [*warnings, *inflow_warnings(model)]


def _is_much(domain: Domain, face: Face, part: ndarray, velocities: ndarray) -> bool:
    """Whether this part of the speed at each facet is more than rounding."""
    areas = face.sizes**face.dimension
    some, whole = total(domain.comm, [areas @ part, areas @ norms(velocities)])
    return bool(some > 1e-5 * whole)


def _check_along(model: HeatBalance, name: str, faces: list[Face]) -> None:
    """Each side of an interface must move along its face, and not through it."""
    case = model.case
    sides = model.case.interfaces[name].between
    for side, other, face in zip(sides, sides[::-1], faces, strict=True):
        own = model.motions[side]
        theirs = model.motions[other]
        centres = face.corners.mean(axis=1)
        for time in own.extremes(end_of(model)) if case.bodies[side].moves else ():
            velocities = own.velocity(centres, time)
            if own.moves_mesh and theirs.moves_mesh:
                velocities -= theirs.velocity(centres, time)
            if _is_much(model.domain, face, np.abs(crossing(face, velocities)), velocities):
                key = case.bodies[side].given("velocity", "rotation", "oscillation")[0]
                remedy = "Check its axis and origin." if own.turns else "Make it parallel to that face."
                message = f"the material flows through the contact face of interface '{name}'. {remedy}"
                raise case.error(("bodies", side, key), message)


def _rubbing_warnings(model: HeatBalance, name: str, face: Face) -> Iterator[Finding]:
    table = model.case.interfaces[name]
    points = face.corners.reshape(-1, 3)
    times = {time for side in table.between for time in model.motions[side].extremes(end_of(model))}
    speeds = [norms(model.interfaces.slip(name, points, time)) for time in times]
    _, fastest = extremes(model.domain.comm, np.array(speeds))
    if not table.sliding and fastest > 1e-12:
        cause = (
            "its faces slide, but it has no 'sliding', so it makes no frictional heat and keeps its static conductance."
        )
        yield Finding("interfaces", name, cause, f"up to {fastest:.3g} m/s", fastest)
    first, second = (model.motions[side] for side in table.between)
    if table.sliding and table.sliding.speed is None and fastest == 0 and first.is_steady and second.is_steady:
        yield Finding("interfaces", name, "its bodies move together, so its faces do not slide. Check their motions.")


def inflow_warnings(model: HeatBalance) -> Iterator[Finding]:
    """For each body into which material flows at no given temperature. Collective."""
    case = model.case
    domain = model.domain
    held = [domain.facets[name] for name, each in case.boundaries.items() if each.temperature is not None]
    for name, motion in model.motions.items():
        if motion.carries_heat:
            face = domain.free_face(name).with_bulges(domain.comm)
            is_open = ~among(face.facets, np.concatenate([face.facets[:0], *held]))
            flows = [motion.velocity(face.corners.mean(axis=1), time) for time in motion.extremes(end_of(model))]
            if any(_flows_in(domain, face, each, is_open) for each in flows):
                if not _flows_in(domain, face, flows[0], ~is_open):
                    _check_upstream(model, name)
                remedy = (
                    'Check the axis and origin; set moving = "mesh" if the body is not round; or give'
                    if motion.turns
                    else "Give"
                )
                cause = (
                    "material flows in through a face that has no temperature, so it arrives as warm as it finds the "
                    f"body there. {remedy} that face a temperature."
                )
                yield Finding("bodies", name, cause)


def _flows_in(domain: Domain, face: Face, velocities: ndarray, is_chosen: ndarray) -> bool:
    """Whether material enters through the chosen facets."""
    inward = np.maximum(-crossing(face, velocities), 0)
    return _is_much(domain, face, np.where(is_chosen, inward, 0.0), velocities)


def _check_upstream(model: HeatBalance, name: str) -> None:
    """With no temperature at its inflow, fast material has no steady state unless it exchanges heat on its way."""
    case = model.case
    domain = model.domain
    drift = model.motions[name].translation(0.0)
    if case.time or any(name in each.between for each in case.interfaces.values()):
        return
    cooled = [domain.facets[key][:, 0] for key, each in model.boundaries.surfaces.items() if each.has_exchange]
    is_cooled = anywhere(
        domain.comm, any((domain.cell_tags.values[cells] == domain.tags[name]).any() for cells in cooled)
    )
    peclet = np.abs(drift) @ np.ptp(domain.bounds[name], axis=0) / diffusivity(case, name, domain.dimension).max()
    if peclet > _SWEPT and not is_cooled:
        message = "nothing sets the temperature at which its material flows in. Give the inflow face a temperature."
        raise case.error(("bodies", name, "velocity"), message)
