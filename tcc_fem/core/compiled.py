"""The package's C files, each compiled on first use with the C compiler that DOLFINx needs anyway."""

import ctypes
import re
from functools import cached_property, partial
from pathlib import Path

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


class Loops:
    """The functions of the C file that has the same name as a module.

    Each is declared there as `i64 name(...)`, takes 64-bit integers and arrays, and returns a count, or −1 if memory
    ran out. The declarations become the functions' `argtypes`, so C is never given an array of the wrong type.

    Args:
        module_file: The module's `__file__`.
    """

    def __init__(self, module_file: str) -> None:
        self._source = Path(module_file).with_suffix(".c")

    def __call__(self, name: str, *arguments: int | ndarray) -> int:
        """Call a function, and return its count.

        Raises:
            TypeError: There are too many or too few arguments.
            ctypes.ArgumentError: An array has the wrong type, is not contiguous, or is an output and read-only.
        """
        function = self._functions[name]
        if len(arguments) != len(function.argtypes):  # ctypes would let extra ones pass
            raise TypeError(f"{name} takes {len(function.argtypes)} arguments, not {len(arguments)}.")
        count = function(*arguments)
        if count < 0:
            raise MemoryError(f"out of memory in {name}")
        return count

    @cached_property
    def _functions(self) -> "dict[str, ctypes._NamedFuncPointer]":
        code = self._source.read_bytes()
        folder = compiled(self._source.stem, code, partial(_compile, self._source))
        library = ctypes.CDLL(str(folder / _LIBRARY))
        functions = {}
        for name, parameters in _DECLARATION.findall(code.decode()):
            function = library[name]
            function.argtypes = [_argument_type(each) for each in parameters.split(",")]
            function.restype = ctypes.c_int64
            functions[name] = function
        return functions


def _argument_type(parameter: str) -> type:
    """What ctypes may pass for a C parameter, such as `const i32 *cells`."""
    match parameter.replace("*", " * ").split():
        case ["i64", _]:
            return ctypes.c_int64
        case ["const", element, "*", _]:
            return np.ctypeslib.ndpointer(_DTYPES[element], flags="C_CONTIGUOUS")
        case [element, "*", _]:
            return np.ctypeslib.ndpointer(_DTYPES[element], flags=("C_CONTIGUOUS", "WRITEABLE"))
    raise TypeError(f"The C parameter '{parameter.strip()}' is neither an i64 nor an array.")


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
