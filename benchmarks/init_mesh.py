"""The error of the mesh that `tcc-fem init` suggests, on the bolted electronics box with its pressure computed.

    python benchmarks/init_mesh.py [--finer 1.6] [--linear] [--whole]

The box is solved at `init`'s settings, and again with every size divided by `--finer`. To keep that affordable, the
model is a quarter of the box with its card level. `--whole` takes the box itself, which needs about 7 GB and a long
wait. `--linear` adds the default mesh of degree 1. The exit status is 1 over a limit.
"""

import argparse
import sys
import tempfile
import time
import tomllib
from pathlib import Path

from speed import job_inputs
from speed.measure import check, show

import tcc_fem
from tcc_fem.io.case import Case
from tcc_fem.io.units import parse_quantity
from tcc_fem.preprocessing.starter import write_starter_case

MOST_BLANKS = 15
LARGEST_ERROR = 0.05
COLD = 293.15
POWER = 24.0
ROUGH = {"roughness": "1 um", "slope": 0.1}
ELASTIC = ("youngs_modulus", "poisson_ratio", "expansion")
MATERIALS = {
    "fr4": {"conductivity": [30, 30, 0.4], **dict(zip(ELASTIC, (22e9, 0.15, 16e-6), strict=True))},
    "pad": {"conductivity": 3, **dict(zip(ELASTIC, (3e5, 0.45, 1e-4), strict=True))},
    "package": {"conductivity": 20, **dict(zip(ELASTIC, (20e9, 0.25, 16e-6), strict=True))},
}
BODIES = {
    "pcb": {"material": "fr4", "axes": {"z": [0, -0.342, 0.940]}},
    "fpga": {"material": "package", "power": 4},
    "dcdc": {"power": 20},
    "gappad": {"material": "pad"},
    "bolt_*": {"material": "SS304"},
    "washer_*": {"material": "SS304"},
}
INTERFACES = {
    "base": {"between": ["box", "coldplate"], "pressure": "computed", "surfaces": [ROUGH, ROUGH]},
    "lid": {"between": ["box", "lid"], "conductance": 1000, "tied": True},
    "pad": {"between": ["gappad", "*"], "conductance": 2e4, "tied": True},
    "thread": {"between": ["bolt_*", "coldplate"], "conductance": 1e4, "tied": True},
    "head": {"between": ["bolt_*", "washer_*"], "conductance": 2e4, "tied": True},
    "seat": {"between": ["washer_*", "box"], "conductance": 2e4},
    "rest": {"between": ["*", "*"], "conductance": 5000, "tied": True},
}


def tables(starter, finer):
    """The box's case, with the starter's sizes divided by `finer`. With None, it has the default linear mesh."""

    def scaled(length):
        return parse_quantity(length, "length") / finer

    mesh = {"file": starter["mesh"]["file"]}
    bodies = {name: {"material": "6061"} | BODIES.get(name, {}) for name in starter["bodies"]}
    if finer:
        mesh = starter["mesh"] | {"size": scaled(starter["mesh"]["size"])}
        mesh["cells_per_circle"] = round(finer * mesh["cells_per_circle"])
        for name, body in starter["bodies"].items():
            if "size" in body:
                bodies[name]["size"] = scaled(body["size"])
            if "zone" in body:
                bodies[name]["zone"] = body["zone"] | {"size": scaled(body["zone"]["size"])}
    cold = {"select": {"body": "coldplate", "z": "-10 mm"}, "temperature": f"{COLD} K"}
    return {
        "mesh": mesh,
        "materials": MATERIALS,
        "bodies": bodies,
        "boundaries": {"cold": cold | {"displacement": dict.fromkeys("xyz", 0)}},
        "interfaces": INTERFACES,
        "bolts": {"bolt_*": {"preload": "2.5 kN"}},
        "solver": {"method": "direct"},
        "mechanics": {"reference_temperature": f"{COLD} K", "tolerance": 1e-4},
    }


def quarter(data):
    """The same tables for the quarter at positive x and y."""
    bodies = {
        name: body | ({"power": body["power"] / 4} if "power" in body else {}) for name, body in data["bodies"].items()
    }
    del bodies["pcb"]["axes"]
    planes = {axis: {"select": {axis: 0}, "displacement": {axis: 0}} for axis in "xy"}
    mesh = data["mesh"] | {"file": "../quarter.step"}
    return data | {"mesh": mesh, "bodies": bodies, "boundaries": data["boundaries"] | planes}


def solved(label, data, folder, whole):
    """The label, the temperatures' count, the hottest rise in K, the base's W/K, and the CPU seconds."""
    start = time.process_time()
    summary = tcc_fem.solve(Case.from_dict(data if whole else quarter(data), folder)).summary
    copies = 1 if whole else 4
    check("The heat into the cold plate", copies * summary["boundaries"]["cold"]["heat_flow"], -POWER, 1e-4)
    base = summary["interfaces"]["base"]
    rise = max(body["max_temperature"] for body in summary["bodies"].values()) - COLD
    conductance = copies * abs(base["heat_into"][1] / base["mean_jump"])
    row = [label, summary["dofs"], rise, conductance, time.process_time() - start]
    print(f"{label}: {row[1]} temperatures, {rise:.3f} K, {row[3]:.3f} W/K", *summary["warnings"], sep="\n", flush=True)
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--finer", type=float, default=1.6, help="how many times smaller the reference's cells are")
    parser.add_argument("--linear", action="store_true", help="also solve on the default mesh of degree 1")
    parser.add_argument("--whole", action="store_true", help="solve the whole box, with its card tilted")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        job_inputs.box(folder)
        job_inputs.box(folder, quarter=True)
        written = write_starter_case(folder / "box.step", out=folder / "init")
        print(f"init leaves {written.blanks} blanks; the limit is {MOST_BLANKS}.", flush=True)
        starter = tomllib.loads(written.case.read_text(encoding="utf-8"))
        runs = {"init": 1.0, f"{args.finer:g} times finer": args.finer} | ({"degree 1": None} if args.linear else {})
        rows = [solved(label, tables(starter, finer), written.case.parent, args.whole) for label, finer in runs.items()]
    show("The box", ["mesh", "temperatures", "hottest rise, K", "base, W/K", "CPU s"], rows)
    errors = [rows[0][column] / rows[1][column] - 1 for column in (2, 3)]
    print(f"init is out by {errors[0]:+.1%} in the rise and {errors[1]:+.1%} in W/K; the limit is {LARGEST_ERROR:.0%}.")
    sys.exit(written.blanks > MOST_BLANKS or max(map(abs, errors)) > LARGEST_ERROR)


if __name__ == "__main__":
    main()
