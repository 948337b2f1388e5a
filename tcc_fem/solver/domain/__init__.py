"""The mesh of an analysis: shared out, split, checked and surveyed."""

from tcc_fem.solver.domain.domain import Domain as Domain
from tcc_fem.solver.domain.domain import Touch as Touch
