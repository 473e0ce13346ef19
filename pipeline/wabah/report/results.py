"""Stored fits as the report reads them, and the tables that set the fitted beside the published."""

import functools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wabah import files
from wabah.fitting.changes import verdict
from wabah.fitting.spec import ALWAYS

ENDEMIC = ("steady", "recurring")  # verdicts under which R_eff is about 1 by construction, and R0 is the finding


def central(estimate: dict[str, Any]) -> float | None:
    return estimate["best"] if estimate["median"] is None else estimate["median"]


@dataclass(eq=False)
class Fit:
    folder: Path
    compared: dict[str, Any]  # from `beside_published`

    @functools.cached_property
    def summary(self) -> dict[str, Any]:
        return files.read_json(self.folder / "summary.json")

    @functools.cached_property
    def regions(self) -> dict[str, dict[str, Any]]:
        """With curves and forecasts, the highest R_eff first and those without a usable estimate last."""
        found = {
            name: each | files.read_json(self.folder / each["file"]) for name, each in self.summary["regions"].items()
        }

        def rank(name: str) -> float:
            return -(central(found[name]["estimates"]["R_eff"]) or 0) if found[name]["status"] == "ok" else np.inf

        return {name: found[name] | {"verdict": verdict(found[name])} for name in sorted(found, key=rank)}

    @property
    def name(self) -> str:
        return str(self.summary["name"])

    @property
    def study(self) -> dict[str, Any]:
        return self.compared["study"] or {}

    @functools.cached_property
    def usable(self) -> dict[str, dict[str, Any]]:
        return {name: each for name, each in self.regions.items() if each["status"] == "ok"}

    @functools.cached_property
    def backtest(self) -> dict[str, Any]:
        return self._optional("backtest.json")

    @functools.cached_property
    def changes(self) -> dict[str, Any]:
        return self._optional("changes.json").get("regions", {})

    def _optional(self, name: str) -> dict[str, Any]:
        return files.read_json(self.folder / name) if (self.folder / name).is_file() else {}

    def same_data(self, other: "Fit") -> bool:
        hashes = [{name: each.get("data_hash") for name, each in fit.regions.items()} for fit in (self, other)]
        return hashes[0] == hashes[1] and any(hashes[0].values())


def comparison(fits: list[Fit]) -> pd.DataFrame:
    rows = []
    for fit in fits:
        claims = {key: fit.study.get(key, {}) for key in ("R0", "R_eff", "stability")}
        for name, region in fit.regions.items():
            row = {"fit": fit.name, "study": fit.study.get("name"), "region": name, "status": region["status"]}
            row |= {"published_R0": claims["R0"].get("printed_value"), "recomputed_R0": claims["R0"].get("computed")}
            row["published_R_eff"] = claims["R_eff"].get("printed_value")
            for key in ALWAYS:
                each = region["estimates"].get(key)
                row[f"fitted_{key}"] = each and central(each)
                row |= {f"{key}_{part}": each and each[part] for part in ("lower", "upper", "evidence")}
            row |= {
                "published_disease_free": claims["stability"].get("means"),
                "recomputed_disease_free": fit.study.get("recomputed_stability"),
            }
            row |= {
                f"p_{key}": region.get("stability", {}).get(key)
                for key in ("disease_free_stable", "endemic_stable", "R_eff_above_1")
            }
            rows.append(row | {"verdict": region["verdict"]})
    return pd.DataFrame(rows)


def metrics(fits: list[Fit], audit: dict[str, Any]) -> dict[str, Any]:
    """For `dvc metrics diff`."""
    found: dict[str, Any] = {}
    for fit in fits:
        entry = found[fit.name] = {"regions": len(fit.regions), "converged": len(fit.usable)}
        for key in ALWAYS if fit.usable else []:
            entry[f"median_{key}"] = float(
                f"{np.median([central(e['estimates'][key]) or 0 for e in fit.usable.values()]):.4g}"
            )
        entry |= {key: round(fit.backtest[key], 3) for key in ("relative_wis", "coverage_90") if fit.backtest.get(key)}
    verdicts = [claim["verdict"] for study in audit["studies"] for claim in study["claims"]]
    return {"fits": found, "claims": {each: verdicts.count(each) for each in sorted(set(verdicts))}}
