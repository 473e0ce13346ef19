"""Laplace's approximation: the probability about a point is its density times the volume that its curvature leaves."""

import numpy as np

from wabah.inference.optimise import maximise
from wabah.inference.surface import Heights, Optimum, Surface, at_point, pinned, slopes

LEAST_PRECISION = 0.25  # no direction counts as wider than twice a standard normal prior
_STEP = 1e-3  # for differences of the curvature, which is itself a difference
_PROFILE_STEPS = 6  # of one standard deviation
_LOOSEST = 4  # parameters that are explored one by one, or in all their combinations
_LEAST_GAIN = 0.05  # in log mass


def _log_volume(curvature: np.ndarray) -> np.ndarray:
    return -0.5 * np.log(np.maximum(np.linalg.eigvalsh(curvature), LEAST_PRECISION)).sum(axis=-1)


def log_mass(optimum: Optimum) -> float:
    return float(optimum.value + _log_volume(optimum.curvature))


def centre_of_mass(surface: Surface, start: np.ndarray, rounds: int) -> Optimum:
    """The point about which most probability lies.

    With many parameters, the optimum has too little noise and too small a spread of random effects, as a variance does
    that is not corrected for its degrees of freedom. Walkers that start there take thousands of steps to leave.
    """
    best = at_point(surface, start)
    for _ in range(rounds):
        before = best
        step = maximise(_tilted(surface, before.point), before.point[:, None], 10, 0.02)[0][:, 0] - before.point
        best = max([before, *(at_point(surface, before.point + share * step) for share in (1, 0.5))], key=log_mass)
        if not log_mass(best) > log_mass(before) + _LEAST_GAIN:
            break
    return best


def loosest(best: Optimum, candidates: int) -> list[int]:
    """Of the first so many parameters, the few with the widest posterior."""
    variances = np.diag(np.linalg.inv(best.curvature + 1e-6 * np.eye(len(best.point))))
    return np.argsort(-variances[:candidates])[:_LOOSEST].tolist()


def along_profiles(surface: Surface, best: Optimum, axes: list[int]) -> list[Optimum]:
    """The best points with each of these parameters held some way off, where a ridge may lead to a lesser mode."""
    covariance = np.linalg.inv(best.curvature + 1e-6 * np.eye(len(best.point)))
    rows, offsets = np.repeat(axes, 2), np.tile([-1.0, 1.0], len(axes))
    step = covariance[:, rows] / np.sqrt(covariance[rows, rows]) * offsets
    points, found = best.point[:, None] + 0 * step, []

    def quantity(trial: np.ndarray, searches: np.ndarray) -> np.ndarray:
        return trial[rows[searches], np.arange(len(searches))]

    for _ in range(_PROFILE_STEPS):  # each search starts in line with the two before it
        guesses = points + step
        held = pinned(surface, quantity, quantity(guesses, np.arange(len(rows))), np.full(len(rows), 0.01))
        reached = maximise(held, guesses, 6, 0.1)[0]
        points, step, there = reached, reached - points, slopes(surface, reached)
        found += [Optimum(*each) for each in zip(reached.T, there.value, there.curvature, strict=True)]
    return [each for each in found if np.isfinite(each.value)]


def _tilted(surface: Surface, point: np.ndarray) -> Surface:
    """The surface, raised towards where the volume grows."""
    size, here = len(point), point[:, None]
    volumes = _log_volume(slopes(surface, here + _STEP * np.hstack([np.eye(size), -np.eye(size)])).curvature)
    tilt = (volumes[:size] - volumes[size:]) / (2 * _STEP)

    def tilted(points: np.ndarray, searches: np.ndarray) -> Heights:
        value, levels, weights = surface(points, searches)
        return Heights(value + tilt @ np.tanh(points - here), levels, weights)  # tanh: the tilt holds only nearby

    return tilted
