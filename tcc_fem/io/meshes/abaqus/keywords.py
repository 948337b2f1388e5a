"""The keywords and parameters of a deck that bear on its mesh, and the short forms that Abaqus allows for them.

Names are in upper case with no spaces. A word that is passed over in silence could lose or move part of the mesh,
so one that is nearly a known word is refused.
"""

from collections.abc import Collection
from difflib import get_close_matches
from functools import lru_cache

from tcc_fem.errors import InputError

GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "IMPORT", "SYMMETRICMODELGENERATION"}
THIN_SECTIONS = {"SHELLSECTION", "SHELLGENERALSECTION", "MEMBRANESECTION", "BEAMSECTION", "BEAMGENERALSECTION"}
CONSTRAINTS = {"TIE", "EQUATION", "MPC"}

# Each card that is read: the parameters that are used, and then those that change nothing in the mesh.
_PARAMETERS = {
    "NODE": ("NSET SYSTEM INPUT", ""),
    "ELEMENT": ("TYPE ELSET INPUT", ""),
    "NSET": ("NSET GENERATE ELSET INSTANCE", "INTERNAL UNSORTED FREQUENCY"),
    "ELSET": ("ELSET GENERATE INSTANCE", "INTERNAL UNSORTED"),
    "SURFACE": (
        "NAME TYPE",
        "COMBINE CROP DEFINITION FILLETRADIUS INTERNAL MAXRATIO NOOFFSET NOTHICK PROPERTY REGIONTYPE SCALETHICK TRIM",
    ),
    "SOLIDSECTION": (
        "ELSET",
        "MATERIAL ORIENTATION COMPOSITE CONTROLS LAYUP NODALTHICKNESS OFFSET ORDER REFNODE STACKDIRECTION SYMMETRIC",
    ),
    "INCLUDE": ("INPUT", ""),
    "SYSTEM": ("", ""),
    "PART": ("NAME", ""),
    "ASSEMBLY": ("NAME", ""),
    "INSTANCE": ("NAME PART", ""),
}
_KEYWORDS = {*_PARAMETERS, "ENDPART", "ENDINSTANCE", "ENDASSEMBLY", "NODALTHICKNESS"}
_KEYWORDS |= GENERATORS | THIN_SECTIONS | CONSTRAINTS


def completions(word: str, names: Collection[str]) -> list[str]:
    """The names that `word` may stand for."""
    return [word] if word in names else sorted(name for name in names if word and name.startswith(word))


@lru_cache(1024)
def full_keyword(word: str) -> str:
    """The keyword spelt out, if it is one that matters here. An error's text follows the card's name and place."""
    if word == "END":  # some writers close a deck so
        return word
    found = completions(word, _KEYWORDS)
    if len(found) > 1:
        raise InputError(f"may be *{' or *'.join(found)}. Write it in full.")
    if found:
        return found[0]
    if word.removesuffix("S") in _PARAMETERS:  # CalculiX takes *NODES and *ELEMENTS
        return word.removesuffix("S")
    if "=" in word and any(word.startswith(keyword[:4]) for keyword in _PARAMETERS):
        raise InputError("needs a comma after its keyword.")
    if close := get_close_matches(word, [name for name in _PARAMETERS if name != "SOLIDSECTION"], 1, 0.85):
        raise InputError(f"is not a keyword. Did you mean *{close[0]}?")
    return word


def full_parameters(keyword: str, given: list[tuple[str, str]]) -> dict[str, str]:
    """The value of each parameter by its full name. Only those of cards that are read are checked."""
    if keyword not in _PARAMETERS:
        return dict(given)
    used, harmless = (names.split() for names in _PARAMETERS[keyword])
    values: dict[str, str] = {}
    for word, value in given:
        found = completions(word, used + harmless)
        if not found:
            remedy = f"Remove it, or use {', '.join(used)}." if used else "Remove it."
            raise InputError(f"has the parameter '{word[:40]}', which is not known and may change the mesh. {remedy}")
        if len(found) > 1:
            raise InputError(f"has the parameter '{word}', which may be {' or '.join(found)}. Write it in full.")
        if values.setdefault(found[0], value).upper() != value.upper():
            raise InputError(f"gives {found[0]} twice. Keep one.")
    return values


def is_flag(word: str) -> bool:
    """Whether a word with no value is a parameter of a set or surface, and so not the name of a set."""
    return len(word) >= 3 and bool(completions(word, ("GENERATE", "INTERNAL", "UNSORTED", "NOOFFSET", "NOTHICK")))
