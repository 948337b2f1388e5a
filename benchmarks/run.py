"""Every benchmark, or those that are named. Run it on an idle machine, with CalculiX (`ccx`) installed.

./run python benchmarks/run.py [NAME ...] [--scale 0.5] [--repeats 3] [--keep FOLDER]
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from speed import sections
from speed.cases import cube_case
from speed.measure import solve
from speed.meshes import cubes

SECTIONS = [
    "structured",
    "unstructured",
    "nonlinear",
    "transient",
    "interface",
    "ranks",
    "growth",
    "iterations",
    "messages",
    "start",
    "handwritten",
]
SCRIPTS = {
    "brake": "transient.py",
    "bolted": "bolted_joint.py",
    "jobs": "jobs.py",
    "box": "box.py",
    "init": "init_mesh.py",
    "preconditioners": "preconditioners.py",
    "enclosures": "enclosures.py",
    "laws": "laws.py",
    "rig": "rig.py",
    "reading": "reading.py",
    "tables": "tables.py",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join([*SECTIONS, *SCRIPTS]))
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the cells along an edge, for a quick try")
    parser.add_argument("--repeats", type=int, default=2, help="how often each program runs; the quickest counts")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep meshes and results here")
    args = parser.parse_args()
    if unknown := set(args.names) - {*SECTIONS, *SCRIPTS}:
        parser.error(f"there is no benchmark {unknown.pop()!r}")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (args.keep or Path(scratch)).resolve()
        folder.mkdir(parents=True, exist_ok=True)
        solve(cube_case(cubes(folder / "warm-up.msh", (2, 3))))  # compiles the forms, as any first run does once
        for name in args.names or [*SECTIONS, *SCRIPTS]:
            if name in SECTIONS:
                getattr(sections, name)(folder, args.scale, args.repeats)
            else:
                print(flush=True)
                subprocess.run([sys.executable, Path(__file__).with_name(SCRIPTS[name])], check=True)


if __name__ == "__main__":
    main()
