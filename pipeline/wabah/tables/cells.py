"""Each number of a table joined with all that its row, column, title and file say about it."""

import re
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from wabah.errors import InputError
from wabah.phrases import Text, note, some
from wabah.tables import periods
from wabah.tables.columns import column_kinds
from wabah.tables.context import Context
from wabah.tables.grid import Grid, letters
from wabah.tables.headings import column_facets, holds_counts
from wabah.tables.labels import Labels, read_labels
from wabah.tables.layout import Layout
from wabah.tables.numbers import decimal_mark, is_missing, is_nil, read_numbers, readings
from wabah.tables.options import DEMOGRAPHY, PER, STOCKS, Options
from wabah.tables.words import LEVELS, TIME, Facets, combine, disease_name


class _Meaning(NamedTuple):
    disease: str
    measure: str
    group: str
    start: date
    end: date
    scale: float
    running: bool
    label: str  # the disease as its row names it


def read_cells(grid: Grid, layout: Layout, options: Options, notes: list[str], warnings: list[Text]) -> pd.DataFrame:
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
    context = Context(grid, layout, options, notes)
    columns = column_facets(grid, layout, [c for c in kinds if kinds[c] == "value"], labels, options)
    for column in kinds.keys() - columns.keys():
        heading = " / ".join(layout.headings[column])
        reason = {"ignore": "a row number, a code or a remark", "text": "in a column of text"}.get(kinds[column])
        grid.skip(layout.rows, column, f"{reason or 'a label'} ('{heading[:40]}')")
    _take_the_only_count(grid, layout, columns, labels, warnings)
    meanings = _resolve(grid, layout, columns, labels, context)
    if not meanings:
        example = next((facets["label"].rpartition(" / ")[2] for facets in columns.values()), "Heading")
        grid.fail(
            layout.header_row,
            0,
            f"no column holds cases, deaths, population or a rate with its base{f' ({notes[-1]})' if notes else ''}. "
            f'Give --measure, or say what a heading means, as in: --column "{example[:60]}=cases"',
        )
    texts = pd.unique(grid.cells[np.ix_(layout.rows, np.array(list(columns)))].ravel())
    usual = decimal_mark(texts)
    if any(map(is_nil, texts)):
        notes.append("'-' is read as nil (0), as BPS defines it")
    parts, failures = [], []
    for column, found in meanings.items():
        try:
            parts.append(_read_column(grid, layout, column, columns[column], labels, found, usual, context))
        except InputError as error:
            if not _dispensable(column, columns, meanings, options):
                raise
            failures.append(error)
            grid.skip(layout.rows, column, "its column could not be read")
            warnings.append(
                note("column_skipped", heading=columns[column]["label"], why=str(error).partition("): ")[2])
            )
    if not parts:
        raise failures[0]
    return pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})


def _dispensable(
    column: int, columns: dict[int, Facets], meanings: dict[int, dict[int, _Meaning]], options: Options
) -> bool:
    """One odd column need not cost a table of many things. One year of the only thing in it is another matter."""
    things = {c: {(each.disease, each.measure) for each in found.values()} for c, found in meanings.items()}
    own = things.pop(column)
    others = set().union(*things.values()) - own
    if columns[column].get("running"):
        return bool(others) or own in things.values()
    if "unknown" in columns[column]:
        return bool(others)
    if (disease_name(options.disease or ""), "cases") in own:
        return False
    if any(measure == "cases" for _, measure in own):
        return len({disease for disease, _ in others if disease}) > 1
    return len(others) > 1


def _take_the_only_count(
    grid: Grid, layout: Layout, columns: dict[int, Facets], labels: Labels, warnings: list[Text]
) -> None:
    """A table's one column of counts is its measure, whatever it is called."""
    if any(facets.keys() & {"measure", "other"} for facets in labels.facets):
        return
    known = [f for f in columns.values() if not f.keys() & {"unknown", "other"} and f.get("measure") != "population"]
    counts = [c for c, f in columns.items() if "unknown" in f and "other" not in f and holds_counts(grid, layout, c)]
    counts = [c for c in counts if readings(columns[c]["label"]) is None]  # or a row of data was taken for headings
    if not known and len(counts) == 1 and not columns[counts[0]].keys() & {"disease", "measure"}:
        del columns[counts[0]]["unknown"]
        warnings.append(note("only_count", heading=columns[counts[0]]["label"]))


def _drop_rate_rows(grid: Grid, layout: Layout, kinds: dict[int, str], notes: list[str]) -> None:
    """A health profile ends its list of places with the whole area's rates, under the headings of the counts."""
    columns = [column for column, kind in kinds.items() if kind in ("ignore", *LEVELS)]
    rate = re.compile(r"(angka |incidence rate|case fatality|annual parasite|(cfr|ir)\b)|.* per 1[0., ]{3}", re.I)
    while len(layout.rows) > 1 and (text := next(filter(rate.match, grid.cells[layout.rows[-1], columns]), "")):
        notes.append(f"skipped the summary row '{text[:60]}'")
        grid.skip(int(layout.rows[-1]), slice(None), "in a summary row of rates")
        layout.rows = layout.rows[:-1]


def _resolve(
    grid: Grid, layout: Layout, columns: dict[int, Facets], labels: Labels, context: Context
) -> dict[int, dict[int, _Meaning]]:
    """For each value column and each kind of row. What has no meaning is skipped, with the reason."""
    everything = [*columns.values(), *labels.facets]
    measures = {facets.get("measure") for facets in everything}
    diseases = {facets["disease"] for facets in everything if "disease" in facets}
    years = sorted({f["year"] if "year" in f else f["day"].year for f in everything if f.keys() & {"year", "day"}})
    several_periods = len({tuple(facets.get(key) for key in TIME) for facets in everything}) > 3
    across, down = (
        [sorted({facets[key] for facets in each if key in facets}) for key in ("months", "week")]
        for each in (list(columns.values()), labels.facets)
    )
    lone = len(columns) == 1 and "measure" in context.facts and context.facts["measure"][1] == "options"
    plain = {(f.get("disease"), f.get("measure")) for f in everything if not f.keys() & {"unknown", "other"}}
    rows_of = pd.Series(layout.rows).groupby(labels.codes).indices
    meanings: dict[int, dict[int, _Meaning]] = {}
    skipped: dict[str, None] = {}
    for column, heading in columns.items():
        for code, row in enumerate(labels.facets):
            facets, rows = combine(heading, row), layout.rows[rows_of[code]]
            foreign = _is_foreign(facets, plain, context) or (facets.get("running") and not several_periods)
            if not lone and (foreign or not heading["label"]):
                name = facets["label"] or f"column {letters(column)}, which has no heading"
                skipped[name] = None
                grid.skip(rows, column, f"no measure of wabah's ('{name[:60]}')")
                continue
            if "unknown" in facets:
                context.tell(f"'{facets['label']}' is read without the words '{facets['unknown']}'")
            try:
                start, end = _period(facets, years, context)
                measure = _measure(facets, measures, context)
                disease = _disease(facets, measure, measures, diseases, context)
            except InputError as error:
                grid.fail(int(rows[0]), column, str(error))
            except ValueError as error:  # as week 53 or 30 February, which a form has whether or not the year does
                if any(not is_missing(text) and readings(text) != (0, 0, False) for text in grid.cells[rows, column]):
                    grid.fail(int(rows[0]), column, f"this period does not exist ({error}). Correct its label.")
                grid.skip(rows, column, "a zero in a period that does not exist")
                continue
            for is_sum, parts in ((heading.get("total"), across), (row.get("all_time"), down)):
                if is_sum and measure not in STOCKS:
                    start, end = periods.summed(start, end, *parts)
            running = bool(facets.get("running") or (several_periods and context.use("running")))
            group, scale = facets.get("group") or context.use("group") or "all", _scale(facets, measure, context)
            meaning = _Meaning(disease, measure, group, start, end, scale, running, row.get("disease_label", ""))
            meanings.setdefault(column, {})[code] = meaning
    if skipped:
        context.notes.append(f"skipped, as no measure of wabah's: {some((repr(text) for text in skipped), 12)}")
    return meanings


def _is_foreign(facets: Facets, plain: set, context: Context) -> bool:
    """Words that we don't know are let pass only where nothing could be mistaken for the real thing."""
    own = facets.get("disease"), facets.get("measure")
    named = "disease" in facets or own[1] in DEMOGRAPHY or (context.options.disease and own[1])
    return "other" in facets or ("unknown" in facets and not (named and own not in plain))


def _disease(facets: Facets, measure: str, measures: set, diseases: set[str], context: Context) -> str:
    if measure in DEMOGRAPHY or (measure == "deaths" and "disease" not in facets and "births" in measures):
        return ""
    disease = facets.get("disease") or (next(iter(diseases)) if len(diseases) == 1 else context.use("disease"))
    if disease is None:
        raise InputError("nothing says which disease this is. Give --disease, such as malaria or dengue.")
    return str(disease)


def _scale(facets: Facets, measure: str, context: Context) -> float:
    if measure in PER:
        return 1.0
    titled = measure == (context.peek("measure") or measure)
    return float(facets.get("scale") or (titled and context.use("scale")) or 1.0)


def _measure(facets: Facets, measures: set, context: Context) -> str:
    measure, general = facets.get("measure"), context.peek("measure")
    stated = context.options.measure
    if measure is None or (measure == "cases" and general not in measures and (general == "suspected" or stated)):
        if "disease" in facets and general in (*DEMOGRAPHY, "susceptible") and not stated:
            return "cases"
        if "measure" in context.facts:
            measure = context.use("measure") or measure
        elif facets.get("disease") or context.peek("disease"):
            context.tell("no measure is named, so the numbers are read as cases")
            return "cases"
    if measure is None:
        raise InputError("nothing says what this number measures. Give --measure, such as cases or cases_per_100000.")
    return str(measure)


def _period(facets: Facets, years: list[int], context: Context) -> tuple[date, date]:
    """Raises a plain ValueError for one that does not exist."""
    time = {key: facets[key] for key in TIME if key in facets}
    if not time.keys() & {"year", "day"}:
        if years and (facets.get("all_time") or len(years) == 1):
            time["years"] = (years[0], years[-1])
            time |= {"year": years[0]} if len(years) == 1 else {}
        elif "years" not in time and not years and context.peek("year"):
            time["year"] = context.use("year")
            if not time.keys() & {"months", "week"} and context.peek("months"):
                time["months"] = context.use("months")
    found = periods.span(time)
    if found is None:
        raise InputError("nothing says which year this is. Give --year, or put the year in the heading.")
    if found[1] < found[0]:
        raise InputError("this period ends before it starts. Correct its dates.")
    return found


def _read_column(
    grid: Grid,
    layout: Layout,
    column: int,
    heading: Facets,
    labels: Labels,
    found: dict[int, _Meaning],
    usual: str | None,
    context: Context,
) -> dict[str, np.ndarray]:
    position = np.full(len(labels.facets), -1)
    position[list(found)] = np.arange(len(found))
    used = np.flatnonzero(position[labels.codes] >= 0)
    index, rows = position[labels.codes[used]], layout.rows[used]
    disease, measure, group, start, end, scale, running, label = np.array(list(found.values()), dtype=object).T
    values = np.empty(len(rows))
    for kind, factor in dict.fromkeys(zip(measure, scale, strict=True)):
        mine = ((measure == kind) & (scale == factor))[index]
        values[mine] = read_numbers(
            grid, rows[mine], column, whole=kind not in PER, scale=factor, stated=context.options.decimal, usual=usual
        )
        if kind not in PER:
            modelled = kind == "births" or (kind == "deaths" and not disease[measure == kind].any())
            values[mine] = _whole(grid, rows[mine], column, values[mine], kind, modelled, context)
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
        "nested": labels.nested[used],
        "running": running.astype(bool)[index],
        "label": label[index],
    }
    return {name: each[~np.isnan(values)] for name, each in cells.items()}


def _whole(
    grid: Grid, rows: np.ndarray, column: int, values: np.ndarray, measure: str, modelled: bool, context: Context
) -> np.ndarray:
    """People come whole. A large estimate may have decimals; a small one is a rate, or thousands."""
    fractional = (values % 1 > 0) & ~((modelled or measure in STOCKS) & (values >= 1000))
    if not fractional.any():
        return values
    thousands = values * 1000
    could_be = np.nanmax(values) < 1000 and np.nanmax(np.abs(thousands - thousands.round())) < 1e-6
    if could_be and grid.sheet and context.options.decimal == "comma":
        return thousands.round()
    few_and_large = fractional.mean() < 0.2 and (values[fractional] >= 100).all()
    if measure in STOCKS and np.nanmax(values) >= 1000 and few_and_large:
        return values  # the smallest bands of an interpolated population
    row = int(rows[np.argmax(fractional)])
    hint = ""
    if could_be and grid.sheet:
        hint = "If Excel took a point between thousands for a decimal, give --decimal comma. "
    grid.fail(
        row,
        column,
        f"'{grid.cells[row, column]}' is not a whole number, so it is no count of {measure}. {hint}If the column holds "
        "rates, give --measure cases_per_1000 or cases_per_100000; if thousands, put '(ribu)' in its heading.",
    )
