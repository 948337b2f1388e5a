"""The tutorial's commands and code run as they are printed, and give what it says."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from processes import mpiexec

DOCS = Path(__file__).parents[1] / "docs"
BLOCKS = re.findall(r"```(\w+)\n(.*?)```", (DOCS / "tutorial.md").read_text(encoding="utf-8"), re.DOTALL)
NUMBER = r"-?\d+\.?\d*"


def numbers(text):
    return [float(each) for each in re.findall(NUMBER, text)]


def is_shown(line, output):
    """Whether a line of `output` has the same words, and figures as close as another Gmsh's mesh would leave them."""
    for printed in output.splitlines():
        is_alike = re.sub(NUMBER, "0", printed).split() == re.sub(NUMBER, "0", line).split()
        if is_alike and numbers(printed) == pytest.approx(numbers(line), abs=0.2, rel=1e-4):
            return True
    return False


@pytest.fixture(autouse=True)
def _assembly(tmp_path):
    shutil.copy(DOCS / "tutorial/heater.step", tmp_path)


def test_the_commands(command, tmp_path):
    results = {}
    for language, text in BLOCKS:
        if language == "toml":
            assert "???" in (tmp_path / "heater.toml").read_text(encoding="utf-8")
            (tmp_path / "heater.toml").write_text(text, encoding="utf-8")
        elif language == "sh":
            for line in text.splitlines():
                outcome = command(*shlex.split(line.removeprefix("tcc-fem ")))
                assert outcome.status == 0, outcome.err
                assert "warning" not in outcome.err.lower()
                results |= {path.name: json.loads(path.read_bytes()) for path in tmp_path.glob("*-results/*.json")}
        elif language == "text":
            assert [line for line in text.splitlines() if not is_shown(line, outcome.out)] == [], outcome.out

    joint = results["summary.json"]["interfaces"]["joint"]
    assert joint["mean_jump"] == pytest.approx(40 / (joint["mean_conductance"] * 400e-6), rel=1e-3)
    assert (tmp_path / "heater-results/report.html").exists()
    assert (tmp_path / "heater-check/model.html").exists()


@pytest.mark.parametrize("ranks", [1, 2])
def test_the_program(ranks, tmp_path):
    """The case's answer with degree 2, and all of the block's power."""
    program = "\n".join(text for language, text in BLOCKS if language == "python")
    launcher = mpiexec(ranks) if ranks > 1 else []
    done = subprocess.run([*launcher, sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert sorted(numbers(done.stdout)) == pytest.approx(sorted([299.08, -40, 40] * ranks), abs=0.05)
