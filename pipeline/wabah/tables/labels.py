"""The region and the facets that a table's label columns give each row."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wabah.tables import periods, regions
from wabah.tables.columns import CALENDAR, DATES
from wabah.tables.grid import Grid
from wabah.tables.layout import Layout, is_number, section_text
from wabah.tables.numbers import is_missing
from wabah.tables.options import PER, Options
from wabah.tables.words import LEVELS, TIME, Facets, combine, describe, disease_name, is_total, spell_out


@dataclass
class Labels:
    region: np.ndarray | None  # None: no column names regions
    parent: np.ndarray
    unlabelled: np.ndarray  # rows with a blank label, which must prove to be totals
    nested: np.ndarray  # rows that name a place in the innermost of several columns of places
    codes: np.ndarray  # each row's place in `facets`
    facets: list[Facets]


def read_labels(grid: Grid, layout: Layout, kinds: dict[int, str], options: Options, notes: list[str]) -> Labels:
    columns = [column for column, kind in kinds.items() if kind not in ("value", "ignore", "text", "prefix")]
    places = _place_columns(grid, layout, kinds)
    columns = [column for column in columns if kinds[column] not in LEVELS or column in places]
    table, unlabelled = _fill(grid, layout, kinds, columns, places)
    said, place_kind, parent = _sections(grid, layout)
    region, nested = None, np.zeros(len(table), bool)
    if len(places) > 1:
        named = [text for text in table[places[0]].unique() if not is_missing(text) and not is_total(text)]
        nested = (table[places[0]].isin(named) & (table[places[1]] != "")).to_numpy() & (kinds[places[0]] in LEVELS[4:])
    if places:
        _prefixes(grid, layout, kinds, table, places[0], place_kind)
        region, parent = _regions(table, places, kinds[places[0]], place_kind, parent, options, notes)
    others = [column for column in columns if column not in places]
    meanings = _meanings(grid, layout, kinds, table[others], options, notes)
    table["section"] = said
    codes = table.groupby(["section", *others], sort=False).ngroup().to_numpy()
    facets = []
    for section, *texts in table[["section", *others]].drop_duplicates().itertuples(index=False):
        found = dict(describe(section))
        for column, text in zip(others, texts, strict=True):
            found = combine(found, meanings[column][text])
        facets.append(found)
    return Labels(region, parent, unlabelled, nested, codes, facets)


def _place_columns(grid: Grid, layout: Layout, kinds: dict[int, str]) -> list[int]:
    """Region columns, finest first. A vague 'region' column counts only when it is the finest."""
    distinct = {
        column: len(set(grid.cells[layout.rows, column]) - {""}) for column, kind in kinds.items() if kind in LEVELS
    }
    named = sorted((c for c in distinct if kinds[c] != "region"), key=lambda c: -LEVELS.index(kinds[c]))
    vague = max((c for c in distinct if kinds[c] == "region"), key=distinct.__getitem__, default=None)
    finest = vague is not None and all(distinct[vague] > distinct[column] for column in named)
    return [vague, *named] if vague is not None and finest else named


def _fill(
    grid: Grid, layout: Layout, kinds: dict[int, str], columns: list[int], places: list[int]
) -> tuple[pd.DataFrame, np.ndarray]:
    """The labels with their blanks settled: a blank under a merged cell repeats it, any other means a total."""
    raw = pd.DataFrame(grid.cells[np.ix_(layout.rows, np.array(columns, int))], columns=columns, dtype=object)
    totals = np.zeros(len(raw), dtype=bool)
    for column in [c for c in kinds if kinds[c] != "value" and c <= max(columns, default=-1)]:
        cells = pd.Series(grid.cells[layout.rows, column], dtype=object)
        marked = cells.isin([text for text in cells.unique() if text[:1].isalpha() and is_total(text)]).to_numpy()
        totals |= marked
        # 'TOTAL' in the No column, merged across the first label.
        if column not in columns and (following := [c for c in columns if c > column]):
            raw.loc[marked & (raw[following[0]] == ""), following[0]] = regions.NAMELESS
    blank = raw == ""
    table = raw.copy()
    for column in columns:
        if column in places[1:] and kinds[places[0]] in LEVELS[4:]:  # merged beside its subdistricts or puskesmas
            inner = raw[places[0]].mask(totals, "") != ""
            table[column] = raw[column].mask(blank[column] & inner).ffill().fillna("")
        elif blank[column].mean() >= 0.3 or (raw[column].nunique() == 2 and kinds[column] not in LEVELS):
            table[column] = raw[column].mask(blank[column]).ffill().fillna("")
    repeats = table.duplicated().to_numpy() & blank.any(axis=1).to_numpy()
    for column in reversed(columns):
        table.loc[repeats & blank[column], column] = ""
        repeats = repeats & ~blank[column].to_numpy()
    needed = [column for column in columns if column not in places[1:] and kinds[column] != "unit"]
    unlabelled = (table[needed] == "").any(axis=1).to_numpy() & ~totals
    return table, unlabelled


def _sections(grid: Grid, layout: Layout) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """What the section rows above each row say: facets, Kabupaten or Kota, and the province."""
    said, kind, parent = (np.full(len(layout.rows), "", dtype=object) for _ in range(3))
    for row in layout.sections:
        text, first = regions.clean(section_text(grid.cells[row])), np.searchsorted(layout.rows, row)
        if word := regions.bare_kind(text):
            kind[first:] = word
        elif regions.is_province(text):
            parent[first:], kind[first:] = regions.display(text), ""
        elif describe(text) and "unknown" not in describe(text):
            said[first:] = text
    return said, kind, parent


def _prefixes(
    grid: Grid, layout: Layout, kinds: dict[int, str], table: pd.DataFrame, place: int, kind: np.ndarray
) -> None:
    """Fills `kind` where Kabupaten and Kota stand in a column of their own, or as rows with their subtotals."""
    for column in [place, *(each for each in kinds if kinds[each] == "prefix")]:
        texts = pd.Series(grid.cells[layout.rows, column], dtype=object)
        words = texts.map({text: regions.bare_kind(text) or None for text in texts.unique()})
        if column == place:
            if words.nunique() < 2:  # Kota alone is the name of several subdistricts
                continue
            table.loc[words.notna(), place] = regions.NAMELESS
        # Subtotals that close their sections speak of the rows above.
        filled = words.bfill() if column == place and words.first_valid_index() > 1 else words.ffill()
        kind[filled.notna()] = filled.dropna()


def _regions(
    table: pd.DataFrame,
    places: list[int],
    level: str,
    kind: np.ndarray,
    parent: np.ndarray,
    options: Options,
    notes: list[str],
) -> tuple[np.ndarray, np.ndarray]:
    rows = table[places].assign(kind=kind, parent=parent)
    distinct = rows.drop_duplicates()
    finest = {regions.key(text) for text in distinct[places[0]] if not is_missing(text) and not is_total(text)}
    districts = level != "province" and sum(key.startswith("province:") for key in finest) < len(finest) / 2
    found = []
    for *texts, section_kind, section_parent in distinct.itertuples(index=False):
        texts = [options.rename.get(text, options.rename.get(regions.clean(text), text)) for text in texts]
        hint = section_kind or ("Kabupaten" if districts else "")
        if regions.is_twin(regions.clean(texts[0])) and re.match(r"(\d\d\.?)?7\d\b", texts[0]) and len(finest) < 70:
            hint = "Kota"  # both code systems number cities from 71
        named = [
            regions.display(text, "" if depth else hint)
            for depth, text in enumerate(texts)
            if not is_missing(text) and not is_total(text)
        ]
        named = [*named, section_parent] if named else [section_parent or f"{regions.NAMELESS} {section_kind}".strip()]
        outermost = regions.is_province(named[0]) or named[0] == regions.NATION
        found.append((named[0], named[1] if len(named) > 1 and not outermost else ""))
    region, parent = np.array(found, dtype=object)[rows.groupby(list(rows), sort=False).ngroup().to_numpy()].T
    _tell_namesakes_apart(region, parent, table.drop(columns=places), notes)
    return region, parent


def _tell_namesakes_apart(region: np.ndarray, parent: np.ndarray, others: pd.DataFrame, notes: list[str]) -> None:
    pairs = pd.DataFrame({"region": region, "parent": parent}, dtype=object)
    parents = pairs[pairs.parent != ""].drop_duplicates().region
    shared = pairs.region.isin(parents[parents.duplicated()]).to_numpy() & (parent != "")
    region[shared] = region[shared] + " (" + parent[shared] + ")"
    rows = others.assign(region=region)
    again = rows.duplicated().to_numpy()
    for name in pd.unique(region[again]):
        mine = again & (region == name)
        if name.startswith(regions.NAMELESS):  # subtotals
            region[mine] = [f"{name} {n + 2}" for n in rows[mine].groupby(list(rows)).cumcount()]
        elif regions.is_twin(name) and not (mine[1:] & (region[:-1] == name)).any():
            region[mine] = f"Kota {name}"
            notes.append(f"'{name}' stands twice; as BPS lists regencies first, the second is read as Kota {name}")
        elif name == "Kabupaten Gorontalo" or name in ("Kota Jambi", "Kota Bengkulu"):
            region[mine] = name.partition(" ")[2]  # the province's own total


def _meanings(
    grid: Grid, layout: Layout, kinds: dict[int, str], table: pd.DataFrame, options: Options, notes: list[str]
) -> dict[int, dict[str, Facets]]:
    """The facets of each distinct label, by column."""
    dated = [column for column in table if kinds[column] in DATES]
    rows = layout.rows[~table[dated].map(lambda text: text[:1].isalpha() and is_total(text)).any(axis=1)]
    dates = periods.read_dates(grid, rows, dated, options.dates) if dated else {}
    numbered = bool(dates) and all(text.isdigit() and len(text) < 4 for text in dates)
    meanings: dict[int, dict[str, Facets]] = {}
    for column in table:
        kind, texts = kinds[column], list(table[column].unique())
        if kind == "week":
            epidemiological = re.search("epi|minggu|pekan|mg", " ".join(layout.headings[column]).lower())
            meanings[column] = {text: _week(text, bool(epidemiological)) for text in texts}
        elif column in dated and numbered and "month" in kinds.values():
            meanings[column] = {text: {"day_of_month": int(text)} if text in dates else {} for text in texts}
        elif column not in dated:
            spelt = spell_out([options.columns.get(text, text) for text in texts])
            meanings[column] = {text: _meaning(kind, full) for text, full in zip(texts, spelt, strict=True)}
        elif len(dated) > 1:
            name = "day" if (column == dated[0] and kind != "end") or kind == "start" else "until"
            meanings[column] = {text: {name: dates[text]} if text in dates else {} for text in texts}
        else:
            ending = "end" in " ".join(layout.headings[column]).lower() or kind == "end"
            spans, length = periods.periods_from_dates(set(dates.values()), ending)
            notes.append(f"each date is read as the {length}")
            if numbered:
                notes.append(f"the days have numbers and no dates, so day 0 is called {periods.DAY_ZERO}")
            meanings[column] = {
                text: dict(zip(("day", "until"), spans[dates[text]], strict=True)) if text in dates else {"all_time": 1}
                for text in texts
            }
        for text, facets in meanings[column].items():
            if "invalid" in facets:
                row = layout.rows[np.argmax(table[column].to_numpy() == text)]
                grid.fail(int(row), column, f"'{text[:40]}' is not {facets['invalid']}. Correct the cell.")
    return meanings


def _is_rate(facets: Facets) -> bool:
    return "disease" in facets and ("other" in facets or facets.get("measure") in PER)


def _week(text: str, epidemiological: bool) -> Facets:
    """With its year, as 2024-W05, 202405, 2024/5 or 05-2024. The first is an ISO week, unless the heading says not."""
    first = re.fullmatch(rf"({periods.YEAR})[-/ _]?(w?)(\d\d?)", text.lower())
    if first and (epidemiological or not first[2]):
        return {"year": int(first[1]), "week": int(first[3])}
    if last := re.fullmatch(rf"(\d\d?)[-/ ]({periods.YEAR})", text):
        return {"year": int(last[2]), "week": int(last[1])}
    return _meaning("week", re.sub(r"^(?:m|ke)[- ]?(?=\d)", "week ", text.lower()))


def _meaning(kind: str, text: str) -> Facets:
    if text == "skip":
        return {"other": text}
    if not text or is_total(text):
        return {"all_time": 1} if kind in ("year", "period") else {"other": "total"} if kind == "disease" else {}
    if kind == "year":  # Excel's number format for the counts often reaches the years too
        text = re.sub(r"^([12])[., ](\d{3})$", r"\1\2", text)
    facets = describe(f"{kind} {text.removesuffix('.0')}" if kind in ("month", "week") and is_number(text) else text)
    if kind in CALENDAR:
        time = {key: value for key, value in facets.items() if key in TIME}
        return time if time or (kind == "period" and not facets) else {"invalid": f"a {kind}"}
    if kind == "group":
        if text.isdigit():
            return {"group": f"{text}-{text}"}
        if periods.is_date(text) or facets.keys() & TIME:
            return {"invalid": "an age band (Excel turns 5-9 into a date; format the column as text)"}
        return {"group": facets.get("group", text.lower())} if facets else {}
    if kind == "unit":
        return {key: value for key, value in facets.items() if key != "unknown"}
    if kind == "disease" and ("disease" not in facets or "unknown" in facets) and not _is_rate(facets):
        return {key: facets[key] for key in ["measure"] if key in facets} | {"disease": disease_name(text)}
    if kind == "disease":
        return facets | {"label": text, "disease_label": text}
    return facets | {"label": text}
