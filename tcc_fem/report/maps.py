"""How the conductance, the flux and the rest vary over a joint."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tcc_fem.io.formatting import format_value
from tcc_fem.model.piece import Piece
from tcc_fem.report.crossings import chained
from tcc_fem.report.page import Page
from tcc_fem.report.pictures import Field, field_pictures
from tcc_fem.report.plots import Series, line_plot
from tcc_fem.report.scales import length_unit
from tcc_fem.report.simplices import Simplices, values_of
from tcc_fem.report.svg import Figure
from tcc_fem.report.views import direction_name, extent, main_normal, tidied

_UNIFORM = 1e-3  # a map of less variation than this would show only the mesh
_LARGE = {"": 1.0, "k": 1e3, "M": 1e6}
_PREFIXES = {"Pa": _LARGE, "W/m²": _LARGE, "m": {"µ": 1e-6, "m": 1e-3, "": 1.0}}


def add_maps(page: Page, piece: Piece, fields: Sequence[Field], comm: Any) -> None:
    """Add a map of each of `fields` that the piece has and that varies, and the value of each other. Collective."""
    known = {name for names in comm.allgather(list(piece.point_data) if len(piece.cells) else []) for name in names}
    fields = [field for field in fields if field.name in known]
    varying = []
    uniform = []
    for field, low, high in zip(fields, *extent(values_of(piece, [each.name for each in fields]), comm), strict=True):
        field = _with_prefix(field, max(abs(low), abs(high)))
        if high - low > _UNIFORM * max(abs(low), abs(high)):
            varying.append(field)
        elif low <= high:
            value = format_value((low + high) / 2 * field.factor + field.offset, 4)
            uniform.append(f"{field.label[0].lower()}{field.label[1:]} {value} {field.unit}".rstrip())
    if uniform:
        page.text(f"Uniform to 0.1 %: {'; '.join(uniform)}.")
    if varying and piece.cell_type == "interval":
        page.figures(*_curves(piece, varying, comm))
    elif varying:
        page.figures(*field_pictures(piece, varying, comm, room=(215, 215)))


def _with_prefix(field: Field, largest: float) -> Field:
    """The field in a unit that keeps its numbers short."""
    for prefix, size in reversed(_PREFIXES.get(field.unit, {}).items()):
        if largest >= size or prefix == "µ":
            return replace(field, unit=prefix + field.unit, factor=1 / size)
    return field


def _curves(piece: Piece, fields: Sequence[Field], comm: Any) -> list[Figure]:
    """A joint in two dimensions is a line, and short enough to gather."""
    parts = Simplices.of(piece)
    normal, flatness = main_normal(parts, comm)
    ends = np.concatenate(comm.allgather(parts.points[parts.corners]))
    values = np.concatenate(comm.allgather(values_of(piece, [field.name for field in fields])[parts.corners]))
    if comm.rank:
        return []
    if flatness > 0.7:
        direction = tidied(np.cross(normal, (0, 0, 1)))
        unit, factor = length_unit(np.ptp(ends @ direction))
        along = factor * ends @ direction
        label = f"{direction_name(direction)} [{unit}]"
    else:
        flat = ends[..., :2].reshape(-1, 2)
        # The centre of the circle that fits best.
        x, y, _ = np.linalg.lstsq(np.column_stack([2 * flat, np.ones(len(flat))]), (flat**2).sum(axis=1))[0]
        angles = np.unwrap(np.arctan2(ends[..., 1] - y, ends[..., 0] - x), axis=1)
        angles -= 2 * np.pi * np.round(angles.mean(axis=1, keepdims=True) / (2 * np.pi))
        along = np.degrees(angles)
        label = "Angle from x, about the joint's centre [°]"
    return [
        line_plot(
            [Series(*chained(along, values[..., index] * field.factor + field.offset))],
            label,
            field.title,
            size=(355, 250),
        )
        for index, field in enumerate(fields)
    ]
