"""Bolts that are meshed as bodies, and tightened by taking a slice out of the shank."""

from collections.abc import Callable, Sequence

from mpi4py import MPI

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.core.pressing.constraint import Constraint
from tcc_fem.core.solve.acceleration import Accelerator
from tcc_fem.errors import ConvergenceError
from tcc_fem.model import Case
from tcc_fem.model.findings import Finding
from tcc_fem.solver.mechanics.elasticity import Elasticity
from tcc_fem.solver.mechanics.shanks import find_axis, free_shank

_MAX_TURNS = 60
_TOLERANCE = 1e-7
_FIRST_ACCURACY = 0.2  # the first shortenings are a guess
_AHEAD = 3e-3  # of the error in the forces: how well the next turn is solved for
_BEARING = 0.05  # of a bolt's own stiffness
_SIDEWAYS = 0.5  # the most that the normal of a bolt's flank has along its axis
_BRIDGED = 0.02  # of the preload
_BRIDGE = (
    "a tied joint holds the shank on both sides of its section, so the parts are not clamped by the preload. Put 'at' "
    "in the free shank, and give the bolt's body a 'size' of under half of that length."
)


class Bolt:
    """A body that is shortened across one section, as by a nut. Collective.

    Attributes:
        shortening: By how much, in m.
        unit_load: The nodal forces of a unit of it.
        stiffness: About that of the whole bolt, in N/m.
        cut_stiffness: That of the cells at the cut.
    """

    def __init__(self, case: Case, name: str, elasticity: Elasticity) -> None:
        table = case.bolts[name]
        domain = elasticity.domain
        self.name = name
        self.preload = table.preload
        self.shortening = 0.0
        self._elasticity = elasticity
        self._comm = domain.comm
        self._cells = domain.cells[table.body]
        axis = np.array(table.axis or (0.0, 1.0, 0.0))
        if table.axis is None and not domain.axisymmetric:
            found = find_axis(domain, table.body)
            if found is None:
                message = f"the shape of body '{table.body}' does not show its axis. Add one like axis = \"z\"."
                raise case.error(("bolts", name, "axis"), message)
            axis = found
        if (domain.dimension == 2 and axis[2]) or (domain.axisymmetric and axis[0]):
            where = "along y in an axisymmetric case" if domain.axisymmetric else "in the plane of x and y"
            raise case.error(("bolts", name, "axis"), f"the axis must lie {where}.")
        axis = axis / np.linalg.norm(axis)
        nodes = domain.dofs[table.body]
        heights = domain.points[nodes] @ axis
        low, high = extremes(self._comm, heights)
        cut = (low + high) / 2
        if table.at is not None:
            cut = np.array(table.at) @ axis
        elif shank := free_shank(case, domain, table.body, axis, np.array([low, high])):
            cut = cut if shank[0] < cut < shank[1] else sum(shank) / 2
        # The cut avoids round heights, where rounding would decide the side of a whole layer of nodes.
        cut += 1.234e-6 * (high - low)
        if not low < cut < high:
            raise case.error(("bolts", name, "at"), f"the point is beyond the ends of body '{table.body}'.")
        self._slip = np.zeros(elasticity.shape)
        self._slip[nodes[heights > cut]] = axis[: domain.dimension]
        self._nodes = nodes
        self._axis = axis
        self._joints = [joint for joint, each in case.interfaces.items() if table.body in each.between]
        self.unit_load = -elasticity.internal_forces(self._slip, 0.0, self._cells)
        modulus = case.material_of(table.body).youngs_modulus or 0.0
        self.stiffness = modulus * case.bodies[table.body].sector * domain.volumes[table.body] / (high - low) ** 2
        self.cut_stiffness = -total(self._comm, [np.vdot(self._slip, self.unit_load)])[0]
        if self.cut_stiffness < 1e-6 * self.stiffness:
            message = f"body '{table.body}' has no shank at its middle. Check 'axis', or give a point on it with 'at'."
            raise case.error(("bolts", name), message)

    def force(self, displacement: ndarray, warming: ndarray | float) -> float:
        """The tension at the cut."""
        held = self._elasticity.internal_forces(displacement + self.shortening * self._slip, warming, self._cells)
        return float(total(self._comm, [np.vdot(self._slip, held)])[0])

    def cold_force(self, displacement: ndarray) -> float:
        """The same at the reference temperature, where it needs no assembly."""
        work = total(self._comm, [np.vdot(self.unit_load, displacement)])[0]
        return float(self.cut_stiffness * self.shortening - work)

    def warnings(self, constraints: Sequence[Constraint], preload: float) -> list[Finding]:
        """Whether a joint carries force past the section, as a thread does if the cells at the section reach it."""
        below = -self._slip
        below[self._nodes] += self._axis[: below.shape[1]]
        forces = np.zeros((len(self._joints), 2))
        for each in constraints:
            if each.name in self._joints:
                loads = each.areas * each.traction * (np.abs(each.normals @ self._axis) < _SIDEWAYS)
                forces[self._joints.index(each.name)] += [loads @ each.motion(part) for part in (self._slip, below)]
        bridged = np.abs(total(self._comm, forces)).min(axis=1)
        return [
            Finding("bolts", self.name, _BRIDGE, f"'{joint}' takes {100 * force / preload:.0f} % of its preload", force)
            for joint, force in zip(self._joints, bridged.tolist(), strict=True)
            if force > _BRIDGED * preload > 0
        ]

    def stress(self) -> ndarray:
        """What the shortening adds to the stress of the cells."""
        return self._elasticity.stress(self.shortening * self._slip, 0.0, self._cells)


def tighten(
    bolts: Sequence[Bolt],
    preloads: ndarray,
    solve: Callable[[float], ndarray],
    influence: Callable[[Sequence[ndarray]], ndarray | None],
) -> None:
    """Set the shortenings that give the preloads.

    Args:
        bolts: All the bolts, since each loosens the others.
        preloads: The force of each.
        solve: Gives the displacement for the present shortenings, to a relative tolerance.
        influence: As `Stiffness.influence`.
    """
    stiffnesses = np.array([bolt.stiffness for bolt in bolts])
    shortenings = np.array([bolt.shortening for bolt in bolts]) if preloads.any() else np.zeros(len(bolts))
    if not shortenings.any():
        shortenings = preloads / stiffnesses
    accelerator = Accelerator(MPI.COMM_SELF)
    error = 1.0
    joint: ndarray | None = None
    for _ in range(_MAX_TURNS):
        for bolt, shortening in zip(bolts, shortenings, strict=True):
            bolt.shortening = float(shortening)
        if not preloads.any():
            return
        accuracy = _FIRST_ACCURACY if joint is None else _AHEAD * min(error, 1.0)
        displacement = solve(accuracy)
        lacking = preloads - [bolt.cold_force(displacement) for bolt in bolts]
        error = np.abs(lacking).max() / preloads.max()
        if error <= _TOLERANCE and accuracy <= _TOLERANCE:
            return
        if joint is None:
            joint = _joint_stiffness(bolts, influence([bolt.unit_load for bolt in bolts]))
        shortenings = accelerator.next(shortenings, np.linalg.solve(joint, lacking))
        if (np.abs(shortenings) > 1e4 * preloads.max() / stiffnesses).any():
            break
    raise ConvergenceError(
        f"Bolt '{bolts[int(np.abs(lacking).argmax())].name}' does not reach its preload. Check that its head and "
        "its nut each bear on another body, through an interface or shared nodes, and that 'axis' is along its shank."
    )


def _joint_stiffness(bolts: Sequence[Bolt], influence: ndarray | None) -> ndarray:
    """About how each bolt's force follows each shortening, in N/m: with what they clamp, if that is known."""
    alone = np.diag([bolt.stiffness for bolt in bolts])
    if influence is None:
        return alone
    joint = np.diag([bolt.cut_stiffness for bolt in bolts]) - influence
    # A bolt that bears on nothing yet will be far stiffer once it does.
    is_bearing = np.linalg.eigvalsh(joint - _BEARING * alone).min() > 0
    return joint if is_bearing else alone
