"""The compiled loops: a Dormand-Prince 5(4) integrator over vector lanes, and the likelihood.

This file is loaded through `cache.load`, and imports nothing from wabah. It is the same for every model, so it is
compiled once; a model's own right-hand side arrives as the address of a C function.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

LANES = 32  # parameter sets that share one step size, stored side by side so that the CPU takes several at a time
WAITING, SOLVED, UNSOLVED = 0, 1, 2
POISSON, NEGBIN, NORMAL = 0, 1, 2
_HALF_LOG_2PI = 0.9189385332046728
_WINDOW = 64  # steps between looks at who is holding the others up
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz", "arcp"}}
Array = np.ndarray


def _call_by_address(_: Any, address: Any, t: Any, y: Any, constants: Any, out: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        double = ir.DoubleType()
        kind = ir.FunctionType(ir.VoidType(), [double, *[double.as_pointer()] * 3])
        arrays = zip(signature.args[2:], args[2:], strict=True)
        pointers = [context.make_array(each)(context, builder, value).data for each, value in arrays]
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [args[1], *pointers])

    return types.void(address, t, y, constants, out), generate


_call: Any = intrinsic(_call_by_address)


@njit(**_OPTIONS)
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


@njit(**_OPTIONS)
def _block(
    rhs: int, lanes: Array, used: int, start: Array, floor: Array, constants: Array, states: int, times: Array,
    segments: Array, keep: Array, rtol: float, out: Array, status: Array,
) -> None:  # fmt: skip
    size, moving = start.shape[0] * LANES, states * LANES
    y, new, atol, k1, k2 = np.empty(size), np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    k3, k4, k5, k6, k7 = np.empty(size), np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    c, squares = np.empty(constants.shape[1] * LANES + 1), np.empty(size)
    error, worst, live = np.empty(LANES), np.zeros(LANES), np.zeros(LANES, np.bool_)
    for lane in range(LANES):
        live[lane] = lane < used
        status[lanes[lane]] = SOLVED
        for row in range(start.shape[0]):
            y[row * LANES + lane], atol[row * LANES + lane] = start[row, lanes[lane]], floor[row, lanes[lane]]
    t, wanted, segment, steps, refused = 0.0, 0.05, -1, 0, 0
    for index in range(len(times)):
        if segments[index] != segment:
            segment = segments[index]
            for row in range(constants.shape[1]):
                for lane in range(LANES):
                    c[row * LANES + lane] = constants[segment, row, lanes[lane]]
            _call(rhs, t, y, c, k1)
        while t < times[index]:
            pieces = np.ceil((times[index] - t) / wanted)
            h = (times[index] - t) / pieces
            # Running totals, past `moving`, feed nothing back, so the inner stages skip them.
            for i in range(moving):
                new[i] = y[i] + h * (1 / 5) * k1[i]
            _call(rhs, t + h / 5, new, c, k2)
            for i in range(moving):
                new[i] = y[i] + h * (3 / 40 * k1[i] + 9 / 40 * k2[i])
            _call(rhs, t + h * 3 / 10, new, c, k3)
            for i in range(moving):
                new[i] = y[i] + h * (44 / 45 * k1[i] - 56 / 15 * k2[i] + 32 / 9 * k3[i])
            _call(rhs, t + h * 4 / 5, new, c, k4)
            for i in range(moving):
                new[i] = y[i] + h * (
                    19372 / 6561 * k1[i] - 25360 / 2187 * k2[i] + 64448 / 6561 * k3[i] - 212 / 729 * k4[i]
                )
            _call(rhs, t + h * 8 / 9, new, c, k5)
            for i in range(moving):
                new[i] = y[i] + h * (
                    9017 / 3168 * k1[i] - 355 / 33 * k2[i] + 46732 / 5247 * k3[i] + 49 / 176 * k4[i]
                    - 5103 / 18656 * k5[i]
                )  # fmt: skip
            _call(rhs, t + h, new, c, k6)
            for i in range(size):
                new[i] = y[i] + h * (
                    35 / 384 * k1[i] + 500 / 1113 * k3[i] + 125 / 192 * k4[i] - 2187 / 6784 * k5[i] + 11 / 84 * k6[i]
                )
            _call(rhs, t + h, new, c, k7)
            for i in range(size):
                local = (
                    71 / 57600 * k1[i] - 71 / 16695 * k3[i] + 71 / 1920 * k4[i] - 17253 / 339200 * k5[i]
                    + 22 / 525 * k6[i] - 1 / 40 * k7[i]
                )  # fmt: skip
                squares[i] = (h * local / (atol[i] + rtol / 2 * (abs(y[i]) + abs(new[i])))) ** 2
            for lane in range(LANES):
                error[lane] = squares[lane]
            for row in range(1, start.shape[0]):
                for lane in range(LANES):
                    error[lane] += squares[np.uint64(row * LANES + lane)]
            for lane in range(LANES):
                error[lane] = error[lane] if error[lane] < 1e30 else 1e30  # NaN too
                worst[lane] = max(worst[lane], error[lane])
                squares[lane] = error[lane] * live[lane]
            for lane in range(8):  # in two stages, which is quicker than one chain of comparisons
                squares[lane] = max(max(squares[lane], squares[lane + 8]), max(squares[lane + 16], squares[lane + 24]))
            largest = 1e-30
            for lane in range(8):
                largest = max(largest, squares[lane])
            steps += 1
            factor = min(max(0.9 * largest**-0.1, 0.2), 6.0)
            if largest <= 1.0:
                t = times[index] if pieces == 1 else t + h
                for i in range(size):
                    y[i], k1[i] = new[i], k7[i]
                wanted = max(wanted, h * factor) if factor >= 1 else h * factor
                refused = 0
            else:
                wanted = h * factor
                refused += 1
            stuck = refused > 20 or wanted < 1e-13 * t
            if stuck or steps % _WINDOW == 0:
                spent = steps > 30_000 + 10 * len(times)
                if not _evict(error if stuck else worst, live, lanes, status, stuck or spent):
                    return
                if stuck:
                    wanted, refused = 0.05, 0
                steps = steps // 2 if spent else steps
        for row in range(len(keep)):
            for lane in range(used):
                out[row, index, lanes[lane]] = y[keep[row] * LANES + lane]
        y[moving:] = 0.0


@njit(
    "void(i8, f8[:, ::1], f8[:, ::1], f8[:, :, ::1], i8, f8[::1], i8[::1], i8[::1], f8, f8[:, :, ::1], i8[::1])",
    cache=True, **_OPTIONS,
)  # fmt: skip
def integrate(
    rhs: int, start: Array, floor: Array, constants: Array, states: int, times: Array, segments: Array, keep: Array,
    rtol: float, out: Array, status: Array,
) -> None:  # fmt: skip
    """Solves every WAITING member. One that held up its neighbours waits again, for a block of its own kind."""
    queue, lanes = np.empty(len(status), np.int64), np.empty(LANES, np.int64)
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
            _block(rhs, lanes, used, start, floor, constants, states, times, segments, keep, rtol, out, status)


@njit(inline="always", **_OPTIONS)
def _log(x: float) -> float:
    """To the last digit or two. The C library's would keep the loops below from using vector lanes."""
    bits = np.float64(x).view(np.int64) - 0x3FE6A09E667F3BCD  # so that the rest lies within sqrt(1/2)..sqrt(2)
    power = np.int32(bits >> 32) >> 20
    rest = np.int64((bits & 0xFFFFFFFFFFFFF) + 0x3FE6A09E667F3BCD).view(np.float64)
    s = (rest - 1) / (rest + 1)
    z = s * s
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z / 19)))
    value = power * 0.6931471805599453 + 2 * s * (1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail)))))
    return value if (x > 0) & (x < np.inf) else np.nan


@njit(inline="always", **_OPTIONS)
def _log1p(x: float) -> float:
    whole = 1 + x
    return _log(whole) + (x - (whole - 1)) / whole


@njit(inline="always", **_OPTIONS)
def _stirling_series(x: float) -> float:
    inverse = 1 / x
    z = inverse * inverse
    return inverse * (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * (1 / 1680 - z / 1188))))


@njit(**_OPTIONS)
def _stirling_rest(x: float) -> float:
    """lgamma(x) less Stirling's formula. Taken apart so, a huge dispersion loses no digits."""
    return _stirling_series(x) if x >= 8 else math.lgamma(x) - (x - 0.5) * _log(x) + x - _HALF_LOG_2PI


@njit("void(i8, f8[::1], f8[::1], f8[:, ::1], f8[::1], f8[::1], f8[:, ::1], f8[:, ::1])", cache=True, **_OPTIONS)
def likelihood(
    family: int, counts: Array, gaps: Array, curve: Array, spread: Array, memory: Array, mean: Array, out: Array
) -> None:
    """Each row's log-likelihood and its mean given the row before. `observation.simulate` is its counterpart."""
    members, remembers = len(spread), False
    rest, bias, carried = np.zeros(members), np.zeros(members), np.empty(members)
    for i in range(members):
        remembers |= memory[i] != 0
        if family == NEGBIN:
            rest[i], bias[i] = _stirling_rest(spread[i]), 0.5 / spread[i]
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
                    carried[i] *= _log((last + 0.5) / (before[i] + 0.5)) + bias[i]
                for i in range(members):
                    m[i] *= math.exp(carried[i])
        constant = math.lgamma(y + 1)
        if family == NORMAL:
            for i in range(members):
                log[i] = -0.5 * ((y - m[i]) / spread[i]) ** 2 - _log(spread[i]) - _HALF_LOG_2PI
        elif family == POISSON:
            for i in range(members):
                log[i] = y * _log(m[i]) - m[i] - constant
        else:
            for i in range(members):
                k = spread[i]
                log[i] = (
                    (k - 0.5) * _log1p(y / k) - k * _log1p(m[i] / k) + y * _log(m[i] * ((y + k) / (m[i] + k)))
                    + _stirling_series(max(y + k, 8.0)) - rest[i] - y - constant
                )  # fmt: skip
            for i in range(members if y < 8 else 0):
                if y + spread[i] < 8:
                    log[i] += _stirling_rest(y + spread[i]) - _stirling_series(8.0)
