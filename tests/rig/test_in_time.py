"""Logs that never settle. They come from a finite-volume model of the whole column, solved by its eigenvalues."""

import numpy as np
import pytest
from rig.rigs import COOLANT, DEPTHS, DIAMETER, LENGTH, H, K, make_rig

from tcc_fem import InputError
from tcc_fem.rig import reduce_file
from tcc_fem.rig.holds import find_holds
from tcc_fem.rig.plateaus import Log

NAMES = [f"{part}{number}" for part in "ulm" for number in range(1, 5)]
CELLS = 3 * 36  # so that each sensor is at a cell's centre


def warming(times, conductance=H, start=COOLANT, power=40.0):
    """The cells' temperatures (time, cell) when the power comes on at time 0."""
    width = 3 * LENGTH / CELLS
    links = np.full(CELLS - 1, K / width)
    links[CELLS // 3 - 1] = 1 / (width / K + 1 / conductance)
    matrix = np.diag(np.append(links, 2 * K / width) + np.append(0, links)) - np.diag(links, 1) - np.diag(links, -1)
    steady = COOLANT + np.linalg.solve(matrix, np.eye(CELLS)[0] * power / (np.pi * DIAMETER**2 / 4))
    rates, modes = np.linalg.eigh(matrix / (8000 * 450 * width))
    return steady + (np.exp(-np.outer(times, rates)) * ((start - steady) @ modes)) @ modes.T


def sensors(cells):
    depths = np.add.outer(LENGTH * np.arange(3), DEPTHS).ravel()
    return cells[:, (depths / (3 * LENGTH) * CELLS).astype(int)]


def write(path, times, readings, **more):
    header = ",".join(["time [s]", *(f"{name} [K]" for name in NAMES), *more])
    np.savetxt(path, np.column_stack([times, readings, *more.values()]), "%.4f", ",", header=header, comments="")
    return path


def test_a_log_that_starts_and_ends_in_mid_warming_gives_h(tmp_path):
    times = np.arange(100, 400, 20.0)
    readings = sensors(warming(times)) + np.random.default_rng(0).normal(0, 0.01, (len(times), 12))
    readings[:, 6] = -9999
    log = write(tmp_path / "log.csv", times, readings)
    summary = reduce_file(make_rig({"mesh.size": "10 mm", "uncertainty.position": 0}), log).summary
    (point,) = summary["points"]
    unsettled, dead, unloaded = summary["warnings"][-3:]
    assert summary["method"] == "fit in time" and "never settles" in unsettled
    assert "'l3' is dead" in dead and "no load channel" in unloaded
    assert point["reduced_conductance"] == pytest.approx(H, rel=0.01)
    assert 0.015 < point["uncertainty"] / H < 0.03  # mostly the meter's 2 %
    assert point["rms_residual"] < 0.03


def test_without_heat_capacities_the_refusal_names_them(tmp_path):
    times = np.arange(0, 300, 20.0)
    log = write(tmp_path / "log.csv", times, sensors(warming(times)))
    with pytest.raises(InputError, match=r"never settles.*in time either.*materials\.metal\.density"):
        reduce_file(make_rig({"materials.metal.density": None}), log)


def test_holds_end_where_the_load_changes_and_their_curves_pass_over_spikes():
    times = np.arange(600.0)
    truth = sensors(warming(times))
    readings = truth + np.random.default_rng(0).normal(0, 0.05, truth.shape)
    readings[200, 0] += 30
    pressure = np.interp(times, [300, 305], [1e6, 2e6])
    first, second = find_holds(Log(times, tuple(NAMES), readings, pressure), drift=0.1, window=180)
    assert (first.pressure, second.pressure, second.start) == (1e6, 2e6, 305)
    assert second.noise == pytest.approx(0.05, rel=0.3)
    assert np.std(first.curve(0)(first.times) - truth[: len(first.times), 0]) < 0.05  # less than the noise
