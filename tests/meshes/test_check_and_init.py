"""`check` and `init`, from a file to a solved case.

Two cubes of side 0.01 m in series, with k = 20 and 60 W/(m K) and h = 5000 W/(m² K), have the resistance
(0.01/20 + 1/5000 + 0.01/60) / 0.01² K/W. Under 100 K they carry 11.538462 W, with a jump of 23.076923 K.
"""

import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
from meshes.samples import FORMATS, NAMED, SIDE, cubes, cubes_file, step_cubes, write
from processes import TCC_FEM, mpiexec

import tcc_fem
from tcc_fem.io.case import Case, load_case
from tcc_fem.io.meshes import gmsh_session
from tcc_fem.io.starter import demos

FLUX = 100 / (SIDE / 20 + 1 / 5000 + SIDE / 60)
ASSEMBLY = next(Path(sys.prefix).glob("share/doc/gmsh/examples/api/as1-tu-203.stp"), None)


def series(mesh, bodies=("lower", "upper"), faces=("bottom", "top")):
    """With no `faces`, the ends are chosen by position."""
    ends = {name: {"temperature": value} for name, value in zip(faces or "ab", ("300 K", "400 K"), strict=True)}
    for end, height in zip([] if faces else ends.values(), (0, 2 * SIDE), strict=False):
        end["select"] = {"z": height}
    return {
        "mesh": mesh,
        "materials": {"k20": {"conductivity": 20}, "k60": {"conductivity": 60}},
        "bodies": {bodies[0]: {"material": "k20"}, bodies[1]: {"material": "k60"}},
        "boundaries": ends,
        "interfaces": {"joint": {"between": list(bodies), "conductance": 5000}},
    }


def assert_series(summary, area=SIDE**2):
    (joint,) = summary["interfaces"].values()
    assert joint["heat_into"] == pytest.approx([FLUX * area, -FLUX * area], rel=1e-8)
    assert np.diff(joint["mean_temperature"])[0] == pytest.approx(FLUX / 5000, rel=1e-8)


def solved(case):
    return tcc_fem.solve(Case.from_dict(case)).summary


@pytest.mark.parametrize(
    ("cells", "order", "forms"),
    [
        ("tetrahedra", 1, FORMATS),
        ("tetrahedra", 2, ["4.1-binary.msh", "gmsh.inp", "gmsh.med", "meshio.xdmf", "meshio.vtu"]),
        ("hexahedra", 1, ["2.2.msh", "gmsh.inp", "meshio.vtu"]),
        ("mixed", 1, ["4.1.msh", "gmsh.med", "meshio.xdmf"]),
        ("wedges", 2, ["gmsh.inp"]),
        ("pyramids", 1, ["2.2-binary.msh"]),
    ],
    ids=lambda value: len(value) if isinstance(value, list) else None,
)
def test_every_format_gives_the_same_answer(tmp_path, cells, order, forms):
    with cubes(cells, order, complete=False, side=10) as gmsh:
        paths = [write(gmsh, tmp_path, form) for form in forms]
    for path in paths:
        names = () if path.name in NAMED else (("1", "2"), ("11", "12"))
        assert_series(solved(series({"file": path, "unit": "mm", "degree": order}, *names)))


def test_step_and_one_file_for_each_body_give_the_same_answer(tmp_path):
    assert_series(
        solved(series({"file": step_cubes(tmp_path / "cubes.step"), "size": "4 mm"}, ("part_1", "part_2"), None))
    )
    files = {"lower": cubes_file(tmp_path, "gmsh.inp", "hexahedra", only="lower")}
    files["upper"] = cubes_file(tmp_path, "gmsh.med", only="upper")
    assert_series(solved(series({"files": files})))


def fill(case, *values):
    """Fill the blanks in order, as a user would."""
    text = case.read_text()
    assert text.count('"???"') == len(values)
    for value in values:
        text = text.replace('"???"', f'"{value}"', 1)
    case.write_text(text + "[materials]\nk20.conductivity = 20\nk60.conductivity = 60\n")
    return case


def fill_series(case):
    return fill(case, "k20", "k60", "300 K", "400 K", "5000 W/m2K")


def test_check_lists_a_bare_mesh(command, tmp_path):
    path = cubes_file(tmp_path, "gmsh.inp", side=10)
    document = command("check", path, "--unit", "mm", "--json").document
    assert {name: body["volume"] for name, body in document["bodies"].items()} == pytest.approx(
        {"lower": 1e-6, "upper": 1e-6}
    )
    top = document["faces"]["top"]
    assert (top["area"], top["bodies"]) == (pytest.approx(1e-4), ["upper"])
    assert np.array(top["bounds"]) == pytest.approx(np.array([[0, 0, 0.02], [0.01, 0.01, 0.02]]))
    assert document["touching"] == [{"between": ["lower", "upper"], "area": pytest.approx(1e-4), "shares_nodes": False}]
    assert document["warnings"] == []
    assert Path(document["picture"]).read_text().count("data:image/png") >= 2
    text = command("check", path, "--no-picture")
    assert re.search(r"lower +upper +100 +separate", text.out)
    assert "20 m across" in text.err


def test_check_of_a_case(command, tmp_path):
    command("init", cubes_file(tmp_path, "gmsh.med"))
    unfilled = command("check", "gmsh.toml")
    assert unfilled.status == 2
    assert "???" in unfilled.err
    fill_series(tmp_path / "gmsh.toml")
    document = command("check", "gmsh.toml", "--json").document
    assert document["interfaces"]["lower-upper"]["area"] == pytest.approx(1e-4)
    assert document["boundaries"]["top"]["conditions"] == ["temperature"]
    assert document["bodies"]["upper"]["material"] == "k60"
    wrong = command("check", "gmsh.toml", "--set", "boundaries.lid.temperature=300 K")
    assert (wrong.status, "Face groups" in wrong.out, "no face group 'lid'" in wrong.err) == (2, True, True)
    assert not list(tmp_path.glob("*results*"))


def test_check_on_three_ranks(command, tmp_path):
    """Of two cells in one group, so that one rank has none and the bodies are that group's pieces."""
    with cubes("hexahedra", divisions=(1, 1)) as gmsh:
        gmsh.model.removePhysicalGroups([(3, 1), (3, 2)])
        gmsh.model.addPhysicalGroup(3, [1, 2], name="all")
        path = write(gmsh, tmp_path, "4.1-binary.msh")
    assert list(command("init", path, "--json").document["bodies"]) == ["all_piece_1", "all_piece_2"]
    words = ["check", fill_series(tmp_path / "4.1-binary.toml"), "--json"]
    run = subprocess.run([*mpiexec(3), *TCC_FEM, *words], stdout=subprocess.PIPE, check=True, timeout=300)
    serial, parallel = (
        json.loads(text, parse_float=lambda x: round(float(x), 12)) for text in (command(*words).out, run.stdout)
    )
    assert parallel == serial


@pytest.mark.parametrize("form", ["4.1.msh", "gmsh.inp.gz", "meshio.xdmf", "step", "no groups", "two files"])
def test_init_writes_a_case_that_runs_once_it_is_filled(command, tmp_path, form):
    if form == "step":
        words = [step_cubes(tmp_path / "cubes.step"), "--size", "4 mm"]
    elif form == "two files":
        words = [cubes_file(tmp_path, "2.2.msh", only=name).rename(f"{name}.msh") for name in ("lower", "upper")]
    elif form == "no groups":
        import meshio

        mesh = meshio.read(cubes_file(tmp_path, "meshio.vtu", side=10))
        meshio.Mesh(mesh.points, {"tetra": mesh.get_cells_type("tetra")}).write("bare.xdmf")
        words = ["bare.xdmf", "--unit", "mm"]
    else:
        words = [cubes_file(tmp_path, form)]
    case, schema = command("init", *words, "--out", "new/cases", "--json").document["files"]
    assert Path(case).read_text().startswith(f"#:schema ./{Path(schema).name}\n")
    summary = tcc_fem.solve(fill_series(tmp_path / case)).summary
    assert_series(summary)
    assert summary["warnings"] == []


@pytest.mark.parametrize(("options", "area"), [([], SIDE), (["--axisymmetric"], np.pi * SIDE**2)])
def test_init_in_two_dimensions(command, tmp_path, options, area):
    command("init", cubes_file(tmp_path, "gmsh.med", "triangles"), *options)
    assert_series(tcc_fem.solve(fill_series(tmp_path / "gmsh.toml")).summary, area)


def test_init_with_odd_names_a_named_joint_face_and_a_body_apart(command, tmp_path):
    names = ['a "b" <i>\\', "Gehäuse.1", "far"]
    with gmsh_session({"Mesh.MeshSizeMax": 0.5, "Mesh.Binary": 1}) as gmsh:
        for start in (0, 1, 3):
            gmsh.model.occ.addRectangle(start, 0, 0, 1, 1)
        gmsh.model.occ.synchronize()
        for tag, name in enumerate(names, start=1):
            gmsh.model.addPhysicalGroup(2, [tag], name=name)
        gmsh.model.addPhysicalGroup(1, [2], name="joint")
        gmsh.model.addPhysicalGroup(1, [4], name="left end")
        gmsh.model.mesh.generate(2)
        gmsh.write("odd.msh")
    command("init", "odd.msh", "--material", "copper", "--conductance", "1 kW/m2K")
    summary = tcc_fem.solve(fill(tmp_path / "odd.toml", "300 K", "10 W/m2K", "350 K")).summary
    temperatures = {name: body["mean_temperature"] for name, body in summary["bodies"].items()}
    assert temperatures == pytest.approx(dict(zip(names, (300, 300, 350), strict=True)))
    assert list(summary["boundaries"]) == ["left end", "far_surface"]
    assert "<i>" not in (tmp_path / "odd-check/model.html").read_text()


def test_bodies_that_share_nodes_in_only_part_of_their_joint_get_one_interface(command, tmp_path):
    nodes = [(x, y) for y in (0, 1, 2) for x in (0, 1, 2)] + [(2, 1)]
    deck = "*NODE\n" + "".join(f"{i + 1}, {x}, {y}\n" for i, (x, y) in enumerate(nodes))
    deck += "*ELEMENT, TYPE=DC2D4, ELSET=a\n1, 1, 2, 5, 4\n2, 2, 3, 6, 5\n"
    deck += "*ELEMENT, TYPE=DC2D4, ELSET=b\n3, 4, 5, 8, 7\n4, 5, 10, 9, 8\n"
    (tmp_path / "half.inp").write_text(deck)
    command("init", "half.inp", "--unit", "cm")
    assert_series(tcc_fem.solve(fill_series(tmp_path / "half.toml")).summary, 2 * SIDE)


def test_init_overwrites_nothing(command, tmp_path):
    path = cubes_file(tmp_path, "gmsh.inp")
    for words, mine in (([path], "gmsh.toml"), (["column"], "meshes/column.geo")):
        (tmp_path / mine).parent.mkdir(exist_ok=True)
        (tmp_path / mine).write_text("mine")
        before = sorted(tmp_path.rglob("*"))
        outcome = command("init", *words)
        assert (outcome.status, f"{mine} is there already" in outcome.err) == (2, True)
        assert ((tmp_path / mine).read_text(), sorted(tmp_path.rglob("*"))) == ("mine", before)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["init", "colum"], "Did you mean 'column'"),
        (["init", "absent.msh"], "no such file"),
        (["init", "column", "--unit", "mm"], "--unit is for a mesh"),
        (["init", "gmsh.inp", "--material", "coper"], "Did you mean 'copper'"),
        (["init", "gmsh.inp", "--conductance", "5 mm"], "--conductance"),
        (["init", "gmsh.inp", "--out", "gmsh.inp/below"], "Cannot write"),
        (["init", "gmsh.inp", "gmsh.inp"], "same name"),
        (["check", "gmsh.inp", "--unit", "kg"], "--unit"),
        (["check", "gmsh.inp", "--axisymmetric"], "the mesh is 3D"),
        (["check", "gmsh.inp", "--set", "a=1"], "--set is for a case"),
        (["check", "case.toml", "--size", "1 mm"], "--set mesh.size"),
        (["check", "flipped.inp"], "inverted"),
    ],
)
def test_bad_input(command, tmp_path, words, message):
    text = cubes_file(tmp_path, "gmsh.inp").read_text()
    (tmp_path / "flipped.inp").write_text(re.sub(r"\n1, 0, 0, 0\n", "\n1, 0.009, 0.009, 0.009\n", text))
    outcome = command(*words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_every_demo_is_copied_with_its_files(command, tmp_path):
    for name in command("init", "--list", "--json").document["demos"]:
        files = command("init", name, "--out", name, "--json").document["files"]
        for path in (Path(file) for file in files if file.endswith(".toml")):
            if "mesh" in tomllib.loads(path.read_text()):
                mesh = load_case(path).mesh
                for each in (mesh.files or {"": mesh.file}).values():
                    assert each.is_file()
                    assert each.resolve().is_relative_to(tmp_path / name)


def test_a_rig_comes_with_its_log(command):
    document = command("init", "rig", "--json").document
    assert document["commands"] == ["tcc-fem rig rig.toml"]
    assert any(file.endswith(".csv") for file in document["files"])


def test_a_demo_from_an_installed_package(command, tmp_path, monkeypatch):
    """A wheel has the demos inside the package."""
    for folder in ("demos", "meshes"):
        shutil.copytree(Path(tcc_fem.__file__).parents[1] / folder, tmp_path / "site/tcc_fem/shipped" / folder)
    monkeypatch.setattr("tcc_fem.io.starter.demos.__file__", str(tmp_path / "site/tcc_fem/io/starter/demos.py"))
    assert demos.find_demo("column").entries[0].is_relative_to(tmp_path / "site")
    assert command("init", "--json").document["commands"][0] == "tcc-fem solve column.toml"
    assert command("init").status == 0  # the same files again
    assert command("check", "column.toml", "--no-picture").status == 0


@pytest.mark.skipif(ASSEMBLY is None, reason="needs the examples that Gmsh's wheel installs")
def test_the_step_assembly_of_gmsh_s_examples(command, tmp_path):
    """Two brackets are each bolted to a plate three times, and a rod with two nuts joins them."""
    document = command("init", ASSEMBLY, "--material", "SS304", "--conductance", "5000 W/m2K", "--json").document
    kinds = [" ".join(sorted(name.partition("_")[0] for name in touch["between"])) for touch in document["touching"]]
    assert {kind: kinds.count(kind) for kind in kinds} == {
        "l-bracket plate": 2, "bolt l-bracket": 6, "bolt plate": 6, "bolt nut": 6, "nut plate": 6,
        "l-bracket rod": 2, "nut rod": 2, "l-bracket nut": 2,
    }  # fmt: skip
    summary = tcc_fem.solve(fill(tmp_path / "as1-tu-203.toml", "300 K", "400 K")).summary
    assert summary["energy_imbalance"] < 1e-7
    assert summary["warnings"] == []
    assert all(299 < body["min_temperature"] < body["max_temperature"] < 401 for body in summary["bodies"].values())
