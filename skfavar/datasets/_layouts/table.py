"""What a layout is asked, and what it finds."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ..._common.arguments import is_integer
from ..._common.names import as_list, locate_one
from ..._core.arrays import Ints
from .._formats.sheet import Row, Texts, as_texts


@dataclass(frozen=True)
class Request:
    """The arguments of ``read_panel`` that say where things are."""

    layout: str | None = None
    header: int | None = None
    date_column: str | None = None
    name_columns: list[str] = field(default_factory=list)
    value_columns: list[str] = field(default_factory=list)
    skip_columns: Any = None
    select: dict[str, list[Any]] = field(default_factory=dict)
    day_counts: bool = False  # any whole number may be a date

    def headers(self, head: list[Row]) -> list[int]:
        """The positions of the rows that may be the header."""
        return [i for i, (line, _) in enumerate(head[:100]) if self.header in (None, line)]

    @property
    def skips(self) -> list[str]:
        return [str(name) for name in as_list(self.skip_columns)]

    def skipped(self, header: list[str]) -> set[int]:
        return set(columns_named(self.skip_columns, header, "skip_columns"))


def columns_named(names: Any, header: list[str], argument: str) -> list[int]:
    """Every column that has one of the names."""
    known = pd.Index(list(dict.fromkeys(map(str, header))), dtype=object)
    wanted = [str(name) if is_integer(name) else name for name in as_list(names)]
    wanted = [known[locate_one(name, known, argument, "columns")] for name in wanted]
    return [j for name in wanted for j, cell in enumerate(header) if cell == name]


@dataclass
class Table:
    """Cell i is the value of ``labels.iloc[series[i]]`` in ``periods[period[i]]``."""

    cells: Texts
    where: Callable[[int], str]  # the place of a cell in the file
    period: Ints
    periods: list[str]
    where_period: Callable[[int], str]
    series: Ints
    labels: pd.DataFrame  # all that the file says about each series
    names: list[str] | None = None  # unless they are to be made from the labels
    name: str = "value"  # of a single series that no label names
    heading: str = "date"  # of the dates; empty if it does not say that they are dates
    flags: list[Texts] = field(default_factory=list)  # each has one for every cell
    codes: pd.Series | None = None  # one for each series
    long: bool = False  # a row is one observation, so that a repeated row does no harm
    official: bool = False  # see split_flag
    trim: bool = False  # empty periods at either end only fill out the block
    notes: list[str] = field(default_factory=list)


def by_rows(n_rows: int, n_columns: int) -> tuple[Ints, Ints]:
    """The row and the column of each cell of a block that is read row by row."""
    return np.repeat(np.arange(n_rows), n_columns), np.tile(np.arange(n_columns), n_rows)


def block_cells(
    body: list[Row], columns: list[int], flags: dict[int, int]
) -> tuple[Texts, list[Texts]]:
    """Such a block's cells, and any flags; ``flags`` has the column that flags each column."""
    values = as_texts([cells[j] for _, cells in body for j in columns])
    if not flags:
        return values, []
    marks = [cells[flags[j]] if j in flags else "" for _, cells in body for j in columns]
    return values, [as_texts(marks)]
