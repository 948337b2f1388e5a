"""Test columns: geometry, virtual thermocouples, data reduction and campaigns."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = ["reduce_file", "run_rig"]

# Names load on first use, so that a log is reduced without DOLFINx.
_HOMES = {"run_rig": "virtual", "reduce_file": "real"}

if TYPE_CHECKING:
    from tcc_fem.rig.real import reduce_file
    from tcc_fem.rig.virtual import run_rig
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'tcc_fem.rig' has no attribute {name!r}")
        return getattr(import_module(f"tcc_fem.rig.{_HOMES[name]}"), name)
