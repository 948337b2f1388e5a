"""An interface as a DOLFINx submesh, with functions on it."""

from weakref import WeakKeyDictionary

import numpy as np
from dolfinx import fem, la
from dolfinx.mesh import create_submesh
from numpy import ndarray

from tcc_fem.core.fields.site import Site
from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.carrying import agreed_tags
from tcc_fem.core.mesh.face import Face, norms
from tcc_fem.core.mesh.skin import OUTSIDE, facet_numbers
from tcc_fem.errors import InputError


class Surface:
    """The covered facets of the slave face, where the mesh draws them. Collective.

    Attributes:
        mesh: The submesh of those facets.
        entity_map: From its cells to the facets of the whole mesh.
        space: Its Lagrange space of the contact's degree.
    """

    def __init__(self, site: Site) -> None:
        self.pairing = site.pairing
        whole = site.space.mesh
        dim = whole.topology.dim - 1
        face = Face.of(site.space, site.pairing.slave.face.facets)
        own = facet_numbers(whole)[tuple(face.facets.T)]
        chosen = np.flatnonzero(agreed_tags(whole, dim, own, np.ones(len(own), np.int64)) != OUTSIDE)
        self.mesh, self.entity_map, *_ = create_submesh(whole, dim, chosen.astype(np.int32))
        self.space = fem.functionspace(self.mesh, ("Lagrange", face.degree))
        dofs = self.space.dofmap.list[self.entity_map.sub_topology_to_topology(own, True)]
        # The submesh may turn a facet, so its nodes are known by their places.
        places = self.space.tabulate_dof_coordinates()[dofs]
        nodes = face.positions(slice(None), reference.lagrange(face.shape, face.degree).points)
        self._dofs = np.take_along_axis(dofs, norms(nodes[:, :, None] - places[:, None]).argmin(axis=2), axis=1)
        self._counts = self._summed(np.ones(dofs.shape)).x.array.copy()

    def function(self, name: str, nodal: ndarray, out: fem.Function | None = None) -> fem.Function:
        """The function with these values (facet, node), or with their mean where facets differ at a node."""
        if out is not None and out.function_space is not self.space:
            raise InputError("out must be an earlier result of this contact, from since its last update().")
        function = self._summed(nodal)
        function.x.array[:] /= self._counts
        function.name = name
        if out is None:
            return function
        out.x.array[:] = function.x.array
        return out

    def _summed(self, nodal: ndarray) -> fem.Function:
        function = fem.Function(self.space)
        np.add.at(function.x.array, self._dofs, nodal)
        function.x.scatter_reverse(la.InsertMode.add)
        function.x.scatter_forward()
        return function


_KNOWN: WeakKeyDictionary[Site, Surface] = WeakKeyDictionary()


def surface_of(site: Site) -> Surface:
    """The site's surface, which is kept until its faces are paired again. Collective."""
    if site not in _KNOWN or _KNOWN[site].pairing is not site.pairing:
        _KNOWN[site] = Surface(site)
    return _KNOWN[site]
