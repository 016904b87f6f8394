"""What a date that is given as an argument means in a sample."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from .clock import months_in
from .codes import Code, periods
from .labels import periods_in_words


def _fiscal(period: pd.Period, dates: pd.Index) -> pd.Period:
    """A quarter or a year that is named is one of the sample's, which may be fiscal."""
    freq = dates.freq if months_in(dates) else None
    month = getattr(freq, "startingMonth", getattr(freq, "month", 12))
    if isinstance(period.freq, pd.offsets.QuarterEnd):
        freq = pd.offsets.QuarterEnd(period.freq.n, startingMonth=month)
    elif isinstance(period.freq, pd.offsets.YearEnd):
        freq = pd.offsets.YearEnd(month=month)
    else:
        return period
    return periods(np.array([period.ordinal]), freq)[0]


def typed(label: Any, dates: pd.Index, code: Code | None) -> pd.Period | pd.Timestamp:
    """A span of time, or an instant. ``code`` is how the sample's labels spell its ``dates``."""
    if code and isinstance(label, str) and label.isdigit() and len(label) > 4:
        label = int(label)
    if isinstance(label, int | float | np.number):
        read = code and code.read(np.array([label]))
        if read is None:
            raise TypeError
        return read[0]
    if isinstance(label, str):
        if (words := periods_in_words([label])) is not None:
            return _fiscal(words[0], dates)
        if ":" in label and (instant := pd.Timestamp(label)).tz is not None:
            return instant
        period = pd.Period(label)
        return period if period is pd.NaT else _fiscal(period, dates)
    if isinstance(label, datetime.date) and not isinstance(label, datetime.datetime):
        return pd.Period(label, "D")
    return label if isinstance(label, pd.Period) else pd.Timestamp(label)
