"""Time and memory for `tcc-fem surface` to press a height map at ten pressures, with its files.

    python benchmarks/surface.py [--size 512] [--peer]

The answers are checked first. A map of 512² points should take under 30 s and 500 MB.
--peer also solves one pressure with ContactMechanics (pip install ContactMechanics), and compares the two.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tcc_fem.cli.console import format_table
from tcc_fem.laws.maps.half_space import HalfSpace

SECONDS = 30
MEGABYTES = 500
SPACING = 1e-6
MODULUS = 200e9 / (2 * (1 - 0.3**2))
HARDNESS = 3e9
STEEL = ["--conductivity", "20", "--youngs-modulus", "200 GPa", "--poisson-ratio", "0.3", "--hardness", "3 GPa"]


def gaussian_map(size):
    """Heights of 0.5 µm RMS, in m, whose waves are flat in power beyond 32 pixels and end at 8."""
    waves = np.hypot(np.fft.fftfreq(size)[:, None], np.fft.rfftfreq(size))
    amplitudes = np.where(waves < 1 / 8, np.maximum(waves, 1 / 32) ** -1.8, 0)
    noise = np.random.default_rng(0).standard_normal((size, size))
    heights = np.fft.irfft2(amplitudes * np.fft.rfft2(noise), noise.shape)
    return 0.5e-6 * (heights - heights.mean()) / heights.std()


def disc_error():
    """The relative error in h of one disc on a square lattice, against the series of tests/surface/test_pressing.py."""
    disc = np.hypot(*(np.indices((512, 512)) - 255.5)) < 64
    ratio = math.sqrt(disc.mean())
    exact = 2 * math.sqrt(disc.sum() / math.pi) / (1 - 1.4009 * ratio + 0.2959 * ratio**3) / disc.size
    return HalfSpace(disc.shape, (1.0, 1.0)).conductance(disc) / exact - 1


def run_command(heights):
    """Its rows, wall and CPU seconds, and peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "map.txt"), 1e6 * heights, "%.5f")
        command = [sys.executable, "-m", "tcc_fem", "surface", "map.txt", "--unit", "um", "--spacing", "1 um", *STEEL]
        start = time.perf_counter()
        done = subprocess.run([*command, "--out", "face", "--json"], cwd=folder, stdout=subprocess.PIPE, check=True)
        wall = time.perf_counter() - start
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return json.loads(done.stdout)["rows"], wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6


def compare_with_peer(heights, pressure=0.03 * HARDNESS):
    """The same periodic map under one pressure, by both solvers."""
    from ContactMechanics import PeriodicFFTElasticHalfSpace
    from ContactMechanics.PlasticSystemSpecialisations import PlasticNonSmoothContactSystem
    from SurfaceTopography import PlasticTopography, Topography

    bodies = HalfSpace(heights.shape, (SPACING, SPACING), periodic=True)
    bodies.response(heights)  # so that loading SciPy is not timed
    start = time.process_time()
    ours = bodies.press(heights, pressure, MODULUS, HARDNESS)
    our_time = time.process_time() - start

    # In pixels and units of E′, for which its tolerances are made.
    face = PlasticTopography(Topography(heights / SPACING, heights.shape, periodic=True), HARDNESS / MODULUS)
    system = PlasticNonSmoothContactSystem(PeriodicFFTElasticHalfSpace(heights.shape, 1.0, heights.shape), face)
    start = time.process_time()
    theirs = MODULUS * system.minimize_proxy(external_force=pressure / MODULUS * heights.size, maxiter=20_000).jac
    their_time = time.process_time() - start

    rows = [
        (name, seconds, (local > 0).mean(), bodies.conductance(local > 0))
        for name, seconds, local in (("tcc_fem", our_time, ours), ("ContactMechanics", their_time, theirs))
    ]
    print(format_table(["solver", "CPU\ns", "real area", "h/k\n1/m"], rows))
    print(f"The pressures differ by {np.linalg.norm(ours - theirs) / np.linalg.norm(ours):.1e} of their norm.")
    assert abs(rows[0][3] / rows[1][3] - 1) < 0.002


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--size", type=int, default=512, help="points along each side")
    parser.add_argument("--peer", action="store_true", help="compare with ContactMechanics")
    args = parser.parse_args()

    error = disc_error()
    print(f"One disc on a lattice is {100 * error:+.2f} % from its series.")
    assert abs(error) < 0.01
    heights = gaussian_map(args.size)
    rows, wall, cpu, memory = run_command(heights)
    ratios = [row["conductance"] / row["cmy"] for row in rows if row["spots"] >= 30]
    print(f"Where there are 30 spots or more, h is {min(ratios):.2f} to {max(ratios):.2f} of cmy's.")
    assert len(rows) == 10
    assert (np.diff([row["conductance"] for row in rows]) > 0).all()
    assert 0.75 < min(ratios) <= max(ratios) < 1.15
    print(f"{args.size}² points, ten pressures: {wall:.1f} s, {cpu:.1f} s of CPU, {memory:.0f} MB.")
    if args.peer:
        compare_with_peer(heights)
    return int(args.size <= 512 and (wall > SECONDS or memory > MEGABYTES))


if __name__ == "__main__":
    sys.exit(main())
