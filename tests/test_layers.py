"""The architecture of CONTRIBUTING.md. Imports count wherever they stand: for types, and inside functions too."""

import ast
import graphlib
import re
from collections import Counter
from importlib import import_module
from pathlib import Path

import pytest

from tcc_fem.moved import MOVED

PACKAGE = Path(__file__).parents[1] / "tcc_fem"

#: What each layer may import besides itself, `errors` and `progress`.
MAY_IMPORT = {
    "errors": "",
    "moved": "",
    "progress": "",
    "data": "",
    "core": "",
    "laws": "data",
    "model": "laws",
    "interface": "core laws",
    "io": "core.parallel core.cache data laws model",
    "report": "core io laws model",
    "solver": "core interface io laws model report",
    "rig": "core data interface io laws model report solver",
    "validation": "data io laws report",
    "calculators": "io laws model report",
    "preprocessing": "core io laws model report solver",
    "cli": "calculators core io laws model preprocessing report rig solver validation",
    "__main__": "cli",
}
#: The only parts of the solver that deal with files and pages: its entry points and its output.
SOLVER_DOORS = "solver.analysis solver.output solver.studies"
SOLVER_LIBRARIES = "dolfinx petsc4py ufl"
MUST_NOT_LOAD = {
    "data": f"{SOLVER_LIBRARIES} basix gmsh mpi4py",
    "laws": f"{SOLVER_LIBRARIES} basix gmsh mpi4py",
    "model": f"{SOLVER_LIBRARIES} gmsh",
    "io": SOLVER_LIBRARIES,
    "calculators": f"{SOLVER_LIBRARIES} gmsh",
    "core": "gmsh h5py meshio pydantic",
    "interface": "gmsh h5py meshio pydantic",
}
#: Private parts of DOLFINx, and attributes whose names differ between its versions.
VERSION_TIES = {"_cpp_object", "cpp", "cmap", "cmaps", "dofmaps"}
#: These explain errors of HDF5, of the system's loader and of Python itself, which have no classes of their own.
READ_FOREIGN_MESSAGES = {"cli.memory", "io.meshes.arrays", "io.meshes.gmsh_model", "laws.paths.given"}


def module_name(path):
    """Such as "core.mesh.native". That of the package itself is empty."""
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix("__init__").rstrip(".")


TREES = {module_name(path): ast.parse(path.read_text(encoding="utf-8")) for path in sorted(PACKAGE.rglob("*.py"))}


def imported_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{'.' * node.level}{node.module}.{alias.name}" for alias in node.names)


def own_imports(tree):
    """The modules of the package that it imports. A name counts as the module from which it is taken."""
    for name in imported_names(tree):
        if is_within(name, "tcc_fem") and name != "tcc_fem.__version__":
            path = name.partition(".")[2]
            yield path if path in TREES else path.rpartition(".")[0]


def is_within(name, packages):
    return any(name == package or name.startswith(f"{package}.") for package in packages.split())


IMPORTS = {module: sorted(set(own_imports(tree))) for module, tree in TREES.items()}


def imports_of(layer):
    return [(module, used) for module in IMPORTS if is_within(module, layer) for used in IMPORTS[module]]


def assert_none(faults):
    assert not faults, "\n" + "\n".join(faults)


def test_every_layer_has_a_rule():
    assert {module.split(".")[0] for module in TREES if module} == set(MAY_IMPORT)


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_point_one_way(layer):
    allowed = f"{layer} errors progress {MAY_IMPORT[layer]}"
    assert_none([f"{module} imports {used}" for module, used in imports_of(layer) if not is_within(used, allowed)])


def test_only_the_solver_s_entry_points_and_output_deal_with_files():
    inside = [(module, used) for module, used in imports_of("solver") if not is_within(module, SOLVER_DOORS)]
    assert_none([f"{module} imports {used}" for module, used in inside if is_within(used, "io report")])


def test_there_are_no_import_circles():
    remaining = {module: set(used) for module, used in IMPORTS.items()}
    circles = []
    while True:
        try:
            graphlib.TopologicalSorter(remaining).prepare()
            break
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            circles.append(" → ".join(circle))
            remaining[circle[0]].remove(circle[1])
    assert_none(circles)


def test_imports_name_the_present_paths_in_full():
    """A relative or an old path would get past the other tests."""
    old_paths = " ".join(f"tcc_fem.{path}" for path in MOVED)
    names = [(module, name) for module, tree in TREES.items() for name in imported_names(tree)]
    assert_none([f"{module} imports {name}" for module, name in names if name[0] == "." or is_within(name, old_paths)])


@pytest.mark.parametrize("layer", MUST_NOT_LOAD)
def test_a_layer_keeps_to_its_libraries(layer):
    names = [(module, name) for module in TREES if is_within(module, layer) for name in imported_names(TREES[module])]
    assert_none([f"{module} imports {name}" for module, name in names if is_within(name, MUST_NOT_LOAD[layer])])


def test_no_folder_is_crowded():
    counts = Counter(path.parent for path in PACKAGE.rglob("*.py"))
    assert_none([f"{folder} has {count} modules" for folder, count in counts.items() if count > 30])
    assert sum(is_within(module, "interface") for module in TREES) <= 14


def version_ties(tree):
    yield from (name for name in imported_names(tree) if re.match(r"dolfinx\.(.*\.)?(cpp\b|_)", name))
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            text = ast.unparse(node)
            if node.attr in VERSION_TIES or text.endswith(("geometry.dofmap", "dolfinx.__version__")):
                yield text
        elif isinstance(node, ast.Constant) and node.value == "_cpp_object":
            yield node.value


def test_one_module_is_tied_to_a_version_of_dolfinx():
    assert {module for module, tree in TREES.items() if any(version_ties(tree))} == {"core.mesh.native"}


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_moved_module_imports_at_its_old_path(old, new):
    assert old not in TREES
    assert import_module(f"tcc_fem.{old}") is import_module(f"tcc_fem.{new}")


def message_matches(tree):
    """Comparisons and searches in the text of an exception."""
    caught = {node.name for node in ast.walk(tree) if isinstance(node, ast.ExceptHandler) and node.name}
    message = "|".join(rf"str\({name}\)|{name}\.args\[0\]" for name in caught | {"error"})
    searches = r"startswith|endswith|removeprefix|removesuffix|find"
    pattern = re.compile(rf"( in|==|!=) ({message})|({message})(\S*\.({searches})\(| ==| !=)|\bre\.\w+\(.*({message})")
    return [line.strip() for line in ast.unparse(tree).splitlines() if pattern.search(line)]


def test_failures_are_told_apart_by_class_and_not_by_message():
    modules = sorted(set(TREES) - READ_FOREIGN_MESSAGES)
    assert_none([f"{module}: {line}" for module in modules for line in message_matches(TREES[module])])


@pytest.mark.parametrize(
    "line",
    ['"no path" not in str(fault)', 'str(fault).startswith("a")', 'fault.args[0] == "a"', 're.search("a", str(fault))'],
)
def test_a_match_on_a_message_is_noticed(line):
    assert message_matches(ast.parse(f"try: pass\nexcept ValueError as fault: {line}"))
