"""A case's inputs from measured temperatures. The statistics are in `tcc_fem.core.estimation`."""

from tcc_fem.io.readings import Readings
from tcc_fem.solver.studies.fitting.fit import Fit, fit

__all__ = ["Fit", "Readings", "fit"]
