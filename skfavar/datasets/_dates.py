"""Reading a column of dates."""

import datetime
import re
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pandas as pd

from .._common.warn import warn
from ..exceptions import AmbiguousDatesWarning

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_MIDNIGHT = r"[ t](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am) ?(?:z|utc|[-+]\d\d:?\d\d)?$"
_SHAPE = re.compile(
    rf"(?:\d{{4,8}}|\d{{1,4}}(?:[-/.: ]|[-/: ]?[mq])\d{{1,4}}(?:[-/.]\d{{1,4}})?|q\d[-/ ]?\d{{2,4}}"
    rf"|(?:\d{{1,4}}[-/. ]*)?{_MONTH}[-/.,' \d]*\d|\d{{4}}[- ]?{_MONTH})"
    r"(?:[ t]\d{1,2}:\d\d[-+:.\d zutcapm]*)?",
    re.IGNORECASE | re.ASCII,
)
_FORMATS = ("%Y-%m-%d", "%Y-%m", "%m-%Y", "%b-%Y", "%Y-%b", "%d-%b-%Y", "%b-%d-%Y", "%Y-%b-%d")
_MONTH_FIRST, _DAY_FIRST = "%m-%d-%Y", "%d-%m-%Y"
Where = Callable[[int], str]


def looks_like_date(cell: str) -> bool:
    return len(cell) < 40 and bool(_SHAPE.fullmatch(cell.lstrip("'")))


def _parse(text: pd.Series, pattern: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(text, format=pattern, errors="coerce"))


def _quarters(year: pd.Series, quarter: pd.Series) -> pd.DatetimeIndex:
    months = {"1": "1", "2": "4", "3": "7", "4": "10"}
    return _parse(
        year + "-" + quarter.str.lstrip("0").map(months).fillna("").astype(object), "%Y-%m"
    )


def _whole_numbers(text: pd.Series) -> pd.DatetimeIndex:
    """Years, 195901, 19590131, 19591 for a quarter, or the serial days of a spreadsheet."""
    numbers = text.astype(np.int64)
    middle, steps = numbers.median(), np.diff(np.sort(numbers))
    if middle > 99_999 or 1500 < middle < 2500:
        pattern, digits = (
            ("%Y", 4) if middle < 2500 else ("%Y%m", 6) if middle < 1e6 else ("%Y%m%d", 8)
        )
        return _parse(text.where(text.str.len() == digits, ""), pattern)
    if len(steps) > 3 and set(steps) == {1, 7} and (numbers % 10).between(1, 4).all():
        return _quarters(text.str[:4], text.str[4:])
    days = numbers.where(numbers.between(2500, 99_999))
    return pd.DatetimeIndex(pd.Timestamp("1899-12-30") + pd.to_timedelta(days, unit="D"))


def _with_centuries(text: pd.Series, where: Where) -> pd.Series:
    """Two-digit years run on through the centuries, and end no later than ten years from now."""
    short = text.str.fullmatch(r"(\d\d?-\d\d?|(\d\d?-)?[a-z]{3}(-\d\d?)?|q\d)-\d\d")
    if not short.all():
        return text
    years, now = np.unwrap(text.str[-2:].astype(int), period=100), datetime.date.today().year
    years += (now + 10 - years.max()) // 100 * 100
    if years.max() > now + 1 and years.min() >= now // 100 * 100:
        raise ValueError(f"{where(0)}: the century of the years is unclear. Write them in full.")
    warn(
        f"The years have two digits, and are read as {years.min()} to {years.max()}. Write them "
        "in full to be sure.",
        AmbiguousDatesWarning,
    )
    return text.str[:-2] + pd.Series(years.astype(str), dtype=object)


def _readings(
    cells: Sequence[str], dayfirst: bool | None, where: Where
) -> Iterator[pd.DatetimeIndex]:
    given = pd.Series([cell.lstrip("'").lower() for cell in cells], dtype=object)
    given = given.str.replace(_MIDNIGHT, "", regex=True).str.replace(
        r"^(\d{4,})\.0$", r"\1", regex=True
    )
    if given.str.fullmatch(r"\d{1,9}").all():
        yield _whole_numbers(given)
        return
    if given.str.contains(r"^\d{4}-\d\d-\d\d[ t]\d").any():  # on the clock of their own zone
        yield _parse(
            given.str.replace(r"(z|utc|(?<=:\d\d)[-+]\d\d:?\d\d)$", "", regex=True).str.upper(),
            "ISO8601",
        )
        return
    text = given.str.replace(rf"(?=[a-z]{{3}})({_MONTH})", lambda m: f"-{m[1][:3]}-", regex=True)
    text = text.str.replace(r"(?<![a-z])m(?=\d)|[-/.,:' ]+", "-", regex=True)
    text = _with_centuries(text.str.replace("-+", "-", regex=True).str.strip("-"), where)
    text = text.where(text.str.contains(r"\d{4}"), "")
    parts = text.str.replace(r"^q(\d)-?(\d{4})$", r"\2q\1", regex=True).str.extract(
        r"^(\d{4})-?q(\d\d?)$"
    )
    yield _quarters(parts[0].fillna("").astype(object), parts[1].fillna("").astype(object))
    if given.str.fullmatch(r"\d{4}[:.]0?[1-4]").all() and text.str[:4].nunique() > 1:
        yield _quarters(text.str[:4], text.str[5:])  # 1959:1 to 1959:4, and then 1960:1
        return
    if given.str.fullmatch(r"\d{4}\.\d+").all():  # as a number, October has lost its zero
        text = text.where(given.str.len() == 7, "")
    orders = {None: (_MONTH_FIRST, _DAY_FIRST), True: (_DAY_FIRST,), False: (_MONTH_FIRST,)}[
        dayfirst
    ]
    dotted = _parse(text, _DAY_FIRST)
    if dayfirst is None and "." in given[0] and not dotted.hasnans and _regularity(dotted)[0] == 1:
        orders = (_DAY_FIRST,)  # where dates have dots, the day comes first
    yield from (_parse(text, pattern) for pattern in (*_FORMATS, *orders))


def _regularity(dates: pd.DatetimeIndex) -> tuple[float, bool]:
    """The share of even steps, in months or else in days; and whether they are months."""
    months, days = dates.year * 12 + dates.month, dates.to_numpy().astype("datetime64[D]")
    for ticks in (months, days):
        steps = np.diff(np.unique(np.asarray(ticks).astype(np.int64)))
        if len(steps) + 1 == dates.nunique():
            return float(np.mean(steps == steps.min())) if len(steps) else 1.0, ticks is months
    return 0.0, False


def parse_dates(
    cells: Sequence[str], dayfirst: bool | None, where: Where, maybe_daily: bool
) -> pd.DatetimeIndex:
    """Dates in one format. Day or month first is settled by which gives a regular calendar."""
    readings = list(_readings(cells, dayfirst, where))
    whole = [dates for dates in readings if not dates.hasnans]
    if not whole:
        row = int(min(readings, key=lambda dates: dates.isna().sum()).isna().argmax())
        raise ValueError(
            f"{where(row)}: {cells[row]!r} is not a date like the others. The dates must have one "
            "form, such as 1959-01-31, 1/31/1959 or 1959Q1."
        )
    whole.sort(key=_regularity, reverse=True)
    best, *others = whole
    for other in others:
        if not other.equals(best) and _regularity(other) == _regularity(best):
            row = int((other != best).argmax())
            raise ValueError(
                f"{where(row)}: {cells[row]!r} can be {best[row].date()} or {other[row].date()}, "
                "and the calendar does not say which. Pass dayfirst=True or dayfirst=False."
            )
        daily = maybe_daily and (np.abs(np.diff(other)) == np.timedelta64(1, "D")).all()
        if daily and not other.equals(best):
            warn(
                f"The dates from {cells[0]!r} to {cells[-1]!r} are read as months, but could be "
                "the days of one month. Pass dayfirst=True or dayfirst=False to settle it.",
                AmbiguousDatesWarning,
            )
    return best.astype(pd.to_datetime(["2000-01-01"]).dtype)  # one resolution for every form
