"""What a Jacobian says of the unknowns: which of them it fixes, how well, and how they go together."""

import numpy as np

from tcc_fem.core.estimation.unknown import Array


class Spread:
    """The singular values of a weighted Jacobian whose columns are scaled to one length.

    Args:
        jacobian: Of rows whose noise has unit deviation.
        accuracy: The relative error of its columns. A combination of them that is smaller is taken as zero.

    Attributes:
        jacobian: Without those combinations.
        gains: How each unknown answers to each row.
        undetermined: Flags the unknowns that can change, alone or with others, and leave every row as it is.
    """

    def __init__(self, jacobian: Array, accuracy: float) -> None:
        count = jacobian.shape[1]
        norms = np.linalg.norm(jacobian, axis=0)
        # A column of rounding errors must not be scaled up into one that seems to say something.
        self._norms = np.maximum(norms, 1e-7 * norms.max()) if norms.any() else np.ones(count)
        padded = np.vstack([jacobian, np.zeros((max(count - len(jacobian), 0), count))])
        left, self._singular, self._right = np.linalg.svd(padded / self._norms, full_matrices=False)
        self._kept = kept = self._singular > accuracy
        left = left[: len(jacobian), kept]
        self.jacobian: Array = (left * self._singular[kept]) @ self._right[kept] * self._norms
        self.gains: Array = (self._right[kept].T / self._singular[kept]) @ left.T / self._norms[:, None]
        self.undetermined = np.linalg.norm(self._right[~kept], axis=0) > min(100 * accuracy, 0.02)
        self._accuracy = accuracy

    def damping(self) -> Array:
        """Rows that keep an optimiser's step from wandering along what is undetermined."""
        return np.asarray(self._right * self._norms * ~self._kept[:, None])

    def correlations(self) -> Array:
        """Between the unknowns. Those that cannot be told apart have ±1."""
        known = self._right[self._kept] / self._singular[self._kept, None]
        free = self._right[~self._kept] * self.undetermined / (1e-3 * self._accuracy)
        covariance = known.T @ known + free.T @ free
        deviations = np.sqrt(np.diag(covariance))
        return np.asarray(np.clip(covariance / np.outer(deviations, deviations), -1, 1))
