"""A joint's h(P, T), tabulated as input for other solvers."""

from collections.abc import Sequence

import numpy as np

from tcc_fem.calculators.joint_study import JointStudy
from tcc_fem.io.exports import FORMATS, UNIT_SYSTEMS, Grid, export, tabulate


def exported_texts(
    study: JointStudy, forms: Sequence[str], units: str, pressures: Sequence[float], temperatures: Sequence[float]
) -> dict[str, str]:
    """The text for each solver, by the ending of its file's name. The ranges are (lowest, highest)."""
    notes = [f"{entry['part']}: {entry['model']} ({entry['source']})." for entry in study.joint.describe()]
    if study.joint.sliding:
        notes.append(f"h is for sliding at {study.speed:g} m/s. The frictional heat is not in this file.")
    if getattr(study.joint.conductance, "clearances", None):
        notes.append(f"h is that at a clearance of {study.clearance:g} m.")
        study.warn(f"the exported h is for a clearance of {study.clearance:g} m only")
    if study.joint.layers:
        notes.append("h includes the layers, so do not mesh them. Their softness is not in this file.")
    if any(face.coating for face in study.joint.surfaces or ()):
        notes.append("h includes the coatings, and is for bodies that are meshed to their coated faces.")
    if study.joint.unloads:
        peak = study.joint.peak()
        branch = "first loading" if peak is None else f"faces that have borne {float(peak):g} Pa"
        notes.append(f"h is for {branch}. This table has no memory of load.")
        study.warn(f"an exported table has no memory of load, so it holds h for {branch} (see contact.peak_pressure)")
    texts = {}
    for form in forms:
        chosen = FORMATS[form]
        grid = tabulate(
            lambda P, T: study.state(P, T).total, pressures, temperatures, max_pressures=chosen.max_pressures
        )
        own = [*notes, f"Linear interpolation is within {100 * grid.error:.2g} percent over the pressures above zero."]
        if grid.error > 0.01:
            study.warn(f"the {form} table interpolates only to {grid.error:.1%}; narrow --pressure-range")
        if chosen.thermal_only:
            own.append("A step with no displacements sees zero pressure: for that, use the file that ends in -thermal.")
        texts[f"-{'table' if form == 'csv' else form}{chosen.ending}"] = export(
            form, grid, study.name, UNIT_SYSTEMS[units], notes=own
        )
        if chosen.thermal_only and len(study.pressures) == 1:
            own = [*notes, f"h is that at {study.pressures[0]:g} Pa, whatever the pressure in the solver's model."]
            text = export(
                form, _at_its_pressure(study, temperatures), study.name, UNIT_SYSTEMS[units], notes=own, fixed=True
            )
            texts[f"-{form}-thermal{chosen.ending}"] = text
        elif chosen.thermal_only:
            study.warn(f"a thermal-only {form} step needs h at one pressure; give one --pressure to get that file too")
    P = np.geomspace(pressures[0], pressures[1], 50)
    T = np.linspace(temperatures[0], temperatures[1], 20)
    for message, where in study.violations(P, T[:, None]).items():
        study.warn(f"in {where.mean():.0%} of the exported table, {message}")
    return texts


def _at_its_pressure(study: JointStudy, temperatures: Sequence[float]) -> Grid:
    return tabulate(lambda P, T: study.state(study.pressures, T).total, (1e6, 1e9), temperatures)
