"""emcee in four independent ensembles that share one batch of evaluations, run in growing rounds until they agree."""

from collections.abc import Callable
from typing import NamedTuple

import emcee
import numpy as np

from wabah.inference.diagnostics import ENSEMBLES, KEPT, WALKERS, Diagnosis, diagnose, least_bulk_ess
from wabah.inference.laplace import LEAST_PRECISION
from wabah.inference.move import Density, Move
from wabah.inference.surface import Optimum

# Walkers that never moved would still pass for one draw each, so the sampler aims well above their number.
_AIM = 8 * ENSEMBLES * WALKERS
_LONGEST_MINIMUM = 600  # steps


class Sample(NamedTuple):
    draws: np.ndarray  # parameters x (ensemble, walker, step), flattened
    extra: dict[str, np.ndarray]
    rhat: np.ndarray  # of the parameters, then of `extra`
    ess: np.ndarray
    steps: int
    converged: bool


class _History:
    """The walkers' places after warm-up, which is the first third, thinned as the run grows."""

    def __init__(self) -> None:
        self.steps, self.stride = 0, 1
        self.places: dict[int, np.ndarray] = {}

    def begin_round(self) -> int:
        """Its length."""
        self.stride = 2 ** (self.steps // 256).bit_length()
        return max(KEPT, self.steps // 3)

    def record(self, state: emcee.State) -> None:
        self.steps += 1
        if self.steps % self.stride == 0:
            self.places[self.steps] = np.column_stack([state.coords, state.log_prob])

    def path(self) -> np.ndarray:
        """Times x walkers x parameters, with the log density as one more."""
        self.places = {n: each for n, each in self.places.items() if 3 * n > self.steps and n % self.stride == 0}
        return np.array(list(self.places.values()))


def sample(
    density: Density,
    modes: list[Optimum],
    rng: np.random.Generator,
    budget: int,
    restore: Callable[[np.ndarray], np.ndarray] = lambda v: v,
    extra: Callable[[np.ndarray], dict[str, np.ndarray]] = lambda _: {},
    penalty: Callable[[], int] = lambda: 0,
    slow: int | None = None,
) -> Sample:
    """From the modes, which are dealt out among the ensembles.

    `restore` takes the density's coordinates to the parameters, `extra` derives other quantities from those, and both
    must converge. `penalty` adds steps for costly evaluations. `slow` is a coordinate that gets moves of its own.
    """
    dealt = [modes[index % len(modes)] for index in range(ENSEMBLES)]
    clouds = np.array([_normal_draws(mode, rng) for mode in dealt])
    size, move = clouds.shape[2], Move(density, rng, clouds, slow)
    state = _first_state(density, clouds, dealt)
    sampler = emcee.EnsembleSampler(ENSEMBLES * WALKERS, size, lambda x: density(x.T), moves=move, vectorize=True)
    # Ensembles that start alike agree before they have reached the tails, so the least run grows with what they learn.
    least = min(max(2 * KEPT, size**2), _LONGEST_MINIMUM, budget - 1)
    history, spent = _History(), False
    while True:
        walk = sampler.sample(state, iterations=history.begin_round(), skip_initial_state_check=True, store=False)
        for state in walk:
            history.record(state)
            spent = history.steps + penalty() >= budget and history.steps >= KEPT
            if spent:
                break
        path = history.path()
        kept = _thinned(path)
        draws = restore(kept[:-1])
        reached = least_bulk_ess(draws) if history.steps > least else 0
        if spent or reached >= _AIM:
            found = diagnose(draws)
            # While walkers are still spreading into the tails, the log density falls, and fails its own diagnosis.
            settled = diagnose(kept[-1:]).passes
            if spent or (found.passes and settled):
                derived = extra(draws)
                found = _joined(found, derived)
                converged = reached >= _AIM / 2 and found.passes and settled
                if spent or converged:
                    return Sample(draws, derived, found.rhat, found.ess, history.steps, converged)
        move.learn(path[:, :, :-1], len(path) * history.stride)
        _rescue(state, rng)


def _thinned(path: np.ndarray) -> np.ndarray:
    times = np.linspace(0, len(path) - 1, KEPT).round().astype(int)
    return path[times].transpose(2, 1, 0).reshape(path.shape[2], -1)


def _joined(found: Diagnosis, derived: dict[str, np.ndarray]) -> Diagnosis:
    if not derived:
        return found
    more = diagnose(np.nan_to_num([*derived.values()]))
    return Diagnosis(np.append(found.rhat, more.rhat), np.append(found.ess, more.ess))


def _normal_draws(mode: Optimum, rng: np.random.Generator) -> np.ndarray:
    """From Laplace's approximation, and enough of them to give its covariance back."""
    precisions, axes = np.linalg.eigh(mode.curvature)
    scores = rng.normal(size=(40 * len(mode.point) + WALKERS, len(mode.point)))
    return mode.point + scores / np.sqrt(np.maximum(precisions, LEAST_PRECISION)) @ axes.T


def _first_state(density: Density, clouds: np.ndarray, modes: list[Optimum]) -> emcee.State:
    """Scattered about each mode, and drawn in wherever that lands off a curved ridge."""
    centres = np.repeat([mode.point for mode in modes], WALKERS, axis=0)
    places = clouds[:, :WALKERS].reshape(centres.shape).copy()
    floor = density(centres.T) - 10 - centres.shape[1]  # a typical draw lies half its dimension below the mode
    for _ in range(40):
        heights = density(places.T)
        low = heights < floor
        if not low.any():
            break
        places[low] = centres[low] + 0.6 * (places[low] - centres[low])
    return emcee.State(places, heights)


def _rescue(state: emcee.State, rng: np.random.Generator) -> None:
    """Between rounds, a walker stranded far below its ensemble joins one of the others."""
    for first in range(0, ENSEMBLES * WALKERS, WALKERS):
        heights = state.log_prob[first : first + WALKERS]
        lost = heights < np.median(heights) - 15 - 2 * np.sqrt(state.coords.shape[1])
        donors = first + rng.choice(np.flatnonzero(~lost), lost.sum())
        targets = first + np.flatnonzero(lost)
        state.coords[targets], state.log_prob[targets] = state.coords[donors], state.log_prob[donors]
