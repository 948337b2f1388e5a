"""Calibrate two joints of an electronics box from simulated readings, and compare them with the truth.

With --simulate, it first makes the readings anew: by a solve with the true conductances, and seeded noise.
"""

import sys
from pathlib import Path

from mpi4py import MPI

import numpy as np

import tcc_fem

CASE = Path(__file__).with_name("box_calibration.toml")
READINGS = Path(__file__).with_name("box_simulated_readings.csv")
TRUTH = {"interfaces.base.conductance": 600.0, "interfaces.wedges.conductance": 1200.0}  # W/(m² K)
POWERS = [(4, 20), (8, 0)]  # W, of the chip and the converter in each test
NOISE = 0.1  # K
IS_ROOT = MPI.COMM_WORLD.rank == 0


def simulate() -> None:
    rng = np.random.default_rng(1)
    rows = []
    for chip, converter in POWERS:
        powers = {"bodies.fpga.power": chip, "bodies.dcdc.power": converter}
        probes = tcc_fem.solve(CASE, TRUTH | powers).summary["probes"]
        celsius = [f"{kelvin - 273.15 + rng.normal(0, NOISE):.2f}" for kelvin in probes.values()]
        rows.append(",".join([str(chip), str(converter), *celsius]))
    headings = ",".join([*(f"{key} (W)" for key in powers), *(f"{probe} (degC)" for probe in probes)])
    if IS_ROOT:
        READINGS.write_text("\n".join([f"# SIMULATED, not measured. The noise is {NOISE} K.", headings, *rows, ""]))
    MPI.COMM_WORLD.Barrier()


if "--simulate" in sys.argv:
    simulate()
found = tcc_fem.fit(CASE, READINGS, list(TRUTH), noise=NOISE, out="box_calibration-results")
if IS_ROOT:
    for key, truth in TRUTH.items():
        low, high = found.intervals[key]
        print(
            f"{key}: {found.values[key]:.0f} W/(m² K), from {low:.0f} to {high:.0f} (95 %). The truth is {truth:.0f}."
        )
    print(f"The residuals are {found.summary['rms_residual']:.2f} K RMS: see box_calibration-results/fit.html.")
    for warning in found.warnings:
        print(f"warning: {warning}")
