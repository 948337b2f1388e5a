"""Meshes of other solvers. Sizes are those of cubes; 11.538462 W is 100 K × 1e-4 m² / (0.01/20 + 1/5000 + 0.01/60)."""

import random
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import tomlkit
from meshes.exchange_samples import Part, write_ansys, write_comsol, write_exodus
from meshes.samples import BODIES, FACES, area, assert_two_cubes, cubes, volumes, write
from meshes.test_damage import fuzz, mutated, refused

import tcc_fem
from tcc_fem.errors import InputError
from tcc_fem.io.meshes import MeshOptions, gmsh_session, read_mesh
from tcc_fem.io.meshes.geometry.step_parts import with_its_parts

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FILES = Path(__file__).parent / "files"
BY_GMSH = {
    "free.bdf": {"Mesh.BdfFieldFormat": 0}, "small.bdf": {"Mesh.BdfFieldFormat": 1},
    "large.bdf": {"Mesh.BdfFieldFormat": 2}, "gmsh.unv": {}, "1.msh": {"Mesh.MshFileVersion": 1},
    "3.msh": {"Mesh.MshFileVersion": 3}, "4.0.msh": {"Mesh.MshFileVersion": 4},
}  # fmt: skip
BY_US = {
    "classic.e": (write_exodus, {}), "hdf5.exo": (write_exodus, {"hdf5": True}),
    "node-sets.g": (write_exodus, {"node_sets": True}), "ansys.cdb": (write_ansys, {}),
    "comsol.mphtxt": (write_comsol, {}),
}  # fmt: skip
FORMATS = [*BY_GMSH, *BY_US, "gmsh.rmed"]
TEXT = ["free.bdf", "small.bdf", "large.bdf", "gmsh.unv", "ansys.cdb", "comsol.mphtxt"]
_KINDS = {"Tetrahedron": "tetra", "Hexahedron": "hexahedron", "Prism": "wedge", "Pyramid": "pyramid",
          "Triangle": "triangle", "Quadrilateral": "quad", "Line": "line"}  # fmt: skip
# Where VTK's nodes are among Gmsh's, by the two programs' manuals.
_HEX20 = [*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15]
_TO_VTK = {"tetra10": [*range(8), 9, 8], "hexahedron20": _HEX20, "hexahedron27": [*_HEX20, 22, 23, 21, 24, 20, 25, 26],
           "wedge15": [*range(7), 9, 7, 12, 14, 13, 8, 10, 11]}  # fmt: skip


def is_named(form):
    return not form.endswith(".bdf") and form != "1.msh"


def arrays_of(gmsh):
    labels, points, _ = gmsh.model.mesh.getNodes()
    dim = gmsh.model.getDimension()
    parts = {dim: [], dim - 1: []}
    for level, number in gmsh.model.getPhysicalGroups():
        (entity,) = gmsh.model.getEntitiesForPhysicalGroup(level, number)
        codes, _, lists = gmsh.model.mesh.getElements(level, entity)
        for code, nodes in zip(codes, lists, strict=True):
            name, _, order, count, *_ = gmsh.model.mesh.getElementProperties(code)
            kind = _KINDS[name.split()[0]] + (str(count) if order == 2 else "")
            nodes = np.searchsorted(np.sort(labels), nodes).reshape(-1, count)[:, _TO_VTK.get(kind, slice(None))]
            parts[level].append(Part(gmsh.model.getPhysicalName(level, number), number, kind, nodes))
    return points.reshape(-1, 3)[np.argsort(labels)], parts[dim], parts[dim - 1]


def saved(gmsh, folder, form):
    path = folder / form
    if form in BY_US:
        return BY_US[form][0](path, *arrays_of(gmsh), **BY_US[form][1])
    if form == "gmsh.rmed":
        return write(gmsh, folder, "gmsh.med").rename(path)
    for option, value in {"Mesh.SaveElementTagType": 2, **BY_GMSH[form]}.items():
        gmsh.option.setNumber(option, value)
    gmsh.write(str(path))
    return path


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exchange")
    with cubes("hexahedra", divisions=(1, 2)) as gmsh:
        for form in FORMATS:
            saved(gmsh, folder, form)
    return folder


def joint_of(folder, case):
    (folder / "case.toml").write_text(tomlkit.dumps(case))
    return tcc_fem.solve(folder / "case.toml").summary["interfaces"]["joint"]


def text_mesh(tmp_path, name, text, **options):
    (tmp_path / name).write_text(text)
    return read_mesh(MeshOptions(tmp_path / name, **options))


@pytest.mark.parametrize("form", FORMATS)
def test_two_cubes_in_series_give_the_closed_form(samples, tmp_path, form):
    assert_two_cubes(mesh := read_mesh(samples / form), named=is_named(form))
    assert not mesh.warnings
    lower, upper, bottom, top = (name if is_named(form) else str(tag) for name, tag in (BODIES | FACES).items())
    joint = joint_of(
        tmp_path,
        {
            "mesh": {"file": str(samples / form)},
            "materials": {"a": {"conductivity": 20}, "b": {"conductivity": 60}},
            "bodies": {lower: {"material": "a"}, upper: {"material": "b"}},
            "boundaries": {bottom: {"temperature": "300 K"}, top: {"temperature": "400 K"}},
            "interfaces": {"joint": {"between": [upper, lower], "conductance": 5000}},
        },
    )
    assert joint["heat_into"][1] == pytest.approx(11.538462, rel=1e-7)
    assert joint["heat_into"][0] == pytest.approx(-11.538462, rel=1e-7)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("cells", ["tetrahedra", "hexahedra", "wedges", "triangles", "quadrilaterals"])
def test_every_shape_and_order(tmp_path, cells, order):
    forms = ["free.bdf", "large.bdf", "gmsh.unv", "classic.e", "node-sets.g", "ansys.cdb"]
    with cubes(cells, order, complete=False, divisions=(1, 2)) as gmsh:
        paths = [saved(gmsh, tmp_path, form) for form in forms + ["comsol.mphtxt"] * (cells == "tetrahedra")]
    for path in paths:
        mesh = read_mesh(path)
        assert mesh.order == order
        if path.suffix == ".bdf":  # Gmsh writes few digits
            assert volumes(mesh) == pytest.approx({"1": 0.01**mesh.dim, "2": 0.01**mesh.dim}, rel=1e-3)
            assert area(mesh, "12") == pytest.approx(0.01 ** (mesh.dim - 1), rel=1e-3)
        else:
            assert_two_cubes(mesh)


def test_complete_hexahedra_and_pyramids(tmp_path):
    with cubes("hexahedra", 2, divisions=(1, 1)) as gmsh:
        assert_two_cubes(read_mesh(saved(gmsh, tmp_path, "hdf5.exo")))
    with cubes("pyramids", divisions=(1, 2)) as gmsh:
        assert_two_cubes(read_mesh(saved(gmsh, tmp_path, "ansys.cdb")))


@pytest.mark.parametrize("first_side", [1, 3])
def test_exodus_triangles_with_edges_counted_from_1_or_as_a_shell_s(tmp_path, first_side):
    points = np.array([[0, 0, 0], [2, 0, 0], [2, 1, 0], [0, 1, 0.0]])
    for start in range(3):
        cells = np.roll([[0, 1, 2], [2, 3, 0]], start, axis=1)
        parts = [Part("", 1, "triangle", cells)], [Part("", 1, "line", np.array([[0, 1]]))]
        mesh = read_mesh(write_exodus(tmp_path / "mesh.e", points, *parts, first_side=first_side))
        assert sorted(mesh.faces["1"].ravel()) == [0, 1] or "Check its side sets" in mesh.warnings[0]
        assert start == (2 if first_side == 1 else 0) or not mesh.warnings  # only side 3 can mean two things


def test_exodus_with_hanging_nodes_is_refused_but_not_parts_meshed_apart(tmp_path):
    points = np.array([[0, 0], [1, 0], [1, 1], [0, 1], [1, 0.5], [2, 0], [2, 0.5], [2, 1], [1, 0], [1, 1]])
    faces = [Part("left", 1, "line", np.array([[0, 3]]))]

    def mesh(low, high):
        cells = np.array([[0, 1, 2, 3], [low, 5, 6, 4], [4, 6, 7, high]])
        return write_exodus(tmp_path / "mesh.e", points, [Part("plate", 1, "quad", cells)], faces)

    assert "hanging nodes" in refused(mesh(1, 2), "mesh.e")
    assert volumes(read_mesh(mesh(8, 9))) == pytest.approx({"plate": 2})


def test_nastran_systems_fields_includes_and_names(tmp_path):
    """The corner of a unit cube at (10, 0, 0), with each node in another system, and one curved edge."""
    (tmp_path / "nodes.dat").write_text(
        "GRID           1       5      0.      0.      0.\n"
        "grid,2,6,1.,0.,0.\n"
        "GRID*                  3                             1.0            9.+1\n"
        "*                    0.0\n"
        "GRID\t4\t7\t1.D0\t0.\t45.\n"
        "GRID,5,0,1.05+1,-1.-1,0.\n"
    )
    mesh = text_mesh(
        tmp_path,
        "model.dat",
        "SOL 153\nINCLUDE 'alters.v2001'\nCEND\nSET 1 = 1,2\nBEGIN BULK\nGRDSET,,6\nINCLUDE 'nod\n  es.dat'\n"
        "CORD2R,5,,10.,0.,0.,10.,0.,1.,+A\n+A,11.,0.,0.\nCORD2C,6,5,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\n"
        "CORD2S,7,6,0.,0.,0.,0.,0.,1.,1.\n$ Femap Property 3 : Steel block\n"
        "CTETRA         1       3       1       2       3       4       5\nCTRIA3,2,9,1,3,4\n"
        '$HMMOVE        8\n$              2\n$HMNAME COMP                   8"side"\n'
        "SPC1,4,1,1,THRU,3\nSET3,6,GRID,2,THRU,4\nRBE2,9,1,123,2\nENDDATA\n",
    )
    assert mesh.points[:5] - [10, 0, 0] == pytest.approx(np.vstack([np.eye(4, 3, -1), [0.5, -0.1, 0]]))
    assert mesh.order == 2
    assert mesh.bodies == {"Steel block": 3}
    assert [area(mesh, "side"), area(mesh, "spc_4")] == pytest.approx([0.5, 0.5])
    assert area(mesh, "set_6") == pytest.approx(0.75**0.5)
    assert any("RBE2 elements" in warning for warning in mesh.warnings)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("GRID,1,,", "GRID,1,7,", "coordinate system 7, which no CORD"),
        ("GRID,1,,", "CORD2R,7,7,0.,0.,0.,0.,0.,1.,1.\nGRID,1,7,", "rests on itself"),
        ("PSOLID", "GRID,5,,2.,2.,2.\nCTRIA3,2,2,1,2,5\nPSOLID", "CTRIA3 elements that lie on no body"),
        ("PSOLID", "INCLUDE 'more.bdf'\nPSOLID", "'more.bdf', which is not there"),
        ("PSOLID", "INCLUDE 'tet.bdf'\nPSOLID", "includes itself"),
        ("PSOLID", "=,*1,=\nPSOLID", "replication"),
        ("PSOLID", "CHEXA1,2,1\nPSOLID", "CHEXA1 cards, which are not read"),
        ("PSOLID", "BEGIN SUPER=1\nPSOLID", "superelements"),
        ("3,4\n", "3,4,,,+A\n+B,1\n", "does not follow its card"),
        ("3,4\n", "3\n", "lacks a corner"),
        ("GRID,1,,0.", "GRID,1,,0.O", "'0.O' where a number should be"),
    ],
)
def test_nastran_refusals(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        text_mesh(tmp_path, "tet.bdf", (FILES / "tet.bdf").read_text().replace(old, new))


def test_a_file_s_own_unit_holds_unless_the_case_gives_one(samples, tmp_path):
    units = "    -1\n   164\n         5mm (milli-newton)            2\n 1.0D+03 1.0D+03 1.0D+00\n 2.7315D+02\n    -1\n"
    for form, head in (("gmsh.unv", units), ("ansys.cdb", "/UNITS,MPA\n")):
        text = head + (samples / form).read_text()
        assert_two_cubes(text_mesh(tmp_path, form, text), side=1e-5)
        assert_two_cubes(mesh := text_mesh(tmp_path, form, text, scale=1.0))
        assert "its unit of length is 0.001 m" in mesh.warnings[0]


def test_a_workbench_file_with_compact_blocks_and_a_surface_load(tmp_path):
    nodes = "".join(f"{i + 1:9d}{x:20.9E}{y:20.9E}\n" for i, (x, y) in enumerate([(1, 0), (2, 0), (2, 3), (1, 3)]))
    mesh = text_mesh(
        tmp_path,
        "ds.inp",
        f"/batch\nnblock,3,,4\n(1i9,3e20.9e3)\n{nodes}-1\n/com,*** Elements for Body 1 'Ring' ***\net,1,55\n"
        "keyo,1,3,1\nMAT,1 $ TYPE,1\neblock,5,COMPACT,,1\n(5i2)\n 1 1 2 3 4\n-1\n"
        "et,2,151\neblock,10,,,1\n(15i2)\n 2 2 2 2 0 2 3\n-1\n",
    )
    assert mesh.axisymmetric
    assert volumes(mesh) == pytest.approx({"Ring": 3})
    assert area(mesh, "surface_2") == pytest.approx(3)


@pytest.mark.parametrize("form", [*TEXT, "classic.e", "hdf5.exo"])
def test_a_file_cut_short_is_never_read_wrongly_in_silence(samples, tmp_path, form):
    content = (samples / form).read_bytes().rstrip()
    for length in np.linspace(1, len(content) - 12, 25, dtype=int):
        (tmp_path / form).write_bytes(content[:length])
        try:
            mesh = read_mesh(tmp_path / form)
        except InputError:
            continue
        if "cut short" not in " ".join(mesh.warnings):  # between two datasets or objects, only names are lost
            assert sum(volumes(mesh).values()) == pytest.approx(2e-6)


@pytest.mark.parametrize("form", [*TEXT, "classic.e", "hdf5.exo", "1.msh", "4.0.msh"])
def test_seeded_fuzzing(samples, tmp_path, form):
    seeds = 6 if form.endswith(".msh") else 200
    assert fuzz(Path(shutil.copy(samples / form, tmp_path)), range(seeds)) > seeds / 10


def test_seeded_fuzzing_of_an_assembly_s_references(tmp_path):
    top = (FILES / "top.stp").read_bytes()
    (tmp_path / "block.stp").write_bytes(top.replace(b"APPLIED_DOCUMENT_REFERENCE", b"OTHER"))
    joined = 0
    for seed in range(300):
        (tmp_path / "top.stp").write_bytes(mutated(top, random.Random(seed)))
        with suppress(InputError), with_its_parts(tmp_path / "top.stp", tmp_path) as (copy, _):
            joined += copy.stat().st_size > 1.5 * len(top)
    assert 100 < joined < 300


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("pipe.msh", b'(0 "GAMBIT to Fluent File")\n(2 3)\n', "a Fluent mesh, a format that is not read"),
        ("part.step", b" " * 72 + b"S      1\n", "an IGES file, a format"),
        ("part.SLDPRT", random.Random(0).randbytes(99), "a CAD program's own file, a format"),
        ("crash.inp", b"*KEYWORD\n*NODE\n", "an LS-DYNA deck, a format"),
        ("grid", b"# vtk DataFile Version 2.0\nA grid\n", "a legacy VTK file, a format"),
        ("tet.msh", (FILES / "tet.bdf").read_bytes(), "a Nastran deck, though its ending says otherwise"),
        ("big.e", b"CDF\5" + bytes(99), "CDF-5"),
        ("modes.unv", b"    -1\n    58\nNONE\n    -1\n", "has the datasets 58"),
    ],
    ids=lambda value: value[:12] if isinstance(value, str) else "",
)
def test_a_refusal_names_the_format(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    assert cause in refused(tmp_path / name, name)
    with pytest.raises(InputError, match=r"a format that is not read|not a case|neither a TOML file nor a mesh"):
        tcc_fem.load_case(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "bodies", "faces"),
    [
        ("plate.inp", {"CPS3": 1}, {"HOT": 1, "B31": 4}),
        ("tri.msh", {"plate": 0.5}, {}),
        ("one_cell_base64.vtu", {"1": 1}, {}),
        ("tet.bdf", {"1": 1 / 6}, {}),
        ("tri.mphtxt", {"1": 0.5}, {}),
        ("block.geo", {"block": 1}, {}),
        ("generate_gen.inp", {"EALL": 6}, {"TOP": 6}),
        ("generate_continued.inp", {"EALL": 6}, {"TOP": 6}),
        ("surface_before_set.inp", {"EALL": 6}, {"TOP": 6}),
    ],
)
def test_files_shaped_as_users_have_them(name, bodies, faces):
    mesh = read_mesh(FILES / name)
    assert volumes(mesh) == pytest.approx(bodies)
    assert {face: area(mesh, face) for face in faces} == pytest.approx(faces)
    assert len(mesh.warnings) == (name == "block.geo")
    assert not (FILES / "block.inp").exists()


def test_a_beam_with_a_section_is_a_part(tmp_path):
    with pytest.raises(InputError, match="B31 elements"):
        text_mesh(tmp_path, "plate.inp", (FILES / "plate.inp").read_text() + "*BEAM SECTION, ELSET=B31\n1, 1\n")


def test_two_squares_in_the_x_z_plane(tmp_path):
    """100 K / (1 + 1/3 + 1). Gmsh's rotation adds 8 to the numbers of the curves, which the script overlooks."""
    assert "curve 2 is now 10, curve 4 is now 12" in read_mesh(FILES / "plane_xz.geo").warnings[0]
    joint = joint_of(
        tmp_path,
        {
            "mesh": {"file": str(FILES / "plane_xz.geo")},
            "materials": {"solid": {"conductivity": 1}},
            "bodies": {"*": {"material": "solid"}},
            "boundaries": {"start": {"temperature": "300 K"}, "end": {"temperature": "400 K"}},
            "interfaces": {"joint": {"between": ["two", "one"], "conductance": 3}},
        },
    )
    assert joint["heat_into"][1] == pytest.approx(300 / 7)


@pytest.mark.parametrize(("normal", "along", "across"), [([0, 1, 0], [1, 0, 0], "y"), ([1, 0, 0], [0, 1, 0], "x")])
def test_a_disc_in_another_plane_keeps_its_true_normals(tmp_path, normal, along, across):
    with gmsh_session() as gmsh:
        gmsh.model.occ.addDisk(1, 2, 3, 1, 1, zAxis=normal, xAxis=along)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "disc.brep"))
    mesh = read_mesh(MeshOptions(tmp_path / "disc.brep", size=1.0))
    assert f"plane {across} = constant" in mesh.warnings[0]
    arms = mesh.curved.corners - [np.dot([1, 2, 3], along), 3, 0]
    assert np.abs((arms * mesh.curved.normals).sum(axis=2)) == pytest.approx(1)
    assert mesh.points.max(axis=0) == pytest.approx([np.dot([1, 2, 3], along) + 1, 4], abs=0.03)


def test_step_parts_in_other_files(tmp_path):
    """An assembly that shifts an assembly, which shifts a cube drawn in another unit."""
    top = (FILES / "top.stp").read_text()
    shift = "#50=CARTESIAN_POINT('',(30.,0.,0.));\n#51=AXIS2_PLACEMENT_3D('',#50,$,$);\n#32="
    shifted = top.replace("#32=", shift).replace("#7,#7)", "#7,#51)")
    (tmp_path / "middle.stp").write_text(shifted)
    (tmp_path / "top.stp").write_text(shifted.replace("block.stp", "C:\\\\cad\\\\MIDDLE.STP"))
    options = MeshOptions(tmp_path / "top.stp", size=1.0)
    assert "'block.stp', which is not there" in refused(options, "top.stp")
    with gmsh_session() as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.write(str(part := tmp_path / "block.stp"))
    part.write_text(part.read_text().replace(".MILLI.", ".CENTI."))
    mesh = read_mesh(options)
    assert volumes(mesh) == pytest.approx({"block": 1e-6})
    assert mesh.points.min(axis=0) == pytest.approx([0.06, 0, 0])
    assert not mesh.warnings
    part.write_text(top)
    assert "a part of itself" in refused(options, "top.stp")
