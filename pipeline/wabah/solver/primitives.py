"""What the compiled loops share: a call to a model's own step, and functions that can run in vector lanes."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

HALF_LOG_2PI = 0.9189385332046728
OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract", "nsz", "arcp"}}
# For a function that only compiled code calls, and that makes no array. Counting the references to each view of an
# array would otherwise take longer than the arithmetic on it.
INNER: dict[str, Any] = OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
# Such a function is optimised again within its caller's stored copy. If divisions could be rearranged there, the run
# that compiles it would round otherwise than all later ones.
INNER["fastmath"] = {"contract", "nsz"}


def _call_by_address(_: Any, address: Any, t: Any, h: Any, rtol: Any, work: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        double = ir.DoubleType()
        kind = ir.FunctionType(ir.VoidType(), [double, double, double, double.as_pointer()])
        pointer = context.make_array(signature.args[4])(context, builder, args[4]).data
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [*args[1:4], pointer])

    return types.void(address, t, h, rtol, work), generate


def _call_on_array(_: Any, address: Any, work: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.FunctionType(ir.VoidType(), [ir.DoubleType().as_pointer()])
        pointer = context.make_array(signature.args[1])(context, builder, args[1]).data
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [pointer])

    return types.void(address, work), generate


call_step: Any = intrinsic(_call_by_address)
call_on: Any = intrinsic(_call_on_array)


@njit(forceinline=True, **INNER)
def fast_log(x: float) -> float:
    """To the last digit or two. The C library's would keep a loop from using vector lanes."""
    bits = np.float64(x).view(np.int64) - 0x3FE6A09E667F3BCD  # so that the rest lies within sqrt(1/2)..sqrt(2)
    power = np.int32(bits >> 32) >> 20
    rest = np.int64((bits & 0xFFFFFFFFFFFFF) + 0x3FE6A09E667F3BCD).view(np.float64)
    s = (rest - 1) / (rest + 1)
    z = s * s
    tail = 1 / 11 + z * (1 / 13 + z * (1 / 15 + z * (1 / 17 + z / 19)))
    value = power * 0.6931471805599453 + 2 * s * (1 + z * (1 / 3 + z * (1 / 5 + z * (1 / 7 + z * (1 / 9 + z * tail)))))
    return value if (x > 0) & (x < np.inf) else np.nan


@njit(forceinline=True, **INNER)
def fast_log1p(x: float) -> float:
    whole = 1 + x
    return fast_log(whole) + (x - (whole - 1)) / whole


@njit(forceinline=True, **INNER)
def fast_exp(x: float) -> float:
    """Likewise, by Taylor's series once a power of two is taken out."""
    held = min(max(x, -700.0), 700.0)
    shifted = held * 1.4426950408889634 + 6755399441055744.0  # which rounds it into the last bits
    power = np.float64(shifted).view(np.int64) << 52
    r = held - (shifted - 6755399441055744.0) * 0.6931471805599453
    tail = 1 / 5040 + r * (1 / 40320 + r * (1 / 362880 + r * (1 / 3628800 + r * (1 / 39916800 + r / 479001600))))
    rest = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * (1 / 720 + r * tail))))))
    value = np.int64(np.float64(rest).view(np.int64) + power).view(np.float64)
    return value if x == x else np.nan


@njit(forceinline=True, **INNER)
def stirling_series(x: float) -> float:
    inverse = 1 / x
    z = inverse * inverse
    return inverse * (1 / 12 - z * (1 / 360 - z * (1 / 1260 - z * (1 / 1680 - z / 1188))))


@njit(**INNER)
def stirling_rest(x: float) -> float:
    """lgamma(x) less Stirling's formula. Taken apart so, a huge dispersion loses no digits."""
    return stirling_series(x) if x >= 8 else math.lgamma(x) - (x - 0.5) * fast_log(x) + x - HALF_LOG_2PI
