"""Round parts of random size, at the default mesh settings: the closed form, or a warning that says why not."""

from math import log, pi

from mpi4py import MPI

import pytest
from geometry.drawings import arcs, drawing, mesh_table, outline, polar, rectangle, ring, script
from geometry.judging import (
    AREA_TOLERANCE,
    CONDUCTANCE,
    MM,
    assert_overlap,
    assert_seat,
    contact,
    one_watt,
    warnings_with,
    watts_per_kelvin,
)
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st

import tcc_fem

CAUSE = "(facet|clearance|gap|coarse|overlap|doubt)"


def steps(low, high):
    """Numbers spread evenly on a logarithmic scale."""
    return st.sampled_from([low * (high / low) ** (step / 40) for step in range(41)])


RADII = steps(1, 100)
WALLS = steps(1.3, 2.5)  # the hub's outer radius over its bore
TURNS = steps(0.05, 3)
LENGTHS = steps(0.5, 2)  # in radii
SHARES = steps(0.15, 0.8)
DEPTHS = steps(0.002, 0.1)  # of a relief, a film or an overlap, in radii


def examples(count, *strategies):
    """Run a test on seeded examples. Rank 0 draws them, since what Hypothesis draws depends on the modules loaded."""

    def decorate(check):
        def test(folder):
            drawn = []

            @seed(1)
            @settings(max_examples=count, database=None, deadline=None, suppress_health_check=list(HealthCheck))
            @given(st.tuples(*strategies))
            def draw(values):
                drawn.append(values)

            draw()
            for values in MPI.COMM_WORLD.bcast(drawn):
                print(check.__name__, values)  # shown if it fails
                check(folder, *values)

        return test

    return decorate


def seated(folder, text):
    return one_watt(mesh_table(folder, text), "shaft", "hub", {"seat": contact("shaft", "hub")})


def assert_right_or_warned(summary, expected, joints="seat"):
    if not warnings_with(summary, joints, CAUSE):
        assert watts_per_kelvin(summary, "shaft", "hub") == pytest.approx(expected, rel=AREA_TOLERANCE)


@examples(12, RADII, WALLS, TURNS)
def test_plane_fits(folder, radius, wall, turn):
    summary = seated(
        folder, script([ring(1, radius / 2, radius), ring(2, radius, wall * radius, turn)], ["shaft", "hub"])
    )
    assert_seat(summary, "shaft", "hub", 2 * pi * radius * MM)
    assert summary["warnings"] == []


@examples(12, RADII, WALLS, TURNS, SHARES, DEPTHS)
def test_plane_reliefs(folder, radius, wall, turn, share, depth):
    angle = 2 * pi * share
    relieved = radius * (1 - depth)
    shaft = [(radius, 0), *arcs(radius, 0, angle), polar(relieved, angle), *arcs(relieved, angle, 2 * pi)]
    summary = seated(folder, script([outline(1, shaft), ring(2, radius, wall * radius, turn)], ["shaft", "hub"]))
    assert_right_or_warned(summary, CONDUCTANCE * angle * radius * MM)


def assert_film(mesh, radius, bore, metres_long):
    """The film resists about as much as each of its joints. A joint through it passes nothing, or is refused."""
    conductivity = CONDUCTANCE * (bore - radius) * MM
    joints = {"inside_joint": contact("shaft", "film"), "outside_joint": contact("film", "hub")}

    def solve(interfaces):
        others = {"film": {"material": "film"}}
        return one_watt(mesh, "shaft", "hub", interfaces, others, film={"conductivity": conductivity})

    try:
        summary = solve(joints | {"through": contact("shaft", "hub")})
    except tcc_fem.InputError as refusal:
        assert "interfaces.through" in str(refusal)
        summary = solve(joints)
    resistance = (1 / radius + 1 / bore) / (CONDUCTANCE * MM) + log(bore / radius) / conductivity
    assert_right_or_warned(summary, 2 * pi * metres_long / resistance, "(inside|outside)_joint")


@examples(12, RADII, WALLS, TURNS, DEPTHS)
def test_plane_films(folder, radius, wall, turn, depth):
    bore = radius * (1 + depth)
    rings = [ring(1, radius / 2, radius), ring(2, radius, bore, turn), ring(3, bore, wall * radius, 2 * turn)]
    assert_film(mesh_table(folder, script(rings, ["shaft", "film", "hub"])), radius, bore, 1)


@examples(12, RADII, WALLS, TURNS, DEPTHS)
def test_plane_overlaps(folder, radius, wall, turn, depth):
    rim = radius * (1 + depth)
    summary = seated(folder, script([ring(1, radius / 2, rim), ring(2, radius, wall * radius, turn)], ["shaft", "hub"]))
    assert_seat(summary, "shaft", "hub", 2 * pi * rim * MM)
    assert_overlap(summary, ["shaft", "hub"], pi * (rim**2 - radius**2) * MM**2)


def in_a_hub(folder, shaft, radius, wall, length):
    return seated(folder, drawing("revolved", {"shaft": shaft, "hub": rectangle(radius, wall * radius, 0, length)}))


@examples(3, RADII, WALLS, LENGTHS)
def test_fits_in_3d(folder, radius, wall, aspect):
    length = aspect * radius
    summary = in_a_hub(folder, rectangle(0, radius, 0, 1.3 * length), radius, wall, length)
    assert_seat(summary, "shaft", "hub", 2 * pi * radius * length * MM**2)
    assert summary["warnings"] == []


@examples(3, RADII, WALLS, LENGTHS, SHARES, DEPTHS)
def test_reliefs_in_3d(folder, radius, wall, aspect, share, depth):
    length = aspect * radius
    seat = share * length
    relieved = radius * (1 - depth)
    shaft = [(0, 0), (radius, 0), (radius, seat), (relieved, seat), (relieved, length), (0, length)]
    summary = in_a_hub(folder, shaft, radius, wall, length)
    assert_right_or_warned(summary, CONDUCTANCE * 2 * pi * radius * seat * MM**2)


@examples(3, RADII, WALLS, LENGTHS, steps(0.004, 0.02))
def test_overlaps_in_3d(folder, radius, wall, aspect, depth):
    """The depth is in lengths of the hub, so that its embedded ends stay a small part of the joint."""
    length = aspect * radius
    rim = radius + depth * length
    summary = in_a_hub(folder, rectangle(0, rim, -0.2 * length, 1.2 * length), radius, wall, length)
    assert_seat(summary, "shaft", "hub", 2 * pi * rim * length * MM**2)
    assert_overlap(summary, ["shaft", "hub"], pi * (rim**2 - radius**2) * length * MM**3)


@examples(3, RADII, WALLS, LENGTHS, steps(0.04, 0.1))
def test_films_in_3d(folder, radius, wall, aspect, depth):
    """Gmsh cannot mesh a much thinner sleeve at its default size."""
    length = aspect * radius
    bore = radius * (1 + depth)
    spans = {"shaft": (0, radius), "film": (radius, bore), "hub": (bore, wall * radius)}
    parts = {name: rectangle(*span, 0, length) for name, span in spans.items()}
    assert_film(mesh_table(folder, drawing("revolved", parts)), radius, bore, length * MM)
