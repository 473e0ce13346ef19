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
_LOOSE, _MOST_LOOSE = 6, 12  # the other parameters' widest directions, whose products count too
_ENOUGH = 700  # points, to fit the products of the larger number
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
        means, log_sds = _conditionals(points[first:], slopes.gradient[:, first:], slopes.curvature[:, first:, first:])
        self.loose = min(first, _MOST_LOOSE if points.shape[1] > _ENOUGH else _LOOSE)
        terms_count, factors_count = len(others) + signals.shape[1], self.loose + signals.shape[1]
        self.linear = np.zeros((len(signals), 2, terms_count))  # coefficients of the mean and of the log sd
        self.products = np.zeros((len(signals), factors_count, factors_count))  # more of the mean's
        pairs = np.triu_indices(factors_count)
        for row, own in enumerate(signals):
            terms, factors = self._terms(row, others, own)
            found = _regression(np.concatenate([terms, factors[pairs[0]] * factors[pairs[1]]]), means[row])
            self.linear[row] = found[:terms_count], _regression(terms, log_sds[row])
            self.products[row][pairs] = found[terms_count:]

    def inward(self, points: np.ndarray) -> np.ndarray:
        """The other parameters with shorter tails. One that the data bound on one side only has a long one."""
        return self.centre + self.core * np.arcsinh((points - self.centre) / self.core)

    def outward(self, drawn_in: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """And back, with the logarithm of the change in volume."""
        rising = np.exp((drawn_in - self.centre) / self.core) / 2
        sinh, cosh = rising - 0.25 / rising, rising + 0.25 / rising  # a third of the time of NumPy's own
        return self.centre + self.core * sinh, np.log(cosh.prod(axis=0))

    def others(self, points: np.ndarray) -> np.ndarray:
        """The other parameters, drawn in, as `conditional` takes them."""
        return np.vstack([np.ones(points.shape[1]), self.whiten @ (points - self.centre)])

    def _terms(self, row: int, others: np.ndarray, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those that count on their own, and those whose products count too."""
        signals = (signals - self.usual[row]) / self.spread[row]
        factors = np.concatenate([others[1 : 1 + self.loose], signals])
        return np.concatenate([others, signals]), np.minimum(np.maximum(factors, -_FURTHEST), _FURTHEST)

    def conditional(self, row: int, others: np.ndarray, signals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One effect's mean, and the logarithm of its standard deviation."""
        terms, factors = self._terms(row, others, signals)
        mean, log_sd = self.linear[row] @ terms
        return mean + np.einsum("im,im->m", factors, self.products[row] @ factors), log_sd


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
