"""Checks between the tables of a case. None needs the mesh."""

from collections.abc import Iterator

from tcc_fem import laws
from tcc_fem.errors import suggest
from tcc_fem.model import Case, Formula, Interface, Load, Repeating, loads_in
from tcc_fem.model.patterns import closest, is_pattern
from tcc_fem.model.record import Key


def check_names(case: Case) -> None:
    """Every material and body that is named exists."""
    for name, body in case.bodies.items():
        if body.material not in case.materials and not laws.is_material(body.material):
            hint = suggest(body.material, [*case.materials, *laws.material_names()])
            message = f"'{body.material}' is neither under [materials] nor built in. {hint}"
            raise case.error(("bodies", name, "material"), message)
    for key, used in _named_bodies(case):
        may_be_pattern = key[0] in ("bolts", "interfaces") and is_pattern(used)
        if not may_be_pattern and not closest(used, case.bodies):
            raise case.error(key, f"there is no body '{used}' under [bodies]. {suggest(used, case.bodies)}")


def _named_bodies(case: Case) -> Iterator[tuple[Key, str]]:
    for name, probe in case.probes.items():
        yield ("probes", name, "body"), probe.body
    for name, bolt in case.bolts.items():
        yield ("bolts", name, "body"), bolt.body or name
    for name, boundary in case.boundaries.items():
        if boundary.select and boundary.select.body is not None:
            yield ("boundaries", name, "select", "body"), boundary.select.body
    if case.bodies:  # a case for the laws alone has none
        for name, interface in case.interfaces.items():
            for side in interface.between:
                yield ("interfaces", name, "between"), side


def plain_interfaces(case: Case) -> dict[str, Interface]:
    """Those whose materials are known with no mesh. The others are checked once their patterns are written out."""
    return {
        name: interface
        for name, interface in case.interfaces.items()
        if not case.bodies or all(side in case.bodies and not is_pattern(side) for side in interface.between)
    }


def check_written_out(case: Case) -> None:
    """Check what patterns hid, in a case that now has a table for each body and joint."""
    for key, used in _named_bodies(case):
        if used not in case.bodies:
            raise case.error(key, f"there is no body '{used}'. {suggest(used, case.bodies)}")
    check_solvable(case)


def check_solvable(case: Case) -> None:
    """The case has all that a solve needs."""
    _check_histories(case)
    for name in case.bodies:
        _check_body(case, name)
    for name, interface in plain_interfaces(case).items():
        if interface.pressure is None and case.joint_of(name).needs_pressure:
            raise case.error(("interfaces", name, "pressure"), 'its laws need a pressure. Add pressure = "1 MPa".')
        moving = any(case.bodies[side].moves for side in interface.between if side in case.bodies)
        if interface.sliding and interface.sliding.speed is None and not moving:
            message = "neither body moves. Give a speed, or give a body a velocity, rotation or oscillation."
            raise case.error(("interfaces", name, "sliding", "speed"), message)


def _check_histories(case: Case) -> None:
    for key, load in loads_in(case):
        if case.time is None and isinstance(load, Formula) and load.depends_on("time"):
            raise case.error(key, "the formula follows t, but the case is steady. Remove t, or add a [time] table.")
        if case.time is None and (load.time_span or isinstance(load, Repeating)):
            raise case.error(key, "this is a history, but the case is steady. Give one value, or add a [time] table.")
        if case.time is not None and case.time.period is not None:
            _check_period(case, key, load, case.time.period)
        if case.time is None or load.time_span is None:
            continue
        first, last = load.time_span
        end = case.time.end
        if first > 1e-9 * end:
            raise case.error(key, f"the history starts late, at {first:g} s. Add a row for time 0.")
        if last < end * (1 - 1e-9):
            raise case.error(key, f"the history ends early, at {last:g} s. Add a row for time.end, {end:g} s.")


def _check_period(case: Case, key: Key, load: Load, period: float) -> None:
    """A history is one whole cycle, or repeats a whole number of times in it."""
    if isinstance(load, Repeating) and not load.is_constant:
        count = period / load.period
        if abs(count - round(count)) > 1e-9 * count:
            message = f"it repeats every {load.period:g} s, which does not divide time.period, {period:g} s."
            raise case.error(key, f"{message} Make that a multiple of it.")
    elif load.time_span and load.depends_on("time") and abs(load.time_span[1] - period) > 1e-9 * period:
        message = f"the history ends at {load.time_span[1]:g} s, but time.period is {period:g} s."
        raise case.error(key, f"{message} Give one whole cycle, or a part of it with repeat = true.")


def _check_body(case: Case, name: str) -> None:
    body = case.bodies[name]
    solid = case.material_of(name)
    axisymmetric = case.mesh.axisymmetric if case.mesh else None
    may_be_axisymmetric = axisymmetric or (axisymmetric is None and (case.mesh is None or _says_itself(case)))
    needs = {"conductivity": f"body '{name}' needs it"}
    if case.time is not None:
        needs |= dict.fromkeys(("density", "specific_heat"), f"a transient needs it for body '{name}'")
    elif body.velocity or (body.rotation and not may_be_axisymmetric):
        needs |= dict.fromkeys(("density", "specific_heat"), f"the moving body '{name}' needs it")
    for key, reason in needs.items():
        if getattr(solid, key) is None:
            own = body.material in case.materials and "base" not in case.inputs.get("materials", {}).get(
                body.material, {}
            )
            base = f', or add base = "{body.material}" for the built-in one' if laws.is_material(body.material) else ""
            remedy = f"Add it{base}." if own else "Add it in a [materials] table that has this material as its 'base'."
            raise case.error(("materials", body.material, key), f"{reason}. {remedy}")
    if case.time is not None and case.time.period is None and body.initial_temperature is None:
        raise case.error(("bodies", name, "initial_temperature"), 'a transient needs it. Add one, like "20 degC".')
    if body.moving == "mesh" and case.time is None:
        key = "oscillation" if body.oscillation else "moving"
        raise case.error(("bodies", name, key), "a mesh moves only in a transient. Add a [time] table.")
    if body.sector < 1 and not may_be_axisymmetric:
        raise case.error(("bodies", name, "sector"), "it is only for axisymmetric cases. Set mesh.axisymmetric = true.")
    if body.rotation and axisymmetric:
        axis = body.rotation.axis or (0, 1, 0)
        origin = body.rotation.origin
        if axis[0] or axis[2] or origin[0] or origin[2]:
            message = "an axisymmetric body turns about the y axis. Remove its axis and origin."
            raise case.error(("bodies", name, "rotation"), message)
        if body.moving == "mesh":
            raise case.error(("bodies", name, "moving"), "an axisymmetric mesh does not turn. Remove this key.")


def _says_itself(case: Case) -> bool:
    """Whether the mesh is of a format whose elements may be axisymmetric without the case saying so."""
    assert case.mesh is not None
    return any(".inp" in path.name.lower() for path in [case.mesh.file, *(case.mesh.files or {}).values()] if path)


def unused(case: Case) -> Iterator[tuple[Key, str]]:
    """Keys that will have no effect."""
    for name, body in case.bodies.items():
        if body.axes and not isinstance(case.material_of(name).conductivity, laws.Orthotropic):
            yield ("bodies", name, "axes"), "they have no effect, because the material has only one conductivity."
    if any(interface.is_computed for interface in case.interfaces.values()):
        return
    message = 'it has no effect, because no interface has pressure = "computed".'
    for name, boundary in case.boundaries.items():
        for key in boundary.given("displacement", "normal_pressure", "force"):
            yield ("boundaries", name, key), message
    for name in case.bolts:
        yield ("bolts", name), message
