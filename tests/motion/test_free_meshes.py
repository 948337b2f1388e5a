"""Round bodies that Gmsh meshes freely: no heat leaks, and none is smeared."""

import cases
import numpy as np
import pytest
from motion.parts import ALPHA, STEEL, K

from tcc_fem.io.case import Case
from tcc_fem.solver import Analysis

TUBES = {
    2: "Disk(1) = {0, 0, 0, 1}; Disk(2) = {0, 0, 0, 0.5};",
    3: "Cylinder(1) = {0, 0, 0, 0, 0, 0.3, 1}; Cylinder(2) = {0, 0, 0, 0, 0, 0.3, 0.5};",
}


@pytest.mark.parametrize(
    ("dimension", "degree", "order", "size"), [(2, 1, 1, 0.05), (2, 2, 1, 0.1), (2, 2, 2, 0.1), (3, 1, 1, 0.08)]
)
def test_a_spinning_tube_is_right_at_any_speed(tmp_path, dimension, degree, order, size):
    """The rim rises by qR ln 2/k, at any speed."""
    kind = "Volume" if dimension == 3 else "Surface"
    (tmp_path / "tube.geo").write_text(
        f'SetFactory("OpenCASCADE");\n{TUBES[dimension]}\n'
        f"BooleanDifference(3) = {{ {kind}{{1}}; Delete; }}{{ {kind}{{2}}; Delete; }};\n"
        f'Physical {kind}("tube") = {{3}};\n'
    )
    tables = {
        "mesh": {"file": "tube.geo", "size": size, "degree": degree, "order": order},
        "boundaries": {
            "bore": {"select": {"radius": 0.5}, "temperature": "300 K"},
            "rim": {"select": {"radius": 1}, "heat_flux": K},
        },
    }
    analysis = None
    for peclet in (1e2, 1e3, 1e4, 1e5, 1e6):
        case = Case.from_dict(tables | cases.solids(tube=STEEL | {"rotation": {"speed": peclet * ALPHA}}), tmp_path)
        analysis = analysis.with_case(case) if analysis else Analysis(case)
        summary = analysis.run().summary
        rim = summary["boundaries"]["rim"]
        assert abs(summary["bodies"]["tube"]["heat_carried_in"]) < 1e-8 * rim["heat_flow"]
        assert rim["mean_temperature"] - 300 == pytest.approx(np.log(2), rel=0.01)
        assert not summary["warnings"]
