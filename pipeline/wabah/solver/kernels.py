"""The compiled loops: the control of an integrator's steps over vector lanes, and the likelihood.

This file is loaded through `cache.kernels`. It is the same for every model, so it is compiled once; a model's own step,
from `codegen`, arrives as the address of a C function.
"""

import math

import numpy as np
from numba import njit

from wabah.solver.primitives import (
    HALF_LOG_2PI,
    OPTIONS,
    call_step,
    fast_exp,
    fast_log,
    fast_log1p,
    stirling_rest,
    stirling_series,
)

LANES = 64  # parameter sets that share one step size, stored side by side so that the CPU takes several at a time
WAITING, SOLVED, UNSOLVED = 0, 1, 2
POISSON, NEGBIN, NORMAL = 0, 1, 2
_WINDOW = 64  # steps between looks at who is holding the others up
Array = np.ndarray


@njit(inline="always", **OPTIONS)
def _largest(squares: Array) -> float:
    """Numbers above zero order as their bits do, and integers are compared several at a time."""
    bits, top = squares.view(np.int64), np.float64(1e-30).view(np.int64)
    for lane in range(LANES):
        top = max(top, bits[lane])
    return float(np.int64(top).view(np.float64))


@njit(**OPTIONS)
def _evict(worst: Array, live: Array, lanes: Array, status: Array, hopeless: bool) -> int:
    """Drops the lanes that set the step: for good if it is hopeless, else if most could go ten times as fast."""
    largest, easy, count = 0.0, 0, 0
    for lane in range(LANES):
        if live[lane]:
            largest = max(largest, worst[lane])
    for lane in range(LANES):
        count += live[lane]
        easy += live[lane] and worst[lane] < 1e-10 * min(largest, 1.0)
    for lane in range(LANES if hopeless or 2 * easy > count else 0):
        if live[lane] and worst[lane] >= 1e-3 * min(largest, 1.0):
            live[lane] = False
            status[lanes[lane]] = UNSOLVED if hopeless else WAITING
            count -= 1
    worst[:] = 0.0
    return count


@njit(**OPTIONS)
def _block(
    advance: int, lanes: Array, used: int, start: Array, floor: Array, constants: Array, states: int,
    begin: float, times: Array,
    segments: Array, keep: Array, rtol: float, max_steps: int, out: Array, status: Array,
) -> None:  # fmt: skip
    size, moving = start.shape[0] * LANES, states * LANES
    work = np.zeros(5 * size + (1 + constants.shape[1]) * LANES)  # laid out as `codegen` says
    y, after, atol = work[: 2 * size], work[2 * size : 4 * size], work[4 * size : 5 * size]
    error, c = work[5 * size : 5 * size + LANES], work[5 * size + LANES :]
    squares, worst, live = np.empty(LANES), np.zeros(LANES), np.zeros(LANES, np.bool_)
    for lane in range(LANES):
        live[lane] = lane < used
        status[lanes[lane]] = SOLVED
        for row in range(start.shape[0]):
            y[row * LANES + lane], atol[row * LANES + lane] = start[row, lanes[lane]], floor[row, lanes[lane]]
    t, wanted, segment, steps, refused = begin, 10.0 if begin else 0.05, -1, 0, 0  # a start may be far from any balance
    for index in range(len(times)):
        if segments[index] != segment:
            segment = segments[index]
            for row in range(constants.shape[1]):
                for lane in range(LANES):
                    c[row * LANES + lane] = constants[segment, row, lanes[lane]]
            call_step(advance, t, 0.0, rtol, work)  # a step of no length gives the slope under the new constants
        while t < times[index]:
            pieces = np.ceil((times[index] - t) / wanted)
            h = (times[index] - t) / pieces
            call_step(advance, t, h, rtol, work)
            for lane in range(LANES):
                error[lane] = error[lane] if error[lane] < 1e30 else 1e30  # NaN too
                worst[lane] = max(worst[lane], error[lane])
                squares[lane] = error[lane] * live[lane]
            largest = _largest(squares)
            steps += 1
            factor = min(max(0.9 * largest**-0.1, 0.2), 6.0)
            if largest <= 1.0:
                t = times[index] if pieces == 1 else t + h
                for i in range(2 * size):
                    y[i] = after[i]
                wanted = max(wanted, h * factor) if factor >= 1 else h * factor
                refused = 0
            else:
                wanted = h * factor
                refused += 1
            stuck = refused > 20 or wanted < 1e-13 * t
            if stuck or steps % _WINDOW == 0:
                spent = steps > max_steps + 10 * len(times)
                if not _evict(error if stuck else worst, live, lanes, status, stuck or spent):
                    return
                if stuck:
                    wanted, refused = 0.05, 0
                steps = steps // 2 if spent else steps
        for row in range(len(keep)):
            source, target = y[keep[row] * LANES :], out[row, index, lanes[0] :]
            if lanes[used - 1] - lanes[0] == used - 1:  # side by side, as nearly always
                for lane in range(used):
                    target[lane] = source[lane]
            else:
                for lane in range(used):
                    target[lanes[lane] - lanes[0]] = source[lane]
        y[moving:size] = 0.0


@njit(
    "void(i8, f8[:, ::1], f8[:, ::1], f8[:, :, ::1], i8, f8, f8[::1], i8[::1], i8[::1], f8, i8, f8[:, :, ::1], "
    "i8[::1])",
    cache=True, **OPTIONS,
)  # fmt: skip
def integrate(
    advance: int, start: Array, floor: Array, constants: Array, states: int,
    begin: float, times: Array, segments: Array, keep: Array,
    rtol: float, max_steps: int, out: Array, status: Array,
) -> None:  # fmt: skip
    """Solves every WAITING member. One that held up its neighbours waits again, for a block of its own kind."""
    queue, lanes = np.empty(len(status), np.int64), np.empty(LANES, np.int64)
    for first in range(0, len(status), LANES):  # at first in their own places, so that neighbours share their steps
        used = 0
        for member in range(first, min(first + LANES, len(status))):
            if status[member] == WAITING:
                lanes[used:] = member
                used += 1
        if used:
            _block(
                advance, lanes, used, start, floor, constants, states, begin, times, segments, keep, rtol, max_steps,
                out, status,
            )  # fmt: skip
    while True:
        count = 0
        for member in range(len(status)):
            if status[member] == WAITING:
                queue[count] = member
                count += 1
        if count == 0:
            return
        for first in range(0, count, LANES):
            for lane in range(LANES):
                lanes[lane] = queue[min(first + lane, count - 1)]
            used = min(LANES, count - first)
            _block(
                advance, lanes, used, start, floor, constants, states, begin, times, segments, keep, rtol, max_steps,
                out, status,
            )  # fmt: skip


@njit("void(i8, f8[::1], f8[::1], f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1])", cache=True, **OPTIONS)
def likelihood(
    family: int, counts: Array, gaps: Array, curve: Array, spread: Array, memory: Array, mean: Array, out: Array
) -> None:
    """Each row's log-likelihood and its mean given the row before. `observation.simulate` is its counterpart."""
    members, remembers = len(spread), False
    rest, bias, carried = np.zeros(members), np.zeros(members), np.empty(members)
    for i in range(members):
        remembers |= memory[i] != 0
        if family == NEGBIN:
            rest[i], bias[i] = stirling_rest(spread[i]), 0.5 / spread[i]
    for row in range(len(counts)):
        y, m, log = counts[row], mean[row], out[row]
        for i in range(members):
            m[i], carried[i] = curve[row, i], memory[i]
        if row > 0 and remembers:
            before, last = curve[row - 1], counts[row - 1]
            for i in range(members if gaps[row] > 1 else 0):
                carried[i] = memory[i] ** gaps[row]
            if family == NORMAL:
                for i in range(members):
                    m[i] += carried[i] * (last - before[i])
            else:
                for i in range(members):
                    carried[i] *= fast_log((last + 0.5) / (before[i] + 0.5)) + bias[i]
                for i in range(members):
                    m[i] *= fast_exp(carried[i])
        constant = math.lgamma(y + 1)
        if family == NORMAL:
            for i in range(members):
                log[i] = -0.5 * ((y - m[i]) / spread[i]) ** 2 - fast_log(spread[i]) - HALF_LOG_2PI
        elif family == POISSON:
            for i in range(members):
                log[i] = y * fast_log(m[i]) - m[i] - constant
        else:
            for i in range(members):
                k = spread[i]
                log[i] = (
                    (k - 0.5) * fast_log1p(y / k) - k * fast_log1p(m[i] / k)
                    + y * fast_log(m[i] * ((y + k) / (m[i] + k)))
                    + stirling_series(max(y + k, 8.0)) - rest[i] - y - constant
                )  # fmt: skip
            for i in range(members if y < 8 else 0):
                if y + spread[i] < 8:
                    log[i] += stirling_rest(y + spread[i]) - stirling_series(8.0)


@njit("void(f8[::1], f8[::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])", cache=True, **OPTIONS)
def allow_outliers(shares: Array, counts: Array, mean: Array, pointwise: Array, ordinary: Array) -> None:
    """Mixes a geometric law of the same mean into `pointwise`. `ordinary` gets the chance that a count is not from it.

    That law excuses a count of next to nothing, or of several times the expected. One of thirty times is believed.
    """
    for row in range(len(counts)):
        y, m, log, chance = counts[row], mean[row], pointwise[row], ordinary[row]
        log_share, log_rest = math.log(shares[row]), math.log1p(-shares[row])
        for i in range(len(m)):
            usual, outlying = log_rest + log[i], log_share - fast_log1p(m[i]) - y * fast_log1p(1 / m[i])
            lesser = fast_exp(-abs(usual - outlying))  # the ratio of the smaller likelihood to the larger
            log[i] = (usual if usual > outlying else outlying) + fast_log1p(lesser)
            chance[i] = (1.0 if usual > outlying else lesser) / (1 + lesser)
