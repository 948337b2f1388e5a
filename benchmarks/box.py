"""The electronics box: its share of time in linear algebra, and CalculiX (`ccx`) on the same mesh.

    python benchmarks/box.py [share] [calculix] [--keep FOLDER]

Both times are of whole processes on one core. Ours is a second run, which finds its mesh in the cache, and includes the
report. CalculiX takes many minutes. The exit status is 1 over a limit.
"""

import argparse
import cProfile
import os
import pstats
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import fmean

from speed import job_inputs
from speed.box_deck import Deck
from speed.measure import show, solve, timed

import tcc_fem

LEAST_RATIO = 10
LARGEST_DIFFERENCE = 0.05
ALGEBRA = f"{os.sep}core{os.sep}algebra{os.sep}"


def share(case, run):
    """Of the box's time, and of the brake demo's."""
    brake = Path(__file__).parents[1] / "demos" / "brake.toml"
    print_share(case, run)
    print_share(brake, solve(brake, repeats=2, options=["--out", case.with_name("brake-results")]))
    return True


def print_share(case, run):
    """The time of all calls into core/algebra: factors, multigrid, Krylov solvers, and sums and products."""
    with cProfile.Profile() as profile:
        tcc_fem.solve(case)
    seconds = sum(
        inclusive
        for (file, _, _), (*_, callers) in pstats.Stats(profile).stats.items()
        for (caller, _, _), (*_, inclusive) in callers.items()
        if ALGEBRA in file and ALGEBRA not in caller and not caller.endswith("contextlib.py")
    )
    print(f"{case.stem}: linear algebra takes {seconds:.2f} of {run.seconds:.2f} s, or {seconds / run.seconds:.0%}")


def calculix(case, run):
    if not shutil.which("ccx"):
        sys.exit("CalculiX is not installed. On Debian: apt-get install calculix-ccx")
    analysis = tcc_fem.Analysis(tcc_fem.load_case(case))
    result = analysis.run()
    deck = Deck(analysis, case.with_name("box.inp"))
    peer = timed(["ccx", deck.path.stem], case.parent)
    heat, force, T, shortenings = deck.answers([name for name in result.summary["interfaces"] if "box-washer" in name])
    bolts = run.summary["mechanics"]["bolts"].values()
    joint = run.summary["interfaces"]["base"]
    ours = result.temperature.x.array
    nodes = analysis._model.domain.dofs["box"]
    rows = [
        ["The joint's heat, W", joint["heat_into"][1], heat],
        ["The joint's force, N", joint["contact_force"], force],
        ["Largest rise, K", ours.max() - ours.min(), T.max() - T.min()],
        ["Largest rise of the housing, K", ours[nodes].max() - ours.min(), T[nodes].max() - T.min()],
        ["Mean shortening, µm", 1e6 * fmean(bolt["shortening"] for bolt in bolts), 1e6 * shortenings.mean()],
    ]
    agree = all(abs(first / second - 1) <= LARGEST_DIFFERENCE for _, first, second in rows[:3])
    rows += [["CPU time, s", run.cpu_seconds, peer.cpu_seconds], ["Memory, MiB", run.mebibytes, peer.mebibytes]]
    rows = [[name, f"{first:.5g}", f"{second:.5g}", f"{second / first:.3f}"] for name, first, second in rows]
    show(f"The box, with {len(T):,} nodes", ["", "tcc-fem", "CalculiX", "ratio"], rows)
    return agree and peer.cpu_seconds >= LEAST_RATIO * run.cpu_seconds


def main():
    jobs = {"share": share, "calculix": calculix}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="{share,calculix}")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the deck and the results here")
    given = parser.parse_args()
    if unknown := set(given.jobs) - set(jobs):
        parser.error(f"there is no job {unknown.pop()!r}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        job_inputs.box(folder)
        case = Path(shutil.copy(Path(__file__).with_name("cases") / "box.toml", folder))
        solve(case)
        run = solve(case)
        print(f"The second run takes {run.cpu_seconds:.1f} s of CPU time and {run.mebibytes:.0f} MiB.", flush=True)
        passed = [jobs[name](case, run) for name in given.jobs or jobs]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
