"""What `check` and `init` show of a model: one JSON document, tables, and a page with pictures."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import batched
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

import numpy as np

from tcc_fem import __version__
from tcc_fem.cli import console
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mesh.skin import among, on_facets
from tcc_fem.core.mortar.sides import measure
from tcc_fem.core.parallel.exchange import total
from tcc_fem.errors import InputError
from tcc_fem.io.meshes import MeshData
from tcc_fem.io.results import Piece, ResultFolder
from tcc_fem.report import Figure, Page, body_picture
from tcc_fem.solver import Analysis
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.drawing import surface_piece, volume_piece
from tcc_fem.solver.domain.selection import once_each
from tcc_fem.solver.domain.survey import survey
from tcc_fem.solver.domain.touching import overlap_warning

FORMAT = 1
_FACES_IN_A_PICTURE = 8
_MOST_FACES_DRAWN = 48


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[Any]]


class Inventory:
    """The bodies, faces and touching pairs of a mesh. Collective throughout.

    Attributes:
        document: What `--json` prints, in SI units.
        unit: The name and the size in metres of the unit in which tables show lengths.
    """

    def __init__(self, source: str, mesh: MeshData, comm: MPI.Intracomm, *, axisymmetric: bool = False) -> None:
        axisymmetric = axisymmetric or mesh.axisymmetric
        if axisymmetric and mesh.dim != 2:
            raise InputError(
                f"{source}: the mesh is 3D, so it cannot be axisymmetric. Mesh its section in the xy plane."
            )
        try:
            self.survey = found = survey(mesh, comm, axisymmetric)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        self._source = source
        self._comm = comm
        self._drawn_faces = found.domain, found.facets
        self.size = float(np.ptp(np.concatenate([body.bounds for body in found.bodies.values()]), axis=0).max())
        self.unit = ("m", 1.0) if self.size >= 2 else ("mm", 1e-3) if self.size >= 2e-4 else ("µm", 1e-6)
        self.document: dict[str, Any] = {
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

    def add_case(self, analysis: Analysis) -> None:
        """Add the boundaries and interfaces as the solver finds them, and its warnings."""
        case = analysis.case
        domain = analysis.domain
        materials = {tag: case.bodies[name].material for name, tag in domain.tags.items()}
        for body in self.document["bodies"].values():
            body["material"] = materials[body["number"]]
        self.document["dofs"] = domain.ownership.size
        self.document["boundaries"] = {
            name: {"conditions": sorted(case.boundaries[name].conditions)} | _extent(domain, rows)
            for name, rows in domain.facets.items()
        }
        self.document["interfaces"] = {
            name: {"between": case.interfaces[name].between, "area": contact.area()}
            for name, contact in domain.contacts.items()
        }
        self.document["warnings"] = analysis.warnings
        self._drawn_faces = domain, domain.facets

    def measured(self, value: float, dimension: int) -> float:
        """A length, area or volume in the tables' unit. A plane model's are those of its section."""
        return value / self.unit[1] ** self._power(dimension)

    def unit_of(self, dimension: int) -> str:
        return self.unit[0] + {1: "", 2: "²", 3: "³"}[self._power(dimension)]

    def _power(self, dimension: int) -> int:
        return dimension - self.is_plane

    @property
    def is_plane(self) -> bool:
        return self.document["mesh"]["dimension"] == 2 and not self.document["mesh"]["axisymmetric"]

    def spans(self, bounds: np.ndarray | None) -> list[str | None]:
        """The range of each coordinate, as text in the tables' unit."""
        if bounds is None:
            return [None] * self.document["mesh"]["dimension"]
        digits = 5 - int(np.floor(np.log10(self.size / self.unit[1])))
        ends = (np.round(bounds.T / self.unit[1], digits) + 0.0).tolist()
        return [f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}" for low, high in ends]

    def headline(self) -> str:
        mesh = self.document["mesh"]
        kind = "3D" if mesh["dimension"] == 3 else "plane 2D" if self.is_plane else "axisymmetric"
        return f"{kind}; {mesh['nodes']:,} nodes, {mesh['cells']:,} {mesh['cell_type']} cells of order {mesh['order']}"

    def tables(self) -> Iterator[Table]:
        document = self.document
        axes = [f"{axis}\n{self.unit[0]}" for axis in "xyz"[: document["mesh"]["dimension"]]]
        volume, area = ("area", "length") if self.is_plane else ("volume", "area")
        volume = f"{volume}\n{self.unit_of(3)}"
        area = f"{area}\n{self.unit_of(2)}"
        material = ["material"] * ("interfaces" in document)
        yield Table(
            "Bodies",
            ["body", "number", *material, "cells", volume, *axes],
            [
                [
                    name,
                    *map(b.get, ("number", *material, "cells")),
                    self.measured(b["volume"], 3),
                    *self.spans(b["bounds"]),
                ]
                for name, b in document["bodies"].items()
            ],
        )
        yield Table(
            "Face groups",
            ["face", "number", "on", area, *axes],
            [
                [
                    name,
                    face["number"],
                    ", ".join(face["bodies"]),
                    self.measured(face["area"], 2),
                    *self.spans(face["bounds"]),
                ]
                for name, face in document["faces"].items()
            ],
        )
        yield Table(
            "Touching pairs",
            ["body", "touches", area, "nodes"],
            [
                [*touch["between"], self.measured(touch["area"], 2), "shared" if touch["shares_nodes"] else "separate"]
                for touch in document["touching"]
            ],
        )
        yield Table(
            "Boundaries",
            ["boundary", "has", area, *axes],
            [
                [name, ", ".join(b["conditions"]) or "nothing", self.measured(b["area"], 2), *self.spans(b["bounds"])]
                for name, b in document.get("boundaries", {}).items()
            ],
        )
        yield Table(
            "Interfaces",
            ["interface", "side 1", "side 2", area],
            [[name, *i["between"], self.measured(i["area"], 2)] for name, i in document.get("interfaces", {}).items()],
        )

    def print(self) -> None:
        console.say(f"{self._source}: {self.headline()}.\n")
        for table in self.tables():
            console.print_table(table.header, table.rows, title=table.title)
        if len(self.document["bodies"]) > 1 and not self.document["touching"]:
            console.say("No two bodies touch.\n")

    def write_page(self, out: Path) -> Path:
        """Write the pictures and tables, and return the page's path."""
        with ResultFolder(out, self._comm) as folder:
            page = Page(Path(self._source).name, self.headline())
            found = self.survey
            page.warnings(self.document["warnings"])
            page.section("Pictures")
            page.figures(*self._views(found.surface, found.domain.tags, "Bodies"), *self._face_pictures())
            for table in self.tables():
                if table.rows:
                    page.section(table.title)
                    page.table(table.header, table.rows)
            page.write(folder, "model.html")
        return out / "model.html"

    def _views(self, piece: Piece, tags: Mapping[str, int], what: str) -> list[Figure | None]:
        if self.document["mesh"]["dimension"] == 2:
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
        what, key = ("Boundaries", "boundaries") if "boundaries" in self.document else ("Face groups", "faces")
        shown = {name: _along(domain, piece, rows) for name, rows in faces.items()}
        for names in batched(shown, _FACES_IN_A_PICTURE):
            tags = np.zeros(len(piece.cells), np.int32)
            for name in sorted(names, key=lambda name: self.document[key][name]["area"])[::-1]:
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
