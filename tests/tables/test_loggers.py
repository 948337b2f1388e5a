"""Loggers' files give back the readings and the times that were written into them."""

import random

import numpy as np
import pytest
from tables.logger_files import HEADINGS, INTERVAL, NAMES, READINGS, UNITS, WRITERS, graphtec, labview, toa5, unknown

from tcc_fem.errors import InputError
from tcc_fem.io.tables import parse_table, read_table


def readings_of(table):
    return np.column_stack([table.column(name, "temperature", missing="nan") for name in NAMES]) - 273.15


def log(text, **options):
    return parse_table(text, source="log.csv", min_columns=2, is_log=True, **options)


@pytest.mark.parametrize("kind", WRITERS)
def test_each_kind_of_file_gives_its_readings(kind, tmp_path):
    readings = READINGS.copy()
    readings[[0, 17, 59], [0, 1, 3]] = np.nan
    encoding = "cp932" if "Japanese" in kind else "utf-16" if "Bench" in kind else "cp1252"
    (tmp_path / "log").write_text(WRITERS[kind](readings), encoding=encoding, newline="\r\n")
    table = read_table(tmp_path / "log", min_columns=2, is_log=True)
    assert table.times() == pytest.approx(INTERVAL * np.arange(60), abs=1e-6)
    assert readings_of(table) == pytest.approx(readings, nan_ok=True)
    assert table.warnings == []


def test_headers_that_recur_at_an_even_stride_do_not_pass_for_the_table():
    header = f"Segment,1\n{HEADINGS}{UNITS}"
    readings = np.resize(READINGS, (1400, 4))
    text = "".join(unknown(readings[first : first + 7], header, first) for first in range(0, 1400, 7))
    assert readings_of(log(text)) == pytest.approx(readings)


def test_a_channel_answers_to_its_number_and_its_name():
    table = log(WRITERS["BenchLink"](READINGS))
    assert {table.index(name) for name in ("102", "upper", "102 <upper>", "102 <upper> (C)")} == {4}
    table = log(toa5(READINGS, [f"T_Avg({n})" for n in range(1, 5)]))
    assert {table.index(name) for name in ("T(2)", "T_Avg(2)")} == {3}


def test_graphtec_milliseconds_are_part_of_the_time():
    text = graphtec(READINGS).replace("23:50:30,200", "23:50:00,700")
    assert log(text).times()[:3] == pytest.approx([0, 0.5, 60])


def test_labview_times_that_cannot_be_known_are_not_made_up():
    with pytest.raises(InputError, match="no X_Value, and the header's Delta_X"):
        log(labview(READINGS, "No").replace("30.000000", "0"))
    single = labview(READINGS, "No").replace("30.000000", "1.000000").replace("\t60\t", "\t1\t")
    assert "taken to be 1 s apart" in log(single).warnings[0]
    table = log(labview(READINGS, "No").replace("30.000000\n", "15.000000\n"))
    assert table.column("hot")[0] == READINGS[0, 0]
    with pytest.raises(InputError, match="column 'cold': its Delta_X is 15"):
        table.column("cold")


@pytest.mark.parametrize("kind", ["TOA5", "BenchLink", "Graphtec", "LabVIEW", "a long set-up"])
def test_damage_costs_only_the_readings_that_it_touches(kind):
    lines = WRITERS[kind](READINGS).splitlines()
    delimiter = "\t" if kind == "LabVIEW" else ","
    lines[-50] = lines[-50].replace(f"{READINGS[10, 1]:.4f}", "6O.0~1")
    lines[-40] += delimiter + lines[-40]
    lines.insert(-20, "Logging was paused")
    table = log("\n".join([*lines, ""]))
    expected = READINGS.copy()
    expected[10, 1] = np.nan
    assert readings_of(table) == pytest.approx(np.delete(expected, 20, axis=0), nan_ok=True)
    places = [warning.split(":")[0].removeprefix("log.csv, line ") for warning in table.warnings]
    assert places == [
        str(len(lines) - 20),
        str(len(lines) - 40),
        f"{len(lines) - 50}, column '{table.names[table.index('upper')]}'",
    ]
    with pytest.raises(InputError, match="Mend or delete"):
        parse_table("\n".join([*lines, ""]))


def test_zero_bytes_from_a_loss_of_power_spoil_one_cell(tmp_path):
    cell = f"{READINGS[10, 1]:.4f}"
    (tmp_path / "log").write_text(toa5(READINGS).replace(cell, cell[0] + "\0" * 64 + cell[3:], 1))
    table = read_table(tmp_path / "log", is_log=True)
    assert np.isnan(readings_of(table)).sum() == 1
    assert "no reading" in table.warnings[0]


def test_a_logger_does_not_group_thousands():
    text = "Scan\tTime\t101 (C)\n1\t14.03.2025 09:00:00:017\t75,004\n2\t14.03.2025 09:00:30:017\t74,997\n"
    assert log(text).column("101") == pytest.approx([75.004, 74.997])


def test_a_remark_takes_up_none_of_the_times_that_labview_implies():
    lines = labview(READINGS, "No").splitlines()
    lines.insert(-10, "Logging was paused")
    assert log("\n".join([*lines, ""])).times() == pytest.approx(INTERVAL * np.arange(60))


def test_a_column_that_is_all_ambiguous_is_still_refused():
    with pytest.raises(InputError, match="ambiguous"):
        log("time\tT (K)\n0\t1,250\n1\t1,500\n2\t1,750\n").column("T", "temperature", missing="nan")


@pytest.mark.parametrize("write", [toa5, labview, lambda x: unknown(x, HEADINGS + UNITS)])
def test_of_two_tables_the_longer_is_taken_and_the_other_can_be_chosen(write):
    first = write(READINGS[:20])
    second = write(READINGS[20:]).replace("°C", "°F").replace("Deg C", "Deg F")
    count = first.count("\n")
    last = count + second.count("\n")
    table = log(first + second)
    assert readings_of(table) == pytest.approx((READINGS[20:] - 32) / 1.8)
    assert f"Lines {last - 39} to {last} were taken" in table.doubt
    for lines, rows in ((f"1-{count}", READINGS[:20]), (f"{count - 4}-{count}", READINGS[15:20])):
        table = log(first + second, lines=lines)
        assert readings_of(table) == pytest.approx(rows)
        assert table.warnings == []


@pytest.mark.parametrize(("lines", "cause"), [("9-3", "first and the last line"), ("900-", "ends at line 64")])
def test_lines_that_hold_nothing_are_refused(lines, cause):
    with pytest.raises(InputError, match=cause):
        log(toa5(READINGS), lines=lines)


def test_the_warning_of_size_can_be_switched_off():
    table = parse_table("x,k (W/m K)\n0,1e9\n1,2e9\n")
    table.column("k", "conductivity", warn_of_size=False)
    assert table.warnings == []
    table.column("k", "conductivity")
    assert len(table.warnings) == 1


def test_fuzzed_logs_give_readings_or_a_message():
    generator = random.Random(5)
    samples = [write(READINGS[:12]) for write in WRITERS.values()]
    pieces = [*'0123456789,,;..\t\t\n\n  "-+e:/#()<>*', "", "nan", "1e999", "X_Value\t", "***End_of_Header***\n"]
    read = 0
    for _ in range(400):
        text = generator.choice(samples)
        for _ in range(generator.randint(1, 4)):
            start = generator.randint(0, len(text))
            text = text[:start] + generator.choice(pieces) + text[start + generator.choice([0, 1, 1, 9, 99, 999]) :]
        try:
            table = log(text, lines=generator.choice([None, None, None, "3-", "12-30"]))
            assert len(table.times(missing="nan")) == len(table)
            assert not np.isinf(readings_of(table)).any()
            read += 1
        except InputError as error:
            assert "log.csv" in str(error)
    assert read > 120
