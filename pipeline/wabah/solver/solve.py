"""A whole ensemble solved in one compiled call, with SciPy behind it for stiff members."""

import functools
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from wabah.models.model import Model
from wabah.models.numeric import Values, vectorised
from wabah.solver import cache
from wabah.solver.codegen import generate
from wabah.solver.switching import Switching

RTOL = 1e-6
_STIFF_BUDGET = 200_000  # evaluations that SciPy may spend on one member


class SolverOptions(NamedTuple):
    rtol: float = RTOL
    use_stiff_solver: bool = True  # without it, a stiff member counts as failed
    max_steps: int = 30_000  # a member that needs more is stiff


DEFAULTS = SolverOptions()


class Solution(NamedTuple):
    values: np.ndarray  # outputs x times x members; NaN for a member that failed
    stiff: int  # members that went to SciPy
    failed: int


class Solver:
    """`outputs` are compartments, and `totals` flows, each summed since the time before."""

    def __init__(self, model: Model, outputs: Sequence[str], totals: Sequence[str] = ()) -> None:
        self.populations, self.switching, self.kernels = model.populations, Switching(model), cache.kernels()
        self.model = model = self.switching.model
        source, constants = generate(model, totals, self.kernels.LANES, self.kernels.LANES)
        self.code, self.constants = cache.load(source), vectorised(constants)
        self.size = len(model.compartments) + len(totals)
        rows = [model.compartments.index(name) for name in outputs]
        self.keep = np.array([*rows, *range(len(model.compartments), self.size)], dtype=np.int64)
        flows = {flow.name: flow for flow in model.flows}
        homes = [*model.compartments, *(flows[name].source or flows[name].target for name in totals)]
        groups = [next(group for group in self.populations if home in group) for home in homes]
        self.kin = np.array([[name in group for name in model.compartments] for group in groups], dtype=float)
        self.totals = [flows[name].rate for name in totals]

    def __call__(
        self,
        values: Values,
        start: np.ndarray,
        times: np.ndarray,
        segments: np.ndarray | None = None,
        options: SolverOptions = DEFAULTS,
        begin: float = 0.0,
    ) -> Solution:
        """From t = `begin`. A value is a number, one for each member, or a row of those for each segment of time.

        `segments` says which row holds on the way to each time.
        """
        segments = np.zeros(len(times), np.int64) if segments is None else segments
        rows = int(segments.max()) + 1
        values = {name: each[:rows] if np.ndim(each) == 2 else each for name, each in values.items()}
        if not self.switching.needed:
            return self._solve(values, start, times, segments, options, begin)
        parts, lanes = [], self.kernels.LANES
        for first in range(0, start.shape[1], lanes):  # members that share their steps stop at each other's switches
            chosen = slice(first, first + lanes)
            own = {n: v if np.shape(v)[-1:] in ((), (1,)) else v[..., chosen] for n, v in values.items()}
            parts.append(self._through_switches(own, start[:, chosen], times, segments, options, begin))
        joined = np.concatenate([part.values for part in parts], axis=2)
        return Solution(joined, sum(part.stiff for part in parts), sum(part.failed for part in parts))

    def _through_switches(
        self,
        values: Values,
        start: np.ndarray,
        times: np.ndarray,
        segments: np.ndarray,
        options: SolverOptions,
        begin: float,
    ) -> Solution:
        shape = int(segments.max()) + 1, start.shape[1]
        stops = np.union1d(times, self.switching.times(values, shape, begin, times[-1]))
        rows = self.switching.between(values, shape, np.append(begin, stops), segments[np.searchsorted(times, stops)])
        found = self._solve(rows, start, stops, np.arange(len(stops)), options, begin)
        asked, states = np.searchsorted(stops, times), len(self.keep) - len(self.totals)
        totals = np.add.reduceat(found.values[states:], np.append(0, asked[:-1] + 1), axis=1)
        return found._replace(values=np.concatenate([found.values[:states, asked], totals]))

    def _solve(
        self,
        values: Values,
        start: np.ndarray,
        times: np.ndarray,
        segments: np.ndarray,
        options: SolverOptions,
        begin: float,
    ) -> Solution:
        members = start.shape[1]
        constants = self.constants(values, (int(segments.max()) + 1, members)).transpose(1, 0, 2).copy()
        first = np.zeros((self.size, members))
        first[: len(start)] = start
        sound = np.isfinite(first.sum(axis=0) + constants.sum(axis=(0, 1)))
        # Errors are relative down to a trace of each population, because a trough decides the next peak.
        scale = self.kin @ np.abs(start)
        floor = 1e-15 * np.where(scale > 0, scale, 1.0)
        status = np.where(sound, self.kernels.WAITING, self.kernels.UNSOLVED).astype(np.int64)
        out = np.empty((len(self.keep), len(times), members))
        self.kernels.integrate(
            self.code.advance.address,
            first,
            floor,
            constants,
            len(start),
            begin,
            times,
            segments,
            self.keep,
            options.rtol,
            options.max_steps,
            out,
            status,
        )
        left = np.flatnonzero(status != self.kernels.SOLVED)
        if not len(left):
            return Solution(out, 0, 0)
        out[:, :, left] = np.nan
        stiff = left[sound[left]] if options.use_stiff_solver else left[:0]
        for member in stiff:
            shape = (len(constants), members)
            names = {str(each) for flow in self.model.flows for each in flow.rate.free_symbols} & values.keys()
            own = {name: np.broadcast_to(values[name], shape)[:, member] for name in names}
            out[:, :, member] = self._scipy(
                own, first[:, member], floor[:, member], begin, times, segments, options.rtol
            )
        return Solution(out, len(stiff), int(np.isnan(out[:, -1, left]).any(axis=0).sum()))

    @functools.cached_property
    def _rhs(self) -> Any:
        return vectorised([*self.model.rhs, *self.totals])

    def _scipy(
        self,
        values: Values,
        y: np.ndarray,
        floor: np.ndarray,
        now: float,
        times: np.ndarray,
        segments: np.ndarray,
        rtol: float,
    ) -> np.ndarray | float:
        names, spent, out = self.model.compartments, 0, np.empty((self.size, len(times)))

        def slope(t: float, state: np.ndarray, fixed: dict) -> np.ndarray:
            nonlocal spent
            spent += 1
            found = self._rhs(fixed | dict(zip(names, state, strict=False)) | {"t": t}, ())
            if spent > _STIFF_BUDGET or not np.isfinite(found).all():
                raise FloatingPointError
            return found

        for index, end in enumerate(times):
            if end > now:
                fixed = {name: each[segments[index]] for name, each in values.items()}
                try:
                    with warnings.catch_warnings(action="ignore"):
                        result = solve_ivp(slope, (now, end), y, "LSODA", args=(fixed,), rtol=rtol / 100, atol=floor)
                except FloatingPointError:
                    return np.nan
                if not result.success:
                    return np.nan
                y, now, spent = result.y[:, -1], end, max(spent - 500, 0)
            out[:, index] = y
            y = np.where(np.arange(self.size) < len(names), y, 0.0)
        return out[self.keep]
