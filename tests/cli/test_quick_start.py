"""What makes the start quicker changes nothing else."""

import os
import subprocess
import sys

import pytest

from tcc_fem.cli.quick_start import CompiledMethods


def answer():
    methods = CompiledMethods()
    names = {}
    methods.run("answer = 6 * 7", {}, names)
    methods.save()
    return names["answer"]


@pytest.mark.parametrize(
    "damage", [lambda whole: b"", lambda whole: whole[:-9], lambda whole: whole.replace(b"*", b"+")]
)
def test_damaged_bytecode_is_made_anew(tmp_path, monkeypatch, damage):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert answer() == 42
    (file,) = (tmp_path / "tcc_fem").iterdir()
    written = file.stat().st_ino
    assert answer() == 42 and file.stat().st_ino == written
    damaged = damage(file.read_bytes())
    file.write_bytes(damaged)
    assert answer() == 42 and file.read_bytes() != damaged


@pytest.mark.parametrize(
    ("given", "transports"), [({}, "self"), ({"SLURM_NTASKS": "2"}, "None"), ({"UCX_TLS": "rc"}, "rc")]
)
def test_only_a_lone_process_does_without_the_network(tmp_path, given, transports):
    script = (
        "from tcc_fem.cli.quick_start import hasten; hasten()\n"
        "import os, numpy.testing; numpy.testing.assert_equal(1, 1); print(os.environ.get('UCX_TLS'))"
    )
    own = {key: value for key, value in os.environ.items() if not key.startswith(("UCX", "SLURM", "PMI", "OMPI"))}
    environment = own | given | {"XDG_CACHE_HOME": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"{transports}\n", "")
