"""A panel on any calendar, written in any layout, reads back equal or is refused with a cause."""

import csv
import io
import random
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, event, given, settings
from hypothesis import strategies as st

import skfavar as sf

from .offices import OFFICES
from .test_forms import read, workbook


def quarter(form):
    return lambda day: form.format(y=day.year, q=day.quarter, h=(day.month + 5) // 6, m=day.month)


DAYS = [
    *("%Y-%m-%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y%m%d", "%d%b%Y", "%b %d, %Y"),
    lambda day: str((day - pd.Timestamp("1899-12-30")).days),
]
MONTHS = ["%Y-%m", "%YM%m", "%Y %b", "%b-%Y", "%Y%m", "%Y:%m", "%Y.%m", quarter("{y}m{m}")]
CALENDARS = {
    pd.offsets.YearBegin(): [*DAYS, "%Y", "%Y", "%Y [YR%Y]"],
    pd.offsets.YearEnd(): DAYS,
    pd.offsets.QuarterBegin(2, startingMonth=1): [quarter(f) for f in ("{y}-S{h}", "{y}:{h}")],
    pd.offsets.QuarterBegin(startingMonth=1): [
        *DAYS,
        *MONTHS,
        *map(quarter, ("{y}Q{q}", "{y}-Q{q}", "Q{q} {y}", "{y}:{q}", "{y}-{q}", "{y}.{q}")),
        lambda day: f"{day.year + (day.quarter - 1) / 4:g}",
    ],
    pd.offsets.QuarterBegin(startingMonth=2): DAYS + MONTHS,
    pd.offsets.MonthBegin(): [*DAYS, *MONTHS * 2, lambda day: f"{day.year + day.month / 100:g}"],
    pd.offsets.MonthEnd(): DAYS,
    pd.offsets.BMonthEnd(): DAYS,
    pd.offsets.Week(weekday=0): [*DAYS, "%G-W%V"],
    pd.offsets.BDay(): DAYS,
    pd.offsets.CustomBusinessDay(weekmask="Sun Mon Tue Wed Thu"): DAYS,
    pd.offsets.Day(): DAYS,
}


def wide(dates, names, cells):
    return [["date", *names], *([date, *row] for date, row in zip(dates, cells, strict=True))]


def with_notes(dates, names, cells):
    _, *rows = wide(dates, names, cells)
    about = [["CDID", *names], ["Unit", *["m"] * len(names)], ["Include", *["1"] * len(names)]]
    return [["A title"], [], *about, *rows, [], ["Source: an office"]]


def with_flags(dates, names, cells):
    header = ["", *(cell for name in names for cell in (name, f"{name}_FLAGS"))]
    rows = ([cell for value in row for cell in (value, "Estimated")] for row in cells)
    return [header, *([date, *row] for date, row in zip(dates, rows, strict=True))]


def across(dates, names, cells):
    rows = zip(names, zip(*cells, strict=True), strict=True)
    return [["Unit", "Country", *dates], *(["m", name, *row] for name, row in rows)]


def long(dates, names, cells):
    rows = zip(dates, cells, strict=True)
    return [
        ["DATAFLOW", "geo", "TIME_PERIOD", "OBS_VALUE", "OBS_FLAG"],
        *(["X", n, date, v, "p"] for date, row in rows for n, v in zip(names, row, strict=True)),
    ]


def long_by_series(dates, names, cells):
    _, *rows = long(dates, names, cells)
    rows.sort(key=lambda row: names.index(row[1]))
    return [["date", "series", "value"], *([date, name, v] for _, name, date, v, _ in rows)]


@st.composite
def files(draw):
    offset = draw(st.sampled_from(list(CALENDARS)))
    start = pd.Timestamp(draw(st.integers(1950, 2015)), draw(st.sampled_from([1, 7])), 1)
    index = pd.date_range(start, periods=draw(st.integers(5, 30)) + 6, freq=offset)
    index = index[draw(st.integers(0, 6)) :]
    form = draw(st.sampled_from(CALENDARS[offset]))
    names = ["DE", "NA", "S&P 500", "Côte d'Ivoire", 'a, "b"; c', "x1"]
    names = draw(st.lists(st.sampled_from(names), min_size=2, max_size=4, unique=True))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    values = rng.normal(draw(st.sampled_from([0, 2000, 40_000])), 50, (len(index), len(names)))
    values = values.round(draw(st.sampled_from([0, 1, 3, 9])))
    values[1:][rng.random(values[1:].shape) < 0.15] = np.nan
    sep, gap = draw(st.sampled_from([",", ";", "\t", None])), draw(st.sampled_from(["", ":", ".."]))
    flag = draw(st.sampled_from(["", " p"]))

    def cell(value):
        if np.isnan(value) or sep is None:
            return gap if np.isnan(value) else value
        return repr(value).removesuffix(".0").replace(".", ".,"[sep == ";"]) + flag

    order = slice(None, None, draw(st.sampled_from([1, -1])))
    dates = [day.strftime(form) if isinstance(form, str) else form(day) for day in index]
    layout = draw(st.sampled_from([wide, with_notes, with_flags, across, long, long_by_series]))
    assume(layout is not across or form is not DAYS[-1])  # serials in a row could be any numbers
    table = layout(dates[order], names, [[*map(cell, row)] for row in values[order].tolist()])
    if sep is None:
        return workbook(data=table), pd.DataFrame(values, index, names)
    csv.writer(text := io.StringIO(), delimiter=sep).writerows(table)
    return text.getvalue(), pd.DataFrame(values, index, names)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(files())
def test_a_panel_reads_back_equal_or_the_doubt_is_named(file):
    content, truth = file
    try:
        with warnings.catch_warnings(action="error", category=sf.SkfavarWarning):
            data = read(content).data
    except (ValueError, sf.AmbiguousDatesWarning) as error:
        cause = str(error)
    else:
        pd.testing.assert_frame_equal(
            data,
            truth.rename_axis("date"),
            check_exact=True,
            check_freq=False,
            check_index_type=False,
        )
        return
    event("refused")
    assert any(f"{name}=" in cause for name in ("dayfirst", "epoch", "frequency")), cause


def test_damaged_files_give_only_our_own_errors():
    pytest.importorskip("resource")
    from . import fuzz

    rng = random.Random(0)
    files = [content.encode() for content, _, _ in OFFICES.values() if isinstance(content, str)]
    assert {fuzz.outcome(*fuzz.case(files, rng)) for _ in range(100)} == {"read", "refused"}
