"""Whether draws can be trusted (Vehtari and others, 2021)."""

from typing import NamedTuple

import numpy as np
from arviz_stats.base import array_stats

ENSEMBLES = 4  # independent, since the walkers of one ensemble are not
WALKERS = 32  # in each
KEPT = 32  # draws of each walker
MAX_RHAT, MIN_ESS = 1.01, 400


class Diagnosis(NamedTuple):
    rhat: np.ndarray
    ess: np.ndarray  # the smaller of the bulk's and the tails' effective sample size

    @property
    def passes(self) -> bool:
        return bool(self.rhat.max() <= MAX_RHAT and self.ess.min() >= MIN_ESS)


def diagnose(draws: np.ndarray) -> Diagnosis:
    """Rank R-hat with each ensemble as one chain, and the effective sample size with each walker as one."""
    rhat, ess = np.ones(len(draws)), np.full(len(draws), float(draws.shape[1]))
    moving = np.ptp(draws, axis=1) > 0
    if moving.any():
        walks = draws[moving].reshape(-1, ENSEMBLES * WALKERS, KEPT)
        ensembles = walks.reshape(-1, ENSEMBLES, WALKERS, KEPT).swapaxes(2, 3).reshape(len(walks), ENSEMBLES, -1)
        rhat[moving] = array_stats.rhat(ensembles)
        ess[moving] = np.minimum(array_stats.ess(walks), array_stats.ess(walks, method="tail", prob=(0.05, 0.95)))
    return Diagnosis(rhat, ess)


def least_bulk_ess(draws: np.ndarray) -> float:
    """A quick look, before the whole diagnosis is worth its time."""
    return float(np.nan_to_num(array_stats.ess(draws.reshape(len(draws), -1, KEPT)).min()))
