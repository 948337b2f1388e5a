"""Where moving material meets a face, and how long it takes to pass."""

import math
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import dots, norms
from tcc_fem.core.mesh.skin import facet_keys
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.parallel.exchange import extremes, total
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.motion import Motion

_ARCS = 7200  # in a turn
_MOST_POSES = 400


def end_of(model: HeatBalance) -> float:
    """The time at which the run ends; zero if it is steady."""
    return model.case.time.end if model.case.time else 0.0


def passage(model: HeatBalance, corners: ndarray, motion: Motion) -> float:
    """The least time in which a motion takes material across some facets; infinite round a whole ring. Collective."""
    comm = model.domain.comm
    time = motion.fastest(end_of(model))
    drift = motion.translation(time)
    spin = abs(motion.spin(time))
    if drift.any():
        low, high = extremes(comm, corners @ drift / dots(drift, drift))
        return high - low if high > low + 1e-9 * model.domain.size / norms(drift) else math.inf
    if not spin or model.domain.axisymmetric:
        return math.inf
    # Cut the turn into small arcs, and find those that some facet fills.
    first = np.cross(motion.axis, np.eye(3)[np.abs(motion.axis).argmin()])
    arms = corners - motion.origin
    arcs = np.arctan2(arms @ np.cross(motion.axis, first), arms @ first) * _ARCS / (2 * np.pi)
    spread = (arcs - arcs[:, :1] + _ARCS / 2) % _ARCS - _ARCS / 2
    lowest = (arcs[:, 0] + spread.min(axis=1, initial=0)) % _ARCS
    starts = np.rint(lowest).astype(int)
    ends = np.rint(lowest + np.ptp(spread, axis=1)).astype(int)
    opened = np.bincount(starts, minlength=3 * _ARCS)
    closed = np.bincount(np.maximum(ends, starts + 1), minlength=3 * _ARCS)
    is_filled = total(comm, np.cumsum(opened - closed).reshape(3, -1).sum(axis=0)) > 0
    is_filled |= np.roll(is_filled, 1) & np.roll(is_filled, -1)  # rounding makes no gap
    pads = np.count_nonzero(is_filled & ~np.roll(is_filled, 1))
    return 2 * np.pi * float(is_filled.mean()) / pads / spin if pads else math.inf


@dataclass(frozen=True)
class Encounter:
    """An interface at a time when its faces overlap well. Pairs are (side 1, side 2).

    Attributes:
        covers: The covered facets, where they are then.
        passages: The least time for which a point of each side stays covered; infinite if it stays so for good.
        crossing_time: The least time in which the meshes slide past each other by the length of the overlap.
    """

    covers: tuple[Cover, Cover]
    passages: tuple[float, float]
    crossing_time: float


def encounter_of(model: HeatBalance, name: str) -> Encounter:
    """Where and for how long the faces of an interface meet. Collective."""
    motions = [model.motions[side] for side in model.case.interfaces[name].between]
    covers = model.contacts[name].covers
    is_passed = [False, False]
    crossing_time = math.inf
    sliding = [] if motions[0].goes_with(motions[1]) else [motion for motion in motions if motion.moves_mesh]
    if sliding:
        bodies = [model.domain.free_face(side).corners for side in model.case.interfaces[name].between]
        crossing_time = _together([_shortest(model, bodies, motion) for motion in sliding])
        covers, is_passed = _widest(model, name, min(crossing_time / 4, end_of(model) / 8))
    patch = [cover.face.corners for cover in covers]
    by_mesh = _together([_shortest(model, patch, motion) for motion in sliding])
    passages = []
    for motion, passed in zip(motions, is_passed, strict=True):
        of_mesh = by_mesh if passed else math.inf
        of_material = _shortest(model, patch, motion) if motion.carries_heat else math.inf
        passages.append(_together([of_mesh, of_material]))
    return Encounter(covers, (passages[0], passages[1]), min(by_mesh, crossing_time))


def _shortest(model: HeatBalance, faces: list[ndarray], motion: Motion) -> float:
    return min(passage(model, corners, motion) for corners in faces)


def _together(times: list[float]) -> float:
    """The passage when several motions add up."""
    rate = sum(1 / time for time in times)
    return 1 / rate if rate else math.inf


def _widest(model: HeatBalance, name: str, step: float) -> tuple[tuple[Cover, Cover], list[bool]]:
    """Follow the meshes until their overlap stops growing. Also says on which sides it moves."""
    contact = model.contacts[name].with_joint(model.contacts[name].joint)
    motions = [model.motions[side] for side in model.case.interfaces[name].between]
    for motion in motions:  # a part turn tells more than a whole one
        spin = abs(motion.spin(motion.fastest(end_of(model))))
        step = min(step, motion.period / 16, 0.2 / max(spin, 1e-300))
    covers = contact.covers
    area = contact.area()
    times = step * np.arange(1, min(end_of(model) / step, 1e6))
    travel = np.maximum(*(motion.pace(times, end_of(model)) for motion in motions)).cumsum()
    poses = times[np.diff(np.floor(travel), prepend=0) > 0]  # about equally far apart
    mover = max(motions, key=lambda motion: motion.moves_mesh)
    for time in poses[:_MOST_POSES]:
        contact.update([motion.placement(float(time)) for motion in motions])
        changes = total(contact.comm, [_change(*pair) for pair in zip(covers, contact.covers, strict=True)])
        if contact.area() > 1.01 * area:
            covers = contact.covers
            area = contact.area()
        elif area > 0 and changes.max() > 0.02 * area:
            return covers, (changes > 0.01 * area).tolist()
        elif area > 0 and passage(model, covers[0].face.corners, mover) == math.inf:
            break
    return covers, [False, False]


def _change(before: Cover, after: Cover) -> float:
    """About the area of a side that was covered, and no longer is."""
    old = facet_keys(before.face.facets)
    new = facet_keys(after.face.facets)
    _, own, theirs = np.intersect1d(old, new, assume_unique=True, return_indices=True)
    lost = before.mass.sum(axis=2)
    lost[own] -= after.mass.sum(axis=2)[theirs]
    return float(np.maximum(lost, 0).sum())
