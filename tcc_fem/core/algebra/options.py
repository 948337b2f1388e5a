"""PETSc's options, as dictionaries."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from petsc4py import PETSc

type Options = Mapping[str, str | float | bool | None]


def with_prefix(prefix: str, options: Options) -> Options:
    """The options whose names start with the prefix, under the rest of their names.

    >>> with_prefix("mechanics_", {"-mechanics_ksp_type": "cg", "pc_type": "lu"})
    {'ksp_type': 'cg'}
    """
    plain = {key.lstrip("-"): value for key, value in options.items()}
    return {key.removeprefix(prefix): value for key, value in plain.items() if key.startswith(prefix)}


@contextmanager
def petsc_options(prefix: str, options: Options) -> Iterator[None]:
    """Hold options in PETSc's database for a while."""
    database = PETSc.Options(prefix)
    ours = {key.lstrip("-"): value for key, value in options.items()}
    for key, value in ours.items():
        database[key] = None if value is True else value  # a monitor would take "true" for a kind of viewer
    try:
        yield
    finally:
        for key in ours:
            del database[key]
