"""Slabs that are written in many blocks make up the array from which they were cut."""

import fcntl
from base64 import b64encode
from itertools import chain, pairwise

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tcc_fem.io.results.shared_file import Slab, write_at
from tcc_fem.io.results.vtu import _in_base64


def test_large_slabs_land_in_their_places_with_their_shifts(tmp_path):
    whole, cut, path = np.arange(900_000, dtype=np.int32).reshape(-1, 3), 100_001, tmp_path / "cells"
    write_at(path, [(0, b"head")], create=True)
    for slab in (Slab(whole[cut:] - 7, cut, len(whole), shift=7), Slab(whole[:cut], 0, len(whole))):
        write_at(path, slab.placed(4))
    assert path.read_bytes() == b"head" + whole.tobytes()


def test_each_write_holds_a_lock_on_its_pages(tmp_path, monkeypatch):
    path = tmp_path / "cells"
    write_at(path, [], create=True)
    calls = []
    monkeypatch.setattr(fcntl, "lockf", lambda file, *request: calls.append((*request, path.stat().st_size)))
    write_at(path, [(65530, bytes(10)), (5, b"")], lock=True)
    assert calls == [(fcntl.LOCK_EX, 2**17, 0, 0), (fcntl.LOCK_UN, 2**17, 0, 65540)]


class Rank:
    """One of several ranks that run one after another, twice: the first round collects what they gather."""

    def __init__(self, rank, gathered):
        self.rank = rank
        self.gathered = gathered

    def allgather(self, value):
        self.gathered[self.rank] = value
        return list(self.gathered)


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.integers(0, 4), min_size=1, max_size=6), st.sampled_from(["uint8", "int32"]), st.integers(1, 3))
def test_ranks_write_the_base64_of_the_whole_array(counts, dtype, width):
    whole = np.arange(5, 5 + sum(counts) * width, dtype=dtype).reshape(-1, width)
    starts = np.cumsum([0, *counts]).tolist()
    slabs = [Slab(whole[start:end] - 3, start, len(whole), shift=3) for start, end in pairwise(starts)]
    gathered = [(0, b"")] * len(counts)
    for _ in range(2):
        parts = [_in_base64(slab, 0, Rank(rank, gathered)) for rank, slab in enumerate(slabs)]
    text = b""
    for offset, letters in chain(*parts):
        assert offset == len(text) or not letters
        text += letters
    assert text == b64encode(np.uint64(whole.nbytes).tobytes() + whole.tobytes())
