"""What each column of a long table is for, by its heading and its first cells."""

import re
from dataclasses import dataclass

from .._dates.labels import is_part_of_year, looks_like_date
from .._formats.sheet import Row, at
from .._numbers import is_text, is_value
from .._words import DATES, FLAGS, YEAR, date_parts, is_clear_date, is_tcode_label, word
from .table import Request, columns_named

_MOST_COLUMNS = 3000
_YEAR = re.compile(r"(1[89]|20)\d\d")
VALUE = re.compile(r"(obs|observation|data)?values?|val|valeur|valore?|wert|v4\d+")
# These may change along a series, so they never tell one from another.
_REMARKS = re.compile(
    r"terminated|termin.|d.cimale?s|.*(notes?|comments?)|obs(conf|com|prebreak).*|prebreakvalue"
    r"|lastupdated?|updated|action|embargo.*|observation(value|confidentiality)|confidentiality"
    r"|realtime.*|vintage(date)?|released?(date)?|(time|zeit|period)(format|code|label|name|id)"
)
_KEYS = re.compile(
    r"(.*[\W_])?(id|code|key|no|nr)|coordinate|coordonn.es|fips|.*_mult|base_per", re.I
)


@dataclass(frozen=True)
class Roles:
    header: Row
    dates: list[int]
    values: list[int]
    labels: list[int]
    numbers: list[int]  # labels if the rows need them to be told apart
    flags: list[int]
    remarks: list[int]
    named: bool  # whether a heading or the user says where the values are


def _date_column(header: list[str], below: list[list[str]], request: Request) -> int | None:
    """Of the columns named like dates and holding them, the one that says most."""
    if request.date_column is not None:
        return header.index(request.date_column) if request.date_column in header else None
    named = [j for j, cell in enumerate(header) if DATES.fullmatch(word(cell))]
    test = is_value if request.day_counts else looks_like_date
    found = [j for j in named if 2 * sum(test(at(row, j)) for row in below) >= len(below)]
    if not found and any(VALUE.fullmatch(word(cell)) for cell in header):
        other = [j for j, cell in enumerate(header) if not _REMARKS.fullmatch(word(cell))]
        other = [j for j in other if not VALUE.fullmatch(word(header[j]))]
        found = [j for j in other if all(is_clear_date(at(row, j)) for row in below[:3])]
        years = [j for j in other if all(_YEAR.fullmatch(at(row, j)) for row in below[:3])]
        found = found or years * (len(years) == 1)
    return min(found, key=lambda j: word(header[j]) in YEAR, default=None)


def find_header(head: list[Row], request: Request) -> tuple[int, int] | None:
    """The position of the header, and the column of the dates."""
    for i in request.headers(head[:-1]):
        header, below = head[i][1], [cells for _, cells in head[i + 1 : i + 21] if len(cells) > 2]
        if looks_like_date(header[0]) or len(header) > _MOST_COLUMNS:
            return None
        wide_enough = below and (sum(map(bool, header)) > 2 or (request.layout and len(header) > 2))
        if wide_enough and (key := _date_column(header, below, request)) is not None:
            return i, key
    return None


def _date_parts(header: list[str], key: int, rows: list[list[str]]) -> list[int]:
    """Beside a year, the month or quarter may stand under any heading."""
    parts = date_parts(header, key)
    if len(parts) == 1 and all(len(row[key]) == 4 for row in rows):
        for j in range(len(header)):
            cells = {at(row, j) for row in rows}
            if len(cells) > 2 and all(map(is_part_of_year, cells)):
                return [key, j]
    return parts


def _holds_flags(words: list[str], j: int, values: list[int]) -> bool:
    """A "labour force status" or a ticker's "symbol" says which series a row is of."""
    if not FLAGS.fullmatch(words[j]):
        return False
    if re.search(r"flag|footnote|marking|^obs|^conf", words[j]):
        return True
    after = words[values[0] + 1 : j + 1] if values else []
    return words[j] in after and bool({"status", "statut", "valueq"}.intersection(after))


def find_roles(head: list[Row], request: Request) -> Roles | None:
    if (found := find_header(head, request)) is None:
        return None
    (line, header), key = head[found[0]], found[1]
    rows = [cells for _, cells in head[found[0] + 1 :] if re.search(r"\d", at(cells, key))]
    if not rows:
        return None
    words, dates = [word(cell) for cell in header], _date_parts(header, key, rows)
    asked = {j for j, cell in enumerate(header) if cell in (*request.name_columns, *request.select)}
    values = columns_named(request.value_columns, header, "value_columns")
    skipped = {j for j, cell in enumerate(header) if cell in request.skips}
    free = [j for j in range(len(header)) if j not in {*dates, *values, *skipped}]
    if not values:
        values = [j for j in free if VALUE.fullmatch(words[j]) and j not in asked]
        values = [j for j in values if any(is_value(at(row, j)) for row in rows)][:1] or values[:1]
    named, labels, numbers, flags, remarks = bool(values), [], [], [], []
    for j in (j for j in free if j not in values):
        cells = list(dict.fromkeys(at(row, j) for row in rows))[:30]
        text = sum(map(is_text, cells)) > sum(map(is_value, cells))
        valued = not text and any(map(is_value, cells))
        seasons = len(dates) > 1 and len(cells) > 2 and all(map(is_part_of_year, cells))
        if j in asked:
            labels.append(j)
        elif (named or not valued) and _holds_flags(words, j, values):
            flags.append(j)
        elif (
            ((named or not valued) and (_REMARKS.fullmatch(words[j]) or DATES.fullmatch(words[j])))
            or seasons
            or (valued and not header[j])
        ):
            remarks.append(j)
        elif (
            text
            or is_tcode_label(header[j])
            or _KEYS.fullmatch(header[j])
            or (named and not valued)
        ):
            labels.append(j)
        elif header[j]:
            numbers.append(j)
    return Roles((line, header), dates, values, labels, numbers, flags, remarks, named)
