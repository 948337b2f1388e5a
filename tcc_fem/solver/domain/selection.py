"""The facets of each boundary: a group of the mesh, or faces chosen by position."""

from collections.abc import Mapping

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh.face import Face, norms
from tcc_fem.core.mesh.skin import OUTSIDE, among
from tcc_fem.core.parallel.exchange import Meeting, Ownership, anywhere
from tcc_fem.model import Case, Selection
from tcc_fem.solver.domain.domain import Domain

_NEAR = 1e-6  # of the model's size
_ALIGNED = np.cos(np.radians(5))


def boundary_facets(case: Case, domain: Domain, named: Mapping[str, ndarray]) -> dict[str, ndarray]:
    """The rows of every boundary, given those of the groups. Collective."""
    free = domain.skin.facets[domain.skin.neighbours == OUTSIDE]
    facets = {name: once_each(domain, rows) for name, rows in named.items()}
    selections = {name: each.select for name, each in case.boundaries.items() if each.select}
    for name, select in selections.items():
        if not select.is_remainder:
            face = domain.free_face(select.body) if select.body else Face.of(domain.space, free)
            facets[name] = face.facets[_matches(select, face, domain)]
    taken = np.concatenate([free[:0], *facets.values()])
    for name, select in selections.items():
        if select.is_remainder and select.body:
            rows = domain.skin.free(domain.tags[select.body])
            facets[name] = rows[~among(rows, taken)]
    for name, rows in facets.items():
        if not anywhere(domain.comm, len(rows) > 0):
            raise case.error(("boundaries", name), _why_empty(selections.get(name), domain))
    return {name: facets[name] for name in case.boundaries}


def once_each(domain: Domain, rows: ndarray) -> ndarray:
    """The rows, with one for a facet that two cells still share."""
    meeting = Meeting(domain.comm, np.sort(Face.of(domain.space, rows).nodes, axis=1))
    serials = Ownership.of(domain.comm, len(rows)).start + np.arange(len(rows))
    # The body with the lower tag keeps the facet, however the ranks share the mesh.
    claims = (domain.cell_tags.values[rows[:, 0]].astype(np.int64) << 32) + serials
    return rows[meeting.share(np.minimum, claims) == claims]


def _matches(select: Selection, face: Face, domain: Domain) -> ndarray:
    corners = face.corners
    near = _NEAR * domain.size
    axis = np.array(select.axis or ((0, 1, 0) if domain.axisymmetric else (0, 0, 1)), np.float64)
    radii = norms(np.cross(corners - select.origin, axis / norms(axis)))
    chosen = np.ones(len(face), bool)
    for span, values in zip((select.x, select.y, select.z, select.radius), (*corners.T, radii.T), strict=True):
        if span is not None:
            chosen &= ((values >= span[0] - near) & (values <= span[1] + near)).all(axis=0)
    if select.normal is not None:
        chosen &= face.normals @ select.normal > _ALIGNED * norms(np.array(select.normal))
    return chosen


def _why_empty(select: Selection | None, domain: Domain) -> str:
    if select is None:
        return "the mesh's group has no facets. Export it again."
    if select.is_remainder:
        return f"other boundaries name every face of '{select.body}'. Remove this one."
    whole = select.body or "the model"
    extent = domain.extent([select.body] if select.body else domain.tags)
    return f"no whole facet lies where 'select' says; {whole} has {extent}."
