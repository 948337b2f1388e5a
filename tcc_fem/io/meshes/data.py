"""What the readers are asked for, and what they find."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tcc_fem.model.mesh import CurvedFacets
from tcc_fem.model.turning import Turning

MAX_CELLS = 200_000_000  # made here by meshing or refining, on one rank
WHOLE_FILE = ""  # among the sizes of parts, it stands for all that a file holds


@dataclass(frozen=True)
class PartSize:
    """The size of a part's cells, and of all cells within `zone_reach` of the box round it. All are in metres."""

    size: float | None = None
    zone_size: float | None = None
    zone_reach: float = 0.0


@dataclass(frozen=True)
class MeshOptions:
    """The `[mesh]` table of a case, for programs that have no case. Lengths are in metres.

    `parts` holds the sizes of the `[bodies]` tables, by name or pattern, and `turning` their rotations.
    """

    file: Path | None = None
    files: Mapping[str, Path] | None = None
    scale: float | None = None
    degree: int = 1
    size: float | None = None
    order: int | None = None
    parameters: Mapping[str, float] | None = None
    refine: int = 0
    axisymmetric: bool | None = None
    cells_per_circle: int | None = None
    parts: Mapping[str, PartSize] | None = None
    turning: Mapping[str, Turning | None] | None = None


@dataclass
class Block:
    """Cells of one shape, with nodes in the order of `shapes.SHAPES`, and the tag of each cell's body."""

    shape: str
    nodes: np.ndarray
    tags: np.ndarray


@dataclass
class RawMesh:
    """A mesh as its file has it: any mix of shapes and orders, in the file's own length unit.

    Attributes:
        faces: Arrays of corners for each face group. Quadrilaterals are in Basix order, so 0 faces 3.
        scale: Metres per unit of `points`, where the reader has settled it.
        stated_scale: Metres per unit by the file's own word, which a case may overrule.
        slab: Whether this is one rank's share. Only meshes that need no conversion are read so.
        shuffled: Whether the slab shows that the file's nodes are not in order, as `Share` supposed.
    """

    points: np.ndarray
    blocks: list[Block]
    bodies: dict[str, int]
    faces: dict[str, list[np.ndarray]] = field(default_factory=dict)
    face_numbers: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    scale: float | None = None
    slab: bool = False
    shuffled: bool = False
    axisymmetric: bool = False
    curved: CurvedFacets | None = None
    stated_scale: float | None = None


@dataclass(frozen=True)
class Share:
    """Which part of a file to read. Unless its nodes are known to be `shuffled`, a rank reads only its own labels."""

    rank: int = 0
    size: int = 1
    shuffled: bool = False

    def of(self, count: int) -> slice:
        """This rank's rows among `count`."""
        return slice(count * self.rank // self.size, count * (self.rank + 1) // self.size)


WHOLE = Share()
