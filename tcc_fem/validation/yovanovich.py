"""The joints in air and in grease of Yovanovich 1981."""

import math

import numpy as np

from tcc_fem.laws import GasGap, Grease, Joint, Material, Surface
from tcc_fem.laws.models.gaussian import YOVANOVICH
from tcc_fem.report import Series, line_plot
from tcc_fem.validation.comparison import Check, Comparison, dots


def steel_in_air() -> Comparison:
    """Table 4: Henry's stainless steel 416 at 377 K."""
    faces = [Surface(3.81e-6, 0.092), Surface(1.57e-6, 0.092)]
    k = 25.26
    hardness = 2.59e9
    sigma = math.hypot(3.81e-6, 1.57e-6)
    gap = GasGap(conductivity=1.18e-3 * k, jump_distance=0.081 * sigma)
    joint = Joint(contact="yovanovich", surfaces=faces, materials=Material(conductivity=k, hardness=hardness), gap=gap)

    def reduced(loads: np.ndarray) -> list[np.ndarray]:
        state = joint.evaluate(1e-4 * loads * hardness, 377.0, 377.0)
        return [1e4 * sigma / k * part for part in (state.contact, state.gap, state.total)]

    loads = np.array([8.92, 21.6, 40.5, 108, 216])
    curve = np.geomspace(7, 260, 60)
    published = {
        "contact": [2.07, 4.79, 8.70, 22.1, 42.7],
        "gap": [3.71, 4.05, 4.35, 4.98, 5.63],
        "joint, measured": [7.72, 9.25, 17.66, 25.43, 43.46],
    }
    checks = []
    series = []
    for colour, (part, theirs) in enumerate(published.items()):
        checks += [
            Check(f"10⁴σh/k at 10⁴P/H = {load:g}: {part}", value, ours, None if "measured" in part else 0.01)
            for load, value, ours in zip(loads, theirs, reduced(loads)[colour], strict=True)
        ]
        series += [Series(curve, reduced(curve)[colour], colour=colour), dots(loads, theirs, part, colour)]
    caption = "Lines are ours. Dots are the paper's theory for the contact and the gap, and Henry's measured joint."
    figure = line_plot(series, "10⁴ P/H", "10⁴ σh/k", caption=caption, log_x=True, log_y=True)
    remark = "The paper doubts the third measurement, and cannot explain the first."
    return Comparison("Stainless steel in air", f"{YOVANOVICH}, Tables 2 and 4", checks, [figure], remark)


def molybdenum_on_copper() -> Comparison:
    """Table 3: Seely and Chu's joint at 69 kPa, in air and in grease."""
    faces = [Surface(0.625e-6, 0.1 / math.sqrt(2))] * 2
    solids = [Material(conductivity=140, hardness=18e8), Material(conductivity=380, hardness=5e8)]
    gaps = GasGap(conductivity=0.0337, jump_distance=0.277 * 0.884e-6), Grease(0.20)
    joints = [Joint(contact="yovanovich", surfaces=faces, materials=solids, gap=gap) for gap in gaps]
    air, grease = (joint.evaluate(6.9e4, 288.0, 288.0) for joint in joints)
    checks = [
        Check("Contact, W/(m² K)", 6230, float(air.contact), 0.01),
        Check("Gap of air, W/(m² K)", 9750, float(air.gap), 0.01),
        Check("Gap of grease, W/(m² K)", 62360, float(grease.gap), 0.01),
        Check("Joint in air, measured, W/(m² K)", 17220, float(air.total)),
        Check("Joint in grease, measured, W/(m² K)", 71760, float(grease.total)),
    ]
    pressures = np.geomspace(1e4, 1e6, 40)
    series = []
    for colour, (name, joint, measured) in enumerate(zip(("air", "grease"), joints, (17220, 71760), strict=True)):
        ours = Series(pressures / 1e3, joint.evaluate(pressures, 288.0, 288.0).total, name, colour=colour)
        series += [ours, dots([69], [measured], colour=colour)]
    caption = "Lines are ours, and dots are Seely and Chu's measurements."
    figure = line_plot(series, "Pressure [kPa]", "h [W/(m² K)]", caption=caption, log_x=True, log_y=True)
    remark = "The air's conductivity is as printed, which is high for its temperature."
    return Comparison("Molybdenum on copper", f"{YOVANOVICH}, Table 3", checks, [figure], remark)
