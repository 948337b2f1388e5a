"""No NaN and no NumPy warning leaves a law, and a failure is laid at the right door."""

import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from joints import FACES, MODELS, SOLIDS, sliding_joint, static_joint

from tcc_fem.errors import ConvergenceError, InputError, InternalError
from tcc_fem.laws import LAYER_METHODS, NICKEL_200_LAYER, Contact, Joint, Material, Surface, VickersHardness
from tcc_fem.laws.integrals import Curve
from tcc_fem.laws.models import gaussian

pytestmark = pytest.mark.filterwarnings("error")

PRESSURES = np.concatenate([[-1e15, 0, 5e-324, 1e-200, 1e-40], np.geomspace(1e-12, 1e15, 28)])[:, None]
TEMPERATURES = np.array([-1e4, 0, 1e-3, 4, 300, 5e3, 1e9])


def spread(low, high):
    inside = st.floats(math.log(low), math.log(high)).map(lambda x: min(max(math.exp(x), low), high))
    return st.one_of(st.sampled_from([low, high]), inside)


def face(roughness, slope, bandwidth):
    return Surface(roughness, slope, bandwidth * (math.pi / 2 * slope**2 / roughness) ** 2)


hardnesses = st.one_of(
    spread(1e5, 2e11),
    st.builds(VickersHardness, spread(1e5, 2e11), st.floats(-1, 0.5)),
    st.builds(replace, st.just(NICKEL_200_LAYER), method=st.sampled_from(LAYER_METHODS), peak_height=st.floats(2, 8)),
)
faces = st.builds(face, spread(1e-10, 5e-3), spread(1e-4, 3), spread(1, 1e5))
solids = st.builds(
    Material,
    conductivity=spread(1e-4, 1e8),
    density=spread(1, 3e4),
    specific_heat=spread(1e-3, 2e4),
    youngs_modulus=spread(1e4, 2e12),
    poisson_ratio=st.floats(-0.999, 0.5),
    hardness=hardnesses,
)
gases = st.fixed_dictionaries(
    {
        "gas": st.sampled_from(["air", "helium", "CO2"]),
        "pressure": st.one_of(st.sampled_from([0, 1e-300]), spread(1e-9, 1e9)),
        "accommodation": spread(1e-3, 1),
        "model": st.sampled_from(["simple", "gaussian"]),
    }
)
slidings = st.fixed_dictionaries(
    {
        "model": st.sampled_from(["liu-barber", "liu-barber-linear", "none"]),
        "speed": st.one_of(st.just(0.0), spread(1e-300, 1e5)),
        "friction": st.floats(0, 10),
    }
)


@pytest.mark.parametrize("model", MODELS)
@settings(max_examples=12, derandomize=True, deadline=None, database=None)
@given(st.data())
def test_every_part_of_every_law_is_finite_at_the_extremes(model, data):
    contact = Contact(model, truncation=data.draw(st.floats(2, 12)))
    parts = {
        "surfaces": data.draw(st.tuples(faces, faces)),
        "materials": data.draw(st.tuples(solids, solids)),
        "gap": data.draw(gases | st.fixed_dictionaries({"conductivity": spread(1e-3, 1e3)})),
        "radiation": data.draw(st.tuples(st.floats(0, 1), st.floats(0, 1))),
        "sliding": data.draw(slidings),
    }
    try:
        joint = Joint(contact=contact, **parts)
        layer = joint.compliance()
    except InputError as error:
        # The models' own limits, which the message names.
        assert any(words in str(error) for words in ("bandwidth", "Boltzmann model", "under any load"))
        reject()
    stretch = data.draw(st.none() | st.tuples(spread(1e-6, 1e6), spread(1e-6, 1e6)))
    loads = PRESSURES, TEMPERATURES, TEMPERATURES[::-1]
    state = joint.evaluate(*loads, clearance=data.draw(st.just(0.0) | spread(1e-12, 1e3)), stretch=stretch)
    results = vars(state) | vars(joint.micro_geometry(PRESSURES))
    if joint.sliding.has_law:
        results["exceedance"] = joint.flash_exceedance(data.draw(st.just(0.0) | spread(1e-9, 1e6)), *loads)
        assert (results["exceedance"] <= 1 + 1e-9).all()
    results["approach"] = layer.approach(PRESSURES)
    results["pressure"] = layer.pressure(results["approach"])
    results["stiffness"] = layer.stiffness(results["approach"])
    for name, values in results.items():
        assert values is None or (np.isfinite(values) & (values >= 0)).all(), name
    assert (state.partition <= 1 + 1e-12).all()
    assert all(mask.shape == state.total.shape for mask in joint.range_violations(*loads).values())


@pytest.mark.parametrize("x", [[0, 1, 1, 2], [0, 2, 1, 3], [0, 1, 1 + 1e-12, 2], [0, 1, math.nan, 3], [0, 1]])
def test_a_curve_refuses_abscissae_that_do_not_clearly_rise(x):
    with pytest.raises(InternalError, match=r"fault in tcc_fem .* report"):
        Curve(np.array(x, dtype=float), np.arange(len(x), dtype=float))


@pytest.mark.parametrize(
    "use",
    [
        lambda: static_joint("cmy").evaluate(1e6, 300, 300),
        lambda: static_joint("mikic", gap="air").evaluate(1e6, 300, 300),
        lambda: static_joint("mikic").micro_geometry(1e6),
        lambda: static_joint("mikic").compliance(),
    ],
)
def test_a_broken_table_is_our_fault(monkeypatch, use):
    monkeypatch.setattr(gaussian, "separation_at", lambda order, value: np.full(np.shape(value), np.nan))
    with pytest.raises(InternalError, match="not in your input"):
        use()


def test_the_command_owns_up(command, monkeypatch, tmp_path):
    monkeypatch.setattr(gaussian, "separation_at", lambda order, value: np.full(np.shape(value), np.nan))
    (tmp_path / "joint.toml").write_text(
        '[bodies]\na = { material = "Cu" }\nb = { material = "Cu" }\n[interfaces.j]\nbetween = ["a", "b"]\n'
        "pressure = 1e6\nsurfaces = [{ roughness = 1e-6, slope = 0.1 }, { roughness = 1e-6, slope = 0.1 }]\n"
    )
    outcome = command("conductance", "joint.toml")
    assert outcome.status == 70
    assert "fault in tcc_fem" in outcome.err
    assert "unit" not in outcome.err


def test_a_command_does_not_pass_on_numpys_words(capsys):
    from tcc_fem.cli import console

    with console.session(json=False, root=True):
        warnings.simplefilter("always")
        np.exp(np.array([1e3]))
        np.log(np.array([-1.0]))
    (line,) = capsys.readouterr().err.splitlines()
    assert "fault in tcc_fem" in line
    assert "encountered" not in line


@pytest.mark.parametrize(
    "key, use",
    [
        ("roughness", lambda: static_joint(surfaces=[Surface(1e-160, 0.1)] * 2, gap="air").micro_geometry(1e6)),
        ("slope", lambda: static_joint(surfaces=[Surface(1e-6, 1e200)] * 2).evaluate(1e6, 300, 300)),
        ("conductivity", lambda: static_joint(materials=replace(SOLIDS[0], conductivity=1e300)).evaluate(1e6, 1, 1)),
        (
            "curvature_variance",
            lambda: static_joint("gw-elastic", surfaces=[Surface(1e-6, 1e-8, 1e300)] * 2).evaluate(1e6, 1, 1),
        ),
        ("pressure", lambda: sliding_joint().evaluate(1e308, 300, 300, speed=100)),
        ("pressure", lambda: static_joint().micro_geometry(math.nan)),
        ("pressure", lambda: static_joint().compliance().approach(math.nan)),
        ("approach", lambda: static_joint().compliance().pressure(math.nan)),
        ("clearance", lambda: static_joint(gap="air").evaluate(1e6, 300, 300, clearance=math.nan)),
        ("rise", lambda: sliding_joint().flash_exceedance(math.nan, 1e6, 300, 300)),
        (
            "normal",
            lambda: static_joint(materials=replace(SOLIDS[0], conductivity=[1, 2])).evaluate(1, 1, 1, normal=[0, 0]),
        ),
    ],
)
def test_absurd_input_is_named(key, use):
    with pytest.raises(InputError, match=key):
        use()


@pytest.mark.parametrize("temperature", [math.nan, math.inf, 1e200])
@pytest.mark.parametrize(
    "parts",
    [
        {"gap": {"gas": "air", "model": "gaussian"}},
        {"materials": "SS304"},
        {"conductance": lambda P, T1, T2: 1e3 + 0 * T1},
    ],
)
def test_a_wild_temperature_is_bad_input_to_a_caller_and_divergence_to_a_solver(parts, temperature):
    with pytest.raises(InputError, match="temperature") as caught:
        Joint(surfaces=FACES, radiation=0.5, **parts).evaluate(1e6, temperature, 300)
    assert isinstance(caught.value, ConvergenceError)


def test_a_users_own_function_is_not_our_fault():
    with pytest.raises(InputError, match="conductance function"):
        Joint(lambda P, T1, T2: np.sqrt(-P)).evaluate(1e6, 300, 300)
