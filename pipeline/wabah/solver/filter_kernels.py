"""The compiled loops of an extended Kalman filter (Dureau, Kalogeropoulos and Baguelin, 2013), and of its smoother.

The state holds logarithms: of the multipliers, the compartments, each output's total so far in its period, and last any
effects that never change, such as those of weekdays. The multipliers and compartments are the model's inputs. The last
axis of every array is the members, which the processor takes several at a time.

This file is loaded through `cache.kernels`, and `filtering.Filter` prepares its arrays.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit, typeof, types

from wabah.solver.primitives import INNER, call_step, fast_exp, fast_log
from wabah.solver.quadrature import ROWS, take_count

_NUDGE = 1e-5  # the share by which each copy of a member differs from it in one input, which gives the Jacobian
_SHORTEST_STEP = 1e-9  # days
_LEAST_VARIANCE = 1e-10  # of a log expected count. At the start it is known exactly, and quadrature needs some width
_ENTRY: dict[str, Any] = INNER | {"cache": True, "no_cpython_wrapper": False}
Array = np.ndarray


class Dynamics(NamedTuple):
    advance: int  # the address of the model's step, from `codegen`
    rtol: float
    most_steps: int  # that the solver may try between two stops
    stops: Array  # days: the end of each period, and any switch within it
    last_stop: Array  # of each period
    constants: Array  # stops (or one for all) x constants x members
    floor: Array  # inputs and outputs x members: the least amount that matters
    is_level: Array  # for each output: it is the value at the period's end, and not the total over it
    continued: Array  # periods x outputs: the total of the period before is added
    persistence: Array  # periods x multipliers x members: the share of a log multiplier that lasts into the period
    shock_sd: Array  # the same shape: the sd of what is added to it


class Counts(NamedTuple):
    """In the order of their periods."""

    period: Array
    output: Array  # the row of the state that holds the log expected count
    effect: Array  # a second row that is added to it, or -1
    family: Array
    value: Array
    outliers: Array
    spread: Array  # counts x members


class Updates(NamedTuple):
    """Counts x members: what each count did to the state."""

    log_likelihood: Array
    mean: Array  # of the log expected count, given the counts before it
    variance: Array
    pull: Array  # the state's mean moved by this times `gain`
    precision: Array  # and its covariance shrank by this times the square of `gain`
    ordinary: Array  # the chance that the count is no outlier
    gain: Array  # counts x state x members: the covariance of the state with the log expected count


class History(NamedTuple):
    """For each period, after its counts. Without any periods, nothing is recorded."""

    mean: Array  # periods x state x members
    covariance: Array  # periods x state x state x members
    jacobian: Array  # periods x state x inputs x members
    kept: Array  # periods x state x members: the slope of a row on its own last value, beside the Jacobian


class Work(NamedTuple):
    """Room to work in, for one call."""

    solver: Array  # rows x copies x members, laid out as `codegen` says. The first copy is the member itself
    alive: Array  # the members that have not failed
    jacobian: Array
    kept: Array
    half: Array  # state x state x members
    rows: Array  # `ROWS` x members


def copies_in_a_row(inputs: int) -> int:
    """The member and one for each input, made odd: rows a power of two apart compete for the processor's cache."""
    return (1 + inputs) | 1


def new_work(model: Dynamics, size: int) -> Work:
    """For a state of this size."""
    solved, members = model.floor.shape
    inputs = solved - len(model.is_level)
    solver = np.zeros((5 * solved + 1 + model.constants.shape[1], copies_in_a_row(inputs), members))
    solver[4 * solved : 5 * solved], solver[5 * solved + 1 :] = model.floor[:, None], model.constants[0, :, None]
    alive, jacobian, kept = np.ones(members, bool), np.zeros((size, inputs, members)), np.ones((size, members))
    return Work(solver, alive, jacobian, kept, np.zeros((size, size, members)), np.zeros((ROWS, members)))


def _floats(axes: int) -> Array:
    return np.zeros((1,) * axes)


_INTEGERS, _FLAGS = np.zeros(1, np.int64), np.zeros(1, bool)
_DYNAMICS = typeof(
    Dynamics(0, 0.0, 0, _floats(1), _INTEGERS, _floats(3), _floats(2), _FLAGS, _FLAGS[None], _floats(3), _floats(3))
)
_COUNTS = typeof(Counts(_INTEGERS, _INTEGERS, _INTEGERS, _INTEGERS, _floats(1), _floats(1), _floats(2)))
_UPDATES = typeof(Updates(_floats(2), _floats(2), _floats(2), _floats(2), _floats(2), _floats(2), _floats(3)))
_HISTORY = typeof(History(_floats(3), _floats(4), _floats(4), _floats(3)))
_WORK = typeof(Work(_floats(3), _FLAGS, _floats(3), _floats(2), _floats(3), _floats(2)))
_MATRIX, _CUBE = typeof(_floats(2)), typeof(_floats(3))


@njit(forceinline=True, **INNER)
def _add_product(total: Array, left: Array, right: Array) -> None:
    for i in range(len(total)):
        total[i] += left[i] * right[i]


@njit(forceinline=True, **INNER)
def _copy(target: Array, source: Array) -> None:
    """numba's own `target[:] = source` checks for overlap, which takes several times as long."""
    for i in range(target.size):
        target.flat[i] = source.flat[i]


@njit(forceinline=True, **INNER)
def _fill(target: Array, value: float) -> None:
    for i in range(target.size):
        target.flat[i] = value


@njit(**INNER)
def _integrate(model: Dynamics, work: Array, t: float, end: float, wanted: float, alive: Array) -> float:
    """Takes all the copies from `t` to `end` in the same steps. Returns the length of step to try next."""
    size = len(model.floor)
    state, after, errors = work[: 2 * size], work[2 * size : 4 * size], work[5 * size, 0]
    call_step(model.advance, t, 0.0, model.rtol, work)  # a step of no length gives the slope
    tried = 0
    while t < end:
        pieces = np.ceil((end - t) / wanted)
        h = (end - t) / pieces
        call_step(model.advance, t, h, model.rtol, work)
        largest = 1e-30
        for i in range(len(alive)):
            errors[i] = errors[i] if errors[i] < 1e30 else 1e30  # NaN too
            largest = max(largest, errors[i] * alive[i])
        factor = min(max(0.9 * largest**-0.1, 0.2), 6.0)
        wanted = max(wanted, h * factor) if factor >= 1 else h * factor
        if largest <= 1:
            t = end if pieces == 1 else t + h
            _copy(state, after)
        tried += 1
        if tried > model.most_steps or wanted < _SHORTEST_STEP:
            # The member that sets the step is given up, so that the others can go on.
            for i in range(len(alive)):
                alive[i] &= errors[i] < largest
            tried, wanted = tried // 2, max(wanted, 0.01)
    return wanted


@njit(**INNER)
def _solve_period(model: Dynamics, period: int, mean: Array, work: Array, wanted: float, alive: Array) -> float:
    """From the state `mean`, and from copies of it that are each nudged in one input."""
    size, copies = len(model.floor), 1 + len(model.floor) - len(model.is_level)
    for row in range(copies - 1):
        own, logs, nudged = work[row, 0], mean[row], work[row, 1 + row]
        for i in range(len(own)):
            own[i] = fast_exp(logs[i])
            alive[i] &= own[i] < 1e300
        for copy in range(1, copies):
            _copy(work[row, copy], own)
        for i in range(len(own)):
            nudged[i] *= 1 + _NUDGE
    _fill(work[copies - 1 : size], 0.0)
    for stop in range(model.last_stop[period - 1] + 1 if period else 0, model.last_stop[period] + 1):
        for row in range(model.constants.shape[1] if len(model.constants) > 1 else 0):
            for copy in range(copies):
                _copy(work[5 * size + 1 + row, copy], model.constants[stop, row])
        wanted = _integrate(model, work, model.stops[stop - 1] if stop else 0.0, model.stops[stop], wanted, alive)
    return wanted


@njit(**INNER)
def _read_period(model: Dynamics, period: int, mean: Array, room: Work) -> None:
    """Fills the state at the period's end, and its slopes on the state at the start."""
    work, jacobian, kept, amount = room.solver, room.jacobian, room.kept, room.rows[0]
    size, inputs = len(model.floor), jacobian.shape[1]
    for row in range(model.persistence.shape[1], size):
        output = row - inputs
        solved = work[size + row] if output >= 0 and model.is_level[output] else work[row]
        own, logs, floor, keeps = solved[0], mean[row], model.floor[row], kept[row]
        for i in range(len(own)):
            amount[i], keeps[i] = max(own[i], 0.0) + floor[i], 0.0
        if output >= 0 and model.continued[period, output]:
            for i in range(len(own)):
                before = fast_exp(logs[i])
                amount[i] += before
                keeps[i] = before / amount[i]
        for i in range(len(own)):
            logs[i] = fast_log(amount[i])
            amount[i] = (own[i] > 0) / (amount[i] * _NUDGE)
        for column in range(inputs):
            slope, nudged = jacobian[row, column], solved[1 + column]
            for i in range(len(own)):
                slope[i] = (nudged[i] - own[i]) * amount[i]


@njit(**INNER)
def _move_multipliers(model: Dynamics, period: int, mean: Array, covariance: Array) -> None:
    for row in range(model.persistence.shape[1]):
        persistence, sd, logs = model.persistence[period, row], model.shock_sd[period, row], mean[row]
        for i in range(len(logs)):
            logs[i] *= persistence[i]
        for other in range(len(mean)):
            for i in range(len(logs)):
                covariance[row, other, i] *= persistence[i]
            for i in range(len(logs)):
                covariance[other, row, i] *= persistence[i]
        _add_product(covariance[row, row], sd, sd)


@njit(**INNER)
def _carry_covariance(first: int, last: int, jacobian: Array, kept: Array, covariance: Array, half: Array) -> None:
    """P becomes F P F', where F changes the rows from `first` to before `last`. `half` gets those rows of F P."""
    size, inputs, members = jacobian.shape
    for row in range(first, last):
        for column in range(size):
            for i in range(members):
                half[row, column, i] = kept[row, i] * covariance[row, column, i]
            for inner in range(inputs):
                for i in range(members):
                    half[row, column, i] += jacobian[row, inner, i] * covariance[inner, column, i]
    for row in range(first, last):
        for column in range(size):
            if row < column < last:
                continue  # it is filled from the other side of the diagonal
            for i in range(members):
                covariance[row, column, i] = half[row, column, i] * kept[column, i]
            for inner in range(inputs if first <= column < last else 0):
                for i in range(members):
                    covariance[row, column, i] += half[row, inner, i] * jacobian[column, inner, i]
            _copy(covariance[column, row], covariance[row, column])


@njit(forceinline=True, **INNER)
def _observed(counts: Counts, index: int, state: Array, out: Array) -> None:
    """The sum of the one or two rows of `state` that make a count's log expected value."""
    _copy(out, state[counts.output[index]])
    if counts.effect[index] >= 0:
        effect = state[counts.effect[index]]
        for i in range(len(out)):
            out[i] += effect[i]


@njit(**INNER)
def _update(counts: Counts, index: int, mean: Array, covariance: Array, out: Updates, scratch: Array) -> None:
    gain, variance = out.gain[min(index, len(out.gain) - 1)], out.variance[index]
    pull, precision = out.pull[index], out.precision[index]
    for row in range(len(mean)):
        _observed(counts, index, covariance[row], gain[row])
    _observed(counts, index, mean, out.mean[index])
    _observed(counts, index, gain, variance)
    for i in range(len(variance)):
        variance[i] = max(variance[i], _LEAST_VARIANCE)
    family, count, outliers = counts.family[index], counts.value[index], counts.outliers[index]
    take_count(family, count, outliers, counts.spread[index], out.mean[index], variance, scratch)
    log_likelihood, shift, left, ordinary = scratch[0], scratch[1], scratch[2], scratch[3]
    _copy(out.log_likelihood[index], log_likelihood)
    _copy(out.ordinary[index], ordinary)
    for i in range(len(variance)):
        pull[i] = shift[i] / variance[i]
        # A count that may or may not be an outlier could widen the state. The smoother needs that it does not.
        precision[i] = max(variance[i] - left[i], 0.0) / variance[i] ** 2
    for row in range(len(mean)):
        _add_product(mean[row], gain[row], pull)
        for column in range(len(mean)):
            for i in range(len(variance)):
                covariance[row, column, i] -= gain[row, i] * gain[column, i] * precision[i]


@njit(types.void(_DYNAMICS, _COUNTS, _MATRIX, _CUBE, _UPDATES, _HISTORY, _WORK), **_ENTRY)
def forward(
    model: Dynamics, counts: Counts, mean: Array, covariance: Array, out: Updates, history: History, work: Work
) -> None:
    """Filters from the starting `mean` and `covariance` to the last count."""
    first_solved, index, wanted = model.persistence.shape[1], 0, 1.0
    for period in range(counts.period[-1] + 1):
        _move_multipliers(model, period, mean, covariance)
        wanted = _solve_period(model, period, mean, work.solver, wanted, work.alive)
        _read_period(model, period, mean, work)
        _carry_covariance(first_solved, len(model.floor), work.jacobian, work.kept, covariance, work.half)
        while index < len(counts.period) and counts.period[index] == period:
            _update(counts, index, mean, covariance, out, work.rows)
            index += 1
        if len(history.mean):
            _copy(history.mean[period], mean)
            _copy(history.covariance[period], covariance)
            _copy(history.jacobian[period], work.jacobian)
            _copy(history.kept[period], work.kept)


@njit(**INNER)
def _scale(state: Array, factors: Array) -> None:
    """The first rows of `state`, each by its row of `factors`."""
    for row in range(len(factors)):
        for i in range(state.shape[1]):
            state[row, i] *= factors[row, i]


@njit(**INNER)
def _through_period(history: History, period: int, state: Array, before: Array, backwards: bool) -> None:
    """Multiplies `state` by the period's Jacobian or, `backwards`, by its transpose."""
    _copy(before, state)
    _scale(state, history.kept[period])
    for row in range(len(state)):
        for column in range(history.jacobian.shape[2]):
            target, source = (column, row) if backwards else (row, column)
            _add_product(state[target], history.jacobian[period, row, column], before[source])


@njit(types.void(_DYNAMICS, _COUNTS, _UPDATES, _HISTORY, _MATRIX, _CUBE, _MATRIX, _WORK), **_ENTRY)
def add_filtering_error(
    model: Dynamics, counts: Counts, updates: Updates, history: History, error: Array, shocks: Array, noise: Array,
    work: Work,
) -> None:  # fmt: skip
    """The first half of the simulation smoother of Durbin and Koopman (2002). `smooth` is the second.

    A second series is simulated and filtered beside the real one. It starts `error` away from the mean. Its multipliers
    move by `shocks` (periods x multipliers x members) and its counts by `noise` (counts x members), all standard
    normal. Its error is added to `history.mean`, and what its counts pulled is taken from `updates.pull`.
    """
    seen, index = work.rows[0], 0
    for period in range(len(history.mean)):
        _scale(error, model.persistence[period])
        for row in range(shocks.shape[1]):
            _add_product(error[row], model.shock_sd[period, row], shocks[period, row])
        _through_period(history, period, error, work.half[0], False)
        while index < len(counts.period) and counts.period[index] == period:
            _observed(counts, index, error, seen)
            for i in range(len(seen)):
                precision = updates.precision[index, i]
                sd = math.sqrt(max(precision * (1 - precision * updates.variance[index, i]), 0.0))
                seen[i] = -(precision * seen[i] + sd * noise[index, i])
                updates.pull[index, i] += seen[i]
            for row in range(len(error)):
                _add_product(error[row], updates.gain[index, row], seen)
            index += 1
        for row in range(len(error)):
            for i in range(len(seen)):
                history.mean[period, row, i] += error[row, i]


@njit(types.void(_DYNAMICS, _COUNTS, _UPDATES, _HISTORY, _WORK), **_ENTRY)
def smooth(model: Dynamics, counts: Counts, updates: Updates, history: History, work: Work) -> None:
    """Moves each period's `history.mean` by what later counts say of it, inverting no matrix (Bierman, 1973)."""
    seen, index = work.rows[0], len(counts.period)
    later = work.half[1]  # the slope of the later counts' log-likelihood on the state
    _fill(later, 0.0)
    for period in range(len(history.mean) - 1, -1, -1):
        for row in range(len(later)):
            for column in range(len(later)):
                _add_product(history.mean[period, row], history.covariance[period, row, column], later[column])
        while index > 0 and counts.period[index - 1] == period:
            index -= 1
            _fill(seen, 0.0)
            for row in range(len(later)):
                _add_product(seen, updates.gain[index, row], later[row])
            for row in (counts.output[index], counts.effect[index]):
                for i in range(len(seen) if row >= 0 else 0):
                    later[row, i] += updates.pull[index, i] - updates.precision[index, i] * seen[i]
        _through_period(history, period, later, work.half[0], True)
        _scale(later, model.persistence[period])


@njit(types.void(_DYNAMICS, _MATRIX, _CUBE, types.int64, _WORK), **_ENTRY)
def replay(model: Dynamics, state: Array, path: Array, first: int, work: Work) -> None:
    """Solves the model from `state` through the periods from `first` on, with the multipliers that `path` has."""
    wanted = 1.0
    for period in range(first, len(path)):
        for row in range(model.persistence.shape[1]):
            _copy(state[row], path[period, row])
        wanted = _solve_period(model, period, state, work.solver, wanted, work.alive)
        _read_period(model, period, state, work)
        _copy(path[period], state)
