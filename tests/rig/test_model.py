"""The column as the field solver sees it."""

import re
import tomllib
from pathlib import Path

from mpi4py import MPI

from tcc_fem.io.rig_file import RigFile, load_rig
from tcc_fem.model.findings import Finding, merged
from tcc_fem.rig import run_rig
from tcc_fem.rig.geometry import epoxy_in
from tcc_fem.rig.model import Model
from tcc_fem.rig.stack import column_of

ROOT = Path(__file__).parents[2]


def test_a_warning_about_a_part_outlives_one_about_the_epoxy_in_it():
    rig = load_rig(ROOT / "demos" / "rig.toml", {"mesh.size": "12 mm"})
    column = column_of(rig)
    model = Model(rig, column, MPI.COMM_SELF, solid=False)
    part = column.upper.name
    found = [Finding("bodies", name, "its cells are too large.") for name in (epoxy_in(part), part)]
    found.append(Finding("bodies", epoxy_in(part), "it is too hot."))
    assert model.warnings({"warnings": merged(found)}) == [f"bodies.{part}: its cells are too large."]


def test_bonded_parts_are_warned_of_and_the_epoxy_in_their_holes_is_not():
    manual = (ROOT / "docs" / "rig.md").read_text(encoding="utf-8")
    tables = tomllib.loads(re.search(r"```toml\n(.*?)```", manual, re.DOTALL)[1])  # its heater has no interface
    tables["mesh"] = {"geometry": "3d", "size": "8 mm"}
    tables["holes"] = {"diameter": "2 mm", "depth": "4 mm"}
    (warning,) = run_rig(RigFile.from_dict(tables)).summary["warnings"]
    assert warning.startswith("Bodies 'heater' and 'upper' share nodes over 0.00049")
    assert "epoxy" not in warning
