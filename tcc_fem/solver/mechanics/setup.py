"""What a case says of its solids and its interfaces, in the terms of the elastic problem."""

from collections.abc import Mapping, Sequence

import numpy as np

from tcc_fem.core.algebra.options import with_prefix
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.pressing.equilibrium import Equilibrium
from tcc_fem.core.pressing.gaps import closing_reach
from tcc_fem.core.pressing.layer import Closed, Hard, Rough
from tcc_fem.core.pressing.rigid import Freedom, Parts
from tcc_fem.core.pressing.unloading import Flattened
from tcc_fem.errors import suggest
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.model import Case, Load
from tcc_fem.model.findings import Finding
from tcc_fem.model.mesh import is_geometry
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.mechanics.elasticity import Elasticity, Solid
from tcc_fem.solver.mechanics.stiffness import Stiffness

_ROOM_TEMPERATURE = 293.15
_NO_EXPANSION = "none is given, so the material's temperature does not change the pressure."
_HOLD_IT = "Give one of its boundaries a 'displacement', or a load that presses it on a supported body."


def reach_of(case: Case, name: str, domain: Domain) -> float:
    """How far apart the meshed faces of a computed interface may lie and still be paired, since they may close.

    Args:
        case: The case.
        name: The interface.
        domain: The case's mesh.

    Returns:
        The distance in m: the interface's `max_gap`, or else a small share of the smaller body's width.
    """
    interface = case.interfaces[name]
    if interface.max_gap is not None:
        return interface.max_gap
    return closing_reach([domain.bounds[body] for body in interface.between], domain.dimension)


def solids_of(case: Case, warnings: list[Finding | str]) -> dict[str, Solid]:
    """The elastic data of each body. Adds to `warnings`."""
    solids = {}
    for name, body in case.bodies.items():
        material = case.material_of(name)
        for key in ("youngs_modulus", "poisson_ratio"):
            if getattr(material, key) is None:
                raise case.error(
                    ("materials", body.material, key), f"computed pressure needs it for body '{name}'. Add it."
                )
        assert material.youngs_modulus is not None and material.poisson_ratio is not None
        if material.poisson_ratio > 0.4999:
            message = "an incompressible solid cannot be solved for. Use at most 0.4999, with mesh.degree = 2."
            raise case.error(("materials", body.material, "poisson_ratio"), message)
        if material.expansion is None:
            finding = Finding("materials", f"{body.material}.expansion", _NO_EXPANSION)
            if finding not in warnings:
                warnings.append(finding)
        solids[name] = Solid(material.youngs_modulus, material.poisson_ratio, material.expansion or 0.0, body.sector)
    return solids


def reference_temperature(case: Case, solids: Mapping[str, Solid], warnings: list[Finding | str]) -> float:
    """The temperature in K at which the parts have their meshed size. Adds to `warnings`."""
    if case.mechanics.reference_temperature is not None:
        return case.mechanics.reference_temperature
    if any(solid.expansion for solid in solids.values()) and not _rests_at(case, _ROOM_TEMPERATURE):
        warnings.append(
            "mechanics.reference_temperature: none is given, so the parts have their meshed size at 20 degC."
        )
    return _ROOM_TEMPERATURE


def _rests_at(case: Case, temperature: float) -> bool:
    """Whether every temperature that the case gives is this one, so that with no power it would have it everywhere."""
    loads: list[Load | None] = [each.ambient for each in case.enclosures.values()]
    for boundary in case.boundaries.values():
        loads += [boundary.temperature, *(each.ambient for each in (boundary.convection, boundary.radiation) if each)]
    given = [load() if load.is_constant else np.inf for load in loads if load is not None]
    given += [body.initial_temperature for body in case.bodies.values() if body.initial_temperature is not None]
    return bool(given) and all(abs(each - temperature) < 0.01 for each in given)


def _divisions(case: Case) -> int:
    """A geometry is refined onto its true faces, but a finished mesh keeps its facets."""
    if case.mesh is None:
        return 1
    files = [path for path in (case.mesh.file, *(case.mesh.files or {}).values()) if path]
    return 1 if all(map(is_geometry, files)) else int(2**case.mesh.refine)


def _normal_law(contact: ThermalContact) -> Hard | Rough:
    compliance = contact.joint.compliance()
    if compliance is None:
        return Hard()
    return (
        Flattened(compliance, contact.accepted_peak, contact.joint.flattening)
        if contact.joint.unloads
        else Rough(compliance)
    )


def constraints_of(
    case: Case, contacts: Mapping[str, ThermalContact], dimension: int
) -> list[Constraint[ThermalContact]]:
    """An interface with a pressure or conductance of its own is taken to stay closed, unless it has a clearance."""
    for name in case.mechanics.tied:
        if name not in case.interfaces:
            raise case.error("mechanics.tied", f"there is no interface '{name}'. {suggest(name, case.interfaces)}")
        if case.interfaces[name].is_computed:
            raise case.error("mechanics.tied", f"'{name}' has a computed pressure, so it must be free to open.")
    constraints = []
    divisions = _divisions(case)
    for name, interface in case.interfaces.items():
        contact = contacts[name]
        if interface.is_computed:
            interference = (interface.interference or 0.0) - interface.given_clearance
            constraints.append(
                Constraint(
                    name,
                    contact,
                    _normal_law(contact),
                    interference=interference,
                    divisions=divisions,
                )
            )
        elif case.is_tied(name):
            constraints += [Constraint(name, contact, Closed(), axis=axis, as_drawn=False) for axis in range(dimension)]
        elif not interface.clearance:
            constraints.append(Constraint(name, contact, Closed(), as_drawn=False))
    return constraints


def equilibrium_of(
    case: Case, elasticity: Elasticity, is_fixed: np.ndarray, constraints: Sequence[Constraint]
) -> Equilibrium[Stiffness]:
    """The balance of the case's bodies, whose flagged components (owned node, axis) of displacement are given."""
    domain = elasticity.domain
    points = domain.points[: len(is_fixed), : domain.dimension]
    options = with_prefix("mechanics_", case.solver.petsc_options or {})
    stiffness = Stiffness(elasticity.stiffness(), points, is_fixed, case.solver.method, options, degree=domain.degree)
    parts = Parts(domain.comm, points, *domain.pieces, domain.axisymmetric, domain.dofs, _HOLD_IT)
    return Equilibrium(stiffness, Freedom(parts, is_fixed), is_fixed, constraints)
