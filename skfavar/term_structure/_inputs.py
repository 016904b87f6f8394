"""Yields and macro variables on one grid of periods."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import check_integer, check_number
from .._common.calendar import Calendar, describe, is_default, on_grid, time_index
from .._common.names import as_list, listing
from .._common.table import Table
from .._common.warn import warn
from .._core.arrays import Floats, Ints, Mask, complete_rows, lag_matrix
from .._core.limits import check_memory
from ..exceptions import SampleTooShortError, UnusableSeriesWarning


def read_maturities(maturities: Any) -> Ints:
    n = [check_integer("Each of maturities, in periods,", m) for m in as_list(maturities)]
    if not n or len(set(n)) < len(n):
        raise ValueError(f"maturities must be distinct numbers of periods; got {maturities!r}.")
    check_memory(1e4 * max(n), f"A maturity of {max(n)} periods")
    return np.array(n)


def check_yields(y: Table, maturities: Ints) -> None:
    if len(y.columns) != len(maturities):
        raise ValueError(
            f"maturities has {len(maturities)} entries, but y has {len(y.columns)} columns: "
            f"{listing(y.columns)}. Pass one column for each maturity, in the same order."
        )
    labels = pd.to_numeric(pd.Series(list(y.columns), dtype=object), errors="coerce").to_numpy(
        float
    )
    numbered = not (np.isnan(labels).any() or np.array_equal(labels, np.arange(len(labels))))
    if numbered and not np.allclose(
        labels / labels.sum(), maturities / maturities.sum(), 0.02, 1e-4
    ):
        raise ValueError(
            f"maturities are {listing(maturities, 20)}, which do not match the columns of y, "
            f"{listing(y.columns, 20)}. Select the columns in the order of maturities."
        )
    spread = np.fmax.reduce(y.values, axis=0) - np.fmin.reduce(y.values, axis=0)
    if not (spread > 0).all():
        raise ValueError(f"The yield {listing(y.columns[~(spread > 0)])} is constant or missing.")


def periods_a_year(given: Any, calendar: Calendar) -> float:
    if given is not None:
        return check_number("periods_per_year", given, 0, strict=True)
    if calendar.unit == "integer":
        return 12.0
    if calendar.unit != "month":
        raise ValueError(
            "The yields are not dated by month, quarter or year: set periods_per_year."
        )
    return 12 / calendar.step


@dataclass(frozen=True)
class YieldSample:
    """The periods of y that X spans. X may start earlier, which gives the first lags."""

    calendar: Calendar  # of y
    rows: Ints  # of each row of y, counted from the first period that is used
    first: int  # that period's position
    Y: Floats  # (T, N)
    X: Floats  # (T + earlier periods, n_macro)

    @classmethod
    def of(cls, X: Table | None, y: Table) -> "YieldSample":
        index = time_index(y.index)
        of_x = None if X is None else time_index(X.index)
        if X is not None and (is_default(index) or is_default(of_x)):
            if len(X) != len(y):
                raise ValueError(
                    f"X has {len(X)} rows and y has {len(y)}. Give both dates, or the same rows."
                )
            index = of_x = of_x if is_default(index) else index
        calendar, rows = Calendar.of(index, len(y))
        Y = on_grid(y.values, rows)
        if X is None:
            return cls(calendar, rows, 0, Y, np.zeros((len(Y), 0)))
        at = rows if of_x is None else calendar.locate(of_x)
        first, last = max(int(at.min()), 0), min(int(at.max()), len(Y) - 1)
        if first > last:
            a, b, c, d = map(
                describe, calendar.labels(np.array([at.min(), at.max(), 0, len(Y) - 1]))
            )
            raise SampleTooShortError(
                f"The dates do not overlap: X runs from {a} to {b}, and y from {c} to {d}."
            )
        if len(at) > 1 and np.gcd.reduce(np.diff(np.sort(at))) > 1:
            raise ValueError("X has a lower frequency than y. Bring both to the same one.")
        if (outside := int(((rows < first) | (rows > last)).sum())) > 0:
            warn(
                f"{outside} rows of y lie outside the dates of X. They are not used, and their "
                "fitted yields are NaN.",
                UnusableSeriesWarning,
            )
        macro = on_grid(X.values, at - at.min())[: last + 1 - at.min()]
        return cls(calendar, rows - first, first, Y[first : last + 1], macro)

    def with_lags(self, X: Floats, lags: int) -> Floats:
        """Values shaped like X, beside their lags: (T, lags n_macro). The first row stands for
        earlier ones."""
        return lag_matrix(np.pad(X, ((lags - 1, 0), (0, 0)), mode="edge"), lags)[-len(self.Y) :]

    def known(self, lags: int) -> Mask:
        """The periods in which the macro variables and their lags all have values."""
        return complete_rows(self.with_lags(self.X, lags))

    def centred(self, lags: int) -> Floats:
        """X less its mean over those."""
        return self.X - self.X[-len(self.Y) :][self.known(lags)].mean(axis=0)

    def span(self, lags: int) -> slice:
        """From the first of those to the last."""
        known = np.flatnonzero(self.known(lags))
        return slice(known[0], known[-1] + 1)

    def dates(self, start: int, stop: int) -> pd.Index:
        return self.calendar.labels(self.first + np.arange(start, stop))
