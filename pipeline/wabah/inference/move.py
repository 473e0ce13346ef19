"""The sampler's proposal: a mixture of Metropolis steps, in whitened coordinates.

What was learned is frozen for a whole round, so each round is a valid Markov chain. The walkers are in groups, and each
group uses its partner's past: a shape fitted to a walker's own path draws it in from the tails. Arrays are groups x
walkers x parameters.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import emcee
import numpy as np

from wabah.inference.diagnostics import ENSEMBLES, WALKERS
from wabah.inference.whitening import Whitening

Density = Callable[[np.ndarray], np.ndarray]  # the log density of parameters x members


class Mixture(NamedTuple):
    """By default, for a posterior of any shape: each ensemble is two groups, and sees no other ensemble."""

    tails: float = 10  # degrees of freedom of the Student t, so that the proposal is wider than the posterior far out
    evolving: float = 0.2  # the shares of the other two local steps
    sliding: float = 0.3
    acceptance: float = 0.15  # to which Crank-Nicolson steps are tuned: a few long ones go further than many short
    leaps: int = 0  # points that owe nothing to the last, tried after each local step and evaluated in its batch
    groups: int = 2 * ENSEMBLES


# In coordinates that make the posterior nearly normal. Two large groups learn its shape sooner than eight small ones.
NEARLY_NORMAL = Mixture(tails=16, evolving=0.1, sliding=0.3, acceptance=0.45, leaps=1, groups=2)


class Move(emcee.moves.Move):
    def __init__(
        self, density: Density, rng: np.random.Generator, clouds: np.ndarray, slow: Sequence[int], mixture: Mixture
    ) -> None:
        """`clouds` stand for each ensemble's past at first. `slow` are coordinates that get steps of their own."""
        self.density, self.rng, self.slow, self.mixture = density, rng, slow, mixture
        self.shape = (mixture.groups, ENSEMBLES * WALKERS // mixture.groups, 1)  # of one number for each walker
        self.whitening = Whitening(clouds[np.arange(mixture.groups) * ENSEMBLES // mixture.groups])
        self.reach = np.full((mixture.groups, 1, 1), 0.7)  # 1 draws a point that owes nothing to the last
        self.accepted, self.tried = np.zeros((2, mixture.groups))

    def learn(self, path: np.ndarray, steps: int) -> None:
        """From the walkers' places (times x walkers x parameters) over so many steps."""
        (groups, walkers, _), size = self.shape, path.shape[2]
        past = path.reshape(-1, groups, walkers, size).swapaxes(0, 1).reshape(groups, -1, size)
        partners = np.arange(groups) ^ 1
        self.whitening = Whitening(past[partners], walkers * steps / (2 * size), self.whitening)
        self.tune()

    def tune(self) -> None:
        factor = np.clip((self.accepted / self.tried / self.mixture.acceptance) ** 0.7, 0.3, 2)
        self.reach = np.clip(self.reach * factor[:, None, None], 0.01, 2)
        self.accepted, self.tried = np.zeros((2, self.mixture.groups))

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, np.ndarray]:
        (groups, walkers, _), size = self.shape, state.coords.shape[1]
        z = self.whitening.inward(state.coords.reshape(groups, walkers, size))
        local, symmetric = self._local(z)
        trials = np.concatenate([local, self._leaps((groups, self.mixture.leaps * walkers, size))], axis=1)
        points = self.whitening.outward(trials)
        densities = self.density(points.reshape(-1, size).T).reshape(groups, -1)
        here, log_t, moved = self._log_t(z), self._log_t(trials), np.zeros(groups * walkers, bool)
        for first in range(0, trials.shape[1], walkers):
            turn = np.s_[:, first : first + walkers]
            correction = here - log_t[turn] if first else np.where(symmetric, 0, here - log_t[turn])
            accept = self._decide(state, points[turn], densities[turn], correction)
            here, moved = np.where(accept, log_t[turn], here), moved | accept.ravel()
            if not first:
                self.accepted += (accept & ~symmetric).sum(axis=(1, 2))
                self.tried += (~symmetric).sum(axis=(1, 2))
        return state, moved

    def _decide(
        self, state: emcee.State, proposed: np.ndarray, density: np.ndarray, correction: np.ndarray
    ) -> np.ndarray:
        """Metropolis-Hastings. Moves the walkers that accept."""
        density = density.ravel()
        accept = np.log(self.rng.random(len(density))) < density - state.log_prob + correction.ravel()
        state.coords[accept], state.log_prob[accept] = proposed.reshape(len(density), -1)[accept], density[accept]
        return np.asarray(accept.reshape(self.shape))

    def _local(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One of three steps for each walker, and whether it is symmetric, and so needs no Hastings correction."""
        new, symmetric = self._crank_nicolson(z), self.rng.random(self.shape) < self.mixture.evolving
        new = np.where(symmetric, self._evolve(z), new)
        if len(self.slow):
            sliding = self.rng.random(self.shape) < self.mixture.sliding
            new, symmetric = np.where(sliding, self._slide(z), new), symmetric | sliding
        return new, symmetric

    def _leaps(self, shape: tuple[int, int, int]) -> np.ndarray:
        tails = self.mixture.tails
        return self.rng.standard_normal(shape) * np.sqrt(tails / self.rng.chisquare(tails, (*shape[:2], 1)))

    def _log_t(self, z: np.ndarray) -> np.ndarray:
        tails = self.mixture.tails
        return -(z.shape[2] + tails) / 2 * np.log(tails + _squared_length(z))

    def _crank_nicolson(self, z: np.ndarray) -> np.ndarray:
        """A step that leaves a Student t unchanged (Kamatani, 2018)."""
        rng, size, tails = self.rng, z.shape[2], self.mixture.tails
        reach = np.minimum(self.reach * np.exp(0.4 * rng.standard_normal(self.shape)), 1)
        scale = np.sqrt((tails + _squared_length(z)) / rng.chisquare(size + tails, self.shape))
        return np.sqrt(1 - reach**2) * z + reach * scale * rng.standard_normal(z.shape)

    def _evolve(self, z: np.ndarray) -> np.ndarray:
        """Differential evolution on the past (ter Braak and Vrugt, 2008)."""
        rng, past = self.rng, self.whitening.past
        one, other = past[np.arange(len(z))[:, None], rng.integers(past.shape[1], size=(2, *z.shape[:2]))]
        length = np.exp(rng.normal(-0.5, 0.7, self.shape)) * 2.38 / np.sqrt(2 * z.shape[2])
        return z + length * (one - other)

    def _slide(self, z: np.ndarray) -> np.ndarray:
        """Along one slow coordinate alone, where a step can be far longer than in all directions at once."""
        line = self.whitening.root[:, None, :, self.slow[int(self.rng.integers(len(self.slow)))]]
        length = self.rng.standard_normal(self.shape) * np.exp(self.rng.normal(0.2, 0.5, self.shape))
        return z + length * line / np.sqrt(_squared_length(line))


def _squared_length(z: np.ndarray) -> np.ndarray:
    return np.einsum("gwp,gwp->gw", z, z)[:, :, None]
