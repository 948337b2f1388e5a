"""Array helpers for the numbers that files give to nodes and cells."""

import numpy as np

from tcc_fem.errors import InputError


class Labels:
    """Finds the position of each label in a file's list, however sparse or shuffled the list is."""

    def __init__(self, labels: np.ndarray | range, what: str = "node", *, modulus: int = 2**63) -> None:
        """`what` names the things in messages, which show labels modulo `modulus`."""
        self._what = what
        self._modulus = modulus
        self._count = len(labels)
        self._first = int(labels[0]) if len(labels) else 0
        self._sorted: np.ndarray | None = None
        self._table: np.ndarray | None = None
        if isinstance(labels, range) or (np.diff(labels) == 1).all():
            return
        self._order = np.argsort(labels, kind="stable")
        self._sorted = labels[self._order].astype(np.int64)
        repeated = self._sorted[1:][np.diff(self._sorted) == 0]
        if len(repeated):
            raise InputError(f"{what} {self._shown(repeated[0])} is defined twice. Give each {what} its own number.")
        if self._sorted[0] >= 0 and self._sorted[-1] < 8 * len(labels):
            self._table = np.full(self._sorted[-1] + 2, -1)
            self._table[self._sorted] = self._order

    def _shown(self, label: int) -> int:
        return int(label) % self._modulus if label > 0 else int(label)

    def lookup(self, labels: np.ndarray) -> np.ndarray:
        """Positions of `labels`, with -1 for those that are not in the list."""
        labels = labels.astype(np.int64, copy=False)
        if self._table is not None:
            return self._table[np.clip(labels, -1, len(self._table) - 1)]
        if self._sorted is None:
            found = labels - self._first
            if found.size and (found.min() < 0 or found.max() >= self._count):
                found[(found < 0) | (found >= self._count)] = -1
            return found
        place = np.searchsorted(self._sorted, labels).clip(max=self._count - 1)
        return np.where(self._sorted[place] == labels, self._order[place], -1)

    def find(self, labels: np.ndarray) -> np.ndarray:
        """Positions of `labels`, all of which must be in the list."""
        found = self.lookup(labels)
        if found.size and found.min() < 0:
            missing = self._shown(labels[found < 0][0])
            raise InputError(f"{self._what} {missing} is used but never defined. Export the whole mesh again.")
        return found


def row_numbers(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Number the rows so that those with the same nodes, in any order, share a number.

    Returns:
        The number of each row, and the first row that has each number.
    """
    rows = np.sort(rows, axis=1)
    base = int(rows.max(initial=0)) + 1
    key = rows[:, 0].astype(np.int64)
    span = base
    for column in rows.T[1:]:
        if span * base >= 2**63:
            key = np.unique(key, return_inverse=True)[1]
            span = len(rows)
        key = key * base + column
        span = span * base
    _, first, numbers = np.unique(key, return_index=True, return_inverse=True)
    return numbers, first


def may_repeat(rows: np.ndarray) -> bool:
    """False if no two rows have the same nodes. Far faster than `row_numbers`, which can then settle it."""
    marks = np.random.default_rng(0).integers(2**63, size=int(rows.max(initial=0)) + 1)
    sums = np.zeros(len(rows), dtype=np.int64)
    for column in rows.T:
        sums += marks[column]
    sums.sort()
    return bool((sums[1:] == sums[:-1]).any())


def distinct(values: np.ndarray) -> np.ndarray:
    """The different values that are not negative, in order. Quick where they are nearly in order already."""
    values = np.sort(values, kind="stable")
    return values[np.diff(values, prepend=-1) > 0]


def joined(arrays: list[np.ndarray], width: int | None = None, dtype: type = np.int64) -> np.ndarray:
    """`np.concatenate` that takes an empty list, and does not copy a single array."""
    if not arrays:
        return np.empty((0,) if width is None else (0, width), dtype=dtype)
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def run_length(numbers: np.ndarray, stride: int, header: slice) -> int:
    """How many records of `stride` numbers, from the start, have the same `header` as the first."""
    records = numbers[: len(numbers) // stride * stride].reshape(-1, stride)[:, header]
    count = 1
    while count < len(records):  # look twice as far each time, so that short runs stay cheap
        differs = (records[count : 2 * count + 16] != records[0]).any(axis=1)
        if differs.any():
            return count + int(differs.argmax())
        count += len(differs)
    return count
