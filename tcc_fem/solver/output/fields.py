"""This rank's share of the fields, in the form that the writers and the report take."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import Face
from tcc_fem.core.mortar.points import Mortar
from tcc_fem.interface.contact import ThermalContact
from tcc_fem.model.piece import Piece
from tcc_fem.solver.domain.drawing import volume_piece
from tcc_fem.solver.thermal.balance import HeatBalance


def temperature_piece(model: HeatBalance) -> Piece:
    """The bodies where they are now, with their fields. Collective."""
    piece = placed_piece(model, model.T.x.array, model.time)
    if model.mechanics is None:
        return piece
    point_data = piece.point_data | model.mechanics.point_data()
    return replace(piece, point_data=point_data, cell_data=piece.cell_data | model.mechanics.cell_data())


def placed_piece(model: HeatBalance, temperatures: ndarray, time: float) -> Piece:
    """The bodies where they are at a time in s, with these temperatures at the local nodes."""
    domain = model.domain
    piece = volume_piece(domain)
    points = piece.points
    for name, motion in model.motions.items():
        if motion.moves_mesh:
            points = points.copy()
            dofs = np.unique(piece.cells[domain.cells[name]])
            points[dofs] = motion.place(domain.points[dofs], time)
    return replace(piece, points=points, point_data={"temperature": temperatures})


def interface_piece(model: HeatBalance, name: str) -> Piece:
    """The covered facets of an interface's finer side, with its state. Collective."""
    return on_slave(model.contacts[name], _interface_fields(model, name))


def interface_snapshot(model: HeatBalance, name: str) -> Callable[[], Piece]:
    """What makes the present `interface_piece` later, which is far more work than to keep its values."""
    contact = model.contacts[name]
    fields = {key: np.array(values) for key, values in _interface_fields(model, name).items()}
    return partial(_spread, contact.mortar, contact.pairing.slave.face, fields)


def _interface_fields(model: HeatBalance, name: str) -> dict[str, ndarray]:
    contact = model.contacts[name]
    values = contact.values()
    joint = values.joint
    fields = {
        "conductance": joint.total,
        "heat_flux": joint.total * values.jump,
        "jump": values.jump,
        "temperature_1": values.temperatures[0],
        "temperature_2": values.temperatures[1],
    }
    if values.pressure is not None:
        fields["pressure"] = values.pressure
    if values.peak_pressure is not None:
        fields["peak_pressure"] = values.peak_pressure
    if contact.joint.sliding and values.speed is not None:
        fields |= {"speed": values.speed, "frictional_flux": joint.frictional_flux, "partition": joint.partition}
        if contact.joint.sliding.has_law:
            fields["flash_temperature_rise"] = joint.flash_temperature_rise
    if wear := model.wear.wears.get(name):
        fields["wear_1"], fields["wear_2"] = wear.depths()
    if model.mechanics is not None:
        fields |= model.mechanics.interface_values(name)
    return fields


def on_slave(contact: ThermalContact, fields: Mapping[str, ndarray]) -> Piece:
    """Values at a contact's points, on the covered facets of its finer side. Collective."""
    return _spread(contact.mortar, contact.pairing.slave.face, fields)


def _spread(mortar: Mortar, face: Face, fields: Mapping[str, ndarray]) -> Piece:
    return _on_facets(face, {key: mortar.to_facets(values) for key, values in fields.items()})


def worn_pieces(model: HeatBalance, name: str) -> dict[str, Piece]:
    """By body, the facets that have worn at an interface, with the depth. Collective."""
    wear = model.wear.wears.get(name)
    if wear is None:
        return {}
    pieces = {}
    for side, (body, depth) in enumerate(zip(model.case.interfaces[name].between, wear.max_depths(), strict=True), 1):
        if depth > 0:
            face, depths = wear.profile(side)
            pieces[body] = _on_facets(face, {"wear": depths})
    return pieces


def _on_facets(face: Face, fields: Mapping[str, ndarray]) -> Piece:
    _, firsts, cells = np.unique(face.dofs, return_index=True, return_inverse=True)
    points = face.positions(slice(None), reference.lagrange(face.shape, face.degree).points).reshape(-1, 3)
    counts = np.bincount(cells.ravel(), minlength=len(firsts))
    point_data = {
        name: np.bincount(cells.ravel(), values.ravel(), len(firsts)) / counts for name, values in fields.items()
    }
    return Piece(face.shape, face.degree, points[firsts], cells.reshape(face.dofs.shape), point_data)
