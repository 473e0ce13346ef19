"""Periods in words, as a reader writes them: 2023, December 2023, 7–13 April 2025."""

import re
from typing import Any

import pandas as pd

from wabah.phrases import say

_ISO = re.compile(r"(?<![\w-])(\d{4}-(?:0[1-9]|1[0-2])(?:-\d\d)?)(?:/(\d{4}-\d\d-\d\d))?(?![\w-]|\.\w)")


def month_name(month: int, language: str, short: bool = False) -> str:
    return say("months_short" if short else "months", language).split()[month - 1]


def period(start: Any, end: Any, language: str, short: bool = False) -> str:
    """From its first day to its last. What the two share is said once."""
    first, last = pd.Timestamp(start), pd.Timestamp(end)
    ends = [[str(day.day), month_name(day.month, language, short), str(day.year)] for day in (first, last)]
    if first.day == 1 and last.is_month_end:
        whole_years = (first.month, last.month) == (1, 12)
        ends = [words[2 if whole_years else 1 :] for words in ends]
    before, after = ends
    shared = 0
    while shared < len(after) and before[-1 - shared] == after[-1 - shared]:
        shared += 1
    own = before[: len(before) - shared]
    if not own:
        return " ".join(after)
    return " ".join(own) + ("–" if len(own) == 1 else " – ") + " ".join(after)


def length_of(start: Any, end: Any) -> str:
    """The key of its name: year, month, week, day or period."""
    days = (pd.Timestamp(end) - pd.Timestamp(start)).days + 1
    return "year" if 360 < days < 370 else "month" if 27 < days < 32 else {7: "week", 1: "day"}.get(days, "period")


def in_words(text: str, language: str) -> str:
    """A stored warning has its dates as a table would, such as 2019-12."""

    def words(found: re.Match[str]) -> str:
        try:
            first, last = pd.Period(found[1]), pd.Period(found[2] or found[1])
        except ValueError:  # a name that only looks like a date
            return found[0]
        return period(first.start_time.date(), last.end_time.date(), language)

    return _ISO.sub(words, text)
