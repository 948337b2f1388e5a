"""Slabs that are written in many blocks make up the array from which they were cut."""

import numpy as np

from tcc_fem.io.results.shared_file import Slab, write_at


def test_large_slabs_land_in_their_places_with_their_shifts(tmp_path):
    whole, cut, path = np.arange(900_000, dtype=np.int32).reshape(-1, 3), 100_001, tmp_path / "cells"
    write_at(path, [(0, b"head")], create=True)
    for slab in (Slab(whole[cut:] - 7, cut, len(whole), shift=7), Slab(whole[:cut], 0, len(whole))):
        write_at(path, slab.placed(4))
    assert path.read_bytes() == b"head" + whole.tobytes()
