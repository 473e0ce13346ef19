"""A spec for data that come with none, from the templates in data/specs."""

from pathlib import Path
from typing import Any

import pandas as pd

from wabah import files, yamlfile
from wabah.errors import InputError, suggest
from wabah.fitting.spec import Spec
from wabah.tables import series
from wabah.tables.options import PER


def choose_spec(
    observations: pd.DataFrame, disease: str, regions: list[str], workspace: Path = Path()
) -> dict[str, Any]:
    """DISEASE-seasonal for a year or more of short periods, else -ages if its groups are there, else -trend."""
    folders = (files.STARTER / "data" / "specs", workspace / "data" / "specs")
    paths = {path.stem: path for folder in folders for path in sorted(folder.glob("*-*.yaml"))}
    chosen = series.by_region(observations, regions, disease)
    cases = [rows[rows.measure.isin(["cases", *PER])] for rows in chosen.values()]
    if not any(map(len, cases)):
        known = observations.disease[observations.measure.isin(["cases", *PER])].unique()
        raise InputError(f"the data have no confirmed cases of '{disease}' there. {suggest(disease, known)}")
    every = pd.concat(cases)
    short = every[(every.end - every.start).dt.days < 100]
    seasonal = len(short) > len(every) / 2 and (short.end.max() - short.start.min()).days > 360
    for shape in ["seasonal"] * seasonal + ["ages", "trend"]:
        if path := paths.get(f"{disease}-{shape}"):
            document = yamlfile.read(path)
            if all(_has(cases, entry.group) for entry in document.validate(Spec).observe) or shape == "trend":
                spec = dict(document.data)
                spec["data"] = (
                    {"disease": disease} | ({"regions": list(chosen)} if regions else {}) | spec.get("data", {})
                )
                return spec
    known = sorted({name.rpartition("-")[0] for name in paths})
    raise InputError(f"there is no ready-made spec for '{disease}', so write a spec file. {suggest(disease, known)}")


def _has(cases: list[pd.DataFrame], group: str) -> bool:
    try:
        return any(len(series.counts(rows, "cases", group, [])) for rows in cases[:20])
    except InputError:
        return False
