"""The parts that are written by hand, each beside the library that could replace it.

The two take turns, and CPU times are compared, so the ratios hold on a busy machine too. Answers are checked first.
"""

import sys
import time

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from speed import meshes
from speed.cases import cube_case, exact_faces
from speed.measure import check, show, solve, timed
from tcc_fem.core import kernels
from tcc_fem.core.algebra import sparse_kernels
from tcc_fem.core.algebra.linear import LinearSolver
from tcc_fem.core.parallel.exchange import Ownership
from tcc_fem.laws import Table
from tcc_fem.report import kernels as pixels

FACETS = np.array([[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]])


def cpu_time(job):
    start = time.process_time()
    job()
    return time.process_time() - start


def in_turns(ours, theirs, turns, measure=cpu_time):
    """The least CPU time of each."""
    return np.min([[measure(ours), measure(theirs)] for _ in range(turns)], axis=0)


def check_same(what, ours, theirs, tolerance=0.0):
    check(f"The difference in {what}", np.abs(np.subtract(ours, theirs, dtype=float)).max(), 0.0, tolerance)


def scripts_in_turns(folder, ours, theirs, turns):
    """Each in a new Python process, which has loaded only NumPy, as every command does."""

    def measure(code):
        script = f"import numpy, time\nstart = time.process_time()\n{code}\nprint(time.process_time() - start)"
        return float(timed([sys.executable, "-c", script], folder).output)

    return in_turns(ours, theirs, turns, measure)


def units(folder, scale, turns):
    ours = """from tcc_fem.io.units import parse_quantity
assert abs(parse_quantity("2 MPa", "pressure") - 2e6) < 1e-6"""
    theirs = """import pint
assert abs(pint.UnitRegistry(cache_folder="pint-cache")("2 MPa").m_as("Pa") - 2e6) < 1e-6"""
    yield "units: load, and read one", "pint, with its cache", *scripts_in_turns(folder, ours, theirs, turns)


def conduction_matrix(points, cells):
    """Of linear tetrahedra, with the nodes at x = 0 held."""
    corners = np.concatenate([np.ones((len(cells), 4, 1)), points[cells]], axis=2)
    slopes = np.linalg.inv(corners)[:, 1:]
    values = np.abs(np.linalg.det(corners))[:, None, None] / 6 * (slopes.transpose(0, 2, 1) @ slopes)
    rows = cells.repeat(4, axis=1).ravel()
    columns = np.tile(cells, 4).ravel()
    free = np.flatnonzero(points[:, 0] > 0)
    matrix = sparse.csr_array((values.ravel(), (rows, columns)))[free][:, free]
    return sparse_kernels.without_zeros(matrix.sorted_indices())


def _solvers(matrix):
    """Our multigrid and two settings of GAMG, as jobs that set up and solve."""
    size = matrix.shape[0]
    operator = PETSc.Mat().createAIJ(matrix.shape, csr=(matrix.indptr, matrix.indices, matrix.data), comm=MPI.COMM_SELF)
    exact = np.random.default_rng(0).random(size)
    right_side = matrix @ exact

    def job(options):
        solver = LinearSolver(Ownership.of(MPI.COMM_SELF, size), 3, "iterative", options)
        solver.set_operator(operator)
        check_same("the solution", solver.solve(right_side, rtol=1e-10), exact, 1e-5)
        solver.release()

    plain = {"pc_type": "gamg", "ksp_max_it": 2000}
    # No threshold: with 0.01 and no aggressive coarsening, GAMG's set-up on flat cells is far slower still.
    with_sor = plain | {
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "sor",
    }
    return lambda: job({}), lambda: job(plain), lambda: job(with_sor)


def multigrid(folder, scale, turns):
    points, cells, _ = meshes.unit_cube(round(30 * scale))
    for shape, thickness in (("cubic", 1.0), ("flat", 0.01)):
        jobs = _solvers(conduction_matrix(points * [1, 1, thickness], cells))
        ours, *theirs = np.min([[cpu_time(job) for job in jobs] for _ in range(turns)], axis=0)
        yield f"multigrid: {shape} cells", "GAMG, the quicker of two", ours, min(theirs)


def c_kernels(folder, scale, turns):
    points, cells, _ = meshes.unit_cube(round(40 * scale))
    cells = cells.astype(np.int32)
    count = len(points)
    tags = np.ones(len(cells), np.int32)

    def our_skin():
        return kernels.skin_vertices(cells, tags, FACETS, count)

    def numpy_skin():
        facets = np.sort(cells, axis=1)[:, FACETS].reshape(-1, 3)
        weights = count ** np.arange(3)
        keys, repeats = np.unique(facets @ weights, return_counts=True)
        flags = np.zeros(count, bool)
        flags[keys[repeats == 1, None] // weights % count] = True
        return flags

    check_same("the skin", our_skin(), numpy_skin())
    yield "C: the skin of a mesh", "NumPy", *in_turns(our_skin, numpy_skin, turns)

    def our_pieces():
        return kernels.components(cells, count)[1]

    def scipy_pieces():
        links = (np.ones(3 * len(cells), bool), (cells[:, 0].repeat(3), cells[:, 1:].ravel()))
        return connected_components(sparse.coo_array(links, (count, count)), directed=False)[1]

    check_same("the pieces", our_pieces(), scipy_pieces())
    yield "C: connected pieces", "SciPy", *in_turns(our_pieces, scipy_pieces, turns)

    def our_numbers():
        return kernels.compact(cells, count)

    def numpy_numbers():
        return np.unique(cells, return_inverse=True)

    for distinct, numbers in (our_numbers(), numpy_numbers()):
        check_same("the nodes", distinct[numbers], cells)
    yield "C: renumbering nodes", "NumPy", *in_turns(our_numbers, numpy_numbers, turns)

    matrix = conduction_matrix(points, cells)
    size = matrix.shape[0]
    limits = 0.25 * sparse_kernels.survey_rows(matrix)[1]
    width, labels = sparse_kernels.aggregate(matrix, np.sqrt(limits), np.ones(size, bool))
    right = sparse_kernels.smooth_aggregates(matrix, limits, labels, width, 0.8)
    left = right.T.tocsr()

    def our_product():
        return sparse_kernels.triple_product(left, matrix, right)

    def scipy_product():
        return (left @ matrix @ right).sorted_indices()

    check("The difference in the product", abs(our_product() - scipy_product()).max(), 0.0, 1e-12)
    yield "C: a coarse matrix", "SciPy", *in_turns(our_product, scipy_product, turns)

    table = Table([200, 300, 400, 600, 800], [413, 401, 393, 379, 366])
    starts = np.full(size, 313.0)
    ends = starts + 400 * points[:size, 0] / points[:, 0].max()
    places = np.arange(size)
    integrals = kernels.TableIntegrals(np.array(table.temperatures), np.array(table.values), places)
    found = np.empty(size)

    def our_integrals():
        integrals(starts, ends, found)
        return found

    def numpy_integrals():
        return table.integral(ends[places]) - table.integral(starts[places])

    check("The difference in the integrals", np.abs(our_integrals() - numpy_integrals()).max(), 0.0, 1e-8)
    yield "C: integrals of a table", "NumPy", *in_turns(our_integrals, numpy_integrals, turns)


def plots(folder, scale, turns):
    data = "x = numpy.linspace(0, 1, 500)\n"
    ours = """from tcc_fem.report.plots import Series, line_plot
assert "<path" in line_plot([Series(x, x**n, f"probe {n}") for n in range(4)], "t", "T").svg"""
    theirs = """import io
from matplotlib.figure import Figure
figure = Figure((5.2, 3.2))
axes = figure.add_subplot(xlabel="t", ylabel="T")
for n in range(4):
    axes.plot(x, x**n, label=f"probe {n}")
axes.legend(loc="upper left")
text = io.StringIO()
figure.savefig(text, format="svg")
assert "<path" in text.getvalue()"""
    yield "SVG plots: load, and draw one", "matplotlib", *scripts_in_turns(folder, data + ours, data + theirs, turns)


def rasteriser(folder, scale, turns):
    """A flat face, since matplotlib has no depth buffer."""
    from matplotlib import colormaps
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    side = 800  # pixels
    points, _, (triangles, _) = meshes.unit_cube(round(100 * scale))
    x, y, z = (side * points[: triangles.max() + 1]).T
    values = x / side

    def ours():
        _, seen = pixels.nearest(triangles, x, y, z, (side, side))
        return colormaps["gray"](pixels.paint(triangles, x, y, values[:, None], seen)[0], bytes=True)

    def theirs():
        canvas = FigureCanvasAgg(Figure((side / 100, side / 100), dpi=100))
        axes = canvas.figure.add_axes((0, 0, 1, 1), xlim=(0, side), ylim=(0, side))
        axes.set_axis_off()
        axes.tripcolor(x, y, values, triangles=triangles, shading="gouraud", cmap="gray")
        canvas.draw()
        return np.asarray(canvas.buffer_rgba())

    inside = np.s_[2:-2, 2:-2]
    check_same("the picture", ours()[inside], theirs()[inside], 4)  # of 255
    yield "rasteriser: a shaded face", "matplotlib", *in_turns(ours, theirs, turns)


def heap(folder, scale, turns):
    """The difference is small beside the machine's drift, so it gets more turns."""
    case = cube_case(meshes.two_cubes(folder, 50 * scale))

    def measure(setting):
        run = solve(case, variables={"TCC_FEM_HEAP_TUNING": setting})
        check(
            "The face temperature", run.summary["interfaces"]["joint1"]["mean_temperature"][0], exact_faces()[0], 1e-6
        )
        return run.cpu_seconds

    yield "heap tuning: a whole solve", "glibc's defaults", *in_turns("1", "0", turns + 2, measure)


def compare(folder, scale, repeats):
    rows = []
    for part in (units, multigrid, c_kernels, plots, rasteriser, heap):
        for name, library, ours, theirs in part(folder, scale, repeats + 1):
            rows.append([name, library, 1e3 * ours, 1e3 * theirs, theirs / ours])
    show("Hand-written parts", ["part\n", "library\n", "ours\nCPU ms", "library\nCPU ms", "library\nover ours"], rows)
