"""Faces that are not flat, or that part: what a given pressure or conductance cannot know of them."""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.model import Load
from tcc_fem.model.findings import Finding
from tcc_fem.solver.thermal.balance import HeatBalance

_FLAT = 0.7  # of the area on which the pressure acts
_LEAST = 1e-6  # m: no face of any size is flatter
_NOT_FLAT = (
    "it is given, but the faces are not flat, so the real pressure gathers where they touch first. The joint's "
    'conductance may be several times wrong. Use pressure = "computed", with the load that presses the parts.'
)
_NEVER_OPENS = (
    "it acts however far apart the faces are. To have the joint open with its clearance, give a pressure too, or a "
    "table of conductance against clearance."
)


def check_form(model: HeatBalance) -> Iterator[Finding]:
    """The warnings about each interface's clearance. Collective."""
    for name, table in model.case.interfaces.items():
        contact = model.contacts[name]
        if isinstance(table.clearance, Load):
            with shared_errors(contact.comm):
                widths = table.clearance.at(contact.mortar.points)  # refuses a map that misses the face
            if table.pressure is None and isinstance(table.conductance, int | float):
                yield Finding("interfaces", f"{name}.conductance", _NEVER_OPENS)
        elif table.max_gap or table.is_as_drawn:
            widths = None
        else:
            continue
        if not isinstance(table.pressure, Load) or table.pressure.depends_on("position"):
            continue
        if not contact.joint.needs_pressure or contact.area() == 0:
            continue
        widths = contact.mortar.opening.widths if widths is None else widths
        narrowest, widest = extremes(contact.comm, widths)
        if _is_curved(model, name, widths - narrowest):
            detail = f"{round(narrowest, 12):.3g} to {widest:.3g} m apart"
            yield Finding("interfaces", f"{name}.pressure", _NOT_FLAT, detail)


def _is_curved(model: HeatBalance, name: str, widths: ndarray) -> bool:
    """Whether the faces part gradually from where they touch first. Flat lands beside a recess do not."""
    contact = model.contacts[name]
    table = model.case.interfaces[name]
    areas = contact.mortar.areas
    level = max(contact.joint.roughness, _LEAST)  # a change of one roughness changes the pressure many times over
    reach = max(contact.joint.touching_separation, level)
    # A coarse mesh has few points within reach. Then the next ones tell a slope from a step.
    is_sloping = (widths > level) & (widths < 0.3 * extremes(contact.comm, widths)[1])
    flags = (np.ones(len(areas)), widths <= reach, widths <= level, is_sloping)
    whole, near, flat, sloping = total(contact.comm, [areas @ each for each in flags])
    if not (table.is_as_drawn or isinstance(table.clearance, Load)):
        return bool(flat < _FLAT * whole)  # the pressure is taken to act everywhere
    return bool(flat < _FLAT * near or flat < 0.5 * sloping)
