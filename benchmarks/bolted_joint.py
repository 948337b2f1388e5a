"""The bolted lap joint: its pressure against CalculiX, and its time and memory at 300,000 unknowns.

    python benchmarks/bolted_joint.py calculix [--size 0.8]
    python benchmarks/bolted_joint.py speed [--size 0.54] [--ranks 2]

`calculix` gives both solvers the demo's two plates, on one mesh of ten-node tetrahedra, with hard frictionless contact
and the bolt's force spread over its seats. `speed` runs the whole demo, with its bolt, rough faces and heat, from the
geometry to the result files. Memory is the sum of the ranks' peak resident sizes. The exit status is 1 over a limit.
With no job, both are run.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
DEMO = ROOT / "demos" / "bolted_joint.toml"
MODULUS = 69e9
POISSON = 0.33
SEAT_PRESSURE = 60e6
LARGEST_DIFFERENCE = 0.05
LONGEST = 180.0
MOST_MEMORY = 3e9
FEWEST_UNKNOWNS = 300_000
TO_CALCULIX = [0, 1, 2, 3, 9, 6, 8, 7, 5, 4]
MIRRORED = [0, 2, 1, 3, 6, 5, 4, 7, 9, 8]
FACES = [(0, 1, 2), (0, 3, 1), (1, 3, 2), (2, 3, 0)]


def plates(size):
    clamped = {"displacement": {"x": 0, "y": 0, "z": 0}, "temperature": "20 degC"}
    geometry = {"file": str(ROOT / "meshes" / "bolted_joint.geo"), "parameters": {"size": size, "bolt": 0}}
    return {
        "mesh": {**geometry, "unit": "mm", "degree": 2},
        "materials": {
            "alloy": {"conductivity": 167, "youngs_modulus": MODULUS, "poisson_ratio": POISSON, "expansion": 0}
        },
        "bodies": {"lower": {"material": "alloy"}, "upper": {"material": "alloy"}},
        "boundaries": {
            "cold_end": clamped,
            "hot_end": clamped,
            "symmetry": {"displacement": {"y": 0}},
            "head_seat": {"normal_pressure": SEAT_PRESSURE},
            "nut_seat": {"normal_pressure": SEAT_PRESSURE},
        },
        "interfaces": {"plates": {"between": ["upper", "lower"], "pressure": "computed", "conductance": 1e4}},
        "output": {"report": False},
    }


def deck(mesh):
    """The same problem for CalculiX, in mm and MPa; and the points of its nodes."""
    keys, cells = np.unique(2 * mesh.cells + (mesh.cell_tags == mesh.bodies["upper"])[:, None], return_inverse=True)
    points = 1e3 * mesh.points[keys // 2]
    cells = cells.reshape(mesh.cells.shape)[:, TO_CALCULIX]
    is_mirrored = np.linalg.det(points[cells[:, 1:4]] - points[cells[:, :1]]) < 0
    cells[is_mirrored] = cells[is_mirrored][:, MIRRORED]
    corners = cells[:, FACES]

    def group(name):
        facets = set(map(frozenset, mesh.faces[name].tolist()))
        return np.array([[frozenset(face) in facets for face in cell] for cell in (keys // 2)[corners].tolist()])

    def nodes(name, flags):
        return [f"*NSET, NSET={name}", *map(str, 1 + np.flatnonzero(flags))]

    def faces(pattern, flags):
        return [pattern.format(*row) for row in 1 + np.argwhere(flags)]

    is_between = (np.abs(points[corners, 2]) < 1e-6).all(axis=2)
    is_upper = keys[cells[:, :1]] % 2 == 1
    is_between &= (np.abs(points[corners, 0]) < 15 + 1e-6).all(axis=2)
    lines = [
        "*NODE, NSET=ALL",
        *(f"{number}, {x:.12g}, {y:.12g}, {z:.12g}" for number, (x, y, z) in enumerate(points.round(10), 1)),
        "*ELEMENT, TYPE=C3D10, ELSET=PLATES",
        *(", ".join(map(str, [number, *row])) for number, row in enumerate(cells + 1, 1)),
        *nodes("ENDS", np.abs(points[:, 0]) > np.abs(points[:, 0]).max() - 1e-6),
        *nodes("SYMMETRY", np.abs(points[:, 1]) < 1e-6),
        "*SURFACE, NAME=UPPER",
        *faces("{}, S{}", is_between & is_upper),
        "*SURFACE, NAME=LOWER",
        *faces("{}, S{}", is_between & ~is_upper),
        f"*MATERIAL, NAME=ALLOY\n*ELASTIC\n{MODULUS / 1e6}, {POISSON}\n*SOLID SECTION, ELSET=PLATES, MATERIAL=ALLOY",
        f"*SURFACE INTERACTION, NAME=HARD\n*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n{50 * MODULUS / 1e6}",
        "*CONTACT PAIR, INTERACTION=HARD, TYPE=MORTAR\nUPPER, LOWER",
        "*BOUNDARY\nENDS, 1, 3\nSYMMETRY, 2, 2\n*STEP\n*STATIC\n*DLOAD",
        *faces(f"{{}}, P{{}}, {SEAT_PRESSURE / 1e6}", group("head_seat") | group("nut_seat")),
        "*CONTACT FILE\nCSTR\n*END STEP\n",
    ]
    return "\n".join(lines), points / 1e3, keys % 2 == 1


def calculix_pressure(path, count):
    """CPRESS in Pa at each node, from the last step of a .frd file."""
    block = path.read_text().split(" -4  CONTACT")[-1].split("\n -3")[0].splitlines()
    column = [line.split()[1] for line in block if line.startswith(" -5")].index("CPRESS")
    pressure = np.zeros(count)
    for line in block:
        if line.startswith(" -1"):
            pressure[int(line[3:13]) - 1] = 1e6 * float(line[13 + 12 * column : 25 + 12 * column])
    return pressure


def compare(size, folder):
    from mpi4py import MPI

    import meshio
    from scipy.spatial import KDTree

    import tcc_fem
    from tcc_fem.io.meshes import read_mesh

    if not shutil.which("ccx"):
        sys.exit("CalculiX is not installed. On Debian: apt-get install calculix-ccx")
    case = tcc_fem.Case.from_dict(plates(size))
    mesh = read_mesh(case.mesh)
    text, points, is_upper = deck(mesh)
    (folder / "plates.inp").write_text(text)
    before = os.times()
    subprocess.run(["ccx", "plates"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    summary = tcc_fem.Analysis(case, MPI.COMM_SELF, mesh).run(folder / "ours").summary
    spent = np.subtract(os.times(), before)
    face = meshio.read(folder / "ours" / "interface-plates.xdmf")
    ours = face.point_data["pressure"]
    theirs = calculix_pressure(folder / "plates.frd", len(points))[is_upper][
        KDTree(points[is_upper]).query(face.points)[1]
    ]

    radii = 1e3 * np.hypot(*face.points.T[:2])
    peak = theirs.max()
    print(
        f"{summary['mechanics']['unknowns']:,} unknowns. CPU time: tcc-fem {spent[0]:.1f} s, CalculiX {spent[2]:.1f} s"
    )
    print("radius (mm)  tcc-fem (MPa)  CalculiX (MPa)")
    for low in range(3, 11):
        ring = (radii >= low) & (radii < low + 1)
        print(f"{low:5} to {low + 1:2}  {ours[ring].mean() / 1e6:13.2f}  {theirs[ring].mean() / 1e6:14.2f}")
    worst = np.abs(ours - theirs).max() / peak
    print(f"Peak: {ours.max() / 1e6:.2f} and {peak / 1e6:.2f} MPa. Largest difference at a node: {worst:.1%} of it.")
    return worst <= LARGEST_DIFFERENCE


def speed(size, ranks, folder):
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [launcher, "-n", str(ranks), sys.executable, __file__, "rank", "--size"]
    options = {"cwd": folder, "check": True, "text": True, "stdout": subprocess.PIPE}
    subprocess.run([*command, "2"], **options)  # compiles the forms, which a machine does once
    start = time.perf_counter()
    found = json.loads(subprocess.run([*command, str(size)], **options).stdout)
    seconds = time.perf_counter() - start
    print(f"{found['unknowns']:,} displacements and {found['temperatures']:,} temperatures on {ranks} ranks")
    print(f"{seconds:.0f} s, {found['memory'] / 1e9:.2f} GB; {found['cpu']:.0f} s of CPU time on the busiest rank")
    print(
        ", ".join(
            f"{found[key]} {key}".replace("_", " ")
            for key in ("coupling_iterations", "contact_steps", "linear_iterations")
        )
    )
    return found["unknowns"] >= FEWEST_UNKNOWNS and seconds < LONGEST and found["memory"] < MOST_MEMORY


def one_rank(size):
    import resource

    from mpi4py import MPI

    import tcc_fem

    comm = MPI.COMM_WORLD
    summary = tcc_fem.solve(DEMO, {"mesh.parameters.size": size}, out=f"size {size}").summary
    memory = comm.allreduce(1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    cpu = comm.allreduce(time.process_time(), MPI.MAX)
    if comm.rank == 0:
        print(json.dumps({**summary["mechanics"], "temperatures": summary["dofs"], "memory": memory, "cpu": cpu}))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("job", nargs="?", choices=["calculix", "speed", "rank"], metavar="{calculix,speed}")
    parser.add_argument("--size", type=float, help="of the cells at the bolt, in mm")
    parser.add_argument("--ranks", type=int, default=2)
    given = parser.parse_args()
    if given.job == "rank":
        return one_rank(given.size)
    passed = []
    with tempfile.TemporaryDirectory() as folder:
        if given.job != "calculix":
            passed.append(speed(given.size or 0.54, given.ranks, Path(folder)))
        if given.job != "speed":
            passed.append(compare(given.size or 0.8, Path(folder)))
    return int(not all(passed))


if __name__ == "__main__":
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    sys.exit(main())
