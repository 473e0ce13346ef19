"""A fit with yearly multipliers, solved a year at a time, so that each multiplier can be steered by the year before.

A short pilot run spreads the walkers out, and the steering is learned from them. See `inference/steering.py`.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from wabah.fitting.problem import Problem
from wabah.inference.diagnostics import ENSEMBLES, KEPT
from wabah.inference.laplace import along_profiles, log_mass, loosest
from wabah.inference.move import NEARLY_NORMAL
from wabah.inference.sampler import Start, places_about, walk
from wabah.inference.steering import Steering
from wabah.inference.surface import Heights, Optimum, Slopes, slopes

_GROWTH_DAYS = 25  # at least, between the two periods whose ratio tells how fast cases grow
# The pilot's stages sample these powers of the posterior. The first spread into its far tails.
_POWERS: tuple[float, ...] = (0.6, 0.6, 0.6, 1, 1)
_STEPS = 18  # of each stage
_FLATTENING = 0.3  # the power of a profile point's probability by which it gets walkers
_AT_MODES = 0.3  # the share of walkers that is dealt out equally among the optima
_LOOSE_SD = 0.2  # of the prior's: an estimate with a wider posterior gets moves of its own
# Beyond the furthest that the pilot went, by so many of a prior's standard deviations or by a multiplier of e, there is
# no probability to speak of. The model is often stiff there, and slow to solve.
_MARGIN = 3.0
_CLOUD = 4096  # points that stand for the posterior when the sampler starts


class _Visit(NamedTuple):
    points: np.ndarray
    slopes: Slopes
    signals: np.ndarray


class Steered:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.free, self.each_year = problem, len(problem.maps), len(problem.plan.yearly)
        times = problem.clock.times
        self.edges = np.searchsorted(problem.segment_years[problem.clock.segments], np.arange(len(problem.years) + 1))
        self.earlier = np.maximum(np.searchsorted(times, times[self.edges - 1] - _GROWTH_DAYS, "right") - 1, 0)
        self.states = len(problem.plan.model.compartments)
        self.steering: Steering
        self.limits = np.full((len(problem.names), 1), np.inf)  # of each parameter's size

    def _signals(self, row: int, u: np.ndarray, out: np.ndarray, scale: np.ndarray) -> np.ndarray:
        """For one multiplier: the level and growth of cases when its year begins, and the multipliers just before."""
        year, signals = row // self.each_year, np.zeros((2 + self.each_year, u.shape[1]))
        if year:
            totals = out[self.states :, [self.edges[year] - 1, self.earlier[year]]].sum(axis=0)
            signals[:2] = np.log(np.maximum(totals * scale, 1e-12))
            signals[1] -= signals[0]
        before = u[self.free + max(row - self.each_year, 0) : self.free + row]
        signals[2 : 2 + len(before)] = before
        return signals

    def _all_signals(self, u: np.ndarray) -> np.ndarray:
        problem, values = self.problem, self.problem.values(u)
        out = problem.solve(problem.code.full_solver, values, u, problem.clock)
        scale = problem.code.noise(values, u.shape[1:])[0]
        return np.nan_to_num([self._signals(row, u, out, scale) for row in range(len(u) - self.free)])

    @np.errstate(all="ignore")
    def _solved(self, straight: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict, np.ndarray]:
        """The points, the logarithm of the change in volume, their values and the solver's output."""
        problem, u, members = self.problem, straight.copy(), straight.shape[1]
        u[: self.free], volume = self.steering.outward(straight[: self.free])
        u[: self.free, (np.abs(u) > self.limits)[: self.free].any(axis=0)] = np.nan
        values, others = problem.values(u), self.steering.others(straight[: self.free])
        scale, state = problem.code.noise(values, (members,))[0], problem.start(values, members)
        out = np.empty((self.states + len(problem.code.totals), len(problem.clock.times), members))
        times, now, stiff, possible = problem.clock.times, 0.0, 0, np.isfinite(state).all(axis=0)
        for year, (first, last) in enumerate(zip(self.edges[:-1], self.edges[1:], strict=True)):
            in_force = dict(values)
            for row, name in enumerate(problem.plan.yearly, year * self.each_year):
                mean, log_sd = self.steering.conditional(row, others, self._signals(row, u, out, scale))
                effect = mean + np.exp(log_sd) * straight[self.free + row]
                possible &= np.abs(effect) < self.limits[self.free + row]
                u[self.free + row] = np.where(possible, effect, np.nan)
                in_force[name], volume = values[name] * np.exp(u[self.free + row]), volume + log_sd
            found = problem.code.full_solver(
                in_force, state, times[first:last], None, problem.rtol, problem.patient, now
            )
            out[:, first:last], stiff = found.values, stiff + found.stiff
            state, now = found.values[: self.states, -1], times[last - 1]
        if problem.patient:
            problem.count_solves(members, stiff, int(np.isnan(state[0, possible]).sum()))
        return u, volume, values, out[problem.code.solver.keep]

    def restore(self, straight: np.ndarray) -> np.ndarray:
        return self._solved(straight)[0]

    def log_density(self, straight: np.ndarray) -> np.ndarray:
        u, volume, values, out = self._solved(straight)
        return np.nan_to_num(self.problem.log_density(u, (values, out)) + volume, nan=-np.inf, neginf=-np.inf)

    def inward(self, u: np.ndarray) -> np.ndarray:
        straight = np.vstack([self.steering.inward(u[: self.free]), u[self.free :]])
        others = self.steering.others(straight[: self.free])
        for row, own in enumerate(self._all_signals(u)):
            mean, log_sd = self.steering.conditional(row, others, own)
            straight[self.free + row] = (u[self.free + row] - mean) / np.exp(log_sd)
        return straight

    def _surface(self, u: np.ndarray, _: np.ndarray) -> Heights:
        return self.problem.surface(u, 1.0)

    def _first_places(self, modes: list[Optimum], rng: np.random.Generator) -> np.ndarray:
        """About the modes, and along the profiles of the loosest estimates, in more than their due share."""
        points = modes + along_profiles(self._surface, modes[0], loosest(modes[0], self.free))
        weights = (1 - _AT_MODES) * softmax(_FLATTENING * np.array([log_mass(each) for each in points]))
        weights[: len(modes)] += _AT_MODES / len(modes)  # Laplace's approximation can be far out for a wide mode
        return places_about(points, weights, self.problem.log_density, rng).T

    def pilot(self, modes: list[Optimum], rng: np.random.Generator) -> Start:
        """Learns the steering. The start that it gives is in steered coordinates."""
        cloud = self._first_places(modes, rng)
        seen = [self._visit(cloud)]
        for power in _POWERS:
            start = self._learn(seen, cloud, power, rng)
            path = walk(functools.partial(self._tempered, power), start, rng, _STEPS)
            cloud = self.steering.outward(np.hstack(path[len(path) // 3 :])[: self.free])[0]
            seen.append(self._visit(self.restore(path[-1])))
        return self._learn(seen, cloud, 1, rng)

    def learn_again(self, draws: np.ndarray, rng: np.random.Generator, visits: int = 8) -> Start:
        """From a whole run's draws. One that is slow to pass has found where the pilot's steering is poor."""
        walks = draws.reshape(len(draws), -1, KEPT)
        steps = range(KEPT // visits - 1, KEPT, KEPT // visits)
        return self._learn([self._visit(walks[:, :, step]) for step in steps], draws, 1, rng)

    def _tempered(self, power: float, straight: np.ndarray) -> np.ndarray:
        return power * self.log_density(straight)

    def _visit(self, u: np.ndarray) -> _Visit:
        return _Visit(u, slopes(self._surface, u), self._all_signals(u))

    def _learn(self, seen: list[_Visit], cloud: np.ndarray, power: float, rng: np.random.Generator) -> Start:
        """From the walkers' visits, and a cloud of estimates. The walkers go on from their last places."""
        points, measured, signals = zip(*seen, strict=True)
        together = Slopes(*map(np.concatenate, zip(*measured, strict=True)))
        self.steering = Steering(np.hstack(points), together, np.concatenate(signals, axis=2))
        self.limits = np.abs(np.hstack(points)).max(axis=1, keepdims=True) + 1
        self.limits[: self.free] += _MARGIN - 1
        estimates = cloud[: self.free]
        clouds = self._clouds(self.steering.inward(estimates), power, rng)
        loose = np.flatnonzero(estimates.std(axis=1) > _LOOSE_SD).tolist()
        return Start(clouds, self.inward(points[-1]).T, trusted=True, slow=loose, mixture=NEARLY_NORMAL)

    def _clouds(self, estimates: np.ndarray, power: float, rng: np.random.Generator) -> np.ndarray:
        """Normal draws with the estimates' mean and covariance, and standard ones for the multipliers."""
        draws = rng.normal(size=(_CLOUD, len(self.problem.names)))
        root = np.linalg.cholesky(np.atleast_2d(np.cov(estimates)) + 1e-12 * np.eye(self.free))
        draws[:, : self.free] = estimates.mean(axis=1) + draws[:, : self.free] @ root.T
        draws[:, self.free :] /= np.sqrt(power)
        return np.array([draws] * ENSEMBLES)
