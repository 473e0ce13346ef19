"""Coordinates that follow a curved ridge, for fits with many parameters.

One loosely known parameter, such as a force of infection, can move and turn the narrow posterior of all the others.
Given that parameter, the others are measured from their best values, in units of their own spread. This changes how
fast the sampler mixes, and not what it converges to.
"""

import numpy as np
from scipy.interpolate import CubicSpline

from wabah.fitting.optimise import Optimum, Surface, bulk, pinned, slopes

_STEP, _DEPTH, _MOST = 0.3, 12.0, 14  # along the prior's normal scale; in log density; steps to each side


class Ridge:
    def __init__(self, surface: Surface, best: Optimum, candidates: int) -> None:
        size = len(best.point)
        covariance = np.linalg.inv(best.curvature + 1e-6 * np.eye(size))
        # The axis is the parameter along which the curvature changes most, two sd to each side.
        lines, root = (covariance / np.sqrt(np.diag(covariance)))[:, :candidates], np.linalg.cholesky(covariance)
        probes = best.point[:, None] + 2 * np.hstack([lines, -lines])
        ratios = np.linalg.eigvalsh(root.T @ slopes(surface, probes, np.zeros(2 * candidates, int))[2] @ root)
        turns = (np.log(np.maximum(ratios, 1e-2)) ** 2).sum(axis=1)
        self.axis = axis = int(turns.reshape(2, -1).sum(axis=0).argmax())
        self.rest = np.arange(size) != axis
        step = min(_STEP, 0.7 * np.sqrt(covariance[axis, axis]))
        points = [best.point]
        for sign in (-1, 1):
            before, point = best.point - sign * step * covariance[axis] / covariance[axis, axis], best.point
            for _ in range(_MOST):
                guess = 2 * point - before
                held = pinned(surface, lambda u, _: u[axis], guess[[axis]], np.full(1, 1e-3))
                found = bulk(held, guess, 3)
                if not found.value > best.value - 2 * _DEPTH:
                    break
                before, point = point, found.point
                points.append(point)
                if found.value < best.value - _DEPTH:
                    break
        if len(points) == 1:  # nowhere to follow it: the same shape throughout
            points.append(best.point + step * ~self.rest)
        path = np.array(sorted(points, key=lambda each: each[axis]))
        curvature = slopes(surface, path.T, np.zeros(len(path), int))[2][:, self.rest][:, :, self.rest]
        self.knots, self.centre = path[:, axis], CubicSpline(path[:, axis], path[:, self.rest])
        self.roots = np.linalg.cholesky(np.linalg.inv(curvature + 0.25 * np.eye(size - 1)))

    def _frame(self, along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        along = np.clip(along, self.knots[0], self.knots[-1])
        place = np.interp(along, self.knots, np.arange(len(self.knots)))
        below = np.minimum(place.astype(int), len(self.knots) - 2)
        share = (place - below)[:, None, None]
        return self.centre(along), self.roots[below] * (1 - share) + self.roots[below + 1] * share

    def outward(self, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points on the usual scale, and the logarithm of the change in volume."""
        (centre, root), u = self._frame(v[self.axis]), v.copy()
        u[self.rest] = (centre + (root @ v[self.rest].T[:, :, None])[:, :, 0]).T
        return u, np.log(np.einsum("bii->bi", root)).sum(axis=1)

    def mode(self, optimum: Optimum) -> tuple[np.ndarray, np.ndarray]:
        """An optimum's place and curvature in these coordinates."""
        (centre, root), v = self._frame(optimum.point[[self.axis]]), optimum.point.copy()
        v[self.rest] = np.linalg.solve(root[0], optimum.point[self.rest] - centre[0])
        nudge = 1e-4 * np.eye(len(v))
        slope = (self.outward(v[:, None] + nudge)[0] - self.outward(v[:, None] - nudge)[0]) / 2e-4
        return v, slope.T @ optimum.curvature @ slope
