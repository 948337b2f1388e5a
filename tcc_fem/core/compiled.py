"""The package's C files, each compiled on first use with the C compiler that DOLFINx needs anyway."""

import ctypes
import hashlib
import os
import platform
import shlex
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy import ndarray

from tcc_fem.errors import InputError


def cache_folder() -> Path:
    """Where compiled code is kept between runs."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "tcc_fem"


class Loops:
    """The C file of the same name as a module. Its functions take 64-bit integers and pointers, and return a count."""

    def __init__(self, module_file: str) -> None:
        self._source = Path(module_file).with_suffix(".c")

    def __call__(self, name: str, *arguments: int | ndarray) -> int:
        function = getattr(self._library, name)
        function.restype = ctypes.c_int64
        count = function(
            *(ctypes.c_void_p(a.ctypes.data) if isinstance(a, ndarray) else ctypes.c_int64(a) for a in arguments)
        )
        if count < 0:
            raise MemoryError(f"out of memory in {name}")
        return count

    @cached_property
    def _library(self) -> ctypes.CDLL:
        mark = hashlib.sha256(self._source.read_bytes()).hexdigest()[:16]
        target = cache_folder() / f"{self._source.stem}-{platform.machine()}-{mark}.so"
        if not target.exists():
            _compile(self._source, target)
        return ctypes.CDLL(str(target))


def ints(values: ndarray) -> ndarray:
    """As C's `int32_t *`."""
    return np.ascontiguousarray(values, np.int32)


def reals(values: ndarray) -> ndarray:
    """As C's `double *`."""
    return np.ascontiguousarray(values, np.float64)


def _compile(source: Path, target: Path) -> None:
    import subprocess
    import tempfile

    compiler = shlex.split(os.environ.get("CC", "cc"))
    target.parent.mkdir(parents=True, exist_ok=True)
    # Several ranks may compile at once: each builds its own copy and renames it into place.
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        built = Path(folder, target.name)
        try:
            subprocess.run([*compiler, "-O3", "-shared", "-fPIC", "-o", built, source, "-lm"], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise InputError(f"The C compiler '{compiler[0]}' failed ({error}). Install gcc, or set CC.") from None
        built.replace(target)
