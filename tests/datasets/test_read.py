import io

import numpy as np
import pandas as pd
import pytest

import skfavar as sf


def read(text, **options):
    return sf.read_panel(io.StringIO(text), **options)


def test_fred_layouts():
    monthly = read(
        "sasdate,A,S&P 500\nTransform:,5,2\n1/1/1959,1.5,\n2/1/1959,2,3\n3/1/1959,4,5\n,,\n"
    )
    assert monthly.tcodes.to_dict() == {"A": 5, "S&P 500": 2}
    assert list(monthly.data.index) == list(pd.date_range("1959-01", periods=3, freq="MS"))
    np.testing.assert_array_equal(monthly.data, [[1.5, np.nan], [2, 3], [4, 5]])
    quarterly = read("sasdate,A\nfactors,1\ntransform,6\n12/1/1959,1\n3/1/1960,2\n6/1/1960,3\n")
    assert quarterly.tcodes["A"] == 6
    assert list(quarterly.data.index.month) == [12, 3, 6]


@pytest.mark.parametrize(
    "dates",
    [
        "1981-01-01 1981-04-01 1981-07-01",
        "1/1/1981 4/1/1981 7/1/1981",
        "01/01/1981 01/04/1981 01/07/1981",
        "1981Q1 1981Q2 1981Q3",
        "1981-01 1981-04 1981-07",
    ],
)
def test_date_forms_agree(dates):
    panel = read("date,A\n" + "\n".join(f"{date},1" for date in dates.split()))
    assert list(panel.data.index) == list(pd.date_range("1981-01", periods=3, freq="QS"))
    assert panel.tcodes is None


def test_rows_are_sorted_with_their_values():
    assert read("d,A\n2000-02-01,2\n2000-01-01,1\n").data["A"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,A,C\n2020-01-01,1,2,3\n", "Line 2 has 4 cells"),
        ("date,A,A\n2020-01-01,1,2\n", "column 3: the name 'A' is repeated"),
        ("date,A,\n2020-01-01,1,2\n", "column 3: the series has no name"),
        ("date,A\n2020-01-01,1\n2020-02-01,x\n", r"Line 3, column 2 \('A'\): 'x'"),
        ("date,A\n2020-01-01,inf\n", "not a finite number"),
        ("date,A\n2020-01-01,1\n2020-01-01,2\n", "Line 3, column 1: the date 2020-01-01"),
        ("date,A\n2020-01-01,1\n2020-13-01,2\n2020-03-01,2\n", "Line 3, column 1"),
        ("date,A\ntransform,8\n2020-01-01,1\n", "the code is '8'"),
        ("date,A\n02/03/2000,1\n02/03/2001,1\n", "dayfirst"),
        ("", "empty"),
    ],
)
def test_bad_files_are_refused_by_line(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("name", "shape", "first", "last", "has_codes"),
    [
        ("bbe2005", (511, 120), "1959-02-01", "2001-08-01", False),
        ("canada_lcdma", (468, 386), "1981-01-01", "2019-12-01", False),
        ("euro_area_monthly", (357, 92), "1980-01-31", "2009-09-30", False),
        ("euro_area_quarterly", (119, 9), "1980-03-31", "2009-09-30", False),
        ("fred_md_2019-10", (729, 128), "1959-01-01", "2019-09-01", True),
        ("fred_md_2024-03", (782, 126), "1959-01-01", "2024-02-01", True),
        ("fred_qd_2015", (227, 257), "1959-03-01", "2015-09-01", True),
        ("gertler_karadi", (396, 7), "1979-07-01", "2012-06-01", False),
        ("primiceri", (250, 3), "1953-01-01", "2015-04-01", False),
        ("us_zero_yields", (531, 10), "1946-12-01", "1991-02-01", False),
    ],
)
def test_real_files(data_dir, name, shape, first, last, has_codes):
    panel = sf.read_panel(data_dir / f"{name}.csv")
    assert panel.data.shape == shape
    assert list(panel.data.index[[0, -1]]) == [pd.Timestamp(first), pd.Timestamp(last)]
    assert (panel.tcodes is not None) == has_codes
    plain = pd.read_csv(data_dir / f"{name}.csv", index_col=0)
    np.testing.assert_allclose(panel.data, plain[plain.index.notna()].iloc[-shape[0] :], rtol=1e-14)


def test_months_that_could_be_days_of_january_warn():
    text = "date,A\n1/1/1981,1\n2/1/1981,2\n3/1/1981,3\n"
    with pytest.warns(sf.AmbiguousDatesWarning, match="dayfirst"):
        assert list(read(text).data.index.month) == [1, 2, 3]
    assert list(read(text, dayfirst=True).data.index.day) == [1, 2, 3]
