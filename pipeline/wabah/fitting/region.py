"""One region's fit, from its task to its estimates, warnings, curves and draws."""

import numpy as np

from wabah import files
from wabah.analysis.plausibility import far_populations, slips
from wabah.fitting import checks, now, projection
from wabah.fitting.arrays import carried_over, for_refit, packed
from wabah.fitting.derived import derive, free_point, stability
from wabah.fitting.estimates import from_posterior, from_profiles
from wabah.fitting.posterior import find_optima, posterior
from wabah.fitting.problem import Problem
from wabah.fitting.results import Estimate, RegionResult
from wabah.fitting.spec import REPRODUCTION
from wabah.fitting.task import Task, prepare
from wabah.inference.laplace import log_mass
from wabah.inference.surface import Optimum
from wabah.phrases import Text, note


def fit_region(task: Task) -> tuple[RegionResult, bytes]:
    problem, rng, warnings = prepare(task)
    carried = carried_over(problem, task.earlier, task.setting, rng)
    optima = find_optima(problem, rng, carried)
    point = optima[0].point[:, None]
    at_best = derive(problem, point)
    if problem.bayes:
        result, u, draws = from_posterior(problem, posterior(problem, optima, rng, carried=carried), rng, warnings)
    else:
        result, u, draws = from_profiles(problem, optima[0], at_best, warnings)
    best = at_best | problem.natural(point)
    estimates = {name: each.but(best=float(best[name][0])) for name, each in result.estimates.items()}
    warnings += [text for _, text in slips(problem.plan.model)]
    _check_optima(problem, optima, warnings)
    _check_bounds(problem, u, estimates, warnings)
    warnings += now.missed_turn(problem, estimates["growth_now"])
    ratio = _check_population(problem, point, estimates, warnings)
    if task.data.may_be_imported:
        estimates |= {name: estimates[name].but(evidence="prior") for name in REPRODUCTION if name in estimates}
        result = result.but(may_be_imported=True)
        warnings.append(note("may_be_imported"))
    if (years := now.years_without_indigenous(problem)) is not None:
        result = result.but(years_without_indigenous=years)
    some_draws = u[:, :: max(u.shape[1] // 1024, 1)]
    found = problem.evaluate(some_draws)
    shares = {} if task.spec.growth_only else stability(problem, some_draws if problem.bayes else point)
    checked, doubts = checks.check(problem, found, rng)
    result = result.but(
        estimates=estimates,
        now=now.now(problem, estimates["growth_now"], draws.get("growth_now")),
        free_population_ratio=ratio,
        doubts=task.data.doubts,
        checks=checked,
        log_likelihood=float(problem.evaluate(point).pointwise.sum()),
        stability=shares | result.stability,
        multipliers=_multipliers(problem, u),
        solves=dict(problem.solves),
        data_hash=files.digest(task.data.series)[:16],
        population=task.latest_population,
        curves=checks.curves(problem, some_draws[:, ::2], found, rng),
    )
    if problem.solves["failed"]:
        warnings.append(note("failed_solves", **problem.solves))
    if problem.bayes:
        ahead = projection.forecast(problem, u, projection.default_horizon(problem), rng, result.population)
        result = result.but(loo=checks.leave_one_out(found.pointwise), forecast=ahead)
    else:
        result = result.but(aic=2 * len(problem.names) - 2 * result.log_likelihood)
    warnings += doubts
    result = result.but(warnings=[each["en"] for each in warnings], warnings_id=[each["id"] for each in warnings])
    return result, packed(u, draws, for_refit(problem, u, task.setting) if result.status == "ok" else {})


def _multipliers(problem: Problem, u: np.ndarray) -> dict[str, list[float]]:
    spans = np.exp(np.quantile(u[problem.yearly_rows], [0.025, 0.5, 0.975], axis=1)).T
    return dict(zip(problem.names[problem.yearly_rows], spans.tolist(), strict=True))


def _check_optima(problem: Problem, optima: list[Optimum], warnings: list[Text]) -> None:
    # Under bayes by mass, since a narrow spike of density holds no probability.
    heights = [log_mass(each) if problem.bayes else each.value for each in optima]
    rivals = [each for each, height in zip(optima, heights, strict=True) if height > max(heights) - 3]
    if len(rivals) > 1 and not problem.drift:  # a drift's optima are other years for a turn, which the draws weigh
        apart = np.ptp([each.point[: len(problem.maps)] for each in rivals], axis=0)
        warnings.append(note("several_optima", count=len(rivals), name=problem.names[apart.argmax()]))


def _check_bounds(problem: Problem, u: np.ndarray, estimates: dict[str, Estimate], warnings: list[Text]) -> None:
    for name, score in zip(problem.maps, np.median(u, axis=1), strict=False):
        each, prior = estimates[name], problem.plan.spec.estimate[name]
        if problem.bayes:
            bounded = (prior.min if score < 0 else prior.max) is not None
            at_edge = abs(score) > (2 if bounded else 3)
        else:
            at_edge = abs(score) > 5 and (each.lower <= prior.bounds[0] or each.upper >= prior.bounds[1])
        if at_edge and name not in problem.pooled:
            warnings.append(note("at_bound", name=name, value=each.central))
            # The limit, and not the data, stopped this estimate and those that follow it.
            _not_from_data(estimates, {name, *(key for key, other in estimates.items() if name in other.moves_with)})


def _check_population(
    problem: Problem, point: np.ndarray, estimates: dict[str, Estimate], warnings: list[Text]
) -> float | None:
    """How many times the starting population the disease-free one is, where they are far apart."""
    values = problem.values(point)
    far = far_populations(problem.plan.model, problem.start(values, 1)[:, 0], free_point(problem, values, 1)[:, 0])
    if not far or "R0" not in estimates:
        return None
    warnings += [note("population_far", **each._asdict()) for each in far]
    # The model's own drift in population then shapes the curve, and stands in for data.
    _not_from_data(estimates, {"R0", "R_eff", "R_now", *estimates["R0"].moves_with})
    return far[0].ratio


def _not_from_data(estimates: dict[str, Estimate], names: set[str]) -> None:
    for name in names:
        if estimates[name].evidence == "data":
            estimates[name] = estimates[name].but(evidence="mixed")
