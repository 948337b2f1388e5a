"""Many joints paired in one search. What is expected is each joint's own search, or the area of a block's face."""

import numpy as np
import pytest
from dolfinx import fem
from grids import box, distribute
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.core.mortar import sides, together
from tcc_fem.core.mortar.sides import FacePair, measure
from tcc_fem.core.mortar.together import Request, paired_together
from tcc_fem.core.parallel.exchange import total

WEIGHT = measure(axisymmetric=False)


def findings(space, tags, between, max_gap):
    faces = FacePair(space, tags, between, max_gap=max_gap)
    area = faces.search()
    pairing = faces.pairing(WEIGHT)
    # Each integral is tied to its unknowns, so that rows in the wrong place would show.
    slave_dofs = pairing.slave.face.dofs[pairing.places]
    sums = [
        pairing.area,
        pairing.doubtful_area,
        np.einsum("pi,pij,pj", slave_dofs, pairing.overlaps.cross_mass, pairing.master_dofs),
        *(np.einsum("fi,fij->", cover.face.dofs, cover.mass) for cover in (pairing.slave, pairing.master)),
    ]
    return [area, faces.slave_side, *faces.missed(), *total(faces.comm, sums)]


@pytest.mark.parametrize("cell", ["triangle", "hexahedron"])
@settings(max_examples=3, derandomize=True, deadline=None)
@given(seed=st.integers(0, 1000), max_gap=st.sampled_from([0.0, 0.05]))
def test_a_wall_of_bricks_is_paired_as_each_pair_is_alone(cell, seed, max_gap):
    random = np.random.default_rng(seed)
    bricks = []
    for column, row in np.ndindex(3, 3):
        low = np.array([column + 0.3 * row, row, 0.0])
        high = low + np.array([1, 1 - random.choice([0, 0, 0.02]), 1])
        counts = 2 + (column + 3 * row) % 5  # neighbours differ, so the slave is no matter of chance
        bricks.append(box(cell, low, high, counts, len(bricks) + 1))
    mesh, tags = distribute(sum(bricks[1:], bricks[0]))
    space = fem.functionspace(mesh, ("Lagrange", 1))
    pairs = [(first, second)[:: random.choice([1, -1])] for first in range(1, 10) for second in range(1, first)]
    requests = [Request(pair, max_gap, WEIGHT) for pair in pairs]
    with paired_together(space, tags, requests) as apart, pytest.MonkeyPatch.context() as patch:
        patch.setattr(sides, "Search", None)  # no pair may need a search of its own
        found = {pair: findings(space, tags, pair, max_gap) for pair in pairs if pair not in apart}
    assert len(found) >= 6
    for pair in pairs:
        if pair in apart:
            assert FacePair(space, tags, pair, max_gap=max_gap).search() == 0
        else:
            assert found[pair] == pytest.approx(findings(space, tags, pair, max_gap), rel=1e-9, abs=1e-12)


def test_the_slave_is_the_finer_face_where_they_touch(monkeypatch):
    monkeypatch.setattr(together, "MANY", 1)
    # The first block is the finer on the whole, by its thin layers, but the coarser on the face that touches.
    thin = box("hexahedron", [0, 0, 0], [1, 1, 1], [2, 2, 8]).mapped(lambda x: [x[0], x[1], 1 - (1 - x[2]) ** 4])
    mesh, tags = distribute(thin + box("hexahedron", [0, 0, 1], [1, 1, 2], 3, 2))
    space = fem.functionspace(mesh, ("Lagrange", 1))
    with paired_together(space, tags, [Request((1, 2), 0.0, WEIGHT)]):
        monkeypatch.setattr(sides, "Search", None)
        assert findings(space, tags, (1, 2), 0.0)[:2] == pytest.approx([1, 1])
