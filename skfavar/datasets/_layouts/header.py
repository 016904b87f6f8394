"""Which of the rows above the dated ones names the series."""

import re

from ..._common.warn import warn
from ...exceptions import FileWarning
from .._formats.sheet import Row, at
from .._numbers import is_value, looks_numeric
from .._words import DATES, NOTE, is_code_label, word

ABOUT = re.compile(
    r"factors|units?|(long|short|series)?desc(riptions?)?|sources?|frequency|groups?|slow|include"
    r"|.+code|(unit)?multiplier|decimals|preunit|.*notes?|lastupdated?|noobs|collectionmonth"
    r"|series(type|start|end)|(data)?type|(release|publication)date|nextrelease|sourcedatasetid"
    r"|currency|scale|einheit|dimension|dezimalstellen|standvom|timeformat.*"
    r"|kommentar|comments?|collection|periodunit"
)
_IDENTIFIERS = re.compile(r"cdid|series(id|code|key)|mnemonic|ticker|sourcekey|idbank")
_NAMES = re.compile(r"names?|series|variables?|codes?|id")


def others(cells: list[str], key: int) -> list[str]:
    return [cell for j, cell in enumerate(cells) if cell and j != key]


def holds_codes(cells: list[str], key: int) -> bool:
    """Under a plain "code" there may be names instead."""
    label = at(cells, key) or cells[0]
    names = word(label).startswith("code") and not any(map(is_value, others(cells, key)))
    return is_code_label(label) and not names


def _numbers_as_names(row: Row, key: int) -> Row:
    """Maturities may name series, but a row of data whose date is odd or missing must not."""
    label, cells = at(row[1], key), others(row[1], key)
    advice = f"Correct the date and add a header, or pass header={row[0]}."
    if re.search(r"\d", label):
        raise ValueError(f"Line {row[0]} has numbers beside {label[:40]!r}, and no names. {advice}")
    rising = all(cell.isdecimal() for cell in cells) and cells == sorted(cells, key=float)
    if not rising:
        warn(f"The numbers on line {row[0]} are taken for names. {advice}", FileWarning)
    return row


def find_header(above: list[Row], key: int, width: int, line: int | None) -> Row:
    """``width`` is the most values that a dated row has."""
    if line is not None:
        chosen = [row for row in above if row[0] == line]
        if not chosen:
            raise ValueError(f"header={line!r} must be the number of a line above the data.")
        return chosen[0]
    rows = [row for row in above if others(row[1], key) and not holds_codes(row[1], key)]

    def labelled(pattern: re.Pattern[str]) -> list[Row]:
        return [row for row in rows if pattern.fullmatch(word(at(row[1], key)))]

    named = labelled(DATES)
    if all(len(others(cells, key)) < width for _, cells in named):
        named = labelled(_IDENTIFIERS) or named
    about = {number for number, _ in labelled(ABOUT)}
    rows = named or [row for row in rows if row[0] not in about]
    if not rows:
        raise ValueError("No line above the first dated row names the series. Add a header.")
    most = min(max(len(others(cells, key)) for _, cells in rows), width)
    rows = [row for row in rows if len(others(row[1], key)) >= most]
    worded = [row for row in rows if not all(map(looks_numeric, others(row[1], key)))]
    if not (named or worded):
        return _numbers_as_names(rows[0], key)
    *earlier, last = rows = rows if named else worded
    lines = {number for number, _ in above}
    for row in labelled(_NAMES)[:1]:  # descriptions follow it without a break
        if lines.issuperset(range(row[0], last[0])):
            return row
    if not named and not at(rows[0][1], key) and lines.issuperset(range(rows[0][0], last[0])):
        spaced = [any(" " in cell for cell in others(cells, key)) for _, cells in rows[:2]]
        if spaced == [False, True] and (about or not at(last[1], key)):
            return rows[0]  # codes, and then what they stand for
    if earlier and earlier[-1][0] == last[0] - 1 and not NOTE.match(at(earlier[-1][1], key)):
        raise ValueError(
            f"Lines {earlier[-1][0]} and {last[0]} could each name the series. Pass header= with "
            "the number of the right one."
        )
    return last
