"""A spec for data that come with none, from the templates in data/specs."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wabah import files, yamlfile
from wabah.errors import InputError, suggest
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
    shape = _shape(every, seasonal_disease=f"{disease}-seasonal" in paths)
    if shape == "trend" and f"{disease}-ages" in paths and all(len(series.age_bands(rows)) > 1 for rows in cases):
        shape = "ages"
    elif shape != "outbreak" and f"{disease}-imported" in paths and all(map(_has_origins, cases)):
        shape = "imported"
    spec = dict(yamlfile.read(paths.get(f"{disease}-{shape}") or paths[f"other-{shape}"]).data)
    spec["data"] = {"disease": disease} | ({"regions": list(chosen)} if regions else {}) | spec.get("data", {})
    if shape == "waves":
        for drift in spec["drift"].values():
            drift["every"] = max(drift["every"], (every.end.max() - every.start.min()).days // _MOST_STRETCHES)
    if infectious_days is not None:
        _state_period(spec, infectious_days)
    return spec


def _shape(cases: pd.DataFrame, seasonal_disease: bool) -> str:
    days = (cases.end - cases.start).dt.days + 1
    short = cases[days < 100]
    if len(short) <= len(cases) / 2:
        return "trend"
    span = (short.end.max() - short.start.min()).days
    if days.median() > 14:
        return "seasonal" if span > 360 else "trend"
    if span < 550 and _one_wave(short):
        return "outbreak"
    return "seasonal" if span > (360 if seasonal_disease else 4 * 365) else "waves"


def _one_wave(cases: pd.DataFrame) -> bool:
    """A clear rise or fall, with no second peak. Taken by fortnights, which hides weekends and most of the noise."""
    totals = cases.groupby((cases.start - cases.start.min()).dt.days // 14).value.mean().to_numpy()
    envelope = np.minimum(np.maximum.accumulate(totals), np.maximum.accumulate(totals[::-1])[::-1])
    return bool(totals.max() > 5 * totals.min() and (envelope - totals).max() < totals.max() / 4)


def _has_origins(rows: pd.DataFrame) -> bool:
    try:
        return all(len(series.counts(rows, each, "all", [])) > 1 for each in ORIGINS)
    except InputError:
        return False


def _state_period(spec: dict[str, Any], days: float) -> None:
    if not 0.5 <= days <= 5000:
        raise InputError(f"--infectious-days is {days:g}. Give the days from one case to the next, 0.5 to 5,000.")
    if "infectious_days" not in spec["estimate"] | spec.get("set", {}):
        raise InputError("the ready-made spec for these data has no single infectious period. Drop --infectious-days.")
    spec["estimate"].pop("infectious_days", None)
    spec["set"]["infectious_days"] = days
    spec.pop("growth_only", None)
