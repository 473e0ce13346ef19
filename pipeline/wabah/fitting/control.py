"""What the fitted model implies about control: what brings R below 1, and the cases that a change averts."""

from typing import Any

import numpy as np

from wabah.analysis.reproduction import effective, r0
from wabah.analysis.system import system_of
from wabah.analysis.thresholds import crossing, search_grid
from wabah.errors import InputError, suggest
from wabah.fitting.derived import disease_of, states_at
from wabah.fitting.forecast import project
from wabah.fitting.problem import Problem
from wabah.models.expression import parse
from wabah.models.numeric import Values, vectorised


def _interval(draws: np.ndarray) -> dict[str, Any]:
    # By order, so that draws with no answer (infinite) push the ends out instead of being dropped.
    ends = np.quantile(draws, [0.025, 0.5, 0.975], method="nearest") if len(draws) else [np.nan] * 3
    return dict(zip(("lower", "median", "upper"), ends, strict=True))


def _check(problem: Problem, name: str) -> None:
    if name not in (known := problem.plan.model.parameters):
        raise InputError(f"{problem.plan.model.name} has no parameter '{name}'. {suggest(name, known)}")


def needed(problem: Problem, u: np.ndarray, number: str, parameter: str | None) -> dict[str, Any]:
    """The cut in every infection flow, or the value of one parameter, at which `number` is 1.

    R_eff is taken at the end of the data. The model's other parameters keep their fitted values.
    """
    model, system, disease = problem.plan.model, system_of(problem.plan.model), disease_of(problem)
    values = problem.values(u)
    if number == "R_eff":
        now, states = states_at(problem, u, np.array([max(each[-1] for each in problem.ends)]))
        values = {name: np.ravel(each) for name, each in now.items()}

    def reproduction(changed: Values) -> np.ndarray:
        if number == "R_eff":
            return effective(system, changed, states[:, 0], disease)
        start = problem.code.initial(changed, u.shape[1:])
        return r0(model, changed, disease, start)

    current = reproduction(values)
    found = {"number": number, "now": _interval(current), "already_below_1": float((current < 1).mean())}
    if parameter is None:
        return found | {"cut": _interval(np.maximum(1 - 1 / current, 0))}
    _check(problem, parameter)
    value = np.broadcast_to(values[parameter], current.shape)
    grid = search_grid(model.parameters[parameter], value)
    threshold = crossing(lambda trial: reproduction(values | {parameter: trial}), grid, value)
    reached = np.isfinite(threshold)
    # A draw that no value in range can turn lies beyond the end towards which R moves to 1.
    rises = reproduction(values | {parameter: grid[-1]}) > reproduction(values | {parameter: grid[1]})
    beyond = np.where(np.equal(rises, current < 1), np.inf, -np.inf)
    return found | {
        "parameter": parameter,
        "value_now": _interval(value),
        "reachable": float(reached.mean()),
        "threshold": _interval(np.where(reached, threshold, beyond)),
    }


def averted(
    problem: Problem, u: np.ndarray, settings: dict[str, str], day: np.datetime64 | None, horizon: int, seed: int
) -> dict[str, Any]:
    """Expected reported cases from `day` to the horizon, as fitted and with the change; the years' luck is the same."""
    last = max(each["end"][-1] for each in problem.series)
    day = last + 1 if day is None else day
    for name in settings:
        _check(problem, name)
    names = {name: symbol for name, symbol in problem.plan.model.names.items() if name in problem.plan.model.parameters}
    new = vectorised([parse(text, names) for text in settings.values()])

    def change(values: Values) -> Values:
        found = dict(zip(settings, new(values), strict=True))
        for name, each in found.items():
            limits = problem.plan.model.parameters[name]
            if not ((each >= (limits.min or 0)) & (each <= (np.inf if limits.max is None else limits.max))).all():
                raise InputError(f"--set {name}={settings[name]} leaves the parameter's range. Give a value within it.")
        return found

    longer, fitted = project(problem, u, horizon, np.random.default_rng(seed))
    ends = np.concatenate([each["end"] for each in longer.series])
    if not problem.origin <= day <= ends.max():
        raise InputError(
            f"--from {day} is outside {problem.origin} to {ends.max()}. Give a day within, or a longer horizon."
        )
    changed = project(problem, u, horizon, np.random.default_rng(seed), (day, change))[1]
    flows = np.concatenate(
        [np.full(len(s["end"]), bool(e.flows)) for e, s in zip(longer.plan.spec.observe, longer.series, strict=True)]
    )
    if not flows.any():
        raise InputError("cases averted need a fit to incidence, and this one observes prevalence.")
    before, after = (each.curve[(ends >= day) & flows].sum(axis=0) for each in (fitted, changed))
    sound = np.isfinite(before - after)
    return {
        "from": str(day),
        "to": str(ends.max()),
        "without": _interval(before[sound]),
        "with": _interval(after[sound]),
        "averted": _interval((before - after)[sound]),
        "failed_solves": int((~sound).sum()),
    }
