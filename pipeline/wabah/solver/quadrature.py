"""One count's likelihood where the logarithm of its expected value is normal, and what the count says of that value.

The integral has one dimension, and is taken by Gauss-Hermite quadrature about its mode (Liu and Pierce, 1994). These
are compiled into `filter_kernels`. Each array has one number for each member.
"""

import math

import numpy as np
from numba import njit

from wabah.solver.primitives import HALF_LOG_2PI, INNER, fast_exp, fast_log, fast_log1p, stirling_rest

NEGBIN, NORMAL, LOGNORMAL = 0, 1, 2
POISSON_DISPERSION = 1e14  # a negative binomial with this dispersion is Poisson, to rounding
ROWS = 13  # that `take_count` works in
_NEWTON_STEPS = 4
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
_WEIGHTS = _WEIGHTS * np.exp(_NODES**2 / 2) / math.sqrt(2 * math.pi)
Array = np.ndarray


@njit(**INNER)
def _log_likelihood(family: int, y: float, spread: Array, place: Array, out: Array) -> None:
    """Of `y` where the log expected count is `place`, less the terms in `_constant`."""
    if family == NEGBIN:
        for i in range(len(out)):
            out[i] = y * place[i] - (y + spread[i]) * fast_log1p(fast_exp(place[i]) / spread[i])
    elif family == NORMAL:
        for i in range(len(out)):
            out[i] = -0.5 * ((y - fast_exp(place[i])) / spread[i]) ** 2
    else:
        log_y = math.log(y)
        for i in range(len(out)):
            out[i] = -0.5 * ((log_y - place[i]) / spread[i]) ** 2


@njit(**INNER)
def _constant(family: int, y: float, spread: Array, out: Array) -> None:
    """Adds the terms of the log-likelihood that do not depend on the expected count."""
    if family != NEGBIN:
        common = HALF_LOG_2PI + (math.log(y) if family == LOGNORMAL else 0.0)
        for i in range(len(out)):
            out[i] -= fast_log(spread[i]) + common
        return
    common = y + math.lgamma(y + 1)
    for i in range(len(out)):
        out[i] += (y + spread[i] - 0.5) * fast_log1p(y / spread[i]) - common
    for i in range(len(out) if y else 0):
        out[i] += stirling_rest(y + spread[i]) - stirling_rest(spread[i])


@njit(**INNER)
def _find_mode(family: int, y: float, spread: Array, mean: Array, variance: Array, mode: Array, width: Array) -> None:
    """By Newton's method, from where the count alone would put it. `width` gets the variance at the mode."""
    for i in range(len(mode)):
        mode[i] = fast_log(y + 0.5 if family == NEGBIN else max(y, spread[i]) if family == NORMAL else y)
    for _ in range(1 if family == LOGNORMAL else _NEWTON_STEPS):
        for i in range(len(mode)):
            expected, own = fast_exp(mode[i]), spread[i]
            if family == NEGBIN:
                share = expected / (expected + own)
                slope, information = y - (y + own) * share, (y + own) * share * (1 - share)
            elif family == NORMAL:
                slope, information = (y - expected) * expected / own**2, (expected / own) ** 2
            else:
                slope, information = 0.0, 1 / own**2
            width[i] = variance[i] / (1 + information * variance[i])
            mode[i] += (slope - (mode[i] - mean[i]) / variance[i]) * width[i]


@njit(**INNER)
def _moments(family: int, y: float, spread: Array, mean: Array, variance: Array, out: Array, scratch: Array) -> None:
    """Fills three rows of `out`: the log-likelihood, the shift of the mean, and the variance that is left."""
    mode, sd, place, height, top = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    total, first, second = out[0], out[1], out[2]
    _find_mode(family, y, spread, mean, variance, mode, sd)
    _log_likelihood(family, y, spread, mode, top)
    for i in range(len(mode)):
        sd[i], top[i] = math.sqrt(sd[i]), top[i] - 0.5 * (mode[i] - mean[i]) ** 2 / variance[i]
    for i in range(len(mode)):
        total[i] = first[i] = second[i] = 0.0
    for index in range(len(_NODES)):
        node = _NODES[index]
        for i in range(len(mode)):
            place[i] = mode[i] + sd[i] * node
        _log_likelihood(family, y, spread, place, height)
        for i in range(len(mode)):
            height[i] = _WEIGHTS[index] * fast_exp(height[i] - 0.5 * (place[i] - mean[i]) ** 2 / variance[i] - top[i])
        for i in range(len(mode)):
            total[i] += height[i]
            first[i] += height[i] * node
            second[i] += height[i] * node**2
    for i in range(len(mode)):
        centre = first[i] / total[i]
        first[i] = mode[i] - mean[i] + sd[i] * centre
        second[i] = sd[i] ** 2 * (second[i] / total[i] - centre**2)
    for i in range(len(mode)):
        total[i] = top[i] + fast_log(total[i] * sd[i] / math.sqrt(variance[i]))
    _constant(family, y, spread, total)


@njit(**INNER)
def take_count(family: int, y: float, outliers: float, spread: Array, mean: Array, variance: Array, out: Array) -> None:
    """Fills the log-likelihood, the shift of the mean, the variance left, and the chance that the count is no outlier.

    Those are the first of the `ROWS` rows of `out`. An outlier follows a geometric law, as in `kernels.allow_outliers`.
    """
    usual, ordinary, outlying, one, scratch = out[:3], out[3], out[4:7], out[7], out[8:]
    _moments(family, y, spread, mean, variance, usual, scratch)
    for i in range(len(mean)):
        ordinary[i] = one[i] = 1.0
    if outliers:
        _moments(NEGBIN, y, one, mean, variance, outlying, scratch)
        log_rest, log_share = math.log1p(-outliers), math.log(outliers)
        for i in range(len(mean)):
            first, second = log_rest + usual[0, i], log_share + outlying[0, i]
            chance, apart = 1 / (1 + fast_exp(second - first)), usual[1, i] - outlying[1, i]
            usual[0, i] = max(first, second) + fast_log1p(fast_exp(-abs(first - second)))
            usual[1, i] = outlying[1, i] + chance * apart
            usual[2, i] = chance * usual[2, i] + (1 - chance) * (outlying[2, i] + chance * apart**2)
            ordinary[i] = chance
