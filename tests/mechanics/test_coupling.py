"""Heat and pressure together, against scalar roots. `test_ranks.py` runs this file on several ranks."""

from contextlib import nullcontext

import numpy as np
import pytest
from assemblies import ALLOY, HARD, ROUGH, SIDE, STEEL, analysis, at_points, blocks, case, ring
from grids import box
from scipy.optimize import brentq

from tcc_fem import ConvergenceError, InputError
from tcc_fem.core.pressing.equilibrium import Equilibrium


def rods(joint, hot=400.0, **options):
    """Two rods between rigid walls. The lower wall is hot."""
    data, grid = blocks("quadrilateral", joint, counts=([2, 6], [3, 5]), degree=2, axisymmetric=True, **options)
    data["boundaries"]["bottom"]["temperature"] = f"{hot} K"
    data["boundaries"]["top"] = {"select": {"y": 2 * SIDE}, "temperature": "300 K", "displacement": {"y": 0}}
    return data, grid


def slender(data, grid):
    """The same with a hundredth of the radius, so that the faces do not bow."""
    return data, grid.mapped(lambda x: [x[0] / 100, x[1]])


def rod_pressure(joint, lower, upper, rise, clearance=0.0):
    """The rods' free growth is taken up by the clearance, their own strain and the rough layer."""

    def excess(pressure):
        resistances = [SIDE / solid["conductivity"] for solid in (lower, upper)]
        flux = rise / (sum(resistances) + 1 / joint.evaluate(pressure, 300.0, 300.0).total)
        growth = (
            lower["expansion"] * (rise - flux * resistances[0] / 2) + upper["expansion"] * flux * resistances[1] / 2
        )
        strain = pressure / lower["youngs_modulus"] + pressure / upper["youngs_modulus"]
        return SIDE * (growth - strain) - clearance - joint.compliance().approach(pressure)

    return brentq(excess, 1e-3, 1e10, rtol=1e-12)


@pytest.mark.parametrize("clearance", [0.0, 8e-6])
def test_rods_between_walls(clearance):
    """With the clearance, the hot rod shrinks away as soon as it touches, and plain substitution never settles."""
    run = analysis(*slender(*rods(ROUGH | {"clearance": clearance}, upper=ALLOY)))
    summary = run.run().summary
    expected = rod_pressure(run.case.joint_of("joint"), STEEL, ALLOY, 100, clearance)
    assert summary["interfaces"]["joint"]["mean_pressure"] == pytest.approx(expected, rel=1e-3)
    assert summary["mechanics"]["coupling_iterations"] < 25


def test_plain_substitution_oscillates_on_those_rods():
    smooth = ROUGH | {"clearance": 1.2e-5, "surfaces": [{"roughness": 1e-7, "slope": 0.1}] * 2}
    run = analysis(*slender(*rods(smooth, upper=ALLOY)))
    model, faces = run._model, []
    for _ in range(12):
        model.mechanics.load(0.0, model.T)
        model.problem.iterate()
        faces.append(model.contacts["joint"].heat_into()[1])
    assert np.ptp(faces[-4:]) > 0.9 * max(faces[-4:])
    expected = rod_pressure(run.case.joint_of("joint"), STEEL, ALLOY, 100, 1.2e-5)
    assert run.with_case(run.case).run().summary["interfaces"]["joint"]["mean_pressure"] == pytest.approx(
        expected, rel=1e-2
    )


def test_a_joint_that_only_its_own_heat_closes():
    """At the start the heated rod has no path to a fixed temperature."""
    data, grid = slender(*rods(ROUGH, upper=ALLOY))
    run = analysis(data, grid, boundaries__bottom__temperature=None, boundaries__bottom__heat_flux=1e5)
    joint = run.case.joint_of("joint")

    def excess(pressure):
        upper = 1e5 * SIDE / 150
        lower = upper + 1e5 / joint.evaluate(pressure, 300.0, 300.0).total + 1e5 * SIDE / 16 / 2
        strain = 1.6e-5 * lower + 2.3e-5 * upper / 2 - pressure / 200e9 - pressure / 70e9
        return SIDE * strain - joint.compliance().approach(pressure)

    assert run.run().summary["interfaces"]["joint"]["mean_pressure"] == pytest.approx(brentq(excess, 1, 1e10), rel=1e-3)


def test_no_steady_state_is_not_an_answer():
    """A conductance that does not fall with pressure: closed, the rod cools and opens; open, it warms and closes."""
    run = analysis(*slender(*rods(HARD | {"conductance": 1e5, "clearance": 1.4e-5}, upper=ALLOY)))
    with pytest.raises(ConvergenceError, match="did not converge at 'joint'"):
        run.run()


@pytest.mark.parametrize(("inside", "outside"), [(400, 300), (300, 330)])
def test_shrink_fit_with_radial_heat_flow(inside, outside):
    """Thin rings. A free ring's radius grows by α times its mean temperature; Lamé gives the rest."""
    bore, fit, rim, height = 0.01, 0.02, 0.04, 2e-4
    grid = box("quadrilateral", [bore, 0], [fit, height], [10, 1]) + box(
        "quadrilateral", [fit, 0], [rim, height], [12, 2], 2
    )
    boundaries = {
        "bore": {"select": {"x": bore}, "temperature": f"{inside} K"},
        "rim": {"select": {"x": rim}, "temperature": f"{outside} K"},
    }
    run = analysis(case(ROUGH | {"interference": 2e-5}, boundaries, degree=2, axisymmetric=True, upper=ALLOY), grid)
    joint = run.case.joint_of("joint")

    def excess(pressure):
        walls = np.log(fit / bore) / 16, np.log(rim / fit) / 150
        flow = (inside - outside) / (sum(walls) + 1 / (fit * joint.evaluate(pressure, 300.0, 300.0).total))
        shaft = inside - 300 - flow / 16 * (fit**2 * np.log(fit / bore) / (fit**2 - bore**2) - 0.5)
        hub = outside - 300 + flow / 150 * (0.5 - fit**2 * np.log(rim / fit) / (rim**2 - fit**2))
        give = ((fit**2 + bore**2) / (fit**2 - bore**2) - 0.3) / 200e9 + (
            (rim**2 + fit**2) / (rim**2 - fit**2) + 0.33
        ) / 70e9
        return 2e-5 + fit * (1.6e-5 * shaft - 2.3e-5 * hub - pressure * give) - joint.compliance().approach(pressure)

    assert run.run().summary["interfaces"]["joint"]["mean_pressure"] == pytest.approx(brentq(excess, 1, 1e10), rel=1e-3)


@pytest.mark.parametrize("method", ["direct", "iterative"])
def test_a_hub_that_comes_loose_stays_centred(method):
    grid = ring("triangle", (0.01, 0.02), [3, 40], 1) + ring("triangle", (0.02, 0.04), [3, 31], 2, turn=0.1)
    ends = {
        name: {"select": {"radius": r}, "temperature": T}
        for name, r, T in [("bore", 0.01, "300 K"), ("rim", 0.04, "400 K")]
    }
    data = case(ROUGH | {"interference": 1e-5}, ends, upper=ALLOY)
    run = analysis(data, grid, mechanics__plane="stress", solver__method=method)
    run.run()
    assert at_points(run)["gap"] == pytest.approx(0.02 * 2.3e-5 * 100 - 1e-5, rel=0.01)


def test_a_fit_that_runs_away_has_no_answer():
    """The heated hub comes loose in vacuum, and then its heat has nowhere to go."""
    grid = box("quadrilateral", [0.01, 0], [0.02, 0.005], 3) + box("quadrilateral", [0.02, 0], [0.04, 0.005], 4, 2)
    ends = {"bore": {"select": {"x": 0.01}, "temperature": "300 K"}, "rim": {"select": {"x": 0.04}, "heat_flux": 1e5}}
    with pytest.raises(ConvergenceError, match="as it opens"):
        analysis(case(ROUGH | {"interference": 1e-5}, ends, degree=2, axisymmetric=True, upper=ALLOY), grid).run()


def transient(data, end, step):
    for body in data["bodies"].values():
        body["initial_temperature"] = "300 K"
    return data | {"time": {"end": end, "step": step}}


def test_a_transient_ends_in_the_steady_state():
    data, grid = slender(*rods(ROUGH, upper=ALLOY))
    run = analysis(transient(data, 200, 20), grid)
    summary = run.run().summary
    expected = rod_pressure(run.case.joint_of("joint"), STEEL, ALLOY, 100)
    assert summary["interfaces"]["joint"]["mean_pressure"] == pytest.approx(expected, rel=2e-3)
    assert summary["energy_imbalance"] < 1e-8


@pytest.mark.parametrize(
    ("jump", "time", "settles"), [(0.02, {}, True), (1.0, {}, False), (0.02, {"tolerance": 1e-5}, False)]
)
def test_a_stage_that_opens_and_closes_by_turns_is_taken_if_that_hardly_matters(jump, time, settles):
    """Held between walls, steel closes the clearance at 350 K. The heat puts it just above if open, or just below."""
    data, grid = slender(*rods(HARD | {"clearance": 2 * SIDE * STEEL["expansion"] * 50}))
    model = analysis(transient(data, 1, 1) | {"time": {"end": 1, **time}}, grid).balance

    def solve_heat(enough=0.0):
        is_closed = model.mechanics.interface_summary("joint")["contact_force"] > 0
        model.T.x.array[:] = 350 + (-jump if is_closed else jump)

    with nullcontext() if settles else pytest.raises(ConvergenceError, match="open and close by turns"):
        model.mechanics.settle(1.0, model.T, solve_heat)


def test_pressure_follows_a_load_that_starts_from_zero():
    data, grid = blocks("triangle", ROUGH)
    ramp = {"table": [[0, 0], [1, 2e6], [2, 0], [3, 1e6]]}
    history = analysis(transient(data, 3, 0.5), grid, boundaries__top__normal_pressure=ramp).run().history
    expected = np.interp(history["time [s]"], *np.transpose(ramp["table"]))
    assert history["interfaces.joint.mean_pressure [Pa]"] == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("cell", ["triangle", "hexahedron"])
def test_a_dead_load_makes_frictional_heat(cell):
    """μFV, however the heat bows the faces."""
    run = analysis(*blocks(cell, ROUGH | {"sliding": {"speed": 0.5, "friction": 0.3, "partition": 0.5}}, counts=(5, 6)))
    joint = run.run().summary["interfaces"]["joint"]
    assert joint["frictional_heat"] == pytest.approx(0.3 * 2e6 * joint["area"] * 0.5, rel=1e-6)
    assert sum(joint["heat_into"]) == pytest.approx(joint["frictional_heat"], rel=1e-9)
    assert joint["max_pressure"] > 1.5 * joint["mean_pressure"]


def test_a_block_that_travels_makes_frictional_heat():
    data, _ = blocks("triangle", ROUGH | {"sliding": {"friction": 0.3, "partition": 0.5}})
    grid = box("triangle", [0, 0], [4 * SIDE, SIDE], [14, 3]) + box("triangle", [0, SIDE], [SIDE, 2 * SIDE], 5, 2)
    data["bodies"]["upper"] |= {"velocity": [0.02, 0], "moving": "mesh"}
    heat = analysis(transient(data, 1, 0.125), grid).run().history["interfaces.joint.frictional_heat [W/m]"]
    assert heat == pytest.approx(0.3 * 2e6 * SIDE * 0.02, rel=1e-6)


def test_a_fit_keeps_its_pressure_as_one_mesh_turns():
    grid = ring("triangle", (0.01, 0.02), [3, 60], 1) + ring("triangle", (0.02, 0.04), [4, 47], 2)
    data = case(HARD | {"interference": 1e-5}, {"bore": {"select": {"radius": 0.01}, "temperature": "300 K"}})
    data["bodies"]["upper"] |= {"rotation": {"speed": "2 rad/s"}, "moving": "mesh"}
    history = analysis(transient(data, 1, 0.5), grid).run().history
    pressure = history["interfaces.joint.mean_pressure [Pa]"]
    assert pressure[0] > 1e7 and pressure == pytest.approx(pressure[0], rel=1e-3)


def test_a_pad_that_fills_a_sector_carries_its_whole_force():
    data, grid = blocks("quadrilateral", degree=2, axisymmetric=True)
    data["bodies"]["upper"]["sector"] = "90 deg"
    summary = analysis(data, grid).run().summary
    assert summary["interfaces"]["joint"]["mean_pressure"] == pytest.approx(2e6, rel=1e-6)
    assert summary["mechanics"]["reactions"]["bottom"] == pytest.approx([0, 2e6 * np.pi * SIDE**2 / 4], rel=1e-6)


def bolted(temperature, **overrides):
    """A steel bolt through two alloy sleeves, with a head and a nut that are nearly rigid and do not expand."""
    parts = [([4, -10], [8, 0]), ([4, 0], [8, 10]), ([0, -10], [3, 10]), ([0, 10], [8, 14]), ([0, -14], [8, -10])]
    grids = [
        box("quadrilateral", *corners, np.subtract(*corners[::-1]), min(tag, 4)) for tag, corners in enumerate(parts, 1)
    ]
    grid = grids[0] + grids[1] + (grids[2] + grids[3] + grids[4]).merged()
    sleeve, shank = ALLOY | {"poisson_ratio": 0}, STEEL | {"poisson_ratio": 0}
    boundaries = {"top": {"select": {"y": 0.014}, "temperature": f"{temperature} K"}}
    data = case(HARD, boundaries, degree=2, axisymmetric=True, lower=sleeve, upper=sleeve)
    data["materials"] |= {"shank": shank, "rigid": shank | {"youngs_modulus": 1e15}}
    data["bodies"] |= {"shank": {"material": "shank"}, "ends": {"material": "rigid"}}
    for side in ("lower", "upper"):
        data["interfaces"][side] = {"between": [side, "ends"], "pressure": "computed", **HARD}
    data["bolts"] = {"m6": {"body": "shank", "preload": 5000}}
    return analysis(data, grid.mapped(lambda x: x / 1000), **overrides)


@pytest.mark.parametrize("temperature", [300, 350])
def test_a_bolt_is_tightened_cold_and_then_keeps_its_length(temperature):
    """Bolt and sleeves are springs in series."""
    summary = bolted(temperature).run().summary
    flexibility = 1 / (200e9 * np.pi * 9e-6) + 1 / (70e9 * np.pi * 48e-6)
    force, bolt = 5000 + 7e-6 * (temperature - 300) / flexibility, summary["mechanics"]["bolts"]["m6"]
    assert bolt["force"] == pytest.approx(force, rel=1e-6 if temperature == 300 else 1e-3)
    assert bolt["shortening"] == pytest.approx(5000 * 0.02 * flexibility, rel=1e-3)
    assert summary["interfaces"]["joint"]["contact_force"] == pytest.approx(bolt["force"], rel=1e-6)
    assert summary["mechanics"]["max_von_mises"] == pytest.approx(force / (np.pi * 9e-6), rel=1e-3)
    assert summary["interfaces"]["joint"]["bolts"] == 1


def test_a_bolt_takes_up_a_clearance():
    run = bolted(300, interfaces__joint__clearance=1e-3)
    assert run.run().summary["interfaces"]["joint"]["contact_force"] == pytest.approx(5000, rel=1e-6)
    assert at_points(run)["gap"].max() == 0


@pytest.mark.parametrize(("key", "value"), [("axis", "x"), ("at", [0, 0.5])])
def test_a_bolt_with_no_section_is_refused(key, value):
    with pytest.raises(InputError, match=f"bolts.m6.{key}"):
        bolted(300, **{f"bolts__m6__{key}": value})


@pytest.mark.parametrize(("cells", "height", "is_bridged"), [(10, 2, False), (10, -3, True), (1, 2, True)])
def test_a_thread_that_bridges_a_bolts_section_is_warned_of(cells, height, is_bridged):
    """A screw holds a flange on a tapped plate. By statics, what the thread takes is what the joint lacks."""
    head = box("quadrilateral", [0, 4], [6, 6], [6, 1], 3)
    screw = (box("quadrilateral", [0, -6], [3, 4], [3, cells], 3) + head).merged()
    grid = box("quadrilateral", [3, -10], [8, 0], [5, 20]) + box("quadrilateral", [4, 0], [8, 4], 4, 2) + screw
    bottom = {"select": {"y": -0.01}, "temperature": "300 K", "displacement": {"y": 0}}
    data = case(HARD, {"bottom": bottom}, axisymmetric=True)
    data["bodies"]["screw"] = {"material": "first"}
    data["interfaces"]["thread"] = {"between": ["lower", "screw"], **HARD}
    data["interfaces"]["head"] = {"between": ["upper", "screw"], **HARD}
    data["mechanics"]["tied"] = ["thread"]
    data["bolts"] = {"m6": {"body": "screw", "preload": 5000, "at": [0, height / 1000]}}
    summary = analysis(data, grid.mapped(lambda x: x / 1000)).run().summary
    lacking = 1 - summary["interfaces"]["joint"]["contact_force"] / 5000
    warned = [each for each in summary["warnings"] if each.startswith("bolts.m6")]
    assert len(warned) == is_bridged
    assert lacking > 0.1 if is_bridged else abs(lacking) < 1e-6
    assert not is_bridged or f"'thread' takes {100 * lacking:.0f} %" in warned[0]


@pytest.mark.parametrize(("top", "is_warned"), [("20 degC", False), ("60 degC", True)])
def test_the_default_reference_temperature_is_warned_of_unless_the_case_rests_at_it(top, is_warned):
    data, grid = blocks("triangle")
    del data["mechanics"]
    run = analysis(data, grid, boundaries__bottom__temperature="20 degC", boundaries__top__temperature=top)
    assert any("reference_temperature" in each for each in run.run().summary["warnings"]) == is_warned


def test_loads_that_stay_the_same_are_balanced_once(monkeypatch):
    solves = []
    solve = Equilibrium.solve
    monkeypatch.setattr(Equilibrium, "solve", lambda *given: solves.append(solve(*given)))
    data, grid = blocks("triangle", ROUGH)
    data["materials"] = {name: {**each, "expansion": 0} for name, each in data["materials"].items()}
    step = {"table": [[0, 1e6], [1, 1e6], [1, 2e6], [3, 2e6]]}
    summary = analysis(transient(data, 3, 0.5), grid, boundaries__top__normal_pressure=step).run().summary
    assert summary["interfaces"]["joint"]["mean_pressure"] == pytest.approx(2e6)
    assert len(solves) == 2
