import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import skfavar as sf
from skfavar._common.calendar import Calendar, time_index

from .calendars import ALL, CALENDARS, every, frame

N = 40
INDEXES = {
    "month start": pd.date_range("2000-01-01", periods=N, freq="MS"),
    "month end": pd.date_range("2000-01-31", periods=N, freq=pd.offsets.MonthEnd()),
    "mid-month": pd.date_range("2000-01-01", periods=N, freq="MS") + pd.Timedelta(days=14),
    "quarter start": pd.date_range("2000-01-01", periods=N, freq="QS"),
    "quarter end": pd.date_range("2000-03-31", periods=N, freq=pd.offsets.QuarterEnd()),
    "last month of quarter": pd.date_range("2000-03-01", periods=N, freq="3MS"),
    "year": pd.date_range("2000-01-01", periods=N, freq="12MS"),
    "week": pd.date_range("2000-01-07", periods=N, freq="7D"),
    "day": pd.date_range("2000-03-20", periods=N, freq="D", tz="Europe/Paris"),
    "business day": pd.bdate_range("2000-01-03", periods=N),
    "monthly periods": pd.period_range("2000-01", periods=N, freq="M"),
    "quarterly periods": pd.period_range("2000Q1", periods=N, freq="Q"),
    "fiscal quarters": pd.period_range("2000Q1", periods=N, freq="Q-NOV"),
    "weekly periods": pd.period_range("2000-01-03", periods=N, freq="W"),
    "years as integers": pd.Index(range(1959, 1959 + N)),
}


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_shuffled_rows_with_holes_find_their_periods(index):
    rows = np.random.default_rng(0).permutation(np.delete(np.arange(30), [4, 17, 18]))
    calendar, positions = Calendar.of(index[rows], len(rows))
    assert list(positions) == list(rows)
    assert list(calendar.locate(index)) == list(range(N))
    assert list(calendar.labels(np.arange(N))) == list(index)
    assert calendar.position(index[35], "start") == 35


def test_a_quarter_may_be_dated_in_any_style():
    calendar = Calendar.of(INDEXES["quarter start"], N)[0]
    for style in ("quarter end", "last month of quarter", "quarterly periods"):
        assert list(calendar.locate(INDEXES[style])) == list(range(N))
    with pytest.raises(ValueError, match="are one period"):
        calendar.locate(INDEXES["month start"])


def test_a_typed_year_means_its_start_or_its_end():
    calendar = Calendar.of(INDEXES["month end"], N)[0]
    assert (calendar.position("2001", "start"), calendar.position("2001", "end", True)) == (12, 23)
    with pytest.raises(ValueError, match="start must be a date such as '2003-04-30'; got 5"):
        calendar.position(5, "start")


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (INDEXES["month start"][[0, 1, 1, 2]], "2000-02-01 is repeated"),
        (INDEXES["month start"].insert(1, pd.Timestamp("2000-01-15")), "are one period"),
        (INDEXES["quarter start"].insert(1, pd.Timestamp("2000-02-01")), "not evenly spaced"),
        (INDEXES["month start"].insert(2, pd.NaT), "Row 2 has no date"),
        (pd.Index([195951, 195952, 196001]), "a year and a week"),
        (pd.Index([2001364, 2001365, 2002001]), "a year and a day"),
        (pd.Index([2001010122, 2001010123, 2001010200]), "a day and a time"),
        (pd.Index([20008, 20009, 200010]), "one or two digits"),
        (pd.Index(["2001-02", "2002-03", "2003-04"]), "fiscal years"),
        (pd.Index(["winter 2002", "autumn 2001", "summer 2001"]), "oldest to newest"),
        (INDEXES["business day"].insert(5, pd.Timestamp("2000-01-08")), "is a Saturday"),
        (INDEXES["week"].insert(1, pd.Timestamp("2000-01-13")).delete(2), "not evenly spaced"),
        (INDEXES["month start"].union(INDEXES["month end"]), "one month by different days"),
        (INDEXES["quarter start"].union(INDEXES["quarter end"]), "one quarter by different"),
        (pd.Index(["01/02/2000", "01/03/2000"]), "several ways"),
    ],
)
def test_labels_that_would_shift_a_lag_are_refused(labels, message):
    with pytest.raises(ValueError, match=message):
        Calendar.of(labels, len(labels))


def test_iso_text_counts_as_dates():
    assert list(Calendar.of(pd.Index(["2000-04", "2000-01", "2000-02"]), 3)[1]) == [3, 0, 1]


@pytest.mark.parametrize(
    ("labels", "freq"),
    [
        (["Apr 2000", "January 2000", "feb-2000"], "M"),
        (["2000 Apr", "Jan. 2000", "February, 2000"], "M"),
        (["Q4 2000", "2000Q1", "2000 q2"], "Q"),
    ],
)
def test_months_and_quarters_in_words_count_as_dates(labels, freq):
    calendar, rows = Calendar.of(pd.Index(labels), 3)
    assert list(rows) == [3, 0, 1]
    assert calendar.labels(np.array([4]))[0] == pd.Period("2000-01", freq) + 4


def test_periods_held_as_objects_count_as_dates():
    labels = pd.Index([pd.Period("2000-01", "M") + n for n in (3, 0, 1)], dtype=object)
    assert list(Calendar.of(labels, 3)[1]) == [3, 0, 1]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    name=st.sampled_from(list(ALL)),
    first=st.integers(0, 20),
    length=st.integers(30, 60),
    holes=st.sets(st.integers(1, 28), max_size=3),
    seed=st.integers(0, 99),
)
def test_any_part_of_a_calendar_in_any_order_gives_the_whole(name, first, length, holes, seed):
    labels, dates = ALL[name]
    rows = np.random.default_rng(seed).permutation(np.delete(np.arange(length), list(holes)))
    calendar, positions = Calendar.of(labels[first + rows], len(rows))
    calendar, whole = pickle.loads(pickle.dumps(calendar)), np.arange(len(dates)) - first
    assert list(positions) == list(rows)
    assert list(calendar.locate(time_index(labels))) == list(whole)
    assert list(calendar.labels(whole)) == list(dates)
    for last in (False, True):
        assert calendar.position(dates[seed % 90], "date", last) == seed % 90 - first
    later = calendar.of_rows(labels[80 : 81 + seed % 5], 1 + seed % 5)[0]
    assert list(later.labels(np.arange(10))) == list(dates[80:])


@pytest.mark.parametrize(
    ("labels", "following"),
    [
        ([20002, 20011, 20012], 20021),
        ([200003, 200004, 200101, 200102], 200103),
        ([200011, 200012], 200101),
        (["200011", "200012"], 200101),
        ([2000.3, 2000.4, 2001.1], 2001.2),
        ([2000.1, 2000.2, 2001.1, 2001.2], 2002.1),
        ([2000.02, 2000.03, 2000.04, 2001.01], 2001.02),
        ([2000.09, 2000.1, 2000.11, 2000.12], 2001.01),
        ([2000.75, 2000.83, 2000.92], 2001.0),
        ([20000227, 20000228], 20000229),
        ([19998, 19999, 20000, 20001], 20002),
    ],
)
def test_numbers_are_read_as_a_column_and_continued_in_their_style(labels, following):
    calendar, rows = Calendar.of(pd.Index(labels), len(labels))
    assert list(rows) == list(range(len(labels)))
    assert calendar.labels(np.array([len(labels)]))[0] == following


@pytest.mark.parametrize(
    ("name", "typed", "first", "last"),
    [
        ("fiscal quarters", "2003Q1", "2003Q1", "2003Q1"),
        ("fiscal quarters", "2003", "2003Q1", "2003Q4"),
        ("fiscal quarters", "2003-05", "2004Q1", "2004Q1"),
        ("fiscal years", "1950", "1950", "1950"),
        ("fiscal quarter ends", "2003", "2003-01-31", "2003-10-31"),
        ("half-years", "2003", "2003Q1", "2003Q3"),
        ("half-year starts", "2003H2", "2003-07-01", "2003-07-01"),
        ("days at the close", "2021-01-05", "2021-01-05 16:00", "2021-01-05 16:00"),
        ("Sunday to Thursday", "2021-01-08", "2021-01-10 00:00", "2021-01-07 00:00"),
        ("business hours", "2021-01-05", "2021-01-05 09:00", "2021-01-05 16:00"),
        ("hours in autumn", "2021-10-31", "2021-10-31 00:00", "2021-10-31 23:00"),
        ("months in Rome", "2001-02-28T23:00Z", "2001-03-01", "2001-03-01"),
        ("yyyymm", "2003", "200301", "200312"),
        ("yyyymm", "200305", "200305", "200305"),
        ("yyyyq", 20032, "20032", "20032"),
    ],
)
def test_a_typed_date_is_read_on_the_samples_calendar(name, typed, first, last):
    index = CALENDARS[name]
    calendar = Calendar.of(index, len(index))[0]
    assert str(index[calendar.position(typed, "start")]).startswith(first)
    assert str(index[calendar.position(typed, "end", last=True)]).startswith(last)


@pytest.mark.parametrize("name", ["months in Rome", "days in New York", "hours in autumn"])
@pytest.mark.parametrize("zone", ["UTC", "Asia/Tokyo", "America/Los_Angeles"])
def test_the_same_instants_in_another_zone_are_the_same_rows(name, zone):
    index = CALENDARS[name]
    assert list(Calendar.of(index[:40], 40)[0].locate(index.tz_convert(zone))) == list(range(90))


def test_a_midnight_that_does_not_exist_becomes_the_hour_after_it():
    index = pd.date_range("2017-01-01", "2018-11-03", tz="UTC")[-20:].tz_localize(None)
    calendar = Calendar.of(index.tz_localize("America/Sao_Paulo"), 20)[0]
    assert list(calendar.labels(np.array([20, 21])).strftime("%d %H")) == ["04 01", "05 00"]


def test_a_row_outside_the_fitted_week_is_refused_by_its_day():
    model = sf.FAVAR().fit(frame(CALENDARS["Sunday to Thursday"]))
    with pytest.raises(ValueError, match="business days only, but 2021-05-14 is a Friday"):
        model.predict(frame(pd.to_datetime(["2021-05-13", "2021-05-14"])))


def test_a_backtest_counts_its_horizon_in_the_days_of_the_whole_sample():
    """Saturdays come late, so that the first windows show a week of five days."""
    days = every(pd.offsets.CustomBusinessDay(weekmask="1111110"), "2021-01-04")
    X = frame(days)
    X[(days.day_of_week == 5) & (np.arange(90) < 50)] = np.nan
    races = [
        sf.backtest({"VAR": sf.FAVAR()}, rows, rows["a"], 2, days[40], end=days[55]).forecasts
        for rows in (X, X.dropna())
    ]
    assert list(races[0]["date"]) == list(races[1]["date"])
    assert_allclose(races[0]["forecast"], races[1]["forecast"])


@pytest.mark.parametrize(
    ("name", "unit", "step", "origin"),
    [
        ("month ends", "month", 1, 372),
        ("fiscal quarters", "month", 3, 374),
        ("weekdays", "business day", 1, 13307),
        ("Fridays", "second", 604_800, 978_652_800),
        ("days in New York", "second", 86_400, 1_609_459_200),
        ("daily periods", "period", 1, 11323),
        ("years", "integer", 1, 1930),
    ],
)
def test_a_calendar_stored_without_a_clock_gives_the_same_dates(name, unit, step, origin):
    index, calendar = CALENDARS[name], object.__new__(Calendar)
    vars(calendar).update(unit=unit, origin=origin, step=step, index=index[:40])
    assert list(calendar.labels(np.arange(90))) == list(index)
    assert list(calendar.locate(index)) == list(range(90))
    assert calendar.position(index[60], "start") == 60


def test_a_calendar_stored_without_a_rule_keeps_its_day_of_the_month():
    calendar = object.__new__(Calendar)
    vars(calendar).update(unit="month", origin=372, step=1, index=CALENDARS["business month ends"])
    assert calendar.labels(np.array([91]))[0] == pd.Timestamp("2008-08-31")  # a Sunday
