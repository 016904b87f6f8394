"""What the user says about a figure: titles, units, shaded periods and its size."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from datetime import date
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

_FREQUENCIES = {"M": (28, 31), "Q": (89, 92), "Y": (365, 366)}  # by the days between rows
_SHADE = (
    "shade takes (start, end) pairs such as [('2007-12', '2009-06')], or a Series that is true in "
    "the periods to shade"
)


def _entry(table: Any, name: Any, default: str) -> str:
    found = None if table is None or name not in table else table[name]
    if isinstance(found, pd.Series):
        raise ValueError(f"titles and units need one entry for a name; {name!r} has {len(found)}.")
    return default if pd.isna(found) is True else str(found)


@dataclass(frozen=True)
class Style:
    """The options that ``Estimate.plot`` describes."""

    titles: Any = None
    units: Any = None
    shade: Any = None
    suptitle: str | None = None
    figsize: Any = None

    def __post_init__(self) -> None:
        for option, given in (("titles", self.titles), ("units", self.units)):
            one_for_all = option == "units" and isinstance(given, str)
            if not (one_for_all or isinstance(given, Mapping | pd.Series | None)):
                raise ValueError(
                    f"{option} must be a dict or a Series from names to text; got {given!r}."
                )
        size = self.figsize
        if size is not None and not (
            np.shape(size) == (2,)
            and all(isinstance(x, Real) and 0 < float(x) < np.inf for x in size)
        ):
            raise ValueError(f"figsize must be a width and a height in inches; got {size!r}.")

    @classmethod
    def of(cls, options: Mapping[str, Any] | None) -> "Style":
        known = [field.name for field in fields(cls)]
        if odd := [name for name in options or {} if name not in known]:
            raise TypeError(f"This plot has no option {odd[0]!r}. Those of its style are {known}.")
        return cls(**options or {})

    def title(self, name: Any) -> str:
        return _entry(self.titles, name, str(name))

    def unit(self, name: Any, default: str) -> str:
        return self.units if isinstance(self.units, str) else _entry(self.units, name, default)

    def spans(self, time: pd.Index | None) -> list[tuple[Any, Any]]:
        """The stretches to shade on an axis of such labels, in order and apart from each other."""
        if self.shade is None:
            return []
        dated = isinstance(time, pd.DatetimeIndex | pd.PeriodIndex)
        if time is None or not (dated or pd.api.types.is_numeric_dtype(time)):
            raise ValueError("shade needs a plot over time, and this is none. Leave it out.")
        spans = []
        for pair in _pairs(self.shade):
            start, end = (_extent(pair[i], dated)[i] for i in (0, 1))
            if end <= start:
                raise ValueError(f"shade has a period that ends before it starts: {pair!r}.")
            spans.append((start, end))
        merged: list[tuple[Any, Any]] = []
        for start, end in sorted(spans):
            if merged and start <= merged[-1][1]:
                start, before = merged.pop()
                end = max(end, before)
            merged.append((start, end))
        return merged


def _pairs(shade: Any) -> list[Any]:
    if isinstance(shade, pd.DataFrame):
        shade = shade.iloc[:, 0] if shade.shape[1] == 1 else list(shade.itertuples(False, None))
    if isinstance(shade, pd.Series):
        if len(odd := shade[~shade.map(lambda x: x is not pd.NA and x in (0, 1)).astype(bool)]):
            raise ValueError(f"{_SHADE}; it has {odd.iloc[0]} at {odd.index[0]}.")
        return [(period, period) for period in _periods(shade.index)[shade.to_numpy(bool)]]
    several = isinstance(shade, Iterable) and not isinstance(shade, str)
    pairs: list[Any] = list(shade) if several else [shade]
    if isinstance(shade, tuple) and pairs and np.ndim(pairs[0]) == 0:
        pairs = [shade]
    if any(np.shape(pair) != (2,) for pair in pairs):
        raise ValueError(f"{_SHADE}; got {shade!r}.")
    return [tuple(pair) for pair in pairs]


def _periods(index: pd.Index) -> pd.Index:
    """The period that each label stands for."""
    if not isinstance(index, pd.DatetimeIndex):
        return index
    index = index.tz_localize(None)
    if len(dates := index.unique().sort_values()) < 2:
        return index.to_period("D")
    gap = (dates[1:] - dates[:-1]).min()
    for frequency, (least, most) in _FREQUENCIES.items():
        if least <= gap.days <= most:
            return index.to_period(frequency)
    return pd.IntervalIndex.from_arrays(index, index + gap, closed="left")


def _extent(label: Any, dated: bool) -> tuple[Any, Any]:
    """Where a label starts and ends. A month, a quarter or a year counts whole."""
    if not dated:
        if not isinstance(label, Real) or np.isnan(float(label)):
            raise ValueError(
                f"This plot has no dates, so shade needs numbers on its axis; got {label!r}."
            )
        return float(label) - 0.5, float(label) + 0.5
    if isinstance(label, pd.Interval):
        return label.left, label.right
    period = label
    try:
        if isinstance(label, str) or (isinstance(label, Integral) and 1000 <= int(label) <= 9999):
            period = pd.Period(str(label))
        elif isinstance(label, date | np.datetime64):
            period = pd.Period(pd.Timestamp(label).tz_localize(None), "D")
    except ValueError:
        pass
    if not isinstance(period, pd.Period):
        raise ValueError(f"This plot is dated, so shade needs dates; got {label!r}.")
    return period.to_timestamp(how="start"), (period + 1).to_timestamp(how="start")
