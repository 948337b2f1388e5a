"""`./run`, in a folder of its own, with stand-ins for pip and apt so that nothing is installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Makes an "environment" of a copy of itself, and notes what it is asked to install.
PYTHON = """#!/bin/sh
case "$1 $2 $3" in
"-m venv "*) for last; do :; done; rm -rf "$last"; mkdir -p "$last/bin"; cp "$0" "$last/bin/python"; echo venv >>$LOG;;
"-m pip install") echo pip >>"$LOG"; echo noise; cat; exit "${PIP_STATUS:-0}";;
esac
"""
LIBRARIES = "libGLU.so.1 libGL.so.1 libXrender.so.1 libXcursor.so.1 libXft.so.2 libXinerama.so.1 libgomp.so.1 "


class Project:
    def __init__(self, folder):
        self.folder, self.root, self.log = folder, folder / "a checkout", folder / "log"
        self.root.mkdir()
        for name in ("run", "pyproject.toml"):
            shutil.copy(ROOT / name, self.root)
        self.tool("ldconfig", f"echo '{LIBRARIES}'")
        self.tool("apt-get", 'echo "apt-get $*" >>"$LOG"')
        self.tool("sudo", "exit 1")
        self.tool("python3", "exit 1")  # too old
        self.tool("pyenv", f"echo '{folder}/pyenv'")
        for name in "bash sh env cat cksum cp dirname head id mkdir realpath rm uname cc".split():  # noqa: SIM905
            (folder / "bin" / name).symlink_to(shutil.which(name))
        self.python = self.tool("../pyenv/versions/3.12.9/bin/python3", PYTHON)

    def tool(self, name, script):
        path = Path(os.path.normpath(self.folder / "bin" / name))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        return path

    def run(self, *words, **variables):
        """The finished process, and what was installed."""
        self.log.write_text("")
        variables |= {"PATH": str(self.folder / "bin"), "HOME": str(self.folder), "LOG": str(self.log)}
        done = subprocess.run(
            [self.root / "run", *words], cwd=self.folder, env=variables, input="typed", capture_output=True, text=True
        )
        return done, self.log.read_text().splitlines()


@pytest.fixture
def project(tmp_path):
    if sys.platform != "linux":
        pytest.skip("the stand-ins are Linux's")
    return Project(tmp_path)


def test_the_environment_is_built_once_and_follows_pyproject(project):
    done, installed = project.run("sh", "-c", "cat; pwd; command -v python; exit 3")
    assert installed == ["venv", "pip"] and done.returncode == 3
    assert done.stdout == f"typed{project.folder}\n{project.root}/.venv/bin/python\n"
    done, installed = project.run("python")
    assert (installed, done.stderr) == ([], "")
    with open(project.root / "pyproject.toml", "a") as file:
        file.write("# changed\n")
    assert project.run("python")[1] == ["pip"]


def test_an_environment_made_by_hand_is_kept_and_a_moved_one_is_rebuilt(project):
    (project.root / ".venv/bin").mkdir(parents=True)
    shutil.copy(project.python, project.root / ".venv/bin/python")
    assert project.run("python")[1] == ["pip"]
    project.root = project.root.rename(project.folder / "moved")
    assert project.run("python")[1] == ["venv", "pip"]


def test_a_build_that_failed_is_taken_up_again(project):
    done, _ = project.run("python", PIP_STATUS="1")
    assert done.returncode == 2 and "pip could not install" in done.stderr
    assert project.run("python")[1] == ["pip"]


def test_off_linux_x86_a_conda_tool_builds_it(project):
    project.tool("uname", "echo Darwin arm64")
    project.tool(
        "mamba",
        f'echo "mamba $1 $2" >>"$LOG"; mkdir -p "$5/bin" "$5/conda-meta" "$5/etc/conda/activate.d"\n'
        f'cp "{project.python}" "$5/bin/python"; echo "export CC=its-own" >"$5/etc/conda/activate.d/cc.sh"',
    )
    done, installed = project.run("sh", "-c", 'echo "$CC"')
    assert (installed, done.stdout) == (["mamba env create", "pip"], "its-own\n")
    shutil.rmtree(project.root / ".venv")
    assert project.run("python", TCC_FEM_CONDA="0")[1] == ["venv", "pip"]


def test_a_python_that_is_too_old_is_named(project):
    done, installed = project.run("python", TCC_FEM_PYTHON="python3")
    assert (done.returncode, installed) == (2, []) and "python3 is not Python 3.12" in done.stderr


@pytest.mark.parametrize("user", [0, 1000])
def test_a_missing_library_is_installed_only_with_the_right_to(project, user):
    project.tool("ldconfig", f"echo '{LIBRARIES.replace('libGLU.so.1', '')}'")
    project.tool("id", f"echo {user}")
    done, installed = project.run("python")
    assert done.returncode == 0
    if user:
        assert installed == ["venv", "pip"] and "sudo apt-get install libglu1-mesa\n" in done.stderr
    else:
        assert installed[1].endswith(" libglu1-mesa") and "Installing the system packages libglu1-mesa" in done.stderr
