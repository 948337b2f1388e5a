"""The directions along which each body conducts, and the matrix of each."""

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.laws import CartesianAxes, CylindricalAxes, Orthotropic, Property
from tcc_fem.laws.axes import Axes
from tcc_fem.model import Case
from tcc_fem.solver.domain import forms
from tcc_fem.solver.domain.domain import Domain

MODEL_AXES = CartesianAxes(z=(0, 0, 1))
_ROUNDING = 1e-9


def axes_of(case: Case, body: str) -> Axes | None:
    """Those of a body's conductivity, or None if it is the same in all directions."""
    conductivity = case.material_of(body).conductivity
    return (conductivity.axes or MODEL_AXES) if isinstance(conductivity, Orthotropic) else None


def acting(axes: Axes, dimension: int) -> list[int]:
    """Which of the three directions can carry heat. In 2D, one that stands across the plane cannot."""
    if dimension == 3:
        return [0, 1, 2]
    if isinstance(axes, CartesianAxes):
        return [index for index, each in enumerate(axes.directions) if np.hypot(each[0], each[1]) > _ROUNDING]
    if np.hypot(axes.axis[0], axes.axis[1]) < _ROUNDING:
        return [0, 1]
    return [0, 2] if max(abs(axes.axis[2]), abs(axes.origin[2])) < _ROUNDING else [0, 1, 2]


def conduction_matrices(domain: Domain, bodies: tuple[str, ...], axes: Axes | None) -> list[PETSc.Mat]:
    """A matrix for each acting direction, or one for all where there are no axes. Collective."""
    if axes is None:
        return [domain.matrix(forms.stiffness, bodies)]
    directions = acting(axes, domain.dimension)
    if isinstance(axes, CartesianAxes):
        vectors = [axes.directions[index][: domain.dimension] for index in directions]
        return [domain.matrix(forms.stiffness_along, bodies, axis=vector) for vector in vectors]
    return [
        domain.matrix(forms.stiffness_about, bodies, axis=axes.axis, origin=axes.origin, choice=tuple(np.eye(3)[index]))
        for index in directions
    ]


def along_model_axes(axes: Axes | None, values: ndarray, dimension: int) -> ndarray:
    """From a value for each acting direction to one for each of the model's axes; the least, where it varies."""
    if axes is None:
        return values
    if isinstance(axes, CylindricalAxes):
        return np.full(dimension, values.min())
    return values @ np.array(axes.directions)[acting(axes, dimension), :dimension] ** 2


def check_axes(case: Case, domain: Domain) -> None:
    """Refuse axes that leave a body's conductivity open, or that do not suit the model or the body's motion."""
    for name, body in case.bodies.items():
        conductivity = case.material_of(name).conductivity
        if body.axes is None or not isinstance(conductivity, Orthotropic):
            continue
        if isinstance(body.axes, CartesianAxes):
            fault = _cartesian_fault(body.axes, conductivity.components, domain)
        else:
            fault = _cylindrical_fault(body.axes, domain)
        if fault is None and body.moving == "mesh" and not _motion_keeps_axes(case, name):
            fault = 'the mesh would move away from these axes. Use moving = "material", or move it about or along them.'
        if fault:
            raise case.error(("bodies", name, "axes"), fault)


def _cartesian_fault(axes: CartesianAxes, components: tuple[Property, ...], domain: Domain) -> str | None:
    across = np.abs(np.array(axes.directions)[:, 2])
    if domain.axisymmetric and across.max() < 1 - _ROUNDING:
        return "in an axisymmetric model one of them must lie along the hoop, which is z."
    is_turned_in_plane = domain.dimension == 2 and across[2] > 1 - _ROUNDING and axes.given != (2,)
    others = [index for index in range(len(components)) if index not in axes.given]
    if len(others) == 2 and components[others[0]] != components[others[1]] and not is_turned_in_plane:
        first, second = ("xyz"[index] for index in others)
        return f"the material conducts differently along its {first} and {second}. Give one of those axes too."
    return None


def _cylindrical_fault(axes: CylindricalAxes, domain: Domain) -> str | None:
    off_axis = np.abs([axes.axis[0], axes.axis[2], axes.origin[0], axes.origin[2]]).max()
    if domain.axisymmetric and off_axis > _ROUNDING:
        return 'the axis of an axisymmetric model is y. Write { cylindrical = "y" }.'
    if domain.dimension == 2 and len(acting(axes, 2)) == 3:
        return 'in a plane model the axis must be "z", or lie in the plane.'
    return None


def _motion_keeps_axes(case: Case, name: str) -> bool:
    """Whether the axes at a point of the moved mesh are those of the model at that place, which the joints read."""
    body = case.bodies[name]
    axes = body.axes
    if not isinstance(axes, CylindricalAxes):
        return body.rotation is None
    if body.rotation:
        lines = [body.rotation.axis or (0, 0, 1), np.subtract(body.rotation.origin, axes.origin)]
    elif body.oscillation:
        lines = [(*body.oscillation.amplitude, 0.0)[:3]]
    else:
        lines = [np.eye(3)[i] for i, part in enumerate(body.velocity or ()) if not part.is_constant or part() != 0]
    return all(np.linalg.norm(np.cross(line, axes.axis)) < _ROUNDING for line in lines)
