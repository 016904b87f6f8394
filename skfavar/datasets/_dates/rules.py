"""What settles the reading of a column of dates."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._common.warn import warn
from ...exceptions import AmbiguousDatesWarning


@dataclass(frozen=True)
class Rules:
    where: Callable[[int], str]  # the place of a label, given its position
    dayfirst: bool | None = None
    frequency: str | None = None
    epoch: pd.Timestamp | None = None
    fiscal_start: int | None = None
    heading: str = "date"  # in lower case; empty unless it says that the column holds dates
    usual_epoch: str | None = None  # of the file's format
    maybe_daily: bool = True
    notes: list[str] = field(default_factory=list)


def doubt(message: str) -> None:
    warn(message, AmbiguousDatesWarning)


def parse(text: pd.Series, pattern: str) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(pd.to_datetime(text, format=pattern, errors="coerce"))
    return dates.where(dates.year > 0)  # pandas has a year 0, but cannot print it


def month_starts(year: pd.Series, month: pd.Series) -> pd.DatetimeIndex:
    """From numbers; NaT where either is missing or out of range."""
    pairs = zip(np.nan_to_num(year), np.nan_to_num(month), strict=True)
    return parse(pd.Series([f"{y:.0f}-{m:.0f}" for y, m in pairs], dtype=object), "%Y-%m")


def regularity(dates: pd.DatetimeIndex) -> tuple[float, bool]:
    """The share of even steps, in months or else in days; and whether they are months."""
    months, days = dates.year * 12 + dates.month, dates.to_numpy().astype("datetime64[D]")
    for ticks in (months, days):
        steps = np.diff(np.unique(np.asarray(ticks).astype(np.int64)))
        if len(steps) + 1 == dates.nunique():
            return float(np.mean(steps == steps.min())) if len(steps) else 1.0, ticks is months
    return 0.0, False


def frequency_of(dates: pd.DatetimeIndex) -> str | None:
    """By the shortest step."""
    steps = np.diff(np.unique(dates.to_numpy())) / np.timedelta64(1, "D")
    if not len(steps):
        return None
    below = {"daily": 4, "weekly": 22, "monthly": 75, "quarterly": 160, "half-yearly": 330}
    return next((name for name, days in below.items() if steps.min() < days), "annual")
