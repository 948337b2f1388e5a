"""Load cycles in the virtual rig, and their reduction."""

import numpy as np
import pytest

from tcc_fem.laws import Joint
from tcc_fem.rig import reduce_file, run_rig

FACES = [{"roughness": 1e-6, "slope": 0.1}] * 2
DEPTHS = np.array([5, 25, 45]) * 1e-3


def rig_file(folder, loads):
    sensors = [
        f'{part}{index} = {{ part = "{part}", from_top = {depth} }}'
        for part in ("hot", "cold")
        for index, depth in enumerate(DEPTHS)
    ]
    lines = [
        'materials.bar = { conductivity = 390, hardness = "1 GPa" }',
        'column.width = "25 mm"',
        'parts.hot = { role = "meter", material = "bar", length = "50 mm" }',
        'parts.cold = { role = "meter", material = "bar", length = "50 mm" }',
        '[interfaces.joint]\nbetween = ["hot", "cold"]\ncontact = { unloading = true }',
        "surfaces = [{ roughness = 1e-6, slope = 0.1 }, { roughness = 1e-6, slope = 0.1 }]",
        "[thermocouples]",
        *sensors,
        *(f"[[schedule]]\npressure = {load}\npower = 50" for load in loads),
    ]
    (folder / "rig.toml").write_text("\n".join(lines))
    return folder / "rig.toml"


def law(pressure, peak):
    joint = Joint(contact={"unloading": True}, surfaces=FACES, materials={"conductivity": 390, "hardness": 1e9})
    return joint.evaluate(pressure, 300, 300, peak_pressure=peak).total


def test_the_virtual_rig_follows_the_unloading_law(tmp_path):
    loads = [1e6, 4e6, 1e6, 2e6]
    summary = run_rig(rig_file(tmp_path, loads)).summary
    found = [point["imposed_conductance"] for point in summary["points"]]
    assert found == pytest.approx(law(loads, [1e6, 4e6, 4e6, 4e6]), rel=1e-6)
    assert summary["fits"][1]["laws"]["cmy"] < 1e-3


def test_each_peak_has_its_own_branches(tmp_path):
    """A log made with h = cP^0.95 on first loading, and an exponent of 2/3 below each peak."""
    loads = 1e6 * np.array([0.5, 1, 4, 2, 1, 0.5, 1, 2, 4, 6, 3, 1])
    peaks = np.maximum.accumulate(loads)
    conductances = 0.01 * peaks**0.95 * (loads / peaks) ** (2 / 3)
    flux = 1.6e5
    rows = []
    for load, h in zip(loads, conductances, strict=True):
        cold = 300 + flux / 390 * (0.05 - DEPTHS)
        rows += [[*(cold + flux * (0.05 / 390 + 1 / h)), *cold, load]] * 40
    names = [f"{part}{index} [K]" for part in ("hot", "cold") for index in range(3)]
    table = np.column_stack([30.0 * np.arange(len(rows)), rows])
    table[:, 1:-1] += np.random.default_rng(0).normal(0, 1e-3, (len(rows), 6))
    heading = ",".join(["time [s]", *names, "contact pressure [Pa]"])
    np.savetxt(tmp_path / "log.csv", table, delimiter=",", header=heading, comments="")
    summary = reduce_file(rig_file(tmp_path, loads), tmp_path / "log.csv").summary
    fits = {(fit["branch"], fit["peak_pressure"]): fit for fit in summary["fits"]}
    assert fits.pop(("loading", None))["exponent"] == pytest.approx(0.95, abs=1e-3)
    assert list(fits) == [("unloading", 4e6), ("reloading", 4e6), ("unloading", 6e6)]
    assert [fit["exponent"] for fit in fits.values()] == pytest.approx([2 / 3] * 3, abs=1e-3)
    assert [fit["truncation"] for fit in fits.values()] == [None] * 3
    assert [point["law_conductance"] for point in summary["points"]] == pytest.approx(law(loads, peaks))
