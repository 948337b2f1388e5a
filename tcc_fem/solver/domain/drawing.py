"""This rank's share of a domain, in the form that the writers and the pictures take."""

import numpy as np

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.skin import on_facets
from tcc_fem.model.piece import Piece
from tcc_fem.solver.domain.domain import Domain


def volume_piece(domain: Domain) -> Piece:
    """The cells, each with its body's tag."""
    cell = domain.mesh.topology.cell_name()
    cells = domain.space.dofmap.list
    return Piece(cell, domain.degree, domain.points, cells, cell_data={"body": domain.cell_tags.values})


def surface_piece(domain: Domain, volume: Piece) -> Piece:
    """What can be seen of a volume piece: each body's outer facets, or in 2D the cells themselves."""
    if domain.dimension == 2:
        return volume
    facets = domain.skin.facets
    nodes = on_facets(volume.cells, facets, volume.cell_type, volume.degree)
    used, cells = np.unique(nodes, return_inverse=True)
    return Piece(
        reference.FACET_OF[volume.cell_type],
        volume.degree,
        volume.points[used],
        cells.reshape(nodes.shape),
        {name: values[used] for name, values in volume.point_data.items()},
        {name: values[facets[:, 0]] for name, values in volume.cell_data.items()},
    )
