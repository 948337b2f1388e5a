"""A joint's conductance in W/K, and the budget of the temperature rise, against closed forms."""

from mpi4py import MPI

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from slabs import write_case

import tcc_fem
from tcc_fem.io.results.quantities import quantities
from tcc_fem.laws import STEFAN_BOLTZMANN
from tcc_fem.solver.clamping import count_bolts

AREA = 0.01  # m², for each metre of depth
SLAB = 0.02 / 20  # m² K/W
PULSE = {"table": [[0, 0], [10, 1e5], [20, 0], [60, 0]]}


@pytest.fixture
def solve(tmp_path):
    comm = MPI.COMM_WORLD
    case = comm.bcast(write_case(tmp_path) if comm.rank == 0 else None)
    return lambda overrides=None: tcc_fem.solve(case, overrides)


def shares_of(budget):
    return {name: share for kind in budget.values() if isinstance(kind, dict) for name, share in kind.items()}


@pytest.mark.parametrize("degree", [1, 2])
def test_resistances_in_series_share_the_rise_as_they_share_their_sum(solve, degree):
    film = {"boundaries.cold": {"convection": {"coefficient": 400, "ambient": "300 K"}}, "mesh.degree": degree}
    summary = solve(film).summary
    resistances = {"left": SLAB, "right": SLAB, "joint": 1 / 2000, "cold": 1 / 400}
    whole = sum(resistances.values())
    assert shares_of(summary["budget"]) == pytest.approx({name: each / whole for name, each in resistances.items()})
    assert summary["budget"]["rise"] == pytest.approx(100)
    assert summary["budget"]["heat"] == pytest.approx(100 * AREA / whole)
    assert summary["interfaces"]["joint"]["effective_conductance"] == pytest.approx(2000)
    assert quantities(summary)["interfaces.joint.total_conductance"][:2] == (pytest.approx(2000 * AREA), "W/(m K)")


def test_a_heated_body_counts_a_third_of_its_resistance(solve):
    """The mean rise of an evenly heated slab above its cooled face is qL/3k."""
    budget = solve({"boundaries.hot": None, "bodies.right.heat_source": 5e5, "mesh.degree": 2}).summary["budget"]
    falls = {"left": 1e4 * SLAB, "right": 1e4 * SLAB / 3, "joint": 1e4 / 2000}
    assert {name: share * budget["rise"] for name, share in shares_of(budget).items()} == pytest.approx(falls)


@pytest.mark.parametrize("kind", ["boundaries", "enclosures"])
def test_radiation_has_its_share_beside_a_conductivity_that_varies(solve, kind):
    """With k = T/20, the flux q takes a slab from T to √(T² + 40 q L)."""
    overrides = {"boundaries.hot": {"heat_flux": 1e4}, "boundaries.cold": {}}
    overrides["materials.steel.conductivity"] = {"table": [["200 K", 10], ["1000 K", 50]]}
    if kind == "boundaries":
        overrides["boundaries.cold"] = {"radiation": {"emissivity": 0.8, "ambient": "300 K"}}
    else:
        overrides["enclosures.cold"] = {"emissivity": {"cold": 0.8}, "ambient": "300 K", "rays": 16}
    budget = solve(overrides).summary["budget"]
    surface = (1e4 / 0.8 / STEFAN_BOLTZMANN + 300**4) ** 0.25
    face = np.sqrt(surface**2 + 8000)
    hottest = np.sqrt((face + 5) ** 2 + 8000)
    assert budget["rise"] == pytest.approx(hottest - 300)
    assert budget[kind]["cold"] == pytest.approx((surface - 300) / (hottest - 300))
    assert budget["bodies"]["left"] == pytest.approx((face - surface) / (hottest - 300))
    assert sum(shares_of(budget).values()) == pytest.approx(1)


@pytest.mark.parametrize(
    "overrides",
    [
        {"interfaces.joint": {"between": ["left", "right"], "bonded": True}},
        {"interfaces.joint.heat_source": 1e4},
        {"boundaries.hot.temperature": "300 K"},
    ],
)
def test_a_conductance_that_has_no_meaning_is_none(solve, overrides):
    summary = solve(overrides).summary
    joint = summary["interfaces"]["joint"]
    assert joint["total_conductance"] is None and joint["effective_conductance"] is None
    assert (summary["budget"] is None) == ("boundaries.hot.temperature" in overrides)


def test_a_transient_keeps_the_state_at_its_peak_and_adds_its_columns_last(solve):
    result = solve({"boundaries.hot": {"heat_flux": PULSE}, "time": {"end": 60, "step": 2}})
    history = result.history
    peak = result.summary["at_peak"]
    row = history["bodies.right.max_temperature [K]"].argmax()
    assert peak["time"] == history["time [s]"][row] == result.summary["bodies"]["right"]["peak_time"]
    assert peak["interfaces"]["joint"]["heat_into"][0] == history["interfaces.joint.heat_into_1 [W/m]"][row]
    assert peak["budget"]["bodies"]["right"] > 0.8 > result.summary["budget"]["bodies"]["right"]
    assert list(history)[-2] == "interfaces.joint.total_conductance [W/(m K)]"
    assert history["interfaces.joint.total_conductance [W/(m K)]"][row:] == pytest.approx(2000 * AREA)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(plates=st.integers(2, 5), bolts=st.integers(1, 6))
def test_every_bolt_clamps_the_whole_stack_and_its_own_washer(plates, bolts):
    stack = [(index, index + 1) for index in range(plates - 1)]
    lid = plates + 2 * bolts
    shanks = [plates + 2 * index for index in range(bolts)]
    seats = [(shank + 1, 0) for shank in shanks]
    unclamped = [(0, lid), *((shank, other) for shank in shanks for other in (shank + 1, plates - 1))]
    pairs = np.array(stack + seats + unclamped)
    touches = np.zeros((lid + 1, lid + 1), bool)
    touches[tuple(pairs.T)] = True
    expected = [bolts] * len(stack) + [1] * bolts + [0] * len(unclamped)
    assert count_bolts(touches | touches.T, shanks, pairs).tolist() == expected
