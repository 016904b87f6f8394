"""Transformation codes, from a row of the file or from a second table."""

import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._common.names import listing
from ._formats.sheet import Limit, Row
from ._numbers import looks_numeric
from ._source import load, only
from ._words import is_code_label, is_tcode_label


def _code(cell: Any, where: str) -> int:
    if not re.fullmatch(r"\+?0*[1-7]([.,]0*)?([eE][-+]?0+)?", str(cell)):
        raise ValueError(f"{where}: the code is {str(cell)!r}, and codes run from 1 to 7.")
    return int(str(cell).lstrip("+0")[0])


def codes_in_row(
    rows: list[Row], columns: list[int], names: list[str], notes: list[str]
) -> pd.Series | None:
    """Stock and Watson give a few series the code 0. Many zeros belong to some other scheme."""
    if not rows:
        return None
    (line, cells), *others = rows
    if others:
        raise ValueError(f"Lines {line} and {others[0][0]} both hold codes. Keep one.")
    pairs = list(zip(columns, names, strict=True))
    zeros = [name for j, name in pairs if cells[j] == "0"]
    if 0 < 4 * len(zeros) <= len(names) and "5" in cells:
        cells = ["1" if cell == "0" else cell for cell in cells]
        notes.append(f"The code 0 of {listing(zeros, 4)} is read as 1, for levels (tcodes=).")
    return pd.Series([_code(cells[j], f"Line {line}, column {j + 1} ({n!r})") for j, n in pairs])


def codes_in_labels(labels: pd.DataFrame) -> pd.Series | None:
    """A column headed "tcode" or "transform", if it holds numbers."""
    for heading, cells in labels.items():
        if is_tcode_label(heading) and all(map(looks_numeric, cells)):
            codes = [_code(cell, f"The {heading} of {name!r}") for name, cell in cells.items()]
            return pd.Series(codes, labels.index, name="tcode")
    return None


def _pairs(rows: list[Row], names: set[str]) -> list[tuple[str, str, int]]:
    """Name, code and line, from a table with the series down a column or across a row."""
    for n, (_, header) in enumerate(rows):
        below, column = rows[n + 1 :], [j for j, cell in enumerate(header) if is_code_label(cell)]
        if len(names.intersection(header)) > max(len(names) // 2, 1) and below:
            line, cells = next((row for row in below if is_code_label(row[1][0])), below[0])
            return [(name, code, line) for name, code in zip(header, cells, strict=False)]
        if len(header) == 2 and header[0] in names:  # two columns, whatever their headings
            return [(cells[0], "".join(cells[1:2]), line) for line, cells in rows[n:]]
        if column:  # "code" may head the names, beside "tcode"
            j = max(column, key=lambda j: header[j].casefold().startswith("t"))
            below = [(line, cells) for line, cells in below if len(cells) > j]
            width = min((len(cells) for _, cells in below), default=1)
            key = max(range(width), key=lambda i: sum(cells[i] in names for _, cells in below))
            return [(cells[key], cells[j], line) for line, cells in below]
    return []


def codes_in_table(table: Any, names: list[str], limit: Limit, encoding: str | None) -> pd.Series:
    wanted = set(names)
    if isinstance(table, Mapping | pd.Series):
        pairs = [(str(name), code, n) for n, (name, code) in enumerate(table.items(), 1)]
    elif isinstance(table, pd.DataFrame):
        frame = table if isinstance(table.index, pd.RangeIndex) else table.reset_index()
        rows = [frame.columns, *frame.itertuples(index=False)]
        pairs = _pairs([(n, list(map(str, row))) for n, row in enumerate(rows, 1)], wanted)
    else:
        sheets = load(table, limit, lambda rows: len(_pairs(rows, wanted)), [], encoding=encoding)
        pairs = _pairs(only(sheets).rows, wanted)
    codes: dict[str, int] = {}
    for name, cell, line in pairs:
        where = f"tcodes, line {line} ({name!r})"
        if name in wanted and codes.setdefault(name, _code(cell, where)) != _code(cell, where):
            raise ValueError(f"{where}: the series has two different codes. Keep one.")
    if missing := [name for name in names if name not in codes]:
        raise ValueError(
            f"tcodes has no code for {listing(missing)}. It needs a column of series names, and "
            "one headed 'tcode' or 'transform'."
        )
    return pd.Series([codes[name] for name in names], names, name="tcode")
