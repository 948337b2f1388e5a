"""A case made ready to solve, and its run."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from mpi4py import MPI

import numpy as np

from tcc_fem import __version__
from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import ConvergenceError, InputError
from tcc_fem.io.case import load_case
from tcc_fem.io.meshes import MeshData, read_mesh
from tcc_fem.io.results import ResultFolder, write_json
from tcc_fem.model import Case
from tcc_fem.model.findings import Finding, merged
from tcc_fem.solver import summary
from tcc_fem.solver.diagnostics.checks import check_model
from tcc_fem.solver.diagnostics.geometry import check_geometry, geometry_doubts
from tcc_fem.solver.diagnostics.motion import check_directions
from tcc_fem.solver.diagnostics.resolution import check_resolution, with_strictest_step
from tcc_fem.solver.diagnostics.stakes import stakes_of
from tcc_fem.solver.domain.domain import Domain
from tcc_fem.solver.domain.setup import build_domain, shape_of
from tcc_fem.solver.output.writing import Fields, write_report
from tcc_fem.solver.result import Result
from tcc_fem.solver.summary import Document
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.timings import Timings
from tcc_fem.solver.transient import Progress, Transient, Until

FORMAT = 1
_LEAK = 1e-6  # an energy imbalance that converged solves never reach


class Analysis:
    """Reads a case's mesh, pairs its faces and checks it, and solves nothing until `run`. Collective throughout.

    Args:
        case: The case.
        comm: The ranks that share the work; all of them by default.
        mesh: The mesh, in place of the case's file.

    Attributes:
        warnings: What is in doubt before the solve.

    Raises:
        InputError: On every rank.
    """

    _model: HeatBalance
    _has_run: bool

    def __init__(self, case: Case, comm: MPI.Intracomm | None = None, mesh: MeshData | None = None) -> None:
        self.comm = comm or MPI.COMM_WORLD
        self._given_mesh = mesh
        self._timings = Timings()
        self._prepare(case, self._build_domain(case))

    def with_case(self, case: Case) -> "Analysis":
        """The analysis of another case. Mesh, pairing and operators are reused if only values differ."""
        other = object.__new__(Analysis)
        other.comm = self.comm
        other._given_mesh = self._given_mesh
        other._timings = Timings()
        is_same = shape_of(case) == shape_of(self.case) and list(case.bodies) == list(self.case.bodies)
        other._prepare(case, self.domain if is_same else other._build_domain(case))
        if is_same:
            other._model.problem.follow(self._model.problem)
        return other

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        resume: bool = False,
        progress: Progress | None = None,
        *,
        start: Result | None = None,
        until: Until | None = None,
    ) -> Result:
        """Solve.

        Args:
            out: The folder for the result files, which appear whole or not at all. None writes nothing.
            resume: Take up an unfinished transient from its checkpoint in `out`, if there is one.
            progress: Called after each time step with the share of the run that is done, and a few words.
            start: An earlier result on the same mesh, whose final field is the initial temperature or first guess.
            until: Called after each time step with the time and the probes. The run ends when it returns True.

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
        if start is not None:
            if start.temperature.function_space is not self.domain.space:
                raise InputError("start= needs a result on the same mesh: one of this analysis, or of its with_case.")
            model.start_from(start.temperature.x.array[: self.domain.ownership.local_size])
        with nullcontext() if out is None else ResultFolder(out, self.comm, resume=resume) as folder:
            with timings("solve"):
                transient = Transient(model, folder, timings, resume=resume) if self.case.time else None
                try:
                    document = self._finish(transient.run(progress, until) if transient else self._solve_steady())
                except ConvergenceError as error:
                    when = f" at {model.time:.6g} s" if transient else ""
                    raise ConvergenceError(f"{self.case.name}{when}: {error}") from None
            if folder is not None:
                self._write(folder, document, transient)
        table = transient.table if transient else None
        return Result(
            document, model.T, None if out is None else Path(out).expanduser().resolve(), timings.seconds, table
        )

    def _build_domain(self, case: Case) -> Domain:
        if not case.bodies:
            raise case.error("bodies", "the case has none. Give each cell group of the mesh a [bodies.…] table.")
        with self._timings("read"):
            try:
                data = self._given_mesh or read_mesh(case.mesh, self.comm, bodies=list(case.bodies))
            except InputError as error:
                raise case.error("mesh", str(error)) from None
        with self._timings("mesh"):
            return build_domain(case, data, self.comm)

    def _prepare(self, case: Case, domain: Domain) -> None:
        self.case = case
        self.domain = domain
        self._has_run = False
        check_directions(case, domain)
        with self._timings("assemble"):
            self._model = model = HeatBalance(case, domain, self._timings)
        with self._timings("check"):
            model.observe(0.0, with_mechanics=False)
            found = [*check_geometry(model), *check_model(model), *check_resolution(model)]
            found += model.mechanics.warnings if model.mechanics else []
        imported = [warning for each in model.imported.values() for warning in each.warnings]
        self._findings: list[Finding | str] = [*case.warnings, *domain.warnings, *found, *imported]
        self.warnings = merged(self._findings)

    def _solve_steady(self) -> Document:
        model = self._model
        model.solve()
        model.commit()
        flows = model.flows()
        state = summary.describe(model, flows)
        ranges = {name: (body["min_temperature"], body["max_temperature"]) for name, body in state["bodies"].items()}
        others = np.append(flows.interfaces, model.problem.system.flow)
        warnings = [stake.finding() for stake in stakes_of(model) if stake.is_notable]
        warnings += summary.property_doubts(model, ranges)
        warnings += model.mechanics.never_closed(summary.closed(state)) if model.mechanics else []
        return {**state, "energy_imbalance": summary.imbalance(model, flows.entering, others), "warnings": warnings}

    def _finish(self, state: Document) -> Document:
        model = self._model
        domain = self.domain
        warnings = [*self._findings, *geometry_doubts(model), *state.pop("warnings")]
        if model.mechanics is not None:
            state["mechanics"] = model.mechanics.summary()
            warnings += model.mechanics.warnings
        if state["energy_imbalance"] > _LEAK:
            warnings.append(
                f"The heat balances only to {state['energy_imbalance']:.1e} of the largest flow, so the flows are no "
                'better than that. Try solver.method = "direct", and check for extreme conductances.'
            )
        convergence = model.problem.convergence
        return {
            "format": FORMAT,
            "version": __version__,
            "dofs": domain.ownership.size,
            "ranks": self.comm.size,
            "dimension": domain.dimension,
            "axisymmetric": domain.axisymmetric,
            **state,
            "solver": {
                "newton_iterations": convergence.iterations,
                "linear_iterations": sum(convergence.linear_iterations),
                "preconditioner": convergence.preconditioner,
                "preconditioner_setups": model.problem.linear_solver.setups,
            },
            "warnings": merged(with_strictest_step(warnings)),
            "inputs": self.case.inputs,
        }

    def _write(self, folder: ResultFolder, document: Document, transient: Transient | None) -> None:
        with self._timings("write"):
            if transient is None:
                Fields(self._model, folder).write()
            write_json(folder, "summary.json", document)
        if self.case.output.report:
            with self._timings("report"):
                writer = transient.table.writer if transient else None
                with shared_errors(self.comm):
                    columns = writer.columns() if writer and self.comm.rank == 0 else None
                write_report(self._model, folder, document, columns)


def solve(
    case: Case | str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    comm: MPI.Intracomm | None = None,
) -> Result:
    """Solve a case or a case file, as `tcc-fem solve` does. Files are written only to `out`. Collective.

    `overrides` replace values by dotted key, as in `{"interfaces.joint.pressure": "2 MPa"}`.
    """
    comm = comm or MPI.COMM_WORLD
    with shared_errors(comm):
        if not isinstance(case, Case):
            case = load_case(Path(case), overrides)
        elif overrides:
            case = case.with_overrides(overrides)
    return Analysis(case, comm).run(out)
