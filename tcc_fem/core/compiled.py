"""The package's C files, each compiled on first use with the C compiler that DOLFINx needs anyway."""

import ctypes
import operator
import re
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy import ndarray

from tcc_fem.core.cache import compiled, compiler_command
from tcc_fem.errors import InputError
from tcc_fem.progress import phase

_LIBRARY = "loops.so"
_DECLARATION = re.compile(r"^i64 (\w+)\(([^)]*)\)", re.MULTILINE)
_DTYPES: dict[str, type[np.generic]] = {
    "i32": np.int32,
    "i64": np.int64,
    "u64": np.uint64,
    "uint8_t": np.bool_,
    "float": np.float32,
    "double": np.float64,
}

type _Converter = Callable[[Any], int]


class Loops:
    """The functions of the C file that has the same name as a module.

    Each is declared there as `i64 name(...)`, takes 64-bit integers and arrays, and returns a count, or −1 if memory
    ran out. The arguments are checked against the declarations, so C is never given an array of the wrong type.

    Args:
        module_file: The module's `__file__`.
    """

    def __init__(self, module_file: str) -> None:
        self._source = Path(module_file).with_suffix(".c")

    def __call__(self, name: str, *arguments: int | ndarray) -> int:
        """Call a function, and return its count.

        Raises:
            TypeError: There are too many or too few arguments. Or an array has the wrong type, is not contiguous, or
                is an output and read-only.
        """
        function, converters = self._functions[name]
        if len(arguments) != len(converters):
            raise TypeError(f"{name} takes {len(converters)} arguments, not {len(arguments)}.")
        count = function(*map(operator.call, converters, arguments))
        if count < 0:
            raise MemoryError(f"out of memory in {name}")
        return count

    @cached_property
    def _functions(self) -> dict[str, tuple[Callable[..., int], list[_Converter]]]:
        code = self._source.read_bytes()
        folder = compiled(self._source.stem, code, partial(_compile, self._source))
        library = ctypes.CDLL(str(folder / _LIBRARY))
        functions: dict[str, tuple[Callable[..., int], list[_Converter]]] = {}
        for name, parameters in _DECLARATION.findall(code.decode()):
            function = library[name]
            function.argtypes = [ctypes.c_void_p if "*" in each else ctypes.c_int64 for each in parameters.split(",")]
            function.restype = ctypes.c_int64
            functions[name] = (function, [_converter(each) for each in parameters.split(",")])
        return functions


def _converter(parameter: str) -> _Converter:
    """What makes a number of an argument for a C parameter, such as `const i32 *cells`."""
    match parameter.replace("*", " * ").split():
        case ["i64", _]:
            return operator.index
        case ["const", element, "*", _]:
            return partial(_address, np.dtype(_DTYPES[element]), False)
        case [element, "*", _]:
            return partial(_address, np.dtype(_DTYPES[element]), True)
    raise TypeError(f"The C parameter '{parameter.strip()}' is neither an i64 nor an array.")


def _address(dtype: np.dtype, is_output: bool, array: object) -> int:
    """NumPy's `ndpointer` makes the same checks, but takes longer than a small loop does."""
    if not (isinstance(array, ndarray) and array.dtype == dtype and (flags := array.flags).c_contiguous):
        raise TypeError(f"C needs a contiguous array of {dtype}.")
    if flags.writeable and array.size:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # the quicker way
    if is_output and not flags.writeable:
        raise TypeError("C needs an array that it may write to.")
    return array.ctypes.data


def ints(values: ndarray) -> ndarray:
    """As C's `int32_t *`."""
    return np.ascontiguousarray(values, np.int32)


def reals(values: ndarray) -> ndarray:
    """As C's `double *`."""
    return np.ascontiguousarray(values, np.float64)


@phase("Compiling loops")
def _compile(source: Path, folder: Path) -> None:
    import subprocess

    compiler = compiler_command()
    try:
        subprocess.run([*compiler, "-O3", "-shared", "-fPIC", "-o", folder / _LIBRARY, source, "-lm"], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise InputError(f"The C compiler '{compiler[0]}' failed ({error}). Install gcc, or set CC.") from error
