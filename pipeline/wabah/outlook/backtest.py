"""Forecasts from rolling origins, scored against plain baselines. An origin is the last day whose data are used."""

from pathlib import Path

import numpy as np

from wabah.errors import InputError
from wabah.fitting.data import RegionData
from wabah.fitting.posterior import find_optima, posterior
from wabah.fitting.projection import MAX_YEARS, forecast
from wabah.fitting.results import LEVELS, Outcome, Period
from wabah.fitting.task import Task, prepare
from wabah.outlook import baselines
from wabah.outlook.scores import Backtest, Scored, interval_score, totals
from wabah.runs.job import FORMAT, Job
from wabah.runs.run import tasks_of
from wabah.runs.store import Store
from wabah.runs.workers import Workers

_LOW, _HIGH = (int(np.argmin(np.abs(LEVELS - level))) for level in (0.05, 0.95))


class Prediction(Outcome):
    periods: list[Period] = []


def predict(task: Task) -> tuple[Prediction, None]:
    problem, rng, _ = prepare(task)
    found = posterior(problem, find_optima(problem, rng), rng, derived=False)
    periods = forecast(problem, found.draws, task.horizon, rng).periods
    return Prediction(status="ok" if found.converged else "not converged", periods=periods), None


def _period_days(job: Job) -> float:
    return float(np.median([each.days[-1] for data in job.regions.values() for each in data.series[:1] if each.size]))


def _ends(job: Job) -> list[str]:
    return sorted({str(end) for data in job.regions.values() for each in data.series[:1] for end in each.end})


def choose_origins(job: Job, count: int, horizon: int, every: int) -> list[str]:
    """The latest that leave something to score, and three years to learn from."""
    least = max(3, round(3 * 365.25 / _period_days(job)))
    return _ends(job)[least - 1 : -horizon][::-every][:count][::-1]


def read_origins(job: Job, texts: list[str]) -> list[str]:
    """The last period's end within each year, month or day given."""
    ends, found = _ends(job), set()
    for text in texts:
        within = [end for end in ends[:-1] if len(text) in (4, 7, 10) and end.startswith(text)]
        if not within:
            raise InputError(f"--origin {text}: give a year, month or day in which a period ends, before {ends[-1]}.")
        found.add(within[-1])
    return sorted(found)


def backtest(
    job: Job, out: Path, workers: Workers, origins: list[str] | None = None, horizon: int | None = None
) -> Backtest:
    days, store = _period_days(job), Store(out / "backtest", workers)
    yearly = days > 300
    horizon = (1 if yearly else 3) if horizon is None else horizon
    if not 1 <= horizon <= (most := int(MAX_YEARS * 366.25 / days)):
        raise InputError(f"the horizon is {horizon} periods. Give 1 to {most}.")
    if origins is None or job.spec.ages:
        count = job.spec.backtest if job.spec.method == "bayes" and not job.spec.ages else 0
        origins = choose_origins(job, count, horizon, 1 if yearly else 5)
    rows, left_out = list[Scored](), 0
    for origin in origins:
        known = _known_at(job, np.datetime64(origin))
        for name, made in _predictions(job, known, origin, horizon, store).items():
            if made.status == "ok":
                rows += _scored(job, known, name, origin, made.periods, yearly)
            else:
                left_out += 1
    summary = Backtest(
        format=FORMAT,
        origins=origins,
        horizon=horizon,
        baseline="last value" if yearly else "same month",
        fits_left_out=left_out,
        regions={name: totals(own) for name in job.regions if (own := [row for row in rows if row.region == name])},
        forecasts=rows,
        **totals(rows).given(),
    )
    summary.write(out / "backtest.json")
    store.prune()
    return summary


def _known_at(job: Job, origin: np.datetime64) -> dict[str, RegionData]:
    known = {name: data.until(origin) for name, data in job.regions.items()}
    return {name: data for name, data in known.items() if any(each.size >= 3 for each in data.series)}


def _predictions(
    job: Job, known: dict[str, RegionData], origin: str, horizon: int, store: Store
) -> dict[str, Prediction]:
    """Of the regions that reported in the origin's own period, and again after it."""
    day, tasks = np.datetime64(origin), tasks_of(job.but(regions=known), store)
    wanted = {
        name: task.but(horizon=horizon)
        for name, task in tasks.items()
        if day in known[name].series[0].end and job.regions[name].series[0].end[-1] > day
    }
    paths = store.run(f"{job.name}, from {origin}", predict, wanted)
    return {name: Prediction.read(path) for name, path in paths.items()}


def _scored(
    job: Job, known: dict[str, RegionData], name: str, origin: str, periods: list[Period], yearly: bool
) -> list[Scored]:
    rows, horizon = [], len(periods) // len(known[name].series)
    for position, period in enumerate(periods):
        index, ahead = divmod(position, horizon)
        past, truth, start = known[name].series[index], job.regions[name].series[index], np.datetime64(period.start)
        if yearly:
            plain = baselines.last_value(past, [each.series[index] for each in known.values()], start)
        elif (monthly := baselines.same_month(past, start)) is not None:
            plain = monthly
        else:
            continue
        plain = np.maximum(plain, 0)
        for value in truth.value[truth.end == np.datetime64(period.end)]:
            y = np.log1p(value)
            rows.append(
                Scored(
                    region=name, origin=origin, ahead=ahead + 1, group=period.group, start=period.start, end=period.end,
                    observed=value, lower_90=period.quantiles[_LOW], median=period.quantile(0.5),
                    upper_90=period.quantiles[_HIGH], wis=interval_score(np.log1p(period.quantiles), y),
                    baseline_wis=interval_score(plain, y), baseline_covers=bool(plain[_LOW] <= y <= plain[_HIGH]),
                )
            )  # fmt: skip
    return rows
