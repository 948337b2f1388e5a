"""C is given only what its declarations ask for."""

import re
from pathlib import Path

import numpy as np
import pytest

import tcc_fem
from tcc_fem.core import kernels
from tcc_fem.core.compiled import Loops

NODES = np.array([0, 2], np.int32)


def test_the_declared_types_pass():
    flags = np.zeros(3, bool)
    Loops(kernels.__file__)("mark_used", np.int64(2), NODES, flags)
    assert flags.tolist() == [True, False, True]


@pytest.mark.parametrize(
    "arguments",
    [
        (2, NODES.astype(np.int64), np.zeros(3, bool)),
        (2, NODES.repeat(2)[::2], np.zeros(3, bool)),
        (2, NODES, np.frombuffer(bytes(3), bool)),
        (2.0, NODES, np.zeros(3, bool)),
        (2, 0, np.zeros(3, bool)),
        (2, NODES),
        (2, NODES, np.zeros(3, bool), 1),
    ],
    ids=["type", "strided", "read-only", "float", "no array", "too few", "too many"],
)
def test_anything_else_is_refused(arguments):
    with pytest.raises(TypeError):
        Loops(kernels.__file__)("mark_used", *arguments)


@pytest.mark.parametrize(
    "source", sorted(Path(tcc_fem.__file__).parent.rglob("*.c")), ids=lambda path: path.parent.name
)
def test_every_function_that_is_called_is_declared(source):
    called = re.findall(r'(?:_call|_list_pairs)\(\s*"(\w+)"', source.with_suffix(".py").read_text())
    assert called
    for name in called:
        with pytest.raises(TypeError, match=f"{name} takes"):
            Loops(str(source))(name)
