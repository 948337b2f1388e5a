"""The mesh of a Nastran or OptiStruct deck. Properties are bodies, and shells on solids are faces."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.exchange.columns import numbers_in, words_of
from tcc_fem.io.meshes.exchange.labelled import Batch, LabelledMesh, spread
from tcc_fem.io.meshes.exchange.nastran_cards import Cards, deck_text
from tcc_fem.io.meshes.numbering import Labels, joined
from tcc_fem.io.meshes.plain_text import decoded
from tcc_fem.io.meshes.sets import by_value
from tcc_fem.io.meshes.shapes import SHAPES, reordered

# The fields of nodes that each card has.
_ELEMENTS = {
    name: (shape, count)
    for shape, count, names in [
        ("tetrahedron", 10, "CTETRA"), ("hexahedron", 20, "CHEXA"), ("wedge", 15, "CPENTA"),
        ("pyramid", 13, "CPYRAM CPYRA"), ("triangle", 3, "CTRIA3 CTRIAR CPLSTN3 CPLSTS3"),
        ("triangle", 6, "CTRIA6 CPLSTN6 CPLSTS6 CTRIAX CTRIAX6"),
        ("quadrilateral", 4, "CQUAD4 CQUADR CSHEAR CPLSTN4 CPLSTS4"), ("quadrilateral", 8, "CQUAD8 CPLSTN8 CPLSTS8"),
        ("quadrilateral", 9, "CQUAD CQUAD9 CQUADX"), ("interval", 2, "CBAR CBEAM CROD CTUBE CBEND CBEAM3"),
    ]
    for name in names.split()
}  # fmt: skip
_AXISYMMETRIC = ("CTRIAX", "CTRIAX6", "CQUADX")
_OTHER_CELLS = re.compile(r"C(I?HEX|TET|PENT|PYR|WEDGE|TRI|TRA|QUAD|QD|IFHEX|IFPENT)\w*|GRID\w+|EGRID")
_LINKS = re.compile(r"C(ELAS|DAMP|MASS|BUSH|GAP|VISC|WELD|FAST|ONM|ONROD)\w*|RB(E\d|AR)\w*|RROD|RSPLINE|MPC")
_SECTIONS = ("PSHELL", "PCOMP", "PCOMPG", "PSHEAR", "PBAR", "PBARL", "PBEAM", "PBEAML", "PROD", "PTUBE", "PBEND")
_SURFACES = {b"AREA3": "triangle", b"AREA6": "triangle", b"AREA4": "quadrilateral", b"AREA8": "quadrilateral"}
# The comments in which HyperMesh, Femap, ANSA, Patran and NX keep the names of properties.
_THEN_THE_PROPERTY = rb" *(?P<name>[^\n]{1,200})\n(?:\$[^\n]*\n){0,3}P[A-Z]+\*?[ ,]+(?P<number>\d{1,8})\b"
_PROPERTY_NAMES = [
    rb'\$HMNAME PROP +(?P<number>\d{1,10}) *"(?P<name>[^"\n]+)"',
    rb"\$ Femap (?:with NX Nastran )?Property (?P<number>\d{1,10}) : (?P<name>[^\n]+)",
    rb"\$ANSA_NAME_COMMENT;(?P<number>\d{1,10});P[A-Z]+;(?P<name>[^;\n]+)",
    rb"\$ Elements and Element Properties for region :" + _THEN_THE_PROPERTY,
    rb"\$\* +Property:" + _THEN_THE_PROPERTY,
]
_SET_NAME = re.compile(rb'\$HMSET +(\d{1,10}) +\d+ *"([^"\n]+)"')
_COMPONENT_NAME = re.compile(rb'\$HMNAME COMP +(\d{1,10}) *"([^"\n]+)"(?: +(\d{1,10}))?')
_COMPONENT = re.compile(rb"\$HMMOVE +(\d{1,10}) *((?:\n\$ {7}[ \dTHRU]+(?=\n))+)")

Frame = tuple[str, np.ndarray, np.ndarray]  # R, C or S; its origin; and its axes as rows


def read(path: Path, wanted: Collection[str] = ()) -> RawMesh:
    text = deck_text(path)
    cards = Cards(text)
    if "GRID" not in cards.named:
        raise InputError("it has no GRID cards, so it is not a Nastran mesh. Give the deck that has the bulk data.")
    for name in cards.named:
        if name.startswith("="):
            raise InputError("it makes cards by replication (=), which is not read. Write the deck with all listed.")
        if name not in _ELEMENTS and _OTHER_CELLS.fullmatch(name):
            raise InputError(
                f"it has {name} cards, which are not read. Use CTETRA, CHEXA, CPENTA, CPYRAM, CTRIA3/6 or CQUAD4/8."
            )
    mesh = LabelledMesh(*_Grids(cards).placed())
    _add_elements(cards, mesh)
    _add_sets(cards, mesh, {int(number): decoded(name).strip() for number, name in _SET_NAME.findall(text)})
    _add_components(text, mesh)
    for pattern in _PROPERTY_NAMES:
        mesh.part_names |= {int(each["number"]): decoded(each["name"]).strip() for each in re.finditer(pattern, text)}
    mesh.left_out = {name for name in cards.named if _LINKS.fullmatch(name)}
    if unknown := [name for name in cards.named if not re.fullmatch(r"[A-Z][A-Z0-9_]*", name)]:
        if any(re.match(r"(GRID|C[A-Z]+\d?)\W", name) for name in unknown):
            raise InputError("it has a card whose fields are neither 8 columns wide nor between commas. Mend it.")
        mesh.warnings.append(f"A line that starts with {unknown[0]!r} is no card, and is skipped.")
    if not cards.has_end:
        mesh.warnings.append("It has no ENDDATA. Is it cut short?")
    return mesh.raw_mesh(wanted)


class _Grids:
    """The nodes, each of which may be given in a coordinate system that rests on other systems or on nodes."""

    def __init__(self, cards: Cards) -> None:
        default = cards.table("GRDSET", range(1, 2)).max(initial=0)
        self._labels = cards.table("GRID", range(1))[:, 0]
        self._systems = cards.table("GRID", range(1, 2), blank=default)[:, 0]
        self._points = cards.table("GRID", range(2, 5), np.float64)
        self._frames: dict[int, Frame] = {0: ("R", np.zeros(3), np.eye(3))}
        self._by_points: dict[int, tuple[str, int, np.ndarray]] = {}
        self._by_nodes: dict[int, tuple[str, np.ndarray]] = {}
        for kind in "RCS":
            places = cards.table(f"CORD2{kind}", range(2, 11), np.float64)
            for (number, base), three in zip(cards.table(f"CORD2{kind}", range(2)).tolist(), places, strict=True):
                self._by_points[number] = (kind, base, three.reshape(3, 3))
            for row in cards.table(f"CORD1{kind}", range(8)).reshape(-1, 4):
                self._by_nodes[int(row[0])] = (kind, row[1:])
        if len(np.unique(self._labels)) < len(self._labels):  # Nastran allows a card to be repeated exactly
            rows = np.column_stack([self._labels, self._systems, self._points])
            kept = np.sort(np.unique(rows, axis=0, return_index=True)[1])
            self._labels = self._labels[kept]
            self._systems = self._systems[kept]
            self._points = self._points[kept]
        self._positions = Labels(self._labels)

    def placed(self) -> tuple[np.ndarray, np.ndarray]:
        """The labels, and the coordinates in the basic system."""
        points = self._points.copy()
        with np.errstate(all="ignore"):
            for system, rows in by_value(self._systems):
                points[rows] = self._basic(points[rows], system, ())
        return self._labels, points

    def _basic(self, points: np.ndarray, system: int, within: tuple[int, ...]) -> np.ndarray:
        if system not in self._frames:
            self._frames[system] = self._frame(system, within)
        kind, origin, axes = self._frames[system]
        radius = points[:, 0]
        first = np.radians(points[:, 1])
        if kind == "C":
            points = np.column_stack([radius * np.cos(first), radius * np.sin(first), points[:, 2]])
        elif kind == "S":
            second = np.radians(points[:, 2])
            across = radius * np.sin(first)
            points = np.column_stack([across * np.cos(second), across * np.sin(second), radius * np.cos(first)])
        return origin + points @ axes

    def _frame(self, system: int, within: tuple[int, ...]) -> Frame:
        """Three points give a system: its origin, one on its z axis, and one in its x-z plane."""
        if system in within or len(within) > 100:
            raise InputError(f"its coordinate system {system} rests on itself, or on over 100 others.")
        within = (*within, system)
        if system in self._by_points:
            kind, base, points = self._by_points[system]
            points = self._basic(points, base, within)
        elif system in self._by_nodes:
            kind, labels = self._by_nodes[system]
            rows = self._positions.find(labels)
            points = np.vstack([self._basic(self._points[[row]], int(self._systems[row]), within) for row in rows])
        else:
            raise InputError(
                f"it uses the coordinate system {system}, which no CORD1 or CORD2 card defines. Export the whole deck."
            )
        z = points[1] - points[0]
        y = np.cross(z, points[2] - points[0])
        if not np.linalg.norm(y) > 1e-12 * np.linalg.norm(z) * np.linalg.norm(points[2] - points[0]):
            raise InputError(f"the three points of its coordinate system {system} lie on one line.")
        axes = np.array([np.cross(y, z), y, z])
        return kind, points[0], axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _add_elements(cards: Cards, mesh: LabelledMesh) -> None:
    sections = joined([cards.table(name, range(1))[:, 0] for name in _SECTIONS])
    for name in [name for name in _ELEMENTS if name in cards.named]:
        shape, count = _ELEMENTS[name]
        corners = SHAPES[shape].corners
        rows = cards.table(name, range(2 + corners))
        nodes = rows[:, 2:]
        if count > corners and (higher := cards.table(name, range(2 + corners, 2 + count))).any():
            nodes = np.hstack([nodes, higher])
        nodes = reordered(nodes, "ideas" if name == "CTRIAX6" else "exodus", shape)
        conducts = bool(np.isin(rows[:, 1], sections).any())
        mesh.batches.append(Batch(name, shape, rows[:, 0], nodes, rows[:, 1], conducts, name in _AXISYMMETRIC))
    if all(batch.dim < 3 for batch in mesh.batches):
        shells = np.isin(cards.table("PSHELL", range(1))[:, 0], joined([batch.parts for batch in mesh.batches]))
        if len(np.unique(cards.table("PSHELL", range(2, 3), np.float64)[shells])) > 1:
            mesh.warnings.append("Its sections differ in thickness, but a plane model has the same depth everywhere.")
    elif "CHBDYG" in cards.named:
        labels = cards.table("CHBDYG", range(1))[:, 0]
        nodes = cards.table("CHBDYG", range(8, 12))
        kinds = words_of(cards.fields(cards.named["CHBDYG"], 2))
        for kind, shape in _SURFACES.items():
            facets = reordered(nodes[:, : SHAPES[shape].corners], "exodus", shape)
            mesh.batches.append(Batch("CHBDYG", shape, labels, facets, np.zeros_like(labels)).only(kinds == kind))
        mesh.element_sets["chbdyg"] = labels
        convection = cards.table("CONV", range(2))
        mesh.element_sets |= {f"conv_{number}": convection[rows, 0] for number, rows in by_value(convection[:, 1])}


def _add_sets(cards: Cards, mesh: LabelledMesh, names: dict[int, str]) -> None:
    """SET3 and OptiStruct's SET list nodes or elements. The nodes that one set of constraints holds are a set too."""
    nodes = np.sort(mesh.node_labels)
    elements = np.sort(joined([batch.labels for batch in mesh.batches]))
    for card in joined([cards.named[name] for name in ("SET3", "SET") if name in cards.named]):
        words = cards.words(card)
        words = words[words != b"LIST"]
        if len(words) > 2 and words[0].isdigit() and words[1] in (b"GRID", b"ELEM") and words[2].isdigit():
            sets, existing = (mesh.node_sets, nodes) if words[1] == b"GRID" else (mesh.element_sets, elements)
            if (np.strings.isdigit(words[2:]) | (words[2:] == b"THRU")).all():
                sets[names.get(int(words[0]), f"set_{int(words[0])}")] = _listed(words[2:], existing)
    single = cards.table("SPC", range(0, 5, 4))
    held = [np.column_stack([single[:, 0], cards.table("SPC", range(1, 2))]), single]
    if "SPC1" in cards.named:
        rows, words = cards.lists("SPC1", 2)
        numbers = cards.table("SPC1", range(1))[rows, 0]
        for number, chosen in by_value(numbers):
            members = _listed(words[chosen], nodes)
            held.append(np.column_stack([np.full(len(members), number), members]))
    pairs = np.concatenate(held)
    mesh.node_sets |= {f"spc_{number}": pairs[rows, 1] for number, rows in by_value(pairs[:, 0])}


def _add_components(text: bytes, mesh: LabelledMesh) -> None:
    """HyperMesh lists a component's elements in comments, 8 columns to each, or else gives it a property."""
    names = {}
    for number, name, part in _COMPONENT_NAME.findall(text):
        names[int(number)] = decoded(name).strip()
        if part:
            mesh.part_names.setdefault(int(part), names[int(number)])
    elements = np.sort(joined([batch.labels for batch in mesh.batches]))
    for number, lines in _COMPONENT.findall(text):
        columns = b"".join(line[8:].ljust(-(-len(line[8:]) // 8) * 8) for line in lines.split(b"\n"))
        words = np.strings.strip(np.frombuffer(columns, "S8"))
        name = names.get(int(number), f"component_{int(number)}")
        members = _listed(words[words != b""], elements)
        mesh.element_sets[name] = np.concatenate([mesh.element_sets.get(name, members[:0]), members])


def _listed(words: np.ndarray, existing: np.ndarray) -> np.ndarray:
    """The labels of a list such as 1 5 THRU 9."""
    through = np.flatnonzero(words == b"THRU")
    labels = numbers_in(b" ".join(np.where(words == b"THRU", b"0", words).tolist()), np.int64, "a set")
    if len(labels) != len(words) or (len(through) and (through[0] == 0 or through[-1] == len(words) - 1)):
        raise InputError("a set has a range with no start or no end. Mend it.")
    return np.concatenate([labels[labels > 0], spread(labels[through - 1], labels[through + 1], existing)])
