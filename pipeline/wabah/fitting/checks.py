"""How well a fit describes its data: bands, coverage, residuals, and the scores that compare models."""

import warnings
from typing import Any

import numpy as np
from arviz_stats.base import array_stats
from scipy.special import logsumexp

from wabah.fitting.observation import draw, simulate
from wabah.fitting.problem import Evaluation, Problem
from wabah.phrases import Text, note

_BAND = [0.025, 0.5, 0.975]


def curves(problem: Problem, found: Evaluation, rng: np.random.Generator) -> list[dict[str, Any]]:
    """For each series: the data, the model's curve with its 95% band, and the band in which counts should fall."""
    bands = [
        *np.nanquantile(found.curve, _BAND, axis=1),
        *np.nanquantile(simulate(problem, found, rng), _BAND[::2], axis=1),
    ]
    columns = dict(zip(("lower", "fitted", "upper", "count_lower", "count_upper"), bands, strict=True))
    return [
        {
            "measure": entry.measure,
            "group": entry.group,
            "start": each["start"].astype(str),
            "end": each["end"].astype(str),
        }
        | {"observed": each["value"]}
        | {name: column[rows] for name, column in columns.items()}
        for entry, each, rows in zip(problem.plan.spec.observe, problem.series, problem.rows, strict=True)
    ]


@np.errstate(all="ignore")
def check(problem: Problem, found: Evaluation, rng: np.random.Generator) -> tuple[dict[str, Any], list[Text]]:
    y, entries = problem.counts, problem.plan.spec.observe
    copies = np.vstack(
        [draw(e.family, found.mean[r], n[1], rng) for e, r, n in zip(entries, problem.rows, found.noise, strict=True)]
    )
    low, high = np.nanquantile(copies, [0.05, 0.95], axis=1)
    off, left = (
        np.log1p(y) - np.log1p(np.maximum(np.nanmedian(each, axis=1), 0)) for each in (found.curve, found.mean)
    )
    adjacent = np.concatenate([(gaps == 1) & (np.arange(len(gaps)) > 0) for gaps in problem.gaps])
    centred = left - left.mean()
    lag1 = (centred * np.roll(centred, 1))[adjacent].sum() / (centred**2).sum() if adjacent.sum() > 1 else np.nan
    result = {
        "observations": len(y),
        "coverage_90": ((low <= y) & (y <= high)).mean(),
        "lag1": lag1,
        "log_rmse": np.sqrt((off**2).mean()),
        "log_rmse_baseline": _baseline(problem),
    }
    typical = np.exp(np.median(np.abs(off)))
    margin = 0.9 - 3 * np.sqrt(0.09 / len(y))
    doubts = [note("poor_coverage", coverage=result["coverage_90"])] * bool(result["coverage_90"] < min(margin, 0.8))
    doubts += [note("correlated", lag1=lag1)] * bool(lag1 > max(0.4, 2 / np.sqrt(len(y))))
    return result, doubts + [note("misses_data", factor=typical)] * bool(typical > 3)


def _baseline(problem: Problem) -> float:
    """The log RMSE of plain averages: one for each calendar month, or one in all for yearly counts."""
    errors = []
    for each in problem.series:
        y, months = np.log1p(each["value"]), each["start"].astype("datetime64[M]").astype(int) % 12
        errors += [y[months == month] - y[months == month].mean() for month in np.unique(months)]
    return float(np.sqrt((np.concatenate(errors) ** 2).mean()))


def leave_one_out(pointwise: np.ndarray) -> dict[str, Any]:
    """PSIS-LOO (Vehtari, Gelman and Gabry, 2017). An observation with Pareto k above 0.7 is not reliably scored."""
    varies = np.ptp(pointwise, axis=1) > 1e-9
    scores, shapes = pointwise.mean(axis=1), np.zeros(len(pointwise))
    if varies.any():
        with warnings.catch_warnings(action="ignore"):
            scores[varies], shapes[varies], *_ = array_stats.loo(pointwise[varies, None, :])
    fitted = logsumexp(pointwise, axis=1) - np.log(pointwise.shape[1])
    return {
        "elpd": scores.sum(),
        "parameters": (fitted - scores).sum(),
        "unreliable": int((~(shapes <= 0.7)).sum()),
        "pointwise": scores,
    }


def compare(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any] | None:
    """Two fits of one region. A positive difference favours the first. None unless their data are the same."""
    if first.get("data_hash") != second.get("data_hash") or not first["status"] == second["status"] == "ok":
        return None
    if "loo" in first and "loo" in second:
        gaps = np.array(first["loo"]["pointwise"], float) - np.array(second["loo"]["pointwise"], float)
        difference, error = float(gaps.sum()), float(gaps.std(ddof=1) * np.sqrt(len(gaps)))
        unreliable = first["loo"]["unreliable"] + second["loo"]["unreliable"]
        return {"method": "loo", "difference": difference, "se": error, "unreliable": unreliable}
    if "aic" in first and "aic" in second:
        return {"method": "aic", "difference": (second["aic"] - first["aic"]) / 2, "se": 0.0, "unreliable": 0}
    return None


def favoured(comparison: dict[str, Any]) -> int:
    """1 for the first, -1 for the second, and 0 where the data can't tell them apart."""
    least = 4 if comparison["method"] == "loo" else 2
    return int(np.sign(comparison["difference"])) * (abs(comparison["difference"]) > max(least, 2 * comparison["se"]))
