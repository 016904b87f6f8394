import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas import offsets
from pandas.testing import assert_frame_equal

import skfavar as sf

from ..common.calendars import ALL, CALENDARS, MONTHS, frame

MONTHLY = ["business month ends", "first Fridays", "months in Rome", "yyyymm", "Jan 2001"]


def side_by_side(*parts):
    return pd.concat(parts, axis=1, sort=True)


def range_of(offset):
    return pd.date_range("2002-01-01", periods=4, freq=offset)


@pytest.mark.parametrize("name", MONTHLY)
@pytest.mark.parametrize(
    ("slow", "first", "step"),
    [
        (pd.period_range("2003Q1", periods=4, freq="Q-JAN"), "2002-04", 3),
        (pd.period_range("2003Q1", periods=4, freq="Q-AUG"), "2002-11", 3),
        (pd.period_range("2002Q1", periods=4, freq="2Q"), "2002-06", 6),
        (pd.period_range("2002-01", periods=4, freq="6M"), "2002-06", 6),
        (pd.period_range("2002-01", periods=4, freq=offsets.YearEnd(month=3)), "2002-03", 12),
        (range_of(offsets.QuarterEnd(startingMonth=1)), "2002-01", 3),
        (range_of(offsets.QuarterBegin(startingMonth=2)), "2002-04", 3),
        (range_of(offsets.BQuarterEnd()), "2002-03", 3),
        (pd.Index([20023, 20024, 20031, 20032]), "2002-09", 3),
        (pd.Index([2002.0, 2002.25, 2002.5, 2002.75]), "2002-03", 3),
        (pd.Index(["2002H1", "2002H2", "2003H1", "2003H2"]), "2002-06", 6),
    ],
)
def test_a_slower_period_is_joined_in_its_own_last_month(name, slow, first, step):
    labels, dates = ALL[name]
    joined = sf.join_frequencies(frame(labels)[::-1], frame(slow, "q")[::-1])
    assert list(joined.index) == list(dates)
    assert_allclose(joined[["a", "b", "c"]], frame(labels))
    rows = MONTHS.get_loc(first) + step * np.arange(4)
    assert list(joined["q"].dropna().index) == list(dates[rows])
    assert_allclose(joined["q"].dropna(), frame(slow, "q")["q"])


@pytest.mark.parametrize("name", ["fiscal quarter ends", "fiscal quarter starts"])
def test_dates_that_may_bound_fiscal_quarters_are_not_moved_in_silence(name):
    with pytest.warns(sf.AmbiguousDatesWarning, match=r"to_period\('Q-(JAN|APR)'\)"):
        joined = sf.join_frequencies(frame(MONTHS), frame(CALENDARS[name][:8], "q"))
    assert str(joined["q"].first_valid_index()) == "2001-03"


def test_a_condition_on_a_fiscal_quarter_stands_in_its_last_month():
    quarters = pd.period_range("2002Q1", periods=30, freq="Q-JAN")
    X = sf.join_frequencies(frame(MONTHS), frame(quarters[:-1], "q"))
    model = sf.DynamicFactors(1, tol=0.1).fit(X)
    fan = sf.forecast_panel(model, X, 4, conditions=pd.DataFrame({"q": 7.0}, quarters[-1:]))
    assert fan.point.loc["2008-07", "q"] == pytest.approx(7)


def test_one_condition_for_a_month_of_days_is_refused():
    X = frame(CALENDARS["days"])
    with pytest.raises(ValueError, match="one value for all of 2001-04"):
        sf.forecast_panel(sf.FAVAR().fit(X), X, 40, conditions=frame(MONTHS[3:4], "a"))


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("month starts", "month ends"),
        ("business month ends", "month ends"),
        ("the 15th", "month starts"),
        ("first Fridays", "business month starts"),
        ("fiscal quarter starts", "business quarter ends"),
    ],
)
def test_series_that_date_a_period_differently_are_merged(one, other):
    parts = frame(CALENDARS[one]).cumsum(), frame(CALENDARS[other], "de", 1).cumsum()
    joined = side_by_side(parts[0], parts[1][2:])
    clean = side_by_side(parts[0], parts[1].set_axis(parts[0].index)[2:])
    X = sf.stationarize(joined, 2)
    assert_frame_equal(X, sf.stationarize(clean, 2), check_freq=False)
    model = sf.FAVAR().fit(X)
    expected = sf.to_levels(model.forecast(3), clean, 2)
    assert_frame_equal(sf.to_levels(model.forecast(3), joined, 2), expected)
    assert_allclose(sf.forecast_panel(model, X, 3, tcodes=2, history=joined).point, expected)
    with pytest.raises(ValueError, match="by different days|one period|not evenly"):
        sf.FAVAR().fit(joined)


def test_a_month_that_starts_on_a_weekend_waits_for_monday():
    daily = frame(pd.bdate_range("2021-07-01", "2021-09-30"), "r")
    monthly = frame(pd.date_range("2021-07-01", periods=3, freq="MS"), "m")
    found = sf.stationarize(side_by_side(daily, monthly), {"r": 2, "m": 1})
    assert_allclose(found["r"], daily["r"].diff()[1:])
    assert found["m"].dropna().to_dict() == {
        pd.Timestamp("2021-08-02"): monthly["m"].iloc[1],
        pd.Timestamp("2021-09-01"): monthly["m"].iloc[2],
    }


def test_two_values_of_one_series_in_a_month_are_not_merged():
    X = frame(CALENDARS["month starts"])
    X.loc[pd.Timestamp("2001-03-31"), "a"] = 1.0
    with pytest.raises(ValueError, match="2001-03-01 and 2001-03-31 are one period"):
        sf.stationarize(X, 2)
