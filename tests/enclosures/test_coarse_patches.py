"""The warning that patches are too coarse: a hot stripe shines on an insulating plate across a narrow gap."""

import re

import cases
import numpy as np
import pytest
from cavities import plates
from grids import largest

GAP = 0.005


def solved(patches, *, conductivity=0.1, emissivity=0.9, stripe=500, **tables):
    heavy = {"density": 100, "specific_heat": 1000, "initial_temperature": "300 K"}
    tables |= cases.solids(lower={"conductivity": 10, **heavy}, upper={"conductivity": conductivity, **heavy})
    hot = {"formula": f"300 + {stripe} * exp(-((x - 0.43) / 0.05)^2)"}
    tables["boundaries"] = {
        "hot": {"select": {"y": 0, "body": "lower"}, "temperature": hot},
        "face": {"select": {"y": GAP, "body": "upper"}},
        "back": {"select": {"y": GAP + 0.1}, "temperature": "300 K"},
    }
    emissivities = {"hot": emissivity, "face": emissivity}
    tables["enclosures"] = {"gap": {"emissivity": emissivities, "ambient": "300 K", "patches": patches}}
    return cases.analysis(plates("quadrilateral", 64, gap=GAP), tables).run()


def warned_error(result):
    found = [
        re.match(r"enclosures.gap \(about (\S+) K or more on 'upper'\): its patches", each) for each in result.warnings
    ]
    return next((float(each[1]) for each in found if each), None)


@pytest.mark.parametrize(
    "options", [{}, {"emissivity": 0.1}, {"time": {"end": 10, "step": 1}}], ids=["dark", "shiny", "in time"]
)
def test_the_warning_gives_the_size_of_the_error(options):
    """The peer is a run in which each facet is a patch. The estimate leaves out what could be noise, so it errs low."""
    coarse = solved(16, **options)
    fine = solved(128, **options)
    error = largest(fine.temperature.function_space.mesh.comm, coarse.temperature.x.array - fine.temperature.x.array)
    assert error / 3 < warned_error(coarse) < 1.5 * error
    assert warned_error(fine) is None


@pytest.mark.parametrize("options", [{"conductivity": 50}, {"stripe": 0}, {"time": {"end": 0.1, "step": 0.1}}])
def test_there_is_none_where_coarse_patches_do_no_harm(options):
    coarse = solved(16, **options)
    assert warned_error(coarse) is None
    assert np.allclose(coarse.temperature.x.array, solved(128, **options).temperature.x.array, rtol=0, atol=5)
