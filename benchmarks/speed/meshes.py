"""The benchmarks' meshes, as binary Gmsh 4.1 files. Bodies lie along z, each meshed on its own."""

from itertools import permutations

import numpy as np

from tcc_fem.io.meshes import gmsh_session

SIDE = 0.01


def unit_cube(n):
    """Points of a unit cube, 6 n³ tetrahedra, and the triangles of its bottom and its top."""
    m = n + 1
    numbers = np.arange(m**3).reshape(m, m, m)
    paths = np.array([np.cumsum([0, *steps]) for steps in permutations((1, m, m * m))])
    paths[[1, 2, 5], :2] = paths[[1, 2, 5], 1::-1]  # the odd permutations are mirror images
    bottom = (numbers[0, :-1, :-1].reshape(-1, 1, 1) + np.array([[0, 1, m + 1], [0, m + 1, m]])).reshape(-1, 3)
    cells = (numbers[:-1, :-1, :-1].reshape(-1, 1, 1) + paths).reshape(-1, 4)
    return np.indices((m, m, m)).reshape(3, -1).T[:, ::-1] / n, cells, (bottom, bottom + n * m * m)


def _save(gmsh, path):
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.write(str(path))
    return path


def _name(gmsh, number, volume, ends):
    """The groups of body i are bodyi, bottomi and topi."""
    gmsh.model.addPhysicalGroup(3, [volume], number, f"body{number}")
    for end, face in zip(("bottom", "top"), ends, strict=True):
        gmsh.model.addPhysicalGroup(2, [face], name=f"{end}{number}")


def cubes(path, counts, apart=0.0):
    """Stacked cubes, each with so many cells a side."""
    with gmsh_session() as gmsh:
        first = 1
        for number, count in enumerate(counts, 1):
            points, cells, ends = unit_cube(count)
            points = SIDE * points + [0, 0, (number - 1) * (SIDE + apart)]
            gmsh.model.addDiscreteEntity(3, number)
            gmsh.model.mesh.addNodes(3, number, first + np.arange(len(points)), points.ravel())
            gmsh.model.mesh.addElementsByType(number, 4, [], first + cells.ravel())
            faces = [gmsh.model.addDiscreteEntity(2) for _ in ends]
            for face, triangles in zip(faces, ends, strict=True):
                gmsh.model.mesh.addElementsByType(face, 2, [], first + triangles.ravel())
            _name(gmsh, number, number, faces)
            first += len(points)
        return _save(gmsh, path)


def two_cubes(folder, n, apart=0.0):
    """Made once for all sections. The upper cube has 0.8 times the cells a side, so that the faces do not match."""
    suffix = "-apart" if apart else ""
    path = folder / f"cubes-{round(n)}{suffix}.msh"
    return path if path.exists() else cubes(path, (round(n), round(0.8 * n)), apart)


def unstructured(path, sizes, height=SIDE, radius=None):
    """Stacked cubes, or cylinders of this radius, in Gmsh's own tetrahedra of these sizes."""
    with gmsh_session() as gmsh:
        shapes = gmsh.model.occ
        for index in range(len(sizes)):
            if radius:
                shapes.addCylinder(0, 0, index * height, 0, 0, height, radius)
            else:
                shapes.addBox(0, 0, index * height, SIDE, SIDE, height)
        shapes.synchronize()
        for number, size in enumerate(sizes, 1):
            faces = [tag for _, tag in gmsh.model.getBoundary([(3, number)], oriented=False)]
            faces.sort(key=lambda tag: shapes.getCenterOfMass(2, tag)[2])
            _name(gmsh, number, number, (faces[0], faces[-1]))
            gmsh.model.addPhysicalGroup(2, faces[1:-1], name=f"side{number}")
            gmsh.model.mesh.setSize(gmsh.model.getBoundary([(3, number)], recursive=True), size)
        gmsh.option.setNumber("Mesh.Algorithm3D", 10)
        gmsh.model.mesh.generate(3)
        return _save(gmsh, path)
