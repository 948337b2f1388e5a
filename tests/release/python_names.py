"""Signatures as text with no annotations, and whether one still accepts every call that another did."""

import ast
import dataclasses
import inspect

OTHER_DEFAULT = "..."  # stands for a default that is not a literal


def signature_of(function):
    """Such as "(a, b=1, *, c=None)". Parameters with a leading underscore are private, and left out."""
    if hasattr(function, "model_rebuild"):
        function.model_rebuild()  # a pydantic class that is built lazily has no signature until then
    parameters = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name.startswith("_"):
            continue
        default = parameter.default
        if default is not parameter.empty:
            default = _Verbatim(_literal(default))
        parameters.append(parameter.replace(annotation=parameter.empty, default=default))
    return str(inspect.Signature(parameters))


class _Verbatim(str):
    __repr__ = str.__str__


def _literal(value):
    if isinstance(value, float):
        return repr(float(value))  # infinity too
    try:
        ast.literal_eval(repr(value))
    except (ValueError, SyntaxError):
        return OTHER_DEFAULT
    return repr(value)


def fields_of(cls):
    """The attributes that a class declares for its instances."""
    if dataclasses.is_dataclass(cls):
        return {field.name for field in dataclasses.fields(cls)}
    if hasattr(cls, "model_fields"):
        return set(cls.model_fields)
    return {name for base in cls.__mro__ for name in inspect.get_annotations(base)}


def _parse(signature):
    """The syntax tree of the parameters, the positional names in order, and each name's default or None."""
    tree = ast.parse(f"def f{signature}: pass").body[0].args
    positional = [each.arg for each in tree.posonlyargs + tree.args]
    padded = [None] * (len(positional) - len(tree.defaults)) + tree.defaults
    names = positional + [each.arg for each in tree.kwonlyargs]
    defaults = {name: node and ast.unparse(node) for name, node in zip(names, padded + tree.kw_defaults, strict=True)}
    return tree, positional, defaults


def breaks(released, present):
    """The ways in which a call that suited the signature `released` may fail or differ with `present`."""
    old, old_order, old_defaults = _parse(released)
    new, new_order, new_defaults = _parse(present)
    found = []
    if new_order[: len(old_order)] != old_order or (old.vararg and new_order != old_order):
        found.append("the positional parameters differ")
    if len(new.posonlyargs) > len(old.posonlyargs):
        found.append("a parameter can no longer be named")
    if old.vararg and not new.vararg:
        found.append(f"*{old.vararg.arg} is gone")
    if old.kwarg and not new.kwarg:
        found.append(f"**{old.kwarg.arg} is gone")
    for name, default in old_defaults.items():
        if name not in new_defaults:
            found.append(f"{name} is gone")
        elif default is not None and new_defaults[name] is None:
            found.append(f"{name} has lost its default")
        elif default not in (None, OTHER_DEFAULT, new_defaults[name]):
            found.append(f"the default of {name} differs")
    for name, default in new_defaults.items():
        if name not in old_defaults and default is None:
            found.append(f"{name} is new and has no default")
    return found
