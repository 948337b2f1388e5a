"""h by inverse fit: the field model is matched to the readings, with side loss and the other unknowns free."""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise

import numpy as np

from tcc_fem.core.estimation.least_squares import LeastSquares
from tcc_fem.core.estimation.unknown import Unknown
from tcc_fem.core.estimation.weights import is_excessive
from tcc_fem.errors import InputError
from tcc_fem.laws import Constant, Material, Orthotropic, Property, Table
from tcc_fem.model import Case, Interface
from tcc_fem.rig import geometry
from tcc_fem.rig.column import Array, Column, Part, scaled
from tcc_fem.rig.model import Drive, Model, Summary
from tcc_fem.rig.plateaus import Plateau
from tcc_fem.rig.reduction import COVERAGE, Reduction, TooFewSensors, fit_profiles, has_line, warnings_of_drop
from tcc_fem.rig.stack import side_loss

_STEP = 1e-4  # of the finite differences, in the unknowns' own scales
_TIGHTEST = 1e-9  # m² K/W; a joint's resistance stays above zero
_LOOSE = 0.5  # how far a conductivity that is not the reference may move, where the readings can tell
_BLACK = 8.0  # W/(m² K); about what a warm black side radiates
_TREND = 1e-3  # 1/K; how fast a metal's conductivity may change where no change is stated
_FOIL = 1e4  # W/(m K); the tested joint takes over the foils' resistance


class InverseFit:
    """A method for `reduce_log`. It fits the joints between instrumented parts, the power, the coolant,
    the size of the side loss, and the conductivities other than the one that measures the heat flow.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._parts = ColumnUnknowns(model)

    def __call__(self, column: Column, plateau: Plateau) -> Reduction:
        used = np.isfinite(plateau.readings)
        count = int(used.sum())
        reference = self._reference(plateau)
        unknowns, gradients = self._parts.unknowns(plateau, reference)
        stated = column.uncertainty
        sensor = np.maximum(np.hypot(stated.sensor, plateau.noise), 1e-3)[used]
        position = stated.position * gradients[used]
        deviation = np.hypot(sensor, position)
        match = _Match(self._parts, plateau, unknowns, deviation)
        solver = LeastSquares(match, list(unknowns.values()), noise="exact", accuracy=1e-7, reuse=0.01, max_steps=40)
        solver.run()
        found = solver.estimate()
        if found.undetermined.any():
            raise TooFewSensors(
                f"Too few sensors for the inverse fit: {count} cannot fix its {len(unknowns)} unknowns."
            )
        gains = found.gains[0]  # how the tested resistance answers to each reading and each prior
        values = match.named(found.values)
        variances = {
            "sensor": float(np.sum((gains[:count] * sensor / deviation) ** 2)),
            "position": float(np.sum((gains[:count] * position / deviation) ** 2)),
            reference: (getattr(stated, reference) * self._parts.resistance(values)) ** 2,
        }
        if (others := float(np.sum(gains[count:] ** 2))) > 1e-3 * sum(variances.values()):
            variances["other_priors"] = others
        result = self._parts.reduction(match.solve(found.values), values, variances)
        strays = [(values[name] - each.start) / each.prior for name, each in unknowns.items() if each.prior < np.inf]
        squares = float(found.misses @ found.misses + np.dot(strays, strays))
        if not found.is_converged or is_excessive(squares, count + len(strays) - len(unknowns), 1e-3):
            worst = float(np.abs(found.misses * deviation).max())
            warning = f"The field model misses a reading by {worst:.2g} K, past its uncertainty. Check the rig file."
            return replace(result, warnings=(*result.warnings, warning))
        return result

    def _reference(self, plateau: Plateau) -> str:
        """The stated value that gives the heat flow its scale, by the name of its uncertainty."""
        column = self.model.column
        for part in (column.upper, column.lower):
            least = 1 if part.conductivity else 2
            if len(column.sensors_in(part, plateau.readings)) < least:
                raise TooFewSensors(f"Too few sensors in '{part.name}': even the inverse fit needs {least} that work.")
        if column.heat_flow == "power":
            if plateau.power is None:
                raise InputError(
                    "The heat flow is to come from the heater's power, but no power is known: map log.power."
                )
            return "power"
        role = "meter" if column.heat_flow == "meter" else column.upper.role
        if not any(has_line(column, part, plateau.readings) for part in column.bars if part.role == role):
            raise TooFewSensors(
                f"Too few sensors for the heat flow: a {role} needs working thermocouples at two heights."
            )
        return f"{role}_conductivity"


class _Match:
    """The column's readings less a plateau's, as the model of a `LeastSquares`."""

    def __init__(self, parts: ColumnUnknowns, plateau: Plateau, unknowns: dict[str, Unknown], deviation: Array) -> None:
        self._parts = parts
        self._readings = readings = plateau.readings
        self._unknowns = unknowns
        self._deviation = deviation
        self._solved: dict[bytes, Summary] = {}
        column = parts.model.column
        in_specimens = np.concatenate([column.sensors_in(part, readings) for part in (column.upper, column.lower)])
        span = float(np.nanmax(readings) - np.nanmin(readings))
        self._fixed = {"pivot": float(readings[in_specimens].mean()), "span": 2 * span + 1}

    def named(self, values: Array) -> dict[str, float]:
        return self._fixed | dict(zip(self._unknowns, values.tolist(), strict=True))

    def solve(self, values: Array) -> Summary:
        if values.tobytes() not in self._solved:
            self._solved[values.tobytes()] = self._parts.model.solve(self._parts.case(self.named(values))).summary
        return self._solved[values.tobytes()]

    def misses(self, values: Array) -> Array:
        misses = self._parts.model.readings(self.solve(values)) - self._readings
        return np.asarray(misses[np.isfinite(self._readings)] / self._deviation)

    def slopes(self, values: Array) -> Array:
        steps = _STEP * np.array([each.scale for each in self._unknowns.values()])
        return np.column_stack([self.misses(values + step) - self.misses(values) for step in np.diag(steps)]) / steps


class ColumnUnknowns:
    """What an inverse fit does not know of a column, and the column's case for any values of that.

    Attributes:
        foils: The parts inside the tested joint.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        column = model.column
        self.foils = [column.part(name) for name in model.rig.span[1:-1]]
        for part in column.parts:
            if part.role != "specimen" and part not in self.foils:
                model.require(part.name, "conductivity")
        losses = {part.name: side_loss(model.rig, part, solid=False) for part in column.parts}
        # With no loss stated, it is even along the column, and the share of it that radiates is fitted too.
        self._stated_loss = any(map(any, losses.values()))
        self._losses = losses if self._stated_loss else dict.fromkeys(losses, (5.0, 0.0))

    def group(self, part: Part) -> str:
        """Bars of one role and material share the error of their conductivity."""
        return f"k of {part.role} {self.model.rig.parts[part.name].material}"

    def unknowns(self, plateau: Plateau, reference: str) -> tuple[dict[str, Unknown], Array]:
        """The unknowns with first guesses from straight lines, and the gradient at each sensor."""
        column = self.model.column
        readings = plateau.readings
        profiles = fit_profiles(column, readings)
        flows = [float(each.heat_flow) for each in profiles.values() if each.part.conductivity]
        flow = float(np.median(flows)) if flows else plateau.power or 0.0
        if not flow > 0:
            raise InputError("No heat flows from the first part to the last. List the parts from the heated end.")

        def gradient(part: Part) -> float:
            if part.name in profiles:
                return abs(float(profiles[part.name].gradient))
            return flow / (part.area * float(part.conductivity(np.nanmean(readings)))) if part.conductivity else 0.0

        def face(part: Part, position: float) -> float:
            own = column.sensors_in(part, readings)
            return float(np.mean(readings[own] - gradient(part) * (position - column.positions[own])))

        def resistance(above: Part, below: Part) -> Unknown:
            guess = max((face(above, above.bottom) - face(below, below.top)) * column.area / flow, 1e-6)
            return Unknown(guess, max(guess, 2e-5), _TIGHTEST)

        unknowns = {"tested": resistance(column.upper, column.lower)}
        read = [part for part in column.parts if len(column.sensors_in(part, readings))]
        for above, below in pairwise(read):
            if above != column.upper and above not in self.foils:
                unknowns[f"under {above.name}"] = resistance(above, below)
        if power := plateau.power:
            # The logged power is otherwise only a ceiling, since a heater also loses heat that the model does not.
            most = power * (1 + 3 * column.uncertainty.power + _STEP)
            free = Unknown(min(flow, power), power, 0.0, high=most)
            unknowns["power"] = Unknown(power, power, prior=1e-5 * power) if reference == "power" else free
        else:
            unknowns["power"] = Unknown(flow, flow, 0.0)
        unknowns["coolant"] = Unknown(max(face(read[-1], read[-1].bottom), 1.0), 50.0, 0.1)
        # The loss is scaled by the heat flow, so that a stated loss that is far too small does not hold the fit back.
        # Its loose prior lets a column with few sensors be fitted, and shows in the uncertainty.
        excess = max(abs(float(np.nanmean(readings)) - column.ambient), 1.0)
        conductance = sum(
            2 * np.pi * part.radius * part.length * (self._losses[part.name][0] + _BLACK * self._losses[part.name][1])
            for part in column.parts
        )
        whole = flow / (conductance * excess)
        unknowns["loss"] = Unknown(1.0 if self._stated_loss else 0.02 * whole, 0.1 * whole, 0.0, whole)
        if not self._stated_loss:
            unknowns["radiating"] = Unknown(0.5, 1.0, 0.0, 0.5, high=1 - 2 * _STEP)
        for part in column.bars:
            # A conductivity that changes with temperature bends a profile much as side loss does.
            if part.role == "specimen" and part in read and isinstance(part.conductivity, Constant | None):
                unknowns[f"trend of {self.group(part)}"] = Unknown(0.0, _TREND, -10 * _TREND, _TREND, 10 * _TREND)
            if part in read and f"{part.role}_conductivity" != reference:
                if part.conductivity is None:
                    guess = flow / (part.area * max(gradient(part), 1e-9))
                    unknowns[self.group(part)] = Unknown(guess, guess, 1e-3 * guess)
                elif self.group(part) not in unknowns:
                    told = any(each.name in profiles for each in read if self.group(each) == self.group(part))
                    prior = _LOOSE if told else max(getattr(column.uncertainty, f"{part.role}_conductivity"), 1e-5)
                    unknowns[self.group(part)] = Unknown(1.0, 1.0, 0.01, prior)
        return unknowns, np.array([gradient(column.part(sensor.part)) for sensor in column.thermocouples])

    def _conductivity(self, part: Part, values: dict[str, float]) -> Property:
        conductivity = scaled(part.conductivity or Constant(1.0), values.get(self.group(part), 1.0))
        if (trend := values.get(f"trend of {self.group(part)}")) is None:
            return conductivity
        offsets = np.linspace(-1, 1, 9) * min(values["span"], 0.99 * values["pivot"])
        temperatures = values["pivot"] + offsets
        return Table(temperatures.tolist(), (conductivity(temperatures) * np.exp(trend * offsets)).tolist())

    def case(self, values: dict[str, float]) -> Case:
        """The steady case with these values of the unknowns."""
        column = self.model.column
        case = self.model.bare_case(Drive(None, values["power"], values["coolant"]), self._side_losses(values))
        materials = dict(case.materials)
        for part in column.parts:
            conductivity = Orthotropic([1.0, _FOIL]) if part in self.foils else self._conductivity(part, values)
            materials[part.name] = Material(part.name, conductivity)
        interfaces = {}
        for above, below in pairwise(column.parts):
            if (name := "tested" if above == column.upper else f"under {above.name}") in values:
                conductance = column.area / (min(above.area, below.area) * values[name])
                interfaces[name] = Interface(between=(above.name, below.name), conductance=conductance)
        return case.replace(materials=materials, interfaces=interfaces)

    def _side_losses(self, values: dict[str, float]) -> dict[str, tuple[float, float]]:
        """Each part's coefficient of convection and emissivity."""
        loss = max(values["loss"], 1e-9)
        radiating = max(values.get("radiating", 0.0), 0.0)
        losses = {}
        for name, (stated_coefficient, stated_emissivity) in self._losses.items():
            coefficient = loss * stated_coefficient * (1 - radiating)
            emissivity = loss * (stated_emissivity + stated_coefficient * radiating / _BLACK)
            coefficient += _BLACK * max(emissivity - 1, 0.0)  # convection takes what no emissivity could
            losses[name] = coefficient, min(emissivity, 1.0)
        return losses

    def resistance(self, found: dict[str, float]) -> float:
        """The tested joint's with its foils, in m² K/W."""
        area = self.model.column.area
        return found["tested"] + sum(part.length * area / (_FOIL * part.area) for part in self.foils)

    def reduction(self, summary: Summary, found: dict[str, float], variances: dict[str, float]) -> Reduction:
        """What a fit says of the joint, from its solve, its values, and the variances of the resistance by source."""
        column = self.model.column
        resistance = self.resistance(found)
        total = sum(variances.values())
        joint = summary["interfaces"]["tested"]
        error = float(np.sqrt(total))
        flow = joint["heat_into"][1]
        drop = resistance * flow / column.area
        hot = joint["mean_temperature"][0]
        resolved = resistance > error
        least = 1 / (resistance + COVERAGE * error)
        middles = {part.name: summary["bodies"][part.name]["mean_temperature"] for part in column.bars}
        return Reduction(
            conductance=1 / resistance if resolved else None,
            uncertainty=error / resistance**2 if resolved else None,
            interval=(least, 1 / (resistance - COVERAGE * error) if resistance > COVERAGE * error else None),
            shares={name: value / total for name, value in variances.items()},
            temperature_drop=drop,
            temperature_drop_uncertainty=abs(drop) * error / resistance,
            face_temperatures=(hot, hot - drop),
            face_conductivities=(
                float(self._conductivity(column.upper, found)(hot)),
                float(self._conductivity(column.lower, found)(hot - drop)),
            ),
            heat_flow=flow,
            heat_flux=flow / column.area,
            heat_flows={geometry.TOP: found["power"], geometry.BOTTOM: found["power"] - self.model.side_heat(summary)},
            heat_lost=self.model.side_heat(summary),
            specimen_conductivities={
                part.name: (middles[part.name], float(self._conductivity(part, found)(middles[part.name])))
                for part in column.bars
                if part.role == "specimen" and self.group(part) in found
            },
            warnings=tuple(warnings_of_drop(abs(drop), abs(drop) * error / resistance, least)),
        )
