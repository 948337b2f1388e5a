"""The figures of docs/rig.md and docs/reduce.md.

Usage: python benchmarks/rig.py [speed] [side] [holes] [coverage] [inverse]; with no word, all of them.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import numpy as np

from tcc_fem.io.rig_file import RigFile, load_rig
from tcc_fem.rig.logs import reduce_log
from tcc_fem.rig.plateaus import Log
from tcc_fem.rig.real import reduce_file
from tcc_fem.rig.stack import column_of
from tcc_fem.rig.virtual import run_rig

DEMO = Path(__file__).parents[1] / "demos" / "rig.toml"
LOADS = {"series": None, "interfaces.specimens.surfaces": load_rig(DEMO).inputs["series"]["1+2"]["surfaces"]}
NO_LOSS = {"surroundings.emissivity": 0, "surroundings.shields": 0}


def points(overrides, pressures=(2105,)):
    schedule = [{"pressure": f"{each} kPa", "mean_temperature": "132 degC"} for each in pressures]
    return run_rig(DEMO, LOADS | {"schedule": schedule} | overrides).summary


def timed(*words):
    """A whole command with its files: its JSON, and its seconds on the clock and on the processor."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "tcc_fem", *map(str, words), "--json", "--out", out]
        summary = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return summary, f"{time.perf_counter() - start:.1f} s ({sum(after[:2]) - sum(before[:2]):.1f} s of CPU)"


def speed(folder):
    summary, seconds = timed("rig", DEMO)
    print(f"25 points: {100 * summary['rms_error']:.2f} % RMS in {seconds}")

    # A day at 1 Hz: 24 loads of an hour each, on a column with 32 thermocouples.
    depths = {part: np.linspace(2, 30, count) for part, count in {"upper": 11, "lower": 11, "meter": 10}.items()}
    sensors = ", ".join(
        f'{part}{n} = {{ part = "{part}", from_top = "{depth:.1f} mm" }}'
        for part, own in depths.items()
        for n, depth in enumerate(own)
    )
    true = points(tomllib.loads(f"thermocouples = {{ {sensors} }}"), np.geomspace(500, 4000, 24).round())["points"]
    times = np.arange(86_400.0)
    levels = np.array([list(point["readings"].values()) for point in true]) - 273.15
    hour = (times // 3600).astype(int)
    before = np.vstack([np.full(32, 22.0), levels])[hour]
    values = levels[hour] + (before - levels[hour]) * np.exp(-(times % 3600) / 300)[:, None]
    values += np.random.default_rng(0).normal(0, 0.02, values.shape)
    header = ",".join(["time [s]", *(f"{name} [degC]" for name in true[0]["readings"]), "contact pressure [Pa]"])
    table = np.column_stack([times, values, np.array([point["pressure"] for point in true])[hour]])
    np.savetxt(folder / "day.csv", table, fmt="%.3f", delimiter=",", header=header, comments="")
    summary, seconds = timed("reduce", DEMO, folder / "day.csv", "--set", f"thermocouples={{ {sensors} }}")
    errors = [
        a["reduced_conductance"] / b["imposed_conductance"] - 1 for a, b in zip(summary["points"], true, strict=True)
    ]
    print(f"A day's log: {len(errors)} plateaus within {100 * np.abs(errors).max():.2f} % in {seconds}")


def side(folder):
    print("Side loss: share of the power, and bias with the flow from the meter, the specimens and the power; %")
    for name, overrides in {
        "none": NO_LOSS,
        "one shield": {},
        "emissivity 0.1": NO_LOSS | {"surroundings.emissivity": 0.1},
        "emissivity 0.6": NO_LOSS | {"surroundings.emissivity": 0.6},
        "8 W/(m² K)": NO_LOSS | {"surroundings.convection": 8},
    }.items():
        found = [
            points(overrides | {"column.heat_flow": flow})["points"][0] for flow in ("meter", "specimens", "power")
        ]
        biases = "".join(f"{100 * point['bias']:+10.4f}" for point in found)
        print(f"  {name:16}{100 * found[0]['side_loss'] / found[0]['power']:6.1f}{biases}")


def holes(folder):
    print("Holes, with no side loss: cells, and bias in % at 622 and 3510 kPa")
    schedule = [{"pressure": f"{each} kPa", "power": 61} for each in (622, 3510)]
    for name, overrides in {
        "0.5 × 2.5 mm, as nickel": {"holes.conductivity": 66},
        "0.5 × 2.5 mm": {},
        "0.5 × 2.5 mm, finer": {"mesh.size": "4 mm"},
        "1.6 mm to the axis": {"holes.diameter": "1.6 mm", "holes.depth": "15.1 mm"},
        "1.6 mm, finer": {"holes.diameter": "1.6 mm", "holes.depth": "15.1 mm", "mesh.size": "4 mm"},
    }.items():
        summary = points(NO_LOSS | {"mesh.geometry": "3d", "schedule": schedule} | overrides)
        print(f"  {name:26}{summary['cells']:7}" + "".join(f"{100 * p['bias']:+9.3f}" for p in summary["points"]))


def coverage(folder, trials=1000):
    """Unlike --trials, each trial here is a field solution of a column that is built wrongly."""
    overrides = LOADS | {"schedule": [{"pressure": "2105 kPa", "power": 61}], "mesh.size": "8 mm"}
    believed = load_rig(DEMO, overrides)
    rng = np.random.default_rng(0)
    column = column_of(believed)
    iron = believed.material_of("meter").conductivity
    stated = column.uncertainty
    hits = 0
    times = np.arange(0, 400.0, 10)
    for _ in range(trials):
        error = 1 + rng.normal(0, stated.meter_conductivity)
        table = [[f"{T} K", error * k] for T, k in zip(iron.temperatures, iron.values, strict=True)]
        built = {"materials.iron.conductivity.table": table, "parts.meter.material": "iron"}
        for name, sensor in believed.thermocouples.items():
            built[f"thermocouples.{name}.from_top"] = sensor.from_top + rng.normal(0, stated.position)
        (point,) = run_rig(RigFile.from_dict(believed.inputs, overrides=built)).summary["points"]
        readings = list(point["readings"].values()) + rng.normal(0, stated.sensor, 12)
        log = Log(times, tuple(point["readings"]), readings + rng.normal(0, 0.02, (len(times), 12)))
        low, high = reduce_log(column, log)[0][0].reduction.interval
        hits += low <= point["imposed_conductance"] <= high
    print(f"Coverage: {100 * hits / trials:.1f} % of {trials} columns")


def inverse(folder):
    print("Loss that the fit is not told of: its share, and the error of lines and of the inverse fit; %")
    for name, overrides in {
        "radiation": {"surroundings.emissivity": 0.6},
        "convection": {"surroundings.convection": 8},
        "convection, in 3D": {"surroundings.convection": 8, "mesh.geometry": "3d"},
    }.items():
        schedule = [{"pressure": "2105 kPa", "power": 70}]
        (true,) = points(NO_LOSS | {"schedule": schedule} | overrides)["points"]
        table = [[seconds, *true["readings"].values()] for seconds in range(0, 400, 10)]
        header = ",".join(["time [s]", *(f"{each} [K]" for each in true["readings"])])
        np.savetxt(folder / "log.csv", table, delimiter=",", header=header, comments="")
        (point,) = reduce_file(DEMO, folder / "log.csv", NO_LOSS, inverse=True).summary["points"]
        errors = (point[f"{key}_conductance"] / true["imposed_conductance"] - 1 for key in ("straight_line", "reduced"))
        print(f"  {name:20}{100 * true['side_loss'] / 70:6.1f}" + "".join(f"{100 * each:+8.2f}" for each in errors))


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, side, holes, coverage, inverse)}
    with tempfile.TemporaryDirectory() as scratch:
        for word in sys.argv[1:] or parts:
            parts[word](Path(scratch))
