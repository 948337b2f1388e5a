"""This rank's share of the critical mode, in the form that the report and the field files take."""

from dataclasses import replace

import numpy as np
from dolfinx import fem

from tcc_fem.core.mesh import reference
from tcc_fem.core.parallel.exchange import Window, extremes, total
from tcc_fem.model.piece import Piece
from tcc_fem.model.results import StabilitySummary
from tcc_fem.solver.domain.drawing import volume_piece
from tcc_fem.solver.thermal.balance import HeatBalance

type Mode = tuple[fem.Function, fem.Function]
"""The real and the imaginary part of a mode's temperature."""

_WIDTHS = 60  # a longer arc of a narrow track would be too thin to see
_STEPS_IN_A_WAVE = 16
_MOST_WAVES = 48


def mode_piece(model: HeatBalance, mode: Mode) -> Piece:
    """The bodies, with the two parts of the mode."""
    return replace(volume_piece(model.domain), point_data={each.name: each.x.array for each in mode})


def mode_on_face(model: HeatBalance, mode: Mode, stability: StabilitySummary) -> Piece:
    """The sliding face that the mode warms most. That of an axisymmetric model is swept round the axis. Collective."""
    comm = model.domain.comm
    contact = model.contacts[stability["interface"]]
    faces = [cover.face for cover in contact.covers]
    ownership = model.domain.ownership
    owned = np.column_stack([part.x.array[: ownership.local_size] for part in mode])
    fields = [Window(ownership, face.dofs.ravel()).read(owned) @ [1, 1j] for face in faces]
    side = int(np.argmax([round(extremes(comm, np.abs(each))[1], 3) for each in fields]))
    face = faces[side]
    values = fields[side].reshape(face.dofs.shape)
    points = face.positions(slice(None), reference.lagrange(face.shape, face.degree).points)
    if not model.domain.axisymmetric:
        cells = np.arange(values.size).reshape(values.shape)
        return Piece(face.shape, face.degree, points.reshape(-1, 3), cells, {"mode": values.real.ravel()})

    waves = stability["waves"]
    (width,) = total(comm, [np.linalg.norm(points[:, 1] - points[:, 0], axis=1).sum()])
    arc = min(2 * np.pi, _WIDTHS * width / extremes(comm, points[..., 0].ravel())[1])
    if waves:
        arc = min(max(arc, 4 * np.pi / waves), 2 * np.pi * _MOST_WAVES / waves, 2 * np.pi)
    steps = max(96, round(_STEPS_IN_A_WAVE * waves * arc / (2 * np.pi)))
    angles = np.linspace(-arc / 2, arc / 2, steps + 1)
    along = [0, 1] if face.degree == 1 else [0, 2, 1]
    radii, heights = (points[:, along, axis, None] for axis in (0, 1))
    swept = np.stack(np.broadcast_arrays(radii * np.cos(angles), heights, -radii * np.sin(angles)), axis=-1)
    pattern = (values[:, along, None] * np.exp(1j * waves * angles)).real
    grid = np.arange(pattern.size).reshape(pattern.shape)
    corners = [grid[:, :-1, :-1], grid[:, 1:, :-1], grid[:, :-1, 1:], grid[:, 1:, 1:]]
    cells = np.stack(corners, axis=-1).reshape(-1, 4)
    return Piece("quadrilateral", 1, swept.reshape(-1, 3), cells, {"mode": pattern.ravel()})
