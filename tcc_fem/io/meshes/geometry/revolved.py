"""Mesh a turning solid of revolution by sweeping its section, with fine cells where other parts rub on it.

Its cells then follow the material, and may be far longer than the heated skin is deep.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy import ndarray
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import MAX_CELLS, WHOLE_FILE, Block, MeshOptions, PartSize, RawMesh
from tcc_fem.io.meshes.geometry.generate import generate
from tcc_fem.io.meshes.geometry.round_faces import Patch, contains, faces_of, is_round, patch_of, samples_of
from tcc_fem.io.meshes.geometry.sizes import part_sizes
from tcc_fem.io.meshes.gmsh_model import raw_from_gmsh
from tcc_fem.io.meshes.revolution import TURN, Frame, Revolution, graded_angles, halved
from tcc_fem.model.mesh import CurvedFacets
from tcc_fem.model.patterns import closest
from tcc_fem.model.turning import Turning

# Counts of cells of degree 1. Those of degree 2 are twice as large.
_ROUND_THE_AXIS = 64
_ALONG_PATCH = 40
_ACROSS_PATCH = 32
_ACROSS_PARTNER = 12
_IN_SKIN = 2
_MOST_ACROSS = 400
_ACROSS_SECTION = 4
_GROWTH = 0.25  # of the cells' size, with distance from a patch
_OUTLINE = 4000  # samples round the section
_TOUCHING = 1e-3  # of the section's size
_HALF = 0.45 * TURN  # CAD programs cut round faces in two, and such halves are not patches
_AREA = 0.05  # by which a face's cells may miss its area
_GRID = 16  # points round a ring, at which its face is sought
_CUT = 0.4321  # radians: the section is unlikely to meet a seam there


def revolve_parts(gmsh: Any, options: MeshOptions, scale: float, load: Callable[[], object]) -> list[RawMesh]:
    """Mesh those solids that turn and are round, and take them out of the model.

    Args:
        gmsh: With the solids, their groups and their sizes.
        options: The case's settings.
        scale: Metres for each of the geometry's units.
        load: Imports the geometry into the current model.
    """
    model = gmsh.model
    tables = options.turning or {}
    sizes = part_sizes(gmsh, options)
    if not tables or model.getDimension() != 3 or any(each.zone_size for each in sizes.values()):
        return []
    meshes = {}
    for _, solid in model.getEntities(3):
        found = [WHOLE_FILE] if WHOLE_FILE in tables else closest(model.getPhysicalName(3, solid), tables)
        if found and (turning := tables[found[0]]):
            own = sizes.get(solid, PartSize()).size
            size = own / scale if own else options.size / scale if options.size else _usual_size(model)
            part = _RoundPart(gmsh, solid, turning, options, scale, size)
            if mesh := part.mesh(load):
                meshes[solid] = mesh
                part.refine_partners(skipped=list(sizes))
    for solid in meshes:
        model.removePhysicalGroups([(3, solid), *((2, face) for face in faces_of(model, solid))])
        model.removeEntities([(3, solid)], recursive=True)
    return list(meshes.values())


def _usual_size(model: Any) -> float:
    return float(np.linalg.norm(np.ptp(np.reshape(model.getBoundingBox(-1, -1), (2, 3)), axis=0))) / 20


class _RoundPart:
    """One turning solid. Lengths are in the geometry's units, and `size` is that of its largest cells."""

    def __init__(
        self, gmsh: Any, solid: int, turning: Turning, options: MeshOptions, scale: float, size: float
    ) -> None:
        self._gmsh = gmsh
        self._model = gmsh.model
        self._solid = solid
        self._options = options
        self._size = size
        self._skin = turning.skin / scale
        self._faces = faces_of(gmsh.model, solid)
        self._turn = Rotation.from_rotvec([0, _CUT, 0]) * Rotation.align_vectors([0, 1, 0], turning.axis)[0]
        self._frame = Frame(np.array(turning.origin) / scale, self._turn.as_matrix())
        self._partners: list[Patch] = []

    def mesh(self, load: Callable[[], object]) -> RawMesh | None:
        """None if the solid is not round, or shares a face with another."""
        model = self._model
        frame = self._frame
        if not all(len(model.getAdjacencies(2, f)[0]) == 1 and is_round(model, f, frame) for f in self._faces):
            return None
        own = [patch_of(face, samples_of(model, face), frame) for face in self._faces]
        pieces = [each for each in own if not each.is_ring and each.arc.span > 0]
        others = self._faces_beside()
        with self._section_model(load) as has_section:
            if not has_section:
                return None
            outline = self._outline()
            self._partners = list(self._lying_on(outline, others))
            patches = [*self._partners, *(each for each in pieces if each.arc.span < _HALF)]
            section = self._mesh_section(outline, patches)
        angles = self._angles(pieces, patches, float(section.points[:, 0].max()))
        (triangles,) = section.blocks
        if 3 * len(triangles.nodes) * len(angles) > MAX_CELLS:
            raise InputError(f"a turning part would have over {MAX_CELLS:.0e} cells. Check the sizes, and mesh.unit.")
        return self._swept(section, Revolution(frame, section.points[:, :2], triangles.nodes, angles), pieces)

    def refine_partners(self, skipped: Sequence[int]) -> None:
        """Give finer cells to the faces that rub on this solid, unless their own solid is `skipped`."""
        option = self._gmsh.option
        for patch in self._partners:
            size = self._options.degree * patch.width / _ACROSS_PARTNER
            if size < self._size and self._model.getAdjacencies(2, patch.face)[0][0] not in skipped:
                self._model.mesh.setSize(self._model.getBoundary([(2, patch.face)], False, False, True), size)
                option.setNumber("Mesh.MeshSizeMin", min(option.getNumber("Mesh.MeshSizeMin"), size))

    def _faces_beside(self) -> dict[int, ndarray]:
        """Samples of the other solids' faces that are near this one, and round about its axis."""
        model = self._model
        box = np.reshape(model.getBoundingBox(3, self._solid), (2, 3))
        slack = _TOUCHING * np.ptp(box, axis=0).max()
        found = {}
        for _, face in model.getEntities(2):
            low, high = np.reshape(model.getBoundingBox(2, face), (2, 3))
            is_near = (low < box[1] + slack).all() and (high > box[0] - slack).all()
            if is_near and face not in self._faces and is_round(model, face, self._frame):
                found[face] = samples_of(model, face)
        return found

    @contextmanager
    def _section_model(self, load: Callable[[], object]) -> Iterator[bool]:
        """Work in a model of the section alone, with the radius along x and the axis along y."""
        model = self._model
        occ = model.occ
        option = self._gmsh.option
        whole = model.getCurrent()
        reach = 2 * float(np.abs(np.reshape(model.getBoundingBox(3, self._solid), (2, 3)) - self._frame.origin).max())
        settings = {"Mesh.MeshSizeMin": 0.0, "Mesh.MeshSizeMax": self._size, "Mesh.MeshSizeExtendFromBoundary": 0}
        before = {name: option.getNumber(name) for name in (*settings, "Mesh.MeshSizeFromCurvature")}
        model.add("section")
        try:
            for name, value in settings.items():
                option.setNumber(name, value)
            load()
            solid = occ.copy([(3, self._solid)])
            occ.translate(solid, *-self._frame.origin)
            vector = self._turn.as_rotvec()
            occ.rotate(solid, 0, 0, 0, *vector, float(np.linalg.norm(vector)))
            cut, _ = occ.intersect([(2, occ.addRectangle(0, -reach, 0, reach, 2 * reach))], solid)
            for dim in (3, 2):
                occ.remove([each for each in occ.getEntities(dim) if each not in cut], recursive=True)
            for dim in (1, 0):
                occ.remove(occ.getEntities(dim))  # those that bound the section stay
            occ.synchronize()
            yield model.getDimension() == 2
        finally:
            model.remove()
            model.setCurrent(whole)
            for name, value in before.items():
                option.setNumber(name, value)

    def _outline(self) -> ndarray:
        """Close samples of the section's edges."""
        model = self._model
        lengths = {edge: model.occ.getMass(1, edge) for _, edge in model.getEntities(1)}
        parts = []
        for edge, length in lengths.items():
            (low,), (high,) = model.getParametrizationBounds(1, edge)
            count = int(_OUTLINE * length / sum(lengths.values())) + 2
            parts.append(model.getValue(1, edge, np.linspace(low, high, count)))
        return np.concatenate(parts).reshape(-1, 3)[:, :2]

    def _lying_on(self, outline: ndarray, faces: dict[int, ndarray]) -> Iterator[Patch]:
        tree = KDTree(outline)
        slack = _TOUCHING * float(np.linalg.norm(np.ptp(outline, axis=0)))
        for face, points in faces.items():
            touching = points[tree.query(self._frame.section(points))[0] < slack]
            if len(touching) and np.ptp(self._frame.section(touching), axis=0).max() > 4 * slack:
                patch = patch_of(face, touching, self._frame)
                if patch.width > 4 * slack:
                    yield patch

    def _mesh_section(self, outline: ndarray, patches: Sequence[Patch]) -> RawMesh:
        model = self._model
        degree = self._options.degree
        largest = min(self._size, degree * float(np.ptp(outline, axis=0).min()) / _ACROSS_SECTION)
        sizes = np.full(len(outline), largest)
        for patch in patches:
            skin = np.inf if patch.is_ring else self._skin * np.sqrt(patch.arc.span)
            size = max(min(patch.width / _ACROSS_PATCH, skin / _IN_SKIN), patch.breadth / _MOST_ACROSS)
            is_under = KDTree(patch.section).query(outline)[0] < patch.breadth / _ACROSS_PATCH
            sizes[is_under] = np.minimum(sizes[is_under], degree * size)
        fine = outline[sizes < largest] @ [1, 1j]
        sizes = sizes[sizes < largest]

        def size_at(_dim: int, _tag: int, x: float, y: float, _z: float, limit: float) -> float:
            return float((sizes + degree * _GROWTH * np.abs(fine - complex(x, y))).min(initial=min(limit, largest)))

        model.mesh.setSizeCallback(size_at)
        warnings = generate(self._gmsh, self._options)
        section = raw_from_gmsh(self._gmsh)
        section.warnings = warnings
        return section

    def _angles(self, pieces: Sequence[Patch], patches: Sequence[Patch], radius: float) -> ndarray:
        degree = self._options.degree
        arcs = [each.arc for each in pieces]
        arcs += [replace(each.arc, step=degree * each.arc.span / _ALONG_PATCH) for each in patches if not each.is_ring]
        is_curved = (self._options.order or degree) == 2
        count = self._options.cells_per_circle or _ROUND_THE_AXIS // (2 if is_curved else 1)
        angles = graded_angles(arcs, min(TURN / count, self._size / radius), degree * _GROWTH)
        return halved(angles, self._options.refine)

    def _swept(self, section: RawMesh, swept: Revolution, pieces: Sequence[Patch]) -> RawMesh | None:
        """The mesh with its groups; None if its facets do not fit the solid's faces."""
        model = self._model
        places = section.points[:, :2]
        facets = []
        owners = []
        curved = [CurvedFacets.empty(3)]
        for (segments,) in section.faces.values():
            corners, nodes, angles = swept.facets(segments)
            if len(corners):
                # Facets of a curved edge lie off its surface, so each is known by a corner within that edge.
                is_inner = np.bincount(segments.ravel(), minlength=len(places)) > 1
                centres = places[nodes].mean(axis=1)
                if np.ptp(_normals(section, segments)[segments], axis=(0, 1)).max() > 1e-9:
                    centres = places[nodes[np.arange(len(nodes)), is_inner[nodes].argmax(axis=1)]]
                middle = centres[len(segments) // 2]
                facets.append(corners)
                owners.append(self._owners(middle, centres, angles.mean(axis=1), pieces))
                if np.ptp(places[segments, 1]) > 1e-9 * np.ptp(places):
                    normals = self._frame.directions(_normals(section, segments)[nodes], angles)
                    curved.append(CurvedFacets(swept.points[corners], normals))
        triangles = np.concatenate(facets)
        faces = np.concatenate(owners)
        a, b, c = swept.points[triangles.T]
        areas = np.linalg.norm(np.cross(b - a, c - a), axis=1) / 2
        misses = [areas[faces == face].sum() / model.occ.getMass(2, face) - 1 for face in self._faces]
        if (faces < 0).any() or np.abs(misses).max() > _AREA:
            return None
        names = {model.getPhysicalName(2, face): face for face in self._faces}
        return RawMesh(
            swept.points,
            [Block("tetrahedron", swept.cells, np.full(len(swept.cells), self._solid, np.int32))],
            {model.getPhysicalName(3, self._solid): self._solid},
            {name: [triangles[faces == face]] for name, face in names.items()},
            names,
            section.warnings,
            curved=CurvedFacets.joined(curved),
        )

    def _owners(self, middle: ndarray, centres: ndarray, angles: ndarray, pieces: Sequence[Patch]) -> ndarray:
        """The face that each facet of one swept edge lies on, or −1.

        The edge's `middle` and the facets' `centres` are in the section, and on the true surface.
        """
        model = self._model
        points = self._frame.points(centres, angles)
        owners = np.full(len(points), -1)
        slack = _TOUCHING * self._size
        for piece in pieces:
            is_near = (centres > piece.section.min(axis=0) - slack) & (centres < piece.section.max(axis=0) + slack)
            rows = np.flatnonzero(is_near.all(axis=1) & (piece.arc.distances(angles) == 0))
            owners[rows[contains(model, piece.face, points[rows], slack)]] = piece.face
        if (owners < 0).any():
            rings = sorted(set(self._faces) - {piece.face for piece in pieces})
            ring = self._frame.points(np.tile(middle, (_GRID, 1)), TURN * np.arange(_GRID) / _GRID)
            owners[owners < 0] = next((face for face in rings if contains(model, face, ring, slack).any()), -1)
        return owners


def _normals(section: RawMesh, segments: ndarray) -> ndarray:
    """The true normal of one edge of the section at each of its nodes, all to one side."""
    places = section.points[:, :2]
    along = places[segments[:, 1]] - places[segments[:, 0]]
    chords = along[:, ::-1] * [1, -1] / np.linalg.norm(along, axis=1, keepdims=True)
    normals = np.zeros((len(places), 2))
    normals[segments] = chords[:, None]
    if section.curved is not None and len(section.curved.corners):
        known = KDTree(section.curved.corners[..., :2].reshape(-1, 4))
        distances, rows = known.query(places[segments].reshape(-1, 4))
        true = section.curved.normals[rows][..., :2]
        is_curved = distances < 1e-9 * np.ptp(places)
        normals[segments[is_curved]] = (true * np.sign((true * chords[:, None]).sum(axis=2))[..., None])[is_curved]
    return normals
