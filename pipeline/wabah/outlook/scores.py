"""The scores of forecasts, on log(1 + cases), as they are stored in backtest.json."""

import math
from pathlib import Path

import numpy as np

from wabah.fitting.results import LEVELS
from wabah.records import Number, Record


class Scored(Record):
    region: str
    origin: str
    ahead: int
    group: str
    start: str
    end: str
    observed: float
    lower_90: Number
    median: Number
    upper_90: Number
    wis: Number
    baseline_wis: Number
    baseline_covers: bool


class Totals(Record):
    count: int = 0
    relative_wis: Number = math.nan
    coverage_90: Number = math.nan
    wis: Number = math.nan
    baseline_wis: Number = math.nan
    baseline_coverage_90: Number = math.nan


class Backtest(Totals):
    format: int = 1
    origins: list[str] = []
    horizon: int = 0
    baseline: str = ""
    fits_left_out: int = 0
    regions: dict[str, Totals] = {}
    forecasts: list[Scored] = []


def read_backtest(folder: Path) -> Backtest:
    """An empty one, where there is none."""
    path = folder / "backtest.json"
    return Backtest.read(path) if path.is_file() else Backtest()


def interval_score(quantiles: np.ndarray, observed: float) -> float:
    """The weighted interval score (Bracher and others, 2021), which is twice the mean quantile loss."""
    return float(2 * np.mean((LEVELS - (observed < quantiles)) * (observed - quantiles)))


def totals(rows: list[Scored]) -> Totals:
    if not rows:
        return Totals(count=0, relative_wis=math.nan, coverage_90=math.nan)

    def mean(name: str) -> float:
        return float(np.mean([getattr(row, name) for row in rows]))

    return Totals(
        count=len(rows),
        relative_wis=mean("wis") / (mean("baseline_wis") or math.nan),
        coverage_90=float(np.mean([row.lower_90 <= row.observed <= row.upper_90 for row in rows])),
        wis=mean("wis"),
        baseline_wis=mean("baseline_wis"),
        baseline_coverage_90=mean("baseline_covers"),
    )
