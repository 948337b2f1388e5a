"""Are an enclosure's patches small enough for the temperatures that were found?

A patch absorbs its mean flux. The rays tell how the flux really falls on its pieces, and one linear solve tells what
that difference would do to the temperatures. It sees only what the pieces resolve, so the real error may be larger.
"""

from collections.abc import Iterator

import numpy as np
from numpy import ndarray

from tcc_fem.core.parallel.exchange import anywhere, extremes
from tcc_fem.model.findings import Finding
from tcc_fem.solver.thermal.balance import HeatBalance

_NOTABLE = 0.02  # of the range of temperatures
_LEAST = 1e-3  # of the highest temperature: a model that is all but isothermal has no range to speak of
_CAUSE = (
    "its patches are too coarse for the radiation that falls on them, which smears hot spots and shadows. "
    "Raise 'patches' until the result settles. For a narrow gap, use an interface's 'radiation'."
)


def coarse_patch_warnings(model: HeatBalance) -> Iterator[Finding]:
    """For the steady state, or the end of a transient. It must come after the last solve. Collective."""
    domain = model.domain
    for name in model.enclosures.faces:
        heat = model.enclosures.misplaced_heat(name)
        if not anywhere(domain.comm, heat[~model.problem.system.fixed].any()):
            continue
        errors = np.abs(_response(model, heat))
        error = extremes(domain.comm, errors)[1]
        lowest, highest = extremes(domain.comm, model.unknowns.get())
        if error > max(_NOTABLE * (highest - lowest), _LEAST * highest):
            worst = {body: extremes(domain.comm, errors[dofs])[1] for body, dofs in domain.dofs.items()}
            detail = f"about {error:.3g} K or more on '{max(worst, key=worst.__getitem__)}'"
            yield Finding("enclosures", name, _CAUSE, detail, error)


def _response(model: HeatBalance, heat: ndarray) -> ndarray:
    """About the change of the temperatures if this heat had entered the nodes all along."""
    system = model.problem.system
    linear = model.problem.linear_solver
    if model.case.time is not None:
        model.bodies.set_stage(model.bodies.content(), 1 / model.time)
    matrix = system.jacobian()
    linear.set_operator(
        matrix, system.basis, system.conductances(), jumps=system.swapped, prefer_direct=system.needs_direct_solver
    )
    for each in system.eliminations:
        each.transform_residual(heat)
    return system.temperatures(linear.solve(np.where(system.fixed, 0.0, heat), rtol=1e-3))
