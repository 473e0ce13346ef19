"""A Runge-Kutta pass under a schedule of controls, and its exact reverse, which gives the gradient.

This file is loaded through `cache.kernels`, and is the same for every model. The method is given by its Butcher tableau
`a`, `b`, and a stage with an entry on the diagonal is implicit. A model arrives as the addresses of two C functions,
which share one array, `work`:

    time | states | controls | rows | gradient by states and controls | constants

`evaluate` fills the rows: the states' slopes, then the integrands, then the levels. `transpose` reads weights from the
rows, and fills the gradient of their weighted sum.
"""

import numpy as np
from numba import njit

from wabah.solver.primitives import INNER, OPTIONS, call_on

Array = np.ndarray
_INSIDE = 1e-9  # of a step: time is kept so far from its ends, to stay on one side of any jump there
_NEWTON_STEPS, _NEWTON_TOLERANCE = 20, 1e-12


@njit(inline="always", **INNER)
def _place(work: Array, states: int, mesh: Array, schedule: Array, node: int, share: float) -> None:
    """The time and the controls, a share of the way through a step."""
    work[0] = mesh[node] + min(max(share, _INSIDE), 1 - _INSIDE) * (mesh[node + 1] - mesh[node])
    for control in range(schedule.shape[1]):
        work[1 + states + control] = (1 - share) * schedule[node, control] + share * schedule[node + 1, control]


@njit(**INNER)
def _newton_matrix(transpose: int, work: Array, first_row: int, rows: int, step: float, out: Array) -> None:
    """The identity less `step` times the Jacobian."""
    for row in range(len(out)):
        for other in range(rows):
            work[first_row + other] = other == row
        call_on(transpose, work)
        for column in range(len(out)):
            out[row, column] = (row == column) - step * work[first_row + rows + column]


@njit(**INNER)
def _solve(matrix: Array, right: Array) -> None:
    """Gaussian elimination with pivoting, in place. A singular matrix gives NaN, where LAPACK would raise."""
    size = len(right)
    for column in range(size):
        pivot = column
        for row in range(column + 1, size):
            pivot = row if abs(matrix[row, column]) > abs(matrix[pivot, column]) else pivot
        right[column], right[pivot] = right[pivot], right[column]
        for other in range(column, size):
            matrix[column, other], matrix[pivot, other] = matrix[pivot, other], matrix[column, other]
        for row in range(column + 1, size):
            factor = matrix[row, column] / matrix[column, column]
            right[row] -= factor * right[column]
            for other in range(column + 1, size):
                matrix[row, other] -= factor * matrix[column, other]
    for row in range(size - 1, -1, -1):
        for other in range(row + 1, size):
            right[row] -= matrix[row, other] * right[other]
        right[row] /= matrix[row, row]


@njit(**OPTIONS)
def _implicit_stage(
    evaluate: int, transpose: int, work: Array, known: Array, first_row: int, rows: int, step: float
) -> None:
    """Newton's method for y = known + step * slope(y), from the states in `work` and into them."""
    states = len(known)
    matrix, change = np.empty((states, states)), np.empty(states)
    for _ in range(_NEWTON_STEPS):
        call_on(evaluate, work)
        for i in range(states):
            change[i] = known[i] + step * work[first_row + i] - work[1 + i]
        _newton_matrix(transpose, work, first_row, rows, step, matrix)
        _solve(matrix, change)
        moved = size = 0.0
        for i in range(states):
            work[1 + i] += change[i]
            moved, size = moved + abs(change[i]), size + abs(work[1 + i])
        if moved <= _NEWTON_TOLERANCE * size:
            return
    work[1] = np.nan


@njit(
    "void(i8, i8, f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, :, :, ::1], f8[::1], f8[:, ::1])",
    cache=True, **OPTIONS,
)  # fmt: skip
def forward(
    evaluate: int, transpose: int, a: Array, b: Array, mesh: Array, schedule: Array, works: Array,
    path: Array, totals: Array, levels: Array,
) -> None:  # fmt: skip
    """Adds each member's integrals to `totals`, and its levels at the end of each step to `levels`.

    `path` is members x (steps + 1) x (1 + stages) x states: the state before each step, then that at each stage.
    """
    states, steps, shares = path.shape[3], path.shape[1] - 1, a.sum(axis=1)
    first_row, rows = 1 + states + schedule.shape[1], states + len(totals) + len(levels)
    slopes, known = np.empty((len(b), states)), np.empty(states)
    for member in range(len(works)):
        work, own = works[member], path[member]
        for step in range(steps + 1):
            node = min(step, steps - 1)
            h = mesh[node + 1] - mesh[node]
            for i in range(states):
                work[1 + i] = own[step, 0, i]
            if len(levels):
                _place(work, states, mesh, schedule, node, step - node)
                call_on(evaluate, work)
                for level in range(len(levels)):
                    levels[level, step] += work[first_row + states + len(totals) + level]
            if step == steps:
                break
            for stage in range(len(b)):
                _place(work, states, mesh, schedule, node, shares[stage])
                for i in range(states):
                    change = 0.0
                    for earlier in range(stage):
                        change += a[stage, earlier] * slopes[earlier, i]
                    known[i] = own[step, 0, i] + h * change
                if a[stage, stage]:
                    _implicit_stage(evaluate, transpose, work, known, first_row, rows, h * a[stage, stage])
                else:
                    for i in range(states):
                        work[1 + i] = known[i]
                call_on(evaluate, work)
                for i in range(states):
                    own[step, 1 + stage, i], slopes[stage, i] = work[1 + i], work[first_row + i]
                for total in range(len(totals)):
                    totals[total] += h * b[stage] * work[first_row + states + total]
            for i in range(states):
                change = 0.0
                for stage in range(len(b)):
                    change += b[stage] * slopes[stage, i]
                own[step + 1, 0, i] = own[step, 0, i] + h * change


@njit(inline="always", **INNER)
def _collect(work: Array, first: int, gradient: Array, node: int, share: float) -> None:
    """The reverse of `_place`: a control's gradient goes to the two nodes that its value came from."""
    for control in range(gradient.shape[1]):
        gradient[node, control] += (1 - share) * work[first + control]
        gradient[node + 1, control] += share * work[first + control]


@njit(
    "void(i8, f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, :, :, ::1], f8[::1], f8[:, ::1], "
    "f8[:, ::1])",
    cache=True, **OPTIONS,
)  # fmt: skip
def reverse(
    transpose: int, a: Array, b: Array, mesh: Array, schedule: Array, works: Array, path: Array,
    of_totals: Array, of_levels: Array, gradient: Array,
) -> None:  # fmt: skip
    """Adds to `gradient` that of the totals and levels, weighted by `of_totals` and `of_levels`, by the schedule."""
    states, steps, shares = path.shape[3], path.shape[1] - 1, a.sum(axis=1)
    first_row, rows = 1 + states + schedule.shape[1], states + len(of_totals) + len(of_levels)
    by_state, first_level = first_row + rows, first_row + rows - len(of_levels)
    of_stages, weights, matrix = np.empty((len(b), states)), np.empty(states), np.empty((states, states))
    for member in range(len(works)):
        work, own, adjoint = works[member], path[member], np.zeros(states)
        for step in range(steps, -1, -1):
            node = min(step, steps - 1)
            h = mesh[node + 1] - mesh[node]
            stages = len(b) if step < steps else 0
            for stage in range(stages - 1, -1, -1):
                share, diagonal = shares[stage], h * a[stage, stage]
                _place(work, states, mesh, schedule, node, share)
                for i in range(states):
                    work[1 + i], weight = own[step, 1 + stage, i], b[stage] * adjoint[i]
                    for later in range(stage + 1, stages):
                        weight += a[later, stage] * of_stages[later, i]
                    weights[i] = h * weight
                if diagonal:
                    _newton_matrix(transpose, work, first_row, rows, diagonal, matrix)
                for i in range(rows):
                    is_total = states <= i < states + len(of_totals)
                    work[first_row + i] = weights[i] if i < states else 0.0
                    work[first_row + i] += h * b[stage] * of_totals[i - states] if is_total else 0.0
                call_on(transpose, work)
                for i in range(states):
                    of_stages[stage, i] = work[by_state + i]
                if diagonal:  # the stage depends on its own slope too
                    _solve(matrix.T, of_stages[stage])
                    for i in range(states):
                        work[first_row + i] += diagonal * of_stages[stage, i]
                    call_on(transpose, work)
                _collect(work, by_state + states, gradient, node, share)
            for stage in range(stages):
                for i in range(states):
                    adjoint[i] += of_stages[stage, i]
            is_weighted = False
            for level in range(len(of_levels)):
                work[first_level + level] = of_levels[level, step]
                is_weighted |= of_levels[level, step] != 0
            if is_weighted:
                _place(work, states, mesh, schedule, node, step - node)
                for i in range(first_row, first_level):
                    work[i] = 0.0
                for i in range(states):
                    work[1 + i] = own[step, 0, i]
                call_on(transpose, work)
                for i in range(states):
                    adjoint[i] += work[by_state + i]
                _collect(work, by_state + states, gradient, node, step - node)
