"""A cell size for each part of a geometry, and finer zones round some parts."""

import re
from collections import defaultdict
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import MAX_CELLS, WHOLE_FILE, MeshOptions, PartSize
from tcc_fem.model.patterns import closest

_GROWTH = 1.0  # of the cells' size with distance, outside a zone
_NO_LIMIT = 1e22


def part_sizes(gmsh: Any, options: MeshOptions) -> dict[int, PartSize]:
    """The sizes that the case gives to Gmsh's volumes, or in 2D its surfaces, by tag."""
    model = gmsh.model
    dim = model.getDimension()
    tables = options.parts or {}
    if WHOLE_FILE in tables:
        return {tag: tables[WHOLE_FILE] for _, tag in model.getEntities(dim) if tables[WHOLE_FILE] != PartSize()}
    found: dict[int, PartSize] = {}
    for _, number in model.getPhysicalGroups(dim) if tables else ():
        name = model.getPhysicalName(dim, number) or str(number)
        for table in [each for each in (name, str(number)) if each in tables][:1] or closest(name, tables)[:1]:
            if tables[table] != PartSize():
                found |= dict.fromkeys(map(int, model.getEntitiesForPhysicalGroup(dim, number)), tables[table])
    return found


def set_part_sizes(gmsh: Any, options: MeshOptions, scale: float, script: str = "") -> None:
    """Limit the cells of each part that has a size or a zone.

    Args:
        gmsh: With the geometry, and the size of the other parts as its `Mesh.MeshSizeMax`.
        options: The case's settings.
        scale: Metres for each of the geometry's units.
        script: The text that drew the geometry, whose own field of sizes is kept.
    """
    if options.cells_per_circle is not None:
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", options.cells_per_circle)
    dim = gmsh.model.getDimension()
    parts = part_sizes(gmsh, options)
    if options.parts and WHOLE_FILE not in options.parts and not gmsh.model.getPhysicalGroups(dim):
        raise InputError("it has no physical groups, so a body's size cannot apply. Use mesh.size, or name the parts.")
    if not parts:
        return
    if gmsh.model.mesh.getElementTypes(dim).size:
        raise InputError("the script meshes itself, so a body's size cannot apply. Remove its Mesh command.")
    usual = gmsh.option.getNumber("Mesh.MeshSizeMax")
    by_size = defaultdict(list)
    zones = []
    for _, tag in gmsh.model.getEntities(dim):
        part = parts.get(tag, PartSize())
        box = np.reshape(gmsh.model.getBoundingBox(dim, tag), (2, 3))
        by_size[part.size / scale if part.size else usual].append(tag)
        if part.size:
            _refuse_too_many(box, part.size / scale)
        if part.zone_size:
            zones.append((box + np.array([[-1], [1]]) * part.zone_reach / scale, part.zone_size / scale))
            _refuse_too_many(zones[-1][0][:, :dim], zones[-1][1])
    largest = max(by_size)
    width = float(np.ptp(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)), axis=0).max())
    fields = _own_field(gmsh, script)
    fields += [_constant_field(gmsh, dim, tags, size) for size, tags in by_size.items()]
    fields += [_zone_field(gmsh, box, size, max(min(largest, width), size)) for box, size in zones]
    smallest = gmsh.model.mesh.field.add("Min")
    gmsh.model.mesh.field.setNumbers(smallest, "FieldsList", fields)
    gmsh.model.mesh.field.setAsBackgroundMesh(smallest)
    gmsh.option.setNumber("Mesh.MeshSizeMax", largest)
    floor = min(gmsh.option.getNumber("Mesh.MeshSizeMin"), *by_size, *(size for _, size in zones))
    gmsh.option.setNumber("Mesh.MeshSizeMin", floor)


def _constant_field(gmsh: Any, dim: int, tags: list[int], size: float) -> int:
    field = gmsh.model.mesh.field
    tag: int = field.add("Constant")
    field.setNumbers(tag, "VolumesList" if dim == 3 else "SurfacesList", tags)
    field.setNumber(tag, "VIn", size)
    field.setNumber(tag, "VOut", _NO_LIMIT)
    return tag


def _zone_field(gmsh: Any, box: np.ndarray, size: float, outside: float) -> int:
    field = gmsh.model.mesh.field
    tag: int = field.add("Box")
    for axis, low, high in zip("XYZ", *box, strict=True):
        field.setNumber(tag, f"{axis}Min", low)
        field.setNumber(tag, f"{axis}Max", high)
    field.setNumber(tag, "VIn", size)
    field.setNumber(tag, "VOut", outside)
    field.setNumber(tag, "Thickness", (outside - size) / _GROWTH)
    return tag


def _own_field(gmsh: Any, script: str) -> list[int]:
    """The script's background field, if it has one. Gmsh has no call that tells which it is."""
    given = re.findall(r"\bBackground\s+Field\s*=\s*([^;]*?)\s*;", script)
    if not given:
        return []
    numbers = [given[0]] if given[0].isdigit() else gmsh.parser.getNumber(given[0])
    if len(set(given)) > 1 or len(numbers) != 1:
        raise InputError("to add a body's size to the script's own, set its Background Field once, to a plain number.")
    return [int(numbers[0])]


def _refuse_too_many(box: np.ndarray, size: float) -> None:
    cells = np.prod(np.maximum(np.ptp(box, axis=0) / size, 1))
    if cells > MAX_CELLS:
        raise InputError(
            f"a body's size of {size:g} in the geometry's own units would give some {cells:.0e} cells, and the limit "
            f"is {MAX_CELLS:.0e}. Check that size, and mesh.unit."
        )
