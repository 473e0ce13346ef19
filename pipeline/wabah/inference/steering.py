"""Effects that follow one another in time, each measured from what its past makes likely.

In a system with memory, an early effect changes what every later one must be, and not linearly, so the posterior is a
thin curved sheet. But all that an effect needs of its past is a few signals of the system's state. Its conditional
mean and spread, given those and the other parameters, are fitted here. Measured from that mean in units of that spread,
the effects are close to independent standard normals: a triangular transport map (Parno and Marzouk, 2018). It changes
how fast the sampler mixes, and not what it converges to.
"""

import numpy as np

from wabah.inference.surface import Slopes

_CORE = 2.0  # standard deviations, beyond which the other parameters' tails are drawn in
_LOOSE = 6  # the other parameters' widest directions, whose products count too
_FURTHEST = 4.0  # standard deviations: a product is not trusted beyond its data
_FAR_OFF = 4.5  # median misfits, at which a point has half the weight
_SHRINKAGE = 1.0  # in points: what draws a coefficient towards none


class Steering:
    def __init__(self, points: np.ndarray, slopes: Slopes, signals: np.ndarray) -> None:
        """The effects are the last rows of `points`. `signals` are effects x signals x members.

        It is fitted to gradients and curvatures, since one of those tells as much as dozens of draws.
        """
        first = len(points) - len(signals)
        low, self.centre, high = np.quantile(points[:first], [0.16, 0.5, 0.84], axis=1, keepdims=True)
        self.core = _CORE * (high - low) / 2 + 1e-9
        drawn_in = self.inward(points[:first])
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(drawn_in)))
        self.whiten = (axes / np.sqrt(np.maximum(variances, 1e-14)))[:, ::-1].T
        self.usual, self.spread = signals.mean(axis=2, keepdims=True), signals.std(axis=2, keepdims=True) + 1e-9
        others = self.others(drawn_in)
        self.pairs = np.triu_indices(min(first, _LOOSE) + signals.shape[1])
        means, log_sds = _conditionals(points[first:], slopes.gradient[:, first:], slopes.curvature[:, first:, first:])
        self.means, self.log_sds = [], []
        for row, own in enumerate(signals):
            linear, terms = self._terms(row, others, own)
            self.means.append(_regression(terms, means[row]))
            self.log_sds.append(_regression(linear, log_sds[row]))

    def inward(self, points: np.ndarray) -> np.ndarray:
        """The other parameters with shorter tails. One that the data bound on one side only has a long one."""
        return self.centre + self.core * np.arcsinh((points - self.centre) / self.core)

    def outward(self, drawn_in: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """And back, with the logarithm of the change in volume."""
        share = (drawn_in - self.centre) / self.core
        return self.centre + self.core * np.sinh(share), np.log(np.cosh(share)).sum(axis=0)

    def others(self, points: np.ndarray) -> np.ndarray:
        """The other parameters, drawn in, as `conditional` takes them."""
        return np.vstack([np.ones(points.shape[1]), self.whiten @ (points - self.centre)])

    def _terms(self, row: int, others: np.ndarray, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        signals = (signals - self.usual[row]) / self.spread[row]
        factors = np.concatenate([others[1 : 1 + _LOOSE], signals])
        factors = np.minimum(np.maximum(factors, -_FURTHEST), _FURTHEST)
        terms = np.concatenate([others, signals, factors[self.pairs[0]] * factors[self.pairs[1]]])
        return terms[: len(others) + len(signals)], terms

    def conditional(self, row: int, others: np.ndarray, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One effect's mean, and the logarithm of its standard deviation."""
        linear, terms = self._terms(row, others, signals)
        return self.means[row] @ terms, self.log_sds[row] @ linear


def _conditionals(effects: np.ndarray, gradient: np.ndarray, curvature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """By one Newton step from each point, with the earlier effects held and the later ones free."""
    root = np.linalg.cholesky(curvature[:, ::-1, ::-1] + 1e-6 * np.eye(len(effects)))  # the last effect goes first
    precision = np.einsum("mii->mi", root)
    steps = np.linalg.solve(root, gradient[:, ::-1, None])[:, :, 0] / precision
    return effects + steps[:, ::-1].T, -np.log(precision[:, ::-1].T)


def _regression(terms: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """With less weight on points that lie far off."""
    penalty, weights = _SHRINKAGE * np.diag(np.arange(len(terms)) > 0), np.ones(len(targets))
    for _ in range(3):
        coefficients = np.linalg.solve(terms * weights @ terms.T + penalty, terms @ (weights * targets))
        misfit = targets - coefficients @ terms
        weights = 1 / (1 + (misfit / (_FAR_OFF * np.median(np.abs(misfit)) + 1e-12)) ** 2)
    return np.asarray(coefficients)
