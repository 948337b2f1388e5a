"""The published JSON Schema, and the key reference from which it takes its descriptions."""

import json
import re
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from tcc_fem.io.case import SCHEMA_FILE, Case, read_document
from tcc_fem.io.case.overrides import apply_overrides
from tcc_fem.io.case.schema import meanings, schema_text

ROOT = Path(__file__).parents[2]
REFERENCE = (ROOT / "docs" / "case-file.md").read_text(encoding="utf-8")
EVERY_KEY = Path(__file__).with_name("every_key.toml")
SCHEMA = json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))


def test_the_schema_is_current():
    remedy = "Run: python -m tcc_fem.io.case.schema docs/case-file.md"
    assert SCHEMA_FILE.read_text(encoding="utf-8") == schema_text(REFERENCE), remedy
    Draft7Validator.check_schema(SCHEMA)


def test_the_reference_has_no_key_that_the_case_lacks():
    keys = {name: set(each["properties"]) for name, each in ({"Case": SCHEMA} | SCHEMA["definitions"]).items()}
    for grid in ("ConductanceGrid", "ResistanceGrid", "LayerGrid", "FrictionGrid"):  # they share one table
        keys[grid] |= {"speeds", "clearances"}
    assert {name: set(table) for name, table in meanings(REFERENCE).items()} == keys


def test_the_schema_accepts_every_case_that_we_ship():
    documents = [read_document(path) for path in [EVERY_KEY, *sorted((ROOT / "demos").glob("*.toml"))]]
    cases = [document for document in documents if "mesh" in document and "bodies" in document]
    assert len(cases) > 1
    for case in cases:
        Draft7Validator(SCHEMA).validate(case)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("materials.iron.conductivty", 1),
        ("materials.iron.density", -1),
        ("bodies.pad.initial_temperature", 300),
        ("bodies.pad.material", None),
        ("interfaces.friction.sliding.partition", 2),
        ("interfaces.friction.surfaces[0].slop", 0.1),
        ("solver.method", "fast"),
    ],
)
def test_the_schema_rejects_a_slip(key, value):
    assert not Draft7Validator(SCHEMA).is_valid(apply_overrides(read_document(EVERY_KEY), {key: value}))


def test_the_reference_starts_with_a_case_that_loads():
    case = Case.from_dict(tomllib.loads(re.search(r"```toml\n(.*?)```", REFERENCE, re.DOTALL)[1]))
    assert case.joint_of("joint").law.name == "cmy" and case.warnings == []
