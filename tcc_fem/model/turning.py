"""What the mesher of a CAD file must know of the parts that turn."""

import math
from dataclasses import dataclass

import numpy as np

from tcc_fem.laws import Orthotropic
from tcc_fem.model.case import Case
from tcc_fem.model.varying import course_of

_CAD_ENDINGS = (".step", ".stp", ".brep")
_ROOM_TEMPERATURE = 293.15


@dataclass(frozen=True)
class Turning:
    """A part whose material turns through its mesh: the axis, a point of it, and √(α/ω) at its fastest, in metres."""

    axis: tuple[float, ...]
    origin: tuple[float, ...]
    skin: float


def turning_parts(case: Case) -> dict[str, Turning | None] | None:
    """For each table under `bodies`; or None if no part of a CAD file turns."""
    files = [case.mesh.file, *(case.mesh.files or {}).values()] if case.mesh else []
    if not any(str(path).lower().endswith(_CAD_ENDINGS) for path in files):
        return None
    parts = {name: _turning(case, name) for name in case.bodies}
    return parts if any(parts.values()) else None


def _turning(case: Case, name: str) -> Turning | None:
    body = case.bodies[name]
    rotation = body.rotation
    if rotation is None or not rotation.revolve or body.moving == "mesh" or (case.mesh and case.mesh.axisymmetric):
        return None
    material = case.material_of(name)
    T = body.initial_temperature or _ROOM_TEMPERATURE
    conductivity = material.conductivity
    curves = conductivity.components if isinstance(conductivity, Orthotropic) else [conductivity]
    speed = float(np.abs(course_of(rotation.speed).values).max())
    skin = math.inf
    if speed and material.density and material.specific_heat:
        capacity = float(material.density(T) * material.specific_heat(T))
        skin = math.sqrt(min(float(each(T)) for each in curves if each) / capacity / speed)
        skin = 2 ** (math.floor(2 * math.log2(skin)) / 2)  # so that cases of like speed share a mesh
    return Turning(tuple(rotation.axis or (0.0, 0.0, 1.0)), (*rotation.origin, 0.0, 0.0)[:3], skin)
