"""The typed problem in SI units, and its results. Nothing here reads a file or loads DOLFINx."""

from tcc_fem.model.bodies import Body, Bolt, Oscillation, Probe, Rotation, Zone
from tcc_fem.model.boundaries import Boundary, Convection, Displacement, Radiation, Selection
from tcc_fem.model.case import Case
from tcc_fem.model.enclosures import Enclosure, SymmetryPlane
from tcc_fem.model.formula import Formula
from tcc_fem.model.history import History
from tcc_fem.model.interfaces import GapRadiation, Interface, Rubbing
from tcc_fem.model.load import Load
from tcc_fem.model.pressure_field import RESULT_FILES, PressureField
from tcc_fem.model.record import loads_in
from tcc_fem.model.repeating import Repeating
from tcc_fem.model.settings import (
    MAX_STEPS,
    MechanicsSettings,
    MeshSettings,
    OutputSettings,
    SolverSettings,
    TimeSettings,
)

__all__ = [
    "MAX_STEPS",
    "RESULT_FILES",
    "Body",
    "Bolt",
    "Boundary",
    "Case",
    "Convection",
    "Displacement",
    "Enclosure",
    "Formula",
    "GapRadiation",
    "History",
    "Interface",
    "Load",
    "MechanicsSettings",
    "MeshSettings",
    "Oscillation",
    "OutputSettings",
    "PressureField",
    "Probe",
    "Radiation",
    "Repeating",
    "Rotation",
    "Rubbing",
    "Selection",
    "SolverSettings",
    "SymmetryPlane",
    "TimeSettings",
    "Zone",
    "loads_in",
]
