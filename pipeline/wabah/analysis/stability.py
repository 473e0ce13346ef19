"""Eigenvalues, characteristic polynomial and Routh-Hurwitz conditions of a Jacobian, in extended precision."""

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components
from sympy import ZZ
from sympy.polys.matrices import DomainMatrix

from wabah.analysis.results import Condition, RouthHurwitz, Stability
from wabah.matrices import eigenvalues_each
from wabah.models.numeric import mp

_LARGEST_BLOCK = 24  # beyond it, 60-digit eigenvalues take too long and double precision serves


def blocks(pattern: np.ndarray) -> list[list[int]]:
    """The diagonal blocks whose eigenvalues together are the whole matrix's."""
    count, labels = connected_components(pattern.astype(bool), connection="strong")
    return [np.flatnonzero(labels == label).tolist() for label in range(count)]


def leading_growth(jacobians: np.ndarray, conserved: int) -> np.ndarray:
    """For many points at once: the largest real part, less the zeros of conserved totals. 0 is undecided."""
    roots = eigenvalues_each(jacobians)
    roots = np.take_along_axis(roots, np.abs(roots).argsort(axis=1), axis=1)
    real = np.where(np.abs(roots.real) < 1e-12 * np.abs(roots[:, -1:]), 0, roots.real)
    real[:, :conserved] = np.where(real[:, :conserved] == 0, -np.inf, real[:, :conserved])
    return np.asarray(real.max(axis=1))


def judge(jacobian: list[list[Any]], conserved: int = 0) -> Stability:
    """Each conserved total gives a zero eigenvalue, which is listed and decides nothing."""
    roots = _eigenvalues(jacobian)
    conserved = min(conserved, roots.count(0), len(roots) - 1)
    real = [root.real for root in sorted(roots, key=abs)[conserved:]]
    stability = "unstable" if max(real) > 0 else "stable" if max(real) < 0 else "undecided"
    if min(real) < 0 < max(real):
        kind = "saddle"
    elif 0 in real:
        kind = "degenerate"
    else:
        kind = "spiral" if any(root.imag for root in roots) else "node"
    polynomial = characteristic(jacobian)
    zeros = roots.count(0)  # rounding would otherwise give these coefficients a sign
    polynomial[len(polynomial) - zeros :] = [mp.zero] * zeros
    minors = hurwitz(polynomial[: len(polynomial) - conserved])
    conditions = [
        Condition(
            name=f"H{order}", value=None if minor is None else mp.nstr(minor, 10), holds=bool(minor and minor > 0)
        )
        for order, minor in enumerate(minors, 1)
    ]
    return Stability(
        stable=stability == "stable",
        stability=stability,
        type=kind,
        eigenvalues=[(root.real, root.imag) for root in roots],
        polynomial=[float(each) for each in polynomial],
        routh_hurwitz=RouthHurwitz(holds=all(each.holds for each in conditions), conditions=conditions),
    )


def _eigenvalues(jacobian: list[list[Any]]) -> list[complex]:
    size = max(abs(entry) for row in jacobian for entry in row)
    roots = []
    for block in blocks(np.array([[entry != 0 for entry in row] for row in jacobian])):
        part = [[jacobian[row][column] for column in block] for row in block]
        if len(block) > _LARGEST_BLOCK:
            found, zero = list(np.linalg.eigvals(np.array(part, float))), 1e-13 * size
        else:
            found, zero = part[0] if len(block) == 1 else mp.eig(mp.matrix(part), right=False), 1e-25 * size
        roots += [complex(*(float(x) if abs(x) > zero else 0.0 for x in (root.real, root.imag))) for root in found]
    return sorted(roots, key=lambda root: (root.real, root.imag))


def characteristic(matrix: list[list[Any]]) -> list[Any]:
    """Coefficients from the highest power down, worked in integers so that nothing cancels away."""
    shift = 200 - min((mp.mag(entry) for row in matrix for entry in row if entry), default=0)
    whole = DomainMatrix([[ZZ(int(mp.ldexp(entry, shift))) for entry in row] for row in matrix], (len(matrix),) * 2, ZZ)
    return [mp.ldexp(mp.mpf(int(each)), -shift * power) for power, each in enumerate(whole.charpoly())]


def hurwitz(polynomial: list[Any]) -> list[Any]:
    """The Hurwitz determinants H1..Hn, by Routh's table. After a zero one the table ends, and the rest are None."""
    upper, lower = list(polynomial[0::2]), list(polynomial[1::2])
    minors: list[Any] = []
    for _ in polynomial[1:]:
        minors.append(lower[0] * (minors[-1] if minors else 1))
        if not lower[0]:
            break
        pairs = [(a, upper[0] / lower[0] * b) for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)]
        upper, lower = lower, [a - b if abs(a - b) > 1e-45 * abs(a) else mp.zero for a, b in pairs]
    return minors + [None] * (len(polynomial) - 1 - len(minors))
