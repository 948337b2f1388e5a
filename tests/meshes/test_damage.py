"""Damaged files get a message that names the file, never a traceback and never part of a mesh."""

import random
import re
import shutil

import numpy as np
import pytest
from meshes.samples import DECK, FORMATS, assert_two_cubes, cubes, write

from tcc_fem.errors import InputError
from tcc_fem.io.meshes import MeshOptions, read_mesh

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
ENDINGS = [
    ".msh",
    ".inp",
    ".inp.gz",
    ".xdmf",
    ".med",
    ".vtu",
    ".geo",
    ".step",
    ".brep",
    ".e",
    ".bdf",
    ".unv",
    ".cdb",
    ".mphtxt",
]
WORDS = (
    b'0 -1 1 2 4 15 99 1e400 nan -inf 1.5 2147483648 9223372036854775807 99999999999999999999 , * = $ " \xff'.split()
)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    with cubes("hexahedra", divisions=(1, 2)) as gmsh:
        for form in FORMATS:
            write(gmsh, folder, form)
    (folder / "cae.inp").write_text(DECK)
    return folder


@pytest.fixture
def folder(samples, tmp_path):
    return shutil.copytree(samples, tmp_path / "copy")


def refused(settings, name):
    with pytest.raises(InputError) as caught:
        read_mesh(settings)
    message = str(caught.value)
    assert name in message
    assert len(message.partition(name)[2]) < 350
    return message


@pytest.mark.parametrize("ending", ENDINGS)
def test_missing_empty_and_foreign_files(folder, ending):
    path = folder / f"user{ending}"
    assert "no such file" in refused(path, path.name)
    path.write_bytes(b"")
    assert "empty" in refused(path, path.name)
    foreign = [(folder / form).read_bytes() for form in FORMATS if ending.split(".")[1] not in form]
    for content in [b"\n \n", b"time,T\n0,300\n", random.Random(1).randbytes(2000), *foreign]:
        path.write_bytes(content)
        refused(path, path.name)


def test_a_folder_and_an_unknown_ending(tmp_path):
    assert "folder" in refused(tmp_path, tmp_path.name)
    (tmp_path / "part.xyz").write_text("solid")
    assert "Use one of: .msh" in refused(tmp_path / "part.xyz", "part.xyz")


@pytest.mark.parametrize("form", [*(form for form in FORMATS if form != "gmsh.inp"), "meshio.h5"])
def test_a_file_cut_anywhere_is_refused(folder, form):
    content, mesh = (folder / form).read_bytes().rstrip(), form.replace(".h5", ".xdmf")
    for length in {*np.linspace(1, len(content) - 1, 60, dtype=int)}:
        (folder / form).write_bytes(content[:length])
        refused(folder / mesh, mesh)


def test_a_deck_cut_among_its_elements_is_never_read_in_silence(folder):
    """A deck has no end mark, so the cut shows only in an unfinished line or in unused nodes."""
    path = folder / "gmsh.inp"
    text = path.read_text()
    for length in range(text.index("*ELEMENT"), text.index("*ELSET") - 1):
        path.write_text(text[:length])
        try:
            assert "cut short" in " ".join(read_mesh(path).warnings), length
        except InputError as error:
            assert "gmsh.inp" in str(error)


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_coordinates_that_are_not_numbers(tmp_path, value):
    with cubes(divisions=(1, 1)) as gmsh:
        gmsh.model.mesh.setNode(3, [0, value, 0], [])
        for form in FORMATS:
            assert re.search("NaN or infinite", refused(write(gmsh, tmp_path, form), form))


def test_xdmf_without_its_arrays(folder):
    (folder / "meshio.h5").unlink()
    assert "meshio.h5, which is not there" in refused(folder / "meshio.xdmf", "meshio.xdmf")


def test_meshes_that_cannot_be_solved(tmp_path):
    with cubes(order=3, divisions=(1, 1)) as gmsh:
        assert "only orders 1 and 2" in refused(write(gmsh, tmp_path, "4.1.msh"), "4.1.msh")
    with cubes() as gmsh:
        gmsh.model.removePhysicalGroups([(3, 1), (3, 2)])
        assert "Physical Volume" in refused(write(gmsh, tmp_path, "2.2.msh"), "2.2.msh")


def test_options_that_cannot_apply(folder):
    path = folder / "4.1.msh"
    assert "mesh.size cannot apply" in refused(MeshOptions(path, size=1.0), path.name)
    assert "only for a .geo" in refused(MeshOptions(path, parameters={"a": 1}), path.name)
    assert "Use fewer levels" in refused(MeshOptions(path, refine=12), path.name)
    assert_two_cubes(read_mesh(path))


def mutated(content, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        words = [word.span() for word in re.finditer(rb"[\w.-]+", content)]
        if not words:
            break
        start = rng.randrange(len(content))
        end = start + rng.choice([1, 1, 4, 8, 60])
        how = rng.randrange(5)
        if how < 2:
            start, end = rng.choice(words)
            new = rng.choice(WORDS)
        elif how == 2:
            lines = content.splitlines(keepends=True)
            line = lines.pop(rng.randrange(len(lines))) if rng.random() < 0.6 else rng.choice(lines)
            lines.insert(rng.randrange(len(lines) + 1), rng.choice([line, b""]))
            start, end, new = 0, len(content), b"".join(lines)
        else:
            new = rng.choice([b"", rng.randbytes(end - start), bytes(end - start), b"\xff" * (end - start)])
        content = content[:start] + new + content[end:]
    return content


def fuzz(path, seeds):
    """How many mutants of a file are refused. The rest must be meshes that hold together."""
    content, refusals = path.read_bytes(), 0
    for seed in seeds:
        path.write_bytes(mutated(content, random.Random(seed)))
        try:
            mesh = read_mesh(path)
        except InputError:
            refusals += 1
            continue
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
        assert np.isfinite(mesh.points).all(), seed
        for nodes in (mesh.cells, *mesh.faces.values()):
            assert ((nodes >= 0) & (nodes < len(mesh.points))).all(), seed
        assert set(mesh.cell_tags.tolist()) == set(mesh.bodies.values()), seed
    return refusals


@pytest.mark.parametrize("form", [*(form for form in FORMATS if not form.endswith((".med", ".gz"))), "cae.inp"])
def test_seeded_fuzzing(folder, form):
    assert fuzz(folder / form, range(250)) > 50
