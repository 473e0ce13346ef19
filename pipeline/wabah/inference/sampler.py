"""emcee in four separate ensembles that share one batch of evaluations, run in growing rounds until they agree."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import emcee
import numpy as np

from wabah import progress
from wabah.inference.diagnostics import ENSEMBLES, KEPT, WALKERS, Diagnosis, diagnose, slowest_ess
from wabah.inference.laplace import LEAST_PRECISION
from wabah.inference.move import Density, Mixture, Move
from wabah.inference.surface import Optimum

# Walkers that never moved would still pass for one draw each, so the sampler aims well above their number.
AIM = 8 * ENSEMBLES * WALKERS
_LEAST_BULK = AIM / 2  # for a run that can go no further
_LONGEST_MINIMUM = 600  # steps
_LEAST_TRIALS = 180  # of each walker, local steps and leaps together, where there are leaps
_RESTART_STEPS = range(200, 300)  # a run that is far from passing by then has a poor frame; a later restart loses more
_TRUSTED_STEPS = 120  # after which the walkers' own past is a better guide than a pilot's

Derive = Callable[[np.ndarray], dict[str, np.ndarray]]


class Sample(NamedTuple):
    draws: np.ndarray  # parameters x (ensemble, walker, step), flattened
    extra: dict[str, np.ndarray]
    rhat: np.ndarray  # of the parameters, then of `extra`
    ess: np.ndarray
    steps: int
    converged: bool


class Start(NamedTuple):
    clouds: np.ndarray  # a first guess at the posterior, for each ensemble: ensembles x points x parameters
    places: np.ndarray  # walkers x parameters
    trusted: bool = False  # the clouds come from a pilot, and are better than what a short past could teach
    slow: Sequence[int] = ()  # coordinates that get moves of their own
    mixture: Mixture = Mixture()

    @property
    def least_steps(self) -> int:
        """Ensembles that start alike agree before they have reached the tails, so a run is never shorter than this."""
        if self.mixture.leaps:
            return _LEAST_TRIALS // (1 + self.mixture.leaps)
        return min(max(2 * KEPT, self.places.shape[1] ** 2), _LONGEST_MINIMUM)


class _History:
    """The walkers' places after warm-up, which is the first third, thinned as the run grows."""

    def __init__(self, first_round: int) -> None:
        self.steps, self.stride, self.first_round = 0, 1, first_round
        self.places: dict[int, np.ndarray] = {}

    def begin_round(self) -> int:
        """Its length."""
        self.stride = 2 ** (self.steps // 256).bit_length()
        return max(self.first_round, self.steps // 3)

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
    start: Start,
    rng: np.random.Generator,
    budget: int,
    restore: Callable[[np.ndarray], np.ndarray] = lambda v: v,
    extra: Derive = lambda _: {},
    penalty: Callable[[], int] = lambda: 0,
    restart: Callable[[np.ndarray], Start] | None = None,
) -> Sample:
    """Until the draws pass.

    `restore` takes the density's coordinates to the parameters, `extra` derives other quantities from those, and both
    must converge. `penalty` adds steps for costly evaluations. If the draws are slow to pass, `restart` is given them,
    once, and the run begins again from the start that it returns.
    """
    sampler, move, state = ensembles(density, start, rng)
    history, spent, reached = _History(KEPT // 2 if start.mixture.leaps else KEPT), False, 0.0
    while True:
        steps = sampler.sample(state, iterations=history.begin_round(), skip_initial_state_check=True, store=False)
        for state in steps:
            history.record(state)
            progress.tell(f"sampling, step {history.steps:,}, with {reached:,.0f} of {AIM:,} effective draws")
            spent = history.steps + penalty() >= budget and history.steps >= KEPT
            if spent:
                break
        path = history.path()
        if spent or history.steps > start.least_steps:
            kept = _thinned(path)
            draws, heights = restore(kept[:-1]), kept[-1]
            found = judged(draws, heights, extra, history.steps, 0 if spent else AIM)
            if found and (spent or found.converged):
                return found._replace(converged=found.converged and len(path) >= KEPT)  # or some are copies
            reached = slowest_ess(draws)
            if restart and history.steps in _RESTART_STEPS and history.steps < budget / 2 and reached < 0.7 * AIM:
                found = sample(density, restart(draws), rng, budget - history.steps, restore, extra, penalty)
                return found._replace(steps=found.steps + history.steps)
        if start.trusted and history.steps < _TRUSTED_STEPS:
            move.tune()
        else:
            move.learn(path[:, :, :-1], len(path) * history.stride)
        _rescue(state, rng)


def judged(draws: np.ndarray, heights: np.ndarray, extra: Derive, steps: int, aim: float) -> Sample | None:
    """With an `aim` for the bulk's effective size, None as soon as the draws are seen to fall short, or not to pass."""
    if aim and slowest_ess(draws) < aim:
        return None
    found = diagnose(draws)
    # While walkers are still spreading into the tails, their log density falls, and fails its own diagnosis.
    settled = found.bulk.min() >= max(aim, _LEAST_BULK) and found.passes and diagnose(heights[None]).passes
    if aim and not settled:
        return None
    derived = extra(draws)
    found = _joined(found, derived)
    return Sample(draws, derived, found.rhat, found.ess, steps, bool(settled and found.passes))


def ensembles(
    density: Density, start: Start, rng: np.random.Generator
) -> tuple[emcee.EnsembleSampler, Move, emcee.State]:
    move = Move(density, rng, start.clouds, start.slow, start.mixture)
    sampler = emcee.EnsembleSampler(*start.places.shape, lambda x: density(x.T), moves=move, vectorize=True)
    return sampler, move, emcee.State(start.places.copy(), density(start.places.T))


def walk(density: Density, start: Start, rng: np.random.Generator, steps: int) -> list[np.ndarray]:
    """The walkers' places after each step, as parameters x walkers. They are no sample: nothing is checked."""
    sampler, move, state = ensembles(density, start, rng)
    path = []
    for _ in range(3):
        _rescue(state, rng)
        moves = sampler.sample(state, iterations=steps // 3, skip_initial_state_check=True, store=False)
        for state in moves:
            progress.tell("pilot run")
            path.append(state.coords.T.copy())
        move.tune()
    return path


def _thinned(path: np.ndarray) -> np.ndarray:
    times = np.linspace(0, len(path) - 1, KEPT).round().astype(int)
    return path[times].transpose(2, 1, 0).reshape(path.shape[2], -1)


def _joined(found: Diagnosis, derived: dict[str, np.ndarray]) -> Diagnosis:
    if not derived:
        return found
    more = diagnose(np.nan_to_num([*derived.values()]))
    return Diagnosis(*map(np.append, found, more))


def _normal_draws(mode: Optimum, count: int, rng: np.random.Generator) -> np.ndarray:
    """From Laplace's approximation."""
    precisions, axes = np.linalg.eigh(mode.curvature)
    scores = rng.normal(size=(count, len(mode.point)))
    return mode.point + scores / np.sqrt(np.maximum(precisions, LEAST_PRECISION)) @ axes.T


def start_about(modes: list[Optimum], density: Density, rng: np.random.Generator) -> Start:
    """The modes are dealt out among the ensembles."""
    modes = [modes[index % len(modes)] for index in range(ENSEMBLES)]
    clouds = np.array([_normal_draws(mode, 40 * len(mode.point) + WALKERS, rng) for mode in modes])
    centres = np.repeat([mode.point for mode in modes], WALKERS, axis=0)
    return Start(clouds, _drawn_in(clouds[:, :WALKERS].reshape(centres.shape).copy(), centres, density))


def places_about(points: list[Optimum], weights: np.ndarray, density: Density, rng: np.random.Generator) -> np.ndarray:
    """Each walker is about one of the points, by their weights."""
    chosen = [points[index] for index in rng.choice(len(points), ENSEMBLES * WALKERS, p=weights)]
    places = np.vstack([_normal_draws(each, 1, rng) for each in chosen])
    return _drawn_in(places, np.array([each.point for each in chosen]), density)


def _drawn_in(places: np.ndarray, centres: np.ndarray, density: Density) -> np.ndarray:
    """Towards their centres, where a normal draw has landed off a curved ridge."""
    floor = density(centres.T) - 10 - centres.shape[1]  # a typical draw lies half its dimension below the mode
    for _ in range(40):
        low = density(places.T) < floor
        if not low.any():
            break
        places[low] = centres[low] + 0.6 * (places[low] - centres[low])
    return places


def _rescue(state: emcee.State, rng: np.random.Generator) -> None:
    """Between rounds, a walker stranded far below its ensemble joins one of the others."""
    for first in range(0, ENSEMBLES * WALKERS, WALKERS):
        heights = state.log_prob[first : first + WALKERS]
        lost = heights < np.median(heights) - 15 - 2 * np.sqrt(state.coords.shape[1])
        donors = first + rng.choice(np.flatnonzero(~lost), lost.sum())
        targets = first + np.flatnonzero(lost)
        state.coords[targets], state.log_prob[targets] = state.coords[donors], state.log_prob[donors]
