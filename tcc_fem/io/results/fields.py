"""Field files that ParaView and meshio open."""

from __future__ import annotations

from typing import Any

from tcc_fem.errors import InputError, suggest
from tcc_fem.io.results.folder import ResultFolder
from tcc_fem.io.results.frame import Framer
from tcc_fem.io.results.tables import GrowingFile
from tcc_fem.io.results.vtu import Vtu
from tcc_fem.io.results.xdmf import Xdmf
from tcc_fem.model.piece import Piece

_FORMATS: dict[str, type[Xdmf] | type[Vtu] | None] = {"xdmf": Xdmf, "vtu": Vtu, "none": None}


class FieldWriter:
    """Writes one steady frame or a series in time. The folder finishes the files when it publishes them.

    | Format | Steady                 | Series                     |
    | ------ | ---------------------- | -------------------------- |
    | xdmf   | `name.xdmf`, `name.h5` | `name.xdmf`, `name/*.h5`   |
    | vtu    | `name.vtu`             | `name.pvd`, `name/*.vtu`   |

    Args:
        folder: Where the files go.
        name: Their stem. Characters that are unsafe in a file name are replaced.
        comm: The ranks that hold pieces, which are the folder's.
        format: "xdmf", "vtu", or "none" to write nothing.

    Attributes:
        frames: How many frames there are, with those from before a resume.
        file_name: The file to open, once there is a frame.
    """

    def __init__(self, folder: ResultFolder, name: str, comm: Any = None, format: str = "xdmf") -> None:
        if format not in _FORMATS:
            raise InputError(f"There is no field format '{format}'. {suggest(format, _FORMATS)}")
        if comm is not None and comm.size != folder.comm.size:
            raise ValueError("A FieldWriter and its ResultFolder need the same communicator.")
        self.frames = 0
        self.file_name: str | None = None
        self._folder = folder
        self._name = folder.free_name(name)
        backend = _FORMATS[format]
        self._backend = backend(folder, self._name) if backend else None
        self._framer = Framer(folder.comm)
        self._index: GrowingFile | None = None
        self._series = False
        self._closing = ""
        saved = folder.positions.get(self._name)
        if saved and saved["frames"]:
            self.frames = saved["frames"]
            self._open(saved["series"], saved["length"])
        folder.streams[self._name] = self

    def write(self, piece: Piece, time: float | None = None) -> None:
        """Write a frame, from every rank's piece. Points, cells and their numbers may change between frames."""
        if self._backend is None:
            return
        series = time is not None
        if self.frames and not (series and self._series):
            raise ValueError("Every frame of a series needs its time.")
        frame = self._framer.frame(piece, remember=series)
        if not self.frames:
            self._open(series, None)
        stem = f"{self._name}/{self.frames:06d}" if series else self._name
        entry = self._backend.write(frame, stem, None if time is None else float(time))
        if self._index:
            self._index.append(entry)
        self.frames += 1

    def _open(self, series: bool, length: int | None) -> None:
        self._series = series
        index = self._backend.index(series) if self._backend else None
        self.file_name = index[0] if index else f"{self._name}.vtu"
        if index:
            self._index = GrowingFile(self._folder, index[0], index[1], length)
            self._closing = index[2]

    def position(self) -> dict[str, Any]:
        return {"frames": self.frames, "series": self._series, "length": self._index.length if self._index else 0}

    def close(self) -> None:
        """Finish the index."""
        if self._index:
            self._index.append(self._closing)
            self._index = None
