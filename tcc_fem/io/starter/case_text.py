"""A commented case around a mesh, with blanks for all that the mesh cannot say."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from tcc_fem import laws
from tcc_fem.io.case import SCHEMA_FILE
from tcc_fem.io.case.section import BLANK
from tcc_fem.model.patterns import is_pattern

_LISTED_FACES = 40
_FEW_JOINTS = 4  # more kinds of joint than this share one default


@dataclass(frozen=True)
class Joint:
    """Two bodies that touch, or two sets of like bodies, and a few words on how.

    Attributes:
        is_bolted: Whether bolts clamp the two together.
    """

    between: tuple[str, str]
    note: str
    shares_nodes: bool
    is_bolted: bool = False


@dataclass(frozen=True)
class Outline:
    """What is known of a model. Each note is a few words on size and place.

    Attributes:
        mesh: The keys of the [mesh] table.
        mesh_hints: Comment lines for that table.
        bodies: A note for each body, or for each pattern of like bodies.
        faces: A note for each face group.
        ends: Boundaries to hold at a temperature: the `select` of each, or None for a face group.
        loose: One body of each part of the model that those boundaries do not reach.
        sizes: The keys for the cells of those `bodies` that have any.
        bolts: Those of the `bodies` that are bolts.
        first_body: The name of one body, as an example.
    """

    title: str
    mesh: Mapping[str, Any]
    mesh_hints: Sequence[str]
    bodies: Mapping[str, str]
    faces: Mapping[str, str]
    joints: Sequence[Joint]
    ends: Mapping[str, Mapping[str, Any] | None] = field(default_factory=dict)
    loose: Sequence[str] = ()
    sizes: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    bolts: Sequence[str] = ()
    first_body: str | None = None


def case_text(outline: Outline, file_name: str, *, material: str = BLANK, conductance: str = BLANK) -> str:
    """The case file. `material` and `conductance` fill the blanks of every body and every interface."""
    parts = [
        [f"#:schema ./{SCHEMA_FILE.name}"],
        _comment(
            f"Fill in each {BLANK} between quotes, and then run: tcc-fem solve {file_name}",
            'A quantity is "number unit", such as "5 mm", or a bare number in SI. A temperature always needs its unit.',
        ),
        ["format = 1", f"title = {_value(outline.title)}", ""],
        ["[mesh]", *(f"{key} = {_value(value)}" for key, value in outline.mesh.items()), *outline.mesh_hints, ""],
        _bodies(outline, material),
        _boundaries(outline),
        _interfaces(outline, conductance),
        _bolts(outline),
        _comment(
            "For a transient, give each body an initial_temperature, and add:",
            "[time]",
            'end = "60 s"',
            "",
            "To report the temperature at a point:",
            "[probes]",
            f"tc1 = {{ body = {_value(outline.first_body or next(iter(outline.bodies)))}, at = [x, y, z] }}",
        ),
    ]
    return "\n".join(line for part in parts for line in part) + "\n"


def blanks(text: str) -> int:
    """How many values are left to fill in."""
    return text.count(f'"{BLANK}"')


def _bodies(outline: Outline, material: str) -> Iterator[str]:
    yield from _comment(
        f"A material is one of: {', '.join(laws.material_names())}. Or it is a table of your own:",
        "[materials.steel]",
        'conductivity = "16 W/(m K)"',
        'A body may also have power = "60 W" or heat_source = "1e6 W/m^3".',
    )
    if any(map(is_pattern, outline.bodies)):
        yield from _comment("A pattern names like parts. To set one apart, give it a table under its own name.")
    yield ""
    for name, note in outline.bodies.items():
        yield from (f"[bodies.{_key(name)}]   # {note}", f"material = {_value(material)}")
        yield from (f"{key} = {_value(value)}" for key, value in outline.sizes.get(name, {}).items())
        yield ""


def _boundaries(outline: Outline) -> Iterator[str]:
    yield from _comment(
        "The faces below are only a suggestion: change them to suit. Faces that no boundary names are insulated.",
        'In place of temperature = "20 degC", a boundary may have power = "10 W", heat_flux = "1e4 W/m^2",',
        'convection = { coefficient = "10 W/(m^2 K)", ambient = "20 degC" } or radiation = { emissivity, ambient }.',
        "A boundary is a face group of the mesh, or it selects faces by any of body, x, y, z, radius and normal.",
    )
    others = [name for name in outline.faces if name not in outline.ends]
    if len(others) > _LISTED_FACES:
        yield f"# `tcc-fem check` lists the {len(outline.faces)} face groups, with their sizes and places."
    elif others:
        yield "# The mesh also has:"
        yield from (f"#   [boundaries.{_key(name)}]   {outline.faces[name]}" for name in others)
    yield ""
    for name, select in outline.ends.items():
        yield f"[boundaries.{_key(name)}]" + ("" if select else f"   # {outline.faces[name]}")
        yield from [f"select = {_value(select)}"] if select else []
        yield from (f'temperature = "{BLANK}"', "")
    names = _distinct((f"{body}_surface" for body in outline.loose), outline.ends)
    for name, body in zip(names, outline.loose, strict=True):
        yield f"[boundaries.{_key(name)}]   # nothing else sets this body's temperature"
        yield f"select = {_value({'body': body})}"
        yield from (f"convection = {_value({'coefficient': BLANK, 'ambient': BLANK})}", "")


def _interfaces(outline: Outline, conductance: str) -> Iterator[str]:
    if not outline.joints:
        yield from _comment("No two bodies touch. To join two across a gap in the mesh, give an interface a max_gap.")
    else:
        yield from _comment(
            'Each pair of bodies that touch. In place of conductance = "5000 W/(m^2 K)", a law can give it:',
            'contact = { model = "cmy" }',
            'pressure = "1 MPa"',
            'surfaces = [{ roughness = "1.2 um", slope = 0.14 }, { roughness = "0.2 um", slope = 0.02 }]',
            'gap = { gas = "air" }',
        )
    yield ""
    names = _distinct(("-".join(map(_word, joint.between)) for joint in outline.joints), ["rest"])
    has_default = len(outline.joints) > _FEW_JOINTS
    others = []
    for name, joint in zip(names, outline.joints, strict=True):
        heading = f"[interfaces.{_key(name)}]   # {joint.note}"
        between = f"between = {_value(joint.between)}"
        if not has_default:
            heading += f"; without this table they are {'bonded' if joint.shares_nodes else 'insulated'}"
        if has_default and not joint.is_bolted:
            others += [f"# {heading}", f"# {between}"]
        else:
            yield from (heading, between, f"conductance = {_value(conductance)}", "")
    if others:
        yield "[interfaces.rest]   # every other pair that touches; bonded = true would make them one solid"
        yield from ('between = ["*", "*"]', f"conductance = {_value(conductance)}", "")
        yield "# Those pairs are listed here. To set some apart, take the # from their lines and add their conductance."
        yield from (*others, "")


def _bolts(outline: Outline) -> Iterator[str]:
    if not outline.bolts:
        return
    yield from _comment(
        'To have the bolts set the contact, give a clamped joint pressure = "computed" and surfaces, give the threads '
        "and all other joints that must not slip tied = true, and hold a boundary with displacement = { x = 0, y = 0, "
        "z = 0 }. Then add:"
    )
    for name in outline.bolts:
        yield from (f"# [bolts.{_key(name)}]", '# preload = "2 kN"')
    yield ""


def _word(name: str) -> str:
    """A pattern without its wildcards, for the name of a table."""
    return (re.sub(r"[-_. ]*[*{].*", "", name) or "parts") if is_pattern(name) else name


def _distinct(names: Iterable[str], taken: Iterable[str]) -> Iterator[str]:
    used = set(taken)
    for name in names:
        while name in used:
            name += "_"
        used.add(name)
        yield name


def _comment(*paragraphs: str) -> list[str]:
    lines = [line for text in paragraphs for line in textwrap.wrap(text, 116, break_on_hyphens=False) or [""]]
    return [f"# {line}".rstrip() for line in lines]


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
