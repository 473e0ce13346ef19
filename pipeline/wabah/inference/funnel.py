"""Coordinates that undo a funnel: the widening and narrowing of many effects with the few scales that govern them.

Each term of the log density, such as the data's or the effects' own prior, has a curvature that its scales multiply. In
a basis that makes the curvatures about diagonal, each direction is measured from its conditional mean, in units of its
conditional spread. That is partial non-centring (Papaspiliopoulos, Roberts and Sköld, 2007). It changes how fast the
sampler mixes, and not what it converges to.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from wabah.inference.surface import Optimum

_FURTHEST = 4.0  # by which the logarithm of a term's precision is followed


class Term(NamedTuple):
    """At the centre, with respect to all the parameters."""

    gradient: np.ndarray
    curvature: np.ndarray
    scaling: np.ndarray  # the gradient of the logarithm of its precision


class Funnel:
    def __init__(self, centre: np.ndarray, terms: list[Term], scales: np.ndarray) -> None:
        """`scales` marks the parameters that are left as they are."""
        self.centre, self.effects = centre[:, None], ~scales
        curvatures = [term.curvature[self.effects][:, self.effects] for term in terms]
        # Unequal weights, so that directions which different terms govern get different eigenvalues.
        mixture = sum(weight * each for weight, each in enumerate(curvatures))
        self.basis = scipy.linalg.eigh(mixture, sum(curvatures) + 1e-6 * np.eye(self.effects.sum()))[1]
        self.shares = np.array([np.maximum(np.diag(self.basis.T @ each @ self.basis), 1e-9) for each in curvatures]).T
        self.pulls = np.array([term.gradient[self.effects] @ self.basis for term in terms]).T
        self.scaling = np.array([term.scaling * scales for term in terms])

    def _frame(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The conditional mean and standard deviation of each direction."""
        factors = np.exp(np.clip(self.scaling @ (points - self.centre), -_FURTHEST, _FURTHEST))
        precision = self.shares @ factors
        return self.pulls @ factors / precision, 1 / np.sqrt(precision)

    def outward(self, straight: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points on the usual scale, and the logarithm of the change in volume."""
        mean, sd = self._frame(straight)
        points = straight.copy()
        points[self.effects] = self.centre[self.effects] + self.basis @ (mean + sd * straight[self.effects])
        return points, np.log(sd).sum(axis=0)

    def inward(self, optimum: Optimum) -> Optimum:
        """An optimum's place, and a round guess at the curvature there."""
        mean, sd = self._frame(optimum.point[:, None])
        place = optimum.point.copy()
        along = np.linalg.solve(self.basis, (optimum.point - self.centre[:, 0])[self.effects])
        place[self.effects] = (along - mean[:, 0]) / sd[:, 0]
        # The curvature about a scale is that with the effects held, which is far narrower than with them free.
        return Optimum(place, optimum.value, np.diag(np.where(self.effects, 1, np.diag(optimum.curvature) ** 0.5)))
