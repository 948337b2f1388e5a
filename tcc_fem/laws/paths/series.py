"""Resistances one after another, each at the temperatures of its own two ends."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from tcc_fem.errors import ConvergenceError
from tcc_fem.laws.algebra import ARRAYS, Algebra, Value
from tcc_fem.laws.checks import Mask
from tcc_fem.laws.paths.path import LEAST_PRESSURE, Conductance, Faces, LawDescription, Load, Path
from tcc_fem.laws.review import LawWarning, Points

#: In W/(m² K). An open part has this conductance, so that its resistance is finite.
LEAST_CONDUCTANCE = 1e-60
#: The paths among which a joint's conductance is divided.
SHARED = ("gap", "radiation")
# A conductive coating has a negative term. It may cancel no more than this share of the other resistances.
_MOST_CANCELLED = 0.9
_SYMBOLIC_PASSES = 6
_PLAIN_PASSES = 25
_MOST_PASSES = 400
_TOLERANCE = 1e-13

#: A part under its load: it gives a resistance, in m² K/W.
type Resistance = Callable[[Faces], Value]


class Resistor(ABC):
    """One part of a `Series`. Its attributes and methods are as those of a `Path`, but it gives a resistance.

    Attributes:
        name: Such as "layer 1".
        is_contact: Whether it is a place where faces meet. It then records the "gap share" and "radiation share"
            of its heat.
    """

    name: str
    is_contact = False
    may_be_negative = False
    needs_pressure = False
    depends_on_temperature = False

    @abstractmethod
    def at(self, load: Load) -> Resistance:
        """Work out all that the load alone settles, and return the function that does the rest."""

    @abstractmethod
    def describe(self) -> list[LawDescription]:
        """Its laws."""

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        """Each warning that it can give, at the temperatures of its own ends."""
        return {}


def field_of(part: str, quantity: str) -> str:
    """The attribute of a `JointState` that holds a quantity of one part, such as `layer_1_resistance`."""
    return f"{part.replace(' ', '_')}_{quantity}"


class Series(Path):
    """Parts whose resistances add, from side 1 to side 2. The temperatures between them are found by iteration.

    It sets each part's "resistance", and its "stake": the total conductance times the part's share of the resistance.
    "solid", "gap" and "radiation" divide the total as they divide the heat at the contacts, of which the one that
    resists most counts most.
    """

    name = "total"

    def __init__(self, resistors: Sequence[Resistor]) -> None:
        self.resistors = tuple(resistors)
        self.needs_pressure = any(part.needs_pressure for part in resistors)
        self.depends_on_temperature = any(part.depends_on_temperature for part in resistors)

    def at(self, load: Load) -> Conductance:
        parts = [self._prepared(part, load) for part in self.resistors]

        def conductance(faces: Faces) -> Value:
            ends, resistances = self._settled(parts, faces, load.algebra)
            # Exactly zero if a part is open.
            total = load.algebra.maximum(1 / _sum(resistances, load.algebra) - 1e6 * LEAST_CONDUCTANCE, 0.0)
            faces.results.update(self._results(ends, resistances, total, load.algebra))
            return total

        return conductance

    @staticmethod
    def _prepared(part: Resistor, load: Load) -> Resistance:
        resistance = part.at(load)
        if part.depends_on_temperature:
            return resistance
        fixed = Faces(300.0, 300.0)
        value = resistance(fixed)

        def recall(faces: Faces) -> Value:
            faces.results = fixed.results
            return value

        return recall

    def _settled(self, parts: Sequence[Resistance], faces: Faces, algebra: Algebra) -> tuple[list[Faces], list[Value]]:
        """Each part's ends, and its resistance at their temperatures."""
        before: list[Value] = [0.5] * (len(parts) - 1)
        fall = faces.T1 - faces.T2
        for done in range(1, _MOST_PASSES):
            ends = _ends(faces, before)
            resistances = [part(own) for part, own in zip(parts, ends, strict=True)]
            if not self.depends_on_temperature or not before or (algebra.is_symbolic and done == _SYMBOLIC_PASSES):
                return ends, resistances
            found = _shares_before(resistances, algebra)
            if not algebra.is_symbolic:
                changes = [np.abs((new - old) * fall) for new, old in zip(found, before, strict=True)]
                allowed = _TOLERANCE * (np.abs(faces.T1) + np.abs(faces.T2))
                if not any(np.any(change > allowed) for change in changes):  # so a NaN ends it too
                    return ends, resistances
            if done > _PLAIN_PASSES:  # a conductivity that goes as T³ makes the plain iteration swing
                found = [old + (new - old) / 4 for new, old in zip(found, before, strict=True)]
            before = found
        raise ConvergenceError("The temperatures between a joint's layers do not settle. Mesh the layers as bodies.")

    def _results(
        self, ends: Sequence[Faces], resistances: Sequence[Value], total: Value, algebra: Algebra
    ) -> dict[str, Value]:
        results = {}
        contacts = []
        for part, own, resistance in zip(self.resistors, ends, resistances, strict=True):
            shown = algebra.maximum(resistance - 1e-25, 0.0) if part.is_contact else resistance  # a perfect one is 0
            results[field_of(part.name, "resistance")] = shown
            results[field_of(part.name, "stake")] = total * total * abs(resistance)
            if part.is_contact:
                contacts.append((own.results, resistance))
        at_contacts = sum(resistance for _, resistance in contacts)
        solid = total
        for path in SHARED:
            shares = [own[key] * each / at_contacts for own, each in contacts if (key := f"{path} share") in own]
            if shares:
                results[path] = total * sum(shares)
                solid = algebra.maximum(solid - results[path], 0.0)
        return results | {"contact": solid, "solid": solid}

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        load = _load_at(points)
        parts = [part.at(load) for part in self.resistors]
        faces = Faces(points.T1, points.T2)
        _, resistances = self._settled(parts, faces, ARRAYS)
        ends = _ends(faces, _shares_before(resistances, ARRAYS))
        found = {}
        for part, own in zip(self.resistors, ends, strict=True):
            for message, warning in part.warnings(replace(points, T1=own.T1, T2=own.T2)).items():
                found[self._named(part, message)] = _weighed_in(part, warning)
        if any(part.may_be_negative for part in self.resistors):
            message = "a coating conducts so much better than the body that it stands in that h is uncertain (mesh it)"
            found[message] = LawWarning(_is_half_cancelled(resistances) & np.ones_like(points.closed), "all")
        return found

    @staticmethod
    def _named(part: Resistor, message: str) -> str:
        return message if part.name == "contact" else f"at {part.name}, {message}"

    def describe(self) -> list[LawDescription]:
        laws = []
        for part in self.resistors:
            for entry in part.describe():
                if part.is_contact and part.name != "contact" and entry["part"] == "contact":
                    entry = entry | {"part": part.name}
                if entry not in laws:
                    laws.append(entry)
        return laws


def _load_at(points: Points) -> Load:
    """The load at reviewed points. They have no normal, but this only places the temperatures of the inner faces."""
    return Load(
        ARRAYS,
        pressure=np.maximum(points.pressure, LEAST_PRESSURE),
        closed=points.closed,
        speed=points.speed,
        clearance=np.where(np.isinf(points.clearance), 0.0, points.clearance),
        normal=np.ones(2),
        position=np.ones(3),
        peak_pressure=points.peak_pressure,
    )


def _shares_before(resistances: Sequence[Value], algebra: Algebra) -> list[Value]:
    """The share of the whole fall in temperature that lies before each inner face."""
    sums = list(accumulate(algebra.maximum(each, 0.0) for each in resistances))
    return [each / sums[-1] for each in sums[:-1]]


def _ends(faces: Faces, before: Sequence[Value]) -> list[Faces]:
    inner = [faces.T1 - share * (faces.T1 - faces.T2) for share in before]
    return [Faces(*pair) for pair in pairwise([faces.T1, *inner, faces.T2])]


def _sum(resistances: Sequence[Value], algebra: Algebra) -> Value:
    positive = sum(algebra.maximum(each, 0.0) for each in resistances)
    return algebra.maximum(sum(resistances), (1 - _MOST_CANCELLED) * positive)


def _is_half_cancelled(resistances: Sequence[Value]) -> Mask:
    return np.asarray(2 * sum(resistances) < sum(np.maximum(each, 0.0) for each in resistances))


def _weighed_in(part: Resistor, warning: LawWarning) -> LawWarning:
    """An error in one part moves the total only by that part's share of the resistance."""
    if warning.part in ("any", "area", "all", *SHARED):
        return warning
    error = np.minimum(warning.error, 1.0)  # however much better the part conducts, it can lose only its resistance
    return LawWarning(warning.where, field_of(part.name, "stake"), error, warning.is_of_data)
