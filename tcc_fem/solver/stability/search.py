"""The least critical speed of all waves round the axis."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy import ndarray

from tcc_fem.progress import tell
from tcc_fem.solver.stability.linearised import Linearised
from tcc_fem.solver.stability.reduced import ReducedWave
from tcc_fem.solver.stability.waves import Wave

TOP_SPEED = 1000.0  # m/s: the search for a critical speed ends there
_USUAL_SPEED = 30.0  # m/s
_ROUGH = 0.02  # the tolerance on the critical speed of a wave that is not the least
_FINE = 1e-4
_LOW = 1.5  # times the least critical speed: waves within it are refined once, and their neighbours are tried
_RIVAL = 1.03  # those within this are refined to the end
_PAST = 1.03  # times its critical speed: there a mode is surely the rightmost
_FAR = 10.0  # times the least: no critical speed is sought beyond it
_NEAR_COUNTS = 1.2  # wave numbers in this ratio have nearly the same critical speed at a minimum
_MOST_REFINEMENTS = 8


@dataclass(frozen=True)
class Onset:
    """How a state loses its stability. A pace is a speed over the present one.

    Attributes:
        pace: The least critical pace; infinite if none was found.
        waves: How many waves round the axis its mode has.
        frequency: The imaginary part of that mode's eigenvalue at that pace, in rad/s.
        mode: Its complex temperature at each node, which is 1 where it is greatest.
        growth: The greatest rate in 1/s at which any wave that was tried grows at the present speed.
        paces: The critical pace of each wave number that was tried.
    """

    pace: float
    waves: int
    frequency: float
    mode: ndarray
    growth: float
    paces: dict[int, float]


def find_onset(problem: Linearised) -> Onset:
    """Try wave numbers in steps of two, close in on each low minimum, and refine the lowest."""
    search = _Search(problem)
    for count in _ladder(problem):
        search.add(count)
    while counts := search.gaps():
        for count in counts:
            search.add(count)
    return search.onset()


def _ladder(problem: Linearised) -> Iterator[int]:
    """Up to waves as short as the thinnest body is thick. Shorter ones see half-spaces, and only get more stable."""
    yield 0
    if problem.axisymmetric:
        radius = max(each.radius for each in problem.faces.values() if each.speed)
        most = max(2 * math.pi * radius / problem.thickness, 4)
        yield from (2**power for power in range(math.floor(math.log2(most)) + 1))


class _Search:
    def __init__(self, problem: Linearised) -> None:
        self._problem = problem
        self._speed = max(each.speed for each in problem.faces.values())
        self._paces: dict[int, float] = {}
        self._growths: dict[int, float] = {}
        self._kept: dict[int, ReducedWave] = {}

    @property
    def _least(self) -> float:
        return min(self._paces.values(), default=math.inf)

    @property
    def _most(self) -> float:
        return min(max(TOP_SPEED / self._speed, 2.0), _FAR * self._least)

    def add(self, count: int) -> None:
        tell(f"{count} waves")
        reduced = ReducedWave(Wave(self._problem, count), max(_USUAL_SPEED / self._speed, 2.0))
        nearest = min(self._paces, key=lambda other: abs(other - count), default=None)
        guess = 1.0 if nearest is None else self._paces[nearest]
        pace = reduced.critical_pace(guess, self._most, _ROUGH)
        if 0 < pace < _LOW * self._least:
            reduced.refine(_PAST * pace)
            pace = reduced.critical_pace(pace, self._most, _ROUGH / 4)
        self._paces[count] = pace
        if pace < 1:
            self._growths[count] = reduced.rightmost(1.0).real
        self._kept[count] = reduced
        wanted = {*self._rivals(), max(self._growths, key=self._growths.__getitem__, default=0)}
        self._kept = {each: kept for each, kept in self._kept.items() if each in wanted}  # factors are large

    def gaps(self) -> list[int]:
        """The wave numbers to try next, on either side of each low minimum."""
        counts = sorted(self._paces.keys() - {0})
        found = []
        for index, count in enumerate(counts):
            neighbours = counts[max(index - 1, 0) : index + 2]
            pace = self._paces[count]
            if math.isinf(pace) or pace > _LOW * self._least or pace > min(map(self._paces.__getitem__, neighbours)):
                continue
            wide = [each for each in neighbours if max(each / count, count / each) > _NEAR_COUNTS]
            found += [round(math.sqrt(each * count)) for each in wide if pace > 0]
            if count == counts[-1] and count < 4 * max(_ladder(self._problem)) and pace > 0:
                found.append(2 * count)
        return sorted(set(found) - self._paces.keys())

    def onset(self) -> Onset:
        refined: set[int] = set()
        while rivals := [each for each in self._rivals()[:2] if each not in refined]:
            self._refine_pace(rivals[0])
            refined.add(rivals[0])
        count = min(self._paces, key=self._paces.__getitem__)
        pace = self._paces[count]
        mode = np.zeros(len(self._problem.points), complex)
        frequency = 0.0
        if math.isfinite(pace):
            reduced = self._reduced(count)
            just_past = 1 + 3 * _FINE
            rate, field = reduced.mode(just_past * pace or 1.0)
            if abs(rate.imag) > 1e-6 * reduced.wave.slowest:
                frequency = rate.imag / just_past
            mode[reduced.wave.free] = field / field[np.abs(field).argmax()]
        growth = self._growth() if pace < 1 else 0.0
        return Onset(pace, count, frequency, mode, growth, dict(sorted(self._paces.items())))

    def _rivals(self) -> list[int]:
        """The waves that may prove the least, lowest first."""
        near = [each for each, pace in self._paces.items() if pace <= _RIVAL * self._least and math.isfinite(pace)]
        return sorted(near, key=self._paces.__getitem__)

    def _reduced(self, count: int) -> ReducedWave:
        if count not in self._kept:
            self._kept[count] = ReducedWave(Wave(self._problem, count), max(_USUAL_SPEED / self._speed, 2.0))
        return self._kept[count]

    def _refine_pace(self, count: int) -> None:
        reduced = self._reduced(count)
        for _ in range(_MOST_REFINEMENTS):
            before = self._paces[count]
            reduced.refine(_PAST * before or 1.0)
            self._paces[count] = pace = reduced.critical_pace(before, self._most, _FINE)
            if math.isinf(pace) or abs(pace - before) <= 10 * _FINE * pace:
                return

    def _growth(self) -> float:
        unstable = [count for count, pace in self._paces.items() if pace < 1]
        reduced = self._reduced(max(unstable, key=lambda count: self._growths.get(count, 0.0)))
        rate = reduced.rightmost(1.0).real
        for _ in range(_MOST_REFINEMENTS):
            before = rate
            reduced.refine(1.0)
            rate = reduced.rightmost(1.0).real
            if abs(rate - before) <= 10 * _FINE * abs(rate):
                break
        return rate
