"""A whole ensemble solved in one compiled call, with SciPy behind it for stiff members."""

import functools
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wabah import lazy
from wabah.models.model import Model
from wabah.models.numeric import Values, vectorised
from wabah.solver import cache
from wabah.solver.codegen import generate

RTOL = 1e-6
_STIFF_BUDGET = 200_000  # evaluations that SciPy may spend on one member


class Solution(NamedTuple):
    values: np.ndarray  # outputs x times x members; NaN for a member that failed
    stiff: int  # members that went to SciPy
    failed: int


class Solver:
    """`outputs` are compartments, and `totals` flows, each summed since the time before."""

    def __init__(self, model: Model, outputs: Sequence[str], totals: Sequence[str] = ()) -> None:
        self.model, self.kernels = model, cache.kernels()
        source, constants = generate(model, totals, self.kernels.LANES)
        self.code, self.constants = cache.load(source), vectorised(constants)
        self.size = len(model.compartments) + len(totals)
        rows = [model.compartments.index(name) for name in outputs]
        self.keep = np.array([*rows, *range(len(model.compartments), self.size)], dtype=np.int64)
        flows = {flow.name: flow for flow in model.flows}
        homes = [*model.compartments, *(flows[name].source or flows[name].target for name in totals)]
        groups = [next(group for group in model.populations if home in group) for home in homes]
        self.kin = np.array([[name in group for name in model.compartments] for group in groups], dtype=float)
        self.totals = [flows[name].rate for name in totals]

    def __call__(
        self,
        values: Values,
        start: np.ndarray,
        times: np.ndarray,
        segments: np.ndarray | None = None,
        rtol: float = RTOL,
        patient: bool = True,
    ) -> Solution:
        """From t = 0. A value is a number, one for each member, or a row of those for each segment of time.

        `segments` says which row holds on the way to each time. Unless `patient`, stiff members count as failed.
        """
        members = start.shape[1]
        segments = np.zeros(len(times), np.int64) if segments is None else segments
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
            self.code.rhs.address, first, floor, constants, len(start), times, segments, self.keep, rtol, out, status
        )
        left = np.flatnonzero(status != self.kernels.SOLVED)
        if not len(left):
            return Solution(out, 0, 0)
        out[:, :, left] = np.nan
        stiff = left[sound[left]] if patient else left[:0]
        for member in stiff:
            shape = (len(constants), members)
            own = {name: np.broadcast_to(values[name], shape)[:, member] for name in self.model.parameters}
            out[:, :, member] = self._scipy(own, first[:, member], floor[:, member], times, segments, rtol)
        return Solution(out, len(stiff), int(np.isnan(out[:, -1, left]).any(axis=0).sum()))

    @functools.cached_property
    def _rhs(self) -> Any:
        return vectorised([*self.model.rhs, *self.totals])

    def _scipy(
        self, values: Values, y: np.ndarray, floor: np.ndarray, times: np.ndarray, segments: np.ndarray, rtol: float
    ) -> np.ndarray | float:
        solve_ivp = lazy.integrate.solve_ivp
        names, spent, now, out = self.model.compartments, 0, 0.0, np.empty((self.size, len(times)))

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
