"""Solve a case under mpiexec, and print how often it communicates: our own calls, and then PETSc's log."""

import cProfile
import json
import os
import pstats
import sys

from tcc_fem.cli import process

EXCHANGES = {("exchange.py", "__init__"), ("exchange.py", "send"), ("exchange.py", "reply")}
REDUCTIONS = {
    ("exchange.py", "total"),
    ("exchange.py", "anywhere"),
    ("exchange.py", "of"),
    ("errors.py", "shared_errors"),
}


def main():
    case = sys.argv[1]
    os.environ["PETSC_OPTIONS"] = "-log_view"
    process.prepare()
    from tcc_fem.solver import solve

    with cProfile.Profile() as profile:
        result = solve(case, out="messages-results")
    calls = [((os.path.basename(file), name), row[0]) for (file, _, name), row in pstats.Stats(profile).stats.items()]
    counts = {
        "face": result.summary["interfaces"]["joint1"]["mean_temperature"][0],
        "dofs": result.summary["dofs"],
        "iterations": result.summary["solver"]["linear_iterations"],
        # Both are upper bounds: not every constructor communicates, and a generator is entered twice.
        "exchanges": sum(count for place, count in calls if place in EXCHANGES),
        "reductions": sum(count for place, count in calls if place in REDUCTIONS),
    }
    if result.temperature.function_space.mesh.comm.rank == 0:
        print(json.dumps(counts), flush=True)


if __name__ == "__main__":
    main()
