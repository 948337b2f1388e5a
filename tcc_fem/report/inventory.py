"""The tables and the page of `check` and `init`, from their summary."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tcc_fem.report.page import Page
from tcc_fem.report.svg import Figure
from tcc_fem.report.tables import ResultTable, TableColumn, named_rows

_POWERS = {1: "", 2: "²", 3: "³"}


class ModelUnits:
    """Units that suit a model's size. A plane model's volumes and areas are those of its section.

    Attributes:
        size: The model's greatest extent along an axis, in m.
        name: The unit of length, such as "mm".
        metres: That unit in metres.
        is_plane: Whether the model is 2D and not axisymmetric.
    """

    def __init__(self, summary: Mapping[str, Any]) -> None:
        corners = np.concatenate([body["bounds"] for body in summary["bodies"].values()])
        self.size = float(np.ptp(corners, axis=0).max())
        self.name = "m" if self.size >= 2 else "mm" if self.size >= 2e-4 else "µm"
        self.metres = {"m": 1.0, "mm": 1e-3, "µm": 1e-6}[self.name]
        self.is_plane = summary["mesh"]["dimension"] == 2 and not summary["mesh"]["axisymmetric"]

    def factor(self, dimension: int) -> float:
        """From SI to `unit`, for an area (2) or a volume (3)."""
        return self.metres ** -self._power(dimension)

    def unit(self, dimension: int) -> str:
        """The unit of an area (2) or a volume (3)."""
        return self.name + _POWERS[self._power(dimension)]

    def _power(self, dimension: int) -> int:
        return dimension - 1 if self.is_plane else dimension

    def spans(self, bounds: np.ndarray) -> list[str]:
        """The range of each coordinate, as text."""
        digits = 5 - int(np.floor(np.log10(self.size / self.metres)))
        ends = (np.round(bounds.T / self.metres, digits) + 0.0).tolist()
        return [f"{low:.6g}" if low == high else f"{low:.6g} to {high:.6g}" for low, high in ends]


def headline(summary: Mapping[str, Any]) -> str:
    """The kind of mesh and its size."""
    mesh = summary["mesh"]
    kind = "3D" if mesh["dimension"] == 3 else "axisymmetric" if mesh["axisymmetric"] else "plane 2D"
    return f"{kind}; {mesh['nodes']:,} nodes, {mesh['cells']:,} {mesh['cell_type']} cells of order {mesh['order']}"


def inventory_tables(summary: Mapping[str, Any]) -> list[ResultTable]:
    """The bodies, face groups, touching pairs, boundaries and interfaces. Some may have no rows."""
    units = ModelUnits(summary)
    volume = TableColumn("area" if units.is_plane else "volume", "volume", units.unit(3), units.factor(3))
    area = TableColumn("length" if units.is_plane else "area", "area", units.unit(2), units.factor(2))
    number = TableColumn("number", "number")
    axes = [TableColumn("xyz"[axis], ("spans", axis), units.name) for axis in range(summary["mesh"]["dimension"])]

    def rows(key: str) -> list[dict[str, Any]]:
        entries = named_rows(summary.get(key, {}))
        for entry in entries:
            if entry.get("bounds") is not None:
                entry["spans"] = units.spans(entry["bounds"])
        return entries

    bodies = [TableColumn("body", "name"), number]
    if "interfaces" in summary:
        bodies.append(TableColumn("material", "material"))
    bodies += [TableColumn("cells", "cells"), volume, *axes]
    faces = [
        TableColumn("face", "name"),
        number,
        TableColumn("on", lambda face: ", ".join(face["bodies"])),
        area,
        *axes,
    ]
    touching = [
        TableColumn("body", ("between", 0)),
        TableColumn("touches", ("between", 1)),
        area,
        TableColumn("nodes", lambda pair: "shared" if pair["shares_nodes"] else "separate"),
    ]
    boundaries = [
        TableColumn("boundary", "name"),
        TableColumn("has", lambda boundary: ", ".join(boundary["conditions"]) or "nothing"),
        area,
        *axes,
    ]
    interfaces = [
        TableColumn("interface", "name"),
        TableColumn("side 1", ("between", 0)),
        TableColumn("side 2", ("between", 1)),
        area,
    ]
    return [
        ResultTable(bodies, rows("bodies"), "Bodies"),
        ResultTable(faces, rows("faces"), "Face groups"),
        ResultTable(touching, summary["touching"], "Touching pairs"),
        ResultTable(boundaries, rows("boundaries"), "Boundaries"),
        ResultTable(interfaces, rows("interfaces"), "Interfaces"),
    ]


def inventory_page(title: str, summary: Mapping[str, Any], pictures: Iterable[Figure | None]) -> Page:
    """The pictures, and a section for each table."""
    page = Page(title, headline(summary))
    page.warnings(summary["warnings"])
    page.section("Pictures")
    page.figures(*pictures)
    for table in inventory_tables(summary):
        if table.rows:
            page.section(table.title)
            page.add_table(replace(table, title=""))
    return page
