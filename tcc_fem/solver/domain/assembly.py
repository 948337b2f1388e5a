"""What a case's patterns stand for in its mesh."""

from mpi4py import MPI

from tcc_fem.errors import InputError
from tcc_fem.model import Case
from tcc_fem.model.expansion import Pair, open_interfaces
from tcc_fem.model.mesh import MeshData
from tcc_fem.solver.domain.partition import distribute
from tcc_fem.solver.domain.setup import assemble_domain, body_tags, take_true_surfaces
from tcc_fem.solver.domain.touching import find_touching


def touching_pairs(case: Case, data: MeshData, comm: MPI.Intracomm) -> dict[float, list[Pair]]:
    """The pairs of bodies within each `max_gap` of the interfaces that have patterns, in the mesh's order. Collective.

    The case's bodies must have been written out.
    """
    gaps = sorted({interface.max_gap or 0.0 for interface in open_interfaces(case).values()})
    if not gaps:
        return {}
    names = {tag: name for name, tag in body_tags(case, data).items()}
    tags = {names[tag]: tag for tag in data.bodies.values()}
    try:
        domain, _ = assemble_domain(distribute(data, comm), None, {}, tags, data.order, axisymmetric=False)
        take_true_surfaces(domain, data)
    except InputError as error:
        raise case.error("mesh", str(error)) from None
    return {gap: list(dict.fromkeys(touch.between for touch in find_touching(domain, max_gap=gap))) for gap in gaps}
