"""The best fit: many starts climbed together by Fisher scoring, and the leading ones finished by lmfit."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from wabah.analysis.system import solve_each
from wabah.fitting.problem import Problem

# Points, and which start each belongs to -> log density, levels and weights, as `Problem.surface` gives them.
Surface = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray, np.ndarray]]
_STEP = 1e-4
_DAMPING, _STRETCH = np.array([0.01, 0.01, 0.1, 1, 10, 300]), np.array([2.0, 1, 1, 1, 1, 1])


class Optimum(NamedTuple):
    point: np.ndarray
    value: float
    curvature: np.ndarray


@np.errstate(all="ignore")
def slopes(surface: Surface, u: np.ndarray, which: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Value, gradient and curvature at each point, from one batch of solves."""
    size, count = u.shape
    offsets = _STEP * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    value, level, weight = surface((u[:, :, None] + offsets[:, None]).reshape(size, -1), np.repeat(which, 2 * size + 1))
    both = np.vstack([value, level]).reshape(-1, count, 2 * size + 1)
    change = (both[:, :, 1 : size + 1] - both[:, :, size + 1 :]) / (2 * _STEP)
    change = np.where(np.isfinite(change), change, 0)
    weighted = np.moveaxis(change[1:] * np.nan_to_num(np.sqrt(weight[:, :: 2 * size + 1, None]), posinf=0), 0, 1)
    return both[0, :, 0], change[0], weighted.mT @ weighted


@np.errstate(all="ignore")
def climb(surface: Surface, starts: np.ndarray, rounds: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Levenberg-Marquardt from every column at once, trying several dampings in each round."""
    u, (size, count) = starts.copy(), starts.shape
    values, damping, idle, active = np.full(count, -np.inf), np.ones(count), np.zeros(count), np.arange(count)
    for _ in range(rounds):
        value, gradient, curvature = slopes(surface, u[:, active], active)
        matrices = curvature[:, None] + (damping[active, None] * _DAMPING)[:, :, None, None] * np.eye(size)
        right = np.repeat(gradient, len(_DAMPING), axis=0)[:, :, None]
        steps = solve_each(matrices.reshape(-1, size, size), right).reshape(len(active), -1, size) * _STRETCH[:, None]
        steps /= np.maximum(np.abs(steps).max(axis=2, keepdims=True) / 2, 1)
        trials = u[:, active].T[:, None] + np.nan_to_num(steps)
        tried = surface(trials.reshape(-1, size).T, np.repeat(active, len(_DAMPING)))[0].reshape(len(active), -1)
        best, each = tried.argmax(axis=1), np.arange(len(active))
        gain = np.nan_to_num(tried[each, best] - value)
        u[:, active] = np.where(gain > 0, trials[each, best].T, u[:, active])
        values[active] = np.maximum(value, tried[each, best])
        damping[active] = np.clip(damping[active] * np.where(gain > 0, _DAMPING[best] * 3, 1e3), 1e-9, 1e12)
        idle[active] = np.where(gain > tolerance, 0, idle[active] + 1)
        active = active[idle[active] < 2]
        if not len(active):
            break
    return u, values


def surface_of(problem: Problem) -> Surface:
    # Under mle a trace of a prior stops a parameter that runs to its bound from running for ever.
    return lambda u, _: problem.surface(u, 1.0 if problem.bayes else 1e-7)


def _log_volume(curvature: np.ndarray) -> np.ndarray:
    return -0.5 * np.log(np.maximum(np.linalg.eigvalsh(curvature), 0.25)).sum(axis=-1)


def mass(optimum: Optimum) -> float:
    """The logarithm of the probability about an optimum, by Laplace's approximation."""
    return float(optimum.value + _log_volume(optimum.curvature))


def _at(surface: Surface, point: np.ndarray) -> Optimum:
    value, _, curvature = slopes(surface, point[:, None], np.zeros(1, int))
    return Optimum(point, float(value[0]), curvature[0])


def bulk(surface: Surface, start: np.ndarray, rounds: int) -> Optimum:
    """Where most probability lies: the top of the density times the volume about it.

    With many parameters, the optimum has too little noise and too small a spread of multipliers, as a variance does
    that is not corrected for its degrees of freedom. Walkers that start there take thousands of steps to leave.
    """
    size, best = len(start), _at(surface, start)
    for _ in range(rounds):
        here = best.point[:, None]
        around = here + 1e-3 * np.hstack([np.eye(size), -np.eye(size)])
        volumes = _log_volume(slopes(surface, around, np.zeros(2 * size, int))[2])
        tilt = (volumes[:size] - volumes[size:]) / 2e-3

        def tilted(u: np.ndarray, which: np.ndarray, here: Any = here, tilt: Any = tilt) -> tuple[Any, Any, Any]:
            value, level, weight = surface(u, which)
            return value + tilt @ np.tanh(u - here), level, weight  # the tilt holds only nearby

        step = climb(tilted, here, 10, 0.02)[0][:, 0] - best.point
        before, best = best, max([best, *(_at(surface, best.point + share * step) for share in (1, 0.5))], key=mass)
        if not mass(best) > mass(before) + 0.05:
            break
    return best


def scout(problem: Problem, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Climbed starts and their heights, the highest first; none if the model is impossible everywhere."""
    free, wide = len(problem.maps), not problem.bayes or bool(problem.plan.yearly)
    draws = problem.prior_draws(rng, 4096 if not problem.bayes else 1024 if wide else 256)
    draws[free:], draws[:, 0] = 0, np.append(problem.centre, np.zeros(len(draws) - free))
    if not problem.bayes:
        draws[:free] *= rng.choice([1, 2.5, 6], (free, draws.shape[1]))
    heights = problem.log_density(draws)
    if not np.isfinite(heights).any():  # perhaps the model is stiff throughout
        problem.patient, draws = True, draws[:, :32]
        heights = problem.log_density(draws)
    order = np.argsort(-heights, kind="stable")[: np.isfinite(heights).sum()]
    if not len(order):
        return draws[:, :0], heights[:0]
    # The best draws tend to share one basin, so some from further down the list come too.
    ranks = np.unique(
        np.geomspace(1, max(len(order) // 8, 1), 2 if problem.patient else 24 if wide else 8).astype(int) - 1
    )
    rounds, tolerance = (60, 1e-2) if problem.bayes else (400, 1e-5)
    points, heights = climb(surface_of(problem), draws[:, order[ranks]], rounds, tolerance)
    order = np.argsort(-heights, kind="stable")
    return points[:, order], heights[order]


def optimise(problem: Problem, rng: np.random.Generator) -> list[Optimum]:
    """The distinct optima within reach of the best, which comes first."""
    points, heights = scout(problem, rng)
    surface = surface_of(problem)
    found: list[Optimum] = []
    for rank, (point, height) in enumerate(zip(points.T, heights, strict=True)):
        new = not any(_same_hill(surface, point, height, other) for other in found)
        if np.isfinite(height) and height > heights[0] - 12 and len(found) < 4 and (rank < 3 or new):
            top = _finish(surface, point, 30 if problem.bayes else 200)
            twin = next((n for n, other in enumerate(found) if _same_hill(surface, top.point, top.value, other)), None)
            if twin is None:
                found.append(top)
            elif top.value > found[twin].value:
                found[twin] = top
    return sorted(found, key=lambda each: -each.value)


def _same_hill(surface: Surface, point: np.ndarray, height: float, other: Optimum) -> bool:
    """Close by, or joined by a ridge: the point halfway can climb as high without moving along the line."""
    line = point - other.point
    if line @ other.curvature @ line < 1:
        return True
    shares = np.array([0.25, 0.5, 0.75])

    def along(u: np.ndarray) -> np.ndarray:
        return line @ (u - other.point[:, None]) / (line @ line)

    held = pinned(surface, lambda u, _: along(u), shares, np.full(3, 0.01))
    return bool(
        climb(held, other.point[:, None] + line[:, None] * shares, 15, 1e-2)[1].min() > min(height, other.value) - 1
    )


def pinned(surface: Surface, quantity: Any, targets: np.ndarray, widths: np.ndarray) -> Surface:
    """The surface with a spring that holds a quantity near each start's own target."""

    def held(u: np.ndarray, which: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        value, level, weight = surface(u, which)
        off = (quantity(u, which) - targets[which]) / widths[which]
        value = np.where(np.isfinite(off), value - off**2 / 2, -np.inf)
        return value, np.vstack([level, off]), np.vstack([weight, np.ones(len(off))])

    return held


def _finish(surface: Surface, start: np.ndarray, iterations: int) -> Optimum:
    import lmfit  # slow to import, and only fits need it

    # In these coordinates every direction has about unit width, so one tolerance suits all parameters.
    sizes, axes = np.linalg.eigh(slopes(surface, start[:, None], np.zeros(1, int))[2][0])
    basis = axes / np.sqrt(np.maximum(sizes, 1e-2))
    seen: dict[bytes, tuple[Optimum, np.ndarray]] = {}

    def at(z: Any) -> tuple[Optimum, np.ndarray]:
        z = np.array([each.value for each in z.values()] if isinstance(z, dict) else z, float)
        if z.tobytes() not in seen:
            point = start + basis @ z
            value, gradient, curvature = slopes(surface, point[:, None], np.zeros(1, int))
            seen[z.tobytes()] = Optimum(point, float(value[0]), curvature[0]), gradient[0]
        return seen[z.tobytes()]

    parameters = lmfit.create_params(**{f"z{index}": 0.0 for index in range(len(start))})
    with warnings.catch_warnings(action="ignore"):
        lmfit.Minimizer(lambda z: min(-at(z)[0].value, 1e30), parameters, calc_covar=False).scalar_minimize(
            "trust-exact",
            jac=lambda z: -basis.T @ at(z)[1],
            hess=lambda z: basis.T @ at(z)[0].curvature @ basis + 1e-9 * np.eye(len(start)),
            options={"maxiter": iterations, "gtol": 0.1 / iterations},
        )
    return max((each for each, _ in seen.values()), key=lambda each: each.value)
