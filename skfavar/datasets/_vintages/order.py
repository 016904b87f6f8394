"""Any mapping of vintages, as tables in the order of their dates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..._common.calendar import as_dates, describe
from ..._common.frames import as_pandas
from .._read import Panel
from .mapping import Vintages


@dataclass(frozen=True)
class Vintage:
    """One that is read when it is needed."""

    number: int
    date: pd.Timestamp
    source: Mapping[Any, Any]
    key: Any

    def read(self) -> pd.DataFrame:
        data, what = as_pandas(self.source[self.key]), f"The vintage of {describe(self.date)}"
        if isinstance(data, Panel):
            if data.tcodes is not None and (data.tcodes != 1).any():
                raise ValueError(
                    f"{what} is in levels, with codes. Make each one stationary first: "
                    "vintages.map(lambda panel: stationarize(panel.data, panel.tcodes))."
                )
            data = data.data
        if (
            isinstance(data, pd.Series | pd.DataFrame)
            and (index := as_dates(data.index)) is not None
        ):
            return pd.DataFrame(data).set_axis(index).sort_index()
        raise TypeError(f"{what} must be a table with dates; got {type(data).__name__}.")


def in_order(X: Mapping[Any, Any]) -> list[Vintage]:
    """A month as a key means its end. Only a lazy mapping goes to the workers whole."""
    dated = []
    for key in X:
        try:
            if isinstance(key, int | float | np.number):
                raise TypeError
            whole = isinstance(key, str | pd.Period)
            date = pd.Period(key).end_time.normalize() if whole else pd.Timestamp(key)
            dated.append((date.tz_localize(None), key))
        except (TypeError, ValueError):
            raise ValueError(
                f"The keys of the vintages must be dates, and {key!r} is no date."
            ) from None
    if len({date for date, _ in dated}) < max(len(dated), 1):
        raise ValueError("There must be at least one vintage, and no two of one date.")
    return [
        Vintage(i, date, X if isinstance(X, Vintages) else {key: X[key]}, key)
        for i, (date, key) in enumerate(sorted(dated, key=lambda pair: pair[0]))
    ]
