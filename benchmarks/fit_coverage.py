"""How often the 95 % interval of `tcc_fem.fit` holds the truth, with three unknowns, steady and in time.

    python benchmarks/fit_coverage.py [steady] [time] [--trials 1000]

Two slabs with a joint are heated at one end and held at the other. Each trial adds seeded noise to the true readings,
and is a whole fit from a wrong first guess. Every other trial states the noise, and the rest leave it to the fit.
The steady truth is the closed form. In time it is the solver's own, on the same mesh and steps, so that the figure
is that of the statistics alone. The status is 1 if any share lies outside 92 to 98 %.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import tcc_fem

GEOMETRY = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 20, 10};
Rectangle(2) = {20, 0, 0, 20, 10};
Transfinite Curve{1, 3, 5, 7} = 5;
Transfinite Curve{2, 4, 6, 8} = 2;
Transfinite Surface{1, 2};
Recombine Surface{1, 2};
Physical Surface("left") = {1};
Physical Surface("right") = {2};
Physical Curve("cold") = {4};
Physical Curve("hot") = {6};
"""
H, K = "interfaces.joint.conductance", "materials.steel.conductivity"
C, COLD = "materials.steel.specific_heat", "boundaries.cold.temperature"
TRUTH = {H: 2000.0, K: 20.0, C: 500.0, COLD: 300.0}
GUESS = {H: 2500, K: 18, C: 550, COLD: "303 K"}
FLUX = 2e4
NOISE = 0.1
PLACES = {f"tc{number}": x for number, x in enumerate([0.002, 0.007, 0.012, 0.017, 0.023, 0.028, 0.033, 0.038], 1)}
TIMES = np.array([60.0, 120.0, 180.0])


def true_case(folder: Path, in_time: bool) -> tcc_fem.Case:
    (folder / "slabs.geo").write_text(GEOMETRY)
    tables = {
        "mesh": {"file": "slabs.geo", "unit": "mm"},
        "materials": {"steel": {"conductivity": TRUTH[K], "density": 8000, "specific_heat": TRUTH[C]}},
        "bodies": {name: {"material": "steel", "initial_temperature": "300 K"} for name in ("left", "right")},
        "boundaries": {"cold": {"temperature": "300 K"}, "hot": {"heat_flux": FLUX}},
        "interfaces": {"joint": {"between": ["left", "right"], "conductance": TRUTH[H]}},
        "probes": {name: {"body": "left" if x < 0.02 else "right", "at": [x, 0.005]} for name, x in PLACES.items()},
        "time": {"end": TIMES[-1], "step": TIMES[0]} if in_time else None,
    }
    return tcc_fem.Case.from_dict(tables, folder)


def true_readings(case: tcc_fem.Case) -> dict[str, np.ndarray]:
    if case.time is None:
        return {name: np.array([300 + FLUX * (x / TRUTH[K] + (x > 0.02) / TRUTH[H])]) for name, x in PLACES.items()}
    history = tcc_fem.solve(case).history
    return {name: np.interp(TIMES, history["time [s]"], history[f"probes.{name} [K]"]) for name in PLACES}


def coverage(case: tcc_fem.Case, trials: int) -> dict[str, float]:
    """The share of the trials in which each unknown's interval holds its true value."""
    keys = [H, K, C if case.time else COLD]
    exact = true_readings(case)
    held = np.zeros(len(keys))
    for trial in range(trials):
        rng = np.random.default_rng([trial, case.time is not None])
        noisy = {name: values + rng.normal(0, NOISE, len(values)) for name, values in exact.items()}
        readings = tcc_fem.Readings(noisy, TIMES if case.time else None)
        guess = {key: GUESS[key] for key in keys}
        found = tcc_fem.fit(case, readings, keys, noise=NOISE if trial % 2 else None, overrides=guess)
        held += [found.intervals[key][0] <= TRUTH[key] <= found.intervals[key][1] for key in keys]
        if (trial + 1) % 50 == 0:
            print(f"  after {trial + 1} trials: {held.astype(int).tolist()}", file=sys.stderr, flush=True)
    return dict(zip(keys, held / trials, strict=True))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kinds", nargs="*", choices=["steady", "time"])
    parser.add_argument("--trials", type=int, default=1000)
    args = parser.parse_args()
    shares = []
    with tempfile.TemporaryDirectory() as folder:
        for kind in args.kinds or ["steady", "time"]:
            start = time.process_time()
            for key, share in coverage(true_case(Path(folder), kind == "time"), args.trials).items():
                print(f"{kind:7}{key:35}{share:.1%}")
                shares.append(share)
            print(f"{kind:7}{(time.process_time() - start) / args.trials:.2f} CPU-seconds a fit", flush=True)
    return int(not all(0.92 <= share <= 0.98 for share in shares))


if __name__ == "__main__":
    sys.exit(main())
