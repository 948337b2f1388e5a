"""Time for each law to evaluate a million points, and for `tcc-fem conductance` to run.

    python benchmarks/laws.py [--points 1000000] [--only cmy,grease]

Each law runs in a process of its own, so its time includes building the joint and every table that it needs. The
pressures are in random order, and the two face temperatures differ from point to point. Each should take under 1 s.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from tcc_fem.cli.console import format_table
from tcc_fem.laws import NICKEL_200_LAYER, ConductanceTable, Joint, law_names

LIMIT = 1.0
SIDES = {
    "surfaces": [
        {"roughness": 1.2e-6, "slope": 0.096, "curvature_variance": 4e9},
        {"roughness": 0.9e-6, "slope": 0.072, "curvature_variance": 2e9},
    ],
    "materials": ["SS304", "Nickel 200"],
}
RUBBING = {"speed": 2, "friction": 0.3}
JOINTS = {name: {"contact": {"model": name, "truncation": 4}} for name in law_names()}
JOINTS |= {name: {"contact": {"hardness": replace(NICKEL_200_LAYER, method=name)}} for name in ("dam", "inm", "itm")}
JOINTS |= {
    "table": {"conductance": ConductanceTable(np.geomspace(1e3, 1e8, 20), [300, 450, 600], np.ones((20, 3)))},
    "gas": {"contact": "none", "gap": "air"},
    "gaussian-gas": {"contact": "none", "gap": {"gas": "air", "model": "gaussian"}},
    "grease": {"contact": "none", "gap": {"conductivity": 0.2}},
    "radiation": {"contact": "none", "radiation": 0.5},
    "liu-barber": {"sliding": RUBBING},
    "liu-barber-linear": {"sliding": RUBBING | {"model": "liu-barber-linear"}},
}
CASE = """
bodies = { lower.material = "SS304", upper.material = "Nickel 200" }

[interfaces.joint]
between = ["lower", "upper"]
pressure = "1 MPa"
contact = { model = "cmy" }
surfaces = [{ roughness = "1.2 um", slope = 0.14 }, { roughness = "0.2 um", slope = 0.02 }]
gap = { gas = "air" }
"""


def time_law(name, points):
    """Wall and CPU seconds."""
    random = np.random.default_rng(0)
    pressure = 10 ** random.uniform(3, 8, points)
    temperatures = random.uniform(300, 600, (2, points))
    wall = time.perf_counter()
    cpu = time.process_time()
    Joint(**SIDES, **JOINTS[name]).evaluate(pressure, *temperatures)
    return time.perf_counter() - wall, time.process_time() - cpu


def time_command():
    """Wall and CPU seconds of the whole process."""
    with tempfile.TemporaryDirectory() as folder:
        (case := Path(folder, "joint.toml")).write_text(CASE)
        wall = time.perf_counter()
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run([sys.executable, "-m", "tcc_fem", "conductance", case], check=True, capture_output=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter() - wall, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--points", type=int, default=1_000_000)
    parser.add_argument("--only", default=",".join(JOINTS), help="the laws to time, separated by commas")
    parser.add_argument("--child", choices=JOINTS, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        print(*time_law(args.child, args.points))
        return 0
    rows = []
    for name in args.only.split(","):
        words = [sys.executable, __file__, "--child", name, "--points", str(args.points)]
        rows.append([name, *map(float, subprocess.check_output(words).split())])
    rows.append(["tcc-fem conductance", *time_command()])
    print(format_table(["Law", "Wall\ns", "CPU\ns"], [[name, f"{wall:.2f}", f"{cpu:.2f}"] for name, wall, cpu in rows]))
    slow = [name for name, wall, _ in rows if wall >= LIMIT]
    print(f"\nOver {LIMIT:g} s: {', '.join(slow) or 'none'}.")
    return int(bool(slow))


if __name__ == "__main__":
    sys.exit(main())
