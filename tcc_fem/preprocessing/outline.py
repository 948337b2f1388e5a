"""From what a mesh holds to what `init` suggests for its case."""

import os
import re
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.core import kernels
from tcc_fem.io.formatting import format_value
from tcc_fem.io.meshes import file_type
from tcc_fem.io.meshes.plain_text import as_utf8
from tcc_fem.io.starter.case_text import Joint, Outline
from tcc_fem.io.units import parse_quantity
from tcc_fem.model.mesh import is_geometry
from tcc_fem.preprocessing.inventory import Inventory
from tcc_fem.preprocessing.likeness import Shape, like_parts, shapes_of
from tcc_fem.preprocessing.mesh_advice import advise, find_bolts, parts_bend
from tcc_fem.preprocessing.mesh_files import body_files, is_step
from tcc_fem.report.inventory import ModelUnits
from tcc_fem.solver.domain.domain import Touch

_NEAR = 1e-7  # of the model's size: closer than a `select` needs
_OWN_SIZES = re.compile(rb"MeshSize|Characteristic|Transfinite|Field|Layers|Include|Merge|\bMesh\s+\d|\bPoint\s*\(")

type Ends = dict[str, tuple[str, dict[str, str] | None]]  # each boundary's body, and its `select` if it has one


def outline_of(inventory: Inventory, paths: Sequence[Path], options: Mapping[str, Any], case: Path) -> Outline:
    """`options` are keys for the [mesh] table, and `case` is where the case will be."""
    summary = inventory.summary
    units = ModelUnits(summary)
    types = {file_type(path) for path in paths}

    def size(value: float, dimension: int) -> str:
        return f"{format_value(value * units.factor(dimension), 4)} {units.unit(dimension)}"

    def place(bounds: np.ndarray) -> str:
        return ", ".join(f"{axis} {span}" for axis, span in zip("xyz", units.spans(bounds), strict=False))

    # The numbers of a CAD model's faces change whenever it is exported, and their places do not.
    ends = {} if types & {".step", ".stp", ".brep"} else _farthest_groups(inventory)
    ends = ends or _flat_ends(inventory)
    shapes = shapes_of(inventory.survey)
    tables = like_parts(shapes)
    bolts = find_bolts(inventory.survey, shapes)
    settings, sizes = _mesh_settings(inventory, paths, options, shapes)

    def body_note(names: list[str]) -> str:
        body = summary["bodies"][names[0]]
        if len(names) > 1:
            return f"{len(names)} parts of {size(body['volume'], 3)}"
        return f"{size(body['volume'], 3)}; {place(body['bounds'])}"

    def joint(between: tuple[str, str], touches: list[Touch]) -> Joint:
        pairs = list(dict.fromkeys(touch.between for touch in touches))  # part of a joint may share its nodes
        area = size(sum(touch.area for touch in touches), 2)
        is_bolted = any(_is_clamped(inventory, pair, bolts) for pair in pairs)
        shares_nodes = any(touch.shares_nodes for touch in touches)
        if len(pairs) == 1:
            return Joint(pairs[0], area, shares_nodes, is_bolted)
        return Joint(between, f"{len(pairs)} pairs, {area} in all", shares_nodes, is_bolted)

    axisymmetric = {"axisymmetric": True} if summary["mesh"]["axisymmetric"] else {}
    return Outline(
        title=case.stem,
        mesh={**_file_keys(paths, case.parent), **options, **axisymmetric, **settings},
        mesh_hints=_mesh_hints(inventory, paths, {**options, **settings}),
        bodies={table: body_note(names) for table, names in tables.items()},
        faces={
            name: f"{size(face['area'], 2)}; {place(face['bounds'])}"
            for name, face in summary["faces"].items()
            if face["facets"]
        },
        joints=[joint(between, touches) for between, touches in _like_pairs(inventory, tables).items()],
        ends={name: select for name, (_, select) in ends.items()},
        loose=_out_of_reach(inventory, [body for body, _ in ends.values()]),
        sizes={table: sizes[names[0]] for table, names in tables.items() if names[0] in sizes},
        bolts=[table for table, names in tables.items() if names[0] in bolts],
        first_body=next(iter(shapes)),
    )


def _like_pairs(inventory: Inventory, tables: Mapping[str, list[str]]) -> dict[tuple[str, str], list[Touch]]:
    """The touches between each two of the bodies' tables."""
    table_of = {name: table for table, names in tables.items() for name in names}
    touches: dict[tuple[str, str], list[Touch]] = {}
    for touch in inventory.survey.touching:
        first, second = (table_of[side] for side in touch.between)
        touches.setdefault((second, first) if (second, first) in touches else (first, second), []).append(touch)
    return touches


def _is_clamped(inventory: Inventory, pair: tuple[str, str], bolts: Sequence[str]) -> bool:
    """Whether a bolt reaches into the boxes of two bodies that are both far larger than it, as no washer or nut is."""
    bodies = inventory.survey.bodies

    def passes(bolt: str, name: str) -> bool:
        low, high = bodies[name].bounds
        meets = (bodies[bolt].bounds[0] < high).all() and (bodies[bolt].bounds[1] > low).all()
        return bool(meets) and bodies[name].volume > 3 * bodies[bolt].volume

    return any(all(passes(bolt, name) for name in pair) for bolt in bolts)


def _mesh_settings(
    inventory: Inventory, paths: Sequence[Path], options: Mapping[str, Any], shapes: Mapping[str, Shape]
) -> tuple[dict[str, Any], dict[str, dict[str, Any]]]:
    """The keys to add to [mesh], and those for the cells of each body."""
    survey = inventory.survey
    if not all(map(is_geometry, paths)):
        is_quadratic = inventory.summary["mesh"]["order"] == 2
        return {"degree": 2} if is_quadratic or parts_bend(shapes) or find_bolts(survey, shapes) else {}, {}
    # A size in metres would be far too large once the user has given the unit that is missing.
    is_scaled = "unit" in options or all(map(is_step, paths))
    if not is_scaled or any(map(_sets_its_own_sizes, paths)):
        return {"degree": 2}, {}
    units = ModelUnits(inventory.summary)

    def length(metres: float) -> str:
        return f"{float(f'{metres / units.metres:.2g}'):g} {units.name}"

    given = parse_quantity(options["size"], "length") if "size" in options else None
    advice = advise(survey, shapes, given)
    sizes: dict[str, dict[str, Any]] = {name: {"size": length(size)} for name, size in advice.sizes.items()}
    for name, (size, reach) in advice.zones.items():
        sizes[name] = {"zone": {"size": length(size), "reach": length(reach)}}
    largest = options.get("size") or length(advice.size)
    return {"degree": 2, "size": largest, "cells_per_circle": advice.cells_per_circle}, sizes


def _sets_its_own_sizes(path: Path) -> bool:
    """Whether the file is a script whose author has chosen its cells, or one that names no parts."""
    if file_type(path) != ".geo":
        return False
    script = as_utf8(path.read_bytes())
    return bool(_OWN_SIZES.search(script)) or b"Physical" not in script


def _file_keys(paths: Sequence[Path], folder: Path) -> dict[str, Any]:
    def name(path: Path) -> str:
        whole = path.parent.resolve() / path.name
        relative = Path(os.path.relpath(whole, folder.resolve()))
        return (whole if relative.parts.count("..") > 2 else relative).as_posix()

    if len(paths) == 1:
        return {"file": name(paths[0])}
    return {"files": {body: name(path) for body, path in body_files(paths).items()}}


def _mesh_hints(inventory: Inventory, paths: Sequence[Path], options: Mapping[str, Any]) -> list[str]:
    units = ModelUnits(inventory.summary)
    hints = []
    if "unit" not in options and not all(map(is_step, paths)):
        hints.append(f'# unit = "mm"   # with none, the mesh is {inventory.size:.4g} m across')
    if "size" not in options and any(file_type(path) in (".geo", ".step", ".stp", ".brep") for path in paths):
        hints.append(f'# size = "{inventory.size / 40 / units.metres:.2g} {units.name}"   # of the largest cells')
    if units.is_plane:
        hints.append(
            "# axisymmetric = true   # x is the radius and y the axis; without it, results are per metre of depth"
        )
    if "degree" not in options:
        hints.append("degree = 1   # or 2, which is more accurate and slower")
    return [*hints, "# `tcc-fem refine` finds the error of these settings."]


def _farthest_groups(inventory: Inventory) -> Ends:
    """The two face groups farthest apart, of those that lie on one body, off the axis and not against another body."""
    summary = inventory.summary
    centres = {
        name: face["bounds"].mean(axis=0)
        for name, face in summary["faces"].items()
        if len(face["bodies"]) == 1 and face["area"] > 0 and not _may_be_buried(inventory, face)
    }
    pairs = combinations(centres, 2)
    names = max(pairs, key=lambda pair: np.linalg.norm(centres[pair[0]] - centres[pair[1]]), default=centres)
    return {name: (summary["faces"][name]["bodies"][0], None) for name in names}


def _may_be_buried(inventory: Inventory, face: Mapping[str, Any]) -> bool:
    """Whether the face is no larger than its body's joint with another, and lies within the box of that other."""
    body = face["bodies"][0]
    slack = 1e-3 * inventory.size
    for touch in inventory.survey.touching:
        if body in touch.between and face["area"] < 1.02 * touch.area:
            other = touch.between[1] if touch.between[0] == body else touch.between[0]
            low, high = inventory.survey.bodies[other].bounds
            if ((face["bounds"] > low - slack) & (face["bounds"] < high + slack)).all():
                return True
    return False


def _flat_ends(inventory: Inventory) -> Ends:
    """The flat faces at the two ends of the model, along the axis on which its bodies are most spread out."""
    domain = inventory.survey.domain
    units = ModelUnits(inventory.summary)
    near = _NEAR * inventory.size
    boxes = np.array([body.bounds for body in inventory.survey.bodies.values()])
    spreads = np.ptp(boxes.mean(axis=1), axis=0) + 1e-3 * np.ptp(boxes, axis=(0, 1))
    best: Ends = {}
    for axis in [1] if domain.axisymmetric else np.argsort(-spreads, kind="stable").tolist():
        ends: Ends = {}
        for side, (word, position) in enumerate((("min", boxes[:, 0, axis].min()), ("max", boxes[:, 1, axis].max()))):
            for body, box in zip(inventory.survey.bodies, boxes, strict=True):
                corners = domain.free_face(body).corners[..., axis] if abs(box[side, axis] - position) < near else None
                if corners is not None and (np.abs(corners - position) < near).all(axis=1).any():
                    digits = -int(np.floor(np.log10(near / units.metres)))
                    at = f"{round(position / units.metres, digits) + 0.0:.15g} {units.name}"
                    ends[f"{'xyz'[axis]}_{word}"] = body, {"body": body, "xyz"[axis]: at}
                    break
        best = max(best, ends, key=len)
    return best


def _out_of_reach(inventory: Inventory, held: Sequence[str]) -> list[str]:
    """The first body of each group of touching bodies that has none of `held`."""
    names = list(inventory.survey.bodies)
    links = np.array([[names.index(side) for side in touch.between] for touch in inventory.survey.touching], np.int32)
    _, groups = kernels.components(links.reshape(-1, 2), len(names))
    reached = {groups[names.index(body)] for body in held}
    return [names[first] for first in np.unique(groups, return_index=True)[1] if groups[first] not in reached]
