"""What a heading, a title, a file name or a label says: its facets, such as disease, measure and year."""

import functools
import re
import tomllib
from pathlib import Path
from typing import Any

from wabah.tables.numbers import SCALES
from wabah.tables.periods import find_period

Facets = dict[str, Any]
TIME = ("year", "years", "months", "week", "day", "days", "until")
LEVELS = ("region", "country", "province", "district", "subdistrict", "village")
_WORDS = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text(encoding="utf-8"))
_AGES: list[tuple[str, Any]] = [
    (r"(?<![\d.,])(\d{1,2}) ?(?:[-–]|s\.?/?d\.?|to) ?(\d{1,3})(?!\d)", lambda low, high: f"{int(low)}-{int(high)}"),
    (r"(?:<=|≤) ?(\d\d?)\b", lambda high: f"0-{high}"),
    (r"(?:<|\bdi ?bawah|\bkurang dari|\bunder) ?(\d\d?)\b", lambda limit: f"0-{int(limit) - 1}"),
    (r"(?:>=|≥) ?(\d\d?)\b", lambda low: f"{low}+"),
    (r"(?:>|\bdi ?atas|\blebih dari|\bover) ?(\d\d?)\b", lambda limit: f"{int(limit) + 1}+"),
    (r"\b(\d\d?) ?(?:tahun |years )?(?:\+|ke ?atas|and over)", lambda low: f"{low}+"),
]

SEVERAL_DISEASES = "several diseases"


def unmark(text: str) -> str:
    """Without footnote marks and the formatting tags that BPS leaves in."""
    text = text.replace("&nbsp;", " ")
    return re.sub(r"<sup>.*?</sup>|</?(?:i|b|br|em|strong|span)\b[^>]*>|[*†‡⁰¹²³⁴-⁹]+\)?$|\s\d\)$", " ", text).strip()


def _bare(text: str) -> str:
    return " ".join(re.sub(r"[^\w#%]+|_", " ", unmark(text).lower()).split())


def label_kind(heading: str) -> str | None:
    """The kind of label column that a heading announces, such as 'year' or 'district'."""
    bare = _bare(heading)
    kind = next((kind for kind, pattern in _WORDS["labels"].items() if re.fullmatch(pattern, bare)), None)
    return kind if kind or "/" not in heading else label_kind(heading.partition("/")[0])


def is_total(text: str) -> bool:
    level = r"kab(upaten)?|kota|pro[vp]insi|province|seluruhnya|wilayah|kasus|tahun(an)?|setahun|year"
    return bool(re.fullmatch(rf"({_WORDS['total']})( ({_WORDS['total']}|{level}))*", _bare(text)))


@functools.lru_cache(maxsize=2**14)
def describe(text: str) -> Facets:
    """The facets of a text. 'unknown' holds the words that nothing explains; 'other' marks a foreign measure."""
    rest = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|_", " ", unmark(text[:500])).lower()
    facets: Facets = {}

    def take(pattern: str, edge: str = r"\b") -> str:
        nonlocal rest
        match = re.search(rf"{edge}(?:{pattern}){edge}", rest)
        rest = re.sub(rf"{edge}(?:{pattern}){edge}", " ", rest)
        return match[0] if match else ""

    per = take(r"(?:\bper|/) ?(?:100 ?(?:k|rb|ribu)|1[0., ]*0|seribu|mil)\b ?(?:penduduk|pddk|population|pop\b)?", "")
    base = int(re.sub(r"\D", "", re.sub(r"(?<=0) ?(k\b|rb|ribu)", "000", re.sub("seribu|mil", "1000", per))) or 0)
    if (take(r"annual parasite incidence|api") and not per) or take("‰", ""):
        per, base = "per 1000", 1000
    if take(r"\(['’]?000\)|\(x ?1[., ]?000\)", ""):
        facets["scale"] = 1e3
    period, rest = find_period(rest)
    facets |= period
    ages = [band(*match.groups()) for pattern, band in _AGES if (match := re.search(pattern, rest))][:1]
    for pattern, _ in _AGES:
        take(pattern, "")
    both_sexes = take(r"l ?\+ ?p|lk ?\+ ?pr")
    rest = _bare(rest)
    if word := take("|".join(SCALES)):
        facets["scale"] = SCALES[word]
    if len(diseases := [name for name, pattern in _WORDS["diseases"].items() if take(pattern)]) == 1:
        facets["disease"] = diseases[0]
    other, rate = take(_WORDS["other"]) or take("%", ""), take(_WORDS["rate"])
    sexes = [name for name, pattern in _WORDS["groups"].items() if take(pattern)]
    if groups := sexes * (len(sexes) == 1 and not both_sexes) + ages:
        facets["group"] = " ".join(groups)
    several = re.search(r"\b(dan|and|serta)\b", rest)
    measures = [name for name, pattern in _WORDS["measures"].items() if take(pattern)]
    if per:
        known = base in (1_000, 100_000) and set(measures) <= {"cases", "population"}
        facets |= {"measure": f"cases_per_{base}"} if known else {"other": per}
    elif rate:
        facets["other"] = rate
    elif len(measures) > 1 and several:
        facets["other"] = " and ".join(measures)
    elif measures:
        facets["measure"] = measures[0]
    if other or len(diseases) > 1:
        facets["other"] = other or facets.get("other") or SEVERAL_DISEASES
    take(r"(?:menurut|berdasarkan|by|di|in|per) .*")  # a caption's tail says where, not what
    take(_WORDS["filler"])
    return facets | ({"unknown": " ".join(rest.split())} if rest.strip() else {})


def disease_name(text: str) -> str:
    return describe(text).get("disease") or _bare(text).replace(" ", "_")


def has_elimination_line(disease: str) -> bool:
    return disease in _WORDS["elimination_line"]


def spell_out(headings: list[str]) -> list[str]:
    """Single letters mean something only in company: P is cases beside M, and women beside L."""
    letters = {heading.upper() for heading in headings}
    meanings: dict[str, str] = {}
    for company in (
        {"I": "cases", "S": "susceptible"},
        {"P": "cases", "M": "deaths"},
        {"K": "cases", "M": "deaths"},
        {"L": "male", "P": "female"},
        {"M": "male", "F": "female"},
    ):
        meanings |= company if letters >= company.keys() else {}
    return [meanings.get(heading.upper(), heading) for heading in headings]


def combine(outer: Facets, inner: Facets) -> Facets:
    """The inner (more particular) text wins, but a plain 'cases' never undoes 'suspected' or a rate above it."""
    merged = outer | inner
    if inner.get("measure") == "cases" and outer.get("measure", "population") != "population":
        merged["measure"] = outer["measure"]
    elif "measure" in inner and "other" not in inner and " and " in outer.get("other", ""):
        del merged["other"]  # "cases and deaths" above, and this one says which
    if outer.get("other") == SEVERAL_DISEASES and "disease" in inner and "other" not in inner:
        del merged["other"]  # the same, of diseases
    if "group" in outer and "group" in inner and outer["group"] != inner["group"]:
        merged["group"] = " ".join(sorted([outer["group"], inner["group"]], reverse=True))
    return merged
