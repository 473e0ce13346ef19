"""The equilibria as one parameter varies, and the direction of the bifurcation at R0 = 1."""

import itertools

import numpy as np
import scipy.linalg

from wabah.analysis.balance import Balance
from wabah.analysis.reproduction import r0, sensitivity, split
from wabah.analysis.results import Bifurcation, BranchPoint
from wabah.analysis.stability import leading_growth
from wabah.analysis.system import STEP, system_of
from wabah.analysis.thresholds import thresholds
from wabah.errors import InputError, suggest
from wabah.models.model import Model

_STARTS = 24  # of the search for endemic points, at each value
_CLOSE = np.geomspace(1e-6, 0.05, 14)  # relative distances from R0 = 1 and from a fold, where branches are steep


class _Branches:
    def __init__(self, model: Model, name: str, disease: str) -> None:
        self.model, self.name, self.disease, self.system = model, name, disease, system_of(model)
        self.balance = Balance(model, tuple(each for each in model.infected if each != disease))
        self.laws = np.array(self.balance.conserved(), float).reshape(-1, len(model.compartments))
        self.ill = split(self.system, disease)[0]

    def free(self, grid: np.ndarray) -> np.ndarray:
        values = self.model.values | {self.name: grid}
        return self.system.disease_free(values, self.model.start(values))[0]

    def solved(self, grid: np.ndarray, guesses: np.ndarray) -> np.ndarray:
        values = self.model.values | {self.name: grid}
        return self.balance.solve(values, guesses, self.laws, self.model.start(values))

    def endemic(self, grid: np.ndarray) -> list[list[np.ndarray]]:
        """At each value, the largest first. What one value finds is tried at its neighbours too."""
        free = self.free(grid)
        middle = len(grid) // 2
        filled = self.balance.support(self.model.values | {self.name: grid[middle]}, free[:, middle])
        places = np.repeat(np.arange(len(grid)), _STARTS)
        guesses = self.balance.guesses(filled, free[:, places], np.random.default_rng(0))
        found: list[list[np.ndarray]] = [[] for _ in grid]
        while len(places):
            seeds = []
            for place, point in zip(places, self.solved(grid[places], guesses).T, strict=True):
                known = any(np.allclose(point, other, 1e-4, 0) for other in found[place])
                if point[self.ill].sum() > 0 and not known and len(found[place]) < 6:
                    found[place].append(point)
                    seeds += [(near, point) for near in (place - 1, place + 1) if 0 <= near < len(grid)]
            places, guesses = np.array([near for near, _ in seeds], int), np.array([point for _, point in seeds]).T
        return [sorted(each, key=lambda point: -point[self.ill].sum()) for each in found]

    def folds(self, grid: np.ndarray) -> list[tuple[float, np.ndarray]]:
        """Where two endemic points meet and vanish, by bisection."""
        found = []
        for pair in itertools.pairwise(zip(grid, self.endemic(grid), strict=True)):
            (outside, few), (inside, many) = sorted(pair, key=lambda each: len(each[1]))
            if len(many) - len(few) != 2:
                continue
            sizes = np.log([point[self.ill].sum() for point in many])
            first = int(np.abs(np.diff(sizes)).argmin())
            points = np.array(many[first : first + 2]).T
            for _ in range(26):
                middle = (inside + outside) / 2
                trial = self.solved(np.full(2, middle), points)
                if np.isfinite(trial).all() and not np.allclose(trial[:, 0], trial[:, 1], 1e-5, 0):
                    inside, points = middle, trial
                else:
                    outside = middle
            found.append((float(inside), points.mean(axis=1)))
        return found

    def described(self, grid: np.ndarray, states: np.ndarray, kind: str, ranks: list[int]) -> list[BranchPoint]:
        if not len(grid):
            return []
        values = self.model.values | {self.name: grid}
        numbers, growth = (
            r0(self.model, values, self.disease),
            leading_growth(self.system.jacobian(values, states), len(self.laws)),
        )
        return [
            BranchPoint(value=value, R0=number, kind=kind, branch=rank, infected=x[self.ill].sum(), stable=rate < 0)
            for value, number, rank, x, rate in zip(grid, numbers, ranks, states.T, growth, strict=True)
        ]


def transmission_parameter(model: Model, disease: str) -> str:
    """One that only the infection flows use, if there is one, and that can bring R0 to 1."""
    elsewhere = {str(each) for flow in model.flows if not flow.disease for each in flow.rate.free_symbols}
    rising = [name for name, index in sensitivity(model, disease).items() if index > 0]
    usable = [name for name, value in thresholds(model, rising, disease).items() if value]
    if not usable:
        raise InputError(f"{model.name}: no parameter brings R0 to 1. Name the parameter to vary.")
    indices = sensitivity(model, disease)
    return max(usable, key=lambda name: (name not in elsewhere, round(indices[name], 6)))


def bifurcation(model: Model, name: str) -> Bifurcation:
    """`name` is a parameter, or R0 to vary transmission. Of several diseases it follows one, without the others."""
    if model.seasonal:
        raise InputError(f"{model.name}: its rates vary with t, so it has no equilibria to follow. Hold them constant.")
    diseases = sorted(model.infected, key=lambda each: -r0(model, model.values, each)[0])
    if name == "R0" and name not in model.parameters:
        name = transmission_parameter(model, diseases[0])
    if name not in model.parameters:
        raise InputError(f"{model.name} has no parameter '{name}'. {suggest(name, [*model.parameters, 'R0'])}")
    crossings = {disease: thresholds(model, [name], disease)[name] for disease in diseases}
    disease = next((each for each in diseases if crossings[each]), diseases[0])
    branches, threshold, limits = _Branches(model, name, disease), crossings[disease], model.parameters[name]

    def within(grid: np.ndarray, special: list[float]) -> np.ndarray:
        near = np.outer(special, 1 + np.append(_CLOSE, -_CLOSE))
        return np.unique(np.clip(np.append(grid, near), limits.min or 0, np.inf if limits.max is None else limits.max))

    now, marks = abs(model.values[name]), [threshold] if threshold else []
    folds = branches.folds(within((threshold or now or 1) * np.geomspace(1e-3, 1e3, 120), marks))
    marks += [value for value, _ in folds]
    top = max(2 * max(marks, default=now or 1), 1.1 * now if now < 10 * max(marks, default=0) else 0)
    grid = within(np.linspace(top / 200, top, 200), marks)
    grid = grid[grid > 0]
    endemic = [
        (value, rank, x) for value, xs in zip(grid, branches.endemic(grid), strict=True) for rank, x in enumerate(xs)
    ]
    points = branches.described(grid, branches.free(grid), "disease_free", [0] * len(grid))
    points += branches.described(
        np.array([each[0] for each in endemic]),
        np.array([each[2] for each in endemic]).T,
        "endemic",
        [each[1] for each in endemic],
    )
    turning = [branches.described(np.array([value]), x[:, None], "endemic", [0])[0] for value, x in folds]
    a = _curvature(branches, threshold) if threshold else None
    direction = None if not a else "backward" if a > 0 else "forward"
    return Bifurcation(
        parameter=name, disease=disease, threshold=threshold, direction=direction, a=a,
        turning_points=[each.but(stable=False) for each in turning], points=points,
    )  # fmt: skip


def _curvature(branches: _Branches, threshold: float) -> float | None:
    """The coefficient a of Castillo-Chavez and Song (2004): above zero, endemic points branch off to R0 < 1.

    None where none branch off at all, as in a model without births.
    """
    system, ill, laws = branches.system, branches.ill, branches.laws
    values, free = branches.model.values | {branches.name: threshold}, branches.free(np.array([threshold]))
    jacobian, rest = system.jacobian(values, free)[0], np.flatnonzero(system.healthy)
    roots, left, right = scipy.linalg.eig(jacobian[np.ix_(ill, ill)], left=True)
    v, w = np.abs(left[:, roots.real.argmax()]), np.zeros(len(jacobian))
    w[ill] = np.abs(right[:, roots.real.argmax()])
    # The healthy compartments follow, so that the Jacobian and the conserved totals both leave w at rest.
    conditions = np.vstack([jacobian[rest], laws])
    conditions = conditions / (np.abs(conditions).max(axis=1, keepdims=True) + 1e-300)
    w[rest] = np.linalg.lstsq(conditions[:, rest], -conditions @ w)[0]
    if (np.abs(conditions @ w) > 1e-7 * np.abs(conditions) @ np.abs(w) + 1e-12).any():
        return None
    second = system.jacobian(values, free + 1j * STEP * w[:, None])[0].imag[ill] / STEP
    a = v @ second @ w
    return float(a / (v @ w[ill])) if abs(a) > 1e-9 * v @ np.abs(second) @ np.abs(w) else None
