"""One region's fit as a function of points on the unbounded scale (parameters x members).

A point's rows are the estimates, then the logarithms of the yearly multipliers, then a drifting parameter's departures.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wabah.fitting.data import Series
from wabah.fitting.drift import Drift
from wabah.fitting.dynamics import YEAR, Clock, compiled, over_periods
from wabah.fitting.spec import Observe, Plan
from wabah.inference.surface import Heights
from wabah.models.numeric import Named, Values
from wabah.solver.solve import RTOL, Solver

Change = tuple[np.datetime64, Callable[[Values], Values]]  # from this day on, these parameters differ
_FEW = 8  # parameters, up to which the sampler learns any ridge quickly by itself
_FAMILIES = ("poisson", "negbin", "normal")


class Evaluation(NamedTuple):
    curve: np.ndarray  # the model's expected counts: rows x members
    mean: np.ndarray  # the same, given the row before
    pointwise: np.ndarray  # log-likelihoods
    noise: np.ndarray  # series x (scale, spread, correlation) x members
    values: Named
    ordinary: np.ndarray  # the chance that a count is no outlier


class Problem:
    def __init__(
        self,
        plan: Plan,
        series: list[Series],
        population: float,
        pooled: dict[str, list[float]] | None = None,
        change: Change | None = None,
    ) -> None:
        self.plan, self.series, self.population, self.change = plan, series, population, change
        self.code, spec, self.pooled = compiled(plan), plan.spec, pooled or {}
        self.bayes = spec.method == "bayes"
        self.maps = {
            name: prior.from_score() if self.bayes else prior.from_free(plan.model.values.get(name))
            for name, prior in spec.estimate.items()
        }
        self.origin = np.datetime64(spec.start) if spec.start else min(each.start[0] for each in series)
        self.starts = [(each.start - self.origin).astype(float) for each in series]
        self.ends = [(each.end - self.origin).astype(float) + 1 for each in series]
        self.counts = np.concatenate([each.value for each in series])
        edges = np.cumsum([0, *map(len, self.starts)])
        self.rows = [slice(*pair) for pair in itertools.pairwise(edges)]
        # In periods, so that a residual fades over a gap as it would have over the missing rows.
        self.gaps = [
            np.maximum(np.round(np.diff(e, prepend=0) / (e - s)), 1)
            for s, e in zip(self.starts, self.ends, strict=True)
        ]
        self.first_day, self.last_day = min(each[0] for each in self.starts), max(each[-1] for each in self.ends)
        last = max(each.end[-1] for each in series)
        self.years = np.arange(self.origin.astype("datetime64[Y]"), last.astype("datetime64[Y]") + 1)
        ends = np.concatenate(self.ends)
        recent = ends[~np.isnan(self.counts)].max() - YEAR * (spec.recent_years or np.inf)
        # The share of outliers among each row's counts. Old ones all count as such.
        self.outliers = [
            np.where(each < recent + 2, 1 - 1e-9, e.outliers) for each, e in zip(self.ends, spec.observe, strict=True)
        ]
        self.drift = Drift(plan, self.first_day, self.last_day, recent) if plan.drift else None
        turns = self.drift.turns if self.drift else np.zeros(0)
        self._divide_time(turns)
        self.clock = Clock([*self.starts, *self.ends], self.breaks)
        self.pickers = [self.clock.summing(*pair) for pair in zip(self.starts, self.ends, strict=True)]
        self.names = [*spec.estimate, *(f"{name}_x{year}" for year in self.years for name in plan.yearly)]
        self.yearly_rows, self.drift_rows = slice(len(self.maps), len(self.names)), slice(len(self.names), None)
        self.names += [f"{name} from {self.origin + int(day)}" for name in spec.drift for day in turns]
        # A shared parameter's prior is what the other regions say of it.
        self.centre, self.width = np.array([self.pooled.get(name, (0.0, 1.0)) for name in spec.estimate]).T[:, :, None]
        self.rtol, self.patient = RTOL if self.bayes else RTOL / 100, False
        self.near_endemic: np.ndarray | None = None
        self.many = len(self.names) > _FEW
        self.steered = self.bayes and self.many and bool(plan.yearly) and not self.drift  # see `steered.py`
        self.solves = {"total": 0, "stiff": 0, "failed": 0}

    def _divide_time(self, turns: np.ndarray) -> None:
        """Into segments within which no parameter jumps."""
        new_years = (self.years.astype("datetime64[D]") - self.origin).astype(float)
        breaks = [*turns, *(new_years[1:] if self.plan.yearly else [])]
        if self.change:
            breaks.append((self.change[0] - self.origin).astype(float))
        self.breaks = np.unique(np.array(breaks, float))
        self.segment_years = np.searchsorted(new_years, np.append(0, self.breaks), "right") - 1
        self.segment_stretches = np.searchsorted(turns, np.append(0, self.breaks), "right")

    def natural(self, u: np.ndarray) -> Named:
        """The estimates on their own scales."""
        return {name: to_value(row) for (name, to_value), row in zip(self.maps.items(), u, strict=False)}

    def values(self, u: np.ndarray) -> Named:
        """Every name's value, before the yearly multipliers and any drift."""
        found = self.natural(u)
        found.setdefault("population", np.array(self.population, float))
        return found | dict(zip(self.plan.settings, self.code.settings(found, u.shape[1:]), strict=True))

    def multipliers(self, u: np.ndarray) -> np.ndarray:
        """Their logarithms: years x parameters x members."""
        return u[self.yearly_rows].reshape(len(self.years), len(self.plan.yearly), u.shape[1])

    def drifted(self, values: Named, drifting: np.ndarray) -> Named:
        """With these values of the drifting parameter, and of all that is set from it."""
        found = values | dict.fromkeys(self.plan.spec.drift, drifting)
        return found | dict(zip(self.code.drifting_names, self.code.drifting(found, drifting.shape), strict=True))

    def in_time(self, values: Named, u: np.ndarray) -> Named:
        """With a row for each segment of time, where a value changes."""
        found = dict(values)
        if self.drift:
            found = self.drifted(values, self.drift.path(values, u[self.drift_rows])[self.segment_stretches])
        for index, name in enumerate(self.plan.yearly):
            found[name] = found[name] * np.exp(self.multipliers(u)[self.segment_years, index])
        if self.change:
            after = np.append(0, self.breaks)[:, None] >= (self.change[0] - self.origin).astype(float)
            found |= {name: np.where(after, new, found[name]) for name, new in self.change[1](found).items()}
        return found

    def start(self, values: Values, members: int) -> np.ndarray:
        start = self.code.initial(values, (members,))
        if self.plan.spec.initial == "endemic":
            start = self.code.endemic(values, start, self.near_endemic)
        if self.plan.lead is not None:
            start = self.code.after_lead(values, np.where(start >= 0, start, np.nan))
        return np.where(start >= 0, start, np.nan)

    def solve(self, solver: Solver, values: Named, u: np.ndarray, clock: Clock) -> np.ndarray:
        start = self.start(values, u.shape[1])
        found = solver(self.in_time(values, u), start, clock.times, clock.segments, self.rtol, self.patient)
        if self.patient:  # impossible starting states are outside the prior, not failures of the solver
            self.count_solves(u.shape[1], found.stiff, found.failed - int(np.isnan(start).any(axis=0).sum()))
        return found.values

    def count_solves(self, *counts: int) -> None:
        self.solves = {key: total + new for (key, total), new in zip(self.solves.items(), counts, strict=True)}

    @np.errstate(all="ignore")
    def evaluate(self, u: np.ndarray, solved: tuple[Named, np.ndarray] | None = None) -> Evaluation:
        """`solved` holds the values and the solver's output, where they are already known."""
        code, members = self.code, u.shape[1]
        values = solved[0] if solved else self.values(u)
        out = solved[1] if solved else self.solve(code.solver, values, u, self.clock)
        noise = code.noise(values, (members,)).reshape(-1, 3, members)
        curve, mean, pointwise, ordinary = np.ones((4, len(self.counts), members))
        for index, (entry, rows) in enumerate(zip(self.plan.spec.observe, self.rows, strict=True)):
            if (prevalence := code.prevalence[index]) is None:
                flows = [out[len(code.shown) + code.totals.index(name)] for name in entry.flows]
                expected = over_periods(self.pickers[index], sum(flows[1:], flows[0]))
            else:
                at = self.clock.index((self.starts if entry.at == "start" else self.ends)[index])
                now = self.at(self.in_time(values, u), self.clock, at) | dict(zip(code.shown, out[:, at], strict=False))
                expected = prevalence(now, (len(at), members))[0]
            np.multiply(expected, noise[index, 0], out=curve[rows])
            if entry.family != "normal":  # a trace below zero is rounding; more is no model of counts
                curve[rows, curve[rows].min(axis=0) < -1e-6] = np.nan
                np.maximum(curve[rows], 1e-250, out=curve[rows])
            self._likelihood(index, curve[rows], noise[index], mean[rows], pointwise[rows])
            if entry.outliers:
                allow = code.solver.kernels.allow_outliers
                allow(self.outliers[index], self.counts[rows], mean[rows], pointwise[rows], ordinary[rows])
        return Evaluation(curve, mean, pointwise, noise, values, ordinary)

    def _likelihood(self, index: int, curve: np.ndarray, noise: np.ndarray, mean: np.ndarray, out: np.ndarray) -> None:
        """Of one series. Fills `mean` and `out`."""
        family, counts = self.plan.spec.observe[index].family, self.counts[self.rows[index]]
        likelihood, (_, spread, memory) = self.code.solver.kernels.likelihood, noise
        if family != "lognormal":
            likelihood(_FAMILIES.index(family), counts, self.gaps[index], curve, spread, memory, mean, out)
            return
        likelihood(
            _FAMILIES.index("normal"), np.log(counts), self.gaps[index], np.log(curve), spread, memory, mean, out
        )
        np.exp(mean, out=mean)
        out -= np.log(counts)[:, None]

    def at(self, timed: Values, clock: Clock, index: np.ndarray) -> Named:
        """The values in force at some of the clock's times, each with a row for every time."""
        now = {name: each[clock.segments[index]] if np.ndim(each) == 2 else each for name, each in timed.items()}
        return now | {"t": clock.times[index, None]}

    def yearly_sd(self, u: np.ndarray, values: Values | None = None) -> np.ndarray:
        return self.code.yearly(values or self.values(u), u.shape[1:])

    @np.errstate(all="ignore")
    def log_prior(self, u: np.ndarray, power: np.ndarray | float, values: Named) -> np.ndarray:
        """`power` weakens each estimate's prior. The multipliers' is part of the model, and stays."""
        total = -0.5 * (power * ((u[: len(self.maps)] - self.centre) / self.width) ** 2).sum(axis=0)
        if self.plan.yearly:
            sd = self.yearly_sd(u, values)
            total -= (0.5 * (self.multipliers(u) ** 2).sum(axis=0) / sd**2 + len(self.years) * np.log(sd)).sum(axis=0)
        if self.drift:
            total += self.drift.steps(values, u[self.drift_rows]).log_density()
        return total

    def log_density(self, u: np.ndarray, solved: tuple[Named, np.ndarray] | None = None) -> np.ndarray:
        found = self.evaluate(u, solved)
        total = found.pointwise.sum(axis=0) + self.log_prior(u, float(self.bayes), found.values)
        return np.where(np.isfinite(total), total, -np.inf)

    @np.errstate(all="ignore")
    def surface(self, u: np.ndarray, power: np.ndarray | float) -> Heights:
        found, free = self.evaluate(u), len(self.maps)
        levels, weights = [u[:free]], [np.broadcast_to(power / self.width**2, u[:free].shape)]
        for entry, rows, (_, spread, _) in zip(self.plan.spec.observe, self.rows, found.noise, strict=True):
            mean = found.mean[rows]
            typical = (mean + self.counts[rows, None]) / 2
            if entry.family in ("normal", "lognormal"):
                levels += [mean if entry.family == "normal" else np.log(mean), np.log(spread)[None]]
                weights += [np.broadcast_to(spread**-2, mean.shape), np.full((1, len(spread)), 2.0 * len(mean))]
            else:
                levels += [np.log(mean), np.log(spread)[None]]
                weights += _count_weights(entry, typical, spread, found.ordinary[rows])
        if self.plan.yearly:
            sd = self.yearly_sd(u, found.values)
            levels += [u[self.yearly_rows], np.log(sd)]
            weights += [np.tile(sd**-2, (len(self.years), 1)), np.full(sd.shape, 2.0 * len(self.years))]
        if self.drift:
            level, weight = self.drift.steps(found.values, u[self.drift_rows]).information()
            levels, weights = [*levels, level], [*weights, weight]
        total = found.pointwise.sum(axis=0) + self.log_prior(u, power, found.values)
        return Heights(np.where(np.isfinite(total), total, -np.inf), np.vstack(levels), np.vstack(weights))

    def prior_draws(self, rng: np.random.Generator, count: int) -> np.ndarray:
        u = rng.normal(size=(len(self.names), count))
        u[: len(self.maps)] = self.centre + self.width * u[: len(self.maps)]
        if self.plan.yearly:
            u[self.yearly_rows] *= np.tile(self.yearly_sd(u), (len(self.years), 1))
        if self.drift:
            u[self.drift_rows] = self.drift.continued(self.values(u), u[:0], rng)
        return u

    def extended(self, earlier: "Problem", u: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draws of a fit to fewer periods, with the multipliers and the drift of the added ones drawn at random."""
        sd = np.tile(earlier.yearly_sd(u), (len(self.years) - len(earlier.years), 1))
        parts = [u[: earlier.drift_rows.start], sd * rng.normal(size=sd.shape)]
        if self.drift:
            parts.append(self.drift.continued(earlier.values(u), u[earlier.drift_rows], rng))
        return np.vstack(parts)


def _count_weights(entry: Observe, typical: np.ndarray, spread: np.ndarray, ordinary: np.ndarray) -> list[np.ndarray]:
    """What the counts tell of the logarithms of their means, and of their dispersion."""
    extra = typical / (typical + spread) if entry.family == "negbin" else np.zeros(typical.shape)
    of_means, of_dispersion = typical * (1 - extra), 0.5 * extra**2
    if entry.outliers:
        of_means = ordinary * of_means + (1 - ordinary) * typical / (1 + typical)
        of_dispersion *= ordinary
    return [of_means, of_dispersion.sum(axis=0, keepdims=True)]
