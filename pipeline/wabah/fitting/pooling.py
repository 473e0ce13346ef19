"""A parameter that no region can fix alone, such as a dispersion, learned from all of them.

Each region gives its likelihood for the parameter on a grid, with its other parameters integrated out by Laplace's
approximation. The regions' values are taken to scatter normally, on the prior's scale, about a common one. A region's
prior is then what the others imply, so that its own data are not used twice.
"""

from collections import Counter
from typing import Any

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import logsumexp, softmax

from wabah.fitting.job import Job, Region
from wabah.fitting.optimise import climb, pinned, scout, slopes
from wabah.fitting.problem import Problem
from wabah.fitting.region import Task, prepare

_GRID, _FINE = np.linspace(-3.6, 3.6, 13), np.linspace(-3.6, 3.6, 73)
_SCATTERS = np.array([0.15, 0.3, 0.45, 0.6, 0.8])  # between regions, as shares of the prior's own sd


def common_data(job: Job) -> dict[str, Region]:
    """Each region in the periods that most regions have, so that one region's new year moves no other."""
    seen = Counter(end for region in job["regions"].values() for each in region["series"][:1] for end in each["end"])
    usual = {end for end, count in seen.items() if 2 * count > len(job["regions"])}
    years = {end[:4] for end in usual}
    found = {}
    for name, region in job["regions"].items():
        series = [
            {key: [v for v, end in zip(s[key], s["end"], strict=True) if end in usual] for key in s}
            for s in region["series"]
        ]
        people = {year: size for year, size in region["population"].items() if year in years} or region["population"]
        found[name] = {"series": series, "population": people, "warnings": []}
    return found


def likelihoods(task: Task) -> tuple[dict[str, Any], None]:
    problem, rng, _ = prepare(task)
    points, priors = scout(problem, rng)[0], problem.plan.spec.estimate
    shared = [(row, name) for row, name in enumerate(priors) if priors[name].shared and points.size]
    curves = {name: _on_grid(problem, points[:, :1], row) for row, name in shared}
    return {"status": "ok", "curves": {name: each for name, each in curves.items() if np.isfinite(each).all()}}, None


@np.errstate(all="ignore")
def _on_grid(problem: Problem, best: np.ndarray, row: int) -> np.ndarray:
    power, starts = (np.arange(len(problem.maps)) != row)[:, None] * 1.0, np.repeat(best, len(_GRID), axis=1)
    starts[row] = _GRID
    surface = pinned(lambda u, _: problem.surface(u, power), lambda u, _: u[row], _GRID, np.full(len(_GRID), 1e-3))
    heights, _, curvature = slopes(surface, climb(surface, starts, 25, 0.01)[0], np.arange(len(_GRID)))
    curve = heights - 0.5 * np.linalg.slogdet(curvature)[1]
    return (curve - curve.max()).round(3)


def learn(curves: dict[str, dict[str, list[float]]]) -> dict[str, dict[str, list[float]]]:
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
