"""A year and a number: which part of the year it is, only the whole column tells."""

import re

import numpy as np
import pandas as pd

from .rules import Rules, doubt, month_starts

_PER_YEAR = {"monthly": 12, "quarterly": 4, "half-yearly": 2}
_FISCAL = r"^(fy)?(\d{4})(?:[-/](\d\d|\d{4}))?(?:[- ]?q([1-4]))?$"


def _all(pattern: str, given: pd.Series) -> bool:
    return all(map(re.compile(pattern).fullmatch, given))


def fiscal_years(given: pd.Series, rules: Rules) -> pd.DatetimeIndex | None:
    """2001/02, 2001-2002 and FY2002 are the same year, if it starts after January."""
    if not _all(_FISCAL, given):
        return None
    parts = given.str.extract(_FISCAL)
    year, second, quarter = (parts[j].astype(float) for j in (1, 2, 3))
    spans, marked = (second == year + 1) | (second == (year + 1) % 100), parts[0].notna()
    if not (spans | (marked & second.isna())).all():
        return None
    sure = marked.any() or (second > 12).any() or quarter.notna().any()
    if not sure and rules.frequency != "annual" and (year.nunique() < 2 or rules.frequency):
        return None
    start = rules.fiscal_start
    if start is None and quarter.notna().any():
        raise ValueError(
            f"{rules.where(0)}: {given[0]!r} is a quarter of a fiscal year. Pass fiscal_start, the "
            "month in which that year begins."
        )
    months = 12 * (year - (~spans & ((start or 1) > 1))) + (start or 1) - 1
    months += 3 * (quarter.fillna(1) - 1)
    dates = month_starts(months // 12, months % 12 + 1)
    if start is None and not dates.hasnans:
        doubt(
            f"The rows are fiscal years, and {given[0]!r} is dated {dates[0].date()}. Pass "
            "fiscal_start, the month in which the year begins."
        )
    return dates


def _fractions(given: pd.Series) -> pd.DatetimeIndex | None:
    """1990.25 is the second quarter, in a column that cannot be years and months."""
    value, decimals = given.astype(float), given.str[5:]
    months, step = (12 * value).round(), np.diff(np.unique(value))
    odd = (decimals.str.len() > 2) | decimals.isin(["", "0", "00", "25", "50", "75"])
    on_grid = ((12 * value - months).abs() < 0.05).all()
    if on_grid and odd.any() and (len(step) == 0 or step.min() < 0.6):
        return month_starts(months // 12, months % 12 + 1)
    return None


def _with_october(year: pd.Series, part: pd.Series) -> pd.Series:
    """Stored as a number, 2001.10 has lost its zero."""
    if part.str.startswith("0").any():
        return part.replace("1", "10").where((part.str.len() == 2) | (part == "1"), "0")
    if (part == "10").any():
        return part
    beside = [part.shift(n).isin(["9", "11"]) & (year.shift(n) == year) for n in (1, -1)]
    return part.mask((part == "1") & (beside[0] | beside[1]), "10")


def _per_year(year: pd.Series, number: pd.Series, given: pd.Series, rules: Rules) -> int:
    most, wraps = number.max(), year.nunique() > 1
    if set(given.str[4:]) == {"-01", "-04"}:  # two quarters, by their first months
        return 12
    if rules.frequency in _PER_YEAR and 0 < most <= _PER_YEAR[rules.frequency]:
        return _PER_YEAR[rules.frequency]
    if most > 4 or number.nunique() == 1 or rules.heading == "month":
        return 12
    per_year, name = (2, "half-years") if most == 2 else (4, "quarters")
    steps = np.diff(np.unique(year * per_year + number))
    usual = _all(r"\d{4}[:.]0?\d|\d{5}", given)  # nobody writes months so, and so few
    padded = _all(r"\d{4}[-/]?0\d", given)
    remedy = "frequency='monthly' reads them as months"
    if wraps and (usual or (most != 3 and np.mean(steps == 1) > 0.7)):
        message = f"The periods run from 1 to {per_year} each year, and are read as {name}"
        rules.notes.append(f"{message} (frequency=).")
        if _all(r"\d{4}-0\d", given) or (per_year == 2 and len(steps) < 3):
            doubt(
                f"{message}; frequency='{'half-yearly' if most == 2 else 'quarterly'}' confirms "
                f"it, and {remedy}."
            )
        return per_year
    if not padded and len(steps) == 3 and not wraps:
        doubt(
            f"The periods from {given.iloc[0]!r} to {given.iloc[-1]!r} are read as months, but "
            "could be quarters. Pass frequency='monthly' or 'quarterly' to settle it."
        )
    return 12


def numbered_periods(given: pd.Series, rules: Rules) -> pd.DatetimeIndex | None:
    """1959:1, 1959-1, 1959.1, 195901, 19591 and 1959.25."""
    if _all(r"\d{4}(\.\d+)?", given) and (dates := _fractions(given)) is not None:
        return dates
    if not (_all(r"\d{4}[-/.: ]\d\d?", given) or _all(r"\d{5,6}", given)):
        return None
    year, part = given.str[:4].astype(int), given.str[4:].str.lstrip("-/.: ")
    if (given.str[4] == ".").all():
        part = _with_october(year, part)
    number = part.astype(int)
    per_year = _per_year(year, number, given, rules)
    return month_starts(year, ((number - 1) * (12 // per_year) + 1).where(number > 0))
