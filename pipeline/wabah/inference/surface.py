"""The gradient and the Fisher information of a log density, by differences."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wabah.inference.target import Optimum, Scoring

_CENTRAL_STEP = 1e-4  # far above an ODE solver's noise, and far below any posterior's width
_FORWARD_STEP = 1e-6
_GROUP = 16  # neighbouring members that a solver is sure to take through the same steps


class Slopes(NamedTuple):
    log_density: np.ndarray
    gradient: np.ndarray  # members x parameters
    curvature: np.ndarray  # the Fisher information: members x parameters x parameters


# Both take points, and for each the number of the search that it belongs to, so that many searches share one batch.
Surface = Callable[[np.ndarray, np.ndarray], Scoring]
Quantity = Callable[[np.ndarray, np.ndarray], np.ndarray]


@np.errstate(all="ignore")
def slopes(surface: Surface, points: np.ndarray, searches: np.ndarray | None = None) -> Slopes:
    """By differences, from one batch of evaluations."""
    size, count = points.shape
    searches = np.zeros(count, int) if searches is None else searches
    stencil, ahead, behind, step = _stencil(size)
    width = stencil.shape[1]
    neighbours = (points[:, :, None] + stencil[:, None]).reshape(size, -1)
    value, predictors, weights = surface(neighbours, np.repeat(searches, width))
    table = np.vstack([value, predictors]).reshape(-1, count, width)
    change = (table[:, :, ahead] - table[:, :, behind]) / step
    change = np.where(np.isfinite(change), change, 0)
    root_weights = np.nan_to_num(np.sqrt(weights[:, ::width, None]), posinf=0)
    weighted = np.moveaxis(change[1:] * root_weights, 0, 1)
    return Slopes(table[0, :, 0], change[0], weighted.mT @ weighted)


@functools.cache
def _stencil(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Offsets, with none first; the two columns whose difference gives each derivative; and their distance.

    Each group of members has its own copy of the point, so a solver's error is the same on both sides of a difference.
    Differences are central where those fit in one group.
    """
    each = np.arange(size)
    if 2 * size < _GROUP:
        offsets = np.zeros((size, _GROUP))
        offsets[each, 1 + each], offsets[each, 1 + size + each] = _CENTRAL_STEP, -_CENTRAL_STEP
        return offsets, 1 + each, 1 + size + each, 2 * _CENTRAL_STEP
    behind = each // (_GROUP - 1) * _GROUP
    ahead, offsets = behind + 1 + each % (_GROUP - 1), np.zeros((size, behind[-1] + _GROUP))
    offsets[each, ahead] = _FORWARD_STEP
    return offsets, ahead, behind, _FORWARD_STEP


def surface_of(scoring: Callable[[np.ndarray], Scoring]) -> Surface:
    """The same for every search."""
    return lambda points, _: scoring(points)


def at_point(surface: Surface, point: np.ndarray) -> Optimum:
    found = slopes(surface, point[:, None])
    return Optimum(point, float(found.log_density[0]), found.curvature[0])


def pinned(surface: Surface, quantity: Quantity, targets: np.ndarray, widths: np.ndarray) -> Surface:
    """The surface with a narrow normal penalty, which holds a quantity near each search's own target."""

    def held(points: np.ndarray, searches: np.ndarray) -> Scoring:
        value, predictors, weights = surface(points, searches)
        off = (quantity(points, searches) - targets[searches]) / widths[searches]
        value = np.where(np.isfinite(off), value - off**2 / 2, -np.inf)
        return Scoring(value, np.vstack([predictors, off]), np.vstack([weights, np.ones(len(off))]))

    return held
