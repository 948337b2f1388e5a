"""The mesh of a column, made with Gmsh. The cooled end is at height zero, and neighbouring parts share nodes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, cos, sin
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes import MeshData, gmsh_session, mesh_from_gmsh
from tcc_fem.rig.column import Column, Part, Thermocouple

TOP = "heated end"
BOTTOM = "cooled end"
MOST_CELLS = 2_000_000
_MM = 1e3  # OpenCASCADE's tolerances suit millimetres


@dataclass(frozen=True)
class Holes:
    """The thermocouples' holes, drilled from the side; metres. The bead lies one radius from the hole's end."""

    diameter: float
    depth: float

    def reach(self, part: Part) -> float:
        """Distance of the bead from the part's side."""
        return min(self.depth, part.half_width + self.diameter / 2) - self.diameter / 2


@dataclass(frozen=True)
class Tube:
    """A shield as long as the column, by its two radii in metres."""

    inside: float
    outside: float


def side_of(part: str) -> str:
    """The name of a part's faces that see the surroundings."""
    return f"side of {part}"


def epoxy_in(part: str) -> str:
    """The name of the body that fills a part's holes."""
    return f"epoxy in {part}"


def bead(column: Column, sensor: Thermocouple, holes: Holes, *, solid: bool) -> list[float]:
    """Where a thermocouple reads, in the coordinates of the 3D or of the axisymmetric mesh."""
    part = column.part(sensor.part)
    height = column.parts[-1].bottom - sensor.position
    if not solid:
        return [part.radius * (1 - holes.reach(part) / part.half_width), height]
    distance = part.half_width - holes.reach(part)
    return [distance * cos(sensor.angle), distance * sin(sensor.angle), height]


def section_mesh(column: Column, size: float, tubes: Mapping[str, Tube] | None = None) -> MeshData:
    """The axisymmetric section in quadrilaterals, which suit a foil however thin. A square becomes its equal circle."""
    radii = [0.0, *np.unique(np.round([part.radius for part in column.parts], 9))]
    total = column.parts[-1].bottom
    _check_count(total * radii[-1] / size**2)
    heights = [total - part.top for part in column.parts] + [0.0]
    rings = [int(np.argmin(np.abs(np.subtract(radii, part.radius)))) for part in column.parts]
    with gmsh_session() as gmsh:
        geo = gmsh.model.geo
        points: dict[tuple[int, int], int] = {}
        lines: dict[tuple[tuple[int, int], tuple[int, int]], int] = {}

        def line(start: tuple[int, int], end: tuple[int, int]) -> int:
            """Between two corners of the grid, each as (radius, height)."""
            if start > end:
                return -line(end, start)
            if (start, end) not in lines:
                for ring, level in {start, end} - points.keys():
                    points[ring, level] = geo.addPoint(_MM * radii[ring], _MM * heights[level], 0)
                lines[start, end] = geo.addLine(points[start], points[end])
                length = radii[end[0]] - radii[start[0]] + heights[start[1]] - heights[end[1]]
                geo.mesh.setTransfiniteCurve(lines[start, end], max(1, ceil(length / size - 1e-6)) + 1)
            return lines[start, end]

        def across(level: int, first: int, last: int) -> list[int]:
            return [line((ring, level), (ring + 1, level)) for ring in range(first, last)]

        def block(ring: int, level: int) -> int:
            corners = [(ring, level + 1), (ring + 1, level + 1), (ring + 1, level), (ring, level)]
            loop = geo.addCurveLoop([line(*ends) for ends in pairwise([*corners, corners[0]])])
            surface: int = geo.addPlaneSurface([loop])
            geo.mesh.setTransfiniteSurface(surface)
            geo.mesh.setRecombine(2, surface)
            return surface

        bodies: dict[str, list[int]] = {}
        faces = {TOP: across(0, 0, rings[0]), BOTTOM: across(len(rings), 0, rings[-1])}
        for level, (part, outer) in enumerate(zip(column.parts, rings, strict=True)):
            bodies[part.name] = [block(ring, level) for ring in range(outer)]
            above = rings[max(level - 1, 0)]
            below = rings[min(level + 1, len(rings) - 1)]
            wall = line((outer, level), (outer, level + 1))
            faces[side_of(part.name)] = [wall, *across(level, above, outer), *across(level + 1, below, outer)]
        for name, tube in (tubes or {}).items():
            radii += [tube.inside, tube.outside]
            bodies[name] = [block(len(radii) - 2, level) for level in range(len(rings))]
        geo.synchronize()
        return _meshed(gmsh, 2, bodies, faces)


def solid_mesh(column: Column, size: float, holes: Holes) -> MeshData:
    """The column in curved tetrahedra, with each hole filled by epoxy."""
    total = column.parts[-1].bottom
    _check_count(6 * sum(part.area * max(part.length, size) for part in column.parts) / size**3)
    options = {"Mesh.MeshSizeMax": _MM * size, "Mesh.MeshSizeFromCurvature": 7, "Mesh.MeshSizeExtendFromBoundary": 0}
    with gmsh_session(options | {"Mesh.ElementOrder": 2, "Mesh.HighOrderOptimize": 1}) as gmsh:
        occ = gmsh.model.occ
        volumes = {part.name: _block(occ, part, total) for part in column.parts}
        owners = list(volumes)
        shapes = [(3, tag) for tag in volumes.values()]
        for sensor in column.thermocouples:
            x, y, z = (_MM * value for value in bead(column, sensor, holes, solid=True))
            along = np.array([cos(sensor.angle), sin(sensor.angle), 0.0])
            radius = _MM * holes.diameter / 2
            length = _MM * holes.reach(column.part(sensor.part)) + 3 * radius
            drill = occ.addCylinder(*([x, y, z] - radius * along), *(length * along), radius)
            plug, _ = occ.intersect([(3, drill)], occ.copy([(3, volumes[sensor.part])]))
            shapes += plug
            owners += [epoxy_in(sensor.part)] * len(plug)
        _, pieces = occ.fragment(shapes, [])
        occ.synchronize()
        # A plug is a piece both of its part and of itself, and the later owner holds.
        owner_of = {tag: owner for owner, own in zip(owners, pieces or [shapes], strict=True) for _, tag in own}
        bodies = {owner: [tag for tag in owner_of if owner_of[tag] == owner] for owner in owners}
        faces: dict[str, list[int]] = {}
        for _, tag in gmsh.model.getEntities(2):
            inside = gmsh.model.getAdjacencies(2, tag)[0]
            if len(inside) == 1 and (owner := owner_of[inside[0]]) in volumes:
                _, _, low, _, _, high = gmsh.model.getBoundingBox(2, tag)
                end = TOP if low > _MM * total - 1e-4 else BOTTOM if high < 1e-4 else None
                faces.setdefault(end or side_of(owner), []).append(tag)
        _grade(gmsh, [tag for tag in owner_of if owner_of[tag] not in volumes], _MM * holes.diameter, _MM * size)
        return _meshed(gmsh, 3, bodies, faces)


def _block(occ: Any, part: Part, total: float) -> int:
    base = _MM * (total - part.bottom)
    length = _MM * part.length
    half = _MM * part.half_width
    if part.square:
        return int(occ.addBox(-half, -half, base, 2 * half, 2 * half, length))
    return int(occ.addCylinder(0, 0, base, 0, 0, length, half))


def _grade(gmsh: Any, plugs: list[int], diameter: float, size: float) -> None:
    """Cells grow from the holes to the general size."""
    if plugs:
        field = gmsh.model.mesh.field
        distance = field.add("Distance")
        threshold = field.add("Threshold")
        walls = gmsh.model.getBoundary([(3, tag) for tag in plugs], combined=False, oriented=False)
        field.setNumbers(distance, "SurfacesList", [tag for _, tag in walls])
        settings = {"InField": distance, "SizeMin": 0.6 * diameter, "SizeMax": size, "DistMin": 0, "DistMax": size}
        for key, value in settings.items():
            field.setNumber(threshold, key, value)
        field.setAsBackgroundMesh(threshold)


def _meshed(gmsh: Any, dim: int, bodies: dict[str, list[int]], faces: dict[str, list[int]]) -> MeshData:
    for dimension, groups in ((dim, bodies), (dim - 1, faces)):
        for name, tags in groups.items():
            gmsh.model.addPhysicalGroup(dimension, tags, name=name)
    gmsh.model.mesh.generate(dim)
    return mesh_from_gmsh(scale=1 / _MM)


def _check_count(cells: float) -> None:
    if cells > MOST_CELLS:
        raise InputError(f"The mesh would have {cells:.2g} cells, past the limit of {MOST_CELLS}. Raise its size.")
