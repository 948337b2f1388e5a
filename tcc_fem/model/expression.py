"""A formula's text as a tree, with its value and its exact derivative. The text is parsed, and is never run."""

import ast
import math
import re
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from tcc_fem.errors import InputError, shorten, suggest

MAX_LENGTH = 1000
MAX_DEPTH = 100
#: The most operations, with each function written out.
MAX_SIZE = 2000

type Values = Mapping[str, Any]
"""A number or an array for each variable. They broadcast against each other."""


@dataclass(frozen=True)
class Expression:
    """A "number" or a "name", which is its `value`, or else one of the `OPERATIONS` on some operands.

    >>> square = parse("3 * T^2", ["T"])
    >>> float(square.evaluate({"T": 2.0})), float(square.slope({"T": 2.0}, "T"))
    (12.0, 12.0)
    """

    operation: str
    operands: tuple["Expression", ...] = ()
    value: Any = None

    @cached_property
    def names(self) -> frozenset[str]:
        """The variables in it."""
        if self.operation == "name":
            return frozenset([self.value])
        return frozenset().union(*(each.names for each in self.operands))

    @cached_property
    def size(self) -> int:
        """How many operations it takes."""
        return 1 + sum(each.size for each in self.operands)

    def parts(self) -> Iterator["Expression"]:
        """Itself, and every expression inside it."""
        yield self
        for each in self.operands:
            yield from each.parts()

    def evaluate(self, values: Values) -> Any:
        """Its value, which may not be finite."""
        with np.errstate(all="ignore"):
            return self._with_slope(values, None)[0]

    def slope(self, values: Values, name: str) -> Any:
        """Its derivative by one variable, which may not be finite."""
        with np.errstate(all="ignore"):
            return self._with_slope(values, name)[1]

    def _with_slope(self, values: Values, name: str | None) -> tuple[Any, Any]:
        if self.operation == "number":
            return np.float64(self.value), 0.0
        if self.operation == "name":
            return np.asarray(values[self.value], dtype=float), float(self.value == name)
        operands, slopes = zip(*(each._with_slope(values, name) for each in self.operands), strict=True)
        function, *partials = OPERATIONS[self.operation]
        slope: Any = 0.0
        for operand, inner, partial in zip(self.operands, slopes, partials, strict=False):
            if name in operand.names:
                outer = partial(*operands)
                # What has no effect adds nothing, even if it is not finite: such as the branch that is not taken.
                slope = slope + np.where((outer == 0) | (inner == 0), 0.0, outer * inner)
        return function(*operands), slope


def _error_function(a: Any) -> Any:
    from scipy.special import erf  # slow to load, and seldom needed

    return erf(a)


#: Each operation's function, and then its derivative by each operand. With none, it is constant between its jumps.
OPERATIONS: dict[str, tuple[Callable[..., Any], ...]] = {
    "+": (np.add, lambda a, b: 1.0, lambda a, b: 1.0),
    "-": (np.subtract, lambda a, b: 1.0, lambda a, b: -1.0),
    "*": (np.multiply, lambda a, b: b, lambda a, b: a),
    "/": (np.divide, lambda a, b: 1 / b, lambda a, b: -a / b**2),
    "^": (np.power, lambda a, b: b * a ** (b - 1), lambda a, b: a**b * np.log(a)),
    "<": (lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, a < b),),
    "floor": (np.floor,),
    "where": (
        lambda c, a, b: np.where(np.isnan(c), np.nan, np.where(c != 0, a, b)),
        lambda c, a, b: 0.0,
        lambda c, a, b: 1.0 * (c != 0),
        lambda c, a, b: 1.0 * (c == 0),
    ),
    "min": (np.minimum, lambda a, b: 1.0 * (a <= b), lambda a, b: 1.0 * (a > b)),
    "max": (np.maximum, lambda a, b: 1.0 * (a >= b), lambda a, b: 1.0 * (a < b)),
    "abs": (np.abs, np.sign),
    "sqrt": (np.sqrt, lambda a: 0.5 / np.sqrt(a)),
    "exp": (np.exp, np.exp),
    "log": (np.log, lambda a: 1 / a),
    "sin": (np.sin, np.cos),
    "asin": (np.arcsin, lambda a: (1 - a**2) ** -0.5),
    "atan": (np.arctan, lambda a: 1 / (1 + a**2)),
    "atan2": (np.arctan2, lambda a, b: b / (a**2 + b**2), lambda a, b: -a / (a**2 + b**2)),
    "sinh": (np.sinh, np.cosh),
    "cosh": (np.cosh, np.sinh),
    "tanh": (np.tanh, lambda a: np.cosh(a) ** -2),
    "erf": (_error_function, lambda a: 2 / math.sqrt(math.pi) * np.exp(-(a**2))),
    "cos": (np.cos, lambda a: -np.sin(a)),
}

#: The functions that are written in terms of the operations, of the arguments a, b and c.
_DERIVED = {
    "tan": "sin(a) / cos(a)",
    "acos": "pi / 2 - asin(a)",
    "ln": "log(a)",
    "log10": "log(a) / log(10)",
    "pow": "a^b",
    "hypot": "sqrt(a^2 + b^2)",
    "ceil": "-floor(-a)",
    "mod": "a - b * floor(a / b)",
    "sign": "(0 < a) - (a < 0)",
    "step": "1 - (a < 0)",
    "clip": "min(max(a, b), c)",
}
FUNCTIONS = sorted([*filter(str.isidentifier, OPERATIONS), *_DERIVED])
_CONSTANTS = {"pi": math.pi, "e": math.e}
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.Mod: "mod"}
_STRANGE = re.compile(r"[^A-Za-z0-9_ .,+\-*/%^()<>=]")


def number(value: float) -> Expression:
    """A constant."""
    return Expression("number", value=float(value))


def apply(operation: str, *operands: Expression) -> Expression:
    """An operation, or one of the `FUNCTIONS`, on these operands."""
    if operation in _DERIVED:
        return _parse(_DERIVED[operation], dict(zip("abc", operands, strict=False)))
    result = Expression(operation, operands)
    if result.size > MAX_SIZE:
        raise InputError(f"the formula takes over {MAX_SIZE} operations. Simplify it, or give a table.")
    return result


def parse(text: str, variables: Collection[str]) -> Expression:
    """The tree of a formula in these variables.

    Raises:
        InputError: It is not a formula, has an unknown name, or is past a limit.
    """
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula has over {MAX_LENGTH} characters. Shorten it, or give a table.")
    text = " ".join(text.replace("\N{MINUS SIGN}", "-").split())
    if strange := _STRANGE.search(text):
        raise InputError(f"a formula cannot have {strange[0]!r}. Use numbers, names, + - * / ^ % < > and ( ).")
    return _parse(text, {name: Expression("name", value=name) for name in variables})


def _parse(text: str, names: Mapping[str, Expression]) -> Expression:
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.replace("^", "**"), mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(
            f"'{shorten(text)}' is not a formula. Close each bracket, write every product with *, and leave out units."
        ) from None
    return _converted(tree.body, names, 0)


def _converted(node: ast.expr, names: Mapping[str, Expression], depth: int) -> Expression:
    if depth > MAX_DEPTH:
        raise InputError(f"the formula nests over {MAX_DEPTH} operations. Simplify it, or give a table.")

    def inner(operand: ast.expr) -> Expression:
        return _converted(operand, names, depth + 1)

    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if abs(value) > 1e300:
                raise InputError("the formula has a number that is too large. Check it.")
            return number(value)
        case ast.Name(id=name):
            return _named(name, names)
        case ast.UnaryOp(op=ast.UAdd()):
            return inner(node.operand)
        case ast.UnaryOp(op=ast.USub()):
            return apply("-", number(0), inner(node.operand))
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return apply(_OPERATORS[type(node.op)], inner(node.left), inner(node.right))
        case ast.Compare():
            sides = [inner(each) for each in (node.left, *node.comparators)]
            return _chained("*", list(map(_compared, node.ops, sides, sides[1:])))
        case ast.Call(func=ast.Name(id=name), keywords=[]):
            return _called(name, [inner(each) for each in node.args])
    raise InputError(
        "the formula has something that is not arithmetic. Write every product with *, decimals with a point, and a "
        "choice as where(t < 5, 1, 0)."
    )


def _named(name: str, names: Mapping[str, Expression]) -> Expression:
    if name in names:
        return names[name]
    if name in _CONSTANTS:
        return number(_CONSTANTS[name])
    known = ", ".join([*names, *_CONSTANTS])
    raise InputError(f"the formula has the unknown name '{shorten(name)}'. Here it may use {known}, and SI numbers.")


def _compared(comparison: ast.cmpop, left: Expression, right: Expression) -> Expression:
    """One where it holds, and zero where it does not."""
    match comparison:
        case ast.Lt():
            return apply("<", left, right)
        case ast.Gt():
            return apply("<", right, left)
        case ast.LtE():
            return apply("-", number(1), apply("<", right, left))
        case ast.GtE():
            return apply("-", number(1), apply("<", left, right))
    raise InputError("a formula compares only with <, <=, > and >=, since rounding decides whether numbers are equal.")


def _chained(operation: str, operands: list[Expression]) -> Expression:
    if len(operands) > 10:
        raise InputError("the formula compares over 10 values at once. Simplify it, or give a table.")
    return reduce(lambda left, right: apply(operation, left, right), operands)


def _called(name: str, arguments: list[Expression]) -> Expression:
    if name not in FUNCTIONS:
        raise InputError(f"the formula has the unknown function '{shorten(name)}'. {suggest(name, FUNCTIONS)}")
    if name in ("min", "max") and len(arguments) > 2:
        return _chained(name, arguments)
    if name in _DERIVED:
        count = len(set(re.findall(r"\b[abc]\b", _DERIVED[name])))
    else:
        count = max(len(OPERATIONS[name]) - 1, 1)
    if len(arguments) != count:
        raise InputError(f"the formula gives {name}() {len(arguments)} arguments, but it takes {count}.")
    return apply(name, *arguments)
