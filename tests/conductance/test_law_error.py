"""`--uncertainty law`, against the measurements that it comes from."""

import math

import numpy as np
import pytest

from tcc_fem import evaluate_conductance
from tcc_fem.data.measurements import measured, rows_of
from tcc_fem.errors import InputError
from tcc_fem.io.case import Case
from tcc_fem.laws import Contact
from tcc_fem.laws.law_error import LawError, contact_error, gap_error, with_law_error
from tcc_fem.validation.measurements import crowned, left_out

FACES = [{"roughness": 1e-6, "slope": 0.1}] * 2
STEEL = {"conductivity": 16, "hardness": 3e9, "youngs_modulus": 2e11, "poisson_ratio": 0.3}


def case_of(solid=STEEL, **joint):
    tables = {"materials": {"solid": solid}, "bodies": {name: {"material": "solid"} for name in "ab"}}
    return Case.from_dict(tables | {"interfaces": {"joint": {"between": ["a", "b"], "pressure": 3e6, **joint}}})


def banded(case, pressure=3e6, **uncertainty):
    summary = evaluate_conductance(case, pressure=pressure, uncertainty={"law": True, **uncertainty}).summary
    rows = summary["interfaces"]["joint"]
    return [np.array([row[key] for row in rows]) for key in ("total_low", "total", "total_high")], summary["warnings"]


@pytest.mark.parametrize(
    "contact", [Contact(), Contact("yovanovich"), Contact("cmy-truncated", truncation="SS304", spot_hardness=True)]
)
def test_the_band_holds_the_points_of_a_pair_that_it_has_not_seen(contact):
    inside, ratios = left_out(contact)
    assert len(inside) == 159
    assert 0.9 <= inside.mean() <= 0.99
    assert np.median(ratios) < 1.9


def test_every_pair_weighs_the_same():
    """By hand: the mean of 0.1 and −0.1 is 0, their sample variance 0.02, and that of one more 1.5 times it."""
    error = LawError.of([(np.full(9, 5e-4), np.full(9, 0.1)), (np.array([5e-4]), np.array([-0.1]))])
    assert error.bias == pytest.approx([0], abs=1e-12)
    assert error.scatter == pytest.approx([math.sqrt(0.03)])


def test_the_band_of_a_case_holds_hegazys_steel():
    points = measured("hegazy-1985")
    pair = rows_of(points, points["pair"] == "PSS0102")
    solid = {"conductivity": 19.2, "hardness": {"vickers_c1": 6.3e9, "vickers_c2": -0.26}}
    case = case_of(solid, surfaces=[{"roughness": 0.48e-6, "slope": 0.072}, {"roughness": 0, "slope": 0}])
    (low, _, high), _ = banded(case, pair["pressure"].tolist())
    assert ((low < pair["conductance"]) & (pair["conductance"] < high)).all()
    assert (high / low)[0] > 2 * (high / low)[-1]


def test_errors_add_in_quadrature_and_each_acts_on_its_own_path():
    (low, total, high), warnings = banded(case_of(surfaces=FACES))
    assert [low / total, high / total] == pytest.approx([contact_error().factor(1e-3, z) for z in (-1.96, 1.96)], 1e-4)
    assert warnings == []
    (_, _, both), _ = banded(case_of(surfaces=FACES), slope=0.1)
    assert np.log(both / total) == pytest.approx(np.hypot(np.log(high / total), 1.96 * math.log(1.01) ** 0.5), 1e-4)
    joint = case_of(surfaces=FACES, gap="helium").joint_of("joint")
    own, real = (each.evaluate(3e6, 300, 300) for each in (joint, with_law_error(joint, gap=1.0)))
    assert real.gap / own.gap == pytest.approx(math.exp(sum(gap_error())))
    assert real.contact == own.contact


@pytest.mark.parametrize(
    ("joint", "pressure", "message"),
    [
        ({"conductance": 5000}, 3e6, "no law with a measured error"),
        ({"surfaces": FACES}, 1e8, "measured only for P/H"),
        ({"surfaces": FACES, "contact": {"unloading": True, "peak_pressure": 1e7}}, 3e6, "that of unloading"),
        ({"surfaces": FACES, "layers": [{"thickness": 1e-4, "conductivity": 80, "hardness": 1e9}]}, 1e6, "of layers"),
    ],
)
def test_what_the_band_leaves_out_is_said(joint, pressure, message):
    _, warnings = banded(case_of(**joint), pressure)
    assert any(message in text for text in warnings)


def test_refusals():
    with pytest.raises(InputError, match="'mikic' is not known"):
        banded(case_of(surfaces=FACES, contact="mikic"))
    with pytest.raises(InputError, match="takes no value"):
        banded(case_of(surfaces=FACES), law="10%")
    with pytest.raises(InputError, match="Did you mean 'law'"):
        banded(case_of(surfaces=FACES), laws="")


def test_crowned_faces_score_as_in_an_independent_script():
    assert [check.computed for check in crowned().checks] == pytest.approx([6.5, 13.4, -1.6], abs=0.05)


def test_an_export_holds_one_branch_and_says_so():
    case = case_of(surfaces=FACES, contact={"unloading": True, "peak_pressure": "30 MPa"})
    result = evaluate_conductance(case, export="csv", pressure_range=[3e6, 3e7])
    rows = np.loadtxt(result.exports["joint-table.csv"].splitlines(), delimiter=",", skiprows=1)
    assert rows[1, 2] / rows[:, 2].max() == pytest.approx(0.2381, rel=2e-3)  # Mikic's share at a tenth of the peak
    assert any("no memory of load" in text for text in result.summary["warnings"])
