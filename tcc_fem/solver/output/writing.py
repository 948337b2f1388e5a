"""The fields and the report of a run."""

from collections.abc import Mapping

from numpy import ndarray

from tcc_fem.io.results import FieldWriter, ResultFolder
from tcc_fem.model.results import Summary
from tcc_fem.solver.domain.drawing import surface_piece
from tcc_fem.solver.output.fields import interface_piece, temperature_piece, worn_pieces
from tcc_fem.solver.output.hottest import HottestFields
from tcc_fem.solver.output.modes import Mode, mode_on_face, mode_piece
from tcc_fem.solver.thermal.balance import HeatBalance


class Fields:
    """The temperature, and the state of each interface, for ParaView. Collective."""

    def __init__(self, model: HeatBalance, folder: ResultFolder) -> None:
        wanted = model.case.output.fields
        default = "xdmf" if wanted else "none"
        kind = wanted if isinstance(wanted, str) else default
        self._model = model
        self._folder = folder
        self._kind = kind
        self._is_wanted = bool(wanted)
        self._bodies = FieldWriter(folder, "fields", format=kind)
        self._interfaces = {name: FieldWriter(folder, f"interface-{name}", format=kind) for name in model.contacts}

    def write(self, time: float | None = None) -> None:
        """Write the fields as they are now: a frame at this time, or the steady state."""
        if self._is_wanted:
            self._bodies.write(temperature_piece(self._model), time)
            for name, writer in self._interfaces.items():
                writer.write(interface_piece(self._model, name), time)

    def write_mode(self, mode: Mode) -> None:
        """Write the mode that grows above the critical speed."""
        if self._is_wanted:
            FieldWriter(self._folder, "critical-mode", format=self._kind).write(mode_piece(self._model, mode), None)


def notebook_html(summary: Summary, history: Mapping[str, ndarray]) -> str:
    """The top of a report, as a notebook shows it. Not collective."""
    from tcc_fem.report.solve import brief_html

    return brief_html(summary, history)


def write_report(
    model: HeatBalance,
    folder: ResultFolder,
    summary: Summary,
    history: dict[str, list[float]] | None,
    hottest: HottestFields | None = None,
    mode: Mode | None = None,
) -> None:
    """Write the report's page. Only rank 0 needs the `history`. Collective."""
    from tcc_fem.report.solve import FieldsAt, write_solve_report  # slow to load, and a case may want no report

    peak = None
    if hottest is not None and hottest.time and "at_peak" in summary:
        volume = hottest.volume()
        peak = FieldsAt(hottest.time, surface_piece(model.domain, volume), volume, hottest.interfaces())
    volume = temperature_piece(model)
    modes = {}
    if mode:
        modes["bodies"] = surface_piece(model.domain, mode_piece(model, mode))
        modes["face"] = mode_on_face(model, mode, summary["stability"])
    write_solve_report(
        folder,
        model.domain.comm,
        case=model.case,
        summary=summary,
        surface=surface_piece(model.domain, volume),
        volume=volume,
        interfaces={name: interface_piece(model, name) for name in model.contacts},
        history=history,
        peak=peak,
        modes=modes,
        worn={name: worn_pieces(model, name) for name in model.wear.wears},
    )
