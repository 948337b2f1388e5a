"""One interface of a case, evaluated with no mesh."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.case import Case, History
from tcc_fem.io.formatting import format_value
from tcc_fem.laws import CylindricalAxes, Joint, JointState, Material, Orthotropic, sizing
from tcc_fem.laws.checks import Array
from tcc_fem.model import Load, Repeating
from tcc_fem.report.conductance import JointCurves, JointOverview

#: For an interface whose case gives no single pressure.
USUAL_PRESSURES = (1e5, 2e5, 5e5, 1e6, 2e6, 5e6, 1e7)

type Row = dict[str, Any]


class JointStudy:
    """An interface's joint with both faces at one temperature.

    Args:
        pressures: By default the case's own, if that is one number.
        speed: By default the greatest that the case gives.
        normal: The faces' normal, for an orthotropic conductivity.
        uncertainty: Relative standard uncertainties, by input.
    """

    def __init__(
        self,
        case: Case,
        name: str,
        pressures: Sequence[float],
        temperatures: Sequence[float],
        *,
        speed: float | None = None,
        normal: Sequence[float] | None = None,
        uncertainty: Mapping[str, float] | None = None,
    ) -> None:
        interface = case.interfaces[name]
        joint = case.joint_of(name)
        if joint.total_conductance is not None:
            message = 'no mesh is read here, so it needs the area of the joint. Add a line like area = "100 mm^2".'
            raise case.error(("interfaces", name, "total_conductance"), message)
        if isinstance(interface.conductance, Load):
            message = "it follows time, so it has no one value here. Give a number with --set, or solve the case."
            raise case.error(("interfaces", name, "conductance"), message)
        self.name = name
        self.between = interface.between
        self.warnings: list[str] = []
        if not pressures and joint.pressure is not None:
            pressures = [joint.pressure]
        self.has_pressure = bool(pressures) or joint.needs_pressure
        self.pressures = np.array(pressures or (USUAL_PRESSURES if joint.needs_pressure else [1e6]))
        self.temperatures = list(temperatures)
        self.joint = joint.prepared(float(self.pressures.mean()))
        self.speed = _greatest_speed(case, name) if speed is None and joint.sliding else speed
        if interface.is_as_drawn or (isinstance(interface.clearance, Load) and not interface.is_computed):
            message = "no mesh is read here. Give a length, as in --set interfaces.NAME.clearance='0.1 mm'."
            raise case.error(("interfaces", name, "clearance"), message.replace("NAME", name))
        self.clearance = 0.0 if interface.is_computed else interface.given_clearance
        self.normal = normal
        orthotropic = any(isinstance(solid.conductivity, Orthotropic) for solid in joint.materials or ())
        if normal is None and orthotropic and (joint.surfaces or joint.sliding):
            raise case.error(("interfaces", name), "a side is orthotropic. Give the faces' normal, as in --normal z.")
        if (joint.surfaces or joint.sliding) and any(_is_cylindrical(solid) for solid in joint.materials or ()):
            message = "a side has cylindrical axes, and no mesh is read here. Remove its axes with --set, and give "
            raise case.error(("interfaces", name), message + "--normal x, y or z for a radial, hoop or axial face.")
        self.band = sizing.Band(self.joint, uncertainty) if uncertainty else None

    def state(self, pressure: Array, temperature: Any, joint: Joint | None = None) -> JointState:
        """Every part of the joint, or of a variant of it."""
        return (joint or self.joint).evaluate(
            pressure, temperature, temperature, speed=self.speed, clearance=self.clearance, normal=self.normal
        )

    def limits(self, pressure: Array, temperature: float) -> tuple[Array, Array]:
        """The 95 % interval of the total h."""
        assert self.band is not None
        return self.band.limits(self._total(pressure, temperature))

    def _total(self, pressure: Array, temperature: float) -> Callable[[Joint], Array]:
        return lambda joint: self.state(pressure, temperature, joint).total

    def violations(self, pressure: Array, temperature: Any, joint: Joint | None = None) -> dict[str, Any]:
        """The warnings that hold anywhere, with where they do."""
        found = (joint or self.joint).range_violations(
            pressure, temperature, temperature, speed=self.speed, clearance=self.clearance
        )
        return {message: where for message, where in found.items() if where.any()}

    def warn(self, message: str) -> None:
        """Record a warning about this interface."""
        self.warnings.append(f"interface '{self.name}': {message}.")

    def rows(self, flash_rise: float | None = None) -> list[Row]:
        """One row for each pressure, at each temperature in turn."""
        P = self.pressures
        rows: list[Row] = []
        for T in self.temperatures:
            columns = self._columns(P, T, flash_rise)
            for index, pressure in enumerate(P):
                row = {key: float(np.broadcast_to(values, P.shape)[index]) for key, values in columns.items()}
                rows.append({"pressure": float(pressure) if self.has_pressure else None, "temperature": T} | row)
            if self.joint.has_parts:
                for added, resistances in zip(rows[-len(P) :], self._resistances(P, T), strict=True):
                    added["resistances"] = resistances
        for message, where in self.violations(P, np.array(self.temperatures)[:, None]).items():
            self.warn(message + _where(P[where.any(axis=0)], len(P)))
        if self.band:
            for name, change in self.band.changes(self._total(P, self.temperatures[0])).items():
                if np.abs(change).max() < 1e-12 and name in sizing.UNCERTAIN_INPUTS:
                    self.warn(f"the uncertainty of the {name} does not change h")
            for message in self.band.warnings(P):
                self.warn(message)
        return rows

    def _resistances(self, P: Array, T: float) -> list[dict[str, float | None]]:
        """Each part's at each pressure. That of an open contact is None."""
        parts = self.joint.resistances(self.state(P, T))
        return [
            {name: float(R[index]) if R[index] < 1e50 else None for name, R in parts.items()} for index in range(len(P))
        ]

    def _columns(self, P: Array, T: float, flash_rise: float | None) -> dict[str, Any]:
        joint = self.joint
        state = self.state(P, T)
        columns: dict[str, Any] = {key: getattr(state, key) for key in ("contact", "gap", "radiation", "total")}
        if self.band:
            columns["total_low"], columns["total_high"] = self.limits(P, T)
        if joint.sliding:
            keys = ("sliding", "partition", "frictional_flux", "flash_temperature_rise")
            columns |= {"speed": self.speed} | {key: getattr(state, key) for key in keys}
            if flash_rise is not None and joint.sliding.has_law:
                where = {"speed": self.speed, "normal": self.normal}
                columns["flash_exceedance"] = joint.flash_exceedance(flash_rise, P, T, T, **where)  # type: ignore[arg-type]
        if self.has_pressure:
            spots = joint.micro_geometry(P)
            for key in ("separation", "real_area", "spot_density", "spot_radius"):
                if getattr(spots, key) is not None:
                    columns[key] = getattr(spots, key)
            if joint.law and joint.pair.has("roughness", "slope", "modulus", "hardnesses"):
                columns["plasticity_index"] = joint.pair.plasticity_index(P)
        return columns

    def variants(self) -> tuple[dict[str, Joint], dict[str, str]]:
        """The joint with each law that applies, and why each other law does not."""
        usable, lacking = sizing.with_each_model(self.joint)
        return {name: joint.prepared(float(self.pressures.mean())) for name, joint in usable.items()}, lacking

    def models(self) -> dict[str, list[Row]]:
        """For each law that applies, rows like those of `rows`, with the warnings that hold at each."""
        models: dict[str, list[Row]] = {}
        for name, joint in self.variants()[0].items():
            for T in self.temperatures:
                state = self.state(self.pressures, T, joint)
                violations = self.violations(self.pressures, T, joint)
                models.setdefault(name, []).extend(
                    {"pressure": P, "temperature": T, "contact": state.contact[index], "total": state.total[index]}
                    | {"warnings": [message for message, where in violations.items() if where[index]]}
                    for index, P in enumerate(self.pressures)
                )
        return models

    def required_pressure(self, wanted: float, T: float) -> Row:
        """The least pressure that gives a total h, and with a band, the pressures at which its limits do."""
        pressure = sizing.pressure_for(wanted, lambda P: self.state(P, T).total)
        row = {"conductance": wanted, "temperature": T, "pressure": pressure}
        if self.band:
            row["pressure_low"] = sizing.pressure_for(wanted, lambda P: self.limits(P, T)[1])
            row["pressure_high"] = sizing.pressure_for(wanted, lambda P: self.limits(P, T)[0])
        goal = f"{format_value(wanted)} W/(m² K)"
        if pressure is None:
            most = format_value(self.state(np.geomspace(*sizing.SEARCHED, 200), T).total.max())
            self.warn(f"no pressure gives {goal}; the most is {most}")
        for message in self.violations(np.array([pressure]), T) if pressure else ():
            self.warn(f"at the pressure that gives {goal}, {message}")
        return row

    def paths(self) -> list[str]:
        """The paths of heat that the joint has."""
        joint = self.joint
        present = {
            "contact": joint.law or joint.conductance is not None or joint.layers,
            "sliding": joint.sliding and joint.sliding.has_law,
            "gap": joint.gap,
            "radiation": joint.radiation,
        }
        return [path for path in present if present[path]]

    def overview(self) -> JointOverview:
        """What the tables need to know of this interface."""
        return JointOverview(
            name=self.name,
            between=self.between,
            paths=self.paths(),
            pressures=self.pressures,
            temperatures=self.temperatures,
            has_pressure=self.has_pressure,
            has_surfaces=self.joint.surfaces is not None,
        )

    def curves(self, *, all_models: bool) -> JointCurves:
        """h over the range of the table's pressures, or over two decades if that range is narrow."""
        asked = self.pressures[self.pressures > 0]
        low = asked.min() if len(asked) else 1e6
        high = asked.max() if len(asked) else 1e6
        P = np.geomspace(low / 10, high * 10, 60) if high < 2 * low else np.geomspace(low, high, 60)
        T = self.temperatures[0]
        state = self.state(P, T)
        models: dict[str, dict[str, Array]] = {}
        if all_models:
            variants, _ = self.variants()
            for name, joint in variants.items():
                if name != "gw-auto":  # it is one of the others
                    models.setdefault(_family(name, joint), {})[name] = self.state(P, T, joint).total
        return JointCurves(
            pressures=P,
            totals=[self.state(P, temperature).total for temperature in self.temperatures],
            paths={path: getattr(state, path) for path in self.paths()},
            band=self.limits(P, T) if self.band else None,
            marks=(asked, self.state(asked, T).total) if self.has_pressure else None,
            models=models,
        )


def _family(model: str, joint: Joint) -> str:
    """The group of contact models with which this one is plotted."""
    if model.startswith("boltzmann"):
        return "boltzmann"
    if joint.law and joint.law.deformation:
        return joint.law.deformation
    return "other"


def _where(pressures: Array, count: int) -> str:
    if len(pressures) == count:
        return ""
    low, high = (format_value(P / 1e6, 3) for P in (pressures.min(), pressures.max()))
    return f", at {low} MPa" if low == high else f", at {len(pressures)} of the pressures from {low} to {high} MPa"


def _is_cylindrical(solid: Material) -> bool:
    return isinstance(solid.conductivity, Orthotropic) and isinstance(solid.conductivity.axes, CylindricalAxes)


def _greatest_speed(case: Case, name: str) -> float:
    """The highest sliding speed that the case gives without a mesh."""
    interface = case.interfaces[name]
    assert interface.sliding is not None
    given = interface.sliding.speed
    given = given.cycle if isinstance(given, Repeating) else given
    if isinstance(given, History):
        return float(np.abs(given.values).max())
    bodies = [case.bodies[side] for side in interface.between if side in case.bodies]
    moving = [body for body in bodies if body.moves]
    velocities = [[part for part in body.velocity or () if isinstance(part, History)] for body in bodies]
    if given is not None or sum(map(len, velocities)) < sum(len(body.velocity or ()) for body in bodies):
        raise InputError(f"{case.name}: the speed at interface '{name}' varies. Give one, as in --speed '2 m/s'.")
    if len(moving) == 1 and (motion := moving[0].oscillation):
        return 2 * math.pi * motion.frequency * math.hypot(*motion.amplitude)
    if moving and all(body.velocity for body in moving):
        still = (History.constant(0.0),) * 3
        first, second = ((*velocity, *still)[:3] for velocity in velocities)
        times = np.concatenate([[0.0], *(part.times for part in (*first, *second))])
        speeds = []
        for side in ("left", "right"):  # of a step in a history
            relative = [a(times, side) - b(times, side) for a, b in zip(first, second, strict=True)]
            speeds.append(float(np.linalg.norm(relative, axis=0).max()))
        return max(speeds)
    reason = "its speed differs from place to place" if moving else "it has no speed"
    raise InputError(f"{case.name}: interface '{name}' slides, but {reason}. Give one, as in --speed '2 m/s'.")
