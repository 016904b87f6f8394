"""One history of releases, stored in each way, reads back as it stood at each date."""

import io
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import skfavar as sf

DAYS = pd.to_datetime(["2000-01-28", "2000-02-25", "2000-04-27"])


def history(seed=0):
    rng, months = np.random.default_rng(seed), pd.date_range("1999-01", periods=15, freq="MS")
    base = pd.DataFrame(rng.integers(99, size=(15, 2)), months.rename("date"), ["A", "B"], float)
    return {
        day: (base + (rng.random(base.shape) < 0.3) * i)[:n]
        for i, (day, n) in enumerate(zip(DAYS, (12, 13, 15), strict=True))
    }


def write_files(folder, names):
    folder.mkdir()
    for name, data in zip(names, history().values(), strict=True):
        data.to_csv(folder / name)
    (folder / "README.txt").write_text("Notes")
    return folder


def assert_equal(vintages, expected):
    assert list(vintages) == list(expected)
    for day in reversed(list(expected)):
        found = vintages[day].data
        assert (list(found), list(found.index)) == (list(expected[day]), list(expected[day].index))
        assert_array_equal(found, expected[day])


@pytest.mark.parametrize("kind", [None, "zip", "tar", "gztar", "xztar"])
def test_files_in_a_folder_or_an_archive(tmp_path, kind):
    path = write_files(tmp_path / "v", [f"data_{day:%Y-%m-%d}.csv" for day in DAYS])
    path = shutil.make_archive(str(tmp_path / "all"), kind, tmp_path, "v") if kind else path
    vintages = sf.read_vintages(path)
    assert_equal(vintages, history())
    assert_equal(pickle.loads(pickle.dumps(vintages)), history())
    with pytest.raises(ValueError, match="limit is 0.0001 MB"):
        sf.read_vintages(path, max_megabytes=1e-4).as_of("2001")


def test_a_month_is_known_by_its_end_and_files_are_read_when_asked_for(tmp_path):
    folder = write_files(tmp_path / "v", ["FRED-QD_2000m1.csv", "2000-rev-02-md.csv", "2000Q2.csv"])
    (folder / "2000Q2.csv").write_text("broken")
    (folder / "appendix.csv").write_text("")
    with pytest.warns(sf.FileWarning, match="'appendix.csv': no date"):
        vintages = sf.read_vintages(folder)
    assert list(vintages.dates.strftime("%m-%d")) == ["01-31", "02-29", "06-30"]
    assert [len(vintages.as_of(day).data) for day in ("2000-02-28", "2000-02", "2000-05")] == [
        12,
        13,
        13,
    ]
    assert [day in vintages for day in ("2000-06", "2000", "2000-03", 5)] == [
        True,
        False,
        False,
        False,
    ]
    with pytest.raises(ValueError, match="2000Q2.csv: "):
        vintages["2000-06"]
    with pytest.raises(KeyError, match="first vintage is of 2000-01-31"):
        vintages.as_of("2000-01-30")
    (folder / "2000-01.csv").write_text("")
    with pytest.raises(ValueError, match="both vintages of 2000-01-31"):
        sf.read_vintages(folder)


@settings(max_examples=10)
@given(st.integers(0, 999), st.booleans())
def test_a_long_table_needs_only_the_values_that_changed(seed, by_column):
    expected, rows, before = history(seed), [], None
    for day, data in expected.items():
        new = data if before is None else data.where(data != before.reindex(data.index))
        rows.append(new.reset_index().assign(realtime_start=day))
        before = data
    table = pd.concat(rows)
    if not by_column:
        table = table.melt(["date", "realtime_start"], var_name="series_id").dropna()
    assert_equal(sf.read_vintages(io.StringIO(table.to_csv(index=False))), expected)


def test_a_value_is_withdrawn_at_its_end_and_a_release_month_is_known_by_its_end():
    text = "date,value,realtime_start,realtime_end\n1999-11,1,2000-01,2000-01\n1999-12,2,2000-01,"
    vintages = sf.read_vintages(io.StringIO(text + "9999-12-31\n2000-01,3,2000-02,.\n"))
    assert list(vintages.dates.day) == [31, 29]
    assert [panel.data["value"].tolist() for panel in vintages.values()] == [[1, 2], [2, 3]]


@pytest.mark.parametrize("style", ["ALFRED", "Philadelphia"])
def test_a_column_for_each_vintage(style):
    expected = history()
    if style == "Philadelphia":
        expected = {day.replace(day=15): data for day, data in expected.items()}
    suffix = {day: f"_{day:%Y%m%d}" if style == "ALFRED" else f"00M{day.month}" for day in expected}
    table = pd.concat([data.add_suffix(suffix[day]) for day, data in expected.items()], axis=1)
    assert_equal(sf.read_vintages(io.BytesIO(table.to_csv().encode())), expected)


def test_join_takes_what_the_other_source_had_published(tmp_path):
    monthly = sf.read_vintages(write_files(tmp_path / "v", [f"{day:%Y%m%d}.csv" for day in DAYS]))
    text = "date,GDP_20000130,GDP_20000428\n1999Q2,1,2\n1999Q3,2,4\n1999Q4,4,9\n2000Q1,,11\n"
    quarterly = sf.read_vintages(io.StringIO(text))
    first, second, third = monthly.join(quarterly.map(lambda panel: panel.data.diff())).values()
    assert list(first.data) == ["A", "B"]
    for found in (second, third):
        assert found["GDP"].dropna().rename(lambda day: day.month).to_dict() == {9: 1, 12: 2}
    assert list(quarterly.join(monthly).as_of("2001").data.iloc[-1]) == [11, *third.iloc[-1, :2]]
    renamed = monthly.map(lambda panel: panel.data[5:].add_prefix("x").to_period())
    assert monthly.join(renamed)[DAYS[0]].count().tolist() == [12, 12, 7, 7]
    with pytest.raises(ValueError, match="Both sources have 'A'"):
        monthly.join(monthly)[DAYS[0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,GDP\n1999Q1,1\n1999Q2,2", "The column 'GDP' names no vintage"),
        ("date,A_20000131,A_2000m1\n1999Q1,1,1\n1999Q2,2,2", "are the same vintage"),
        ("date,release,x\n1999Q1,2000-01-05,1\n1999Q1,2000-01-05,2", "Line 3.* second value"),
        ("date,release,x\n1999Q1,2000-01-05,1\n1999Q2,soon,2", "Line 3, column 2: 'soon'"),
        ("date,release,x\n1999Q1,2000-01-05,1\n1999Q2,2000-01-05", "Line 3 has 2 cells"),
        ("date,release,series,x,y\n1999Q1,2000-01-05,A,1,2", "one column of values"),
    ],
)
def test_what_is_unclear_is_refused(text, message):
    with pytest.raises(ValueError, match=message):
        sf.read_vintages(io.StringIO(text))


@pytest.mark.slow
def test_fred_md_and_the_first_releases_of_gdp(data_dir):
    folder = data_dir / "real_time"
    monthly = sf.read_vintages(folder / "fred_md_vintages.tar.xz")
    gdp = sf.read_vintages(folder / "routputMvQd.xlsx")
    assert (len(monthly), str(gdp.dates[0].date())) == (281, "1965-11-15")
    last = monthly.join(gdp)["2008-11"].data.apply(pd.Series.last_valid_index).dt.strftime("%Y-%m")
    assert last[["INDPRO", "ROUTPUT"]].tolist() == ["2008-10", "2008-09"]
    level = gdp["2008-11"].data["ROUTPUT"]
    published = pd.read_csv(folder / "nowcast_rivals.csv", index_col=0).loc[
        "2008Q3", "first_release"
    ]
    assert 100 * ((level.iloc[-1] / level.iloc[-2]) ** 4 - 1) == pytest.approx(published, abs=0.01)
