"""emcee in four independent ensembles that share one batch of solves, run until they agree."""

from collections.abc import Callable
from typing import Any, NamedTuple

import emcee
import numpy as np
from arviz_stats.base import array_stats

ENSEMBLES, WALKERS, KEPT = 4, 32, 32  # kept draws for each walker
MAX_RHAT, MIN_ESS = 1.01, 400
# Walkers that never moved would still pass for one draw each, so the sampler aims well above their number.
_AIM = 8 * ENSEMBLES * WALKERS
_HALVES, _HALF = 2 * ENSEMBLES, WALKERS // 2
_BENDERS = 4
_TAILS = 6  # degrees of freedom of the proposal
Density = Callable[[np.ndarray], np.ndarray]  # of parameters x members


class Sample(NamedTuple):
    draws: np.ndarray  # parameters x (ensemble, walker, step), flattened
    extra: dict[str, np.ndarray]
    rhat: np.ndarray  # of the parameters, then of `extra`
    ess: np.ndarray  # the smaller of bulk and tail
    steps: int
    converged: bool


def _benders(past: np.ndarray) -> np.ndarray:
    """Parameters in order of how much of the posterior's curvature their products explain."""
    x = past[:: max(len(past) // 1500, 1)]
    x = (x - x.mean(axis=0)) / (x.std(axis=0) + 1e-12)
    white = np.linalg.svd(x, full_matrices=False)[0]
    first, second = np.triu_indices(x.shape[1])
    products = x[:, first] * x[:, second]
    products -= products.mean(axis=0)
    # Skewness in a product's own factors cannot be bent away, so it does not count.
    own = sum((x[:, each] * products).sum(axis=0) ** 2 for each in (first, second)) / len(x) / (1 + (first == second))
    explained = (((white.T @ products) ** 2).sum(axis=0) - own) / ((products**2).sum(axis=0) + 1e-300)
    order = np.argsort(-explained, kind="stable")
    return np.array(list(dict.fromkeys(np.column_stack([first[order], second[order]]).ravel())))


class _Shape:
    """For each group of walkers, coordinates learned from a past, in which the posterior is roughly a unit ball.

    A few parameters bend the others by a quadratic, which straightens curved ridges.
    Arrays are groups x points x parameters.
    """

    root: np.ndarray

    def __init__(self, past: np.ndarray, steps: int = 0, earlier: "_Shape | None" = None) -> None:
        size, spread = past.shape[2], past.std(axis=1) + 1e-12
        worth = _HALF * steps / (2 * size)  # in independent points, roughly
        bend = worth > 40
        wide = np.array([_benders(each)[: min(_BENDERS, size - 1) * bend] for each in past])
        self.middle, self.pick = past.mean(axis=1, keepdims=True), np.eye(size)[wide].mT / spread[:, :, None]
        self.pairs = np.triu_indices(wide.shape[1])
        squares = self._squares(past)
        design = np.concatenate([squares, (past - self.middle) @ self.pick, np.ones((*past.shape[:2], 1))], axis=2)
        fitted = np.linalg.solve(design.mT @ design + 1e-6 * np.eye(design.shape[2]), design.mT @ past)
        self.bends = fitted[:, : squares.shape[2]] * ~self.pick.any(axis=2)[:, None]
        straight = past - squares @ self.bends
        self.mean = straight.mean(axis=1, keepdims=True)
        covariance = (straight - self.mean).mT @ (straight - self.mean) / past.shape[1]
        if earlier:  # a short past is flat in most directions
            covariance += size / (size + worth) * (earlier.root.mT @ earlier.root - covariance)
        self.root = np.linalg.cholesky(covariance + 1e-10 * np.eye(size) * spread[:, None] ** 2).mT
        self.inverse = np.linalg.inv(self.root)
        self.past = self.inward(past)

    def _squares(self, x: np.ndarray) -> np.ndarray:
        z = np.minimum(np.maximum((x - self.middle) @ self.pick, -4), 4)
        return z[:, :, self.pairs[0]] * z[:, :, self.pairs[1]]

    def inward(self, x: np.ndarray) -> np.ndarray:
        return (x - self._squares(x) @ self.bends - self.mean) @ self.inverse

    def outward(self, z: np.ndarray) -> np.ndarray:
        x = z @ self.root + self.mean
        return x + self._squares(x) @ self.bends


class _Move(emcee.moves.Move):
    """Differential evolution on an ensemble's own past, and Crank-Nicolson steps about a Student t fitted to it.

    No ensemble sees another, and the past is frozen for a whole round, so each round is a valid Markov chain. Each
    half of an ensemble uses the other half's past: a shape fitted to a walker's own path draws it in from the tails.
    """

    def __init__(self, density: Density, rng: np.random.Generator, clouds: np.ndarray, slow: int | None) -> None:
        self.density, self.rng, self.shape = density, rng, _Shape(np.repeat(clouds, 2, axis=0))
        self.slow, self.reach = slow, np.full((_HALVES, 1, 1), 0.7)
        self.accepted, self.tried = np.zeros((2, _HALVES))

    def learn(self, path: np.ndarray, steps: int) -> None:
        """From the walkers' places (times x walkers x parameters) over so many steps."""
        size = path.shape[2]
        past = path.reshape(-1, _HALVES, _HALF, size).swapaxes(0, 1).reshape(_HALVES, -1, size)
        self.shape = _Shape(past[np.arange(_HALVES) ^ 1], steps, self.shape)
        rate = self.accepted / self.tried
        self.reach = np.clip(self.reach * np.clip((rate / 0.3) ** 0.7, 0.3, 2)[:, None, None], 0.01, 2)
        self.accepted, self.tried = np.zeros((2, _HALVES))

    def propose(self, model: Any, state: emcee.State) -> tuple[emcee.State, np.ndarray]:
        rng, size, shape = self.rng, state.coords.shape[1], (_HALVES, _HALF, 1)
        z, past = self.shape.inward(state.coords.reshape(-1, _HALF, size)), self.shape.past
        radius = _TAILS + (z**2).sum(axis=2, keepdims=True)
        reach = np.minimum(self.reach * np.exp(0.4 * rng.normal(size=shape)), 1)
        new = np.sqrt(1 - reach**2) * z + reach * np.sqrt(radius / rng.chisquare(size + _TAILS, shape)) * rng.normal(
            size=z.shape
        )
        bias = (size + _TAILS) / 2 * np.log((_TAILS + (new**2).sum(axis=2, keepdims=True)) / radius)
        a, b = past[np.arange(_HALVES)[:, None], rng.integers(past.shape[1], size=(2, *shape[:2]))]
        evolve = rng.random(shape) < 0.2
        new = np.where(evolve, z + (a - b) * np.exp(rng.normal(-0.5, 0.7, shape)) * 2.38 / np.sqrt(2 * size), new)
        if self.slow is not None:  # along the ridge alone, a step can be far longer than in all directions at once
            line, slide = self.shape.root[:, None, :, self.slow], rng.random(shape) < 0.3
            length = rng.normal(size=shape) * np.exp(rng.normal(0.2, 0.5, shape))
            new = np.where(slide, z + length * line / np.linalg.norm(line, axis=2, keepdims=True), new)
            evolve |= slide
        proposed = self.shape.outward(new).reshape(-1, size)
        density = self.density(proposed.T)
        accept = np.log(rng.random(len(density))) < density - state.log_prob + np.where(evolve, 0, bias).ravel()
        state.coords[accept], state.log_prob[accept] = proposed[accept], density[accept]
        self.accepted += (accept.reshape(shape) & ~evolve).sum(axis=(1, 2))
        self.tried += (~evolve).sum(axis=(1, 2))
        return state, accept


def diagnose(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rank R-hat with each ensemble as one chain, and the smaller of bulk and tail ESS with each walker as one."""
    rhat, ess = np.ones(len(draws)), np.full(len(draws), float(draws.shape[1]))
    moving = np.ptp(draws, axis=1) > 0
    walks = draws[moving].reshape(-1, ENSEMBLES * WALKERS, KEPT)
    pooled = walks.reshape(-1, ENSEMBLES, WALKERS, KEPT).swapaxes(2, 3).reshape(len(walks), ENSEMBLES, -1)
    rhat[moving] = array_stats.rhat(pooled)
    ess[moving] = np.minimum(array_stats.ess(walks), array_stats.ess(walks, method="tail", prob=(0.05, 0.95)))
    return rhat, ess


def sample(
    density: Density,
    modes: list[tuple[np.ndarray, np.ndarray]],
    rng: np.random.Generator,
    budget: int,
    restore: Callable[[np.ndarray], np.ndarray] = lambda v: v,
    extra: Callable[[np.ndarray], dict[str, np.ndarray]] = lambda _: {},
    penalty: Callable[[], int] = lambda: 0,
    slow: int | None = None,
) -> Sample:
    """From (point, curvature) pairs, dealt out among the ensembles.

    `restore` takes the density's coordinates to the parameters, `extra` derives other quantities from those, and both
    must converge. `penalty` adds steps for costly solves. `slow` is a coordinate that gets moves of its own.
    """
    clouds = np.array([_cloud(*modes[index % len(modes)], rng) for index in range(ENSEMBLES)])
    size, move = clouds.shape[2], _Move(density, rng, clouds, slow)
    state = _first_state(density, clouds, [modes[index % len(modes)][0] for index in range(ENSEMBLES)])
    sampler = emcee.EnsembleSampler(ENSEMBLES * WALKERS, size, lambda x: density(x.T), moves=move, vectorize=True)
    history: dict[int, np.ndarray] = {}
    # Ensembles that start alike agree before they have reached the tails, so the least run grows with what they learn.
    steps, least = 0, min(max(2 * KEPT, 3 * size**2), 1800, budget - 1)
    while True:
        length, stride = max(KEPT, steps // 3), 1 << (steps // 256).bit_length()
        for state in sampler.sample(state, iterations=length, skip_initial_state_check=True, store=False):  # noqa: B020
            steps += 1
            if steps % stride == 0:
                history[steps] = state.coords.copy()
            if final := steps + penalty() >= budget and steps >= KEPT:
                break
        # The first third is warm-up, and is forgotten.
        history = {step: each for step, each in history.items() if 3 * step > steps and step % stride == 0}
        path = np.array(list(history.values()))
        draws = restore(
            path[np.linspace(0, len(path) - 1, KEPT).round().astype(int)].transpose(2, 1, 0).reshape(size, -1)
        )
        reached = np.nan_to_num(array_stats.ess(draws.reshape(size, -1, KEPT)).min()) if steps > least else 0
        checked = diagnose(draws) if final or reached >= _AIM else None
        if checked and (final or _agree(*checked)):
            derived = extra(draws)
            rhat, ess = np.hstack([checked, diagnose(np.nan_to_num([*derived.values()]))]) if derived else checked
            if (converged := bool(reached >= _AIM / 2 and _agree(rhat, ess))) or final:
                return Sample(draws, derived, rhat, ess, steps, converged)
        move.learn(path, len(path) * stride)
        _rescue(state, size, rng)


def _agree(rhat: np.ndarray, ess: np.ndarray) -> bool:
    return bool(rhat.max() <= MAX_RHAT and ess.min() >= MIN_ESS)


def _cloud(point: np.ndarray, curvature: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    sizes, axes = np.linalg.eigh(curvature)
    return point + rng.normal(size=(40 * len(point) + WALKERS, len(point))) / np.sqrt(np.maximum(sizes, 0.25)) @ axes.T


def _first_state(density: Density, clouds: np.ndarray, centres: list[np.ndarray]) -> emcee.State:
    """Scattered about each optimum, and drawn in wherever that lands off a curved ridge."""
    middle = np.repeat(centres, WALKERS, axis=0)
    x, floor = clouds[:, :WALKERS].reshape(middle.shape).copy(), density(middle.T) - 10 - middle.shape[1]
    for _ in range(40):
        if not (low := (heights := density(x.T)) < floor).any():
            break
        x[low] = middle[low] + 0.6 * (x[low] - middle[low])
    return emcee.State(x, heights)


def _rescue(state: emcee.State, size: int, rng: np.random.Generator) -> None:
    """Between rounds, a walker stranded far below its ensemble joins one of the others."""
    for first in range(0, ENSEMBLES * WALKERS, WALKERS):
        heights = state.log_prob[first : first + WALKERS]
        lost = heights < np.median(heights) - 15 - 2 * np.sqrt(size)
        donors = first + rng.choice(np.flatnonzero(~lost), lost.sum())
        targets = first + np.flatnonzero(lost)
        state.coords[targets], state.log_prob[targets] = state.coords[donors], state.log_prob[donors]
