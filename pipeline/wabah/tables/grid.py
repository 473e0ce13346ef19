"""A file as grids of text cells, whatever its format, encoding and delimiter."""

import csv
import datetime
import io
import itertools
import json
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from wabah import files, lazy
from wabah.errors import InputError, suggest
from wabah.tables.options import Options

MAX_BYTES, MAX_UNPACKED, MAX_CELLS = 100_000_000, 300_000_000, 10_000_000


@dataclass
class Grid:
    path: Path
    sheet: str
    cells: np.ndarray  # rows x columns of str; blank is ""

    def where(self, row: int | None = None, column: int = 0) -> str:
        place = f"{self.path}, sheet '{self.sheet}'" if self.sheet else str(self.path)
        return place if row is None else f"{place}, cell {letters(column)}{row + 1} (line {row + 1})"

    def fail(self, row: int | None, column: int, message: str) -> NoReturn:
        raise InputError(f"{self.where(row, column)}: {message}") from None


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def read_grids(path: Path, options: Options, notes: list[str]) -> list[Grid]:
    data = files.read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK"):
        grids = _workbook(path, data, options.sheet, notes)
    elif data.startswith((b"\xd0\xcf\x11\xe0", b"%PDF")):
        raise InputError(f"{path}: this is an old .xls, a locked workbook or a PDF. Save it as .xlsx or CSV.")
    else:
        text, encoding = files.decode(data)
        if "\0" in text.rstrip("\0") or re.match(r"\s*<(!doctype|html|table|\?xml)", text, re.IGNORECASE):
            raise InputError(f"{path}: this is not a text table. Open it in Excel and save it as .xlsx or CSV.")
        if encoding == "Windows-1252":
            notes.append("not UTF-8, so read as Windows-1252")
        rows = _webapi(path, text) if text.lstrip().startswith("{") else _delimited(path, text.rstrip("\0\x1a"))
        grids = [Grid(path, "", _rectangle(path, rows, MAX_CELLS))]
    grids = [grid for grid in grids if grid.cells.size]
    if not grids:
        raise InputError(f"{path}: the file is empty. Download or save it again.")
    _correct(grids, options, notes)
    return grids


def _rectangle(path: Path, rows: Iterable[Sequence[str]], limit: int) -> np.ndarray:
    kept, width = [], 0
    pool: dict[str, str] = {}  # repeated labels share one string
    for row in rows:
        cells = [pool.get(cell) or pool.setdefault(cell, " ".join(cell.replace("\u200b", "").split())) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        kept.append(tuple(cells))
        if len(kept) * max(width, 1) > limit:
            raise InputError(f"{path}: over the limit of {MAX_CELLS:,} cells. Split the file or delete unused columns.")
    while kept and not kept[-1]:
        kept.pop()
    return np.array([row + ("",) * (width - len(row)) for row in kept], dtype=object).reshape(len(kept), width)


def _delimited(path: Path, text: str) -> Iterable[list[str]]:
    def rows(source: str, delimiter: str) -> Any:
        return csv.reader(io.StringIO(source, newline=""), delimiter=delimiter, skipinitialspace=True)

    def regularity(delimiter: str) -> int:
        widths = Counter(len(row) for row in itertools.islice(rows(text[:100_000], delimiter), 200) if len(row) > 1)
        return max(widths.values(), default=0)

    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text):
        text = text[declared.end() :]
    # On a tie the comma loses, because it also stands inside numbers and names.
    delimiter = declared[1] if declared else max("\t;|,", key=regularity)
    reader, first, widths, unusual = rows(text, delimiter), 1, Counter[int](), dict[int, int]()
    try:
        for row in reader:
            if reader.line_num - first > 1 and any(cell.count(delimiter) > 2 * len(row) for cell in row[-1:]):
                raise InputError(f"{path}, line {first}: a quotation mark is never closed. Close or remove it.")
            widths[len(row)] += 1
            if len(row) > 2 and row[-1].strip().isdigit():
                unusual.setdefault(len(row), first)
            first = reader.line_num + 1
            yield row
    except csv.Error as error:
        raise InputError(f"{path}, line {first}: not valid CSV ({error}). Look for an unclosed quote.") from None
    # An unquoted 1,204 in a comma-separated file shifts the row, and would be read as 1.
    widest = max(widths, default=0)
    usual = max((width for width in widths if 1 < width < widest), key=lambda width: widths[width], default=0)
    if delimiter == "," and usual and widest in unusual and widths[widest] <= widths[usual] - 1:
        raise InputError(
            f"{path}, line {unusual[widest]}: {widest} cells where most lines have {usual}. "
            "If a number or a name holds a comma, put it in quotes."
        )


def _workbook(path: Path, data: bytes, only: str | None, notes: list[str]) -> list[Grid]:
    try:
        if sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_UNPACKED:
            raise InputError(f"{path}: unpacks to over the limit of {MAX_UNPACKED // 10**6} MB. Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = lazy.openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if only is not None and only not in book.sheetnames:
                raise InputError(f"{path}: no sheet '{only}'. {suggest(only, book.sheetnames)}")
            grids: list[Grid] = []
            for sheet in book.worksheets:
                if only is None and sheet.sheet_state != "visible":
                    notes.append(f"skipped the hidden sheet '{sheet.title}'")
                elif only in (None, sheet.title):
                    sheet.reset_dimensions()  # other programs often write them wrong
                    rows = ([_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True))
                    room = MAX_CELLS - sum(grid.cells.size for grid in grids)
                    grids.append(Grid(path, sheet.title, _rectangle(path, rows, room)))
            return grids
    except InputError:
        raise
    except Exception as error:  # openpyxl lets every kind of error through from a damaged archive
        raise InputError(f"{path}: not a readable .xlsx workbook ({error}). Save it again from Excel.") from None


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, datetime.date):
        return cell.strftime("%Y-%m-%d")
    if isinstance(cell, float):
        text = f"{cell:.15g}"
        # A stored number is never ambiguous: a fourth decimal keeps 1.204 from passing for 1204.
        return text + "0" if re.fullmatch(r"\d+\.\d{3}", text) else text
    return str(cell)


def _webapi(path: Path, text: str) -> list[list[str]]:
    """BPS WebAPI dynamic data as a long table. Its keys join five unpadded ids, so they are built, not sliced."""
    try:
        document = json.loads(text)
        axes = [document[name] for name in ("vervar", "var", "turvar", "tahun", "turtahun")]
        content = dict(document["datacontent"])
        if np.prod([float(len(axis)) for axis in axes]) > MAX_CELLS:
            raise InputError(f"{path}: over the limit of {MAX_CELLS:,} cells. Ask the API for fewer years.")
        rows, used = [["wilayah", "variabel", "tahun", "periode", "nilai"]], set()
        for region, variable, part, year, period in itertools.product(*axes):
            key = "".join(str(each["val"]) for each in (region, variable, part, year, period))
            if key in used:
                raise InputError(f"{path}: the key {key} fits two cells. Download the table as .xlsx instead.")
            if key in content:
                used.add(key)
                label = f"{variable['label']} ({variable.get('unit') or ''}) | {part['label']}"
                rows.append([_text(x) for x in (region["label"], label, year["label"], period["label"], content[key])])
        return rows
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}). Download it again.") from None
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, RecursionError):
        raise InputError(
            f"{path}: not a BPS WebAPI data response, which has var, turvar, vervar, tahun, turtahun and "
            "datacontent. Download it again, or as .xlsx."
        ) from None


def _correct(grids: list[Grid], options: Options, notes: list[str]) -> None:
    for fix in options.corrections:
        grid = next((each for each in grids if each.sheet == fix.sheet), grids[0])
        name = fix.cell.upper().rstrip("0123456789")
        row = int(fix.cell[len(name) :]) - 1
        column = next((index for index in range(grid.cells.shape[1]) if letters(index) == name), None)
        if column is None or row >= len(grid.cells) or grid.cells[row, column] != fix.printed:
            grid.fail(None, 0, f"cell {fix.cell} does not read '{fix.printed}'. Update that entry of 'corrections'.")
        grid.cells[row, column] = fix.read_as
        notes.append(f"cell {fix.cell}: '{fix.printed}' read as '{fix.read_as}' ({fix.why})")
