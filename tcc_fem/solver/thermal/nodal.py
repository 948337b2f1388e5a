"""Material properties at the nodes.

Conduction is linear in Θ = ∫k dT (Kirchhoff) and storage is linear in the enthalpy H = ∫ρc dT. So each term is a
matrix of the geometry alone times Θ or H at the nodes, and nothing is assembled again when the temperature changes.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.kernels import TableIntegrals
from tcc_fem.laws import Constant, Orthotropic, Property, Table
from tcc_fem.model import Case
from tcc_fem.solver.thermal.directions import MODEL_AXES, acting, along_model_axes, axes_of

_GRID = np.arange(0.0, 6000.0)  # K


@dataclass(frozen=True)
class BodyProperty:
    """One body's property at its owned unknowns, times the share of the circle that the body fills."""

    body: str
    dofs: ndarray
    curve: Property
    share: float


class NodalProperty:
    """A property of some bodies that have no node in common. It is zero elsewhere."""

    def __init__(self, size: int, parts: Sequence[BodyProperty]) -> None:
        self._constants = np.zeros(size)
        self.varying = [part for part in parts if not part.curve.is_constant]
        for part in parts:
            if part.curve.is_constant:
                self._constants[part.dofs] = part.share * float(part.curve(0.0))
        alike = defaultdict(list)
        for part in self.varying:
            if isinstance(part.curve, Table):
                alike[part.curve, part.share].append(part.dofs)
        self._tables = [
            TableIntegrals(np.array(table.temperatures), share * np.array(table.values), np.concatenate(dofs))
            for (table, share), dofs in alike.items()
        ]
        self._others = [part for part in self.varying if not isinstance(part.curve, Table)]

    def __call__(self, T: ndarray) -> ndarray:
        values = self._constants.copy() if self.varying else self._constants
        for part in self.varying:
            values[part.dofs] = part.share * part.curve(T[part.dofs])
        return values

    def integral(self, start: ndarray, T: ndarray) -> ndarray:
        """From the temperatures `start` to `T`. A start near T keeps rounding out of the heat balance."""
        values = self._constants * (T - start)
        for table in self._tables:
            table(start, T, values)
        for part in self._others:
            low, high = part.curve.integral(np.array([start[part.dofs], T[part.dofs]]))
            values[part.dofs] = part.share * (high - low)
        return values


def conductivities(case: Case, body: str, dimension: int) -> list[Property]:
    """A body's conductivity along each of its axes that can carry heat."""
    conductivity = case.material_of(body).conductivity
    assert conductivity is not None
    if not isinstance(conductivity, Orthotropic):
        return [conductivity] * dimension
    directions = acting(conductivity.axes or MODEL_AXES, dimension)
    if max(directions) >= len(conductivity.components):
        key = ("materials", case.bodies[body].material, "conductivity")
        why = "the mesh is 3D" if dimension == 3 else f"the third axis of body '{body}' lies in the mesh's plane"
        raise case.error(key, f"{why}. Give three values, along x, y and z.")
    return [conductivity.components[index] for index in directions]


def heat_capacity(case: Case, body: str) -> Property:
    """A body's ρc, in J/(m³ K)."""
    density = case.material_of(body).density
    specific_heat = case.material_of(body).specific_heat
    if density is None or specific_heat is None:
        key = ("materials", case.bodies[body].material, "density" if density is None else "specific_heat")
        raise case.error(key, f"the moving body '{body}' needs it. Add it.")
    if density.is_constant and specific_heat.is_constant:
        return Constant(float(density(0.0) * specific_heat(0.0)))
    corners = [each.temperatures for each in (density, specific_heat) if isinstance(each, Table)]
    is_piecewise_linear = len(corners) == 1 and (density.is_constant or specific_heat.is_constant)
    grid = np.unique(np.concatenate(corners if is_piecewise_linear else [_GRID, *corners]))
    return Table(grid.tolist(), (density(grid) * specific_heat(grid)).tolist())


def diffusivity(case: Case, body: str, dimension: int) -> ndarray:
    """k/ρc along each axis, at the body's initial temperature or else at room temperature."""
    T = case.bodies[body].initial_temperature or 293.15
    values = np.array([each(T) for each in conductivities(case, body, dimension)])
    return along_model_axes(axes_of(case, body), values, dimension) / heat_capacity(case, body)(T)
