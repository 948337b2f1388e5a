"""Thermo-elastic bodies in forms such as a user of the plugin would write."""

import basix.ufl
import numpy as np
import ufl
from assemblies import COMM, STEEL
from dolfinx import fem, mesh
from grids import by_body, distribute

from tcc_fem import ContactProblem, Joint, MechanicalContact, ThermalContact, TransientContactProblem

REFERENCE = 300.0


def joint_of(law, lower=STEEL, upper=STEEL):
    return Joint(**law, materials=[lower, upper])


def everywhere(values):
    """The values of all ranks."""
    return np.concatenate(COMM.allgather(values))


class Model:
    """Displacement and temperature in one mixed function, or in two. A plane mesh is in plane strain."""

    def __init__(self, grid, solids=(STEEL, STEEL), *, degrees=(1, 1), axisymmetric=False, blocked=False):
        self.mesh, self.tags = distribute(grid)
        self.axisymmetric = axisymmetric
        dimension = self.mesh.geometry.dim
        vector = basix.ufl.element("Lagrange", grid.cell, degrees[0], shape=(dimension,))
        scalar = basix.ufl.element("Lagrange", grid.cell, degrees[1])
        if blocked:
            self.Q, self.V = (fem.functionspace(self.mesh, each) for each in (scalar, vector))
            self.w = [fem.Function(self.Q), fem.Function(self.V)]
            (T, u), self.q, self.v = self.w, ufl.TestFunction(self.Q), ufl.TestFunction(self.V)
            self.temperature, self.displacement = self.w
        else:
            W = fem.functionspace(self.mesh, basix.ufl.mixed_element([vector, scalar]))
            self.V, self.Q, self.w = W.sub(0), W.sub(1), fem.Function(W)
            (u, T), (self.v, self.q) = ufl.split(self.w), ufl.TestFunctions(W)
            self.displacement, self.temperature = self.w.sub(0), self.w.sub(1)
        self.u, self.T, self.blocked = u, T, blocked
        radius = ufl.SpatialCoordinate(self.mesh)[0]
        self.weight = 2 * np.pi * radius if axisymmetric else 1.0
        keys = ("conductivity", "youngs_modulus", "poisson_ratio", "expansion")
        k, E, nu, alpha = (by_body(self.tags, self.mesh, [solid[key] for solid in solids]) for key in keys)

        def strains(u):
            return ufl.sym(ufl.grad(u)), u[0] / radius if axisymmetric else 0.0

        (strain, hoop), (test, test_hoop) = strains(u), strains(self.v)
        mean = E / (1 - 2 * nu) * (nu / (1 + nu) * (ufl.tr(strain) + hoop) - alpha * (T - REFERENCE))
        work = E / (1 + nu) * (ufl.inner(strain, test) + hoop * test_hoop) + mean * (ufl.tr(test) + test_hoop)
        self.dx = ufl.dx(degree=2 * max(degrees) + axisymmetric)
        self.traction = fem.Constant(self.mesh, np.zeros(dimension))
        self.elastic = work * self.weight * self.dx
        self.heat = k * ufl.dot(ufl.grad(T), ufl.grad(self.q)) * self.weight * self.dx
        self.bcs = []

    def facets(self, axis, at):
        where = at if callable(at) else lambda x: np.isclose(x[axis], at, rtol=0, atol=1e-12)
        return mesh.locate_entities_boundary(self.mesh, self.mesh.topology.dim - 1, where)

    def ds(self, axis, at):
        facets = np.sort(self.facets(axis, at))
        marks = mesh.meshtags(self.mesh, self.mesh.topology.dim - 1, facets, np.ones(len(facets), np.int32))
        return ufl.Measure("ds", self.mesh, subdomain_data=marks, subdomain_id=1)

    def fix(self, space, value, axis, at):
        """Returns the constant, so that it can be changed."""
        constant = fem.Constant(self.mesh, float(value))
        dofs = fem.locate_dofs_topological(space, self.mesh.topology.dim - 1, self.facets(axis, at))
        self.bcs.append(fem.dirichletbc(constant, dofs, space))
        return constant

    def load(self, traction, axis, at):
        self.traction.value = traction
        self.loaded = self.ds(axis, at)
        self.elastic -= ufl.dot(self.traction, self.v) * self.weight * self.loaded

    def contacts(self, joint, **options):
        self.pressed = MechanicalContact(self.V, self.tags, (1, 2), joint, axisymmetric=self.axisymmetric, **options)
        self.thermal = ThermalContact(
            self.Q, self.tags, (1, 2), joint, pressure=self.pressed, axisymmetric=self.axisymmetric
        )
        return [self.pressed, self.thermal]

    @property
    def F(self):
        return [self.heat, self.elastic] if self.blocked else self.elastic + self.heat

    def solve(self, joint, **options):
        problem = ContactProblem(self.F, self.w, self.bcs, self.contacts(joint, **options))
        problem.solve()
        return problem

    def transient(self, joint, loads=None, **options):
        self.temperature.interpolate(lambda x: np.full(x.shape[1], REFERENCE))
        stored = 4e6 * self.T * self.q * self.weight * self.dx
        stored = [stored, None] if self.blocked else stored
        contacts = self.contacts(joint, **options)
        return TransientContactProblem(self.F, self.w, self.bcs, contacts, stored=stored, loads=loads)

    def pressure(self):
        return everywhere(self.pressed.values().pressure)
