"""One branch of equilibria, followed by pseudo-arclength continuation (Keller, 1977).

A point is the logarithms of the filled compartments and of the parameter, so that a branch never leaves the states that
a population can be in.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from wabah.analysis.system import STEP, system_of
from wabah.models.model import Model

_MOST_STEPS = 2000
_LONGEST_STEP, _SHORTEST_STEP = 1.0, 1e-7
_LEAST_COSINE = 0.99  # of the angle between one tangent and the next
_VERTICAL = 1e-5  # of a tangent in the parameter. A branch that stays so steep has run into an empty compartment


class Range(NamedTuple):
    low: float
    high: float
    shown: float  # up to here the steps are short enough to draw


class Branch:
    """The equilibria in which exactly the compartments in `filled` hold anyone, as one parameter varies."""

    def __init__(self, model: Model, name: str, filled: np.ndarray, laws: np.ndarray) -> None:
        self.model, self.name, self.filled, self.laws, self.system = model, name, filled, laws, system_of(model)
        self.values, self.infections = model.values, [bool(flow.disease) for flow in model.flows]

    def point(self, state: np.ndarray, value: float) -> np.ndarray:
        return np.log(np.append(state[self.filled], value))

    def state(self, points: np.ndarray) -> tuple[dict, np.ndarray]:
        """The values and the compartments, of points as columns."""
        x = np.zeros((len(self.filled), points.shape[1]), points.dtype)
        x[self.filled] = np.exp(points[:-1])
        return self.values | {self.name: np.exp(points[-1])}, x

    def jacobian(self, point: np.ndarray) -> np.ndarray:
        """Of the whole model, which decides stability."""
        return self.system.jacobian(*self.state(point[:, None]))[0]

    @np.errstate(all="ignore")
    def equations(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each filled compartment's net flow as a share of its gross flow, and the conserved totals; with slopes."""
        values, x = self.state(point[:, None] + 1j * STEP * np.eye(len(point)))
        rates, change = self.system.rates(values, x), self.system.change[self.filled]
        both = change @ rates
        if len(self.laws):
            both = np.vstack([both, self.laws @ (x - self.model.start(values))])
        slopes = both.imag / STEP
        scale = np.abs(slopes).max(axis=1) + 1e-300
        if (rates.real[self.infections, 0] < 0).any():  # beyond the values at which the model means anything
            scale[:] = np.nan
        return both.real[:, 0] / scale, slopes / scale[:, None]

    def corrected(self, guess: np.ndarray, normal: np.ndarray) -> np.ndarray | None:
        """The equilibrium on the plane through `guess`, by Newton's method."""
        point = guess
        for _ in range(12):
            misfit, slopes = self.equations(point)
            if not np.isfinite(slopes).all():
                return None
            step = np.linalg.lstsq(np.vstack([slopes, normal]), np.append(misfit, 0))[0]
            point = point - step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < 1e-8:
                return point if np.abs(misfit).max() < 1e-7 else None
        return None

    def null_vectors(self, point: np.ndarray) -> np.ndarray:
        """As rows. The last is the tangent, and at a branch point the one before it is too."""
        return np.asarray(np.linalg.svd(self.equations(point)[1])[2])

    def tangent(self, point: np.ndarray, along: np.ndarray) -> np.ndarray:
        found = self.null_vectors(point)[-1]
        return found if found @ along >= 0 else -found

    def follow(self, seed: np.ndarray, within: Range) -> np.ndarray:
        """Points as rows, from one end of the branch to the other."""
        tangent = self.null_vectors(seed)[-1]
        ahead = self._walk(seed, tangent, within)
        is_loop = len(ahead) > 3 and np.array_equal(ahead[-1], seed)
        return np.array(ahead if is_loop else [*self._walk(seed, -tangent, within)[:0:-1], *ahead])

    def _walk(self, point: np.ndarray, tangent: np.ndarray, within: Range) -> list[np.ndarray]:
        points, length, vertical = [point], 0.02, 0.0
        while len(points) < _MOST_STEPS and length > _SHORTEST_STEP and vertical < 2:
            value = np.exp(point[-1])
            allowed = min(0.1, within.shown / 250 / value) if value < within.shown else 0.1
            length = min(length, _LONGEST_STEP, allowed / (abs(tangent[-1]) + 1e-300))
            found = self.corrected(guess := point + length * tangent, tangent)
            turned = tangent if found is None else self.tangent(found, tangent)
            if found is None or turned @ tangent < _LEAST_COSINE or np.linalg.norm(found - guess) > 0.2 * length:
                length /= 2
                continue
            if not within.low <= np.exp(found[-1]) <= within.high:
                end = self._at_value(point, np.clip(np.exp(found[-1]), within.low, within.high), tangent)
                return points if end is None else [*points, end]
            if len(points) > 3 and distance_to(np.array([point, found]), points[0]) < 0.05 * length:
                return [*points, points[0]]
            vertical = vertical + length if abs(turned[-1]) < _VERTICAL else 0.0
            point, tangent, length = found, turned, 1.5 * length
            points.append(point)
        return points

    def _at_value(self, point: np.ndarray, value: float, tangent: np.ndarray) -> np.ndarray | None:
        return self.corrected(point + tangent * (np.log(value) - point[-1]) / tangent[-1], np.eye(len(point))[-1])

    def root(self, one: np.ndarray, other: np.ndarray, test: Callable[[np.ndarray], float]) -> np.ndarray | None:
        """The point of the branch between two neighbours at which `test` is zero."""
        chord = (other - one) / np.linalg.norm(other - one)

        def at(share: float) -> np.ndarray:
            found = self.corrected(one + share * (other - one), chord)
            if found is None:
                raise ValueError("no equilibrium there")
            return found

        try:
            return at(brentq(lambda share: test(at(share)), 0, 1, xtol=1e-11))
        except (ValueError, RuntimeError):
            return None


def distance_to(path: np.ndarray, point: np.ndarray) -> float:
    """From a point to a line through these points."""
    starts, steps = path[:-1], np.diff(path, axis=0)
    shares = np.clip(((point - starts) * steps).sum(axis=1) / ((steps**2).sum(axis=1) + 1e-300), 0, 1)
    return float(np.linalg.norm(starts + shares[:, None] * steps - point, axis=1).min(initial=np.inf))
