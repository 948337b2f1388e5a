"""The code in CONTRIBUTING.md works as it is printed, and the files that it names are there."""

import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pytest
from solver.test_conditions import LENGTH, at, bar, solved

from tcc_fem import Joint, joint_expressions
from tcc_fem.laws.models.registry import LAWS
from tcc_fem.laws.paths.path import Parallel
from tcc_fem.model import History
from tcc_fem.solver.thermal import boundaries, conditions

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8")


def examples(heading):
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    return re.findall(r"```python\n(.*?)```", section, re.DOTALL)


def test_adding_a_law():
    faces = [{"roughness": 1e-6, "slope": 0.1}] * 2
    try:
        exec(*examples("Add a law"), {"__name__": "my_laws"})
        joint = Joint(contact="my-law", surfaces=faces, materials={"conductivity": 50, "hardness": 1e9})
        conductance = joint.evaluate(1e6, 300.0, 300.0).total
    finally:
        LAWS.pop("my-law", None)
    assert conductance == pytest.approx(1.45 * 50 * 0.1 / 1e-6 * 1e-3**0.985)


def test_adding_a_heat_path():
    """The three steps, with a subclass in place of the edit of `Joint`."""
    module, key, test = examples("Add a heat path")
    names = {"pytest": pytest, "joint_expressions": joint_expressions}
    exec(module, names)

    class JointWithPins(Joint):
        def __init__(self, *arguments, pins, **options):
            object.__setattr__(self, "pins", pins)
            super().__init__(*arguments, **options)

        @cached_property
        def paths(self):
            paths = [Joint.paths.func(self)]
            exec(key, names | {"self": self, "paths": paths})
            return Parallel("total", *paths)

    names["Joint"] = JointWithPins
    exec(test, names)
    names["test_pins_conduct_beside_the_contact"]()


def test_adding_a_condition(monkeypatch):
    """Boiling takes all of a flux q at a rise of (q/C)^⅓, which is 10 K."""
    names = vars(conditions) | {"np": np, "dataclass": dataclass}
    exec(*examples("Add a condition"), names)
    boiling = names["BoilingFlux"](100.0, History.constant(280.0))
    monkeypatch.setattr(boundaries, "conditions_on", lambda boundary: conditions.conditions_on(boundary) or [boiling])
    summary = solved(bar({"left": at(0, heat_flux=History.constant(1e5)), "right": at(LENGTH)})).summary
    assert summary["probes"]["end"] == pytest.approx(290, abs=1e-6)


def test_the_paths_that_it_names_exist():
    named = set(re.findall(r"`((?:[\w.]+/)+[\w.]*)`", PAGE)) - {"tcc_fem/laws/paths/pins.py", "./run"}
    folders = [ROOT, ROOT / "tcc_fem", ROOT / "tcc_fem/solver"]
    assert [path for path in sorted(named) if not any((folder / path).exists() for folder in folders)] == []
