"""The sampler's proposal: a mixture of three Metropolis steps, in whitened coordinates.

No ensemble sees another, and what was learned is frozen for a whole round, so each round is a valid Markov chain. Each
half of an ensemble uses the other half's past: a shape fitted to a walker's own path draws it in from the tails.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import emcee
import numpy as np

from wabah.inference.diagnostics import ENSEMBLES, WALKERS
from wabah.inference.whitening import Whitening

Density = Callable[[np.ndarray], np.ndarray]  # the log density of parameters x members
_HALVES, _HALF = 2 * ENSEMBLES, WALKERS // 2
_EACH = (_HALVES, _HALF, 1)  # one number for each walker


class Mixture(NamedTuple):
    tails: float = 10  # degrees of freedom of the Student t, so that the proposal is wider than the posterior far out
    evolving: float = 0.2  # the shares of the other two steps
    sliding: float = 0.3
    acceptance: float = 0.15  # to which Crank-Nicolson steps are tuned: a few long ones go further than many short
    leaps: bool = False  # each step also tries a point that owes nothing to the last, in the same batch


NEARLY_NORMAL = Mixture(tails=20, evolving=0.1, sliding=0.3, acceptance=0.45, leaps=True)


class Move(emcee.moves.Move):
    def __init__(
        self, density: Density, rng: np.random.Generator, clouds: np.ndarray, slow: Sequence[int], mixture: Mixture
    ) -> None:
        """`clouds` stand for each ensemble's past at first. `slow` are coordinates that get steps of their own."""
        self.density, self.rng, self.slow, self.mixture = density, rng, slow, mixture
        self.whitening = Whitening(np.repeat(clouds, 2, axis=0))
        self.reach = np.full((_HALVES, 1, 1), 0.7)  # 1 draws a point that owes nothing to the last
        self.accepted, self.tried = np.zeros((2, _HALVES))

    def learn(self, path: np.ndarray, steps: int) -> None:
        """From the walkers' places (times x walkers x parameters) over so many steps."""
        size = path.shape[2]
        past = path.reshape(-1, _HALVES, _HALF, size).swapaxes(0, 1).reshape(_HALVES, -1, size)
        other_half = np.arange(_HALVES) ^ 1
        self.whitening = Whitening(past[other_half], _HALF * steps / (2 * size), self.whitening)
        self.tune()

    def tune(self) -> None:
        factor = np.clip((self.accepted / self.tried / self.mixture.acceptance) ** 0.7, 0.3, 2)
        self.reach = np.clip(self.reach * factor[:, None, None], 0.01, 2)
        self.accepted, self.tried = np.zeros((2, _HALVES))

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, np.ndarray]:
        size = state.coords.shape[1]
        z = self.whitening.inward(state.coords.reshape(-1, _HALF, size))
        new, correction = self._crank_nicolson(z)
        symmetric, evolved = self._evolve(z)
        new = np.where(symmetric, evolved, new)
        if len(self.slow):
            sliding, slid = self._slide(z, int(self.rng.choice(self.slow)))
            new, symmetric = np.where(sliding, slid, new), symmetric | sliding
        leaps = self._leaps(z.shape) if self.mixture.leaps else z[:, :0]
        proposed = self.whitening.outward(np.concatenate([new, leaps], axis=1))
        densities = self.density(proposed.reshape(-1, size).T).reshape(_HALVES, -1)
        accept = self._decide(state, proposed[:, :_HALF], densities[:, :_HALF], np.where(symmetric, 0, correction))
        self.accepted += (accept & ~symmetric).sum(axis=(1, 2))
        self.tried += (~symmetric).sum(axis=(1, 2))
        if self.mixture.leaps:
            correction = self._log_t(np.where(accept, new, z)) - self._log_t(leaps)
            accept |= self._decide(state, proposed[:, _HALF:], densities[:, _HALF:], correction)
        return state, accept.ravel()

    def _decide(
        self, state: emcee.State, proposed: np.ndarray, density: np.ndarray, correction: np.ndarray
    ) -> np.ndarray:
        """Metropolis-Hastings. Moves the walkers that accept."""
        density = density.ravel()
        accept = np.log(self.rng.random(len(density))) < density - state.log_prob + correction.ravel()
        state.coords[accept], state.log_prob[accept] = proposed.reshape(len(density), -1)[accept], density[accept]
        return np.asarray(accept.reshape(_EACH))

    def _leaps(self, shape: tuple[int, ...]) -> np.ndarray:
        tails = self.mixture.tails
        return self.rng.normal(size=shape) * np.sqrt(tails / self.rng.chisquare(tails, _EACH))

    def _log_t(self, z: np.ndarray) -> np.ndarray:
        tails = self.mixture.tails
        return -(z.shape[2] + tails) / 2 * np.log(tails + (z**2).sum(axis=2, keepdims=True))

    def _crank_nicolson(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A step that leaves a Student t unchanged (Kamatani, 2018), and its Hastings correction."""
        rng, size, tails = self.rng, z.shape[2], self.mixture.tails
        radius = tails + (z**2).sum(axis=2, keepdims=True)
        reach = np.minimum(self.reach * np.exp(0.4 * rng.normal(size=_EACH)), 1)

        scale = np.sqrt(radius / rng.chisquare(size + tails, _EACH))
        new = np.sqrt(1 - reach**2) * z + reach * scale * rng.normal(size=z.shape)
        return new, self._log_t(z) - self._log_t(new)

    def _evolve(self, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Differential evolution on the past (ter Braak and Vrugt, 2008): who takes it, and where to."""
        rng, past = self.rng, self.whitening.past
        one, other = past[np.arange(_HALVES)[:, None], rng.integers(past.shape[1], size=(2, _HALVES, _HALF))]
        chosen = rng.random(_EACH) < self.mixture.evolving
        return chosen, z + (one - other) * np.exp(rng.normal(-0.5, 0.7, _EACH)) * 2.38 / np.sqrt(2 * z.shape[2])

    def _slide(self, z: np.ndarray, slow: int) -> tuple[np.ndarray, np.ndarray]:
        """Along the slow coordinate alone, where a step can be far longer than in all directions at once."""
        line = self.whitening.root[:, None, :, slow]
        chosen = self.rng.random(_EACH) < self.mixture.sliding
        length = self.rng.normal(size=_EACH) * np.exp(self.rng.normal(0.2, 0.5, _EACH))
        return chosen, z + length * line / np.linalg.norm(line, axis=2, keepdims=True)
