"""Time and memory for reading each mesh format, at the usual size and at ten times that.

    python benchmarks/reading.py [--nodes 100000] [--ranks 2] [--formats binary.msh,xdmf]

Each read is a process of its own. Time is that process's CPU time in `read_mesh`, with the file in the page cache, and
memory is the growth of its peak resident size. With several ranks, both are the largest of any rank.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

import numpy as np
from speed.meshes import unit_cube

from tcc_fem.cli.console import format_table
from tcc_fem.io.meshes import gmsh_session, read_mesh

GMSH_FORMATS = {
    "binary.msh": (4.1, 1), "text.msh": (4.1, 0), "binary-2.2.msh": (2.2, 1), "text-2.2.msh": (2.2, 0),
    "inp": (4.1, 0), "med": (4.1, 0), "bdf": (4.1, 0), "unv": (4.1, 0), "4.0.msh": (4.0, 0),
}  # fmt: skip
FORMATS = [*GMSH_FORMATS, "xdmf", "vtu", "e", "cdb", "mphtxt"]
LARGEST_GROWTH = 1.5  # of the cost per byte, for reading to count as in proportion to size


def grid(nodes):
    """Points and tetrahedra of a cube with about this many nodes, and the triangles of its base."""
    points, cells, (base, _) = unit_cube(round(nodes ** (1 / 3)) - 1)
    return np.pi * points, cells, base  # digits that no text file can cut short


def files(folder, nodes, formats):
    """Write two bodies and a face in each format. Gives each path with its number of cells."""
    import meshio

    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    from meshes.exchange_samples import Part, write_ansys, write_comsol, write_exodus

    writers = {"e": write_exodus, "cdb": write_ansys, "mphtxt": write_comsol}
    points, cells, base = grid(nodes)
    halves = np.array_split(cells, 2)
    with gmsh_session() as gmsh:
        for dim, tag in ((3, 1), (3, 2), (2, 3)):
            gmsh.model.addDiscreteEntity(dim, tag)
            gmsh.model.addPhysicalGroup(dim, [tag], tag, f"group{tag}")
        gmsh.model.mesh.addNodes(3, 1, np.arange(len(points)) + 1, points.ravel())
        for tag, code, rows in ((1, 4, halves[0]), (2, 4, halves[1]), (3, 2, base)):
            gmsh.model.mesh.addElementsByType(tag, code, [], rows.ravel() + 1)
        for form in formats:
            path = folder / f"mesh.{form}"
            if form in GMSH_FORMATS:
                gmsh.option.setNumber("Mesh.MshFileVersion", GMSH_FORMATS[form][0])
                gmsh.option.setNumber("Mesh.Binary", GMSH_FORMATS[form][1])
                gmsh.write(str(path))
            elif form in writers:
                bodies = [Part(f"group{tag}", tag, "tetra", half) for tag, half in enumerate(halves, start=1)]
                writers[form](path, points, bodies, [Part("group3", 3, "triangle", base)])
            else:
                tags = {"body": [np.repeat([1, 2], [len(half) for half in halves]).astype(np.int32)]}
                meshio.Mesh(points, {"tetra": cells}, cell_data=tags).write(path, compression=None)
            yield form, path, len(cells)


def cpu_time():
    """With that of the process in which Gmsh converts an old format."""
    return time.process_time() + sum(os.times()[2:4])


def peak_memory():
    return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def read_once(path):
    from mpi4py import MPI

    import_module("h5py")  # their start-up is not reading
    import_module("scipy.io")
    comm = MPI.COMM_WORLD
    memory = peak_memory()
    start = cpu_time()
    cells = len(read_mesh(path, comm).cells)
    costs = comm.gather((cpu_time() - start, peak_memory() - memory, cells))
    if comm.rank == 0:
        seconds, growth, counts = zip(*costs, strict=True)
        print(json.dumps([max(seconds), max(growth), sum(counts)]))


def measure(path, cells, ranks):
    """File size, time and memory: the best of two reads."""
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    command = [*([launcher, "-n", str(ranks)] if ranks > 1 else []), sys.executable, __file__, "--read", path]
    runs = [json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout) for _ in range(2)]
    seconds, memory, found = min(runs)
    assert found == cells, f"{path.name}: {found} cells of {cells}"
    size = 0
    for each in path.parent.iterdir():  # XDMF is two files
        size += each.stat().st_size
        each.unlink()
    return np.array([size / 1e6, seconds, memory / 1e6])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--nodes", type=int, default=100_000, help="the usual size")
    parser.add_argument("--ranks", type=int, default=1)
    parser.add_argument("--formats", type=lambda text: text.split(","), default=FORMATS)
    parser.add_argument("--read", type=Path, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.read:
        return read_once(args.read)
    costs = {form: [] for form in args.formats}
    with tempfile.TemporaryDirectory() as folder:
        for nodes in (args.nodes, 10 * args.nodes):
            for form, path, cells in files(Path(folder), nodes, args.formats):
                costs[form].append(measure(path, cells, args.ranks))
    rows = []
    for form, (small, large) in costs.items():
        growth = (large / small)[1:] / (large / small)[0]
        rows.append([form, *(float(f"{value:.3g}") for value in (*small, *large, *growth))])
    sizes = [f"{scale}{name}" for scale in ("", "10× ") for name in ("file\nMB", "time\ns", "memory\nMB")]
    print(format_table(["format", *sizes, "time/byte\nratio", "memory/byte\nratio"], rows))
    return int(max(max(row[-2:]) for row in rows) > LARGEST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
