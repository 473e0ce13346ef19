"""Cells that turn out to speak of the same region, period and measure."""

import pandas as pd

from wabah.phrases import Text, note, some
from wabah.tables import periods, tidy
from wabah.tables.grid import Grid, letters
from wabah.tables.options import STOCKS, Options
from wabah.tables.words import disease_name


def mark(grids: list[Grid], cells: pd.DataFrame, fate: str) -> None:
    for index, grid in enumerate(grids):
        own = cells[cells.grid == index]
        grid.skip(own.row.to_numpy(), own.column.to_numpy(), fate)


def without_repeats(table: pd.DataFrame, grids: list[Grid], options: Options, warnings: list[Text]) -> pd.DataFrame:
    repeated = table.duplicated(tidy.IDENTITY, keep=False)
    if not repeated.any():
        return table
    if options.sum_repeats:
        return _summed(table, repeated & ~table.measure.isin(STOCKS)).pipe(_distinct, grids, options, warnings)
    # Two names of one disease, such as dengue fever and dengue haemorrhagic fever, count different patients.
    apart = repeated & (table.label != "") & ~table.duplicated([*tidy.IDENTITY, "label"], keep=False)
    for disease, labels in table[apart].groupby("disease").label.unique().items():
        warnings.append(note("labels_summed", labels=some(labels), disease=disease))
    return _distinct(_summed(table, apart), grids, options, warnings)


def _summed(table: pd.DataFrame, chosen: pd.Series) -> pd.DataFrame:
    parts = table[chosen]
    sums = parts.assign(value=parts.groupby(tidy.IDENTITY).value.transform("sum")).drop_duplicates(tidy.IDENTITY)
    return pd.concat([table[~chosen], sums]).sort_index()


def _distinct(table: pd.DataFrame, grids: list[Grid], options: Options, warnings: list[Text]) -> pd.DataFrame:
    copies = table.duplicated([*tidy.IDENTITY, "value"])
    distinct = table[~copies]
    if copies.any():
        warnings.append(note("repeated_rows", count=int(copies.sum())))
        mark(grids, table[copies], "the same figure stands elsewhere")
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
                + f" in cell {letters(first.column)}{first.row + 1}. If they are parts of one count, give "
                "--sum-repeats. If they are different things, say so in their labels, or under 'corrections' in "
                f"{grids[0].path.name}.yaml; else remove one.",
            )
        warnings.append(note("two_values", **facts))
    mark(grids, distinct[clash], "another cell gives another figure for the same thing")
    return distinct[~clash]
