"""What follows from each draw: R and growth, now and in the long run, the spec's reported quantities, and stability."""

from collections.abc import Container

import numpy as np

from wabah.analysis.periodic import Cycle, period_days
from wabah.analysis.reproduction import basic, effective
from wabah.analysis.stability import leading_growth
from wabah.analysis.system import system_of
from wabah.fitting import windows
from wabah.fitting.dynamics import YEAR, Clock, over_periods
from wabah.fitting.problem import Problem
from wabah.fitting.spec import REPRODUCTION
from wabah.models.numeric import Named
from wabah.tables.options import ORIGINS

# Enough to tell the sign of a Floquet exponent, and roughly how often it is positive.
_CYCLE_DRAWS, _CYCLE_SLICES = 64, 32
_CHUNK = 1024  # members at a time, which bounds memory


def disease_of(problem: Problem) -> str | None:
    """In a model of several diseases, the one whose flows are observed."""
    flows = [flow for flow in problem.plan.model.flows if flow.name in problem.code.totals]
    diseases = {flow.disease for flow in flows if flow.disease}
    return diseases.pop() if len(diseases) == 1 else None


def states_at(problem: Problem, u: np.ndarray, days: np.ndarray) -> tuple[Named, np.ndarray]:
    """The values in force and the state (compartments x days x members)."""
    values, clock = problem.values(u), Clock([days], problem.breaks)
    out, at = problem.solve(problem.code.full_solver, values, u, clock), clock.index(days)
    return problem.at(problem.in_time(values, u), clock, at), out[: len(problem.plan.model.compartments), at]


def values_now(problem: Problem, u: np.ndarray) -> Named:
    """Every name's value, with a drifting parameter at its mean over the latest stretch."""
    values = problem.values(u)
    if not problem.drift:
        return values
    stretches = np.searchsorted(problem.drift.turns, windows.latest(problem).days_between(8))
    return problem.drifted(values, problem.drift.path(values, u[problem.drift_rows])[stretches].mean(axis=0))


def _effective(problem: Problem, now: Named, states: np.ndarray, growth: np.ndarray | None = None) -> np.ndarray:
    """Days x members, at each day's own rates and state."""
    model, shape = problem.plan.model, states.shape[1:]
    flat = {name: np.broadcast_to(now[name], shape).ravel() for name in [*model.parameters, "t"]}
    discount = None if growth is None else np.broadcast_to(growth, shape).ravel()
    system = system_of(model, timed=True)
    return effective(system, flat, states.reshape(len(states), -1), disease_of(problem), discount).reshape(shape)


@np.errstate(all="ignore")
def reproduction_by_period(problem: Problem, u: np.ndarray) -> np.ndarray:
    """Rows x members: the mean of the effective number a quarter and three quarters through each period."""
    starts, ends = np.concatenate(problem.starts), np.concatenate(problem.ends)
    days = np.concatenate([starts + share * (ends - starts) for share in (0.25, 0.75)])
    return _effective(problem, *states_at(problem, u, days)).reshape(2, len(starts), -1).mean(axis=0)


@np.errstate(all="ignore")
def derive(problem: Problem, u: np.ndarray, numbers: Container[str] = REPRODUCTION) -> Named:
    """Growth, what the spec reports, and these reproduction numbers."""
    if u.shape[1] > _CHUNK:
        parts = [derive(problem, u[:, first : first + _CHUNK], numbers) for first in range(0, u.shape[1], _CHUNK)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    plan, values, members = problem.plan, problem.values(u), u.shape[1]
    whole, latest, size = windows.whole_span(problem), windows.latest(problem), len(plan.model.compartments)
    length = problem.last_day - problem.first_day
    # A season needs more points than a trend, and at every time of year.
    points = max(24, round((4.3 if plan.model.seasonal else 2) * length / YEAR))
    days = problem.first_day + length * (np.arange(points) + 0.5) / points
    lately = latest.days_between(24 if plan.model.seasonal else 4)
    clock = Clock([days, lately, *whole, *latest, np.zeros(1)], problem.breaks)
    out, timed = problem.solve(problem.code.full_solver, values, u, clock), problem.in_time(values, u)

    def at(chosen: np.ndarray) -> tuple[Named, np.ndarray]:
        return problem.at(timed, clock, clock.index(chosen)), out[:size, clock.index(chosen)]

    def growth(between: windows.Windows) -> np.ndarray:
        per_day = over_periods(clock.summing(*between), out[size:].sum(axis=0)) / np.diff(between, axis=0).T
        return np.log(per_day[1] / per_day[0]) / np.diff(between.middles) * YEAR

    in_force, states = at(days)
    named = values | dict(zip(plan.model.compartments, states, strict=True)) | {"t": in_force["t"]}
    found = dict(zip(plan.report, problem.code.report(named, (points, members)).mean(axis=1), strict=True))
    found |= {"growth_per_year": growth(whole), "growth_now": growth(latest)}
    numbers = () if plan.spec.growth_only else numbers
    if "R0" in numbers:
        current = values_now(problem, u)
        found["R0"] = basic(system_of(plan.model), current, free_point(problem, current, members), disease_of(problem))
    if "R_eff" in numbers:
        found["R_eff"] = _effective(problem, in_force, states).mean(axis=0)
    if "R_now" in numbers or "R_local" in numbers:
        found["R_now"] = _effective(problem, *at(lately)).mean(axis=0)
        if any(entry.measure in ORIGINS for entry in plan.spec.observe):
            found["R_local"] = found["R_now"]  # an inflow from outside is no part of it, and growth says nothing of it
        elif (plan.model.has_waves or plan.yearly) and not windows.is_outbreak(problem):
            # The mean over waves lies above 1 with no growth at all, so take the number that gives this growth.
            found["R_now"] /= _effective(problem, *at(lately), found["growth_now"] / YEAR).mean(axis=0)
    if plan.stands_still:  # only the solver's noise would say otherwise
        still = {"R_eff": 1.0, "R_now": 1.0, "growth_per_year": 0.0, "growth_now": 0.0}
        found |= {name: np.full(members, value) for name, value in still.items() if name in found}
    return found


def free_point(problem: Problem, values: Named, members: int) -> np.ndarray:
    return system_of(problem.plan.model).disease_free(values, problem.code.initial(values, (members,)))[0]


@np.errstate(all="ignore")
def stability(problem: Problem, u: np.ndarray) -> dict[str, float]:
    """The share of draws in which each equilibrium is stable, judged on the whole Jacobian."""
    model = problem.plan.model
    u = u[:, :: max(u.shape[1] // _CYCLE_DRAWS, 1)] if model.seasonal else u
    system, values, members = system_of(model), values_now(problem, u), u.shape[1]

    def leading(x: np.ndarray) -> np.ndarray:
        return leading_growth(system.jacobian(values, x), len(problem.code.balance[1]))

    point, endemic = free_point(problem, values, members), np.full(members, np.nan)
    if not model.seasonal:
        free = leading(point)
    elif days := period_days(model, values):
        cycle = Cycle(model, values, point, days, _CYCLE_SLICES)
        free = np.max([cycle.exponent(disease) for disease in model.infected], axis=0)
    else:
        free = np.zeros(members)
    if (free > 0).any():  # under periodic rates, this is the averaged model's
        start = np.where(free > 0, problem.code.initial(values, (members,)), np.nan)
        endemic = leading(problem.code.endemic(values, start, problem.near_endemic))
    shares = {"disease_free_stable": free < 0, "disease_free_unstable": free > 0, "disease_free_undecided": free == 0}
    return {name: float(each.mean()) for name, each in (shares | {"endemic_stable": endemic < 0}).items()}
