"""A table of text cells, by row or by column, and the limit on its size."""

import datetime
import math
from collections.abc import Container, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._core.arrays import Ints, Mask

Row = tuple[int, list[str]]  # the line number and the cells
Texts = NDArray[np.object_]
HEAD = 300  # the rows by which a layout is recognised
PADDING = " \t\r\n\xa0\u200b\u202f\u3000\ufeff\x1a"


class Number(str):
    """A numeric cell of a binary file, which no locale affects."""

    __slots__ = ()


def as_cell(value: Any) -> str:
    if isinstance(value, float):
        if math.isnan(value):
            return ""
        return Number(repr(int(value) if value.is_integer() and abs(value) < 1e15 else value))
    if isinstance(value, int) and not isinstance(value, bool):
        return Number(repr(value))
    if isinstance(value, datetime.date):
        return value.isoformat()
    return "" if value is None else str(value).strip(PADDING)


def as_texts(cells: Sequence[str]) -> Texts:
    return np.fromiter(cells, object, len(cells))


def at(cells: list[str], j: int) -> str:
    return cells[j] if j < len(cells) else ""


@dataclass(frozen=True)
class Limit:
    megabytes: float

    def check(self, n_bytes: float, what: str, remedy: str = "") -> None:
        if n_bytes > self.megabytes * 1e6:
            raise ValueError(
                f"{what} takes {n_bytes / 1e6:.4g} MB or more, and the limit is {self.megabytes:g} "
                f"MB. {remedy}If it is what you meant to read, raise max_megabytes."
            )

    @property
    def cells(self) -> float:
        return self.megabytes * 1e5

    def check_cells(self, n_cells: float) -> None:
        self.check(10 * n_cells, f"A table of {n_cells:,.0f} cells, at ten bytes each,")

    def read(self, file: Any, what: str = "The file") -> Any:
        """A stream may hand over less than it is asked for."""
        parts, size = [file.read(0)], 0
        while part := file.read(1 << 20):
            parts.append(part)
            self.check(size := size + len(part), what)
        return parts[0].join(parts)


@dataclass(frozen=True)
class Column:
    """Cell i is ``texts[codes[i]]``, so that a label on a million rows is stored once."""

    codes: Ints
    texts: Texts

    @property
    def cells(self) -> Texts:
        return self.texts[self.codes]

    @property
    def filled(self) -> Mask:
        return (self.texts != "")[self.codes]

    def take(self, rows: Any) -> "Column":
        return Column(self.codes[rows], self.texts)

    def distinct(self) -> "Column":
        """With each text once, in the order of the rows, and none that is unused."""
        merged, texts = pd.factorize(self.texts)
        codes, used = pd.factorize(merged[self.codes])
        return Column(codes, texts[used])


@dataclass(frozen=True)
class Grid:
    """The rows under a header, cut or padded to its width."""

    lines: Ints
    widths: Ints  # the cells of each row, without empty ones beyond the header
    columns: list[Column]


class Sheet:
    """Rows that are not empty. Unless there is a separator, they may end at their last value."""

    separator: str | None = None
    guessed_encoding = False

    def __init__(self, rows: list[Row], limit: Limit, epoch: str | None = None) -> None:
        self._rows, self.limit = rows, limit
        self.epoch = epoch  # the day that the format counts from, if not a spreadsheet's usual one
        self.fault: str | None = None  # why its cells cannot be trusted
        self.doubt: str | None = None

    @cached_property
    def rows(self) -> list[Row]:
        return self._rows

    @cached_property
    def head(self) -> list[Row]:
        return self.rows[:HEAD]

    def under(self, header: Row, varied: Container[int] = ()) -> Grid:
        """``varied`` are the columns whose cells seldom repeat."""
        width, rows = len(header[1]), [row for row in self.rows if row[0] > header[0]]
        self.limit.check_cells(len(rows) * width)
        codes = np.arange(len(rows))
        return Grid(
            np.array([line for line, _ in rows], int),
            np.array([len(cells) if any(cells[width:]) else width for _, cells in rows], int),
            [Column(codes, as_texts([at(cells, j) for _, cells in rows])) for j in range(width)],
        )
