"""The built-in solids, and properties against temperature."""

import subprocess
import sys

import numpy as np
import pytest
from joints import static_joint
from scipy import integrate

from tcc_fem import InputError, data
from tcc_fem.laws import Polynomial, Table, estimate_slope, material, material_names, moments_from_counts

NOT_METALS = ["silicon", "alumina", "alumina 96%", "aluminium nitride", "FR-4", "G-10", "G-10 warp"]
SOFT_METALS = ["gold", "silver", "tin", "indium", "SAC305", "iron"]


@pytest.mark.parametrize("name", material_names())
def test_every_solid_is_complete_and_sourced(name):
    solid = material(name)
    entry = dict(data.materials()[name])
    assert all(material(alias).name == name for alias in [name, *entry.pop("aliases")])
    assert len(entry) == (7 if name == "silicon" else 8)  # Doping decides its resistivity.
    assert all(data.sources()[value["source"]] in solid.source for value in entry.values())
    assert 1.5e6 < solid.density(300) * solid.specific_heat(300) < 4.2e6


@pytest.mark.parametrize("name", [name for name in material_names() if name not in NOT_METALS])
def test_every_metal_is_physically_consistent(name):
    metal = material(name)
    # Wiedemann and Franz's law, with room for the lattice's share in an alloy.
    assert 0.8 < metal.conductivity(300) * metal.resistivity(300) / (2.44e-8 * 300) < (5 if "cast" in name else 2.1)
    stiffness = metal.youngs_modulus / static_joint(materials=metal).pair.hardness(1e6)
    assert 300 < stiffness < 1300 if name in SOFT_METALS else 20 < stiffness < 300
    assert 4e-6 < metal.expansion < (33e-6 if name == "indium" else 25e-6)


# NIST's fits at 4, 20, 77 and 200 K, evaluated by an independent script.
@pytest.mark.parametrize(
    "name, key, values",
    [
        ("copper RRR 50", "conductivity", [320.4, 1368, 515.1, 400.1]),
        ("copper RRR 100", "conductivity", [642.3, 2423, 547.2, 407]),
        ("copper RRR 150", "conductivity", [961.8, 3245, 555.8, 409.1]),
        ("copper RRR 300", "conductivity", [1888, 5052, 572.1, 414.6]),
        ("OFHC RRR500", "conductivity", [3182, 6575, 579, 413.8]),
        ("copper", "specific_heat", [0.09944, 7.506, 195.9, 359]),
        ("6061", "conductivity", [5.347, 28.43, 83.53, 136]),
        ("6061", "specific_heat", [0.292, 8.854, 348.1, 835.2]),
        ("SS304", "conductivity", [0.2724, 2.169, 7.921, 12.63]),
        ("SS316", "conductivity", [0.2724, 2.169, 7.921, 12.63]),
        ("SS304", "specific_heat", [2.066, 13.45, 204.5]),
        ("Ti64", "conductivity", [None, None, 3.471, 5.75]),
        ("G-10", "conductivity", [None, 0.1564, 0.28, 0.4447]),
        ("G-10 warp", "conductivity", [None, 0.1982, 0.3858, 0.6741]),
        ("G-10", "specific_heat", [2.016, 47.17, 239.4, 664.4]),
    ],
)
def test_nists_cryogenic_fits_hold_or_warn(name, key, values):
    solid = material(name)
    for T, value in zip([4, 20, 77, 200], values, strict=False):
        assert bool(solid.range_warning(key, T)) == (value is None)
        assert value is None or getattr(solid, key)(T) == pytest.approx(value, rel=0.004)


@pytest.mark.parametrize(
    "name, k", [("Ni", 90.7), ("iron", 80.2), ("mild steel", 51.9), ("CuSn11", 54), ("Si", 148), ("Al2O3", 36)]
)
def test_a_name_gives_incroperas_conductivity_for_what_it_names(name, k):
    assert material(name).conductivity(300) == pytest.approx(k)


def test_a_crystals_conductivity_follows_a_power_law_between_its_rows():
    assert material("silicon").conductivity((200 * 300) ** 0.5) == pytest.approx((264 * 148) ** 0.5, rel=0.003)


@pytest.mark.parametrize(
    "name, c1, c2",
    [("Ni200", 6.304, -0.264), ("SS304", 6.271, -0.229), ("Zr-Nb", 5.884, -0.267), ("Zircaloy-4", 5.677, -0.278)],
)
def test_bahramis_vickers_coefficients(name, c1, c2):
    assert (material(name).hardness.c1, material(name).hardness.c2) == pytest.approx((c1 * 1e9, c2))


def test_the_metals_of_the_1983_column():
    assert material("nickel 200").conductivity(273.15 + 150) == pytest.approx(73.1 - 0.0553 * 150)
    assert material("armco").conductivity([200, 300, 400, 600]) == pytest.approx([80.6, 72.7, 65.7, 53.1])


def test_any_value_may_be_replaced_and_is_then_credited_to_the_user():
    metal = material("Aluminum 6061", conductivity=150)
    assert (metal.conductivity(300), metal.density(300)) == (150, 2700)
    assert "conductivity: given by the user" in metal.source


@pytest.mark.parametrize(
    "name, overrides, message",
    [("coper", {}, "Did you mean 'copper'"), ("Cu", {"densty": 1}, "'density'"), ("Cu", {"density": 0}, "above zero")],
)
def test_bad_materials_are_refused(name, overrides, message):
    with pytest.raises(InputError, match=message):
        material(name, **overrides)


@pytest.mark.parametrize("value", [Table([300, 400, 700], [10, 30, 20]), Polynomial([15, 0.02, -1e-5], 273.15)])
def test_a_propertys_derivative_and_integral(value):
    T = np.array([250.0, 350, 500, 800])
    assert value.derivative(T) == pytest.approx((value(T + 1) - value(T - 1)) / 2)
    areas = [integrate.quad(value, 200, end, points=[300, 400, 700])[0] for end in T]
    assert value.integral(T) - value.integral(200) == pytest.approx(areas)


def test_leungs_estimates_of_slope_and_curvature():
    assert estimate_slope(2e-6) == pytest.approx(0.124 * 2**0.743)
    # A narrow band of wavelength λ has 2/λ zeros and extrema a metre, m₂ = σ²k² and m₄ = σ²k⁴.
    k = 2 * np.pi / 50e-6
    assert moments_from_counts(1e-6, 4e4, 4e4) == pytest.approx((np.sqrt(2 / np.pi) * 1e-6 * k, 1e-12 * k**4))


def test_the_laws_load_neither_dolfinx_nor_gmsh():
    script = "import sys, tcc_fem.laws; print([m for m in ('dolfinx', 'gmsh', 'mpi4py', 'scipy') if m in sys.modules])"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
