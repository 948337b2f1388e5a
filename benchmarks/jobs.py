"""Real jobs at default settings, beside release 0.1.0: brakes, a bolted box, step responses and a large assembly.

    ./run python benchmarks/jobs.py [JOB ...] [--longest 2] [--cpu] [--keep FOLDER]

Times are for whole processes, in U: the time of the release on its demos/brake.toml, measured in the same run. The
release comes from git, with its table of the cmy law mended. Forms are compiled beforehand, and only the box finds its
mesh kept. Before a time counts, each rise in temperature must be within 1 % of a closed form or of a converged run.
The exit status is 1 if a job misses a limit.
"""

import argparse
import csv
import importlib.util
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.integrate import trapezoid
from scipy.interpolate import PchipInterpolator
from speed import job_inputs
from speed.measure import best, show

ROOT = Path(__file__).resolve().parents[1]
CASES = ROOT / "benchmarks/cases"
CONVERGED = CASES / "converged.json"
RELEASE = "1ce4786"
ALLOWED_ERROR = 0.01  # of each rise
LEAST_RISE = 0.01  # of the job's largest: a smaller rise is allowed the error of one of this size
ALLOWED_GROWTH = 1.25  # of the set-up's time for each joint, with four times the joints


@dataclass(frozen=True)
class Job:
    """A row of the table.

    Attributes:
        case: Its file, in the folder of cases or else in demos/. Both versions solve the same one.
        base: The temperature in K from which its rises count.
        usual: About how many U the release takes.
        limit, speed_up: What it must reach: a time in U, or so many times the release's speed.
        make: Writes its large inputs into a folder.
        exact: Gives its rises in closed form. Without that, they are those of a run with the `finer` settings.
        times: When its probes are also read, in s.
    """

    case: str
    base: float
    usual: float
    limit: float | None = None
    speed_up: float | None = None
    make: Callable | None = None
    exact: Callable | None = None
    finer: tuple[str, ...] = ("time.tolerance=4e-5",)
    times: tuple[float, ...] = ()


def evened_out(rise):
    return {f"bodies.{body}.{key}_temperature": rise for body in ("lower", "upper") for key in ("mean", "max")}


def melted():
    """40 MJ/m² go into 160 kg/m², of which the peak in c(T) takes 200 kJ/kg and the rest warms it at 500 J/(kg K)."""
    return evened_out((40e6 / 160 - 200e3) / 500)


def logged():
    times, flux = job_inputs.logged_flux()
    return evened_out(trapezoid(flux, times) / (160 * 500))


def in_series():
    """Five layers of blocks and four of joints, across 100 K."""
    block = 0.01 / 20
    joint = 1 / 5000
    flux = 100 / (5 * block + 4 * joint)
    return {
        f"bodies.{job_inputs.block_name(place)}.mean_temperature": flux * (block / 2 + place[2] * (block + joint))
        for place in np.ndindex(6, 6, 5)
    }


JOBS = {
    "brake": Job("demos/brake.toml", 293.15, 1, limit=0.3, finer=("time.tolerance=1e-5",)),
    "ten_uniform": Job("ten_uniform.toml", 293.15, 10, limit=1),
    "one_computed": Job("one_computed.toml", 293.15, 4.8, limit=0.8),
    "ten_computed": Job("ten_computed.toml", 293.15, 40, limit=5),
    "module": Job("module.toml", 313.15, 5.6, limit=1.2, make=job_inputs.module, times=(1e-3, 1e-2, 0.1, 1)),
    "box": Job("box.toml", 293.15, 14, limit=2.5, make=job_inputs.box, finer=("mechanics.tolerance=1e-9",)),
    "latent_chosen": Job("latent_chosen.toml", 300, 3, limit=0.3, exact=melted),
    "latent_fixed": Job("latent_fixed.toml", 300, 1, limit=0.3, exact=melted),
    "slider": Job("demos/slider.toml", 298.15, 1.7, speed_up=4, finer=("time.step=0.001953125",)),
    "brake_3d": Job("demos/brake_3d.toml", 293.15, 10, speed_up=4, finer=("time.tolerance=6e-5",)),
    "history": Job("history.toml", 300, 130, limit=1, make=job_inputs.history, exact=logged),
    "blocks": Job("blocks.toml", 300, 1.8, speed_up=5, make=job_inputs.blocks, exact=in_series),
}


class Version:
    """A tree of tcc_fem, whose processes work in `folder` and keep their caches there."""

    def __init__(self, tree, folder):
        self.tree = tree
        self.folder = folder
        self.out = folder / "results"

    def run(self, words, repeats=1, *, keeps_meshes=False):
        """The quickest of some runs of Python, or None if it fails."""
        variables = {
            "PYTHONPATH": str(self.tree),
            "XDG_CACHE_HOME": str(self.folder / "cache"),
            "TCC_FEM_MESH_CACHE": "1000" if keeps_meshes else "0",
        }
        try:
            return best([sys.executable, *words], self.folder, repeats, variables=variables)
        except SystemExit as failure:
            print(failure, file=sys.stderr)
            return None

    def command(self, name, job, *words, repeats=1):
        case = (ROOT if job.case.startswith("demos/") else self.folder) / job.case
        shutil.rmtree(self.out, ignore_errors=True)
        words = ["-m", "tcc_fem", name, case, "--json", "--out", self.out, *words]
        return self.run(words, repeats, keeps_meshes=job is JOBS["box"])

    def set_up(self, case, repeats):
        return self.run([ROOT / "benchmarks/speed/set_up.py", case], repeats)

    def timed(self, job, repeats):
        """Of the blocks, only the set-up is timed."""
        return self.set_up(job.case, repeats) if job is JOBS["blocks"] else self.command("solve", job, repeats=repeats)

    def rises(self, job, settings=()):
        """Solve, and give the rises, or None if it fails."""
        run = self.command("solve", job, *(word for setting in settings for word in ("--set", setting)))
        return run and rises_in(self.out, job)


def rises_in(results, job):
    """The rises at the end, each one's peak in time, and the probes' at the job's times."""
    summary = json.loads((results / "summary.json").read_bytes())
    found = {f"probes.{name}": value for name, value in summary["probes"].items()}
    for name, body in summary["bodies"].items():
        found |= {f"bodies.{name}.{key}": body[key] for key in ("mean_temperature", "max_temperature")}
    if "time" in summary:
        with open(results / "history.csv", encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        times = [float(row["time [s]"]) for row in rows]
        for key in list(found):
            values = [float(row[f"{key} [K]"]) for row in rows]
            found[f"peak of {key}"] = max(values)
            for time in job.times if key.startswith("probes") else ():
                found[f"{key} at {time:g} s"] = float(PchipInterpolator(times, values)(time))
    return {key: value - job.base for key, value in found.items()}


def check_out_release(tree):
    if importlib.util.find_spec("pydantic") is None:
        sys.exit("The release needs pydantic. Install it with: ./run python -m pip install pydantic")
    if not tree.exists():
        for words in (
            ["clone", "--quiet", "--shared", "--no-checkout", ROOT, tree],
            ["-C", tree, "checkout", "--quiet", "--detach", RELEASE],
            ["-C", tree, "apply", CASES / "release.patch"],
        ):
            if subprocess.run(["git", *words]).returncode:
                shutil.rmtree(tree, ignore_errors=True)
                sys.exit(f"Commit {RELEASE} could not be checked out. This needs a clone with the whole history.")
    return tree


def worst_error(found, expected):
    """The largest error relative to its rise, and that rise's name."""
    least = LEAST_RISE * max(map(abs, expected.values()))
    errors = {key: abs(found[key] - rise) / max(abs(rise), least) for key, rise in expected.items()}
    key = max(errors, key=lambda key: np.nan_to_num(errors[key], nan=np.inf))
    return errors[key], key


def converge(ours, names):
    """Store the rises of runs with finer settings, on the same meshes."""
    for name in names:
        job = JOBS[name]
        if job.exact is None and (rises := ours.rises(job, job.finer)):
            stored = json.loads(CONVERGED.read_text()) | {name: {key: round(rise, 4) for key, rise in rises.items()}}
            CONVERGED.write_text(json.dumps(stored, indent=1) + "\n")


def compare(ours, release, names, args):
    """Print the table. Returns what was missed."""

    def seconds(run):
        return run.cpu_seconds if args.cpu else run.seconds

    release.command("check", JOBS["brake"])
    unit_run = release.timed(JOBS["brake"], args.repeats) or sys.exit("The release does not run, so U is not known.")
    unit = seconds(unit_run)
    converged = json.loads(CONVERGED.read_text())
    rows = []
    misses = []
    for name in names:
        print(f"{name} …", file=sys.stderr, flush=True)
        job = JOBS[name]
        rises = ours.rises(job)
        run = rises and ours.timed(job, args.repeats if (job.limit or job.usual / 4) < 2 else 2)
        if not run:
            misses.append(f"{name} fails.")
            continue
        expected = job.exact() if job.exact else converged.get(name) or ours.rises(job, job.finer)
        if not expected:
            misses.append(f"{name} fails with finer settings, so its answer is not checked.")
            continue
        error, key = worst_error(rises, expected)
        if not error <= ALLOWED_ERROR:
            misses.append(f"{name}: the rise '{key}' is out by {error:.1%}, so its time does not count.")

        before = None
        if name == "brake":
            before = unit_run
        elif job.usual <= args.longest:
            release.command("check", job)  # which compiles its forms
            before = release.timed(job, 1)
            # A machine's speed drifts, so the two take turns.
            for _ in range(args.repeats - 1 if before and job.speed_up and job.usual < 2 else 0):
                run = min(run, ours.timed(job, 1), key=seconds)
                before = min(before, release.timed(job, 1), key=seconds)
        limit = job.limit
        if job.speed_up and before:
            limit = seconds(before) / unit / job.speed_up
        time = seconds(run) / unit
        if limit is not None and time > limit:
            misses.append(f"{name} takes {time:.2f} U, and may take {limit:.2f} U.")
        if before and run.mebibytes > before.mebibytes:
            misses.append(f"{name} needs {run.mebibytes:.0f} MiB, and the release {before.mebibytes:.0f} MiB.")
        earlier = [seconds(before) / unit, before.mebibytes] if before else ["not run", None]
        if before is None and job.usual <= args.longest:
            earlier[0] = "fails"
        rows.append([name, 100 * error, seconds(run), time, limit, earlier[0], run.mebibytes, earlier[1]])
    header = ["job", "error\n%", "time\ns", "time\nU", "limit\nU", "release\nU", "memory\nMiB", "release\nMiB"]
    show(f"U = {unit:.3g} s of {'CPU' if args.cpu else 'wall'} time", header, rows)
    return misses


def growth(ours, repeats):
    """Print how the set-up's time grows with the joints. Returns what was missed."""
    rows = []
    for counts in ((6, 6, 5), (9, 9, 8)):
        joints = job_inputs.blocks(ours.folder, counts, "pile")
        run = ours.set_up("pile.toml", repeats)
        if run is None:
            return [f"The set-up of {joints} joints fails."]
        rows.append([int(np.prod(counts)), joints, float(run.output), 1000 * float(run.output) / joints])
    show("The set-up, without loading the libraries", ["bodies", "joints", "CPU time\ns", "for each joint\nms"], rows)
    ratio = rows[1][-1] / rows[0][-1]
    return [f"In the larger pile, a joint takes {ratio:.2f} times as long."] if ratio > ALLOWED_GROWTH else []


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="JOB", help=", ".join(JOBS))
    parser.add_argument("--longest", type=float, default=20, metavar="U", help="skip the release's longer runs (20)")
    parser.add_argument("--repeats", type=int, default=5, help="how often a short job runs; the quickest counts")
    parser.add_argument("--cpu", action="store_true", help="compare CPU times, for a machine that is not idle")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep inputs, caches and the release here")
    parser.add_argument("--converge", action="store_true", help=f"only write the jobs' part of {CONVERGED.name} anew")
    args = parser.parse_args()
    if unknown := set(args.names) - set(JOBS):
        parser.error(f"there is no job {unknown.pop()!r}")
    names = args.names or list(JOBS)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (args.keep or Path(scratch)).resolve()
        shutil.copytree(CASES, folder, dirs_exist_ok=True)
        for name in names:
            if make := JOBS[name].make:
                make(folder)
        ours = Version(ROOT, folder)
        if args.converge:
            return converge(ours, names)
        misses = compare(ours, Version(check_out_release(folder / "release"), folder), names, args)
        if "blocks" in names:
            misses += growth(ours, args.repeats)
    print("", *misses or ["Every limit that was measured is met."], sep="\n")
    sys.exit(bool(misses))


if __name__ == "__main__":
    main()
