"""Choosing series by their labels, and naming them by the labels that vary."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._common.names import listing, locate, locate_one
from .._core.arrays import Ints, Mask
from ._numbers import looks_numeric
from ._words import word

_SUBJECT = re.compile(
    r"key|vector|series.*|(indicator|subject|measure|variable|item|naitem|concept)(code|name|id)?"
)
_PLACE = re.compile(r"geo|refarea|location|country(code|name)?")


def combine(codes: Iterable[Ints]) -> Ints:
    """One code for each distinct row of several, in the order of appearance."""
    joined = None
    for more in codes:
        more = more.astype(np.int64)
        joined = pd.factorize(more if joined is None else joined * (more.max() + 1) + more)[0]
    assert joined is not None
    return joined


def first_of_each(codes: Ints) -> Ints:
    """Where each code first appears, if they are numbered in that order."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))


def selected(labels: pd.DataFrame, select: dict[str, list[Any]]) -> Mask:
    kept = np.ones(len(labels), bool)
    for heading, wanted in select.items():
        column = labels.iloc[:, locate_one(heading, labels.columns, "select", "labels")]
        known = pd.Index(column.unique(), dtype=object)
        for value in wanted:
            locate_one(str(value), known, f"select[{heading!r}]", "values of that label")
        kept &= column.isin([str(value) for value in wanted]).to_numpy()
    if not kept.any():
        raise ValueError(f"No series has all the labels in select={select!r}.")
    return kept


def _varying(labels: pd.DataFrame) -> list[str]:
    """From the left, the labels that tell more series apart; a code stands in for its name."""
    codes = {heading: pd.factorize(cells)[0] for heading, cells in labels.items()}
    numeric = {heading: all(map(looks_numeric, cells[:20])) for heading, cells in labels.items()}
    chosen, groups = [], np.zeros(len(labels), int)
    for heading in sorted(codes, key=numeric.__getitem__):
        if (finer := combine([groups, codes[heading]])).max() > groups.max():
            twin = re.sub(r"(?i)name$", "", heading).strip(" _")
            twins = [h for h in codes if word(h) == word(twin) + "code" and not numeric[h]]
            same = [h for h in twins if (codes[h] == codes[heading]).all() and labels[h].all()]
            chosen.append(same[0] if same else heading)
            groups = finer
    return sorted(chosen, key=list(codes).index)


def make_names(
    every: pd.DataFrame, rows: Ints, headings: list[str], default: str
) -> tuple[list[str], str]:
    """A name for some rows of labels, and a note that says how it was made."""
    labels = every.iloc[rows]
    locate(headings, labels.columns, "name_columns", "labels")
    chosen = headings or _varying(labels)
    chosen = chosen or [h for h in _varying(every) if not word(h).startswith("freq")]
    if not chosen:  # a single series
        filled = [heading for heading, cells in labels.items() if cells.iloc[0]]
        subjects = [heading for heading in filled if _SUBJECT.fullmatch(word(heading))]
        places = [heading for heading in filled if _PLACE.fullmatch(word(heading))]
        if "value" in word(default):  # else the column of the values has a name of its own
            chosen = (subjects or places or filled * (len(filled) == 1))[:1]
    if not chosen:
        return [default] * len(labels), ""
    parts = list(zip(*(labels[heading] for heading in chosen), strict=True))
    names = [" ".join(filter(None, row)) or default for row in parts]
    if len(set(names)) < len(set(parts)):  # "a b", "c" and "a", "b c"
        names = [repr(row) for row in parts]
    return names, f"The series are named by {listing(chosen)} (name_columns=, select=)."
