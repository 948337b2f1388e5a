"""Integrals over the tiles of two faces held on one rank."""

from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.core.mesh import reference, simplices
from tcc_fem.core.mesh.face import Face, Weight, dots, norms, perpendicular
from tcc_fem.core.mortar import gaps
from tcc_fem.core.mortar.opening import FIELD_COUNT, GapFields
from tcc_fem.core.mortar.tiles import Tiles

_CHUNK_POINTS = 100_000


@dataclass(frozen=True)
class Overlaps:
    """Weighted integrals over the overlap of each pair of facets; φ are the shape functions.

    Attributes:
        slave, master: The facets of each pair.
        slave_mass, cross_mass, master_mass: The integrals of φ_slave φ_slave, φ_slave φ_master and φ_master φ_master.
        moments: The integrals of φ_slave times position (3), the slave's outward normal (3), the gap between the
            facets (1), and the part of it that faceting alone could explain (1).
        gap_moments: The integrals of φ_slave times the fields of `opening`; None if the faces simply touch.
    """

    slave: ndarray
    master: ndarray
    slave_mass: ndarray
    cross_mass: ndarray
    master_mass: ndarray
    moments: ndarray
    gap_moments: ndarray | None = None


def _locate(face: Face, rows: ndarray, local: ndarray, targets: ndarray, normals: ndarray) -> ndarray:
    """Improve reference coordinates, by Newton's method, until the facets' points line up with the targets."""
    for _ in range(12):
        miss = targets - face.positions(rows, local)
        tangents = face.tangents(rows, local)
        if face.dimension == 1:
            duals = [perpendicular([normals])]
        else:
            duals = [np.cross(tangents[1], normals), np.cross(tangents[0], normals)]
        step = np.stack([dots(miss, d) / dots(t, d) for t, d in zip(tangents, duals, strict=True)], axis=-1)
        local = local + step
        if np.abs(step).max(initial=0) < 1e-7:  # so the error left is its square
            break
    return local


def _integrals(
    slave: Face, master: Face, tiles: Tiles, degree: int, weight: Weight, gap_fields: GapFields | None
) -> list[ndarray]:
    points, weights = reference.quadrature(simplices.shape_name(slave.dimension), degree)
    mixture = simplices.barycentric(points)
    weights = weights / weights.sum()
    s, m = tiles.slave, tiles.master
    on_slave = mixture @ tiles.on_slave
    on_master = mixture @ tiles.on_master
    x = mixture @ tiles.corners
    normals = np.repeat(slave.normals[s, None], len(weights), axis=1)
    measure = tiles.areas[:, None] * weights

    # A flat quadrilateral is tiled exactly in space, and a curved facet in its reference coordinates.
    is_curved = slave.warps[s] >= 1e-6
    if (flat := slave.is_distorted[s] & ~is_curved).any():
        on_slave[flat] = _locate(slave, s[flat], on_slave[flat], x[flat], normals[flat])
    if is_curved.any():
        spans = perpendicular(slave.tangents(s[is_curved], on_slave[is_curved]))
        x[is_curved] = slave.positions(s[is_curved], on_slave[is_curved])
        measure[is_curved] = tiles.spans[is_curved, None] * weights * norms(spans)
        normals[is_curved] = spans / (norms(spans) * np.sign(slave.depths[s[is_curved], None]))[..., None]
    if (bent := (master.is_distorted[m] | is_curved) & ~tiles.is_fanned).any():
        on_master[bent] = _locate(master, m[bent], on_master[bent], x[bent], normals[bent])

    across = master.positions(m, on_master)
    meshed_gaps = dots(across - x, normals)
    faceting = np.zeros(meshed_gaps.shape)
    if slave.surface is not None:
        bulges = slave.bulges[s], master.bulges[m]
        faceting += gaps.faceting(*bulges, gaps.conforming(slave, master, s, m, *bulges))[:, None]
    first = reference.shapes(slave.shape, slave.degree, on_slave)
    second = reference.shapes(slave.shape, slave.degree, on_master)
    on_first = on_second = measure * weight(x)
    if gap_fields is not None:
        own, other = (norms(perpendicular(simplices.edges(each))) for each in (tiles.corners, tiles.across))
        on_second = measure * weight(across) * np.divide(other, own, out=np.ones(len(s)), where=own > 0)[:, None]
    tests = (first * on_first[..., None]).transpose(0, 2, 1)
    master_tests = (second * on_second[..., None]).transpose(0, 2, 1)
    fields = np.concatenate([x, normals, meshed_gaps[..., None], faceting[..., None]], axis=2)
    integrals = [tests @ first, tests @ second, master_tests @ second, tests @ fields]
    if gap_fields is not None:
        integrals.append(tests @ gap_fields(slave, master, tiles, x, normals, across))
    return integrals


def integrate(slave: Face, master: Face, tiles: Tiles, weight: Weight, gap_fields: GapFields | None) -> Overlaps:
    """Integrate over the tiles, exactly where the facets are affine."""
    degree = 2 * slave.degree * (2 if slave.shape == "quadrilateral" else 1) + (slave.dimension == 1)
    if slave.is_distorted[tiles.slave].any() or master.is_distorted[tiles.master].any():
        degree += 4 if slave.shape == "quadrilateral" else 2
    is_first = np.ones(len(tiles), bool)
    is_first[1:] = (np.diff(tiles.slave) != 0) | (np.diff(tiles.master) != 0)
    pair_of_tile = np.cumsum(is_first) - 1
    size = slave.dofs.shape[1]
    widths = [size, size, size, 8] if gap_fields is None else [size, size, size, 8, FIELD_COUNT]
    sums = [np.zeros((is_first.sum(), size, width)) for width in widths]
    step = _CHUNK_POINTS // (degree**slave.dimension)
    for start in range(0, len(tiles), step):
        rows = slice(start, start + step)
        pairs, starts = np.unique(pair_of_tile[rows], return_index=True)
        integrals = _integrals(slave, master, tiles.take(rows), degree, weight, gap_fields)
        for total, each in zip(sums, integrals, strict=True):
            total[pairs] += np.add.reduceat(each, starts, axis=0)
    return Overlaps(tiles.slave[is_first], tiles.master[is_first], *sums)
