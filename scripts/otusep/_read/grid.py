"""Rows of text cells: the form that text files and worksheets have in common."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

_RESPELT: dict[int, int | None] = {
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\u00ad")),  # invisible
    **dict.fromkeys(map(ord, "\xa0\u3000"), ord(" ")),
    **{code + 0xFEE0: code for code in range(0x21, 0x7F)},  # full-width forms of ASCII
}


class Row(NamedTuple):
    line: int  # as an editor or a spreadsheet numbers it
    cells: list[str]


@dataclass(frozen=True)
class Grid:
    name: str  # for messages
    rows: Callable[[], Iterator[Row]]  # reads the rows that are not empty, anew on each call
    usual_decimal: str | None = None  # what files of this kind have, if the numbers don't tell


def clean(cell: str) -> str:
    """Trim a cell, and spell the same visible text in the same way."""
    if cell.isascii():
        return cell.strip()
    return unicodedata.normalize("NFC", cell.translate(_RESPELT)).strip()


def extent(cells: list[str]) -> int:
    """The number of cells, without the empty ones at the end."""
    count = len(cells)
    while count and not cells[count - 1].strip():
        count -= 1
    return count


def key(name: str) -> str:
    """A column's name without case, spaces or symbols: '#OTU ID' becomes 'otuid'."""
    return re.sub(r"[\W_]+", "", name).casefold()


def counts_rows(cells: list[str]) -> bool:
    """Whether the cells just number the rows, from 0 or from 1."""
    return any(all(c == str(i) for i, c in enumerate(cells, start)) for start in (0, 1))
