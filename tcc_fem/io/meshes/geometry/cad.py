"""Mesh a STEP or BREP assembly. Each solid is a body and is meshed alone, and each of its faces is a group."""

import os
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import MeshOptions, RawMesh
from tcc_fem.io.meshes.geometry.cache import cached_mesh
from tcc_fem.io.meshes.geometry.generate import generate
from tcc_fem.io.meshes.geometry.sizes import part_sizes, set_part_sizes
from tcc_fem.io.meshes.geometry.step_parts import MAX_BYTES, with_its_parts
from tcc_fem.io.meshes.gmsh_model import gmsh_session, raw_from_gmsh
from tcc_fem.io.meshes.merge import side_by_side
from tcc_fem.io.meshes.plain_text import plain_copy

_MILLIMETRE = 1e-3  # OpenCASCADE's tolerances suit millimetres, so STEP is converted to them
_CELLS_PER_CIRCLE = 16
_PREFIXES = {b"$": 1.0, b".MILLI.": 1e-3, b".CENTI.": 1e-2, b".DECI.": 0.1, b".MICRO.": 1e-6, b".KILO.": 1e3}
_NAMED_UNITS = {b"INCH": 0.0254, b"FOOT": 0.3048, b"MILLIMET": 1e-3, b"CENTIMET": 1e-2, b"MET": 1.0}


def read(path: Path, options: MeshOptions, wanted: Collection[str] = ()) -> RawMesh:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"it is over the limit of {MAX_BYTES // 10**9} GB. Export only the parts that matter.")
    with plain_copy(path) as plain, with_its_parts(plain, path.parent) as (copy, warnings):
        # Solids never share cells, so `wanted` settles nothing, and `init` and `solve` use the same entry.
        raw = cached_mesh(lambda: _mesh(copy, options), {path.name: copy}, options, ())
    raw.warnings += warnings
    return raw


def _mesh(path: Path, options: MeshOptions) -> RawMesh:
    is_step = path.suffix.lower() != ".brep"
    warnings: list[str] = []
    scale = _step_scale(path, options, warnings) if is_step else _brep_scale(path, options)
    with gmsh_session({"Geometry.OCCTargetUnit": "MM"}) as gmsh:

        def load(complaints: list[str]) -> None:
            with _complaints_to(complaints):
                gmsh.model.occ.importShapes(str(path), highestDimOnly=False, format="step" if is_step else "brep")

        load(warnings)
        gmsh.model.occ.synchronize()
        dim = gmsh.model.getDimension()
        box = np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)) if dim >= 2 else np.eye(3)
        if dim < 2 or (dim == 2 and np.ptp(box, axis=0).min() > 1e-6 * max(np.ptp(box, axis=0).max(), 1)):
            raise InputError(
                "it has no solids. Sew its surfaces into solids, or draw a 2D model in a coordinate plane."
            )
        _name_groups(gmsh, dim, warnings)
        sized = [tag for tag, part in part_sizes(gmsh, options).items() if part.size]
        _set_sizes(gmsh, dim, None if options.size is None else options.size / scale, sized)
        set_part_sizes(gmsh, options, scale)
        parts = []
        if options.turning:
            from tcc_fem.io.meshes.geometry.revolved import revolve_parts  # SciPy's trees are slow to import

            parts = revolve_parts(gmsh, options, scale, lambda: load([]))
        if gmsh.model.getEntities(dim):
            warnings += generate(gmsh, options)
            parts.append(raw_from_gmsh(gmsh))
    raw = side_by_side(parts) if len(parts) > 1 else parts[0]
    raw.scale = scale
    raw.warnings += warnings
    return raw


@contextmanager
def _complaints_to(warnings: list[str]) -> Iterator[None]:
    """OpenCASCADE skips what it cannot parse, and says so only on standard output."""
    sys.stdout.flush()
    with tempfile.TemporaryFile() as log, open(os.dup(1), "wb") as terminal:
        os.dup2(log.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(terminal.fileno(), 1)
        log.seek(0)
        if found := re.search(r"ERR StepFile\W*([\w :,]+)", log.read().decode("latin-1")):
            warnings.append(
                f"Some of the STEP file could not be read ({found[1].strip()[:100]}). "
                "Check that every part is there and has its right shape, or export it again."
            )


def _step_scale(path: Path, options: MeshOptions, warnings: list[str]) -> float:
    """Metres per unit of the imported shape. The file's own unit holds, unless the case gives another."""
    text = path.read_bytes()
    if b"ISO-10303-21" not in text[:1024]:
        raise InputError("it is not a STEP file: it does not start with ISO-10303-21.")
    if b"END-ISO-10303-21" not in text[-65536:]:
        raise InputError("the file is cut short. Copy or export it again.")
    if options.scale is None:
        return _MILLIMETRE
    named = re.findall(rb"CONVERSION_BASED_UNIT\s*\(\s*'(" + b"|".join(_NAMED_UNITS) + b")", text, re.IGNORECASE)
    prefixes = re.findall(rb"SI_UNIT\s*\(\s*(\$|\.\w+\.)\s*,\s*\.METRE\.", text)
    units = {_NAMED_UNITS[name.upper()] for name in named} or {_PREFIXES.get(prefix, 0.0) for prefix in prefixes}
    own = units.pop() if len(units) == 1 else None
    if not own:
        raise InputError("its parts do not have one plain length unit, so mesh.unit cannot apply. Remove mesh.unit.")
    if not np.isclose(own, options.scale, rtol=1e-9, atol=0):
        warnings.append(
            f"{path.name} says that its unit of length is {own:g} m, but mesh.unit makes it {options.scale:g} m. "
            "Remove mesh.unit to use the file's own."
        )
    return _MILLIMETRE * options.scale / own


def _brep_scale(path: Path, options: MeshOptions) -> float:
    text = path.read_bytes()
    if b"CASCADE Topology" not in text[:200]:
        raise InputError("it is not an OpenCASCADE BREP file.")
    if not re.search(rb"\*\s+[-+ie]\d+ \d+\s*\d*\s*\Z", text[-200:]):  # OpenCASCADE can hang on half a file
        raise InputError("the file is cut short. Copy or export it again.")
    return options.scale or 1.0


def _part_name(label: str) -> str:
    """The last name in a label such as "Shapes/pump/HOUSING/housing", as a word that TOML takes without quotes."""
    for name in reversed(re.sub(r"Open CASCADE STEP translator[ \d.]*", "", label).split("/")[1:]):
        word = re.sub(r"[^\w-]+", "_", name.split(" & ")[0]).strip("_")
        if word and not word.replace("_", "").isdigit() and word.upper() not in ("SOLID", "COMPOUND", "COMPSOLID"):
            return word
    return "part"


def _name_groups(gmsh: Any, dim: int, warnings: list[str]) -> None:
    model = gmsh.model
    tags = [tag for _, tag in model.getEntities(dim)]
    stems = [_part_name(model.getEntityName(dim, tag)) for tag in tags]
    totals = Counter(stems)
    taken = set(stems)
    faces: set[int] = set()
    counts: Counter[str] = Counter()
    for tag, stem in zip(tags, stems, strict=True):
        name = stem
        while totals[stem] > 1 and name in taken:
            counts[stem] += 1
            name = f"{stem}_{counts[stem]}"
        taken.add(name)
        model.addPhysicalGroup(dim, [tag], tag, name)
        own = sorted({int(face) for face in model.getAdjacencies(dim, tag)[1]} - faces)
        for number, face in enumerate(own, start=1):
            model.addPhysicalGroup(dim - 1, [face], face, f"{name}_{'face' if dim == 3 else 'edge'}_{number}")
        faces.update(own)
    loose = [face for face in model.getEntities(2) if dim == 3 and face[1] not in faces]
    if loose:
        model.removeEntities(loose)
        warnings.append(f"{len(loose)} surfaces bound no solid, and are left out.")


def _set_sizes(gmsh: Any, dim: int, size: float | None, sized: Collection[int]) -> None:
    """Cells follow curvature. With no size given, they are 1/20 of the assembly, and at most 1/4 of their part.

    The parts that are `sized` have a size of their own.
    """

    def sides(*entity: int) -> np.ndarray:
        return np.sort(np.ptp(np.reshape(gmsh.model.getBoundingBox(*entity), (2, 3)), axis=0))[-dim:]

    parts = {entity: sides(*entity) for entity in gmsh.model.getEntities(dim)}
    if size is None:
        size = float(np.linalg.norm(sides(-1, -1))) / 20
        for entity, lengths in parts.items():
            if entity[1] in sized:
                continue
            corners = gmsh.model.getBoundary([entity], oriented=False, recursive=True)
            gmsh.model.mesh.setSize(corners, min(size, float(np.linalg.norm(lengths)) / 4))
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    # Without a floor, one tiny fillet would fill the part with cells.
    gmsh.option.setNumber("Mesh.MeshSizeMin", min(size / 20, *(max(each[0], size / 50) / 5 for each in parts.values())))
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", _CELLS_PER_CIRCLE)
    gmsh.option.setNumber("Mesh.LcIntegrationPrecision", 1e-4)  # of node spacing; Gmsh's 1e-9 doubles the time
