"""A model's rates, Jacobian and disease-free point, for many parameter sets at once (the last axis)."""

import functools

import numpy as np
import sympy as sp

from wabah.analysis.shares import in_shares
from wabah.matrices import solve_each
from wabah.models.model import Model
from wabah.models.numeric import Values, vectorised

STEP = 1e-20  # relative imaginary step, which gives derivatives with no rounding error
_SYSTEMS: dict[tuple, "System"] = {}


def system_of(model: Model, timed: bool = False) -> "System":
    """Shared by all variants of a model that differ only in their values and their start. A timed one needs t."""
    key = (model.compartments, model.flows, str(model.infected), timed and model.seasonal)
    if key not in _SYSTEMS:
        _SYSTEMS[key] = System(model if timed else model.steady)
    return _SYSTEMS[key]


def _slope(rate: sp.Expr, x: sp.Symbol) -> sp.Expr:
    slope = rate.diff(x) if rate.has(x) else sp.S.Zero
    # sympy gives p * I**p / I, which has no value at I = 0.
    open_power = any(part.base.has(x) and not part.exp.is_number for part in rate.atoms(sp.Pow))
    return sp.powsimp(slope, deep=True, combine="exp") if open_power else slope


class System:
    def __init__(self, model: Model) -> None:
        self.model, self.change = model, model.stoichiometry.astype(float)
        rates = [flow.rate for flow in model.flows]
        self.symbolic = sp.Matrix([[_slope(rate, x) for x in model.states] for rate in rates])
        entries = self.symbolic.todok()
        self._where = tuple(np.array(list(entries), dtype=int).reshape(-1, 2).T)
        self._rates, self._gradients = vectorised(rates), vectorised(list(entries.values()))
        self.depends = np.array([[each != 0 for each in row] for row in self.symbolic.tolist()])  # flows x compartments
        self._slopes = functools.cache(lambda flow: vectorised(list(self.symbolic.row(flow))))
        self.healthy = np.array([name not in model.all_infected for name in model.compartments])
        self.kin = sum(np.outer(*[np.isin(model.compartments, group)] * 2) * 1.0 for group in model.populations)

    @property
    def has_infection(self) -> bool:
        """Whether the infected drive any new infection. Without that there is no R0."""
        new = [bool(flow.disease) for flow in self.model.flows]
        return bool(self.depends[new][:, ~self.healthy].any() or self.model.unflagged)

    @functools.cached_property
    def of_shares(self) -> "System":
        shares = in_shares(self.model)
        return self if shares is self.model else System(shares)

    def at(self, values: Values, x: np.ndarray) -> dict:
        return {**values, **dict(zip(self.model.compartments, x, strict=True))}

    def rates(self, values: Values, x: np.ndarray) -> np.ndarray:
        return self._rates(self.at(values, x), x.shape[1:])

    def gradients(self, values: Values, x: np.ndarray) -> np.ndarray:
        """Flows x compartments x members."""
        entries = self._gradients(self.at(values, x), x.shape[1:])
        out = np.zeros((*self.symbolic.shape, *x.shape[1:]), entries.dtype)
        out[self._where] = entries
        return out

    def slopes(self, flow: int, values: Values, x: np.ndarray) -> np.ndarray:
        """One flow's gradient: compartments x members."""
        return self._slopes(flow)(self.at(values, x), x.shape[1:])

    def jacobian(self, values: Values, x: np.ndarray) -> np.ndarray:
        """Members x compartments x compartments."""
        return np.moveaxis(np.tensordot(self.change, self.gradients(values, x), 1), -1, 0)

    def at_rest(self, values: Values, x: np.ndarray) -> bool:
        """Whether every compartment's flows cancel at this one point."""
        rates, slopes = self.rates(values, x[:, None])[:, 0], self.gradients(values, x[:, None])[:, :, 0]
        gross = np.abs(rates) + np.nan_to_num(np.abs(slopes), posinf=0) @ np.abs(x)
        return bool((np.abs(self.change @ rates) <= 1e-9 * np.abs(self.change) @ gross).all())

    @functools.cached_property
    def emptying(self) -> np.ndarray:
        """Puts the infected back where they came from, so that a closed population keeps its size."""
        names, matrix = self.model.compartments, np.diag(self.healthy * 1.0)
        for infected in self.model.all_infected:
            reached = [infected]
            for name in reached:
                sources = [source for source, target in self.model.links if target == name]
                if home := next((each for each in sources if self.healthy[names.index(each)]), None):
                    matrix[names.index(home), names.index(infected)] = 1
                    break
                reached += [each for each in dict.fromkeys(sources) if each not in reached]
        return matrix

    @np.errstate(all="ignore")
    def disease_free(self, values: Values, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where the system settles without infection, and whether it does.

        Implicit Euler steps of growing length keep whatever the model conserves. A population with births in
        proportion to its size settles in its shares. One that cannot keep up its numbers is empty. One that has no
        births and dies out, or that grows for ever, has no such point, and is left at its start.
        """
        x, lost, died = self.of_shares._settled(values, start)
        born = [
            str(flow.target)
            for flow in self.model.flows
            if not flow.source and flow.target not in self.model.all_infected
        ]
        if (died := died & (self.kin @ np.isin(self.model.compartments, born) > 0)[:, None]).any():
            emptied = np.where(died, 0, x)
            died &= np.isfinite(self.gradients(values, emptied)).all(axis=(0, 1)) & emptied.any(axis=0)
        return np.where(died, 0, x), np.asarray(~(lost & ~died)[self.healthy].any(axis=0))

    def _settled(self, values: Values, start: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """With the compartments of the populations that were left at their start, and of those that died out."""
        x = first = self.emptying @ start
        size = self.kin @ first.real
        dt, moving = np.ones(x.shape[1]), np.broadcast_to(self.healthy[:, None], x.shape)
        own, died = np.flatnonzero(self.healthy), np.zeros(x.shape, bool)
        for round_ in range(200):
            rates, gradients = self.rates(values, x), self.gradients(values, x)[:, own]
            noise = 4e-15 * np.abs(self.change) @ (np.abs(rates) + (np.abs(gradients) * np.abs(x[own])).sum(axis=1))
            net = self.change @ rates
            slope = np.where(moving & (np.abs(net.real) > noise), net.real, 0)
            if np.iscomplexobj(net):
                slope = slope + 1j * np.where(moving & (np.abs(net.imag) > STEP * noise), net.imag, 0)
            if not slope.any():
                break
            jacobian = np.moveaxis(np.tensordot(self.change[own], gradients, 1) * moving[own, None], -1, 0)
            # A step longer than a growing population's doubling time would run backwards, to the empty state.
            dt = np.fmin(dt, 0.5 / np.maximum(np.einsum("bii->bi", jacobian).real.max(axis=1), 1e-30))
            matrix = np.eye(len(own)) / dt[:, None, None] - jacobian
            new = x.astype(slope.dtype)
            new[own] += solve_each(matrix, slope[own].T[:, :, None])[:, :, 0].T
            total = self.kin @ np.abs(new)
            good = (np.linalg.slogdet(matrix.real)[0] > 0) & (new.real >= -1e-12 * total).all(axis=0)
            x = np.where(good, np.where(new.real < 1e-18 * total, 0, new), x)
            dt = np.where(good, np.minimum(dt * 30, 1e10), dt / 8)
            total = self.kin @ x.real
            died = died | (total < 1e-9 * size)
            lost = died | (total > 1e18 * np.maximum(size, 1))
            lost |= (round_ == 120) & (self.kin @ np.abs(slope) > 0)
            x, moving = np.where(lost, first, x), moving & ~lost
        return x, ~moving, died
