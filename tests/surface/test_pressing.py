"""A height map pressed on a flat or on another: closed forms, properties, and the command."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from synthetic_faces import random_face

from tcc_fem import InputError, Joint, analyse_surface, estimate_surface, press_surface
from tcc_fem.laws.maps.half_space import HalfSpace
from tcc_fem.laws.topography import Topography

STEEL = {"conductivity": 20, "youngs_modulus": 200e9, "poisson_ratio": 0.3, "hardness": 3e9}
MODULUS = 200e9 / (2 * (1 - 0.3**2))
CASE = """
bodies = { a.material = "SS304", b.material = "SS304" }
[interfaces.joint]
between = ["a", "b"]
pressure = "20 MPa"
"""


def gaussian(count, seed=0, spacing=1e-6):
    heights = random_face((count, count), spacing, 24e-6, 8e-6, sigma=0.3e-6, seed=seed)[0]
    return Topography(heights, spacing)


def conductances(*arguments, **options):
    return [row["conductance"] for row in press_surface(*arguments, **options).summary["rows"]]


@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("radius", [32, 48])
def test_one_disc_on_a_lattice_meets_its_series(radius, periodic):
    x, y = np.indices((256, 256)) - 127.5
    disc = np.hypot(x, y) < radius
    a = math.sqrt(disc.sum() / math.pi)
    ratio = math.sqrt(disc.mean())
    # Each side resists as ψ/(4ka). 1.4009 is 2/π^1.5 times the square lattice's sum, 3.90026; the next term is
    # Roess's for a round tube. Both are recalled.
    psi = 1 - 1.4009 * ratio + 0.2959 * ratio**3
    h = HalfSpace(disc.shape, (1.0, 1.0), periodic=periodic).conductance(disc)
    assert h == pytest.approx(2 * a / psi / disc.size, rel=0.01)


@pytest.mark.parametrize("periodic, axis", [(False, 0), (True, 1)])
def test_a_wave_on_oblong_pixels_meets_westergaard_and_the_strips_resistance(periodic, axis):
    phase = 2 * np.pi * (np.arange(512) + 0.5) / 512
    heights = np.moveaxis(np.tile(1e-6 * np.cos(phase)[:, None], 4), 0, axis)
    bodies = HalfSpace(heights.shape, np.roll([1e-6, 7e-6], axis), periodic=periodic)
    share = 0.25
    flattening = math.pi * MODULUS * 1e-6 / 512e-6
    mean = flattening * math.sin(math.pi * share / 2) ** 2
    local = bodies.press(heights, mean, MODULUS, 1e12)
    assert (local > 0).mean() == pytest.approx(share, abs=2 / 512)
    assert local.max() == pytest.approx(2 * mean / math.sin(math.pi * share / 2), rel=0.002)
    resistance = -2 * 512e-6 / math.pi * math.log(math.sin(math.pi * (local > 0).mean() / 2))
    assert bodies.conductance(local > 0) == pytest.approx(1 / resistance, rel=0.005)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 99), st.floats(-4, -0.5), st.floats(6.5, 11), st.booleans())
def test_the_load_is_borne_and_each_pixel_is_open_elastic_or_plastic(seed, log_load, log_hardness, periodic):
    heights = np.random.default_rng(seed).normal(0, 1e-7, (17, 24)).cumsum(axis=0)
    hardness = 10**log_hardness
    pressure = 10**log_load * min(hardness, 3e9)
    bodies = HalfSpace(heights.shape, (1e-6, 2e-6), periodic=periodic)
    local = bodies.press(heights, pressure, MODULUS, hardness)
    assert local.mean() == pytest.approx(pressure)
    assert -1e-9 <= local.min() / hardness <= local.max() / hardness <= 1 + 1e-9
    # A pixel that could bear more has no more overlap than one that could bear less.
    overlap = heights - bodies.response(local) / MODULUS
    assert overlap[local < 0.999 * hardness].max() <= overlap[local > 1e-6 * pressure].min() + 1e-10


def test_a_soft_face_is_cut_off_level():
    face = gaussian(64)
    (contact,) = press_surface(face, **STEEL | {"hardness": 1e6}, pressure=1e6 / 16, form=0, cutoff="none").contacts
    assert (contact.touching != (face.heights > np.quantile(face.heights, 15 / 16))).sum() <= 2
    assert contact.plastic_share > 0.99


def test_a_gaussian_face_is_near_cmy_and_its_h_rises_whatever_the_other_pressures():
    face = gaussian(256)
    result = press_surface(face, **STEEL, pressure_range=["45 MPa", "150 MPa"], points=3)
    rows = result.summary["rows"]
    assert result.summary["warnings"] == []
    # Cooper, Mikic and Yovanovich's theory is for just such a face, with round spots that are wholly plastic.
    assert [row["conductance"] / row["cmy"] for row in rows] == pytest.approx([0.9] * 3, abs=0.15)
    assert (np.diff([row["conductance"] for row in rows]) > 0).all()
    assert conductances(face, **STEEL, pressure=150e6) == pytest.approx([rows[-1]["conductance"]], rel=1e-3)
    assert Joint(result.conductance).evaluate(45e6, 300, 300).total == pytest.approx(rows[0]["conductance"])


def test_two_maps_act_as_their_sum_and_may_be_swapped():
    first = gaussian(48)
    second = gaussian(48, seed=1)
    options = {"pressure": 5e7, "form": 0, "cutoff": "none", "hardness": 1e9}
    summed = Topography(first.heights + second.heights[::-1], 1e-6)
    assert conductances(first, against=second, material="Cu", **options) == pytest.approx(
        conductances(summed, material="Cu", **options), rel=1e-3
    )
    wider = gaussian(40, seed=1, spacing=2e-6)
    one_way = press_surface(first, against=wider, material=["Cu", "SS304"], **options).summary
    other_way = conductances(wider, against=first, material=["SS304", "Cu"], **options)
    assert other_way == pytest.approx([one_way["rows"][0]["conductance"]], rel=1e-3)
    assert (one_way["points"], one_way["spacing"]) == ((48, 48), (1e-6, 1e-6))
    assert any("spacing is 2 times" in warning for warning in one_way["warnings"])


def test_lost_points_are_filled_in():
    face = gaussian(64)
    lost = np.where(np.random.default_rng(0).random((64, 64)) < 0.05, np.nan, face.heights)
    whole = conductances(face, **STEEL, pressure=1e8)
    assert conductances(Topography(lost, 1e-6), **STEEL, pressure=1e8) == pytest.approx(whole, rel=0.02)


@pytest.mark.parametrize("count, spacing, word", [(96, 0.5e-6, "too small"), (128, 3e-6, "too coarse")])
def test_a_small_or_coarse_map_is_warned_of(count, spacing, word):
    warnings = press_surface(gaussian(count, spacing=spacing), **STEEL, pressure=6e7).summary["warnings"]
    (warning,) = [each for each in warnings if "the map is" in each]
    assert f"{word} at 60 MPa" in warning


@pytest.mark.parametrize(
    "options, message",
    [
        ({"conductivity": None}, "needs --conductivity"),
        ({"hardness": [1e9] * 3}, "--hardness: give one for both"),
        ({"material": "coper"}, "--material: .*'copper'"),
        ({"material": {"conductivity": [1, 2, 3]}, "conductivity": None}, "orthotropic"),
        ({"pressure": "4 GPa"}, "not below the hardness"),
        ({"pressure": "90 GPa", "hardness": "900 GPa"}, "touch everywhere"),
        ({"pressure": 0}, "--pressure: "),
        ({"pressure_range": [2e6, 1e6]}, "HIGH above LOW"),
        ({"pressure": 1e6, "points": 4}, "--points goes with"),
        ({"interval": "2 um"}, "--interval does not go"),
        ({"unit": "um"}, "Topography is in metres"),
        ({"against": Topography(np.sin(np.arange(99) / 2) * 1e-7, 1e-6)}, "is a profile"),
        ({"against": estimate_surface(ra=1e-6)}, "Only a measured map"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        press_surface(gaussian(32), **STEEL | options)


def test_a_map_that_is_mostly_lost_is_refused():
    heights = gaussian(64).heights
    heights[:20] = np.nan
    with pytest.raises(InputError, match="31 % of the points"):
        press_surface(analyse_surface(Topography(heights, 1e-6)), **STEEL)


def test_the_command_writes_a_table_that_a_case_reads(command, tmp_path):
    np.savetxt(tmp_path / "map.txt", 1e6 * gaussian(48).heights, "%.5f")
    reading = ["surface", "map.txt", "--unit", "um", "--spacing", "1 um", "--material", "SS304"]
    result = command(*reading, "--pressure", "20 MPa", "--pressure", "900 MPa", "--json", "--out", "face").document
    assert result["rows"][1]["cmy"] is None  # beyond that law's range
    assert "The spots at 900 MPa" in (tmp_path / "face/report.html").read_text()
    for table in ('conductance = { file = "face/conductance.csv" }', result["block"]):
        (tmp_path / "case.toml").write_text(CASE + table)
        h = command("conductance", "case.toml", "--json").document["interfaces"]["joint"][0]["total"]
        assert h == pytest.approx(result["rows"][0]["conductance"], rel=1e-4)
    assert command(*reading).out.count(' MPa",') == 11
