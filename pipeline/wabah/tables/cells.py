"""Each number of a table joined with all that its row, column, title and file say about it."""

import re
from datetime import date
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from wabah.phrases import some
from wabah.tables import periods, regions
from wabah.tables.grid import Grid, letters
from wabah.tables.labels import Labels, column_kinds, read_labels
from wabah.tables.layout import Layout
from wabah.tables.numbers import decimal_mark, is_nil, read_numbers
from wabah.tables.options import DEMOGRAPHY, PER, Options
from wabah.tables.words import LEVELS, SEVERAL_DISEASES, TIME, Facets, combine, describe, disease_name, is_total


class _Context:
    """What holds for the whole table, and where each fact came from, so that its use can be reported."""

    def __init__(self, grid: Grid, layout: Layout, options: Options, notes: list[str]) -> None:
        self.notes, self.options = notes, options
        title = " | ".join(layout.titles)
        self.sources = [
            ("file name", re.sub(r"[-.]", " ", grid.path.stem)),
            ("sheet name", grid.sheet),
            ("title", title),
        ]
        self.facts: dict[str, tuple[Any, str]] = {}
        for origin, text in self.sources:
            # A title may list the diseases that its columns hold.
            found = {key: value for key, value in describe(text).items() if value != SEVERAL_DISEASES}
            if "other" in found and (
                origin == "title" or "measure" in found or re.search("rate|angka", found["other"])
            ):
                self.facts["measure"] = (None, origin)
                found = {key: value for key, value in found.items() if key != "measure"}
            if "years" in found:
                self.facts.pop("year", None)
            usable = ("disease", "year", "measure", "months") + ("scale", "group") * (origin != "file name")
            self.facts |= {key: (found[key], origin) for key in usable if key in found}
            if place := regions.named_in(text):
                self.facts["region"] = (place, origin)
        flags = {"disease": options.disease and disease_name(options.disease), "year": options.year}
        flags |= {"measure": options.measure, "region": options.region and regions.display(options.region)}
        self.facts |= {key: (value, "options") for key, value in flags.items() if value}

    def use(self, key: str) -> Any:
        value, origin = self.facts.get(key, (None, ""))
        if value is not None and (line := f"{key}: {value}, from the {origin}") not in self.notes:
            self.notes.append(line)
        return value

    def peek(self, key: str) -> Any:
        return self.facts.get(key, (None, ""))[0]


def read_cells(grid: Grid, layout: Layout, options: Options, notes: list[str]) -> pd.DataFrame:
    renamed = {text.casefold(): meaning for text, meaning in options.columns.items()}
    layout.headings = [
        [renamed[letters(column).lower()]]
        if letters(column).lower() in renamed and letters(column) not in path
        else [renamed.get(text.casefold(), text) for text in path]
        for column, path in enumerate(layout.headings)
    ]
    kinds = {c: "ignore" if "skip" in layout.headings[c] else kind for c, kind in column_kinds(grid, layout).items()}
    _drop_rate_rows(grid, layout, kinds, notes)
    labels = read_labels(grid, layout, kinds, options, notes)
    context = _Context(grid, layout, options, notes)
    columns = _column_facets(layout, [c for c in kinds if kinds[c] == "value"], labels, context)
    meanings = _resolve(grid, layout, columns, labels, context)
    if not meanings:
        grid.fail(
            layout.header_row,
            0,
            f"no column holds cases, deaths, population or a rate with its base{f' ({notes[-1]})' if notes else ''}. "
            f"Give --measure, or say what a heading means in {grid.path.name}.yaml, as in: columns: {{Heading: cases}}",
        )
    texts = pd.unique(grid.cells[np.ix_(layout.rows, np.array(list(columns)))].ravel())
    usual = decimal_mark(texts)
    if any(map(is_nil, texts)):
        notes.append("'-' is read as nil (0), as BPS defines it")
    parts = [
        _read_column(grid, layout, column, columns[column], labels, found, usual, context)
        for column, found in meanings.items()
    ]
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _drop_rate_rows(grid: Grid, layout: Layout, kinds: dict[int, str], notes: list[str]) -> None:
    """A health profile ends its list of places with the whole area's rates, under the headings of the counts."""
    columns = [column for column, kind in kinds.items() if kind in ("ignore", *LEVELS)]
    rate = re.compile(r"(angka |incidence rate|case fatality|annual parasite|(cfr|ir)\b)|.* per 1[0., ]{3}", re.I)
    while len(layout.rows) > 1 and (text := next(filter(rate.match, grid.cells[layout.rows[-1], columns]), "")):
        notes.append(f"skipped the summary row '{text[:60]}'")
        layout.rows = layout.rows[:-1]


def _column_facets(layout: Layout, values: list[int], labels: Labels, context: _Context) -> dict[int, Facets]:
    """What each value column's headings say. Without a region column, an unknown heading is a region."""
    columns = {}
    for column in values:
        facets: Facets = {"label": " / ".join(layout.headings[column])}
        for depth, text in enumerate(layout.headings[column]):
            above = layout.headings[column][:depth]
            unit = next(
                (
                    u
                    for u, words in (("month", "bulan|month"), ("week", "minggu|week"))
                    if re.search(words, " ".join(above), re.IGNORECASE)
                ),
                "",
            )
            found = describe(f"{unit} {text}" if text.isdigit() and int(text) < 54 else text)
            known_place = regions.named_in(text) and regions.key(regions.named_in(text) or "") == regions.key(text)
            if labels.region is None and (known_place or found.keys() == {"unknown"}) and not context.options.region:
                found = {"region": regions.display(context.options.rename.get(text, text))}
            facets = combine(facets, found)
        if layout.headings[column] and is_total(layout.headings[column][-1]):
            facets["total"] = True
        columns[column] = facets
    if any("region" in facets for facets in columns.values()):
        for facets in columns.values():
            if facets.get("total"):
                facets.setdefault("region", regions.NAMELESS)
    elif any("year" in facets for facets in columns.values()):
        for facets in columns.values():
            if facets.get("total") and not facets.keys() & TIME:
                facets["all_time"] = 1
    return columns


def _resolve(
    grid: Grid, layout: Layout, columns: dict[int, Facets], labels: Labels, context: _Context
) -> dict[int, dict[int, tuple]]:
    """(disease, measure, group, start, end, scale) for each value column and each kind of row."""
    everything = [*columns.values(), *labels.facets]
    measures = {facets.get("measure") for facets in everything}
    diseases = {facets["disease"] for facets in everything if "disease" in facets}
    years = sorted({f["year"] if "year" in f else f["day"].year for f in everything if f.keys() & {"year", "day"}})
    across, down = (
        [sorted({facets[key] for facets in each if key in facets}) for key in ("months", "week")]
        for each in (list(columns.values()), labels.facets)
    )
    lone = len(columns) == 1 and "measure" in context.facts and context.facts["measure"][1] == "options"
    meanings: dict[int, dict[int, tuple]] = {}
    skipped: dict[str, None] = {}
    plain = {
        (facets.get("disease"), facets.get("measure"))
        for facets in everything
        if not facets.keys() & {"unknown", "other"}
    }
    for column, heading in columns.items():
        for code, row in enumerate(labels.facets):
            facets = combine(heading, row)

            def fail(message: str, column: int = column, code: int = code) -> NoReturn:
                grid.fail(int(layout.rows[np.argmax(labels.codes == code)]), column, message)

            # Words that we don't know are let pass only where nothing could be mistaken for the real thing.
            own = facets.get("disease"), facets.get("measure")
            harmless = (
                "disease" in facets or own[1] in DEMOGRAPHY or (context.options.disease and own[1])
            ) and own not in plain
            if not lone and ("other" in facets or ("unknown" in facets and not harmless) or not heading["label"]):
                skipped[facets["label"] or f"column {letters(column)}, which has no heading"] = None
                continue
            if (
                "unknown" in facets
                and (line := f"'{facets['label']}' is read without the words '{facets['unknown']}'")
                not in context.notes
            ):
                context.notes.append(line)
            measure = _measure(facets, measures, context)
            if measure is None:
                fail("nothing says what this number measures. Give --measure, such as cases or cases_per_100000.")
            all_causes = measure == "deaths" and "disease" not in facets and "births" in measures
            disease = "" if measure in DEMOGRAPHY or all_causes else facets.get("disease")
            if disease is None:
                disease = next(iter(diseases)) if len(diseases) == 1 else context.use("disease")
            if disease is None:
                fail("nothing says which disease this is. Give --disease, such as malaria or dengue.")
            start, end = _period(facets, years, context, fail)
            for is_sum, parts in ((heading.get("total"), across), (row.get("all_time"), down)):
                if is_sum and measure not in ("population", "susceptible"):
                    start, end = periods.summed(start, end, *parts)
            scale = 1.0
            if measure not in PER:
                scale = (
                    facets.get("scale")
                    or (measure == (context.peek("measure") or measure) and context.use("scale"))
                    or 1.0
                )
            group = facets.get("group") or context.use("group") or "all"
            meanings.setdefault(column, {})[code] = (disease, measure, group, start, end, scale)
    if skipped:
        context.notes.append(f"skipped, as no measure of wabah's: {some((repr(text) for text in skipped), 12)}")
    return meanings


def _measure(facets: Facets, measures: set, context: _Context) -> str | None:
    measure, general = facets.get("measure"), context.peek("measure")
    stated = context.options.measure
    if measure is None or (measure == "cases" and general not in measures and (general == "suspected" or stated)):
        if "disease" in facets and general in (*DEMOGRAPHY, "susceptible") and not stated:
            return "cases"
        if "measure" in context.facts:
            return context.use("measure") or measure
        if facets.get("disease") or context.peek("disease"):
            if (line := "no measure is named, so the numbers are read as cases") not in context.notes:
                context.notes.append(line)
            return "cases"
    return measure


def _period(facets: Facets, years: list[int], context: _Context, fail: Any) -> tuple[date, date]:
    time = {key: facets[key] for key in TIME if key in facets}
    if not time.keys() & {"year", "day"}:
        if years and (facets.get("all_time") or len(years) == 1):
            time["years"] = (years[0], years[-1])
            time |= {"year": years[0]} if len(years) == 1 else {}
        elif "years" not in time and not years and context.peek("year"):
            time["year"] = context.use("year")
            if not time.keys() & {"months", "week"} and context.peek("months"):
                time["months"] = context.use("months")
    try:
        found = periods.span(time)
    except ValueError as error:
        fail(f"this period does not exist ({error}). Correct its label.")
    if found is None:
        fail("nothing says which year this is. Give --year, or put the year in the heading.")
    assert found is not None
    if found[1] < found[0]:
        fail("this period ends before it starts. Correct its dates.")
    return found


def _read_column(
    grid: Grid,
    layout: Layout,
    column: int,
    heading: Facets,
    labels: Labels,
    found: dict[int, tuple],
    usual: str | None,
    context: _Context,
) -> dict[str, np.ndarray]:
    position = np.full(len(labels.facets), -1)
    position[list(found)] = np.arange(len(found))
    used = np.flatnonzero(position[labels.codes] >= 0)
    index, rows = position[labels.codes[used]], layout.rows[used]
    disease, measure, group, start, end, scale = np.array(list(found.values()), dtype=object).T
    values = np.empty(len(rows))
    for kind, factor in dict.fromkeys(zip(measure, scale, strict=True)):
        mine = ((measure == kind) & (scale == factor))[index]
        values[mine] = read_numbers(
            grid, rows[mine], column, whole=kind not in PER, scale=factor, stated=context.options.decimal, usual=usual
        )
        fractional = mine & (values % 1 > 0) & ((kind not in (*PER, "population", "susceptible")) | (values < 100))
        if kind not in PER and fractional.any():
            row = int(rows[np.argmax(fractional)])
            grid.fail(
                row,
                column,
                f"'{grid.cells[row, column]}' is not a whole number, so it is no count of {kind}. If the column holds "
                "rates, give --measure cases_per_1000 or cases_per_100000; if thousands, put '(ribu)' in its heading.",
            )
    if labels.region is not None:
        region = labels.region[used]
    elif name := heading.get("region") or context.use("region"):
        region = np.full(len(rows), name, dtype=object)
    else:
        grid.fail(layout.header_row, column, "nothing says which region this is. Give --region NAME.")
    cells = {
        "region": region,
        "start": start.astype("datetime64[D]")[index],
        "end": end.astype("datetime64[D]")[index],
        "disease": disease[index],
        "measure": measure[index],
        "group": group[index],
        "value": values,
        "parent": labels.parent[used],
        "row": rows,
        "column": np.full(len(rows), column),
        "unlabelled": labels.unlabelled[used],
    }
    return {name: each[~np.isnan(values)] for name, each in cells.items()}
