"""The package works when it is installed away from the checkout."""

import json
import os
import runpy
import shutil
import site
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def run(*words, **options):
    variables = {name: value for name, value in os.environ.items() if not name.startswith(("PYTHON", "GIT_"))}
    done = subprocess.run(words, env=variables, capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def source_copy(folder):
    folder.mkdir()
    for name in ("pyproject.toml", "hatch_build.py", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    for name in ("tcc_fem", "demos", "meshes"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def empty_environment(folder):
    """It borrows this one's libraries, so nothing is downloaded, but not the link to the checkout."""
    venv.create(folder, symlinks=True)
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    for library in Path(sys.prefix, "lib").iterdir():  # mpi4py looks for MPI beside its Python
        if not (folder / "lib" / library.name).exists():
            (folder / "lib" / library.name).symlink_to(library)
    return folder / "bin"


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_installed_package_solves_a_demo(tmp_path, way):
    source, programs = source_copy(tmp_path / "source"), empty_environment(tmp_path / "environment")
    pip, offline = (programs / "python", "-m", "pip"), ("--no-deps", "--no-index", "--no-build-isolation")
    if way == "wheel":
        run(*pip, "wheel", *offline, "--wheel-dir", tmp_path, source)
        (package,) = tmp_path.glob("*.whl")
    else:
        git = ("git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
        for words in (("init",), ("add", "."), ("commit", "-m", "Test")):
            run(*git, *words, cwd=source)
        package = f"git+{source.as_uri()}"
    run(*pip, "install", *offline, "--no-compile", "--ignore-installed", package)
    shutil.rmtree(source)

    home = Path(run(programs / "python", "-c", "import tcc_fem; print(tcc_fem.__file__)", cwd=tmp_path).strip())
    assert home.is_relative_to(tmp_path / "environment")
    assert home.with_name("py.typed").exists()
    run(programs / "tcc-fem", "init", "column", cwd=tmp_path)
    (case,) = (path for path in tmp_path.rglob("column.toml") if not path.is_relative_to(programs.parent))
    summary = json.loads(run(programs / "tcc-fem", "solve", case, "--json", cwd=tmp_path))
    # Measured by Yovanovich, Hegazy and Antonetti (1983).
    assert summary["interfaces"]["specimens"]["mean_conductance"] == pytest.approx(8814, rel=0.12)
    assert (tmp_path / "column-results/report.html").exists()


@pytest.mark.parametrize(
    ("installed", "asks"), [([], True), (["dolfinx"], False), (["dolfinx", "dolfinx_solver_real-0.11.dist-info"], True)]
)
def test_the_wheel_is_not_asked_for_beside_another_dolfinx(tmp_path, monkeypatch, installed, asks):
    from hatchling.metadata.core import ProjectMetadata
    from hatchling.plugin.manager import PluginManager

    for name in installed:
        (tmp_path / name).mkdir()
    hook = runpy.run_path(str(ROOT / "hatch_build.py"))["Dependencies"]
    settings = ProjectMetadata(str(ROOT), PluginManager()).hatch.metadata.hook_config["custom"]
    metadata = {}
    with monkeypatch.context() as patch:
        patch.setattr(sys, "path", [])
        patch.setattr(sysconfig, "get_path", lambda name: str(tmp_path))
        hook(str(ROOT), settings).update(metadata)
    assert any(each.startswith("dolfinx") for each in metadata["dependencies"]) == asks
    assert any(each.startswith("scipy") for each in metadata["dependencies"])
