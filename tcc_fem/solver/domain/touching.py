"""Which bodies touch or overlap each other."""

from collections.abc import Collection

import numpy as np

from tcc_fem.core import kernels
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.hull import hull_of
from tcc_fem.core.mesh.native import cell_nodes
from tcc_fem.core.mesh.skin import OUTSIDE, global_indices, on_facets
from tcc_fem.core.mortar.embedding import find_embedding
from tcc_fem.core.mortar.sides import FacePair, measure
from tcc_fem.core.mortar.together import Request, paired_together
from tcc_fem.core.parallel.exchange import Meeting, total
from tcc_fem.errors import InputError
from tcc_fem.progress import phase
from tcc_fem.solver.domain.domain import Domain, Overlap, Touch

_LISTED = 8


def _neighbouring(domain: Domain, max_gap: float = 0.0) -> list[tuple[str, str]]:
    """The pairs of bodies whose boxes meet."""
    hull = hull_of(domain.mesh, domain.cell_tags)
    names = list(domain.tags)
    boxes = np.array([hull.boxes[tag] for tag in domain.tags.values()])
    boxes += 0.002 * np.ptp(boxes, axis=1).max(axis=1)[:, None, None] * [[-1], [1]]  # more than rounding explains
    boxes += max_gap / 2 * np.array([[-1], [1]])
    pairs = sorted(kernels.box_pairs(boxes, boxes).tolist())
    return [(names[first], names[second]) for first, second in pairs if first < second]


def find_touching(domain: Domain, known: Collection[frozenset[str]] = (), max_gap: float = 0.0) -> list[Touch]:
    """Every touch of two bodies. Faces meshed apart are not searched for between the `known` pairs. Collective."""
    skin = domain.skin
    weight = measure(axisymmetric=domain.axisymmetric)
    found = []
    pairs = np.unique(np.column_stack([skin.bodies, skin.neighbours])[skin.neighbours != OUTSIDE], axis=0).tolist()
    bonded = {tuple(pair) for each in domain.comm.allgather(pairs) for pair in each}
    neighbours = _neighbouring(domain, max_gap)
    areas = _paired_areas(domain, [between for between in neighbours if frozenset(between) not in known], max_gap)
    for between in neighbours:
        first, second = (domain.tags[name] for name in between)
        if (first, second) in bonded:
            face = Face.of(domain.space, skin.facets[(skin.bodies == first) & (skin.neighbours == second)])
            area = float(total(domain.comm, [face.mass_matrices(weight).sum()])[0])
            found.append(Touch(between, area, shares_nodes=True))
        if between in areas:
            found.append(Touch(between, areas[between], shares_nodes=False))
    return found


def find_self_touching(domain: Domain) -> dict[str, float]:
    """The area over which each body touches itself with no nodes in common, where it does. Collective."""
    areas = _paired_areas(domain, [(name, name) for name in domain.tags])
    return {name: area for (name, _), area in areas.items()}


def find_overlaps(domain: Domain) -> list[Overlap]:
    """Every pair of bodies that share a volume. Collective."""
    hull = hull_of(domain.mesh, domain.cell_tags)
    weight = measure(axisymmetric=domain.axisymmetric)
    found = []
    for first, second in _neighbouring(domain):
        if embedding := find_embedding(hull, (domain.tags[first], domain.tags[second]), weight):
            found.append(Overlap((first, second), embedding.volume, embedding.depth, embedding.extent))
    return found


def overlap_warning(domain: Domain, overlaps: Collection[Overlap]) -> list[str]:
    """One warning for all the overlaps, the largest first; or none."""
    sizes = []
    # Volumes that differ only by rounding must not order the list, which would then change with the ranks.
    for overlap in sorted(overlaps, key=lambda each: -float(f"{each.volume:.3g}")):
        first, second = overlap.between
        depth = f", about {overlap.depth:.2g} m deep" if overlap.depth else ""
        sizes.append(f"'{first}' and '{second}' overlap by {domain.sized(overlap.volume, 3)}{depth}")
    if len(sizes) > _LISTED + 1:
        sizes[_LISTED:] = [f"so do {len(sizes) - _LISTED} more pairs"]
    if not sizes:
        return []
    return [
        f"Bodies {'; '.join(sizes)}. The common volume conducts, stores and makes heat twice. An interface joins the "
        "embedded faces, as for a screw in its tapping hole. If that is not meant, cut one body from the other."
    ]


@phase("Finding faces that touch")
def _paired_areas(
    domain: Domain, pairs: Collection[tuple[str, str]], max_gap: float = 0.0
) -> dict[tuple[str, str], float]:
    """The area over which each pair touches with no nodes in common, where it does."""
    weight = measure(axisymmetric=domain.axisymmetric)
    tags = {(first, second): (domain.tags[first], domain.tags[second]) for first, second in pairs}
    requests = [Request(between, max_gap, weight) for between in tags.values()]
    with paired_together(domain.space, domain.cell_tags, requests) as apart:
        areas = {
            names: _paired_area(domain, between, max_gap) for names, between in tags.items() if between not in apart
        }
    return {names: area for names, area in areas.items() if area}


def _paired_area(domain: Domain, between: tuple[int, int], max_gap: float) -> float:
    faces = FacePair(domain.space, domain.cell_tags, between, max_gap=max_gap)
    if faces.is_empty or (flat := faces.search()) == 0:
        return 0.0
    try:
        pairing = faces.pairing(measure(axisymmetric=domain.axisymmetric))
    except InputError:  # an uncertain pairing matters only once it is an interface
        return flat
    return float(total(domain.comm, [pairing.area])[0])


def pinched_bodies(domain: Domain, touching: Collection[Touch]) -> list[tuple[str, str]]:
    """The pairs that share nodes at a point or along an edge, and that no chain of bonded faces joins. Collective."""
    group = dict(domain.tags)
    for touch in touching:
        if touch.shares_nodes:
            kept, merged = (group[name] for name in touch.between)
            group = {name: kept if each == merged else each for name, each in group.items()}
    if len(set(group.values())) == 1:
        return []
    mesh = domain.mesh
    skin = domain.skin
    names = {tag: name for name, tag in domain.tags.items()}
    corners = on_facets(cell_nodes(mesh), skin.facets, mesh.topology.cell_name())
    bodies = skin.bodies.repeat(corners.shape[1])
    nodes = global_indices(mesh.geometry.index_map())[corners.ravel()]
    lowest = Meeting(domain.comm, nodes).share(np.minimum, bodies)
    own = np.unique(np.column_stack([lowest, bodies])[lowest != bodies], axis=0).tolist()
    pairs = {(names[first], names[second]) for each in domain.comm.allgather(own) for first, second in each}
    return sorted(pair for pair in pairs if group[pair[0]] != group[pair[1]])
