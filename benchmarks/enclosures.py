"""Radiation in enclosures: the cost of the view factors, and a cavity beside CalculiX (`ccx`).

./run python benchmarks/enclosures.py [spheres] [calculix]
"""

import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from mpi4py import MPI

import numpy as np

from tcc_fem.core.mesh import reference
from tcc_fem.io.case import Case
from tcc_fem.io.meshes import MeshData
from tcc_fem.laws import STEFAN_BOLTZMANN
from tcc_fem.solver import Analysis

CORNERS = np.array(list(np.ndindex(2, 2, 2)))[:, ::-1]  # of a hexahedron, with x the fastest
FACETS = reference.facet_nodes("hexahedron", 1)


def cubes(is_solid):
    """The nodes, in whole numbers, and the cells of the flagged cubes of a lattice."""
    points, cells = np.unique((np.argwhere(is_solid)[:, None] + CORNERS).reshape(-1, 3), axis=0, return_inverse=True)
    return points.astype(float), cells.reshape(-1, 8)


def shell(count, inside, outside):
    """A spherical shell, one cell thick, with 6 count² facets on each side."""
    is_solid = np.ones((count + 2,) * 3, bool)
    is_solid[1:-1, 1:-1, 1:-1] = False
    # Only the cubes over the hollow's faces are kept. Their outer nodes then move together.
    at_edge = np.isin(np.indices(is_solid.shape), (0, count + 1)).sum(axis=0) > 1
    points, cells = cubes(is_solid & ~at_edge)
    is_outer = np.isin(points, (0, count + 2)).any(axis=1)
    nodes, numbers = np.unique(np.column_stack([points.clip(1, count + 1), is_outer]), axis=0, return_inverse=True)
    ways = np.tan(np.pi / 2 * ((nodes[:, :3] - 1) / count - 0.5))
    radii = np.where(nodes[:, 3], outside, inside)
    return ways * (radii / np.linalg.norm(ways, axis=1))[:, None], numbers.ravel()[cells]


def spheres_once(count):
    """Set up and solve two concentric spheres, and print what it cost."""
    (inner, first), (outer, second) = shell(count, 0.9, 1.0), shell(count, 2.0, 2.1)
    points = np.vstack([inner, outer])
    cells = np.vstack([first, second + len(inner)])
    facets = cells[:, FACETS].reshape(-1, 4)
    radii = np.linalg.norm(points, axis=1)[facets]
    faces = {name: facets[np.isclose(radii, radius).all(axis=1)] for name, radius in (("hot", 1), ("cold", 2))}
    tags = np.repeat(np.array([1, 2], np.int32), len(first))
    mesh = MeshData("hexahedron", 1, points, cells, tags, {"inner": 1, "outer": 2}, faces, {"hot": 1, "cold": 2})
    tables = {
        "materials": {"solid": {"conductivity": 10}},
        "bodies": {"inner": {"material": "solid"}, "outer": {"material": "solid"}},
        "boundaries": {"hot": {"temperature": "800 K"}, "cold": {"temperature": "300 K"}},
        "enclosures": {"gap": {"emissivity": {"hot": 0.7, "cold": 0.3}}},
    }
    start = time.process_time()
    analysis = Analysis(Case.from_dict(tables), MPI.COMM_SELF, mesh)
    seconds = time.process_time() - start
    result = analysis.run()
    exact = 4 * np.pi * STEFAN_BOLTZMANN * (800**4 - 300**4) / (1 / 0.7 + (1 / 0.3 - 1) / 4)
    error = result.summary["enclosures"]["gap"]["heat_into"]["cold"] / exact - 1
    assert abs(error) < 0.01 and result.summary["energy_imbalance"] < 1e-8
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(json.dumps([sum(map(len, faces.values())), seconds, megabytes, error]))


def spheres():
    print("| Facets | Tracer | Whole set-up, CPU s | Peak memory, MB | Error in the heat |")
    print("| --- | --- | --- | --- | --- |")
    for count, tracer in ((29, "Embree"), (65, "Embree"), (29, "own")):
        done = subprocess.run(
            [sys.executable, __file__, "once", str(count), tracer], stdout=subprocess.PIPE, check=True
        )
        facets, seconds, megabytes, error = json.loads(done.stdout)
        print(f"| {facets:,} | {tracer} | {seconds:.1f} | {megabytes:.0f} | {100 * error:+.3f} % |", flush=True)


def calculix(count=14, side=0.14, flux=4000.0):
    """A hollow cube with a shelf over half of its floor. It is heated from below, and its top is held at 300 K."""
    is_solid = np.ones((count,) * 3, bool)
    is_solid[1:-1, 1:-1, 1:-1] = False
    is_solid[: count // 2, :, count // 2] = True
    lattice, cells = cubes(is_solid)
    points = lattice * side / count
    mesh = MeshData("hexahedron", 1, points, cells, np.ones(len(cells), np.int32), {"box": 1}, {}, {})
    tables = {
        "materials": {"solid": {"conductivity": 2}},
        "bodies": {"box": {"material": "solid"}},
        "boundaries": {
            "floor": {"select": {"z": 0}, "heat_flux": flux},
            "top": {"select": {"z": side}, "temperature": "300 K"},
        },
        "enclosures": {"cavity": {"emissivity": {"box": 0.6}, "faces": "inner"}},
    }
    fields = []
    for case in (tables, tables | {"enclosures": {}}):
        T = Analysis(Case.from_dict(case), MPI.COMM_SELF, mesh).run().temperature
        places = np.rint(T.function_space.tabulate_dof_coordinates() * count / side)
        fields.append(T.x.array[np.lexsort(places.T[::-1])])
    ours, conducted = fields
    theirs = _by_calculix(lattice, points, cells[:, [0, 1, 3, 2, 4, 5, 7, 6]], flux)
    worst = np.abs(ours - theirs).max() / (theirs.max() - 300)
    print(f"Peak rise: {ours.max() - 300:.2f} K; CalculiX {theirs.max() - 300:.2f} K; ", end="")
    print(f"with no radiation {conducted.max() - 300:.0f} K. No node differs by over {100 * worst:.2f} % of it.")
    assert worst < 0.02


def _by_calculix(lattice, points, cells, flux):
    """The temperature at each node."""
    sides = np.array([[0, 1, 2, 3], [4, 7, 6, 5], [0, 4, 5, 1], [1, 5, 6, 2], [2, 6, 7, 3], [3, 7, 4, 0]])
    centres = lattice[cells[:, sides]].mean(axis=2)
    _, which, counts = np.unique(centres.reshape(-1, 3), axis=0, return_inverse=True, return_counts=True)
    is_free = (counts[which] == 1).reshape(-1, 6)
    is_inner = is_free & ~np.isin(centres, (0, lattice.max())).any(axis=2)
    lines = ["*NODE,NSET=EVERY", *(f"{i},{x:.9g},{y:.9g},{z:.9g}" for i, (x, y, z) in enumerate(points, 1))]
    lines += ["*ELEMENT,TYPE=C3D8,ELSET=BOX", *(",".join(map(str, [i, *row])) for i, row in enumerate(cells + 1, 1))]
    lines += ["*MATERIAL,NAME=M", "*CONDUCTIVITY", "2", "*SOLID SECTION,ELSET=BOX,MATERIAL=M"]
    lines += [f"*PHYSICAL CONSTANTS,ABSOLUTE ZERO=0,STEFAN BOLTZMANN={STEFAN_BOLTZMANN:.9g}"]
    lines += ["*INITIAL CONDITIONS,TYPE=TEMPERATURE", "EVERY,500", "*STEP,INC=1000"]
    lines += [
        "*CONTROLS,PARAMETERS=FIELD",
        "1e-5,1e-5",
        "*CONTROLS,PARAMETERS=TIME INCREMENTATION",
        "200,200,200,400,200",
    ]
    lines += ["*HEAT TRANSFER,STEADY STATE", "1,1", "*BOUNDARY"]
    lines += [f"{node},11,11,300" for node in np.flatnonzero(lattice[:, 2] == lattice.max()) + 1]
    lines += ["*DFLUX", *(f"{cell},S{side},{flux}" for cell, side in np.argwhere(centres[..., 2] == 0) + 1)]
    # A negative sink temperature has CalculiX scale each row of view factors to one.
    lines += ["*RADIATE", *(f"{cell},R{side}CR,-1,0.6" for cell, side in np.argwhere(is_inner) + 1)]
    lines += ["*NODE PRINT,NSET=EVERY", "NT", "*END STEP", ""]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "cavity.inp").write_text("\n".join(lines))
        subprocess.run(["ccx", "cavity"], cwd=folder, stdout=subprocess.DEVNULL, check=True)
        last = Path(folder, "cavity.dat").read_text().split("temperatures for set")[-1]
    return np.array(re.findall(r"^\s+\d+\s+(\S+)\s*$", last, re.MULTILINE), float)


if __name__ == "__main__":
    if sys.argv[1:2] == ["once"]:
        if sys.argv[3] == "own":
            sys.modules["embreex.rtcore_scene"] = None
        spheres_once(int(sys.argv[2]))
    else:
        for name in sys.argv[1:] or ["spheres", "calculix"]:
            {"spheres": spheres, "calculix": calculix}[name]()
