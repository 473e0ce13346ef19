"""A spec for data that come with none, from the templates in data/specs."""

from pathlib import Path
from typing import Any

import pandas as pd

from wabah import files, yamlfile
from wabah.errors import InputError, suggest
from wabah.fitting.dynamics import OVER_A_YEAR, YEAR
from wabah.tables import series
from wabah.tables.options import CASES, ORIGINS

_MOST_STRETCHES = 16  # of a drift through waves; more would take minutes to sample


def choose_spec(
    observations: pd.DataFrame,
    disease: str,
    regions: list[str],
    workspace: Path = Path(),
    infectious_days: float | None = None,
) -> dict[str, Any]:
    """DISEASE-SHAPE for the shape of the data, or else other-SHAPE, as the content of a spec file."""
    folders = (files.STARTER / "data" / "specs", workspace / "data" / "specs")
    paths = {path.stem: path for folder in folders for path in sorted(folder.glob("*-*.yaml"))}
    chosen = series.by_region(observations, regions, disease)
    cases = [rows[rows.measure.isin(CASES)] for rows in chosen.values()]
    if not any(map(len, cases)):
        known = observations.disease[observations.measure.isin(CASES)].unique()
        raise InputError(f"the data have no confirmed cases of '{disease}' there. {suggest(disease, known)}")
    every = pd.concat(cases)
    shape = _shape(every)
    if shape == "trend" and f"{disease}-ages" in paths and all(len(series.age_bands(rows)) > 1 for rows in cases):
        shape = "ages"
    elif f"{disease}-imported" in paths and all(map(_has_origins, cases)):
        own = _is_edited(paths[f"{disease}-imported"]) or f"{disease}-imported-periods" not in paths
        shape = "imported" if shape == "trend" or own else "imported-periods"
    # No spec is made for this shape, but a user's own DISEASE-waves.yaml still serves counts by day or week.
    elif disease != "other" and f"{disease}-waves" in paths and _period_days(every) <= 14:
        shape = shape if _is_edited(paths.get(f"{disease}-{shape}")) else "waves"
    spec = dict(yamlfile.read(paths.get(f"{disease}-{shape}") or paths[f"other-{shape}"]).data)
    spec["data"] = {"disease": disease} | ({"regions": list(chosen)} if regions else {}) | spec.get("data", {})
    for drift in spec.get("drift", {}).values() if shape == "waves" else []:
        drift["every"] = max(drift.get("every", YEAR), (every.end.max() - every.start.min()).days // _MOST_STRETCHES)
    if spec.get("wander") and _period_days(every) == 1:
        _add_weekdays(spec)
    if infectious_days is not None:
        _state_period(spec, infectious_days)
    return spec


def _period_days(cases: pd.DataFrame) -> float:
    return float(((cases.end - cases.start).dt.days + 1).median())


def _shape(cases: pd.DataFrame) -> str:
    """By the dates alone. With periods shorter than yearly transmission wanders, and after a year it has a season."""
    if _period_days(cases) >= 100:
        return "trend"
    short = cases[(cases.end - cases.start).dt.days < 100]
    return "seasonal" if (short.end.max() - short.start.min()).days + 1 >= OVER_A_YEAR else "outbreak"


def _is_edited(path: Path | None) -> bool:
    """A workspace starts with copies of the ready-made specs."""
    ready_made = path and files.STARTER / "data" / "specs" / path.name
    return bool(path and ready_made and (not ready_made.is_file() or ready_made.read_bytes() != path.read_bytes()))


def _add_weekdays(spec: dict[str, Any]) -> None:
    for entry in spec["observe"]:
        if "weekday_sd" not in entry:
            entry["weekday_sd"] = "weekday_sd"
            spec["estimate"].setdefault("weekday_sd", {"prior": "lognormal", "median": 0.1, "sigma": 1})


def _has_origins(rows: pd.DataFrame) -> bool:
    try:
        return all(len(series.counts(rows, each, "all", [])) > 1 for each in ORIGINS)
    except InputError:
        return False


def _state_period(spec: dict[str, Any], days: float) -> None:
    if not 0.5 <= days <= 5000:
        raise InputError(f"--infectious-days is {days:g}. Give the infectious period in days, 0.5 to 5,000.")
    if "infectious_days" not in spec["estimate"] | spec.get("set", {}):
        raise InputError("the ready-made spec for these data has no single infectious period. Drop --infectious-days.")
    spec["estimate"].pop("infectious_days", None)
    spec["set"]["infectious_days"] = days
    spec.pop("growth_only", None)
