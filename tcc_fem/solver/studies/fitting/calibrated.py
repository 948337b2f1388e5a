"""The cases with their fitted values, and their files."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tcc_fem.io.case import Case
from tcc_fem.io.case.document import document_text
from tcc_fem.io.case.overrides import apply_overrides
from tcc_fem.io.case.rewriting import in_unit_of, rewritten
from tcc_fem.io.results import ResultFolder
from tcc_fem.report.fit import remarks
from tcc_fem.solver.studies.fitting.experiments import Experiment


def calibrated_case(base: Case, tests: Sequence[Experiment], values: Mapping[str, float]) -> Case:
    """The case with the fitted forms and values, each in the unit that it had. A test's own values stay out."""
    test = next((test for test in tests if test.base is base), None)
    if test is None:
        return base
    tables = apply_overrides(base.inputs, test.forms)
    changes = dict(test.forms)
    for key in test.keys:
        each = test.model.input(key)
        if not any(key.startswith(f"{own}.") for own in test.readings.overrides):
            changes[key] = in_unit_of(_written(tables, each.parts), values[key], each.kind, each.unit)
    return base.with_overrides(changes)


def _written(tables: Any, parts: Sequence[str | int]) -> Any:
    """The value under a key, or None if the case has none of its own."""
    for part in parts:
        if not isinstance(tables, dict | list) or (isinstance(tables, dict) and part not in tables):
            return None
        tables = tables[part]  # type: ignore[index]
    return tables


def write_calibrated(
    folder: ResultFolder, cases: Sequence[Case], files: Sequence[Path | None], summary: Mapping[str, Any]
) -> list[str]:
    """Write each case as its own file had it, with the new values. Returns the files' names. Collective."""
    names = ["calibrated.toml", *(f"calibrated-{number}.toml" for number in range(2, len(cases) + 1))]

    def write() -> None:
        for name, case, file in zip(names, cases, files, strict=True):
            text = document_text(file) if file and file.is_file() else ""
            text = rewritten(text, case.inputs, case.folder, folder.target, remarks(summary))
            folder.path(name).write_text(text, encoding="utf-8")

    folder.on_root(write)
    return names
