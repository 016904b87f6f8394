"""Row labels that stand for dates: text, objects, and the levels of a MultiIndex."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from .codes import YEARS, Code

MONTH_NAME = (
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    r"|oct(ober)?|nov(ember)?|dec(ember)?)"
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")
_SHORT_YEAR = re.compile(rf"(?:{MONTH_NAME}|q[1-4])\W*(?P<last>\d\d)|(?P<first>\d\d)\W*q[1-4]")
_ISO = re.compile(r"\d{4}-\d\d(-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)? ?(Z|UTC|[+-]\d\d:?\d\d)?)?)?")
_PARTS = {  # what stands beside the year, for so many periods a year
    12: re.compile(rf"m(?P<n>0?[1-9]|1[0-2])|(?P<name>{MONTH_NAME})"),
    4: re.compile(r"q(?P<n>[1-4])|(?P<m>[1-4])q"),
    2: re.compile(r"[hs](?P<n>[12])|(?P<m>[12])h"),
}
_WEEK = re.compile(r"(\d{4})\W?w(\d\d?)")
_DAY = re.compile(
    rf"\d{{4}}([/.])\d\d?\1\d\d?|(\d\d?\W*{MONTH_NAME}\W*|{MONTH_NAME}\W*\d\d?\W+)\d{{4}}"
)
_CONVERT = "Convert the index with pandas.to_datetime, or load the file with read_panel."


def describe(label: Any) -> str:
    """A row label, for a message."""
    if isinstance(label, pd.Timestamp) and label.time() == datetime.time():
        return str(label.date())
    return str(label)


def is_dated(index: pd.Index | None) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def is_default(index: pd.Index | None) -> bool:
    """Whether the labels are absent or only count the rows."""
    return index is None or (not is_dated(index) and index.equals(pd.RangeIndex(len(index))))


def _part_of_year(label: str, per_year: int) -> int | None:
    """The 199002 of "Q2 1990" or "Feb 1990"."""
    years = _YEAR.findall(label)
    rest = label.replace(years[0], "").strip(" ,./:-_") if len(years) == 1 else ""
    if (found := _PARTS[per_year].fullmatch(rest)) is None:
        return None
    part = next(filter(None, found.groupdict().values()))
    return 100 * int(years[0]) + (int(part) if part.isdigit() else _MONTHS.index(part[:3]) + 1)


def periods_in_words(labels: Sequence[str]) -> pd.Index | None:
    """Months, quarters, half-years or ISO weeks, such as "Apr 2000", "2000 Q2" and "2000-W05"."""
    labels = [label.strip().lower() for label in labels]
    for per_year in _PARTS:
        if _part_of_year(labels[0], per_year):
            codes = [_part_of_year(label, per_year) for label in labels]
            return Code("digits", per_year).read(np.array(codes)) if all(codes) else None
    weeks = [found for label in labels if (found := _WEEK.fullmatch(label))]
    if len(weeks) < len(labels):
        return None
    mondays = [datetime.date.fromisocalendar(int(week[1]), int(week[2]), 1) for week in weeks]
    return pd.DatetimeIndex(mondays).to_period("W")


def _instants(stamps: list[pd.Timestamp]) -> pd.Index:
    """Stamps with several offsets from UTC have lost the zone that they were written in."""
    if len({str(stamp.tzinfo) for stamp in stamps}) == 1:
        return pd.DatetimeIndex(stamps)
    local = pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps])
    if len({stamp.time() for stamp in stamps}) == 1:
        return local
    if any(stamp.tzinfo is None for stamp in stamps):
        raise ValueError(f"Some row labels have a time zone and others have none. {_CONVERT}")
    universal = pd.to_datetime(stamps, utc=True)
    keeps_hours = local.is_unique and len(set(local.time)) < len(set(universal.time))
    return local if keeps_hours else universal


def _refuse_other_than_months(labels: list[str]) -> None:
    """2001-02 is February, unless the column shows it to be a quarter or a fiscal year."""
    years, parts = np.array([label.split("-") for label in labels], dtype=int).T
    fiscal = len(labels) > 1 and (parts == (years + 1) % 100).all()
    if fiscal or (np.ptp(years) > 0 and set(parts) == {1, 2, 3, 4}):
        kind = "fiscal years" if fiscal else "quarters"
        raise ValueError(
            f"Row labels such as {labels[0]!r} look like {kind} and not like months. Give the "
            "rows periods, such as pandas.period_range(...), or load the file with read_panel."
        )


def _stamps(labels: list[str]) -> pd.Index:
    stamps = []
    for label in labels:
        try:
            stamps.append(pd.Timestamp(label))
        except ValueError:
            raise ValueError(f"The row label {label!r} is no date. Correct it.") from None
    return _instants(stamps)


def _refuse_disorder(labels: Sequence[Any], years: Sequence[float]) -> None:
    """Rows whose labels cannot be read are taken as they come, unless they show a wrong order."""
    if len(years) > len(labels) / 2 and (np.diff(years) < 0).any():
        raise ValueError(
            f"The rows have labels such as {labels[0]!r}, which cannot be read as dates, and seem "
            f"not to run from oldest to newest. Sort them. {_CONVERT}"
        )


def _years_in(labels: list[str]) -> list[int]:
    years: list[int] = []
    for label in labels:
        if (found := _YEAR.search(label)) and YEARS[0] <= int(found[0]) <= YEARS[1]:
            years.append(int(found[0]))
        elif found := _SHORT_YEAR.fullmatch(label.lower()):
            year, before = int(found["last"] or found["first"]), years[-1] if years else 0
            years.append(before + (year - before + 50) % 100 - 50)
    return years


def _from_text(labels: list[str]) -> pd.Index | None:
    if all(map(_ISO.fullmatch, labels)):
        if all(len(label) == 7 for label in labels):
            _refuse_other_than_months(labels)
        return _stamps(labels)
    if (periods := periods_in_words(labels)) is not None:
        return periods
    if all(_DAY.fullmatch(label.lower()) for label in labels):
        return _stamps(labels)
    if all(re.fullmatch(r"(FY ?)?\d{4,14}", label) for label in labels):
        numbers = np.array([label.lstrip("FY ") for label in labels], dtype=float)
        if (index := _from_floats(numbers)) is not None:
            return index
    if all(re.fullmatch(r"\d{1,4}[-/.:M]\d{1,4}([-/.]\d{1,4})?( [\d:]+)?", t) for t in labels):
        raise ValueError(
            f"The rows are labelled with text such as {labels[0]!r}, which can be read as a date "
            f"in several ways. {_CONVERT}"
        )
    _refuse_disorder(labels, _years_in(labels))
    return None


def _from_floats(numbers: np.ndarray) -> pd.Index | None:
    """Years, and numbers that spell dates. Others need not tell the time."""
    years = bool(((YEARS[0] <= numbers) & (numbers <= YEARS[1])).all())
    if (np.abs(numbers) < 1e15).all() and (numbers % 1 == 0).all():
        numbers = numbers.astype(np.int64)
        if years:
            return pd.Index(numbers)
    if Code.of(numbers) is not None:
        return pd.Index(numbers)
    if years:
        _refuse_disorder(numbers.tolist(), numbers.tolist())
    return None


def _from_levels(index: pd.MultiIndex) -> pd.Index | None:
    """A date beside levels that never change, or a year with a period or a month and a day."""
    levels = [index.get_level_values(i) for i in range(index.nlevels)]
    for level in levels:
        if is_dated(level):
            return level if all(o is level or o.nunique() == 1 for o in levels) else None
    if len(levels) == 1:
        return time_index(levels[0])
    years, *parts = levels
    if not (types.is_integer_dtype(years) and YEARS[0] <= years.min() <= years.max() <= YEARS[1]):
        return None
    found = None
    if all(map(types.is_integer_dtype, parts)) and len(parts) <= 2:
        codes = years.to_numpy(np.int64)
        for part in parts:
            codes = 100 * codes + part.to_numpy(np.int64)
        per_year = {"q": 4, "m": 12, "h": 2}.get(str(parts[0].name).lower()[:1], 0)
        if len(parts) == 2:
            found = Code("day").read(codes)
        elif per_year:
            found = Code("digits", per_year).read(codes)
        elif Code.of(codes) is not None:
            found = pd.Index(codes)
    elif len(parts) == 1:
        found = periods_in_words([f"{year} {part}" for year, part in index])
    if found is None:
        _refuse_disorder(index.tolist(), years.tolist())
    return found


def _from_objects(labels: list[Any]) -> pd.Index | None:
    if all(isinstance(label, datetime.date | np.datetime64) for label in labels):
        return _instants([pd.Timestamp(label) for label in labels])
    if all(isinstance(label, pd.Period) and label.freq == labels[0].freq for label in labels):
        return pd.PeriodIndex(labels)
    if all(isinstance(label, str) for label in labels):
        return _from_text([str(label).strip() for label in labels])
    if all(types.is_integer(label) or types.is_float(label) for label in labels):
        return _from_floats(np.array(labels, dtype=float))
    return None


def time_index(index: pd.Index | None) -> pd.Index | None:
    """The labels as dates or numbers, or None if they say nothing about time.

    Numbers that spell dates stay numbers: it takes a whole sample to tell what 199002 is.
    """
    if index is None:
        return None
    if isinstance(index, pd.MultiIndex):
        return time_index(_from_levels(index)) if len(index) else None
    found: pd.Index | None = index
    if not (is_dated(index) or types.is_integer_dtype(index)):
        labels = index.dropna().tolist()
        found = _from_objects(labels) if labels else None
        found = None if found is None else found.rename(index.name)
    if found is not None and index.hasnans:
        raise ValueError(f"Row {int(index.isna().argmax())} has no date. Drop it or date it.")
    return found
