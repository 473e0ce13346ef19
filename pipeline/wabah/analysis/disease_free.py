"""Every disease-free equilibrium, as with and without mosquitoes."""

import itertools

import numpy as np

from wabah.analysis.balance import Balance
from wabah.models.model import Model

_STARTS, _MOST_SUPPORTS = 24, 32


def other_free_points(model: Model, free: np.ndarray, laws: np.ndarray) -> list[np.ndarray]:
    """Those that are isolated, apart from `free` itself and the point at which everything is empty."""
    balance, values = Balance(model, tuple(model.infected)), model.values
    system, start, rng = balance.system, model.start(values)[:, None], np.random.default_rng(0)
    scale, found = np.repeat(np.maximum(free, system.emptying @ start[:, 0])[:, None], _STARTS, axis=1), [free]
    for filled in _supports(balance, free):
        for point in balance.solve(values, balance.guesses(filled, scale, rng), laws, start).T:
            is_new = np.isfinite(point).all() and not any(np.allclose(point, other, 1e-5, 0) for other in found)
            if is_new and system.at_rest(values, point) and _is_isolated(balance, point, laws):
                found.append(point)
    return found[1:]


def _supports(balance: Balance, free: np.ndarray) -> list[np.ndarray]:
    """The sets of compartments that can be filled while all others stay empty."""
    values, healthy = balance.model.values, balance.system.healthy
    seeds = [np.zeros(len(free), bool), *np.eye(len(free), dtype=bool)[healthy]]
    smallest = np.unique([balance.fed_by(values, seed, free) for seed in seeds], axis=0)
    unions = (np.any(each, axis=0) for size in (1, 2, 3) for each in itertools.combinations(smallest, size))
    distinct = np.unique([smallest.any(axis=0), *itertools.islice(unions, 500)], axis=0)
    return [each for each in distinct if each.any()][:_MOST_SUPPORTS]


def _is_isolated(balance: Balance, point: np.ndarray, laws: np.ndarray) -> bool:
    """Without births, any split into susceptible and recovered is at rest, and none of those is worth listing."""
    healthy = balance.system.healthy
    jacobian = balance.system.jacobian(balance.model.values, point[:, None])[0]
    conditions = np.vstack([jacobian[healthy], laws])[:, healthy]
    if not np.isfinite(jacobian).all():
        return False
    conditions = conditions / (np.abs(conditions).max(axis=1, keepdims=True) + 1e-300)
    return bool(np.linalg.matrix_rank(conditions, tol=1e-11) == healthy.sum())
