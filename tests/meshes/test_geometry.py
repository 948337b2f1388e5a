"""Geometry that is meshed for the user: .geo scripts with their guard, and STEP and BREP assemblies."""

from contextlib import nullcontext

import numpy as np
import pytest
from meshes.samples import SIDE, area, measures, step_cubes, volumes

from tcc_fem.errors import InputError
from tcc_fem.io.meshes import MeshOptions, gmsh_session, read_mesh

DISC = """DefineConstant[ radius = 1 ];
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, radius};
Physical Surface("disc") = {1};
Physical Curve("rim") = {1};
Mesh.MeshSizeMax = radius / 2;
"""
CROSSED = """Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {0, 1, 0}; Point(4) = {1.3, 1.1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
"""


@pytest.fixture
def script(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def script(text, name="model.geo"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return script


def test_parameters_unit_order_and_refinement(script):
    path = script(DISC)
    errors = []
    for levels in (0, 1):
        mesh = read_mesh(MeshOptions(path, scale=1e-3, parameters={"radius": 20}, degree=2, refine=levels))
        errors.append(abs(volumes(mesh)["disc"] / (np.pi * 0.02**2) - 1))
    assert errors[0] < 2e-4
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.05)  # parabolic arcs, with new nodes on the circle
    mesh = read_mesh(MeshOptions(path, scale=1e-3, size=1e-4))
    assert area(mesh, "rim") / len(mesh.faces["rim"]) == pytest.approx(1e-4, rel=0.02)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (DISC, {"parameters": {"raduis": 2}}, "never uses"),
        ("radius = 3;\n" + DISC, {"parameters": {"radius": 2}}, "overwrites 'radius'"),
        (DISC, {"size": 1e-6}, "Check mesh.size"),
        (DISC + "Disk(2) = {", {}, "Gmsh stopped"),
        (CROSSED, {}, "does not cross itself"),
        ("Point(1) = {0, 0, 0};\n", {}, "no surface or volume"),
        ('Include "model.geo";\n', {}, "includes itself"),
        ('Include "absent.geo";\n', {}, "which is not there"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_faults_in_a_script(script, text, options, message):
    with pytest.raises(InputError, match=message):
        read_mesh(MeshOptions(script(text), **options))
    assert read_mesh(script(DISC)).bodies == {"disc": 1}


@pytest.mark.parametrize(
    "line",
    [
        'SystemCall "touch marker";',
        'System "touch marker";',
        'NonBlockingSystemCall "touch marker";',
        'OnelabRun("job", "touch marker");',
        'Field[1] = ExternalProcess; Field[1].CommandLine = "touch marker";',
        'Printf("x") > "marker";',
        'Printf("x") >> "marker";',
        'Mesh 2; Print "marker.msh";',
        'CreateDir "marker";',
        'General.LogFileName = "marker";',
        'Parse(StrCat("Sys", "tem \'touch marker\';"));',
        'name = "other.geo"; Include name;',
        'If (0) /* EndIf SystemCall "touch marker"; If (0) */ EndIf',
        "Exit;",
    ],
)
def test_scripts_that_run_commands_or_write_files_are_refused(script, tmp_path, line):
    with pytest.raises(InputError, match=r"line 7 .* may only describe geometry"):
        read_mesh(script(f"{DISC}{line}\n"))
    script(f"{line}\n", "other.geo")
    for load in ("Include", "Merge"):
        with pytest.raises(InputError, match=r"line 1 of other\.geo"):
            read_mesh(script(f'{DISC}{load} "other.geo";\n'))
    assert not list(tmp_path.glob("marker*"))


def test_save_is_skipped_in_a_script_and_in_what_it_includes(script, tmp_path):
    (tmp_path / "parts").mkdir()
    script(f'{DISC}Mesh 2; Save StrCat("marker", ".msh");\n', "disc.geo")
    path = script('Include "../disc.geo";\nIf (1) Save "marker.unv"; EndIf\nExit;\n', "parts/top.geo")
    mesh = read_mesh(path)
    assert len(mesh.cells)
    assert ["Save is skipped" in warning for warning in mesh.warnings] == [True]
    assert not list(tmp_path.rglob("marker*"))
    with pytest.raises(InputError, match="line 3 uses SystemCall"):
        read_mesh(script('Save\n"marker.msh";\nSystemCall "touch marker";\n'))


def test_an_options_file_beside_the_geometry_is_not_run(script, tmp_path):
    for path in (script(DISC), step_cubes(tmp_path / "cubes.step")):
        script('SystemCall "touch marker";\n', f"{path.name}.opt")
        assert len(read_mesh(MeshOptions(path, size=0.5)).cells)
    with pytest.raises(InputError, match=r"would run cubes\.step\.opt"):
        read_mesh(script('Merge "cubes.step";\n'))
    assert not (tmp_path / "marker").exists()


def test_harmless_words_are_allowed(script):
    script(DISC, "disc.geo")
    path = script('// Save this, then Exit\nInclude "disc.geo";\nIf (radius > 0) Printf("System %g", 2 > 1); EndIf\n')
    assert read_mesh(path).bodies == {"disc": 1}


def test_a_caller_s_own_gmsh_session_is_left_as_it_was(script):
    with gmsh_session({"Mesh.MeshSizeMax": 7}) as gmsh:
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.onelab.setNumber("mine", [3])
        read_mesh(script(DISC))
        assert list(gmsh.onelab.getNumber("mine")) == [3]
        assert (gmsh.model.getEntities(3), gmsh.option.getNumber("Mesh.MeshSizeMax")) == ([(3, 1)], 7)


def test_step_parts_are_bodies_in_metres(tmp_path):
    mesh = read_mesh(MeshOptions(step_cubes(tmp_path / "cubes.stp").rename(tmp_path / "CUBES.STP"), size=SIDE / 2))
    assert volumes(mesh) == pytest.approx({"part_1": SIDE**3, "part_2": SIDE**3})
    assert [area(mesh, name) for name in mesh.faces] == pytest.approx([SIDE**2] * 12)
    assert not np.intersect1d(*(mesh.cells[mesh.cell_tags == tag] for tag in (1, 2))).size


def test_a_step_file_s_own_unit_holds_unless_the_case_gives_one(tmp_path):
    path = step_cubes(tmp_path / "cubes.step")
    path.write_text(path.read_text().replace(".MILLI.", ".CENTI."))
    assert volumes(read_mesh(MeshOptions(path, size=0.1)))["part_1"] == pytest.approx(0.1**3)
    mesh = read_mesh(MeshOptions(path, size=0.01, scale=1e-3))
    assert volumes(mesh)["part_1"] == pytest.approx(0.01**3)
    assert "its unit of length is 0.01 m" in mesh.warnings[0]


@pytest.mark.parametrize("name", ["rod.step", "rod.brep"])
def test_second_order_cells_follow_curved_faces(tmp_path, name):
    with gmsh_session() as gmsh:
        gmsh.model.occ.addCylinder(0, 0, 0, 0, 0, 4, 5)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / name))
    mesh = read_mesh(MeshOptions(tmp_path / name, degree=2, size=0.004, scale=1e-3))
    assert sum(volumes(mesh).values()) == pytest.approx(np.pi * 0.005**2 * 0.004, rel=1e-4)
    assert measures(mesh.points, mesh.cells, mesh.cell_type, 2).min() > 0
    content = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(content[: len(content) // 2])
    with pytest.raises(InputError, match="cut short"):
        read_mesh(tmp_path / name)


@pytest.mark.parametrize(("encoding", "newline"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("ascii", "\r")])
def test_geometry_as_editors_save_it(script, tmp_path, encoding, newline):
    for path in (script(DISC), step_cubes(tmp_path / "cubes.step")):
        clean = volumes(read_mesh(MeshOptions(path, size=0.5)))
        path.write_text(path.read_text(), encoding=encoding, newline=newline)
        assert volumes(read_mesh(MeshOptions(path, size=0.5))) == clean
    script('SystemCall "touch marker";\n').write_text(
        'SystemCall "touch marker";\n', encoding=encoding, newline=newline
    )
    with pytest.raises(InputError, match="runs a command"):
        read_mesh(tmp_path / "model.geo")


def test_a_part_lost_from_a_damaged_step_file_is_reported(tmp_path, capfd):
    path = step_cubes(tmp_path / "cubes.step")
    path.write_text(path.read_text().replace("MANIFOLD_SOLID_BREP(", "MANIFOLD_SOLID_BREP ", 1))
    capfd.readouterr()
    assert "could not be read" in read_mesh(MeshOptions(path, size=SIDE)).warnings[0]
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("in_a_session", [False, True])
def test_a_script_leaves_nothing_behind_for_the_next(script, in_a_session):
    text = """SetFactory("OpenCASCADE");
DefineConstant[ height = {%d, Name "Parameters/height"} ];
Macro Tile
  Rectangle(1) = {0, 0, 0, %d, height};
Return
Call Tile;
"""
    with gmsh_session() if in_a_session else nullcontext():
        for side in (1, 2, 3):
            assert volumes(read_mesh(script(text % (side, side)))) == pytest.approx({"1": side**2})


def test_every_statement_of_an_unended_last_line_counts(tmp_path):
    square = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Physical Surface("plate") = {1};'
    (tmp_path / "square.geo").write_text(square)
    assert list(read_mesh(tmp_path / "square.geo").bodies) == ["plate"]
    (tmp_path / "main.geo").write_text('Include "square.geo";\n')
    with pytest.raises(InputError, match="End the file with a new line"):
        read_mesh(tmp_path / "main.geo")
