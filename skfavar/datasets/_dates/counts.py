"""Whole numbers as dates: years, 19590131, and days since an epoch."""

import numpy as np
import pandas as pd

from .numbered import numbered_periods
from .rules import Rules, doubt, parse, regularity

_SPREADSHEET, _SAS = "1899-12-30", "1960-01-01"
_OTHERS = (_SAS, "1970-01-01")  # SAS and Stata; R
_MATLAB = 719_529  # its count of 1970-01-01


def _since(epoch: str | pd.Timestamp, days: pd.Series) -> pd.DatetimeIndex:
    first = np.datetime64(pd.Timestamp(epoch).date())
    dates = first + days.to_numpy().astype("timedelta64[D]")
    known = (dates > np.datetime64("1700")) & (dates < np.datetime64("2200"))
    return pd.DatetimeIndex(np.where(known, dates, np.datetime64("NaT", "D")).astype("M8[ns]"))


def _starts(dates: pd.DatetimeIndex) -> bool:
    return bool((dates.day == 1).all())


def _days(days: pd.Series, rules: Rules) -> pd.DatetimeIndex:
    """The usual epoch, unless the dates that it gives speak against it."""
    sas = rules.heading == "sasdate" and not _starts(_since(_SPREADSHEET, days))
    if sas and _since(_SAS, days).max() > pd.Timestamp.now() + pd.DateOffset(years=5):
        sas = False  # a spreadsheet has turned the dates into its own serials
    if usual := _SAS if sas else rules.usual_epoch:
        if usual == _SAS and days.abs().max() < 2500 and days.diff().abs().min() < 28:
            raise ValueError(
                f"{rules.where(0)}: {days[0]} may count days, months or quarters. Save the column "
                "as dates, or for days pass epoch='1960-01-01'."
            )
        rules.notes.append(f"The dates count days from {usual} (epoch=).")
        return _since(usual, days)
    dates = _since(_SPREADSHEET, days.where(days.between(2500, 99_999), 10**6))
    if dates.hasnans or _starts(dates):
        return dates
    rivals = {epoch: _since(epoch, days) for epoch in _OTHERS}
    rivals = {epoch: d for epoch, d in rivals.items() if d.max() <= pd.Timestamp.now()}
    fitting = [epoch for epoch, d in rivals.items() if _starts(d) and d.nunique() > 2]
    epoch = fitting[0] if fitting and not dates.is_month_end.all() else _SPREADSHEET
    dates = rivals.get(epoch, dates)
    if rivals:
        doubt(
            f"The dates are read as days since {epoch}, so {days[0]} is {dates[0].date()}. Pass "
            f"epoch='{_SPREADSHEET}' for a spreadsheet, '{_SAS}' for SAS or Stata, or "
            "'1970-01-01' for R."
        )
    return dates


def _reading(text: pd.Series, rules: Rules) -> pd.DatetimeIndex:
    numbers = text.astype(np.int64)
    if rules.epoch is not None:
        return _since(rules.epoch, numbers)
    middle, steps = numbers.median(), np.diff(np.unique(numbers))
    if 650_000 < middle < 800_000:
        rules.notes.append("The dates are MATLAB's counts of days (epoch=).")
        return _since("1970-01-01", numbers - _MATLAB)
    in_days = rules.heading == "sasdate" and len(steps) and steps.min() > 27
    if middle > 99_999 or (1500 < middle < 2500 and not in_days):
        pattern, digits = (
            ("%Y", 4) if middle < 2500 else ("%Y%m", 6) if middle < 1e6 else ("%Y%m%d", 8)
        )
        text = text.where(text.str.len() == digits, "")
        dates = numbered_periods(text, rules) if digits == 6 else None
        return parse(text, pattern) if dates is None else dates
    if len(steps) > 2 and (text.str.len() == 5).all() and 15_000 < middle < 22_000:
        last = set(numbers % 10)
        if (last == {1, 2} and 9 in steps) or (last == {1, 2, 3, 4} and 7 in steps):
            dates = numbered_periods(text, rules)  # 19591 to 19594, and then 19601
            assert dates is not None
            return dates
    return _days(numbers, rules)


def whole_numbers(text: pd.Series, rules: Rules) -> pd.DatetimeIndex:
    """Under a heading that does not say so, they are dates only if they keep a calendar."""
    dates = _reading(text, rules)
    if rules.heading or rules.epoch is not None or dates.hasnans or dates.nunique() < 3:
        return dates
    share, monthly = regularity(dates)
    steps = np.diff(np.unique(dates.to_numpy())) / np.timedelta64(1, "D")
    one_day = dates.day.nunique() == 1 or (dates.day > 25).all() or (dates.day < 5).all()
    if (share > 0.5 and (one_day or not monthly)) or np.mean(steps <= 4) > 0.8:
        return dates
    numbers = f"{', '.join(text[:3])} and so on"
    remedy = "If they are dates, pass date_column; if they are a series, add a column of dates."
    if not (dates.is_monotonic_increasing or dates.is_monotonic_decreasing):
        raise ValueError(f"{rules.where(0)}: {numbers} follow no calendar. {remedy}")
    doubt(f"{numbers} are read as dates from {dates[0].date()}, but follow no calendar. {remedy}")
    return dates
