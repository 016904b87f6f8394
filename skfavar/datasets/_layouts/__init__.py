"""The ways in which a sheet arranges series and periods.

A layout is a module with ``score(head)``, how many of the first rows look like its table, and
``read(sheet, request)``, which gives a ``Table``, or None for a sheet that is not laid out so.
"""

from .._formats.sheet import Row, Sheet
from . import across, long, seasons, wide
from .table import Request, Table

LAYOUTS = {"seasons": seasons, "across": across, "long": long, "wide": wide}  # tried in this order


def score(head: list[Row]) -> int:
    return max(layout.score(head) for layout in LAYOUTS.values())


def find_table(sheet: Sheet, request: Request) -> Table:
    if not sheet.head:
        raise ValueError("The file is empty.")
    for name, layout in LAYOUTS.items():
        if request.layout in (None, name) and (table := layout.read(sheet, request)):
            return table
    if request.layout not in (None, "wide"):
        raise ValueError(
            f"layout={request.layout!r} does not fit the file. {LAYOUTS[request.layout].__doc__}"
        )
    line, cells = sheet.head[min(1, len(sheet.head) - 1)]
    raise ValueError(
        f"The file has no dated rows: line {line}, column 1 has {cells[0][:40]!r}. Each row or "
        "column needs a date, such as 1959-01-31, 1959-01 or 1959Q1, and then its values, with "
        "commas, semicolons or tabs between. If there are dates, pass date_column or layout."
    )
