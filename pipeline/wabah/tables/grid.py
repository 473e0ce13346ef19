"""A sheet as a grid of text cells, with a record of why any cell was not read."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

import numpy as np

from wabah.errors import InputError

MAX_BYTES, MAX_UNPACKED, MAX_CELLS = 100_000_000, 300_000_000, 10_000_000
READ, TOTAL = "read", "a checked total"  # any other fate is the reason why a cell was skipped
Index = int | slice | np.ndarray | list[int]


@dataclass
class Grid:
    path: Path
    sheet: str
    cells: np.ndarray  # rows x columns of str; blank is ""
    fates: np.ndarray = field(init=False)  # likewise; blank until the cell is accounted for

    def __post_init__(self) -> None:
        self.fates = np.full(self.cells.shape, "", dtype=object)

    def skip(self, rows: Index, columns: Index, reason: str) -> None:
        """One of `rows` and `columns` is a number or a slice; or both list the cells, one by one."""
        self.fates[rows, columns] = reason

    def where(self, row: int | None = None, column: int = 0) -> str:
        place = f"{self.path}, sheet '{self.sheet}'" if self.sheet else str(self.path)
        return place if row is None else f"{place}, cell {letters(column)}{row + 1} (line {row + 1})"

    def fail(self, row: int | None, column: int, message: str) -> NoReturn:
        raise InputError(f"{self.where(row, column)}: {message}") from None


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_number(name: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(name.upper()))) - 1


def too_large(path: Path) -> InputError:
    return InputError(f"{path}: over the limit of {MAX_CELLS:,} cells. Split the file or delete unused columns.")


def tidied(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


def rectangle(path: Path, rows: Iterable[Sequence[str]]) -> np.ndarray:
    kept, width = [], 0
    pool: dict[str, str] = {}  # repeated labels share one string
    for row in rows:
        cells = [pool.get(cell) or pool.setdefault(cell, tidied(cell)) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        width = max(width, len(cells))
        kept.append(tuple(cells))
        if len(kept) * max(width, 1) > MAX_CELLS:
            raise too_large(path)
    while kept and not kept[-1]:
        kept.pop()
    return np.array([row + ("",) * (width - len(row)) for row in kept], dtype=object).reshape(len(kept), width)
