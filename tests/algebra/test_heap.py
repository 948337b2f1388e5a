"""The command's tuning of the heap can be turned off."""

import os
import platform
import subprocess
import sys

import pytest

IS_ON_THE_HEAP = """
import ctypes
from tcc_fem.cli import process
process.prepare()
libc = ctypes.CDLL(None)
libc.malloc.restype = libc.sbrk.restype = ctypes.c_void_p
block = libc.malloc(ctypes.c_size_t(2**27))
end_of_heap = libc.sbrk(ctypes.c_ssize_t(0))
print(0 < end_of_heap - block < 2**32)  # mapped blocks lie far above or, with an unlimited stack, far below
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc is tuned")
@pytest.mark.parametrize(("setting", "expected"), [("", "True"), ("0", "False")])
def test_a_large_block_is_on_the_heap_only_if_that_is_tuned(setting, expected):
    """By default glibc maps any block over 32 MiB on its own (mallopt(3))."""
    environment = os.environ | {"TCC_FEM_HEAP_TUNING": setting}
    assert (
        subprocess.check_output([sys.executable, "-c", IS_ON_THE_HEAP], env=environment, text=True).strip() == expected
    )
