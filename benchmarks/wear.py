"""Many stops of a brake with wear: what jumping over cycles costs, and how far it is from running them all.

./run python benchmarks/wear.py [cost] [agreement] [--tolerance 0.001] [--no-expansion]

`cost` times 10 and 1,000 stops. `agreement` runs 100 stops with and without jumps. All the data are assumed.
"""

import argparse
import time
from pathlib import Path

import numpy as np

from tcc_fem.io.case import Case
from tcc_fem.solver import Analysis

PERIOD = 45.0
K = 1e-14
FRICTION = 0.4


def brake(stops, tolerance, expands=True, **settings):
    """Half a vented disc and one pad, stopped from 90 rad/s in 4 s."""
    speed = {"table": [[0, 90], [4, 0], [9, 0], [25, 90], [PERIOD, 90]], "repeat": True}
    piston = {"table": [[0, 0], [0.2, 2e6], [4, 2e6], [4.2, 0], [PERIOD, 0]], "repeat": True}
    sizes = {"bore": 90, "track": 100, "rim": 150, "disc": 8, "pad": 12, "across": 8, "layers": 4, "growth": 2}
    geometry = Path(__file__).parents[1] / "meshes" / "brake.geo"
    iron = {"conductivity": 50, "density": 7200, "specific_heat": 520, "youngs_modulus": 1.1e11, "expansion": 11e-6}
    lining = {"conductivity": 2, "density": 2500, "specific_heat": 1000, "youngs_modulus": 1e9, "expansion": 1e-5}
    if not expands:
        iron["expansion"] = lining["expansion"] = 0
    cold = {"initial_temperature": "20 degC"}
    cooling = {"coefficient": {"formula": "25 + 35 * speed**0.8"}, "ambient": "20 degC"}
    rub = {
        "between": ["disc", "pad"],
        "pressure": "computed",
        "conductance": {"table": [["0 MPa", 0], ["10 MPa", 1.5e5]]},
    }
    return Case.from_dict(
        {
            "mesh": {"file": str(geometry), "unit": "mm", "axisymmetric": True, "degree": 2, "parameters": sizes},
            "materials": {"iron": iron | {"poisson_ratio": 0.26}, "lining": lining | {"poisson_ratio": 0.25}},
            "bodies": {
                "disc": {"material": "iron", "rotation": {"speed": speed}} | cold,
                "pad": {"material": "lining", "sector": "60 deg"} | cold,
            },
            "boundaries": {
                "vent": {"select": {"body": "disc", "y": "-8 mm"}, "convection": cooling, "displacement": {"y": 0}},
                "piston": {"select": {"body": "pad", "y": "12 mm"}, "normal_pressure": piston},
            },
            "interfaces": {"rub": rub | {"sliding": {"friction": FRICTION, "wear": [K / 5, K]}}},
            "mechanics": {"reference_temperature": "20 degC"},
            "time": {"end": stops * PERIOD, "tolerance": tolerance, **settings},
        }
    )


def run(stops, *options, **settings):
    """The CPU seconds of the solve, the pad's depth at the interface points, and the summary."""
    analysis = Analysis(brake(stops, *options, **settings))
    start = time.process_time()
    summary = analysis.run().summary
    seconds = time.process_time() - start
    rub = summary["interfaces"]["rub"]
    # Archard's law: the volume is K/μ times the work of friction, however the pressure lies.
    np.testing.assert_allclose(rub["worn_volume"][1], K / FRICTION * rub["frictional_energy"], rtol=1e-6)
    assert summary["energy_imbalance"] < 1e-6
    computed = stops - summary.get("cycle_jumps", {}).get("skipped", 0)
    print(
        f"{stops:5} stops, {computed:3} computed: {seconds:6.1f} s, {summary['steps']:6} steps, pad worn by "
        f"{1e6 * rub['max_wear'][1]:.4g} µm, peak {rub['peak_temperature']:.1f} K; {summary.get('cycle_jumps', '')}",
        flush=True,
    )
    return seconds, analysis.balance.contacts["rub"].wear.depths()[1], summary


def cost(*options):
    ten, thousand = (run(stops, *options)[0] for stops in (10, 1000))
    print(f"1,000 stops take {thousand / ten:.1f} times as long as ten (wanted: under 10).")


def agreement(*options):
    _, jumped, _ = run(100, *options)
    _, every, _ = run(100, *options, jump_cycles=False)
    print(f"At 100 stops the depths differ by at most {np.abs(jumped / every - 1).max():.2%} (wanted: under 3 %).")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=["cost", "agreement"])
    parser.add_argument("--tolerance", type=float, default=1e-3, help="time.tolerance")
    parser.add_argument("--no-expansion", action="store_true", help="leave out thermal distortion, which is quicker")
    arguments = parser.parse_args()
    for part in arguments.parts or ["cost", "agreement"]:
        globals()[part](arguments.tolerance, not arguments.no_expansion)
