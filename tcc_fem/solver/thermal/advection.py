"""Material moving through a fixed mesh, with streamline upwinding (SUPG; Brooks and Hughes 1982).

A rotation's velocity is the curl of the interpolated stream function r²/2. It then has no divergence and follows
the facets of a round body exactly, so that no heat leaks through a rim that is really a polygon.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.mesh import reference
from tcc_fem.core.mesh.face import norms
from tcc_fem.core.mesh.native import cell_nodes, geometry_order
from tcc_fem.core.parallel.exchange import anywhere
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.forms import Symbols
from tcc_fem.solver.thermal.circulation import RingFilter
from tcc_fem.solver.thermal.motion import Motion, crossing
from tcc_fem.solver.thermal.rings import is_revolved, smooth_rings

_DIRECT_UP_TO = {2: 150_000, 3: 20_000}  # unknowns, by the mesh's dimension
_OPEN = 0.1  # of the speed: a face that the material crosses faster is an inlet or an outlet


def steady_method(domain: Domain, motions: Iterable[Motion]) -> str:
    """The linear solver for a steady case. Where heat goes round many times, iterations pay only on larger meshes."""
    circulates = any(motion.turns and motion.carries_heat for motion in motions)
    return "direct" if circulates and domain.ownership.size <= _DIRECT_UP_TO[domain.dimension] else "auto"


def _velocity(s: Symbols) -> ufl.core.expr.Expr:
    slope = ufl.grad(s.field("stream"))
    spin = s.constant("spin", 3)
    turning = ufl.cross(spin, slope) if s.dimension == 3 else spin[2] * ufl.perp(slope)
    return s.constant("drift", s.dimension) + turning


def _longest(s: Symbols) -> ufl.core.expr.Expr:
    """The τ of fast material: half the time that it takes from one node to the next."""
    cells = ufl.JacobianInverse(s.mesh) * _velocity(s)  # per second, along each reference axis
    rate = sum(abs(each) for each in (*cells, sum(cells))) if s.is_simplex else 2 * ufl.sqrt(ufl.dot(cells, cells))
    return 1 / (s.degree * rate + 1e-100)


def _upwind(s: Symbols) -> ufl.core.expr.Expr:
    """τ u·∇v, with the τ that makes a one-dimensional solution exact at the nodes."""
    u = _velocity(s)
    longest = _longest(s)
    peclet = ufl.dot(u, u) * longest * s.constant("reach")
    safe = ufl.max_value(peclet, 1e-3)
    share = ufl.conditional(peclet < 1e-3, peclet / 3, 1 / ufl.tanh(safe) - 1 / safe)
    return share * longest * ufl.dot(u, ufl.grad(s.test))


def carried(s: Symbols) -> ufl.Form:
    """The enthalpy that the material carries away."""
    return s.integral(ufl.dot(_velocity(s), ufl.grad(s.trial)) * (s.test + _upwind(s)), values=1, slopes=2)


def streamwise(s: Symbols) -> ufl.Form:
    """How much a field changes along the paths."""
    u = _velocity(s)
    return s.integral(_longest(s) * ufl.dot(u, ufl.grad(s.trial)) * ufl.dot(u, ufl.grad(s.test)), values=1, slopes=2)


def upwind_mass(s: Symbols) -> ufl.Form:
    """The upwinding of the heat that is stored or made."""
    return s.integral(s.trial * _upwind(s), values=1, slopes=2)


def upwind_diffusion(s: Symbols) -> ufl.Form:
    """The upwinding of conduction, which cells of degree 1 do without."""
    flux = ufl.elem_mult(s.constant("diffusivity", s.dimension), ufl.grad(s.trial))
    divergence = ufl.div(flux)
    if s.axisymmetric:
        divergence += flux[0] / s.x[0]
    return s.integral(-divergence * _upwind(s), values=1, slopes=2)


def _stream_function(domain: Domain, motion: Motion) -> fem.Function:
    """r²/2, interpolated to no higher a degree than the cells' shape, so that it is constant on a faceted rim."""
    stream = fem.Function(domain.space)
    geometry = domain.mesh.geometry
    is_faceted = geometry_order(domain.mesh) < domain.degree
    values = norms(np.cross(motion.axis, (geometry.x if is_faceted else domain.points) - motion.origin)) ** 2 / 2
    if is_faceted:
        cell = domain.mesh.topology.cell_name()
        shapes = reference.shapes(cell, 1, reference.lagrange(cell, domain.degree).points)
        stream.x.array[domain.space.dofmap.list] = values[cell_nodes(domain.mesh)] @ shapes.T
    else:
        stream.x.array[:] = values
    return stream


class Advection:
    """The matrices of one body's moving material. Collective.

    They are assembled for unit speed, and again only if the direction changes or the speed halves or doubles.

    Args:
        diffusivity: Along each axis, at a typical temperature. It only sets the amount of upwinding.

    Attributes:
        on_enthalpy: The matrices, each with its factor, that give the heat carried away from each node.
        on_rate: The matrix that upwinds the heat stored less the heat made; None at rest.
    """

    def __init__(self, domain: Domain, body: str, motion: Motion, diffusivity: ndarray) -> None:
        self._domain = domain
        self._cells = domain.cells[body]
        self._body = body
        self.motion = motion
        self._diffusivity = diffusivity
        self._stream = _stream_function(domain, motion)
        self._radius = float(np.ptp(domain.bounds[body], axis=0).max()) / 2
        self._made_for: tuple = ()
        self._matrices: list[PETSc.Mat] = []
        self.on_enthalpy: list[tuple[PETSc.Mat, float]] = []
        self.on_rate: PETSc.Mat | None = None

    @cached_property
    def is_revolved(self) -> bool:
        """Whether the body turns, and its cells' edges follow the material."""
        return self.motion.turns and is_revolved(self._domain, self._body, self.motion)

    @cached_property
    def filter(self) -> RingFilter | None:
        """What keeps a round body's free mesh from smearing. It corrects the first matrix of `on_enthalpy`."""
        domain = self._domain
        motion = self.motion
        if not motion.turns or (motion.is_steady and motion.spin(0.0) == 0) or self.is_revolved:
            return None
        face = domain.free_face(self._body).with_bulges(domain.comm)
        velocities = np.cross(motion.axis, face.corners.mean(axis=1) - motion.origin)
        if anywhere(domain.comm, (np.abs(crossing(face, velocities)) > _OPEN * norms(velocities)).any()):
            return None  # the material comes and goes, so its rings are not closed
        inputs = {"drift": np.zeros(domain.dimension), "spin": motion.axis / self._radius}
        matrix = domain.assembler.matrix(streamwise, self._cells, stream=self._stream, **inputs)
        ring_filter = RingFilter(domain.ownership, smooth_rings(domain, self._body, motion), matrix)
        matrix.destroy()
        return ring_filter

    def set_time(self, time: float) -> None:
        """Take the velocity as during the step that ends at `time`."""
        domain = self._domain
        motion = self.motion
        drift = motion.translation(time)[: domain.dimension]
        spin = motion.spin(time) * motion.axis
        speed = float(norms(drift) + norms(spin) * self._radius)
        if speed == 0:
            self.on_enthalpy = []
            self.on_rate = None
            return
        level = speed if motion.is_steady else 2.0 ** np.ceil(np.log2(speed))
        key = (level, *(drift / speed).round(12), *(spin * self._radius / speed).round(12))
        if key != self._made_for:
            for matrix in self._matrices:
                matrix.destroy()
            inputs = {"drift": drift / speed, "spin": spin / speed, "reach": level / self._diffusivity.min()}
            recipes = [upwind_mass, carried]
            if domain.degree == 2:
                recipes.append(upwind_diffusion)
            self._matrices = [
                domain.assembler.matrix(each, self._cells, stream=self._stream, diffusivity=self._diffusivity, **inputs)
                for each in recipes
            ]
            self._made_for = key
        self.on_rate = self._matrices[0]
        self.on_enthalpy = list(zip(self._matrices[1:], (speed, 1.0), strict=False))
