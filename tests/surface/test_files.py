"""One profile and one map, saved in each way that people and instruments save them."""

import gzip
import random
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from synthetic_faces import random_face

from tcc_fem import InputError, analyse_surface
from tcc_fem.io import instruments
from tcc_fem.io.profiles import ProfileSettings, read_topography

Z = (1e6 * random_face((400,), 0.5e-6, 40e-6, 5e-6)[0]).round(4)
X = 0.0005 * np.arange(400)
MAP = (1e6 * random_face((24, 20), 1e-6, 12e-6, 4e-6, sigma=2e-7)[0]).round(4)
MICRONS = {"height_unit": "um", "position_unit": "um"}


def rows(*columns, between=",", form="{:.4f}"):
    return "".join(between.join(form.format(value) for value in row) + "\n" for row in zip(*columns, strict=True))


def read(tmp_path, content, name="trace.csv", **settings):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_topography(tmp_path / name, ProfileSettings(**settings))


CLEAN = "x (mm),z (µm)\n" + rows(X, Z)
PROFILES = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": '"x (mm)","z (um)"\n' + rows(X, Z, form='"{:.4f}"').replace(".", ","),
    "title lines": "Talysurf 5, specimen 3\nMeasured 12/03/2021 10:15\nLength: 0.2 mm\n\n" + CLEAN,
    "unit row": "Position,Height\nmm,µm\n" + rows(X, Z),
    "empty rows": CLEAN.replace("\n", "\n\n", 30) + ",\n,\n",
    "upper case": "X [MM],Z [UM]\n" + rows(X, Z),
    "units in the names": "x_mm,height_um\n" + rows(X, Z),
    "units in the cells": "x,z\n" + "".join(f"{x:.4f} mm,{z:.4f} um\n" for x, z in zip(X, Z, strict=True)),
    "other names": "Weg (mm),Höhe (µm)\n" + rows(X, Z),
    "heights as y": "x (mm),y (um)\n" + rows(X, Z),
    "heights first": "height (um),distance (mm)\n" + rows(Z, X),
    "numbered rows": "No,x (mm),z (um)\n" + rows(np.arange(400), X, Z, form="{:g}"),
    "with time": "time (s),x (mm),z (um)\n" + rows(2 * X, X, Z),
    "constant y": "x (mm),y (mm),z (um)\n" + rows(X, 0 * X + 3, Z),
    "along y": "x (mm),y (mm),z (um)\n" + rows(0 * X + 3, X, Z),
    "on a diagonal": "x (mm),y (mm),z (um)\n" + rows(0.6 * X, 0.8 * X, Z),
    "backwards": "x (mm),z (um)\n" + rows(X[::-1], Z[::-1]),
    "sorted by height": "x (mm),z (um)\n" + rows(X[np.argsort(Z)], np.sort(Z)),
    "inches": "x (in),z (µin)\n" + rows(X / 25.4, Z / 0.0254, form="{:.8e}"),
    "spacing in a note": "Spacing: 0,5 µm\nz (nm)\n" + rows(1000 * Z),
    "gzip": gzip.compress(CLEAN.encode()),
    "a count line": "µm µm\n400\n" + rows(1000 * X, Z, between=", "),
    "a count above the headings": "400\n" + CLEAN,
    "a count above heights alone": "Schrittweite: 0,5 µm\nz (um)\n400\n" + rows(Z),
    "French, heights first": "Hauteur (µm);Longueur (mm)\n" + rows(Z, X, between=";"),
    "flags with no name": "x (mm),y (um),state\n" + rows(X, Z, 0 * X),
    "flags and remarks": "x (mm),y (um),state,note\n" + rows(X, Z, 0 * X).replace("\n", ",fine\n"),
    "units in notes": "# Lateral units: mm\n# Value units: µm\n" + rows(X, Z, between="\t"),
    "a scale factor": "Z scale factor: 10 nm\nx (mm),z\n" + rows(X, 100 * Z),
    "Dektak": "Scan Parameters\nID,0\nLength,200.0 um\n\nScan Data\nLateral um,Raw Micrometer,\n"
    + rows(1000 * X, Z).replace("\n", ",,\n"),
}


@pytest.mark.parametrize("way", PROFILES)
def test_a_profile_reads_the_same_however_it_is_saved(tmp_path, way):
    face, warnings = read(tmp_path, PROFILES[way])
    assert face.heights == pytest.approx(1e-6 * Z, abs=1e-13)
    assert face.spacing == pytest.approx((0.5e-6,), rel=1e-6, abs=0)
    assert warnings == []


@pytest.mark.parametrize(
    "content, settings",
    [
        (rows(X, Z), {"position_unit": "mm", "height_unit": "um"}),
        (rows(Z), {"spacing": [0.5e-6], "height_unit": "um"}),
        (rows(Z).replace(".", ","), {"spacing": [0.5e-6], "height_unit": "um"}),
        (rows(np.arange(1, 401), Z, form="{:g}"), {"spacing": [0.5e-6], "height_unit": "um"}),
        (rows(*Z[:, None]), {"spacing": [0.5e-6], "height_unit": "um"}),
        (rows(*np.column_stack([1000 * X, Z])), MICRONS),
        (rows(1e-3 * X, 1e-6 * Z, form="{:.6e}", between=" "), {}),
        ("x (mm),primary (um),rough (um)\n" + rows(X, Z + X, Z), {"column": "Rough"}),
        (rows(1000 * X, Z, Z + X), MICRONS | {"column": "2"}),
    ],
    ids=["bare", "heights", "commas", "numbered", "a row", "two rows", "metres", "by name", "by number"],
)
def test_what_a_file_leaves_out_may_be_given(tmp_path, content, settings):
    face, warnings = read(tmp_path, content, **settings)
    assert face.heights == pytest.approx(1e-6 * Z, abs=1e-13)
    assert face.spacing == pytest.approx((0.5e-6,), rel=1e-6, abs=0)
    assert ["metres" in text for text in warnings] == ([] if settings else [True])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Specimen 3"], [], ["x", "z"], ["mm", "µm"], *zip(X.tolist(), Z.tolist(), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "trace.xlsx")
    assert read_topography(tmp_path / "trace.xlsx")[0].heights == pytest.approx(1e-6 * Z, abs=1e-13)


@pytest.mark.parametrize("step", [0.00025, 0.0013, 0.00254, 0.0105])
def test_positions_rounded_to_a_micrometre_are_still_even(tmp_path, step):
    heights = np.tile(Z, 5)
    face, warnings = read(tmp_path, "x (mm),z (um)\n" + rows((step * np.arange(2000)).round(3), heights))
    assert face.heights == pytest.approx(1e-6 * heights, abs=1e-13)
    assert face.spacing == pytest.approx((1e-3 * step,), rel=2e-3, abs=0)
    assert warnings == []


@pytest.mark.parametrize("gone", [[200], [5, 100, 101, 102]])
def test_deleted_rows_and_empty_cells_are_gaps(tmp_path, gone):
    lines = CLEAN.splitlines(keepends=True)
    lines[51] = lines[51].split(",")[0] + ",\n"
    face, _ = read(tmp_path, "".join(line for index, line in enumerate(lines) if index - 1 not in gone))
    expected = np.where(np.isin(np.arange(400), [50, *gone]), np.nan, 1e-6 * Z)
    assert face.heights == pytest.approx(expected, abs=1e-13, nan_ok=True)


def test_uneven_positions_are_interpolated(tmp_path):
    x = np.cumsum(np.random.default_rng(0).uniform(0.3, 0.7, 400))
    face, warnings = read(tmp_path, rows(x, np.sin(x / 3), form="{:.7f}"), **MICRONS)
    at = x[0] + 1e6 * face.spacing[0] * np.arange(len(face.heights))
    assert 1e6 * face.heights == pytest.approx(np.sin(at / 3), abs=1e-4)
    assert "uneven" in warnings[0]


ACROSS, DOWN = np.indices(MAP.shape).reshape(2, -1) * np.array([[1.5], [2]])
SHUFFLED = np.random.default_rng(0).permutation(MAP.size)
HEADED = rows(*np.column_stack([np.append(0, 1.5 * np.arange(24)), np.vstack([2 * np.arange(20), MAP])]))
MAPS = {
    "points": ("x (um),y (um),z (um)\n" + rows(ACROSS, DOWN, MAP.ravel()), {}),
    "points in any order": (rows(*np.array([ACROSS, DOWN, MAP.ravel()])[:, SHUFFLED], between=" "), MICRONS),
    "matrix": (rows(*MAP), {"height_unit": "um", "spacing": [1.5e-6, 2e-6]}),
    "matrix with positions": (HEADED, MICRONS),
    "with an empty corner": (HEADED[6:], MICRONS),
    "with a named corner": ("y\\x" + HEADED[6:], MICRONS),
    "Gwyddion": (
        "# Channel: Height\n# Width: 36.00 µm\n# Height: 40.00 µm\n# Value units: m\n"
        + rows(*1e-6 * MAP, between="\t", form="{:.5e}"),
        {},
    ),
    "Gwyddion in Japanese": ("# 幅： 36.00 µm\n# 高さ： 40.00 µm\n# 値の単位： µm\n" + rows(*MAP, between="\t"), {}),
    "sizes and units apart": (
        "# x-length: 36\n# y-length: 40\n# x-unit: um\n# z-unit: um\n" + rows(*MAP, between="\t"),
        {},
    ),
    "counted matrix": ("24 20\n" + rows(*MAP, between=" "), {"height_unit": "um", "spacing": [1.5e-6, 2e-6]}),
    "counted points": ("24,20\n" + rows(ACROSS, DOWN, MAP.ravel()), MICRONS),
    "points by number": (rows(ACROSS, DOWN, MAP.ravel()), MICRONS | {"column": "3"}),
    "points with flags": (rows(ACROSS, DOWN, MAP.ravel(), 0 * DOWN + 1), MICRONS),
}


@pytest.mark.parametrize("way", MAPS)
def test_a_map_reads_the_same_however_it_is_saved(tmp_path, way):
    face, _ = read(tmp_path, MAPS[way][0], **MAPS[way][1])
    assert face.heights == pytest.approx(1e-6 * MAP, abs=1e-13)
    assert face.spacing == pytest.approx((1.5e-6, 2e-6), rel=1e-6, abs=0)


def test_a_maps_spoilt_first_row_is_not_dropped_in_silence(tmp_path):
    _, (warning,) = read(tmp_path, "1.0E 07," * 23 + "1.0E 07\n" + rows(*MAP), height_unit="um", spacing=[1e-6])
    assert "taken for headings" in warning


REFUSED = {
    "is empty": ("", {}),
    "--height-unit and --position-unit": (rows(X, Z), {}),
    "states no unit": (rows(X, 1e-5 * Z, form="{:.8f}"), {}),
    "Give --height-unit,": ("x (mm),z\n" + rows(X, 1e-5 * Z, form="{:.8f}"), {}),
    "--spacing '0.5 um'": ("z (um)\n" + rows(Z), {}),
    "several maps": (2 * MAPS["Gwyddion"][0], {}),
    "damaged gzip": (gzip.compress(CLEAN.encode())[:-20], {}),
    "scale factor, 'big'": ("Scale factor: big\n" + CLEAN, {}),
    "expected 1 or 0": ("x (mm),z (um),valid\n" + rows(X, Z, Z), {}),
    "line 5, column 'x': no value": (CLEAN.replace("\n0.0015,", "\n,"), {}),
    "with --column": (rows(X, Z, 2 * Z), MICRONS),
    "occur twice": (CLEAN + rows(X, Z), {}),
    "no order": (rows(Z + 1e-5 * np.arange(400) ** 0.5, X, form="{:.9f}"), MICRONS),
    "line 11": (CLEAN.replace("\n0.0045,", "\n0.0045,x"), {}),
    "too few": ("x (mm),z (um)\n" + rows(X[:5], Z[:5]), {}),
    "not a unit of length": ("x (s),z (um)\n" + rows(X, Z), {}),
    "even grid": (rows(ACROSS**2, DOWN, MAP.ravel()), MICRONS),
    "first row does not": (rows(np.arange(20), *MAP), MICRONS),
    "first column does not": (rows(*np.column_stack([np.arange(24), MAP])), MICRONS | {"spacing": [1e-6]}),
    "starts with 'about": ("about " + rows(*MAP), MICRONS | {"spacing": [1e-6]}),
    "not a text file": (bytes(range(256)), {}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_in_doubt_is_refused(tmp_path, monkeypatch, message):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    with pytest.raises(InputError, match=r"trace\.csv") as error:
        read(tmp_path, REFUSED[message][0], **REFUSED[message][1])
    assert message in str(error.value)


def test_an_instruments_file_names_the_extra_that_it_needs(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    with pytest.raises(InputError, match=r"tcc-fem\[instruments\]"):
        read(tmp_path, b"PK", name="face.x3p")


@pytest.mark.parametrize("ending", ["x3p", "gwy"])
def test_an_instruments_file(tmp_path, ending):
    library = pytest.importorskip("SurfaceTopography")
    getattr(library.Topography(MAP, (36, 40), unit="µm"), f"to_{ending}")(str(tmp_path / f"face.{ending}"))
    face, _ = read_topography(tmp_path / f"face.{ending}")
    assert face.heights == pytest.approx(1e-6 * MAP, abs=1e-12)
    assert face.spacing == pytest.approx((1.5e-6, 2e-6), rel=1e-6, abs=0)
    content = (tmp_path / f"face.{ending}").read_bytes()
    for name, saved in (("face.txt", content), ("face.gz", gzip.compress(content))):
        assert read(tmp_path, saved, name=name)[0].heights == pytest.approx(face.heights)
    overruled, warnings = read(tmp_path, content, name="face", spacing=[3e-6])
    assert overruled.spacing == (3e-6, 3e-6)
    assert "1.5 by 2 µm" in warnings[0]
    with pytest.raises(InputError, match="could not be read"):
        read(tmp_path, bytes(range(256)), name=f"broken.{ending}")


def test_an_array_with_no_units_is_read_by_its_content(tmp_path):
    pytest.importorskip("SurfaceTopography")
    np.save(tmp_path / "face.npy", MAP)
    with pytest.raises(InputError, match="--height-unit"):
        read_topography(tmp_path / "face.npy")
    face, _ = read_topography(tmp_path / "face.npy", ProfileSettings("um", spacing=[1e-6]))
    assert face.heights == pytest.approx(1e-6 * MAP, abs=1e-13)


def test_an_instruments_text_that_is_no_plain_table_is_left_to_the_library(tmp_path):
    pytest.importorskip("SurfaceTopography")
    header = "NX = 24\nNY = 20\nScale X = 1.5\nScale Y = 2\nUnit X = um\nUnit Data = um\n"
    face, warnings = read(tmp_path, header + rows(*MAP, between=" "))
    assert face.heights == pytest.approx(1e-6 * MAP, abs=1e-13)
    assert face.spacing == pytest.approx((1.5e-6, 2e-6), rel=1e-6, abs=0)
    assert "SurfaceTopography" in warnings[0]


@pytest.mark.parametrize(
    "content, settings, scale, step, warning",
    [
        (CLEAN, {"spacing": [1e-6]}, 1e-6, 1e-6, "a spacing of 0.5 µm, but --spacing"),
        (CLEAN, {"height_unit": "nm"}, 1e-9, 0.5e-6, "heights in 'µm', but they were read in 'nm'"),
        (CLEAN, {"position_unit": "cm"}, 1e-6, 5e-6, "positions in 'mm', but they were read in 'cm'"),
        ("Step: 2 um\nZ unit: um\n" + rows(Z), {"height_unit": "nm"}, 1e-9, 2e-6, "read in 'nm'"),
        ("Step: 2 um\nScale factor: 3 nm\n" + rows(Z), {"height_unit": "um"}, 1e-6, 2e-6, "by 3 nm, but your unit"),
        ("Step: 2 um\nScale factor: 3\n" + rows(Z), {"height_unit": "um"}, 3e-6, 2e-6, "multiplied by its scale"),
        ("0.2\n400\n" + rows(Z), {"height_unit": "um", "spacing": [1e-6]}, 1e-6, 1e-6, "(0.2, 400) were taken"),
    ],
    ids=["spacing", "heights", "positions", "noted unit", "factor and unit", "bare factor", "length and count"],
)
def test_the_user_overrules_the_file_and_what_is_assumed_is_said(tmp_path, content, settings, scale, step, warning):
    face, (found,) = read(tmp_path, content, **settings)
    assert face.heights / scale == pytest.approx(Z, abs=1e-7)
    assert face.spacing == pytest.approx((step,), rel=1e-6, abs=0)
    assert warning in found


@pytest.mark.parametrize(
    "heading, good, bad",
    [("valid", "1", "0"), ("Gültig", "WAHR", "FALSCH"), ("invalid", "0.0", "1.0"), ("Q", "0", "1")],
)
def test_points_that_are_marked_invalid_are_gaps(tmp_path, heading, good, bad):
    lost = np.arange(400) % 50 == 7
    lines = [f"{x:.4f};{99 if gone else z};{bad if gone else good}\n" for x, z, gone in zip(X, Z, lost, strict=True)]
    face, warnings = read(tmp_path, f"X [mm];Y [um];{heading}\n" + "".join(lines))
    assert face.heights == pytest.approx(np.where(lost, np.nan, 1e-6 * Z), abs=1e-13, nan_ok=True)
    assert len(warnings) == (heading == "Q")


@pytest.mark.parametrize("others", [30, 900])
@pytest.mark.parametrize("headings", [[], ["Result", "x", "z", "x", "z", "x", "z"]])
def test_side_columns_of_any_length_are_passed_over(tmp_path, others, headings):
    book = openpyxl.Workbook()
    book.active.append(headings)
    for row in range(max(400, others)):
        side = [0.1 * row, 99 - row] if row < others else [None, None]
        profile = [X[row], Z[row]] if row < 400 else [None, None]
        book.active.append(["Ra 0.8" if row < 3 else None, *side, *profile, *side])
    book.save(tmp_path / "trace.xlsx")
    face, _ = read_topography(tmp_path / "trace.xlsx", ProfileSettings("um", "mm", column="5"))
    assert face.heights == pytest.approx(1e-6 * Z, abs=1e-13)
    assert face.spacing == pytest.approx((0.5e-6,), rel=1e-6, abs=0)


INPUTS = Path(__file__).parent / "inputs"


@pytest.mark.parametrize("name", ["gwyddion_german.txt", "conversion_factor.txt"])
def test_a_maps_header_gives_its_units_and_spacing(name):
    face, warnings = read_topography(INPUTS / name)
    assert pytest.approx(1e-7 * np.loadtxt(INPUTS / "conversion_factor.txt", skiprows=4), abs=1e-11) == face.heights.T
    assert face.spacing == pytest.approx((0.5e-6, 0.5e-6), rel=1e-6, abs=0)
    assert warnings == []
    assert analyse_surface(INPUTS / name).surface.roughness == pytest.approx(0.1004e-6, rel=1e-3, abs=0)


def test_a_profile_with_a_column_of_validity():
    face, warnings = read_topography(INPUTS / "validity_column.hfm")
    millimetres = np.loadtxt(INPUTS / "validity_column.hfm", delimiter=";", skiprows=2)[:, 1]
    assert face.heights == pytest.approx(1e-3 * millimetres, abs=1e-13)
    assert (face.spacing, warnings) == (pytest.approx((0.5e-6,), rel=1e-6, abs=0), [])


def test_a_workbook_laid_out_as_mitutoyos():
    face, _ = read_topography(INPUTS / "mitutoyo.xlsx", ProfileSettings("um", "mm", column="6", sheet="DATA"))
    cells = openpyxl.load_workbook(INPUTS / "mitutoyo.xlsx")["DATA"]["F"]
    assert face.heights == pytest.approx([1e-6 * cell.value for cell in cells], abs=1e-13)
    assert face.spacing == pytest.approx((1.5e-6,), rel=1e-6, abs=0)


def test_gzip_has_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(instruments, "MAX_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MiB"):
        read(tmp_path, gzip.compress(bytes(2**21)))


@pytest.mark.parametrize("seed", range(2))
def test_a_damaged_file_is_read_or_refused_and_nothing_else(tmp_path, monkeypatch, seed):
    monkeypatch.setitem(sys.modules, "SurfaceTopography", None)
    chance = random.Random(seed)
    samples = [path.read_bytes() for path in sorted(INPUTS.iterdir()) if path.suffix != ".xlsx"]
    samples += [PROFILES["gzip"], PROFILES["a count line"].encode(), PROFILES["a scale factor"].encode()]
    pieces = [b"", b"\n", b";", b",", b"0", b"-", b"e999", b"nan", b"\n16\n", b"valid", b"\xff", b"=", b" ", b"("]
    options = [{}, {"column": "2"}, {"column": "3"}, {"spacing": [1e-6]}, MICRONS]
    for _ in range(15):
        content = bytearray(chance.choice(samples))
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(min(len(content), chance.choice([120, 5000])))
            content[at : at + chance.randrange(6)] = chance.choice(pieces)
        with suppress(InputError):
            face, _ = read(tmp_path, bytes(content), **chance.choice(options))
            assert not np.isinf(face.heights).any()
            assert min(face.spacing) > 0
