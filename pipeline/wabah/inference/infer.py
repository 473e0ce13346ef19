"""The three things that can be asked of a target: its optima, profile intervals, and draws from it."""

import numpy as np

from wabah.inference import optimise, profile, sampler
from wabah.inference.diagnostics import normal_scores
from wabah.inference.funnel import Funnel
from wabah.inference.laplace import centre_of_mass, log_mass
from wabah.inference.ridge import Ridge
from wabah.inference.surface import surface_of
from wabah.inference.target import Derive, Intervals, Optimum, Sample, Table, Target

__all__ = ["draw_posterior", "find_optima", "log_mass", "normal_scores", "profile_intervals"]


def find_optima(target: Target, starts: np.ndarray, precise: bool = False) -> list[Optimum]:
    """The separate optima that are reached from `starts`, the best first. To sample from, none need be `precise`."""
    surface = surface_of(target.scoring)
    rounds, tolerance = (400, 1e-5) if precise else (60, 1e-2)
    points, log_densities = optimise.maximise(surface, starts, rounds, tolerance)
    return optimise.distinct_optima(surface, points, log_densities, rounds // 2)


def profile_intervals(target: Target, best: Optimum, table: Table, logged: np.ndarray) -> Intervals:
    """95% intervals. `logged` says which quantities are on a log or logit scale."""
    return profile.intervals(surface_of(target.scoring), best, table, logged)


def draw_posterior(
    target: Target, optima: list[Optimum], rng: np.random.Generator, budget: int, derive: Derive = lambda _: {}
) -> Sample:
    """Until the draws and what is derived from them converge, or `budget` steps are spent."""
    if not target.effects:
        return sampler.sample(target, optima, rng, budget, derive)
    # Random effects bend a posterior, so the walkers move in coordinates that straighten it.
    surface = surface_of(target.scoring)
    centres = sorted((centre_of_mass(surface, each) for each in optima), key=log_mass, reverse=True)
    estimates = len(centres[0].point) - target.effects
    frame = Funnel(centres[0].point, target.terms) if target.terms else Ridge(surface, centres[0], estimates)

    def log_density(straight: np.ndarray) -> np.ndarray:
        points, log_volume = frame.outward(straight)
        return target.log_density(points) + log_volume

    straightened, modes = target._replace(log_density=log_density), [frame.inward(each) for each in centres]
    return sampler.sample(straightened, modes, rng, budget, derive, lambda straight: frame.outward(straight)[0])
