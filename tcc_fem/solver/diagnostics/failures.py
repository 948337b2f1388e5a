"""Why a solve may have failed."""

from tcc_fem.solver.diagnostics.motion import inflow_warnings
from tcc_fem.solver.thermal.balance import HeatBalance


def likely_causes(model: HeatBalance) -> str:
    """Sentences on what in the case is known to make a solve fail, each with its key and remedy. Collective."""
    case = model.case
    causes = [f"{each.key}: {each.cause}" for each in inflow_warnings(model)]
    peaks = {case.bodies[body].material: peak.temperature for peak in model.bodies.peaks for body in peak.bodies}
    for material, temperature in peaks.items():
        causes.append(
            f"materials.{material}.specific_heat has a peak at {temperature:.5g} K. Spread it over more kelvin, "
            "with the same area."
        )
    if case.time and case.time.step:
        causes.append(f"time.step may be too long at {case.time.step:.3g} s. Leave it out to have steps chosen.")
    return "".join(f" {'Also' if index else 'Likely cause'}: {cause}" for index, cause in enumerate(causes))
