"""Compile forms into a cache that other processes share, and that a killed process cannot spoil."""

import fcntl
from contextlib import suppress

from mpi4py import MPI

import ufl
from dolfinx import fem

from tcc_fem.core.compiled import cache_folder
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.progress import phase


@phase("Compiling forms")
def compile_form(comm: MPI.Intracomm, form: ufl.Form) -> fem.forms.CompiledForm:
    """Rank 0 compiles, and the others then load its work. Collective."""
    form.signature()  # the slow part of finding it in the cache, done by all ranks at once
    folder = cache_folder() / "forms"
    options = {"cache_dir": folder, "cffi_extra_compile_args": ["-O2", "-g0"], "timeout": 120}
    with shared_errors(comm):
        if comm.rank == 0:
            folder.mkdir(parents=True, exist_ok=True)
            with open(folder / "lock", "w") as lock:
                with suppress(OSError):  # some cluster file systems have no locks
                    fcntl.flock(lock, fcntl.LOCK_EX)
                    # FFCx takes a source with no mark beside it for another process's work, and would wait for it.
                    for source in folder.glob("*.c"):
                        if not source.with_suffix(".c.cached").exists():
                            source.unlink()
                compiled = fem.compile_form(MPI.COMM_SELF, form, jit_options=options)
    with shared_errors(comm):
        if comm.rank > 0:
            compiled = fem.compile_form(MPI.COMM_SELF, form, jit_options=options)
    return compiled
