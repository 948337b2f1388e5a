"""What the cards of a deck define: nodes, elements, sets and surfaces, in parts and their instances."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.abaqus.elements import BEAM, ElementType, element_type
from tcc_fem.io.meshes.abaqus.keywords import GENERATORS, THIN_SECTIONS, completions
from tcc_fem.io.meshes.abaqus.placement import local_frame, positioned
from tcc_fem.io.meshes.abaqus.text import Card, Deck
from tcc_fem.io.meshes.data import MAX_CELLS
from tcc_fem.io.meshes.numbering import joined

INSTANCE_STRIDE = 10**10  # added to an instance's labels, so that each is unique in the model
_FIRST_FIELD = re.compile(rb"(?m)^[ \t]*(\d{1,10})[ \t]*(?:,|$)")


class ElementBlock(NamedTuple):
    name: str
    type: ElementType
    labels: np.ndarray
    nodes: np.ndarray


@dataclass
class Scope:
    """A part, an instance or the whole model. Sets and surfaces are keyed in upper case, as decks ignore case.

    Attributes:
        surface_cards: These wait for the end of the scope, since a surface has all that its sets come to hold.
        listed: The elements that each set or surface names one by one, and that should therefore exist.
        copied: The keyword and name of each set that another has taken in.
    """

    node_labels: list[np.ndarray] = field(default_factory=list)
    points: list[np.ndarray] = field(default_factory=list)
    elements: list[ElementBlock] = field(default_factory=list)
    element_sets: dict[str, list[np.ndarray]] = field(default_factory=dict)
    node_sets: dict[str, list[np.ndarray]] = field(default_factory=dict)
    surfaces: dict[str, list[tuple[str, np.ndarray]]] = field(default_factory=dict)  # face label, element labels
    node_surfaces: dict[str, list[np.ndarray]] = field(default_factory=dict)
    surface_cards: list[Card] = field(default_factory=list)
    listed: list[tuple[str, np.ndarray]] = field(default_factory=list)
    copied: set[tuple[str, str]] = field(default_factory=set)
    sections: list[tuple[str, str]] = field(default_factory=list)  # element set, thickness or "thin"


class Model:
    def __init__(self, deck: Deck) -> None:
        self.root = Scope()
        self.spelling: dict[str, str] = {}
        self.instances: dict[str, int] = {}
        self.links: set[str] = set()
        self.keywords: list[str] = []
        self.warnings: list[str] = []
        self._instance_sets: dict[str, list[np.ndarray]] = {}
        self._deck = deck
        self._scope = self.root
        self._parts: dict[str, Scope] = {}
        self._open: list[Card] = []
        self._frame: tuple[np.ndarray, np.ndarray] | None = None
        self._members = self._copies = 0
        handlers: dict[str, Callable[[Card], None]] = {
            "NODE": self._node, "ELEMENT": self._element, "NSET": self._set, "ELSET": self._set,
            "SURFACE": self._defer, "SYSTEM": self._system, "PART": self._begin, "INSTANCE": self._begin,
            "ASSEMBLY": self._open.append, "ENDPART": self._end, "ENDINSTANCE": self._end, "ENDASSEMBLY": self._end,
        }  # fmt: skip
        for card in deck.cards():
            self.keywords.append(card.keyword)
            if card.keyword in GENERATORS:
                raise card.error(
                    "generates mesh, which is not read. Write the deck with all nodes and elements listed."
                )
            if card.keyword in handlers:
                handlers[card.keyword](card)
            elif card.keyword == "SOLIDSECTION":
                self._scope.sections.append((card.option("ELSET").upper(), next(card.lines(), ["1"])[0]))
            elif card.keyword in THIN_SECTIONS:
                self._scope.sections.append((card.option("ELSET").upper(), "thin"))
            elif not card.options:
                self._refuse_stray_line(card)
        if self._open:
            raise self._open[-1].error("is never ended: the file is cut short.")
        self._make_surfaces()
        self._name_instances()

    def _refuse_stray_line(self, card: Card) -> None:
        """A comment with one star is a keyword, and would take the rest of a list for its own data."""
        before = self.keywords[-2] if len(self.keywords) > 1 else ""
        if before not in ("NODE", "ELEMENT", "NSET", "ELSET", "SURFACE") or not card.data.strip():
            return
        stray = not re.fullmatch(r"[A-Z][A-Z0-9-]*", card.keyword)
        if before == "ELEMENT" and len((block := self._scope.elements[-1]).labels):
            first = card.data.lstrip()[:400].partition(b"\n")[0].replace(b",", b" ").split()
            goes_on = first[:1] == [b"%d" % (block.labels[-1] + 1)] and all(map(bytes.isdigit, first))
            stray |= goes_on and len(first) >= max(min(block.type.nodes + 1, 8), 4)
        if stray:
            raise card.error(f"interrupts the list of a *{before}. If it is a comment, start it with two stars.")

    def _name_instances(self) -> None:
        """An instance is a group of its own name, even if the assembly also gives that name to a set."""
        for name, own in self._instance_sets.items():
            other = self.root.element_sets[name]
            if other and len(np.setxor1d(joined(other), joined(own))):
                self.warnings.append(
                    f"'{self.spelling[name]}' is both an instance and an element set. The group is the instance."
                )
            self.root.element_sets[name] = own

    def _key(self, name: str) -> str:
        self.spelling.setdefault(name.upper(), name)
        return name.upper()

    def _node(self, card: Card) -> None:
        values, counts = card.numbers(np.float64)
        rows = np.zeros((len(counts), 7))
        if counts.max(initial=0) <= 7:
            rows[np.arange(7) < counts[:, None]] = values
        # Three more numbers are a shell's normal. Anything else there is a sign of decimal commas.
        normal = (counts == 7) & (np.abs(np.abs(rows[:, 4:]).clip(max=2) ** 2 @ np.ones(3) - 1) < 1e-3)
        if (wrong := (counts < 2) | ((counts > 4) & ~normal)).any():
            raise card.error(
                "needs a number and up to three coordinates on each line, with points for decimals. "
                f"See node {values[counts[: wrong.argmax()].sum()]:.0f}."
            )
        if not np.isfinite(rows).all():
            raise card.error("has a coordinate that is NaN or infinite.")
        labels = _labels(card, rows[:, 0])
        points = rows[:, 1:4].clip(-1e101, 1e101)
        system = card.options.get("SYSTEM", "R").upper()
        system = system[0] if completions(system, ("RECTANGULAR", "CYLINDRICAL")) else system
        if system == "C":
            radius = points[:, 0]
            angle = np.radians(points[:, 1])
            points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), points[:, 2]])
        elif system != "R":
            raise card.error(f"has SYSTEM={system}. Give rectangular or cylindrical coordinates.")
        self._scope.node_labels.append(labels)
        self._scope.points.append(points if self._frame is None else self._frame[0] + points @ self._frame[1])
        if name := card.options.get("NSET"):
            self._scope.node_sets.setdefault(self._key(name), []).append(labels)
            self._warn_if_copied(card, "NSET", name)

    def _warn_if_copied(self, card: Card, kind: str, name: str) -> None:
        """CalculiX reads all nodes and elements before any set, and Abaqus reads the cards in order."""
        if (kind, name.upper()) in self._scope.copied:
            self._scope.copied.remove((kind, name.upper()))
            self.warnings.append(
                f"*{card.keyword} at {card.place} adds to the set '{name}' after another set took it in. That one "
                f"does not grow, though in CalculiX it would. Move the *{kind} cards after the last *{card.keyword}."
            )

    def _system(self, card: Card) -> None:
        self._frame = local_frame(card)

    def _element(self, card: Card) -> None:
        name = "".join(card.option("TYPE").upper().split())
        kind = element_type(name)
        if kind is None:
            raise unsupported([name[:30]])
        if kind.family == "link":  # its nodes may be those of instances, such as "Bolt-1.7"
            self.links.add(name)
            labels = np.array(_FIRST_FIELD.findall(card.data), dtype=np.int64)
            nodes = np.empty((len(labels), 0), dtype=np.int64)
        else:
            values, counts = card.numbers(np.int64)
            starts = np.cumsum(counts) - counts
            width = kind.nodes + 1
            if len(values) % width or (starts % width == 0).sum() != len(values) // width:
                if BEAM.fullmatch(name) and (counts == width + 1).all():  # a node that orients a section
                    raise unsupported([name])
                raise card.error(f"needs a number and {kind.nodes} nodes for each {name}. Is the file cut short?")
            rows = _labels(card, values).reshape(-1, width)
            labels = rows[:, 0]
            nodes = rows[:, 1:]
        self._scope.elements.append(ElementBlock(name, kind, labels, nodes))
        if group := card.options.get("ELSET"):
            self._scope.element_sets.setdefault(self._key(group), []).append(labels)
            self._warn_if_copied(card, "ELSET", group)

    def _set(self, card: Card) -> None:
        sets = self._scope.node_sets if card.keyword == "NSET" else self._scope.element_sets
        instance = card.options.get("INSTANCE", "").upper()
        if instance and instance not in self.instances:
            raise card.error(f"names the instance '{card.options['INSTANCE']}', which is not defined before it.")
        offset = self.instances.get(instance, 0)
        if card.keyword == "NSET" and "ELSET" in card.options:
            if card.data.strip(b", \t\n"):
                raise card.error("has both ELSET= and data lines. Give them in two cards.")
            chosen = self._named(card, "ELSET", [card.options["ELSET"]], instance)
            members = joined([block.nodes[np.isin(block.labels, chosen)].ravel() for block in self._scope.elements])
        elif "GENERATE" in card.options:
            values, counts = card.numbers(np.int64)
            rows = np.ones((len(counts), 3), dtype=np.int64)
            if not np.isin(counts, (2, 3)).all():
                raise card.error("needs first, last and step on each line.")
            rows[np.arange(3) < counts[:, None]] = _labels(card, values)
            if (rows[:, 1] < rows[:, 0]).any():
                raise card.error("has a range that ends before it starts. Give first, last and step on each line.")
            first = rows[:, 0]
            step = np.maximum(rows[:, 2], 1)
            sizes = (rows[:, 1] - first) // step + 1
            self._spend(card, int(sizes.sum()))
            within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
            members = np.repeat(first, sizes) + within * np.repeat(step, sizes) + offset
        elif card.data.translate(None, b"0123456789, \t\n"):
            members = self._named(card, card.keyword, [word for line in card.lines() for word in line], instance)
        else:
            members = _labels(card, card.numbers(np.int64)[0]) + offset
            if card.keyword == "ELSET":
                self._scope.listed.append((self._key(card.option("ELSET")), members))
        sets.setdefault(self._key(card.option(card.keyword)), []).append(members)

    def _named(self, card: Card, kind: str, words: list[str], instance: str = "") -> np.ndarray:
        """Labels from numbers or names of sets of `kind`, "NSET" or "ELSET". Either may follow "instance."."""
        sets = self._scope.node_sets if kind == "NSET" else self._scope.element_sets
        stand_ins = self._scope.node_surfaces if kind == "NSET" else self._instance_sets
        labels = []
        parts = []
        for word in dict.fromkeys(words):
            key = f"{instance}.{word.upper()}" if instance else word.upper()
            owner, _, number = key.rpartition(".")
            if number.isascii() and number.isdigit() and len(number) <= 10 and (not owner or owner in self.instances):
                labels.append(int(number) + self.instances.get(owner, 0))
            elif members := sets.get(key) or stand_ins.get(key):
                self._spend(card, sum(len(part) + 1 for part in members))
                parts += members
                if kind == card.keyword:
                    self._scope.copied.add((kind, key))
            else:
                where = "" if card.keyword == "SURFACE" else " before it"
                raise card.error(f"uses the set '{word[:80]}', which is not defined{where}.")
        if labels and kind == "ELSET":
            name = card.option("NAME" if card.keyword == "SURFACE" else card.keyword)
            self._scope.listed.append((self._key(name), np.array(labels)))
        return np.unique(np.concatenate([np.array(labels, dtype=np.int64), *parts]))

    def _spend(self, card: Card, members: int) -> None:
        self._members += members
        if self._members > 10**7 + 10 * (self._deck.size + self._copies):
            raise card.error("makes sets far larger than the mesh. Check its ranges.")

    def _defer(self, card: Card) -> None:
        key = self._key(card.option("NAME"))
        if _surface_type(card) == "NODE":
            self._scope.node_sets.setdefault(key, [])  # groups are numbered in this order
        self._scope.surface_cards.append(card)

    def _make_surfaces(self) -> None:
        for card in self._scope.surface_cards:
            self._surface(card)
        self._scope.surface_cards = []

    def _surface(self, card: Card) -> None:
        key = card.option("NAME").upper()
        kind = _surface_type(card)
        if kind is None:
            return  # not a group here: a case that names it is told so
        if kind == "NODE":
            members = self._named(card, "NSET", [line[0] for line in card.lines()])
            self._scope.node_surfaces.setdefault(key, []).append(members)
            return
        by_face: dict[str, list[str]] = {}
        for line in card.lines():
            by_face.setdefault(line[1].upper() if len(line) > 1 else "", []).append(line[0])
        for face, words in by_face.items():
            self._scope.surfaces.setdefault(key, []).append((face, self._named(card, "ELSET", words)))

    def _begin(self, card: Card) -> None:
        if self._scope is not self.root:
            raise card.error(f"is inside the *{self._open[-1].keyword} at {self._open[-1].place}.")
        name = card.option("NAME").upper()
        if name in (self._parts if card.keyword == "PART" else self.instances):
            raise card.error(f"repeats the name '{card.option('NAME')}'.")
        self._open.append(card)
        self._scope = Scope()
        self._frame = None
        if card.keyword == "PART":
            self._parts[name] = self._scope
        elif (part := self._parts.get(card.option("PART").upper())) is not None:
            self._place(part, self._scope, card)
        else:
            raise card.error(f"names the part '{card.option('PART')}', which is not defined before it.")

    def _end(self, card: Card) -> None:
        if not self._open or f"END{self._open[-1].keyword}" != card.keyword:
            raise card.error("ends nothing.")
        opening = self._open.pop()
        if opening.keyword == "INSTANCE":
            self._make_surfaces()
        scope = self._scope
        self._scope = self.root
        self._frame = None
        if opening.keyword != "INSTANCE":
            return
        name = self._key(opening.option("NAME"))
        self.instances[name] = offset = INSTANCE_STRIDE * (len(self.instances) + 1)
        scope.points = [positioned(opening, points) for points in scope.points]
        self._place(scope, self.root, opening, name, offset)
        self._instance_sets[name] = [block.labels + offset for block in scope.elements]
        self.root.element_sets.setdefault(name, [])  # groups are numbered in this order

    def _place(self, source: Scope, target: Scope, card: Card, instance: str = "", offset: int = 0) -> None:
        self._copies += sum(map(len, source.node_labels)) + sum(len(block.labels) for block in source.elements)
        if self._copies > MAX_CELLS:
            raise card.error(f"takes the model past {MAX_CELLS // 2:.0e} nodes and elements.")

        def key(name: str) -> str:
            return self._key(f"{self.spelling[instance]}.{self.spelling.get(name, name)}") if instance else name

        target.node_labels += [labels + offset for labels in source.node_labels]
        target.points += source.points
        target.elements += [b._replace(labels=b.labels + offset, nodes=b.nodes + offset) for b in source.elements]
        target.surface_cards += source.surface_cards
        target.listed += [(key(name), labels + offset) for name, labels in source.listed]
        for sets, copies in (
            (source.element_sets, target.element_sets),
            (source.node_sets, target.node_sets),
            (source.node_surfaces, target.node_surfaces),
        ):
            self._spend(card, sum(len(part) for parts in sets.values() for part in parts))
            copies.update({key(name): [part + offset for part in parts] for name, parts in sets.items()})
        for name, faces in source.surfaces.items():
            target.surfaces[key(name)] = [(face, labels + offset) for face, labels in faces]
        target.sections += [(key(name), thickness) for name, thickness in source.sections]


def _surface_type(card: Card) -> str | None:
    """Either "ELEMENT" or "NODE", or None for a surface that is drawn, cut or made from others."""
    if "COMBINE" in card.options or "CROP" in card.options:
        return None
    return next(iter(completions(card.options.get("TYPE", "").upper() or "ELEMENT", ("ELEMENT", "NODE"))), None)


def unsupported(names: list[str]) -> InputError:
    return InputError(
        f"it has {', '.join(sorted(set(names)))} elements, which are not read. Only solid, plane and axisymmetric "
        "elements are (C3D…, DC3D…, CPS…, CPE…, DC2D…, CAX…, DCAX…): mesh each part with those."
    )


def _labels(card: Card, values: np.ndarray) -> np.ndarray:
    if not ((values >= 0) & (values < INSTANCE_STRIDE) & (values == np.floor(values))).all():
        raise card.error(f"has a label that is not a whole number from 0 to {INSTANCE_STRIDE - 1}.")
    return values.astype(np.int64)
