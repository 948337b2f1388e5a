"""Numbers with decimal commas, thousands separators and typeset exponents."""

import math
import re
import unicodedata

from tcc_fem.errors import InputError, shorten

# Compatibility normalisation would turn 10³ into 103 and ºC into oC, so these go first.
_SUPERSCRIPTS = re.compile("[⁺⁻]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_LOOKALIKES = str.maketrans("º˚−–‐‑’·⋅∙•×∕", "°°----'*****/", "\u200b\u200e\u200f\ufeff")
_NUMBER = re.compile(
    r"""(?P<sign>[-+]?)\ ?
    (?: 10\ ?(?:\^|\*\*)\ ?(?P<power>[-+]?\d{1,3})(?![\d.,])
      | (?P<digits>\d{1,3}(?:[ '_]\d{3}(?!\d))+(?:[.,]\d+)? | [.,]?\d+(?:[.,]\d+)*\.?)
        (?: [eEdD](?P<exponent>[-+]?\d{1,4})(?!\d)
          | \ ?[x*]\ ?10\ ?(?:\^|\*\*|(?=-))\ ?(?P<typeset>[-+]?\d{1,3})(?!\d) )? )""",
    re.VERBOSE | re.ASCII,
)
_GROUPED = {
    ",": re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?|[1-9]\d?(,\d\d)+,\d{3}(\.\d*)?"),  # also 12,34,567
    ".": re.compile(r"[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}


def normalise(text: str) -> str:
    """Replace typographic characters by plain ones, and runs of space by one space."""
    if not text.isascii():
        text = _SUPERSCRIPTS.sub(lambda match: "^" + unicodedata.normalize("NFKC", match[0]), text)
        text = unicodedata.normalize("NFKC", text.translate(_LOOKALIKES)).translate(_LOOKALIKES)
    return " ".join(text.split())


def split_number(text: str, *, decimal: str | None = None) -> tuple[float, str]:
    """The number that starts `text`, and the rest of it.

    Args:
        text: Normalised text.
        decimal: The decimal mark, if it is known. Otherwise a lone point is decimal, and a comma is read only where
            one reading is possible.
    """
    match = _NUMBER.match(text)
    if match is None:
        raise InputError(f"'{shorten(text)}' does not start with a number.")
    digits = _plain_digits(match["digits"], decimal) if match["digits"] else "1"
    value = float(f"{match['sign']}{digits}e{match['power'] or match['exponent'] or match['typeset'] or 0}")
    if not math.isfinite(value):
        raise InputError(f"'{shorten(text)}' is too large.")
    return value, text[match.end() :].strip()


def parse_number(text: str, *, decimal: str | None = None) -> float:
    """A finite number with no unit; `decimal` is the decimal mark, if it is known."""
    value, rest = split_number(normalise(text), decimal=decimal)
    if rest:
        raise InputError(f"'{shorten(text)}' is not a plain number.")
    return value


def decimal_evidence(text: str) -> str | None:
    """The decimal mark that a number proves: "," or "."; ",?" or ".?" if it may group thousands; else None."""
    match = _NUMBER.match(normalise(text))
    digits = match["digits"] or "" if match else ""
    marks = [character for character in digits if character in ".,"]
    if not marks:
        return None
    if len(marks) == 1:
        return marks[0] + "?" if _GROUPED[marks[0]].fullmatch(digits) else marks[0]
    return next((other for mark, other in (",.", ".,") if _GROUPED[mark].fullmatch(digits)), None)


def _plain_digits(digits: str, decimal: str | None) -> str:
    marks = [character for character in digits if character in ".,"]
    if len(marks) > 1:
        for separator, pattern in _GROUPED.items():
            if pattern.fullmatch(digits):
                return digits.replace(separator, "").replace(",", ".")
        raise InputError(f"'{shorten(digits)}' is not a number. Write it with one decimal point and no commas.")
    if marks and marks[0] != decimal and _GROUPED[marks[0]].fullmatch(digits):
        if decimal in (",", "."):
            return digits.replace(marks[0], "")
        if marks[0] == "," or decimal == "?":
            whole, fraction = digits.split(marks[0])
            raise InputError(f"'{digits}' is ambiguous. Write {whole}{fraction} or {float(f'{whole}.{fraction}'):g}.")
    return re.sub("[ '_]", "", digits).replace(",", ".")
