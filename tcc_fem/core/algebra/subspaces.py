"""Subspaces of few dimensions, whose small matrices every rank holds whole.

A basis is a sparse array of this rank's rows and all the columns.
"""

from mpi4py import MPI

import numpy as np
from numpy import ndarray
from petsc4py import PETSc
from scipy import sparse


def image(matrix: PETSc.Mat, basis: sparse.csr_array) -> sparse.csr_array:
    """The matrix times the basis. Collective."""
    basis = sparse.csr_array(basis).sorted_indices()
    rows = (basis.indptr.astype(PETSc.IntType), basis.indices.astype(PETSc.IntType), basis.data)
    sizes = (matrix.getSizes()[1], (PETSc.DECIDE, basis.shape[1]))
    shared = PETSc.Mat().createAIJ(sizes, csr=rows, comm=matrix.comm)
    product = matrix.matMult(shared)
    starts, columns, values = product.getValuesCSR()
    for each in (shared, product):
        each.destroy()
    return sparse.csr_array((values, columns, starts), basis.shape)


def inner(comm: MPI.Intracomm, left: sparse.csr_array, right: sparse.csr_array) -> sparse.csc_array:
    """The products of two bases' columns. Collective."""
    return sparse.csc_array(comm.allreduce(left.T.tocsr() @ right))


def scaled_rows(basis: sparse.csr_array, factors: ndarray) -> sparse.csr_array:
    """The basis with each row times its factor."""
    return sparse.csr_array(sparse.diags_array(np.asarray(factors, np.float64)) @ basis)
