"""Abaqus and CalculiX element names, and their face labels."""

import re
from typing import NamedTuple

from tcc_fem.io.meshes.shapes import our_corners

_SOLIDS = {4: "tetrahedron", 10: "tetrahedron", 8: "hexahedron", 20: "hexahedron", 27: "hexahedron", 6: "wedge",
           15: "wedge", 5: "pyramid", 13: "pyramid"}  # fmt: skip
_PLANES = {3: "triangle", 6: "triangle", 4: "quadrilateral", 8: "quadrilateral", 9: "quadrilateral"}
_LINES = {2: "interval", 3: "interval"}
_FAMILIES = [
    (r"(?:DCC|DC|C|AC|Q|F)3D(\d+)[A-Z]*", "solid", _SOLIDS),
    (r"(?:DCC|DC|C|AC|CG)AX(\d)[A-Z]*", "axisymmetric", _PLANES),
    (r"(?:(?:DCC|DC|AC)2D|CPS|CPE|CPEG)(\d)[A-Z]*", "plane", _PLANES),
    (r"M3D(9)", "plane", _PLANES),  # Gmsh's name for a plane nine-node cell, which Abaqus lacks
    (r"(?:S|DS|STRI|M3D|SFM3D|R3D)(\d)(?:5|R5?|RS|T|RT)?", "thin", _PLANES),
    (r"(?:T[23]D|DC1D|R2D)(\d)[A-Z]*", "thin", _LINES),
]
BEAM = re.compile(r"B[23]([123])[A-Z]*")  # the last digit is its order; a cubic one has two nodes
# These have no volume: fluid networks, springs, point masses, couplings and gaps.
_LINKS = re.compile(r"D|SPRING\w*|DASHPOT\w*|MASS|ROTARYI|HEATCAP|DCOUP\dD|CONN\dD2|GAP\w+|DGAP")

# Corners of S1, S2, …, in the deck's own numbering and round each face.
_FACES = {
    "triangle": "12 23 31",
    "quadrilateral": "12 23 34 41",
    "tetrahedron": "123 142 243 341",
    "hexahedron": "1234 5876 1562 2673 3784 4851",
    "wedge": "123 465 1452 2563 3641",
    "pyramid": "1234 152 253 354 451",
}


class ElementType(NamedTuple):
    family: str  # "solid", "axisymmetric", "plane", "thin" (shells and bars) or "link"
    shape: str
    nodes: int


def element_type(name: str) -> ElementType | None:
    if _LINKS.fullmatch(name):
        return ElementType("link", "", 0)
    if beam := BEAM.fullmatch(name):
        return ElementType("thin", "interval", 3 if beam[1] == "2" else 2)
    for pattern, family, shapes in _FAMILIES:
        if (found := re.fullmatch(pattern, name)) and int(found[1][:3]) in shapes:
            return ElementType(family, shapes[int(found[1])], int(found[1]))
    return None


def face_corners(shape: str, label: str) -> list[int] | None:
    """Our corners of the face with a label such as "S3", or None if the shape has no such face."""
    faces = {f"S{i + 1}": face for i, face in enumerate(_FACES.get(shape, "").split())}
    if label not in faces:
        return None
    corners = [our_corners(shape)[int(digit) - 1] for digit in faces[label]]
    return corners if len(corners) < 4 else [corners[i] for i in our_corners("quadrilateral")]
