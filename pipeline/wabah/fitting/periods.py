"""A fit's periods as numbers: days from its origin, with the rows of all its series one after another."""

import itertools

import numpy as np

from wabah.fitting.data import Series
from wabah.fitting.dynamics import YEAR
from wabah.fitting.spec import Spec


class Periods:
    def __init__(self, spec: Spec, series: list[Series]) -> None:
        if spec.data.time:
            self.origin = series[0].start[0] - int(series[0].exact[0, 0])
            self.starts, self.ends = ([each.exact[:, side].copy() for each in series] for side in (0, 1))
        else:
            self.origin = np.datetime64(str(spec.start)) if spec.start else min(each.start[0] for each in series)
            self.starts = [(each.start - self.origin).astype(float) for each in series]
            self.ends = [(each.end - self.origin).astype(float) + 1 for each in series]
        self.tested = [each.out_of[:, None] for each in series]
        self.counts = np.concatenate([each.value for each in series])
        self.rows = [slice(*pair) for pair in itertools.pairwise(np.cumsum([0, *map(len, self.starts)]))]
        # In periods, so that a residual fades over a gap as it would have over the missing rows.
        self.gaps = [
            np.maximum(np.round(np.diff(ends, prepend=0) / (ends - starts)), 1)
            for starts, ends in zip(self.starts, self.ends, strict=True)
        ]
        self.first_day, self.last_day = min(each[0] for each in self.starts), max(each[-1] for each in self.ends)
        last = max(each.end[-1] for each in series)
        self.years = np.arange(self.origin.astype("datetime64[Y]"), last.astype("datetime64[Y]") + 1)
        last_counted = np.concatenate(self.ends)[~np.isnan(self.counts)].max(initial=0)
        self.recent = last_counted - YEAR * (spec.recent_years or np.inf)
        # The share of outliers among each row's counts. Old ones all count as such.
        self.outliers = [
            np.where(ends < self.recent + 2, 1 - 1e-9, entry.outliers) * bool(entry.outliers)
            for ends, entry in zip(self.ends, spec.observe, strict=True)
        ]

    @property
    def days(self) -> float:
        """The usual length of the first series' last periods."""
        return float(np.median((self.ends[0] - self.starts[0])[-3:]))
