"""Loads that are read across a curved gap, whose two faces differ in area: arcs of radius 1 and 2."""

from mpi4py import MPI  # noqa: F401  (DOLFINx cannot load before it)

import numpy as np
import pytest
from dolfinx import fem
from grids import box, distribute

from tcc_fem import InputError, Joint, ThermalContact, mapped_force
from tcc_fem.core.fields.sampling import sample

RADII = {1: 1.0, 2: 2.0}


def arc(radii, count, tag=1, angles=(0.0, 1.0)):
    grid = box("quadrilateral", [radii[0], angles[0]], [radii[1], angles[1]], [1, count], tag, order=2)
    return grid.mapped(lambda x: x[0] * np.array([np.cos(x[1]), np.sin(x[1])]))


def contact_of(counts, between):
    mesh, tags = distribute(arc((0.8, 1), counts[0], 1) + arc((2, 2.2), counts[1], 2))
    space = fem.functionspace(mesh, ("Lagrange", 1))
    return ThermalContact(space, tags, between, Joint(gap={"conductivity": 1}), clearance="mesh", max_gap=1.1)


def radius_on(mesh):
    function = fem.Function(fem.functionspace(mesh, ("Lagrange", 2)))
    function.interpolate(lambda x: np.hypot(x[0], x[1]))
    return function


def other_mesh(radii):
    return distribute(arc(radii, 20, angles=(-0.1, 1.1)))[0]


@pytest.mark.parametrize("between", [(1, 2), (2, 1)])
@pytest.mark.parametrize("counts", [(24, 8), (6, 32)], ids=["inner finer", "outer finer"])
def test_a_function_keeps_its_values_whichever_face_is_finer(counts, between):
    """The function is r, so ∫ r dA over side 1's arc of one radian is r₁ times the radius at which it is read."""
    contact = contact_of(counts, between)
    first, second = (RADII[side] for side in between)
    meshes = [
        (contact.space.mesh, first),
        (other_mesh((0.5, 2.5)), first),
        (other_mesh((first - 0.1, first + 0.1)), first),
        (other_mesh((second - 0.1, second + 0.1)), second),
    ]
    for mesh, radius in meshes:
        function = radius_on(mesh)
        assert sample(function, contact, "heat_source") == pytest.approx(radius, rel=1e-3)
        assert mapped_force(function, contact) == pytest.approx([first * radius] * 2, rel=1e-3)


def test_a_mesh_that_lies_in_the_gap_is_refused():
    with pytest.raises(InputError, match="misses 100 %"):
        sample(radius_on(other_mesh((1.4, 1.6))), contact_of((24, 8), (1, 2)), "pressure")
