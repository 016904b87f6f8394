"""Finding the header, the dated rows and the codes among the rows of a file."""

import re
from dataclasses import dataclass

import pandas as pd

from .._common.warn import warn
from ..exceptions import FileWarning
from ._dates import looks_like_date
from ._formats.sheet import Limit, Row
from ._numbers import GAPS, looks_numeric

_CODES = re.compile(r"(trans(form(ation)?)?s?|t)?codes?|transform(ation)?s?")
_DATES = re.compile(
    r"(sas|obs|observation)?dates?|datum|fecha|time|(time)?period|year|month|quarter"
)
_ABOUT = re.compile(r"factors|units?|descriptions?|sources?|frequency|groups?|slow")
_NOTE = re.compile(
    r"[#*©(\[]|\W*(source|note|copyright|last|updated|download|retriev)|.*:|\S+ \S+ \S+ ", re.I
)
_YEAR, _PARTS = ("year", "yr", "jahr"), ("month", "mon", "mo", "monat", "quarter", "qtr", "period")


def _word(cell: str) -> str:
    return re.sub(r"[\W_]", "", cell.casefold())


def is_code_label(cell: str) -> bool:
    return bool(_CODES.fullmatch(_word(cell)))


def _at(cells: list[str], j: int) -> str:
    return cells[j] if j < len(cells) else ""


def _others(cells: list[str], key: int) -> list[str]:
    return [cell for j, cell in enumerate(cells) if cell and j != key]


def _is_data(cells: list[str], key: int) -> bool:
    return looks_like_date(_at(cells, key)) and bool(_others(cells, key))


def _date_column(rows: list[Row]) -> int | None:
    """The column that is named like dates, or else the first that mostly holds them."""
    sample = [cells for _, cells in rows[:300] if len(cells) > 1]
    columns = range(min(max(map(len, sample), default=0), 5000))
    for cells in sample[:50]:
        for j, cell in enumerate(cells):
            named = _DATES.fullmatch(_word(cell)) and sum(_is_data(row, j) for row in sample)
            if named and named >= sum(_is_data(row, 0) for row in sample):
                return j
    used = [j for j in columns[:20] if any(_at(cells, j) for cells in sample)]
    for j in used[:2]:  # the first may number the rows
        dated = [cells[j] for cells in sample if _is_data(cells, j)]
        if dated and (j == used[0] or not all(map(looks_numeric, dated))):
            return j
    return None


def count_dated(rows: list[Row]) -> int:
    """How many of the first rows have a date and more cells."""
    key = _date_column(rows)
    return 0 if key is None else sum(_is_data(cells, key) for _, cells in rows[:300])


@dataclass(frozen=True)
class Layout:
    header: Row
    body: list[Row]  # padded to the header's width
    codes: list[Row]
    dates: list[int]  # the columns that make up a date
    series: list[int]

    @property
    def names(self) -> list[str]:
        return [str(self.header[1][j]) for j in self.series]

    def date_texts(self) -> list[str]:
        if len(self.dates) == 1:
            return [cells[self.dates[0]] for _, cells in self.body]
        quarters = _word(self.header[1][self.dates[1]]) in ("quarter", "qtr")
        texts = []
        for _, cells in self.body:
            parts = [cells[j].removesuffix(".0") for j in self.dates]
            parts[1] = "Q" * (quarters and parts[1].isdigit()) + parts[1]
            texts.append("-".join(parts))
        return texts


def _header(above: list[Row], key: int, width: int, line: int | None) -> Row:
    if line is not None:
        chosen = [row for row in above if row[0] == line]
        if not chosen:
            raise ValueError(f"header={line!r} must be the number of a line above the data.")
        return chosen[0]
    rows = [row for row in above if _others(row[1], key) and not is_code_label(_at(row[1], key))]
    named = [row for row in rows if _DATES.fullmatch(_word(_at(row[1], key)))]
    rows = named or [row for row in rows if not _ABOUT.fullmatch(_word(_at(row[1], key)))]
    if not rows:
        raise ValueError("No line above the first dated row names the series. Add a header.")
    most = min(max(len(_others(cells, key)) for _, cells in rows), width)
    *earlier, last = [row for row in rows if len(_others(row[1], key)) >= most]
    if earlier and earlier[-1][0] == last[0] - 1 and not _NOTE.match(_at(earlier[-1][1], key)):
        raise ValueError(
            f"Lines {earlier[-1][0]} and {last[0]} could each name the series. Pass header= with "
            "the number of the right one."
        )
    return last


def _date_parts(header: list[str], key: int) -> list[int]:
    words = [_word(cell) for cell in header]
    parts = [j for j, word in enumerate(words) if word in _PARTS and j != key]
    if _at(words, key) not in _YEAR or not parts:
        return [key]
    parts.sort(key=lambda j: _PARTS.index(words[j]))
    return [key, parts[0], *([words.index("day")] if "day" in words else [])]


def _series_columns(header: Row, body: list[Row], dates: list[int]) -> list[int]:
    line, names = header
    series = [j for j, name in enumerate(names) if name and j not in dates]
    for j in set(range(len(names))) - {*series, *dates}:
        column = [(number, _at(cells, j)) for number, cells in body if _at(cells, j)]
        counts = [cell for _, cell in column]
        if j < dates[0] and counts in ([str(n + i) for i in range(len(body))] for n in (0, 1)):
            continue  # row numbers, as R and pandas write them
        if column:
            raise ValueError(
                f"Line {line}, column {j + 1}: the series has no name, but line {column[0][0]} has "
                "a value there. If the header lost a name, the later ones are misplaced."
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
    return series


def _check_widths(header: Row, rows: list[Row], needed: int) -> None:
    line, width = header[0], len(header[1])
    for number, cells in rows:
        if any(cells[width:]):
            j = next(j for j in range(width, len(cells)) if cells[j])
            raise ValueError(
                f"Line {number} has {len(cells)} cells, but the header on line {line} has {width}, "
                f"so column {j + 1} has no name and values cannot be matched to names. Correct "
                "the file; a number with a comma needs quotes."
            )
    short = [(number, len(cells)) for number, cells in rows if len(cells) < needed]
    if short:
        number, count = short[0]
        problem = f"Line {number} has {count} cells, but the header on line {line} has {needed}"
        if len(short) == len(rows):
            raise ValueError(f"{problem}, and no row is complete. Correct the file.")
        warn(
            f"{problem} ({len(short)} such lines). The last series get gaps there; check that the "
            "file is whole.",
            FileWarning,
        )


def find_layout(rows: list[Row], limit: Limit, header_line: int | None, ragged: bool) -> Layout:
    """``ragged`` rows, as a workbook's, simply end at their last value."""
    if not rows:
        raise ValueError("The file is empty.")
    key = _date_column(rows)
    if key is None:
        line, cells = rows[min(1, len(rows) - 1)]
        raise ValueError(
            f"The file has no dated rows: line {line}, column 1 has {cells[0][:40]!r}. Each row "
            "needs a date, such as 1959-01-31, 1959-01 or 1959Q1, and then its values, with "
            "commas, semicolons or tabs between. If the dates run across, transpose the table."
        )
    dated = [looks_like_date(_at(cells, key)) for _, cells in rows]

    def has_values(cells: list[str]) -> bool:
        return any(looks_numeric(cell) or cell.casefold() in GAPS for cell in _others(cells, key))

    data = [i for i, (_, cells) in enumerate(rows) if dated[i] and _others(cells, key)]
    first = next((i for i in data if has_values(rows[i][1])), data[0])
    while first and dated[first - 1]:
        first -= 1
    last = data[-1]
    while last + 1 < len(rows) and dated[last + 1] and rows[last + 1][0] == rows[last][0] + 1:
        last += 1
    width = max(len(_others(rows[i][1], key)) for i in data)
    header = _header(rows[:first], key, width, header_line)

    body, codes = [], []
    for i, (line, cells) in enumerate(rows):
        label, numbers = (
            _at(cells, key),
            [] if dated[i] else list(map(looks_numeric, _others(cells, key))),
        )
        if is_code_label(label) or (not label and is_code_label(cells[0])):
            codes += [(line, cells)] * (any(numbers) or header[0] < line < rows[first][0])
        elif first <= i <= last and dated[i]:
            body.append((line, cells))
        elif line > header[0] and not (_ABOUT.fullmatch(_word(label)) or label.startswith("#")):
            # What has numbers may be data under a mistyped date, and is not passed over.
            note = i > last and _NOTE.match(label) and sum(numbers) < max(width, 2)
            if first < i < last or (any(numbers) and not note):
                raise ValueError(
                    f"Line {line}, column {key + 1}: {label[:40]!r} is not a date, nor the label "
                    "of a row of codes. Correct it, or delete the line."
                )
    limit.check_cells(len(body) * len(header[1]))
    if ragged:
        header = (header[0], header[1] + [""] * (max(len(c) for _, c in body) - len(header[1])))
    needed = max(j for j, cell in enumerate(header[1]) if cell) + 1
    _check_widths(header, body, 0 if ragged else needed)
    _check_widths(header, codes, 0)
    body, codes = (
        [(line, cells + [""] * (len(header[1]) - len(cells))) for line, cells in part]
        for part in (body, codes)
    )
    dates = _date_parts(header[1], key)
    return Layout(header, body, codes, dates, _series_columns(header, body, dates))
