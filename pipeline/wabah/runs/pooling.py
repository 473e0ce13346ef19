"""A parameter that no region can fix alone, such as a dispersion, learned from all of them.

Each region gives its likelihood for the parameter on a grid, with its other parameters integrated out by Laplace's
approximation. The regions' values are taken to scatter normally, on the prior's scale, about a common one. A region's
prior is then what the others imply, so that its own data are not used twice.
"""

from collections import Counter

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import logsumexp, softmax

from wabah.fitting.data import RegionData, year_of
from wabah.fitting.posterior import search
from wabah.fitting.problem import Problem
from wabah.fitting.results import Outcome
from wabah.fitting.task import Pooled, Task, prepare
from wabah.inference.optimise import maximise
from wabah.inference.surface import pinned, slopes
from wabah.records import Numbers
from wabah.runs.job import Job
from wabah.runs.store import Store

_GRID, _FINE = np.linspace(-3.6, 3.6, 13), np.linspace(-3.6, 3.6, 73)
_SCATTERS = np.array([0.15, 0.3, 0.45, 0.6, 0.8])  # between regions, as shares of the prior's own sd


class Likelihoods(Outcome):
    curves: dict[str, Numbers] = {}


def shared_priors(job: Job, store: Store) -> dict[str, Pooled]:
    if job.spec.method != "bayes" or len(job.regions) < 2 or not any(e.shared for e in job.spec.estimate.values()):
        return {}
    tasks = {name: job.task(name, data) for name, data in _common_data(job).items()}
    paths = store.run(f"{job.name}, shared parameters", likelihoods, tasks)
    return learn({name: Likelihoods.read(path).curves for name, path in paths.items()})


def _common_data(job: Job) -> dict[str, RegionData]:
    """Each region in the periods that most regions have, so that one region's new year moves no other."""
    seen = Counter(end for region in job.regions.values() for each in region.series[:1] for end in each.end)
    usual = np.array([end for end, count in seen.items() if 2 * count > len(job.regions)], "datetime64[D]")
    years, found = {year_of(end) for end in usual}, {}
    for name, region in job.regions.items():
        series = [each.where(np.isin(each.end, usual)) for each in region.series]
        people = {year: size for year, size in region.population.items() if year in years} or region.population
        found[name] = region.but(series=series, population=people, warnings=[])
    return found


def likelihoods(task: Task) -> tuple[Likelihoods, None]:
    problem, rng, _ = prepare(task)
    points, priors = search(problem, rng)[0], problem.plan.spec.estimate
    shared = [(row, name) for row, name in enumerate(priors) if priors[name].shared and points.size]
    curves = {name: _on_grid(problem, points[:, :1], row) for row, name in shared}
    return Likelihoods(status="ok", curves={n: each for n, each in curves.items() if np.isfinite(each).all()}), None


@np.errstate(all="ignore")
def _on_grid(problem: Problem, best: np.ndarray, row: int) -> np.ndarray:
    power, starts = (np.arange(len(problem.maps)) != row)[:, None] * 1.0, np.repeat(best, len(_GRID), axis=1)
    starts[row] = _GRID
    surface = pinned(lambda u, _: problem.surface(u, power), lambda u, _: u[row], _GRID, np.full(len(_GRID), 1e-3))
    heights, _, curvature = slopes(surface, maximise(surface, starts, 25, 0.01)[0], np.arange(len(_GRID)))
    curve = heights - 0.5 * np.linalg.slogdet(curvature)[1]
    return (curve - curve.max()).round(3)


def learn(curves: dict[str, dict[str, np.ndarray]]) -> dict[str, Pooled]:
    """For each region and shared parameter: the mean and sd of its prior, on the original prior's normal scale."""
    pooled: dict[str, dict[str, list[float]]] = {region: {} for region in curves}
    centres, scatters = (each.ravel() for each in np.meshgrid(_FINE, _SCATTERS))
    weights = softmax(-0.5 * ((_FINE - centres[:, None]) / scatters[:, None]) ** 2, axis=1)
    belief = -0.5 * centres**2 / (1 - scatters**2) - 0.5 * np.log(1 - scatters**2)  # keeps the stated prior overall
    for name in sorted({name for each in curves.values() for name in each}):
        known = sorted(region for region in curves if name in curves[region])
        fine = np.exp(PchipInterpolator(_GRID, np.array([curves[region][name] for region in known]), axis=1)(_FINE))
        support = dict(zip(known, np.log(fine @ weights.T + 1e-300), strict=True))
        total = belief + sum(support.values())
        for region in curves if len(known) > 1 else []:
            others = total - support.get(region, 0)
            chance = np.exp(others - logsumexp(others))
            mean = chance @ centres
            sd = np.sqrt(chance @ ((centres - mean) ** 2 + scatters**2))
            # Rounded, so that a small change in one region does not refit all the others.
            pooled[region][name] = [round(round(mean * 20) / 20, 2) + 0.0, round(np.ceil(sd * 20) / 20, 2)]
    return pooled
