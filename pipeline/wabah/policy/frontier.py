"""The cost-effectiveness frontier, with plain and extended dominance removed (Drummond and others 2015)."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from wabah.policy.results import Status


class Point(NamedTuple):
    cost: float
    effect: float


class Place(NamedTuple):
    status: Status
    icer: float = math.nan
    against: str | None = None  # the strategy before it on the frontier


def ratio(point: Point, before: Point) -> float:
    """What each further unit of effect costs."""
    gain = point.effect - before.effect
    return (point.cost - before.cost) / gain if gain else math.nan


def frontier(points: dict[str, Point], precision: float = 0) -> dict[str, Place]:
    """Of points that are the same within `precision`, a share, the first stands for all and dominates the others."""
    distinct: dict[str, Point] = {}
    for name, point in points.items():
        if not any(np.allclose(point, other, rtol=precision, atol=0) for other in distinct.values()):
            distinct[name] = point
    undominated: list[str] = []
    for name in sorted(distinct, key=lambda name: (points[name].cost, -points[name].effect)):
        if not undominated or points[name].effect > points[undominated[-1]].effect:
            undominated.append(name)
    efficient: list[str] = []
    for name in undominated:
        while len(efficient) > 1 and _lies_above(*(points[each] for each in (*efficient[-2:], name))):
            efficient.pop()
        efficient.append(name)
    places = {name: Place("extended" if name in undominated else "dominated") for name in points}
    places[efficient[0]] = Place("efficient")
    for before, name in itertools.pairwise(efficient):
        places[name] = Place("efficient", ratio(points[name], points[before]), before)
    return places


def _lies_above(before: Point, middle: Point, after: Point) -> bool:
    """Whether a mix of its two neighbours has the middle one's effect for less."""
    return ratio(middle, before) > ratio(after, middle)


def chances_of_best(costs: np.ndarray, effects: np.ndarray, price: float) -> np.ndarray:
    """The share of the draws (columns) in which each strategy (row) has the highest net benefit."""
    winners = (price * effects - costs).argmax(axis=0)
    return np.bincount(winners, minlength=len(costs)) / len(winners)
