"""A case made ready to solve, and its run: case → mesh → interfaces → solve → result → files."""

import os
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from mpi4py import MPI

from dolfinx import fem

from tcc_fem import __version__
from tcc_fem.core.parallel.errors import on_root, shared_errors
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.io.case import load_case
from tcc_fem.io.case.consistency import check_written_out
from tcc_fem.io.meshes import MeshData, read_case_mesh
from tcc_fem.io.results import ResultFolder, write_json
from tcc_fem.model import Case, PressureField
from tcc_fem.model.expansion import with_bodies, with_joints
from tcc_fem.model.face_field import FaceField
from tcc_fem.model.findings import Finding, merged
from tcc_fem.model.patterns import is_pattern
from tcc_fem.model.results import Solution, SolverSummary, Summary
from tcc_fem.progress import Phase, phase
from tcc_fem.solver.diagnostics.checks import check_model
from tcc_fem.solver.diagnostics.failures import likely_causes
from tcc_fem.solver.diagnostics.geometry import check_geometry, pairing_warnings
from tcc_fem.solver.diagnostics.motion import check_directions
from tcc_fem.solver.diagnostics.patches import coarse_patch_warnings
from tcc_fem.solver.diagnostics.resolution import check_resolution, with_strictest_step
from tcc_fem.solver.domain.assembly import touching_pairs
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.setup import build_domain, shape_of
from tcc_fem.solver.output.history import HistoryTable
from tcc_fem.solver.output.hottest import HottestFields
from tcc_fem.solver.output.recorder import RunRecorder
from tcc_fem.solver.output.writing import Fields, write_report
from tcc_fem.solver.result import Result
from tcc_fem.solver.route import Route
from tcc_fem.solver.stability.watch import StabilityWatch
from tcc_fem.solver.steady import solve_steady
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.timings import Timings
from tcc_fem.solver.transient import Progress, Transient, Until

FORMAT = 1
_LEAK = 1e-6  # an energy imbalance that converged solves never reach


class Analysis:
    """A case that is ready to solve: its mesh is read, its faces are paired, and it is checked.

    Nothing is solved until `run`. For one solve, `solve` is shorter; an analysis pays when many cases share a mesh.
    Every rank of `comm` must make the same calls.

    Args:
        case: The problem, as `load_case` gives it.
        comm: The ranks that share the work; all of them by default.
        mesh: The mesh, in place of the case's file.

    Attributes:
        case: The problem, with a table for each body, bolt and joint that its patterns name.
        comm: As it was given.
        domain: The mesh, split along the interfaces. `domain.space` is the temperature's function space.
        warnings: Those that are known before the solve.

    Raises:
        InputError: The case, its mesh or one of its files is unsound. It is raised on every rank.
    """

    case: Case
    domain: Domain
    warnings: list[str]
    _model: HeatBalance
    _has_run: bool

    def __init__(self, case: Case, comm: MPI.Intracomm | None = None, mesh: MeshData | None = None) -> None:
        self.comm = comm or MPI.COMM_WORLD
        self._given_mesh = mesh
        self._timings = Timings()
        self._prepare(*self._build_domain(case))

    @property
    def balance(self) -> HeatBalance:
        """The heat balance, as the last run left it. It is for the studies, and may change in any release."""
        return self._model

    def with_case(self, case: Case) -> "Analysis":
        """The analysis of another case. Mesh, pairing and operators are reused if only values differ.

        Args:
            case: The other case, as from `analysis.case.with_overrides(…)`.

        Returns:
            A new analysis on the same ranks. This one is left as it was.
        """
        other = object.__new__(Analysis)
        other.comm = self.comm
        other._given_mesh = self._given_mesh
        other._timings = Timings()
        if shape_of(case) not in (self._shape, shape_of(self.case)):
            other._prepare(*other._build_domain(case))
            return other
        other._shape = self._shape
        other._groups = self._groups
        other._touching = self._touching
        other._prepare(self.written_out(case), self.domain)
        other._model.problem.follow(self._model.problem)
        return other

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        resume: bool = False,
        progress: Progress | None = None,
        *,
        start: Result | fem.Function | None = None,
        until: Until | None = None,
        route: Route | None = None,
    ) -> Result:
        """Solve for the steady state or, if the case has a `time`, step to its end. It may be called again.

        Args:
            out: The folder for the result files, which appear whole or not at all. None writes nothing.
            resume: Take up an unfinished transient from its checkpoint in `out`, if there is one.
            progress: Called after each time step with the share of the run that is done, and a few words.
            start: An earlier result on the same mesh, whose final field is the initial temperature or first guess.
                A function on `domain.space` serves too.
            until: Called after each time step with the time in s and the probes in K. True ends the run.
            route: Notes a transient's time steps if it is new, and otherwise has them taken again.

        Returns:
            The summary, the temperature and a transient's history.

        Raises:
            ConvergenceError: There is no solution, and no file was written.
        """
        if self._has_run:
            self._timings = Timings()
            earlier = self._model
            self._prepare(self.case, self.domain)
            self._model.problem.follow(earlier.problem)
        self._has_run = True
        model = self._model
        timings = self._timings
        stability = self._stability
        if start is not None:
            field = start if isinstance(start, fem.Function) else start.temperature
            if field.function_space is not self.domain.space:
                raise InputError("start= needs a result on the same mesh: one of this analysis, or of its with_case.")
            model.start_from(field.x.array[: self.domain.ownership.local_size])
        with nullcontext() if out is None else ResultFolder(out, self.comm, resume=resume) as folder:
            history = None
            hottest = None
            with timings("solve"), phase("Solving") as solving:
                if self.case.time is None:
                    summary = self._summarise(partial(solve_steady, model, stability))
                else:
                    recorder = RunRecorder(model, folder, timings, resume=resume)
                    summary = self._summarise(
                        partial(_run_in_time, model, recorder, stability, _telling(solving, progress), until, route)
                    )
                    history = recorder.history
                    hottest = recorder.hottest
            if folder is not None:
                if self.case.time is not None:  # the report can use the room, and a transient soon builds another
                    model.problem.linear_solver.release()
                self._write(folder, summary, history, hottest)
        path = None if out is None else Path(out).expanduser().resolve()
        return Result(summary, model.T, path, timings.seconds, history, stability.mode)

    def _build_domain(self, case: Case) -> tuple[Case, Domain]:
        """The case with its patterns written out, and its domain."""
        if not case.bodies:
            raise case.error("bodies", "the case has none. Give each cell group of the mesh a [bodies.…] table.")
        with self._timings("read"):
            data = self._given_mesh or read_case_mesh(case, self.comm)
        with self._timings("mesh"), phase("Preparing the mesh"):
            self._shape = shape_of(case)
            self._groups = data.bodies
            self._touching = touching_pairs(with_bodies(case, data.bodies), data, self.comm)
            case = self.written_out(case)
            return case, build_domain(case, data, self.comm)

    def written_out(self, case: Case) -> Case:
        """A case of the same shape, with a table for each body, bolt and joint that its patterns name here."""
        whole = with_joints(with_bodies(case, self._groups), self._touching)
        if whole is not case or any(map(is_pattern, case.bodies)):
            check_written_out(whole)
        return whole

    def _read_pressures(self) -> tuple[dict[str, FaceField], list[Finding | str]]:
        """The field of each interface whose pressure is in a file, and the warnings about those files."""
        fields = {}
        warnings: list[Finding | str] = []
        for name, interface in self.case.interfaces.items():
            if isinstance(interface.pressure, PressureField):
                from tcc_fem.io.imported_pressure import read_pressure  # few cases need its readers

                read = partial(read_pressure, name, interface.pressure, self.domain.dimension)
                try:
                    fields[name], found = on_root(self.comm, read)
                except InputError as error:
                    raise self.case.error(("interfaces", name, "pressure"), str(error)) from None
                warnings += found
        return fields, warnings

    def _prepare(self, case: Case, domain: Domain) -> None:
        self.case = case
        self.domain = domain
        self._has_run = False
        check_directions(case, domain)
        with self._timings("read"):
            pressures, of_pressures = self._read_pressures()
        with self._timings("assemble"), phase("Setting up"):
            model = HeatBalance(case, domain, self._timings, pressures)
        with self._timings("check"), phase("Checking the model"):
            model.observe(0.0, with_mechanics=False)
            found = [*check_geometry(model), *check_model(model), *check_resolution(model)]
            if model.mechanics is not None:
                found += model.mechanics.warnings
        for imported in model.imported.values():
            of_pressures += imported.warnings
        self._model = model
        self._stability = StabilityWatch(model)
        self._findings: list[Finding | str] = [*case.warnings, *domain.warnings, *found, *of_pressures]
        self.warnings = merged(self._findings)

    def _summarise(self, solve: Callable[[], tuple[Solution, list[Finding | str]]]) -> Summary:
        """Call `solve`, and add to its solution all that a summary holds."""
        model = self._model
        try:
            solution, found = solve()
        except ConvergenceError as error:
            when = f" at {model.time:.6g} s" if self.case.time else ""
            raise ConvergenceError(f"{self.case.name}{when}: {error}{likely_causes(model)}") from None
        warnings = [*self._findings, *pairing_warnings(model), *found]
        if self._stability.has_looked:
            with self._timings("stability"):
                warnings += self._stability.conclude(solution)
        if model.mechanics is not None:
            solution["mechanics"] = model.mechanics.summary()
            warnings += model.mechanics.warnings
        if solution["energy_imbalance"] > _LEAK:
            warnings.append(
                f"The heat balances only to {solution['energy_imbalance']:.1e} of the largest flow, so the flows are "
                'no better than that. Try solver.method = "direct", and check for extreme conductances.'
            )
        convergence = model.problem.convergence
        solver: SolverSummary = {
            "newton_iterations": convergence.iterations,
            "linear_iterations": sum(convergence.linear_iterations),
            "preconditioner": convergence.preconditioner,
            "preconditioner_setups": model.problem.linear_solver.setups,
        }
        with self._timings("check"):
            warnings += coarse_patch_warnings(model)
        return {
            "format": FORMAT,
            "version": __version__,
            "dofs": self.domain.ownership.size,
            "ranks": self.comm.size,
            "dimension": self.domain.dimension,
            "axisymmetric": self.domain.axisymmetric,
            **solution,
            "solver": solver,
            "warnings": merged(with_strictest_step(warnings)),
            "inputs": self.case.inputs,
        }

    def _write(
        self, folder: ResultFolder, summary: Summary, history: HistoryTable | None, hottest: HottestFields | None
    ) -> None:
        with self._timings("write"), phase("Writing the results"):
            if history is None:  # a transient has written its fields as it went
                Fields(self._model, folder).write()
            if self._stability.mode:
                Fields(self._model, folder).write_mode(self._stability.mode)
            write_json(folder, "summary.json", summary)
        if self.case.output.report:
            with self._timings("report"), phase("Drawing the report"):
                writer = history.writer if history else None
                with shared_errors(self.comm):
                    columns = writer.columns() if writer and self.comm.rank == 0 else None
                write_report(self._model, folder, summary, columns, hottest, self._stability.mode)


def _run_in_time(
    model: HeatBalance,
    recorder: RunRecorder,
    stability: StabilityWatch,
    progress: Progress,
    until: Until | None,
    route: Route | None,
) -> tuple[Solution, list[Finding | str]]:
    """A transient from its initial temperatures, or with a `time.period`, from those that repeat."""
    if model.case.time is None or model.case.time.period is None:
        return Transient(model, recorder, stability).run(progress, until, route)
    from tcc_fem.solver.periodic import find_cycle  # it loads the elastic solver's package

    cycle = find_cycle(model, progress, route)
    solution, warnings = Transient(model, recorder, stability).run(progress, until, route)
    solution["cycle"] = cycle
    return solution, warnings


def _telling(solving: Phase, progress: Progress | None) -> Progress:
    """What a transient calls after each step."""

    def tell(fraction: float, detail: str) -> None:
        solving(fraction, detail)
        if progress:
            progress(fraction, detail)

    return tell


def solve(
    case: Case | str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    comm: MPI.Intracomm | None = None,
) -> Result:
    """Solve a case or a case file, as `tcc-fem solve` does. Every rank of `comm` must call it.

    Args:
        case: A case, or the path of its file.
        overrides: Values to replace, by dotted key, as in `{"interfaces.joint.pressure": "2 MPa"}`.
        out: The folder for the result files. None writes nothing.
        comm: The ranks that share the work; all of them by default.

    Returns:
        The summary, the temperature and a transient's history, in SI units and kelvin.

    Raises:
        InputError: The case, its mesh or one of its files is unsound.
        ConvergenceError: There is no solution, and no file was written.
    """
    comm = comm or MPI.COMM_WORLD
    with shared_errors(comm):
        if not isinstance(case, Case):
            case = load_case(Path(case), overrides)
        elif overrides:
            case = case.with_overrides(overrides)
    return Analysis(case, comm).run(out)
