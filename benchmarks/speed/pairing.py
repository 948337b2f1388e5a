"""Print the time that it takes to pair the faces of the two cubes and to integrate over their overlaps.

python pairing.py CASE.toml
"""

import json
import sys
import time

from tcc_fem.cli import process


def main():
    path = sys.argv[1]
    process.prepare()
    from tcc_fem import load_case
    from tcc_fem.core.mortar.sides import FacePair, measure
    from tcc_fem.solver import Analysis

    domain = Analysis(load_case(path)).domain
    start = time.perf_counter()
    faces = FacePair(domain.space, domain.cell_tags, (domain.tags["body1"], domain.tags["body2"]))
    area = faces.search()
    faces.pairing(measure(axisymmetric=False))
    print(json.dumps({"seconds": time.perf_counter() - start, "area": area}))


if __name__ == "__main__":
    main()
