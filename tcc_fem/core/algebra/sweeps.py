"""An incomplete factorisation that follows the flow. In the mesh's own order it is often unstable."""

import numpy as np
from numpy import ndarray
from petsc4py import PETSc

from tcc_fem.core.parallel.exchange import Ownership, Window

_OVERLAP = 2  # layers of rows


def install_order(pc: PETSc.PC, matrix: PETSc.Mat, ownership: Ownership, keys: ndarray) -> None:
    """Make `pc` overlapping Schwarz, in which each rank takes its rows in rising order of their keys. Collective."""
    owned = ownership.start + np.arange(ownership.local_size)
    own = PETSc.IS().createGeneral(owned.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
    reached = own.duplicate()
    if ownership.comm.size > 1:
        matrix.increaseOverlap(reached, _OVERLAP)
    rows = np.sort(reached.getIndices()).astype(np.int64)
    order = np.argsort(Window(ownership, rows).read(keys), kind="stable")
    pc.setType("asm")
    pc.setASMOverlap(0)
    pc.setASMSortIndices(False)
    ordered = PETSc.IS().createGeneral(rows[order].astype(PETSc.IntType), comm=PETSc.COMM_SELF)
    pc.setASMLocalSubdomains(1, [ordered], [own])
