"""Thermal contact conductance for DOLFINx.

docs/api.md lists what is public. Names and subpackages load on first use, so that the laws work without DOLFINx.

>>> import tcc_fem
>>> tcc_fem.io.units.parse_quantity("5 kW/m2K", "conductance")
5000.0
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tcc_fem import moved

__version__ = "0.1.0"
moved.install()

# A public name stands three times: here, in _HOMES for Python, and in the imports for type checkers and editors.
# tests/test_public_api.py keeps the three alike.
__all__ = [
    "Analysis",
    "Case",
    "CaseSetupError",
    "ConductanceResult",
    "ContactProblem",
    "ContactWarning",
    "ConvergenceError",
    "DemoCopy",
    "Fit",
    "Gradient",
    "HardnessFit",
    "InputError",
    "InternalError",
    "Inventory",
    "Joint",
    "Material",
    "MechanicalContact",
    "PressedSurface",
    "Readings",
    "SplitMap",
    "StarterCase",
    "Surface",
    "SurfaceResult",
    "ThermalContact",
    "TransientContactProblem",
    "Wear",
    "add_to_matrix",
    "add_to_snes",
    "analyse_surface",
    "check_case",
    "check_mesh",
    "contact_matrix",
    "copy_demo",
    "estimate_surface",
    "evaluate_conductance",
    "fit",
    "fit_indentations",
    "joint_expressions",
    "list_demos",
    "load_case",
    "mapped_force",
    "press_surface",
    "refine",
    "sensitivity",
    "solve",
    "split_mesh",
    "sweep",
    "uncertainty",
    "validate",
    "write_starter_case",
]

_HOMES = {
    "InputError": "errors",
    "ConvergenceError": "errors",
    "ContactWarning": "errors",
    "InternalError": "errors",
    "split_mesh": "interface.split",
    "ThermalContact": "interface.contact",
    "MechanicalContact": "interface.mechanical",
    "ContactProblem": "interface.problem",
    "Gradient": "interface.gradients",
    "TransientContactProblem": "interface.transient",
    "Wear": "interface.wear",
    "add_to_snes": "interface.own_snes",
    "add_to_matrix": "interface.own_snes",
    "contact_matrix": "interface.own_snes",
    "SplitMap": "interface.split",
    "joint_expressions": "interface.expressions",
    "load_case": "io.case",
    "Case": "io.case",
    "Analysis": "solver",
    "solve": "solver",
    "sweep": "solver.studies",
    "sensitivity": "solver.studies",
    "uncertainty": "solver.studies",
    "refine": "solver.studies",
    "fit": "solver.studies",
    "Fit": "solver.studies",
    "Readings": "solver.studies",
    "mapped_force": "core.fields.sampling",
    "Joint": "laws",
    "Material": "laws",
    "Surface": "laws",
    "check_case": "preprocessing.checking",
    "check_mesh": "preprocessing.checking",
    "write_starter_case": "preprocessing.starter",
    "copy_demo": "io.starter.demos",
    "list_demos": "io.starter.demos",
    "evaluate_conductance": "calculators.conductance",
    "analyse_surface": "calculators.surface",
    "estimate_surface": "calculators.surface",
    "press_surface": "calculators.pressed_surface",
    "fit_indentations": "calculators.hardness",
    "validate": "validation",
    "Inventory": "preprocessing.inventory",
    "CaseSetupError": "preprocessing.checking",
    "StarterCase": "preprocessing.starter",
    "DemoCopy": "io.starter.demos",
    "ConductanceResult": "calculators.conductance",
    "SurfaceResult": "calculators.surface",
    "PressedSurface": "calculators.pressed_surface",
    "HardnessFit": "calculators.hardness",
}
_SUBMODULES = ("data", "errors", "interface", "io", "laws", "model", "report", "rig", "solver", "validation")

if TYPE_CHECKING:
    from tcc_fem import data, errors, interface, io, laws, model, report, rig, solver, validation  # noqa: F401
    from tcc_fem.calculators.conductance import ConductanceResult, evaluate_conductance
    from tcc_fem.calculators.hardness import HardnessFit, fit_indentations
    from tcc_fem.calculators.pressed_surface import PressedSurface, press_surface
    from tcc_fem.calculators.surface import SurfaceResult, analyse_surface, estimate_surface
    from tcc_fem.core.fields.sampling import mapped_force
    from tcc_fem.errors import ContactWarning, ConvergenceError, InputError, InternalError
    from tcc_fem.interface.contact import ThermalContact
    from tcc_fem.interface.expressions import joint_expressions
    from tcc_fem.interface.gradients import Gradient
    from tcc_fem.interface.mechanical import MechanicalContact
    from tcc_fem.interface.own_snes import add_to_matrix, add_to_snes, contact_matrix
    from tcc_fem.interface.problem import ContactProblem
    from tcc_fem.interface.split import SplitMap, split_mesh
    from tcc_fem.interface.transient import TransientContactProblem
    from tcc_fem.interface.wear import Wear
    from tcc_fem.io.case import Case, load_case
    from tcc_fem.io.starter.demos import DemoCopy, copy_demo, list_demos
    from tcc_fem.laws import Joint, Material, Surface
    from tcc_fem.preprocessing.checking import CaseSetupError, check_case, check_mesh
    from tcc_fem.preprocessing.inventory import Inventory
    from tcc_fem.preprocessing.starter import StarterCase, write_starter_case
    from tcc_fem.solver import Analysis, solve
    from tcc_fem.solver.studies import Fit, Readings, fit, refine, sensitivity, sweep, uncertainty
    from tcc_fem.validation import validate
else:
    # A type checker that saw this function would accept any misspelt name.
    def __getattr__(name: str) -> object:
        if name in _HOMES:
            return getattr(import_module(f"tcc_fem.{_HOMES[name]}"), name)
        if name in _SUBMODULES:
            return import_module(f"tcc_fem.{name}")
        raise AttributeError(f"module 'tcc_fem' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*__all__, *_SUBMODULES, "__version__"])
