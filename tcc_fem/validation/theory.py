"""The papers' fits and worked values, against the exact laws."""

import math

import numpy as np

from tcc_fem.laws import Contact, Material, Surface
from tcc_fem.laws.checks import Array
from tcc_fem.laws.integrals import log_tail
from tcc_fem.laws.models.boltzmann import LEUNG
from tcc_fem.laws.models.gaussian import YOVANOVICH
from tcc_fem.report import Series, line_plot
from tcc_fem.validation.comparison import Check, Comparison, dots, on_flat, reduced_conductance

_SRIDHAR = "Sridhar and Yovanovich"
# Sampling interval in µm, m, σ/m in µm and m₄ in µm⁻² from Table 2; 10⁴P/Hₑ and 10⁴P/H_p at 1 MPa from Table 3.
_TOOL_STEEL: dict[str, list[tuple[float, float, float, float, float, float | None]]] = {
    "untreated": [
        (3.36, 0.089, 11.0, 0.00320, 0.964, 2.594),
        (4.20, 0.077, 12.7, 0.00159, 1.114, 2.697),
        (5.04, 0.067, 14.6, 0.00084, 1.281, 2.794),
        (5.88, 0.060, 16.4, 0.00049, 1.430, 2.881),
    ],
    "heat-treated": [
        (3.36, 0.045, 13.1, 0.00076, 1.907, None),
        (4.20, 0.041, 14.5, 0.00040, 2.093, None),
        (5.04, 0.037, 16.1, 0.00022, 2.319, None),
        (5.88, 0.034, 17.3, 0.00014, 2.523, None),
    ],
}


def _universal(model: str, loads: Array, bandwidth: float = 10) -> Array:
    """σh/(mk) against P/H, for a pair whose elastic and plastic hardnesses are both 1 GPa."""
    face = Surface(1e-6, 0.1, bandwidth * (math.pi / 2 * 0.1**2 / 1e-6) ** 2)
    solid = Material(conductivity=1, youngs_modulus=2e10 * math.sqrt(2), poisson_ratio=0, hardness=1e9)
    return reduced_conductance(on_flat(Contact(model), face, solid), 1e9 * loads)


def cmy_fit() -> Comparison:
    """Eq. 16 against Eq. 15."""
    separations = np.linspace(2, 4.75, 56)
    loads = np.exp(log_tail(0, separations))
    errors = 100 * (_universal("yovanovich", loads) / _universal("cmy", loads) - 1)
    checks = [Check("Largest difference for 2 ≤ Y/σ ≤ 4.75, %", 1.5, np.abs(errors).max(), 0.05 / 1.5)]
    figure = line_plot([Series(separations, errors)], "Y/σ", "Difference [%]", caption="'yovanovich' over 'cmy'.")
    return Comparison("The power law for plastic contact", f"{YOVANOVICH}, Eqs. 15 and 16", checks, [figure])


def tool_steel() -> Comparison:
    """Table 3: the relative pressures that decide between elastic and plastic contact."""
    steel = Material(conductivity=1, youngs_modulus=200e9, poisson_ratio=0.3, hardness={"brinell": 1982e6})
    checks = []
    curves = dict[str, list[tuple[float, float, float]]]()
    for name, rows in _TOOL_STEEL.items():
        for interval, slope, ratio, m4, elastic, plastic in rows:
            face = Surface(1e-6 * ratio * slope, slope, 1e12 * m4)
            pair = on_flat(Contact("gw-auto", modulus_factor=1.5), face, steel).pair
            for label, theirs, ours in (
                (f"P/Hₑ, {name}", elastic, pair.elastic_pressure(1e6)),
                (f"P/Hₚ, {name}", plastic, pair.plastic_pressure(1e6, summits=True)),
            ):
                if theirs:
                    checks.append(Check(f"10⁴{label}, at {interval:.2f} µm", theirs, 1e4 * float(ours), 1e-3))
                    curves.setdefault(label, []).append((interval, theirs, 1e4 * float(ours)))
    series = []
    for colour, (label, values) in enumerate(curves.items()):
        x, published, computed = np.array(values).T
        series += [Series(x, computed, label, colour=colour), dots(x, published, colour=colour)]
    figure = line_plot(series, "Sampling interval [µm]", "10⁴ P/H at 1 MPa", caption="Lines are ours; dots, Table 3.")
    remark = "The paper states neither E′, which is taken as 109.9 GPa, nor the hardness of the heat-treated steel."
    return Comparison("Tool steel, elastic or plastic", f"{_SRIDHAR}, Tables 2 and 3", checks, [figure], remark)


def gw_fits() -> Comparison:
    """Eqs. 34 and 35 against Eqs. 24 and 31, as in Figures 2 and 3."""
    loads = np.geomspace(1e-5, 1e-2, 13)
    checks = []
    figures = []
    for model, published in (("gw-elastic", 5.0), ("gw-plastic", 2.3)):
        series = []
        errors = {}
        for colour, alpha in enumerate((5, 10, 20, 40, 100)):
            exact = _universal(model, loads, alpha)
            fit = _universal(f"{model}-fit", loads, alpha)
            errors[alpha] = 100 * np.abs(fit / exact - 1).max()
            series += [Series(loads, fit, f"α = {alpha}", colour=colour), dots(loads, exact, colour=colour)]
        narrow = max(error for alpha, error in errors.items() if alpha <= 40)
        checks.append(Check(f"Largest error of {model}-fit for α from 5 to 40, %", published, narrow))
        checks.append(Check(f"Largest error of {model}-fit for α up to 100, %", None, max(errors.values())))
        caption = f"Dots are '{model}', and lines its fit."
        figures.append(line_plot(series, "P/H", "σh/(mk)", caption=caption, log_x=True, log_y=True))
    remark = "The last power of α is read as part of the exponent. The paper does not list the points of its errors."
    return Comparison("The Greenwood-Williamson fits", f"{_SRIDHAR}, Eqs. 34 and 35", checks, figures, remark)


def boltzmann() -> Comparison:
    """Eq. 7.1, the power law through the plastic cone model."""
    loads = np.geomspace(1e-4, 3e-2, 30)
    curves = {model: _universal(model, loads) for model in ("boltzmann-cone", "boltzmann-fit", "cmy")}
    exponent, intercept = np.polyfit(np.log(loads), np.log(curves["boltzmann-cone"]), 1)
    checks = [Check("c of σh/(mk) = c(P/H)ⁿ", 0.170, math.exp(intercept), 0.02), Check("n", 0.693, exponent, 0.01)]
    series = [Series(loads, values, model, dashed="fit" in model) for model, values in curves.items()]
    caption = "The cone model, the dissertation's fit to it, and 'cmy'."
    figure = line_plot(series, "P/H", "σh/(mk)", caption=caption, log_x=True, log_y=True)
    remark = "We fit from P/H = 0.0001 to 0.03. The dissertation's measurements are only in figures, and are left out."
    return Comparison("The Boltzmann cone model", f"{LEUNG}, Eq. 7.1", checks, [figure], remark)
