"""The result of a backtest over vintages."""

from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from .._common.arguments import check_integer
from .._common.calendar import Calendar
from ._result import BacktestResult


@dataclass(frozen=True, repr=False, eq=False)
class RealTimeResult(BacktestResult):
    """A :class:`BacktestResult` in which each origin is the date of a vintage.

    Several vintages forecast one date at one horizon. Scores count them all, and tests allow for
    their overlap.

    Attributes
    ----------
    forecasts : DataFrame
        With one more column: the ``month`` of the vintage within its quarter, from 1 to 3.
    failures, warnings : DataFrame
    models : Index

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(120, random_state=0).X.iloc[:, :10]
    >>> vintages = {date: X.loc[:date].iloc[:-1] for date in X.index[-7:]}
    >>> race = sf.backtest({"DFM": sf.DynamicFactors()}, vintages, "INDPRO", 0, "1969-06")
    >>> race.by_month()["n"].tolist()
    [2, 2, 2]
    """

    def _overlap(self, target: Any, horizon: int) -> int:
        dates = self.forecasts.loc[self.forecasts["horizon"] == horizon].groupby("date")
        return max(super()._overlap(target, horizon), 1) * int(dates["origin"].nunique().max())

    def _keeping(self, kept: pd.Series, what: str) -> Self:
        """With the failures and warnings of the vintages that are left."""
        if not kept.any():
            raise ValueError(f"No forecast lies {what}.")
        failures, warnings = (
            table[table["origin"].isin(self.forecasts["origin"][kept])].reset_index(drop=True)
            for table in (self.failures, self.warnings)
        )
        forecasts = self.forecasts[kept].reset_index(drop=True)
        return replace(self, forecasts=forecasts, failures=failures, warnings=warnings)

    def between(self, start: Any = None, end: Any = None, *, origins: bool = False) -> Self:
        """The same result on fewer dates.

        Parameters
        ----------
        start, end : date, optional
            The first and the last that are kept; "2019" as an end is that year's.
        origins : bool, default=False
            Choose by the dates of the vintages, and not by those that are forecast.

        Returns
        -------
        RealTimeResult
        """
        dates = self.forecasts["origin" if origins else "date"]
        days = pd.date_range("2000-01-01", periods=9)
        calendar = Calendar.of(days, 9)[0] if origins else cast(Calendar, self._calendar)
        first = -np.inf if start is None else calendar.position(start, "start")
        last = np.inf if end is None else calendar.position(end, "end", last=True)
        at = dates.map({date: calendar.position(date, "", last=True) for date in dates.unique()})
        return self._keeping(at.between(first, last), f"between start={start!r} and end={end!r}")

    def in_month(self, month: int) -> Self:
        """The same result from the vintages of one month of the quarter.

        Parameters
        ----------
        month : int
            1, 2 or 3.

        Returns
        -------
        RealTimeResult
        """
        kept = self.forecasts["month"] == check_integer("month", month)
        return self._keeping(kept, f"in month {month} of a quarter")

    def by_month(self) -> pd.DataFrame:
        """``summary()`` for the vintages of each month of the quarter.

        Returns
        -------
        DataFrame
            By month, horizon and model.
        """
        months = np.unique(self.forecasts["month"]).tolist()
        return pd.concat({m: self.in_month(m).summary() for m in months}, names=["month"])
