"""The inputs that a fit varies, with their bounds and what is known of them beforehand."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from tcc_fem.core.estimation.unknown import Unknown
from tcc_fem.errors import InputError, suggest
from tcc_fem.io.case.inputs import Input
from tcc_fem.io.case.overrides import split_key
from tcc_fem.io.units import parse_quantity
from tcc_fem.solver.studies.fitting.experiments import Experiment

#: The least and the greatest value of an input, each as a case file has it, or None.
type Bounds = tuple[Any, Any]


@dataclass(frozen=True)
class Parameter:
    """An input that is fitted.

    Attributes:
        input: As the first case that has it gives it.
        unknown: As the optimiser sees it.
        history: The key of the history whose row it is, if it is one.
    """

    input: Input
    unknown: Unknown
    history: str | None = None

    @property
    def key(self) -> str:
        """The input's."""
        return self.input.key


def single_parameters(
    tests: Sequence[Experiment], vary: Mapping[str, Bounds | None], priors: Mapping[str, Any]
) -> list[Parameter]:
    """The inputs that the patterns of `vary` and of `priors` name, each once."""
    found: dict[str, Parameter] = {}
    for pattern in [*vary, *priors]:
        for each in _select(tests, pattern):
            found.setdefault(each.key, Parameter(each, _unknown(each)))
    for pattern, bounds in vary.items():
        for each in _select(tests, pattern) if bounds else ():
            with _about(f"--vary {pattern}"):
                found[each.key] = _bounded(found[each.key], bounds)
    for pattern, stated in priors.items():
        for each in _select(tests, pattern):
            with _about(f"--uncertainty {pattern}"):
                unknown = replace(found[each.key].unknown, prior=_deviation(each, stated))
            found[each.key] = replace(found[each.key], unknown=unknown)
    return list(found.values())


def history_parameters(tests: Sequence[Experiment], key: str, count: int) -> list[Parameter]:
    """The rows of a history. They move alike: all by ratios, or all on one scale."""
    rows = [_select(tests, f"{key}.table[{row}][1]")[0] for row in range(count)]
    unknowns = [_unknown(row) for row in rows]
    if not all(unknown.logarithmic for unknown in unknowns):
        scale = max((row.size for row in rows if row.value), default=rows[0].size)
        unknowns = [replace(unknown, scale=scale, logarithmic=False) for unknown in unknowns]
    return [Parameter(row, unknown, key) for row, unknown in zip(rows, unknowns, strict=True)]


def share_out(tests: Sequence[Experiment], parameters: Sequence[Parameter]) -> None:
    """Tell each test which of the unknowns its case has."""
    for test in tests:
        test.keys = [each.key for each in parameters if _has(test, each.key)]
        for key in test.readings.overrides:
            given = tuple(split_key(key))
            for each in parameters:
                # A measured load may still have its scale or its offset fitted.
                is_whole = each.input.parts[len(given) :] not in (("scale",), ("offset",))
                if each.input.parts[: len(given)] == given and is_whole:
                    raise InputError(f"{test.name} gives {key} a value, so it cannot be fitted too. Remove one.")


def noise_by_probe(noise: Any, probes: Iterable[str]) -> dict[str, float]:
    """Each probe's standard deviation in K, from one value or from values by probe, where "*" stands for the rest."""
    given = noise if isinstance(noise, Mapping) else {"*": noise}
    names = list(probes)
    for name in given.keys() - {"*", *names}:
        raise InputError(f"--noise: no readings are of a probe '{name}'. {suggest(name, names)}")
    if "*" not in given and (missing := [name for name in names if name not in given]):
        raise InputError(f"--noise: '{missing[0]}' has none. Add its own, or one for the rest, as in --noise '0.1 K'.")
    return {name: kelvins("--noise", given.get(name, given.get("*"))) for name in names}


def kelvins(option: str, value: Any) -> float:
    """A positive difference of temperature."""
    with _about(option):
        if (number := parse_quantity(value, "temperature difference")) <= 0:
            raise InputError("it must be above zero.")
    return number


def _has(test: Experiment, key: str) -> bool:
    try:
        return test.model.input(key).key == key
    except InputError:
        return False


def _select(tests: Sequence[Experiment], pattern: str) -> list[Input]:
    """The inputs that a pattern names in any of the tests' cases."""
    found: dict[str, Input] = {}
    refusals = []
    for test in tests:
        try:
            found = {each.key: each for each in test.model.select([pattern])} | found
        except InputError as error:
            refusals.append(error)
    if not found:
        raise refusals[0]
    for key in found:
        if any(key in test.model.law_errors for test in tests):
            raise InputError(f"{key}: a law's error is no key of a case. Add and fit contact.film_factor = 1 instead.")
    return list(found.values())


def _unknown(each: Input) -> Unknown:
    is_ratio = each.value > 0 and each.low == 0 and each.high == math.inf and not each.is_temperature
    low = 1e-6 * each.size if each.positive and each.low == 0 and not is_ratio else each.low
    return Unknown(each.value, each.size, low=low, high=each.high, logarithmic=is_ratio)


def _bounded(parameter: Parameter, bounds: Any) -> Parameter:
    if isinstance(bounds, str) or len(bounds) != 2:
        raise InputError('give its least and its greatest value, as in ("1 kW/m2K", "9 kW/m2K").')
    unknown = parameter.unknown
    least, most = (None if end is None else parse_quantity(end, parameter.input.kind) for end in bounds)
    low = unknown.low if least is None else max(least, unknown.low)
    high = unknown.high if most is None else min(most, unknown.high)
    if not low < high:
        raise InputError(f"the range from {low:g} to {high:g} {parameter.input.unit} is empty. Put the least first.")
    return replace(parameter, unknown=replace(unknown, start=min(max(unknown.start, low), high), low=low, high=high))


def _deviation(each: Input, stated: Any) -> float:
    if isinstance(stated, str) and stated.strip().endswith("%"):
        if each.is_temperature or not each.value:
            raise InputError(f"a percentage of this value means nothing. Give it in {each.unit or 'its own terms'}.")
        deviation = abs(each.value) * parse_quantity(stated.strip()[:-1], "number") / 100
    else:
        deviation = parse_quantity(stated, "temperature difference" if each.is_temperature else each.kind)
    if deviation <= 0:
        raise InputError("it must be above zero.")
    return deviation


@contextmanager
def _about(option: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{option}: {error}") from None
