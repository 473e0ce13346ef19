"""The sampler's two Metropolis-Hastings moves, which emcee chooses between at each step.

A walker's proposals are learned from the past of the other walkers in its own ensemble, as emcee's own moves use the
complementary ensemble. What was learned stays fixed for a round of steps, so each round is a valid Markov chain.
"""

from typing import Any

import emcee
import numpy as np

from wabah.inference.target import ENSEMBLES, WALKERS

TAILS = 10  # degrees of freedom of the Student t, so that far out the proposal is wider than the posterior
_ACCEPTANCE = 0.15  # to which the length of Crank-Nicolson steps is tuned
_JUMPS = 0.1  # the share of differential evolution steps that are of full length, and so can reach another mode


class CrankNicolson(emcee.moves.MHMove):
    """Steps that leave a Student t unchanged (Kamatani, 2018). At their longest they are independent draws from it."""

    def __init__(self, rng: np.random.Generator, mean: np.ndarray, covariance: np.ndarray) -> None:
        """With a first guess at the posterior's mean and covariance."""
        super().__init__(self._proposal)
        self.rng, self.length = rng, np.ones(ENSEMBLES)
        self.accepted, self.tried = np.zeros(ENSEMBLES), 0
        self._take(np.tile(mean, (ENSEMBLES * WALKERS, 1)), np.tile(covariance, (ENSEMBLES * WALKERS, 1, 1)))

    def _take(self, mean: np.ndarray, covariance: np.ndarray) -> None:
        self.mean, self.covariance = mean, covariance
        self.root = np.linalg.cholesky(covariance)
        self.inverse_root = np.linalg.inv(self.root)

    def learn(self, past: np.ndarray, steps: int) -> None:
        """From the walkers' places (walkers x times x parameters) over so many steps."""
        size, count = past.shape[2], (WALKERS - 1) * past.shape[1]
        centre = np.repeat(past.reshape(ENSEMBLES, -1, size).mean(axis=1), WALKERS, axis=0)
        about = past - centre[:, None]
        mean = _sum_of_others(about.sum(axis=1)) / count
        covariance = _sum_of_others(about.mT @ about) / count - mean[:, :, None] * mean[:, None]
        # A covariance has size ** 2 numbers to learn, so a short past only shifts what was known before.
        trust = steps / (steps + size**2 / 8)
        self._take(
            trust * (centre + mean) + (1 - trust) * self.mean, trust * covariance + (1 - trust) * self.covariance
        )
        if self.tried:
            factor = np.clip(np.sqrt(self.accepted / self.tried / _ACCEPTANCE), 0.3, 2)
            self.length = np.clip(self.length * factor, 0.01, 1)
        self.accepted, self.tried = np.zeros(ENSEMBLES), 0

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, np.ndarray]:
        state, accepted = super().propose(model, state)
        self.accepted += accepted.reshape(ENSEMBLES, WALKERS).mean(axis=1)
        self.tried += 1
        return state, accepted

    def _proposal(self, places: np.ndarray, _: Any) -> tuple[np.ndarray, np.ndarray]:
        (walkers, size), length = places.shape, np.repeat(self.length, WALKERS)[:, None]
        old = np.matvec(self.inverse_root, places - self.mean)
        old_radius = TAILS + np.vecdot(old, old)
        scale = np.sqrt(old_radius / self.rng.chisquare(size + TAILS, walkers))[:, None]
        new = np.sqrt(1 - length**2) * old + length * scale * self.rng.standard_normal(places.shape)
        log_ratio = (size + TAILS) / 2 * np.log((TAILS + np.vecdot(new, new)) / old_radius)
        return self.mean + np.matvec(self.root, new), log_ratio


class DifferentialEvolution(emcee.moves.MHMove):
    """A step along the difference of two past places (ter Braak and Vrugt, 2008)."""

    def __init__(self, rng: np.random.Generator, places: np.ndarray) -> None:
        """With the walkers' first places."""
        super().__init__(self._proposal)
        self.rng, self.past = rng, places[:, None].copy()

    def learn(self, past: np.ndarray, steps: int) -> None:
        self.past = past

    def _proposal(self, places: np.ndarray, _: Any) -> tuple[np.ndarray, np.ndarray]:
        (walkers, size), rng = places.shape, self.rng
        own = np.arange(walkers)
        others = own - own % WALKERS + (own + rng.integers(1, WALKERS, (2, walkers))) % WALKERS
        one, other = self.past[others, rng.integers(self.past.shape[1], size=(2, walkers))]
        # About the length that suits a normal posterior, and often much less, which suits a curved one.
        length = 2.38 / np.sqrt(2 * size) * rng.lognormal(-0.5, 0.7, walkers)
        length = np.where(rng.random(walkers) < _JUMPS, 1, length)
        return places + length[:, None] * (one - other), np.zeros(walkers)


def _sum_of_others(each: np.ndarray) -> np.ndarray:
    """For each walker, the sum over the other walkers of its ensemble."""
    grouped = each.reshape(ENSEMBLES, WALKERS, *each.shape[1:])
    return (grouped.sum(axis=1, keepdims=True) - grouped).reshape(each.shape)
