"""Unknowns of any model from noisy readings: least squares, its weights, and intervals. NumPy and SciPy alone."""
