"""Patterns for bodies, bolts and interfaces. Expected temperatures are those of resistances in series."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.errors import InputError
from tcc_fem.io.case import Case
from tcc_fem.model.expansion import with_bodies, with_joints

GROUPS = {"base": 1, "lid": 2, "bolt_1": 3, "bolt_2": 4, "washer_1": 5}
TOUCHING = [("base", "lid"), ("base", "bolt_1"), ("base", "bolt_2"), ("lid", "washer_1"), ("bolt_1", "washer_1")]
BODIES = {"*": {"material": "6061"}, "bolt_*": {"material": "SS304"}}


def written_out(overrides=None, **tables):
    case = Case.from_dict({"bodies": BODIES} | tables, overrides=overrides)
    return with_joints(with_bodies(case, GROUPS), {0.0: TOUCHING})


def joint(first, second, h=1.0):
    return {"between": [first, second], "conductance": h}


@settings(max_examples=10, derandomize=True, deadline=None)
@given(st.permutations([*BODIES.items(), ("bolt_2", {"material": "copper"})]))
def test_the_exact_name_wins_and_then_the_longer_pattern_in_any_order(tables):
    materials = {name: body.material for name, body in written_out(bodies=dict(tables)).bodies.items()}
    assert materials == {"base": "6061", "lid": "6061", "washer_1": "6061", "bolt_1": "SS304", "bolt_2": "copper"}


def test_each_pair_goes_to_the_closest_interface_in_its_order():
    tables = {"rest": joint("*", "*"), "thread": joint("bolt_*", "base"), "seal": joint("lid", "base")}
    case = written_out(interfaces=tables, mechanics={"tied": ["thread"]})
    assert {name: each.between for name, each in case.interfaces.items()} == {
        "rest.lid-washer_1": ("lid", "washer_1"),
        "rest.bolt_1-washer_1": ("bolt_1", "washer_1"),
        "thread.bolt_1-base": ("bolt_1", "base"),
        "thread.bolt_2-base": ("bolt_2", "base"),
        "seal": ("lid", "base"),
    }
    assert [name for name in case.interfaces if case.is_tied(name)] == ["thread.bolt_1-base", "thread.bolt_2-base"]


def test_bolts_take_a_pattern_as_their_name_or_their_body():
    bolts = written_out(bolts={"bolt_*": {"preload": 1}, "loose": {"body": "bolt_2", "preload": 2}}).bolts
    assert {name: (each.body, each.preload()) for name, each in bolts.items()} == {
        "bolt_1": ("bolt_1", 1),
        "loose": ("bolt_2", 2),
    }
    assert list(written_out(bolts={"m4": {"body": "bolt_?", "preload": 1}}).bolts) == ["m4.bolt_1", "m4.bolt_2"]


def test_overrides_reach_a_pattern_one_of_its_bodies_or_many_tables():
    changes = {"bodies.bolt_*.material": "brass", "bodies.bolt_2.power": 3, "interfaces.s*.conductance": 7}
    tables = {"seal": joint("lid", "base"), "seat": joint("lid", "washer_1"), "thread": joint("base", "bolt_1")}
    case = written_out(changes, interfaces=tables)
    assert [case.bodies[name].material for name in ("bolt_1", "bolt_2", "lid")] == ["brass", "brass", "6061"]
    assert [name for name, body in case.bodies.items() if body.power] == ["bolt_2"]
    assert [each.conductance for each in case.interfaces.values()] == [7, 7, 1]


def test_with_no_mesh_a_pattern_has_a_material_only_if_all_its_tables_agree():
    rough = {"pressure": 1e6, "surfaces": [{"roughness": 1e-6, "slope": 0.1}] * 2}
    tables = {"seat": {"between": ["bolt_*", "lid"], **rough}, "rest": {"between": ["*", "*"], **rough}}
    case = Case.from_dict({"bodies": BODIES, "interfaces": tables})
    assert [solid.name for solid in case.joint_of("seat").materials] == ["SS304", "Al 6061-T6"]
    with pytest.raises(InputError, match=r"interfaces\.rest: .* needs"):
        case.joint_of("rest")


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"bodies": BODIES | {"nut_*": {"material": "brass"}}}, r"bodies.\"nut_\*\": 'nut_\*' matches no body"),
        ({"bodies": BODIES | {"*olt_1": {"material": "brass"}}}, r"'bolt_\*' match 'bolt_1' equally well"),
        ({"bolts": {"screw*": {"preload": 1}}}, "matches no body"),
        ({"bolts": {"bolt_*": {"preload": 1}, "*olt_1": {"preload": 1}}}, "match 'bolt_1' equally well"),
        ({"interfaces": {"a": joint("lid", "bolt_*")}}, "interfaces.a.between: no body that matches 'lid' touches"),
        ({"interfaces": {"a": joint("lid", "*"), "b": joint("*", "base")}}, "'a' match 'lid' and 'base' equally"),
        ({"interfaces": {"a": joint("*", "*") | {"faces": ["p", "q"]}}}, "they belong to one pair"),
        ({"interfaces": {"a": joint("*", "*") | {"bonded": True}}}, "a.conductance: a bonded joint has no resist"),
        ({"interfaces": {"a": joint("*", "*") | {"tied": True, "pressure": "computed"}}}, "must be free to open"),
        ({"interfaces": {"a": joint("*", "*")}, "overrides": {"interfaces.b*.conductance": 1}}, "matches no table"),
    ],
)
def test_refusals(tables, message):
    with pytest.raises(InputError, match=message):
        written_out(**tables)
