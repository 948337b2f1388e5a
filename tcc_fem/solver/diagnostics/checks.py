"""Cases that would give a wrong or meaningless temperature: refused where that is certain, and otherwise warned of."""

from collections.abc import Iterator
from itertools import permutations

from tcc_fem.core.mesh.skin import among
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.errors import NoHeatPathError
from tcc_fem.model import History
from tcc_fem.model.findings import Finding
from tcc_fem.solver.diagnostics.cycles import check_cycle
from tcc_fem.solver.diagnostics.form import check_form
from tcc_fem.solver.diagnostics.motion import check_motion
from tcc_fem.solver.diagnostics.sampled import check_sampling
from tcc_fem.solver.diagnostics.wear import check_wear
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.nodal import conductivities


def check_model(model: HeatBalance) -> list[Finding | str]:
    """Raise an `InputError`, or return the warnings. Collective."""
    _check_conductivities(model)
    motion_warnings = check_motion(model)
    if model.case.time is None:
        _check_anchors(model)
    return [
        *_open_joint_warnings(model),
        *check_form(model),
        *_stiff_cell_warnings(model),
        *check_wear(model),
        *check_cycle(model),
        *check_sampling(model),
        *_buried_boundary_warnings(model),
        *_shared_face_warnings(model),
        *(warning for faces in model.enclosures.faces.values() for warning in faces.warnings()),
        *motion_warnings,
    ]


def _check_conductivities(model: HeatBalance) -> None:
    case = model.case
    domain = model.domain
    for name, body in case.bodies.items():
        known = [] if body.initial_temperature is None or case.time is None else [body.initial_temperature]
        for boundary, facets in domain.facets.items():
            held = case.boundaries[boundary].temperature
            if held and anywhere(domain.comm, (domain.cell_tags.values[facets[:, 0]] == domain.tags[name]).any()):
                known += model.boundaries.surfaces[boundary].span(held)
        for curve in conductivities(case, name, domain.dimension):
            if bad := [T for T in known if curve(T) <= 0]:
                message = f"it is not positive at {bad[0]:.4g} K, which body '{name}' reaches. Check the polynomial."
                raise case.error(("materials", body.material, "conductivity"), message)


def _check_anchors(model: HeatBalance) -> None:
    """In a steady case, every connected piece needs a path to a fixed or ambient temperature."""
    case = model.case
    domain = model.domain
    bridges = []
    insulating = []
    for name, contact in model.contacts.items():
        conducts = contact.mortar.areas > 0 if case.interfaces[name].is_computed else contact.conductances() > 0
        bridges.append((contact.mortar, conducts))
        if not anywhere(domain.comm, conducts.any()):
            insulating.append(name)
    is_loose = ~model.with_path_to(model.anchors(), bridges)
    for name, dofs in domain.dofs.items():
        if anywhere(domain.comm, is_loose[dofs].any()):
            subject = "a part of it" if anywhere(domain.comm, not is_loose[dofs].all()) else "it"
            idle = [each for each in insulating if name in case.interfaces[each].between]
            why = f"Interface '{idle[0]}' is open, and conducts nothing. " if idle else ""
            raise case.error(
                ("bodies", name),
                f"{subject} has no path to a fixed or ambient temperature, so it has no "
                f"steady state. {why}Give it a temperature, convection or radiation, or an interface to a body that "
                "has one; or add a [time] table.",
                NoHeatPathError,
            )


def _open_joint_warnings(model: HeatBalance) -> Iterator[Finding]:
    for name, table in model.case.interfaces.items():
        given = table.given("conductance", "resistance", "total_conductance")
        acts_when_closed = given and not getattr(getattr(table, given[0]), "clearances", None)
        if acts_when_closed and isinstance(table.pressure, History) and table.pressure.values.max() <= 0:
            cause = (
                f"it is never above zero, so the joint is open and its '{given[0]}' does not act. "
                "Remove the pressure to have it act."
            )
            yield Finding("interfaces", f"{name}.pressure", cause)


def _stiff_cell_warnings(model: HeatBalance) -> Iterator[str]:
    domain = model.domain
    if model.mechanics is not None and domain.degree == 1 and domain.mesh.topology.cell_name() == "tetrahedron":
        yield (
            "mesh.degree: linear tetrahedra are far too stiff in bending, so a computed pressure spreads too widely "
            "and the joint conducts too well. Set degree = 2."
        )


def _buried_boundary_warnings(model: HeatBalance) -> Iterator[Finding]:
    for name, surface in model.boundaries.surfaces.items():
        given = surface.keys
        if given and surface.is_buried and not model.interfaces.moving:
            fate = "is applied there all the same" if surface.area else "has no effect"
            if surface.area and surface.is_inside_a_joint:
                fate += ", to both sides" if surface.table.temperature is not None else ", half to each side"
            if not surface.area and not all(each.is_exchange for each in surface.conditions):
                message = "an interface covers all of this face, so it cannot be cooled. Keep only its flux or power."
                raise model.case.error(("boundaries", name), message)
            yield Finding("boundaries", name, f"an interface covers all of this face. Its {given[0]} {fate}.")
        elif surface.table.power is not None and not surface.area and not model.interfaces.moving:
            raise model.case.error(("boundaries", name, "power"), "this face has no area. Choose one off the axis.")


def _shared_face_warnings(model: HeatBalance) -> Iterator[Finding]:
    """Face groups may overlap, and their fluxes add; but a fixed temperature leaves no room for anything else."""
    case = model.case
    facets = model.domain.facets
    for (first, one), (second, other) in permutations(case.boundaries.items(), 2):
        given = model.boundaries.surfaces[second].keys
        if one.temperature is None or not given:
            continue
        if not anywhere(model.domain.comm, among(facets[first], facets[second]).any()):
            continue
        if other.temperature is None:
            cause = (
                f"it also covers faces of '{first}', where the temperature is fixed. Its heat there warms or cools "
                f"nothing, and leaves through '{first}'. Take those faces out of it."
            )
            yield Finding("boundaries", f"{second}.{given[0]}", cause)
        elif one.temperature != other.temperature:
            message = f"it shares faces with '{first}', which fixes another temperature. Give each face only one."
            raise case.error(("boundaries", second, "temperature"), message)
