"""[mechanics], [bolts.name] and the supports of a boundary."""

from typing import Annotated

from tcc_fem.errors import InputError
from tcc_fem.io.case.loads import Load
from tcc_fem.io.case.section import Section
from tcc_fem.io.case.values import (
    DIRECTION,
    LENGTH,
    NAME,
    ORIGIN,
    TEMPERATURE,
    Choice,
    ListOf,
    Name,
    Quantity,
    Vector,
    Whole,
)
from tcc_fem.model.history import History


class MechanicsSettings(Section):
    """How contact pressure is computed."""

    reference_temperature: Annotated[float | None, TEMPERATURE] = None
    plane: Annotated[str, Choice(("strain", "stress"))] = "strain"
    tied: Annotated[tuple[str, ...], ListOf(NAME, 0, 10_000, "interfaces")] = ()
    tolerance: Annotated[float | None, Quantity(low=1e-9, high=1e-2)] = None
    max_iterations: Annotated[int, Whole(1, 10_000)] = 100


class Displacement(Section):
    """Fixed components of displacement; the others are free."""

    x: Annotated[History | None, Load(LENGTH)] = None
    y: Annotated[History | None, Load(LENGTH)] = None
    z: Annotated[History | None, Load(LENGTH)] = None

    def check(self) -> None:
        if not self.given("x", "y", "z"):
            raise InputError("fix at least one of x, y and z, as in { z = 0 }.")


class Bolt(Section):
    """A body that is tightened to a preload along its axis, across the section through `at`."""

    body: Name
    preload: Annotated[History, Load(Quantity("force", low=0))]
    axis: Annotated[Vector | None, DIRECTION] = None
    at: Annotated[Vector | None, ORIGIN] = None
