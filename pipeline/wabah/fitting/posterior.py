"""A region's optima and posterior draws: where the search starts, and how the sampler is set up."""

import numpy as np

from wabah.fitting.data import Refusal
from wabah.fitting.derived import derive
from wabah.fitting.problem import Problem
from wabah.inference.laplace import centre_of_mass, log_mass
from wabah.inference.optimise import distinct_optima, maximise
from wabah.inference.ridge import Ridge
from wabah.inference.sampler import Sample, sample
from wabah.inference.surface import Optimum, Surface
from wabah.phrases import note

_SAMPLING_RTOL = 1e-4  # leaves errors near 1e-5, far below the noise of any count
_FEW = 8  # parameters, up to which the sampler learns any ridge quickly by itself
_STIFF_COST = 8  # sampler steps that one SciPy solve counts for
_NEGLIGIBLE = 4  # in log mass: an optimum with under 2% of the largest one's gets no ensemble
_TRACE = 1e-7  # of a prior under mle, which stops a parameter that runs to its bound from running for ever


def surface_of(problem: Problem) -> Surface:
    return lambda u, _: problem.surface(u, 1.0 if problem.bayes else _TRACE)


def search(problem: Problem, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Raised starts and their heights, the highest first; none if the model is impossible everywhere."""
    rugged = not problem.bayes or bool(problem.plan.yearly)
    draws = _candidates(problem, rng, 4096 if not problem.bayes else 1024 if rugged else 256)
    heights = problem.log_density(draws)
    if not np.isfinite(heights).any():  # perhaps the model is stiff throughout
        problem.patient, draws = True, draws[:, :32]
        heights = problem.log_density(draws)
    order = np.argsort(-heights, kind="stable")[: np.isfinite(heights).sum()]
    if not len(order):
        return draws[:, :0], heights[:0]
    # The best draws tend to share one basin, so some from further down the list come too.
    count = 2 if problem.patient else 24 if rugged else 8
    ranks = np.unique(np.geomspace(1, max(len(order) // 8, 1), count).astype(int) - 1)
    rounds, tolerance = (60, 1e-2) if problem.bayes else (400, 1e-5)
    points, heights = maximise(surface_of(problem), draws[:, order[ranks]], rounds, tolerance)
    order = np.argsort(-heights, kind="stable")
    return points[:, order], heights[order]


def _candidates(problem: Problem, rng: np.random.Generator, count: int) -> np.ndarray:
    """The prior's centre, then draws from it, all with ordinary years. Under mle some lie far out."""
    free, draws = len(problem.maps), problem.prior_draws(rng, count)
    draws[free:] = 0
    draws[:free, :1] = problem.centre
    if not problem.bayes:
        draws[:free] *= rng.choice([1, 2.5, 6], (free, count))
    return draws


def find_optima(problem: Problem, rng: np.random.Generator) -> list[Optimum]:
    """The best comes first."""
    optima = distinct_optima(surface_of(problem), *search(problem, rng), 30 if problem.bayes else 200)
    if not optima:
        raise Refusal(note("impossible"))
    if problem.plan.spec.initial == "endemic":
        problem.near_endemic = problem.start(problem.values(optima[0].point[:, None]), 1)[:, 0]
    return optima


def posterior(problem: Problem, optima: list[Optimum], rng: np.random.Generator, derived: bool = True) -> Sample:
    modes = [each for each in optima if log_mass(each) > max(map(log_mass, optima)) - _NEGLIGIBLE]
    ridge = None
    if len(problem.names) > _FEW:
        centres = [centre_of_mass(surface_of(problem), each.point, 12) for each in modes]
        centres.sort(key=log_mass, reverse=True)
        ridge = Ridge(surface_of(problem), centres[0], len(problem.maps))
        modes = [ridge.inward(each) for each in centres]

    def outward(v: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        return ridge.outward(v) if ridge else (v, 0.0)

    def density(v: np.ndarray) -> np.ndarray:
        u, volume = outward(v)
        return problem.log_density(u) + volume

    before = problem.patient, problem.rtol
    problem.patient, problem.rtol = True, _SAMPLING_RTOL
    found = sample(
        density,
        modes,
        rng,
        problem.plan.spec.budget,
        restore=lambda v: outward(v)[0],
        extra=lambda u: derive(problem, u) if derived else {},
        penalty=lambda: _STIFF_COST * problem.solves["stiff"],
        slow=ridge.axis if ridge else None,
    )
    problem.patient, problem.rtol = before
    return found
