"""Computed pressure at one temperature, against closed forms. `test_ranks.py` runs this file on several ranks."""

import meshio
import numpy as np
import pytest
from assemblies import ALLOY, COMM, HARD, ROUGH, SIDE, STEEL, analysis, at_points, blocks, case, ring, sphere_on_a_flat
from grids import box
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem import Case, InputError, Joint, solve
from tcc_fem.core.parallel.errors import on_root
from tcc_fem.core.pressing.layer import Rough

ROUGH_LAYER = Rough(Joint(**ROUGH, materials=STEEL).compliance())
LAWS = pytest.mark.parametrize("law", [HARD, ROUGH], ids=["hard", "rough"])


@LAWS
@pytest.mark.parametrize(
    ("cell", "degree", "axisymmetric"),
    [
        ("triangle", 1, False),
        ("quadrilateral", 2, True),
        ("tetrahedron", 1, False),
        ("tetrahedron", 2, False),
        ("hexahedron", 1, False),
    ],
)
def test_stacked_blocks_have_uniform_pressure(cell, degree, axisymmetric, law):
    run = analysis(*blocks(cell, law, degree=degree, axisymmetric=axisymmetric, upper=ALLOY))
    summary = run.run().summary
    joint = summary["interfaces"]["joint"]
    assert at_points(run)["pressure"] == pytest.approx(2e6, rel=1e-6)
    assert joint["contact_force"] == pytest.approx(2e6 * joint["area"], rel=1e-6)
    assert joint["force_on_side_1"][-1] == pytest.approx(-2e6 * joint["area"], rel=1e-6)
    assert joint["closed_area"] == pytest.approx(joint["area"], rel=1e-12)
    assert summary["mechanics"]["reactions"]["bottom"][-1] == pytest.approx(2e6 * joint["area"], rel=1e-6)


def test_stacked_cells_leave_a_third_rank_empty():
    run = analysis(*blocks("hexahedron", ROUGH, counts=(1, 1)))
    run.run()
    assert at_points(run)["pressure"] == pytest.approx(2e6, rel=1e-6)


@LAWS
def test_multigrid_gives_the_same_uniform_pressure(law):
    run = analysis(*blocks("hexahedron", law, counts=(9, 11), upper=ALLOY), solver__method="iterative")
    assert run.run().summary["mechanics"]["linear_iterations"] < 400
    assert at_points(run)["pressure"] == pytest.approx(2e6, rel=1e-6)


@pytest.mark.parametrize("load", [1.0, 1e3, 1e9])
def test_rough_faces_carry_any_load(load):
    run = analysis(*blocks("triangle", ROUGH), boundaries__top__normal_pressure=load)
    run.run()
    assert at_points(run)["pressure"] == pytest.approx(load, rel=1e-6)


@pytest.mark.parametrize(("plane", "across", "strain"), [("strain", 0.3, 1 - 0.3**2), ("stress", 0.0, 1.0)])
def test_stress_and_displacement_follow_hookes_law(plane, across, strain):
    run = analysis(*blocks("triangle"), mechanics__plane=plane)
    run.run()
    mechanics, heights = run._model.mechanics, run.domain.points[:, 1]
    assert mechanics.point_data()["displacement"][:, 1] == pytest.approx(-1e-5 * strain * heights, abs=1e-14)
    assert np.abs(mechanics.cell_data()["stress"] + 2e6 * np.array([0, 1, across, 0, 0, 0])).max(initial=0) < 1


@pytest.mark.parametrize(("key", "value", "squeeze"), [("interference", 3e-6, 8e-6), ("clearance", 3e-6, 2e-6)])
def test_fixed_displacement_closes_a_clearance(key, value, squeeze):
    top = {"select": {"y": 2 * SIDE}, "temperature": "300 K", "displacement": {"y": -5e-6}}
    run = analysis(*blocks("triangle", HARD | {key: value}), boundaries__top=top, mechanics__plane="stress")
    run.run()
    assert at_points(run)["pressure"] == pytest.approx(200e9 * squeeze / (2 * SIDE), rel=1e-6)


def test_faces_that_stay_apart_show_their_gap():
    top = {"select": {"y": 2 * SIDE}, "temperature": "400 K", "displacement": {"y": 5e-5}}
    run = analysis(*blocks("triangle"), boundaries__top=top, mechanics__plane="stress")
    summary = run.run().summary
    assert at_points(run)["gap"] == pytest.approx(5e-5 - 1.6e-5 * 100 * SIDE, rel=1e-6)
    assert summary["interfaces"]["joint"]["closed_area"] == summary["interfaces"]["joint"]["heat_into"][0] == 0
    assert any("apart everywhere" in warning for warning in summary["warnings"])


@LAWS
def test_an_eccentric_load_lifts_one_edge_and_is_balanced(law):
    data, grid = blocks("tetrahedron", law, counts=(5, 8))
    data["boundaries"]["corner"] = {"select": {"z": 2 * SIDE, "x": [0, SIDE / 4]}, "force": [0, 0, -300]}
    run = analysis(data, grid, boundaries__top__normal_pressure=None)
    joint, found = run.run().summary["interfaces"]["joint"], at_points(run)
    assert joint["contact_force"] == pytest.approx(300, rel=1e-6)
    assert (found["areas"] * found["pressure"]) @ found["points"][:, :2] == pytest.approx([300 * SIDE / 8, 150 * SIDE])
    assert found["pressure"].min() >= 0 and (found["pressure"] * found["gap"]).max() == 0
    assert found["gap"][found["points"][:, 0].argmax()] > 0


@pytest.mark.parametrize(
    "law", [HARD, ROUGH | {"surfaces": [{"roughness": 1e-10, "slope": 0.1}] * 2}], ids=["hard", "rough"]
)
def test_sphere_on_a_flat_is_hertzian(law):
    """Johnson, Contact Mechanics, section 4.2: a³ = 3FR/4E′ and p₀ = 3F/2πa²."""
    radius, force = 0.1, 300.0
    a = (3 * force * radius / (4 * 100e9 / (1 - 0.3**2))) ** (1 / 3)
    grid = sphere_on_a_flat(radius, layers=12)
    boundaries = {
        "bottom": {"select": {"y": -SIDE}, "temperature": "300 K", "displacement": {"y": 0}},
        "top": {"select": {"y": SIDE}, "force": [0, -force]},
    }
    run = analysis(case(law, boundaries, degree=2, axisymmetric=True), grid)
    joint, found = run.run().summary["interfaces"]["joint"], at_points(run)
    assert joint["contact_force"] == pytest.approx(force, rel=1e-6)
    assert joint["max_pressure"] == pytest.approx(3 * force / (2 * np.pi * a**2), rel=0.02)
    # The closed area ends at a node, so the radius is also taken from the second moment, which is 2Fa²/5.
    moment = (found["areas"] * found["pressure"]) @ found["points"][:, 0] ** 2
    assert np.sqrt(2.5 * moment / force) == pytest.approx(a, rel=0.02)
    assert np.sqrt(joint["closed_area"] / np.pi) == pytest.approx(a, rel=0.02)


def lame(interference, bore=0.01, fit=0.02, rim=0.04):
    """The pressure between two thin steel rings (Timoshenko and Goodier, section 28)."""
    return (
        interference * 200e9 / fit / ((rim**2 + fit**2) / (rim**2 - fit**2) + (fit**2 + bore**2) / (fit**2 - bore**2))
    )


@pytest.mark.parametrize(("cell", "counts"), [("triangle", (96, 70)), ("hexahedron", (60, 47))])
def test_faceting_makes_no_ripple_in_a_free_shrink_fit(cell, counts):
    """The facets gape by twice the interference or more, and nothing holds either ring."""
    layers = [1] * (cell == "hexahedron")
    grid = ring(cell, (0.01, 0.02), [8, counts[0], *layers], 1) + ring(
        cell, (0.02, 0.04), [10, counts[1], *layers], 2, turn=0.1
    )
    data = case(HARD | {"interference": 1e-5}, {"bore": {"select": {"radius": 0.01}, "temperature": "300 K"}})
    data["materials"] = dict.fromkeys(data["materials"], STEEL | {"poisson_ratio": 0})
    run = analysis(data, grid)
    assert not run.run().summary["warnings"]
    assert at_points(run)["pressure"] == pytest.approx(lame(1e-5), rel=0.02)


@pytest.mark.parametrize(("counts", "order"), [((96, 96), 1), ((192, 140), 1), ((48, 35), 2)])
def test_an_interference_drawn_in_the_mesh_is_found(counts, order):
    shaft = ring("triangle", (0.01, 0.02 + 2e-5), [10, counts[0]], 1, order)
    grid = shaft + ring("triangle", (0.02, 0.04), [14, counts[1]], 2, order)
    data = case(HARD, {"bore": {"select": {"radius": 0.01}, "temperature": "300 K"}}, degree=order)
    run = analysis(data, grid, mechanics__plane="stress")
    run.run()
    assert at_points(run)["pressure"] == pytest.approx(lame(2e-5), rel=0.02)


@pytest.mark.parametrize("refine", [1, 2, 3])
def test_a_refined_polygon_still_stands_for_a_circle(refine, tmp_path):
    grid = ring("triangle", (0.01, 0.02), [2, 60], 1) + ring("triangle", (0.02, 0.04), [3, 47], 2, turn=0.1)
    file = COMM.bcast(tmp_path) / "rings.vtu"
    cells = [("triangle", grid.cells)]
    on_root(
        COMM, lambda: meshio.Mesh(np.pad(grid.points, [(0, 0), (0, 1)]), cells, {}, {"body": [grid.tags]}).write(file)
    )
    data = case(
        HARD | {"between": ["1", "2"], "interference": 1e-5},
        {"bore": {"select": {"body": "1"}, "temperature": "300 K"}},
    )
    data |= {
        "mesh": {"file": str(file), "refine": refine},
        "bodies": dict(zip("12", data["bodies"].values(), strict=True)),
    }
    summary = solve(Case.from_dict(data), {"mechanics.plane": "stress"}).summary
    assert summary["interfaces"]["joint"]["mean_pressure"] == pytest.approx(lame(1e-5), rel=0.02)
    assert not summary["warnings"]


@LAWS
def test_a_loose_pin_falls_on_the_side_of_its_hole(law):
    """Whole Newton steps rock it from side to side for ever."""
    grid = ring("triangle", (0.01, 0.02), [4, 120], 1) + ring("triangle", (0.02, 0.04), [6, 91], 2, turn=0.1)
    boundaries = {
        "bore": {"select": {"radius": 0.01}, "force": [1e5, 0]},
        "rim": {"select": {"radius": 0.04}, "temperature": "300 K", "displacement": {"x": 0, "y": 0}},
    }
    run = analysis(case(law | {"clearance": 2e-5}, boundaries), grid)
    joint, found = run.run().summary["interfaces"]["joint"], at_points(run)
    assert joint["force_on_side_1"] == pytest.approx([-1e5, 0], abs=0.1)
    assert (found["points"][found["pressure"] > 0, 0] > 0).all() and joint["max_gap"] > 4e-5


def test_a_slight_taper_holds_an_axial_load_and_a_cylinder_does_not():
    grid = ring("hexahedron", (0.01, 0.02), [2, 40, 2], 1) + ring("hexahedron", (0.02, 0.04), [2, 31, 3], 2, turn=0.1)
    boundaries = {
        "push": {"select": {"body": "lower", "z": SIDE}, "temperature": "300 K", "force": [0, 0, -1000]},
        "seat": {"select": {"body": "upper", "z": 0}, "displacement": {"z": 0}},
    }
    cone = grid.mapped(lambda x: [*x[:2] * (1 + 0.025 * x[2] / 0.02), x[2]])
    joint = analysis(case(HARD, boundaries), cone).run().summary["interfaces"]["joint"]
    assert joint["contact_force"] == pytest.approx(1000 / np.sin(np.arctan(0.025)), rel=0.01)
    with pytest.raises(InputError, match="'lower' is free to fly away along -z"):
        analysis(case(HARD, boundaries), grid)


@pytest.mark.parametrize("curvature", [0, 10], ids=["flat", "sphere"])
def test_a_free_sphere_neither_rolls_away_nor_sinks(curvature):
    """Hertz's peak pressure in 3D, on a mesh with only a few cells across the contact."""

    def cap(x, side, curvature):
        x = SIDE * np.sinh(3 * x) / np.sinh(3)
        return x[0], x[1], x[2] + (side - x[2] / SIDE) * curvature * (x[0] ** 2 + x[1] ** 2) / 2

    lower = box("hexahedron", [-1, -1, -1], [1, 1, 0], [15, 15, 5]).mapped(lambda x: cap(x, -1, curvature))
    upper = box("hexahedron", [-1, -1, 0], [1, 1, 1], [20, 20, 6], 2).mapped(lambda x: cap(x, 1, 10))
    boundaries = {
        "bottom": {"select": {"z": -SIDE}, "temperature": "300 K", "displacement": {"z": 0}},
        "top": {"select": {"z": SIDE}, "force": [0, 0, -3000]},
    }
    summary = analysis(case(HARD, boundaries), lower + upper).run().summary
    a = (3 * 3000 / (10 + curvature) / (4 * 100e9 / (1 - 0.3**2))) ** (1 / 3)
    assert summary["interfaces"]["joint"]["max_pressure"] == pytest.approx(4500 / (np.pi * a**2), rel=0.05)
    assert summary["interfaces"]["joint"]["force_on_side_1"] == pytest.approx([0, 0, -3000], abs=3e-3)
    assert summary["mechanics"]["max_displacement"] < 3 * a**2 * (10 + curvature)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.floats(-1e-5, 1e-5), st.floats(-1e8, 1e9), st.floats(10, 17))
def test_a_spring_meets_the_rough_layer_on_its_curve(approach, pressure, exponent):
    stiffness = 10**exponent
    found = ROUGH_LAYER.project(*np.array([[approach], [pressure], [stiffness]]))
    assert found.approach + found.pressure / stiffness == pytest.approx(
        approach + pressure / stiffness, rel=1e-9, abs=1e-15
    )
    assert found.pressure >= 0 and (found.pressure == 0 or found.approach > 0)


@pytest.mark.parametrize("tied", [[], ["glue"]])
def test_load_passes_through_an_interface_with_its_own_conductance(tied):
    data, grid = blocks("triangle")
    data["bodies"]["cap"] = {"material": "first"}
    data["interfaces"]["glue"] = {"between": ["upper", "cap"], "conductance": 1e4}
    data["boundaries"]["top"]["select"] = {"y": 3 * SIDE}
    run = analysis(data, grid + box("triangle", [0, 2 * SIDE], [SIDE, 3 * SIDE], 5, 3), mechanics__tied=tied)
    run.run()
    assert at_points(run)["pressure"] == pytest.approx(2e6, rel=1e-6)


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({"boundaries__top__normal_pressure": -1e6}, r"'upper' is free to fly away .*pull it off"),
        ({"boundaries__top__normal_pressure": None}, r"'upper' is free to fly away .*no load presses"),
        ({"boundaries__top__force": [500.0, 0]}, r"'upper' is free to fly away along \+x"),
        ({"boundaries__bottom__displacement": None}, r"free to fly away along -y"),
        ({"materials__second__youngs_modulus": None}, r"materials.second.youngs_modulus: .*'upper'"),
        ({"materials__first__poisson_ratio": None}, r"materials.first.poisson_ratio: .*'lower'"),
        ({"materials__first__poisson_ratio": 0.5}, r"poisson_ratio: an incompressible"),
        ({"boundaries__bottom__displacement": {"z": 0}}, r"bottom.displacement.z: a 2D mesh"),
        ({"boundaries__top__force": [0, 0, -1]}, r"top.force: .*2 components"),
        ({"mechanics__tied": ["joint"]}, r"mechanics.tied: 'joint' has a computed"),
        ({"mechanics__tied": ["jont"]}, r"Did you mean 'joint'"),
    ],
)
def test_bad_input_is_refused_by_name(overrides, words):
    with pytest.raises(InputError, match=words):
        analysis(*blocks("triangle"), **overrides)


def test_a_load_beyond_the_edge_is_refused():
    data, _ = blocks("triangle")
    grid = box("triangle", [0, 0], [SIDE, SIDE], 3) + box("triangle", [0, SIDE], [3 * SIDE, 2 * SIDE], 4, 2)
    with pytest.raises(InputError, match=r"'upper' is free to fly away .*tip it over"):
        analysis(data, grid)
