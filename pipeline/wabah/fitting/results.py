"""What a region's fit gives. docs/formats.md describes these records as they are stored."""

import math
from typing import Literal, NamedTuple

import numpy as np

from wabah.phrases import Text
from wabah.records import Days, Number, Numbers, Record

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])  # of a forecast's quantiles
INFECTIOUS_DAYS = (14, 55, 200, 433)  # after two kinds of treatment, untreated, and as in ningsih2023
Evidence = Literal["data", "mixed", "prior"]
Unit = Literal["week", "month", "year"]
DAYS_IN: dict[Unit, float] = {"week": 7, "month": 365.25 / 12, "year": 365.25}
Status = Literal["ok", "not converged", "refused", "failed"]


class Span(Record):
    """A median with its 95% interval."""

    lower: Number
    median: Number
    upper: Number


class Estimate(Record):
    best: Number = math.nan
    lower: Number = math.nan
    upper: Number = math.nan
    mean: Number = math.nan
    sd: Number = math.nan
    median: Number = math.nan
    rhat: Number = math.nan
    ess: int | None = None
    evidence: Evidence
    contraction: Number = math.nan
    prior_share: Number = math.nan
    profile_closed: int = 0
    moves_with: list[str] = []
    identified: bool = False

    @property
    def central(self) -> float:
        """The median or, under mle, the best value."""
        return self.best if math.isnan(self.median) else self.median


class Checks(Record):
    observations: int
    coverage_90: Number
    lag1: Number
    log_rmse: Number
    log_rmse_baseline: Number


class Loo(Record):
    elpd: Number
    parameters: Number
    unreliable: int
    pointwise: Numbers = np.zeros(0)


class Curve(Record):
    """One series, the model's curve with its 95% band, and the band in which counts should fall."""

    measure: str
    group: str
    start: Days
    end: Days
    observed: Numbers
    lower: Numbers
    fitted: Numbers
    upper: Numbers
    count_lower: Numbers
    count_upper: Numbers
    R: Numbers = np.zeros(0)  # the effective reproduction number in each period, and its 95% band
    R_lower: Numbers = np.zeros(0)
    R_upper: Numbers = np.zeros(0)


class Now(Record):
    start: str
    end: str
    chance_rising: Number
    direction: Literal["rising", "falling", "unclear"]

    @property
    def days(self) -> int:
        return int((np.datetime64(self.end) - np.datetime64(self.start)).astype(int)) + 1

    @property
    def brief(self) -> bool:
        """Of weeks and not years, as in an outbreak."""
        return self.days <= 350


class Trend(NamedTuple):
    """A growth rate, with what goes with it."""

    stretch: Now | None  # release 1.0 stored none
    growth: Estimate
    number: Estimate | None  # the effective reproduction number, where it can be told
    unit: Unit  # in which a reader is given the change


class Period(Record):
    measure: str
    group: str
    start: str
    end: str
    quantiles: Numbers  # at LEVELS
    # Of a period shorter than a year, once it is issued:
    usual: list[float] = []  # the least and the most in the same period of the five years before
    threshold: Number = math.nan
    chance_above: Number = math.nan

    def quantile(self, level: float) -> float:
        return float(np.interp(level, LEVELS, self.quantiles))


class BelowLine(Record):
    year: int
    probability: float


class Forecast(Record):
    periods: list[Period] = []
    below_1_per_1000: list[BelowLine] = []
    model_share: float = 1.0  # the rest is a regression's

    @property
    def soon(self) -> list[Period]:
        """Those of the next three months that have a threshold."""
        first = min((np.datetime64(each.start) for each in self.periods), default=np.datetime64("NaT"))
        return [p for p in self.periods if np.datetime64(p.start) < first + 88 and math.isfinite(p.chance_above)]

    @property
    def likeliest_signal(self) -> Period | None:
        return max(self.soon, key=lambda each: each.chance_above, default=None)


class Outcome(Record):
    """What any task returns. One that was refused, or failed, has only this."""

    status: Status
    estimates: dict[str, Estimate] = {}
    warnings: list[str] = []
    warnings_id: list[str] = []
    bytes: int = 0  # of the arrays stored beside it

    def warnings_in(self, language: str) -> list[str]:
        return self.warnings_id if language == "id" else self.warnings


def unusable(status: Status, reason: Text) -> Outcome:
    return Outcome(status=status, estimates={}, warnings=[reason["en"]], warnings_id=[reason["id"]])


class RegionResult(Outcome):
    now: Now | None = None  # release 1.0 stored none
    latest: Now | None = None  # of series by day, week or month: the last 14 days, 4 weeks or 2 months
    doubts: list[
        Text
    ] = []  # of the warnings, those which say that the counts may not be what they seem, or that the fit misses them
    may_be_imported: bool = False  # then no reproduction number can be told
    years_without_indigenous: int | None = None
    infection: str = ""  # that a fit to ages takes the cases for: first or second
    trade_offs: list[list[str]] = []
    steps: int | None = None
    stability: dict[str, float] = {}
    R_eff_by_infectious_days: dict[int, list[Number]] = {}
    R_now_by_infectious_days: dict[int, list[Number]] = {}
    free_population_ratio: float | None = None
    checks: Checks | None = None
    log_likelihood: Number = math.nan
    loo: Loo | None = None
    aic: float | None = None
    multipliers: dict[str, list[Number]] = {}
    solves: dict[str, int] = {}
    data_hash: str = ""
    population: float | None = None
    # Only in the region's own file:
    curves: list[Curve] = []
    forecast: Forecast = Forecast()
    # Only in the summary:
    pooled: dict[str, list[float]] = {}
    file: str = ""

    @property
    def trend(self) -> Trend | None:
        """Now, which is free of any season; or, in a result of release 1.0, in the long run."""
        growth = self.estimates.get("growth_now") or self.estimates.get("growth_per_year")
        number = self.estimates.get("R_now") or self.estimates.get("R_eff")
        unit: Unit = "week" if self.now and self.now.brief else "year"
        return Trend(self.now, growth, None if self.may_be_imported else number, unit) if growth else None

    @property
    def leading(self) -> Trend | None:
        """What a reader is told first: the latest stretch, where there is one."""
        if not self.latest:
            return self.trend
        number = None if self.may_be_imported else self.estimates.get("R_latest")
        return Trend(self.latest, self.estimates["growth_latest"], number, "month" if self.latest.days > 45 else "week")

    @property
    def beside(self) -> Trend | None:
        """The season-free trend, where the latest stretch leads and there are whole years to compare."""
        return self.trend if self.latest and self.now and not self.now.brief else None

    @property
    def growth(self) -> Estimate | None:
        return self.trend.growth if self.trend else None

    @property
    def number(self) -> Estimate | None:
        return self.trend.number if self.trend else None

    @property
    def rank(self) -> float:
        """Puts the surest rise first, and those without a usable estimate last."""
        if self.status != "ok" or not (leading := self.leading):
            return math.inf
        growth = float(np.nan_to_num(leading.growth.central))
        if not leading.stretch:
            return -growth
        return -round(leading.stretch.chance_rising, 2) - growth / (1 + abs(growth)) / 200
