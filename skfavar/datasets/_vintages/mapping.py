"""The lazy mapping from dates to data."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ..._common.calendar import Calendar, describe, is_dated
from ..._common.names import listing
from ...preprocessing import join_frequencies
from .._read import Panel


def _span(date: Any) -> tuple[pd.Timestamp, pd.Timestamp]:
    """The first and the last moment of a date as a user types it."""
    try:
        if isinstance(date, str | pd.Period):
            period = pd.Period(date)
            return period.start_time, period.end_time
        if not isinstance(date, int | float) and not pd.isna(stamp := pd.Timestamp(date)):
            return (stamp.tz_localize(None),) * 2
    except (TypeError, ValueError, AttributeError):
        pass
    raise KeyError(f"{date!r} is not a date.")


@dataclass(frozen=True, repr=False, eq=False)
class Vintages(Mapping[pd.Timestamp, Any]):
    """An ordered mapping from a date to the data as they stood then; see :func:`read_vintages`.

    A vintage is read and transformed each time it is asked for, and is not kept. A month, as in
    ``vintages["2008-11"]``, will do as a key if it holds one vintage.

    Attributes
    ----------
    dates : DatetimeIndex
        The day by which each vintage was known.

    Examples
    --------
    >>> import io
    >>> import skfavar as sf
    >>> text = "date,GDP_20200130,GDP_20200227\\n2019Q3,100,100\\n2019Q4,101,102\\n"
    >>> growth = sf.read_vintages(io.StringIO(text)).map(lambda panel: panel.data.diff())
    >>> growth.as_of("2020-02-15")["GDP"].tolist()
    [nan, 1.0]
    """

    dates: pd.DatetimeIndex
    _load: Callable[[pd.Timestamp], Any]

    __eq__, __hash__ = object.__eq__, object.__hash__  # a mapping's would read every vintage

    def __len__(self) -> int:
        return len(self.dates)

    def __iter__(self) -> Iterator[pd.Timestamp]:
        return iter(self.dates)

    def _within(self, date: Any) -> pd.DatetimeIndex:
        first, last = _span(date)
        return self.dates[(self.dates >= first) & (self.dates <= last)]

    def __contains__(self, date: Any) -> bool:
        try:
            return len(self._within(date)) == 1
        except KeyError:
            return False

    def __getitem__(self, date: Any) -> Any:
        if len(found := self._within(date)) != 1:
            raise KeyError(f"{len(found)} vintages are dated {date!r}. Use as_of for the newest.")
        return self._load(found[0])

    def as_of(self, date: Any) -> Any:
        """The newest vintage that was known at a date.

        Parameters
        ----------
        date : date
            A month or a year means its end.

        Returns
        -------
        Panel
            Or what ``map`` makes of it.
        """
        if not len(known := self.dates[self.dates <= _span(date)[1]]):
            raise KeyError(f"The first vintage is of {describe(self.dates[0])}, after {date!r}.")
        return self._load(known[-1])

    def map(self, func: Callable[[Any], Any]) -> "Vintages":
        """Transform each vintage on its own, when it is read.

        Parameters
        ----------
        func : callable
            Of one vintage. Names, codes and base years change, so take growth rates here.

        Returns
        -------
        Vintages
        """
        if not callable(func):
            raise TypeError(f"func must be a function of one vintage; got {func!r}.")
        return Vintages(self.dates, partial(_mapped, func, self._load))

    def join(self, other: "Vintages") -> "Vintages":
        """Put beside each vintage what another source had published by then.

        Quarters go into their last months, as in :func:`join_frequencies`, so make each source
        stationary first. A vintage from before the other's first stays as it is.

        Parameters
        ----------
        other : Vintages
            Of other series.

        Returns
        -------
        Vintages
            On the dates of this one. Two panels make a panel, and anything else a DataFrame.
        """
        if not isinstance(other, Vintages):
            raise TypeError(f"other must come from read_vintages; got {type(other).__name__}.")
        return Vintages(self.dates, partial(_joined, self._load, other))

    def __repr__(self) -> str:
        return f"Vintages: {len(self)} from {describe(self.dates[0])} to {describe(self.dates[-1])}"


def _mapped(func: Callable[[Any], Any], load: Callable[[Any], Any], date: pd.Timestamp) -> Any:
    return func(load(date))


def _frame(vintage: Any) -> pd.DataFrame:
    data = vintage.data if isinstance(vintage, Panel) else vintage
    if not (isinstance(data, pd.DataFrame | pd.Series) and is_dated(data.index)):
        raise TypeError(f"A vintage must be a table with dates; got {type(vintage).__name__}.")
    return pd.DataFrame(data)


def _side_by_side(one: pd.DataFrame, other: pd.DataFrame) -> pd.DataFrame:
    if len(shared := one.columns.intersection(other.columns)):
        raise ValueError(f"Both sources have {listing(shared)}. Drop or rename it in one of them.")
    own, theirs = (Calendar.of(part.index, len(part))[0] for part in (one, other))
    if (own.unit, own.step) == (theirs.unit, theirs.step):
        return one.join(other.set_axis(own.labels(own.locate(other.index))), how="outer")
    fast, slow = (one, other) if own.step < theirs.step else (other, one)
    return join_frequencies(fast, slow)[[*one.columns, *other.columns]]


def _joined(load: Callable[[Any], Any], other: Vintages, date: pd.Timestamp) -> Any:
    own = load(date)
    if date < other.dates[0]:
        return own
    theirs = other.as_of(date)
    data = _side_by_side(_frame(own), _frame(theirs))
    if not (isinstance(own, Panel) and isinstance(theirs, Panel)):
        return data
    codes = [panel.tcodes for panel in (own, theirs) if panel.tcodes is not None]
    return Panel(data, pd.concat(codes) if codes else None)
