"""Whether cases are rising, now and in the latest stretch, and whether the counts themselves agree."""

import numpy as np
from scipy.special import ndtr

from wabah.fitting import windows
from wabah.fitting.dynamics import YEAR
from wabah.fitting.problem import Problem
from wabah.fitting.results import Estimate, Now
from wabah.models.numeric import Named
from wabah.phrases import Text, note

SURE = 0.95
_LEAST_TURN = 1.5  # the factor by which counts must have moved, against the fit


def directions(problem: Problem, estimates: dict[str, Estimate], draws: Named) -> dict[str, Now]:
    """`now`, and `latest` where the periods are short enough."""
    periods, found = problem.periods, {}
    for name, between in windows.compared(problem).items():
        if name == "per_year":
            continue
        first, last = between.ends
        if name == "now" and not windows.is_outbreak(problem):  # whole years, whatever the leap days
            first = periods.starts[0][np.abs(periods.starts[0] - first).argmin()]
        chance = _chance_rising(estimates[f"growth_{name}"], draws.get(f"growth_{name}"))
        found[name] = Now(
            start=str(periods.origin + round(first)),
            end=str(periods.origin + round(last) - 1),
            chance_rising=chance,
            direction="rising" if chance >= SURE else "falling" if chance <= 1 - SURE else "unclear",
        )
    return found


def _chance_rising(growth: Estimate, draws: np.ndarray | None) -> float:
    if growth.lower == growth.upper == 0:
        return 0.5  # steady by assumption
    if draws is not None:
        return float((draws > 0).sum() / count) if (count := (~np.isnan(draws)).sum()) else 0.5
    # Under mle, by how far zero lies from the best value, in units of that side of the profile interval.
    side = growth.best - growth.lower if growth.best > 0 else growth.upper - growth.best
    return float(ndtr(1.96 * growth.best / side)) if growth.identified and side > 0 else 0.5


def against_the_counts(problem: Problem, estimates: dict[str, Estimate]) -> list[Text]:
    """For a fit whose rates cannot follow the counts over a stretch: they went clearly the other way."""
    plan, periods, compared = problem.plan, problem.periods, windows.compared(problem)
    if plan.wander or plan.stands_still:
        return []
    found = []
    if not (plan.drift or plan.yearly) and periods.last_day - periods.first_day > 3.9 * YEAR:
        found += [note("missed_turn", **each) for each in _turn(problem, compared["now"], estimates["growth_now"])]
    if latest := compared.get("latest"):
        by_weeks = latest._replace(starts=np.minimum(latest.starts, latest.ends - 7))  # which hides any weekday pattern
        found += [note("missed_latest", **each) for each in _turn(problem, by_weeks, estimates["growth_latest"])]
    return found


def _turn(problem: Problem, between: windows.Windows, growth: Estimate) -> list[dict[str, float]]:
    """The counts at the two ends of a comparison, if they clearly moved and the fit does not say so."""
    middles, counts = (problem.periods.starts[0] + problem.periods.ends[0]) / 2, problem.series[0].value
    before, after = (counts[(start < middles) & (middles < end)] for start, end in zip(*between, strict=True))
    if not len(before) == len(after) > 0:
        return []
    then, lately = before.sum(), after.sum()
    clear = abs(lately - then) > 3 * np.sqrt(lately + then) and max(lately, then) > _LEAST_TURN * min(lately, then)
    against = growth.central * (lately - then) < 0 or growth.lower < 0 < growth.upper
    return [{"before": then, "after": lately}] if clear and against else []


def years_without_indigenous(problem: Problem) -> int | None:
    """Whole years of unbroken reports of no indigenous case, up to the last. None where they are not counted."""
    pairs = zip(problem.plan.spec.observe, problem.series, strict=True)
    series = next((each for entry, each in pairs if entry.measure == "indigenous"), None)
    if series is None:
        return None
    days, following = 0, series.end[-1] + 1
    for start, end, value in zip(series.start[::-1], series.end[::-1], series.value[::-1], strict=True):
        if value or end + 1 != following:
            break
        days, following = days + int((end - start).astype(int)) + 1, start
    return days // 364
