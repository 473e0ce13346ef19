"""Positive equilibria by Newton's method on log(inflow / outflow), in which mass action is nearly linear."""

import itertools
import math

import numpy as np
import sympy as sp

from wabah.analysis.system import STEP, system_of
from wabah.matrices import solve_each
from wabah.models.model import Model
from wabah.models.numeric import Values, vectorised


def _terms(expression: sp.Expr, states: set) -> list[sp.Expr]:
    """Multiplied out over sums of states, unless that makes very many."""
    if expression.is_Add and expression.free_symbols & states:
        return [term for part in expression.args for term in _terms(part, states)]
    if expression.is_Mul:
        factors = [_terms(part, states) for part in expression.args]
        if math.prod(map(len, factors)) <= 64:
            return [sp.Mul(*each) for each in itertools.product(*factors)]
    return [expression]


class Balance:
    """The equilibria in which the diseases not named in `absent` are present."""

    def __init__(self, model: Model, absent: tuple[str, ...] = ()) -> None:
        self.model, self.system = model, system_of(model)
        rows = [sp.Add.make_args(sp.Add(*_terms(each, set(model.states)))) for each in model.steady.rhs]
        self.rows, self.terms = rows, vectorised([term for row in rows for term in row])
        self.owner = np.repeat(np.eye(len(rows)), list(map(len, rows)), axis=1)
        self.banned = np.isin(model.compartments, [name for each in absent for name in model.infected[each]])

    def conserved(self) -> sp.Matrix:
        """Rows w with w . x constant in time, at the model's values."""
        columns: dict[sp.Expr, dict[int, sp.Expr]] = {}
        for index, row in enumerate(self.rows):
            for term in row:
                factor, shape = self.model.exact(term).as_coeff_Mul()
                column = columns.setdefault(shape, {})
                column[index] = column.get(index, 0) + factor
        table = sp.Matrix([[column.get(index, 0) for index in range(len(self.rows))] for column in columns.values()])
        laws = table.to_DM().to_field().nullspace().to_Matrix()
        for group in self.model.held:
            wider = laws.col_join(sp.Matrix([[int(name in group) for name in self.model.compartments]]))
            laws = wider if wider.rank() == wider.rows else laws
        return laws

    def _flows(self, values: Values, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        terms = self.terms(self.system.at(values, x), x.shape[1:])
        gains = np.where(terms.real > 0, terms, 0)
        return np.tensordot(self.owner, gains, 1), np.tensordot(self.owner, gains - terms, 1)

    def support(self, values: Values, free: np.ndarray) -> np.ndarray:
        """The compartments that can stay filled: those that something reaches, and goes on feeding."""
        filled = self.fed_by(values, (free > 0) | ~self.system.healthy, free)
        for _ in free:
            gains, losses = self._flows(values, self._level(free) * filled)
            filled = filled & ((gains > 0) | (losses == 0))
        return filled

    def fed_by(self, values: Values, filled: np.ndarray, free: np.ndarray) -> np.ndarray:
        """These compartments, and all that they fill in time."""
        filled = filled & ~self.banned
        for _ in free:
            filled = (filled | (self._flows(values, self._level(free) * filled)[0] > 0)) & ~self.banned
        return filled

    def _level(self, free: np.ndarray) -> np.ndarray:
        return np.maximum(self.system.kin @ free, 1) * np.linspace(0.01, 0.02, len(free))

    @np.errstate(all="ignore")
    def solve(self, values: Values, guess: np.ndarray, laws: np.ndarray, start: np.ndarray) -> np.ndarray:
        """From each column of `guess`, whose zeros stay zero. NaN for those that find nothing."""
        rows = np.flatnonzero((guess > 0).any(axis=1))
        totals = np.broadcast_to(laws @ start, (len(laws), guess.shape[1]))
        found, active = np.full(guess.shape, np.nan), np.flatnonzero(np.isfinite(guess).all(axis=0))
        x, steps = guess[:, active], 1 + 1j * STEP * np.eye(len(guess))[:, rows, None]
        for _ in range(80 if len(rows) else 0):
            own = {name: each[active] if np.size(each) > 1 else each for name, each in values.items()}
            trial = x[:, None] * steps
            gains, losses = (each[rows] for each in self._flows(own, trial))
            kept = (np.tensordot(laws, trial, 1) - totals[:, None, active]) / (np.abs(laws) @ x + 1e-300)[:, None]
            both = np.concatenate([np.where((gains == 0) & (losses == 0), 1, gains / losses), 1 + kept])
            misfit = np.concatenate([np.log(both.real[: len(rows), 0]), kept.real[:, 0]]).T
            slope = np.moveaxis(both.imag / STEP, -1, 0)
            slope[:, : len(rows)] /= np.moveaxis(both.real[: len(rows)], -1, 0)
            right = misfit[:, :, None]
            if len(laws):  # more equations than unknowns
                slope, right = slope.mT @ slope + 1e-18 * np.eye(len(rows)), slope.mT @ right
            step = solve_each(slope, right)[:, :, 0].T
            length = np.abs(step).max(axis=0)
            x[rows] *= np.exp(-step / np.maximum(length / 2.5, 1))
            done = (length < 1e-6) & (np.abs(misfit).max(axis=1) < 1e-6)
            found[:, active[done]] = x[:, done]
            going = ~done & (np.abs(np.log(x[rows] / guess[rows][:, active])).max(axis=0) < 50)
            x, active = x[:, going], active[going]
            if not len(active):
                break
        return found

    def guesses(self, filled: np.ndarray, free: np.ndarray, rng: np.random.Generator | None = None) -> np.ndarray:
        """Plain starting points on the scale of each population or, with `rng`, scattered ones."""
        size, healthy = self.system.kin @ free, self.system.healthy[:, None]
        unknown = size <= 0
        size = np.where(unknown, np.maximum(free.sum(axis=0), 1), size)
        if rng is None:
            return size * np.where(healthy, 0.3, 1e-3) * filled[:, None]
        level = rng.uniform(-5, 0, free.shape[1])
        powers = np.where(healthy, -3 * rng.random(free.shape) ** 3, level - rng.random(free.shape))
        return size * 10 ** (powers + 3 * unknown * rng.random(free.shape)) * filled[:, None]
