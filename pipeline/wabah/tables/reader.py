"""One file, read from its bytes to checked observations."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from wabah.errors import InputError
from wabah.phrases import Text, note
from wabah.tables import checks, periods, tidy
from wabah.tables.cells import read_cells
from wabah.tables.cumulative import differenced
from wabah.tables.grid import Grid, letters, read_grids
from wabah.tables.layout import find_layouts
from wabah.tables.options import Options, options_for
from wabah.tables.totals import mark_totals, mismatched, spans_others
from wabah.tables.words import disease_name


@dataclass
class Table:
    path: Path
    options: Options
    observations: pd.DataFrame
    notes: list[str]  # what was inferred or skipped
    warnings: list[Text]


def read_table(path: Path, **flags: Any) -> Table:
    options, notes, warnings = options_for(path, flags), list[str](), list[Text]()
    grids = read_grids(path, options, notes)
    parts, failures = [], []
    for index, grid in enumerate(grids):
        try:
            layouts = find_layouts(grid, notes)
        except InputError as error:  # a cover sheet, or one of notes
            failures.append(error)
            notes.append(f"skipped the sheet '{grid.sheet}', which holds no table")
            continue
        for layout in layouts:
            try:
                read = tidy.read_tidy(grid, layout, options) if tidy.is_tidy(layout) else None
                parts.append((read_cells(grid, layout, options, notes) if read is None else read).assign(grid=index))
            except InputError as error:
                if len(grids) > 1:
                    raise InputError(f"{error} To read one sheet only, give --sheet NAME.") from None
                raise
    if not parts:
        raise failures[0]
    table = tidy.keyed(pd.concat(parts, ignore_index=True).sort_values(["grid", "row", "column"]))
    if table.empty:
        raise InputError(f"{path}: every value in the table is missing. Check that it was downloaded whole.")
    table["region"] = table.groupby("key").region.transform("first")
    table = mark_totals(_without_repeats(table, grids, options, warnings), options.roles, notes)
    for row in table[table.unlabelled & ((table.role == "unit") | mismatched(table))][:1].itertuples():
        grids[row.grid].fail(row.row, row.column, "this row lacks a label, and is not the sum of others. Label it.")
    warnings += checks.bad_totals(table)
    if options.cumulative:
        table = differenced(table, pd.Series(~spans_others(table)[0]), warnings)
    # A sum over several years has been checked, and is of no further use.
    table = table[~((table.role == "total") & ((table.end - table.start).dt.days > 366))]
    table = table.assign(file=path.name)[[*tidy.COLUMNS, "key", "file"]].reset_index(drop=True)
    return Table(path, options, table, list(dict.fromkeys(notes)), warnings + checks.oddities(table))


def _without_repeats(table: pd.DataFrame, grids: list[Grid], options: Options, warnings: list[Text]) -> pd.DataFrame:
    if not table.duplicated(tidy.IDENTITY).any():
        return table
    distinct = table.drop_duplicates([*tidy.IDENTITY, "value"])
    if len(distinct) < len(table):
        warnings.append(note("repeated_rows", count=len(table) - len(distinct)))
    clash = distinct.duplicated(tidy.IDENTITY, keep=False)
    # In a table of many diseases, a slip in one that was not asked for need not cost the others.
    troubled, asked = set(distinct.disease[clash]), disease_name(options.disease or "")
    bearable = clash.mean() < 0.2 and len(set(table.disease) - troubled - {""}) > 1 and asked not in troubled
    for _, rows in list(distinct[clash][:200].groupby(tidy.IDENTITY, sort=False))[:10]:
        first, second = rows.iloc[0], rows.iloc[-1]
        facts = {"region": first.region, "what": f"{first.disease} {first.measure}".strip()}
        facts |= {"period": periods.label(first.start, first.end), "value": first.value, "other": second.value}
        if not bearable:
            grids[second.grid].fail(
                second.row,
                second.column,
                "{region} has {other:.15g} for {what} in {period}, but {value:.15g}".format(**facts)
                + f" in cell {letters(first.column)}{first.row + 1}. If they are different places or things, say so in "
                f"their labels, or under 'corrections' or 'columns' in {grids[0].path.name}.yaml; else remove one.",
            )
        warnings.append(note("two_values", **facts))
    return distinct[~clash]
