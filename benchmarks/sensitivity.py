"""All the derivatives of one result of the electronics box, beside its solve; and the column's interval, sampled.

    python benchmarks/sensitivity.py [box] [column]

The box has a given conductance at each joint. Times are CPU times of one process, the least of three, and leave out
Python's start, the meshing and all files. The answers are checked first. The exit status is 1 over a limit.
"""

import argparse
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from speed import job_inputs
from speed.measure import check, show

import tcc_fem
from tcc_fem.solver.studies.parametric import ParametricModel

RESULT = "bodies.fpga.max_temperature"
MOST_SOLVES = 2
LARGEST_DIFFERENCE = 0.1  # of the sampled interval's width
GIVEN = {"interfaces.base": {"between": ["box", "coldplate"], "conductance": 5000}, "bolts": None, "mechanics": None}
GIVEN |= {"boundaries.cold.displacement": None}


def timed(job):
    start = time.process_time()
    result = job()
    return result, time.process_time() - start


def box():
    with tempfile.TemporaryDirectory() as scratch:
        job_inputs.box(Path(scratch))
        case = tcc_fem.load_case(shutil.copy(Path(__file__).with_name("cases") / "box.toml", scratch), GIVEN)
        tcc_fem.Analysis(case)  # for the mesh's cache
        times = []
        for _ in range(3):
            model, set_up = timed(lambda: ParametricModel(case))
            point, solving = timed(model.solve)
            keys = list(model.inputs)
            slopes, deriving = timed(lambda point=point, keys=keys: point.derivatives([RESULT], keys)[0])
            times.append([set_up, solving, deriving])
        # Multigrid leaves about 1e-7 of the rise, which is too much for differences.
        direct = ParametricModel(case.with_overrides({"solver.method": "direct"}))
    base = direct.solve().values([RESULT])[0]
    values = np.array([model.inputs[key].value for key in keys])
    for index in np.argsort(-np.abs(slopes * values))[:8]:
        # The cold plate is at a corner of its metal's k(T), so the differences go upwards only.
        step = 1e-3 * values[index]
        found = [direct.solve({keys[index]: values[index] + n * step}).values([RESULT])[0] for n in (1, 2)]
        expected = (4 * found[0] - found[1] - 3 * base) / (2 * step)
        check(f"The derivative by {keys[index]}", slopes[index], expected, 1e-5 * abs(expected))
    set_up, solving, deriving = np.min(times, axis=0).tolist()
    rows = [
        ["Reading, pairing and assembly", set_up, None],
        ["The solve alone", solving, deriving / solving],
        ["Both", set_up + solving, deriving / (set_up + solving)],
        [f"All {len(keys)} derivatives", deriving, None],
    ]
    show(f"The box, with {point.summary['dofs']:,} unknowns", ["", "CPU time, s", "derivatives over that"], rows)
    return deriving < MOST_SOLVES * solving


def column():
    given = {"law": True, "*.roughness": "10%", "*.slope": "10%", "interfaces.*.conductance": "10%"}
    given |= {"materials.*.conductivity": "3%", "bodies.heater.power": "1%", "boundaries.coolant.temperature": "0.5 K"}
    case = Path(__file__).parents[1] / "demos/column.toml"
    study = tcc_fem.uncertainty(case, given, ["probes", "interfaces.specimens.mean_jump"], samples=128)
    rows = []
    for key, result in study.summary["results"].items():
        linear = np.array(result["interval"])
        sampled = np.array(result["sampled"]["interval"])
        spans = [" to ".join(f"{end:.2f}" for end in ends) for ends in (linear, sampled)]
        width = np.ptp(sampled)
        rows.append([key, *spans, float(np.ptp(linear) / width - 1), float(np.abs(linear - sampled).max() / width)])
    show("The column's 95 % intervals, K", ["", "linear", "128 samples", "widths differ", "ends differ"], rows)
    return all(max(abs(row[3]), row[4]) <= LARGEST_DIFFERENCE for row in rows)


def main():
    jobs = {"box": box, "column": column}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="{box,column}")
    names = parser.parse_args().jobs or jobs
    if unknown := set(names) - set(jobs):
        parser.error(f"there is no job {unknown.pop()!r}")
    passed = [jobs[name]() for name in names]
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
