"""Compile forms into the cache of `core/cache.py`. FFCx's own would wait for ever for a process that was killed."""

import sysconfig
from pathlib import Path

from mpi4py import MPI

import basix
import ffcx
import ufl
from dolfinx import fem

from tcc_fem.core.cache import compiled
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.progress import phase

_FLAGS = ["-O2", "-g0"]


@phase("Compiling forms")
def compile_form(comm: MPI.Intracomm, form: ufl.Form) -> fem.forms.CompiledForm:
    """Rank 0 compiles, and the others then load its work, or compile too if they cannot see it. Collective."""
    source = _described(form)  # the slow part of finding it in the cache, done by all ranks at once

    def build(folder: Path) -> None:
        _compile_or_load(form, folder)
        for path in folder.glob("*.o"):
            path.unlink()
        for path in folder.glob("*.c"):
            path.write_bytes(b"")  # FFCx looks only for its name

    with shared_errors(comm):
        if comm.rank == 0:
            result = _compile_or_load(form, compiled("form", source, build))
    with shared_errors(comm):
        if comm.rank > 0:
            result = _compile_or_load(form, compiled("form", source, build))
    return result


def _described(form: ufl.Form) -> bytes:
    """All that the compiled code depends on, but the compiler."""
    versions = [package.__version__ for package in (basix, ffcx, ufl)]
    python = sysconfig.get_config_vars("SOABI", "CFLAGS")
    return repr((form.signature(), versions, python, ffcx.get_options(), _FLAGS)).encode()


def _compile_or_load(form: ufl.Form, folder: Path) -> fem.forms.CompiledForm:
    return fem.compile_form(MPI.COMM_SELF, form, jit_options={"cache_dir": folder, "cffi_extra_compile_args": _FLAGS})
