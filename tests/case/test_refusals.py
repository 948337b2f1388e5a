"""Bad cases are refused with their file, key and cause; doubtful ones are warned of."""

import datetime
import math
import random
from pathlib import Path

import pytest

from tcc_fem.errors import InputError
from tcc_fem.io.case import Case, load_case, parse_overrides, read_document
from tcc_fem.model.record import dotted

EVERY_KEY = Path(__file__).with_name("every_key.toml")
TABLES = read_document(EVERY_KEY)

# Settings, with " & " between them, and what the message must hold.
REFUSED = {
    "format=2": "format: this case is in format 2",
    "format=2 & novelty=1": "Upgrade tcc-fem",
    "bodys={}": "bodys: unknown key. Did you mean 'bodies'?",
    "materials.iron.conductivty=1": "materials.iron.conductivty: unknown key. Did you mean 'conductivity'?",
    "materials.iron.cp=1": "Did you mean 'specific_heat'?",
    "interfaces.friction.surfaces[1].slop=1": "interfaces.friction.surfaces[1].slop: unknown key",
    "materials.iron.conductivity=-3": "materials.iron.conductivity: it must be above zero",
    "materials.iron.conductivity.table[1][1]=-3": "conductivity.table[1]: it must be above zero",
    "materials.iron.conductivity.table[1][0]=300": "a temperature needs its unit",
    "materials.iron.conductivity=16 W/m2K": "not a unit of conductivity",
    "materials.iron.conductivity=true": "true is not a conductivity",
    "materials.iron.conductivity=nan": "nan is not a conductivity",
    "materials.iron.conductivity=null": "materials.iron.conductivity: body 'disc' needs it",
    "materials.iron.specific_heat.polynomial=[450, -1]": "specific_heat: it must be above zero",
    "materials.iron.specific_heat.temperature_unit=null": "needs the unit of its temperature",
    "materials.iron.hardness.brinell=2 GPa": "not both",
    "materials.iron.hardness=300": "softer than any solid",
    "materials.iron.density=7,200": "ambiguous",
    "materials.iron.density=null": "materials.iron.density: a transient needs it",
    "materials.iron.specific_heat=null": "materials.iron.specific_heat: a transient needs it",
    "materials.iorn.density=1": "no body is of this material. Did you mean 'iron'?",
    "bodies.disc.material=irn": "bodies.disc.material: 'irn' is neither",
    "bodies.pad.initial_temperature=null": "bodies.pad.initial_temperature: a transient needs it",
    "bodies.pad.initial_temperature=20": "a temperature needs its unit",
    "bodies.pad.heat_source=1": "either 'heat_source' or 'power'",
    "bodies.pad.sector=60 deg": "only for axisymmetric",
    "bodies.pad.sector=6": "an angle with its unit",
    "bodies.pad.moving=mesh": "has no 'velocity'",
    "bodies.disc.rotation.axis=[0, 0, 0]": "cannot be zero",
    "mesh.axisymmetric=true": "turns about the y axis",
    "bodies.pad.power.table[2][0]=0.5": "bodies.pad.power: the history goes backwards",
    "bodies.pad.power.table[3][0]=3": "bodies.pad.power: the history ends early",
    "bodies.pad.power.table[0][0]=0.5": "bodies.pad.power: the history starts late",
    "bodies.pad.power.table[0][0]=1": "three times",
    "bodies.pad.power=[[0, 1], [4, 1]]": "write a history as { table",
    'bodies.pad.power={ file = "absent.csv" }': "absent.csv: no such file",
    "time=null": "this is a history, but the case is steady",
    "boundaries.back.heat_flux=1": "either 'temperature' or 'heat_flux'",
    "boundaries.rim.convection.ambient=null": "boundaries.rim.convection.ambient: this key is needed",
    "boundaries.rim.convection.coefficient=-1": "at least 0",
    "boundaries.rim.radiation.emissivity=1.1": "from 0 to 1",
    "boundaries.rim.select.x=[2, 1]": "Swap its ends",
    "boundaries.rim.select={}": "say which faces",
    "interfaces.friction.between[1]=pads": "no body 'pads' under [bodies]. Did you mean 'pad'?",
    "interfaces.friction.sliding.partition=1.2": "sliding.partition: it must be from 0 to 1",
    "interfaces.friction.sliding.friction.values[1]=[1, 2]": "values[1]: expected a list of 3",
    "bodies.disc.rotation=null": "sliding.speed: neither body moves",
    "interfaces.friction.contact.model=cmi": "Did you mean 'cmy'?",
    "interfaces.friction.contact.truncation=null": "needs 'truncation'",
    "interfaces.friction.surfaces[0].slope=null": "needs 'slope' in surfaces, for side 1",
    "interfaces.friction.surfaces[0].roughness=1.2": "1.2 m",
    "interfaces.friction.conductance=5000": "either 'conductance' or 'contact'",
    "interfaces.friction.pressure=compute": '"computed"',
    "interfaces.friction.pressure=1 MPa": "interference: it acts only with",
    "interfaces.shim.pressure=null": "interfaces.shim.pressure: its laws need a pressure",
    "interfaces.shim.conductance={ table = [[0, 1], [4, 2]] }": "with its unit",
    "interfaces.shim.conductance=null": "A joint needs a 'conductance'",
    "probes.tc1.body=disk": "probes.tc1.body: there is no body 'disk'",
    "probes.tc1.at=[1]": "list of 2 to 3",
    "probes.tc1.at[3]=1": "a list of 3",
    "time.step=1e-9 s": "past the limit of 10,000,000",
    "time.step=5 s": "longer than the whole run",
    "time.end=0": "above zero",
    "time.end.unit=s": "time.end is not a table",
    "mesh.degree=true": "whole number from 1 to 2",
    "mesh.unit=kg": "not a unit of length",
    "mesh.axisymmetric=yes": "true or false",
    "solver.preconditioner=ilu": "Choose from: auto, gamg, hypre, multigrid",
    "solver.method=fast": "Choose from: auto, direct, iterative",
    "bodies.pad.material=??? & time.end=???": 'fill in each blank ("???"): bodies.pad.material, time.end',
}


def changed(settings):
    return Case.from_dict(TABLES, name="brake.toml", overrides=parse_overrides(settings.split(" & ")))


@pytest.mark.parametrize("settings", REFUSED)
def test_a_bad_value_is_refused_by_name(settings):
    with pytest.raises(InputError, match=r"^brake\.toml: ") as refusal:
        changed(settings)
    assert REFUSED[settings] in str(refusal.value)


@pytest.mark.parametrize(
    ("settings", "doubt"),
    [
        ("materials.iron.density=7.2", "materials.iron.density: 7.2 kg/m^3 is implausibly small"),
        ("materials.iron.youngs_modulus=110", "materials.iron.youngs_modulus: 110 Pa is implausibly small"),
        ("interfaces.shim.pressure=2", "interfaces.shim.pressure: 2 Pa is implausibly small"),
        ("interfaces.friction.surfaces[0].roughness=1.2 mm", "surfaces[0].roughness: 0.0012 m is implausibly large"),
        ("interfaces.shim.pressure.table[2][1]=2", "2 has no unit and is read in SI, although '2 MPa' is beside it"),
        ("probes.tc1.at[0]=5", "probes.tc1.at: 5 has no unit and is read in SI, although '8 mm' is beside it"),
        ("time.step=0.1", "time.tolerance: it has no effect"),
        ("interfaces.friction.interference=null & interfaces.friction.pressure=1e6", "back.force: it has no effect"),
    ],
)
def test_a_doubtful_value_is_warned_of(settings, doubt):
    assert any(doubt in warning for warning in changed(settings).warnings)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("time (s),q (W)\n0,1\n3,2\n2,3\n5,4\n", "q.csv, line 4: the history goes backwards"),
        ("x (mm),q (W)\n0,1\n5,2\n", "cannot follow .x."),
        ("t (N),q (W)\n0,1\n5,2\n", "not a unit of time"),
        ("time (s),a (W),b (W)\n0,1,1\n5,2,2\n", "say which column.*a, b"),
        ("time (s),q (Pa)\n0,1\n5,2\n", "not a unit of power"),
    ],
)
def test_a_bad_history_file(table, cause, tmp_path):
    (tmp_path / "q.csv").write_text(table)
    with pytest.raises(InputError, match=f"bodies.pad.power: .*{cause}"):
        Case.from_dict(TABLES, tmp_path, overrides={"bodies.pad.power": {"file": "q.csv"}})


def test_a_column_with_no_unit_is_said_to_be_read_in_si(tmp_path):
    (tmp_path / "q.csv").write_text("time,power\n0,1\n5,2\n")
    case = Case.from_dict(TABLES, tmp_path, overrides={"bodies.pad.power": {"file": "q.csv"}})
    assert "states no unit" in case.warnings[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("[time]\nend = 4 s\n", "line 2: .*in quotes"),
        ("[time]\nend = “4 s”\n", "straight quotes"),
        ("[time]\nend = 4,5\n", "decimal point"),
        ("[time]\nend = .5\n", "digit on each side"),
        ("[mesh]\naxisymmetric = True\n", "lower case"),
        ("[time]\nend = 4\nend = 5\n", "line 3: .*twice"),
        ('[time]\nend = "4', "cut short"),
        ("$MeshFormat\n4.1 0 8\n", "is TOML"),
        ("a = " + "[" * 5000 + "]" * 5000, "limit of 16 levels"),
        ("a." * 100_000 + "a = 1", "limit of 16 levels"),
        ("a = " + "9" * 9000, "digits"),
        ("#" * (2**24 + 1), "limit of 16 MiB"),
    ],
    ids=lambda value: value[:25],
)
def test_a_file_that_is_not_toml(text, cause, tmp_path):
    (tmp_path / "case.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"case.toml.*{cause}"):
        load_case(tmp_path / "case.toml")


def _keys(value, key=()):
    if key:
        yield dotted(key), value
    for part, item in value.items() if isinstance(value, dict) else enumerate(value) if type(value) is list else ():
        yield from _keys(item, (*key, part))


ODD = [None, True, 0, -1, 1, 0.5, 1e308, 5e-324, 10**400, math.nan, math.inf, "", " ", "x", "\0", "1e-300 K", "0 K"]
ODD += [[], {}, [[]], [{}], [0, 0], [[0, 0]], {"table": []}, {"table": [[0, {}]]}, {"file": "."}, datetime.date.min]


def test_fuzzed_values_give_a_case_or_a_message(runs=800, seed=3):
    generator, keys, read = random.Random(seed), dict(_keys(TABLES)), 0
    names, values = list(keys), list(keys.values())
    for _ in range(runs):
        overrides = {}
        for _ in range(generator.randint(1, 2)):
            key = generator.choice(names)
            key += generator.choice(["", "", "", "." + generator.choice(names).split(".")[-1]])
            overrides[key] = generator.choice(generator.choice([ODD, ODD, values]))
        try:
            Case.from_dict(TABLES, overrides=overrides)
            read += 1
        except InputError as error:
            assert str(error).startswith("case: ") and len(str(error)) < 2000, overrides
    assert read > runs / 50


def test_fuzzed_files_give_a_case_or_a_message(tmp_path, runs=1000, seed=4):
    generator, read = random.Random(seed), 0
    for _ in range(runs):
        content = bytearray(EVERY_KEY.read_bytes())
        for _ in range(generator.randint(1, 3)):
            start, piece = generator.randint(0, len(content)), generator.choices(b"0159.,e-=\"'[]{}\\#\n \0\xb5", k=2)
            content[start : start + generator.choice([0, 1, 1, 30, 3000])] = piece[: generator.randint(0, 2)]
        (tmp_path / "case.toml").write_bytes(content)
        try:
            load_case(tmp_path / "case.toml")
            read += 1
        except InputError as error:
            assert "case.toml" in str(error)
    assert read > runs / 50
