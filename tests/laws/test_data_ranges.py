"""Every built-in value has a range of temperature, and warns outside it if it is used."""

from dataclasses import replace

import pytest
from cases import at, summary
from grids import stack
from joints import FACES, static_joint
from rig.rigs import make_rig, write_log

from tcc_fem import ContactWarning, data
from tcc_fem.laws import Joint, material, material_names
from tcc_fem.laws.models.cold import COLD_WARNING
from tcc_fem.rig.real import reduce_file

KEYS = (
    "conductivity",
    "density",
    "specific_heat",
    "youngs_modulus",
    "poisson_ratio",
    "expansion",
    "hardness",
    "resistivity",
)
# Incropera, DeWitt, Bergman and Lavine, 6th edition, Table A.1, second-hand: J/(kg K) at these temperatures.
KELVIN = [100, 200, 300, 400, 600, 800, 1000, 1200]
SPECIFIC_HEATS = {
    "aluminium": [482, 798, 903, 949, 1033, 1146],
    "Al 2024-T6": [473, 787, 875, 925, 1042],
    "copper": [252, 356, 385, 397, 417, 433, 451, 480],
    "ARMCO iron": [215, 384, 447, 490, 574, 680],
    "molybdenum": [141, 224, 251, 261, 275, 285, 295, 308],
    "tungsten": [87, 122, 132, 137, 142, 145, 148, 152],
}


def messages(joint, T, pressure=7e6, **options):
    found = joint.range_violations(pressure, T, T, **options)
    return [message for message, where in found.items() if where.any() and " K" in message]


@pytest.mark.parametrize("name", material_names())
def test_every_value_has_a_range_around_room_temperature(name):
    solid = material(name)
    for key in data.materials()[name].keys() & KEYS:
        low, high = solid.valid_range(key)
        assert low < 280 < (299 if "G-10" in name else 310) < high < 4000  # NIST's fits end at 300 K.
        is_cryogenic = key == "density" or "fit" in str(data.materials()[name][key]["value"])
        assert is_cryogenic or solid.range_warning(key, 4.0)


@pytest.mark.parametrize("name", SPECIFIC_HEATS)
def test_a_specific_heat_follows_incroperas_table(name):
    table = SPECIFIC_HEATS[name]
    assert material(name).specific_heat(KELVIN[: len(table)]) == pytest.approx(table, rel=0.02)


def test_a_cold_joint_names_its_conductivity_and_hardness():
    assert sorted(found for found in messages(static_joint(materials=("6061", "brass")), 4.2) if "data" in found) == [
        "the conductivity of side 2 (brass) is used outside its data, 100 to 600 K",
        "the hardness of 'Al 6061-T6' is used outside its data, 200 to 425 K",
    ]


@pytest.mark.parametrize("T", [250, 450])
@pytest.mark.parametrize("model", ["cmy", "mikic"])
def test_a_warm_or_cool_copper_joint_is_sound(model, T):
    assert not messages(static_joint(model, materials="copper", gap="air", sliding={"speed": 1, "friction": 0.2}), T)


def test_only_what_is_used_warns():
    assert [message.split()[1] for message in messages(static_joint("cmy", materials="Cu"), 700)] == ["hardness"]
    assert {message.split()[1] for message in messages(static_joint("mikic", materials="Cu"), 700)} == {
        "youngs_modulus"
    }
    assert not messages(static_joint("cmy", materials="Cu"), 4, pressure=0)
    assert not messages(Joint(5000, materials="6061"), 4)


def test_a_value_of_the_users_has_no_range():
    assert messages(static_joint(materials=material("6061", conductivity=5.3, hardness=1050e6)), 4) == [COLD_WARNING]
    assert messages(static_joint(materials=replace(material("6061"), conductivity=5.3, hardness=2e9)), 4) == [
        COLD_WARNING
    ]
    assert not messages(static_joint(materials="Cu", hardness=1e9), 700)


def test_a_typical_accommodation_warns_only_where_the_jump_matters():
    assert "accommodation" in messages(Joint(surfaces=FACES, gap="helium"), 900)[0]
    assert not messages(Joint(surfaces=FACES, gap="helium"), 900, clearance=1e-3)
    assert not messages(Joint(surfaces=FACES, gap={"gas": "helium", "accommodation": 0.4}), 900)
    assert not messages(Joint(surfaces=FACES, gap="helium"), 300)


def test_the_electrical_analogue_warns_of_its_resistivity_and_not_of_its_potentials():
    with pytest.warns(ContactWarning, match="resistivity of 'copper'"):
        joint = static_joint(materials="Cu").electrical(temperature=77)
    assert not messages(joint, 0.01)


def solved(name, T, **joint):
    """The warnings of a steady solve of two slabs near T."""
    tables = {
        "bodies": {"left": {"material": name}, "right": {"material": name}},
        "boundaries": {"cold": at(0, temperature=f"{T} K"), "hot": at(2, temperature=f"{T + 0.1} K")},
        "interfaces": {"joint": {"between": ["left", "right"], **joint}},
    }
    return summary(stack("triangle", [2, 3]), tables)["warnings"]


def test_a_solve_warns_once_of_each_value_that_it_uses():
    (warning,) = solved("7075", 4.2, conductance=1e4)
    assert "conductivity of '7075' is known only from 220 to 400 K" in warning
    assert not solved("6061", 530, conductance=1e4)  # beyond the specific heat's range, and the hardness's
    rough = {"pressure": 7e6, "surfaces": [{"roughness": 1e-6, "slope": 0.1}] * 2}
    (warning,) = solved("copper", 700, **rough)
    assert "hardness of 'copper'" in warning
    assert not solved("copper", 250, **rough) + solved("copper", 450, **rough)


@pytest.mark.parametrize("coldest, warned", [(20.0, True), (290.0, False)])
def test_reduce_warns_of_a_bar_outside_its_range(tmp_path, coldest, warned):
    rig = make_rig({f"parts.{part}.material": "7075" for part in ("upper", "lower", "meter")})
    readings = {name: coldest + 30 - 2 * index - 3 * (index > 3) for index, name in enumerate(rig.thermocouples)}
    warnings = reduce_file(rig, write_log(tmp_path / "log.csv", readings)).summary["warnings"]
    expected = "In 'meter', the conductivity of 'Al 7075-T6' is used outside its data, 220 to 400 K."
    assert (expected in warnings) == warned
    assert any("its data" in warning for warning in warnings) == warned
