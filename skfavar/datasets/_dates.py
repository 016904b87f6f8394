"""Reading a column of dates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from .._common.warn import warn
from ..exceptions import AmbiguousDatesWarning

_FORMATS = ("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y/%m/%d", "%Y-%m")
_MONTH_FIRST, _DAY_FIRST = "%m/%d/%Y", "%d/%m/%Y"


def _parse(text: pd.Series, pattern: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(pd.to_datetime(text, format=pattern, errors="coerce"))


def _quarters(text: pd.Series) -> pd.DatetimeIndex:
    parts = text.str.extract(r"^(\d{4})[- ]?[Qq]([1-4])$")
    return _parse(parts[0] + "-" + parts[1].map({"1": "1", "2": "4", "3": "7", "4": "10"}), "%Y-%m")


def _regularity(dates: pd.DatetimeIndex) -> tuple[float, bool]:
    """The share of even steps, in months or else in days; and whether they are months."""
    months, days = dates.year * 12 + dates.month, dates.to_numpy().astype("datetime64[D]")
    for ticks in (months, days):
        steps = np.diff(np.sort(np.asarray(ticks).astype(np.int64)))
        if steps.all():
            return float(np.mean(steps == steps.min())) if len(steps) else 1.0, ticks is months
    return 0.0, False


def parse_dates(
    cells: Sequence[str], lines: Sequence[int], dayfirst: bool | None
) -> pd.DatetimeIndex:
    """Dates in one format. Day or month first is settled by which gives a regular calendar."""
    text = pd.Series(cells, dtype=object)
    slashed = {None: (_MONTH_FIRST, _DAY_FIRST), True: (_DAY_FIRST,), False: (_MONTH_FIRST,)}
    readings = [_parse(text, pattern) for pattern in (*_FORMATS, *slashed[dayfirst])]
    if text.str.contains("[Qq]").any():
        readings.append(_quarters(text))
    whole = [dates for dates in readings if not dates.hasnans]
    if not whole:
        row = int(min(readings, key=lambda dates: dates.isna().sum()).isna().argmax())
        raise ValueError(
            f"Line {lines[row]}, column 1: {cells[row]!r} is not a date like the others. The "
            "first column must hold dates in one form, such as 1959-01-31, 1/31/1959 or 1959Q1."
        )
    whole.sort(key=_regularity, reverse=True)
    best, *others = whole
    for other in others:
        if not other.equals(best) and _regularity(other) == _regularity(best):
            row = int((other != best).argmax())
            raise ValueError(
                f"Line {lines[row]}: {cells[row]!r} can be {best[row].date()} or "
                f"{other[row].date()}, and the calendar does not say which. Pass dayfirst=True or "
                "dayfirst=False."
            )
        if not other.equals(best) and (np.diff(other) == np.timedelta64(1, "D")).all():
            warn(
                f"The dates from {cells[0]!r} to {cells[-1]!r} are read as months, but could be "
                "the days of one January. Pass dayfirst=True or dayfirst=False to settle it.",
                AmbiguousDatesWarning,
            )
    return best
