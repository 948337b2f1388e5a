"""From what a mesh holds to what `init` suggests for its case."""

import os
from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.cli import bare_mesh
from tcc_fem.cli.inventory import Inventory
from tcc_fem.core import kernels
from tcc_fem.io.formatting import format_value
from tcc_fem.io.meshes import file_type
from tcc_fem.io.starter.case_text import Joint, Outline
from tcc_fem.solver.domain.domain import Touch

_NEAR = 1e-7  # of the model's size: closer than a `select` needs

type Ends = dict[str, tuple[str, dict[str, str] | None]]  # each boundary's body, and its `select` if it has one


def outline_of(found: Inventory, paths: Sequence[Path], options: Mapping[str, Any], case: Path) -> Outline:
    """`options` are keys for the [mesh] table, and `case` is where the case will be."""
    document = found.document
    types = {file_type(path) for path in paths}

    def size(value: float, dimension: int) -> str:
        return f"{format_value(found.measured(value, dimension), 4)} {found.unit_of(dimension)}"

    def place(bounds: np.ndarray) -> str:
        return ", ".join(f"{axis} {span}" for axis, span in zip("xyz", found.spans(bounds), strict=False))

    # The numbers of a CAD model's faces change whenever it is exported, and their places do not.
    ends = {} if types & {".step", ".stp", ".brep"} else _farthest_groups(found)
    ends = ends or _flat_ends(found)
    touches: dict[tuple[str, str], list[Touch]] = {}
    for touch in found.survey.touching:  # two bodies may share nodes in one place and not in another
        touches.setdefault(touch.between, []).append(touch)
    axisymmetric = {"axisymmetric": True} if document["mesh"]["axisymmetric"] else {}
    return Outline(
        title=case.stem,
        mesh={**_file_keys(paths, case.parent), **options, **axisymmetric},
        mesh_hints=_mesh_hints(found, paths, options),
        bodies={name: f"{size(b['volume'], 3)}; {place(b['bounds'])}" for name, b in document["bodies"].items()},
        faces={
            name: f"{size(face['area'], 2)}; {place(face['bounds'])}"
            for name, face in document["faces"].items()
            if face["facets"]
        },
        joints=[
            Joint(pair, size(sum(t.area for t in each), 2), any(t.shares_nodes for t in each))
            for pair, each in touches.items()
        ],
        ends={name: select for name, (_, select) in ends.items()},
        loose=_out_of_reach(found, [body for body, _ in ends.values()]),
    )


def _file_keys(paths: Sequence[Path], folder: Path) -> dict[str, Any]:
    def name(path: Path) -> str:
        whole = path.parent.resolve() / path.name
        relative = Path(os.path.relpath(whole, folder.resolve()))
        return (whole if relative.parts.count("..") > 2 else relative).as_posix()

    if len(paths) == 1:
        return {"file": name(paths[0])}
    return {"files": {body: name(path) for body, path in bare_mesh.body_files(paths).items()}}


def _mesh_hints(found: Inventory, paths: Sequence[Path], options: Mapping[str, Any]) -> list[str]:
    hints = []
    if "unit" not in options and not all(map(bare_mesh.is_step, paths)):
        hints.append(f'# unit = "mm"   # with none, the mesh is in metres, and so {found.size:.4g} m across')
    if "size" not in options and any(file_type(path) in (".geo", ".step", ".stp", ".brep") for path in paths):
        hints.append(f'# size = "{found.size / 40 / found.unit[1]:.2g} {found.unit[0]}"   # of the largest cells')
    if found.is_plane:
        hints.append(
            "# axisymmetric = true   # x is the radius and y the axis; without it, results are per metre of depth"
        )
    return [*hints, "degree = 1   # or 2, which is more accurate and slower"]


def _farthest_groups(found: Inventory) -> Ends:
    """The two face groups farthest apart, of those that lie on one body, off the axis and not against another body."""
    document = found.document
    centres = {
        name: face["bounds"].mean(axis=0)
        for name, face in document["faces"].items()
        if len(face["bodies"]) == 1 and face["area"] > 0 and not _may_be_buried(found, face)
    }
    pairs = combinations(centres, 2)
    names = max(pairs, key=lambda pair: np.linalg.norm(centres[pair[0]] - centres[pair[1]]), default=centres)
    return {name: (document["faces"][name]["bodies"][0], None) for name in names}


def _may_be_buried(found: Inventory, face: Mapping[str, Any]) -> bool:
    """Whether the face is no larger than its body's joint with another, and lies within the box of that other."""
    body = face["bodies"][0]
    slack = 1e-3 * found.size
    for touch in found.survey.touching:
        if body in touch.between and face["area"] < 1.02 * touch.area:
            low, high = found.survey.bodies[touch.between[touch.between[0] == body]].bounds
            if ((face["bounds"] > low - slack) & (face["bounds"] < high + slack)).all():
                return True
    return False


def _flat_ends(found: Inventory) -> Ends:
    """The flat faces at the two ends of the model, along the axis on which its bodies are most spread out."""
    domain = found.survey.domain
    near = _NEAR * found.size
    boxes = np.array([body.bounds for body in found.survey.bodies.values()])
    spreads = np.ptp(boxes.mean(axis=1), axis=0) + 1e-3 * np.ptp(boxes, axis=(0, 1))
    best: Ends = {}
    for axis in [1] if domain.axisymmetric else np.argsort(-spreads, kind="stable").tolist():
        ends: Ends = {}
        for side, (word, position) in enumerate((("min", boxes[:, 0, axis].min()), ("max", boxes[:, 1, axis].max()))):
            for body, box in zip(found.survey.bodies, boxes, strict=True):
                corners = domain.free_face(body).corners[..., axis] if abs(box[side, axis] - position) < near else None
                if corners is not None and (np.abs(corners - position) < near).all(axis=1).any():
                    digits = -int(np.floor(np.log10(near / found.unit[1])))
                    at = f"{round(position / found.unit[1], digits) + 0.0:.15g} {found.unit[0]}"
                    ends[f"{'xyz'[axis]}_{word}"] = body, {"body": body, "xyz"[axis]: at}
                    break
        best = max(best, ends, key=len)
    return best


def _out_of_reach(found: Inventory, held: Sequence[str]) -> list[str]:
    """The first body of each group of touching bodies that has none of `held`."""
    names = list(found.survey.bodies)
    links = np.array([[names.index(side) for side in touch.between] for touch in found.survey.touching], np.int32)
    _, groups = kernels.components(links.reshape(-1, 2), len(names))
    reached = {groups[names.index(body)] for body in held}
    return [names[first] for first in np.unique(groups, return_index=True)[1] if groups[first] not in reached]
