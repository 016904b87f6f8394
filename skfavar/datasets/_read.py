"""Reading a panel from a file."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._common.arguments import check_choice, check_number
from .._common.calendar import describe
from .._common.names import as_list, listing, locate
from .._common.warn import warn
from ..exceptions import FileWarning
from ._codes import codes_in_file, codes_in_table
from ._dates import parse_dates
from ._formats.sheet import Limit
from ._layout import Layout, count_dated, find_layout
from ._numbers import GAPS, parse_numbers
from ._source import load, only


@dataclass(frozen=True, repr=False, eq=False)
class Panel:
    """Series in levels, with their transformation codes.

    Attributes
    ----------
    data : DataFrame
        Floats on a ``DatetimeIndex``, with NaN for gaps.
    tcodes : Series or None
        The code of each series, if the source has them.

    Examples
    --------
    >>> import skfavar as sf
    >>> sf.make_macro_panel(120, random_state=0)
    MacroPanel: 60 series, 120 periods from 1960-01-01 to 1969-12-01, 0 gaps, with codes
    """

    data: pd.DataFrame
    tcodes: pd.Series | None

    def __repr__(self) -> str:
        index = self.data.index
        return (
            f"{type(self).__name__}: {self.data.shape[1]} series, {len(index)} periods from "
            f"{describe(index[0])} to {describe(index[-1])}, {self.data.isna().sum().sum()} gaps, "
            f"{'without' if self.tcodes is None else 'with'} codes"
        )


def _dates(layout: Layout, dayfirst: bool | None) -> pd.DatetimeIndex:
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True, False or None; got {dayfirst!r}.")

    def where(row: int) -> str:
        return f"Line {layout.body[row][0]}, column {layout.dates[0] + 1}"

    fred = layout.header[1][layout.dates[0]].casefold() == "sasdate"  # its periods are never days
    dates = parse_dates(layout.date_texts(), dayfirst, where, maybe_daily=not fred)
    if dates.has_duplicates:
        row = int(dates.duplicated().argmax())
        raise ValueError(
            f"{where(row)}: the date {describe(dates[row])} is repeated from line "
            f"{layout.body[int((dates == dates[row]).argmax())][0]}. Keep one row for each period."
        )
    return dates.rename("date")


def read_panel(
    source: Any,
    *,
    tcodes: Any = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    na_values: Iterable[Any] | None = None,
    skip_columns: Any = None,
    sheet: str | int | None = None,
    member: str | None = None,
    max_megabytes: float = 100.0,
) -> Panel:
    """Read FRED-MD, FRED-QD, or any table with a row for each date and a column for each series.

    The format, encoding, separator, decimal mark and form of the dates are detected. Titles above
    the table and notes below it are passed over. What is ambiguous raises an error that names the
    argument to settle it.

    Parameters
    ----------
    source : path or open file
        CSV, TSV or xlsx, perhaps in a zip or gzip file.
    tcodes : path, open file, DataFrame, Series or dict, optional
        A second table with the code of each series. It wins over the file's own row of codes,
        which is the one labelled "transform" or "tcode".
    dayfirst : bool, optional
        How to read 01/02/1981. By default, whichever way gives a regular calendar.
    decimal : "." or ",", optional
        The decimal mark.
    sep, encoding : str, optional
        Of a text file.
    header : int, optional
        The line, counted from one, that names the series.
    na_values : list, optional
        Marks of a gap, such as "-999", besides the usual ones.
    skip_columns : name or list of names, optional
        Columns that are no series, such as one of comments.
    sheet : str or int, optional
        Needed if a workbook holds several tables.
    member : str, optional
        The file to read, if an archive holds several tables.
    max_megabytes : float, default=100
        The limit on the unpacked size. A cell counts as ten bytes.

    Returns
    -------
    Panel
        ``.data`` in date order; a month or quarter without a day is dated by its first.

    Examples
    --------
    >>> import io
    >>> text = "sasdate,INDPRO,UNRATE\\nTransform:,5,2\\n1/1/1959,22.0,6\\n2/1/1959,22.4,\\n"
    >>> read_panel(io.StringIO(text))
    Panel: 2 series, 2 periods from 1959-01-01 to 1959-02-01, 1 gaps, with codes
    """
    limit = Limit(check_number("max_megabytes", max_megabytes, 0, strict=True))
    mark = None if decimal is None else check_choice("decimal", decimal, (".", ","))
    table = only(load(source, limit, count_dated, [], member, sheet, encoding, sep))
    layout = find_layout(table.rows, limit, header, ragged=table.separator is None)
    skipped = locate(skip_columns, pd.Index(layout.names), "skip_columns", "columns")
    layout = replace(layout, series=np.delete(layout.series, skipped).tolist())
    names, dates = layout.names, _dates(layout, dayfirst)
    if table.guessed_encoding and (foreign := [name for name in names if not name.isascii()]):
        warn(
            f"The file is not UTF-8, so its names are read in the Western Windows code page: "
            f"{listing(foreign, 3)}. If they look wrong, pass encoding=...",
            FileWarning,
        )

    def where(cell: int) -> str:
        i, j = divmod(cell, len(names))
        return f"Line {layout.body[i][0]}, column {layout.series[j] + 1} ({names[j]!r})"

    # Semicolons are there because of decimal commas, and dotted dates may come with them.
    dotted = layout.body[0][1][layout.dates[0]].count(".") == 2 and table.separator != ","
    usual = "," if table.separator == ";" else None if dotted else "."
    gaps = GAPS | {str(value).casefold() for value in as_list(na_values)}
    cells = [row[j] for _, row in layout.body for j in layout.series]
    values = np.reshape(parse_numbers(cells, mark, usual, gaps, where), (len(dates), -1))
    given = tcodes is not None
    codes = codes_in_table(tcodes, names, limit, encoding) if given else codes_in_file(layout)
    return Panel(pd.DataFrame(values, dates, names).sort_index(), codes)
