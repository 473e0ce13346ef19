"""One file, read from its bytes to checked observations."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wabah.errors import InputError
from wabah.phrases import Text, note
from wabah.tables import checks, cumulative, gaps, tidy
from wabah.tables.account import unaccounted
from wabah.tables.cells import read_cells
from wabah.tables.formats import read_grids
from wabah.tables.grid import READ, TOTAL, Grid
from wabah.tables.layout import find_layouts
from wabah.tables.options import Options, options_for
from wabah.tables.repeats import mark, without_repeats
from wabah.tables.totals import mark_totals, mismatched, spans_others


@dataclass
class Table:
    path: Path
    options: Options
    observations: pd.DataFrame
    notes: list[str]  # what was inferred or skipped
    warnings: list[Text]
    grids: list[Grid]  # with the fate of each cell


def read_table(path: Path, **flags: Any) -> Table:
    options, notes, warnings = options_for(path, flags), list[str](), list[Text]()
    grids = read_grids(path, options, notes, warnings)
    table = tidy.keyed(_cells(grids, options, notes, warnings))
    if table.empty:
        raise InputError(f"{path}: every value in the table is missing. Check that it was downloaded whole.")
    mark(grids, table, READ)
    table["region"] = table.groupby("key").region.transform("first")
    table = without_repeats(_without_checking_totals(table, grids, warnings), grids, options, warnings)
    table = mark_totals(table, options.roles, notes)
    _check_unlabelled(table, grids)
    warnings += checks.bad_totals(table)
    table = cumulative.as_counts(table, pd.Series(~spans_others(table)[0]), options.cumulative, warnings)
    mark(grids, table[table.role == "total"], TOTAL)
    # A sum over several years has been checked, and is of no further use.
    table = table[~((table.role == "total") & ((table.end - table.start).dt.days > 366))]
    table = table.assign(file=path.name)[[*tidy.COLUMNS, "key", "file"]].reset_index(drop=True)
    if options.missing_is_zero:
        table = gaps.with_zeros(table, notes)
    warnings += checks.oddities(table) + unaccounted(grids)
    return Table(path, options, table, list(dict.fromkeys(notes)), warnings, grids)


def _cells(grids: list[Grid], options: Options, notes: list[str], warnings: list[Text]) -> pd.DataFrame:
    parts, failures = [], []
    for index, grid in enumerate(grids):
        try:
            layouts = find_layouts(grid, notes)
        except InputError as error:  # a cover sheet, or one of notes
            failures.append(error)
            notes.append(f"skipped the sheet '{grid.sheet}', which holds no table")
            grid.skip(slice(None), slice(None), "the sheet holds no table")
            continue
        try:
            for layout in layouts:
                if tidy.is_tidy(layout):
                    parts.append(tidy.read_tidy(grid, layout, options).assign(grid=index))
                else:
                    parts.append(read_cells(grid, layout, options, notes, warnings).assign(grid=index))
        except InputError as error:
            if len(grids) > 1:
                raise InputError(f"{error} To read one sheet only, give --sheet NAME.") from None
            raise
    if not parts:
        raise failures[0]
    return pd.concat(parts, ignore_index=True).sort_values(["grid", "row", "column"], ignore_index=True)


def _without_checking_totals(table: pd.DataFrame, grids: list[Grid], warnings: list[Text]) -> pd.DataFrame:
    """A running total beside the new counts only checks them."""
    if not table.running.any():
        return table
    beside = table.running & table.groupby(tidy.SERIES).running.transform("min").eq(False)
    both = table[beside].merge(table[~table.running], on=tidy.IDENTITY, suffixes=("", "_new")).sort_values("end")
    series = both.groupby(tidy.SERIES)
    off = (series.value.diff() != both.value_new) & (both.start - series.end.shift() == pd.Timedelta(days=1))
    if off.any():
        warnings.append(note("running_total_differs", count=int(off.sum())))
    mark(grids, table[beside], TOTAL)
    return table[~beside]


def _check_unlabelled(table: pd.DataFrame, grids: list[Grid]) -> None:
    """A row with a blank label must prove to be a total: within a slip of 2%, or exactly in most of its cells."""
    rows = table[table.unlabelled]
    wrong = mismatched(rows)
    far = wrong & ((rows.value - rows.parts).abs() > 0.02 * rows.value)
    exact = (~wrong & (rows.parts > 0)).groupby([rows.grid, rows.row]).transform("mean") > 0.5
    for row in rows[(rows.role == "unit") | (far & ~exact)][:1].itertuples():
        grids[row.grid].fail(row.row, row.column, "this row lacks a label, and is not the sum of others. Label it.")
