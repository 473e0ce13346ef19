"""Forecasts from rolling origins, scored against plain baselines on log(1 + cases)."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import ndtri

from wabah import files
from wabah.errors import InputError
from wabah.fitting.forecast import LEVELS, MAX_YEARS, forecast
from wabah.fitting.job import Job, Region, until
from wabah.fitting.region import Task, find_optima, posterior, prepare
from wabah.fitting.run import FORMAT, tasks_of
from wabah.fitting.spec import plan_of
from wabah.fitting.store import Store
from wabah.fitting.workers import Workers

_LOW, _HIGH = (int(np.argmin(np.abs(LEVELS - level))) for level in (0.05, 0.95))


def interval_score(quantiles: np.ndarray, observed: float) -> float:
    """The weighted interval score (Bracher and others, 2021), which is twice the mean quantile loss."""
    return float(2 * np.mean((LEVELS - (observed < quantiles)) * (observed - quantiles)))


def predict(task: Task) -> tuple[dict[str, Any], None]:
    problem, rng, _ = prepare(task)
    found = posterior(problem, find_optima(problem, rng), rng, derived=False)
    status = "ok" if found.converged else "not converged"
    return {"status": status, "periods": forecast(problem, found.draws, task["horizon"], rng)["periods"]}, None


def _period_days(job: Job) -> float:
    firsts = [each for region in job["regions"].values() for each in region["series"][:1] if each["end"]]
    return float(
        np.median([(np.datetime64(e["end"][-1]) - np.datetime64(e["start"][-1])).astype(int) + 1 for e in firsts])
    )


def _ends(job: Job) -> list[str]:
    return sorted({end for region in job["regions"].values() for each in region["series"][:1] for end in each["end"]})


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


def baselines(known: dict[str, Region], region: str, index: int, start: str, yearly: bool) -> np.ndarray | None:
    """Normal quantiles about the last value or the same month of earlier years, spread by their own past errors."""
    series = known[region]["series"][index]
    y, when = np.log1p(series["value"]), np.array(series["start"], "datetime64[D]")
    if yearly:
        # A few steps say little about their spread, so the other regions' count for half.
        steps = [np.diff(np.log1p(each["series"][index]["value"])) for each in known.values() if each["series"]]
        variance = (np.mean(np.diff(y) ** 2) + np.mean(np.concatenate(steps) ** 2)) / 2
        return y[-1] + ndtri(LEVELS) * np.sqrt(variance * round((np.datetime64(start) - when[-1]).astype(int) / 365.25))
    months = when.astype("datetime64[M]").astype(int) % 12
    groups = {month: y[months == month] for month in np.unique(months)}
    same = groups.get(np.datetime64(start, "M").astype(int) % 12)
    if same is None or len(y) <= len(groups):
        return None
    variance = sum(((each - each.mean()) ** 2).sum() for each in groups.values()) / (len(y) - len(groups))
    return same.mean() + ndtri(LEVELS) * np.sqrt(variance * (1 + 1 / len(same)))


def backtest(
    job: Job, out: Path, workers: Workers, origins: list[str] | None = None, horizon: int | None = None
) -> dict[str, Any]:
    """An origin is the last day whose data are used."""
    spec, days, store = plan_of(job).spec, _period_days(job), Store(out / "backtest", workers)
    yearly = days > 300
    horizon = (1 if yearly else 3) if horizon is None else horizon
    if not 1 <= horizon <= (most := int(MAX_YEARS * 366.25 / days)):
        raise InputError(f"the horizon is {horizon} periods. Give 1 to {most}.")
    if origins is None:
        origins = choose_origins(job, spec.backtest * (spec.method == "bayes"), horizon, 1 if yearly else 5)
    rows, skipped = list[dict[str, Any]](), 0
    for origin in origins:
        known = {name: until(region, origin) for name, region in job["regions"].items()}
        known = {name: each for name, each in known.items() if any(len(s["end"]) >= 3 for s in each["series"])}
        current = {name for name, each in known.items() if each["series"][0]["end"][-1:] == [origin]}
        tasks = tasks_of(job | {"regions": known}, store, horizon=horizon)
        wanted = {
            name: task
            for name, task in tasks.items()
            if name in current and job["regions"][name]["series"][0]["end"][-1] > origin
        }
        for name, path in store.run(f"{job['name']}, from {origin}", predict, wanted).items():
            result = files.read_json(path)
            skipped += result["status"] != "ok"
            for position, period in enumerate(result["periods"] if result["status"] == "ok" else []):
                truth = job["regions"][name]["series"][position // horizon]
                baseline = baselines(known, name, position // horizon, period["start"], yearly)
                if period["end"] in truth["end"] and baseline is not None:
                    value = truth["value"][truth["end"].index(period["end"])]
                    where = {"region": name, "origin": origin, "ahead": position % horizon + 1}
                    rows.append(
                        where
                        | {key: period[key] for key in ("group", "start", "end")}
                        | _score(period, baseline, value)
                    )
    by_region: dict[str, list] = {}
    for row in rows:
        by_region.setdefault(row["region"], []).append(row)
    summary = {
        "format": FORMAT,
        "origins": origins,
        "horizon": horizon,
        "baseline": "last value" if yearly else "same month",
        **_totals(rows),
        "fits_left_out": skipped,
        "regions": {name: _totals(each) for name, each in by_region.items()},
        "forecasts": rows,
    }
    files.write(out / "backtest.json", files.to_json(summary))
    store.prune()
    return summary


def _score(period: dict[str, Any], baseline: np.ndarray, value: float) -> dict[str, float]:
    counts, y, baseline = np.array(period["quantiles"], float), np.log1p(value), np.maximum(baseline, 0)
    return {
        "observed": value,
        "lower_90": counts[_LOW],
        "median": counts[len(LEVELS) // 2],
        "upper_90": counts[_HIGH],
        "wis": interval_score(np.log1p(counts), y),
        "baseline_wis": interval_score(baseline, y),
        "baseline_covers": bool(baseline[_LOW] <= y <= baseline[_HIGH]),
    }


def _totals(rows: list[dict[str, Any]]) -> dict[str, Any]:
    if not rows:
        return {"count": 0, "relative_wis": None, "coverage_90": None}
    ours, theirs, covers = (np.mean([row[key] for row in rows]) for key in ("wis", "baseline_wis", "baseline_covers"))
    inside = np.mean([row["lower_90"] <= row["observed"] <= row["upper_90"] for row in rows])
    return {
        "count": len(rows),
        "relative_wis": ours / theirs if theirs else None,
        "coverage_90": inside,
        "wis": ours,
        "baseline_wis": theirs,
        "baseline_coverage_90": covers,
    }
