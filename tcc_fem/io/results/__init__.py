"""Result files: a folder that appears whole or not at all, fields for ParaView, tables, and checkpoints.

Under MPI every call is collective. With no communicator, MPI is not loaded.

Example:
    with ResultFolder("blocks-results", comm, resume=True) as folder:
        checkpoints = Checkpoints(folder, fingerprint(case.inputs, mesh_path))
        saved = checkpoints.load(ids)  # before the writers are made, so that they carry on where they were
        fields = FieldWriter(folder, "fields")
        history = CsvWriter(folder, "history.csv", ["time [s]", "tc1 [K]"])
        for time in steps:
            fields.write(piece, time)
            history.write([time, reading])
            checkpoints.save(ids, {"temperature": values}, {"time": time})
        write_json(folder, "summary.json", summary)
"""

from tcc_fem.io.results.checkpoints import Checkpoint, Checkpoints, fingerprint
from tcc_fem.io.results.fields import FieldWriter
from tcc_fem.io.results.folder import ResultFolder, default_folder
from tcc_fem.io.results.tables import CsvWriter, write_csv, write_json
from tcc_fem.model.piece import Piece

__all__ = [
    "Checkpoint",
    "Checkpoints",
    "CsvWriter",
    "FieldWriter",
    "Piece",
    "ResultFolder",
    "default_folder",
    "fingerprint",
    "write_csv",
    "write_json",
]
