"""Reading a panel from a CSV file."""

import csv
import io
import os
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from .._common.calendar import describe
from .._common.warn import gather_warnings
from .._core.arrays import Floats
from ._dates import parse_dates

_GAPS = ("", "NA", "N/A", "NaN", "nan", ".", "..", "#N/A")
_CODE_LABELS = ("transform", "tcode", "tcodes")
_SKIPPED_LABELS = ("factors",)  # FRED-QD marks the series that Stock and Watson (2012) use

Row = tuple[int, list[str]]  # the line number and the cells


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


def _rows(source: str | os.PathLike[str] | IO[Any]) -> list[Row]:
    content = source.read() if hasattr(source, "read") else Path(source).expanduser().read_bytes()
    try:
        text = content.decode("utf-8") if isinstance(content, bytes) else content
        reader = csv.reader(io.StringIO(text.removeprefix("\ufeff"), newline=""), strict=True)
        rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except (UnicodeDecodeError, csv.Error) as error:
        raise ValueError(f"The file is not CSV text in UTF-8 ({error}). Save it as such.") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def _names(header: Row, rows: list[Row]) -> list[str]:
    line, cells = header
    if len(cells) < 2:
        raise ValueError(f"Line {line} must name the date column and the series, between commas.")
    for number, row in rows:
        if len(row) != len(cells):
            raise ValueError(
                f"Line {number} has {len(row)} cells, but the header on line {line} has "
                f"{len(cells)}, so values cannot be matched to names. Correct the file."
            )
    names = pd.Index(cells[1:])
    wrong = names.duplicated() | (names == "")
    if wrong.any():
        j = int(wrong.argmax())
        problem = f"the name {names[j]!r} is repeated" if names[j] else "the series has no name"
        raise ValueError(f"Line {line}, column {j + 2}: {problem}. Give each series its own.")
    return list(names)


def _numbers(rows: list[Row], names: list[str]) -> Floats:
    cells = np.array([row[1:] for _, row in rows], dtype=object)
    flat = pd.Series(cells.ravel())
    gaps = flat.isin(_GAPS).to_numpy()
    wrong = ~gaps & ~np.isfinite(pd.to_numeric(flat, errors="coerce").to_numpy(dtype=float))
    if wrong.any():
        i, j = divmod(int(wrong.argmax()), len(names))
        raise ValueError(
            f"Line {rows[i][0]}, column {j + 2} ({names[j]!r}): {cells[i, j]!r} is not a finite "
            "number. Correct it, or leave the cell empty for a gap."
        )
    # Python's conversion is exact, where that of pandas can miss the last digit.
    return np.where(gaps.reshape(cells.shape), "nan", cells).astype(float)


def _codes(rows: list[Row], names: list[str]) -> pd.Series | None:
    if not rows:
        return None
    if len(rows) > 1:
        raise ValueError(f"Lines {rows[0][0]} and {rows[1][0]} both hold codes. Keep one.")
    codes = _numbers(rows, names)[0]
    wrong = ~np.isin(codes, np.arange(1, 8))
    if wrong.any():
        j = int(wrong.argmax())
        raise ValueError(
            f"Line {rows[0][0]}, column {j + 2} ({names[j]!r}): the code is "
            f"{rows[0][1][j + 1]!r}, and codes run from 1 to 7."
        )
    return pd.Series(codes.astype(int), names, name="tcode")


def read_panel(source: str | os.PathLike[str] | IO[Any], *, dayfirst: bool | None = None) -> Panel:
    """Read a FRED-MD file, a FRED-QD file, or any CSV file with dates in its first column.

    Parameters
    ----------
    source : path or open file
    dayfirst : bool, optional
        How to read 01/02/1981. By default, whichever way gives a regular calendar.

    Returns
    -------
    Panel
        ``.data`` in date order, and ``.tcodes`` if a row is labelled "transform".

    Examples
    --------
    >>> import io
    >>> text = "sasdate,INDPRO,UNRATE\\nTransform:,5,2\\n1/1/1959,22.0,6\\n2/1/1959,22.4,\\n"
    >>> text += "3/1/1959,22.7,5.6"
    >>> read_panel(io.StringIO(text), dayfirst=False)
    Panel: 2 series, 3 periods from 1959-01-01 to 1959-03-01, 1 gaps, with codes
    """
    rows = _rows(source)
    if not rows:
        raise ValueError("The file is empty.")
    names = _names(rows[0], rows[1:])
    labels = [cells[0].casefold().rstrip(": ") for _, cells in rows[1:]]
    labelled = list(zip(labels, rows[1:], strict=True))
    body = [row for label, row in labelled if label not in _CODE_LABELS + _SKIPPED_LABELS]
    if not body:
        raise ValueError("The file has a header but no dated rows.")
    lines = [line for line, _ in body]
    if dayfirst is None and rows[0][1][0].casefold() == "sasdate":
        # FRED's own header: its periods are never days.
        with gather_warnings():
            dates = parse_dates([cells[0] for _, cells in body], lines, None).rename("date")
    else:
        dates = parse_dates([cells[0] for _, cells in body], lines, dayfirst).rename("date")
    if dates.has_duplicates:
        row = int(dates.duplicated().argmax())
        raise ValueError(
            f"Line {lines[row]}, column 1: the date {describe(dates[row])} is repeated from line "
            f"{lines[int((dates == dates[row]).argmax())]}. Keep one row for each period."
        )
    data = pd.DataFrame(_numbers(body, names), dates, names).sort_index()
    return Panel(data, _codes([row for label, row in labelled if label in _CODE_LABELS], names))
