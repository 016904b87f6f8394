"""Reading a panel from a file."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import pandas as pd

from .._common.arguments import check_choice, check_number, is_integer
from .._common.calendar import describe
from .._common.names import as_list
from ._assemble import Options
from ._codes import codes_in_table
from ._dates.labels import FREQUENCIES, frequency_named
from ._dates.rules import Rules
from ._formats.sheet import Limit
from ._layouts import LAYOUTS, score
from ._layouts.table import Request
from ._sheets import best_sheet
from ._source import load


@dataclass(frozen=True, repr=False, eq=False)
class Panel:
    """Series in levels, with their transformation codes.

    Attributes
    ----------
    data : DataFrame
        Floats on a ``DatetimeIndex``, with NaN for gaps.
    tcodes : Series or None
        The code of each series, if the source has them.
    labels : DataFrame or None
        What else the file says of each series, such as its country, unit or description.
    notes : tuple of str
        What the reader chose or left out, with the argument that changes it. They print too.

    Examples
    --------
    >>> import skfavar as sf
    >>> sf.make_macro_panel(120, random_state=0)
    MacroPanel: 60 series, 120 periods from 1960-01-01 to 1969-12-01, 0 gaps, with codes
    """

    data: pd.DataFrame
    tcodes: pd.Series | None
    labels: pd.DataFrame | None = field(default=None, kw_only=True)
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    def __repr__(self) -> str:
        index = self.data.index
        return (
            f"{type(self).__name__}: {self.data.shape[1]} series, {len(index)} periods from "
            f"{describe(index[0])} to {describe(index[-1])}, {self.data.isna().sum().sum()} gaps, "
            f"{'without' if self.tcodes is None else 'with'} codes"
        ) + "".join(f"\n- {note}" for note in self.notes)


def date_rules(dayfirst: Any, frequency: Any, epoch: Any, fiscal_start: Any) -> Rules:
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True, False or None; got {dayfirst!r}.")
    if frequency is not None:
        frequency = check_choice(
            "frequency", frequency_named(str(frequency)) or frequency, FREQUENCIES
        )
    if fiscal_start is not None and not (is_integer(fiscal_start) and 1 <= fiscal_start <= 12):
        raise ValueError(f"fiscal_start must be a month from 1 to 12; got {fiscal_start!r}.")
    day = None if epoch is None else pd.to_datetime(str(epoch), format="ISO8601", errors="coerce")
    if day is pd.NaT:
        raise ValueError(f"epoch must be a date such as '1960-01-01'; got {epoch!r}.")
    return Rules(str, dayfirst, frequency, day, fiscal_start)


def read_panel(
    source: Any,
    *,
    tcodes: Any = None,
    dayfirst: bool | None = None,
    decimal: Literal[".", ","] | None = None,
    sep: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    na_values: Iterable[Any] | Mapping[str, Any] | None = None,
    skip_columns: Any = None,
    sheet: str | int | None = None,
    member: str | None = None,
    max_megabytes: float = 100.0,
    layout: Literal["wide", "long", "across", "seasons"] | None = None,
    frequency: str | None = None,
    date_column: str | None = None,
    name_columns: Any = None,
    value_columns: Any = None,
    select: Mapping[str, Any] | None = None,
    na_flags: Any = None,
    epoch: Any = None,
    fiscal_start: int | None = None,
) -> Panel:
    """Read FRED-MD, a download from a statistical office, or any other table of dated series.

    The format, layout, encoding, separator, decimal mark and form of the dates are detected. What
    was chosen or left out is shown when the result prints. What is ambiguous raises an error that
    names the argument to settle it.

    Parameters
    ----------
    source : path or open file
        CSV, TSV, xlsx, xls, Stata, SAS or Parquet, perhaps in a zip or gzip file.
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
        The line, counted from one, that names the series, the periods or the columns.
    na_values : list or dict, optional
        Marks of a gap, such as -999, besides the usual ones; a dict has them series by series. A
        number matches however it is written.
    skip_columns : name or list of names, optional
        Columns that are no series, such as one of comments.
    sheet : str or int, optional
        By default the first of those with the finest frequency.
    member : str, optional
        The file to read, if an archive holds several tables.
    max_megabytes : float, default=100
        The limit on the unpacked size. A cell counts as ten bytes, in the result too.
    layout : {"wide", "long", "across", "seasons"}, optional
        A row for each date; for each date and series; for each series; or for each year, with its
        months or quarters across.
    frequency : str, optional
        "daily", "weekly", "monthly", "quarterly", "half-yearly" or "annual", or its first letter.
        Of a file with several, the finest is read by default. It also says what 2001-1 is.
    date_column : str, optional
        The heading of the dates.
    name_columns : name or list of names, optional
        The labels that make up the name of a series. By default, those that vary.
    value_columns : name or list of names, optional
        The columns that hold values.
    select : dict, optional
        The series to read, by their labels, as in ``{"geo": ["DE", "FR"], "s_adj": "SCA"}``.
    na_flags : str or list of str, optional
        Flags, such as "p" or "f", whose values become gaps. By default every value is kept.
    epoch : date, optional
        The day that counts as 0, if the dates are counts of days.
    fiscal_start : int, optional
        The month in which a fiscal year such as 2001/02 or FY2002 begins.

    Returns
    -------
    Panel
        ``.data`` in date order; a period without a day is dated by its first.

    Examples
    --------
    >>> import io
    >>> text = "sasdate,INDPRO,UNRATE\\nTransform:,5,2\\n1/1/1959,22.0,6\\n2/1/1959,22.4,\\n"
    >>> read_panel(io.StringIO(text))
    Panel: 2 series, 2 periods from 1959-01-01 to 1959-02-01, 1 gaps, with codes
    >>> read_panel(io.StringIO("geo,time,value\\nDE,2020,-4.1\\nFR,2020,-7.4\\nDE,2021,3.7\\n"))
    Panel: 2 series, 2 periods from 2020-01-01 to 2021-01-01, 1 gaps, without codes
    - A long table, with dates in 'time' and values in 'value' (date_column=, value_columns=).
    - The series are named by 'geo' (name_columns=, select=).
    """
    limit = Limit(check_number("max_megabytes", max_megabytes, 0, strict=True))
    if select is not None and not isinstance(select, Mapping):
        raise ValueError(f"select must be a dict such as {{'geo': ['DE', 'FR']}}; got {select!r}.")
    if date_column is not None and not isinstance(date_column, str):
        raise ValueError(f"date_column must be the heading of one column; got {date_column!r}.")
    request = Request(
        None if layout is None else check_choice("layout", layout, sorted(LAYOUTS)),
        header,
        date_column,
        [str(name) for name in as_list(name_columns)],
        as_list(value_columns),
        skip_columns if isinstance(skip_columns, pd.Series) else as_list(skip_columns),
        {heading: as_list(values) for heading, values in (select or {}).items()},
        day_counts=epoch is not None,
    )
    options = Options(
        date_rules(dayfirst, frequency, epoch, fiscal_start),
        None if decimal is None else check_choice("decimal", decimal, (".", ",")),
        na_values if isinstance(na_values, Mapping) else as_list(na_values),
        [str(flag) for flag in as_list(na_flags)],
    )
    notes: list[str] = []
    found = best_sheet(
        load(source, limit, score, notes, member, sheet, encoding, sep), request, options
    )
    if tcodes is not None:
        found = replace(found, codes=codes_in_table(tcodes, list(found.data), limit, encoding))
    return Panel(found.data, found.codes, labels=found.labels, notes=(*notes, *found.notes))
