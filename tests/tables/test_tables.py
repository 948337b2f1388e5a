"""Tables saved in every way give the clean file's numbers, or a message that names the cause."""

import datetime
import random

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from savings import TABLE_SAVINGS

from tcc_fem.errors import InputError
from tcc_fem.io.tables import parse_table, read_table
from tcc_fem.io.text import read_text, resolve_path

LOG = "time (min),top (°C),height (µm)\n0,20.5,-1.25\n0.5,21.125,0.5\n1.5,-3.75,1250.5\n2,100,0.003\n"


@pytest.fixture
def saved(tmp_path):
    def save(content, **options):
        (tmp_path / "log.csv").write_bytes(content)
        return read_table(tmp_path / "log.csv", **options)

    return save


@pytest.mark.parametrize("way", TABLE_SAVINGS)
def test_each_way_of_saving_gives_the_same_columns(way, saved):
    table = saved(TABLE_SAVINGS[way](LOG))
    assert table.times() == pytest.approx([0, 30, 90, 120])
    assert table.column("top", "temperature") == pytest.approx([293.65, 294.275, 269.4, 373.15])
    assert table.column("height", "length") == pytest.approx([-1.25e-6, 0.5e-6, 1250.5e-6, 3e-9])
    assert table.warnings == []


@pytest.mark.parametrize("encoding", ["cp932", "gbk", "cp949", "cp850"])
def test_a_code_page_is_known_by_its_degree_sign(encoding, saved):
    table = saved("t (s),T (°C)\n0,20.5\n1,21.5\n".encode(encoding))
    assert table.column(1, "temperature") == pytest.approx([293.65, 294.65])


def test_a_stray_byte_does_not_spoil_the_units_or_pass_for_a_digit(saved):
    table = saved("t (s),T (°C),x,note\n0,20.5,1,".encode() + b"caf\xe9\n1,21.5,2\xe95,ok\n2,22.5,3,ok\n")
    assert table.column(1, "temperature")[0] == pytest.approx(293.65)
    with pytest.raises(InputError, match="line 3, column 'x'"):
        table.column("x")


@pytest.mark.parametrize(
    "moments",
    [
        ["2025-03-14 23:59:50", "2025-03-15 00:00:00", "2025-03-15 00:00:30"],
        ["2025-03-14T23:59:50+01:00", "2025-03-14T23:00:00Z", "2025-03-15T01:00:30+02:00"],
        ["14.03.2025 23:59:50", "15.03.2025 00:00:00", "15.03.2025 00:00:30"],
        ["03/14/2025 11:59:50 PM", "03/15/2025 12:00:00 AM", "03/15/2025 12:00:30 AM"],
        ["14-Mar-25 23:59:50", "15-Mar-25 00:00:00", "15-Mar-25 00:00:30"],
        ["14/03/2025;23:59:50", "15/03/2025;00:00:00", "15/03/2025;00:00:30"],
        ["23:59:50", "00:00:00", "00:00:30"],
        ["00:23:59:50:017", "01:00:00:00:017", "01:00:00:30:017"],
        ["00:50.0", "01:00.0", "01:30.0"],
        [repr(45730 + seconds / 86400) for seconds in (50, 60, 90)],
    ],
    ids=lambda moments: moments[0],
)
def test_dates_and_clock_times_become_elapsed_seconds(moments):
    heading = "Date;Time" if ";" in moments[0] else "Timestamp"
    table = parse_table(f"{heading};load\n" + "".join(f"{moment};1.5\n" for moment in moments))
    assert table.times() == pytest.approx([0, 10, 40], abs=1e-5)


def test_a_workbook_gives_its_dates_and_its_named_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Log")
    sheet.append(["Time", "T (degF)"])
    for second in (0, 5, 20):
        sheet.append([datetime.datetime(2025, 3, 14, 9, 30, second), 1.234])
    book.save(tmp_path / "log.xlsx")
    table = read_table(tmp_path / "log.xlsx", sheet="log")
    assert table.times() == pytest.approx([0, 5, 20])
    assert table.column("T").tolist() == [1.234] * 3
    with pytest.raises(InputError, match="Did you mean 'Log'"):
        read_table(tmp_path / "log.xlsx", sheet="Logs")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"time,T (K)\n", "no rows of numbers"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (b"PK\x03\x04broken", "damaged"),
        (b"\xd0\xcf\x11\xe0", "old or encrypted Excel"),
        (b"1,25\n2,50\n", "two columns or one number"),
        (b"time,T\n0,20\n1,21\n", "a temperature needs its unit"),
        (b"time,T (mm)\n0,20\n1,21\n", "not a unit of temperature"),
        (b"time,T (K)\n0,20\n1,\n2,22\n", "line 3, column 'T': no value"),
        (b"time,T (K)\ninf,20\n1,21\n2,22\n", "line 2, column 'time': no value"),
        (b"time,T (K)\n0,20\n1,2l\n2,22\n", "line 3, column 'T'"),
        (b"time,T (K)\n0,20.5\n1,21,5\n2,22.5\n3,23.5\n", "line 3.*has 3 cells"),
        (b"time,T (K)\n0,5,20,5\n1,5,21,5\n", "decimal marks"),
        (b"time\tT (K)\n0\t1,250\n1\t1,500\n", "ambiguous"),
        (b"time,T (K),T (K)\n0,20,21\n1,21,22\n", "columns 2 and 3"),
        (b"time,T (K)\n01/02/2025,20\n01/05/2025,21\n", "day or the month first"),
        (b"time,T (K)\n01:30,20\n01:45,21\n", "hours and minutes, or minutes and seconds"),
        (b"time,T (K)\n45730.3958,20\n45730.3959,21\n", "seconds, or a spreadsheet's date"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(content, cause, saved):
    with pytest.raises(InputError, match=cause) as refusal:
        table = saved(content)
        table.times()
        table.column("T", "temperature")
    assert "log.csv" in str(refusal.value)


def test_the_marks_of_a_broken_channel_are_no_readings():
    cells = ["20", "OVER", "#N/A", "9.9E+37", "-9999", "9999.9", "", "21"]
    table = parse_table("time,T (°C)\n" + "".join(f"{row},{cell}\n" for row, cell in enumerate(cells)))
    assert np.isnan(table.column("T", "temperature", missing="nan")).tolist() == [False, *[True] * 6, False]
    assert "no reading" in table.warnings[0]


def test_what_is_left_out_is_warned_of():
    assert "cut short" in parse_table("a,b\n1,2.5\n2,3.5\n3,4.5\n4").warnings[0]
    assert "footer" in parse_table("a,b\n1,2.5\n2,3.5\n3,4.5\nmean,3.5\n").warnings[0]


def test_a_unit_that_contradicts_the_file_is_refused():
    with pytest.raises(InputError, match="the file says 'kPa'"):
        parse_table("x,pressure_kPa\n0,1\n1,2\n").column("pressure", "pressure", unit="MPa")


def test_files_are_found_as_on_windows(tmp_path):
    (tmp_path / "Data").mkdir()
    (tmp_path / "Data" / "Log.csv").write_text("1")
    assert resolve_path(r".\data\LOG.CSV", tmp_path) == tmp_path / "Data" / "Log.csv"
    with pytest.raises(InputError, match="Windows drive"):
        resolve_path(r"C:\data\log.csv", tmp_path)
    with pytest.raises(InputError, match=r"Did you mean 'Log\.csv'"):
        read_text(tmp_path / "Data" / "Logs.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_text(tmp_path)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.lists(st.tuples(*[st.floats(-1e9, 1e9).map(lambda x: round(x, 3))] * 3), min_size=1, max_size=8),
    st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,"]),
    st.sampled_from(["{!r}", "{:.3f}", "{:.12e}", "{:+.4f}"]),
)
def test_no_table_of_numbers_is_misread(rows, marks, style):
    lines = [marks[0].join(style.format(x).replace(".", marks[1]) for x in row) for row in rows]
    try:
        values = parse_table("\n".join([marks[0].join("abc"), *lines, ""])).matrix()
    except InputError as error:
        assert marks[1] == "," and "ambiguous" in str(error)
    else:
        assert values == pytest.approx(np.array(rows), rel=1e-11)


def test_fuzzed_tables_give_numbers_or_a_message(saved):
    generator, read = random.Random(2), 0
    dated = "Date;Time;top (°C)\n14/03/2025;09:30:00;20,5\n14/03/2025;09:30:10;21,5\n15/03/2025;00:00:00;22\n"
    samples = [save(LOG) for save in TABLE_SAVINGS.values()] + [dated.encode()] * 8
    pieces = [bytes([c]) for c in b'0123456789,,;;..\t\n\n  "-+e:/#()[]\0\xb0\xff'] + [b"", b"nan", b"1e999", b" PM"]
    for _ in range(1200):
        content = bytearray(generator.choice(samples))
        for _ in range(generator.randint(1, 5)):
            start = generator.randint(0, len(content))
            content[start : start + generator.choice([0, 1, 1, 9, 99])] = generator.choice(pieces)
        try:
            table = saved(bytes(content), min_columns=generator.choice([1, 2]))
            assert np.isfinite(table.times()).all()
            assert not np.isinf(table.column(-1, "length", missing="nan")).any()
            assert np.isfinite(table.matrix()).all()
            read += 1
        except InputError as error:
            assert "log.csv" in str(error)
    assert read > 50
