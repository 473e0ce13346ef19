"""Integrals and levels of a controlled system, with their exact gradient by the schedule (the discrete adjoint).

A schedule is times x controls, and a control is linear from one time to the next.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from wabah.models.expression import TIME
from wabah.models.numeric import Values, statements
from wabah.solver import cache


class Method(NamedTuple):
    """A Butcher tableau."""

    a: np.ndarray
    b: np.ndarray


RK4 = Method(np.diag([0.5, 0.5, 1.0], -1), np.array([1, 2, 2, 1]) / 6)
# For stiff systems: the L-stable method of order 4 in Hairer and Wanner (1996), Table IV.6.5.
_SDIRK = np.array(
    [
        [1 / 4, 0, 0, 0, 0],
        [1 / 2, 1 / 4, 0, 0, 0],
        [17 / 50, -1 / 25, 1 / 4, 0, 0],
        [371 / 1360, -137 / 2720, 15 / 544, 1 / 4, 0],
        [25 / 24, -49 / 48, 125 / 16, -85 / 12, 1 / 4],
    ]
)
SDIRK4 = Method(_SDIRK, _SDIRK[-1].copy())

_HEAD = """from math import cos, exp, log, pi, sin, sqrt, tanh

from numba import cfunc, njit, types

compiled = cfunc(types.void(types.CPointer(types.float64)), cache=True, error_model="numpy", fastmath={"arcp", "nsz"})


@njit(forceinline=True)
def step(x):
    return 1.0 if x >= 0 else 0.0
"""


class Controlled:
    """The compiled rows of a system: its states' slopes, what is integrated over time, and levels that are watched."""

    def __init__(
        self,
        states: Sequence[sp.Symbol],
        controls: Sequence[sp.Symbol],
        slopes: Sequence[sp.Expr],
        integrands: Sequence[sp.Expr],
        levels: Sequence[sp.Expr],
    ) -> None:
        rows, moving = [*slopes, *integrands, *levels], [*states, *controls]
        weights = [sp.Symbol(f"weight {index}") for index in range(len(rows))]
        constants = sorted({symbol for row in rows for symbol in row.free_symbols} - {TIME, *moving}, key=str)
        self.constants, self.totals, self.levels = list(map(str, constants)), len(integrands), len(levels)
        first_row = 1 + len(moving)
        self.first_constant = first_row + len(rows) + len(moving)
        cells = {symbol: index for index, symbol in enumerate([TIME, *moving, *weights])}
        cells |= {symbol: index for index, symbol in enumerate(constants, self.first_constant)}
        gradient = [sp.Add(*(w * row.diff(each) for w, row in zip(weights, rows, strict=True))) for each in moving]
        parts = [
            _function("evaluate", rows, cells, first_row),
            _function("transpose", gradient, cells, first_row + len(rows)),
        ]
        self.code, self.kernels = cache.load("\n\n".join([_HEAD, *parts])), cache.kernels("adjoint_kernels")


def _function(name: str, expressions: list[sp.Expr], cells: dict[sp.Symbol, int], first: int) -> str:
    used = set().union(*(each.free_symbols for each in expressions))
    shared, results = statements(expressions, {symbol: f"x{cell}" for symbol, cell in cells.items()})
    lines = [f"x{cell} = work[{cell}]" for symbol, cell in cells.items() if symbol in used] + shared
    lines += [f"work[{cell}] = {text}" for cell, text in enumerate(results, first)]
    return f"@compiled\ndef {name}(work):\n" + "".join(f"    {line}\n" for line in lines)


class Pass:
    """Fixed steps through `times`. What it gives is the mean over the members, which are the columns of `start`."""

    def __init__(
        self, system: Controlled, values: Values, start: np.ndarray, times: np.ndarray, method: Method
    ) -> None:
        self.system, self.times, self.method, self.members = system, times, method, start.shape[1]
        self.works = np.zeros((self.members, system.first_constant + len(system.constants)))
        for cell, name in enumerate(system.constants, system.first_constant):
            self.works[:, cell] = values[name]
        self.path = np.empty((self.members, len(times), 1 + len(method.b), len(start)))
        self.path[:, 0, 0] = start.T

    def forward(self, schedule: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The integrals, and the levels at each of `times`."""
        system, code = self.system, self.system.code
        totals, levels = np.zeros(system.totals), np.zeros((system.levels, len(self.times)))
        system.kernels.forward(
            code.evaluate.address, code.transpose.address, *self.method, self.times, schedule, self.works, self.path,
            totals, levels,
        )  # fmt: skip
        return totals / self.members, levels / self.members

    def gradient(self, schedule: np.ndarray, of_totals: np.ndarray, of_levels: np.ndarray) -> np.ndarray:
        """Of a weighted sum of what `forward` has just given for this schedule."""
        found = np.zeros(schedule.shape)
        self.system.kernels.reverse(
            self.system.code.transpose.address, *self.method, self.times, schedule, self.works, self.path, of_totals,
            of_levels, found,
        )  # fmt: skip
        return found / self.members
