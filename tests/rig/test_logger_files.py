"""Loggers' files reduce as they come.

In each, 1 K/mm in steel of 20 W/(m K) crosses a drop of 10 K and then of 5 K, so h is 2000 and then 4000 W/(m² K).
"""

from pathlib import Path

import pytest
from tables.logger_files import NAMES, READINGS, graphtec, toa5

from tcc_fem.errors import InputError
from tcc_fem.rig.real import reduce_file

FILES = Path(__file__).parent / "loggers"
RIG = FILES / "rig.toml"


def channels(names):
    return {f"thermocouples.tc{number}.channel": name for number, name in enumerate(names, 1)}


def conductances(summary):
    return [point["reduced_conductance"] for point in summary["points"]]


@pytest.mark.parametrize("name", ["toa5.dat", "benchlink.csv", "lvm_no_x_column.lvm", "lvm_unit_label.lvm"])
def test_a_sample_file(name):
    mapped = channels(["101", "102", "103", "104"]) if name == "benchlink.csv" else {}
    summary = reduce_file(RIG, FILES / name, mapped).summary
    assert conductances(summary) == pytest.approx([2000, 4000], rel=2e-3)
    assert ["no load channel" in warning for warning in summary["warnings"]] == [True]


def test_a_row_with_a_garbled_time_is_left_out(tmp_path):
    (tmp_path / "log.csv").write_text(graphtec(READINGS).replace("23:52:00", "23:5?:00"))
    summary = reduce_file(RIG, tmp_path / "log.csv", channels(NAMES)).summary
    assert conductances(summary) == pytest.approx([2000, 4000], rel=2e-3)
    assert "line 17: the row has no time" in summary["warnings"][0]


def test_a_channel_number_without_quotes_is_not_taken_for_its_heading():
    with pytest.raises(InputError, match='write "101" in quotes'):
        reduce_file(RIG, FILES / "benchlink.csv", channels([101, 102, 103, 104]))


def test_the_command_says_which_lines_it_took_and_takes_others(command, tmp_path):
    names = ["TC1", "TC2", "TC3", "TC4"]
    (tmp_path / "log.dat").write_text(toa5(READINGS[:20], names) + toa5(READINGS[30:, ::-1], names[::-1], 30))
    done = command("reduce", RIG, tmp_path / "log.dat", "--json")
    assert conductances(done.document) == pytest.approx([4000], rel=2e-3)
    assert "Lines 29 to 58 were taken" in done.err
    assert "--lines" in done.err
    done = command("reduce", RIG, tmp_path / "log.dat", "--json", "--lines", "1-24")
    assert conductances(done.document) == pytest.approx([2000], rel=2e-3)
    assert done.document["log_lines"] == [5, 24]
