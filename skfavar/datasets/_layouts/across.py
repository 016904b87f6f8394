"""Periods across: a row names the periods, and each row below has labels and then values."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from .._dates.labels import is_part_of_year, looks_like_date, tidy
from .._formats.sheet import Row, Sheet, at
from .._numbers import is_text, is_value
from .._words import DATES, NOTE, is_clear_date, left_out, passed_over, word
from .table import Request, Table, block_cells, by_rows
from .widths import check_widths, padded

_HEADING = re.compile(rf"{NOTE.pattern}|.*\((labels|codes)\)", re.IGNORECASE)


def _is_period(cell: str) -> bool:
    if not looks_like_date(cell):
        return False
    return not is_value(cell) or bool(re.fullmatch(r"(1[6-9]|2[01])\d\d[.\d]*", tidy(cell)))


def _joined(years: list[str], parts: list[str]) -> list[str] | None:
    """One header from two, where a year stands over its months or quarters."""
    first = next(j for j, cell in enumerate(years) if _is_period(cell))
    filled = [cell for cell in parts[first:] if cell]
    if len(filled) < 2 or not all(map(is_part_of_year, filled)):
        return None
    header, year = [at(parts, j) or years[j] for j in range(first)], ""
    for j in range(first, len(parts)):
        year = at(years, j) or year
        header.append(f"{year} {parts[j]}" if parts[j] else at(years, j))
    return header


def _could_head(cells: list[str], columns: list[int]) -> bool:
    """Values can look like years, but do not run in order."""
    periods = [cells[j] for j in columns]
    strays = sum(map(is_value, cells[columns[0] :])) - sum(map(is_value, periods))
    steps = np.diff([int(cell) for cell in periods if cell.isdecimal()])
    ordered = not len(steps) or abs(np.sign(steps).mean()) > 0.7 or np.median(abs(steps)) == 1
    return bool(ordered) and len(set(periods)) >= max(len(periods) * 0.8, 4 * strays)


def _dates_run_down(
    above: list[list[str]], cells: list[str], below: list[list[str]], columns: list[int]
) -> bool:
    """If so, this row names series like years, or is a row of a long table."""

    def mostly(test: Callable[[str], bool], j: int) -> bool:
        return 2 * sum(test(at(row, j)) for row in below) >= len(below)

    for j, cell in enumerate(cells[: columns[0]]):
        # Further right and under another heading, a date may be that of the last update.
        if (DATES.fullmatch(word(cell)) or not (j or cell)) and mostly(looks_like_date, j):
            return True
        if j < 2 and mostly(is_clear_date if j else _is_period, j):
            return True
    headed = any(all(is_text(at(row, j)) for j in columns) for row in above)
    return any(mostly(_is_period if headed else is_clear_date, j) for j in columns[:4])


def _header(head: list[Row], request: Request) -> tuple[Row, int] | None:
    """The header, and its first line."""
    forced = request.layout == "across"
    for i in request.headers(head):
        line, cells = head[i]
        first = next((j for j, cell in enumerate(cells[:100]) if _is_period(cell)), None)
        if looks_like_date(cells[0]) and any(map(is_value, cells[1:4])):
            return None  # a dated row
        if not first:
            continue
        if i + 1 < len(head) and (joined := _joined(cells, head[i + 1][1])):
            i, cells = i + 1, joined
        columns = [j for j, cell in enumerate(cells) if _is_period(cell)]
        if len(columns) < 2 - forced or not _could_head(cells, columns):
            continue
        below = [row for _, row in head[i + 1 :] if any(map(is_value, row[first:]))]
        above = [row for _, row in head[:i]]
        if below and (forced or not _dates_run_down(above, cells, below, columns)):
            return (head[i][0], cells), line
        return None
    return None


def score(head: list[Row]) -> int:
    found = _header(head, Request())
    return 0 if found is None else sum(line >= found[1] for line, _ in head)


def _body(rows: list[Row], columns: list[int], passed: list[int]) -> list[Row]:
    """The rows with values, and those with gaps alone that stand among or beside them."""
    valued = [any(is_value(at(cells, j)) for j in columns) for _, cells in rows]
    first, last = valued.index(True), len(valued) - 1 - valued[::-1].index(True)
    body: list[Row] = []
    for i, (line, cells) in enumerate(rows):
        labels = [cell for cell in cells[: columns[0]] if cell]
        if valued[i]:
            series = True
        elif any(is_text(at(cells, j)) for j in columns):
            figures = 2 * sum(at(cells, j)[:1].isdigit() for j in columns) > len(columns)
            series = bool(labels) and (first < i < last or figures)  # to be refused as no numbers
        else:
            beside = i < last or (bool(body) and body[-1][0] == line - 1)
            alone = len(labels) == 1 and not any(cells[columns[0] :])
            heading = alone and (len(cells) <= columns[0] or _HEADING.match(labels[0]))
            series = beside and bool(labels) and not heading
        if series:
            body.append((line, cells))
        else:
            passed.append(line)
    return body


def _labels(header: list[str], body: list[Row], columns: list[int]) -> pd.DataFrame:
    """A label on the left holds for the rows below it, as when cells are merged."""
    rows, above = [], [""] * len(columns)
    for _, cells in body:
        row = [str(cells[j]) for j in columns]
        start = next((n for n, cell in enumerate(row) if cell), 0)
        rows.append(above := above[:start] + row[start:])
    headings = [str(header[j]) or f"column {j + 1}" for j in columns]
    labels = pd.DataFrame(rows, range(len(body)), headings, dtype=object)
    return labels.loc[:, ~labels.columns.duplicated()]


def read(sheet: Sheet, request: Request) -> Table | None:
    if request.date_column is not None or (found := _header(sheet.head, request)) is None:
        return None
    (line, header), top = found
    skipped = request.skipped(header)
    first = next(j for j, cell in enumerate(header) if _is_period(cell))
    columns = [j for j, cell in enumerate(header) if _is_period(cell) and j not in skipped]
    rows = [row for row in sheet.rows if row[0] > line]
    sheet.limit.check_cells(len(rows) * max(len(header), *(len(cells) for _, cells in rows)))
    if not any(is_value(at(cells, j)) for _, cells in rows for j in columns):
        return None
    passed = [number for number, _ in sheet.head if number < top]
    body = _body(rows, columns, passed)
    if sheet.separator is None:
        header = padded(header, max(len(cells) for _, cells in body))
    check_widths((line, header), body, 0 if sheet.separator is None else columns[-1] + 1)
    body = [(number, padded(cells, len(header))) for number, cells in body]

    for number, cells in body:
        if cells == header:
            raise ValueError(f"Line {number} repeats the header. Keep one table in a file.")
    rest, flags = sorted(set(range(len(header))) - {*columns, *skipped}), {}
    for j in rest:
        among = first < j < columns[-1] or (j > first and not header[j])
        odd = among or re.match(r"\W*\d", header[j])
        valued = next((n for n, cells in body if is_value(cells[j])), None) if odd else None
        if valued is not None:
            raise ValueError(
                f"Line {line}, column {j + 1}: {header[j][:40]!r} is not a date, but line {valued} "
                "has a value there. Correct it, or name it in skip_columns."
            )
        if among:
            flags[j - 1] = j
    labels = _labels(header, body, [j for j in rest if j < first and any(c[j] for _, c in body)])
    trailing = [header[j] for j in rest if j > first and j - 1 not in flags]
    names = None
    if labels.shape[1] == 1 and "\\" in labels.columns[0]:  # Eurostat's "unit,geo\time"
        names, headings = list(labels.iloc[:, 0]), labels.columns[0].split("\\")[0].split(",")
        if all(name.count(",") == len(headings) - 1 for name in names):
            parts = [name.split(",") for name in names]
            labels = pd.DataFrame(parts, columns=headings, dtype=object)
            labels = labels.loc[:, ~labels.columns.duplicated()]

    def where(cell: int) -> str:
        i, j = divmod(cell, len(columns))
        return f"Line {body[i][0]}, column {columns[j] + 1}"

    series, period = by_rows(len(body), len(columns))
    values, marks = block_cells(body, columns, flags)
    return Table(
        cells=values,
        where=where,
        period=period,
        periods=[header[j] for j in columns],
        where_period=lambda i: f"Line {line}, column {columns[i] + 1}",
        series=series,
        labels=labels,
        names=names,
        flags=marks,
        official=True,
        notes=[
            f"The periods run across line {line} (layout=).",
            *passed_over(passed),
            *left_out(trailing, "no periods", "header"),
        ],
    )
