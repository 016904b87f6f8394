"""Reading a column of dates, in one form for all."""

import datetime
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ..._common.names import listing
from .counts import whole_numbers
from .labels import MONTH, is_marked, tidy
from .numbered import fiscal_years, numbered_periods
from .rules import Rules, doubt, month_starts, parse, regularity

_MIDNIGHT = r"[ t](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am) ?(?:z|utc|[-+]\d\d:?\d\d)?$"
_ISO = re.compile(r"\d{4}-\d\d-\d\d([ t]00:00:00)?", re.ASCII)
_FORMATS = ("%Y-%m-%d", "%Y-%m", "%m-%Y", "%b-%Y", "%Y-%b", "%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d")
_MONTH_FIRST, _DAY_FIRST = "%m-%d-%Y", "%d-%m-%Y"
_ORDERS = {None: (_MONTH_FIRST, _DAY_FIRST), True: (_DAY_FIRST,), False: (_MONTH_FIRST,)}


def _with_centuries(text: pd.Series, rules: Rules) -> pd.Series:
    """Two-digit years run on through the centuries, and end no later than ten years from now."""
    short = text.str.fullmatch(r"(\d\d?-\d\d?|(\d\d?-)?[a-z]{3}(-\d\d?)?|q\d)-\d\d")
    if not short.all():
        return text
    years, now = np.unwrap(text.str[-2:].astype(int), period=100), datetime.date.today().year
    years += (now + 10 - years.max()) // 100 * 100
    if years.max() > now + 1 and years.min() >= now // 100 * 100:
        raise ValueError(
            f"{rules.where(0)}: the century of the years is unclear. Write them in full."
        )
    doubt(
        f"The years have two digits, and are read as {years.min()} to {years.max()}. Write them "
        "in full to be sure."
    )
    return text.str[:-2] + pd.Series(years.astype(str), dtype=object)


def _lettered(text: pd.Series, letter: str, months: int) -> pd.DatetimeIndex:
    parts = text.str.extract(rf"^(\d{{4}})-?{letter}(\d\d?)$").astype(float)
    return month_starts(parts[0], (parts[1] - 1) * months + 1)


def _monday(week: str) -> datetime.date | None:
    found = re.fullmatch(r"(1[7-9]\d\d|2[01]\d\d)w(\d\d?)", week)
    try:
        return datetime.date.fromisocalendar(int(found[1]), int(found[2]), 1) if found else None
    except ValueError:
        return None


def _readings(cells: Sequence[str], rules: Rules) -> Iterator[pd.DatetimeIndex]:
    given = pd.Series([tidy(cell) for cell in cells], dtype=object)
    if all(map(_ISO.fullmatch, given)):
        yield parse(given.str[:10], "%Y-%m-%d")
        return
    given = given.str.replace(_MIDNIGHT, "", regex=True)
    given = given.str.replace(r"^(-?\d+)\.0$", r"\1", regex=True)
    if given.str.fullmatch(r"-?[0-9]{1,9}").all():
        yield whole_numbers(given, rules)
        return
    given = given.where(given.map(str.isascii), "")
    if given.str.contains(r"^\d{4}-\d\d-\d\d[ t]\d").any():  # on the clock of their own zone
        local = given.str.replace(r"(z|utc|(?<=:\d\d) ?[-+]\d\d:?\d\d)$", "", regex=True)
        plain = local.str.fullmatch(r"[-\d]+([ t][\d:.]+)? ?")
        yield parse(local.where(plain, "").str.upper(), "ISO8601")
        return
    for rule in (fiscal_years, numbered_periods):
        if (dates := rule(given, rules)) is not None:
            yield dates
            return
    text = given.str.replace(rf"(?=[a-z]{{3}})({MONTH})", lambda m: f"-{m[1][:3]}-", regex=True)
    text = text.str.replace(r"(?<![a-z])m(?=\d)|[-/.,:' ]+", "-", regex=True)
    text = _with_centuries(text.str.replace("-+", "-", regex=True).str.strip("-"), rules)
    text = text.where(text.str.contains(r"\d{4}"), "")
    letters = set("".join(text))
    if "q" in letters:
        yield _lettered(text.str.replace(r"^q(\d)-?(\d{4})$", r"\2q\1", regex=True), "q", 3)
    if "h" in letters:
        yield _lettered(text, "h", 6)
    if "w" in letters:
        yield pd.DatetimeIndex([_monday(week) for week in text])
    orders: tuple[str, ...] = _ORDERS[rules.dayfirst]
    if rules.dayfirst is None and "." in given[0]:
        dotted = parse(text, _DAY_FIRST)
        if not dotted.hasnans and regularity(dotted)[0] == 1:
            orders = (_DAY_FIRST,)  # where dates have dots, the day comes first
    for pattern in (*_FORMATS, *orders):
        if len(text) < 100 or parse(text[:50], pattern).notna().any() or pattern == orders[0]:
            yield parse(text, pattern)


def parse_dates(cells: Sequence[str], rules: Rules) -> pd.DatetimeIndex:
    """Dates in one format. Day or month first is settled by which gives a regular calendar."""
    readings = list(_readings(cells, rules))
    whole = [dates for dates in readings if not dates.hasnans]
    if not whole:
        row = int(min(readings, key=lambda dates: dates.isna().sum()).isna().argmax())
        raise ValueError(
            f"{rules.where(row)}: {cells[row][:40]!r} is not a date like the others. The dates "
            "must have one form, such as 1959-01-31, 1/31/1959 or 1959Q1. If the file has several "
            "frequencies, choose one with frequency."
        )
    whole.sort(key=regularity, reverse=True)
    best, *others = whole
    for other in others:
        if not other.equals(best) and regularity(other) == regularity(best):
            row = int((other != best).argmax())
            raise ValueError(
                f"{rules.where(row)}: {cells[row]!r} can be {best[row].date()} or "
                f"{other[row].date()}, and the calendar does not say which. Pass dayfirst=True or "
                "dayfirst=False."
            )
        daily = rules.maybe_daily and (np.abs(np.diff(other)) == np.timedelta64(1, "D")).all()
        if daily and not other.equals(best):
            doubt(
                f"The dates from {cells[0]!r} to {cells[-1]!r} are read as months, but could be "
                "the days of one month. Pass dayfirst=True or dayfirst=False to settle it."
            )
    if marked := [cell for cell in cells if is_marked(cell)]:
        rules.notes.append(f"Kept the periods with a mark: {listing(marked, 3)}.")
    return best.astype(pd.to_datetime(["2000-01-01"]).dtype)  # one resolution for every form
