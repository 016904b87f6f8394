"""A long table has a row for each date and series, and columns that say which series it is."""

import numpy as np
import pandas as pd

from ..._common.names import listing
from ..._core.arrays import Ints, Mask
from .._dates.labels import looks_like_date
from .._formats.sheet import Column, Grid, Row, Sheet, as_texts, at
from .._naming import combine, first_of_each
from .._numbers import is_text, is_value
from .._words import check_unsplit, date_heading, join_date, left_out, passed_over
from .roles import Roles, find_header, find_roles
from .series import tell_apart
from .table import Request, Table


def score(head: list[Row]) -> int:
    if (found := find_header(head, Request())) is None:
        return 0
    return sum(looks_like_date(at(cells, found[1])) for _, cells in head)


def _data_rows(grid: Grid, roles: Roles, request: Request, ragged: bool) -> Mask:
    """The dated rows. The others must be notes above or below them."""
    (line, header), key = roles.header, roles.dates[0]
    dates, test = grid.columns[key].distinct(), is_value if request.day_counts else looks_like_date
    dated = np.array([test(text) for text in dates.texts], bool)[dates.codes]
    first, last = dated.argmax(), len(dated) - 1 - dated[::-1].argmax()
    for n, i in enumerate(np.flatnonzero(~dated)):
        cells = [column.texts[column.codes[i]] for column in grid.columns]
        check_unsplit((grid.lines[i], cells))
        valued = any(is_value(cells[j]) for j in roles.values or roles.numbers)
        if valued or first < i < last or n > 10_000:
            raise ValueError(
                f"Line {grid.lines[i]}, column {key + 1}: {cells[key][:40]!r} is not a date. "
                "Correct it, or delete the line."
            )
    needed = 0 if ragged else max(roles.values + roles.labels + roles.numbers) + 1
    if (wrong := dated & ((grid.widths > len(header)) | (grid.widths < needed))).any():
        i = wrong.argmax()
        raise ValueError(
            f"Line {grid.lines[i]} has {grid.widths[i]} cells, but the header on line {line} has "
            f"{len(header)}. Correct the file; a text or number with a comma needs quotes."
        )
    return dated


def _periods(columns: list[Column], roles: Roles) -> tuple[Ints, list[str]]:
    parts = [columns[j].distinct() for j in roles.dates]
    if len(parts) == 1:
        return parts[0].codes, list(parts[0].texts)
    period = combine(part.codes for part in parts)
    rows = zip(*(part.take(first_of_each(period)).cells for part in parts), strict=True)
    return period, [join_date(row, roles.header[1][roles.dates[1]]) for row in rows]


def _might_be_long(head: list[Row], roles: Roles) -> bool:
    """So that a plain wide table is not read twice."""
    rows = [cells for line, cells in head if line > roles.header[0]]
    dates = [tuple(at(cells, j) for j in roles.dates) for cells in rows]
    first = roles.dates[0] > 0 and len(roles.numbers) > 1
    return bool(
        roles.labels
        or (roles.numbers and (first or len(set(dates)) < len(dates)))
        or (roles.named and roles.numbers)
    )


def _is_long(grid: Grid, roles: Roles, request: Request) -> bool:
    """Dates repeat; or labels stand beside named values; or there is one unit, named first."""
    period, periods = _periods(grid.columns, roles)
    known = np.array([looks_like_date(text) or request.day_counts for text in periods], bool)
    dated = known[period]
    if not dated.any():
        return False
    counts = np.bincount(period[dated])
    if 3 * counts[counts > 1].sum() > dated.sum():
        return True
    labels = {j: grid.columns[j].take(dated).distinct().texts for j in roles.labels}
    worded = {j: texts for j, texts in labels.items() if any(map(is_text, texts[:50]))}
    if not worded or roles.named or request.name_columns:
        return bool(worded)
    leading = max(worded) < min(roles.numbers)
    return leading and all(2 * len(texts) <= dated.sum() for texts in worded.values())


def read(sheet: Sheet, request: Request) -> Table | None:
    roles = find_roles(sheet.head, request)
    if roles is None or not (roles.values or roles.numbers):
        return None
    forced, (line, header) = bool(request.layout), roles.header
    if not (forced or _might_be_long(sheet.head, roles)):
        return None
    grid = sheet.under(roles.header, {*roles.values, *roles.numbers})
    if not (forced or _is_long(grid, roles, request)):
        return None
    request.skipped(header)  # refuses an unknown name
    dated = _data_rows(grid, roles, request, sheet.separator is None)
    if not dated.any():
        return None
    lines, columns = grid.lines[dated], [column.take(dated) for column in grid.columns]
    passed = [n for n, _ in sheet.head if n < line] + grid.lines[~dated].tolist()
    del grid
    period, periods = _periods(columns, roles)

    found = tell_apart(columns, roles, period, request)
    labels, series, numbers = found.labels, found.series, found.numbers
    if not (labels or forced):
        return None
    values, first = roles.values or numbers, first_of_each(series)
    own = {j for j in labels if header[j] and header.index(header[j]) == j}
    headings = {j: str(header[j]) if j in own else f"column {j + 1}" for j in sorted(labels)}
    frame = pd.DataFrame(
        {name: labels[j].take(first).cells for j, name in headings.items()},
        range(len(first)),
        dtype=object,
    )
    n_rows, k = len(period), len(values)
    if k > 1:
        sheet.limit.check_cells(k * max(n_rows, frame.size))
        frame = frame.loc[frame.index.repeat(k)].reset_index(drop=True)
        variable = "variable" if "variable" not in frame else "column"
        frame[variable] = as_texts([str(header[j]) for j in values] * len(first))

    def where(cell: int) -> str:
        j = values[cell // n_rows]
        return f"Line {lines[cell % n_rows]}, column {j + 1} ({header[j]!r})"

    def filled(js: list[int]) -> list[str]:
        return [header[j] or f"column {j + 1}" for j in js if columns[j].filled.any()]

    return Table(
        cells=np.concatenate([columns[j].cells for j in values]),
        where=where,
        period=np.tile(period, k),
        periods=periods,
        where_period=lambda i: f"Line {lines[(period == i).argmax()]}, column {roles.dates[0] + 1}",
        series=np.concatenate([series * k + i for i in range(k)]),
        labels=frame,
        name=str(header[values[0]]),
        heading=date_heading(header, roles.dates) or "date",
        flags=[np.tile(columns[j].cells, k) for j in roles.flags if columns[j].filled.any()],
        long=True,
        notes=[
            f"A long table, with dates in {listing(header[j] for j in roles.dates)} and values in "
            f"{listing((header[j] for j in values), 4)} (date_column=, value_columns=).",
            *passed_over(passed),
            *left_out(filled(numbers * roles.named), "further numbers", "value_columns"),
            *left_out(filled(roles.remarks + found.remarks), "remarks", "name_columns"),
            *found.notes,
        ],
    )
