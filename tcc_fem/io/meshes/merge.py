"""One mesh from one file for each body."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import Block, RawMesh
from tcc_fem.io.meshes.groups import listing
from tcc_fem.io.meshes.shapes import SHAPES
from tcc_fem.model.mesh import CurvedFacets


def merged(parts: Mapping[str, RawMesh], scale: float) -> RawMesh:
    """Bodies share no nodes. A face group keeps its name, unless two files have it: then it is "body.name"."""
    kinds = {name: (SHAPES[part.blocks[0].shape].dim, part.axisymmetric) for name, part in parts.items()}
    if len({dim for dim, _ in kinds.values()}) > 1:
        raise InputError(
            f"some are 2D and some 3D: {', '.join(f'{name} is {dim}D' for name, (dim, _) in kinds.items())}."
        )
    uses = Counter(name for part in parts.values() for name in part.faces)
    whole = RawMesh(np.empty(0), [], {}, scale=1.0, axisymmetric=any(part.axisymmetric for part in parts.values()))
    points = []
    offset = 0
    for tag, (body, part) in enumerate(parts.items(), start=1):
        whole.bodies[body] = tag
        points.append(np.pad(part.points, ((0, 0), (0, 3 - part.points.shape[1]))) * (part.scale or scale))
        whole.blocks += [Block(b.shape, b.nodes + offset, np.full(len(b.nodes), tag)) for b in part.blocks]
        for name, faces in part.faces.items():
            whole.faces[name if uses[name] == 1 else f"{body}.{name}"] = [each + offset for each in faces]
            if uses[name] == 1 and name in part.face_numbers:
                whole.face_numbers[name] = part.face_numbers[name]
        whole.warnings += [f"{body}: {warning}" for warning in part.warnings]
        if len(part.bodies) > 1:
            whole.warnings.append(f"The groups {listing(list(part.bodies))} of one file are all the body '{body}'.")
        offset += len(part.points)
    whole.points = np.concatenate(points)
    curved = [part.curved.scaled(part.scale or scale) for part in parts.values() if part.curved]
    whole.curved = CurvedFacets.joined(curved) if len(curved) == len(parts) else None
    # Numbers from different files collide, and a number must not lead to the wrong face.
    counts = Counter(whole.face_numbers.values())
    whole.face_numbers = {name: number for name, number in whole.face_numbers.items() if counts[number] == 1}
    return whole


def side_by_side(parts: Sequence[RawMesh]) -> RawMesh:
    """One mesh from parts whose groups differ in their names and their numbers."""
    whole = RawMesh(np.concatenate([part.points for part in parts]), [], {})
    offset = 0
    for part in parts:
        whole.blocks += [replace(block, nodes=block.nodes + offset) for block in part.blocks]
        whole.bodies |= part.bodies
        whole.faces |= {name: [each + offset for each in facets] for name, facets in part.faces.items()}
        whole.face_numbers |= part.face_numbers
        whole.warnings += part.warnings
        offset += len(part.points)
    whole.bodies = dict(sorted(whole.bodies.items(), key=lambda body: body[1]))
    whole.faces = {name: whole.faces[name] for name in sorted(whole.faces, key=whole.face_numbers.__getitem__)}
    curved = [part.curved for part in parts if part.curved]
    whole.curved = CurvedFacets.joined(curved) if len(curved) == len(parts) else None
    return whole
