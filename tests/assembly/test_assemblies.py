"""Patterns, bonded joints, material axes and bolts, solved. Each test names its closed form."""

from mpi4py import MPI

import numpy as np
import pytest
from cases import at, mesh_data, summary
from grids import box, stack
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from tcc_fem import laws
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case
from tcc_fem.solver import Analysis

FACE = {"roughness": 1e-6, "slope": 0.1}
ENDS = {"hot": at(0, temperature="400 K"), "cold": at(0.03, temperature="300 K")}


@pytest.mark.parametrize("shares_nodes", [False, True])
def test_patterns_and_a_bonded_default_give_resistances_in_series(shares_nodes):
    grid = stack("quadrilateral", [2, 2, 2], 0.01).merged() if shares_nodes else stack("quadrilateral", [2, 3, 2], 0.01)
    tables = {
        "materials": {"k": {"conductivity": 20}},
        "bodies": {"*": {"material": "k"}},
        "boundaries": ENDS,
        "interfaces": {
            "rest": {"between": ["*", "*"], "bonded": True},
            "pad": {"between": ["c", "*"], "conductance": 500},
        },
    }
    first = Analysis(Case.from_dict(tables), MPI.COMM_WORLD, mesh_data(grid, "abc"))
    second = first.with_case(first.case.with_overrides({"interfaces.pad.conductance": 1000}))
    assert second.domain is first.domain
    for analysis, h in ((first, 500), (second, 1000)):
        found = analysis.run().summary
        heat = 100 * 0.01 / (0.03 / 20 + 1 / h)
        assert list(found["interfaces"]) == ["rest.a-b", "pad.c-b"]
        assert found["interfaces"]["rest.a-b"]["heat_into"] == pytest.approx([-heat, heat], rel=1e-7)
        assert found["warnings"] == []


def test_a_pattern_with_max_gap_finds_the_pairs_within_it():
    grid = box("quadrilateral", [0, 0], [0.01, 0.01], 2, 1) + box("quadrilateral", [0.011, 0], [0.03, 0.01], 3, 2)
    tables = {"materials": {"k": {"conductivity": 20}}, "bodies": {"a": {"material": "k"}, "b": {"material": "k"}}}
    tables |= {"boundaries": ENDS, "interfaces": {"gap": {"between": ["*", "*"], "conductance": 500, "max_gap": 0.002}}}
    heat = summary(grid, tables)["interfaces"]["gap.a-b"]["heat_into"][1]
    assert heat == pytest.approx(100 * 0.01 / (0.029 / 20 + 1 / 500))


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.floats(-3, 3), min_size=3, max_size=3))
def test_a_turned_material_conducts_along_a_turned_normal_as_before(angles):
    x, y, z = Rotation.from_rotvec(angles).as_matrix().T
    normal = (2 * x + y + 2 * z) / 3
    assert laws.Orthotropic([9, 18, 36], laws.CartesianAxes(x=x, z=z)).along(normal, 300) == pytest.approx(22)
    assert laws.Orthotropic([9, 9, 36], laws.CartesianAxes(z=z)).along(normal, 300) == pytest.approx(21)


def blocks(axes, conductivity, cell="quadrilateral", turn=0.0, **mesh):
    """Two blocks from 10 to 30 mm along x, with a rough joint, turned about z. Returns the joint's results."""
    cos = np.cos(turn)
    sin = np.sin(turn)
    grid = stack(cell, [3, 4], 0.01)
    grid = grid.mapped(lambda p: [cos * (p[0] + 0.01) - sin * p[1], sin * (p[0] + 0.01) + cos * p[1], *p[2:]])
    faces = {"hot": lambda p: cos * p[0] + sin * p[1] < 0.0101, "cold": lambda p: cos * p[0] + sin * p[1] > 0.0299}
    tables = {
        "mesh": {"file": __file__, **mesh},
        "materials": {"m": {"conductivity": conductivity, "hardness": 1e9}},
        "bodies": {name: {"material": "m", "axes": axes} for name in "ab"},
        "boundaries": {"hot": {"temperature": "400 K"}, "cold": {"temperature": "300 K"}},
        "interfaces": {"joint": {"between": ["a", "b"], "pressure": 1e6, "surfaces": [FACE, FACE]}},
    }
    return summary(grid, tables, faces)["interfaces"]["joint"]


#: The law's h where both sides have k = 5 W/(m K) in all directions.
H = laws.Joint(surfaces=[FACE, FACE], materials={"conductivity": 5, "hardness": 1e9}).evaluate(1e6, 350, 350).total


@pytest.mark.parametrize(
    ("cell", "key", "conductivity"), [("hexahedron", "z", [70, 70, 5]), ("triangle", "x", [5, 70])]
)
def test_cartesian_axes_turn_the_bodies_and_their_contact_law(cell, key, conductivity):
    joint = blocks({key: [np.cos(0.6), np.sin(0.6), 0]}, conductivity, cell, turn=0.6)
    assert joint["mean_conductance"] == pytest.approx(H)
    assert joint["heat_into"][1] == pytest.approx(100 * joint["area"] / (0.02 / 5 + 1 / H))


def test_cylindrical_axes_give_a_tube_its_radial_conductivity():
    """Two tubes in series: ln(r₂/r₁)/(2πkL) each."""
    joint = blocks({"cylindrical": "y"}, [5, 30, 70], axisymmetric=True, degree=2)
    resistance = (np.log(3) / 5 + 1 / (0.02 * H)) / (2 * np.pi * 0.01)
    assert joint["heat_into"][1] == pytest.approx(100 / resistance, rel=1e-4)


def test_cylindrical_axes_carry_heat_round_an_arc():
    """Two eighths of a ring about (0.1, 0): each conducts k ln(r₂/r₁)/θ along the hoop."""
    grid = stack("quadrilateral", [4, 5], 1.0, order=2)
    grid = grid.mapped(
        lambda p: 0.01 * (1 + p[1]) * [np.cos(np.pi / 4 * p[0]), np.sin(np.pi / 4 * p[0])] + [[0.1], [0]]
    )
    tables = {
        "mesh": {"file": __file__, "degree": 2},
        "materials": {"m": {"conductivity": [70, 5], "hardness": 1e9}},
        "bodies": {name: {"material": "m", "axes": {"cylindrical": "z", "origin": [0.1, 0]}} for name in "ab"},
        "boundaries": {"hot": {"select": {"y": 0}, "temperature": "400 K"}, "cold": at(0.1, temperature="300 K")},
        "interfaces": {"joint": {"between": ["a", "b"], "pressure": 1e6, "surfaces": [FACE, FACE]}},
    }
    joint = summary(grid, tables)["interfaces"]["joint"]
    assert joint["mean_conductance"] == pytest.approx(H, rel=1e-6)
    assert joint["heat_into"][1] == pytest.approx(100 / (np.pi / 2 / (5 * np.log(2)) + 1 / (0.01 * H)), rel=2e-3)


@pytest.mark.parametrize(
    ("axes", "options", "message"),
    [
        (
            {"x": [1, 0, 0], "y": [1, 1, 0]},
            {},
            r"bodies.a.axes: the axes x and y are not perpendicular: they are 45.0°",
        ),
        ({"z": [1, 1, 1]}, {}, "conducts differently along its x and y"),
        ({"cylindrical": "z"}, {"axisymmetric": True}, "the axis of an axisymmetric model is y"),
        ({"cylindrical": "z", "x": "x"}, {}, "not both"),
        ({}, {}, "at least one"),
    ],
)
def test_bad_axes_are_refused(axes, options, message):
    with pytest.raises(InputError, match=message):
        blocks(axes, [1, 2, 3], **options)


def stud(cell):
    """A stud along x, with 28 of its 40 mm bonded in a block. Its cap bears on that through a spacer."""
    grid = box(cell, [0, 0, 0], [0.04, 0.004, 0.004], [10, 1, 1], 1)
    grid += box(cell, [0.012, 0.004, 0], [0.04, 0.02, 0.004], [7, 2, 1], 2)
    grid += box(cell, [-0.008, 0, 0], [0, 0.02, 0.004], [1, 5, 1], 3)
    grid += box(cell, [0, 0.008, 0], [0.012, 0.02, 0.004], [2, 3, 1], 4)
    tables = {
        "bodies": {name: {"material": "SS304"} for name in ("stud", "block", "cap", "spacer")},
        "boundaries": {"held": at(0.04, temperature="20 degC", displacement=dict.fromkeys("xyz", 0))},
        "interfaces": {
            "seat": {"between": ["spacer", "block"], "pressure": "computed", "conductance": 1e4},
            "rest": {"between": ["*", "*"], "bonded": True},
        },
        "bolts": {"stud": {"preload": 100}},
        "mechanics": {"reference_temperature": "20 degC"},
    }
    return summary(grid, tables)


def test_a_bolts_axis_and_free_shank_are_found():
    """By equilibrium the seat carries the preload. A cut at the stud's middle, in its thread, would clamp nothing."""
    found = stud("tetrahedron")
    assert found["interfaces"]["seat"]["contact_force"] == pytest.approx(100, rel=1e-4)
    assert [text for text in found["warnings"] if "linear tetrahedra" in text]


def test_a_bonded_joint_may_end_on_planes_of_symmetry():
    """By equilibrium the seat carries the whole load, though the bonded blocks swell by different amounts."""
    held = {"displacement": {"x": 0}, "temperature": "20 degC"}
    tables = {
        "mesh": {"file": __file__, "degree": 2},
        "bodies": {"a": {"material": "SS304"}, "b": {"material": "SS304"}, "c": {"material": "6061"}},
        "boundaries": {"held": at(0, **held), "load": at(0.03, normal_pressure="1 MPa")}
        | {axis: {"select": {axis: 0}, "displacement": {axis: 0}} for axis in "yz"},
        "interfaces": {
            "seat": {"between": ["a", "b"], "pressure": "computed", "conductance": 1e4},
            "glue": {"between": ["b", "c"], "bonded": True},
        },
    }
    found = summary(stack("tetrahedron", [1, 2, 3], 0.01), tables)
    assert found["interfaces"]["seat"]["contact_force"] == pytest.approx(100, rel=1e-6)
