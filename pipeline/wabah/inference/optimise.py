"""Optima of a log density: many starts raised together by Fisher scoring, and the leading ones finished by lmfit."""

import warnings
from collections.abc import Mapping
from typing import Any

import lmfit
import numpy as np

from wabah import progress
from wabah.inference.surface import Slopes, Surface, at_point, pinned, slopes
from wabah.inference.target import Optimum
from wabah.matrices import solve_each

# Each round tries all of these, since a batch costs little more than one point: a doubled step, then ever more damped.
_DAMPINGS = np.array([0.01, 0.01, 0.1, 1, 10, 300])
_STRETCHES = np.array([2.0, 1, 1, 1, 1, 1])
_LONGEST_STEP = 2  # in any one parameter; the scales are logarithms or normal scores
_PATIENCE = 2  # rounds without gain, after which a search has ended
_OUT_OF_REACH = 12  # in log density below the best: such an optimum holds nothing
_MOST_OPTIMA = 4


@np.errstate(all="ignore")
def maximise(surface: Surface, starts: np.ndarray, rounds: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Fisher scoring with Levenberg-Marquardt damping, from every column at once. The points and their log densities.

    A search ends when it gains less than `tolerance` a round.
    """
    points, (size, count) = starts.copy(), starts.shape
    heights, damping, idle = np.full(count, -np.inf), np.ones(count), np.zeros(count)
    active = np.arange(count)
    for _ in range(rounds):
        progress.tell("optimising")
        here = slopes(surface, points[:, active], active)
        trials = points[:, active].T[:, None] + _trial_steps(here, damping[active])
        tried = surface(trials.reshape(-1, size).T, np.repeat(active, len(_DAMPINGS)))[0].reshape(len(active), -1)
        best, each = tried.argmax(axis=1), np.arange(len(active))
        gain = np.nan_to_num(tried[each, best] - here.log_density)
        points[:, active] = np.where(gain > 0, trials[each, best].T, points[:, active])
        heights[active] = np.maximum(here.log_density, tried[each, best])
        # The next round's dampings centre on the one that won, or lie far higher if none did.
        damping[active] = np.clip(damping[active] * np.where(gain > 0, _DAMPINGS[best] * 3, 1e3), 1e-9, 1e12)
        idle[active] = np.where(gain > tolerance, 0, idle[active] + 1)
        active = active[idle[active] < _PATIENCE]
        if not len(active):
            break
    return points, heights


def _trial_steps(here: Slopes, damping: np.ndarray) -> np.ndarray:
    """Searches x dampings x parameters."""
    count, size = here.gradient.shape
    damped = here.curvature[:, None] + (damping[:, None] * _DAMPINGS)[:, :, None, None] * np.eye(size)
    gradients = np.repeat(here.gradient, len(_DAMPINGS), axis=0)[:, :, None]
    steps = solve_each(damped.reshape(-1, size, size), gradients).reshape(count, -1, size) * _STRETCHES[:, None]
    steps /= np.maximum(np.abs(steps).max(axis=2, keepdims=True) / _LONGEST_STEP, 1)
    return np.nan_to_num(steps)


def distinct_optima(surface: Surface, points: np.ndarray, heights: np.ndarray, iterations: int) -> list[Optimum]:
    """From where searches ended and their log densities: the separate optima within reach of the best, best first."""
    found: list[Optimum] = []
    for index in np.argsort(-heights, kind="stable"):
        if not heights[index] > heights.max() - _OUT_OF_REACH or len(found) == _MOST_OPTIMA:
            break
        if any(_same_hill(surface, points[:, index], heights[index], other) for other in found):
            continue
        top = _finish(surface, points[:, index], iterations)
        twins = [n for n, other in enumerate(found) if _same_hill(surface, top.point, top.log_density, other)]
        if not twins:
            found.append(top)
        elif top.log_density > found[twins[0]].log_density:
            found[twins[0]] = top
    return sorted(found, key=lambda each: -each.log_density)


def _same_hill(surface: Surface, point: np.ndarray, height: float, other: Optimum) -> bool:
    """Within one standard deviation, or with no valley between: at three places on the way, one can rise as high."""
    line = point - other.point
    if line @ other.curvature @ line < 1:
        return True

    def share_of_the_way(points: np.ndarray, _: np.ndarray) -> np.ndarray:
        return line @ (points - other.point[:, None]) / (line @ line)

    shares = np.array([0.25, 0.5, 0.75])
    held = pinned(surface, share_of_the_way, shares, np.full(len(shares), 0.01))
    passes = maximise(held, other.point[:, None] + line[:, None] * shares, 15, 1e-2)[1]
    return bool(passes.min() > min(height, other.log_density) - 1)


def _finish(surface: Surface, start: np.ndarray, iterations: int) -> Optimum:
    """lmfit's trust-region method, in coordinates of about unit width, so that one tolerance suits them all."""
    precisions, axes = np.linalg.eigh(at_point(surface, start).curvature)
    basis = axes / np.sqrt(np.maximum(precisions, 1e-2))
    seen: dict[bytes, tuple[Optimum, np.ndarray]] = {}  # lmfit asks for value, gradient and curvature one by one

    def visit(place: Any) -> tuple[Optimum, np.ndarray]:
        z = np.array([each.value for each in place.values()] if isinstance(place, Mapping) else place, float)
        if z.tobytes() not in seen:
            point = start + basis @ z
            value, gradient, curvature = slopes(surface, point[:, None])
            seen[z.tobytes()] = Optimum(point, float(value[0]), curvature[0]), gradient[0]
        return seen[z.tobytes()]

    parameters = lmfit.create_params(**{f"z{index}": 0.0 for index in range(len(start))})
    minimiser = lmfit.Minimizer(lambda z: min(-visit(z)[0].log_density, 1e30), parameters, calc_covar=False)
    with warnings.catch_warnings(action="ignore"):
        minimiser.scalar_minimize(
            "trust-exact",
            jac=lambda z: -basis.T @ visit(z)[1],
            hess=lambda z: basis.T @ visit(z)[0].curvature @ basis + 1e-9 * np.eye(len(start)),
            options={"maxiter": iterations, "gtol": 0.1 / iterations},
        )
    return max((each for each, _ in seen.values()), key=lambda each: each.log_density)
