"""The faces through which heat enters or leaves each body, and for how long it acts."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face
from tcc_fem.core.parallel.exchange import total
from tcc_fem.model import History, loads_in
from tcc_fem.model.varying import course_of
from tcc_fem.solver.diagnostics.passes import encounter_of, end_of, passage
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.thermal.boundaries import BoundaryFace
from tcc_fem.solver.thermal.motion import crossing
from tcc_fem.solver.thermal.nodal import diffusivity, heat_capacity

_QUENCH = 0.2  # the Biot number of a cell, above which convection makes a skin


@dataclass(frozen=True)
class HeatedFace:
    """The part of a body's surface through which an interface or a boundary passes heat.

    Attributes:
        source: The interface or boundary, in words.
        areas: Of each facet.
        heating: The shortest time for which its loads act.
        passage: The time for which a point of moving material is in it.
        movers: The bodies whose motions take the material through it.
        diffusivity, depth: The means of k/ρc across it, and of the depth of its cells.
        is_gentle: It cools too slowly to make a skin.
    """

    source: str
    body: str
    face: Face
    areas: ndarray
    heating: float
    passage: float
    movers: tuple[str, ...]
    diffusivity: float = 0.0
    depth: float = 0.0
    is_gentle: bool = False

    @property
    def time(self) -> float:
        """The shortest time for which heat acts on a point of the material."""
        return min(self.heating, self.passage)

    @property
    def skin(self) -> float:
        """The depth that the heat reaches in that time."""
        return math.sqrt(self.diffusivity * self.time)


def heated_faces(model: HeatBalance) -> Iterator[HeatedFace]:
    """Those that have any area. Collective."""
    case = model.case
    domain = model.domain
    for name, table in case.interfaces.items():
        encounter = encounter_of(model, name)
        heating = _heating_time(model, [table, *(case.bodies[side] for side in table.between)])
        for body, cover, time in zip(table.between, encounter.covers, encounter.passages, strict=True):
            if not (case.time or model.motions[body].carries_heat):
                continue
            areas = cover.mass.sum(axis=(1, 2))
            movers = tuple(side for side in table.between if side == body or model.motions[side].moves_mesh)
            yield from _measured(
                model, HeatedFace(f"interface '{name}'", body, cover.face, areas, heating, time, movers)
            )
    for name, surface in model.boundaries.surfaces.items():
        tags = domain.cell_tags.values[surface.face.facets[:, 0]]
        heating = _heating_time(model, [surface.table])
        for body, motion in model.motions.items():
            if not (case.time or motion.carries_heat) or not _disturbs(model, surface, body):
                continue
            areas = np.where(tags == domain.tags[body], surface.exposed, 0.0)
            time = math.inf
            if motion.carries_heat:
                face = surface.face.with_bulges(domain.comm)
                velocities = motion.velocity(face.corners.mean(axis=1), motion.fastest(end_of(model)))
                areas[crossing(face, velocities) != 0] = 0.0
                time = passage(model, face.corners[areas > 0], motion)
            heated = HeatedFace(f"boundary '{name}'", body, surface.face, areas, heating, time, (body,))
            for each in _measured(model, heated):
                yield replace(each, is_gentle=_is_gentle(model, surface, each))


def _measured(model: HeatBalance, heated: HeatedFace) -> Iterator[HeatedFace]:
    domain = model.domain
    face = heated.face
    across = face.normals[:, : domain.dimension] ** 2 @ diffusivity(model.case, heated.body, domain.dimension)
    integrands = (1.0, across, domain.cell_heights(face))
    area, *sums = total(domain.comm, [(heated.areas * each).sum() for each in integrands])
    if area > 0:
        yield replace(heated, diffusivity=sums[0] / area, depth=sums[1] / area)


def _disturbs(model: HeatBalance, surface: BoundaryFace, body: str) -> bool:
    """Whether a boundary does more than insulate, or hold a body at the temperature that it starts from."""
    if surface.fixed is None:
        return surface.has_exchange or _supplies(surface)
    initial = model.case.bodies[body].initial_temperature
    return model.case.time is None or surface.span(surface.fixed.load) != (initial, initial)


def _supplies(surface: BoundaryFace) -> bool:
    loads = (surface.table.heat_flux, surface.table.power)
    return any(load is not None and any(surface.span(load)) for load in loads)


def _is_gentle(model: HeatBalance, surface: BoundaryFace, heated: HeatedFace) -> bool:
    if surface.fixed is not None or _supplies(surface):
        return False
    convection = surface.table.convection
    film = max(surface.span(convection.coefficient)) if convection else 0.0
    capacity = heat_capacity(model.case, heated.body)(model.case.bodies[heated.body].initial_temperature or 293.15)
    return bool(film * heated.depth < _QUENCH * heated.diffusivity * capacity)


def _heating_time(model: HeatBalance, tables: Iterable[object]) -> float:
    """The shortest time for which a load of these tables is left alone after a marked change."""
    if model.case.time is None:
        return math.inf
    end = model.case.time.end
    courses = [course_of(load) for _, load in loads_in(tuple(tables))]
    varying = [course for course in courses if not course.is_constant]
    return min([end, *(_shortest_spell(load, end) for load in varying)])


def _shortest_spell(load: History, end: float) -> float:
    times = load.times
    values = load.values
    changes = load.jumps
    low = values.min()
    span = np.ptp(values)
    if span > 0.2 * np.abs(values).max():  # a swing from the lowest quarter to the highest counts as a jump
        levels = np.select([values > low + 0.75 * span, values < low + 0.25 * span], [1, -1])
        times = times[levels != 0]
        levels = levels[levels != 0]
        swings = np.diff(levels) != 0
        starts = times[:-1][swings]
        ends = times[1:][swings]
        is_smooth = np.searchsorted(changes, starts, "left") == np.searchsorted(changes, ends, "right")
        changes = np.append(changes, ((starts + ends) / 2)[is_smooth])
    is_on = abs(load(0.0)) > np.abs(values).min() + 0.25 * span  # the wait for a load to come on heats nothing
    if is_on:
        changes = np.append(changes, 0.0)
    changes = np.unique([*changes[changes < end], end])
    return float(np.diff(changes).min(initial=end))
