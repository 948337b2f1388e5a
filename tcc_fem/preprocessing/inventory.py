"""The bodies, faces and touching pairs of a model, as `check` and `init` show them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import batched
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from mpi4py import MPI

import numpy as np

from tcc_fem import __version__
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.skin import among, on_facets
from tcc_fem.core.mortar.sides import measure
from tcc_fem.core.parallel.exchange import total
from tcc_fem.errors import InputError
from tcc_fem.io.meshes import MeshData
from tcc_fem.io.results import Piece, ResultFolder
from tcc_fem.report import Figure, ResultTable, body_picture
from tcc_fem.report.inventory import ModelUnits, inventory_page, inventory_tables
from tcc_fem.solver import Analysis
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.drawing import surface_piece, volume_piece
from tcc_fem.solver.domain.selection import once_each
from tcc_fem.solver.domain.survey import survey
from tcc_fem.solver.domain.touching import overlap_warning

FORMAT = 1
_FACES_IN_A_PICTURE = 8
_MOST_FACES_DRAWN = 48


class InventorySummary(TypedDict):
    """What `tcc-fem check --json` prints, in SI units. The optional keys are those of a case."""

    format: int
    version: str
    mesh: dict[str, Any]
    bodies: dict[str, dict[str, Any]]
    faces: dict[str, dict[str, Any]]
    touching: list[dict[str, Any]]
    overlaps: list[dict[str, Any]]
    warnings: list[str]
    dofs: NotRequired[int]
    boundaries: NotRequired[dict[str, dict[str, Any]]]
    interfaces: NotRequired[dict[str, dict[str, Any]]]


class Inventory:
    """The outcome of `check_case` and `check_mesh`: the bodies, faces and touching pairs of a mesh.

    Attributes:
        source: The name of the case or of the mesh files.
        summary: The JSON document, in SI units. It is the same on every rank.
        size: The model's greatest extent along an axis, in m.
    """

    def __init__(self, source: str, mesh: MeshData, comm: MPI.Intracomm, *, axisymmetric: bool = False) -> None:
        axisymmetric = axisymmetric or mesh.axisymmetric
        if axisymmetric and mesh.dim != 2:
            raise InputError(
                f"{source}: the mesh is 3D, so it cannot be axisymmetric. Mesh its section in the xy plane."
            )
        try:
            found = survey(mesh, comm, axisymmetric)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self.survey = found
        self.source = source
        self._comm = comm
        self._drawn_faces = found.domain, found.facets
        self.summary: InventorySummary = {
            "format": FORMAT,
            "version": __version__,
            "mesh": {
                "dimension": mesh.dim,
                "axisymmetric": axisymmetric,
                "cell_type": mesh.cell_type,
                "order": mesh.order,
                "cells": sum(body.cells for body in found.bodies.values()),
                "nodes": found.domain.ownership.size,
            },
            "bodies": {name: {"number": mesh.bodies[name], **vars(body)} for name, body in found.bodies.items()},
            "faces": {
                name: {"number": mesh.face_numbers[name], **vars(face), **_extent(found.domain, found.facets[name])}
                for name, face in found.faces.items()
            },
            "touching": [dict(vars(touch)) for touch in found.touching],
            "overlaps": [{"between": each.between, "volume": each.volume} for each in found.overlaps],
            "warnings": [*mesh.warnings, *overlap_warning(found.domain, found.overlaps)],
        }
        self.size = ModelUnits(self.summary).size

    def add_case(self, analysis: Analysis) -> None:
        """Add the boundaries and interfaces as the solver finds them, and its warnings."""
        case = analysis.case
        domain = analysis.domain
        materials = {tag: case.bodies[name].material for name, tag in domain.tags.items()}
        for body in self.summary["bodies"].values():
            body["material"] = materials[body["number"]]
        self.summary["dofs"] = domain.ownership.size
        self.summary["boundaries"] = {
            name: {"conditions": sorted(case.boundaries[name].conditions)} | _extent(domain, rows)
            for name, rows in domain.facets.items()
        }
        self.summary["interfaces"] = {
            name: {"between": case.interfaces[name].between, "area": contact.area()}
            for name, contact in domain.contacts.items()
        }
        self.summary["warnings"] = analysis.warnings
        self._drawn_faces = domain, domain.facets

    def tables(self) -> list[ResultTable]:
        """The tables that the command prints."""
        return inventory_tables(self.summary)

    def write_page(self, out: str | Path) -> Path:
        """Write the pictures and tables to `model.html` in the folder `out`, and return its path. Collective."""
        with ResultFolder(out, self._comm) as folder:
            pictures = self._views(self.survey.surface, self.survey.domain.tags, "Bodies")
            pictures += self._face_pictures()
            inventory_page(Path(self.source).name, self.summary, pictures).write(folder, "model.html")
        return Path(out) / "model.html"

    def _views(self, piece: Piece, tags: Mapping[str, int], what: str) -> list[Figure | None]:
        if self.summary["mesh"]["dimension"] == 2:
            return [body_picture(piece, tags, self._comm, caption=f"{what}.")]
        return [
            body_picture(piece, tags, self._comm, behind=behind, caption=f"{what}, from {side}.")
            for behind, side in ((False, "the front"), (True, "behind"))
        ]

    def _face_pictures(self) -> Iterator[Figure | None]:
        """The skin coloured by face, or in 2D the cells along each face. Where faces overlap, the smaller shows."""
        domain, faces = self._drawn_faces
        if len(faces) > _MOST_FACES_DRAWN:
            return
        piece = surface_piece(domain, volume_piece(domain))
        what = "Boundaries" if "boundaries" in self.summary else "Face groups"
        entries = self.summary.get("boundaries", self.summary["faces"])
        shown = {name: _along(domain, piece, rows) for name, rows in faces.items()}
        for names in batched(shown, _FACES_IN_A_PICTURE):
            tags = np.zeros(len(piece.cells), np.int32)
            for name in sorted(names, key=lambda name: entries[name]["area"])[::-1]:
                tags[shown[name]] = names.index(name) + 1
            numbers = {name: number for number, name in enumerate(names, start=1)}
            yield from self._views(replace(piece, cell_data={"body": tags}), numbers, what)


def _along(domain: Domain, surface: Piece, rows: np.ndarray) -> np.ndarray:
    """Which cells of the surface show a face."""
    if domain.dimension == 3:
        return among(domain.skin.facets, rows)
    return np.isin(surface.cells, on_facets(surface.cells, rows, surface.cell_type)).any(axis=1)


def _extent(domain: Domain, rows: np.ndarray) -> dict[str, Any]:
    face = Face.of(domain.space, once_each(domain, rows))
    area = total(domain.comm, [face.mass_matrices(measure(axisymmetric=domain.axisymmetric)).sum()])[0]
    points = face.points.reshape(-1, 3)[:, : domain.dimension]
    reach = total(domain.comm, np.array([(sign * points).max(axis=0, initial=-np.inf) for sign in (-1, 1)]), MPI.MAX)
    return {"area": float(area), "bounds": reach * [[-1], [1]] + 0.0 if np.isfinite(reach).all() else None}
