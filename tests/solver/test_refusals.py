"""Bad cases are refused by name, and doubtful ones warned of, on every rank alike."""

import pytest
from cases import analysis, at, mesh_data, solids, summary
from grids import box, stack

from tcc_fem import Analysis, Case, ConvergenceError, InputError


def pair(**changes):
    tables = solids(a={"conductivity": 20}, b={"conductivity": 60}) | {
        "boundaries": {
            "cold": at(0, temperature="300 K"),
            "hot": {"select": {"body": "b", "normal": [1, 0]}, "heat_flux": 100},
        },
        "interfaces": {"joint": {"between": ["a", "b"], "conductance": 5000}},
    }
    return tables | changes


JOINT = {"between": ["a", "b"], "conductance": 1}


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"boundaries": {"lefft": {"temperature": "300 K"}}}, "boundaries.lefft: .*no face group.*Did you mean 'left'"),
        ({"boundaries": {"far": at(7, temperature="300 K")}}, "boundaries.far: no whole facet.*x from 0 to 2"),
        ({"probes": {"p": {"body": "a", "at": [1.001, 0.5]}}}, "probes.p.at: .*outside the body 'a'"),
        ({"probes": {"p": {"body": "a", "at": [50, 0.5]}}}, "probes.p.at: .*outside the body 'a'"),
        ({"probes": {"p": {"body": "a", "at": [0.5, 0.5, 0.5]}}}, "probes.p.at: the mesh is 2D"),
        ({"interfaces": {}}, "bodies.b: it has no path to a fixed or ambient temperature"),
        ({"interfaces": {"joint": JOINT | {"pressure": 0}}}, "bodies.b: .*Interface 'joint' is open"),
        ({"boundaries": {"hot": at(2, heat_flux=1)}}, "bodies.a: it has no path"),
        ({"boundaries": {"air": at(2, convection={"coefficient": 0, "ambient": "300 K"})}}, "bodies.a: it has no path"),
        ({"interfaces": {"one": JOINT, "two": JOINT}}, "interfaces.two: it joins the same faces as 'one'"),
        ({"interfaces": {"joint": JOINT | {"faces": ["left", "left"]}}}, "interfaces.joint: the faces .* do not touch"),
        ({"interfaces": {"joint": {"between": ["a", "b"], "gap": "air"}}}, "interfaces.joint: The gap has no width"),
        (
            {
                "materials": {
                    "a": {"conductivity": {"polynomial": [20, -0.1], "temperature_unit": "K"}},
                    "b": {"conductivity": 1},
                }
            },
            "materials.a.conductivity: it is not positive at 300 K",
        ),
    ],
)
def test_bad_cases(changes, message):
    with pytest.raises(InputError, match=message):
        analysis(stack("triangle", [2, 3]), pair(**changes), {"left": lambda x: x[0] == 0})


def test_bodies_that_do_not_touch():
    grid = box("triangle", [0, 0], [1, 1], 2) + box("triangle", [1.001, 0], [2, 1], 3, 2)
    with pytest.raises(InputError, match=r"'a' and 'b' do not touch. They are at least 0.001 m apart"):
        analysis(grid, pair())
    closed = summary(grid, pair(interfaces={"joint": JOINT | {"max_gap": 0.002}}))
    assert closed["interfaces"]["joint"]["heat_into"] == pytest.approx([100, -100])


def test_a_loose_part_of_a_body():
    grid = stack("triangle", [2, 3]) + box("triangle", [3, 0], [4, 1], 2, 2)
    with pytest.raises(InputError, match=r"bodies\.b: a part of it has no path"):
        analysis(grid, pair())


@pytest.mark.parametrize(
    "names, message", [(["a", "c"], "bodies.b: the mesh has no cell group"), (["a", "b", "c"], "also has 'c'")]
)
def test_bodies_must_be_those_of_the_mesh(names, message):
    with pytest.raises(InputError, match=message):
        Analysis(Case.from_dict(pair()), mesh=mesh_data(stack("triangle", [1] * len(names)), names))


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral", "tetrahedron", "hexahedron"])
@pytest.mark.parametrize("axisymmetric", [False, True])
def test_inverted_cells(cell, axisymmetric):
    grid = stack(cell, [4, 3])
    grid.points[(grid.points == 0.5).all(axis=1), 0] = 0.95
    with pytest.raises(InputError, match="inverted"):
        analysis(grid, pair(mesh={"axisymmetric": axisymmetric and grid.points.shape[1] == 2}))


def test_flat_cells():
    grid = stack("triangle", [4, 3])
    grid.points[(grid.points == 0.5).all(axis=1), 0] = 0.75
    with pytest.raises(InputError, match="degenerate"):
        analysis(grid, pair())


def test_a_negative_radius():
    with pytest.raises(InputError, match="x is the radius"):
        analysis(stack("triangle", [2, 3]).mapped(lambda x: [x[0] - 0.5, x[1]]), pair(mesh={"axisymmetric": True}))


@pytest.mark.parametrize("shared, word", [(True, "bonded"), (False, "insulated")])
def test_bodies_that_touch_with_no_interface(shared, word):
    grid = stack("tetrahedron", [2, 2]).merged() if shared else stack("tetrahedron", [2, 3])
    ends = {"cold": at(0, temperature="300 K"), "hot": at(2, temperature="400 K")}
    document = summary(grid, pair(interfaces={}, boundaries=ends))
    assert [word in warning and "1 m²" in warning for warning in document["warnings"]] == [True]
    assert document["boundaries"]["hot"]["heat_flow"] == pytest.approx(1500 * shared, abs=1e-6)


def test_doubtful_cases():
    def warnings(grid, **changes):
        return " ".join(summary(grid, pair(**changes))["warnings"])

    assert "30 m across" in warnings(stack("triangle", [2, 3], 15.0))
    wedge = box("triangle", [0, 0], [1, 1], 9) + box("triangle", [1, 0], [2, 1], 10, 2).mapped(
        lambda x: [x[0] + 2e-4 * x[1], x[1]]
    )
    assert "more lies only just out of reach" in warnings(wedge)
    cracked = stack("triangle", [2, 3, 3])
    cracked.tags[cracked.tags == 3] = 2
    ends = {"cold": at(0, temperature="300 K"), "hot": at(3, temperature="400 K")}
    assert "bodies.b (over 1 m): it has faces that touch but share no nodes" in warnings(cracked, boundaries=ends)
    narrow = {"a": {"conductivity": {"table": [["200 K", 20], ["302 K", 21]]}}, "b": {"conductivity": 60}}
    assert "known only from 200 to 302 K" in warnings(stack("triangle", [2, 3]), materials=narrow)
    ends = {"cold": at(0, temperature="300 K"), "sink": at(2, heat_flux=-1e5)}
    assert "below absolute zero" in warnings(stack("triangle", [2, 3]), boundaries=ends)
    ends = {"cold": at(0, temperature="300 K"), "buried": {"select": {"body": "a", "x": 1}, "heat_flux": 1}}
    assert "an interface covers all of this face" in warnings(stack("triangle", [2, 3]), boundaries=ends)


def test_no_solution_writes_nothing(tmp_path):
    """k = 20 − 0.05 T can pass at most 250 W/m² from 300 K over a metre."""
    tables = pair(
        materials={
            "a": {"conductivity": {"polynomial": [20, -0.05], "temperature_unit": "K"}},
            "b": {"conductivity": 60},
        }
    )
    tables["boundaries"]["hot"]["heat_flux"] = 300
    prepared = analysis(stack("triangle", [2, 3]), tables)
    out = prepared.comm.bcast(tmp_path) / "out"
    with pytest.raises(ConvergenceError, match="No solution"):
        prepared.run(out)
    prepared.comm.barrier()
    assert not out.exists()
