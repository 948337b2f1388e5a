"""Progress. The clock is given, or the command waits for its line, so nothing depends on the machine's speed."""

import json
import sys
import threading

import pytest
from assemblies import analysis, blocks

from tcc_fem import progress
from tcc_fem.cli import console, ticker, validate
from tcc_fem.cli.ticker import Ticker
from tcc_fem.progress import Phase, open_phases, phase


def test_a_log_gets_its_first_line_after_three_seconds_and_few_in_a_day():
    log = Ticker(0.0, is_terminal=False)
    phases = [Phase("Solving", 0.25, "step 7", start=1.0), Phase("Elasticity")]
    assert log.line(2.9, phases) is None
    assert log.line(3.0, phases) == "[3 s] Solving 25% (step 7) > Elasticity; about 6 s left"
    assert 250 < sum(log.line(now, phases) is not None for now in range(3, 86_400, 3)) < 350
    assert log.line(86_403.0, [Phase("Drawing")]) == "[1440 min] Drawing"


def test_a_terminal_is_redrawn_after_a_second_even_outside_any_phase():
    terminal = Ticker(0.0, is_terminal=True)
    assert [terminal.line(now, []) for now in (0.9, 1.0, 1.2)] == [None, "[1 s] Working", "[1 s] Working"]


@pytest.fixture
def waiting_command(command, monkeypatch):
    """A command that goes on only when the ticker, if there is one, has seen its phase and has written."""
    monkeypatch.delenv("TCC_FEM_PROGRESS")
    monkeypatch.setenv("TERM", "xterm")
    for name in ("_TICK", "_LOG_DELAY", "_TERMINAL_DELAY"):
        monkeypatch.setattr(ticker, name, 0.001)
    shown = threading.Event()
    send = console._send
    monkeypatch.setattr(console, "_send", lambda stream, text: (send(stream, text), "Meshing" in text and shown.set()))

    def run(args):
        with phase("Meshing \x1b" + "x" * 100):
            if any(thread.name == "progress" for thread in threading.enumerate()):
                shown.wait(60)
        console.print_json({"done": True})

    monkeypatch.setattr(validate, "run", run)
    return lambda *words: command("validate", "--json", *words)


def test_progress_goes_to_standard_error_and_leaves_json_whole(waiting_command):
    outcome = waiting_command()
    assert json.loads(outcome.out) == {"done": True}
    assert "] Meshing ?xxx" in outcome.err
    assert "\r" not in outcome.err


def test_a_terminal_is_left_clean(waiting_command, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    *lines, last = waiting_command().err.split("\r\x1b[K")
    assert any("Meshing" in line for line in lines)
    assert all(len(line) < 80 and "\n" not in line for line in lines)
    assert last == ""


def test_quiet_shows_none(waiting_command):
    assert waiting_command("--quiet").err == ""


def test_a_solve_names_its_phases(monkeypatch, tmp_path):
    seen = []
    monkeypatch.setattr(progress, "Phase", lambda label: seen.append(Phase(label)) or seen[-1])
    analysis(*blocks("quadrilateral")).run(tmp_path / "out")
    words = {each.label: each.words for each in seen}
    assert set(words) >= {"Preparing the mesh", "Pairing faces", "Solving", "Elasticity", "Drawing the report"}
    assert words["Coupling"].startswith("Coupling (pass ")
    assert open_phases() == []
