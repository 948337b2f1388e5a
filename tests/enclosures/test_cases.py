"""Enclosures in whole cases: with joints, in time, on ranks, in the result files, and wrongly described."""

import csv
import re

from mpi4py import MPI

import numpy as np
import pytest
from cases import analysis, summary
from cavities import SPHERES, boxed, concentric, facing, plates, shells
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.core.views.factors import balanced
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case
from tcc_fem.io.case.overrides import apply_overrides
from tcc_fem.report.solve_tables import terminal_tables

FEW = {"rays": 64}


def temperatures(result):
    """All nodal temperatures in order of size, which no partition changes."""
    T = result.temperature
    owned = T.x.array[: T.function_space.dofmap.index_map.size_local]
    return np.sort(np.concatenate(T.function_space.mesh.comm.allgather(owned)))


@pytest.mark.parametrize("cell, area", [("quadrilateral", 2 - 0.25), ("tetrahedron", 1.5 - 0.25**2)])
def test_what_a_joint_covers_takes_no_part(cell, area):
    result = summary(*boxed(cell, **FEW))
    inside = result["enclosures"]["inside"]
    assert inside["area"]["case"] == pytest.approx(area)
    assert inside["heat_into"]["case"] - result["interfaces"]["seat"]["heat_into"][1] == pytest.approx(400, rel=1e-8)
    assert inside["view_factors"]["block"]["case"] == pytest.approx(1, abs=0.005)  # the block is convex
    assert result["energy_imbalance"] < 1e-8
    assert not [each for each in result["warnings"] if "enclosure" in each]


def test_faces_at_one_temperature_exchange_nothing():
    grid, tables = boxed("quadrilateral", patches=9, **FEW)
    result = analysis(grid, apply_overrides(tables, {"bodies.block.power": None})).run()
    assert temperatures(result) == pytest.approx(300, abs=1e-9)


def test_an_inner_and_an_outer_enclosure_carry_all_the_heat():
    grid, tables = boxed("quadrilateral", **FEW)
    del tables["boundaries"]
    tables["enclosures"]["outside"] = {"emissivity": {"case": 0.9}, "faces": "outer", "ambient": "4 K", **FEW}
    outside = summary(grid, tables)["enclosures"]["outside"]
    assert outside["area"]["case"] == pytest.approx(4)
    assert outside["heat_from_ambient"] == pytest.approx(-400, rel=1e-8)


@pytest.mark.parametrize("cell, order", [("hexahedron", 1), ("tetrahedron", 2), ("triangle", 1)])
def test_ranks_agree(cell, order):
    grid, tables = boxed(cell, 6, patches=60, **FEW)
    tables["mesh"] = {"file": "unread.msh", "degree": order, "axisymmetric": cell == "triangle"}
    tables["boundaries"]["base"]["select"] = {"y": 0}
    together, alone = (analysis(grid, tables, comm=comm).run() for comm in (MPI.COMM_WORLD, MPI.COMM_SELF))
    assert temperatures(together) == pytest.approx(temperatures(alone), abs=1e-6)
    assert together.summary["energy_imbalance"] < 1e-8


def test_the_order_of_the_mesh_does_not_matter():
    grid, tables = boxed("tetrahedron", patches=30, **FEW)
    cells = np.random.default_rng(1).permutation(len(grid.cells))
    other = type(grid)(grid.cell, 1, grid.points, grid.cells[cells][:, [1, 2, 0, 3]], grid.tags[cells])
    first, second = (temperatures(analysis(each, tables).run()) for each in (grid, other))
    assert first == pytest.approx(second, abs=1e-6)


def test_the_jacobian_and_its_transpose_are_exact():
    """Against central differences, in the unknowns that hold the joint's jumps."""
    solved = analysis(*boxed("quadrilateral", patches=12, **FEW))
    solved.run()
    system = solved._model.problem.system
    values = system.start(system.fixed)
    one, other = np.random.default_rng(0).normal(size=(2, len(values))) * ~system.fixed
    slope = (system.residual(values + 1e-3 * one) - system.residual(values - 1e-3 * one)) / 2e-3
    system.residual(values)
    given, product = system.jacobian().createVecs()
    given.array = one
    system.jacobian().mult(given, product)
    assert product.array + system.remainder(one) == pytest.approx(slope, abs=1e-6)
    products = [other @ system.remainder(one), one @ system.remainder(other, transpose=True)]
    assert system.comm.allreduce(products[0]) == pytest.approx(system.comm.allreduce(products[1]), rel=1e-10)


def test_a_transient_is_written_and_resumed(tmp_path):
    out = MPI.COMM_WORLD.bcast(tmp_path) / "out"
    grid, tables = boxed("quadrilateral", faces="all", ambient={"table": [[0, "4 K"], [40, "400 K"]]}, **FEW)
    tables["time"] = {"end": 40, "step": 10, "checkpoint_interval": 1e-9}
    whole = summary(grid, tables)
    assert whole["energy_imbalance"] < 1e-8

    def stop(share, _):
        if share > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        analysis(grid, tables).run(out, progress=stop)
    shares = []
    resumed = analysis(grid, tables).run(out, resume=True, progress=lambda share, _: shares.append(share)).summary
    assert shares[0] > 0.5
    inside = resumed["enclosures"]["inside"]
    assert inside["energy_into"] == pytest.approx(whole["enclosures"]["inside"]["energy_into"], rel=1e-7)
    *_, last = csv.DictReader((out / "history.csv").read_text().splitlines())
    assert float(last["enclosures.inside.heat_into.block [W/m]"]) == pytest.approx(inside["heat_into"]["block"])
    page = (out / "report.html").read_text()
    assert "radiated into inside" in page and "inside: block" in page
    assert any("inside: block" in repr(table) for table in terminal_tables(resumed))


def test_iterative_stages_give_what_a_factorisation_does():
    grid, tables = boxed("quadrilateral", faces="all", ambient="4 K", **FEW)
    tables["time"] = {"end": 40, "step": 4}
    direct, iterative = (summary(grid, tables | {"solver": {"method": each}}) for each in ("direct", "iterative"))
    heats = [each["enclosures"]["inside"]["energy_into"] for each in (direct, iterative)]
    assert heats[1] == pytest.approx(heats[0], rel=1e-6)
    assert iterative["energy_imbalance"] < 1e-8


def test_a_sweep_keeps_the_view_factors():
    first = analysis(*boxed("quadrilateral", **FEW))
    second = first.with_case(first.case.with_overrides({"enclosures.inside.emissivity.block": 0.2}))
    assert second._model.enclosures.faces["inside"].sight is first._model.enclosures.faces["inside"].sight
    hot, hotter = (each.run().summary["bodies"]["block"]["max_temperature"] for each in (first, second))
    assert hotter > hot + 1


def test_a_face_group_needs_no_boundary():
    tables = concentric(symmetry=[{"x": 0}, {"y": 0}], **FEW)
    del tables["boundaries"]["hot"]
    tables["bodies"]["inner"]["power"] = 100
    result = summary(shells("quadrilateral", 4, (0, np.pi / 2)), tables, SPHERES)
    assert result["enclosures"]["gap"]["heat_into"] == pytest.approx({"hot": -100, "cold": 100})


def test_a_boundary_wins_over_a_body_and_a_body_over_a_pattern():
    tables = facing("y", ambient="4 K", **FEW)
    tables["enclosures"]["gap"]["emissivity"] = {"*": 0.1, "u*": 0.2, "lower": 0.3, "hot": 0.4}
    result = summary(plates("triangle"), tables)
    assert result["enclosures"]["gap"]["area"] == pytest.approx({"*": 0, "u*": 2.2, "lower": 1.2, "hot": 1})
    assert "no face of '*' takes part" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    "overrides, message",
    [
        (
            {"enclosures.gap.ambient": None, "enclosures.gap.rays": None},
            r"enclosures.gap: it leaks: 58\.\d % of the view of '\w+' is of open space",
        ),
        (
            {"enclosures.gap": {"emissivity": {"hot": 1}, "symmetry": [{"x": 0}, {"x": 1}], "rays": 16}},
            "it leaks: 100 % of the view of 'hot' is of faces that have no emissivity here, chiefly on 'upper'",
        ),
        (
            {"enclosures.gap.emissivity.uper": 1},
            "emissivity.uper: it matches no body or boundary. Did you mean 'upper'",
        ),
        ({"enclosures.gap.emissivity": {"l*": 1, "*r": 1}}, r"it shares faces with 'l\*'"),
        ({"enclosures.gap.emissivity": {}}, "emissivity: name the boundaries or bodies"),
        ({"enclosures.gap.emissivity.hot": 1.2}, "emissivity.hot: it must be from 0 to 1"),
        ({"enclosures.gap.faces": "inner"}, "faces: no named face lies in a closed cavity"),
        ({"enclosures.gap.symmetry": [{"x": 0.5}]}, "this plane cuts through the model"),
        ({"enclosures.gap.symmetry": [{"z": 0}]}, "a plane model has no end along z"),
        ({"enclosures.gap.symmetry": [{"x": 0, "y": 0}]}, "give each plane its own table"),
        ({"enclosures.gap.symmetry": [{"x": 0}, {"normal": [1, 1], "origin": [0, -1]}]}, "another plane at 135°"),
        ({"enclosures.more": {"emissivity": {"lower": 1}, "ambient": "4 K", "rays": 16}}, "with the enclosure 'gap'"),
        (
            {"boundaries.hot.temperature": None, "boundaries.hot.radiation": {"emissivity": 1, "ambient": "4 K"}},
            "boundaries.hot.radiation: faces of this boundary are in the enclosure 'gap'",
        ),
        ({"boundaries.hot.temperature": None, "enclosures.gap.emissivity.hot": 0}, "bodies.lower: it has no path"),
        ({"mesh": {"file": "a.msh", "axisymmetric": True}, "bodies.lower.sector": "90 deg"}, "fills only a sector"),
    ],
)
def test_refusals(overrides, message):
    tables = apply_overrides(facing("y", ambient="4 K", rays=16), overrides)
    with pytest.raises(InputError) as caught:
        analysis(plates("quadrilateral", 1), tables)
    assert re.search(message, str(caught.value))


def test_a_mesh_that_moves_is_refused():
    grid, tables = boxed("quadrilateral")
    tables["bodies"]["block"] |= {"velocity": [0, 0.001], "moving": "mesh"}
    with pytest.raises(InputError, match="the mesh of 'block' moves"):
        analysis(grid, tables | {"time": {"end": 1}})


def test_a_short_plane_is_a_whole_one():
    (plane,) = Case.from_dict(facing(symmetry=[{"y": "5 mm"}])).enclosures["gap"].symmetry
    assert (plane.normal, plane.origin) == ((0, 1, 0), (0, 0.005, 0))


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(1, 8), st.integers(0, 2**32), st.floats(0.05, 1))
def test_any_counts_give_factors_that_are_reciprocal_and_sum_to_one(count, seed, fill):
    random = np.random.default_rng(seed)
    counts = random.integers(0, 100, (count, count + 2)) * (random.random((count, count + 2)) < fill)
    areas = 10 ** random.uniform(-8, 0, count)
    views = balanced(counts.astype(float), areas)
    assert views.between == pytest.approx(views.between.T, rel=1e-14, abs=0)
    assert (views.between.sum(axis=1) + views.lost.sum(axis=1)) / areas == pytest.approx(1, abs=1e-13)
    assert min(views.between.min(), views.lost.min()) >= 0
