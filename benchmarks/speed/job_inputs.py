"""The inputs of benchmarks/jobs.py that are too large to keep. Lengths are in mm."""

import re
from itertools import pairwise, product

import numpy as np

from speed.meshes import unit_cube
from tcc_fem.io.meshes import gmsh_session

BOLTS = [(x, y) for y in (-56, 56) for x in (-52.5, -17.5, 17.5, 52.5)]
MODULE_X = [0, 2, 3.5, 4.5, 5, 5.6, 6.5, 8, 10, 12, 15, 19, 24, 30, 36, 42, 46]
MODULE_Y = [0, 2, 3.5, 4.5, 5, 5.6, 6.5, 8, 10, 12, 17]
MODULE_LAYERS = {  # length, width, and the levels of its nodes
    "sink": (46, 17, [-10, -4, 0]),
    "base": (46, 17, [0, 1.8, 3]),
    "solder2": (12, 12, [3, 3.2]),
    "cu_bot": (12, 12, [3.2, 3.5]),
    "ceramic": (12, 12, [3.5, 3.88]),
    "cu_top": (10, 10, [3.88, 4.18]),
    "solder1": (5, 5, [4.18, 4.26]),
    "die": (5, 5, [4.26, 4.38]),
}


def box(folder, quarter=False):
    """An electronics box of 25 parts, bolted to a cold plate, as a STEP file.

    The `quarter` at positive x and y has its card level, so that the box is symmetric.
    """
    path = folder / ("quarter.step" if quarter else "box.step")
    with gmsh_session() as gmsh:
        names = _draw_box(gmsh.model.occ, tilt=0 if quarter else 20)
        if quarter:
            names = _quarter_of(gmsh.model.occ, names)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
        order = [names[tag] for _, tag in gmsh.model.getEntities(3)]
    unnamed = r"'Open CASCADE STEP translator [\d.]+ \d+\.(\d+)'"
    path.write_text(re.sub(unnamed, lambda part: f"'{order[int(part[1]) - 1]}'", path.read_text()))


def _quarter_of(occ, names):
    kept = {}
    for tag, name in names.items():
        pieces, _ = occ.intersect([(3, tag)], [(3, occ.addBox(0, 0, -100, 100, 100, 200))])
        kept |= {piece: name for _, piece in pieces}
    return kept


def _draw_box(occ, tilt):
    """Returns the name of each solid."""

    def combined(operation, solid, tools):
        return operation([(3, solid)], [(3, tool) for tool in tools])[0][0][1]

    names = {}
    plate = occ.addBox(-80, -70, -10, 160, 140, 10)
    names[combined(occ.cut, plate, [occ.addCylinder(x, y, -8, 0, 0, 8, 2) for x, y in BOLTS])] = "coldplate"
    shell = combined(occ.fuse, occ.addBox(-70, -50, 0, 140, 100, 60), [occ.addBox(-70, -62, 0, 140, 124, 3)])
    holes = [occ.addBox(-68, -48, 3, 136, 96, 60), *(occ.addCylinder(x, y, -1, 0, 0, 5, 2.25) for x, y in BOLTS)]
    names[combined(occ.cut, shell, holes)] = "box"
    names[occ.addBox(-70, -50, 60, 140, 100, 1.5)] = "lid"
    for x, y in BOLTS:
        washer = occ.addCylinder(x, y, 3, 0, 0, 0.8, 4.5)
        names[combined(occ.cut, washer, [occ.addCylinder(x, y, 3, 0, 0, 0.8, 2.15)])] = "washer"
        shank = occ.addCylinder(x, y, -6, 0, 0, 9.8, 2)
        names[combined(occ.fuse, shank, [occ.addCylinder(x, y, 3.8, 0, 0, 4, 3.5)])] = "bolt"
    card = {
        occ.addBox(-67, -40, 0, 134, 80, 1.6): "pcb",
        occ.addBox(-68, -40, -5, 7, 80, 5): "wedgeL",
        occ.addBox(61, -40, -5, 7, 80, 5): "wedgeR",
        occ.addBox(-12, -12, 1.6, 24, 24, 2.5): "fpga",
    }
    occ.rotate([(3, tag) for tag in card], 0, 0, 0, 1, 0, 0, np.radians(tilt))
    occ.translate([(3, tag) for tag in card], 0, 0, 38)
    names[occ.addBox(-25, -15, 3, 50, 30, 0.5)] = "gappad"
    names[occ.addBox(-25, -15, 3.5, 50, 30, 10)] = "dcdc"
    return names | card


def _write_deck(path, element, points, cells_by_body):
    """The cells count their nodes from 0."""
    lines = ["*NODE", *(f"{number},{x},{y},{z}" for number, (x, y, z) in enumerate(points, 1))]
    count = 0
    for name, cells in cells_by_body.items():
        lines.append(f"*ELEMENT,TYPE={element},ELSET={name}")
        for cell in cells:
            count += 1
            lines.append(",".join(map(str, [count, *np.add(cell, 1)])))
    path.write_text("\n".join(lines) + "\n")


def module(folder):
    """A quarter of a power module in hexahedra. Its layers share their nodes, and the sink has its own."""
    numbers = {}
    cells = {}
    for name, (length, width, levels) in MODULE_LAYERS.items():
        xs = [x for x in MODULE_X if x <= length]
        ys = [y for y in MODULE_Y if y <= width]
        cells[name] = []
        for heights, (y0, y1), (x0, x1) in product(pairwise(levels), pairwise(ys), pairwise(xs)):
            corners = [(x, y, z, name == "sink") for z in heights for x, y in ((x0, y0), (x1, y0), (x1, y1), (x0, y1))]
            cells[name].append([numbers.setdefault(corner, len(numbers)) for corner in corners])
    _write_deck(folder / "flat.inp", "C3D8", [corner[:3] for corner in numbers], cells)


def logged_flux():
    """100,000 times in s and fluxes in W/m²: a duty cycle with a logger's noise, and then a rest."""
    times = np.linspace(0, 1000, 100_000)
    noise = np.random.default_rng(1).normal(0, 200, len(times))
    return times, np.where(times < 900, 1e4 * (1 - np.cos(2 * np.pi * times / 100)) + noise, 0.0)


def history(folder):
    rows = np.column_stack(logged_flux())
    np.savetxt(folder / "flux.csv", rows, "%.9g", ",", header="time [s],flux [W/m^2]", comments="")


def block_name(place):
    return "block_" + "_".join(map(str, place))


def blocks(folder, counts=(6, 6, 5), name="blocks"):
    """A pile of 10 mm cubes with a joint at each face. Neighbours' meshes differ. Returns the number of joints."""
    points = []
    cells = {}
    joints = []
    for place in np.ndindex(*counts):
        own_points, own_cells, _ = unit_cube(2 + sum(place) % 2)
        cells[block_name(place)] = own_cells + len(points)
        points += (10 * (own_points + place)).tolist()
        joints += [(place, other) for other in place + np.eye(3, dtype=int) if (other < counts).all()]
    _write_deck(folder / f"{name}.inp", "C3D4", points, cells)
    lines = ["[mesh]", f'file = "{name}.inp"', 'unit = "mm"', "[materials.steel]", "conductivity = 20", "[boundaries]"]
    lines.append('cold = { select = { z = 0 }, temperature = "300 K" }')
    lines.append(f'hot = {{ select = {{ z = "{10 * counts[2]} mm" }}, temperature = "400 K" }}')
    lines += ["[bodies]", *(f'{body} = {{ material = "steel" }}' for body in cells), "[interfaces]"]
    for number, pair in enumerate(joints):
        first, second = map(block_name, pair)
        lines.append(f'joint_{number} = {{ between = ["{first}", "{second}"], conductance = 5000 }}')
    (folder / f"{name}.toml").write_text("\n".join(lines) + "\n")
    return len(joints)
