"""Dates are decided on the whole column, and no row or cell is lost or misread in silence."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import skfavar as sf

from .test_forms import read


def dates(labels, heading="date", **options):
    lines = "".join(f"{label};{n}\n" for n, label in enumerate(labels.split("|")))
    data = read(f"{heading};A\n{lines}", **options).data
    return list(data.sort_values("A").index)


def months(start, step, labels):
    return list(pd.date_range(start, periods=labels.count("|") + 1, freq=f"{step}MS"))


def days_since(epoch, expected):
    return "|".join(str((day - pd.Timestamp(epoch)).days) for day in expected)


@pytest.mark.parametrize(
    ("labels", "start", "step"),
    [
        ("1999-3|1999-4|2000-1|2000-2", "1999-07", 3),
        ("199903|199904|200001", "1999-07", 3),
        ("1999.3|1999.4|2000.1", "1999-07", 3),
        ("1999.5|1999.75|2000|2000.25", "1999-07", 3),
        ("1999.917|2000|2000.083|2000.167", "1999-12", 1),
        ("1999 III|1999 IV|2000 I", "1999-07", 3),
        ("3Q1999|4Q1999|1Q2000", "1999-07", 3),
        ("1999-T3|1999-T4", "1999-07", 3),
        ("1999-01|1999-04|1999-07|1999-10|2000-01", "1999-01", 3),
        ("1999-01|1999-02|1999-03|1999-04", "1999-01", 1),
        ("1999-01|2000-01|2001-01", "1999-01", 12),
        ("1999/1|1999/2|2000/1|2000/2", "1999-01", 6),
        ("19991|19992|20001|20002", "1999-01", 6),
        ("H2 1999|H1 2000", "1999-07", 6),
        ("1999S2|2000S1", "1999-07", 6),
        ("1999.09|1999.1", "1999-09", 1),
        ("1999.9|1999.1|1999.11|1999.12|2000.1|2000.2", "1999-09", 1),
        ("1999.9|1999.10|1999.11|1999.12|2000.1", "1999-09", 1),
        ("1999:11|1999:12 r|2000:01p|2000:02 (prov.)|2000:03**", "1999-11", 1),
        ("Aug 1999|Sep 1999 [p]|Okt 1999", "1999-08", 1),
        ("1999|2000e|2001 (1)", "1999-01", 12),
    ],
)
def test_the_whole_column_says_what_a_period_is(labels, start, step):
    assert dates(labels) == months(start, step, labels)


def test_weeks_are_dated_by_their_mondays():
    assert dates("2020-W53|2021-W01") == list(pd.to_datetime(["2020-12-28", "2021-01-04"]))


def test_a_heading_or_the_frequency_keeps_four_months_of_each_year():
    labels = "|".join(f"{year}-0{month}" for year in (1999, 2000) for month in (1, 2, 3, 4))
    with pytest.warns(sf.AmbiguousDatesWarning, match="read as quarters.*frequency='monthly'"):
        assert dates(labels) == months("1999", 3, labels)
    assert dates(labels, frequency="quarterly") == months("1999", 3, labels)
    for found in (dates(labels, frequency="M"), dates(labels.replace("-", ";"), "year;month")):
        assert [day.month for day in found] == [1, 2, 3, 4] * 2
    with pytest.warns(sf.AmbiguousDatesWarning, match="could be quarters"):
        dates("1999:1|1999:2|1999:3|1999:4")


@pytest.mark.parametrize(
    "labels", ["1999/00|2000/01|2001/02", "1999-2000|2000-2001|2001-2002", "FY2000|FY 2001|FY2002"]
)
def test_fiscal_years(labels):
    with pytest.warns(sf.AmbiguousDatesWarning, match="fiscal_start"):
        assert np.diff([day.year for day in dates(labels)]).tolist() == [1, 1]
    assert dates(labels, fiscal_start=4) == months("1999-04", 12, labels)


def test_fiscal_quarters_need_the_start_of_the_year():
    labels = "FY2000 Q4|FY2001 Q1|FY2001 Q2"
    with pytest.raises(ValueError, match="Pass fiscal_start"):
        dates(labels)
    assert dates(labels, fiscal_start=10) == months("2000-07", 3, labels)


@pytest.mark.parametrize("start", ["1959-10", "1965-01", "1990-01"])
def test_counts_of_days(start):
    expected = months(start, 1, "|||||")
    for epoch in ("1960-01-01", "1899-12-30"):
        assert dates(days_since(epoch, expected), "sasdate") == expected
    assert dates(days_since("1970-01-01", expected), epoch="1970-01-01") == expected
    matlab = "|".join(str(day.toordinal() + 366) for day in expected)
    assert dates(matlab) == expected


def test_counts_that_fit_another_epoch_are_announced():
    expected = months("1990-01", 1, "|||||")
    with pytest.warns(sf.AmbiguousDatesWarning, match="days since 1970-01-01"):
        assert dates(days_since("1970-01-01", expected)) == expected
    with pytest.warns(sf.AmbiguousDatesWarning, match="'1960-01-01' for SAS"):
        dates(days_since("1960-01-01", expected))


def test_a_first_series_is_not_taken_for_dates():
    with pytest.raises(ValueError, match="1802, 1750, 1788 and so on follow no calendar"):
        dates("1802|1750|1788|1711", "permits")
    with pytest.warns(sf.AmbiguousDatesWarning, match="follow no calendar"):
        dates("41012|41050|41101|41190", "payrolls")
    assert len(dates("1802|1750|1788|1711", "census", date_column="census")) == 4


@pytest.mark.parametrize(
    ("tail", "message"),
    [
        ('"2000-03,3\n2000-04,4\n', "Line 4: a quote is not closed, so line 5"),
        ('2000-03,"3\n2000-04,4"\n2000-05,5\n', "Line 4: a quote is not closed"),
        ('"2000-03,3\n', "Line 4 has a date and values in one cell"),
        ("2000-03;3\n", "Line 4 has a date and values in one cell"),
        ("2000-03 3\n", "Line 4 has a date and values in one cell"),
        ("0000-03,3\n", "Line 4, column 1"),
        ("2000:03?,3\n", "Line 4, column 1"),
        ("as of March 2000 only,3\n", "Line 4, column 1"),
    ],
)
def test_no_last_row_is_taken_for_a_note(tail, message):
    with pytest.raises(ValueError, match=message):
        read("date,A\n2000-01,1\n2000-02,2\n" + tail)


def test_rows_under_the_names():
    body = "2000-01,1.5,2\n2000-02,3,4\n"
    panel = read("Name,A,B\nLong name,Aa a,Bb b\nInclude,0,1\n" + body, select={"Include": 1})
    assert panel.data["B"].tolist() == [2, 4]
    assert list(panel.data) == ["B"]
    with pytest.warns(sf.FileWarning, match="Line 2 has numbers beside 'weights'"):
        assert list(read("when,A,B\nweights,0.5,0.5\n" + body).data) == ["A", "B"]
    with pytest.raises(ValueError, match="Line 1 has numbers beside '1999-l2'"):
        read("1999-l2,1,2\n" + body)
    with pytest.warns(sf.FileWarning, match="numbers on line 1 are taken for names"):
        read(",0.25,0.5\n" + body)
    assert list(read(",0.25,0.5\n" + body, header=1).data) == ["0.25", "0.5"]


@pytest.mark.parametrize("mark", [-999, -999.0, "-999", "-999.00", "-999,0", np.float32(-999)])
def test_a_gap_code_matches_by_value(mark):
    text = "date;A;B\n2000;-999,00;-999\n2001;-9,99E2;1,5\n"
    assert_array_equal(read(text, na_values=[mark]).data, [[np.nan] * 2, [np.nan, 1.5]])
    assert_array_equal(read(text, na_values={"B": mark}).data, [[-999, np.nan], [-999, 1.5]])


def test_gap_codes_by_series_may_be_words_and_must_name_a_series():
    text = "date,A,B\n2000,miss,1\n"
    assert read(text, na_values={"A": ["miss"]}).data["A"].isna().all()
    with pytest.raises(ValueError, match="'miss' is not a finite number"):
        read(text, na_values={"B": ["miss"]})
    with pytest.raises(ValueError, match="na_values names 'C'"):
        read(text, na_values={"C": [0]})


@pytest.mark.parametrize("cell", ["5k", "5 m", "5 bn", "5%", "5e", "1_0", "(5)", "5-"])
def test_a_unit_is_no_flag(cell):
    with pytest.raises(ValueError, match="not a finite number"):
        read(f"date,A\n2000,1\n2001,{cell}\n")
