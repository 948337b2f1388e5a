"""The heat's preconditioners side by side, or on many ranks. Each answer is checked against resistances in series.

    python benchmarks/preconditioners.py [--scale 0.5]
    python benchmarks/preconditioners.py --ranks 32 [--scale 0.3]

With `--ranks` they may outnumber the cores, so only answers and iterations count. Each is run with MPI's shared memory,
and without it, when MPICH sends every message through its network layer as it would between the nodes of a cluster.
With more ranks than cores, use MPICH 5 or later, whose waiting ranks can sleep.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from mpi4py import MPI

from speed import meshes
from speed.cases import cube_case, exact_faces
from speed.measure import check, launcher, show, solve, timed

from tcc_fem.cli.process import SHARING_CORES
from tcc_fem.core.algebra.preconditioners import BY_NAME, missing

NAMES = [name for name in BY_NAME if not missing(name)]
CONDUCTANCES = (5e3, 1e9)
# Through UCX, which is its other network layer, pip's MPICH 5.0.2 then hangs in PETSc's assembly of any matrix.
NO_SHARED_MEMORY = {"MPIR_CVAR_NOLOCAL": "1", "MPIR_CVAR_CH4_NETMOD": "ofi"}


def check_face(summary, h):
    found = summary["interfaces"]["joint1"]["mean_temperature"][0]
    check("The face temperature", found, exact_faces(h=h)[0], 1e-5)
    return abs(found - exact_faces(h=h)[0])


def side_by_side(folder, scale):
    rows = []
    mesh = meshes.two_cubes(folder, 40 * scale)
    for h in CONDUCTANCES:
        for name in NAMES:
            run = solve(cube_case(mesh, h=h), options=["--set", f"solver.preconditioner={name}"])
            summary = run.summary
            check_face(summary, h)
            solver = summary["solver"]
            figures = [solver["linear_iterations"], summary["timings"]["solve"], run.cpu_seconds, round(run.mebibytes)]
            rows.append([summary["dofs"], h, solver["preconditioner"], *figures])
    header = ["nodes\n", "h\nW/(m² K)", "preconditioner\n", "iterations\n", "solve\ns", "all CPU\ns", "memory\nMiB"]
    show("Preconditioners on two cubes", header, rows)


def on_ranks(folder, scale, ranks):
    if "MPICH" not in MPI.Get_library_version():
        sys.exit("Only MPICH's shared memory can be turned off here.")
    case = cube_case(meshes.two_cubes(folder, 40 * scale))
    solve(case)  # compiles the forms
    for shared, variables in (("on", {}), ("off", NO_SHARED_MEMORY)):
        rows = []
        command = [*launcher(ranks), sys.executable, Path(__file__).resolve(), "--solve", case.name]
        for summary in json.loads(timed(command, folder, variables=SHARING_CORES | variables).output):
            check("The ranks that share memory", summary["neighbours"], ranks if shared == "on" else 1, 0)
            solver = summary["solver"]
            error = check_face(summary, CONDUCTANCES[0])
            rows.append([summary["dofs"], shared, solver["preconditioner"], solver["linear_iterations"], error])
        show(f"{ranks} ranks", ["nodes\n", "shared\nmemory", "preconditioner\n", "iterations\n", "error\nK"], rows)


def one_rank(case):
    """Solve with each in one process, since it takes long to start so many."""
    import tcc_fem

    comm = MPI.COMM_WORLD
    neighbours = {"neighbours": comm.Split_type(MPI.COMM_TYPE_SHARED).size}
    summaries = [tcc_fem.solve(case, {"solver.preconditioner": name}).summary | neighbours for name in NAMES]
    if comm.rank == 0:
        print(json.dumps(summaries))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the cells along an edge")
    parser.add_argument("--ranks", type=int)
    parser.add_argument("--solve", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.solve:
        return one_rank(given.solve)
    with tempfile.TemporaryDirectory() as folder:
        if given.ranks:
            return on_ranks(Path(folder), given.scale, given.ranks)
        return side_by_side(Path(folder), given.scale)


if __name__ == "__main__":
    main()
