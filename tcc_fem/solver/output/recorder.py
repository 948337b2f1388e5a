"""Where a transient's rows, frames and checkpoints go."""

from typing import Any

from tcc_fem.io.results import ResultFolder
from tcc_fem.model.results import State
from tcc_fem.solver.output.history import HistoryTable
from tcc_fem.solver.output.hottest import HottestFields
from tcc_fem.solver.output.restart import Restart
from tcc_fem.solver.output.writing import Fields
from tcc_fem.solver.thermal.balance import HeatBalance
from tcc_fem.solver.timings import Timings


class RunRecorder:
    """A transient's `Recorder`. It writes to a results folder or, with none, keeps the rows alone. Collective.

    Attributes:
        history: The rows, once the run has begun.
        hottest: The fields at the peak, if there is to be a report.
    """

    history: HistoryTable

    def __init__(self, model: HeatBalance, folder: ResultFolder | None, timings: Timings, *, resume: bool) -> None:
        self._model = model
        self._folder = folder
        self._timings = timings
        self._resume = resume
        self._restart = None if folder is None else Restart(model, folder)
        self._fields: Fields | None = None
        self.hottest = HottestFields(model) if folder is not None and model.case.output.report else None

    def restore(self) -> dict[str, Any] | None:
        saved = self._restart.load() if self._restart and self._resume else None
        if saved and self.hottest:
            self.hottest.resume(saved)
        return saved

    def begin(self, state: State) -> None:
        # The files are opened only now, since a checkpoint says how much of each is kept.
        self.history = HistoryTable(self._folder, state, per_metre=self._model.domain.is_plane)
        if self._folder is not None:
            self._fields = Fields(self._model, self._folder)

    def add_row(self, time: float, state: State) -> None:
        with self._timings("write"):
            self.history.add(time, state)
            if self.hottest:
                self.hottest.offer(time, state)

    def add_frame(self, time: float) -> None:
        if self._fields is not None:
            with self._timings("write"):
                self._fields.write(time)

    def wants_checkpoint(self) -> bool:
        return self._restart is not None and self._restart.is_due()

    def save(self, run: dict[str, Any]) -> None:
        assert self._restart is not None
        with self._timings("write"):
            self._restart.save(self.hottest.added_to(run) if self.hottest else run)
