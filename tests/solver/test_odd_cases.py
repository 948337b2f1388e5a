"""Cases at the edge of what users write: overlapping groups, heaters in a joint, and very weak joints."""

import numpy as np
import pytest
from cases import analysis, at, mesh_data, solids, summary
from grids import box, stack

from tcc_fem import Analysis, Case, InputError
from tcc_fem.laws import STEFAN_BOLTZMANN

ENDS = {"cold": at(0, temperature="300 K"), "hot": at(2, temperature="400 K")}


def pair(boundaries, k=20, **joint):
    return solids(a={"conductivity": k}, b={"conductivity": k}) | {
        "boundaries": boundaries,
        "interfaces": {"joint": {"between": ["a", "b"], **(joint or {"conductance": 5000})}},
    }


@pytest.mark.parametrize("k, cold, hot, emissivity", [(1e8, 100, 200, 0.5), (1e5, 4, 77, 0.02)])
def test_the_heat_of_a_weak_joint_reaches_the_boundaries(k, cold, hot, emissivity):
    """The bodies are all but isothermal, so the flow is that between two grey plates."""
    ends = {"cold": at(0, temperature=f"{cold} K"), "hot": at(2, temperature=f"{hot} K")}
    document = summary(stack("triangle", [2, 3]), pair(ends, k, radiation={"emissivity": emissivity}))
    flow = STEFAN_BOLTZMANN * (hot**4 - cold**4) / (2 / emissivity - 1)
    assert document["interfaces"]["joint"]["heat_into"][0] == pytest.approx(flow, rel=1e-5)
    assert [document["boundaries"][end]["heat_flow"] for end in ends] == pytest.approx([-flow, flow], rel=1e-5)


def test_two_temperatures_on_one_face():
    grid = stack("triangle", [2, 3])
    with pytest.raises(InputError, match=r"boundaries\.again\.temperature: it shares faces with 'cold'"):
        analysis(grid, pair(ENDS | {"again": at(0, temperature="350 K")}))
    assert not analysis(grid, pair(ENDS | {"again": at(0, temperature="300 K")})).warnings


def test_a_flux_on_a_fixed_temperature():
    (warning,) = analysis(stack("triangle", [2, 3]), pair(ENDS | {"lamp": at(0, heat_flux=1000)})).warnings
    assert "boundaries.lamp.heat_flux: it also covers faces of 'cold'" in warning


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("load", [{"heat_flux": 1000}, {"power": 1000}])
def test_a_heater_in_a_joint_counts_once(shared, load):
    grid = stack("tetrahedron", [2, 2]).merged() if shared else stack("tetrahedron", [2, 3])
    ends = {"left": at(0, temperature="300 K"), "right": at(2, temperature="300 K"), "foil": load}
    document = summary(grid, pair(ends), {"foil": lambda x: np.isclose(x[0], 1)})
    assert [document["boundaries"][end]["heat_flow"] for end in ends] == pytest.approx([-500, -500, 1000])
    assert "half to each side" in document["warnings"][0]


def test_a_typed_conductance_at_no_pressure():
    document = summary(stack("triangle", [2, 3]), pair(ENDS, conductance=5000, pressure=0))
    assert document["interfaces"]["joint"]["heat_into"] == [0, 0]
    assert "the joint is open" in document["warnings"][0]


@pytest.mark.parametrize("cell", ["triangle", "quadrilateral"])
def test_fewer_cells_than_ranks(cell):
    grid = box(cell, [0, 0], [1, 1], 1)
    grid.cells, grid.tags = grid.cells[:1], grid.tags[:1]
    tables = solids(a={"conductivity": 20, "power": 7}) | {"boundaries": {"base": {"temperature": "300 K"}}}
    document = summary(grid, tables, {"base": lambda x: x[1] == 0})
    assert document["boundaries"]["base"]["heat_flow"] == pytest.approx(-7)


@pytest.mark.parametrize("cell, dim", [("triangle", 2), ("hexahedron", 3)])
@pytest.mark.parametrize("shared", [True, False])
def test_bodies_that_meet_at_a_corner(cell, dim, shared):
    grid = box(cell, [0, 0, 0][:dim], [1, 1, 1][:dim], 2) + box(cell, [1, 1, 0][:dim], [2, 2, 1][:dim], 2, 2)
    warnings = analysis(grid.merged() if shared else grid, pair(ENDS) | {"interfaces": {}}).warnings
    assert ["'a' and 'b' share nodes only at a point or along an edge" in each for each in warnings] == [True] * shared


def polygons(parts):
    """Rings of 16 and 22 flat sides, each side cut into `parts`."""

    def ring(tag, sides):
        angles = np.linspace(0, 2 * np.pi, sides + 1)
        flat = box("triangle", [tag, 0], [tag + 1, 2 * np.pi], [parts, parts * sides], tag)
        return flat.mapped(lambda x: [x[0] * np.interp(x[1], angles, f(angles)) for f in (np.cos, np.sin)]).merged()

    return (ring(1, 16) + ring(2, 22)).mapped(lambda x: x / 100)


def test_refined_polygons_stay_paired():
    """As `refine = 2` hands them over: with the mesh that they were cut from."""
    case = Case.from_dict(pair({"bore": {"temperature": "300 K"}}) | {"mesh": {"refine": 2}})
    mesh = mesh_data(polygons(4), ["a", "b"], {"bore": lambda x: np.hypot(*x) < 0.0101})
    mesh.unrefined = mesh_data(polygons(1), ["a", "b"])
    document = Analysis(case, mesh=mesh).run().summary
    assert document["interfaces"]["joint"]["area"] == pytest.approx(2 * np.pi * 0.02, rel=0.01)
    assert not document["warnings"]


@pytest.mark.parametrize("parts", [2, 4, 8])
def test_polygons_that_were_refined_elsewhere_are_warned_of_until_max_gap_is_given(parts):
    """Their nodes are not on the circle, so the mesh cannot tell whether they touch."""
    tables = pair({"bore": {"temperature": "300 K"}})
    faces = {"bore": lambda x: np.hypot(*x) < 0.0101}
    assert any(
        "interfaces.joint" in each and "max_gap" in each for each in summary(polygons(parts), tables, faces)["warnings"]
    )
    tables["interfaces"]["joint"]["max_gap"] = "0.5 mm"
    document = summary(polygons(parts), tables, faces)
    assert document["interfaces"]["joint"]["area"] == pytest.approx(2 * np.pi * 0.02, rel=0.01)
    assert not any("interfaces.joint" in each for each in document["warnings"])


def test_a_flat_face_has_no_curvature():
    """Greenwood and Williamson's plastic law for this pair, by an independent quadrature, gives 1844 W/(m² K)."""
    faces = [{"roughness": 1.5e-6, "slope": 0.12, "curvature_variance": 6e9}, {"roughness": 0, "slope": 0}]
    tables = pair(ENDS, pressure=1e6, contact={"model": "gw-plastic", "hardness": 3e9}, surfaces=faces)
    document = summary(stack("triangle", [2, 3]), tables | solids(a={"conductivity": 16}, b={"conductivity": 60}))
    assert document["interfaces"]["joint"]["mean_conductance"] == pytest.approx(1844.0, rel=2e-3)


def test_petsc_flags_and_bad_options():
    def solve(**options):
        return summary(stack("triangle", [2, 3]), pair(ENDS) | {"solver": {"petsc_options": options}})

    flows = solve(snes_monitor=True, ksp_monitor=True)["interfaces"]["joint"]["heat_into"]
    assert flows[0] == pytest.approx(100 / (2 / 20 + 1 / 5000))
    with pytest.raises(InputError, match="petsc_options"):
        solve(snes_type="nonsense")
