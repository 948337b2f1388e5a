"""What release 0.1.0 (commit 1ce4786) offered to Python still works. Additions pass; removals and renames fail.

The tests of this folder use only what was released, so they do not change when modules move.
"""

import json
import pkgutil
import subprocess
import sys
from importlib import import_module
from operator import attrgetter
from pathlib import Path

from mpi4py import MPI

import numpy as np
import pytest
import ufl
from dolfinx import fem, mesh
from release.commands import write_inputs
from release.python_names import breaks, fields_of, signature_of

import tcc_fem

RECORD = json.loads((Path(__file__).parent / "0.1.0/python.json").read_bytes())
EXPORTED = RECORD.pop("__all__")


@pytest.mark.parametrize("module", EXPORTED)
def test_a_module_exports_what_it_did(module):
    assert set(EXPORTED[module]) - set(import_module(module).__all__) == set()


def test_every_name_keeps_its_path_signature_and_members():
    faults = [f"{path}: {fault}" for path, entry in RECORD.items() for fault in faults_of(path, entry)]
    assert not faults, "\n".join(faults)


def faults_of(path, entry):
    module, name = path.split(":")
    try:
        value = getattr(__import__(module, fromlist=[name]), name)
    except (ImportError, AttributeError) as error:
        yield str(error)
        return
    if "signature" in entry:
        yield from breaks(entry["signature"], signature_of(value))
    for item in entry.get("contains", []):
        if item not in value:
            yield f"{item!r} is gone"
    for base in entry.get("bases", []):
        if not issubclass(value, pkgutil.resolve_name(f"builtins:{base}")):
            yield f"it is no longer a {base}"
    for attribute in entry.get("attributes", []):
        if attribute not in fields_of(value) and not hasattr(value, attribute):
            yield f"{attribute} is gone, or is not declared in the class"
    for method in (key.removesuffix("()") for key in entry if key.endswith("()")):
        if not callable(getattr(value, method, None)):
            yield f"{method}() is gone"
            continue
        for fault in breaks(entry[f"{method}()"], signature_of(getattr(value, method))):
            yield f"{method}(): {fault}"


@pytest.mark.parametrize(
    ("present", "is_break"),
    [
        ("(a, b=1, *, c=None)", False),
        ("(a=0, b=1, d=2, c=None, *, e=3, **more)", False),
        ("(a, *, c=None)", True),
        ("(a, d=2, b=1, *, c=None)", True),
        ("(a, *, b=1, c=None)", True),
        ("(a, /, b=1, *, c=None)", True),
        ("(a, b, *, c=None)", True),
        ("(a, b=2, *, c=None)", True),
        ("(a, b=1, *, d=None)", True),
        ("(a, b=1, *, c=None, d)", True),
    ],
)
def test_only_a_change_that_a_caller_would_feel_is_a_break(present, is_break):
    assert bool(breaks("(a, b=1, *, c=None)", present)) == is_break


def test_the_documented_module_for_the_schema_can_be_run():
    # Running it would rewrite the schema, so it is only looked for, as `python -m` does.
    code = "import importlib.util as u; s = u.find_spec('tcc_fem.io.case.schema'); assert s.loader.get_code(s.name)"
    subprocess.run([sys.executable, "-c", code], check=True)


def assert_has(value, names):
    """Attributes that are set on an instance, or belong to a class that has no public name."""
    attrgetter(*names.split())(value)


def test_the_objects_of_the_plugin_have_their_documented_attributes():
    square = mesh.create_unit_square(MPI.COMM_SELF, 2, 2)
    cells = np.arange(8, dtype=np.int32)
    tags = mesh.meshtags(square, 2, cells, np.where(mesh.compute_midpoints(square, 2, cells)[:, 0] < 0.5, 1, 2))
    square, tags, _ = tcc_fem.split_mesh(square, tags, between=[(1, 2)])
    V = fem.functionspace(square, ("Lagrange", 1))
    T = fem.Function(V)
    v = ufl.TestFunction(V)
    F = 200 * ufl.dot(ufl.grad(T), ufl.grad(v)) * ufl.dx
    cold = fem.dirichletbc(300.0, fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[0], 0)), V)
    hot = fem.dirichletbc(400.0, fem.locate_dofs_geometrical(V, lambda x: np.isclose(x[0], 1)), V)
    contact = tcc_fem.ThermalContact(V, tags, between=(1, 2), joint=tcc_fem.Joint(conductance=1.0))
    problem = tcc_fem.ContactProblem(F, T, bcs=[cold, hot], contacts=[contact])

    assert_has(contact, "joint pressure speed clearance heat_source points")
    contact.joint = tcc_fem.Joint(conductance=200.0)
    contact.pressure = 1e6
    contact.speed = None
    contact.clearance = 0.0
    contact.heat_source = 0.0
    problem.solve()

    # 100 K over the resistances 1/k and 1/h in series.
    assert contact.heat_into() == pytest.approx((10_000, -10_000))
    assert_has(contact.values(), "points areas temperatures jump flux_into pressure speed joint.total")
    assert_has(problem.convergence, "residual_norms errors linear_iterations preconditioner")
    law = tcc_fem.joint_expressions(contact.joint, None, T, T)
    assert_has(law, "contact gap radiation sliding solid total partition frictional_flux flux_into error")
    in_time = tcc_fem.TransientContactProblem(F, T, [cold, hot], [contact], stored=T * v * ufl.dx, kelvin=True)
    assert_has(in_time, "problem.convergence")


def test_the_results_of_a_case_have_their_documented_attributes(tmp_path):
    write_inputs(tmp_path)
    case = tmp_path / "steady.toml"
    analysis = tcc_fem.Analysis(tcc_fem.load_case(case))
    assert_has(analysis, "case.with_overrides warnings")
    assert_has(analysis.run(), "summary warnings temperature history folder timings")
    assert_has(tcc_fem.sweep(case, {"interfaces.joint.pressure": ["1 MPa"]}), "inputs results units summary")
    study = tcc_fem.refine(case, levels=2)
    assert_has(study, "results units summary")
    assert_has(study.results["probes.tc"], "values errors best order behaviour")


def test_what_is_read_from_files_has_its_documented_attributes(tmp_path):
    from tcc_fem.io.meshes import read_mesh
    from tcc_fem.io.tables import read_table
    from tcc_fem.laws import material
    from tcc_fem.laws.texture import analyse
    from tcc_fem.laws.topography import Topography
    from tcc_fem.rig import reduce_file, run_rig

    write_inputs(tmp_path)
    assert_has(read_mesh(tmp_path / "bars.inp"), "points cells cell_tags bodies faces")
    assert_has(read_table(tmp_path / "log.csv"), "times column warnings")
    assert_has(material("Al 6061-T6", hardness=1.4e9), "source")
    assert_has(run_rig(tmp_path / "rig-electrical.toml"), "summary")
    assert_has(reduce_file(tmp_path / "rig.toml", tmp_path / "log.csv"), "summary")
    heights = 1e-6 * np.loadtxt(tmp_path / "profile.csv", delimiter=",", skiprows=1)[:, 1]
    texture = analyse(Topography(heights, 0.5e-6), cutoff=0.8e-3)
    assert isinstance(texture.sampling[0].surface(), tcc_fem.Surface)


def test_the_writers_of_results_have_their_documented_attributes(tmp_path):
    from tcc_fem.io.results import FieldWriter, ResultFolder

    with ResultFolder(tmp_path / "out") as folder:
        assert_has(folder, "target resumable")
        assert_has(FieldWriter(folder, "fields"), "frames file_name")


def test_a_joint_has_its_documented_attributes():
    faces = [{"roughness": 1.2e-6, "slope": 0.14}] * 2
    joint = tcc_fem.Joint(contact="cmy", surfaces=faces, materials="SS304", gap="air", radiation=[0.3, 0.3])
    assert_has(joint, "conductance contact surfaces materials gap radiation sliding pressure law.name")
    assert_has(joint.compliance(), "roughness")
    assert_has(joint.evaluate([1e5, 1e6], 350.0, 300.0), "contact gap radiation total")
