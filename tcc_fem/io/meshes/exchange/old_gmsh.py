"""Gmsh's formats 1, 3 and 4.0, which Gmsh itself converts. It does so in another process: a bad file can crash it."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.gmsh_model import import_gmsh

_SECONDS = 60  # and as many again for each 100 MB
_CONVERT = """
import sys, gmsh
gmsh.initialize(readConfigFiles=False)
gmsh.option.setNumber("General.Terminal", 0)
try:
    gmsh.merge(sys.argv[1])
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.write(sys.argv[2])
except Exception as error:
    print(error)
    sys.exit(1)
"""


@contextmanager
def converted(content: bytes, version: str) -> Iterator[Path]:
    """The mesh as a file of format 4.1. `content` must start with its first section, or Gmsh runs it as a script."""
    assert content.startswith((b"$NOD", b"$MeshFormat"))
    import_gmsh()
    if b"$ENDELM" not in content and b"$EndElements" not in content:
        raise InputError("the file is cut short. Copy or export it again.")
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder, "old.msh")
        new = Path(folder, "new.msh")
        old.write_bytes(content)
        # Otherwise a Gmsh that is built with MPI would take itself for one of our ranks.
        environment = {key: value for key, value in os.environ.items() if not key.startswith(("PMI", "OMPI_"))}
        command = [sys.executable, "-P", "-c", _CONVERT, str(old), str(new)]
        try:
            seconds = _SECONDS * (1 + len(content) / 1e8)
            run = subprocess.run(command, capture_output=True, env=environment, timeout=seconds, check=False)
            reason = " ".join(run.stdout.decode(errors="replace").replace(str(old), "it").split())[:150]
            failure = (reason or "it crashed") if run.returncode or not new.is_file() else None
        except subprocess.TimeoutExpired:
            failure = "it did not finish"
        if failure:
            raise InputError(f"Gmsh could not read this file of its format {version} ({failure}). Export it again.")
        yield new
