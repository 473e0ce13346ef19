"""Whether cases are rising now, and whether the counts themselves agree."""

import numpy as np
from scipy.special import ndtr

from wabah.fitting import windows
from wabah.fitting.dynamics import YEAR
from wabah.fitting.problem import Problem
from wabah.fitting.results import Estimate, Now
from wabah.phrases import Text, note

SURE = 0.95
_LEAST_TURN = 1.5  # the factor by which counts must have moved in two years, against the fit


def now(problem: Problem, growth: Estimate, draws: np.ndarray | None) -> Now:
    if growth.lower == growth.upper == 0:
        chance = 0.5  # steady by assumption
    elif draws is not None:
        chance = float((draws[np.isfinite(draws)] > 0).mean())
    else:  # under mle, by how far zero lies from the best value, in units of that side of the profile interval
        side = growth.best - growth.lower if growth.best > 0 else growth.upper - growth.best
        chance = float(ndtr(1.96 * growth.best / side)) if growth.identified and side > 0 else 0.5
    first, last = (problem.origin + round(day) for day in windows.latest(problem).ends)
    if not windows.is_outbreak(problem):  # whole years, whatever the leap days
        first = problem.origin + int(
            problem.starts[0][np.abs(problem.origin + problem.starts[0].astype(int) - first).argmin()]
        )
    return Now(
        start=str(first),
        end=str(last - 1),
        chance_rising=chance,
        direction="rising" if chance >= SURE else "falling" if chance <= 1 - SURE else "unclear",
    )


def missed_turn(problem: Problem, growth: Estimate) -> list[Text]:
    """For a fit whose rates cannot change: the latest counts went clearly the other way."""
    plan = problem.plan
    if plan.drift or plan.yearly or plan.stands_still or problem.last_day - problem.first_day < 3.9 * YEAR:
        return []
    middles, counts = (problem.starts[0] + problem.ends[0]) / 2, problem.series[0].value
    before, after = (
        counts[(start < middles) & (middles < end)] for start, end in zip(*windows.latest(problem), strict=True)
    )
    if not len(before) == len(after) > 0:
        return []
    then, lately = before.sum(), after.sum()
    clear = abs(lately - then) > 3 * np.sqrt(lately + then) and max(lately, then) > _LEAST_TURN * min(lately, then)
    against = growth.central * (lately - then) < 0 or growth.lower < 0 < growth.upper
    return [note("missed_turn", before=then, after=lately)] if clear and against else []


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
