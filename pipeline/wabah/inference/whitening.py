"""Coordinates learned from walkers' past places, in which the posterior is roughly a standard normal.

Arrays are groups of walkers x points x parameters.
"""

import numpy as np

_MOST_BENDERS = 4  # parameters whose squares and products may shift the others, which straightens a banana
_ENOUGH_TO_BEND = 40  # independent points
_RANKING_POINTS = 600  # of the past, to choose them by
_FURTHEST_BEND = 4  # standard deviations: a quadratic is not trusted beyond its data


class Whitening:
    root: np.ndarray  # of the covariance, once straightened

    def __init__(self, past: np.ndarray, worth: float = 0, earlier: "Whitening | None" = None) -> None:
        """`worth` is about how many independent points the past holds."""
        size, spread = past.shape[2], past.std(axis=1) + 1e-12
        count = min(_MOST_BENDERS, size - 1) if worth > _ENOUGH_TO_BEND else 0
        benders = np.array([_benders(each)[:count] if count else [] for each in past], int)
        self.middle = past.mean(axis=1, keepdims=True)
        self.pick = np.eye(size)[benders].mT / spread[:, :, None]
        self.pairs = np.triu_indices(count)
        self.bends = self._regress(past)
        straight = past - self._products(past) @ self.bends
        self.mean = straight.mean(axis=1, keepdims=True)
        covariance = (straight - self.mean).mT @ (straight - self.mean) / past.shape[1]
        if earlier:  # a short past is flat in most directions
            covariance += size / (size + worth) * (earlier.root.mT @ earlier.root - covariance)
        self.root = np.linalg.cholesky(covariance + 1e-10 * np.eye(size) * spread[:, None] ** 2).mT
        self.inverse = np.linalg.inv(self.root)
        self.past = self.inward(past)

    def _products(self, x: np.ndarray) -> np.ndarray:
        z = np.minimum(np.maximum((x - self.middle) @ self.pick, -_FURTHEST_BEND), _FURTHEST_BEND)
        return z[:, :, self.pairs[0]] * z[:, :, self.pairs[1]]

    def _regress(self, past: np.ndarray) -> np.ndarray:
        """Each other parameter on the benders' products. The benders stay as they are, so volume is kept."""
        products = self._products(past)
        design = np.concatenate([products, (past - self.middle) @ self.pick, np.ones((*past.shape[:2], 1))], axis=2)
        fitted = np.linalg.solve(design.mT @ design + 1e-6 * np.eye(design.shape[2]), design.mT @ past)
        return fitted[:, : products.shape[2]] * ~self.pick.any(axis=2)[:, None]

    def inward(self, x: np.ndarray) -> np.ndarray:
        return (x - self._products(x) @ self.bends - self.mean) @ self.inverse

    def outward(self, z: np.ndarray) -> np.ndarray:
        x = z @ self.root + self.mean
        return x + self._products(x) @ self.bends


def _benders(past: np.ndarray) -> np.ndarray:
    """Parameters in order of how much of the posterior's shape their products explain."""
    x = past[:: len(past) // _RANKING_POINTS + 1]
    x = ((x - x.mean(axis=0)) / (x.std(axis=0) + 1e-12)).T
    first, second = np.triu_indices(len(x))
    products = x[first] * x[second]
    products -= products.mean(axis=1, keepdims=True)
    covariances = x @ products.T  # of each parameter with each product
    regressed = (covariances * (np.linalg.inv(x @ x.T + 1e-6 * np.eye(len(x))) @ covariances)).sum(axis=0)
    # Skewness in a product's own factors cannot be bent away, so it does not count.
    pairs = np.arange(len(first))
    own = (covariances[first, pairs] ** 2 + covariances[second, pairs] ** 2) / x.shape[1] / (1 + (first == second))
    explained = (regressed - own) / (np.einsum("ij,ij->i", products, products) + 1e-300)
    order = np.argsort(-explained, kind="stable")
    return np.array(list(dict.fromkeys(np.column_stack([first[order], second[order]]).ravel())))
