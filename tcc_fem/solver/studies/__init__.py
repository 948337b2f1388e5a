"""Studies that solve a case several times: sweeps, refinements, sensitivities and uncertainties."""

from tcc_fem.solver.studies.fitting import Fit, Readings, fit
from tcc_fem.solver.studies.refinement import Refinement, refine
from tcc_fem.solver.studies.sensitivities import Sensitivity, sensitivity
from tcc_fem.solver.studies.sweeps import Sweep, sweep
from tcc_fem.solver.studies.uncertainties import Uncertainty, uncertainty

__all__ = [
    "Fit",
    "Readings",
    "Refinement",
    "Sensitivity",
    "Sweep",
    "Uncertainty",
    "fit",
    "refine",
    "sensitivity",
    "sweep",
    "uncertainty",
]
