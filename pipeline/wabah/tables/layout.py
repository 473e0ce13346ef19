"""Where a grid's titles, header, section rows, data and footer are."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wabah.tables.grid import Grid
from wabah.tables.numbers import is_missing, is_nil, readings
from wabah.tables.periods import YEAR, is_date
from wabah.tables.regions import bare_kind
from wabah.tables.words import describe, label_kind, spell_out

_FOOTER = re.compile(
    r"(sumber|sources?|catatan|notes?|keterangan|ket|access time|diakses|dicetak|diunduh|printed|generated|exported)"
    r"\b[^:]{0,20}:|\*|<sup>|#(?!\w)|©",
    re.IGNORECASE,
)
_SEARCHED = 60  # rows in which a header is looked for


@dataclass
class Layout:
    titles: list[str]
    headings: list[list[str]]  # of each column, from the top down
    header_row: int
    rows: np.ndarray
    sections: np.ndarray  # lone cells between the data rows, as row numbers


def is_number(text: str) -> bool:
    return readings(text) is not None and not is_nil(text)


def find_layouts(grid: Grid, notes: list[str]) -> list[Layout]:
    """One layout for each table in the grid. A repeated header starts the next table."""
    cells, filled = grid.cells, (grid.cells != "").sum(axis=1)
    layouts: list[Layout] = []
    top = 0
    while top < len(cells):
        begin = top
        titles, header, first = _header(grid, top, filled)
        corner = int(np.argmax(cells[header[0]] != ""))
        again = np.flatnonzero((cells[first:, corner] == cells[header[0], corner]) & (filled[first:] > 1)) + first
        top = end = next((int(row) for row in again[:1000] if not _is_data(cells[row], [], 0, True)), len(cells))
        if end < len(cells):
            while filled[top - 1] < 2 and top > first + 1:
                top -= 1
        grid.skip(slice(begin, first), slice(None), "in a title or a heading")
        grid.skip(slice(first, top), slice(None), "in a footer, or alone in its row")
        rows = _without_footer(grid, np.arange(header[-1] + 1, top), filled, notes)
        words = [text for text in pd.unique(cells[rows, :3].ravel()) if text[:1].isalpha() and bare_kind(text)]
        worded = rows[pd.DataFrame(cells[rows, :3], dtype=object).isin(words).any(axis=1)]
        opening = np.array([row for row in worded if _opens_kind(cells[row])], int)
        rows = np.union1d(rows[(rows >= first) | (filled[rows] == 1)], opening)
        headings = _headings(cells[header])
        shared = layouts[0].titles if layouts and not titles else titles
        # A number alone under a heading is a row that lacks its label, and not the title of a section.
        lone, left = rows[filled[rows] == 1], np.argmax((cells[header[0] : first + 1] != "").any(axis=0))
        sections = np.array([row for row in lone if cells[row, left] or not any(map(is_number, cells[row]))], int)
        sections = np.union1d(sections, opening)
        layouts.append(Layout(shared, headings, header[-1], np.setdiff1d(rows, sections), sections))
        grid.skip(layouts[-1].rows, slice(None), "")
    return layouts


def section_text(line: np.ndarray) -> str:
    """Past any letter or number that counts the sections."""
    texts = [text for text in line if text]
    return texts[len(texts) > 1 and bool(re.fullmatch(r"([A-Z]|[IVX]+|\d)[.)]?", texts[0]))]


def _opens_kind(line: np.ndarray) -> bool:
    """A Kabupaten or Kota section row, which may have dashes or a remark beside its word."""
    if not bare_kind(text := section_text(line)):
        return False
    rest = list(line[list(line).index(text) + 1 :])
    return all(not each or is_nil(each) or is_missing(each) for each in rest[:-1] or rest) and not any(
        map(is_number, rest)
    )


def _header(grid: Grid, top: int, filled: np.ndarray) -> tuple[list[str], list[int], int]:
    titles: list[str] = []
    header: list[int] = []
    for row in np.flatnonzero(filled[top:])[:_SEARCHED] + top:
        line = grid.cells[row]
        texts = [text for text in line if text]
        if header and (_is_numbering(line, grid.cells[row + 1 : row + 2]) or (not line[-1] and _opens_kind(line))):
            continue
        left = int(np.argmax((grid.cells[row : row + 4] != "").any(axis=0)))
        caption = len(texts) == 2 and (texts[0].endswith(":") or texts[1].startswith(":"))
        if header and len(texts) > 1 and not caption and _is_data(line, list(grid.cells[header]), left, False):
            above = filled[header].max()
            if above > 2 or len(texts) <= above + 1 or filled[row - 1]:
                return titles, header, int(row)
        if not header and (stacked := _stacked_header(grid, top, row, filled)):
            return titles[: -len(stacked)], stacked, int(row)
        narrow = header and filled[header].max() <= 2 < len(texts) and _is_preamble(grid.cells[header])
        if header and len(texts) > 1 and (narrow or not filled[row - 1]):  # what stood above was a preamble
            titles += [" ".join(filter(None, grid.cells[each])) for each in header]
            header = []
        if not header and (len(texts) == 1 or caption):
            titles.append(" ".join(texts))
        elif len(texts) > 1 or (not any(line[:2]) or (not line[0] and describe(texts[0]).keys() - {"unknown"})):
            header.append(int(row))
    grid.fail(
        None,
        0,
        "no table was found. It needs a row of headings with rows of numbers beneath, separated by commas, "
        "semicolons or tabs.",
    )


def _stacked_header(grid: Grid, top: int, row: int, filled: np.ndarray) -> list[int]:
    """Over a single column of numbers, BPS's headings have a row each, and look like titles."""
    texts = [text for text in grid.cells[row] if text]
    if len(texts) != 2 or not is_number(texts[1]) or texts[0].endswith(":") or label_kind(texts[0]):
        return []
    labels, values = np.flatnonzero(grid.cells[row] != "")
    first = row
    while first > top and filled[first - 1] == 1 and grid.cells[first - 1, values]:
        first -= 1
    named = first < row and first > top and filled[first - 1] == 1 and label_kind(grid.cells[first - 1, labels])
    return list(range(first - 1 if named else first, row))


def _is_preamble(lines: np.ndarray) -> bool:
    """Rows such as 'Year | 2020' above the header, as against a header's own sparse top row."""
    return all(
        line[0]
        and line[1]
        and label_kind(line[0])
        not in ("ignore", "province", "district", "region", "country", "subdistrict", "facility")
        and not describe(line[1]).keys() & {"measure"}
        for line in lines
    )


def _is_data(line: np.ndarray, header: list[np.ndarray], left: int, repeated: bool) -> bool:
    numbers = [text for text in line if is_number(text)]
    first = next((column for column, text in enumerate(line) if text), 0)
    if not numbers:
        dated = is_date(line[first]) and first == 0
        return not repeated and (dated or any(text and (is_nil(text) or is_missing(text)) for text in line))
    under_heading = first == left and any(above[first] for above in header) and not label_kind(line[first])
    if all(re.fullmatch(YEAR, re.sub(r"\.0$|\D.*", "", text)) for text in numbers):
        years_above = any(is_number(text) for above in header for text in above)
        return not repeated and (years_above or under_heading or _year_beside_counts(line, header))
    counted = any(label_kind(text) in ("month", "week", "date") for above in header[-1:] for text in above)
    return under_heading or not ((counted or repeated) and _consecutive(list(dict.fromkeys(numbers))))


def _year_beside_counts(line: np.ndarray, header: list[np.ndarray]) -> bool:
    """'Kota Bogor | 2012 | 1987' looks like headings, but only one of its numbers stands under 'Tahun'."""
    above = [header[-1][column] for column, text in enumerate(line) if is_number(text)] if header else []
    return len(above) > 1 and all(above) and [label_kind(text) for text in above].count("year") == 1


def _consecutive(texts: list[str]) -> bool:
    return len(texts) > 2 and texts == [str(number) for number in range(1, len(texts) + 1)]


def _is_numbering(line: np.ndarray, below: np.ndarray) -> bool:
    """BPS numbers its columns (1) (2) (3), which Excel turns into -1 -2 -3."""
    texts = [text for text in line if text]
    if len(texts) > 1 and all(re.fullmatch(r"[(\[]\d+[)\]]|-\d+", text) for text in texts):
        return True
    return _consecutive(texts) and any(
        a and b and not readings(b) for row in below for a, b in zip(line, row, strict=True)
    )


def _without_footer(grid: Grid, rows: np.ndarray, filled: np.ndarray, notes: list[str]) -> np.ndarray:
    rows = rows[filled[rows] > 0]
    lead = grid.cells[rows, np.argmax(grid.cells[rows] != "", axis=1)]
    remarks = pd.Series(lead, dtype=object).isin([text for text in pd.unique(lead) if _FOOTER.match(text)]).to_numpy()
    last = len(rows)
    while last and (remarks[last - 1] or not any(readings(text) for text in grid.cells[rows[last - 1]])):
        last -= 1
    # Rows without a number that follow the data directly are data too, and get a proper error.
    while 0 < last < len(rows) and rows[last] == rows[last - 1] + 1 and filled[rows[last]] > 1 and not remarks[last]:
        last += 1
    keep = (np.arange(len(rows)) < last) & ~remarks
    if not keep.all():
        notes.append(f"skipped {(~keep).sum()} footer row(s), from line {rows[~keep][0] + 1}")
    return rows[keep]


def _headings(header: np.ndarray) -> list[list[str]]:
    """Each column's headings. A merged heading has its text in the first cell only, so it is carried rightwards."""
    spread = np.array([spell_out(list(line)) for line in header], dtype=object)
    for level in range(len(header) - 1):
        for column in range(1, header.shape[1]):
            new_above = any(header[up, column] not in ("", header[up, column - 1]) for up in range(level))
            subdivided = any(header[level + 1 :, column]) and any(header[level + 1 :, column - 1])
            if not header[level, column] and subdivided and not new_above:
                spread[level, column] = spread[level, column - 1]
    return [list(dict.fromkeys(text for text in spread[:, column] if text)) for column in range(header.shape[1])]
