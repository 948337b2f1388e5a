"""Abaqus and CalculiX decks: sets, surfaces, includes, instances, and the decks that ship with CalculiX."""

import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from meshes.samples import DECK, area, measures, outer_facets, volumes

from tcc_fem.errors import InputError
from tcc_fem.io.meshes import MeshOptions, read_mesh
from tcc_fem.io.meshes.abaqus import text as inp_text

NODES = """*NODE, NSET=Nall
1, 0, 0, 0
2, 2, 0, 0
3, 2, 3, 0
4, 0, 3, 0
5, 0, 0, 5
6, 2, 0, 5
7, 2, 3, 5
8, 0, 3, 5
"""
BRICK = NODES + "*ELEMENT, TYPE=DC3D8, ELSET=Brick\n1, 1, 2, 3, 4, 5, 6, 7, 8\n"
CALCULIX = Path("/usr/share/doc/calculix-ccx-test/examples/test")


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "deck.inp").write_text(text)
        return read_mesh(tmp_path / "deck.inp", **options)

    return read


def corners(mesh, face):
    return "".join(map(str, sorted(set((mesh.faces[face] + 1).ravel().tolist()))))


@pytest.mark.parametrize(
    ("kind", "nodes", "faces"),
    [  # the face numbers of CalculiX's manual, read second-hand
        ("DC3D8", "12345678", "1234 5678 1256 2367 3478 1458"),
        ("DC3D4", "1245", "124 125 245 145"),
        ("DC3D6", "124568", "124 568 1256 2468 1458"),
        ("DC2D4", "1234", "12 23 34 14"),
        ("DCAX3", "123", "12 23 13"),
    ],
)
def test_surface_labels(read, kind, nodes, faces):
    surfaces = "".join(f"*Surface, name=f{i}, type=element\nE, S{i + 1}\n" for i in range(len(faces.split())))
    mesh = read(f"{NODES}*ELEMENT, TYPE={kind}, ELSET=E\n9, {', '.join(nodes)}\n{surfaces}")
    assert " ".join(corners(mesh, face) for face in mesh.faces) == faces
    assert mesh.axisymmetric == ("AX" in kind)
    outer = set(map(frozenset, outer_facets(mesh).tolist()))
    assert {frozenset(facet) for facets in mesh.faces.values() for facet in facets.tolist()} == outer


def test_node_sets_and_whole_surfaces_are_faces(read):
    mesh = read(
        BRICK + "*NSET, NSET=Base, GENERATE\n1, 4\n*NSET, NSET=again\nbase\n*SURFACE, NAME=lid, TYPE=NODE\n5\n6\n7\n8\n"
        "*SURFACE, NAME=skin\nbrick,\n*NSET, NSET=corner\n1\n"
    )
    assert {name: area(mesh, name) for name in mesh.faces} == pytest.approx(
        {"Base": 6, "again": 6, "lid": 6, "skin": 62}
    )


def test_parts_and_instances(read):
    mesh = read(DECK)
    assert volumes(mesh) == pytest.approx({"Lower": 6, "Upper": 6})
    upper = mesh.points[mesh.cells[mesh.cell_tags == mesh.bodies["Upper"]]].reshape(-1, 3)
    # Lifted by 3, and then given a quarter turn about z.
    assert np.array([upper.min(axis=0), upper.max(axis=0)]) == pytest.approx(np.array([[-2, 0, 3], [0, 1, 6]]))
    heights = {name: mesh.points[facets, 2].mean() for name, facets in mesh.faces.items()}
    assert heights == pytest.approx({"Lower.Lid": 3, "Upper.Lid": 6, "Hot": 6, "Cold": 0})


def test_a_case_may_spell_a_body_in_any_letter_case(read):
    assert list(read(BRICK, bodies=["BRICK"]).bodies) == ["BRICK"]


def test_includes(tmp_path, read):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/nodes.inp").write_text("*INCLUDE, INPUT=more.inp\n")
    (tmp_path / "parts/more.inp").write_text(NODES)
    (tmp_path / "cells.txt").write_text("1, 1, 2, 3, 4,\n** a comment\n5, 6, 7, 8\n")
    mesh = read('*include, input="parts\\nodes.inp"\n*ELEMENT, TYPE=C3D8RT,\n ELSET=E, INPUT=C:\\old\\cells.txt\n')
    assert volumes(mesh) == pytest.approx({"E": 30})


def test_numbers_as_fortran_writes_them(read):
    assert volumes(read(BRICK.replace(", 5\n", ", 0.5D+1\n").replace("1, 0, 0, 0", "1, , , 0."))) == pytest.approx(
        {"Brick": 30}
    )


def test_a_wedge_written_as_a_brick(read):
    mesh = read(NODES + "*ELEMENT, TYPE=C3D8, ELSET=E\n1, 1, 2, 3, 3, 5, 6, 7, 7\n*SURFACE, NAME=base\n1, S1\n")
    assert (volumes(mesh)["E"], area(mesh, "base")) == pytest.approx((15, 3))


def test_constraints_that_are_not_read_are_reported(read):
    assert "*TIE constraints are not read" in read(BRICK + "*TIE, NAME=t\na, b\n").warnings[0]


def test_an_axisymmetric_deck_cannot_be_called_plane(tmp_path):
    (tmp_path / "ring.inp").write_text(NODES + "*ELEMENT, TYPE=CAX4\n1, 1, 2, 3, 4\n")
    with pytest.raises(InputError, match="axisymmetric = true"):
        read_mesh(MeshOptions(tmp_path / "ring.inp", axisymmetric=False))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NODES + "*ELEMENT, TYPE=DS4\n1, 1, 2, 3, 4\n", "it has DS4 elements"),
        (BRICK + "*ELEMENT, TYPE=B31\n2, 1, 7\n", "it has B31 elements"),
        (BRICK + "*ELEMENT, TYPE=S4, ELSET=foil\n2, 1, 2, 3, 4\n*SHELL SECTION, ELSET=foil\n", "it has S4 elements"),
        (BRICK + "2, 1, 2, 3, 4, 5, 6, 7, 8\n", "1 cells are there twice"),
        (BRICK + "2, 1, 2, 3\n", "8 nodes for each DC3D8"),
        (BRICK.replace("7, 8\n", "7, 9\n"), "node 9 is used but never defined"),
        (BRICK + "1, 2, 3, 4, 1, 6, 7, 8, 5\n", "element 1 is defined twice"),
        (BRICK.replace("2, 2, 0, 0", "2, 2,0, 0,0, 0,0"), "with points for decimals. See node 2"),
        (BRICK.replace("2, 2, 0, 0", "2, <width>, 0, 0"), "has '<width>' where a number"),
        (BRICK + "*SURFACE, NAME=s\n1, S7\n", "the face 'S7'"),
        (BRICK + "*ELSET, ELSET=a\nb\n", "the set 'b', which is not defined"),
        (BRICK + "*NGEN\n1, 8\n", "generates mesh"),
        (BRICK + "*NSET, NSET=a, GENERATE\n1, 9999999999\n", "far larger than the mesh"),
        ("*INCLUDE, INPUT=deck.inp\n", "within itself"),
        ("*INCLUDE, INPUT=absent.inp\n", "'absent.inp', which is not there"),
        (DECK.replace("*End Assembly", ""), "is never ended"),
        (DECK.partition("*Assembly")[0], r"no elements in any \*INSTANCE"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_limits(tmp_path, read, monkeypatch):
    for level in range(25):
        (tmp_path / f"{level}.inp").write_text(f"*INCLUDE, INPUT={level + 1}.inp\n" * 2)
    (tmp_path / "25.inp").write_text("** nothing\n")
    for level in (0, 10):  # too deep, and too many
        with pytest.raises(InputError, match="1000 included files, 20 deep"):
            read(f"*INCLUDE, INPUT={level}.inp\n")
    monkeypatch.setattr(inp_text, "MAX_BYTES", 10_000)
    (tmp_path / "packed.inp.gz").write_bytes(gzip.compress(BRICK.encode() + b"\n" * 100_000))
    with pytest.raises(InputError, match="over the limit"):
        read_mesh(tmp_path / "packed.inp.gz")


@pytest.mark.skipif(not CALCULIX.is_dir(), reason="needs Debian's calculix-ccx-test")
def test_the_heat_transfer_decks_of_calculix():
    """Decks of solid or plane elements are read whole, and the others are refused by element name."""
    read = 0
    for path in sorted(CALCULIX.glob("*.inp*")):
        text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode("latin-1")
        text = text.upper().replace(" ", "")
        if not re.search(r"^\*(HEATTRANSFER|(UN)?COUPLEDTEMPERATURE)", text, re.MULTILINE):
            continue
        cards = re.findall(r"^\*ELEMENT,.*TYPE=(\w+).*\n((?:(?!\*[A-Z]).*\n)*)", text, re.MULTILINE)
        kinds = {kind for kind, _ in cards}
        solids = {kind for kind in kinds if re.match("D?C(3D|AX|PS|PE)", kind)}
        if not solids or any(re.match(r"[SB]\d", kind) for kind in kinds):
            with pytest.raises(InputError, match=rf"\b({'|'.join(kinds - solids)})\b.* elements, which are not read"):
                read_mesh(path)
            continue
        mesh = read_mesh(path)
        count = sum(
            len(re.findall(r"\d+", re.sub(r"\*\*.*", "", rows))) / (1 + int(re.findall(r"\d+", kind)[-1]))
            for kind, rows in cards
            if kind in solids
        )
        assert len(mesh.cells) == count, path.name
        assert measures(mesh.points, mesh.cells, mesh.cell_type, mesh.order).min() > 0, path.name
        read += 1
    assert read >= 30
