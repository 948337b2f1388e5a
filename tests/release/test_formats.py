"""Case files, rig files, results and checkpoints of format 1 still open, and each format carries its version."""

import json
import shutil
from pathlib import Path

import pytest
from release.commands import SAMPLES, write_inputs
from release.schema_keys import keys_of

from tcc_fem import InputError, laws
from tcc_fem.io.case import FORMAT as CASE_FORMAT
from tcc_fem.io.case import SCHEMA_FILE, load_case
from tcc_fem.io.rig_file import FORMAT as RIG_FORMAT
from tcc_fem.io.rig_file import load_rig

KEYS = json.loads((Path(__file__).parent / "0.1.0/keys.json").read_bytes())
RIGS = sorted(path.name for path in SAMPLES.glob("rig*.toml"))
CASES = sorted(path.name for path in SAMPLES.glob("*.toml") if path.name not in RIGS)
# A transient case, what its run left when it was stopped after 3 of 6 s, and the results of a whole run.
STORED_RUN = SAMPLES / "run"


def test_the_schema_keeps_every_key_and_choice():
    present = keys_of(json.loads(SCHEMA_FILE.read_bytes()))
    gone = [
        f"{place} {name}"
        for place, names in KEYS["schema"].items()
        for name in names
        if name not in present.get(place, [])
    ]
    assert not gone, "\n".join(gone)


@pytest.mark.parametrize("listing", KEYS["built in"])
def test_every_built_in_name_stays(listing):
    assert set(KEYS["built in"][listing]) - set(getattr(laws, listing)()) == set()


@pytest.mark.parametrize("name", CASES)
def test_a_stored_case_opens(tmp_path, name):
    write_inputs(tmp_path)
    case = load_case(tmp_path / name)
    assert case.interfaces.keys() == case.inputs["interfaces"].keys()


@pytest.mark.parametrize("name", RIGS)
def test_a_stored_rig_opens(name):
    rig = load_rig(SAMPLES / name)
    assert rig.between == ("upper", "lower")


def test_a_rig_takes_its_heat_flow_from_the_specimens():
    assert load_rig(SAMPLES / "rig.toml", {"column.heat_flow": "specimens"}).column.heat_flow == "specimens"


@pytest.mark.parametrize(
    ("load", "name", "newest"), [(load_case, "steady.toml", CASE_FORMAT), (load_rig, "rig.toml", RIG_FORMAT)]
)
def test_a_file_of_a_later_format_is_refused(load, name, newest):
    with pytest.raises(InputError, match="format"):
        load(SAMPLES / name, {"format": newest + 1})


@pytest.fixture
def stored_run(tmp_path):
    shutil.copytree(STORED_RUN, tmp_path, dirs_exist_ok=True)
    shutil.copy(SAMPLES / "bars.inp", tmp_path)
    return json.loads((tmp_path / "results/summary.json").read_bytes())


def test_stored_results_are_known_as_ours_and_replaced(command, tmp_path, stored_run):
    (tmp_path / "results/notes.txt").write_text("mine")
    summary = command("solve", "case.toml", "--out", "results", "--json").document
    assert summary["format"] >= stored_run["format"] == 1
    assert summary["probes"] == pytest.approx(stored_run["probes"], abs=1e-6)
    assert not list(tmp_path.glob("results/*.kept-*"))
    assert (tmp_path / "results/notes.txt").read_text() == "mine"


def test_a_stored_checkpoint_is_resumed(command, tmp_path, stored_run):
    # The mark survives only if the run goes on from the stored rows, and does not start again.
    history = tmp_path / "unfinished/run-1/files/history.csv"
    heading, rows = history.read_bytes().split(b"\n", 1)
    assert rows.startswith(b"0")
    history.write_bytes(heading + b"\n7" + rows[1:])
    shutil.move(tmp_path / "unfinished", tmp_path / ".out.tcc-fem-unfinished")

    summary = command("solve", "case.toml", "--out", "out", "--resume", "--json").document
    assert summary["probes"] == pytest.approx(stored_run["probes"], abs=1e-6)
    lines = (tmp_path / "out/history.csv").read_text(encoding="utf-8").splitlines()
    assert [float(line.split(",")[0]) for line in lines[1:]] == [7, 1, 2, 3, 4, 5, 6]


def test_a_checkpoint_of_a_later_format_is_refused(command, tmp_path, stored_run):
    checkpoint = tmp_path / "unfinished/run-1/checkpoint"
    checkpoint.write_bytes(checkpoint.read_bytes().replace(b'"format": 1', b'"format": 9', 1))
    shutil.move(tmp_path / "unfinished", tmp_path / ".out.tcc-fem-unfinished")
    outcome = command("solve", "case.toml", "--out", "out", "--resume")
    assert outcome.status == 2
    assert "format 9" in outcome.err
