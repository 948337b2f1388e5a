"""Where the drawing or its mesh may not say what the case means: which faces touch, and how far apart they lie."""

from collections.abc import Iterator

from tcc_fem.interface.exchange import extremes
from tcc_fem.solver.domain import Touch
from tcc_fem.solver.findings import Finding
from tcc_fem.solver.model import Model
from tcc_fem.solver.touching import cracked_bodies, find_touching, pinched_bodies


def check_geometry(model: Model) -> list[Finding | str]:
    """Before the solve: raise an `InputError`, or return the warnings. Collective."""
    case, domain = model.case, model.domain
    if domain.touching is None:
        declared = {frozenset(each.between) for each in case.interfaces.values()}
        domain.touching = find_touching(domain, declared)
        domain.warnings += [
            f"bodies.{name}: it has faces that touch but share no nodes, so they are insulated from each other. "
            "Merge the mesh's duplicate nodes, or make the parts separate bodies with an interface."
            for name in cracked_bodies(domain)
        ]
        domain.warnings += [
            f"Bodies '{first}' and '{second}' share nodes only at a point or along an edge, so the heat between them "
            "is set by the size of the cells. Mesh them apart to insulate them, or draw the face where they touch."
            for first, second in pinched_bodies(domain, domain.touching)
        ]
    return [*(_of_touch(model, each) for each in domain.touching), *_of_interfaces(model)]


def geometry_doubts(model: Model) -> list[Finding]:
    """On the solved state, which in a transient is the last: the doubts that the heat flows weigh. Collective."""
    return []


def _of_touch(model: Model, touch: Touch) -> str:
    first, second = touch.between
    area = f"{touch.area:.4g} {'m' if model.domain.dimension == 2 and not model.domain.axisymmetric else 'm²'}"
    if not touch.shares_nodes:
        return (
            f"Bodies '{first}' and '{second}' touch over {area} with no interface and share no nodes, so they are "
            "insulated from each other. Add an interface between them if heat crosses."
        )
    if not model.motions[first].goes_with(model.motions[second]):
        message = f"it shares nodes with '{second}', whose mesh moves otherwise. Add an interface between them."
        raise model.case.error(("bodies", first), message)
    return (
        f"Bodies '{first}' and '{second}' share nodes over {area} with no interface, so they are bonded, with no "
        "resistance. Add an interface between them if they are not."
    )


def _of_interfaces(model: Model) -> Iterator[str]:
    case, comm = model.case, model.domain.comm
    for name, contact in model.contacts.items():
        table, mortar = case.interfaces[name], contact.mortar
        if contact.doubt and not table.is_computed:
            yield f"interfaces.{name}: {contact.doubt}"
        if table.gap and table.max_gap and table.clearance is None and not table.is_computed:
            apart = extremes(comm, mortar.gaps - 2 * mortar.faceting)[1]
            if apart > max(contact.joint.roughness, 1e-8):
                yield (
                    f"interfaces.{name}: the meshed faces lie up to {apart:.3g} m apart, which does not widen the gap. "
                    "If that distance is real, give it as 'clearance'."
                )
