"""Priors, as maps from an unbounded scale on which the optimiser and the sampler work.

Under `bayes` that scale is the prior's own normal score, so every prior is a standard normal on it, whether its
parameter is near 1e-7 or 1e7. Under `mle` it is a log or a logit between the bounds.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
from pydantic import Field, model_validator
from scipy import special

from wabah.yamlfile import Schema

_NEEDS = {
    "normal": ("mean", "sd"),
    "lognormal": ("median", "sigma"),
    "uniform": (),
    "loguniform": (),
    "beta": ("a", "b"),
    "exponential": ("rate",),
    None: (),
}
Map = Callable[[np.ndarray], np.ndarray]


class Prior(Schema):
    prior: Literal["normal", "lognormal", "uniform", "loguniform", "beta", "exponential"] | None = None
    mean: float | None = None
    sd: float | None = Field(None, gt=0)
    median: float | None = Field(None, gt=0)
    sigma: float | None = Field(None, gt=0)
    a: float | None = Field(None, gt=0)
    b: float | None = Field(None, gt=0)
    rate: float | None = Field(None, gt=0)
    min: float | None = None
    max: float | None = None
    shared: bool = False  # learned from all the regions together
    source: str = ""

    @model_validator(mode="after")
    def _complete(self) -> "Prior":
        given = {name for names in _NEEDS.values() for name in names if getattr(self, name) is not None}
        if given != set(_NEEDS[self.prior]):
            takes = " and ".join(_NEEDS[self.prior]) or "only min and max"
            raise ValueError(f"{'an estimate with no prior' if self.prior is None else self.prior} takes {takes}")
        low, high = self.bounds
        if not low < high:
            raise ValueError("min must be below max, and within what the prior allows")
        if self.prior in ("uniform", "loguniform") and not np.isfinite(high - low):
            raise ValueError(f"{self.prior} needs min and max")
        if self.prior == "loguniform" and low <= 0:
            raise ValueError("loguniform needs a min above 0")
        if self.prior and not np.all(np.diff(self.from_score()(np.array([-1.0, 0.0, 1.0]))) > 0):
            raise ValueError("min and max leave nothing of this prior. Widen them, or move the prior")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        low = 0.0 if self.prior in ("lognormal", "beta", "exponential") else -np.inf
        high = 1.0 if self.prior == "beta" else np.inf
        return max(low, -np.inf if self.min is None else self.min), min(high, np.inf if self.max is None else self.max)

    def from_score(self) -> Map:
        low, high = self.bounds
        first, second, *_ = [getattr(self, name) for name in _NEEDS[self.prior]] + [0.0, 0.0]
        if self.prior == "normal":
            normal = _truncated_normal((low - first) / second, (high - first) / second)
            return lambda u: first + second * normal(u)
        if self.prior == "lognormal":
            normal = _truncated_normal(np.log(low / first) / second if low else -np.inf, np.log(high / first) / second)
            return lambda u: first * np.exp(second * normal(u))
        if self.prior == "uniform":
            return lambda u: low + (high - low) * special.ndtr(u)
        if self.prior == "loguniform":
            return lambda u: low * (high / low) ** special.ndtr(u)
        if self.prior == "exponential":
            beyond = -first * (high - low)
            return lambda u: low - np.logaddexp(special.log_ndtr(-u), beyond + special.log_ndtr(u)) / first
        below, upto = special.betainc(first, second, [low, high])
        return lambda u: special.betaincinv(first, second, below + (upto - below) * special.ndtr(u))

    def from_free(self, typical: float | None) -> Map:
        """For `mle`. Zero stands for the middle of the bounds or, where they are open, the typical value."""
        low, high = self.bounds
        if np.isfinite(high - low):
            if low > 0:
                return lambda u: low * (high / low) ** special.expit(u)
            return lambda u: low + (high - low) * special.expit(u)
        centre = float(self.from_score()(np.zeros(1))[0]) if self.prior else typical or 0.0
        if np.isfinite(low):
            return lambda u: low + (centre - low if centre > low else 1.0) * np.exp(u)
        if np.isfinite(high):
            return lambda u: high - (high - centre if centre < high else 1.0) * np.exp(-u)
        return lambda u: centre + (abs(centre) or 1.0) * np.sinh(u)

    def describe(self) -> str:
        settings = [name for name in (*_NEEDS[self.prior], "min", "max") if getattr(self, name) is not None]
        return f"{self.prior or 'free'}({', '.join(f'{name} {getattr(self, name):g}' for name in settings)})"


def _truncated_normal(low: float, high: float) -> Map:
    if (low, high) == (-np.inf, np.inf):
        return lambda u: u
    below, above = special.ndtr(low), special.ndtr(-high)
    mass = special.ndtr(high) - below if low < 0 else special.ndtr(-low) - above

    def quantile(u: np.ndarray) -> np.ndarray:
        # Each tail from its own side, so that neither rounds to 1.
        left, right = below + mass * special.ndtr(u), above + mass * special.ndtr(-u)
        return np.where(left < right, 1, -1) * special.ndtri(np.minimum(left, right))

    return quantile
