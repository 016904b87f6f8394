"""Numbers that spell dates, such as 199004, 19902, 19900401 and 1990.25."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import Ints
from .clock import last_months, months_in

YEARS = 1500, 2250  # what a number may be to be taken for a year
_ROUNDING = 0.07  # of a month, in a year that is written with two decimals


def _are_years(years: np.ndarray) -> bool:
    return bool(YEARS[0] <= years.min() and years.max() <= YEARS[1])


def periods(ordinals: Ints, freq: str | pd.offsets.BaseOffset) -> pd.PeriodIndex:
    """Counted from the first of 1970."""
    return pd.PeriodIndex(pd.arrays.PeriodArray(ordinals, dtype=pd.PeriodDtype(freq)))


class Code(NamedTuple):
    """``digits`` is 199004 or 19902, ``point`` 1990.04 or 1990.2, and ``fraction`` 1990.25."""

    form: Literal["digits", "point", "fraction", "middle", "day"]
    per_year: int = 12
    base: int = 100  # 10 if the period has one digit

    @classmethod
    def of(cls, numbers: np.ndarray) -> "Code | None":
        """How a whole column spells its dates, if it does."""
        if numbers.dtype.kind == "f":
            forms = [cls("fraction"), cls("middle")]
            for base in (10, 100) if _are_years(numbers // 1) else ():
                digits = cls._digits(np.round(base * numbers).astype(np.int64), base)
                forms += [code._replace(form="point") for code in digits]
        elif numbers.min() < 10 * YEARS[0]:
            return None
        else:
            forms = [cls("day"), *cls._digits(numbers, 100), *cls._digits(numbers, 10)]
        found = next((code for code in forms if code.read(numbers) is not None), None)
        if found is None and numbers.dtype.kind != "f":
            _refuse_other_codes(numbers)
        return found

    @classmethod
    def _digits(cls, numbers: Ints, base: int) -> list["Code"]:
        """It takes the turn of a year to show that the periods end at 2 or 4."""
        years, parts = np.divmod(numbers, base)
        seen, turns = set(parts.tolist()), int(np.ptp(years))
        if turns and seen == {1, 2} and (base == 10 or turns > 1):
            return [cls("digits", 2, base)]
        if turns and (seen == {1, 2, 3, 4} or (base == 10 and len(seen) > 1)):
            return [cls("digits", 4, base)]
        return [cls("digits")] if base == 100 else []

    def read(self, numbers: np.ndarray) -> pd.Index | None:
        """The dates, or None if some number is none."""
        if self.form in ("digits", "day"):
            if (numbers % 1).any():
                return None
            numbers = numbers.astype(np.int64)
        if self.form == "day":
            months = Code("digits").read(numbers // 100)
            if months is None:
                return None
            month = months.asi8.astype("datetime64[M]")
            days = month.astype("datetime64[D]") + (numbers % 100 - 1)
            valid = (days.astype("datetime64[M]") == month).all()
            return pd.DatetimeIndex(days.astype("datetime64[s]")) if valid else None
        years, parts = np.divmod(numbers, self.base if self.form == "digits" else 1)
        if self.form == "point":
            parts = parts * self.base
        elif self.form != "digits":
            parts = 12 * parts + (1 if self.form == "fraction" else 0.5)
        whole = np.round(parts)
        exact = np.abs(parts - whole).max() < (0.02 if self.form == "point" else _ROUNDING)
        if not (exact and _are_years(years) and 1 <= whole.min() <= whole.max() <= self.per_year):
            return None
        ordinals = ((years - 1970) * self.per_year + whole - 1).astype(np.int64)
        if self.per_year == 2:
            return periods(2 * ordinals, "2Q")
        return periods(ordinals, "M" if self.per_year == 12 else "Q")

    def write(self, dates: pd.Index) -> np.ndarray:
        """Undo ``read``."""
        if self.form == "day":
            return np.asarray(10_000 * dates.year.astype(np.int64) + 100 * dates.month + dates.day)
        years, parts = np.divmod(last_months(dates) // months_in(dates), self.per_year)
        if self.form == "digits":
            return self.base * (1970 + years) + parts + 1
        if self.form == "point":
            return (self.base * (1970 + years) + parts + 1) / self.base
        return 1970 + years + (parts + 0.5 * (self.form == "middle")) / 12


def _refuse_other_codes(numbers: Ints) -> None:
    """As plain integers they would jump at the end of each year or day."""
    kinds = {"a year and a week": (100, 53), "a year and a day": (1000, 366)}
    found = [
        kind
        for kind, (base, most) in kinds.items()
        if _are_years(numbers // base)
        and np.ptp(numbers // base) > 0
        and 1 <= (numbers % base).min() <= (numbers % base).max() <= most
        and len(set((numbers % base).tolist())) > 1
    ]
    short = numbers < 10**5  # 19909, then 199010
    padded = np.where(short, numbers // 10 * 90 + numbers, numbers)
    if short.any() and not short.all() and Code("digits").read(padded) is not None:
        found.append("a year and a month of one or two digits")
    if any(Code("day").read(numbers // 100**k) is not None for k in (1, 2, 3)):
        found.append("a day and a time")
    if found:
        raise ValueError(
            f"Row labels such as {numbers[0]} look like {found[0]}, and as integers they jump. "
            "Convert them with pandas.to_datetime(index.astype(str), format=...)."
        )
