"""A run that is killed resumes, on any number of ranks, to the results of one that was not."""

import os
import runpy
import signal
import subprocess
import sys
import time
import xml.etree.ElementTree as ET
from pathlib import Path

import h5py
import meshio
import numpy as np
import pytest
from processes import mpiexec

from tcc_fem.errors import InputError
from tcc_fem.io.results import Checkpoints, ResultFolder, fingerprint

JOB = Path(__file__).with_name("transient_job.py")
run = runpy.run_path(str(JOB))["run"]


def contents(out):
    """The history, and for each frame the temperatures at the two ends of each cell."""
    frames = []
    for grid in ET.parse(out / "fields.xdmf").findall("Domain/Grid/Grid") if (out / "fields.xdmf").exists() else []:
        arrays = []
        for item in grid.iter("DataItem"):
            name, key = item.text.split(":")
            with h5py.File(out / name) as file:
                arrays.append(file[key][()])
        cells, points, values, numbers = arrays
        frames.append([points[cells].tolist(), values[cells].tolist(), numbers.tolist()])
    for entry in ET.parse(out / "fields.pvd").iter("DataSet") if (out / "fields.pvd").exists() else []:
        mesh = meshio.read(out / entry.get("file"))
        cells, values, numbers = mesh.cells[0].data, mesh.point_data["T"], mesh.cell_data["cell"][0]
        frames.append([mesh.points[cells].tolist(), values[cells].tolist(), numbers.tolist()])
    assert len(frames) == len(list((out / "fields").iterdir())) == 12
    return (out / "history.csv").read_text(), frames


def interrupt(out, step=7):
    def stop(now):
        if now == step:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(out, at_step=stop)


@pytest.mark.parametrize("format", ["xdmf", "vtu"])
def test_resuming_on_other_numbers_of_ranks(tmp_path, format):
    run(tmp_path / "whole", format)
    for ranks, last in ((3, 4), (2, 10)):
        subprocess.run([*mpiexec(ranks), sys.executable, JOB, tmp_path / "out", format, str(last)], timeout=100)
        assert not (tmp_path / "out").exists()
    assert run(tmp_path / "out", format) == 9
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "whole"]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_kills_at_twenty_random_moments(tmp_path):
    start = time.perf_counter()
    run(tmp_path / "whole")
    duration = time.perf_counter() - start
    expected = contents(tmp_path / "whole")
    for number, moment in enumerate(np.random.default_rng(1).uniform(0, 1.2 * duration, 20)):
        out = tmp_path / str(number)
        if not (child := os.fork()):
            try:
                run(out)
            finally:
                os._exit(0)
        time.sleep(moment)
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
        if not out.exists():
            run(out)
        assert contents(out) == expected


def test_a_checkpoint_from_other_inputs_is_refused_and_kept(tmp_path):
    interrupt(tmp_path / "out")
    with pytest.raises(InputError, match="other inputs"):
        run(tmp_path / "out", inputs="changed")
    assert run(tmp_path / "out") == 6


def test_a_fresh_run_that_fails_early_keeps_the_checkpoint(tmp_path):
    interrupt(tmp_path / "out")
    with pytest.raises(InputError), ResultFolder(tmp_path / "out") as folder:
        assert folder.resumable
        raise InputError
    assert run(tmp_path / "out") == 6


def test_without_resume_a_run_starts_afresh(tmp_path):
    interrupt(tmp_path / "out")
    assert run(tmp_path / "out", resume=False) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda data: data[:-8], "damaged"),
        (lambda data: b"", "damaged"),
        (lambda data: data[:-3] + b"abc", "damaged"),
        (lambda data: data.replace(b'"format": 2', b'"format": 3'), "format 3"),
    ],
)
def test_a_damaged_checkpoint_is_refused(tmp_path, damage, message):
    interrupt(tmp_path / "out")
    (path,) = tmp_path.rglob("checkpoint")
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(InputError, match=message):
        run(tmp_path / "out")


def test_ids_must_tell_values_apart_and_be_found(tmp_path):
    with ResultFolder(tmp_path) as folder:
        checkpoints = Checkpoints(folder, "")
        with pytest.raises(ValueError, match="two values"):
            checkpoints.save(np.array([1, 1]), {"T": np.array([1.0, 2.0])}, {})
        checkpoints.save(np.array([5, 1]), {"T": np.array([0.5, 0.1])}, {"time": 0.1 + 0.2})
        saved = checkpoints.load(np.array([1, 5, 1]))
        assert (saved.values["T"].tolist(), saved.state) == ([0.1, 0.5, 0.1], {"time": 0.1 + 0.2})
        with pytest.raises(InputError, match="another mesh"):
            checkpoints.load(np.array([2]))


def test_a_fingerprint_follows_content(tmp_path):
    for name, text in (("a", "1"), ("b", "1"), ("c", "2")):
        (tmp_path / name).write_text(text)
    a, b, c = (fingerprint({"k": 1}, tmp_path / name) for name in "abc")
    assert a == b != c
