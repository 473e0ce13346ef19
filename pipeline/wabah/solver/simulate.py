"""Trajectories of one model, as a table."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from wabah.errors import InputError
from wabah.models.model import Model
from wabah.models.numeric import vectorised
from wabah.solver.solve import Solver, SolverOptions

MAX_ROWS = 1_000_000


def solve(model: Model, times: Sequence[float] | np.ndarray, totals: Sequence[str] = ()) -> np.ndarray:
    """The compartments, then each of `totals` summed since t = 0, at the given days."""
    start = model.start(model.values)[:, None]
    solver = Solver(model, model.compartments, totals)
    found = solver(model.values, start, np.array(times, float), options=SolverOptions(1e-10))
    if found.failed:
        raise InputError(
            f"{model.name} could not be solved to day {times[-1]:g}: a compartment grows without bound, or a rate "
            "stops being a number. Check the rates, or ask for fewer days."
        )
    values = found.values[:, :, 0]
    return np.vstack([values[: len(start)], values[len(start) :].cumsum(axis=1)])


def simulate(model: Model, days: float, step: float | None = None, rk4: bool = False) -> pd.DataFrame:
    """A row every `step` days. With `rk4` that is also the fixed step of classical Runge-Kutta."""
    if not 0 < days <= 1e6:
        raise InputError(f"--days is {days:g}. Give a number above 0 and at most 1,000,000.")
    step = step if step is not None else 1.0 if days >= 10 else days / 100
    if not step > 0 or days / step > MAX_ROWS:
        raise InputError(f"--step is {step:g}. Give a positive step that makes at most {MAX_ROWS:,} rows.")
    times = np.append(step * np.arange(math.ceil(days / step - 1e-9)), days)
    values = _runge_kutta(model, times) if rk4 else solve(model, times)
    return pd.DataFrame({"t": times} | dict(zip(model.compartments, values, strict=True)))


def below_zero(model: Model, path: pd.DataFrame) -> list[str]:
    """A sentence for each compartment that goes negative by more than rounding."""
    found, noise = [], 1e-9 * np.abs(path[list(model.compartments)].to_numpy()).max()
    for index, name in enumerate(model.compartments):
        if len(rows := np.flatnonzero(path[name] < -noise)):
            days = np.linspace(path.t.iloc[max(rows[0] - 1, 0)], path.t.iloc[rows[0]], 201)
            negative = solve(model, np.unique(days))[index] < 0
            cause = "Make each flow out of it vanish when it is empty." if negative.any() else "Give a smaller --step."
            day = days[negative.argmax() if negative.any() else -1]
            found.append(f"{name} falls below zero on day {day:.4g}, and reaches {path[name].min():.4g}. {cause}")
    return found


def _runge_kutta(model: Model, times: np.ndarray) -> np.ndarray:
    rhs, values = vectorised(model.rhs), model.values

    def slope(t: float, y: np.ndarray) -> np.ndarray:
        return rhs(values | dict(zip(model.compartments, y, strict=True)) | {"t": t}, ())

    path = [model.start(values)]
    for t, h in zip(times, np.diff(times), strict=False):
        y = path[-1]
        k1 = slope(t, y)
        k2 = slope(t + h / 2, y + h / 2 * k1)
        k3 = slope(t + h / 2, y + h / 2 * k2)
        path.append(y + h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(t + h, y + h * k3)))
        if not np.abs(path[-1]).max() < 1e100 or (y.min() >= 0 and path[-1].min() < -0.01 * y.max()):
            raise InputError(f"RK4 is unstable by day {t + h:g} with a step of {h:g}. Give a smaller --step.")
    return np.array(path).T
