"""Linear algebra on a stack of matrices, in which one bad member must not spoil the rest."""

import numpy as np


def solve_each(matrices: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Like `numpy.linalg.solve`, but NaN for the singular members and an answer for the rest."""
    try:
        return np.linalg.solve(matrices, right)
    except np.linalg.LinAlgError:
        with np.errstate(all="ignore"):
            sound = np.isfinite(np.linalg.slogdet(matrices)[1])[:, None, None]
        return np.where(sound, np.linalg.solve(np.where(sound, matrices, np.eye(matrices.shape[1])), right), np.nan)


def eigenvalues_each(matrices: np.ndarray) -> np.ndarray:
    sound = np.isfinite(matrices).all(axis=(1, 2))[:, None]
    return np.where(sound, np.linalg.eigvals(np.where(sound[:, None], matrices, 0)), np.nan)
