"""Is the mesh, or the time step, fine enough for the skin that the heat reaches?

Heat that acts for a time t reaches a depth √(αt). With cells of half that depth, and ten steps or cells in that
time, the face temperature is good to a few percent.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import dots, norms
from tcc_fem.core.parallel.exchange import total
from tcc_fem.model.findings import Finding
from tcc_fem.solver.diagnostics.heated import HeatedFace, heated_faces
from tcc_fem.solver.diagnostics.passes import encounter_of, end_of
from tcc_fem.solver.diagnostics.smearing import SMEARED, smearing
from tcc_fem.solver.thermal.balance import HeatBalance

_CELLS_PER_SKIN = 2
_CELLS_PER_PASS = 10
_STEPS_PER_HEATING = 10
_STEPS_PER_PASS = 4
_STEPS_PER_CYCLE = 16


def longest_step(model: HeatBalance) -> float:
    """The longest step that follows meshes as they slide past each other. Collective."""
    cycles = [motion.period / _STEPS_PER_CYCLE for motion in model.motions.values()]
    passes = [encounter_of(model, name).crossing_time / _STEPS_PER_PASS for name in model.interfaces.moving]
    return min(cycles + passes)


def step_limit(model: HeatBalance) -> Callable[[float, float], float]:
    """`longest_step` between two times that have no corner of a load between them. It grows as the meshes slow."""
    longest = longest_step(model)
    end = end_of(model)

    def limit(start: float, stop: float) -> float:
        times = np.array([np.nextafter(start, stop), stop])
        pace = max(motion.pace(times, end).max() for motion in model.motions.values())
        return longest / pace if pace else math.inf

    return limit


def step_errors(model: HeatBalance, errors: ndarray) -> ndarray:
    """The errors of a time step that count. Collective.

    Where meshes slide, each node sees an edge go by as a sudden change, whose error dies at once. `longest_step`
    looks after those, and a body's error is then taken as the root mean square over its volume.
    """
    domain = model.domain
    errors = np.abs(errors)
    pairs = [model.case.interfaces[name].between for name in model.interfaces.moving]
    sliding = [pair for pair in pairs if not model.motions[pair[0]].goes_with(model.motions[pair[1]])]
    for body in dict.fromkeys(side for pair in sliding for side in pair):
        dofs = domain.dofs[body]
        weights = np.abs(domain.weights[body])
        squares, volume = total(domain.comm, [weights @ errors[dofs] ** 2, weights.sum()])
        errors[dofs] = math.sqrt(squares / volume)
    return errors


def check_resolution(model: HeatBalance) -> list[Finding | str]:
    """The warnings, each with the size that is needed. Collective."""
    case = model.case
    domain = model.domain
    if case.time is None and not model.bodies.flows:
        return []
    worst: dict[tuple[str, str], Finding] = {}
    needed = math.inf
    for heated in heated_faces(model):
        for found in _coarseness_warnings(model, heated):
            known = worst.get((found.name, found.cause))
            if found.weight > (known.weight if known else 1.0) * (1 + 1e-6):
                worst[found.name, found.cause] = found
        size = norms(np.ptp(domain.bounds[heated.body], axis=0))
        if not heated.is_gentle and heated.diffusivity * heated.heating < size**2:
            needed = min(needed, heated.heating / _STEPS_PER_HEATING)
    warnings: list[Finding | str] = list(worst.values())
    if case.time and case.time.step:
        needed = min(needed, longest_step(model))
        if case.time.step > needed * (1 + 1e-6):
            warnings.append(step_warning(case.time.step, needed))
    return warnings


def step_warning(step: float, needed: float) -> Finding:
    """That the case's fixed `step` is longer than is `needed`. Both are in s."""
    cause = (
        f"{step:.3g} s is too coarse for the heated skin to follow the loads. "
        f"Make it at most {_rounded_down(needed)} s, or leave it out to have steps chosen."
    )
    return Finding("time", "step", cause, weight=step / needed)


def with_strictest_step(warnings: list[Finding | str]) -> list[Finding | str]:
    """A step may be found too long both before a run and during it. Only the shorter advice is kept."""
    steps = [each for each in warnings if isinstance(each, Finding) and each.key == "time.step"]
    milder = sorted(steps, key=lambda each: each.weight)[:-1]
    return [each for each in warnings if not any(each is other for other in milder)]


def _coarseness_warnings(model: HeatBalance, heated: HeatedFace) -> Iterator[Finding]:
    """Each kind of coarseness, weighed as a multiple of what is allowed."""
    degree = model.domain.degree
    if not heated.is_gentle and heated.time < math.inf:
        needed = heated.skin * degree / _CELLS_PER_SKIN
        cause = "the mesh is too coarse for the heated skin. Make the cells at that face thinner."
        detail = (
            f"at {heated.source} heat reaches {heated.skin:.2g} m in {heated.time:.3g} s, so cells "
            f"{heated.depth:.2g} m deep should be at most {_rounded_down(needed)} m"
        )
        yield Finding("bodies", heated.body, cause, detail, heated.depth / needed)
    if not heated.is_gentle and heated.passage < heated.heating:
        length, patch = _along(model, heated)
        needed = patch * degree / _CELLS_PER_PASS
        if heated.skin < patch:
            cause = "the mesh is too coarse for the heated patch. Make the cells there shorter along the motion."
            detail = (
                f"the material passes {heated.source} in {patch:.2g} m, so cells {length:.2g} m long should be at most "
                f"{_rounded_down(needed)} m"
            )
            yield Finding("bodies", heated.body, cause, detail, length / needed)
    motion = model.motions[heated.body]
    if motion.carries_heat:
        loss = smearing(model, heated)
        how = "Revolve the mesh about the axis" if motion.turns else "Extrude the mesh along the motion"
        otherwise = "use degree = 2" if degree == 1 else "refine it"
        cause = (
            "its cells do not follow the paths of the material, so the motion smears the heat across them. "
            f"{how}, or {otherwise}."
        )
        detail = f"up to {100 * min(loss, 1):.0f} % off the rise at {heated.source}"
        yield Finding("bodies", heated.body, cause, detail, loss / SMEARED)


def _along(model: HeatBalance, heated: HeatedFace) -> tuple[float, float]:
    """The mean length along the motion of a patch's facets, and of the patch."""
    corners = heated.face.corners
    centres = corners.mean(axis=1)
    time = end_of(model)
    movers = [model.motions[side] for side in heated.movers]
    velocities = [motion.velocity(centres, motion.fastest(time)) for motion in movers]
    speeds = sum(norms(each) for each in velocities)
    lengths = [np.ptp(dots(corners, each[:, None]), axis=1) / (norms(each) + 1e-300) for each in velocities]
    spans = np.max(lengths, axis=0)
    area, length, speed = total(model.domain.comm, [(heated.areas * each).sum() for each in (1.0, spans, speeds)])
    return length / area, speed / area * heated.passage


def _rounded_down(value: float) -> str:
    """Two figures, so that a user who takes the advice is not warned again."""
    unit = 10.0 ** (math.floor(math.log10(value)) - 1)
    return f"{math.floor(value / unit + 1e-6) * unit:.2g}"
