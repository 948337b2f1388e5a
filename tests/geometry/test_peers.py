"""Other solvers' tests, posed again. Each case file in `peers` says where its expected values come from."""

import json
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
from geometry.judging import GAP_TOLERANCE

import tcc_fem

PEERS = Path(__file__).parent / "peers"
TOLERANCES = {
    "aster_ttlp100": {"abs": 0.01},
    "aster_ttnl02_freezing": {"abs": 0.8},  # 0.5 % of the 160 K between wall and melt
    "elmer_slab_jump": {"rel": 1e-6},
    "moose_13043_blocks": {"abs": 1e-4},  # the last digit printed
    "moose_cyl2d_gap": {"rel": GAP_TOLERANCE},
    "moose_radiation_cylinder": {"rel": GAP_TOLERANCE},
    "moose_rz_cylinder_gap": {"rel": GAP_TOLERANCE},
    "nafems_t3": {"abs": 0.05},  # given to 0.1 K
    "nafems_t4": {"abs": 0.05},
}


def assert_agrees(name, overrides=None):
    summary = tcc_fem.solve(PEERS / name / "case.toml", overrides).summary
    expected = json.loads((PEERS / name / "expected.json").read_text())
    found = {key: reduce(getitem, key.split("."), summary) for key in expected}
    assert found == pytest.approx(expected, **TOLERANCES[name])


@pytest.mark.parametrize("name", sorted(path.parent.name for path in PEERS.glob("*/case.toml")))
def test_peer(name):
    assert_agrees(name)


@pytest.mark.parametrize("name", ["moose_cyl2d_gap", "moose_radiation_cylinder", "moose_rz_cylinder_gap"])
def test_curved_peer_after_refining(name):
    assert_agrees(name, {"mesh.refine": 1})
