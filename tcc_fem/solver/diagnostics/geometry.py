"""Where the drawing or its mesh may not say what the case means: which faces touch, and how far apart they lie."""

from collections.abc import Iterator

import numpy as np

from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.model.findings import Finding
from tcc_fem.solver.domain.domain import Overlap, Touch
from tcc_fem.solver.domain.touching import (
    find_overlaps,
    find_self_touching,
    find_touching,
    overlap_warning,
    pinched_bodies,
)
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.nodal import conductivities

_MISSED = 0.02  # of the paired area
_UNCERTAIN = 0.05  # of a joint's area or heat
_CONTRADICTED = 0.03  # of the gap's conductance
_PRESS_FIT = 0.01  # of an overlap's extent: the deepest that a small strain can take up
_UNEVEN = 0.2  # a facet's sag over the height of its cell: more than any cell of good shape has

_PINCHED = (
    "only at a point or along an edge, so the heat between them is set by the size of the cells. Mesh them apart to "
    "insulate them, or draw the face where they touch."
)
_INSULATED = (
    "with no interface and share no nodes, so they are insulated from each other. Add an interface between them if "
    "heat crosses."
)
_BONDED = "with no interface, so they are bonded, with no resistance. Add an interface between them if they are not."
_CANNOT_TELL = (
    "the mesh cannot tell a clearance there from faceting or rounding, and the faces are taken to touch. If they do, "
    "give max_gap. If not, name the faces that touch, or give the geometry in place of its mesh."
)


def check_geometry(model: HeatBalance) -> list[Finding | str]:
    """Before the solve: raise an `InputError`, or return the warnings. Collective."""
    case = model.case
    domain = model.domain
    if domain.touching is None:
        declared = {frozenset(each.between) for each in case.interfaces.values()}
        domain.touching = find_touching(domain, declared)
        domain.overlaps = find_overlaps(domain)
        domain.warnings += _loose_part_warnings(model)
        for first, second in pinched_bodies(domain, domain.touching):
            domain.warnings.append(Finding.of_pair(first, second, "share nodes", _PINCHED))
    overlaps = [each for each in domain.overlaps if not _is_meant(model, each)]
    return [*_touch_warnings(model, domain.touching), *overlap_warning(domain, overlaps), *_reach_warnings(model)]


def pairing_warnings(model: HeatBalance) -> list[Finding]:
    """On the solved state, which in a transient is the last: the warnings that the heat flows weigh. Collective."""
    found: list[Finding] = []
    for name, contact in model.contacts.items():
        found += _thin_wall_warnings(model, name)
        uncertainty = contact.mortar.opening.doubts
        if model.case.interfaces[name].is_computed or extremes(contact.comm, uncertainty)[1] <= 0:
            continue
        values = contact.values()
        heat = values.areas * np.abs(values.joint.total * values.jump)
        sums = [values.areas @ uncertainty, heat @ uncertainty, heat.sum()]
        uncertain_area, uncertain_heat, all_heat = total(contact.comm, sums)
        share = uncertain_heat / (all_heat or 1.0)
        if max(share, uncertain_area / contact.area()) > _UNCERTAIN:
            found.append(Finding("interfaces", name, _CANNOT_TELL, f"{100 * share:.0f} % of its heat", uncertain_heat))
    return found


def _thin_wall_warnings(model: HeatBalance, name: str) -> Iterator[Finding]:
    """Flat facets make a thin curved layer thicker in places and thinner in others, and so it conducts too well."""
    contact = model.contacts[name]
    case = model.case
    if contact.pairing.slave.face.surface is None or contact.pairing.slave.face.order > 1 or contact.area() == 0:
        return
    values = contact.values()
    sums = [values.areas @ each for each in (values.joint.total, *values.temperatures)]
    conductance, *temperatures = total(contact.comm, sums) / contact.area()
    for body, cover, temperature in zip(case.interfaces[name].between, contact.covers, temperatures, strict=True):
        face = cover.face
        areas = cover.mass.sum(axis=(1, 2))
        heights = model.domain.cell_heights(face)
        assert face.surface is not None
        unevenness = np.minimum(face.surface.sags / 1.5 / heights, 1.0)
        conductivity = min(float(curve(temperature)) for curve in conductivities(case, body, model.domain.dimension))
        biot = conductance * heights / conductivity
        errors = np.where(unevenness > _UNEVEN, unevenness**2, 0.0) * biot / (1 + biot)
        error, area = total(contact.comm, [areas @ errors, areas.sum()])
        if error > _CONTRADICTED * area:
            cause = (
                "the facets of a curved face are too coarse for the thin layer of cells behind it, which so conducts "
                "too well. Use a smaller mesh.size, or mesh.degree = 2."
            )
            yield Finding("interfaces", name, cause, f"in '{body}'", error / area)


def _is_meant(model: HeatBalance, overlap: Overlap) -> bool:
    """Whether the bodies fill different parts of the circle, or are a press fit whose pressure is computed."""
    case = model.case
    if sum(case.bodies[name].sector for name in overlap.between) <= 1:
        return True
    is_pressed = any(
        set(each.between) == set(overlap.between) and each.is_computed for each in case.interfaces.values()
    )
    width = overlap.extent
    if model.domain.axisymmetric:
        width = max(width, 2 * min(model.domain.bounds[name][1, 0] for name in overlap.between))
    return is_pressed and 0 < overlap.depth < _PRESS_FIT * width


def _touch_warnings(model: HeatBalance, touches: list[Touch]) -> list[Finding]:
    apart = []
    bonded = []
    for touch in sorted(touches, key=lambda touch: -float(f"{touch.area:.3g}")):
        first, second = touch.between
        area = model.domain.sized(touch.area, 2)
        if not touch.shares_nodes:
            apart.append(Finding.of_pair(first, second, f"touch over {area}", _INSULATED))
        elif model.motions[first].goes_with(model.motions[second]):
            bonded.append(Finding.of_pair(first, second, f"share nodes over {area}", _BONDED))
        else:
            message = f"it shares nodes with '{second}', whose mesh moves otherwise. Add an interface between them."
            raise model.case.error(("bodies", first), message)
    return [*apart, *bonded]


def _loose_part_warnings(model: HeatBalance) -> Iterator[Finding]:
    for name, area in find_self_touching(model.domain).items():
        own = [each for key, each in model.contacts.items() if model.case.interfaces[key].between == (name, name)]
        loose = area - sum(contact.area() / model.case.bodies[name].sector for contact in own)
        if loose > _MISSED * area:
            cause = (
                "it has faces that touch but share no nodes, so they are insulated from each other. Merge the mesh's "
                "duplicate nodes, or add an interface between the body and itself. Hanging nodes cannot be merged: "
                "give the mesh as it was before its adaptive refinement."
            )
            yield Finding("bodies", name, cause, f"over {model.domain.sized(loose, 2)}", loose)


def _reach_warnings(model: HeatBalance) -> Iterator[Finding]:
    for name, contact in model.contacts.items():
        table = model.case.interfaces[name]
        area = contact.area()
        has_room = area > 0 and _has_room_for_layers(contact)
        if has_room and (table.is_as_drawn or (table.is_computed and not table.interference)):
            cause = (
                "the faces are drawn as far apart as the layers are thick, and that distance counts as a gap beside "
                "the layers. Draw the faces touching."
            )
            yield Finding("interfaces", name, cause)
        if table.is_computed or area == 0:
            continue
        missed, widest = contact.faces.missed()
        if missed > _MISSED:
            cause = (
                "beside the paired area, more lies only just out of reach, and is insulated. If it touches too, give "
                "max_gap; if not, name the faces."
            )
            yield Finding("interfaces", name, cause, f"{100 * missed:.2g} % more, up to {widest:.2g} m apart", missed)
        uncertain = total(contact.comm, [contact.pairing.doubtful_area])[0] / area
        if uncertain > _UNCERTAIN:
            yield Finding("interfaces", name, _CANNOT_TELL, f"{100 * uncertain:.0f} % of its area")
        follows_clearance = table.gap or table.layers or getattr(contact.joint.conductance, "clearances", None)
        if follows_clearance and table.max_gap and not (table.is_as_drawn or has_room):
            yield from _clearance_warnings(model, name)


def _has_room_for_layers(contact: ThermalContact) -> bool:
    """Whether the mesh leaves a space that is about as wide as the layers. Collective."""
    thickness = sum(layer.free_thickness for layer in contact.joint.layers)
    if not thickness:
        return False
    narrowest, _ = extremes(contact.comm, contact.mortar.opening.widths)
    return 0.5 * thickness < narrowest < 1.1 * thickness


def _clearance_warnings(model: HeatBalance, name: str) -> Iterator[Finding]:
    """Faces drawn to touch may be given any clearance. Those drawn apart should conduct as the drawing says."""
    contact = model.contacts[name]
    given = model.case.interfaces[name].given_clearance
    widths = contact.mortar.opening.widths
    areas = contact.mortar.areas
    least = max(contact.joint.touching_separation, 1e-9)
    narrowest, widest = extremes(contact.comm, widths)
    if widest <= max(contact.joint.roughness, 1e-8):
        return
    as_drawn = np.where(widths > 0, widths, given)
    difference, whole = total(contact.comm, [areas @ np.abs((given + least) / (as_drawn + least) - 1), areas.sum()])
    if difference <= _CONTRADICTED * whole:
        return
    drawn = f"{widest:.3g} m" if narrowest > 0.99 * widest else f"{narrowest:.3g} to {widest:.3g} m"
    if given:
        cause = "the clearance that is given contradicts the drawing, and is used. For the drawn one, set "
        yield Finding("interfaces", name, cause + 'clearance = "mesh".', f"given {given:.3g} m, drawn {drawn}")
    else:
        cause = "the meshed faces lie apart, which does not widen the gap. If that distance is real, set "
        yield Finding("interfaces", name, cause + 'clearance = "mesh".', f"{drawn} apart")
