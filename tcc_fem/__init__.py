"""Thermal contact conductance for DOLFINx."""

from importlib import import_module
from typing import Any

from tcc_fem import moved

__version__ = "0.1.0"
moved.install()

# Names load on first use, so that the laws can be imported without DOLFINx.
_HOMES = {
    "InputError": "errors",
    "ConvergenceError": "errors",
    "ContactWarning": "errors",
    "InternalError": "errors",
    "split_mesh": "interface.split",
    "ThermalContact": "interface.contact",
    "ContactProblem": "interface.problem",
    "TransientContactProblem": "interface.transient",
    "add_to_snes": "interface.own_snes",
    "joint_expressions": "interface.expressions",
    "load_case": "io.case",
    "Case": "io.case",
    "Analysis": "solver",
    "solve": "solver",
    "sweep": "solver.studies",
    "refine": "solver.studies",
    "mapped_force": "core.fields.sampling",
    "Joint": "laws",
    "Material": "laws",
    "Surface": "laws",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'tcc_fem' has no attribute {name!r}")
    return getattr(import_module(f"tcc_fem.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
