"""The interfaces of a case, as contacts of the plugin whose loads follow time and motion."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import combinations

import numpy as np
from numpy import ndarray

from tcc_fem.core.fields.sampling import Field
from tcc_fem.core.mesh.face import norms
from tcc_fem.core.mesh.skin import among
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.mortar.poses import Poses
from tcc_fem.core.mortar.sides import measure
from tcc_fem.core.mortar.together import Request, paired_together
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.errors import InputError
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.interface.loads import Separation
from tcc_fem.model import Case, Load, PressureField
from tcc_fem.progress import phase
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.thermal.motion import Motion, side_at, value_at


def field_at(load: Load | None, time: float) -> Field:
    """A load of position and time as a contact takes it, during the step that ends at `time`. No load is zero."""
    if load is None or not load.depends_on("position"):
        return value_at(load, time)
    return lambda x: load.at(x.T, time, side=side_at(time))


class Interfaces:
    """All the interfaces of a case, paired where their bodies are now. Collective.

    Args:
        like: Contacts on whose very points to build, by name, in place of the domain's.

    Attributes:
        contacts: By name.
        moving: The names of those with a side whose mesh moves.
    """

    def __init__(
        self,
        case: Case,
        domain: Domain,
        motions: Mapping[str, Motion],
        like: Mapping[str, ThermalContact] | None = None,
    ) -> None:
        self._like = domain.contacts if like is None else like
        self._case = case
        self._domain = domain
        self._motions = {name: [motions[side] for side in each.between] for name, each in case.interfaces.items()}
        self._movers = {domain.tags[name]: motion for name, motion in motions.items() if motion.moves_mesh}
        self.moving = [name for name, sides in self._motions.items() if any(side.moves_mesh for side in sides)]
        self._pair_all()
        self.contacts = {name: self._contact(name) for name in case.interfaces}
        self._refuse_repeats()
        self._poses = self._poses_at(0.0)
        repeats = all(motion.period < np.inf for motion in self._movers.values())
        for name in self.moving:
            self.contacts[name].faces.poses = Poses(domain.comm) if repeats else None

    @property
    def covers(self) -> list[Cover]:
        """What each interface covers of its two sides, in turn."""
        return [cover for contact in self.contacts.values() for cover in contact.covers]

    def set_time(self, time: float) -> bool:
        """Move the faces and set the loads. Returns whether the faces were paired again."""
        earlier = self._poses
        self._poses = self._poses_at(time)
        moves = self._poses != earlier
        others = {}
        if moves:
            others = {tag: place for tag, motion in self._movers.items() if (place := motion.placement(time))}
        for name, contact in self.contacts.items():
            table = self._case.interfaces[name]
            if moves and name in self.moving:
                contact.update([side.placement(time) for side in self._motions[name]], others=others)
            if isinstance(table.pressure, Load) and not isinstance(table.pressure, PressureField):
                contact.pressure = field_at(table.pressure, time)
            if isinstance(table.clearance, Load) and not table.is_computed:
                contact.clearance = Separation(field_at(table.clearance, time))
            if isinstance(table.conductance, Load):
                contact.joint = contact.joint.with_values(np.array(value_at(table.conductance, time)))
            contact.heat_source = field_at(table.heat_source, time)
            if table.sliding and table.sliding.speed is not None:
                contact.speed = field_at(table.sliding.speed, time)
            elif table.sliding:
                contact.speed = lambda x, name=name: norms(self.slip(name, x.T, time))
        return moves

    def slip(self, name: str, points: ndarray, time: float) -> ndarray:
        """The velocity of side 1's material relative to side 2's."""
        first, second = self._motions[name]
        return first.velocity(points, time) - second.velocity(points, time)

    def _poses_at(self, time: float) -> list[bytes]:
        """Values that are equal at two times only if every sliding mesh is in the same place."""
        return [side.place(np.eye(3), time).tobytes() for name in self.moving for side in self._motions[name]]

    def _contact(self, name: str) -> ThermalContact:
        case = self._case
        table = case.interfaces[name]
        contact = self._like[name].with_joint(case.joint_of(name))
        contact.clearance = "mesh" if table.is_as_drawn else table.given_clearance
        contact.source_partition = table.source_partition
        if contact.area() == 0 and name not in self.moving:
            raise case.error(("interfaces", name), self._why_apart(name, contact))
        return contact

    def _pair_all(self) -> None:
        """Pair the interfaces that the domain does not have yet."""
        domain = self._domain
        reaches = {name: self._reach(name) for name in self._case.interfaces if name not in domain.contacts}
        if not reaches:
            return
        requests = []
        for name, reach in reaches.items():
            table = self._case.interfaces[name]
            if not table.faces and (reach > 0 or not table.is_as_drawn):
                first, second = (domain.tags[side] for side in table.between)
                weight = measure(axisymmetric=domain.axisymmetric, fraction=self._fraction(name))
                requests.append(Request((first, second), reach, weight))
        with phase("Pairing faces") as pairing, paired_together(domain.space, domain.cell_tags, requests):
            for done, (name, reach) in enumerate(reaches.items()):
                pairing(done / len(reaches), name)
                domain.contacts[name] = self._pair(name, reach)

    def _fraction(self, name: str) -> float:
        """The share of the circle that an interface fills."""
        return min(self._case.bodies[side].sector for side in self._case.interfaces[name].between)

    def _pair(self, name: str, reach: float) -> ThermalContact:
        case = self._case
        domain = self._domain
        table = self._case.interfaces[name]
        first, second = table.between
        try:
            return ThermalContact(
                domain.space,
                domain.cell_tags,
                (domain.tags[first], domain.tags[second]),
                case.joint_of(name),
                faces=domain.joint_faces.get(name),
                max_gap=reach,
                clearance="mesh" if table.is_as_drawn else 0.0,
                axisymmetric=domain.axisymmetric,
                fraction=self._fraction(name),
                may_be_apart=True,
            )
        except InputError as error:
            raise case.error(("interfaces", name), str(error)) from None

    def _reach(self, name: str) -> float:
        if not self._case.interfaces[name].is_computed:
            return self._case.interfaces[name].max_gap or 0.0
        from tcc_fem.solver.mechanics import reach_of

        return reach_of(self._case, name, self._domain)

    def _why_apart(self, name: str, contact: ThermalContact) -> str:
        table = self._case.interfaces[name]
        distance = contact.faces.distance()
        first, second = table.between
        if table.faces:
            return (
                f"the faces '{table.faces[0]}' of '{first}' and '{table.faces[1]}' of '{second}' do not touch. "
                "Check their order against 'between', or give max_gap to pair faces across a gap in the mesh."
            )
        if first == second:
            return f"'{first}' does not touch itself with separate nodes. Name two different bodies, or give max_gap."
        if embedding := contact.faces.embedding(contact.weight):
            return (
                f"'{first}' and '{second}' overlap by {self._domain.sized(embedding.volume, 3)}, and have no faces "
                "that oppose each other. If one part is there twice, remove it; otherwise cut one from the other."
            )
        if contact.faces.is_bonded:
            return f"'{first}' and '{second}' meet in too few facets to be split. Refine the mesh there."
        if screens := contact.faces.bodies_between():
            names = " and ".join(f"'{body}'" for body, tag in self._domain.tags.items() if tag in screens)
            return (
                f"'{first}' and '{second}' do not touch, because {names} {'lie' if screens[1:] else 'lies'} between "
                "them. Remove this interface, and join each of the two to the body that it touches."
            )
        apart = f" They are at least {distance:.3g} m apart." if 0 < distance < np.inf else ""
        return f"'{first}' and '{second}' do not touch.{apart} To pair faces across a gap in the mesh, give max_gap."

    def _refuse_repeats(self) -> None:
        by_bodies = defaultdict(list)
        for name, contact in self.contacts.items():
            by_bodies[frozenset(contact.between)].append((name, contact))
        for contacts in by_bodies.values():
            for (first, one), (second, other) in combinations(contacts, 2):
                theirs = np.concatenate([cover.face.facets for cover in other.covers])
                shared = [among(cover.face.facets, theirs).any() for cover in one.covers]
                if all(anywhere(self._domain.comm, each) for each in shared):
                    message = f"it joins the same faces as '{first}'. Remove one, or give each its own 'faces'."
                    raise self._case.error(("interfaces", second), message)
