"""The fields and the report of a run."""

from tcc_fem.io.results import FieldWriter, ResultFolder
from tcc_fem.solver.output.fields import interface_piece, surface_piece, temperature_piece
from tcc_fem.solver.summary import Document
from tcc_fem.solver.thermal.balance import HeatBalance


class Fields:
    """The temperature, and the state of each interface, for ParaView. Collective."""

    def __init__(self, model: HeatBalance, folder: ResultFolder) -> None:
        wanted = model.case.output.fields
        kind = wanted if isinstance(wanted, str) else "xdmf" if wanted else "none"
        self._model = model
        self._is_wanted = bool(wanted)
        self._bodies = FieldWriter(folder, "fields", format=kind)
        self._interfaces = {name: FieldWriter(folder, f"interface-{name}", format=kind) for name in model.contacts}

    def write(self, time: float | None = None) -> None:
        if self._is_wanted:
            self._bodies.write(temperature_piece(self._model), time)
            for name, writer in self._interfaces.items():
                writer.write(interface_piece(self._model, name), time)


def write_report(
    model: HeatBalance, folder: ResultFolder, summary: Document, history: dict[str, list[float]] | None
) -> None:
    from tcc_fem.report import write_solve_report

    volume = temperature_piece(model)
    write_solve_report(
        folder,
        model.domain.comm,
        case=model.case,
        summary=summary,
        surface=surface_piece(model.domain, volume),
        volume=volume,
        interfaces={name: interface_piece(model, name) for name in model.contacts},
        history=history,
    )
