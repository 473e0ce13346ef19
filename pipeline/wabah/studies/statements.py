"""What a printed statement says of a run of values or of a table, and whether that is true."""

from typing import Any

import numpy as np
import pandas as pd

from wabah.errors import InputError
from wabah.phrases import some
from wabah.studies.quantities import Absent, pick
from wabah.studies.study import Claim
from wabah.tables import regions

TRENDS = ("rises", "falls", "constant", "rises and falls")


def truth(holds: Any) -> str:
    return "match" if holds else "differs"


def as_numbers(values: list) -> np.ndarray:
    if any(isinstance(each, str) for each in values):
        raise InputError(f"this quantity is a word ('{values[0]}'). Say what the printed text 'means'.")
    if not np.isfinite(values).all():
        raise Absent("undefined at these values")
    return np.array(values)


def trend_of(values: Any) -> str:
    if len(values) < 2:
        raise InputError("a trend needs several values. Add 'over', or a list under 'day'.")
    steps = np.diff(as_numbers(list(values)))
    return TRENDS[0 if (steps > 0).all() else 1 if (steps < 0).all() else 2 if not steps.any() else 3]


def selected(table: pd.DataFrame, claim: Claim) -> pd.DataFrame:
    if claim.region == "all":
        table = table.sum().to_frame("all").T
    elif claim.region:
        table = table.loc[[pick({regions.key(name): name for name in table.index}, regions.key(claim.region))]]
    if claim.year:
        table = table[[pick({str(year): year for year in table.columns}, str(claim.year))]]
    return table


def across_table(table: pd.DataFrame, claim: Claim) -> tuple[str, str]:
    """A rank must hold in every year, and a trend in every region."""
    if claim.rank:
        winners = list((table.idxmax() if claim.rank == "highest" else table.idxmin()).unique())
        return ", ".join(winners), truth({regions.key(name) for name in winners} == {regions.key(claim.means or "")})
    others = [str(name) for name, row in table.iterrows() if trend_of(row.dropna()) != claim.means]
    return (f"not in {some(others, 20)}" if others else str(claim.means)), truth(not others)
