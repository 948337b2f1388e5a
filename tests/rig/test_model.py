"""The column as the field solver sees it."""

from pathlib import Path

from mpi4py import MPI

from tcc_fem.io.rig_file import load_rig
from tcc_fem.model.findings import Finding, merged
from tcc_fem.rig.geometry import epoxy_in
from tcc_fem.rig.model import Model
from tcc_fem.rig.stack import column_of


def test_a_warning_about_a_part_outlives_one_about_the_epoxy_in_it():
    rig = load_rig(Path(__file__).parents[2] / "demos" / "rig.toml", {"mesh.size": "12 mm"})
    column = column_of(rig)
    model = Model(rig, column, MPI.COMM_SELF, solid=False)
    part = column.upper.name
    found = [Finding("bodies", name, "its cells are too large.") for name in (epoxy_in(part), part)]
    found.append(Finding("bodies", epoxy_in(part), "it is too hot."))
    assert model.warnings({"warnings": merged(found)}) == [f"bodies.{part}: its cells are too large."]
