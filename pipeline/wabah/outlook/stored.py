"""A stored fit, opened again with its draws."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wabah.errors import InputError, suggest
from wabah.fitting.problem import Problem
from wabah.fitting.results import RegionResult
from wabah.fitting.task import prepare
from wabah.runs.job import Job
from wabah.runs.summary import Summary, read_summary
from wabah.tables import regions


class StoredRegion(NamedTuple):
    name: str
    result: RegionResult
    problem: Problem
    draws: np.ndarray  # on the unbounded scale
    rng: np.random.Generator


def stored_regions(folder: Path, only: list[str], warnings: list[str]) -> Iterator[StoredRegion]:
    """Each converged region, one at a time."""
    summary = read_summary(folder)
    if summary.method != "bayes":
        raise InputError(f"{folder}: this needs a posterior, and the fit used mle. Fit it with method: bayes.")
    job, names = Job.read(folder / "inputs.json"), chosen(summary, only)
    if job.spec.ages:
        raise InputError(f"{folder}: a fit to ages says nothing of time. Fit the totals, with the spec dengue-trend.")
    usable = [name for name in names if summary.regions[name].status == "ok"]
    warnings += [f"{name} is left out: {summary.regions[name].status}." for name in names if name not in usable]
    if not usable:
        raise InputError(f"{folder}: no region has a usable fit. {warnings[0]} See its warnings in summary.json.")
    for name in usable:
        entry = summary.regions[name]
        problem, rng, _ = prepare(job.task(name, job.regions[name], entry.pooled))
        warnings += [f"{name}: {each['en']}" for each in entry.doubts]
        yield StoredRegion(name, entry, problem, stored_draws(folder, entry, "unbounded"), rng)


def stored_draws(folder: Path, entry: RegionResult, key: str) -> np.ndarray:
    path = (folder / entry.file).with_suffix(".npz")
    try:
        with np.load(path) as arrays:
            return arrays[key]
    except Exception as error:  # missing, or a damaged archive
        raise InputError(f"{path}: the draws cannot be read ({error}). Run the fit again.") from None


def chosen(summary: Summary, only: list[str]) -> list[str]:
    known = {regions.key(name): name for name in summary.regions}
    for name in only:
        if regions.key(name) not in known:
            raise InputError(f"the fit has no region '{name}'. {suggest(name, known.values())}")
    return [known[regions.key(name)] for name in only] or list(known.values())
