"""Physical groups that name the numbers from before a move. The expected places are those of the move's own formula."""

import numpy as np
import pytest

from tcc_fem.io.meshes import MeshOptions
from tcc_fem.io.meshes.geometry import geo
from tcc_fem.io.meshes.geometry.geo_moves import without_moves

HEAD = 'SetFactory("OpenCASCADE");\nMesh.MeshSizeMin = 2;\n'
SQUARES = "Rectangle(1) = {0, 0, 0, 1, 1};\nRectangle(2) = {1, 0, 0, 1, 1};\n"
SHAPES = {
    "squares": (2, 8, SQUARES),
    "lines out of order": (
        2,
        8,
        "Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};\n"
        "Line(3) = {1, 2}; Line(1) = {3, 2}; Line(4) = {3, 4}; Line(2) = {1, 4};\n"
        "Curve Loop(1) = {4, -2, 3, -1}; Plane Surface(1) = {1};\nRectangle(2) = {1, 0, 0, 1, 1};\n",
    ),
    "boxes": (3, 12, "Box(1) = {0, 0, 0, 1, 1, 1};\nBox(2) = {1, 0, 0, 1, 1, 1};\n"),
}
MOVES = {
    "Rotate {{0, 0, 1}, {0, 0, 0}, Pi / 2}": lambda x, y, z: (-y, x, z),
    "Translate {1, 2, 0}": lambda x, y, z: (x + 1, y + 2, z),
    "Dilate {{0, 0, 0}, {2, 3, 1}}": lambda x, y, z: (2 * x, 3 * y, z),
    "Symmetry {1, 0, 0, 0}": lambda x, y, z: (-x, y, z),
    "Affine {0, 1, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0}": lambda x, y, z: (y, x, z),
}
SHIFT = "Translate {0, 1, 0} { Surface{1, 2}; }\n"


def read(tmp_path, script):
    path = tmp_path / "moved.geo"
    path.write_text(HEAD + script)
    return geo.read(path, MeshOptions())


def middles(raw):
    """The middle of the box round each face group."""
    points = {name: raw.points[np.concatenate(corners).ravel()] for name, corners in raw.faces.items()}
    return {name: (each.min(axis=0) + each.max(axis=0)) / 2 for name, each in points.items()}


@pytest.mark.parametrize("move", MOVES)
@pytest.mark.parametrize("shape", SHAPES)
def test_groups_follow_a_move(tmp_path, shape, move):
    dim, count, drawing = SHAPES[shape]
    face, body = ("Curve", "Surface", "Volume")[dim - 2 : dim]
    groups = f'Physical {body}("all") = {{1, 2}};\n'
    groups += "".join(f'Physical {face}("face{number}") = {{{number}}};\n' for number in range(1, count + 1))
    before = middles(read(tmp_path, drawing + groups))
    raw = read(tmp_path, f"{drawing}{move} {{ {body}{{1, 2}}; }}\n{groups}")
    assert "made to follow" in raw.warnings[0]
    after = middles(raw)
    assert len(after) == count
    for name, middle in before.items():
        assert after[name] == pytest.approx(np.array(MOVES[move](*middle)), abs=1e-9)


def test_groups_before_the_move_and_groups_that_are_looked_up(tmp_path):
    raw = read(
        tmp_path,
        f'{SQUARES}Physical Surface("all") = {{1, 2}};\nPhysical Curve("left") = {{4}};\n{SHIFT}'
        'Physical Curve("low") = Curve In BoundingBox {-0.1, 0.9, -0.1, 1.1, 1.1, 0.1};\n',
    )
    assert middles(raw) == {"left": pytest.approx([0, 1.5, 0]), "low": pytest.approx([0.5, 1, 0])}


@pytest.mark.parametrize(
    "rest",
    [
        SHIFT + 'Physical Curve("new") = {14};\n',
        SHIFT + 'Physical Curve("never") = {99};\n',
        SHIFT + "Rectangle(3) = {1.4, 1.4, 0, 0.2, 0.2};\n"
        "BooleanDifference { Surface{2}; Delete; } { Surface{3}; Delete; }\n",
        SHIFT + 'Rectangle(3) = {5, 0, 0, 1, 1};\nPhysical Curve("either") = {10};\n',
    ],
)
def test_a_group_in_doubt_stays_lost(tmp_path, rest):
    raw = read(tmp_path, f'{SQUARES}{rest}Physical Surface("all") = {{1, 2}};\nPhysical Curve("left") = {{4}};\n')
    assert "curve 4, which Gmsh does not have" in raw.warnings[-1]
    assert "left" not in middles(raw)


def test_only_moves_in_place_are_left_out():
    copy = "a = 1; Translate {1, 0, 0} { Duplicata { Surface{1}; } }\n"
    periodic = "Periodic Curve {2} = {4} Translate {1, 0, 0};\n"
    assert without_moves(copy + periodic) is None
    assert without_moves(copy + SHIFT + periodic).split() == (copy + periodic).split()
    assert without_moves(f"For i In {{1:2}}\nCoherence;\n{SHIFT}EndFor\n") is None
