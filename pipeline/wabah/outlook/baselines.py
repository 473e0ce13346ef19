"""Plain forecasts that a model must beat. Each gives normal quantiles of log(1 + cases), spread by its own errors."""

import numpy as np
from scipy.special import ndtri

from wabah.fitting.data import Series
from wabah.fitting.results import LEVELS


def last_value(series: Series, everyones: list[Series], start: np.datetime64) -> np.ndarray:
    y = np.log1p(series.value)
    # A few steps say little about their spread, so the other regions' count for half.
    steps = np.concatenate([np.diff(np.log1p(each.value)) for each in everyones])
    variance = (np.mean(np.diff(y) ** 2) + np.mean(steps**2)) / 2
    years = round((start - series.start[-1]).astype(int) / 365.25)
    return y[-1] + ndtri(LEVELS) * np.sqrt(variance * years)


def same_month(series: Series, start: np.datetime64) -> np.ndarray | None:
    y, months = np.log1p(series.value), series.start.astype("datetime64[M]").astype(int) % 12
    groups = {month: y[months == month] for month in np.unique(months)}
    same = groups.get(start.astype("datetime64[M]").astype(int) % 12)
    if same is None or len(y) <= len(groups):
        return None
    variance = sum(((each - each.mean()) ** 2).sum() for each in groups.values()) / (len(y) - len(groups))
    return same.mean() + ndtri(LEVELS) * np.sqrt(variance * (1 + 1 / len(same)))


def autoregression(series: Series, start: np.datetime64) -> np.ndarray | None:
    """The mean of each calendar month, and an AR(1) on the departures from it."""
    y, months = np.log1p(series.value), series.start.astype("datetime64[M]").astype(int) % 12
    means = np.bincount(months, y, 12) / np.maximum(np.bincount(months, minlength=12), 1)
    month, departures = start.astype("datetime64[M]").astype(int) % 12, y - means[months]
    adjacent = series.start[1:] == series.end[:-1] + 1
    before, after = departures[:-1][adjacent], departures[1:][adjacent]
    if month not in months or len(before) < 2 or not before.any():
        return None
    memory = np.clip(before @ after / (before @ before), -0.99, 0.99)
    ahead = round((start - series.start[-1]).astype(int) / series.days.mean())
    variance = np.mean((after - memory * before) ** 2) * (memory ** (2 * np.arange(ahead))).sum()
    return means[month] + memory**ahead * departures[-1] + ndtri(LEVELS) * np.sqrt(variance)
