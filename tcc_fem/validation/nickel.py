"""The 25 points of Yovanovich, Hegazy and Antonetti 1983, against each model of the hardness."""

from dataclasses import replace

import numpy as np

from tcc_fem import data
from tcc_fem.laws import KGF_PER_MM2, NICKEL_200_LAYER, Contact, Hardness, Material, Surface, material
from tcc_fem.laws.checks import Array
from tcc_fem.report import Series, line_plot
from tcc_fem.validation.comparison import Check, Comparison, dots, on_flat, reduced_conductance

# The RMS differences at the foot of Tables 6 to 9, in percent, and whether a slip in the table enters them.
_PUBLISHED = {
    "dam": {"1+2": (5.97, True), "3+4": (5.51, True), "5+6": (5.44, False), "7+8": (5.36, False)},
    "bhm": {"1+2": (94.12, False), "3+4": (78.21, True), "5+6": (70.04, False), "7+8": (64.65, False)},
}
_REMARK = (
    "Table 6 prints −8.84 % for −6.84 %, and Table 7's model values at 2150 kPa are 3.3 % low, so the RMS errors that "
    "rest on them are not judged. 'itm' is our reconstruction, with its one constant chosen on these same points."
)


def _rms(errors: Array) -> float:
    return float(100 * np.sqrt(np.mean(errors**2)))


def nickel() -> Comparison:
    """Tables 1 and 6 to 9, and Figure 11."""
    points = data.nickel_1983()
    checks = []
    series = []
    errors: dict[str, list[Array]] = {}
    for name in _PUBLISHED["dam"]:
        pair = {key: values[points["specimens"] == name] for key, values in points.items()}
        face = Surface(pair["roughness"][0], pair["slope"][0])
        mean = pair["mean_pressure"][0]
        measured = pair["dimensionless_measured"] / face.slope
        hardnesses: dict[str, Hardness | None] = {
            "dam": replace(NICKEL_200_LAYER, pressure=mean),
            "dam at the local pressure": NICKEL_200_LAYER,
            "inm": replace(NICKEL_200_LAYER, method="inm", pressure=mean),
            "inm at the local pressure": replace(NICKEL_200_LAYER, method="inm"),
            "itm": replace(NICKEL_200_LAYER, method="itm"),
            "bhm": replace(NICKEL_200_LAYER, method="bhm"),
            "Vickers coefficients": material("Nickel 200").hardness,
        }
        for method, hardness in hardnesses.items():
            joint = on_flat(Contact("yovanovich"), face, Material(conductivity=1, hardness=hardness))
            errors.setdefault(method, []).append(reduced_conductance(joint, pair["pressure"]) / measured - 1)
            if method == "dam":
                ours = float(joint.pair.hardness(mean))
                theirs = pair["effective_hardness"][0]
                checks.append(
                    Check(f"Pair {name}: dam hardness, kgf/mm²", theirs / KGF_PER_MM2, ours / KGF_PER_MM2, 2e-3)
                )
                series.append(dots(1e4 * pair["pressure"] / ours, 1e4 * measured, f"pair {name}"))
            if method in _PUBLISHED:
                theirs, has_slip = _PUBLISHED[method][name]
                tolerance = None if has_slip else 0.3 / theirs
                checks.append(
                    Check(f"Pair {name}: RMS error of {method}, %", theirs, _rms(errors[method][-1]), tolerance)
                )
    joined = {method: np.concatenate(parts) for method, parts in errors.items()}
    checks += [Check(f"All: RMS error of {method}, %", None, _rms(values)) for method, values in joined.items()]

    loads = np.geomspace(1.4, 14, 20)
    theory = on_flat(Contact("yovanovich"), face, Material(conductivity=1, hardness=1e9))
    series.append(Series(loads, 1e4 * reduced_conductance(theory, 1e5 * loads), "yovanovich"))
    by_method = [dots(points["pressure"] / 1e3, 100 * joined[key], key) for key in ("dam", "inm", "itm", "bhm")]
    caption = "The paper's Figure 11: the measurements, with H from 'dam'."
    figures = [
        line_plot(series, "10⁴ P/H", "10⁴ σh/(mk)", caption=caption, log_x=True, log_y=True),
        line_plot(
            by_method, "Pressure [kPa]", "Error [%]", caption="Each model of the hardness, over the measurement."
        ),
    ]
    source = "Yovanovich, Hegazy and Antonetti 1983, AIAA-83-0532, Tables 1 and 6 to 9"
    return Comparison("Nickel 200 in vacuum", source, checks, figures, _REMARK)
