"""A script that ends by saving its mesh is run without that, from a copy. The copy is checked like any script."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.geometry.geo_guard import MAX_FILES, refuse_long_script, tokens_of

SKIPPED = "The script's Save is skipped: no file is written, and the mesh is the one that it has at its end."
BEFORE_A_STATEMENT = (";", ")", "}", "Else", "EndIf", "EndFor", "Return")


@contextmanager
def without_saves(path: Path) -> Iterator[tuple[Path, list[str]]]:
    """The script to run, and a note if it is not the one given."""
    given = path
    path = path.parent.resolve() / path.name
    edited: dict[Path, str] = {}
    seen = {path}
    waiting = [path]
    climb = 0
    while waiting and len(seen) <= MAX_FILES:
        script = waiting.pop()
        refuse_long_script(script)
        text = script.read_bytes().decode("latin-1")
        if "Save" in text and (shorter := _stripped(text)) != text:
            edited[script] = shorter
        climb = max([climb, *(name.count("../") for name in re.findall(r'"[^"\n]*"', text))])
        for name in re.findall(r'\b(?:Include\s*"([^"\n\0]{1,250})"|Merge\s*"([^"\n\0]{1,250}\.geo)")', text):
            other = Path(os.path.normpath(script.parent / os.fsdecode("".join(name).encode("latin-1"))))
            if other not in seen and other.is_file():
                seen.add(other)
                waiting.append(other)
    if not edited:
        yield given, []
        return
    top = Path(os.path.commonpath([script.parent for script in seen]))
    top = Path(os.path.normpath(top / ("../" * climb)))
    with tempfile.TemporaryDirectory() as folder:
        mirror = Path(folder, "copy")
        _mirror(top, mirror, edited, {parent for script in seen for parent in script.parents})
        try:
            yield mirror / path.relative_to(top), [SKIPPED]
        except InputError as error:
            raise InputError(str(error).replace(str(mirror), str(top))) from None


@contextmanager
def edited_copy(path: Path, text: str) -> Iterator[Path]:
    """A script with another text, among the same files."""
    with tempfile.TemporaryDirectory() as folder:
        mirror = Path(folder, "copy")
        source = path.parent.resolve()
        _mirror(source, mirror, {source / path.name: text}, set())
        yield mirror / path.name


def _stripped(text: str) -> str:
    """Without each Save, and without an Exit that ends the script. Lines keep their numbers."""
    tokens = tokens_of(text)
    words = [token[0] for token in tokens]
    kept = []
    position = 0
    start = None
    for index, word in enumerate(words):
        is_skipped = word == "Save" or (word == "Exit" and index == len(words) - 2 and position > 0)
        if start is None and is_skipped and (index == 0 or words[index - 1] in BEFORE_A_STATEMENT):
            start = tokens[index].start()
        elif start is not None and word == ";":
            kept += [text[position:start], " " + "\n" * text.count("\n", start, tokens[index].end())]
            position = tokens[index].end()
            start = None
    return "".join([*kept, text[position:]])


def _mirror(source: Path, target: Path, edited: dict[Path, str], folders: set[Path]) -> None:
    """Links to all that a folder holds, so that the copies find the files that the scripts name."""
    target.mkdir()
    for entry in source.iterdir():
        if entry in edited:
            (target / entry.name).write_bytes(edited[entry].encode("latin-1"))
        elif entry in folders:
            _mirror(entry, target / entry.name, edited, folders)
        else:
            (target / entry.name).symlink_to(entry)
