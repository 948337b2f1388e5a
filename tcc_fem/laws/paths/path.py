"""What a heat path is, and paths in parallel."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from tcc_fem.laws.algebra import Algebra, Value
from tcc_fem.laws.paths.shell import Shell
from tcc_fem.laws.review import LawWarning, Points

#: In Pa. A law gets this pressure at open points, so that its powers and logarithms stay finite.
LEAST_PRESSURE = 1e-100
_ANY_TEMPERATURE = 300.0


@dataclass(frozen=True)
class Load:
    """All that acts on a joint's points but the temperatures.

    Attributes:
        algebra: Of the values here, and of the temperatures that follow.
        pressure: In Pa, and at least `LEAST_PRESSURE`. None if none is given, and no path needs one.
        closed: Where the faces touch: a condition for `algebra.where`.
        speed: The size of the relative speed, in m/s.
        clearance: The real distance between the faces, in m.
        normal: The faces' normal, if it is given.
        shell: The shape of a curved gap. None is flat.
        peak_pressure: The highest pressure so far, in Pa. None is first loading.
        position: Of the points, in m, if it is given.
    """

    algebra: Algebra
    pressure: Value
    closed: Value
    speed: Value
    clearance: Value
    normal: Value = None
    shell: Shell | None = None
    peak_pressure: Value = None
    position: Value = None

    def where_closed(self, value: Value, when_open: Value = 0.0) -> Value:
        """`value` where the faces touch, and `when_open` elsewhere."""
        return self.algebra.where(self.closed, value, when_open)


class Faces:
    """The temperatures of the two faces in one evaluation, and what the paths have found at them.

    Attributes:
        T1: Side 1's temperature, in K.
        T2: Side 2's.
        results: Each path's conductance by its name, and any other field of `JointState` that a path sets.
    """

    def __init__(self, T1: Value, T2: Value) -> None:
        self.T1 = T1
        self.T2 = T2
        self.results: dict[str, Value] = {}

    @property
    def mean(self) -> Value:
        """The mean of the two temperatures."""
        return (self.T1 + self.T2) / 2


#: A path under its load: it gives h, in W/(m² K) of side 1's area.
type Conductance = Callable[[Faces], Value]


#: One law of a joint, for reports. Its keys are "part", "model", "equation", "source" and "range".
type LawDescription = dict[str, str]


def description(part: str, model: str, equation: str, source: str, valid: str = "") -> LawDescription:
    """One entry of `Path.describe`; `valid` is the law's range, in words."""
    return {"part": part, "model": model, "equation": equation, "source": source, "range": valid}


class Path(ABC):
    """One way for heat to cross a joint. A path may be made of others.

    Attributes:
        name: Its conductance is the attribute of this name in a `JointState`.
        parts: The paths that it is made of.
        needs_pressure: Whether it cannot do without the contact pressure.
        depends_on_temperature: Whether its results may change with the faces' temperatures. If not, they are found
            only once for each load.
        material_keys: The values of both sides' materials that it reads. Use outside their data is warned of.
    """

    name: str
    parts: tuple["Path", ...] = ()
    needs_pressure = False
    depends_on_temperature = True
    material_keys: tuple[str, ...] = ()

    @abstractmethod
    def at(self, load: Load) -> Conductance:
        """Work out all that the load alone settles, and return the function that does the rest.

        Use only arithmetic and `load.algebra`, and the path serves both NumPy and UFL.
        """

    @abstractmethod
    def describe(self) -> list[LawDescription]:
        """Its own laws, without those of its parts."""

    def warnings(self, points: Points) -> dict[str, LawWarning]:
        """Each warning that it can give, by its message, without those of its parts.

        The keys must not depend on the points, since the ranks add them up in order.
        """
        return {}

    def prepared(self, load: Load) -> Conductance:
        """`at`, which also records its result, and does not repeat what the temperatures cannot change."""
        conductance = self.at(load)

        def record(faces: Faces) -> Value:
            faces.results[self.name] = conductance(faces)
            return faces.results[self.name]

        if any(path.depends_on_temperature for path in self.walk()):
            return record
        fixed = Faces(_ANY_TEMPERATURE, _ANY_TEMPERATURE)
        value = record(fixed)

        def recall(faces: Faces) -> Value:
            faces.results.update(fixed.results)
            return value

        return recall

    def walk(self) -> Iterator["Path"]:
        """Every path in this one, and then itself."""
        for part in self.parts:
            yield from part.walk()
        yield self


class Parallel(Path):
    """Paths side by side, whose conductances add. With none, no heat crosses."""

    depends_on_temperature = False

    def __init__(self, name: str, *parts: Path) -> None:
        self.name = name
        self.parts = parts

    def describe(self) -> list[LawDescription]:
        return []

    def at(self, load: Load) -> Conductance:
        parts = [part.prepared(load) for part in self.parts]
        if len(parts) == 1:
            return parts[0]
        return lambda faces: sum((part(faces) for part in parts), 0.0)
