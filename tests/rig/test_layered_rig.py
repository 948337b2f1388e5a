"""The virtual rig gives back the h of a layered joint, which is known in closed form."""

import numpy as np
import pytest
from rig.rigs import DIAMETER, tables

from tcc_fem.io.rig_file import RigFile
from tcc_fem.rig import run_rig

PAD = {"thickness": "1 mm", "material": "rubber"}


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"layers": [PAD]}, 3 / (1e-3 * np.exp(-1 / 4))),
        ({"total_conductance": "2 W/K"}, 2 / (np.pi * DIAMETER**2 / 4)),
    ],
)
def test_the_rig_finds_the_joints_h(keys, expected):
    rig = tables()
    rig["materials"]["rubber"] = {"conductivity": 3, "youngs_modulus": "4 MPa"}
    rig["interfaces"]["joint"] = {"between": ["upper", "lower"]} | keys
    (point,) = run_rig(RigFile.from_dict(rig)).summary["points"]
    assert point["reduced_conductance"] == pytest.approx(expected, rel=1e-4)
