"""Each format of a transient's checkpoint has a stored sample. That of format 1 is in tests/release.

To store the sample of a new format, copy the last one's case to a new folder, and run this file.
"""

import json
import re
import shutil
import tempfile
from pathlib import Path

import pytest

from tcc_fem.io.case import load_case
from tcc_fem.io.results.checkpoints import FORMAT
from tcc_fem.solver import Analysis
from tcc_fem.solver.output.restart import from_format_1

HERE = Path(__file__).parent
NEWEST = HERE / f"format-{FORMAT}"
UNFINISHED = ".out.tcc-fem-unfinished"


def stopped_run(sample, folder):
    """The folder that a run leaves when it is stopped half way."""

    def stop(share, words):
        if share > 0.6:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Analysis(load_case(sample / "case.toml")).run(folder / "out", progress=stop)
    (run,) = (folder / UNFINISHED).glob("run-*")
    return run


def layout(run):
    """The names of a checkpoint's arrays and fields. The summaries within it have a format of their own."""
    header = json.loads((run / "checkpoint").read_bytes().split(b"\n")[0])
    state = header["state"]
    fields = {f"{key}.{name}" for key, part in state.items() if isinstance(part, dict) for name in part}
    arrays = {re.sub(r"\d+", "N", name) for name in header["shapes"]}
    return {*header, *arrays, *state, *fields}


def test_a_checkpoint_has_the_fields_of_its_format(tmp_path):
    found = layout(stopped_run(NEWEST, tmp_path))
    assert found == layout(NEWEST / "run"), "A change of the fields needs a new FORMAT, a migration and a sample."


@pytest.mark.parametrize("version", range(2, FORMAT + 1))
def test_a_stored_checkpoint_goes_on_as_an_unbroken_run(tmp_path, version):
    sample = HERE / f"format-{version}"
    shutil.copytree(sample / "run", tmp_path / UNFINISHED / "run-1")
    analysis = Analysis(load_case(sample / "case.toml"))
    shares = []
    resumed = analysis.run(tmp_path / "out", resume=True, progress=lambda share, _: shares.append(share)).summary
    whole = analysis.run().summary
    assert shares[0] > 0.5
    assert resumed["probe_peaks"]["tc"] == pytest.approx(whole["probe_peaks"]["tc"], abs=0.01)
    assert resumed["stability"]["time"] == whole["stability"]["time"] < 4
    for key in ("max_wear", "mean_pressure", "mean_conductance", "frictional_energy"):
        assert resumed["interfaces"]["joint"][key] == pytest.approx(whole["interfaces"]["joint"][key], rel=1e-3)
    seat = whole["interfaces"]["seat"]["mean_conductance"]
    assert resumed["interfaces"]["seat"]["mean_conductance"] == pytest.approx(seat, rel=1e-3)


def test_format_1_is_not_taken_to_know_what_it_never_noted():
    state = {"notes": {"touched": ["joint"], "doubts": {"old": "An old doubt."}}}
    notes = from_format_1(state, load_case(HERE / "format-2/case.toml"))["notes"]
    assert notes["closed"] == ["joint"]
    old, new = notes["doubts"].values()
    assert old == "An old doubt." and "stability is checked only from there on" in new
    steady = load_case(HERE / "format-2/case.toml", {"mechanics.stability": False})
    assert from_format_1(state, steady)["notes"]["doubts"] == state["notes"]["doubts"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        shutil.copytree(stopped_run(NEWEST, Path(scratch)), NEWEST / "run", ignore=shutil.ignore_patterns("trial"))
