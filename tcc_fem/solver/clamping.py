"""Which joints each bolt holds together."""

from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np
from numpy import ndarray
from scipy import sparse

from tcc_fem.core.parallel.exchange import total
from tcc_fem.solver.thermal.balance import HeatBalance

_COUNTS: WeakKeyDictionary[HeatBalance, dict[str, int]] = WeakKeyDictionary()


def bolt_counts(model: HeatBalance) -> dict[str, int]:
    """How many bolts clamp each joint that has any. Collective."""
    if not model.case.bolts:
        return {}
    if model not in _COUNTS:
        number = {name: index for index, name in enumerate(model.domain.dofs)}
        joints = {name: [number[side] for side in each.between] for name, each in model.case.interfaces.items()}
        pairs = np.array(list(joints.values()), int).reshape(-1, 2)
        touches = _share_nodes(model)
        touches[pairs[:, 0], pairs[:, 1]] = True
        bolts = sorted({number[bolt.body] for bolt in model.case.bolts.values()})
        counts = count_bolts(touches | touches.T, bolts, pairs)
        _COUNTS[model] = {name: count for name, count in zip(joints, counts.tolist(), strict=True) if count}
    return _COUNTS[model]


def count_bolts(touches: ndarray, bolts: list[int], pairs: ndarray) -> ndarray:
    """For each pair of bodies, the bolts that clamp it.

    A bolt's force returns from one part that it touches to another by the shortest chain that has no bolt in it,
    such as washer, flange and plate. It clamps each joint of that chain.

    Args:
        touches: Symmetric flags (body, body).
        bolts: The bodies that are bolts.
        pairs: The two bodies of each joint, (joint, 2).
    """
    from scipy.sparse.csgraph import shortest_path  # slow to load

    # A bolt that touches one body alone has its head and its nut in that body, which then stands for it.
    neighbours = [np.flatnonzero(touches[bolt]) for bolt in bolts]
    bolts = [int(each[0]) if len(each) == 1 else bolt for bolt, each in zip(bolts, neighbours, strict=True)]
    others = touches.copy()
    others[bolts] = False
    others[:, bolts] = False
    steps = shortest_path(sparse.csr_array(others), unweighted=True)
    counts = np.zeros(len(pairs), int)
    for bolt in bolts:
        is_clamped = np.zeros(len(pairs), bool)
        for head, nut in combinations(np.flatnonzero(touches[bolt]), 2):
            if np.isfinite(steps[head, nut]):
                by_joint = 1 + (steps[head, pairs] + steps[nut, pairs[:, ::-1]]).min(axis=1)
                is_clamped |= by_joint == steps[head, nut]
        counts += is_clamped
    return counts


def _share_nodes(model: HeatBalance) -> ndarray:
    """Flags (body, body): those that are one piece of mesh, with no interface between them."""
    dofs = list(model.domain.dofs.values())
    starts = np.cumsum([0, *map(len, dofs)])
    shape = (len(dofs), model.domain.ownership.local_size)
    nodes = sparse.csr_array((np.ones(starts[-1]), np.concatenate(dofs), starts), shape=shape)
    shared = total(model.domain.comm, (nodes @ nodes.T).toarray())
    np.fill_diagonal(shared, 0)
    return shared > 0
