"""Units of time, and the check that a rate per year is not run as one per day."""

import re

DAYS = {"day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_WORDS = {
    "day": "days?|d|hari",
    "week": "weeks?|wk|minggu|pekan",
    "month": "months?|bulan|bln",
    "year": "years?|yr|tahun|thn",
}


def per_time(unit: str) -> str | None:
    """The unit of time that a rate is per, from 1/year, per tahun, year^-1 or 1/(person year)."""
    for name, words in _WORDS.items():
        if re.search(
            rf"(/|\bper\b).*\b({words})\b|\b({words}) ?(\^|\*\*)? ?[({{]?[-⁻−][1¹]|\bper({words})\b", unit.lower()
        ):
            return name
    return None


def is_converted(unit: str, time: str, texts: list[str]) -> bool:
    """Whether some expression holds the factor between the two, as in mu / 365."""
    factor = max(DAYS[unit] / DAYS[time], DAYS[time] / DAYS[unit])
    numbers = [float(each) for text in texts for each in re.findall(r"(?<![\w.])\d{1,3}(?:\.\d+)?(?![\w.])", text)]
    return any(abs(each / factor - 1) < 0.02 for each in numbers)
