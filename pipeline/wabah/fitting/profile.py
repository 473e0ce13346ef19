"""Profile likelihoods of estimated and derived quantities alike: the best fit with one of them held."""

from typing import NamedTuple

import numpy as np

from wabah.fitting.derived import derive
from wabah.fitting.optimise import Optimum, Surface, climb, pinned, slopes
from wabah.fitting.problem import Problem

DROP = 1.9207  # half the 95% point of chi-squared with one degree of freedom
_FAR = 9.0  # on a log or logit scale: an interval still open here stays open


class Quantities:
    """The estimates on their unbounded scale, then the derived quantities, the positive ones as logarithms."""

    def __init__(self, problem: Problem, derived: dict[str, np.ndarray]) -> None:
        self.problem, self.free = problem, len(problem.maps)
        self.derived = [name for name in derived if name not in problem.maps]
        self.names = [*problem.maps, *self.derived]
        self.logged = np.array([name != "growth_per_year" and not (derived[name] <= 0).any() for name in self.derived])

    @np.errstate(all="ignore")
    def table(self, u: np.ndarray, derived: dict[str, np.ndarray]) -> np.ndarray:
        rest = np.array([derived[name] for name in self.derived])
        return np.vstack([u[: self.free], np.where(self.logged[:, None], np.log(rest), rest)])

    def each(self, u: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """For each point, the quantity that `rows` names."""
        found, needs = u[np.minimum(rows, self.free - 1), np.arange(len(rows))], rows >= self.free
        if needs.any():
            found[needs] = self.table(u[:, needs], derive(self.problem, u[:, needs]))[
                rows[needs], np.arange(needs.sum())
            ]
        return found

    def natural(self, row: int, value: float) -> float:
        if row < self.free:
            return float(self.problem.maps[self.names[row]](np.array([value]))[0])
        return float(np.exp(value) if self.logged[row - self.free] else value)

    def held(
        self,
        surface: Surface,
        starts: np.ndarray,
        rows: np.ndarray,
        targets: np.ndarray,
        widths: np.ndarray,
        rounds: int,
        tolerance: float,
    ) -> tuple[np.ndarray, np.ndarray]:
        return climb(
            pinned(surface, lambda u, which: self.each(u, rows[which]), targets, widths), starts, rounds, tolerance
        )


class Interval(NamedTuple):
    lower: float
    upper: float
    closed: int  # how many of its ends the data set


@np.errstate(all="ignore")
def intervals(quantities: Quantities, surface: Surface, best: Optimum) -> list[Interval]:
    """95% profile intervals, by stepping outward and then closing in, on all sides at once."""
    count, size = len(quantities.names), len(best.point)
    rows, signs = np.repeat(np.arange(count), 2), np.tile([-1.0, 1.0], count)
    points = np.repeat(best.point[:, None], 2 * count, axis=1)
    centre = quantities.each(points, rows)

    def as_surface(u: np.ndarray, which: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return quantities.each(u, rows[which]), u, np.zeros(u.shape)

    gradient = slopes(as_surface, points, np.arange(2 * count))[1]
    error = np.sqrt(np.einsum("qi,ij,qj->q", gradient, np.linalg.inv(best.curvature + 1e-9 * np.eye(size)), gradient))
    unit = np.where(
        np.append(np.ones(quantities.free, bool), quantities.logged)[rows], 1, np.abs(centre) + np.minimum(error, 1)
    )
    goal, reach = np.sqrt(2 * DROP), np.minimum(error, 0.3 * unit)
    # Distance from the best value, and the signed root of the drop there, which is nearly linear in it.
    inner, outer = np.zeros((2, 2 * count)), np.full((2, 2 * count), np.inf)
    active = np.flatnonzero(error > 1e-7 * unit)
    stalls = np.zeros(2 * count)
    for _ in range(25):
        if not len(active):
            break
        targets, widths = centre + signs * reach, np.minimum(0.1 * reach, 0.05 * unit)
        found = quantities.held(surface, points[:, active], rows[active], targets[active], widths[active], 60, 1e-4)[0]
        distance = (quantities.each(found, rows[active]) - centre[active]) * signs[active]
        root = np.sqrt(2 * np.maximum(best.value - surface(found, active)[0], 0))
        inside = root < goal
        stalls[active] += inside & (distance - inner[0, active] < 0.1 * (reach[active] - inner[0, active]))
        inner[:, active[inside]], outer[:, active[~inside]] = (
            np.array([distance, root])[:, m] for m in (inside, ~inside)
        )
        points[:, active[inside]] = found[:, inside]
        between = inner[0] + (outer[0] - inner[0]) * (goal - inner[1]) / (outer[1] - inner[1])
        onward = np.minimum(inner[0] * np.clip(1.05 * goal / inner[1], 1.1, 2.5), inner[0] + 2 * unit)
        previous, reach = reach, np.where(np.isfinite(outer[0]), between, np.maximum(onward, 1.1 * reach))
        done = (
            np.isfinite(outer[0]) & (np.abs(reach - previous) < 0.01 * reach) | (inner[0] > _FAR * unit) | (stalls > 1)
        )
        active = active[~done[active] & np.isfinite(reach[active])]
    closed = np.isfinite(outer[0])
    ends = centre + signs * np.where(closed & np.isfinite(reach), reach, inner[0])
    ends = np.where(~closed & (rows < quantities.free), signs * np.inf, ends)  # the bound itself
    return [
        Interval(quantities.natural(row, low), quantities.natural(row, high), int(sides.sum()))
        for row, ((low, high), sides) in enumerate(zip(ends.reshape(-1, 2), closed.reshape(-1, 2), strict=True))
    ]
