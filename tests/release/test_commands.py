"""The commands of release 0.1.0 keep their flags, and the names in what they print and write."""

import json
from pathlib import Path

import pytest
from release.commands import flags_of, outputs_of, write_inputs

FLAGS = json.loads((Path(__file__).parent / "0.1.0/flags.json").read_bytes())
OUTPUTS = json.loads((Path(__file__).parent / "0.1.0/outputs.json").read_bytes())


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_keeps_its_flags_and_their_choices(command, name):
    present = flags_of(command, name)
    assert FLAGS[name].keys() - present.keys() == set()
    for flag, released in FLAGS[name].items():
        if isinstance(released, list):
            assert set(released) <= set(present[flag]), flag
        elif isinstance(present[flag], int):
            assert present[flag] == released, f"{flag} takes another number of values"


@pytest.mark.parametrize("run", OUTPUTS)
def test_a_command_keeps_its_fields_files_and_columns(command, tmp_path, run):
    write_inputs(tmp_path)
    present = outputs_of(command, run)
    gone = [
        f"{place}: {name}"
        for place, names in OUTPUTS[run].items()
        for name in names
        if name not in present.get(place, [])
    ]
    assert not gone, "\n".join(gone)


@pytest.mark.parametrize("words", ["help", "help solve", "-h", "--help", "-V", "--version"])
def test_the_ways_to_ask_for_help_and_the_version(command, words):
    outcome = command(*words.split())
    assert outcome.status == 0
    assert "tcc-fem" in outcome.out
