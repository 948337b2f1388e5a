"""Python, type checkers and editors see the same public names, and none loads before it is used."""

import ast
import runpy
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import tcc_fem

ROOT = Path(__file__).parents[1]
PROGRAM = """\
import tcc_fem
reveal_type(tcc_fem.load_case("column.toml"))
reveal_type(tcc_fem.laws.material("SS304"))
reveal_type(tcc_fem.io.tables.read_table("log.csv"))
reveal_type(tcc_fem.rig.run_rig)
tcc_fem.ThermalContcat
tcc_fem.rig.run_rgi
tcc_fem.ThermalContact()
"""


def test_the_three_lists_of_names_agree():
    tree = ast.parse(Path(tcc_fem.__file__).read_text())
    (for_checkers,) = (node.body for node in tree.body if isinstance(node, ast.If))
    imported = {alias.name: node.module for node in for_checkers for alias in node.names}
    expected = {name: f"tcc_fem.{home}" for name, home in tcc_fem._HOMES.items()}
    assert imported == expected | dict.fromkeys(tcc_fem._SUBMODULES, "tcc_fem")
    assert sorted(tcc_fem.__all__) == sorted(tcc_fem._HOMES)


def test_every_name_loads_and_a_misspelt_one_does_not():
    for name in dir(tcc_fem):
        assert getattr(tcc_fem, name)
    assert not hasattr(tcc_fem, "ThermalContcat")
    assert not hasattr(tcc_fem.io, "tabels")


@pytest.mark.parametrize(
    ("use", "not_loaded"),
    [
        ("tcc_fem.io", "numpy mpi4py dolfinx gmsh"),
        ("tcc_fem.Joint, tcc_fem.laws.material", "mpi4py dolfinx gmsh"),
        ("tcc_fem.rig.reduce_file, tcc_fem.io.tables.read_table", "dolfinx gmsh"),
    ],
)
def test_a_name_loads_no_more_than_it_needs(use, not_loaded):
    code = f"import sys, tcc_fem; {use}; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], stdout=subprocess.PIPE, text=True, check=True).stdout
    assert set(loaded.split()) & set(not_loaded.split()) == set()


def test_mypy_sees_real_types_and_refuses_mistakes(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", tmp_path / "program.py"]
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    said = {int(line.split(":")[1]): line for line in printed.splitlines() if "program.py:" in line}
    assert said[2].endswith('.Case"'), printed
    assert said[3].endswith('.Material"')
    assert said[4].endswith('Table"')
    assert 'Revealed type is "def (' in said[5]
    assert 'no attribute "ThermalContcat"' in said[6]
    assert 'no attribute "run_rgi"' in said[7]
    assert "Missing positional argument" in said[8]


@pytest.fixture(scope="module")
def reference():
    """The names of the script that writes docs/api.md."""
    return runpy.run_path(str(ROOT / "docs/api.py"))


def test_the_reference_is_current(reference):
    is_current = reference["PAGE"].read_text(encoding="utf-8") == reference["page"]()
    assert is_current, "Run: ./run python docs/api.py"


def test_every_public_class_and_function_has_a_docstring(reference):
    values = [
        getattr(import_module(module), name) for module, names in reference["public_names"]().items() for name in names
    ]
    definitions = [
        reference["definitions"](value.__module__)[value.__name__]
        for value in values
        if reference["is_defined_here"](value)
    ]
    assert [node.name for node in definitions if not ast.get_docstring(node)] == []


def test_the_citation_has_the_version():
    assert f"\nversion: {tcc_fem.__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
