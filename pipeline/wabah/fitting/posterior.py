"""A region's optima and posterior draws: where the search starts, and how the sampler is set up."""

import functools
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np

from wabah.fitting.arrays import Carried
from wabah.fitting.data import Refusal
from wabah.fitting.derived import derive
from wabah.fitting.drift import Drift
from wabah.fitting.problem import Problem
from wabah.fitting.steered import Steered
from wabah.inference.carry import moved
from wabah.inference.diagnostics import KEPT
from wabah.inference.funnel import Funnel, Term
from wabah.inference.laplace import centre_of_mass, log_mass, loosest
from wabah.inference.move import NEARLY_NORMAL, Density
from wabah.inference.optimise import distinct_optima, maximise
from wabah.inference.ridge import Ridge
from wabah.inference.sampler import AIM, Derive, Sample, Start, judged, sample, start_about
from wabah.inference.surface import Heights, Optimum, Surface, at_point, slopes
from wabah.phrases import note
from wabah.solver.solve import RTOL

_RTOLS = (1e-2, 3e-3, 1e-3)  # that are tried for sampling, the loosest first
# So many of its prior's standard deviations beyond every optimum, an estimate has no probability to speak of. A rare
# proposal lands there, where the model is often stiff, and would cost more than a thousand others.
_REACH = 7.0
_SAFE_RTOL = 1e-4  # leaves errors near 1e-5, far below the noise of any count
_SOLVER_ERROR = 0.03  # in log density: the most by which a looser tolerance may change any of the first walkers'
_LEAST_SCALING = 0.1  # in a precision's logarithm, for one posterior standard deviation
_CORNER = 2.0  # standard deviations of a prior
_CARRIED_STARTS = 8  # for the optima of a refit. They are draws, and so lie wherever there is probability
_STIFF_COST = 8  # sampler steps that one SciPy solve counts for
_NEGLIGIBLE = 4  # in log mass: an optimum with under 2% of the largest one's gets no ensemble
_TRACE = 1e-7  # of a prior under mle, which stops a parameter that runs to its bound from running for ever


def surface_of(problem: Problem) -> Surface:
    return lambda u, _: problem.surface(u, 1.0 if problem.bayes else _TRACE)


def _starts(problem: Problem, rng: np.random.Generator) -> np.ndarray:
    """Some of the likeliest draws from the prior; none if the model is impossible everywhere."""
    rugged = not problem.bayes or bool(problem.plan.yearly)
    draws = _candidates(problem, rng, 4096 if not problem.bayes else 1024 if rugged else 256)
    heights = problem.log_density(draws)
    if not np.isfinite(heights).any():  # perhaps the model is stiff throughout
        problem.patient, draws = True, draws[:, :32]
        heights = problem.log_density(draws)
    order = np.argsort(-heights, kind="stable")[: np.isfinite(heights).sum()]
    if not len(order):
        return draws[:, :0]
    # The best draws tend to share one basin, so some from further down the list come too.
    count = 2 if problem.patient else 12 if problem.steered else 24 if rugged else 8
    ranks = np.unique(np.geomspace(1, max(len(order) // 8, 1), count).astype(int) - 1)
    return draws[:, order[ranks]]


def _raised(problem: Problem, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where the searches from these end, and their heights."""
    rounds, tolerance = (60, 1e-2) if problem.bayes else (400, 1e-5)
    return maximise(surface_of(problem), starts, rounds, tolerance)


def _corners(problem: Problem, best: np.ndarray) -> np.ndarray:
    """Starts with the loosest estimates high or low in every combination. Another regime may fit the counts there."""
    axes = loosest(at_point(surface_of(problem), best), len(problem.maps))
    sides = np.array(list(itertools.product((-_CORNER, _CORNER), repeat=len(axes)))).T
    starts = np.repeat(best[:, None], sides.shape[1], axis=1)
    starts[axes], starts[problem.yearly_rows] = sides, 0
    return starts


def _candidates(problem: Problem, rng: np.random.Generator, count: int) -> np.ndarray:
    """The prior's centre, then draws from it, all with ordinary years. Under mle some lie far out."""
    free, draws = len(problem.maps), problem.prior_draws(rng, count)
    draws[free:] = 0
    draws[:free, :1] = problem.centre
    if not problem.bayes:
        draws[:free] *= rng.choice([1, 2.5, 6], (free, count))
    return draws


def find_optima(problem: Problem, rng: np.random.Generator, carried: Carried | None = None) -> list[Optimum]:
    """The best comes first."""
    strict, iterations, always = problem.rtol, 30 if problem.bayes else 200, 3
    if problem.bayes and problem.many:  # the optimum is then only a place to start from
        problem.rtol, always = _RTOLS[-1], 1
    starts = carried.draws[:, :: carried.draws.shape[1] // _CARRIED_STARTS] if carried else _starts(problem, rng)
    if not starts.size:
        raise Refusal(note("impossible"))
    points, heights = _raised(problem, starts)
    if problem.steered and not carried:
        others = _raised(problem, _corners(problem, points[:, heights.argmax()]))
        points, heights = np.hstack([points, others[0]]), np.append(heights, others[1])
    optima = distinct_optima(surface_of(problem), points, heights, iterations, always)
    problem.rtol = strict
    if not optima:
        raise Refusal(note("impossible"))
    if problem.plan.spec.initial == "endemic":
        problem.near_endemic = problem.start(problem.values(optima[0].point[:, None]), 1)[:, 0]
    return optima


def posterior(
    problem: Problem,
    optima: list[Optimum],
    rng: np.random.Generator,
    derived: bool = True,
    budget: int | None = None,
    carried: Carried | None = None,
) -> Sample:
    """With `derived`, what follows from the draws is worked out too, and must converge as well."""

    def extra(u: np.ndarray) -> dict[str, np.ndarray]:
        return derive(problem, u) if derived else {}

    def run(density: Density, start: Start, **options: Any) -> Sample:
        steps = budget or problem.plan.spec.budget
        return sample(
            density, start, rng, steps, extra=extra, penalty=lambda: _STIFF_COST * problem.solves["stiff"], **options
        )

    patient, problem.rtol = problem.patient, _SAFE_RTOL
    modes = [each for each in optima if log_mass(each) > max(map(log_mass, optima)) - _NEGLIGIBLE]
    found = _refreshed(problem, carried, rng, extra) if carried else None
    if not found and problem.steered:
        problem.patient = patient  # a pilot can do without the stiff members
        steered = Steered(problem)
        _loosen(problem, start_about(modes, problem.log_density, rng).places.T)
        start, problem.patient = steered.pilot(optima, rng), True
        again = functools.partial(steered.learn_again, rng=rng)
        found = run(steered.log_density, start, restore=steered.restore, restart=again)
    elif not found:
        density, start, restore = _framed(problem, optima, modes, rng)
        found = run(density, start, restore=restore)
    # With many parameters, what follows takes its differences within groups, and can keep the looser tolerance.
    problem.patient, problem.rtol = patient, problem.rtol if problem.many else RTOL
    return found


def _refreshed(problem: Problem, carried: Carried, rng: np.random.Generator, extra: Derive) -> Sample | None:
    """The carried draws as they are, if they pass, or else after a few steps."""
    problem.patient = True
    _loosen(problem, carried.draws[:, ::KEPT])
    found = judged(carried.draws, carried.log_density, extra, 0, AIM)
    if found and found.converged:
        return found
    steered = Steered(problem)
    start = steered.learn_again(carried.draws, rng, visits=4)
    return moved(steered.log_density, start, steered.inward(carried.draws), rng, steered.restore, extra)


def _framed(
    problem: Problem, optima: list[Optimum], modes: list[Optimum], rng: np.random.Generator
) -> tuple[Density, Start, Callable[[np.ndarray], np.ndarray]]:
    """The density in coordinates that suit the posterior's shape, a start in those, and the way back from them."""
    frame: Ridge | Funnel | None = None
    reach = np.abs([each.point[: len(problem.maps)] for each in optima]).max(axis=0)[:, None] + _REACH
    if problem.many:
        centres = [centre_of_mass(surface_of(problem), each.point, 12) for each in modes]
        centres.sort(key=log_mass, reverse=True)
        if problem.drift:  # counts follow a drift almost linearly, which leaves no ridge
            frame = _funnel(problem, problem.drift, centres[0].point)
        else:
            frame = Ridge(surface_of(problem), centres[0], len(problem.maps))
        modes = [frame.inward(each) for each in centres]

    def outward(v: np.ndarray) -> tuple[np.ndarray, np.ndarray | float]:
        return frame.outward(v) if frame else (v, 0.0)

    def density(v: np.ndarray) -> np.ndarray:
        u, volume = outward(v)
        within = (np.abs(u[: len(reach)]) <= reach).all(axis=0)
        return problem.log_density(np.where(within, u, np.nan)) + volume

    problem.patient = True
    start = start_about(modes, density, rng)
    _loosen(problem, outward(start.places.T)[0])
    if isinstance(frame, Ridge):
        start = start._replace(slow=[frame.axis])
    elif frame:  # a drift's counts are quick to solve, so a second leap costs little beside a step's overhead
        start = start._replace(mixture=NEARLY_NORMAL._replace(leaps=2))
    return density, start, lambda v: outward(v)[0]


def _loosen(problem: Problem, points: np.ndarray) -> None:
    """To the loosest tolerance that leaves the log density at these points as it is."""
    right = problem.log_density(points)
    for problem.rtol in (*_RTOLS, _SAFE_RTOL):
        if np.allclose(problem.log_density(points), right, rtol=0, atol=_SOLVER_ERROR):
            return


def _funnel(problem: Problem, drift: Drift, centre: np.ndarray) -> Funnel:
    """Of three terms: the counts, scaled by their noise; the drift's steps, scaled by its sd; and the priors."""
    free, here = len(problem.maps), centre[:, None]

    def steps(u: np.ndarray, _: np.ndarray) -> Heights:
        found = drift.steps(problem.values(u), u[problem.drift_rows])
        return Heights(found.log_density(), *found.information())

    def log_precisions(u: np.ndarray) -> np.ndarray:
        values = problem.values(u)
        spread = problem.code.noise(values, u.shape[1:])[1]
        family, typical = problem.plan.spec.observe[0].family, np.median(problem.counts) + 1
        variance = 1 / typical + 1 / spread if family == "negbin" else spread**2
        return -np.log([variance, drift.steps(values, u[problem.drift_rows]).sd ** 2])

    nudge = 0.5 * np.eye(len(centre))
    scaling = log_precisions(here + nudge) - log_precisions(here - nudge)
    whole, drifting = slopes(surface_of(problem), here), slopes(steps, here)
    precision = np.append(problem.width[:, 0] ** -2, np.zeros(len(centre) - free))
    pull = precision * np.append(problem.centre[:, 0] - centre[:free], np.zeros(len(centre) - free))
    terms = [
        Term(
            whole.gradient[0] - drifting.gradient[0] - pull,
            whole.curvature[0] - drifting.curvature[0] - np.diag(precision),
            scaling[0],
        ),
        Term(drifting.gradient[0], drifting.curvature[0], scaling[1]),
        Term(pull, np.diag(precision), np.zeros(len(centre))),
    ]
    # A parameter that the data fix, or that hardly moves a precision, is better treated as one more effect.
    posterior_sd = np.sqrt(np.diag(np.linalg.inv(whole.curvature[0] + 1e-6 * np.eye(len(centre)))))
    return Funnel(centre, terms, scales=np.abs(scaling).sum(axis=0) * posterior_sd > _LEAST_SCALING)
