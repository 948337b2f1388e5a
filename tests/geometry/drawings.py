"""Gmsh scripts in millimetres, and the files made from them. Every part is meshed alone."""

from contextlib import contextmanager
from math import cos, sin
from typing import NamedTuple

from mpi4py import MPI

DEPTH = 10  # of an extruded drawing
HEADER = 'SetFactory("OpenCASCADE");'


class Arc(NamedTuple):
    """A corner of an outline that is reached along a circle, of less than half a turn."""

    x: float
    y: float
    centre: tuple = (0, 0)


def rectangle(left, right, bottom, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def polar(radius, angle):
    return radius * cos(angle), radius * sin(angle)


def arcs(radius, start, end):
    """The corners that lead round the origin from one angle to another, up to a whole turn."""
    return [Arc(*polar(radius, start + (end - start) * step / 3)) for step in (1, 2, 3)]


def sector(bore, rim, angle):
    return [(rim, 0), *arcs(rim, 0, angle), polar(bore, angle), *arcs(bore, angle, 0)]


def outline(tag, corners):
    """The plane surface `tag`, from its corners in order."""
    first = 100 * tag
    lines = [f"Point({first + i}) = {{{corner[0]}, {corner[1]}, 0}};" for i, corner in enumerate(corners)]
    for i, corner in enumerate(corners):
        start = first + (i - 1) % len(corners)
        end = first + i
        if isinstance(corner, Arc):
            centre = end + 50
            lines.append(f"Point({centre}) = {{{corner.centre[0]}, {corner.centre[1]}, 0}};")
            lines.append(f"Circle({end}) = {{{start}, {centre}, {end}}}; Delete {{ Point{{{centre}}}; }}")
        else:
            lines.append(f"Line({end}) = {{{start}, {end}}};")
    lines.append(f"Curve Loop({first}) = {{{first}:{first + len(corners) - 1}}}; Plane Surface({tag}) = {{{first}}};")
    return "\n".join(lines)


def ring(tag, bore, rim, turn=0):
    """The plane surface `tag`. Rings of different `turn` have their nodes at different angles."""
    return f"""
        Disk({100 * tag}) = {{0, 0, 0, {rim}}};
        Disk({100 * tag + 1}) = {{0, 0, 0, {bore}}};
        BooleanDifference({tag}) = {{ Surface{{{100 * tag}}}; Delete; }}{{ Surface{{{100 * tag + 1}}}; Delete; }};
        Rotate {{{{0, 0, 1}}, {{0, 0, 0}}, {turn}}} {{ Surface{{{tag}}}; }}
    """


def spherical_shell(tag, bore, rim):
    """The volume `tag`: the eighth of a shell in which x, y and z are positive."""
    return f"""
        Sphere({100 * tag}) = {{0, 0, 0, {rim}, 0, Pi/2, Pi/2}};
        Sphere({100 * tag + 1}) = {{0, 0, 0, {bore}, 0, Pi/2, Pi/2}};
        BooleanDifference({tag}) = {{ Volume{{{100 * tag}}}; Delete; }}{{ Volume{{{100 * tag + 1}}}; Delete; }};
    """


def script(shapes, names, entity="Surface", sizes=()):
    """Entities 1, 2, … are the bodies `names`, with cells of `sizes`. With no sizes, the mesh is the default one."""
    lines = [HEADER, *shapes]
    for tag, name in enumerate(names, 1):
        lines.append(f'Physical {entity}("{name}") = {{{tag}}};')
    for tag, size in enumerate(sizes, 1):
        lines.append(f"MeshSize{{ PointsOf{{ {entity}{{{tag}}}; }} }} = {size};")
    return "\n".join(lines) + "\n"


def drawing(form, parts, sizes=(), depth=DEPTH):
    """Named outlines as they are ("plane", "axisymmetric"), "extruded" along z, or "revolved" about y."""
    shapes = [outline(tag, corners) for tag, corners in enumerate(parts.values(), 1)]
    if form in ("plane", "axisymmetric"):
        return script(shapes, parts, "Surface", sizes)
    for tag in range(1, len(parts) + 1):
        if form == "extruded":
            shapes.append(f"Extrude {{0, 0, {depth}}} {{ Surface{{{tag}}}; }}")
        else:
            # Each seam is at its own angle, so that the nodes of two parts do not meet.
            shapes.append(f"Rotate {{{{0, 1, 0}}, {{0, 0, 0}}, {0.5 * tag}}} {{ Surface{{{tag}}}; }}")
            shapes.append(f"Extrude {{{{0, 1, 0}}, {{0, 0, 0}}, 2*Pi}} {{ Surface{{{tag}}}; }}")
            shapes.append(f"Recursive Delete {{ Surface{{{tag}}}; }}")
    return script(shapes, parts, "Volume", sizes)


def on_root(work):
    """Do `work` on rank 0 while the others wait. If it fails, every rank fails."""
    failure = None
    if MPI.COMM_WORLD.rank == 0:
        try:
            work()
        except Exception as error:
            failure = repr(error)
    failure = MPI.COMM_WORLD.bcast(failure)
    assert failure is None, failure


@contextmanager
def quiet_gmsh():
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        yield gmsh
    finally:
        gmsh.finalize()


def mesh_table(folder, text, form="plane", source="geo", **keys):
    """Write the script, and give a case's [mesh]. The sources "msh1" and "msh2" are finished meshes of that order."""
    geometry = folder / "parts.geo"
    finished = folder / "parts.msh"

    def write():
        geometry.write_text(text)
        if source != "geo":
            with quiet_gmsh() as gmsh:
                gmsh.open(str(geometry))
                gmsh.model.mesh.generate(gmsh.model.getDimension())
                gmsh.model.mesh.setOrder(int(source[-1]))
                _, (cells,), _ = gmsh.model.mesh.getElements(gmsh.model.getDimension())
                if gmsh.model.getDimension() == 3 and gmsh.model.mesh.getElementQualities(cells, "minSJ").min() <= 0:
                    gmsh.model.mesh.optimize("HighOrder")  # curving has turned some cells inside out
                gmsh.write(str(finished))

    on_root(write)
    path = geometry if source == "geo" else finished
    return {"file": str(path), "unit": "mm", "axisymmetric": form == "axisymmetric", **keys}
