"""The exact threshold of a model whose rates are periodic (Bacaër and Guernaoui, 2006; Wang and Zhao, 2008).

Infection invades if the linearised system x' = (F(t) - V(t)) x grows over one period (Floquet). R0 is the number by
which F must be divided for it neither to grow nor to shrink. The averaged rates give it only with one infected
compartment.
"""

import math
from fractions import Fraction

import numpy as np
import scipy.linalg
import scipy.optimize
import sympy as sp

from wabah.analysis.reproduction import matrices, split
from wabah.analysis.results import Periodic
from wabah.analysis.system import system_of
from wabah.models.expression import TIME
from wabah.models.model import Model
from wabah.models.numeric import Values, vectorised
from wabah.solver.solve import Solver, SolverOptions

_SLICES = 2048  # of a period, in each of which the rates are taken as constant
_MOST_CYCLES = 24  # of the slowest wave, within which all the waves must come round together


def period_days(model: Model, values: Values) -> float | None:
    """None unless t stands only in waves, and these have a common period."""
    waves = [wave for flow in model.flows for wave in flow.rate.atoms(sp.sin, sp.cos) if wave.has(TIME)]
    speeds = [wave.args[0].diff(TIME) for wave in waves]
    flat = [flow.rate.xreplace({wave: sp.Dummy() for wave in waves}) for flow in model.flows]
    if any(each.has(TIME) for each in flat) or any(each.has(TIME, *model.states) for each in speeds):
        return None
    moving = [abs(each) for each in vectorised(speeds)({n: np.ravel(v)[0] for n, v in values.items()}) if each]
    if not moving:
        return None
    ratios = [each / min(moving) for each in moving]
    fractions = [Fraction(ratio).limit_denominator(_MOST_CYCLES) for ratio in ratios]
    if not np.allclose(np.array(fractions, float), ratios, rtol=1e-6):
        return None
    return float(2 * math.pi / min(moving) * math.lcm(*(each.denominator for each in fractions)))


class Cycle:
    """F and V through one period of the disease-free state, as slices x members x compartments x compartments."""

    def __init__(self, model: Model, values: Values, free: np.ndarray, days: float, slices: int = _SLICES) -> None:
        self.step, system = days / slices, system_of(model, timed=True)
        times = (np.arange(slices) + 0.5) * self.step
        states = _free_orbit(model, values, free, times, days)
        gradients = system.gradients({**values, "t": times[:, None]}, states)
        gradients = gradients.reshape(*gradients.shape[:2], -1)
        self.parts = {}
        for disease in model.infected:
            pair = matrices(system, disease, gradients[:, split(system, disease)[0]])
            self.parts[disease] = [each.reshape(slices, -1, *each.shape[1:]) for each in pair]

    def exponent(self, disease: str, divisor: float = 1) -> np.ndarray:
        """The leading Floquet exponent a day, of each member."""
        f, v = self.parts[disease]
        steps = np.nan_to_num(f / divisor - v) * self.step
        shift = np.abs(steps).sum(axis=3).max(axis=2) * (np.abs(steps).max() > 50)  # so that nothing overflows
        maps = scipy.linalg.expm(steps - shift[:, :, None, None] * np.eye(f.shape[2]))
        logs = shift.sum(axis=0)
        while len(maps) > 1:  # neighbours are multiplied in pairs; the slices are a power of two
            maps = maps[1::2] @ maps[::2]
            sizes = np.abs(maps).max(axis=(2, 3)) + 1e-300
            maps, logs = maps / sizes[:, :, None, None], logs + np.log(sizes).sum(axis=0)
        return (logs + np.log(np.abs(np.linalg.eigvals(maps[0])).max(axis=1) + 1e-300)) / (self.step * len(f))

    def threshold(self, disease: str, averaged: float) -> float:
        def excess(log_divisor: float) -> float:
            return float(self.exponent(disease, math.exp(log_divisor))[0])

        low = high = math.log(averaged or 1)
        for _ in range(12):
            low, high = low - (excess(low) <= 0), high + (excess(high) >= 0)
            if excess(low) > 0 > excess(high):
                return math.exp(scipy.optimize.brentq(excess, low, high, xtol=1e-10))
        return 0.0


def _free_orbit(model: Model, values: Values, free: np.ndarray, times: np.ndarray, days: float) -> np.ndarray:
    """Compartments x times x members. Seasonal births, as of mosquitoes, make the disease-free state a cycle."""
    nobody = {sp.Symbol(name): sp.S.Zero for name in model.all_infected}
    if not any(each.xreplace(nobody).has(TIME) for each in model.rhs):
        return np.repeat(free[:, None], len(times), axis=1)
    solver, own = Solver(model, model.compartments), system_of(model).healthy
    # Newton's method for the state that returns to itself, with the averaged model's slope. What is conserved stays.
    after_a_period = scipy.linalg.expm(system_of(model).jacobian(values, free)[:, own][:, :, own] * days)
    correction = np.linalg.inv(np.eye(own.sum()) - (1 - 1e-5) * after_a_period)
    start = free.copy()
    for _ in range(30):
        path = solver(values, start, np.append(times, days), options=SolverOptions(1e-10)).values
        gap = (path[:, -1] - start)[own]
        if not (np.abs(gap) > 1e-9 * np.abs(start[own])).any():
            break
        start[own] = np.maximum(start[own] + (correction @ gap.T[:, :, None])[:, :, 0].T, start[own] / 10)
    return path[:, :-1]


def periodic(model: Model, averaged: dict[str, float]) -> Periodic | None:
    """At the model's values, for the disease with the largest threshold. `averaged` holds each one's usual R0."""
    if (days := period_days(model, model.values)) is None:
        return None
    free = system_of(model).disease_free(model.values, model.start(model.values)[:, None])[0]
    cycle = Cycle(model, model.values, free, days)
    exponent = max(float(cycle.exponent(disease)[0]) for disease in averaged)
    number = max(cycle.threshold(disease, each) for disease, each in averaged.items())
    return Periodic(days=days, R0=number, stable=exponent < 0, exponent=exponent * float(model.unit))
