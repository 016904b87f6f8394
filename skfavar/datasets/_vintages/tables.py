"""All vintages in one table: a column for each, or a row for each published value."""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..._common.calendar import describe
from ..._common.names import as_list, listing
from .._dates.column import parse_dates
from .._dates.rules import Rules
from .._formats.sheet import Limit, Row, Sheet, as_texts
from .._numbers import GAPS, parse_numbers
from .._read import Panel
from .mapping import Vintages
from .names import column_date

_ROLES = {
    "release": r"realtimestart(date)?|vintage(date)?|released?(date)?|published|pub(lication)?date",
    "until": r"realtimeend(date)?",
    "date": r"(obs|observation|periodstart|reference)?date|(time|reference)?period|time",
    "series": r"series(id|name)?|variable|indicator|name|id",
}


def _panel(data: pd.DataFrame) -> Panel:
    """Without the periods before the first value and after the last."""
    seen = data.notna().any(axis=1)
    return Panel(data[seen.cummax() & seen[::-1].cummax()[::-1]].rename_axis(columns=None), None)


def _newest_columns(data: pd.DataFrame, index: pd.DataFrame, date: pd.Timestamp) -> Panel:
    known = index[index["date"] <= date].drop_duplicates("series", keep="last").sort_index()
    return _panel(data.iloc[:, known.index].set_axis(list(known["series"]), axis=1))


def from_columns(data: pd.DataFrame) -> Vintages:
    found = []
    for name, column in data.items():
        last = column.last_valid_index() or data.index[0]
        if (parts := column_date(name, last.year)) is None:
            raise ValueError(
                f"The column {name!r} names no vintage, as GDP_20081030 or ROUTPUT08M11 do, and no "
                "column holds release dates. Rename it or list it in skip_columns; for one "
                "vintage, use read_panel."
            )
        found.append((parts[0] or "value", parts[1]))
    index = pd.DataFrame(found, columns=["series", "date"]).sort_values("date", kind="stable")
    if (twins := index.duplicated(keep=False)).any():
        raise ValueError(f"{listing(data.columns[index.index[twins]])} are the same vintage.")
    return Vintages(pd.DatetimeIndex(index["date"].unique()), partial(_newest_columns, data, index))


def _roles(cells: list[str]) -> dict[str, int]:
    words = [re.sub(r"[\W_]", "", cell.casefold()) for cell in cells]
    pairs = (
        (role, j) for role, p in _ROLES.items() for j, w in enumerate(words) if re.fullmatch(p, w)
    )
    return dict(reversed(list(pairs)))


def long_header(rows: list[Row]) -> int | None:
    """The row that names a column of periods and one of release dates."""
    return next(
        (i for i, (_, c) in enumerate(rows[:30]) if {"release", "date"} <= {*_roles(c)}), None
    )


def _dates(body: list[Row], j: int, dayfirst: bool | None, known_by: bool) -> pd.DatetimeIndex:
    """With ``known_by``, a date without a day is the end of its month, quarter or year."""
    codes, texts = pd.factorize(np.array([cells[j] for _, cells in body], dtype=object))

    def where(i: int) -> str:
        return f"Line {body[int((codes == i).argmax())][0]}, column {j + 1}"

    months = "monthly" if known_by and re.fullmatch(r"\d{4}-?\d\d", texts[0]) else None
    dates = parse_dates(list(texts), Rules(where, dayfirst, months, maybe_daily=known_by))
    parts = re.findall(r"\d+|[a-z]{3,}", texts[0].casefold())
    if known_by and len(parts) < 3 and not re.fullmatch(r"\d{5}|\d{8}", texts[0]):
        span = "Q" if "q" in texts[0].casefold() else "Y" if len(texts[0]) == 4 else "M"
        dates = dates.to_period(span).to_timestamp(how="end").normalize()
    return dates[codes]


def _published(table: pd.DataFrame, limit: Limit, date: pd.Timestamp) -> Panel:
    known = table[table["release"] <= date].drop_duplicates(["series", "date"], keep="last")
    limit.check_cells(known["date"].nunique() * known["series"].nunique())
    known = known.assign(value=known["value"].mask(known["until"] < date))
    data = known.pivot(index="date", columns="series", values="value")
    return _panel(data[known.sort_index()["series"].unique()])


def from_rows(sheet: Sheet, first: int, limit: Limit, options: dict[str, Any]) -> Vintages:
    (_, header), body, dayfirst = (
        sheet.rows[first],
        sheet.rows[first + 1 :],
        options.get("dayfirst"),
    )
    roles, skipped = _roles(header), as_list(options.get("skip_columns"))
    columns = [
        j for j, n in enumerate(header) if n and j not in roles.values() and n not in skipped
    ]
    if not body or not columns or ("series" in roles and len(columns) > 1):
        raise ValueError(
            "A table of releases needs rows, and one column of values beside the names of the "
            f"series; it has {listing(header[j] for j in columns) or 'none'}. See skip_columns."
        )
    for line, cells in body:
        if any(cells[len(header) :]) or (sheet.separator and len(cells) < len(header)):
            raise ValueError(f"Line {line} has {len(cells)} cells, and the header {len(header)}.")
    body = [(line, cells + [""] * (len(header) - len(cells))) for line, cells in body]
    frame = pd.DataFrame(
        {
            role: _dates(body, roles[role], dayfirst, role == "release")
            for role in ("date", "release")
        }
    )
    frame["until"] = frame["release"].max()
    if (j := roles.get("until")) is not None:  # ALFRED ends what still holds in the year 9999
        ended = [
            i
            for i, (_, cells) in enumerate(body)
            if cells[j] not in GAPS and "9999" not in cells[j]
        ]
        if ended:
            frame.loc[ended, "until"] = _dates([body[i] for i in ended], j, dayfirst, True)

    def where(cell: int) -> str:
        return f"Line {body[cell % len(body)][0]}, column {columns[cell // len(body)] + 1}"

    if isinstance(gaps := options.get("na_values"), Mapping):
        raise ValueError("For a table of releases, na_values must be a list; got a dict.")
    texts, usual = [cells[j] for j in columns for _, cells in body], ",."[sheet.separator != ";"]
    table = pd.concat([frame] * len(columns), ignore_index=True)
    numbers = parse_numbers(as_texts(texts), options.get("decimal"), usual, as_list(gaps), where)
    table["value"] = numbers.values
    named = roles.get("series")
    table["series"] = [header[j] if named is None else c[named] for j in columns for _, c in body]
    if named is None and len(columns) > 1:  # an empty cell is no release of its series
        table = table[[bool(text) for text in texts]]
    table = table.drop_duplicates().sort_values("release", kind="stable")
    if (twins := table.duplicated(["series", "date", "release"])).any():
        row = table[twins].iloc[0]
        raise ValueError(
            f"{where(int(row.name))}: {row['series']!r} for {describe(row['date'])} has a second "
            f"value in the release of {describe(row['release'])}."
        )
    return Vintages(pd.DatetimeIndex(table["release"].unique()), partial(_published, table, limit))
