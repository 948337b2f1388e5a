"""A STEP assembly whose parts are in other files, as one file. Gmsh takes only the shapes of the file that it opens.

Such an assembly has an empty product for each part. The products of the part's file are added as that one's
components, so that OpenCASCADE still does all the placing and converts all the units.
"""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.plain_text import as_utf8, decoded

MAX_BYTES = 2_000_000_000
MAX_FILES = 1000
MAX_DEPTH = 20
_REFERS = re.compile(rb"DOCUMENT_FILE")
_ENDINGS = (".stp", ".step")
_COMMENT = re.compile(rb"('[^']*')|/\*.*?(?:\*/|\Z)", re.DOTALL)
_ENTITY = re.compile(rb"#(\d{1,18})\s*=\s*(\w*)((?:[^';=]++|'[^']*+')*+);")
_REFERENCE = re.compile(rb"'[^']*'|#(\d{1,18})")
_COMPONENT = """
#{0}=CARTESIAN_POINT('',(0.,0.,0.));
#{1}=AXIS2_PLACEMENT_3D('',#{0},$,$);
#{2}=NEXT_ASSEMBLY_USAGE_OCCURRENCE('{2}','','',#{parent},#{child},$);
#{3}=PRODUCT_DEFINITION_SHAPE('','',#{2});
#{4}=ITEM_DEFINED_TRANSFORMATION('','',#{1},#{1});
#{5}=(REPRESENTATION_RELATIONSHIP('','',#{child_shape},#{parent_shape})
REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#{4})SHAPE_REPRESENTATION_RELATIONSHIP());
#{6}=CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#{5},#{3});
"""


@contextmanager
def with_its_parts(path: Path, folder: Path) -> Iterator[tuple[Path, list[str]]]:
    """The file itself, or a copy that holds the parts that it names in `folder`; and the warnings."""
    text = path.read_bytes()
    if not _REFERS.search(text) or b"END-ISO-10303-21" not in text[-65536:]:
        yield path, []
        return
    top = _File(text)
    whole = _Assembly(max(top.entities, default=0), len(text))
    whole.add_parts_of(top, 0, folder, ((folder / path.name).resolve(),))
    end = text.rfind(b"ENDSEC")
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, path.name)
        copy.write_bytes(b"".join([text[:end], *whole.added, text[end:]]))
        yield copy, whole.warnings


class _File:
    """The entities of one file, and how its products, their shapes and their documents hang together."""

    def __init__(self, text: bytes) -> None:
        text = _COMMENT.sub(lambda found: found[1] or b"", text) if b"/*" in text else text
        self.entities = {int(number): (kind, rest) for number, kind, rest in _ENTITY.findall(text)}
        self._of_kind: dict[bytes, list[int]] = {}
        for number, (kind, _) in self.entities.items():
            self._of_kind.setdefault(kind, []).append(number)
        owners = {number: links[0] for number, links in self._all(b"PRODUCT_DEFINITION_SHAPE", 1)}
        self.shapes = {
            owners[links[0]]: links[1]
            for _, links in self._all(b"SHAPE_DEFINITION_REPRESENTATION", 2)
            if self._kind(owners.get(links[0], -1)).startswith(b"PRODUCT_DEFINITION")
        }
        self._uses = [links[:2] for _, links in self._all(b"NEXT_ASSEMBLY_USAGE_OCCURRENCE", 2)]

    def _kind(self, number: int) -> bytes:
        return self.entities.get(number, (b"", b""))[0]

    def _links(self, number: int) -> list[int]:
        return [int(each) for each in _REFERENCE.findall(self.entities.get(number, (b"", b""))[1]) if each]

    def _all(self, kind: bytes, least: int) -> list[tuple[int, list[int]]]:
        """The entities of a kind that refer to at `least` so many others, with those."""
        return [(number, links) for number in self._of_kind.get(kind, []) if len(links := self._links(number)) >= least]

    def _strings(self, number: int) -> list[str]:
        found = re.findall(rb"'((?:[^']|'')*)'", self.entities.get(number, (b"", b""))[1])
        return [_unescaped(each) for each in found] or [""]

    def roots(self) -> list[int]:
        """The products that are no components of others."""
        return sorted(set(self.shapes) - {child for _, child in self._uses})

    def documents(self) -> dict[int, list[str]]:
        """The names that each file may have, best first."""
        names = {number: self._strings(number)[:2] for number, _ in self._all(b"DOCUMENT_FILE", 0)}
        for number, (_, source, *documents) in self._all(b"APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT", 3):
            name = self._strings(number)[0]
            place = self._strings(source)[0]
            for document in set(documents) & set(names):
                names[document][:0] = [f"{place}/{name}" if place and name else "", name, place]
        return {number: [name for name in each if name] for number, each in names.items()}

    def references(self) -> dict[int, list[int]]:
        """The documents of each product."""
        pairs = [(each, links[0]) for _, links in self._all(b"APPLIED_DOCUMENT_REFERENCE", 2) for each in links[1:]]
        for product, links in self._all(b"PRODUCT_DEFINITION_WITH_ASSOCIATED_DOCUMENTS", 3):
            pairs += [(product, document) for document in links[2:]]
        products = {shape: product for product, shape in self.shapes.items()}
        for _, (definition, shape, *_) in self._all(b"PROPERTY_DEFINITION_REPRESENTATION", 2):
            pairs += [(products.get(shape, -1), document) for document in self._links(definition)]
        found: dict[int, list[int]] = {}
        for product, document in dict.fromkeys(pairs):
            if product in self.shapes and self._kind(document) == b"DOCUMENT_FILE":
                found.setdefault(product, []).append(document)
        return found

    def empty_products(self) -> set[int]:
        """Those with no components, whose shape holds only axes and a context."""
        related = {shape for _, links in self._all(b"SHAPE_REPRESENTATION_RELATIONSHIP", 2) for shape in links}
        return {
            product
            for product, shape in self.shapes.items()
            if shape not in related and all(self._kind(item).startswith(b"AXIS2") for item in self._links(shape)[:-1])
        } - {parent for parent, _ in self._uses}


class _Assembly:
    """The entities to add to the top file. Each part's are numbered on from the last."""

    def __init__(self, last: int, size: int) -> None:
        self.added: list[bytes] = []
        self.warnings: list[str] = []
        self._last = last
        self._size = size
        self._roots: dict[Path, list[tuple[int, int]]] = {}

    def add_parts_of(self, file: _File, offset: int, folder: Path, parents: tuple[Path, ...]) -> None:
        documents = file.documents()
        references = file.references()
        for product in sorted(file.empty_products() & set(references)):
            part = _find([name for document in references[product] for name in documents[document]], folder)
            for child, shape in self._load(part, parents):
                numbers = range(self._last + 1, self._last + 8)
                self._last = numbers[-1]
                ends = {"parent": product + offset, "parent_shape": file.shapes[product] + offset}
                self.added.append(_COMPONENT.format(*numbers, child=child, child_shape=shape, **ends).encode())
        for document in sorted(set(documents).difference(*references.values())):
            if names := [name for name in documents[document] if name.lower().endswith(_ENDINGS)]:
                self.warnings.append(
                    f"{parents[-1].name} names the file {names[0][:100]!r} but does not place it, so it is left out. "
                    "Check that every part is there, or export the assembly as one file."
                )

    def _load(self, path: Path, parents: tuple[Path, ...]) -> list[tuple[int, int]]:
        """Add a file once, however often it is used. Gives its top products and their shapes."""
        place = path.resolve()
        if place in parents:
            raise InputError(f"{path.name} is a part of itself.")
        if place not in self._roots:
            self._size += path.stat().st_size
            if len(parents) > MAX_DEPTH or len(self._roots) >= MAX_FILES or self._size > MAX_BYTES:
                raise InputError(
                    f"an assembly may have {MAX_FILES} files, {MAX_DEPTH} deep, of {MAX_BYTES // 10**9} GB in all."
                )
            text = as_utf8(path.read_bytes())
            file = _File(text)
            if b"END-ISO-10303-21" not in text[-65536:] or not file.roots():
                raise InputError(f"its part {path.name} is cut short, or is not a STEP file with a shape.")
            offset = self._last
            self._last += max(file.entities)
            entities = b"".join(b"#%d=%s%s;\n" % (number, *entity) for number, entity in file.entities.items())
            self.added.append(_REFERENCE.sub(lambda m: b"#%d" % (int(m[1]) + offset) if m[1] else m[0], entities))
            self._roots[place] = [(root + offset, file.shapes[root] + offset) for root in file.roots()]
            self.add_parts_of(file, offset, path.parent, (*parents, place))
        return self._roots[place]


def _unescaped(string: bytes) -> str:
    """STEP spells what is not ASCII in hexadecimal, and may break a line anywhere."""
    text = decoded(string).replace("\r", "").replace("\n", "").replace("''", "'")
    text = re.sub(r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\", lambda m: bytes.fromhex(m[1]).decode("utf-16-be", "replace"), text)
    text = re.sub(r"\\X\\([0-9A-F]{2})", lambda m: chr(int(m[1], 16)), text)
    return re.sub(r"\\+", "/", text)


def _find(names: list[str], folder: Path) -> Path:
    """A part's file: where the assembly says, or beside it, in any letter case, as it would be found on Windows."""
    steps = [name for name in names if name.lower().endswith(_ENDINGS) and len(name) < 1000]
    if not steps:
        name = names[0][:100] if names else ""
        raise InputError(f"one of its parts is in {name!r}, which is not STEP. Export the assembly as one file.")
    for name in steps:
        if (folder / name).is_file():
            return folder / name
    beside = {entry.name.lower(): entry for entry in folder.iterdir() if entry.is_file()}
    for name in steps:
        if found := beside.get(Path(name).name.lower()):
            return found
    raise InputError(f"one of its parts is in {Path(steps[0]).name!r}, which is not there. Keep the files together.")
