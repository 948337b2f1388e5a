"""The course of a formula in time: where it jumps, and the times between which it is nearly straight.

Time steps end at those times, so none can pass over a pulse, however short.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.model.expression import Expression, Values, number
from tcc_fem.model.expression_bounds import bounds
from tcc_fem.model.history import History
from tcc_fem.model.load import Array, Side

MAX_PIECES = 200_000
_FIRST_PIECES = 16
_HALVINGS = 32
_BEND = 0.02  # of the formula's range: how far a piece may be from straight
_AREA = 0.002  # of its integral: how much one piece may gain or lose by that
_FIGURES = 13  # of the time of a jump
_BESIDE = 2e-12  # of that time: well clear of its rounding
_AT_ONCE = 200_000  # values, to bound the memory
_TOO_FAST = f"the formula changes too quickly: it takes over {MAX_PIECES:,} pieces to follow it. Give its mean."


@dataclass(frozen=True)
class Outline:
    """A formula from time 0 to the end of a run.

    Attributes:
        history: Straight pieces that follow it, with its jumps. Over several places it is their mean size.
        stops: The times, besides the jumps, at which a step must end.
    """

    history: History
    stops: Array


def tidy(times: Array) -> Array:
    """Times without their last bits, so that those which are meant to be one are equal."""
    digits = _FIGURES - 1 - np.floor(np.log10(np.maximum(np.abs(times), 1e-9)))
    scale = 10.0 ** np.maximum(digits, 0)
    return np.asarray(np.rint(times * scale) / scale)


def beside(time: Any, side: Side) -> Any:
    """A time just before or after this one, which tells the two sides of a jump apart."""
    shift = _BESIDE * np.maximum(np.abs(time), 1e-9)
    return time - shift if side == "left" else time + shift


def switches(expression: Expression) -> list[Expression]:
    """The whole numbers in an expression that change with time. It can jump or turn a corner only as one changes."""
    found = []
    for part in expression.parts():
        if "t" not in part.names:
            continue
        if part.operation in ("<", "floor"):
            found.append(part)
        elif part.operation in ("abs", "min", "max"):
            found.append(Expression("<", (*part.operands, number(0))[:2]))
    return list(dict.fromkeys(found))


def trace(expression: Expression, places: Values, end: float, step: float | None) -> Outline:
    """Follow an expression from time 0 to `end`.

    Args:
        expression: The formula.
        places: A row of samples of each of its variables but t.
        end: In s.
        step: The fixed time step, if there is one. Pieces that it can follow by itself then make no stops.
    """
    changes = [_changes(each, end) for each in switches(expression) if each.names == {"t"}]
    breaks = np.unique(np.concatenate([np.empty(0), *changes]))
    breaks = breaks[(breaks > 1e-12 * end) & (breaks < end * (1 - 1e-12))]
    grid = tidy(np.linspace(0, end, _FIRST_PIECES + 1)[1:-1])
    edges = np.unique([0.0, *grid, *breaks, end])
    course = _Course(expression, places)
    times = np.unique([*edges, *course.cuts(edges)])
    before = course.at(beside(times[1:], "left"))
    after = course.at(beside(times[:-1], "right"))
    rows = np.stack([after, before], axis=1).reshape(-1, after.shape[1])
    levels = rows[:, 0] if not places else np.abs(rows).mean(axis=1)
    is_jump = np.isin(times[1:-1], breaks) & (np.abs(after[1:] - before[:-1]).max(axis=1) > 1e-6 * course.range)
    is_kept = np.ones(len(levels), bool)
    is_kept[1:-1:2] = is_jump
    history = History(np.repeat(times, 2)[1:-1][is_kept], levels[is_kept])
    if step is None:
        return Outline(history, times[1:-1])
    is_short = np.diff(times) < step
    is_cut = ~np.isin(times[1:-1], edges)
    is_needed = (is_short[1:] | is_short[:-1]) & (is_cut | is_cut.any())
    return Outline(history, np.union1d(times[1:-1][is_needed], breaks))


def _changes(switch: Expression, end: float) -> Array:
    """The times at which a switch changes, found by halving each stretch in which it may."""
    starts = np.zeros(1)
    ends = np.array([end])
    for _ in range(64):
        middles = (starts + ends) / 2
        is_split = ends - starts > 4e-16 * ends
        starts = np.concatenate([starts, middles[is_split]])
        ends = np.concatenate([np.where(is_split, middles, ends), ends[is_split]])
        low, high = bounds(switch, {}, starts, ends)
        starts = starts[low < high]
        ends = ends[low < high]
        if len(starts) > 4 * MAX_PIECES:
            raise InputError(_TOO_FAST)
    times = np.unique(tidy(ends))
    times = times[switch.evaluate({"t": beside(times, "left")}) != switch.evaluate({"t": beside(times, "right")})]
    return times[np.diff(times, prepend=0) > 2 * _BESIDE * times]


class _Course:
    """An expression at some places, as it goes on in time.

    Attributes:
        range: The most by which it has been seen to change at any of the places.
    """

    def __init__(self, expression: Expression, places: Values) -> None:
        self._expression = expression
        self._places = places
        self._count = max(map(len, places.values()), default=1)
        # An edge that moves over the places passes each as a jump, which no cut makes any smaller.
        self._has_edges = any(each.names != {"t"} for each in switches(expression))
        self._lowest = np.full(self._count, np.inf)
        self._highest = np.full(self._count, -np.inf)
        self.range = 0.0

    def at(self, times: Array) -> Array:
        """The values (time, place). A place may be off the face, so it may have none: that counts as zero."""
        values = self._expression.evaluate({**self._places, "t": times[:, None]})
        is_finite = np.isfinite(values)
        if not (self._places or is_finite.all()):
            raise _not_finite(times[~is_finite[:, 0]].min())
        return np.broadcast_to(np.where(is_finite, values, 0.0), (len(times), self._count))

    def cuts(self, edges: Array) -> Array:
        """The times at which to cut the pieces between these edges, so that each is nearly straight."""
        starts = edges[:-1]
        ends = edges[1:]
        levels = []
        settled_area = 0.0
        count = 0
        for level in range(_HALVINGS + 1):
            count += len(starts)
            if count > 2 * MAX_PIECES:
                raise InputError(_TOO_FAST)
            chunks = np.array_split(np.stack([starts, ends]), 1 + len(starts) * self._count // _AT_ONCE, axis=1)
            bends, hidden, sizes = np.concatenate([self._inspect(*each) for each in chunks], axis=-1)
            widths = ends - starts
            area = settled_area + widths @ sizes[1]
            is_split = self._matters(np.maximum(bends, hidden), widths, area) & (level < _HALVINGS)
            if level == _HALVINGS and not self._places and (is_pole := hidden[0] > 1e3 * self.range).any():
                raise _not_finite(starts[is_pole].min())
            settled_area += widths[~is_split] @ sizes[1, ~is_split]
            middles = (starts + ends) / 2
            levels.append((middles, bends, widths, is_split))
            if not is_split.any():
                break
            starts = np.column_stack([starts, middles])[is_split].ravel()
            ends = np.column_stack([middles, ends])[is_split].ravel()
        # Bounds are often too wide. A cut stays only if a bend was really found in its piece.
        cuts = []
        is_needed = np.zeros(0, bool)
        for middles, bends, widths, is_split in reversed(levels):
            of_halves = is_needed.reshape(-1, 2).any(axis=1)
            is_needed = self._matters(bends, widths, settled_area)
            is_needed[is_split] |= of_halves
            cuts.append(middles[is_needed])
        return np.concatenate(cuts)

    def _matters(self, errors: Array, widths: Array, area: float) -> Any:
        is_large = (errors[0] > _BEND * self.range) & (not self._has_edges)
        return is_large | (errors[1] * widths > _AREA * area)

    def _inspect(self, starts: Array, ends: Array) -> Array:
        """How far each piece is from straight, what it may hide between its samples, and its size.

        Each is given at its greatest over the places, and then as their mean.
        """
        shares = np.linspace(0, 1, 5)
        first = beside(starts, "right")
        times = first + shares[:, None] * np.maximum(beside(ends, "left") - first, 0)
        values = self.at(times.ravel()).reshape(*times.shape, self._count)
        self._lowest = np.minimum(self._lowest, values.min(axis=(0, 1)))
        self._highest = np.maximum(self._highest, values.max(axis=(0, 1)))
        self.range = float(max((self._highest - self._lowest).max(), 1e-3 * np.abs(values).max(), self.range))
        line = values[0] + shares[:, None, None] * (values[-1] - values[0])
        low, high = bounds(self._expression, self._places, times[:-1, :, None], times[1:, :, None])
        beyond = np.fmax(high - np.maximum(values[1:], values[:-1]), np.minimum(values[1:], values[:-1]) - low)
        beyond = np.nan_to_num(beyond, posinf=0.0 if self._places else 1e200, neginf=0.0).clip(0, 1e200)
        measures = np.array([np.abs(values - line).max(axis=0), beyond.max(axis=0), np.abs(values).mean(axis=0)])
        return np.stack([measures.max(axis=2), measures.mean(axis=2)], axis=1)


def _not_finite(time: float) -> InputError:
    return InputError(f"the formula is not finite at t = {round(time, 12):.6g} s. Check its divisions, roots and logs.")
