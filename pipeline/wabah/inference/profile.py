"""Profile likelihoods of any function of the parameters: the best fit with that quantity held."""

import numpy as np

from wabah.inference.optimise import maximise
from wabah.inference.surface import Surface, pinned, slopes
from wabah.inference.target import Intervals, Optimum, Scoring, Table

DROP = 1.9207  # half the 95% point of chi-squared with one degree of freedom
_FAR = 9.0  # on a log or logit scale: an interval still open here stays open
_ROUNDS = 25


@np.errstate(all="ignore")
def intervals(surface: Surface, best: Optimum, table: Table, logged: np.ndarray) -> Intervals:
    """95% intervals, by stepping outward and then closing in, on all sides at once.

    `logged` says which quantities are on a log or logit scale; the others take their own size as their unit.
    """
    rows, signs = np.repeat(np.arange(len(logged)), 2), np.tile([-1.0, 1.0], len(logged))
    points = np.repeat(best.point[:, None], len(rows), axis=1)
    furthest = points.copy()
    centre, error = table(points, rows), _standard_errors(best, table, rows)
    unit = np.where(logged[rows], 1, np.abs(centre) + np.minimum(error, 1))
    goal, reach = np.sqrt(2 * DROP), np.minimum(error, 0.3 * unit)
    # Distance from the best value, and the signed root of the drop there, which is nearly linear in it.
    inner, outer = np.zeros((2, len(rows))), np.full((2, len(rows)), np.inf)
    active, stalls = np.flatnonzero(error > 1e-7 * unit), np.zeros(len(rows))
    for _ in range(_ROUNDS):
        if not len(active):
            break
        targets, widths = centre + signs * reach, np.minimum(0.1 * reach, 0.05 * unit)
        held = _holding(surface, table, rows[active], targets[active], widths[active])
        found = maximise(held, points[:, active], 60, 1e-4)[0]
        distance = (table(found, rows[active]) - centre[active]) * signs[active]
        root = np.sqrt(2 * np.maximum(best.log_density - surface(found, active)[0], 0))
        inside = root < goal
        stalls[active] += inside & (distance - inner[0, active] < 0.1 * (reach[active] - inner[0, active]))
        inner[:, active[inside]] = distance[inside], root[inside]
        outer[:, active[~inside]] = distance[~inside], root[~inside]
        points[:, active[inside]], furthest[:, active] = found[:, inside], found
        previous, reach = reach, _next_reach(inner, outer, goal, reach, unit)
        settled = np.isfinite(outer[0]) & (np.abs(reach - previous) < 0.01 * reach)
        done = settled | (inner[0] > _FAR * unit) | (stalls > 1)
        active = active[~done[active] & np.isfinite(reach[active])]
    closed = np.isfinite(outer[0])
    ends = centre + signs * np.where(closed & np.isfinite(reach), reach, inner[0])
    return Intervals(ends.reshape(-1, 2), closed.reshape(-1, 2), furthest.reshape(len(points), -1, 2))


def _holding(surface: Surface, table: Table, rows: np.ndarray, targets: np.ndarray, widths: np.ndarray) -> Surface:
    """For searches that each hold one of the quantities."""
    return pinned(surface, lambda points, searches: table(points, rows[searches]), targets, widths)


def _standard_errors(best: Optimum, table: Table, rows: np.ndarray) -> np.ndarray:
    """By the delta method."""

    def as_surface(points: np.ndarray, searches: np.ndarray) -> Scoring:
        return Scoring(table(points, rows[searches]), points, np.zeros(points.shape))

    gradient = slopes(as_surface, np.repeat(best.point[:, None], len(rows), axis=1), np.arange(len(rows))).gradient
    covariance = np.linalg.inv(best.curvature + 1e-9 * np.eye(len(best.point)))
    return np.sqrt(np.einsum("qi,ij,qj->q", gradient, covariance, gradient))


def _next_reach(inner: np.ndarray, outer: np.ndarray, goal: float, reach: np.ndarray, unit: np.ndarray) -> np.ndarray:
    """By false position once the end is bracketed, and by cautious extrapolation until then."""
    between = inner[0] + (outer[0] - inner[0]) * (goal - inner[1]) / (outer[1] - inner[1])
    onward = np.minimum(inner[0] * np.clip(1.05 * goal / inner[1], 1.1, 2.5), inner[0] + 2 * unit)
    return np.where(np.isfinite(outer[0]), between, np.maximum(onward, 1.1 * reach))
