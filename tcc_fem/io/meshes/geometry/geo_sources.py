"""The files that decide what a .geo script draws."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from tcc_fem.io.meshes.geometry.geo_guard import words_of

# Gmsh's words for chance, the clock, the machine, and where the script lies.
_CHANGING = re.compile(
    r"Rand|Today|Now|Cpu|(Total)?Memory|GetEnv|FileExists|CurrentDir(ectory)?|AbsolutePath|FixRelativePath|Import"
)


def sources_of(scripts: Mapping[Path, str]) -> dict[str, Path] | None:
    """The scripts and every file that they name, or None if they may depend on anything else.

    Args:
        scripts: The code of a script and of all that it includes, as `checked_scripts` gives it.
    """
    sources = {f"script {number}": path for number, path in enumerate(scripts)}
    # Gmsh looks beside the script that is running, which for a macro is its caller, or in the working folder.
    folders = list(dict.fromkeys(path.parent for path in scripts))
    for code in scripts.values():
        words = [*words_of(code), "", "", ""]
        for index, word in enumerate(words):
            if _is_string(word):
                name = os.fsdecode(word[1:-1].encode("latin-1"))
                for number, folder in enumerate(folders):
                    if os.path.isfile(folder / name):
                        sources[f"{name} in folder {number}"] = folder / name
                if os.path.isfile(name) and Path.cwd() not in folders:
                    sources[f"{name} in the working folder"] = Path(name)
            elif _CHANGING.fullmatch(word) or ("File" in word and not _is_literal(*words[index + 1 : index + 4])):
                return None
    return sources


def _is_string(word: str) -> bool:
    return word.startswith(('"', "'"))


def _is_literal(before: str, value: str, after: str) -> bool:
    """Whether an argument or an option's value is written out, as in `ShapeFromFile("part.step")`."""
    return before + after in ("()", "[]", "=;") and (_is_string(value) or value[:1].isdigit())
