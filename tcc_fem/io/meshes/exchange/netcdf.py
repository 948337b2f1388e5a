"""The arrays of a netCDF file: SciPy reads the classic forms, and h5py netCDF-4."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from tcc_fem.errors import InputError
from tcc_fem.io.meshes.arrays import open_hdf5, stored
from tcc_fem.io.meshes.plain_text import decoded


class Variables:
    """Reads only those that are asked for, so a file's results cost nothing."""

    def __init__(self, variables: Mapping[str, Any], *, is_hdf5: bool) -> None:
        self._variables = variables
        self._is_hdf5 = is_hdf5

    def __contains__(self, name: str) -> bool:
        return name in self._variables

    def array(self, name: str, dtype: type | str) -> np.ndarray:
        variable = self._variables[name]
        with np.errstate(invalid="ignore"):
            return np.array(stored(variable)[()] if self._is_hdf5 else variable.data, dtype=dtype)

    def attribute(self, name: str, key: str) -> str:
        variable = self._variables[name]
        value = variable.attrs[key] if self._is_hdf5 else getattr(variable, key)
        return _text(value if isinstance(value, bytes) else str(value).encode())

    def names(self, name: str) -> list[str]:
        """The rows of an array of characters. There are none if it is absent or was never written."""
        if name not in self or (self._is_hdf5 and not self._variables[name].id.get_storage_size()):
            return []
        return [_text(row.tobytes()) for row in self.array(name, "S1")]


def _text(characters: bytes) -> str:
    return decoded(characters.partition(b"\0")[0]).strip()


@contextmanager
def open_netcdf(path: Path) -> Iterator[Variables]:
    with path.open("rb") as stream:
        mark = stream.read(4)
        if mark == b"\x89HDF":
            with open_hdf5(path) as file:
                yield Variables(file, is_hdf5=True)
            return
        if mark == b"CDF\5":
            raise InputError("it is netCDF's CDF-5 form, which is not read. Convert it: nccopy -k nc4 OLD.e NEW.e")
        if mark not in (b"CDF\1", b"CDF\2"):
            raise InputError("it is not an Exodus mesh: it does not start as a netCDF file does.")
        from scipy.io import netcdf_file

        stream.seek(0)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Cannot close a netcdf_file")  # a traceback may hold one of its arrays
            try:
                file = netcdf_file(stream, mmap=True)
            except (ValueError, LookupError, TypeError, OverflowError, MemoryError, SyntaxError):
                raise InputError("the file is cut short or damaged. Copy or export it again.") from None
            with file:
                yield Variables(file.variables, is_hdf5=False)
