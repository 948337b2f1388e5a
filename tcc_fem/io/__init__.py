"""Files in and out: plain typed objects from files, and files from results. Each part loads on first use."""

from importlib import import_module
from typing import TYPE_CHECKING

_SUBMODULES = ("case", "exports", "meshes", "profiles", "results", "rig_file", "tables", "units")

if TYPE_CHECKING:
    from tcc_fem.io import case, exports, meshes, profiles, results, rig_file, tables, units  # noqa: F401
else:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return import_module(f"tcc_fem.io.{name}")
        raise AttributeError(f"module 'tcc_fem.io' has no attribute {name!r}")
