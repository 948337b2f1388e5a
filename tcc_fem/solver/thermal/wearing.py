"""How each side of a case's interfaces wears, which follows from how its body moves."""

from collections.abc import Mapping

from tcc_fem.errors import InputError
from tcc_fem.interface.wear import Wear, WearInTime
from tcc_fem.model import Case
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.interfaces import Interfaces
from tcc_fem.solver.thermal.motion import Motion


def wear_of(case: Case, domain: Domain, motions: Mapping[str, Motion], interfaces: Interfaces) -> WearInTime:
    """The wear of the interfaces that have any. A steady case has no time in which to wear. Collective."""
    wears = {}
    for name, contact in interfaces.contacts.items():
        if contact.wear is None or case.time is None:
            continue
        try:
            if name in interfaces.moving:
                contact.wear.let_meshes_slide()
            for side in (1, 2):
                _follow_motion(contact.wear, side, case, name, domain, motions)
        except InputError as error:
            raise case.error(("interfaces", name, "sliding", "wear"), str(error)) from None
        wears[name] = contact.wear
    return WearInTime(wears)


def _follow_motion(wear: Wear, side: int, case: Case, name: str, domain: Domain, motions: Mapping[str, Motion]) -> None:
    between = case.interfaces[name].between
    body = between[side - 1]
    motion = motions[body]
    sliding = case.joint_of(name).sliding
    assert sliding is not None
    if not sliding.wears(side - 1):
        return
    if domain.axisymmetric:
        wear.set_share(side, min(case.bodies[each].sector for each in between) / case.bodies[body].sector)
    if motion.carries_heat and motion.turns:
        wear.turn(side, motion.axis, motion.origin)
    elif motion.carries_heat:
        raise InputError(
            f"the material of '{body}' flows through the joint only once, so it wears no depth there. Give that side "
            'a wear of 0, or give the body moving = "mesh".'
        )
