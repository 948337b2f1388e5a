"""Small runs of every command, and the names in what they print and write.

A function `command(*words)` runs `tcc-fem` in the working directory, and gives its `status`, `out` and `err`.
"""

import csv
import json
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import openpyxl

SAMPLES = Path(__file__).with_name("format-1")

RUNS = {
    "version": "--version",
    "init list": "init --list",
    "init demo": "init column --out out",
    "init mesh": "init bars.inp --unit mm --material copper --conductance 5000 --out out",
    "check case": "check steady.toml --out out",
    "check mesh": "check bars.inp --unit mm --no-picture",
    "check geometry": "check square.geo --unit mm --size '5 mm' --no-picture",
    "solve steady": "solve steady.toml --timings --out out",
    "solve sliding": "solve sliding.toml --out out",
    "solve computed pressure": "solve bolted.toml --out out",
    "solve imported pressure": "solve steady.toml --set 'interfaces.joint.pressure={file=\"pressure.csv\"}' --out out",
    "sweep": "sweep steady.toml --vary 'interfaces.joint.pressure=1, 2 MPa' --keep-going --show 'probes.*' --out out",
    "refine": "refine steady.toml --levels 3 --only mesh --out out",
    "conductance": "conductance steady.toml --interface joint --pressure '1 MPa' --temperature '300 K' --all-models"
    " --spots --uncertainty slope=20% --uncertainty roughness=10% --uncertainty hardness=5% --target 9000 --plot"
    " --export calculix,abaqus,ansys,moose,csv --export all --temperature-range '280 K' '320 K' --out out",
    "conductance sliding": "conductance sliding.toml --pressure-range '1 MPa' '2 MPa' --points 2 --speed '1 m/s'"
    " --flash-limit '500 K' --out out",
    "surface profile": "surface profile.csv --out out",
    "surface two profiles": "surface profile.csv --along profile.csv",
    "surface map": "surface map.txt --unit um --spacing '0.5 um' --cutoff none",
    "surface ra": "surface --ra '0.8 um'",
    "surface indentations": "surface --indentations indentations.csv --out out",
    "rig": "rig rig.toml --trials 3 --seed 1 --out out",
    "rig in time": "rig rig.toml --series rough --in-time --set 'series.rough.schedule=[{force=900, power=15}]'"
    " --set 'steady_state.drift=5 K' --out out",
    "rig with a meter": 'rig rig.toml --set parts.lower.role=meter --set \'column.between=["upper", "lower"]\''
    " --out out",
    "rig electrical": "rig rig-electrical.toml --out out",
    "reduce": "reduce rig.toml log.csv --series rough --out out",
    "reduce inverse": "reduce rig.toml log.csv --inverse --out out",
    "validate": "validate --out out",
}


def write_inputs(folder):
    """Copy the stored inputs, and make those that are long or binary."""
    shutil.copytree(SAMPLES, folder, dirs_exist_ok=True)

    random = np.random.default_rng(0)
    x = 0.5 * np.arange(2000)
    heights = np.convolve(random.normal(size=x.size), np.hanning(21), "same") / 3
    np.savetxt(folder / "profile.csv", np.c_[x, heights], delimiter=",", header="x (um),z (um)", comments="")
    np.savetxt(folder / "map.txt", heights[100:164] + 0.2 * heights[300:364, None])

    # Three plateaus of a column with straight profiles, whose jump falls as the load rises.
    rows = []
    for force, jump in [(500, 8.0), (1000, 4.2), (2000, 2.2)]:
        rows += [[92.5 + jump, 62.5 + jump, 42.5, 12.5, force, 14.7]] * 40
    readings = np.c_[30 * np.arange(len(rows)), rows]
    header = "time (s),tc1 (degC),tc2 (degC),tc3 (degC),tc4 (degC),force (N),heater power (W)"
    np.savetxt(folder / "log.csv", readings, delimiter=",", header=header, comments="", fmt="%g")

    book = openpyxl.Workbook()
    sheets = {
        "history": [["clock", "load"], [0, 1], [10, 2]],
        "property": [["warmth", "k"], [0, 15], [300, 19]],
        "grid": [["pressure (MPa)", "value"], [0, 0.3], [5, 0.4]],
    }
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append(row)
    book.save(folder / "tables.xlsx")


def flags_of(command, name):
    """For each flag in a command's help, its choices, or else how many values it takes."""
    outcome = command(name, "--help")
    assert outcome.status == 0, outcome.err
    flags = {}
    for line in re.findall(r"^ {1,4}(-\S+(?: \S+)*)", outcome.out, re.MULTILINE):
        for spelling in line.split(", "):
            flag, *values = spelling.split()
            choices = re.fullmatch(r"\{(.*)\}", "".join(values))
            flags[flag] = choices[1].split(",") if choices else len(values)
    return flags


def outputs_of(command, run):
    """The names that a run gives, by their place: JSON fields, files, CSV columns and the fields for ParaView."""
    outcome = command(*shlex.split(RUNS[run]), "--json")
    assert outcome.status == 0, outcome.err
    names = {}
    _add_fields(names, "--json", json.loads(outcome.out))
    for path in sorted(Path("out").glob("[!.]*")):
        names.setdefault("files", []).append(path.name)
        if path.suffix == ".json" and path.name != "case.schema.json":  # the schema has a test of its own
            _add_fields(names, path.name, json.loads(path.read_text(encoding="utf-8")))
        elif path.suffix == ".csv":
            lines = path.read_text(encoding="utf-8-sig").splitlines()
            names[path.name] = next(csv.reader(line for line in lines if not line.startswith("#")))
        elif path.suffix == ".xdmf":
            fields = re.findall(r'<Attribute[^>]* Name="([^"]+)"', path.read_text(encoding="utf-8"))
            names[path.name] = sorted(set(fields))
    return names


def _add_fields(names, place, value):
    """List the keys of every table under `value`. The items of a list share the place `[]`."""
    if isinstance(value, list):
        for item in value:
            _add_fields(names, f"{place}[]", item)
    elif isinstance(value, dict) and value:
        names[place] = list(dict.fromkeys([*names.get(place, []), *value]))
        for key, item in value.items():
            if key != "inputs":  # the user's own file, as it was given
                _add_fields(names, f"{place}.{key}", item)
