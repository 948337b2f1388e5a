"""Write docs/api.md from the package's signatures and docstrings: `./run python docs/api.py`."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import tcc_fem

PAGE = Path(__file__).with_name("api.md")
PACKAGE = Path(tcc_fem.__file__).parent
INTRODUCTION = """\
# API reference

<!-- Made from the code by `./run python docs/api.py`. Edit the docstrings, not this page. -->

What is on this page, or is named elsewhere in this manual, is public and keeps working from one release to the next.
So do the commands, their options and JSON, and the keys of case and rig files. The rest is private and may change: all
of `tcc_fem.core` and `tcc_fem.cli`, and every name that begins with an underscore.

Values are in SI units, and temperatures in kelvin. *Collective* means that every MPI rank must make the call. The
package is typed, so mypy and editors see these signatures.
"""
#: Public names of modules that have no `__all__`.
ALSO_PUBLIC = {"tcc_fem.laws.texture": ["analyse"], "tcc_fem.laws.topography": ["Topography"]}
#: The methods by which the tables of a file check themselves.
READER_METHODS = {"keys", "check", "given", "at_most_one"}
WIDTH = 120


def public_names() -> dict[str, list[str]]:
    """By module, with the package itself first."""
    names = dict(ALSO_PUBLIC)
    for path in PACKAGE.rglob("*.py"):
        parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
        if parts[1] not in ("core", "cli") and "\n__all__ = " in path.read_text(encoding="utf-8"):
            module = ".".join(parts).removesuffix(".__init__")
            names[module] = sorted(import_module(module).__all__, key=lambda name: (name.lower(), name))
    return dict(sorted(names.items()))


def is_defined_here(value: Any) -> bool:
    """Whether it is a class or a function of the package, and not a constant or a type alias."""
    return (inspect.isclass(value) or inspect.isroutine(value)) and value.__module__.startswith("tcc_fem")


@cache
def definitions(module: str) -> dict[str, Any]:
    """A module's classes and functions as syntax, which prints the same with any version of the libraries."""
    tree = ast.parse(inspect.getsource(import_module(module)))
    return {node.name: node for node in tree.body if isinstance(node, ast.ClassDef | ast.FunctionDef)}


def type_text(annotation: ast.expr) -> str:
    """An annotation without its quotes, and without what `Annotated` adds for the readers of files."""
    if isinstance(annotation, ast.Constant):
        return str(annotation.value)
    match annotation:
        case ast.Subscript(value=ast.Name("Annotated"), slice=ast.Tuple([bare, *_])):
            return type_text(bare)
    return ast.unparse(annotation)


def declaration(name: str, annotation: ast.expr | None, default: ast.expr | None) -> str:
    text = f"{name}: {type_text(annotation)}" if annotation else name
    return f"{text} = {ast.unparse(default)}" if default else text


def parameters(function: ast.FunctionDef) -> Iterator[str]:
    arguments = function.args
    positional = arguments.posonlyargs + arguments.args
    padding = [None] * (len(positional) - len(arguments.defaults))
    for each, default in zip(positional, [*padding, *arguments.defaults], strict=True):
        if each.arg not in ("self", "cls"):
            yield declaration(each.arg, each.annotation, default)
    if arguments.vararg:
        yield declaration(f"*{arguments.vararg.arg}", arguments.vararg.annotation, None)
    elif arguments.kwonlyargs:
        yield "*"
    for each, default in zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True):
        yield declaration(each.arg, each.annotation, default)
    if arguments.kwarg:
        yield declaration(f"**{arguments.kwarg.arg}", arguments.kwarg.annotation, None)


def signature(name: str, function: ast.FunctionDef) -> str:
    arguments = ", ".join(parameters(function))
    returns = "" if function.name == "__init__" or not function.returns else f" -> {type_text(function.returns)}"
    if any("property" in ast.unparse(each) for each in function.decorator_list):
        return name + returns.replace(" ->", ":")
    if len(name + arguments + returns) > WIDTH:
        arguments = "\n" + "".join(f"    {each},\n" for each in parameters(function))
    return f"{name}({arguments}){returns}"


def code(text: str, language: str = "python") -> str:
    return f"```{language}\n{text}\n```"


def prose(docstring: str | None) -> Iterator[str]:
    """The paragraphs of a docstring in Google's style, as Markdown."""
    for paragraph in re.split(r"\n\n+|\n(?=[A-Z]\w+:\n)", docstring) if docstring else []:
        heading, _, rest = paragraph.partition("\n")
        rest = textwrap.dedent(rest)
        if heading in ("Args:", "Attributes:", "Raises:", "Warns:"):
            entries = [" ".join(entry.split()) for entry in re.split(r"\n(?=\S)", rest)]
            yield f"*{heading}*\n" + "".join("\n- " + re.sub(r"^([\w*, .]+):", r"`\1`:", each) for each in entries)
        elif heading in ("Returns:", "Yields:"):
            yield f"*{heading}* {rest}"
        elif heading in ("Example:", "Examples:"):
            yield code(rest, "pycon")
        elif heading.startswith((">>>", " ")):
            yield code(textwrap.dedent(paragraph), "pycon" if ">>>" in heading else "text")
        else:
            yield paragraph


def members(cls: type) -> dict[str, ast.AnnAssign | ast.FunctionDef]:
    """The declared attributes and the methods, with those of base classes in the package."""
    found: dict[str, ast.AnnAssign | ast.FunctionDef] = {}
    for base in filter(is_defined_here, reversed(cls.__mro__)):
        for node in getattr(definitions(base.__module__).get(base.__name__), "body", []):
            if isinstance(node, ast.AnnAssign) and "ClassVar" not in ast.unparse(node.annotation):
                found[ast.unparse(node.target)] = node
            elif isinstance(node, ast.FunctionDef) and not any(
                ".setter" in ast.unparse(d) for d in node.decorator_list
            ):
                found[node.name] = node
    if hasattr(cls, "model_fields"):
        found = {name: node for name, node in found.items() if name not in READER_METHODS}
    return {name: node for name, node in found.items() if name in ("__init__", "__call__") or name[0] != "_"}


def describe_class(name: str, cls: type) -> Iterator[str]:
    nodes = members(cls)
    constructor = nodes.pop("__init__", None)
    if isinstance(constructor, ast.FunctionDef):
        yield code(signature(name, constructor))
    definition = definitions(cls.__module__)[cls.__name__]
    attributes = [
        f"\n    {declaration(member, node.annotation, node.value)}"
        for member, node in nodes.items()
        if isinstance(node, ast.AnnAssign)
    ]
    if attributes or not constructor:
        bases = ", ".join(map(ast.unparse, definition.bases))
        yield code(f"class {name}({bases}):".replace("()", "") + ("".join(attributes) or " ..."))
    yield from prose(ast.get_docstring(definition))
    if isinstance(constructor, ast.FunctionDef):
        yield from prose(ast.get_docstring(constructor))
    for member, node in nodes.items():
        if isinstance(node, ast.FunctionDef) and (docstring := ast.get_docstring(node)):
            heading = signature(f"{name}.{member}", node)
            if "\n" in heading + docstring:
                yield code(heading)
                yield from prose(docstring)
            else:
                yield f"**`{heading}`** {docstring}"


def describe_module(module: str, names: list[str], described: dict[Any, str]) -> Iterator[str]:
    """`described` has the paths of what earlier modules have shown, and gains this module's."""
    yield f"## `{module}`"
    yield summary_of(module)
    values = {name: getattr(import_module(module), name) for name in names}
    if constants := [f"`{name}`" for name, value in values.items() if not is_defined_here(value)]:
        yield f"Constants and types: {', '.join(constants)}."
    values = {name: value for name, value in values.items() if is_defined_here(value)}
    if repeated := [link(described[value]) for value in values.values() if value in described]:
        yield f"Also here: {', '.join(repeated)}."
    for name, value in values.items():
        if value in described:
            continue
        described[value] = f"{module}.{name}"
        yield f"### `{module}.{name}`"
        if inspect.isclass(value):
            yield from describe_class(name, value)
        else:
            function = definitions(value.__module__)[value.__name__]
            yield code(signature(name, function))
            yield from prose(ast.get_docstring(function))


def summary_of(module: str) -> str:
    return " ".join((import_module(module).__doc__ or "").split("\n\n")[0].split())


def link(path: str) -> str:
    return f"[`{path}`](#{path.replace('.', '').lower()})"


def page() -> str:
    """The whole reference."""
    modules = public_names()
    rows = "".join(f"\n| {link(module)} | {summary_of(module)} |" for module in modules)
    paragraphs = [INTRODUCTION.rstrip(), f"| Module | Holds |\n| --- | --- |{rows}"]
    described: dict[Any, str] = {}
    for module, names in modules.items():
        paragraphs += describe_module(module, names, described)
    return "\n\n".join(paragraphs) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
