"""The value of a parameter at which a reproduction number is 1."""

from collections.abc import Callable

import numpy as np

from wabah.analysis.reproduction import matrices, radius, split
from wabah.analysis.system import system_of
from wabah.models.model import Model, Parameter
from wabah.models.numeric import Values

_DECADES = 12
_ZOOMS = 6  # each looks eight times closer
Excess = Callable[[np.ndarray, np.ndarray], np.ndarray]  # which parameter varies, and its value -> R0 - 1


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
    """Each parameter's threshold with the others held, the nearest to its value; or None if its range has none."""
    if not names:
        return {}
    now, ranges = np.array([model.values[name] for name in names]), [_whole_range(model, name) for name in names]

    def excess(owners: np.ndarray, trial: np.ndarray) -> np.ndarray:
        varied = {name: np.where(owners == n, trial, now[n]) for n, name in enumerate(names)}
        return _number(model, model.values | varied, disease) - 1

    owners = np.repeat(np.arange(len(names)), list(map(len, ranges)))
    owners, trial, found = _with_extremes(excess, owners, np.concatenate(ranges))
    pairs = np.flatnonzero((owners[1:] == owners[:-1]) & ((found[1:] > 0) != (found[:-1] > 0)))
    roots = _roots(excess, owners[pairs], trial[pairs], trial[pairs + 1], found[pairs] > 0)
    nearest: dict[str, float | None] = dict.fromkeys(names)
    for index, name in enumerate(names):
        if len(own := roots[(owners[pairs] == index) & np.isfinite(roots)]):
            distance = np.abs(np.log((np.abs(own) + 1e-300) / (abs(now[index]) + 1e-300)))
            nearest[name] = float(own[distance.argmin()])
    return nearest


def _whole_range(model: Model, name: str) -> np.ndarray:
    """Twelve decades either side of its value, and of 1, since a fit may have left the value next to nothing."""
    parameter, value = model.parameters[name], model.values[name]
    powers = np.log10([abs(value) or 1.0, 1.0])
    sizes = 10 ** np.arange(np.floor(powers.min()) - _DECADES, powers.max() + _DECADES, 0.25)
    low = parameter.min if parameter.min is not None else -np.inf if value < 0 else 0.0
    grid = np.concatenate([sizes, -sizes, [0, value]])
    return np.unique(np.clip(grid, low, np.inf if parameter.max is None else parameter.max))


@np.errstate(all="ignore")
def _number(model: Model, values: Values, disease: str | None) -> np.ndarray:
    """R0; and 0 where new infections have turned negative, as they do once a share passes 1."""
    system = system_of(model)
    free, found = system.disease_free(values, model.start(values))[0], []
    gradients = system.gradients(values, free)
    for name in [disease] if disease else model.infected:
        f, v = matrices(system, name, gradients[:, split(system, name)[0]])
        never_leave = (np.diagonal(v, axis1=1, axis2=2) <= 0).any(axis=1)
        found.append(np.where((f < 0).any(axis=(1, 2)), 0, np.where(never_leave, np.inf, radius(f, v))))
    return np.max(found, axis=0)


@np.errstate(all="ignore")
def _with_extremes(excess: Excess, owners: np.ndarray, trial: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """R0 may dip under 1, or rise over it, between two trial values. So each turn towards 1 is looked at closely."""
    found = excess(owners, trial)
    for _ in range(_ZOOMS):
        gap = np.abs(found) * (1 + 1e-9)
        inner = (owners[:-2] == owners[2:]) & (np.sign(found[:-2]) == np.sign(found[2:]))
        turns = np.flatnonzero(inner & (gap[1:-1] < np.minimum(np.abs(found[:-2]), np.abs(found[2:]))))
        if not len(turns):
            break
        more, whose = np.linspace(trial[turns], trial[turns + 2], 18)[1:-1].ravel(), np.tile(owners[turns], 16)
        owners, trial, found = np.append(owners, whose), np.append(trial, more), np.append(found, excess(whose, more))
        order = np.lexsort((trial, owners))
        owners, trial, found = owners[order], trial[order], found[order]
    known = ~np.isnan(found)
    return owners[known], trial[known], found[known]


def _roots(excess: Excess, owners: np.ndarray, low: np.ndarray, high: np.ndarray, falls: np.ndarray) -> np.ndarray:
    """By bisection. Where R0 jumps across 1 and is never 1, there is no root."""
    if not len(owners):
        return low
    for _ in range(48):
        middle = (low + high) / 2
        before = (excess(owners, middle) > 0) == falls
        low, high = np.where(before, middle, low), np.where(before, high, middle)
    return np.where(np.abs(excess(owners, high)) < 1e-6, (low + high) / 2, np.nan)
