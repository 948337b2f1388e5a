"""The examples of the README and the manual run as they are printed, and their links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from processes import mpiexec

ROOT = Path(__file__).parents[1]


def examples(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_readme_s_plugin_example(ranks):
    """100 K over 1/200 for the metre of solid and 1/200 for the joint."""
    launcher = mpiexec(ranks) if ranks > 1 else []
    done = subprocess.run([*launcher, sys.executable, "-c", *examples("README.md")], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert [float(each) for each in re.findall(r"-?[\d.]+", done.stdout)] == pytest.approx([1e4, -1e4] * ranks)


def test_the_examples_of_solving_from_python(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec("\n".join(examples("docs/solve.md")), names)
    assert names["result"].summary["interfaces"]["specimens"]["mean_pressure"] == pytest.approx(1e6)
    assert sum(each["heat_flow"] for each in names["second"].summary["boundaries"].values()) == pytest.approx(-30)


def test_the_example_of_sensitivity(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec("\n".join(examples("docs/sensitivity.md")), names)
    assert names["high"] - names["low"] > 2 * 1.96 * 0.02 * 61 * names["by_power"] > 0


@pytest.mark.parametrize("page", sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]), ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
