"""A wide table has a row for each date and a column for each series."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from ..._common.names import as_list, locate
from ..._common.warn import warn
from ...exceptions import FileWarning
from .._codes import codes_in_row
from .._dates.labels import is_part_of_year, looks_like_date
from .._formats.sheet import HEAD, Row, Sheet, at
from .._numbers import GAPS, is_text, is_value, looks_numeric
from .._words import (
    DATES,
    FLAGS,
    NOTE,
    check_unsplit,
    date_heading,
    date_parts,
    is_clear_date,
    join_date,
    left_out,
    passed_over,
    word,
)
from .header import ABOUT, find_header, holds_codes, others
from .table import Request, Table, block_cells, by_rows, columns_named
from .widths import check_widths, padded

IsDate = Callable[[str], bool]


def _is_count(cell: str) -> bool:
    return looks_like_date(cell) or bool(re.fullmatch(r"-?[0-9]{1,6}", cell))


def _dated(rows: list[Row], key: int, is_date: IsDate = looks_like_date) -> list[str]:
    """The dates in a column that have more cells beside them."""
    return [c[key] for _, c in rows if is_date(at(c, key)) and (any(c[key + 1 :]) or any(c[:key]))]


def date_column(head: list[Row], is_date: IsDate = looks_like_date) -> int | None:
    """The column that is named like dates, or else the first that mostly holds them."""
    sample = [row for row in head if len(row[1]) > 1]
    first, seen = len(_dated(sample, 0)), set()
    for _, cells in sample[:50]:
        for j, cell in enumerate(cells):
            if j not in seen and not cell[-1:].isdigit() and DATES.fullmatch(word(cell)):
                seen.add(j)
                if (named := len(_dated(sample, j, is_date))) and (
                    named >= first or date_parts(cells, j) != [j]
                ):
                    return j
    used = [j for j in range(20) if any(at(cells, j) for _, cells in sample)]
    for j in used[:2]:  # the first may number the rows
        dated = _dated(sample, j, is_date)
        if dated and (j == used[0] or not all(map(looks_numeric, dated))):
            return j
    return None


def score(head: list[Row]) -> int:
    key = date_column(head)
    return 0 if key is None else len(_dated(head, key))


def _with_years(rows: list[Row], key: int) -> list[Row]:
    """A year may be written only beside the first of its months or quarters."""
    headed = (date_parts(cells, key) for _, cells in rows[:HEAD] if at(cells, key).isalpha())
    parts = next((parts for parts in headed if len(parts) > 1), None)
    if parts is None:
        return rows
    out, year = [], ""
    for line, cells in rows:
        part = at(cells, parts[1])
        if at(cells, key):
            year = cells[key] if looks_like_date(cells[key]) else ""
        elif year and key < len(cells) and (part.isdigit() or is_part_of_year(part)):
            cells = [*cells[:key], year, *cells[key + 1 :]]
        out.append((line, cells))
    return out


def _extent(rows: list[Row], key: int, dated: list[bool]) -> tuple[int, int, int]:
    """The first and last row of data, and the most values in one."""
    counts = {i: len(c) - c.count("") - 1 for i, (_, c) in enumerate(rows) if dated[i]}
    data = [i for i, count in counts.items() if count]
    first = next((i for i in data if not all(map(is_text, others(rows[i][1], key)))), data[0])
    while first and dated[first - 1]:
        first -= 1
    last = data[-1]
    while last + 1 < len(rows) and dated[last + 1] and rows[last + 1][0] == rows[last][0] + 1:
        last += 1
    return first, last, max(counts.values())


def _check_undated(row: Row, key: int, place: str, width: int, notes: list[str]) -> None:
    """What has numbers may be data under a mistyped date, and is not passed over."""
    line, label = row[0], at(row[1], key)
    if label.startswith("#"):
        return
    check_unsplit(row)
    if ABOUT.fullmatch(word(label)):
        return
    numbers, digits = sum(map(is_value, others(row[1], key))), re.search(r"^\W*\d|\d{4}", label)
    note = NOTE.match(label) and numbers < max(width, 2)
    if place == "below" and note and not (digits and not re.match(r"\D+:", label)):
        return
    if place == "below" and not label and 0 < 20 * numbers <= width:  # sums on the side
        notes.append(f"Left out line {line}, which has a few numbers but no date.")
    elif place == "above" and numbers and re.match(r"[^\W\d]", label) and not digits:
        warn(
            f"Line {line} has numbers beside {label[:40]!r}, which is no date, and is passed over.",
            FileWarning,
        )
    elif numbers or place == "among":
        raise ValueError(
            f"Line {line}, column {key + 1}: {label[:40]!r} is not a date, nor the label "
            "of a row of codes. Correct it, or delete the line."
        )


def _is_flag(name: str, column: list[str]) -> bool:
    if name:
        return bool(FLAGS.fullmatch(word(name))) and not any(map(is_value, column))
    return all(re.fullmatch(r"\(?[a-zA-Z*]{0,3}\)?", cell) for cell in column) and any(column)


def _columns(
    header: Row, body: list[Row], dates: list[int], request: Request, notes: list[str]
) -> tuple[list[int], dict[int, int]]:
    """The columns of the series, and that of the flags of each one that has them."""
    line, names = header
    named = [j for j, name in enumerate(names) if name and j not in dates]
    if any(isinstance(flag, bool | np.bool_) for flag in as_list(request.skip_columns)):
        labels = pd.Index([names[j] for j in named])
        skipped = {named[i] for i in locate(request.skip_columns, labels, "skip_columns")}
    else:
        skipped = request.skipped(names)
    wanted = columns_named(request.value_columns, names, "value_columns")
    series, flags, twins, owner = [], {}, [], -1
    for j, name in enumerate(names):
        if j in dates or j in skipped or (wanted and name and j not in wanted):
            owner = owner if FLAGS.fullmatch(word(name)) else -1
            continue
        sample = [cell for _, cells in body[:20] if (cell := cells[j]).casefold() not in GAPS]
        if name and (wanted or (sample and is_value(sample[0]))):
            series.append(owner := j)
            continue
        column = [cells[j] for _, cells in body]
        if series and _is_flag(name, column):
            flags[owner] = j
        elif sample and all(map(is_clear_date, sample)):
            twins.append(name)
        elif name:
            series.append(owner := j)
        elif any(column):
            if j < dates[0] and column in ([str(n + i) for i in range(len(body))] for n in (0, 1)):
                continue  # row numbers, as R and pandas write them
            raise ValueError(
                f"Line {line}, column {j + 1}: the series has no name, but line "
                f"{next(number for number, cells in body if cells[j])} has a value there. If the "
                "header lost a name, the later ones are misplaced."
            )
    repeated = pd.Index([names[j] for j in series]).duplicated()
    if repeated.any():
        j = series[int(repeated.argmax())]
        raise ValueError(
            f"Line {line}, column {j + 1}: the name {names[j]!r} is repeated. Give each series its "
            "own."
        )
    if not series:
        raise ValueError(f"Line {line} names no series beside the dates.")
    notes += left_out(twins, "a second column of dates", "date_column")
    notes += left_out((names[j] or f"column {j + 1}" for j in flags.values()), "flags", "na_flags")
    return series, flags


def _labels(above: list[Row], header: int, key: int, series: list[int]) -> pd.DataFrame:
    """The rows under the names, and those that stand right above them."""
    lines, top = {line for line, cells in above if others(cells, key)}, header
    while top - 1 in lines:
        top -= 1
    rows = {
        at(cells, key).rstrip(": ") or f"line {line}": [at(cells, j) for j in series]
        for line, cells in above
        if top <= line != header and not holds_codes(cells, key)
    }
    return pd.DataFrame({k: v for k, v in rows.items() if any(v)}, range(len(series)), dtype=object)


def _key(sheet: Sheet, request: Request) -> tuple[int | None, IsDate]:
    sas = any(cell.casefold() == "sasdate" for _, cells in sheet.head[:20] for cell in cells[:3])
    counts = request.day_counts or sas or sheet.epoch == "1960-01-01"
    key: int | None
    if request.date_column is not None:
        header = next((c for _, c in sheet.head if request.date_column in c), sheet.head[0][1])
        key = columns_named(request.date_column, header, "date_column")[0]
    elif (key := date_column(sheet.head)) is None or request.day_counts:
        key = date_column(sheet.head, _is_count) if counts else key
    is_date = _is_count if counts else looks_like_date
    return key if key is not None and _dated(sheet.head, key, is_date) else None, is_date


def read(sheet: Sheet, request: Request) -> Table | None:
    key, is_date = _key(sheet, request)
    if key is None:
        return None
    rows = _with_years(sheet.rows, key)
    dated = [is_date(at(cells, key)) and row != request.header for row, cells in rows]
    if not any(found and others(cells, key) for found, (_, cells) in zip(dated, rows, strict=True)):
        return None
    first, last, width = _extent(rows, key, dated)
    header = find_header(rows[:first], key, width, request.header)

    body, codes, passed, notes = [], [], [], list[str]()
    for i, row in enumerate(rows):
        if first <= i <= last and dated[i]:
            body.append(row)
        elif row[0] == header[0]:
            continue
        elif holds_codes(row[1], key):
            if any(map(looks_numeric, others(row[1], key))) or header[0] < row[0] < rows[first][0]:
                codes.append(row)
        else:
            if row[0] > header[0]:
                place = "above" if i < first else "among" if i < last else "below"
                _check_undated(row, key, place, width, notes)
            passed.append(row[0])
    if sheet.separator is None:  # the rows of a workbook end at their last value
        header = (header[0], padded(header[1], max(len(cells) for _, cells in body)))
    sheet.limit.check_cells((len(body) + len(codes)) * len(header[1]))
    needed = [j + 1 for j, cell in enumerate(header[1]) if cell and not FLAGS.fullmatch(word(cell))]
    check_widths(header, body, 0 if sheet.separator is None else max(needed, default=0))
    check_widths(header, codes, 0)
    body, codes = ([(n, padded(c, len(header[1]))) for n, c in part] for part in (body, codes))

    notes[:] = [*passed_over(passed), *notes]
    dates = date_parts(header[1], key)
    series, flags = _columns(header, body, dates, request, notes)
    names, heading = [str(header[1][j]) for j in series], header[1][dates[min(1, len(dates) - 1)]]

    def where(cell: int) -> str:
        i, j = divmod(cell, len(series))
        return f"Line {body[i][0]}, column {series[j] + 1} ({names[j]!r})"

    period, owner = by_rows(len(body), len(series))
    values, marks = block_cells(body, series, flags)
    return Table(
        cells=values,
        where=where,
        period=period,
        periods=[
            join_date([c[j] for j in dates], heading) if len(dates) > 1 else c[key] for _, c in body
        ],
        where_period=lambda i: f"Line {body[i][0]}, column {key + 1}",
        series=owner,
        labels=_labels(rows[:first][-50:], header[0], key, series),
        names=names,
        heading=date_heading(header[1], dates) or "date" * (request.date_column is not None),
        flags=marks,
        codes=codes_in_row(codes, series, names, notes),
        notes=notes,
    )
