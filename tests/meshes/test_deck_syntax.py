"""The many ways to write one deck, and slips that would change its mesh unseen.

Where a test names CalculiX, its value is what version 2.11 prints for the same cards.
"""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from meshes.samples import area, volumes

from tcc_fem.errors import InputError
from tcc_fem.io.meshes import read_mesh
from tcc_fem.io.meshes.abaqus.text import Deck

CALCULIX = Path("/usr/share/doc/calculix-ccx-test/examples/test")
# A row of six unit cubes along x. S2 is the top of each.
NODES = "".join(f"{1 + i}, {i % 7}., {i // 7 % 2}., {i // 14}.\n" for i in range(28))
ROWS = [", ".join(str(i + step) for step in (0, 0, 1, 8, 7, 14, 15, 22, 21)) + "\n" for i in range(1, 7)]
FIVE = f"*NODE, NSET=NALL\n{NODES}*ELEMENT, TYPE=C3D8, ELSET=EALL\n{''.join(ROWS[:5])}"
BAR = FIVE + ROWS[5]
TOP = "*SURFACE, NAME=TOP\nT, S2\n"
ALL = "*ELSET, ELSET=T, GENERATE\n1, 6, 1\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("decks") / "deck.inp"

    def read(text):
        path.write_text(text)
        return read_mesh(path)

    return read


def assembly(part="", instance="", after=""):
    return (
        f"*PART, NAME=P\n{BAR}{part}*END PART\n*ASSEMBLY, NAME=A\n"
        f"*INSTANCE, NAME=I, PART=P\n{instance}*END INSTANCE\n{after}*END ASSEMBLY\n"
    )


WAYS = {
    "GEN": BAR + ALL.replace("GENERATE", "GEN") + TOP,
    "SURF": BAR + ALL + "*Surf, na=TOP, type=el\nT, S2\n",
    "continued": BAR + "*ELSET, ELSET=T,\n GENERATE\n1, 6, 1\n" + TOP,
    "continued past a comment": BAR + "*ELSET,\n** all\n GEN, ELSET=T\n1, 6, 1\n" + TOP,
    "comma before data": BAR + "*ELSET, ELSET=T,\nEALL\n" + TOP,
    "set after surface": BAR + TOP + ALL,
    "set grows": BAR + "*ELSET, ELSET=T\n1, 2\n" + TOP + "*ELSET, ELSET=T\n3, 4, 5, 6\n",
    "elements after surface": FIVE + TOP.replace("T,", "EALL,") + "*ELEMENTS, TYPE=C3D8, ELSET=EALL\n" + ROWS[5],
    "faces twice": BAR + ALL + TOP + TOP + "1, S2\n",
    "nodes after surface": BAR + "*SURFACE, NAME=TOP, TYPE=N\nup\n*NSET, NSET=up, GEN\n15, 28\n",
    "nodes in two cards": BAR
    + "".join(f"*NSET, NSET=n{i}, GEN\n{i}, {i + 6}\n*SURFACE, NAME=TOP, TYPE=NODE\nn{i}\n" for i in (15, 22)),
    "spaced comment": FIVE + "* * the last\n" + ROWS[5] + ALL + TOP,
    "same node again": BAR + "*NODE\n7, 6., 0., 0.\n" + ALL + TOP + "*END\n",
    "harmless parameters": BAR + ALL.replace("GENERATE", "internal, generate") + TOP.replace("TOP", "TOP, trim=no"),
    "unread neighbours": BAR + ALL + TOP + "*SURFACE INTERACTION, NAME=x\n*NODE PRINT, NSET=NALL, TOTALS=YES\nNT\n",
}


@pytest.mark.parametrize("way", WAYS)
def test_ways_to_write_a_surface(read, way):
    mesh = read(WAYS[way] + "*SOLID SECTION, ELSET=EALL, MATERIAL=M\n")
    assert volumes(mesh) == pytest.approx({"EALL": 6})
    assert len(mesh.faces["TOP"]) == 6
    assert (mesh.points[mesh.faces["TOP"], 2] == 1).all()
    assert mesh.warnings == []


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.data())
def test_any_short_form_and_order_reads_the_same_or_is_called_ambiguous(read, data):
    def cut(word):
        return word[: data.draw(st.integers(3, len(word)))]

    cards = [
        f"*{cut('NODE')}, {cut('SYSTEM')}=R\n{NODES}",
        f"*{cut('ELEMENT')}, {cut('TYPE')}=C3D8, {cut('ELSET')}=EALL\n{''.join(ROWS)}",
        f"*{cut('ELSET')}, {cut('ELSET')}=T, {cut('GENERATE')}\n1, 5, 2\n",
        f"*{cut('ELSET')}, {cut('ELSET')}=T\n2\n",
        f"*{cut('SURFACE')}, {cut('NAME')}=TOP, {cut('TYPE')}={cut('ELEMENT')}\nT, S2\n",
        f"*{cut('SOLIDSECTION')}, {cut('ELSET')}=EALL, {cut('MATERIAL')}=M\n",
    ]
    text = "".join(data.draw(st.permutations(cards)))
    if "*NOD," in text:
        with pytest.raises(InputError, match=r"may be \*NODALTHICKNESS or \*NODE"):
            read(text)
        return
    mesh = read(text)
    assert volumes(mesh) == pytest.approx({"EALL": 6})
    assert sorted(mesh.points[mesh.faces["TOP"], 0].mean(axis=1)) == [0.5, 1.5, 2.5, 4.5]


@pytest.mark.parametrize("system", ["SYS=C", "system=cylindrical"])
def test_cylindrical_coordinates(read, system):
    mesh = read(BAR.replace("NSET=NALL", system))
    assert mesh.points[13] == pytest.approx([6 * np.cos(np.radians(1)), 6 * np.sin(np.radians(1)), 0])


def test_a_node_given_again_moves(read):
    mesh = read(BAR + "*NODE\n7, 6.5, 0., 0.\n")
    assert volumes(mesh)["EALL"] == pytest.approx(6.125)  # CalculiX
    assert ["Node 7 is defined in two places" in warning for warning in mesh.warnings] == [True]


def test_a_set_within_a_set_does_not_grow(read):
    mesh = read(BAR + "*ELSET, ELSET=A\n1\n*ELSET, ELSET=T\nA\n*ELSET, ELSET=A\n2\n" + TOP)
    assert area(mesh, "TOP") == pytest.approx(1)  # CalculiX


def test_surfaces_of_parts_and_assemblies_wait_for_their_sets(read):
    mesh = read(assembly(TOP + "*ELSET, ELSET=T\n1\n", "*ELSET, ELSET=T\n2\n", TOP + "*ELSET, ELSET=T, INST=I\n3\n"))
    assert (area(mesh, "I.TOP"), area(mesh, "TOP")) == pytest.approx((2, 1))


def test_a_set_with_the_name_of_an_instance_is_not_the_instance(read):
    mesh = read(assembly(after="*ELSET, ELSET=I, INSTANCE=I\n1, 2\n*SURFACE, NAME=TOP\nI, S2\n"))
    assert (area(mesh, "TOP"), volumes(mesh)["I"]) == pytest.approx((2, 6))


def test_a_node_surface_leaves_the_set_of_its_name_alone(read):
    sets = "*NSET, NSET=a, GEN\n1, 14\n*NSET, NSET=up, GEN\n15, 28\n"
    mesh = read(BAR + sets + "*SURFACE, NAME=a, TYPE=NODE\nup\n*NSET, NSET=b\na\n")
    assert [mesh.points[mesh.faces[name], 2].mean() for name in "ab"] == [1, 0]


def test_an_empty_first_field_is_zero(read):
    assert read(assembly(instance=", 10., 20.\n")).points.min(axis=0).tolist() == [0, 10, 20]


def test_a_spring_between_instances_is_left_out(read):
    mesh = read(assembly(after="*ELEMENT, TYPE=SPRINGA\n1, I.1, I.7\n"))
    assert mesh.warnings == ["Its SPRINGA elements have no volume, and are left out."]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BAR + "*ELSET, ELSET=T\n1, 2, 70\n" + TOP, "'T' lists elements that the deck does not define"),
        (BAR + "*SURFACE, NAME=TOP\n1, S2\n70, S2\n", "'TOP' lists elements that the deck does not define"),
        (assembly(after="*ELSET, ELSET=T\n1, 2\n"), "'T' lists elements that the deck does not define"),
        (FIVE + "*ELSET, ELSET=T\nEALL\n*ELEMENT, TYPE=C3D8, ELSET=EALL\n" + ROWS[5], "in CalculiX it would"),
        (f"*NODE\n{NODES}*ELEMENT, TYPE=CPS4\n1, 1, 2, 9, 8\n*NODAL THICKNESS\n1, 2.\n", "differ in thickness"),
    ],
    ids=lambda value: value[-24:],
)
def test_warnings(read, text, message):
    assert message in " ".join(read(text).warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BAR + ALL.replace("GENERATE", "GENRATE"), r"\*ELSET at line 37 has the parameter 'GENRATE'.* GENERATE"),
        (BAR.replace("NSET=NALL", "SCALE=2"), "the parameter 'SCALE', which is not known"),
        (BAR + "*NSET, NSET=a, INPUT=nodes.txt\n", "the parameter 'INPUT'"),
        (BAR + "*NSET, NSET=a, IN=I\n1\n", "may be INSTANCE or INTERNAL"),
        (BAR + "*ELSET, ELSET=a, ELSET=b\n1\n", "gives ELSET twice"),
        (BAR + "*EL, ELSET=a\n1\n", "Write it in full"),
        (FIVE + "*ELEMENT TYPE=C3D8\n" + ROWS[5], "needs a comma after its keyword"),
        (FIVE + "*ELEMNT, TYPE=C3D8\n" + ROWS[5], r"Did you mean \*ELEMENT"),
        (FIVE + "* the last one\n" + ROWS[5], "start it with two stars"),
        (BAR + "*ELSET, ELSET=T\n1, 2\n*-----\n3, 4\n", "start it with two stars"),
        (BAR + "*ELSET, ELSET=T, GENERATE\n6, 1\n", "ends before it starts"),
        (BAR + "*NSET, NSET=a, ELSET=EALL\n1\n", "both ELSET= and data"),
        ("*SYSTEM\n0, 0, 0\n0, 1, 0\n" + BAR, "points of three coordinates on a line"),
        (BAR + TOP, "the set 'T', which is not defined"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.skipif(not CALCULIX.is_dir(), reason="needs Debian's calculix-ccx-test")
def test_every_keyword_and_parameter_in_the_decks_of_calculix_passes():
    counts = [sum(1 for _ in Deck(path).cards()) for path in CALCULIX.glob("*.inp*")]
    assert len(counts) > 300
    assert min(counts) > 0
