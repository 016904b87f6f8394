"""A table of seasons has a row for each year and a column for each of its months or quarters."""

import re

import pandas as pd

from .._dates.labels import frequency_spelled, is_part_of_year, looks_like_date, tidy
from .._formats.sheet import Row, Sheet, as_texts, at
from .._numbers import is_value
from .._words import check_unsplit, left_out, passed_over, word
from .table import Request, Table, by_rows
from .widths import check_widths, padded

_SEASONS = {"monthly": 12, "quarterly": 4}
_SUMMARY = re.compile(r"(annual|year|half|total|av|mean|sum|jahr|ann|[hs][12]$|[a-z]{2,3}$).*|")


def _is_year(cell: str) -> bool:
    return looks_like_date(cell) and bool(re.fullmatch(r"(1[6-9]|2[01])\d\d", tidy(cell)))


def _header(head: list[Row], request: Request) -> tuple[Row, list[int]] | None:
    """The header, and the columns of a whole year's seasons."""
    for i in request.headers(head[:-1]):
        cells = head[i][1]
        if not (4 < len(cells) < 40 and _is_year(head[i + 1][1][0])) or looks_like_date(cells[0]):
            continue
        parts = {j: f"2000 {cell}" for j, cell in enumerate(cells) if j and is_part_of_year(cell)}
        for frequency, count in _SEASONS.items():
            columns = [j for j, part in parts.items() if frequency_spelled(part) == frequency]
            rest = [cells[j] for j in range(1, len(cells)) if j not in parts]
            alone = request.layout or all(_SUMMARY.fullmatch(word(cell)) for cell in rest)
            if len(columns) == count and alone and not any(rest[:1] * (columns[0] > 1)):
                return head[i], columns
    return None


def score(head: list[Row]) -> int:
    return 0  # to that of a wide table


def read(sheet: Sheet, request: Request) -> Table | None:
    if (found := _header(sheet.head, request)) is None:
        return None
    (line, header), columns = found
    body, passed = [], []
    for number, cells in sheet.rows:
        if number > line and _is_year(cells[0]):
            body.append((number, cells))
        elif number > line and any(is_value(at(cells, j)) for j in columns):
            raise ValueError(
                f"Line {number}, column 1: {cells[0][:40]!r} is not a year. Correct it, or delete "
                "the line."
            )
        elif number != line:
            check_unsplit((number, cells * (number > line)))
            passed.append((number, cells))
    # The running year may end early.
    unfinished = max(range(len(body)), key=lambda i: tidy(body[i][1][0]))
    body[unfinished] = (body[unfinished][0], padded(body[unfinished][1], len(header)))
    check_widths((line, header), body, 0 if sheet.separator is None else columns[-1] + 1)
    ids = [
        at(cells, 1) or cells[0].partition(":")[2].strip()
        for n, cells in passed
        if n < line and word(cells[0]).startswith("seriesid")
    ]

    def where(cell: int) -> str:
        i, j = divmod(cell, len(columns))
        return f"Line {body[i][0]}, column {columns[j] + 1}"

    cells = [at(cells, j) for _, cells in body for j in columns]
    periods = [f"{tidy(cells[0])} {header[j]}" for _, cells in body for j in columns]
    period, series = by_rows(len(cells), 1)
    return Table(
        cells=as_texts(cells),
        where=where,
        period=period,
        periods=periods,
        where_period=where,
        series=series,
        labels=pd.DataFrame(index=range(1)),
        names=[str(next(iter(ids), "")) or "value"],
        trim=True,
        notes=[
            f"The columns {header[columns[0]]!r} to {header[columns[-1]]!r} are read as one "
            "series (layout=).",
            *passed_over(number for number, _ in passed),
            *left_out(
                (cell for j, cell in enumerate(header) if j and cell and j not in columns),
                "no seasons",
                "layout",
            ),
        ],
    )
