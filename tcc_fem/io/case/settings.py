"""[mesh], [time], [mechanics], [solver] and [output]"""

import math
from typing import Any, ClassVar

from tcc_fem import model
from tcc_fem.errors import InputError
from tcc_fem.io.case.reading import KeyedError, inside, reading, shown
from tcc_fem.io.case.section import Section
from tcc_fem.io.case.values import (
    FILE,
    FLAG,
    NAME,
    TEMPERATURE,
    Choice,
    Custom,
    ListOf,
    Named,
    Quantity,
    Whole,
    unit_of,
)
from tcc_fem.io.units import conversion, parse_number, parse_quantity
from tcc_fem.model import MAX_STEPS

MAX_FRAMES = 100_000

_DURATION = Quantity("time", positive=True)
_FORMATS = Choice(("xdmf", "vtu"))


class MeshSettings(Section, model.MeshSettings):
    """[mesh]. `unit` is the name of the unit whose size is `scale`."""

    unit: str | None = None

    readers: ClassVar = {
        "file": FILE,
        "files": Named(FILE),
        "unit": unit_of("length"),
        "axisymmetric": FLAG,
        "degree": Whole(1, 2),
        "size": Quantity("length", positive=True),
        "order": Whole(1, 2),
        "parameters": Named(Custom(lambda value, _: value, {"type": ["number", "string"]})),
        "refine": Whole(0, 8),
        "cells_per_circle": Whole(4, 1000),
    }
    synonyms: ClassVar = {"path": "file", "units": "unit", "scale": "unit", "element_size": "size"}

    def check(self) -> None:
        self.at_most_one("file", "files")
        if self.unit is not None:
            object.__setattr__(self, "scale", conversion(self.unit, "length").scale)
        if self.parameters is not None:  # a length among them can be read only now that the unit is known
            for name, value in self.parameters.items():
                with inside("parameters"), inside(name):
                    self.parameters[name] = self._parameter(value)

    def _parameter(self, value: Any) -> float:
        if not isinstance(value, str):
            return parse_quantity(value, "number")
        try:
            return parse_number(value)
        except InputError:
            return parse_quantity(value, "length") / (self.scale or 1.0)


class TimeSettings(Section, model.TimeSettings):
    """[time]"""

    readers: ClassVar = {
        "end": _DURATION,
        "period": _DURATION,
        "step": _DURATION,
        "tolerance": Quantity(high=0.1, positive=True),
        "frames": Whole(0, MAX_FRAMES),
        "checkpoint_interval": _DURATION,
        "jump_cycles": FLAG,
        "jump_tolerance": Quantity(high=0.1, positive=True),
    }
    synonyms: ClassVar = {"dt": "step", "duration": "end", "stop": "end", "total": "end"}

    def check(self) -> None:
        if len(self.written("end", "period")) > 1:
            raise KeyedError("period", "give either 'end' or 'period', not both.")
        if not self.written("end", "period"):
            raise KeyedError("end", "this key is needed. Add it, or 'period' to find the cycle that repeats.")
        if self.period is not None and (given := self.written("jump_cycles", "jump_tolerance")):
            raise KeyedError(given[0], "with 'period' only one cycle is run. Remove this key, or give 'end'.")
        self.__post_init__()
        if self.step is None:
            return
        if self.tolerance is not None:
            reading().warn("tolerance", "it has no effect, because the step is fixed.")
        if self.step > self.end * (1 + 1e-9):
            raise KeyedError("step", f"{self.step:g} s is longer than the whole run, {self.end:g} s. Shorten it.")
        if self.end / self.step > MAX_STEPS:
            steps = f"{self.end / self.step:.3g} steps are past the limit of {MAX_STEPS:,}"
            raise KeyedError("step", f"{steps}. Lengthen it, or leave it out to have steps chosen.")


class MechanicsSettings(Section, model.MechanicsSettings):
    """[mechanics]"""

    readers: ClassVar = {
        "reference_temperature": TEMPERATURE,
        "plane": Choice(("strain", "stress")),
        "tied": ListOf(NAME, 0, 10_000, "interfaces"),
        "tolerance": Quantity(low=1e-9, high=1e-2),
        "max_iterations": Whole(1, 10_000),
        "stability": FLAG,
    }


def _option(value: Any, key: str | None) -> str | float:
    if not isinstance(value, str | int | float) or (isinstance(value, float) and not math.isfinite(value)):
        raise InputError(f"an option is text, a number, true or false, not {shown(value)}.")
    return value


class SolverSettings(Section, model.SolverSettings):
    """[solver]"""

    readers: ClassVar = {
        "method": Choice(("auto", "direct", "iterative")),
        "preconditioner": Choice(("auto", "multigrid", "gamg", "hypre")),
        "max_iterations": Whole(1, 10_000),
        "petsc_options": Named(Custom(_option, {"type": ["string", "number", "boolean"]})),
    }

    def check(self) -> None:
        if self.preconditioner == "auto":
            return
        if self.method == "direct":
            raise KeyedError("preconditioner", 'method = "direct" uses none. Remove one of the two keys.')
        if any(key.lstrip("-") == "pc_type" for key in self.petsc_options or ()):
            raise KeyedError("preconditioner", "petsc_options has a pc_type too. Remove one of the two.")


def _fields(value: Any, key: str | None) -> bool | str:
    return value if isinstance(value, bool) else _FORMATS.read(value)


class OutputSettings(Section, model.OutputSettings):
    """[output]"""

    readers: ClassVar = {"fields": Custom(_fields, FLAG, _FORMATS), "report": FLAG}
