"""XDMF with HDF5. h5py lays out contiguous datasets, and every rank then writes its own rows."""

from __future__ import annotations

import io
import os
import re
from functools import lru_cache
from typing import Any

from tcc_fem.io.formatting import markup_text
from tcc_fem.io.results.folder import ResultFolder
from tcc_fem.io.results.frame import Frame
from tcc_fem.io.results.shared_file import Slab, write_at

_HEAD = '<?xml version="1.0" encoding="utf-8"?>\n<Xdmf Version="3.0">\n<Domain>\n'
_TAIL = "</Domain>\n</Xdmf>\n"


class Xdmf:
    """Writes frames. Each has its own HDF5 file, so that a run that is killed spoils none of the earlier ones."""

    def __init__(self, folder: ResultFolder, name: str) -> None:
        self._folder = folder
        self._name = name
        self._items: dict[str, str] = {}

    def index(self, series: bool) -> tuple[str, str, str]:
        """The name, opening and closing of the file that ParaView opens."""
        if not series:
            return f"{self._name}.xdmf", _HEAD, _TAIL
        collection = f'<Grid Name="{self._name}" GridType="Collection" CollectionType="Temporal">\n'
        return f"{self._name}.xdmf", _HEAD + collection, "</Grid>\n" + _TAIL

    def write(self, frame: Frame, stem: str, time: float | None) -> str:
        """Write a frame's data, and return its entry in the index."""
        file = f"{stem}.h5"
        slabs = {key: slab for key, slab in (("points", frame.points), ("cells", frame.cells)) if slab is not None}
        fields = []
        for centre, group, data in (("Node", "point_data", frame.point_data), ("Cell", "cell_data", frame.cell_data)):
            for number, (name, slab) in enumerate(data.items()):
                key = f"{group}/{name if re.fullmatch(r'[A-Za-z][A-Za-z0-9_]*', name) else number}"
                slabs[key] = slab
                fields.append((name, centre, key))
        path = self._folder.path(file)

        def lay_out() -> dict[str, int]:
            skeleton, offsets = _skeleton(
                tuple((key, tuple(slab.shape), slab.values.dtype.str) for key, slab in slabs.items())
            )
            write_at(path, skeleton.parts, create=True)
            os.truncate(path, skeleton.size)
            return offsets

        offsets = self._folder.on_root(lay_out)
        self._folder.write_together(path, (part for key, slab in slabs.items() for part in slab.placed(offsets[key])))

        self._items.update({key: _item(slab, f"{file}:/{key}") for key, slab in slabs.items()})
        lines = [f'<Grid Name="{self._name}" GridType="Uniform">']
        if time is not None:
            lines.append(f'  <Time Value="{time!r}"/>')
        lines.append(
            f'  <Topology TopologyType="{frame.kind.xdmf}" NumberOfElements="{frame.cell_count}" '
            f'NodesPerElement="{len(frame.kind.order)}">{self._items["cells"]}</Topology>'
        )
        lines.append(f'  <Geometry GeometryType="XYZ">{self._items["points"]}</Geometry>')
        for name, centre, key in fields:
            kind = {(): "Scalar", (3,): "Vector", (9,): "Tensor"}[slabs[key].shape[1:]]  # type: ignore[index]
            lines.append(
                f'  <Attribute Name="{markup_text(name)}" AttributeType="{kind}" Center="{centre}">'
                f"{self._items[key]}</Attribute>"
            )
        return "\n".join([*lines, "</Grid>\n"])


def _item(slab: Slab, address: str) -> str:
    number = "Float" if slab.values.dtype.kind == "f" else "Int"
    return (
        f'<DataItem Dimensions="{" ".join(map(str, slab.shape))}" NumberType="{number}" '
        f'Precision="{slab.values.itemsize}" Format="HDF">{address}</DataItem>'
    )


class _Sketch(io.RawIOBase):
    """A file that only notes what is written where. HDF5 never meets the disk, which it handles badly when full."""

    def __init__(self) -> None:
        self.parts: list[tuple[int, bytes]] = []
        self.size = self._at = 0

    def seek(self, offset: int, whence: int = 0) -> int:
        self._at = offset + (0, self._at, self.size)[whence]
        return self._at

    def write(self, data: Any) -> int:
        self.parts.append((self._at, bytes(data)))
        self._at += len(data)
        self.size = max(self.size, self._at)
        return len(data)

    def truncate(self, size: int | None = None) -> int:
        self.size = self._at if size is None else size
        return self.size


@lru_cache(maxsize=8)  # the frames of a run are alike
def _skeleton(arrays: tuple[tuple[str, tuple[int, ...], str], ...]) -> tuple[_Sketch, dict[str, int]]:
    """An HDF5 file without its numbers, and the offset at which each array's numbers belong."""
    import h5py

    sketch = _Sketch()
    offsets = {}
    with h5py.File(sketch, "w", libver="earliest") as file:
        file.attrs["format"] = 1
        for key, shape, dtype in arrays:
            options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            options.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
            dataset = file.create_dataset(key, shape, dtype, dcpl=options)
            offsets[key] = dataset.id.get_offset()
    return sketch, offsets
