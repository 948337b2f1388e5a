"""Pictures and sections, against fields and shapes whose every pixel is known in closed form."""

import base64
import io
import re
import xml.etree.ElementTree as ET

import grids
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.image import imread

from tcc_fem.io.results import Piece
from tcc_fem.io.results.shared_file import OneRank
from tcc_fem.report import Field, body_picture, colours, field_pictures
from tcc_fem.report.crossings import Crossing, profile
from tcc_fem.report.raster import render
from tcc_fem.report.simplices import Simplices, bodies_of, cut, values_of
from tcc_fem.report.views import FRONT, View

TEMPERATURE = Field("temperature", "Temperature", "K")
SLOPES = np.array([10.0, 3.0, -2.0])


def piece_of(grid, jump=0.0):
    values = 300 + grid.points @ SLOPES[: grid.points.shape[1]]
    values[np.unique(grid.cells[grid.tags == 2])] += jump
    return Piece(grid.cell, grid.order, grid.points, grid.cells, {"temperature": values}, {"body": grid.tags})


def rendered(piece, axes, room=(40, 40)):
    triangles = Simplices.of(piece)
    view = View.of(triangles.points, axes, room, OneRank())
    return render(triangles, values_of(piece, ["temperature"]), bodies_of(piece), view, OneRank())


def texts(figure):
    return [element.text for element in ET.fromstring(figure.svg).iter() if element.text]


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.sampled_from(grids.CELLS[:2]), st.integers(1, 2), st.sampled_from([1, 3, 16, 160]), st.integers(0, 2))
def test_every_pixel_shows_the_linear_field_at_its_centre(cell, order, count, shake):
    grid = grids.box(cell, [0, 0], [1, 1], count, order=order).shaken(0.05 * shake / count)
    (image,) = rendered(piece_of(grid), np.eye(3)).values
    centres = (np.arange(80) + 0.5) / 80
    np.testing.assert_allclose(image, 300 + 10 * centres + 3 * centres[::-1, None], atol=1e-8)


@pytest.mark.parametrize("order", [1, -1])
def test_the_nearer_of_two_crossing_planes_is_seen(order):
    x, y = np.array([0, 1, 0, 1.0]), np.array([0, 0, 1, 1.0])
    points = np.vstack([np.column_stack([x, y, x]), np.column_stack([x, y, 1 - x])])
    cells, tags = np.arange(8).reshape(2, 4)[::order], np.array([1, 2])[::order]
    raster = rendered(
        Piece("quadrilateral", 1, points, cells, {"temperature": points[:, 2]}, {"body": tags}), np.eye(3)
    )
    assert (raster.body[:, :40] == 2).all() and (raster.body[:, 40:] == 1).all()


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("cell", grids.CELLS[2:])
def test_the_section_of_a_cube_square_to_its_diagonal_is_the_regular_hexagon(cell, order):
    cube = piece_of(grids.box(cell, [0, 0, 0], [1, 1, 1], 3, order=order))
    section = cut(cube, np.full(3, 0.5), np.ones(3) / 3**0.5, ["temperature"])
    assert np.linalg.norm(Simplices.of(section).normals(), axis=1).sum() == pytest.approx(3 * 3**0.5 / 4)
    np.testing.assert_allclose(section.point_data["temperature"], 300 + section.points @ SLOPES)


def test_a_cube_seen_from_a_corner_covers_its_shadow():
    grid = grids.box("tetrahedron", [0, 0, 0], [1, 1, 1], 2)
    faces = grid.cells[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3)
    raster = rendered(Piece("triangle", 1, grid.points, faces, piece_of(grid).point_data), FRONT, (200, 200))
    frame = np.prod(np.ptp(grid.points @ FRONT[:2].T, axis=0))
    assert (raster.body >= 0).mean() * frame == pytest.approx(np.abs(FRONT[2]).sum(), rel=2e-3)
    assert len(np.unique(raster.light[raster.body >= 0].round(3))) == 3


def test_the_colours_of_a_picture_are_those_of_its_bar():
    piece = piece_of(grids.box("triangle", [0, 0], [1, 1], 4))
    piece.point_data["temperature"][:] = 300 + 100 * piece.points[:, 1]
    (figure,) = field_pictures(piece, [TEMPERATURE])
    image = imread(io.BytesIO(base64.b64decode(re.search('base64,([^"]+)', figure.svg)[1])))
    bar = re.findall(r'width="14" height="[\d.]+" fill="(#\w+)"', figure.svg)
    rows = ((1 - (np.arange(len(bar)) + 0.5) / len(bar)) * len(image)).astype(int)
    assert [colours.code(255 * image[row, 50, :3]) for row in rows] == bar
    assert {"300", "400"} <= set(texts(figure)) and figure.caption == "From 300 to 400 K."


@pytest.mark.parametrize("cell", grids.CELLS)
def test_the_profile_gives_the_jump(cell):
    piece = piece_of(grids.stack(cell, [2, 3]), jump=7.25)
    line = Crossing(np.array([1, 0.4, 0.3 * (cell in grids.CELLS[2:])]), np.eye(3)[0], np.eye(3)[2])
    section = cut(piece, line.point, line.plane, ["temperature"]) if cell in grids.CELLS[2:] else piece
    figure = profile(section, line, TEMPERATURE, {"left": 1, "right": 2}, OneRank())
    assert [text for text in texts(figure) if text.endswith(" K")] == ["7.25 K"]


@pytest.mark.parametrize("values", [300.0, 0.0, 1e-300, -1e200, np.nan, [np.nan, 1, 2, np.inf]])
def test_uniform_extreme_and_missing_values_can_be_drawn(values):
    piece = piece_of(grids.box("triangle", [0, 0], [1, 1], 1))
    piece.point_data["temperature"][:] = values
    figures = field_pictures(piece, [TEMPERATURE], room=(20, 20))
    assert len(figures) == np.isfinite(values).any()
    assert not any(re.search(r"\b(nan|inf)\b", re.sub('base64,[^"]+', "", figure.svg)) for figure in figures)


def test_a_slender_body_is_stretched_and_says_so():
    figure = body_picture(piece_of(grids.box("quadrilateral", [0, 0], [1, 1e-4], 2)), {"foil": 1})
    assert figure.caption == "Not to scale." and "foil" in texts(figure)
