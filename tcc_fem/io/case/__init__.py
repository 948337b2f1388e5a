"""The case file, read strictly into the objects of `tcc_fem.model`.

Each class here extends the model's class of the same name, and its constructor takes values as a file writes them.

>>> case = Case.from_dict({"interfaces": {"joint": {"between": ["a", "b"], "conductance": "5 kW/m2K"}}})
>>> case.joint_of("joint").conductance
5000.0
"""

from tcc_fem.io.case.bodies import Body, Bolt, Oscillation, Probe, Rotation
from tcc_fem.io.case.boundaries import Boundary, Convection, Displacement, Radiation, Selection
from tcc_fem.io.case.case import FORMAT, SCHEMA_FILE, Case, load_case
from tcc_fem.io.case.document import read_document
from tcc_fem.io.case.enclosures import Enclosure
from tcc_fem.io.case.interfaces import Interface
from tcc_fem.io.case.overrides import parse_overrides
from tcc_fem.io.case.pressure import PressureField
from tcc_fem.io.case.settings import MechanicsSettings, MeshSettings, OutputSettings, SolverSettings, TimeSettings
from tcc_fem.model import MAX_STEPS, History

__all__ = [
    "FORMAT",
    "MAX_STEPS",
    "SCHEMA_FILE",
    "Body",
    "Bolt",
    "Boundary",
    "Case",
    "Convection",
    "Displacement",
    "Enclosure",
    "History",
    "Interface",
    "MechanicsSettings",
    "MeshSettings",
    "Oscillation",
    "OutputSettings",
    "PressureField",
    "Probe",
    "Radiation",
    "Rotation",
    "Selection",
    "SolverSettings",
    "TimeSettings",
    "load_case",
    "parse_overrides",
    "read_document",
]
