"""What follows from each draw: R0, R_eff, growth, the spec's reported quantities, and stability."""

import numpy as np

from wabah.analysis.reproduction import basic, effective
from wabah.analysis.system import system_of
from wabah.fitting.dynamics import YEAR, Clock, over_periods
from wabah.fitting.problem import Problem
from wabah.matrices import eigenvalues_each
from wabah.models.numeric import Named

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


@np.errstate(all="ignore")
def derive(problem: Problem, u: np.ndarray) -> dict[str, np.ndarray]:
    if u.shape[1] > _CHUNK:
        parts = [derive(problem, u[:, first : first + _CHUNK]) for first in range(0, u.shape[1], _CHUNK)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    model, values, members = problem.plan.model, problem.values(u), u.shape[1]
    system, disease, size = system_of(model), disease_of(problem), len(model.compartments)
    starts, ends = np.concatenate(problem.starts), np.concatenate(problem.ends)
    first, last = starts.min(), ends.max()
    edges = np.array([[first, starts.max()], [ends.min(), last]])  # of the first and the last period
    if edges[0, 0] == edges[0, 1]:
        edges[0, 1] = edges[1, 0] = (first + last) / 2
    points = max(24, round(4 * (last - first) / YEAR))
    days = first + (last - first) * (np.arange(points) + 0.5) / points
    clock = Clock([days, edges.ravel(), np.zeros(1)], problem.breaks)
    out, at = problem.solve(problem.code.full_solver, values, u, clock), clock.index(days)
    now = problem.at(problem.in_time(values, u), clock, at)
    flat = {name: np.broadcast_to(now[name], (points, members)).ravel() for name in model.parameters}
    per_day = over_periods(clock.summing(*edges), out[size:].sum(axis=0)) / (edges[1] - edges[0])[:, None]
    state = dict(zip(model.compartments, out[:size, at], strict=True))
    reported = problem.code.report(values | state | {"t": now["t"]}, (points, members)).mean(axis=1)
    found = dict(zip(problem.plan.report, reported, strict=True)) | {
        "R0": basic(system, values, free_point(problem, values, members), disease),
        "R_eff": effective(system, flat, out[:size, at].reshape(size, -1), disease).reshape(points, -1).mean(axis=0),
        "growth_per_year": np.log(per_day[1] / per_day[0]) / np.diff(edges.mean(axis=0))[0] * YEAR,
    }
    if problem.plan.stands_still:  # only the solver's noise would say otherwise
        found |= {"R_eff": np.ones(members), "growth_per_year": np.zeros(members)}
    return found


def free_point(problem: Problem, values: Named, members: int) -> np.ndarray:
    return system_of(problem.plan.model).disease_free(values, problem.code.initial(values, (members,)))[0]


@np.errstate(all="ignore")
def stability(problem: Problem, u: np.ndarray) -> dict[str, float]:
    """The share of draws in which each equilibrium is stable, judged on the whole Jacobian."""
    system, values, members = system_of(problem.plan.model), problem.values(u), u.shape[1]

    def leading(x: np.ndarray) -> np.ndarray:
        roots = eigenvalues_each(system.jacobian(values, x))
        largest = roots.real.max(axis=1)
        return np.where(np.abs(largest) < 1e-12 * np.abs(roots).max(axis=1), 0, largest)

    free = leading(free_point(problem, values, members))
    endemic = np.full(members, np.nan)
    if (free > 0).any():
        start = np.where(free > 0, problem.code.initial(values, (members,)), np.nan)
        endemic = leading(problem.code.endemic(values, start, problem.near_endemic))
    shares = {"disease_free_stable": free < 0, "disease_free_unstable": free > 0, "disease_free_undecided": free == 0}
    return {name: float(each.mean()) for name, each in (shares | {"endemic_stable": endemic < 0}).items()}
