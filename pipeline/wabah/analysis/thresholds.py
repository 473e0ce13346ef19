"""The value of a parameter at which a reproduction number is 1."""

from collections.abc import Callable

import numpy as np

from wabah.analysis.reproduction import r0
from wabah.models.model import Model, Parameter

_DECADES = 12


def search_grid(parameter: Parameter, value: np.ndarray) -> np.ndarray:
    """Points x members: the parameter's range, or else twelve decades either side of its value."""
    low = parameter.min if parameter.min is not None else np.where(value < 0, -np.inf, 0.0)
    grid = np.where(value == 0, 1.0, value) * np.append(0, np.logspace(-_DECADES, _DECADES, 4 * _DECADES + 1))[:, None]
    return np.sort(np.clip(grid, low, np.inf if parameter.max is None else parameter.max), axis=0)


@np.errstate(all="ignore")
def crossing(number: Callable[[np.ndarray], np.ndarray], grid: np.ndarray, value: np.ndarray) -> np.ndarray:
    """For each member, where `number` passes 1 nearest to `value`; NaN where it never does."""
    excess = np.array([number(row) - 1 for row in grid])
    excess[np.abs(excess) < 1e-12] = 0
    crosses = (excess[1:] * excess[:-1] <= 0) & (excess[1:] != excess[:-1])
    away = np.abs(np.arange(len(grid) - 1)[:, None] + 0.5 - np.abs(grid - value).argmin(axis=0))
    best, members = np.where(crosses, away, np.inf).argmin(axis=0), np.arange(len(value))
    low, high = grid[best, members], grid[best + 1, members]
    rising = excess[best + 1, members] > excess[best, members]
    for _ in range(44):
        middle = (low + high) / 2
        past = (number(middle) > 1) == rising
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return np.where(crosses.any(axis=0) & (np.abs(number(high) - 1) < 1e-6), (low + high) / 2, np.nan)


def thresholds(model: Model, names: list[str], disease: str | None = None) -> dict[str, float | None]:
    """Each parameter's threshold with the others held, or None where there is none in its range."""
    if not names:
        return {}
    now = np.array([model.values[name] for name in names])
    grid = np.hstack([search_grid(model.parameters[name], now[[index]]) for index, name in enumerate(names)])

    def number(trial: np.ndarray) -> np.ndarray:
        varied = {name: np.where(np.arange(len(names)) == n, trial, now[n]) for n, name in enumerate(names)}
        return r0(model, model.values | varied, disease)

    found = crossing(number, grid, now)
    return {name: None if np.isnan(each) else float(each) for name, each in zip(names, found, strict=True)}
