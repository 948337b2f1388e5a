"""The mesh of an ANSYS archive (CDWRITE) or a Workbench input file. Materials and components are the groups."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.data import RawMesh
from tcc_fem.io.meshes.exchange.ansys_elements import batches_of
from tcc_fem.io.meshes.exchange.columns import MAX_FIELD, Lines, filled, values_of, whole_text
from tcc_fem.io.meshes.exchange.labelled import LabelledMesh, spread
from tcc_fem.io.meshes.numbering import joined, run_length
from tcc_fem.io.meshes.plain_text import decoded
from tcc_fem.io.meshes.sets import by_value

_COMMAND = re.compile(
    rb"[\n$][ \t]*(NBLOCK|EBLOCK|CMBLOCK|ETBLOCK|ET|KEYOP?T?|TYPE|MAT|CSYS|/UNITS?|EN?|[NE]GEN|/COM)"
    rb"[ \t]*,([^\n!$]*)",
    re.IGNORECASE,
)
_FORMAT = re.compile(rb"[^\n]*\n[ \t]*\(([^\n]{1,100})\)[^\n]*(?=\n)")
_BLOCK_END = re.compile(rb"\n[ \t]*+(?:[^\s\d-]|-1[ \t]*\n)")
_BODY = re.compile(r"Elements for Body (\d+) ['\"](.{1,200})['\"]")  # Workbench's comment before a block
_METRES = {"SI": 1.0, "MKS": 1.0, "UMKS": 1e-6, "CGS": 1e-2, "MPA": 1e-3, "BFT": 0.3048, "BIN": 0.0254}
_SINGLE = "Elements that it gives singly, by E or EN, are left out. CDWRITE puts them all in an EBLOCK."
_HEAD = 11  # numbers before the nodes of a solid element: material, type, …, count of nodes, unused, label


def read(path: Path, wanted: Collection[str] = ()) -> RawMesh:
    archive = _Archive(b"\n" + whole_text(path))
    if not archive.points or not archive.elements:
        raise InputError(
            f"it has no {'EBLOCK' if archive.points else 'NBLOCK'}, so it is not a whole ANSYS mesh. "
            "Write it with CDWRITE, in the blocked format."
        )
    mesh = LabelledMesh(joined(archive.node_labels), joined(archive.points), warnings=archive.warnings)
    for (kind, _), parts in archive.elements.items():
        rows = joined(parts)
        if kind not in archive.types:
            raise InputError(
                f"its element {rows[0, 0]} is of type {kind}, which no ET defines. Export the whole model."
            )
        number, options = archive.types[kind]
        batches = batches_of(number, options, rows[:, 0], rows[:, 2:], rows[:, 1])
        if not batches:
            mesh.left_out.add(f"type {number}")
        elif 151 <= number <= 154:  # Workbench puts these on each face that has a load
            name = f"surface_{kind}"
            mesh.element_sets[name] = np.concatenate([mesh.element_sets.get(name, rows[:0, 0]), rows[:, 0]])
        mesh.batches += batches
    mesh.left_out |= archive.left_out
    mesh.element_sets |= {name: joined(parts) for name, parts in archive.bodies.items()}
    nodes = np.sort(mesh.node_labels)
    elements = np.sort(joined([batch.labels for batch in mesh.batches]))
    for name, entity, items in archive.components:
        sets, existing = (mesh.node_sets, nodes) if entity == "NODE" else (mesh.element_sets, elements)
        ends = np.flatnonzero(items < 0)  # a negative number ends a range that the one before it starts
        sets[name] = np.concatenate([items[items > 0], spread(items[ends - 1], -items[ends], existing)])
    raw = mesh.raw_mesh(wanted)
    raw.stated_scale = archive.metres
    return raw


class _Archive:
    """What the commands define. `elements` has rows of label, material and nodes, by type and count of nodes."""

    def __init__(self, text: bytes) -> None:
        self.node_labels: list[np.ndarray] = []
        self.points: list[np.ndarray] = []
        self.elements: dict[tuple[int, int], list[np.ndarray]] = {}
        self.types: dict[int, tuple[int, dict[int, int]]] = {}
        self.components: list[tuple[str, str, np.ndarray]] = []
        self.bodies: dict[str, list[np.ndarray]] = {}
        self.left_out: set[str] = set()
        self.warnings: list[str] = []
        self.metres: float | None = None
        self._text = text
        self._position = 0
        self._body: str | None = None
        self._current = {"TYPE": 1, "MAT": 1, "CSYS": 0}
        while found := _COMMAND.search(text, self._position):
            self._position = found.end()
            self._run(found[1].upper().decode(), [*map(str.strip, decoded(found[2]).split(",")), "", "", ""])
        if re.match(rb"\s*/COM,ANSYS RELEASE", text) and not re.search(rb"(?i)FINI|/GO", text[-1000:]):
            self.warnings.append("It does not end as CDWRITE ends a file. Is it cut short?")

    def _run(self, command: str, words: list[str]) -> None:
        numbers = [int(word) if re.fullmatch(r"[0-9]{1,10}", word) else 0 for word in words]
        if command == "NBLOCK":
            self._nodes()
        elif command == "EBLOCK":
            self._elements(words[1].upper(), numbers[3])
            self._body = None
        elif command == "/COM" and (body := _BODY.search(",".join(words))):
            self._body = f"{body[2]}_{body[1]}" if body[2] in self.bodies else body[2]
        elif command == "CMBLOCK":
            items = self._stream(command)
            if len(items) < numbers[2] or items[:1].sum() < 0:
                self.warnings.append(f"The component {words[0][:40]!r} lists less than it says. Is it cut short?")
            if words[1].upper()[:4] in ("NODE", "ELEM") and not words[0].startswith("_"):  # those are ANSYS's own
                self.components.append((words[0], words[1].upper()[:4], items))
        elif command == "ETBLOCK":
            for row in self._table(command, 8)[0].tolist():
                self.types[row[0]] = (row[1], dict(enumerate(row[2:], start=1)))
        elif command == "ET" and (name := re.fullmatch(r"[A-Za-z]*([0-9]{1,4})", words[1])):
            self.types[numbers[0]] = (int(name[1]), dict(enumerate(numbers[2:8], start=1)))
        elif command.startswith("KEYO") and numbers[0] in self.types:
            self.types[numbers[0]][1][numbers[1]] = numbers[2]
        elif command in self._current:
            self._current[command] = numbers[0]
        elif command.startswith("/UNIT"):
            self.metres = _METRES.get(words[0].upper())
        elif command in ("NGEN", "EGEN"):
            raise InputError(f"it generates mesh with {command}, which is not read. Write it with CDWRITE.")
        elif command in ("E", "EN") and "-1" not in words and _SINGLE not in self.warnings:  # -1 ends a block
            self.warnings.append(_SINGLE)

    def _block(self, command: str) -> tuple[Lines, list[tuple[str, int]]]:
        """The lines of a block, and the letter and the width of each field that its Fortran format lists."""
        header = _FORMAT.match(self._text, self._position)
        items = re.findall(r"(\d{0,2})([IEFGA])(\d{1,2})[.\dE]*", decoded(header[1]).upper()) if header else []
        fields = [(letter, int(width)) for repeats, letter, width in items for _ in range(int(repeats or 1))]
        if header is None or not fields or not all(0 < width <= MAX_FIELD for _, width in fields):
            raise InputError(f"its {command} is not followed by a format such as (19i9). Export it again.")
        end = _BLOCK_END.search(self._text, header.end())
        if end is None and command != "CMBLOCK":
            self.warnings.append(f"Its last {command} has no end mark. Is it cut short?")
        self._position = end.start() if end else len(self._text) - 1
        return Lines(self._text[header.end() : self._position + 1]), fields

    def _table(self, command: str, limit: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The whole numbers in each line of a block, and whether each is given."""
        lines, fields = self._block(command)
        values = np.zeros((len(lines.starts), limit or len(fields)), dtype=np.int64)
        given = np.zeros(values.shape, dtype=bool)
        offset = 0
        for index, (_, width) in enumerate(fields[:limit]):
            column = lines.column(offset, width)
            given[:, index] = filled(column)
            values[:, index] = values_of(column, np.int64, f"its {command}")
            offset += width
        return values[given.any(axis=1)], given[given.any(axis=1)]

    def _stream(self, command: str) -> np.ndarray:
        values, given = self._table(command)
        return values[given]

    def _nodes(self) -> None:
        lines, fields = self._block("NBLOCK")
        offsets = np.cumsum([0, *(width for _, width in fields)])
        reals = [index for index, (letter, _) in enumerate(fields) if letter != "I"][:3]
        column = lines.column(0, fields[0][1])
        points = np.zeros((len(column), 3))  # zeros at the end of a line are left out
        for axis, index in enumerate(reals):
            points[:, axis] = values_of(lines.column(offsets[index], fields[index][1]), np.float64, "its NBLOCK")
        if (points[~filled(column)] != 0).any():
            raise InputError("its NBLOCK has numbers that are not in their columns. Export it again.")
        self.node_labels.append(values_of(column, np.int64, "its NBLOCK")[filled(column)])
        self.points.append(points[filled(column)])
        if self._current["CSYS"]:
            self.warnings.append(
                f"CSYS,{self._current['CSYS']} is in force at its NBLOCK, whose coordinates are taken to be global "
                "and Cartesian, as CDWRITE writes them. Check the model's shape."
            )

    def _add(self, kinds: np.ndarray, labels: np.ndarray, materials: np.ndarray, nodes: np.ndarray) -> None:
        rows = np.column_stack([labels, materials, nodes])
        if self._body:
            self.bodies.setdefault(self._body, []).append(labels)
        for kind, chosen in by_value(kinds):
            self.elements.setdefault((kind, nodes.shape[1]), []).append(rows[chosen])

    def _elements(self, layout: str, count: int) -> None:
        values, given = self._table("EBLOCK")
        wrong = InputError("its EBLOCK has an element with too few numbers. Copy or export it again.")
        if not len(values):
            return
        if layout == "COMPACT":  # a label and nodes; the rest is as the commands before it say
            numbers = values[given]
            if not count or len(numbers) % count:
                raise wrong
            rows = numbers.reshape(count, -1)
            kinds, materials = (np.full(count, self._current[key]) for key in ("TYPE", "MAT"))
            self._add(kinds, rows[:, 0], materials, rows[:, 1:])
        elif layout == "SOLID":
            self._solids(values[given], np.cumsum(given.sum(axis=1)), wrong)
        elif values.shape[1] <= 5:
            raise wrong
        else:  # label, type, real constants, material, coordinate system, nodes
            known = np.isin(values[:, 1], list(self.types))  # Workbench numbers contact types by parameters
            self.left_out.update([] if known.all() else ["contact"])
            for width, rows in by_value(np.where(known, given.sum(axis=1), 0)):
                if width:
                    self._add(values[rows, 1], values[rows, 0], values[rows, 3], values[rows, 5:width])

    def _solids(self, numbers: np.ndarray, line_ends: np.ndarray, wrong: InputError) -> None:
        at = 0
        while at < len(numbers):
            stride = _HEAD + int(numbers[at + 8]) if at + _HEAD < len(numbers) else 0
            if stride <= _HEAD or at + stride > len(numbers):
                raise wrong
            repeats = run_length(numbers[at:], stride, slice(8, 9))
            ends = at + stride * np.arange(1, repeats + 1)
            if (line_ends[np.searchsorted(line_ends, ends)] != ends).any():
                raise wrong
            rows = numbers[at : ends[-1]].reshape(repeats, stride)
            self._add(rows[:, 1], rows[:, 10], rows[:, 0], rows[:, _HEAD:])
            at = int(ends[-1])
