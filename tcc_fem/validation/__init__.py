"""The papers' comparisons, recomputed through the public laws and set beside the published values."""

from tcc_fem.validation.comparison import Check, Comparison
from tcc_fem.validation.suite import COMPARISONS, Validation, validate

__all__ = ["COMPARISONS", "Check", "Comparison", "Validation", "validate"]
