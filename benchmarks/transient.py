"""The demos of sliding on 1 and 2 ranks, the brake in two ways, and what more time steps cost.

    python benchmarks/transient.py [demos] [brake] [steps]

Each run is a process of its own that writes its results. Times are for the whole process, with compiled forms in the
cache. The exit status is 1 if a figure misses its limit.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from speed.measure import launcher

from tcc_fem.cli.console import format_table

DEMOS = Path(__file__).parents[1] / "demos"
LIMITS = {"brake": 30, "slider": 30, "pin_on_disc": 30, "brake_3d": 300}  # s
WORK = 0.5 * 1.47e6 * np.radians(64.5) * (0.1135**3 - 0.0765**3) / 3 * 88.464 * 3.96 / 2
RINGS = [(0.08, 0.0), (0.095, 0.0), (0.11, 0.0), (0.095, -0.0055)]  # radius and height
TIMES = [0.5, 1.0, 2.0, 3.0, 3.96]
ANGLES = np.linspace(0, 2 * np.pi, 120, endpoint=False)
COUNTED = ("matrices", "set_ups")
LINEAR = {"between": ["disc", "pad"], "conductance": 1e4, "pressure": 1.47e6, "sliding": {"friction": 0.5}}
GROWTH = 5  # MiB, for ten times the steps


def work(name, overrides, out):
    """In the process that is measured."""
    from mpi4py import MPI

    from petsc4py import PETSc

    import tcc_fem

    PETSc.Log.begin()
    result = tcc_fem.solve(DEMOS / f"{name}.toml", json.loads(overrides), out)
    usage = resource.getrusage(resource.RUSAGE_SELF)
    matrices = PETSc.Log.Event("MatAssemblyEnd").getPerfInfo()["count"]
    counts = {"matrices": matrices, "set_ups": result.summary["solver"]["preconditioner_setups"]}
    if MPI.COMM_WORLD.rank == 0:
        history = {key: values.tolist() for key, values in result.history.items() if key.startswith(("time", "probes"))}
        measures = {"memory": usage.ru_maxrss / 1024, "cpu": usage.ru_utime + usage.ru_stime, "history": history}
        print(json.dumps(result.summary | counts | measures))


def run(name, overrides=None, ranks=1):
    with tempfile.TemporaryDirectory() as scratch:
        words = [
            *launcher(ranks),
            sys.executable,
            __file__,
            "--work",
            name,
            json.dumps(overrides or {}),
            f"{scratch}/out",
        ]
        start = time.perf_counter()
        done = subprocess.run(words, stdout=subprocess.PIPE, check=True)
        return json.loads(done.stdout) | {"seconds": time.perf_counter() - start}


def show(title, header, rows):
    print(f"{title}\n\n{format_table(header, rows)}\n", flush=True)


def temperatures(summary):
    bodies = [value for body in summary["bodies"].values() for key, value in body.items() if "temperature" in key]
    return np.array([*bodies, *summary["probes"].values()])


def demos():
    rows = []
    is_good = True
    for name, limit in LIMITS.items():
        one = run(name)
        two = run(name, ranks=2)
        apart = np.abs(temperatures(one) - temperatures(two)).max()
        rows.append([name, one["dofs"], one.get("steps", 0), one["cpu"], one["seconds"], two["seconds"], limit, apart])
        is_good &= max(one["seconds"], two["seconds"]) < limit and apart < 1e-4 and not one["warnings"]
    header = ["demo", "unknowns", "steps", "CPU, s", "1 rank, s", "2 ranks, s", "limit, s", "apart, K"]
    show("The demos", header, rows)
    return is_good


def ring_rises(name):
    """The summary, and the rise of each of the rings at each of the times."""
    is_solid = name == "brake_3d"
    places = [[[r * np.cos(a), r * np.sin(a), z] for a in ANGLES] if is_solid else [[r, z]] for r, z in RINGS]
    probes = {f"p{i}_{j}": {"body": "disc", "at": at} for i, ring in enumerate(places) for j, at in enumerate(ring)}
    summary = run(name, {"probes": probes})
    history = summary["history"]
    means = np.reshape([history[f"probes.{key} [K]"] for key in probes], (len(RINGS), len(places[0]), -1)).mean(axis=1)
    return summary, np.array([np.interp(TIMES, history["time [s]"], each) for each in means]) - 293.15


def brake():
    rows = []
    is_good = True
    runs = {name: ring_rises(name) for name in ("brake", "brake_3d")}
    for name, (summary, _) in runs.items():
        done = summary["interfaces"]["friction"]["frictional_energy"]
        kept = summary["energy"]["stored"] + summary["energy"]["lost"]
        rows.append([name, done, 100 * (done / WORK - 1), 100 * (kept / done - 1)])
        is_good &= abs(done / WORK - 1) < 0.005 and abs(kept / done - 1) < 0.001
    show(f"The brake's work, {WORK:.0f} J in closed form", ["demo", "work, J", "off, %", "stored + lost off, %"], rows)
    flat, solid = (rises for _, rises in runs.values())
    rows = [
        [1e3 * r, 1e3 * z, *(f"{a:.1f} {100 * (b / a - 1):+.1f}" for a, b in zip(first, second, strict=True))]
        for (r, z), first, second in zip(RINGS, flat, solid, strict=True)
    ]
    title = "The axisymmetric disc's rise in K, and how far the 3D disc's ring average is from it in %"
    title += ".\nThe limit, 3 %, is for the rubbing face, z = 0."
    show(title, ["r, mm", "z, mm", *(f"{each:g} s" for each in TIMES)], rows)
    on_face = [z == 0 for _, z in RINGS]
    return is_good and np.abs(solid / flat - 1)[on_face].max() < 0.03


def steps():
    linear = {"interfaces.friction": LINEAR, "bodies.disc.rotation.speed": 40}
    kinds = {
        "linear, 3D": ("brake_3d", linear, 0.002, 100),
        "linear, axisymmetric": ("brake", linear, 0.0004, 1000),
        "sliding mesh": ("slider", {}, 0.0125, 80),
    }
    rows = []
    is_good = True
    for kind, (name, overrides, step, count) in kinds.items():
        quiet = {"time.step": step, "time.frames": 4, "output.report": False}
        few, many = (run(name, overrides | quiet | {"time.end": n * step}) for n in (count, 10 * count))
        rows += [[kind, each["steps"], *(each[key] for key in (*COUNTED, "memory", "cpu"))] for each in (few, many)]
        is_good &= many["memory"] < few["memory"] + GROWTH
        is_good &= not kind.startswith("linear") or all(many[key] <= few[key] for key in COUNTED)
    show("More steps", ["case", "steps", "matrices made", "preconditioners", "peak memory, MiB", "CPU, s"], rows)
    return is_good


def main():
    sections = {each.__name__: each for each in (demos, brake, steps)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(sections))
    parser.add_argument("--work", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.work:
        return work(*args.work)
    if unknown := set(args.names) - set(sections):
        parser.error(f"there is no section {unknown.pop()!r}")
    missed = [name for name in args.names or sections if not sections[name]()]
    return f"A limit was missed in: {', '.join(missed)}." if missed else None


if __name__ == "__main__":
    sys.exit(main())
