"""Forecasts and control for every region of a stored fit."""

import math
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from wabah import files
from wabah.errors import InputError, suggest
from wabah.fitting import control
from wabah.fitting.forecast import LEVELS, default_horizon, forecast, period_days
from wabah.fitting.problem import Problem
from wabah.fitting.region import prepare
from wabah.fitting.run import read_summary
from wabah.fitting.store import task_for
from wabah.tables import regions
from wabah.tables.words import has_elimination_line

_EVIDENCE = ("data", "mixed", "prior")


def _stored(
    folder: Path, only: list[str], warnings: list[str]
) -> Iterator[tuple[str, dict[str, Any], Problem, np.ndarray, np.random.Generator]]:
    """Each converged region with its draws, one at a time."""
    summary = read_summary(folder)
    if summary["method"] != "bayes":
        raise InputError(f"{folder}: this needs a posterior, and the fit used mle. Fit it with method: bayes.")
    job, known = files.read_json(folder / "inputs.json"), {regions.key(name): name for name in summary["regions"]}
    for name in only:
        if regions.key(name) not in known:
            raise InputError(f"the fit has no region '{name}'. {suggest(name, known.values())}")
    names = [known[regions.key(name)] for name in only] or list(known.values())
    usable = [name for name in names if summary["regions"][name]["status"] == "ok"]
    warnings += [f"{name} is left out: {summary['regions'][name]['status']}." for name in names if name not in usable]
    if not usable:
        raise InputError(f"{folder}: no region has a usable fit. {warnings[0]} See its warnings in summary.json.")
    for name in usable:
        entry = summary["regions"][name]
        problem, rng, _ = prepare(task_for(job, name, job["regions"][name], pooled=entry["pooled"]))
        try:
            with np.load((folder / entry["file"]).with_suffix(".npz")) as arrays:
                u = arrays["unbounded"]
        except Exception as error:  # missing, or a damaged archive
            raise InputError(f"{folder}: the draws of {name} cannot be read ({error}). Run the fit again.") from None
        yield name, entry, problem, u, rng


def outlook(folder: Path, only: list[str], horizon: int | None, by: int | None) -> dict[str, Any]:
    found, warnings = {}, list[str]()
    disease = read_summary(folder)["disease"]
    if by is not None and (horizon is not None or not 1800 < by < 2300):
        raise InputError("give --horizon, or --by with a year, but not both.")
    for name, entry, problem, u, rng in _stored(folder, only, warnings):
        ahead = default_horizon(problem) if horizon is None else horizon
        if by is not None:
            last = problem.series[0]["end"][-1]
            if (days := (np.datetime64(f"{by}-12-31") - last).astype(int)) <= 0:
                raise InputError(f"--by {by}: the data of {name} already run to {last}. Give a later year.")
            length = period_days(problem)
            ahead = round(days / 30.4375) if 28 <= length <= 31 else math.ceil(days / length - 0.05)
        result = found[name] = forecast(
            problem, u, ahead, rng, entry["population"] if has_elimination_line(disease) else None
        )
        for period in result["periods"]:
            period["quantiles"] = {f"{level:g}": each for level, each in zip(LEVELS, period["quantiles"], strict=True)}
    scores = files.read_json(path) if (path := folder / "backtest.json").is_file() else {}
    if (scores.get("relative_wis") or 0) >= 1:
        warnings.append(
            f"In backtests this model lost to the {scores['baseline']} (relative WIS {scores['relative_wis']:.2f})."
        )
    return {"regions": found, "warnings": warnings}


def implications(
    folder: Path,
    only: list[str],
    number: str,
    parameter: str | None,
    settings: dict[str, str],
    start: str | None,
    horizon: int | None,
) -> dict[str, Any]:
    if number not in ("R0", "R_eff"):
        raise InputError(f"--number is '{number}'. Give R0 or R_eff.")
    if (settings and parameter) or (not settings and (start or horizon is not None)):
        raise InputError("give either --parameter, or --set with --from and --horizon.")
    try:
        day = np.datetime64(date.fromisoformat(start)) if start else None
    except ValueError:
        raise InputError(f"--from '{start}' is not a date. Write it as 2024-01-31.") from None
    found, warnings = {}, list[str]()
    for name, entry, problem, u, _ in _stored(folder, only, warnings):
        u = u[:, ::4]
        if settings:
            ahead = default_horizon(problem) if horizon is None else horizon
            result = control.averted(problem, u, settings, day, ahead, problem.plan.spec.seed)
        else:
            result = control.needed(problem, u, number, parameter)
            if number == "R0" and (ratio := entry["free_population_ratio"]):
                warnings.append(f"{name}: R0 is for a population {ratio:.2g} times today's. Use --number R_eff.")
        # An answer is no firmer than the weakest of what it rests on. A response to change needs both numbers.
        basis = {key: entry["estimates"][key]["evidence"] for key in (["R0", "R_eff"] if settings else [number])}
        if problem.plan.stands_still and settings:
            del basis["R_eff"]
        found[name] = result | {"evidence": max(basis.values(), key=_EVIDENCE.index), "rests_on": basis}
    meaning = "This is what the fitted model implies, with its fixed values taken as true. It is not a measured effect."
    return {"regions": found, "meaning": meaning, "warnings": warnings}
