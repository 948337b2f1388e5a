"""A case that is solved again and again with other inputs, on one mesh and pairing, with its derivatives."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

from tcc_fem.core.parallel.errors import shared_errors
from tcc_fem.errors import ConvergenceError, InputError, suggest
from tcc_fem.io.case.inputs import Input, Inputs
from tcc_fem.io.results.quantities import quantities
from tcc_fem.laws.law_error import uncertain_laws, with_law_error
from tcc_fem.model import Case, PressureField
from tcc_fem.progress import phase
from tcc_fem.solver.adjoint.steady import SteadyAdjoint
from tcc_fem.solver.analysis import Analysis
from tcc_fem.solver.result import Result
from tcc_fem.solver.route import Route
from tcc_fem.solver.studies.differences import stencils

# Of an input's size. A solve is good to 1e-9, so rounding leaves about 1e-6 of a derivative, and curvature less.
_STEP = 1e-3
_COUPLED_STEP = 3e-3  # a computed pressure is known less well
_OPENING_STEP = 3e-4  # in time, each point that opens leaves a kink at each step
_WEARING_STEP = 1e-2  # the pressure of worn faces is good to only 1e-4
_TERM_STEP = 1e-4  # the same for one term of the heat balance, which has only rounding for its error
_COUPLING_TOLERANCE = 1e-8


def _step_for(case: Case) -> float:
    """The share of an input's size by which whole solves differ."""
    computed = [table for table in case.interfaces.values() if table.is_computed]
    if not computed:
        return _STEP
    if case.time is None:
        return _COUPLED_STEP
    return _WEARING_STEP if any(table.sliding and table.sliding.wear for table in computed) else _OPENING_STEP


class ParametricModel:
    """A case as a function of its inputs. Collective.

    Args:
        case: One that was read from tables.
        comm: The ranks that share each solve.
        beside: A model on the same ranks, whose mesh and pairing are used if only values differ.

    Attributes:
        inputs: Every physical input that acts, by dotted key.
        law_errors: The error of each law that has been measured, in standard deviations. They are no keys of a case,
            and a law that is given no value is left as it is. The joints of one table share their error.
    """

    def __init__(self, case: Case, comm: MPI.Intracomm | None = None, *, beside: ParametricModel | None = None) -> None:
        self.case = case
        self.comm = MPI.COMM_WORLD if comm is None else comm
        self._analysis: Analysis = beside._analysis.with_case(case) if beside else Analysis(case, self.comm)
        self._is_fresh = True
        whole = self._analysis.case
        with shared_errors(self.comm):
            self._inputs = Inputs(case, whole)
        self.inputs = self._inputs.acting
        self._joints: dict[str, list[str]] = {table: [] for table in case.interfaces}
        for name in whole.interfaces:
            tables = [table for table in case.interfaces if name == table or name.startswith(f"{table}.")]
            self._joints[max(tables, key=len)].append(name)
        self.law_errors: dict[str, Input] = {}
        for table, names in self._joints.items():
            for law in sorted({law for name in names for law in uncertain_laws(whole.joint_of(name))}):
                error = Input(("interfaces", table, f"{law}_law"), 0.0)
                self.law_errors[error.key] = error
                self._inputs.add(error)

    def input(self, key: str) -> Input:
        """The input with this key."""
        return self._inputs[key]

    def select(self, patterns: Sequence[str]) -> list[Input]:
        """The inputs with these keys, or under them. In a key, `*` stands for anything."""
        return self._inputs.select(patterns)

    def joints_of(self, table: str) -> list[str]:
        """The joints that a table under `interfaces` stands for."""
        return self._joints[table]

    def overrides(self, values: Mapping[str, float]) -> dict[str, Any]:
        """These values in SI, as `with_overrides` and a case file take them."""
        return {self.input(key).key: self.input(key).written(value) for key, value in values.items()}

    def case_at(self, values: Mapping[str, float]) -> Case:
        """The case with these values in SI, and with its patterns written out. Not collective."""
        case = self._analysis.written_out(
            self._inputs.case_with({key: value for key, value in values.items() if key not in self.law_errors})
        )
        interfaces = dict(case.interfaces)
        errors: dict[str, dict[str, float]] = {}
        for key in values.keys() & self.law_errors.keys():
            _, table, law = map(str, self.law_errors[key].parts)
            errors.setdefault(table, {})[law.removesuffix("_law")] = values[key]
        for table, deviations in errors.items():
            for name in self._joints[table]:
                try:
                    real = with_law_error(case.joint_of(name), **deviations)
                except InputError as error:
                    raise case.error(("interfaces", table), str(error)) from None
                interfaces[name] = interfaces[name].replace(contact=real.contact, gap=real.gap)
        return case.replace(interfaces=interfaces) if errors else case

    def solve(
        self, values: Mapping[str, float] | None = None, *, like: Outcome | None = None, stops: ArrayLike = ()
    ) -> Outcome:
        """Solve with these values in SI, and with the case's own for the other inputs.

        Args:
            values: By key.
            like: An earlier outcome, whose time steps are taken again, and whose field is the first guess.
            stops: Times in s at which a step must end, if the steps are chosen anew.
        """
        own = {self.input(key).key: float(value) for key, value in (values or {}).items()}
        if not own and self._is_fresh:
            return self._run(self._analysis, own, like, stops)
        with shared_errors(self.comm):
            case = self.case_at(own)
        return self._run(self._analysis_of(case, like), own, like, stops)

    def solve_case(self, case: Case, *, like: Outcome | None = None, stops: ArrayLike = ()) -> Outcome:
        """Solve another case on the same mesh. Its outcome has no `derivatives`."""
        return self._run(self._analysis_of(case, like), None, like, stops)

    def _analysis_of(self, case: Case, like: Outcome | None) -> Analysis:
        if like is not None:  # the two are to be compared
            tolerance = min(case.mechanics.tolerance or 1.0, _COUPLING_TOLERANCE * (10 if case.time else 1))
            case = case.replace(mechanics=case.mechanics.replace(tolerance=tolerance))
        return self._analysis.with_case(case)

    def _run(
        self, analysis: Analysis, values: dict[str, float] | None, like: Outcome | None, stops: ArrayLike
    ) -> Outcome:
        self._analysis = analysis
        self._is_fresh = False
        time = analysis.case.time
        route = like.route if like else Route([each for each in np.ravel(stops).tolist() if each > 0])
        is_guess = like is not None and (time is None or time.period is not None)
        result = analysis.run(start=like.result if like and is_guess else None, route=route)
        return Outcome(self, analysis, result, values, route)


class Readings:
    """The numbers of one solve, without its fields.

    Attributes:
        results: Each result by dotted key, such as "probes.tc1".
        columns: The same for the history of a transient, with its "time".
    """

    def __init__(self, case: Case, result: Result) -> None:
        self._case = case
        self.results = quantities(result.summary)
        self.columns = {heading.rpartition(" [")[0]: column for heading, column in result.history.items()}

    def values(self, of: Sequence[str], times: ArrayLike | None = None) -> ndarray:
        """These results in SI: at the end, or with `times` in s, a row of the history for each."""
        if times is None:
            return np.array([self._known(key, self.results).value for key in of])
        from scipy.interpolate import PchipInterpolator  # slow to load

        columns = self.columns
        times = np.asarray(times, float)
        if not columns:
            raise InputError(f"{self._case.name} is steady, so its results have no times.")
        clock = columns["time"]
        if times.size and not 0 <= times.min() <= times.max() <= clock[-1] * (1 + 1e-9):
            raise self._case.error("time.end", f"the times must lie from 0 to {clock[-1]:g} s. Lengthen the run.")
        rows = []
        for key in of:
            column = self._known(key, columns)
            is_known = np.isfinite(column)
            rows.append(PchipInterpolator(clock[is_known], column[is_known])(times))
        return np.array(rows)

    def _known[T](self, key: str, results: Mapping[str, T]) -> T:
        if key not in results:
            raise InputError(f"{self._case.name} has no result '{key}'. {suggest(key, results)}")
        return results[key]


class Outcome(Readings):
    """One solve of a `ParametricModel`. Collective.

    Attributes:
        summary: The solve's, with its warnings.
        result: The same with its field and its history.
        route: Its time steps.
    """

    def __init__(
        self, model: ParametricModel, analysis: Analysis, result: Result, values: dict[str, float] | None, route: Route
    ) -> None:
        super().__init__(model.case, result)
        self.model = model
        self.analysis = analysis
        self.result = result
        self.summary = result.summary
        self.route = route
        self._values = values
        self._nearby: dict[frozenset[tuple[str, float]], Readings] = {}

    def derivatives(self, of: Sequence[str], by: Sequence[str], times: ArrayLike | None = None) -> ndarray:
        """The derivatives of `values` in SI, with one more axis, which is last, for the inputs."""
        inputs = [self.model.input(key) for key in by]
        found = np.full((*self.values(of, times).shape, len(inputs)), np.nan)
        rows = [index for index, key in enumerate(of) if self.has_adjoint(key)]
        columns = [index for index, each in enumerate(inputs) if self._is_in_terms(each)]
        if rows and columns:
            found[np.ix_(rows, columns)] = self._by_adjoint([of[row] for row in rows], [inputs[i] for i in columns])
        left = [index for index in range(len(inputs)) if len(rows) < len(of) or index not in columns]
        with phase("Differences") as report:
            for done, index in enumerate(left):
                report(done / len(left), inputs[index].key)
                whole = self._difference(inputs[index], _step_for(self.analysis.case), partial(self._solved, of, times))
                found[..., index] = np.where(np.isnan(found[..., index]), whole, found[..., index])
        return found

    @cached_property
    def adjoint(self) -> SteadyAdjoint:
        """That of a steady solve, with any computed pressure held as it is."""
        return SteadyAdjoint(self.analysis.balance)

    def has_adjoint(self, result: str) -> bool:
        """Whether the derivatives of this result come from the adjoint, and not from whole solves."""
        balance = self.analysis.balance
        return balance.case.time is None and balance.mechanics is None and result in self.adjoint.results

    def value_of(self, each: Input) -> float:
        """What an input was in this solve."""
        return self._given.get(each.key, each.value)

    @property
    def _given(self) -> dict[str, float]:
        if self._values is None:
            raise InputError("This outcome is of another case, whose inputs are not known.")
        return self._values

    def _is_in_terms(self, each: Input) -> bool:
        """Whether an input acts through the terms of the heat balance as they stand in this solve."""
        top, name, *rest = each.parts
        if each.key in self.model.law_errors:
            return each.key in self._given
        if top == "interfaces" and rest[0] == "pressure":
            return not isinstance(self.model.case.interfaces[str(name)].pressure, PressureField)
        return top in ("materials", "bodies", "boundaries", "interfaces", "enclosures")

    def _by_adjoint(self, of: Sequence[str], inputs: Sequence[Input]) -> ndarray:
        with phase("Solving the adjoint") as report:
            for done, key in enumerate(of):
                report(done / len(of), key)
                self.adjoint.solve(key)
        columns = []
        with phase("Derivatives") as report:
            for done, each in enumerate(inputs):
                report(done / len(inputs), each.key)
                columns.append(self._difference(each, _TERM_STEP, partial(self._weighed, of, each)))
        return np.column_stack(columns)

    def _solved(self, of: Sequence[str], times: ArrayLike | None, values: Mapping[str, float]) -> ndarray:
        where = frozenset(values.items())
        if where not in self._nearby:
            self._nearby[where] = Readings(self.model.case, self.model.solve(values, like=self).result)
        return self._nearby[where].values(of, times)

    def _weighed(self, of: Sequence[str], each: Input, values: Mapping[str, float]) -> ndarray:
        with shared_errors(self.model.comm):
            case = self.model.case_at(values)
        top, name, key = map(str, each.parts[:3])
        names = self.model.joints_of(name) if top == "interfaces" else [name]
        return self.adjoint.weigh(of, case, top, names, key)

    def _difference(self, each: Input, share: float, read: Callable[[Mapping[str, float]], ndarray]) -> ndarray:
        """Where one side of the input's value is refused, as for a probe on a face, the other side serves."""
        failure: Exception = InputError("its range is too narrow.")
        for stencil in stencils(each, self.value_of(each), share):
            try:
                found = [read(self._given | {each.key: at}) for at, _ in stencil]
            except (InputError, ConvergenceError) as error:
                failure = error
            else:  # the weights add up to zero, so what does not change gives exactly that
                return np.tensordot([weight for _, weight in stencil], np.subtract(found, found[0]), 1)
        kind = ConvergenceError if isinstance(failure, ConvergenceError) else InputError
        raise kind(f"With a small change of {each.key}: {failure}")
