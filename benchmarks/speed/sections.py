"""Each function measures one thing and prints a table. `scale` multiplies the cells along an edge."""

import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from speed import calculix, meshes
from speed.cases import ENDS, cube_case, exact_faces, heated_face, write_case
from speed.measure import best, check, launcher, show, solve
from tcc_fem import load_case

ROOT = Path(__file__).parents[2]
_PETSC_COUNTS = ("Flops", "MPI Msg Count", r"MPI Msg Len \(bytes\)", "MPI Reductions")


def _gmsh_cubes(folder, n):
    path = folder / f"gmsh-{round(n)}.msh"
    size = meshes.SIDE / round(n)
    return path if path.exists() else meshes.unstructured(path, (size, size / 0.8))


def _face(run):
    return run.summary["interfaces"]["joint1"]["mean_temperature"][0]


def _solve_cubes(case, ranks, repeats, **problem):
    run = solve(case, ranks, repeats)
    check(f"The face temperature of {case.name}", _face(run), exact_faces(**problem)[0], 1e-6)
    return run


def _beside_calculix(title, case, deck, repeats, answers, threads=(1, 2)):
    """`answers` are (value, tolerance) for us and for CalculiX. A value of None is ours on one rank."""
    ours = {ranks: solve(case, ranks, repeats) for ranks in (1, 2)}
    theirs = {count: calculix.run(deck, count, repeats) for count in threads}
    (own, own_tolerance), (peer, peer_tolerance) = answers
    for run in ours.values():
        check("Our face temperature", _face(run), own or _face(ours[1]), own_tolerance)
    for _, face in theirs.values():
        check("CalculiX's face temperature", face, peer or _face(ours[1]), peer_tolerance)
    runs = {f"tcc-fem, ranks: {ranks}": (run, _face(run)) for ranks, run in ours.items()}
    runs |= {f"CalculiX, threads: {count}": each for count, each in theirs.items()}
    slowest = theirs[1][0].seconds
    show(
        f"{title}, {ours[1].summary['dofs']:,} nodes",
        ["\n", "time\ns", "times faster than\nCalculiX on 1 core", "largest process\nMiB", "face\nK"],
        [
            [name, run.seconds, slowest / run.seconds, round(run.mebibytes), f"{face:.4f}"]
            for name, (run, face) in runs.items()
        ],
    )


def _steady(title, mesh, repeats):
    deck = calculix.write_deck(mesh, [[(20, 300)], [(60, 300)]], [(5000, 300)], ENDS)
    _beside_calculix(title, cube_case(mesh), deck, repeats, [(exact_faces()[0], 1e-6), (exact_faces()[0], 0.05)])


def structured(folder, scale, repeats):
    _steady("Two cubes, structured tetrahedra", meshes.two_cubes(folder, 60 * scale), repeats)


def unstructured(folder, scale, repeats):
    _steady("Two cubes, Gmsh's tetrahedra", _gmsh_cubes(folder, 69 * scale), repeats)


def nonlinear(folder, scale, repeats):
    """Two nickel specimens, with k and h that follow temperature, and radiation from their sides."""
    size = 0.00063 / scale
    ends = (300.0, 520.0)
    mesh = meshes.unstructured(folder / "column.msh", (size, size / 0.8), height=0.038, radius=0.0125)
    surfaces = '[{ roughness = "1.2 um", slope = 0.14 }, { roughness = "0.2 um", slope = 0.02 }]'
    joint = f'pressure = "2 MPa"\nsurfaces = {surfaces}'
    sides = "".join(f'[boundaries.side{i}]\nradiation = {{ emissivity = 0.3, ambient = "300 K" }}\n' for i in (1, 2))
    case = write_case(mesh, ['base = "Nickel 200"'] * 2, joint, held={"bottom1": ends[0], "top2": ends[1]}, more=sides)
    loaded = load_case(case)
    T = np.linspace(*ends, 12)
    k = loaded.material_of("body1").conductivity(T)
    h = loaded.joint_of("joint1").evaluate(None, T, T).total
    deck = calculix.write_deck(mesh, [np.column_stack([k, T])] * 2, np.column_stack([h, T]), ends, emissivity=0.3)
    _beside_calculix("Nonlinear column", case, deck, repeats, [(None, 1e-6), (None, 0.2)])


def transient(folder, scale, repeats):
    """The upper end is raised by 100 K at once."""
    mesh = meshes.two_cubes(folder, 40 * scale)
    materials = [f"conductivity = {k}\ndensity = 8000\nspecific_heat = 500" for k in (20, 60)]
    case = write_case(mesh, materials, "conductance = 5000", more="[time]\nend = 10\nstep = 0.2", name="transient")
    deck = calculix.write_deck(
        mesh, [[(20, 300)], [(60, 300)]], [(5000, 300)], ENDS, capacity=(8000, 500), steps=(50, 0.2)
    )
    answers = [(face, 0.05) for face in heated_face(8000 * 500, 50, 0.2)]
    _beside_calculix("Two cubes, 50 time steps", case, deck, min(repeats, 1), answers, threads=(1,))


def interface(folder, scale, repeats):
    """The same cells moved apart, with the faces held at the exact temperatures, give the same field."""
    mesh = meshes.two_cubes(folder, 60 * scale, apart=0.001)
    mean = (ENDS[0] + exact_faces()[0]) / 2
    held = dict(zip(("bottom1", "top1", "bottom2", "top2"), (ENDS[0], *exact_faces(), ENDS[1]), strict=True))
    cases = cube_case(meshes.two_cubes(folder, 60 * scale)), cube_case(mesh, h=None, held=held)
    # The difference is smaller than the machine's drift, so they take turns, and more of them.
    turns = [(_solve_cubes(cases[0], 1, 1), solve(cases[1])) for _ in range(3 * repeats)]
    joined, apart = (min(runs, key=lambda run: run.seconds) for runs in zip(*turns, strict=True))
    check("The lower cube's mean", apart.summary["bodies"]["body1"]["mean_temperature"], mean, 1e-6)
    script = [sys.executable, Path(__file__).with_name("plain_dolfinx.py"), mesh.name, *map(str, held.values())]
    plain = best(script, folder, max(repeats, 2))  # its first run compiles
    plain.output = plain.output.splitlines()[-1]
    check("Plain DOLFINx's mean", plain.summary["mean"], mean, 1e-5)
    runs = {"tcc-fem with the interface": joined, "tcc-fem with none": apart, "plain DOLFINx with none": plain}
    show(
        f"The cost of the interface, {joined.summary['dofs']:,} nodes",
        ["\n", "time\ns", "over tcc-fem\nwith none", "memory\nMiB"],
        [[name, run.seconds, run.seconds / apart.seconds, round(run.mebibytes)] for name, run in runs.items()],
    )
    phases = joined.summary["timings"]
    phases["start and exit"] = joined.seconds - sum(phases.values())
    script = [sys.executable, Path(__file__).with_name("pairing.py"), cases[0].name]
    pairing = best(script, folder, repeats).summary
    check("The paired area", pairing["area"], meshes.SIDE**2, 1e-9 * meshes.SIDE**2)
    phases["pairing alone, part of interface"] = pairing["seconds"]
    show("Where the time goes", ["phase", "s"], phases.items())


def _side_by_side(mesh):
    """Two separate solves at once. With half the nodes each, they show what this machine's two cores allow."""
    cases = [cube_case(mesh, name=f"{mesh.stem}-{side}") for side in ("left", "right")]
    with ThreadPoolExecutor() as pool:
        return max(pool.map(lambda case: _solve_cubes(case, 1, 1), cases), key=lambda run: run.seconds)


def ranks(folder, scale, repeats):
    for kind, make, n in (("Structured", meshes.two_cubes, 86 * scale), ("Gmsh's", _gmsh_cubes, 100 * scale)):
        case = cube_case(make(folder, n))
        half = make(folder, n / 2 ** (1 / 3))
        # They take turns, so that a change in the machine's speed falls on all.
        turns = [(_solve_cubes(case, 1, 1), _solve_cubes(case, 2, 1), _side_by_side(half)) for _ in range(repeats)]
        times = np.array([[run.seconds for run in turn] for turn in turns])
        rows = []
        for i, name in enumerate(("1 rank", "2 ranks", "two halves, unconnected")):
            run = turns[times[:, i].argmin()][i]
            ratios = times[:, 0] / times[:, i]
            rows.append([name, run.summary["dofs"], run.seconds, times[:, 0].min() / run.seconds, np.median(ratios)])
            rows[-1] += [f"{ratios.min():.2f} to {ratios.max():.2f}", round(run.mebibytes)]
        header = ["\n", "nodes\n", "quickest\ns", "speed-up\n", "turn by turn:\nmedian", "\nrange"]
        show(f"{kind} tetrahedra on two cores", [*header, "largest process\nMiB"], rows)


def growth(folder, scale, repeats):
    runs = [_solve_cubes(cube_case(meshes.two_cubes(folder, n * scale)), 1, repeats) for n in (50, 109)]
    rows = [[run.summary["dofs"], run.seconds, round(run.mebibytes)] for run in runs]
    show(
        "Growth with size",
        ["nodes\n", "time\ns", "memory\nMiB", "for each node\nµs", "for each node\nKiB"],
        [[nodes, seconds, memory, 1e6 * seconds / nodes, 1024 * memory / nodes] for nodes, seconds, memory in rows],
    )


def iterations(folder, scale, _):
    n = round(40 * scale)
    rows = []
    problems = [((20, 60), h) for h in 10.0 ** np.arange(13)]
    problems += [(k, h) for k in ((1, 1000), (1000, 1)) for h in (1, 5000, 1e12)]
    problems += [((20, 60) * (count // 2), h) for count in (10, 50) for h in (1, 5000, 1e12)]
    for conductivities, h in problems:
        count = len(conductivities)
        own = (n + 1) * (2 / count) ** (1 / 3) - 1  # about the same number of nodes in all
        path = folder / f"stack-{count}-{n}.msh"
        mesh = path if path.exists() else meshes.cubes(path, (round(own), round(0.8 * own)) * (count // 2))
        summary = _solve_cubes(cube_case(mesh, conductivities, h), 1, 1, conductivities=conductivities, h=h).summary
        rows.append(
            [
                count,
                "{} and {}".format(*conductivities),
                f"{h:g}",
                summary["dofs"],
                summary["solver"]["linear_iterations"],
            ]
        )
    show("Linear iterations", ["bodies", "k", "h", "nodes", "iterations"], rows)
    counts = [row[-1] for row in rows]
    print(f"The most are {max(counts) / min(counts):.2f} times the fewest.")


def messages(folder, scale, _):
    """Counts, not times, so the ranks may outnumber the cores. Each rank has about the same number of nodes."""
    rows = []
    for count in (2, 4, 8):
        case = cube_case(meshes.two_cubes(folder, 30 * scale * count ** (1 / 3)))
        script = [*launcher(count), sys.executable, Path(__file__).with_name("count_messages.py"), case.name]
        run = best(script, folder, 1)
        own = json.loads(run.output.splitlines()[0])
        check("The face temperature", own["face"], exact_faces()[0], 1e-6)
        totals = {name: float(re.search(rf"^{name}:\s+(\S+)", run.output, re.MULTILINE)[1]) for name in _PETSC_COUNTS}
        rows.append(
            [
                count,
                own["dofs"],
                own["iterations"],
                *totals.values(),
                own["exchanges"],
                own["reductions"],
                round(run.mebibytes),
            ]
        )
    header = [
        "ranks\n",
        "nodes\n",
        "iterations\n",
        "PETSc's\nflops",
        "PETSc's\nmessages",
        "their\nbytes",
        "PETSc's\nreductions",
    ]
    show("Work and messages of the busiest rank", [*header, "our\nall-to-alls", "our\nreductions", "memory\nMiB"], rows)


def handwritten(folder, scale, repeats):
    from speed import hand_written  # the only section that needs pint and matplotlib

    hand_written.compare(folder, scale, repeats)


def start(folder, _, repeats):
    command = [ROOT / "run", "tcc-fem", "solve", ROOT / "demos" / "column.toml"]
    best(command, folder, 1)
    show("The README's column, on its second run", ["time\ns"], [[best(command, folder, 1).seconds]])
