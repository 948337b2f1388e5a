"""What a file is, by its first bytes or else by its ending, so that a refusal can give the true cause."""

import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_HEAD_BYTES = 2**18
_AS_MESH = "Export the mesh as Exodus, MED, Nastran, Abaqus .inp or Gmsh .msh."
_AS_STEP = "Export the solids as STEP."


class FileKind(NamedTuple):
    """A format of meshes or geometry. One that is not read has no `ending`, but a `remedy`."""

    name: str
    ending: str | None = None
    remedy: str = _AS_MESH

    @property
    def refusal(self) -> str:
        return f"it is {self.name}, a format that is not read. {self.remedy}"


_IGES = FileKind("an IGES file", remedy=_AS_STEP)
_STL = FileKind("an STL surface", remedy=f"It has no solids. {_AS_STEP}")
_VTK = FileKind("a legacy VTK file", remedy="Save it from ParaView as .vtu.")
_FLUENT = FileKind("a Fluent mesh")
_DYNA = FileKind("an LS-DYNA deck")
_MEDIT = FileKind("a Medit mesh")
_PARASOLID = FileKind("a Parasolid model", remedy=_AS_STEP)
_CGNS = FileKind("a CGNS file")
_GAMBIT = FileKind("a Gambit neutral file")
_NETGEN = FileKind("a Netgen mesh")
_CUBIT = FileKind("a Cubit session", remedy="Export the mesh from Cubit as Exodus.")
_BY_CONTENT = [
    (rb"\A(CDF[\1\2\5]|\x89HDF)(?s:.*)num_el_blk", FileKind("an Exodus mesh", ".e")),
    (rb"\A\x89HDF(?s:.*)ENS_MAA", FileKind("a MED mesh", ".med")),
    (rb"\A\s*\$(MeshFormat|NOD)\s", FileKind("a Gmsh mesh", ".msh")),
    (rb"\A\s*ISO-10303-21", FileKind("a STEP file", ".step")),
    (rb"\A[^\0]{0,200}CASCADE Topology", FileKind("a BREP file", ".brep")),
    (rb'\A\s*<[^\0]{0,300}type="UnstructuredGrid"', FileKind("a VTU mesh", ".vtu")),
    (rb"\A\s*<[^\0]{0,300}Xdmf", FileKind("an XDMF mesh", ".xdmf")),
    (rb"\A\s*-1\s+\d{2,4}[ \r]*\n", FileKind("an I-DEAS universal file", ".unv")),
    (rb"(?i)\n *nblock *,|\A/COM,ANSYS", FileKind("an ANSYS archive", ".cdb")),
    (rb"(?i)\n *BEGIN +BULK|\nCEND\s|\nGRID\*?[ ,\t]+\d+[ ,\t]", FileKind("a Nastran deck", ".bdf")),
    (rb"\n4 Mesh\s", FileKind("a COMSOL mesh", ".mphtxt")),
    (rb"(?i)\n\*(KEYWORD|ELEMENT_SOLID|ELEMENT_SHELL)", _DYNA),
    (rb"(?i)\n\*ELEMENT *, *(TYPE|ELSET)|\n\*NODE *,|\n\*HEADING", FileKind("an Abaqus deck", ".inp")),
    (rb"\A# vtk DataFile", _VTK),
    (rb"\A\s*solid[^\n]*\s+facet normal", _STL),
    (rb"\A[^\n]{72}S[ 0]{6}1\s", _IGES),
    (rb'\A\s*\((0 +"|0 +grid|1 +"|2 +[23]\)|10 +\()', _FLUENT),
    (rb"\A\s*MeshVersionFormatted", _MEDIT),
    (rb"\A\*\*ABCDEFGHIJKLMNOPQRSTUVWXYZ", _PARASOLID),
    (rb"\A[^\0]{0,200}GAMBIT NEUTRAL", _GAMBIT),
    (rb"\A\s*mesh3d\s", _NETGEN),
    (rb"\ACUBE", _CUBIT),
    (rb"\AMFEM ", FileKind("an MFEM mesh")),
    (rb"\A[^\0]{0,2000}\nFoamFile", FileKind("an OpenFOAM file")),
]
_BY_ENDING = {
    ending: kind
    for endings, kind in [
        (".msh .inp .inp.gz .xdmf .xmf .med .rmed .vtu .e .exo .g .bdf .nas .unv .cdb", FileKind("a mesh", "")),
        (".geo .step .stp .brep", FileKind("a geometry", "")),
        (".igs .iges", _IGES),
        (".stl", _STL),
        (".vtk", _VTK),
        (".cas .cas.h5 .msh.h5", _FLUENT),
        (".k .key .dyn", _DYNA),
        (".mesh .meshb", _MEDIT),
        (".x_t .x_b", _PARASOLID),
        (".cgns", _CGNS),
        (".vol .vol.gz", _NETGEN),
        (".cub .cub5", _CUBIT),
        (".neu", FileKind("a Gambit or Femap neutral file")),
        (".obj .ply .off .3mf .glb .gltf", FileKind("a surface of triangles", remedy=_STL.remedy)),
        (".sat .sab", FileKind("an ACIS model", remedy=_AS_STEP)),
        (".dxf .dwg", FileKind("an AutoCAD drawing", remedy=_AS_STEP)),
        (
            ".sldprt .sldasm .catpart .catproduct .prt .asm .ipt .iam .f3d .fcstd .3dm .jt .scdoc .par",
            FileKind("a CAD program's own file", remedy=_AS_STEP),
        ),
        (".pvtu .vtm .pvd .vtp .vts .vtr .vti .vtkhdf", FileKind("another of VTK's files", remedy=_VTK.remedy)),
        (".mph .mphbin", FileKind("a binary COMSOL file", remedy="Export the mesh from COMSOL as .mphtxt.")),
        (".db .rst .rth .mechdb .wbpz", FileKind("a binary ANSYS file", remedy="Write a .cdb file with CDWRITE.")),
        (".odb .cae", FileKind("a binary Abaqus file", remedy="Write the job's .inp file.")),
        (".op2 .xdb", FileKind("a file of Nastran's results", remedy="Give its .bdf deck.")),
        (".frd", FileKind("a file of CalculiX's results", remedy="Give its .inp deck.")),
        (".hdf", FileKind("a Salome study", remedy="Export the mesh from Salome as MED.")),
        (".mail", FileKind("a Code_Aster text mesh")),
        (".su2", FileKind("an SU2 mesh")),
        (".node .ele", FileKind("a TetGen or Triangle mesh")),
        (".xda .xdr .cpr", FileKind("a libMesh file")),
        (
            ".h5 .h5m .hdf5",
            FileKind("a bare HDF5 file", remedy="Give the .xdmf file that describes it, if it has one."),
        ),
        (".zip .gz .bz2 .xz .7z .stpz", FileKind("a packed file", remedy="Unpack it.")),
    ]
    for ending in endings.split()
}


def _head(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf")
    return b""


def is_binary(path: Path) -> bool:
    """Whether a file has control characters that no text has, even in UTF-16."""
    return bool(re.search(rb"[\1-\7]", _head(path)))


def kind_by_content(path: Path) -> FileKind | None:
    """The format that the start of a file shows, if any."""
    head = _head(path)
    lined = b"\n" + head
    for pattern, kind in _BY_CONTENT:
        if re.search(pattern, head) or (rb"\n" in pattern[:7] and re.match(pattern, lined)):
            return kind
    return None


def kind_of(path: Path) -> FileKind | None:
    """The format of a mesh or geometry. None for any other file, such as a case."""
    name = path.name.lower()
    if name.endswith(".toml"):
        return None
    return kind_by_content(path) or next((kind for ending, kind in _BY_ENDING.items() if name.endswith(ending)), None)
