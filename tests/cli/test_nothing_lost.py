"""Whatever stops `tcc-fem solve`, the results are the earlier ones or the new ones, and a transient can go on."""

import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from itertools import count
from pathlib import Path

import meshio
import numpy as np
import pytest
from processes import TCC_FEM, mpiexec
from slabs import write_case

from tcc_fem.cli.main import main
from tcc_fem.io.results import Checkpoints

TRANSIENT = '[time]\nend = "{} s"\nstep = "2 s"\nframes = 4\ncheckpoint_interval = "1e-6 s"\n'
FORMAT_1 = Path(__file__).with_name("format-1")
# `tcc-fem`, which says when it has taken 3 checkpoints and waits after 30. So Ctrl-C finds it at work, or else waiting.
AWAITS_CTRL_C = """
import itertools, pathlib, sys, time
from tcc_fem.cli.main import main
from tcc_fem.io.results import Checkpoints

def save_and_count(*arguments, save=Checkpoints.save, numbers=itertools.count(1)):
    save(*arguments)
    number = next(numbers)
    if number == 3:
        pathlib.Path("ready").touch()
    while number == 30:
        time.sleep(0.01)

Checkpoints.save = save_and_count
sys.exit(main())
"""


def files_of(out):
    return {path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file()}


def answer(out):
    """The history, and the lowest and highest temperature of each frame."""
    assert (out / "report.html").read_text().endswith("</html>\n") and json.loads((out / "summary.json").read_text())
    history = np.genfromtxt(out / "history.csv", delimiter=",", skip_header=1)
    with meshio.xdmf.TimeSeriesReader(out / "fields.xdmf") as reader:
        reader.read_points_cells()
        frames = [reader.read_data(index)[1]["temperature"] for index in range(reader.num_steps)]
    return np.concatenate([history.ravel(), *([frame.min(), frame.max()] for frame in frames)])


def assert_same(out, expected):
    np.testing.assert_allclose(answer(out), expected, rtol=1e-9, atol=1e-6)


def until_ready(process, folder):
    while not (folder / "ready").exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.005)


def die_after_seconds(seconds):
    """The signal kills as SIGKILL does, but by processor time, which a busy machine does not stretch."""
    signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, seconds)


def die_after_checkpoint(last):
    save, numbers = Checkpoints.save, count(1)

    def save_and_count(*arguments):
        save(*arguments)
        if next(numbers) == last:
            os.kill(os.getpid(), signal.SIGKILL)

    Checkpoints.save = save_and_count


def test_no_convergence_leaves_the_earlier_results_or_none(command, tmp_path):
    case = write_case(tmp_path, '[boundaries.edge]\nradiation = { emissivity = 1, ambient = "3000 K" }\n')
    failing = ("solve", case, "--set", "solver.max_iterations=1", "--json")
    assert command(*failing)[:2] == (1, "") and len(list(tmp_path.iterdir())) == 2
    assert command("solve", case).status == 0
    before = files_of(tmp_path)
    assert command(*failing).status == 1 and files_of(tmp_path) == before


@pytest.mark.parametrize("room", [100, 10_000])
def test_a_full_disk_is_a_short_message(command, tmp_path, room):
    case = write_case(tmp_path)
    assert command("solve", case).status == 0
    before, limits = files_of(tmp_path), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room + 100, limits[1]))
    try:
        status, _, err = command("solve", case)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2 and "Free some space" in err and err.count("\n") == 1
    assert files_of(tmp_path) == before


def test_a_folder_that_may_not_be_written_is_a_short_message_on_two_ranks(tmp_path):
    # Root writes anywhere, unless it gives that right up.
    as_user = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"] if os.geteuid() == 0 else []
    if as_user and (not shutil.which("setpriv") or subprocess.run([*as_user, "true"]).returncode):
        pytest.skip("root cannot give up its rights here")
    (tmp_path / "locked").mkdir(mode=0o555)
    words = [*as_user, *mpiexec(2), *TCC_FEM, "solve", write_case(tmp_path), "--out", "locked/out"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert done.returncode == 2
    assert (
        done.stderr
        == "error: Cannot write results to locked/out: Permission denied. Choose another folder with --out.\n"
    )


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_solve_killed_at_twenty_random_moments_resumes_to_the_same_answer(command, tmp_path):
    case = write_case(tmp_path, TRANSIENT.format(24))
    assert command("solve", case, "--out", "earlier", "--set", "interfaces.joint.conductance=9").status == 0
    start = time.process_time()
    assert command("solve", case, "--out", "whole").status == 0
    duration, expected, resumed = time.process_time() - start, answer(tmp_path / "whole"), 0
    deaths = [(die_after_seconds, share * duration) for share in np.random.default_rng(7).uniform(0.02, 1.1, 20)]
    deaths += [(die_after_checkpoint, last) for last in (1, 5, 10)]  # these resume, wherever the others fall
    for number, (die, moment) in enumerate(deaths):
        out = tmp_path / str(number) / "out"
        before = files_of(shutil.copytree(tmp_path / "earlier", out)) if number % 2 else {}
        if not (child := os.fork()):
            try:
                die(moment)
                main(["solve", str(case), "--out", str(out)])
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        if files_of(out) == before:
            resumed += any(out.parent.rglob("checkpoint"))
            assert command("solve", case, "--out", out, "--resume").status == 0
            assert list(out.parent.iterdir()) == [out]
        assert_same(out, expected)
    assert resumed >= 3


def test_ctrl_c_stops_cleanly_and_the_run_goes_on_with_other_numbers_of_ranks(command, tmp_path):
    case = write_case(tmp_path, TRANSIENT.format(200))
    assert command("solve", case, "--out", "whole").status == 0
    for launcher in ([], mpiexec(2)):
        (tmp_path / "ready").unlink(missing_ok=True)
        words = [*launcher, sys.executable, "-c", AWAITS_CTRL_C, "solve", case, "--out", "out", "--resume"]
        with subprocess.Popen(
            words,
            cwd=tmp_path,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
        ) as process:
            try:
                until_ready(process, tmp_path)
                process.send_signal(signal.SIGINT)
                _, err = process.communicate(timeout=100)
            finally:
                process.terminate()  # or a run that missed the signal would be awaited for ever
        assert "Interrupted.\nThe last checkpoint is kept" in err and "Traceback" not in err
        assert ("There is no checkpoint" in err) == (not launcher)
        assert (launcher or process.returncode == 130) and not (tmp_path / "out").exists()

    status, _, err = command("solve", case, "--out", "out", "--resume", "--set", "interfaces.joint.conductance=9")
    assert status == 2 and "other inputs" in err
    assert command("sweep", case, "--out", "out", "--vary", "time.end=2 s").status == 0
    status, _, err = command("solve", case, "--out", "out", "--resume")
    assert status == 0 and "checkpoint" not in err
    assert_same(tmp_path / "out", answer(tmp_path / "whole"))


def test_a_run_stored_in_format_1_goes_on_to_the_results_of_its_day(command, tmp_path):
    # The folder holds a case, what its run left when it was stopped half way, and the summary of a whole run.
    shutil.copytree(FORMAT_1, tmp_path, dirs_exist_ok=True)
    shutil.move(tmp_path / "unfinished", tmp_path / ".out.tcc-fem-unfinished")
    outcome = command("solve", "case.toml", "--out", "out", "--resume", "--json")
    assert "checkpoint" not in outcome.err
    then, now = (dict(leaves(each)) for each in (json.loads((tmp_path / "summary.json").read_text()), outcome.document))
    assert now.keys() >= {key for key in then if key[0] != "warnings"}
    physical = [key for key in then if isinstance(then[key], float)]
    assert [now[key] for key in physical] == pytest.approx([then[key] for key in physical], rel=1e-9, abs=1e-6)
    assert np.genfromtxt("out/history.csv", delimiter=",", skip_header=1)[:, 0].tolist() == [0, 1, 2, 3, 4, 5, 6]


def leaves(document, key=()):
    if isinstance(document, dict | list):
        for name, value in document.items() if isinstance(document, dict) else enumerate(document):
            yield from leaves(value, (*key, name))
    else:
        yield key, document
