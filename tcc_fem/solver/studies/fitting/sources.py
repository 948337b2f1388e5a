"""The cases and readings of a fit, as the user gave them."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.case import Case, load_case
from tcc_fem.io.readings import Readings, checked, needs_unit, read_readings
from tcc_fem.solver.studies.fitting.experiments import Experiment

type Source = str | os.PathLike[str]
type Data = Source | Readings


class Sources:
    """The cases and their readings, as they were given.

    Attributes:
        cases: Each once, with the overrides. They may lack what their tests give, such as a pressure.
        files: The file of each case, or None for one that was built in Python.
        tests: Each test's case and readings.
    """

    def __init__(self, case: Case | Source, overrides: Mapping[str, Any], unit: str | None, sheet: str | None) -> None:
        self._overrides = overrides
        self._unit = unit
        self._sheet = sheet
        self._given: list[object] = []
        self._bare: dict[int, tuple[str, list[str]]] = {}  # by a file's first test: its columns with no unit
        self.cases: list[Case] = []
        self.files: list[Path | None] = []
        self.tests: list[tuple[Case, Readings]] = []
        self.warnings: list[str] = []
        self._case(case)

    def read(self, data: Data | Iterable[Data | tuple[Case | Source, Data]]) -> None:
        """Add the tests."""
        for entry in [data] if isinstance(data, str | os.PathLike | Readings) else data:
            base, source = (self._case(entry[0]), entry[1]) if isinstance(entry, tuple) else (self.cases[0], entry)
            if isinstance(source, Readings):
                tests = [replace(source, name=source.name or f"test {len(self.tests) + 1}")]
            else:
                file = read_readings(Path(source), base, unit=self._unit, sheet=self._sheet)
                tests = file.tests
                self.warnings += file.warnings
                if file.bare:
                    self._bare[len(self.tests)] = str(source), file.bare
            for test in tests:
                test, warnings = checked(test, base)
                self.tests.append((base, test))
                self.warnings += warnings
        if not self.tests:
            raise InputError("A fit needs readings. Give a file of them.")

    def check_units(self, tests: Sequence[Experiment]) -> None:
        """Temperatures with no unit pass for kelvin, unless the case as written is nearer to them in °C. Collective."""
        for index, (source, bare) in self._bare.items():
            test = tests[index]
            probes = np.repeat(test.probes, test.is_read.sum(axis=1))
            below = (test.temperatures({}) - test.measured[test.is_read])[np.isin(probes, bare)]
            if len(below) and np.median(below) > 273.15 / 2:
                raise InputError(f"{source}: {needs_unit(bare[0])}")
            self.warnings.append(
                f'{source}: the temperatures have no unit, and were read as kelvin. Head them as in "{bare[0]} (K)".'
            )

    def _case(self, given: Case | Source) -> Case:
        identity = id(given) if isinstance(given, Case) else Path(given).resolve()
        if identity not in self._given:
            if isinstance(given, Case):
                case = Case.from_dict(given.inputs, given.folder, given.name, overrides=self._overrides, solving=False)
            else:
                case = load_case(Path(given), self._overrides, solving=False)
            self._given.append(identity)
            self.cases.append(case)
            has_file = not isinstance(given, Case) or case.name.endswith(".toml")
            self.files.append(Path(case.name) if has_file else None)
        return self.cases[self._given.index(identity)]
