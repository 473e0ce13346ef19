"""Whether draws can be trusted (Vehtari and others, 2021).

These are ArviZ's figures, and a test holds them to it. ArviZ takes one quantity at a time, which for a yearly series
takes as long as the sampling.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from wabah.inference.target import ENSEMBLES, KEPT, MAX_RHAT, MIN_ESS, WALKERS


class Diagnosis(NamedTuple):
    rhat: np.ndarray
    bulk: np.ndarray  # effective sample sizes
    tail: np.ndarray

    @property
    def ess(self) -> np.ndarray:
        return np.minimum(self.bulk, self.tail)

    @property
    def passes(self) -> bool:
        return bool((self.rhat <= MAX_RHAT).all() and (self.ess >= MIN_ESS).all())


def diagnose(draws: np.ndarray) -> Diagnosis:
    """Rank R-hat with each ensemble as one chain, and the effective sample size with each walker as one."""
    rhat, (bulk, tail) = np.ones(len(draws)), np.full((2, len(draws)), float(draws.shape[1]))
    moving = np.ptp(draws, axis=1) > 0
    if moving.any():
        draws = draws[moving]
        low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=1, keepdims=True)
        scores = normal_scores(draws)
        rhat[moving] = np.maximum(_split_rhat(scores), _split_rhat(normal_scores(np.abs(draws - middle))))
        bulk[moving] = _ess(scores)
        tail[moving] = np.minimum(_ess(1.0 * (draws <= low)), _ess(1.0 * (draws <= high)))
    return Diagnosis(rhat, bulk, tail)


def may_pass(draws: np.ndarray) -> bool:
    """A quick look at the draws as they are, before the whole diagnosis of their ranks is worth its time."""
    return bool((_split_rhat(draws) <= MAX_RHAT).all() and (_ess(draws) >= MIN_ESS).all())


def normal_scores(draws: np.ndarray) -> np.ndarray:
    """Each row's ranks as normal quantiles (Blom's). Equal draws, which rejections leave, share their mean rank."""
    count, scores = draws.shape[1], np.empty(draws.shape)
    by_doubled_rank = ndtri((np.arange(2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    for row, values in enumerate(draws):
        _, which, repeats = np.unique(values, return_inverse=True, return_counts=True)
        scores[row] = by_doubled_rank[2 * repeats.cumsum() - repeats + 1][which]
    return scores


def _split_rhat(draws: np.ndarray) -> np.ndarray:
    """Of the first and the second half of each ensemble's steps."""
    halves = draws.reshape(-1, ENSEMBLES, WALKERS, 2, KEPT // 2).swapaxes(2, 3).reshape(len(draws), 2 * ENSEMBLES, -1)
    within, between = halves.var(axis=2, ddof=1).mean(axis=1), halves.mean(axis=2).var(axis=1, ddof=1)
    return np.asarray(np.sqrt(1 - 1 / halves.shape[2] + between / (within + 1e-300)))


def _ess(draws: np.ndarray) -> np.ndarray:
    """With each half of a walker's draws as a chain, and Geyer's initial monotone sequence."""
    length, count = KEPT // 2, draws.shape[1]
    chains = draws.reshape(len(draws), -1, length)
    means = chains.mean(axis=2, keepdims=True)
    products = (chains - means).mT @ (chains - means) / count
    autocovariance = np.stack([np.trace(products, lag, axis1=1, axis2=2) for lag in range(length - 2)], axis=1)
    variance = autocovariance[:, :1] + means.var(axis=1, ddof=1)
    correlation = 1 - (autocovariance[:, :1] * length / (length - 1) - autocovariance) / (variance + 1e-300)
    correlation[:, 0] = 1
    even, pairs = correlation[:, ::2], correlation[:, ::2] + correlation[:, 1::2]
    # The sum stops at the first pair that is not positive, and takes that pair's first term alone.
    summed = np.cumprod(pairs[:, :-1] > 0, axis=1)
    last = np.arange(len(draws)), summed.sum(axis=1)
    rest = np.where(pairs[last] >= 0, even[last], np.maximum(even[last], 0))
    time = 2 * (np.minimum.accumulate(pairs[:, :-1], axis=1) * summed).sum(axis=1) - 1 + rest
    return np.asarray(count / np.maximum(time, 1 / np.log10(count)))
