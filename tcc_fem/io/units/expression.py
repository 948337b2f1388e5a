"""Every reading of a unit's text.

`mK` may be a millikelvin or a metre kelvin, so the parser keeps all readings, and the caller picks by dimension.
"""

import re
from functools import lru_cache

from tcc_fem.errors import InputError, shorten, suggest
from tcc_fem.io.units.numbers import normalise
from tcc_fem.io.units.symbols import ANY_CASE, ONE, SYMBOLS, WEIGHTS, Unit

MAX_LENGTH = 80
_MAX_FACTORS = 10
_MAX_READINGS = 256

_TOKEN = re.compile(
    r"""(?P<word>delta_deg[CF]|[^\W\d_]+|[%°]|[)\]]|(?<![\w^.-])1(?=\ ?/))
        (?:\ ?(?:\^|\*\*)\ ?(?:(?P<power>[-+]?[0-9])|[({](?P<bracketed>[-+]?[0-9])[)}])|(?P<plain>-?[0-9]))?(?![0-9])
      | (?P<mark>[(\[/])
      | [ *._]|-(?=[^\W\d])""",
    re.VERBOSE,
)
_DEGREES = re.compile(r"(?:°|deg(?:rees?)?\.?)[ _]?([CFKR])(?:elsius|ahrenheit|elvin|ankine)?(?![a-z])", re.IGNORECASE)

type Readings = dict[Unit, int]  # each with the number of symbols that it takes


@lru_cache(maxsize=1024)
def readings(text: str, *, any_case: bool = False, weights: bool = False) -> Readings:
    """The units that `text` may mean. All that follows a slash is in the denominator, as in W/m²·K.

    Args:
        text: A unit.
        any_case: Ignore letter case.
        weights: Let kg and lb stand for forces too.

    Raises:
        InputError: The text is no unit.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"'{shorten(text)}' is too long for a unit.")
    tokens = _tokens(text)
    result = _product(tokens, text, any_case, weights)
    if tokens:
        raise _malformed(text)
    return result


@lru_cache(maxsize=4096)
def is_unit(text: str) -> bool:
    """Whether `text` reads as a unit of any dimension."""
    for any_case in (False, True):
        try:
            return bool(readings(text, any_case=any_case))
        except InputError:
            continue
    return False


def _malformed(text: str) -> InputError:
    return InputError(f"'{shorten(text)}' is not a unit that can be read. Write it like W/(m^2 K).")


def _tokens(original: str) -> list[tuple[str, int]]:
    """Words and marks with their powers, last first."""
    text = _DEGREES.sub(lambda match: "deg" + match[1].upper(), normalise(original))
    text = re.sub(r"(?:^|[ _])per[ _]", "/", text)
    text = re.sub(r"^(HV|HBW?) ?[0-9][0-9./]*$", r"\1", text)  # the test load, as in HV0.5
    tokens = []
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise _malformed(original)
        position = match.end()
        if symbol := match["word"] or match["mark"]:
            power = int(match["power"] or match["bracketed"] or match["plain"] or 1)
            tokens.append((symbol.replace("[", "(").replace("]", ")"), power))
    if sum(symbol not in "()/" for symbol, _ in tokens) > _MAX_FACTORS or any(not 0 < abs(p) < 7 for _, p in tokens):
        raise _malformed(original)
    return tokens[::-1]


def _product(tokens: list[tuple[str, int]], text: str, any_case: bool, weights: bool) -> Readings:
    result: Readings | None = None
    sign = 1
    expected = True
    while tokens and tokens[-1][0] != ")":
        symbol, power = tokens.pop()
        if symbol == "/":
            if sign < 0 and expected:
                raise _malformed(text)
            sign = -1
            expected = True
            result = result or {ONE: 0}
            continue
        if symbol == "(":
            inner = _product(tokens, text, any_case, weights)
            if not tokens:
                raise _malformed(text)
            power = tokens.pop()[1]
            factor = inner if power == 1 else _multiply({ONE: 0}, inner, power)
        else:
            factor = {ONE: 0} if symbol == "1" else _word(symbol, power, any_case, weights)
        if not factor:
            hint = suggest(symbol, SYMBOLS)
            raise InputError(f"'{shorten(symbol)}' is not a known unit.{' ' + hint if hint.startswith('Did') else ''}")
        result = factor if result is None else _multiply(result, factor, sign)
        expected = False
    if not result or expected:
        raise _malformed(text)
    return result


def _word(word: str, power: int, any_case: bool, weights: bool, pieces: int = 4) -> Readings:
    """A run of letters as one symbol or several; the power belongs to the last, as in Wm-2."""
    found: Readings = {}
    for end in range(len(word), 0, -1):
        head = word[:end]
        tail = word[end:]
        units = set(ANY_CASE.get(head.lower(), ())) if any_case else {SYMBOLS[head]} if head in SYMBOLS else set()
        if weights and head.lower() in WEIGHTS:
            units.add(WEIGHTS[head.lower()])
        first = dict.fromkeys(units, 1)
        if not tail:
            found = first if power == 1 else _multiply({ONE: 0}, first, power)
        elif first and pieces > 1:
            for unit, count in _multiply(first, _word(tail, power, any_case, weights, pieces - 1), 1).items():
                found[unit] = min(count, found.get(unit, count))
    return found


def _multiply(left: Readings, right: Readings, power: int) -> Readings:
    product: Readings = {}
    for a, count_a in left.items():
        for b, count_b in right.items():
            if 1e-45 < b.scale < 1e45 and 1e-45 < (unit := a.times(b, power)).scale < 1e45:
                product[unit] = min(count_a + count_b, product.get(unit, count_a + count_b))
    return dict(sorted(product.items(), key=lambda item: item[1])[:_MAX_READINGS])
