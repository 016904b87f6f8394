"""From the cells that a layout found to a frame: one frequency, dates, names and numbers."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.calendar import describe
from .._common.names import as_list, listing, locate_one
from .._common.warn import warn
from .._core.arrays import Floats, Ints, Mask
from ..exceptions import FileWarning
from ._codes import codes_in_labels
from ._dates.column import parse_dates
from ._dates.rules import Rules
from ._formats.sheet import Sheet, Texts
from ._frequency import one_frequency
from ._layouts.table import Request, Table
from ._naming import first_of_each, make_names, selected
from ._numbers import parse_numbers


@dataclass(frozen=True)
class Options:
    """The arguments of ``read_panel`` that say what cells mean."""

    dates: Rules
    decimal: str | None
    na_values: Any
    na_flags: list[str]


@dataclass(frozen=True)
class Assembled:
    data: pd.DataFrame
    labels: pd.DataFrame | None
    codes: pd.Series | None
    notes: list[str]


def _used(codes: Ints, n: int) -> tuple[Ints, Ints]:
    """The codes that occur, and the same codes counted among those."""
    occurs = np.zeros(n, bool)
    occurs[codes] = True
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[codes]


def _dates(table: Table, used: Ints, sheet: Sheet, rules: Rules) -> pd.DatetimeIndex:
    def where(i: int) -> str:
        return table.where_period(used[i])

    rules = replace(
        rules,
        where=where,
        heading=table.heading,
        usual_epoch=sheet.epoch,
        maybe_daily=table.heading != "sasdate",  # FRED's periods are never days
        notes=table.notes,
    )
    dates = parse_dates([table.periods[i] for i in used], rules)
    if dates.has_duplicates and not table.long:
        i = int(dates.duplicated().argmax())
        raise ValueError(
            f"{where(i)}: the date {describe(dates[i])} is repeated from "
            f"{where(int((dates == dates[i]).argmax())).lower()}. Keep each period once."
        )
    return dates


def _flagged(flags: list[Texts], wanted: list[str], n_cells: int, notes: list[str]) -> Mask:
    """The cells with one of the wanted flags. Eurostat's "bp" is "b" and "p"."""
    out, counts = np.zeros(n_cells, bool), Counter[str]()
    for column in flags:
        codes, found = pd.factorize(column)
        parts = [{flag, *(flag if flag.islower() and len(flag) < 5 else ())} for flag in found]
        out |= np.array([bool(part.intersection(wanted)) for part in parts], bool)[codes]
        counts.update(dict(zip(found, np.bincount(codes).tolist(), strict=True)))
    shown = [f"{str(flag)[:30]!r} ({n})" for flag, n in counts.most_common(6) if flag]
    if shown:
        fate = f"{out.sum()} became gaps" if wanted else "their values are kept"
        notes.append(f"Flags: {', '.join(shown)}; {fate} (na_flags=).")
    return out


def _values(
    table: Table, kept: Ints, series: Ints, names: pd.Index, sheet: Sheet, options: Options
) -> Floats:
    cells, by_series = table.cells[kept], {}
    if isinstance(options.na_values, Mapping):
        for name, marks in options.na_values.items():
            rows = np.flatnonzero(series == locate_one(name, names, "na_values"))
            by_series[name] = rows, as_list(marks)
            texts = {str(mark).casefold() for mark in as_list(marks)}
            cells[[i for i in rows if cells[i].casefold() in texts]] = ""
    # Semicolons are there because of decimal commas, and dotted dates may come with them.
    dotted = table.periods[0].count(".") == 2 and sheet.separator != ","
    numbers = parse_numbers(
        cells,
        options.decimal,
        "," if sheet.separator == ";" else None if dotted else ".",
        [] if isinstance(options.na_values, Mapping) else as_list(options.na_values),
        lambda i: table.where(kept[i]),
        table.official,
    )
    for rows, marks in by_series.values():
        numbers.values[rows[replace(numbers, values=numbers.values[rows]).equal(marks)]] = np.nan
    flags = [column[kept] for column in table.flags]
    if numbers.flags:
        flags.append(np.full(len(kept), "", object))
        flags[-1][list(numbers.flags)] = list(numbers.flags.values())
    numbers.values[_flagged(flags, options.na_flags, len(kept), table.notes)] = np.nan
    return numbers.values


def _scatter(
    values: Floats,
    places: Ints,
    dates: pd.DatetimeIndex,
    names: pd.Index,
    where: Callable[[int], str],
) -> tuple[Floats, int]:
    """The block, and how many cells only repeat another."""
    block, taken = np.full(len(dates) * len(names), np.nan), np.zeros(len(dates) * len(names), bool)
    block[places], taken[places] = values, True
    if (differs := (block[places] != values) & ~(np.isnan(values) & np.isnan(block[places]))).any():
        twins = np.flatnonzero(places == places[differs.argmax()])
        i, j = divmod(int(places[twins[0]]), len(names))
        raise ValueError(
            f"{where(twins[-1])}: {names[j]!r} has a second value for {describe(dates[i])}, after "
            f"{where(twins[0]).split(',')[0].lower()}. List in name_columns the columns that tell "
            "them apart; if they are releases, use read_vintages."
        )
    return block.reshape(len(dates), len(names)), len(places) - int(taken.sum())


def assemble(table: Table, sheet: Sheet, request: Request, options: Options) -> Assembled:
    chosen = selected(table.labels, request.select)[table.series]
    kept = np.flatnonzero(one_frequency(table, chosen, options.dates.frequency))
    used, period = _used(table.period[kept], len(table.periods))
    rows, series = _used(table.series[kept], len(table.labels))
    sheet.limit.check(
        10 * len(used) * len(rows),
        f"A panel of {len(used):,} periods and {len(rows):,} series, at ten bytes a cell,",
        "Choose series with select, or leave out a column that splits them with skip_columns. ",
    )
    given = _dates(table, used, sheet, options.dates)
    dates = given.unique().sort_values().rename("date")
    period = dates.get_indexer(given)[period]

    labels = table.labels.iloc[rows]
    if table.names is None or request.name_columns:
        texts, note = make_names(table.labels, rows, request.name_columns, table.name)
        table.notes += [note] * bool(note)
    else:
        texts = [table.names[i] for i in rows]
    named, found = pd.factorize(np.array(texts, object))
    names, series, first = (
        pd.Index([str(name) for name in found]),
        named[series],
        first_of_each(named),
    )
    if sheet.guessed_encoding and (foreign := [name for name in names if not name.isascii()]):
        warn(
            f"The file is not UTF-8, so its names are read in the Western Windows code page: "
            f"{listing(foreign, 3)}. If they look wrong, pass encoding=...",
            FileWarning,
        )

    values = _values(table, kept, series, names, sheet, options)
    places = period * len(names) + series
    block, repeats = _scatter(values, places, dates, names, lambda i: table.where(kept[i]))
    if repeats:
        table.notes.append(f"{repeats} values are in the file twice, and are read once.")
    data = pd.DataFrame(block, dates, names)
    if table.trim and data.first_valid_index() is not None:
        data = data.loc[data.first_valid_index() : data.last_valid_index()]
    labels = labels.iloc[first].set_axis(names).apply(lambda cells: cells.map(str))
    if table.codes is None:
        codes = codes_in_labels(labels)
    else:
        codes = table.codes.iloc[rows[first]].set_axis(names).rename("tcode")
    return Assembled(data, labels if labels.shape[1] else None, codes, table.notes)
