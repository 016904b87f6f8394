"""One frequency, of a table that has several."""

import re

import numpy as np
import pandas as pd

from .._common.names import listing
from .._core.arrays import Ints, Mask
from ._dates.labels import FREQUENCIES, frequency_named, frequency_spelled, tidy
from ._layouts.table import Table
from ._numbers import are_gaps, looks_numeric
from ._words import left_out, word


def _declared(labels: pd.DataFrame) -> Ints | None:
    """The frequency of each series, if a label gives it."""
    for heading, cells in labels.items():
        if re.match(r"freq|fr.quence", word(heading)):
            codes, found = pd.factorize(cells)
            names = [frequency_named(text) for text in found[:20]]
            if None not in names and len(found) <= 20:
                return np.array([FREQUENCIES.index(name) for name in names])[codes]
    return None


def _spelled(periods: list[str]) -> Ints:
    """The frequency of each period, if their forms differ. Numbers are of one form."""
    alike = len(set(re.sub(r"\d", "0", "\n".join(periods)).split("\n"))) == 1
    alike &= not re.search("[MQS]", periods[0])  # 2020-M13 is a year
    if alike or all(("." in t and looks_numeric(tidy(t))) or len(tidy(t)) == 4 for t in periods):
        return np.zeros(len(periods), int)
    return np.array([FREQUENCIES.index(frequency_spelled(text)) for text in periods])


def _are_slips(table: Table, forms: Ints, present: Ints) -> bool:
    """Whole dates may be those of months, and one date in a form of its own may be mistyped.

    Offices put coarser periods before the finer ones, or after a whole year of them.
    """
    if FREQUENCIES[present[0]] == "daily":
        return True
    finest = np.flatnonzero(forms == present[0])
    whole = {"weekly": 52, "monthly": 12, "quarterly": 4}.get(FREQUENCIES[present[0]], 2)
    for form in present[1:]:
        first, *others = np.flatnonzero(forms == form)
        text, shared = table.periods[first], True  # whether its series has other periods too
        if table.long:
            its = forms[table.period] == form
            shared = bool(np.isin(table.series[its], table.series[~its]).any())
        year = "".join(re.findall(r"\d{4}", text))
        after = sum(year in table.periods[i] for i in finest) >= whole
        average = re.search(r"(?i)m13|q05|s03", text)  # the BLS's
        if shared and not (others or after or average or first < finest[0]):
            return True
    return len(finest) < 2 <= len(present)


def _choose(kinds: Ints, present: Ints, wanted: str | None, filled: Mask, notes: list[str]) -> int:
    names = [FREQUENCIES[kind] for kind in present]
    if wanted is not None and wanted not in names:
        raise ValueError(f"frequency must be one of the file's, {listing(names)}; got {wanted!r}.")
    chosen, counts = FREQUENCIES.index(wanted or names[0]), np.bincount(kinds[filled], minlength=6)
    rest = [f"{counts[kind]:,} {FREQUENCIES[kind]}" for kind in present if kind != chosen]
    notes.append(f"Read the {FREQUENCIES[chosen]} values, not {' and '.join(rest)} (frequency=).")
    return chosen


def one_frequency(table: Table, kept: Mask, wanted: str | None) -> Mask:
    """Of the kept cells, those of the wanted frequency, or else of the finest."""
    declared, forms = _declared(table.labels), _spelled(table.periods)
    mixed = declared is not None and len(np.unique(declared)) > 1
    if not mixed and len(np.unique(forms)) == 1:
        return kept
    filled = kept & ~are_gaps(table.cells)
    if declared is not None and len(present := np.unique(declared[table.series[filled]])) > 1:
        kinds = declared[table.series]
        kept = kept & (kinds == _choose(kinds, present, wanted, filled, table.notes))
        filled &= kept
    kinds = forms[table.period]
    present = np.unique(kinds[filled])
    if len(present) == 1 and (
        declared is not None or not _are_slips(table, forms, np.unique(forms))
    ):
        empty = [
            text for text, form in zip(table.periods, forms, strict=True) if form != present[0]
        ]
        table.notes += left_out(empty, "periods of another frequency", "frequency")
        return kept & (kinds == present[0])
    if len(present) < 2 or (wanted is None and _are_slips(table, forms, present)):
        return kept  # to be refused as dates of two forms
    kept = kept & (kinds == _choose(kinds, present, wanted, filled, table.notes))
    valued = np.zeros(len(table.labels), bool)
    valued[table.series[filled & kept]] = True
    return kept & valued[table.series]  # without the series of the other frequencies
