"""Whether draws can be trusted (Vehtari and others, 2021)."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from wabah import lazy

ENSEMBLES = 4  # the chains of R-hat: no walker ever takes its place from another ensemble
WALKERS = 32  # in each
KEPT = 32  # draws of each walker
MAX_RHAT, MIN_ESS = 1.01, 400


class Diagnosis(NamedTuple):
    rhat: np.ndarray
    bulk: np.ndarray  # effective sample sizes
    tail: np.ndarray

    @property
    def ess(self) -> np.ndarray:
        return np.minimum(self.bulk, self.tail)

    @property
    def passes(self) -> bool:
        return bool(self.rhat.max() <= MAX_RHAT and self.ess.min() >= MIN_ESS)


def diagnose(draws: np.ndarray) -> Diagnosis:
    """Rank R-hat with each ensemble as one chain, and the effective sample size with each walker as one."""
    rhat, (bulk, tail) = np.ones(len(draws)), np.full((2, len(draws)), float(draws.shape[1]))
    moving = np.ptp(draws, axis=1) > 0
    if moving.any():
        # ArviZ would rank each quantity three times, one by one, which takes longer than some fits.
        draws = draws[moving]
        low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95], axis=1, keepdims=True)
        scores = normal_scores(draws)
        rhat[moving] = np.maximum(_split_rhat(scores), _split_rhat(normal_scores(np.abs(draws - middle))))
        bulk[moving] = _ess(scores)
        tail[moving] = np.minimum(_ess(1.0 * (draws <= low)), _ess(1.0 * (draws <= high)))
    return Diagnosis(rhat, bulk, tail)


def slowest_ess(draws: np.ndarray) -> float:
    """A quick look, before the whole diagnosis is worth its time: at the quantity in which walkers differ most."""
    between = draws.reshape(len(draws), -1, KEPT).mean(axis=2).var(axis=1) / (draws.var(axis=1) + 1e-300)
    return float(np.nan_to_num(_ess(normal_scores(draws[[between.argmax()]]))[0]))


def normal_scores(draws: np.ndarray) -> np.ndarray:
    """Each row's ranks as normal quantiles (Blom's). Equal draws, which rejections leave, share their mean rank."""
    count, scores = draws.shape[1], np.empty(draws.shape)
    by_doubled_rank = ndtri((np.arange(2 * count + 1) / 2 - 3 / 8) / (count + 1 / 4))
    for row, values in enumerate(draws):
        _, which, repeats = np.unique(values, return_inverse=True, return_counts=True)
        scores[row] = by_doubled_rank[2 * repeats.cumsum() - repeats + 1][which]
    return scores


def _split_rhat(draws: np.ndarray) -> np.ndarray:
    in_time = draws.reshape(-1, ENSEMBLES, WALKERS, KEPT).swapaxes(2, 3)
    return lazy.arviz.array_stats.rhat(in_time.reshape(len(draws), ENSEMBLES, -1), method="split")


def _ess(draws: np.ndarray) -> np.ndarray:
    return lazy.arviz.array_stats.ess(draws.reshape(len(draws), -1, KEPT), method="mean")
