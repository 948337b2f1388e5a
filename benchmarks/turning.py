"""A spot of heat on a turning disc, against its series.

    python benchmarks/turning.py spot      # from a STEP file at default settings, at four speeds
    python benchmarks/turning.py pin       # the same, with the heat made under a pin
    python benchmarks/turning.py large     # the same disc with over 500,000 unknowns: time and memory
    python benchmarks/turning.py free      # a spinning tube of over 500,000 unknowns on free tetrahedra

Each checks its answer before it prints its time. They run on any number of ranks.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

from mpi4py import MPI

import numpy as np

import tcc_fem
from tcc_fem.io.case import Case
from tcc_fem.io.meshes import gmsh_session
from tcc_fem.solver import Analysis

COMM = MPI.COMM_WORLD
# The spot's mean rise in K/W at each speed in rad/s, from the Fourier-Bessel series of docs/sliding.md.
SERIES = {0: 1.611, 1: 0.9159, 10: 0.3831, 100: 0.2072}
STEEL = {"conductivity": 50, "density": 7000, "specific_heat": 50 / 1.4e-5 / 7000}


def draw(folder: Path) -> None:
    """In mm: the disc with the spot as a face of its own, the disc with a pin on it, and a tube."""
    for name in ("spot", "pin", "tube"):
        with gmsh_session() as gmsh:
            occ = gmsh.model.occ
            disc = occ.addCylinder(0, 0, -10, 0, 0, 10, 30)
            if name == "spot":
                occ.fragment([(3, disc)], [(2, occ.addDisk(20, 0, 0, 3, 3))])
            elif name == "pin":
                occ.addCylinder(20, 0, 0, 0, 0, 6, 3)
            else:
                occ.cut([(3, disc)], [(3, occ.addCylinder(0, 0, -10, 0, 0, 10, 15))])
            occ.synchronize()
            gmsh.write(str(folder / f"{name}.step"))
    (folder / "tube.geo").write_text('SetFactory("OpenCASCADE");\nMerge "tube.step";\nPhysical Volume("part") = {1};\n')


def disc_case(folder: Path, speed: float, *, with_pin: bool = False, **mesh: object) -> Case:
    """One watt enters the disc: through the spot's face, or from a pin that hardly conducts."""
    disc = {"material": "steel", "rotation": {"speed": speed}}
    tables: dict = {
        "format": 1,
        "mesh": {"file": "pin.step" if with_pin else "spot.step", **mesh},
        "materials": {"steel": STEEL, "insulator": {"conductivity": 0.01}} if with_pin else {"steel": STEEL},
        "boundaries": {"back": {"select": {"z": -0.01}, "temperature": "300 K"}},
    }
    if with_pin:
        tables["bodies"] = {"part_1": disc, "part_2": {"material": "insulator"}}
        sliding = {"friction": 1 / (np.pi * 0.003**2 * 1e5), "speed": 1, "partition": 1}
        joint = {"between": ["part_1", "part_2"], "conductance": 1e3, "pressure": 1e5, "sliding": sliding}
        tables["interfaces"] = {"spot": joint}
    else:
        tables["bodies"] = {"part": disc}
        tables["boundaries"]["part_face_3"] = {"power": 1.0}
    return Case.from_dict(tables, folder)


def tube_case(folder: Path, size: float) -> Case:
    """At a Péclet number of 1e6. The rim rises by ln 2 K."""
    boundaries = {
        "bore": {"select": {"radius": 0.015}, "temperature": "300 K"},
        "rim": {"select": {"radius": 0.03}, "heat_flux": 50 / 0.03},
    }
    tables = {
        "format": 1,
        "mesh": {"file": "tube.geo", "unit": "mm", "size": size, "degree": 2},
        "materials": {"steel": STEEL},
        "bodies": {"part": {"material": "steel", "rotation": {"speed": 1e6 * 1.4e-5 / 0.03**2}}},
        "boundaries": boundaries,
    }
    return Case.from_dict(tables, folder)


def rise(summary: dict) -> float:
    """The heated face's mean rise, in K for the tube and in K/W for the disc."""
    boundaries = summary["boundaries"]
    if "rim" in boundaries:
        return boundaries["rim"]["mean_temperature"] - 300
    if summary["interfaces"]:
        return (summary["interfaces"]["spot"]["mean_temperature"][0] - 300) / -boundaries["back"]["heat_flow"]
    return boundaries["part_face_3"]["mean_temperature"] - 300


def measure(label: str, case: Case, expected: float, tolerance: float) -> bool:
    """Solve the case, and print a row. Returns whether its answer is right."""
    wall = time.perf_counter()
    cpu = time.process_time()
    analysis = Analysis(case)
    summary = analysis.run().summary
    error = rise(summary) / expected - 1
    cpu = COMM.allreduce(time.process_time() - cpu)
    memory = COMM.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss) / 2**20
    is_right = abs(error) < tolerance
    if COMM.rank == 0:
        cost = f"{time.perf_counter() - wall:.1f} s ({cpu:.1f} s of CPU), {memory:.2f} GB" if is_right else "WRONG"
        print(f"{label}: {analysis.domain.ownership.size:,} unknowns, {rise(summary):.7g}, {error:+.2%}, {cost}")
        print(f"  {summary['solver']}", *summary["warnings"], sep="\n  ", flush=True)
    return is_right


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=["spot", "pin", "large", "free"])
    parser.add_argument("--speeds", type=int, nargs="+", choices=list(SERIES), help="in rad/s")
    parser.add_argument("--size", type=float, help="of the largest cells in m, for large and free")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as own:
        folder = Path(COMM.bcast(own))
        if COMM.rank == 0:
            draw(folder)
            print(f"tcc_fem {tcc_fem.__version__} on {COMM.size} ranks")
        COMM.barrier()
        results = []
        if options.what == "free":
            results.append(measure("tube", tube_case(folder, options.size or 0.00066), np.log(2), 0.01))
        for speed in options.speeds or {"large": [100], "free": []}.get(options.what, SERIES):
            mesh = {"size": options.size or 0.00057} if options.what == "large" else {}
            case = disc_case(folder, speed, with_pin=options.what == "pin", **mesh)
            results.append(measure(f"{speed} rad/s", case, SERIES[speed], 0.02))
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
