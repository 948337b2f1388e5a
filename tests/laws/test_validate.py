"""`tcc-fem validate`."""

import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from tcc_fem.laws.models.registry import LAWS


def test_every_comparison_agrees_and_has_its_figures(command, tmp_path):
    summary, folder = command("validate", "--json").document, tmp_path / "validate-results"
    assert summary["passed"]
    assert summary == json.loads((folder / "summary.json").read_text())
    for name, comparison in summary["comparisons"].items():
        assert ElementTree.parse(folder / f"{name}-1.svg").getroot().tag.endswith("svg")
        assert comparison["title"] in (folder / "report.html").read_text()
    nickel = {check["quantity"]: check["computed"] for check in summary["comparisons"]["nickel"]["checks"]}
    assert nickel["All: RMS error of dam, %"] == pytest.approx(5.8, abs=0.3)


def test_a_law_that_is_two_percent_wrong_fails(command, monkeypatch):
    law = LAWS["yovanovich"]
    monkeypatch.setitem(LAWS, law.name, replace(law, function=lambda *inputs: 1.02 * law.function(*inputs)))
    status, out, err = command("validate", "steel-in-air")
    assert status == 1
    assert "DIFFERS" in out
    assert "not reproduced in: steel-in-air" in err


def test_an_unknown_comparison_is_refused(command):
    status, _, err = command("validate", "nickle")
    assert status == 2
    assert "Did you mean 'nickel'" in err
