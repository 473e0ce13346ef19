"""What moved between two fits: new counts, where they fell in the earlier forecast, and verdicts that flipped."""

from pathlib import Path
from typing import Any

import numpy as np

from wabah import files
from wabah.fitting.forecast import LEVELS


def verdict(region: dict[str, Any]) -> str:
    """rising, falling, unclear, recurring or steady (by assumption); or the status, if there is no usable estimate."""
    if region["status"] != "ok":
        return str(region["status"])
    if region["multipliers"]:  # over waves that come and go, the mean R_eff is a little above 1 whatever the trend
        return "recurring"
    number, growth = (region["estimates"][name] for name in ("R_eff", "growth_per_year"))
    if number["lower"] == number["upper"] == 1:
        return "steady"
    if None in (number["lower"], number["upper"], growth["lower"], growth["upper"]):
        return "unclear"
    if number["lower"] > 1 and growth["best"] > 0:
        return "rising"
    return "falling" if number["upper"] < 1 and growth["best"] < 0 else "unclear"


def _rows(result: dict[str, Any]) -> dict[tuple, float]:
    return {
        (curve["measure"], curve["group"], start, end): value
        for curve in result.get("curves", [])
        for start, end, value in zip(curve["start"], curve["end"], curve["observed"], strict=True)
    }


def _state(region: dict[str, Any] | None) -> dict[str, Any] | None:
    return region and {"R_eff": region["estimates"].get("R_eff"), "verdict": verdict(region)}


def _alike(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """The same counts and verdict, and an R_eff that differs only as two runs of a sampler do."""
    if (old.get("data_hash"), verdict(old)) != (new.get("data_hash"), verdict(new)):
        return False
    first, second = (
        np.array([each["estimates"].get("R_eff", {}).get(key) for key in ("lower", "best", "upper")], float)
        for each in (old, new)
    )
    noise = np.nan_to_num(first[2] - first[0]) / 6 * (old.get("steps") is not None)
    return bool(np.allclose(first, second, rtol=1e-6, atol=noise, equal_nan=True))


def changes(folder: Path, before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
    found = {}
    for name, new in after["regions"].items():
        old = before["regions"].get(name)
        if old and (old["file"] == new["file"] or _alike(old, new)):
            continue
        # A clone of the workspace has the earlier summary, but not its curves.
        earlier = files.read_json(folder / old["file"]) if old and (folder / old["file"]).is_file() else None
        had, rows = _rows(earlier or {}), []
        periods = (earlier or {}).get("forecast", {}).get("periods", []) if old and old["status"] == "ok" else []
        expected = {(each["measure"], each["group"], each["start"], each["end"]): each["quantiles"] for each in periods}
        for key, value in _rows(files.read_json(folder / new["file"])).items() if earlier or not old else []:
            if had.get(key) != value:
                row = dict(zip(("measure", "group", "start", "end"), key, strict=True)) | {
                    "value": value,
                    "was": had.get(key),
                }
                rows.append(row | (_against(value, np.array(expected[key], float)) if key in expected else {}))
        flipped = bool(old and verdict(old) != verdict(new))
        found[name] = {"before": _state(old), "after": _state(new), "flipped": flipped, "rows": rows}
    return found


def _against(value: float, quantiles: np.ndarray) -> dict[str, Any]:
    lower, median, upper = np.interp([0.025, 0.5, 0.975], LEVELS, quantiles)
    sides = np.interp([value - 1e-6, value + 1e-6], quantiles, LEVELS)  # counts tie
    return {
        "forecast": {"lower": lower, "median": median, "upper": upper},
        "percentile": 100 * sides.mean(),
        "above": bool(value > upper),
    }
