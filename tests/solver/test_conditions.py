"""Conditions with loads of position and temperature, against closed forms."""

import numpy as np
import pytest
from cases import mesh_data
from grids import box
from scipy.optimize import brentq

from tcc_fem.laws import Material
from tcc_fem.model import Body, Boundary, Case, Convection, History, MeshSettings, Probe, Selection, TimeSettings
from tcc_fem.model.load import Load
from tcc_fem.solver import Analysis
from tcc_fem.solver.thermal import boundaries, conditions

LENGTH = 0.1
WIDTH = 0.02
K = 10.0


class OfPosition(Load):
    variables = frozenset(["position"])

    def __init__(self, function):
        self.function = function

    def at(self, points=None, time=0.0, temperature=None, side="right"):
        return self.function(*points.T)


class OfTemperature(Load):
    variables = frozenset(["temperature"])

    def __init__(self, *coefficients):
        """A polynomial in T − 300 K."""
        self.polynomial = np.polynomial.Polynomial(coefficients)

    def at(self, points=None, time=0.0, temperature=None, side="right"):
        return self.polynomial(temperature - 300)

    def slope(self, points=None, time=0.0, temperature=None, side="right"):
        return self.polynomial.deriv()(temperature - 300)


def at(x, **loads):
    return Boundary(select=Selection(x=(x, x)), **loads)


HELD = at(0, temperature=History.constant(300))


def bar(ends, degree=1, time=None, **body):
    """A bar along x, built as model objects."""
    return Case(
        mesh=MeshSettings(degree=degree),
        materials={"solid": Material("solid", conductivity=K, density=1000.0, specific_heat=500.0)},
        bodies={"bar": Body(material="solid", **body)},
        boundaries=ends,
        time=time,
        probes={"end": Probe(body="bar", at=(LENGTH, 0.0))},
    )


def solved(case, cells=20):
    grid = box("quadrilateral", [0, 0], [LENGTH, WIDTH], [cells, 2], 1)
    return Analysis(case, mesh=mesh_data(grid, ["bar"])).run()


def test_a_fixed_temperature_follows_position():
    """A field that is linear in x and y solves Laplace's equation, so it is exact once the rim has it."""
    field = OfPosition(lambda x, y, z: 300 + 500 * x + 2000 * y)
    rim = {f"x = {x}": at(x, temperature=field) for x in (0, LENGTH)}
    rim |= {f"y = {y}": Boundary(select=Selection(y=(y, y)), temperature=field) for y in (0, WIDTH)}
    T = solved(bar(rim)).temperature
    assert T.x.array == pytest.approx(field.at(T.function_space.tabulate_dof_coordinates()), abs=1e-6)


def test_a_flux_follows_position():
    """The flow is the integral of q = 1e6 y over the end."""
    case = bar({"left": HELD, "right": at(LENGTH, heat_flux=OfPosition(lambda x, y, z: 1e6 * y))})
    flows = [each["heat_flow"] for each in solved(case).summary["boundaries"].values()]
    assert flows == pytest.approx([-1e6 * WIDTH**2 / 2, 1e6 * WIDTH**2 / 2], rel=1e-8)


def test_convection_follows_temperature_with_an_exact_slope():
    """The end's rise θ solves k (100 − θ)/L = (50 + 40 θ) θ."""
    convection = Convection(coefficient=OfTemperature(50, 40), ambient=History.constant(300))
    ends = {"left": at(0, temperature=History.constant(400)), "right": at(LENGTH, convection=convection)}
    summary = solved(bar(ends)).summary
    rise = brentq(lambda rise: K * (100 - rise) / LENGTH - (50 + 40 * rise) * rise, 0, 100)
    assert summary["probes"]["end"] == pytest.approx(300 + rise, abs=1e-6)
    assert summary["solver"]["newton_iterations"] <= 8


@pytest.mark.parametrize("degree, tolerance", [(1, 2e-3), (2, 1e-6)])
def test_a_source_follows_position(degree, tolerance):
    """With q = a x and an insulated end, that end rises by a L³/(3k)."""
    case = bar({"left": HELD}, degree, heat_source=OfPosition(lambda x, y, z: 1e6 * x))
    summary = solved(case).summary
    assert summary["probes"]["end"] - 300 == pytest.approx(1e6 * LENGTH**3 / (3 * K), rel=tolerance)
    assert summary["bodies"]["bar"]["heat_generated"] == pytest.approx(1e6 * LENGTH**2 / 2 * WIDTH, rel=1e-9)
    assert summary["energy_imbalance"] < 1e-8


@pytest.mark.parametrize("degree, tolerance", [(1, 2e-3), (2, 1e-6)])
def test_a_power_follows_temperature_with_an_exact_slope(degree, tolerance):
    """With q = a − b θ and m² = b/k, the insulated end rises by (a/b)(1 − 1/cosh mL), as a fin's does."""
    a = 1e5
    b = 4e3
    volume = LENGTH * WIDTH
    summary = solved(bar({"left": HELD}, degree, power=OfTemperature(a * volume, -b * volume))).summary
    rise = a / b * (1 - 1 / np.cosh(np.sqrt(b / K) * LENGTH))
    assert summary["probes"]["end"] - 300 == pytest.approx(rise, rel=tolerance)
    assert summary["solver"]["newton_iterations"] <= 2
    assert summary["energy_imbalance"] < 1e-8


def test_a_source_follows_temperature_in_time():
    """An insulated body with q = −b θ cools as exp(−b t/ρc), and what it loses is the source's energy."""
    case = bar({}, time=TimeSettings(end=10.0, step=0.1), initial_temperature=400.0, heat_source=OfTemperature(0, -5e4))
    summary = solved(case, cells=4).summary
    assert summary["probes"]["end"] - 300 == pytest.approx(100 * np.exp(-1), rel=1e-3)
    assert summary["energy_imbalance"] < 1e-8


@pytest.mark.parametrize("degree", [1, 2])
def test_a_source_follows_temperature_in_moving_material(degree):
    """With q = −b θ, the rise falls as exp(m x), where k m² − ρc u m − b = 0. The outflow's own layer is 0.02 %."""
    speed = 1.0
    b = 5e6
    ends = {"left": at(0, temperature=History.constant(400))}
    velocity = (History.constant(speed), History.constant(0))
    summary = solved(bar(ends, degree, velocity=velocity, heat_source=OfTemperature(0, -b)), cells=400).summary
    m = np.roots([K, -5e5 * speed, -b]).min()
    assert summary["probes"]["end"] - 300 == pytest.approx(100 * np.exp(m * LENGTH), rel=3e-3)
    assert summary["solver"]["newton_iterations"] <= 2


def test_a_new_condition_is_one_class(monkeypatch):
    """Nucleate boiling, q = −C (T − T_sat)³, takes all of a given power at a rise of (q/C)^⅓."""

    class Boiling(conditions.Condition):
        key = "boiling"
        part = "convection"

        def heat(self, nodes):
            return -100 * (nodes.temperature - 280) ** 3

        def slope(self, nodes):
            return -300 * (nodes.temperature - 280) ** 2

    def conditions_on(boundary):
        return conditions.conditions_on(boundary) or [Boiling()]

    monkeypatch.setattr(boundaries, "conditions_on", conditions_on)
    summary = solved(bar({"left": at(0, heat_flux=History.constant(1e5)), "right": at(LENGTH)})).summary
    assert summary["probes"]["end"] == pytest.approx(290, abs=1e-6)
    assert summary["boundaries"]["right"]["heat_flow"] == pytest.approx(-1e5 * WIDTH, rel=1e-8)
