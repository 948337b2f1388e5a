"""The derivatives of a steady result by every input, from one linear solve."""
