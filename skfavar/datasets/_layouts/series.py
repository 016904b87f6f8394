"""Which rows of a long table belong to one series."""

import re
import unicodedata
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..._common.names import listing
from ..._core.arrays import Ints
from .._dates.labels import looks_like_date
from .._formats.sheet import Column, as_texts
from .._naming import combine
from .._words import word
from .roles import VALUE, Roles
from .table import Request

_SCALE = re.compile(r"unit|mult|base|scal|power|currency")


@dataclass
class Found:
    series: Ints  # of each row
    numbers: list[int]  # the columns of numbers that are no labels
    labels: dict[int, Column] = field(default_factory=dict)
    remarks: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def split_by(self, j: int, column: Column) -> None:
        self.labels[j] = column
        if len(column.texts) > 1:
            self.series = combine([self.series, column.codes])


def _count(*codes: Ints) -> int:
    """The distinct rows."""
    return int(combine(codes).max()) + 1 if len(codes[0]) else 0


def _is_key(column: Column, series: Ints, period: Ints, named: bool) -> bool:
    """Whether a column of numbers, such as a country's code, is a label that the rows need."""
    whole = named or all(text.isdecimal() for text in column.texts)
    twice = 2 * (period.max() + 1) <= len(period) + 1  # and not a stray repeated date
    if not (whole and twice and 2 * _count(series, column.codes) <= len(series)):
        return False
    return _count(series, column.codes, period) > _count(series, period)


def _respelled(column: Column) -> Column | None:
    """With the commonest spelling for labels that differ in case, spaces or a final point."""
    forms = (unicodedata.normalize("NFKC", text).casefold().rstrip(".") for text in column.texts)
    groups, found = pd.factorize(as_texts([" ".join(form.split()) for form in forms]))
    if len(found) == len(column.texts):
        return None
    commonest = pd.Series(np.bincount(column.codes)).groupby(groups).idxmax().to_numpy()
    return Column(groups[column.codes], column.texts[commonest])


def _merge_spellings(
    labels: dict[int, Column], exact: list[int], period: Ints, notes: list[str]
) -> None:
    """Unless two spellings have a value for the same date, and so are two series."""
    for j, column in labels.items():
        if j not in exact and (merged := _respelled(column)) is not None:
            others = [other.codes for k, other in labels.items() if k != j]
            if _count(merged.codes, period, *others) == _count(column.codes, period, *others):
                odd = sorted(set(column.texts) - set(merged.texts))
                notes.append(
                    f"Taken for other spellings of a label: {listing(odd, 3)} (name_columns=)."
                )
                labels[j] = merged


def tell_apart(columns: list[Column], roles: Roles, period: Ints, request: Request) -> Found:
    """Labels before the values always split series. Those after them may be remarks on a value."""
    found, header = Found(np.zeros_like(period), list(roles.numbers)), roles.header[1]
    labels = {j: columns[j].distinct() for j in roles.labels}
    asked = {j for j in labels if header[j] in (*request.name_columns, *request.select)}
    for j, column in list(labels.items()):
        again = period.any() and np.array_equal(column.codes, period)
        if again and j not in asked and all(map(looks_like_date, column.texts)):
            found.remarks.append(j)
            del labels[j]
    exact = [j for j in labels if header[j] in request.name_columns]
    _merge_spellings(labels, exact, period, found.notes)

    first = min(roles.values or roles.numbers)
    generic = roles.named and VALUE.fullmatch(word(header[first]))
    for j in (j for j in roles.numbers if generic and j < first):  # such as a maturity
        if 2 * len((column := columns[j].distinct()).texts) <= len(period) + 1:
            labels[j] = column
            found.numbers.remove(j)
    keys = [j for j in labels if j < first or j in asked]
    for j in keys:
        found.split_by(j, labels.pop(j))
    # SDMX puts the attributes of a value after it, and so do tables with several variables.
    attributes = keys and (not roles.named or word(header[first]) == "obsvalue")
    unique = bool(labels) and _count(found.series, period) == len(period)
    for j, column in labels.items():
        series, codes = found.series[column.filled], column.codes[column.filled]
        if not unique:
            found.split_by(j, column)
            unique = _count(found.series, period) == len(period)
        elif _count(series, codes) == _count(series):
            found.labels[j] = column  # it describes each series
        elif attributes and not _SCALE.search(word(header[j])):
            found.remarks.append(j)
        else:
            found.split_by(j, column)

    for j in found.numbers[:] if roles.named else found.numbers[:-1][:3]:
        if _count(found.series, period) == len(period):
            break
        if _is_key(column := columns[j].distinct(), found.series, period, roles.named):
            found.split_by(j, column)
            found.numbers.remove(j)
    return found
