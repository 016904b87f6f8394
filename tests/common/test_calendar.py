import numpy as np
import pandas as pd
import pytest

from skfavar._common.calendar import Calendar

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
