"""The stretches of time that a growth rate compares. Days count from the fit's origin."""

import functools
from typing import NamedTuple

import numpy as np

from wabah.analysis.reproduction import matrices, split
from wabah.analysis.system import system_of
from wabah.fitting.dynamics import YEAR
from wabah.fitting.problem import Problem

_GENERATIONS = 3  # that make "now" in an outbreak: fewer would be all noise, and more would be its past


class Windows(NamedTuple):
    """An earlier and a later one."""

    starts: np.ndarray
    ends: np.ndarray

    @property
    def middles(self) -> np.ndarray:
        return (self.starts + self.ends) / 2

    def days_between(self, count: int) -> np.ndarray:
        """Evenly spread from one middle to the other: the days whose transmission decides the change."""
        return self.middles[0] + np.diff(self.middles) * (np.arange(count) + 0.5) / count


def _period(problem: Problem) -> float:
    return float(problem.ends[0][-1] - problem.starts[0][-1])


def is_outbreak(problem: Problem) -> bool:
    """Followed by day or week, and not over years that could be compared."""
    plan, years = problem.plan, (problem.last_day - problem.first_day) / YEAR
    slow_drift = any(each.every > 300 for each in plan.spec.drift.values())
    recurring = plan.model.has_waves or plan.yearly or slow_drift or _period(problem) > 14
    return years < 1.05 or (years < 4 and not recurring)


def whole_span(problem: Problem) -> Windows:
    """The first and the last period; or whole years, where a season would bias single months."""
    first, last = problem.first_day, problem.last_day
    if _period(problem) < 300 and not is_outbreak(problem):
        width = min(YEAR, last - first - YEAR)
        return Windows(np.array([first, last - width]), np.array([first + width, last]))
    first_end, last_start = min(each[0] for each in problem.ends), max(each[-1] for each in problem.starts)
    if last_start == first:
        first_end = last_start = (first + last) / 2
    return Windows(np.array([first, last_start]), np.array([first_end, last]))


@functools.lru_cache(maxsize=2)
def latest(problem: Problem) -> Windows:
    """The last twelve months and the same months two years before, as far as the data reach."""
    length, period = problem.last_day - problem.first_day, _period(problem)
    if is_outbreak(problem):
        width = min(period, length / 2)
        lag = min(period * max(round(_GENERATIONS * _generation_days(problem) / period), 2), length - width)
    else:
        lag = 2 * YEAR if length > 2.9 * YEAR else YEAR
        width = min(YEAR, length - lag)
    ends = problem.last_day - np.array([lag, 0])
    return Windows(ends - width, ends)


def _generation_days(problem: Problem) -> float:
    """The days spent in the infected compartments, one after another, at the centre of the priors."""
    values, system = problem.values(np.zeros((len(problem.names), 1))), system_of(problem.plan.model)
    disease = next(iter(problem.plan.model.infected))
    gradients = system.gradients(values, problem.code.initial(values, (1,)))[:, split(system, disease)[0]]
    exits = np.diagonal(matrices(system, disease, gradients)[1][0])
    return float((1 / exits[exits > 0]).sum())
