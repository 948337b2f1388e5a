"""The faces of an enclosure, and what they see of each other. It is found once for a mesh."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.skin import OUTSIDE, among, facet_keys
from tcc_fem.core.mortar.pairing import Cover
from tcc_fem.core.mortar.sides import measure
from tcc_fem.core.parallel.exchange import anywhere, total
from tcc_fem.core.views.factors import ABSENT, COVERED, OPEN, PARTLY_OPEN, Views, find_views
from tcc_fem.core.views.patches import find_patches
from tcc_fem.core.views.pieces import PieceViews
from tcc_fem.core.views.scene import Scene
from tcc_fem.core.views.tracing import Mirror
from tcc_fem.errors import suggest
from tcc_fem.model import Case
from tcc_fem.model.patterns import matching
from tcc_fem.solver.domain.domain import Domain

_NEAR = 1e-6  # of the model's size
_SLIVER = 1.1e-4  # of a facet: less than this is not counted as open, or as covered
_LEAST_RAYS = 64  # times those of one patch, in an enclosure of few patches
_MOST_PATCHES = 8000
_PIECES = 8  # of a patch, on which the evenness of its flux is judged


@dataclass(frozen=True)
class Sight:
    """One enclosure's geometry. Its surfaces are numbered as the names under `emissivity`.

    Attributes:
        facets: This rank's (cell, local facet) rows that take part.
        masses: The integrals of the products of their shape functions, over what no joint covers.
        patches: The patch of each.
        surfaces: The surface of each patch.
        views: What the patches see. Other faces are grouped by body, in the order of the domain's `tags`.
        pieces: The piece of its patch in which each facet lies.
        piece_views: What the pieces see.
    """

    facets: ndarray
    masses: ndarray
    patches: ndarray
    surfaces: ndarray
    views: Views
    pieces: ndarray
    piece_views: PieceViews


_SIGHTS: WeakKeyDictionary[Domain, dict[str, tuple[Hashable, Sight]]] = WeakKeyDictionary()


def sight_of(case: Case, name: str, domain: Domain, covers: Sequence[Cover]) -> Sight:
    """The geometry of an enclosure. Cases that differ only in their values share it. Collective."""
    table = case.enclosures[name]
    key = (tuple(table.emissivity), table.faces, table.symmetry, table.patches, table.rays)
    known = _SIGHTS.setdefault(domain, {})
    if name not in known or known[name][0] != key:
        known[name] = (key, _find_sight(case, name, domain, covers))
    return known[name][1]


def _find_sight(case: Case, name: str, domain: Domain, covers: Sequence[Cover]) -> Sight:
    table = case.enclosures[name]
    is_free = domain.skin.neighbours == OUTSIDE
    face = replace(Face.of(domain.space, domain.skin.facets[is_free]), bodies=domain.skin.bodies[is_free])
    scene = Scene(domain.comm, face, axisymmetric=domain.axisymmetric)
    mirrors = _mirrors(case, name, domain, scene)
    masses, states = _exposure(face, domain, covers, mirrors)
    states = scene.gathered(states)
    surfaces = scene.gathered(_surfaces(case, name, domain, face))
    members = np.flatnonzero((surfaces >= 0) & (states > COVERED))
    if not len(members):
        raise case.error(("enclosures", name, "emissivity"), "none of these faces is open to view. Name free faces.")

    patches = np.full(len(scene), -1)
    patches[members] = find_patches(scene, members, (surfaces * (OPEN + 1) + states)[members], table.patches)
    count = patches.max() + 1
    if count > _MOST_PATCHES:
        message = (
            f"its faces make {count:,} separate patches, and {_MOST_PATCHES:,} is the most. Leave out small parts."
        )
        raise case.error(("enclosures", name), message)
    of_patches = np.empty(count, np.int64)
    of_patches[patches[members]] = surfaces[members]
    own = patches[scene.own]
    areas = total(domain.comm, np.bincount(own[own >= 0], masses[own >= 0].sum(axis=(1, 2)), count))
    tags = np.array(list(domain.tags.values()))
    bodies = np.argsort(tags)[np.searchsorted(np.sort(tags), scene.bodies)]
    rays = table.rays * max(_LEAST_RAYS // count, 1)
    pieces = np.full(len(scene), -1)
    pieces[members] = find_patches(scene, members, patches[members], _PIECES * count)
    views, piece_views = find_views(
        scene, patches, areas, states=states, groups=bodies, mirrors=mirrors, rays=rays, pieces=pieces
    )

    if table.faces != "all":
        is_kept = views.are_inner() == (table.faces == "inner")
        if not is_kept.any():
            remedy = "Check the model for holes, or remove this key."
            lack = "no named face lies" if table.faces == "inner" else "every named face lies"
            raise case.error(("enclosures", name, "faces"), f"{lack} in a closed cavity. {remedy}")
        views = views.among(is_kept)
        piece_views = piece_views.among(is_kept)
        of_patches = of_patches[is_kept]
        own = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1)[own]
    rows = own >= 0
    return Sight(face.facets[rows], masses[rows], own[rows], of_patches, views, pieces[scene.own][rows], piece_views)


def _surfaces(case: Case, name: str, domain: Domain, face: Face) -> ndarray:
    """The name that each facet falls under, or −1. Faces by name win, then bodies by name, then longer patterns."""
    names = list(case.enclosures[name].emissivity)
    named_faces = domain.facets | domain.radiating_faces
    surfaces = np.full(len(face), -1)
    claims = []
    for index, each in enumerate(names):
        is_exact = each in named_faces or each in domain.tags
        groups = matching(each, named_faces) if each in named_faces or not is_exact else []
        bodies = matching(each, domain.tags) if each not in named_faces else []
        if not groups and not bodies:
            hint = suggest(each, [*domain.tags, *named_faces])
            raise case.error(("enclosures", name, "emissivity", each), f"it matches no body or boundary. {hint}")
        is_claimed = np.isin(face.bodies, [domain.tags[body] for body in bodies])
        for group in groups:
            is_claimed |= among(face.facets, named_faces[group])
        claims.append(((is_exact, each in named_faces if is_exact else len(each)), index, is_claimed))
    ranks = {index: rank for rank, index, _ in claims}
    for rank, index, is_claimed in sorted(claims, key=lambda claim: claim[0], reverse=True):
        for other in range(index):
            if ranks[other] == rank and anywhere(domain.comm, (surfaces[is_claimed] == other).any()):
                message = f"it shares faces with '{names[other]}'. Give each face one emissivity."
                raise case.error(("enclosures", name, "emissivity", names[index]), message)
        surfaces[is_claimed & (surfaces < 0)] = index
    return surfaces


def _exposure(
    face: Face, domain: Domain, covers: Sequence[Cover], mirrors: Sequence[Mirror]
) -> tuple[ndarray, ndarray]:
    """The mass matrix of what the covers leave of each facet, and how much of it is open to view."""
    masses = face.mass_matrices(measure(axisymmetric=domain.axisymmetric))
    whole = masses.sum(axis=(1, 2))
    keys = facet_keys(face.facets)
    for cover in covers:
        _, own, theirs = np.intersect1d(keys, facet_keys(cover.face.facets), assume_unique=True, return_indices=True)
        masses[own] -= np.where(cover.is_whole[:, None, None], cover.whole_mass, cover.mass)[theirs]
    left = masses.sum(axis=(1, 2))
    states = np.select([left <= _SLIVER * whole, left < (1 - _SLIVER) * whole], [COVERED, PARTLY_OPEN], OPEN)
    axis = [Mirror(np.array([1.0, 0.0, 0.0]), 0.0)] if domain.axisymmetric else []
    for plane in [*mirrors, *axis]:
        states[(face.points @ plane.normal - plane.offset <= _NEAR * domain.size).all(axis=1)] = ABSENT
    return masses, states


def _mirrors(case: Case, name: str, domain: Domain, scene: Scene) -> list[Mirror]:
    """The planes of symmetry, each facing the model."""
    mirrors: list[Mirror] = []
    near = _NEAR * domain.size
    for index, plane in enumerate(case.enclosures[name].symmetry):
        key = ("enclosures", name, "symmetry", index)
        normal = np.array(plane.normal)
        if domain.axisymmetric and (normal[0] or normal[2]):
            raise case.error(key, "an axisymmetric model can be mirrored only across its axis, as by { y = 0 }.")
        if domain.is_plane and normal[2]:
            raise case.error(key, "a plane model has no end along z. Remove this plane.")
        offset = float(normal @ plane.origin)
        heights = scene.points @ normal - offset
        if heights.min() < -near and heights.max() > near:
            extent = domain.extent(domain.tags)
            raise case.error(key, f"this plane cuts through the model, which has {extent}. Put it at the model's edge.")
        sign = 1.0 if heights.max() > near else -1.0
        for other in mirrors:
            # Mirror images fill space without overlap only if the planes meet at 180°/n.
            angle = np.arccos(np.clip(-sign * normal @ other.normal, -1, 1))
            if angle > 1e-4 and abs(np.pi / angle - max(round(np.pi / angle), 2)) > 0.01:
                message = f"it meets another plane at {np.degrees(angle):.4g}°. Use 90°, 60°, 45° or another 180°/n."
                raise case.error(key, message)
        mirrors.append(Mirror(sign * normal, sign * offset))
    return mirrors
