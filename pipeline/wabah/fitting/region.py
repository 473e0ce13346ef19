"""One region's fit, from its task to its estimates, warnings, curves and draws."""

import io
from typing import Any

import numpy as np

from wabah import files
from wabah.analysis.plausibility import far_populations
from wabah.fitting import checks, evidence, forecast
from wabah.fitting.derived import derive, free_point, stability
from wabah.fitting.job import Refusal, screen
from wabah.fitting.optimise import Optimum, bulk, mass, optimise, surface_of
from wabah.fitting.problem import Problem
from wabah.fitting.profile import Quantities, intervals
from wabah.fitting.ridge import Ridge
from wabah.fitting.sampler import ENSEMBLES, MAX_RHAT, MIN_ESS, Sample, sample
from wabah.fitting.spec import plan_of
from wabah.phrases import Text, note, some
from wabah.tables import regions

Task = dict[str, Any]  # spec, model, model_name, region, data, and the pooled priors
PERIODS = (14, 55, 200, 433)  # infectious days: after two kinds of treatment, untreated, and as in ningsih2023
_SAMPLING_RTOL = 1e-4  # leaves errors near 1e-5, far below the noise of any count
_FEW = 8  # parameters, up to which the sampler learns any ridge quickly by itself
_STIFF_COST = 8  # sampler steps that one SciPy solve counts for


def prepare(task: Task) -> tuple[Problem, np.random.Generator, list[Text]]:
    plan = plan_of(task)
    series, population, warnings = screen(plan, task["data"])
    # Seeded by name, so that a region's numbers depend neither on the others nor on the worker.
    rng = np.random.default_rng([plan.spec.seed, int(files.digest(regions.key(task["region"]))[:8], 16)])
    return Problem(plan, series, population, task.get("pooled")), rng, warnings


def find_optima(problem: Problem, rng: np.random.Generator) -> list[Optimum]:
    if not (optima := optimise(problem, rng)):
        raise Refusal(note("impossible"))
    if problem.plan.spec.initial == "endemic":
        problem.near_endemic = problem.start(problem.values(optima[0].point[:, None]), 1)[:, 0]
    return optima


def posterior(problem: Problem, optima: list[Optimum], rng: np.random.Generator, derived: bool = True) -> Sample:
    """Each optimum that holds more than about 2% of the largest one's mass gets an ensemble."""
    optima = [each for each in optima if mass(each) > max(map(mass, optima)) - 4]
    ridge, modes = None, [(each.point, each.curvature) for each in optima]
    if len(problem.names) > _FEW:
        starts = sorted((bulk(surface_of(problem), each.point, 12) for each in optima), key=mass, reverse=True)
        ridge = Ridge(surface_of(problem), starts[0], len(problem.maps))
        modes = [ridge.mode(each) for each in starts]

    def outward(v: np.ndarray) -> tuple[np.ndarray, Any]:
        return ridge.outward(v) if ridge else (v, 0.0)

    def density(v: np.ndarray) -> np.ndarray:
        u, volume = outward(v)
        return problem.log_density(u) + volume

    before = problem.patient, problem.rtol
    problem.patient, problem.rtol = True, _SAMPLING_RTOL
    found = sample(
        density,
        modes,
        rng,
        problem.plan.spec.budget,
        lambda v: outward(v)[0],
        lambda u: derive(problem, u) if derived else {},
        lambda: _STIFF_COST * problem.solves["stiff"],
        ridge.axis if ridge else None,
    )
    problem.patient, problem.rtol = before
    return found


def fit_region(task: Task) -> tuple[dict[str, Any], bytes]:
    problem, rng, warnings = prepare(task)
    optima = find_optima(problem, rng)
    point = optima[0].point[:, None]
    at_best = derive(problem, point)
    result, u = (_bayes if problem.bayes else _likelihood)(problem, optima, at_best, rng, warnings)
    natural = {name: to_value(row) for (name, to_value), row in zip(problem.maps.items(), point, strict=False)}
    for name, value in (at_best | natural).items():
        result["estimates"][name] = {"best": float(value[0])} | result["estimates"][name]
    warnings += _doubts(problem, optima, u, result["estimates"])
    values = problem.values(point)
    far = far_populations(problem.plan.model, problem.start(values, 1)[:, 0], free_point(problem, values, 1)[:, 0])
    result["free_population_ratio"] = far[0]["ratio"] if far else None
    warnings += [note("population_far", **facts) for facts in far]
    if far:  # the model's own drift in population then shapes the curve, and stands in for data
        _not_from_data(result["estimates"], {"R0", "R_eff", *result["estimates"]["R0"].get("moves_with", [])})
    some_draws = u[:, :: max(u.shape[1] // 1024, 1)]
    found = problem.evaluate(some_draws)
    result["checks"], doubts = checks.check(problem, found, rng)
    result["log_likelihood"] = float(problem.evaluate(point).pointwise.sum())
    if problem.bayes:
        result["loo"] = checks.leave_one_out(found.pointwise)
        result["stability"] = stability(problem, some_draws) | result["stability"]
    else:
        result["aic"] = 2 * len(problem.names) - 2 * result["log_likelihood"]
        result["stability"] = stability(problem, point)
    years = np.exp(np.quantile(u[len(problem.maps) :], [0.025, 0.5, 0.975], axis=1)).T
    result["multipliers"] = dict(zip(problem.names[len(problem.maps) :], years, strict=True))
    result |= {"solves": dict(problem.solves), "data_hash": files.digest(task["data"]["series"])[:16]}
    result |= {"population": latest_population(task), "curves": checks.curves(problem, found, rng)}
    if problem.solves["failed"]:
        warnings.append(note("failed_solves", **problem.solves))
    if problem.bayes:
        result["forecast"] = forecast.forecast(problem, u, forecast.default_horizon(problem), rng, result["population"])
    stream = io.BytesIO()
    np.savez(
        stream, unbounded=u, **{f"draws.{name}": each.astype(np.float32) for name, each in result.pop("draws").items()}
    )
    return result | in_both_languages(warnings + doubts), stream.getvalue()


def latest_population(task: Task) -> float | None:
    people = task["data"]["population"]
    last = max(each["end"][-1][:4] for each in task["data"]["series"])
    year = max((each for each in people if each <= last), default=min(people, default=None))
    return plan_of(task).spec.data.population or people.get(year)


def in_both_languages(warnings: list[Text]) -> dict[str, list[str]]:
    return {"warnings": [each["en"] for each in warnings], "warnings_id": [each["id"] for each in warnings]}


def _bayes(
    problem: Problem, optima: list[Optimum], at_best: dict, rng: np.random.Generator, warnings: list[Text]
) -> tuple[dict[str, Any], np.ndarray]:
    found = posterior(problem, optima, rng)
    u, every = found.draws, [*problem.names, *found.extra]
    draws = found.extra | {name: to_value(row) for (name, to_value), row in zip(problem.maps.items(), u, strict=False)}
    quantities = Quantities(problem, found.extra)
    table = quantities.table(u, found.extra)
    estimates = {}
    for name, signs in zip(quantities.names, evidence.weigh(quantities, u, table, rng), strict=True):
        defined = draws[name][np.isfinite(draws[name])]
        if len(defined) < u.shape[1]:
            warnings.append(note("undefined_draws", name=name, share=1 - len(defined) / u.shape[1]))
        values = defined if len(defined) else np.full(2, np.nan)
        lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975])
        estimates[name] = {
            "lower": lower,
            "upper": upper,
            "mean": values.mean(),
            "sd": values.std(ddof=1),
            "median": median,
        }
        estimates[name] |= {"rhat": found.rhat[every.index(name)], "ess": round(found.ess[every.index(name)])} | signs
    free = len(problem.maps)
    groups = evidence.trade_offs(list(problem.maps), np.atleast_2d(np.corrcoef(evidence.normal_scores(u[:free]))), 0.9)
    warnings += [note("trade_off", names=some(group, 10)) for group in groups]
    if not found.converged:
        worst = int(np.argmax(np.maximum((found.rhat - 1) / (MAX_RHAT - 1), MIN_ESS / found.ess)))
        facts = {"name": every[worst], "rhat": found.rhat[worst], "ess": found.ess[worst]}
        warnings.insert(0, note("not_converged", steps=found.steps, **facts))
        apart = table.reshape(len(table), ENSEMBLES, -1)
        gaps = np.nan_to_num(np.ptp(apart.mean(axis=2), axis=1) / (apart.std(axis=2).mean(axis=1) + 1e-300))
        warnings += [note("different_modes", name=quantities.names[gaps.argmax()])] * bool(gaps.max() > 2)
    result = {
        "status": "ok" if found.converged else "not converged",
        "estimates": estimates,
        "trade_offs": groups,
        "steps": found.steps,
        "draws": draws,
        "stability": {f"{name}_above_1": float((draws[name] > 1).mean()) for name in ("R0", "R_eff")},
    }
    if "infectious_days" in draws and len(problem.plan.model.all_infected) == 1 and draws["growth_per_year"].any():
        growth = np.nanquantile(draws["growth_per_year"], [0.025, 0.5, 0.975]) / 365.25
        result["R_eff_by_infectious_days"] = {str(days): np.maximum(1 + growth * days, 0) for days in PERIODS}
    return result, u


def _likelihood(
    problem: Problem, optima: list[Optimum], at_best: dict, rng: np.random.Generator, warnings: list[Text]
) -> tuple[dict[str, Any], np.ndarray]:
    best, quantities, free = optima[0], Quantities(problem, at_best), len(problem.maps)
    covariance = np.linalg.inv(best.curvature + 1e-6 * np.eye(len(best.point)))[:free, :free]
    spread = np.sqrt(np.diag(covariance))
    groups = evidence.trade_offs(list(problem.maps), covariance / np.outer(spread, spread), 0.98)
    found = dict(zip(quantities.names, intervals(quantities, surface_of(problem), best), strict=True))
    estimates = {}
    for name, (lower, upper, _) in found.items():
        # Along a ridge, one parameter's bound would close its partners' intervals for them.
        closed = min(found[each].closed for each in next((group for group in groups if name in group), [name]))
        signs = {"evidence": ("prior", "mixed", "data")[closed], "identified": closed == 2}  # the bounds are the prior
        estimates[name] = (
            {"lower": lower, "upper": upper} | dict.fromkeys(("mean", "sd", "median", "rhat", "ess")) | signs
        )
    loose = [name for name, each in estimates.items() if not each["identified"] and each["lower"] != each["upper"]]
    warnings += [note("not_identified", names=some(loose, 12))] * bool(loose)
    warnings += [note("trade_off", names=some(group, 10)) for group in groups]
    result = {"status": "ok", "estimates": estimates, "trade_offs": groups, "draws": {}}
    return result, np.repeat(best.point[:, None], 1024, axis=1)


def _doubts(problem: Problem, optima: list[Optimum], u: np.ndarray, estimates: dict[str, Any]) -> list[Text]:
    free, names, found = len(problem.maps), list(problem.maps), []
    height = mass if problem.bayes else lambda each: each.value  # a narrow spike of density holds no probability
    if len(rivals := [each for each in optima if height(each) > max(map(height, optima)) - 3]) > 1:
        apart = np.ptp([each.point[:free] for each in rivals], axis=0)
        found.append(note("several_optima", count=len(rivals), name=names[apart.argmax()]))
    for name, score in zip(names, np.median(u, axis=1), strict=False):
        each, prior = estimates[name], problem.plan.spec.estimate[name]
        if problem.bayes:
            at_edge = abs(score) > (3 if (prior.min if score < 0 else prior.max) is None else 2)
        else:
            at_edge = abs(score) > 5 and (each["lower"] <= prior.bounds[0] or each["upper"] >= prior.bounds[1])
        if at_edge and name not in problem.pooled:
            found.append(note("at_bound", name=name, value=each["median"] if problem.bayes else each["best"]))
            # The limit, and not the data, stopped this estimate and those that follow it.
            _not_from_data(estimates, {name, *(key for key, e in estimates.items() if name in e.get("moves_with", []))})
    return found


def _not_from_data(estimates: dict[str, Any], names: set[str]) -> None:
    for name in names:
        if estimates[name]["evidence"] == "data":
            estimates[name]["evidence"] = "mixed"
