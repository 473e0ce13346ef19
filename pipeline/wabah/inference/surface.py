"""A log density with what is needed for its derivatives. Points are columns: parameters x members."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_STEP = 1e-4  # of the central differences: far above an ODE solver's noise, far below any posterior's width
_CENTRAL_UP_TO = 8  # parameters
_FORWARD_STEP = 1e-6
_GROUP = 32  # neighbouring members that a solver takes through the same steps


class Heights(NamedTuple):
    """The Fisher information is the sum of weight * (gradient of level) ** 2, as in a generalised linear model."""

    value: np.ndarray  # the log density of each member
    levels: np.ndarray  # terms x members
    weights: np.ndarray


class Slopes(NamedTuple):
    value: np.ndarray
    gradient: np.ndarray  # members x parameters
    curvature: np.ndarray  # the Fisher information: members x parameters x parameters


class Optimum(NamedTuple):
    point: np.ndarray
    value: float
    curvature: np.ndarray


# Both take points, and for each the number of the search that it belongs to, so that many searches share one batch.
Surface = Callable[[np.ndarray, np.ndarray], Heights]
Quantity = Callable[[np.ndarray, np.ndarray], np.ndarray]


@np.errstate(all="ignore")
def slopes(surface: Surface, points: np.ndarray, searches: np.ndarray | None = None) -> Slopes:
    """By differences, from one batch of evaluations."""
    size, count = points.shape
    searches = np.zeros(count, int) if searches is None else searches
    stencil, ahead, behind, step = _stencil(size)
    width = stencil.shape[1]
    neighbours = (points[:, :, None] + stencil[:, None]).reshape(size, -1)
    value, levels, weights = surface(neighbours, np.repeat(searches, width))
    table = np.vstack([value, levels]).reshape(-1, count, width)
    change = (table[:, :, ahead] - table[:, :, behind]) / step
    change = np.where(np.isfinite(change), change, 0)
    root_weights = np.nan_to_num(np.sqrt(weights[:, ::width, None]), posinf=0)
    weighted = np.moveaxis(change[1:] * root_weights, 0, 1)
    return Slopes(table[0, :, 0], change[0], weighted.mT @ weighted)


@functools.cache
def _stencil(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Offsets, with none first; the two columns whose difference gives each derivative; and their distance.

    With many parameters, each group of members has its own copy of the point. A solver's error is then the same on
    both sides of a difference, which may then be one-sided, and holds even at a loose tolerance.
    """
    each = np.arange(size)
    if size <= _CENTRAL_UP_TO:
        return (
            _STEP * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)]),
            1 + each,
            1 + size + each,
            2 * _STEP,
        )
    group = _GROUP if size >= _GROUP // 2 else _GROUP // 2
    behind = each // (group - 1) * group
    ahead, offsets = behind + 1 + each % (group - 1), np.zeros((size, behind[-1] + group))
    offsets[each, ahead] = _FORWARD_STEP
    return offsets, ahead, behind, _FORWARD_STEP


def at_point(surface: Surface, point: np.ndarray) -> Optimum:
    found = slopes(surface, point[:, None])
    return Optimum(point, float(found.value[0]), found.curvature[0])


def pinned(surface: Surface, quantity: Quantity, targets: np.ndarray, widths: np.ndarray) -> Surface:
    """The surface with a narrow normal penalty, which holds a quantity near each search's own target."""

    def held(points: np.ndarray, searches: np.ndarray) -> Heights:
        value, levels, weights = surface(points, searches)
        off = (quantity(points, searches) - targets[searches]) / widths[searches]
        value = np.where(np.isfinite(off), value - off**2 / 2, -np.inf)
        return Heights(value, np.vstack([levels, off]), np.vstack([weights, np.ones(len(off))]))

    return held
