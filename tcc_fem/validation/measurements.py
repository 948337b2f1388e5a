"""The laws against published measurements that they were not fitted to, and the band of their error."""

import math

import numpy as np

from tcc_fem.data.measurements import measured
from tcc_fem.laws import Contact, VickersHardness
from tcc_fem.laws.checks import Array
from tcc_fem.laws.law_error import (
    DEVIATIONS,
    LawError,
    contact_error,
    crown_resistance,
    gas_gaps,
    vacuum_pairs,
)
from tcc_fem.laws.materials import Material
from tcc_fem.laws.surfaces import Surface
from tcc_fem.report import Series, line_plot
from tcc_fem.validation.comparison import Check, Comparison, dots, on_flat

_TRANSCRIBED = "read in the OpenKapitza project's transcription"
_LIGHT_LOAD = Contact("cmy-truncated", truncation="SS304", spot_hardness=True)


def _scores(subject: str, ratios: Array) -> list[Check]:
    """The RMS and the mean of the errors, from the law's values over the measured ones."""
    return [
        Check(f"{subject}: RMS error, %", None, float(100 * np.sqrt(np.mean((ratios - 1) ** 2)))),
        Check(f"{subject}: mean error, %", None, float(100 * np.mean(ratios - 1))),
    ]


def left_out(contact: Contact) -> tuple[Array, Array]:
    """For each vacuum point, by the 95 % band of all the other pairs: whether it is inside, and the band's ratio."""
    pairs = [pair.against(contact) for pair in vacuum_pairs()]
    rows = []
    for index, (loads, errors) in enumerate(pairs):
        error = LawError.of(pairs[:index] + pairs[index + 1 :])
        low, high = (error.factor(loads, deviate) for deviate in (-DEVIATIONS, DEVIATIONS))
        rows.append([(low <= np.exp(errors)) & (np.exp(errors) <= high), high / low])
    inside, ratios = np.concatenate(rows, axis=1)
    return inside, ratios


def vacuum() -> Comparison:
    """Flat faces in vacuum against `cmy`, and the band of `--uncertainty law`."""
    pairs = vacuum_pairs()
    sources = np.concatenate([[pair.source] * len(pair.pressure) for pair in pairs])
    loads, errors = np.concatenate([pair.against(Contact()) for pair in pairs], axis=1)
    _, with_options = np.concatenate([pair.against(_LIGHT_LOAD) for pair in pairs], axis=1)
    inside, ratios = left_out(Contact())
    checks = [
        Check("Points in the 95 % band, each pair left out in turn, %", 95, float(100 * inside.mean()), 4 / 95),
        Check("The band's upper edge over its lower, median", None, float(np.median(ratios))),
    ]
    series = []
    for source in dict.fromkeys(sources.tolist()):
        own = sources == source
        checks += _scores(f"{source}, {own.sum()} points", np.exp(-errors[own]))
        checks.append(_scores(f"{source}, with both light-load options", np.exp(-with_options[own]))[0])
        checks.append(Check(f"{source}: in the band, %", None, float(100 * inside[own].mean())))
        series.append(dots(1e4 * loads[own], np.exp(errors[own]), source))
    error = contact_error()
    span = np.geomspace(*error.span, 80)
    for deviate, label in ((-DEVIATIONS, ""), (DEVIATIONS, "95 % band")):
        series.append(Series(1e4 * span, error.factor(span, deviate), label, dashed=True, colour=4))
    figure = line_plot(series, "10⁴ P/H", "Measured h over cmy", caption="The band is that of all pairs.", log_x=True)
    source = (
        "Hegazy 1985 and other laboratories, as tabulated in Bahrami's 2004 thesis, and Song and Yovanovich 1989, "
        f"{_TRANSCRIBED}; Yovanovich, Hegazy and Antonetti 1983"
    )
    remark = "The 95 is the band's own claim, and no paper's value."
    return Comparison("Flat faces in vacuum", source, checks, [figure], remark)


def gas() -> Comparison:
    """Song and Yovanovich's gaps, with the built-in accommodation coefficients."""
    checks = []
    series = []
    for model in ("simple", "gaussian"):
        points, predicted = gas_gaps(model)
        ratios = predicted / (points["conductance"] - points["vacuum_conductance"])
        checks += _scores(f"'{model}', {len(ratios)} points", ratios)
        if model == "simple":
            for name in ("He", "N2", "Ar"):
                own = points["gas"] == name
                checks += _scores(f"'{model}' in {name}", ratios[own])
                series.append(dots(points["gas_pressure"][own] / 1e3, 100 * (ratios[own] - 1), name))
    caption = "The 'simple' gap model over the measured h, less that in vacuum."
    figure = line_plot(series, "Gas pressure [kPa]", "Error [%]", caption=caption, log_x=True)
    source = "Song and Yovanovich 1989, Figs. 3 to 6, as digitised by the OpenKapitza project"
    return Comparison("Gas gaps", source, checks, [figure], "One point whose gas seems mislabelled is left out.")


def crowned() -> Comparison:
    """Crowned faces, taken as flat and with Bahrami's resistance of the crown in series."""
    points = measured("crowned-faces")
    area = math.pi * points["radius"] ** 2
    flat = np.empty(len(area))
    for table in dict.fromkeys(points["table"].tolist()):
        own = points["table"] == table
        first = {key: values[own][0] for key, values in points.items()}
        solid = Material(conductivity=1, hardness=VickersHardness(first["c1"], first["c2"]))
        joint = on_flat(Contact(), Surface(first["roughness"], first["slope"]), solid)
        reduced = joint.evaluate(points["force"][own] / area[own], 300.0, 300.0).contact
        flat[own] = 1 / (points["conductivity"][own] * reduced * area[own])
    resistance = points["resistance"]
    whole = flat + crown_resistance(points)
    checks = [
        Check(
            f"Taken as flat, {len(flat)} points: h over the measured, median", None, float(np.median(resistance / flat))
        ),
        *_scores("With the crown's resistance", resistance / whole),
    ]
    series = [dots(resistance, flat, "taken as flat"), dots(resistance, whole, "with the crown")]
    series.append(Series(np.sort(resistance), np.sort(resistance), "equal", dashed=True))
    caption = "'cmy' at the mean pressure, alone and with Bahrami's resistance of the crown."
    figure = line_plot(series, "Measured [K/W]", "Computed [K/W]", caption=caption, log_x=True, log_y=True)
    source = f"Many laboratories, as tabulated in Bahrami's 2004 thesis, Tables A.2 to A.38, {_TRANSCRIBED}"
    remark = "Bahrami's correlation is a fit, and these points are no independent test of it, nor of the field solver."
    return Comparison("Crowned faces in vacuum", source, checks, [figure], remark)


def greases() -> Comparison:
    """What is lost if a grease is taken as its thickness over its conductivity."""
    fits = measured("greases-2017")
    bond_lines = np.linspace(29, 266, 30)  # µm, over which they were measured
    checks = []
    series = []
    shares = []
    keys = ("grease", "slope_mm2K_W_per_um", "intercept_mm2K_W", "conductivity")
    for name, slope, intercept, conductivity in zip(*(fits[key] for key in keys), strict=True):
        # The published conductivity has two digits, so it may be rounded by 0.05.
        checks.append(
            Check(f"Grease {name}: 1/slope, W/(m K)", float(conductivity), 1 / slope, 0.05 / float(conductivity))
        )
        shares.append(100 * intercept / (slope * bond_lines + intercept))
        series.append(Series(bond_lines, shares[-1], f"grease {name}"))
    checks.append(
        Check("The faces' share of the resistance at 29 µm, mean, %", None, float(np.mean(shares, axis=0)[0]))
    )
    caption = "What thickness over conductivity leaves out."
    figure = line_plot(series, "Bond line [µm]", "The faces' share of the resistance [%]", caption=caption)
    source = f"DeVoto and others, NREL/CP-5400-68014, Tables 1 to 3, {_TRANSCRIBED}"
    return Comparison(
        "Five greases", source, checks, [figure], "These are the authors' straight lines, not their points."
    )
