"""Refuse a .geo script that could run a command or write a file, before Gmsh sees it."""

import re
from pathlib import Path

from tcc_fem.errors import InputError

MAX_BYTES = 100_000_000
MAX_DEPTH = 20
MAX_FILES = 1000
_REMEDY = "Mesh it in Gmsh and give the .msh file."

_FORBIDDEN = {
    "runs a command": "System SystemCall NonBlockingSystemCall OnelabRun ExternalProcess CommandLine Solver",
    "writes files": "Save Print CreateDir Plugin",
    "can spell out any command": "StringToName S2N Parse",
    "waits or ends the program": "Exit Sleep GetValue GetStringValue",
}
_REASON = {word: reason for reason, words in _FORBIDDEN.items() for word in words.split()}
_LOADS = ("Include", "Merge", "MergeWithBoundingBox")
_SENSITIVE = re.compile("|".join([*_REASON, *_LOADS, "FileName"]))
_RESUMES = re.compile("EndIf|Else|EndFor|Return")
_TOKEN = re.compile(
    r"""(?P<comment>//[^\n]*|/\*.*?(?:\*/|\Z))|(?P<string>"[^"]*"?|'[^']*'?)"""
    r"|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<word>[A-Za-z_]\w*)|(?P<sign>\S)",
    re.DOTALL | re.ASCII,
)
_SHAPE_FILES = (".step", ".stp", ".brep", ".iges", ".igs", ".stl")  # Gmsh runs a file of unknown type as a script


def checked_scripts(path: Path) -> dict[Path, str]:
    """The code of the script and of each that it includes, without comments."""
    scripts: dict[Path, str] = {}
    _check(path, scripts, ())
    return scripts


def words_of(code: str) -> list[str]:
    """The names, numbers, strings and signs of some code."""
    return [token[0] for token in _TOKEN.finditer(code)]


def tokens_of(text: str) -> list[re.Match[str]]:
    """The same with their places, and without comments."""
    return [token for token in _TOKEN.finditer(text) if token.lastgroup != "comment"]


def refuse_long_script(path: Path) -> None:
    if path.stat().st_size > MAX_BYTES:
        raise InputError(f"a script may have {MAX_BYTES // 10**6} MB. {_REMEDY}")


def _check(path: Path, scripts: dict[Path, str], parents: tuple[Path, ...]) -> None:
    place = path.parent.resolve() / path.name  # a linked script includes files from beside the link
    if place in parents:
        raise InputError(f"{path.name} includes itself.")
    if place in scripts:
        return
    if len(parents) > MAX_DEPTH or len(scripts) >= MAX_FILES:
        raise InputError(f"a script may include {MAX_FILES} files, {MAX_DEPTH} deep. {_REMEDY}")
    refuse_long_script(path)
    text = path.read_bytes().decode("latin-1")
    if "\0" in text or "\xff" in text or text.startswith("\xef\xbb\xbf") or re.search("\r(?!\n)", text):
        raise InputError(
            f"{path.name} is not text that Gmsh reads. Save it as UTF-8 with no byte-order mark, "
            "and with Unix or Windows line ends."
        )
    found = list(_TOKEN.finditer(text))
    code = [token for token in found if token.lastgroup != "comment"]
    if text.rpartition("\n")[2].partition("//")[0].strip().rstrip(";").count(";"):
        raise InputError(f"Gmsh would skip the end of the last line of {path.name}. End the file with a new line.")
    scripts[place] = " ".join(token[0] for token in code)

    def refuse(token: re.Match[str], what: str) -> InputError:
        line = text.count("\n", 0, token.start()) + 1
        return InputError(
            f"line {line}{f' of {path.name}' if parents else ''} {what}. A .geo file may only describe geometry: "
            "remove that, or run the script in Gmsh yourself and give the .msh file."
        )

    # Gmsh skips an untaken branch by searching the raw text, so it can wake up inside a string or a comment.
    inert = [t for t in found if t.lastgroup in ("comment", "string") or _buries_keyword(t[0])]
    if any(_RESUMES.search(token[0]) for token in inert):
        for token in inert:
            if hidden := _SENSITIVE.search(token[0]):
                raise refuse(token, f"has '{hidden[0]}' in a comment or string that Gmsh could take for code")
    words = [token[0] for token in code] + ["", ""]
    printing = False
    depth = 0
    for i, token in enumerate(code):
        word = token[0]
        depth += (word in "([{") - (word in ")]}")
        if token.lastgroup == "string" and len(word) > 1000:
            raise refuse(token, "has a string that is not closed, or longer than Gmsh reads")
        if word in _REASON and not (word == "Print" and words[i + 1] == "."):
            raise refuse(token, f"uses {word}, which {_REASON[word]}")
        if word.endswith("FileName") and words[i - 2 : i] == ["General", "."] and words[i + 1] == "=":
            raise refuse(token, f"sets General.{word}, which writes files")
        if word == "Printf":
            printing = True
            depth = 0
        elif word == ";":
            printing = False
        elif word == ">" and printing and depth <= 0:
            raise refuse(token, "sends Printf to a file")
        if word in _LOADS:
            name = words[i + 1]
            if name[:1] not in ('"', "'") or words[i + 2] != ";":
                raise refuse(token, f"computes the name of the file to {word}, which therefore cannot be checked")
            _check_loaded(word, path.parent / name[1:-1].encode("latin-1").decode(errors="surrogateescape"),
                          scripts, (*parents, place))  # fmt: skip
    # A macro runs where it is called, and looks for files beside the script that calls it.
    if {"Macro", "Function"} & set(words) and set(_LOADS) & set(words):
        start = min(words.index(word) for word in ("Macro", "Function") if word in words)
        end = max((i for i, word in enumerate(words) if word == "Return"), default=len(code))
        for token in code[start:end]:
            if token[0] in _LOADS:
                raise refuse(token, f"has {token[0]} among its macros")


def _buries_keyword(word: str) -> bool:
    return bool(_RESUMES.search(word)) and word not in ("EndIf", "Else", "ElseIf", "EndFor", "Return")


def _check_loaded(command: str, path: Path, scripts: dict[Path, str], parents: tuple[Path, ...]) -> None:
    if not path.is_file():
        raise InputError(f"it needs {path}, which is not there.")
    if command != "Include" and Path(f"{path}.opt").exists():
        raise InputError(f"Gmsh would run {path.name}.opt as a script when it merges {path.name}. Move that file away.")
    if command == "Include" or path.suffix in (".geo", ".geo_unrolled", ".pos"):
        _check(path, scripts, parents)
    elif path.suffix.lower() not in _SHAPE_FILES or path.suffix not in (path.suffix.lower(), path.suffix.upper()):
        with path.open("rb") as file:
            if path.suffix != ".msh" or file.read(11) != b"$MeshFormat":
                raise InputError(
                    f"it merges {path.name}, which Gmsh might run as a program. "
                    f"Only .geo, .pos, .msh, {', '.join(_SHAPE_FILES)} files may be merged."
                )
