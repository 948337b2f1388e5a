"""Writers of the formats that Gmsh and meshio do not write with their groups. Cells come in VTK's node order.

Exodus's node orders and sides are those of libMesh's `exodusII_io_helper.C`, and COMSOL's those of meshio++ 17.
"""

import io
from typing import NamedTuple

import numpy as np

_RINGS_LAST = [*range(12), 16, 17, 18, 19, 12, 13, 14, 15]
_EXODUS = {
    "hexahedron20": _RINGS_LAST,
    "hexahedron27": [*_RINGS_LAST, 26, 24, 25, 20, 21, 22, 23],
    "wedge15": [*range(9), 12, 13, 14, 9, 10, 11],
}
_SIDES = {
    "tet": "013 123 032 021", "hex": "0154 1265 2376 0473 0321 4567", "wed": "0143 1254 0352 021 345",
    "pyr": "014 124 234 304 0321", "tri": "01 12 20", "qua": "01 12 23 30",
}  # fmt: skip
# ANSYS's element, and for each of its nodes the cell's.
_ANSYS = {
    "tetra": (70, [0, 1, 2, 2, 3, 3, 3, 3]), "tetra10": (87, range(10)), "hexahedron": (70, range(8)),
    "hexahedron20": (90, range(20)), "wedge": (70, [0, 1, 2, 2, 3, 4, 5, 5]),
    "wedge15": (90, [0, 1, 2, 2, 3, 4, 5, 5, 6, 7, 2, 8, 9, 10, 5, 11, 12, 13, 14, 14]),
    "pyramid": (70, [0, 1, 2, 3, 4, 4, 4, 4]), "triangle": (55, [0, 1, 2, 2]), "quad": (55, range(4)),
    "triangle6": (77, [0, 1, 2, 2, 3, 4, 2, 5]), "quad8": (77, range(8)),
}  # fmt: skip
_COMSOL = {
    "tetra": ("tet", range(4)), "tetra10": ("tet2", [0, 1, 2, 3, 4, 6, 5, 7, 8, 9]), "triangle": ("tri", range(3)),
    "triangle6": ("tri2", [0, 1, 2, 3, 5, 4]), "hexahedron": ("hex", [0, 1, 3, 2, 4, 5, 7, 6]),
    "quad": ("quad", [0, 1, 3, 2]),
}  # fmt: skip


class Part(NamedTuple):
    """Cells or facets of one of meshio's types, in one group."""

    name: str
    number: int
    kind: str
    nodes: np.ndarray


def rows_text(rows, form):
    text = io.StringIO()
    np.savetxt(text, rows, fmt=form, delimiter="")
    return text.getvalue()


def write_exodus(path, points, bodies, faces, *, hdf5=False, node_sets=False, first_side=1):
    arrays = {f"coord{axis}": column for axis, column in zip("xyz", points.T, strict=False)}
    kinds = {}
    for i, body in enumerate(bodies, start=1):
        arrays[f"connect{i}"] = body.nodes[:, _EXODUS.get(body.kind, slice(None))] + 1
        kinds[f"connect{i}"] = f"{body.kind[:3].upper()}{body.nodes.shape[1]}".encode()
    for i, face in enumerate(faces, start=1):
        if node_sets:
            arrays[f"node_ns{i}"] = np.unique(face.nodes) + 1
            continue
        found = []
        start = 1
        for body in bodies:
            inside = np.isin(body.nodes, face.nodes)
            for side, corners in enumerate(_SIDES[body.kind[:3]].split(), start=first_side):
                rows = np.flatnonzero(inside[:, list(map(int, corners))].all(axis=1))
                found.append(np.column_stack([start + rows, np.full(len(rows), side)]))
            start += len(body.nodes)
        arrays[f"elem_ss{i}"], arrays[f"side_ss{i}"] = np.concatenate(found).T
    for kind, parts in (("eb", bodies), ("ns" if node_sets else "ss", faces)):
        arrays[f"{kind}_prop1"] = np.array([part.number for part in parts])
        arrays[f"{kind}_names"] = np.array([part.name for part in parts], "S33").view("S1").reshape(-1, 33)
    arrays = {name: each.astype(np.int32) if each.dtype.kind == "i" else each for name, each in arrays.items()}
    (_write_hdf5 if hdf5 else _write_classic)(path, arrays, kinds)
    return path


def _write_hdf5(path, arrays, kinds):
    import h5py

    with h5py.File(path, "w") as file:
        file.update(arrays)
        for name, kind in kinds.items():
            file[name].attrs["elem_type"] = np.bytes_(kind)


def _write_classic(path, arrays, kinds):
    from scipy.io import netcdf_file

    with netcdf_file(path, "w", version=2) as file:
        file.createDimension("num_el_blk", len(kinds))
        for size in {size for each in arrays.values() for size in each.shape}:
            file.createDimension(f"n{size}", size)
        for name, each in arrays.items():
            file.createVariable(name, each.dtype, [f"n{size}" for size in each.shape])[:] = each
        for name, kind in kinds.items():
            file.variables[name].elem_type = kind


def write_ansys(path, points, bodies, faces):
    def component(name, kind, items):
        lines = ["".join(f"{item:10d}" for item in items[i : i + 8]) for i in range(0, len(items), 8)]
        return "\n".join([f"CMBLOCK,{name},{kind},{len(items):9d}  ! a comment", "(8i10)", *lines, ""])

    text = ["/COM,ANSYS RELEASE 2021 R1\n/PREP7\n"]
    text += [f"ET,{i:9d},{_ANSYS[body.kind][0]}\n" for i, body in enumerate(bodies, start=1)]
    rows = np.column_stack([np.arange(len(points)) + 1, np.zeros((len(points), 2)), points])
    text += ["NBLOCK,6,SOLID\n(3i9,6e21.13e3)\n", rows_text(rows, 3 * "%9d" + points.shape[1] * "%21.14E")]
    text += ["N,R5.3,LOC,       -1,\nEBLOCK,19,SOLID\n(19i9)\n"]
    ranges = {}
    start = 1
    for i, body in enumerate(bodies, start=1):
        nodes = body.nodes[:, list(_ANSYS[body.kind][1])] + 1
        count, width = nodes.shape
        head = np.tile([body.number, i, 1, 1, 0, 0, 0, 0, width, 0], (count, 1))
        form = min(11 + width, 19) * "%9d" + ("\n" + (width - 8) * "%9d" if width > 8 else "")
        text.append(rows_text(np.column_stack([head, start + np.arange(count), nodes]), form))
        ranges.setdefault(body.name, []).extend([start, -(start + count - 1)])
        start += count
    text.append("       -1\n")
    text += [component(name, "ELEM", items) for name, items in ranges.items()]
    text += [component(face.name, "NODE", np.unique(face.nodes) + 1) for face in faces]
    path.write_text("".join([*text, "/GO\nFINISH\n"]))
    return path


def write_comsol(path, points, bodies, faces):
    kinds = dict.fromkeys(part.kind for part in (*bodies, *faces))
    text = ["# Created by a test\n0 1\n1 # number of tags\n5 mesh1\n1 # number of types\n3 obj\n\n0 0 1\n4 Mesh\n"]
    text += [f"4 # version\n3 # sdim\n{len(points)}\n0 # lowest\n", rows_text(points, 3 * "%.17g "), f"{len(kinds)}\n"]
    for kind in kinds:
        parts = [part for part in (*bodies, *faces) if part.kind == kind]
        nodes = np.concatenate([part.nodes for part in parts])[:, list(_COMSOL[kind][1])]
        name = _COMSOL[kind][0]
        text += [f"{len(name)} {name} # type name\n{nodes.shape[1]}\n{len(nodes)}\n", rows_text(nodes, "%d ")]
        text += [f"{len(nodes)}\n", *(f"{part.number}\n" * len(part.nodes) for part in parts)]
    for dim, parts in ((3, bodies), (2, faces)):
        for part in parts:
            text.append(
                f"0 0 1\n9 Selection\n0\n{len(part.name)} {part.name} # Label\n5 mesh1\n{dim}\n1\n{part.number}\n"
            )
    path.write_text("".join(text))
    return path
