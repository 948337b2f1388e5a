"""What a case file and a rig file have in common: a name, a format, and the inputs as they were given."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tcc_fem import __version__
from tcc_fem.errors import InputError
from tcc_fem.io.case.section import Section, read_section
from tcc_fem.model.case import Described


class InputFile(Section, Described):
    """The top level of a file."""


def read_input_file[F: InputFile](kind: type[F], inputs: dict[str, Any], folder: Path, name: str) -> F:
    """Read a file's tables into an object that remembers where they came from."""
    file, state = read_section(kind, inputs, folder=folder, name=name)
    return file.replace(
        name=name,
        folder=folder,
        inputs=inputs,
        table_files=list(dict.fromkeys(path for path, *_ in state.tables)),
        warnings=list(dict.fromkeys(state.warnings)),
    )


def refuse_newer_format(inputs: Mapping[str, Any], name: str, kind: str, known: int) -> None:
    """Say so before any of a later format's keys can be called unknown."""
    if type(version := inputs.get("format")) is int and known < version < 2**63:
        raise InputError(
            f"{name}: format: this {kind} is in format {version}, and tcc-fem {__version__} reads format {known}. "
            "Upgrade tcc-fem."
        )
