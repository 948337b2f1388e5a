"""Machines as clusters are: no locks, no home, a damaged cache, little memory. Each is mocked, and nothing is lost."""

import errno
import fcntl
import json
import os
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from processes import TCC_FEM, mpiexec

from tcc_fem.cli import process
from tcc_fem.core import cache
from tcc_fem.errors import InputError
from tcc_fem.io.results import ResultFolder, locks

SLAB = """
[mesh]
file = "slab.geo"
[bodies.slab]
material = "solid"
[materials.solid]
conductivity = 10
[boundaries.hot]
select = { x = 0 }
temperature = "400 K"
[boundaries.cold]
select = { x = 1 }
temperature = "300 K"
[output]
report = false
fields = "vtu"
"""
GEOMETRY = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 1, 1}; Physical Surface("slab") = {1};'
WITHOUT_LOCKS = """
import errno, fcntl, sys
def refuse(*arguments): raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = fcntl.lockf = refuse
"""
WITHOUT_HOME = """
import os, pwd, sys
def unknown(user): raise KeyError(user)
pwd.getpwuid = unknown
for name in ("HOME", "XDG_CACHE_HOME"): os.environ.pop(name, None)
"""
MAIN = "from tcc_fem.cli.main import main; sys.exit(main())"


@pytest.fixture
def slab(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("slab.geo").write_text(GEOMETRY)
    Path("slab.toml").write_text(SLAB)


def assert_solves(*launcher, **options):
    done = subprocess.run([*launcher, "solve", "slab.toml", "--json"], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["boundaries"]["hot"]["heat_flow"] == pytest.approx(1000)  # k ΔT / L


@pytest.fixture
def no_locks(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    builds = []

    def build(folder):
        builds.append(folder)
        (folder / "library").write_bytes(b"whole")

    return lambda: (cache.compiled("test", b"source", build) / "library", len(builds))


def test_without_locks_a_second_run_leaves_the_first_alone(tmp_path, no_locks):
    with ResultFolder(tmp_path / "out") as folder:
        folder.path("a").write_text("first")
        with pytest.raises(InputError, match="Another run"):
            ResultFolder(tmp_path / "out").__enter__()
    assert (tmp_path / "out" / "a").read_text() == "first"
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_without_locks_a_killed_run_is_not_in_the_way(tmp_path, no_locks):
    killed = (
        "from tcc_fem.io.results import ResultFolder; import os; ResultFolder(sys.argv[1]).__enter__(); os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", WITHOUT_LOCKS + killed, tmp_path / "out"]).returncode == 9
    with ResultFolder(tmp_path / "out") as folder:
        folder.path("a").write_text("second")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@pytest.mark.parametrize("locks_are", ["refused", "local", "sound"])
def test_a_run_on_another_machine_counts_as_running_unless_a_lock_says_otherwise(
    tmp_path, monkeypatch, request, locks_are
):
    mark = tmp_path / "owner-node7-12-34-56"
    mark.touch()
    if locks_are == "refused":
        request.getfixturevalue("no_locks")
    monkeypatch.setattr(locks, "_has_local_locks", lambda path: locks_are == "local")
    if locks_are == "sound":
        locks.FolderLock(tmp_path, Path("out")).release()
        assert not list(tmp_path.iterdir())
    else:
        with pytest.raises(InputError, match=f"on node7, has stopped, delete {mark}"):
            locks.FolderLock(tmp_path, Path("out"))
        assert list(tmp_path.glob("owner-*")) == [mark]


def test_ranks_that_cannot_lock_take_turns(slab):
    import meshio

    assert_solves(*mpiexec(2), sys.executable, "-c", WITHOUT_LOCKS + MAIN)
    fields = meshio.read("slab-results/fields.vtu")
    assert fields.point_data["temperature"] == pytest.approx(400 - 100 * fields.points[:, 0])


@pytest.mark.parametrize("damage", [b"", b"who", b"wholf", None], ids=["empty", "cut", "changed", "lost"])
def test_a_damaged_entry_is_built_again(own_cache, damage):
    library, _ = own_cache()
    assert own_cache() == (library, 1)
    if damage is None:
        library.unlink()
    else:
        library.write_bytes(damage)
    assert own_cache() == (library, 2)
    assert library.read_bytes() == b"whole"


def test_each_compiler_has_its_entries_and_a_machine_with_none_takes_any(own_cache, monkeypatch):
    first, _ = own_cache()
    monkeypatch.setenv("CC", "no-such-compiler")
    assert own_cache() == (first, 1)
    monkeypatch.setenv("CC", shutil.which("true"))
    second, builds = own_cache()
    assert second != first and builds == 2


def test_a_killed_compile_is_not_in_the_way(own_cache):
    killed = "import os; from tcc_fem.core.cache import compiled; compiled('test', b'source', lambda _: os._exit(9))"
    assert subprocess.run([sys.executable, "-c", killed]).returncode == 9
    assert own_cache()[0].read_bytes() == b"whole"


def test_a_solve_needs_no_home_and_mends_its_cache(slab, tmp_path):
    launcher = [sys.executable, "-c", WITHOUT_HOME + MAIN]
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    assert_solves(*launcher, env=environment)
    libraries = list(tmp_path.glob("tcc_fem-*/**/*.so"))
    assert {"loops.so"} < {path.name for path in libraries}
    for path in libraries:
        os.truncate(path, path.stat().st_size // 3)
    assert_solves(*launcher, env=environment)


def test_a_temporary_folder_that_others_can_write_is_not_used(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    shared = tmp_path / f"tcc_fem-{os.getuid()}"
    shared.mkdir()
    shared.chmod(0o777)
    chosen = cache.temporary_home.__wrapped__()
    assert chosen != shared and chosen.stat().st_mode & 0o077 == 0


def limited_to(megabytes):
    return lambda: resource.setrlimit(resource.RLIMIT_AS, (megabytes * 2**20,) * 2)


@pytest.mark.parametrize("megabytes", [250, 60, 150, 400])
def test_a_tight_limit_is_named(slab, megabytes):
    command = [*TCC_FEM, "solve", "slab.toml"]
    done = subprocess.run(command, capture_output=True, text=True, preexec_fn=limited_to(megabytes), timeout=100)
    assert done.returncode == 1
    assert "Out of memory" in done.stderr and "ulimit -v" in done.stderr
    assert sorted(os.listdir()) == ["slab.geo", "slab.toml"]


@pytest.mark.parametrize(
    ("ending", "status", "blamed"),
    [("2", 2, False), ("os.abort()", 1, True), ("os._exit(3)", 1, True), ("os.kill(os.getpid(), 15)", 143, False)],
)
def test_under_a_limit_only_an_abrupt_end_is_put_down_to_memory(tmp_path, ending, status, blamed):
    program = f"import os, sys; from tcc_fem.cli.memory import run_watched; sys.exit(run_watched(lambda: {ending}))"
    command = [sys.executable, "-c", program]
    done = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, preexec_fn=limited_to(4000))
    assert (done.returncode, "Out of memory" in done.stderr) == (status, blamed)


def test_cores_are_counted_by_affinity(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda process: {4, 5, 6})
    assert process._usable_cores() == 3
