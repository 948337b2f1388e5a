"""A quicker start for the command's own process, whose loading takes longer than a small solve.

Nothing here changes a result, and each part is idle where it does not apply.
"""

import atexit
import dataclasses
import marshal
import os
import sys
import zlib
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import MAGIC_NUMBER, LazyLoader
from pathlib import Path
from types import CodeType
from typing import Any

#: SciPy loads these with the rest of NumPy, and a solve needs neither.
_SELDOM_USED = ("numpy.f2py", "numpy.testing")
#: A process that is alone needs no network, nor the hooks that UCX puts into mmap.
_UCX_ALONE = {"UCX_TLS": "self", "UCX_MEM_EVENTS": "n", "UCX_MEM_MMAP_HOOK_MODE": "none"}
_SIGNS_OF_COMPANY = ("PMI", "OMPI_", "SLURM_", "PALS_", "UCX_")
_MOST_METHODS = 3000  # beyond which those of earlier versions are dropped


def hasten() -> None:
    """This must come before NumPy and MPI are loaded."""
    if not any(name.startswith(_SIGNS_OF_COMPANY) for name in os.environ):
        os.environ.update(_UCX_ALONE)
    sys.meta_path.insert(0, _LoadOnUse())
    methods = CompiledMethods()
    vars(dataclasses)["exec"] = methods.run
    atexit.register(methods.save)


class _LoadOnUse:
    """Finds the modules that are seldom used, and leaves their loading until something in them is asked for."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path) if name in _SELDOM_USED else None
        if spec is not None and spec.loader is not None:
            spec.loader = LazyLoader(spec.loader)
        return spec


class CompiledMethods:
    """The bytecode of the methods that `dataclasses` writes. Python would compile a thousand at every start."""

    def __init__(self) -> None:
        self._used: dict[str, CodeType] = {}

    def run(self, source: str, *namespaces: Any) -> None:
        """In place of `exec`."""
        code = self._stored.get(source) or compile(source, "<string>", "exec", dont_inherit=True)
        self._used[source] = code
        exec(code, *namespaces)

    def save(self) -> None:
        """Keep any new ones for the next process."""
        if not self._used or self._used.keys() <= self._stored.keys():
            return
        content = marshal.dumps(self._stored | self._used if len(self._stored) < _MOST_METHODS else self._used)
        draft = self._file.with_suffix(f".{os.urandom(8).hex()}")
        with suppress(OSError):
            try:
                draft.write_bytes(_checksum(content) + content)
                draft.replace(self._file)
            finally:
                draft.unlink(missing_ok=True)

    @cached_property
    def _file(self) -> Path:
        from tcc_fem.core.cache import cache_folder

        return cache_folder() / f"methods-{MAGIC_NUMBER.hex()}-{sys.flags.optimize}"

    @cached_property
    def _stored(self) -> dict[str, CodeType]:
        with suppress(OSError):
            whole = self._file.read_bytes()
            content = whole[4:]
            if content and whole[:4] == _checksum(content):
                return marshal.loads(content)
        return {}


def _checksum(content: bytes) -> bytes:
    return zlib.crc32(content).to_bytes(4)
