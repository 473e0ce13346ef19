"""Each quantity's interval and evidence, from posterior draws or from profile likelihoods."""

import math
from typing import NamedTuple

import numpy as np

from wabah.fitting import evidence
from wabah.fitting.posterior import surface_of
from wabah.fitting.problem import Problem
from wabah.fitting.quantities import Quantities
from wabah.fitting.results import Estimate, Evidence, RegionResult
from wabah.fitting.spec import REPRODUCTION
from wabah.inference.diagnostics import ENSEMBLES, MAX_RHAT, MIN_ESS, normal_scores
from wabah.inference.profile import intervals
from wabah.inference.sampler import Sample
from wabah.inference.surface import Optimum
from wabah.phrases import Text, note, some

PERIODS = (14, 55, 200, 433)  # infectious days: after two kinds of treatment, untreated, and as in ningsih2023
_AT_BOUND = 6  # on the logit scale: within a quarter of a percent of the range
_BY_CLOSED_ENDS: tuple[Evidence, ...] = ("prior", "mixed", "data")  # under mle, the bounds are the prior


class Inferred(NamedTuple):
    result: RegionResult  # so far
    points: np.ndarray  # on the unbounded scale: the draws, or copies of the best fit
    draws: dict[str, np.ndarray]


def from_posterior(problem: Problem, found: Sample, rng: np.random.Generator, warnings: list[Text]) -> Inferred:
    u, diagnosed = found.draws, [*problem.names, *found.extra]
    draws = found.extra | problem.natural(u)
    quantities = Quantities(problem, found.extra)
    table = quantities.table(u, found.extra)
    estimates = {}
    for name, weighed in zip(quantities.names, evidence.weigh(quantities, u, table, rng), strict=True):
        defined = draws[name][np.isfinite(draws[name])]
        if len(defined) < u.shape[1]:
            warnings.append(note("undefined_draws", name=name, share=1 - len(defined) / u.shape[1]))
        values = defined if len(defined) else np.full(2, np.nan)
        lower, median, upper = np.quantile(values, [0.025, 0.5, 0.975])
        row = diagnosed.index(name)
        estimates[name] = weighed.but(
            lower=lower, upper=upper, mean=values.mean(), sd=values.std(ddof=1), median=median,
            rhat=found.rhat[row], ess=round(found.ess[row]),
        )  # fmt: skip
    correlation = np.atleast_2d(np.corrcoef(normal_scores(u[: len(problem.maps)])))
    groups = evidence.trade_offs(list(problem.maps), correlation, 0.9)
    # A curve's first level and first slope always trade off, and nobody quotes them.
    groups = [group for group in groups if not problem.plan.spec.drift.keys() & group]
    warnings += [note("trade_off", names=some(group, 10)) for group in groups]
    if not found.converged:
        _say_not_converged(found, diagnosed, dict(zip(quantities.names, table, strict=True)), warnings)
    result = RegionResult(
        status="ok" if found.converged else "not converged",
        estimates=estimates,
        trade_offs=groups,
        steps=found.steps,
        stability={f"{name}_above_1": float((draws[name] > 1).mean()) for name in REPRODUCTION if name in draws},
    )
    simple = len(problem.plan.model.all_infected) == 1 and not problem.plan.stands_still and "R_local" not in draws
    if simple and {"infectious_days", "R_eff"} <= draws.keys():
        result = result.but(
            R_eff_by_infectious_days=_by_infectious_days(draws["growth_per_year"]),
            R_now_by_infectious_days=_by_infectious_days(draws["growth_now"]),
        )
    return Inferred(result, u, draws)


def _by_infectious_days(growth: np.ndarray) -> dict[int, list[float]]:
    per_day = np.nanquantile(growth, [0.025, 0.5, 0.975]) / 365.25
    return {days: np.maximum(1 + per_day * days, 0).tolist() for days in PERIODS}


def _say_not_converged(found: Sample, names: list[str], table: dict[str, np.ndarray], warnings: list[Text]) -> None:
    worst = int(np.argmax(np.maximum((found.rhat - 1) / (MAX_RHAT - 1), MIN_ESS / found.ess)))
    facts = {"name": names[worst], "rhat": found.rhat[worst], "ess": found.ess[worst]}
    warnings.insert(0, note("not_converged", steps=found.steps, **facts))
    apart = np.reshape(list(table.values()), (len(table), ENSEMBLES, -1))
    gaps = np.nan_to_num(np.ptp(apart.mean(axis=2), axis=1) / (apart.std(axis=2).mean(axis=1) + 1e-300))
    if gaps.max() > 2:  # standard deviations between the ensembles' means
        warnings.append(note("different_modes", name=list(table)[gaps.argmax()]))


def _stopped_by_a_bound(problem: Problem, best: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Quantities x ends: on the way there, an estimate ran into its bound, which then closed the interval."""
    free = len(problem.maps)
    best, ends = best[:free, None, None], ends[:free]
    low, high = np.isfinite([prior.bounds for prior in problem.plan.spec.estimate.values()]).T[:, :, None, None]
    below, above = low & (ends < np.minimum(-_AT_BOUND, best - 1)), high & (ends > np.maximum(_AT_BOUND, best + 1))
    return (below | above).any(axis=0)


def from_profiles(problem: Problem, best: Optimum, at_best: dict[str, np.ndarray], warnings: list[Text]) -> Inferred:
    quantities, free = Quantities(problem, at_best), len(problem.maps)
    covariance = np.linalg.inv(best.curvature + 1e-6 * np.eye(len(best.point)))[:free, :free]
    spread = np.sqrt(np.diag(covariance))
    groups = evidence.trade_offs(list(problem.maps), covariance / np.outer(spread, spread), 0.98)
    ends, closed, points = intervals(
        surface_of(problem), best, quantities.each, np.append(np.full(free, True), quantities.logged)
    )
    ends[:free] = np.where(closed[:free], ends[:free], [-np.inf, np.inf])  # an open end is the bound itself
    closed &= ~_stopped_by_a_bound(problem, best.point, points)
    sides = dict(zip(quantities.names, closed.sum(axis=1).tolist(), strict=True))
    estimates = {}
    for row, name in enumerate(quantities.names):
        # Along a ridge, one parameter's bound would close its partners' intervals for them.
        count = min(sides[each] for each in next((group for group in groups if name in group), [name]))
        lower, upper = (quantities.natural(row, end) for end in ends[row])
        estimates[name] = Estimate(
            lower=lower, upper=upper, mean=math.nan, sd=math.nan, median=math.nan, rhat=math.nan, ess=None,
            evidence=_BY_CLOSED_ENDS[count], identified=count == 2,
        )  # fmt: skip
    if loose := [name for name, each in estimates.items() if not each.identified and each.lower != each.upper]:
        warnings.append(note("not_identified", names=some(loose, 12)))
    warnings += [note("trade_off", names=some(group, 10)) for group in groups]
    result = RegionResult(status="ok", estimates=estimates, trade_offs=groups)
    return Inferred(result, np.repeat(best.point[:, None], 1024, axis=1), {})
