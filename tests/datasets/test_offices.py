"""The layouts of statistical offices, with invented numbers, and their real downloads."""

import io
import pickle
import re
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import skfavar as sf

from .offices import MONTHS, NAN, OFFICES, ONS, PAIR, QUARTERS, SDMX, WORLD_BANK, YEARS, named
from .test_forms import read, workbook


def assert_reads(panel, dates, series):
    expected = pd.DataFrame(series, pd.to_datetime(dates).rename("date"), dtype=float)
    pd.testing.assert_frame_equal(panel.data, expected, check_freq=False, check_index_type=False)


@pytest.mark.parametrize("office", OFFICES)
def test_a_layout_is_read_without_arguments(office):
    content, dates, series = OFFICES[office]
    assert_reads(read(content), dates, series)


@pytest.mark.parametrize(
    ("content", "note", "options", "dates", "series"),
    [
        (SDMX, "quarterly values, not 1 annual", {"frequency": "A"}, ["2020"], {"DE": [9.5]}),
        (
            SDMX,
            "named by 'geo'",
            {"name_columns": ["unit", "geo"]},
            QUARTERS,
            named("I15 DE", "I15 FR"),
        ),
        (SDMX, "select=", {"select": {"geo": "DE"}, "name_columns": "geo"}, QUARTERS, named("DE")),
        (SDMX, "'bp' (1)", {"na_flags": "p"}, QUARTERS, PAIR | {"DE": [1.5, NAN]}),
        (
            WORLD_BANK,
            "'Country Code'",
            {"name_columns": "Country Name"},
            YEARS,
            named("Germany", "France"),
        ),
        (
            ONS,
            "not 6 annual",
            {"frequency": "annual"},
            ["2018", "2019", "2020"],
            {"AB12": [7] * 3, "CD34": [8] * 3},
        ),
        (
            ONS,
            "notes: 1, 3 to 8",
            {"header": 1, "select": {"Unit": "m"}},
            ["2019-10", *QUARTERS],
            {"Output: total": [0.5, 1.5, 2.5]},
        ),
        (
            "date,A,A_flag\n2020-01,1,\n2020-02,2,p\n",
            "flags: 'A_flag'",
            {"na_flags": "p"},
            MONTHS,
            {"A": [1, NAN]},
        ),
        (
            "date,end,A\n2020-01,2020Q1,1\n2020-02,2020Q2,2\n",
            "dates: 'end'",
            {"date_column": "end"},
            QUARTERS,
            {"A": [1, 2]},
        ),
        (
            "geo,time,value,se\nDE,2020,9,1.5\nDE,2021,9,2.5\nFR,2020,9,3.5\n",
            "numbers: 'se'",
            {"value_columns": "se"},
            YEARS,
            PAIR,
        ),
        (
            "year,Q1,Q2,Q3,Q4\n2020,1,2,3,4\n",
            "one series",
            {"layout": "wide"},
            ["2020"],
            {f"Q{q}": [q] for q in (1, 2, 3, 4)},
        ),
    ],
    ids=range(11),
)
def test_a_choice_prints_and_an_argument_changes_it(content, note, options, dates, series):
    printed = repr(pickle.loads(pickle.dumps(read(content))))
    assert note in printed
    assert f"{next(iter(options))}=" in printed
    assert_reads(read(content, **options), dates, series)


def test_the_finest_sheet_is_read_and_the_others_are_named():
    def sheet(dates):
        return [["date", "A"], *([date, n] for n, date in enumerate(dates))]

    book = workbook(about=[["Read me"]], q=sheet(QUARTERS), m=sheet(MONTHS), m2=sheet(MONTHS))
    assert "Read the sheet 'm', not 'q', 'm2' (sheet=)" in repr(read(book))
    for options in ({"sheet": "q"}, {"frequency": "quarterly"}):
        assert_reads(read(book, **options), QUARTERS, {"A": [0, 1]})
    with pytest.raises(ValueError, match="Sheet 'data': Line 3.*not a date"):
        read(workbook(small=sheet(YEARS), data=sheet(["2020-01", "2020-O2", "2020-03"])))


def test_labels_and_codes_come_with_the_series():
    assert read(ONS).labels.loc["CD34", "Title"] == "Prices, all items"
    assert read(SDMX).labels.loc["FR"].tolist() == ["ESTAT:X(1.0)", "Q", "I15", "FR"]
    assert read("name,tcode,2020,2021\nA,5,1,2\nB,2,3,4\n").tcodes.to_dict() == {"A": 5, "B": 2}


def test_a_change_of_scale_splits_a_series():
    text = "geo,TIME_PERIOD,OBS_VALUE,UNIT_MULT\nDE,2020,1500,3\nDE,2021,1.6,6\nFR,2020,2,6\n"
    assert list(read(text).data) == ["DE 3", "DE 6", "FR 6"]


LONG = "geo,time,value\nDE,2020,1\nDE,2021,2\nFR,2020,3\n"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (LONG + "FR,2020,4\n", {}, "Line 5.*'FR' has a second value for 2020-01-01, after line 4"),
        (LONG + "FR,2O21,4\n", {}, "Line 5, column 2: '2O21' is not a date"),
        (LONG + "FR,2021,4,5\n", {}, "Line 5 has 4 cells"),
        (LONG + "FR,2021\n", {}, "Line 5 has 2 cells"),
        (LONG + '"FR,2021,4\n', {}, "Line 5 has a date and values in one cell"),
        (LONG + '"FR,2021,4\nIT,2020,5\n', {}, "a quote is not closed"),
        (LONG + "FR,2021,4 bn\n", {}, "Line 5, column 3.*not a finite number"),
        (LONG, {"select": {"geo": "DEU"}}, "Did you mean 'DE'"),
        (LONG, {"select": {"Geo": "DE"}}, "Did you mean 'geo'"),
        (LONG, {"name_columns": "land"}, "name_columns names 'land'"),
        (LONG, {"skip_columns": "land"}, "skip_columns names 'land'"),
        (LONG, {"frequency": "monthly"}, "the dates are annual"),
        (LONG, {"frequency": "hourly"}, "frequency must be one of"),
        (LONG, {"layout": "across"}, "layout='across' does not fit"),
        (SDMX, {"frequency": "monthly"}, "one of the file's, 'quarterly', 'annual'"),
        ("geo,2019,2O20,2021\nDE,1,2,3\n", {}, "column 3: '2O20' is not a date"),
        ("geo,2O19,2020,2021\nDE,1,2,3\n", {}, "column 2: '2O19' is not a date"),
        ("geo,2020,2021\nDE,1,2\nFR,3 q,4 q\n", {}, "Line 3, column 2: '3 q'"),
        ("geo,2020,2021\nDE,1,2\ngeo,2020,2021\nFR,3,4\n", {}, "Line 3 repeats the header"),
        ("geo,2020,2021\nDE,1,2\nDE,1,3\n", {}, "second value"),
        ("geo,2020,2021\nDE,1,2\nFR,a,b\nIT,1,2\n", {}, "Line 3, column 2: 'a'"),
        ("date,A\n2020-01,1\n2020-02,2\n2020-03,3\n2020,4\n", {}, "Line 5.*one form"),
    ],
    ids=range(22),
)
def test_what_is_unclear_is_refused_with_its_cause(content, options, message):
    with pytest.raises(ValueError, match=message):
        read(content, **options)


def test_series_named_like_years_stay_series():
    assert list(read("date,2010,2015\n2020-01,1,2\n2020-02,3,4\n").data) == ["2010", "2015"]


def test_a_long_table_that_would_be_huge_when_wide_is_refused_until_series_are_chosen():
    days = pd.date_range("1990", periods=4000).strftime("%Y-%m-%d")
    text = "id,date,value\n" + "".join(f"s{n},{day},1\n" for n, day in enumerate(days))
    with pytest.raises(ValueError, match="4,000 periods and 4,000 series.*select.*max_megabytes"):
        sf.read_panel(io.StringIO(text))
    assert read(text, select={"id": ["s1", "s2"]}).data.shape == (2, 2)


def test_lines_are_counted_through_chunks_and_cells_of_several_lines():
    rows = [f'"s\n{n % 100}",{1800 + n // 100},1\n' for n in range(20_000)]
    with pytest.raises(ValueError, match="Line 40002, column 3"):
        read("".join(["id,year,value\n", *rows, "t,1800,oops\n"]))


@pytest.mark.parametrize(
    ("name", "shape", "series", "date", "value"),
    [
        ("bundesbank.csv", (825, 1), "BBEX3.M.XAU.USD.EA.AC.C06", "1950-01-01", 34.73),
        ("ecb.csv", (646, 6), "BB.U2_10Y.YLD)", "1970-01-31", 7.7526),
        ("eurostat.csv", (12, 42), "Germany", "2020-01-01", -4.1),
        ("eurostat.tsv", (23, 80), "CLV10_EUR_HAB,B1GQ,AT", "2000-01-01", 31710),
        ("fred.xls", (922, 1), "UNRATE", "1948-01-01", 3.4),
        ("oecd.csv", (8, 94), "AUS NOMINAL", "2021-04-01", 130.9147),
        ("ons.csv", (944, 1), "CDKO", "2020-01-01", 1146.4),
        ("stata.dta", (236, 248), "gdpc1", "1959-01-01", 3121.936),
        ("statcan.csv", (5, 10), "Population", "2018-05-01", 30233.8),
        ("worldbank.csv", (56, 248), "USA", "2000-01-01", 1.0284779e13),
        pytest.param(
            "stock_watson.xlsx", (681, 148), "INDPRO", "1959-01-01", 21.9289, marks=pytest.mark.slow
        ),
    ],
)
def test_real_downloads(data_dir, name, shape, series, date, value):
    data = sf.read_panel(data_dir / "files" / name).data
    assert data.shape == shape
    assert data.filter(like=series).loc[date].tolist() == [pytest.approx(value, rel=1e-6)]


def test_a_few_codes_of_zero_mean_levels_and_many_are_refused():
    text = "date,A,B,C,D\ntcode,5,2,{},0\n2020,1,2,3,4\n"
    assert read(text.format(5)).tcodes.tolist() == [5, 2, 5, 1]
    with pytest.raises(ValueError, match="the code is '0'"):
        read(text.format(0))


def test_stray_numbers_under_a_wide_table_are_announced():
    text = f"date{''.join(f',s{n}' for n in range(20))}\n2020{',1' * 20}\n,4.4\n"
    assert "Left out line 3" in repr(read(text))


def test_a_long_file_may_turn_irregular_late():
    note = "a, b" + "c" * 900  # so that the file has two blocks
    rows = "".join(f'"{note}",s{n % 30},{1800 + n // 30},{n}\n' for n in range(3000))
    text = "about,id,year,value\n" + rows
    assert read(text + "\nA note\n").data.to_numpy().ravel().tolist() == list(range(3000))
    with pytest.raises(ValueError, match="Line 3002 has 3 cells"):
        read(text + '"a, b",t,1800\n')


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::skfavar.exceptions.SkfavarWarning")
def test_the_manuals_fan_chart_from_eurostats_own_file(data_dir):
    page = (Path(__file__).parents[2] / "docs/offices.md").read_text("utf-8")
    code = re.findall(r"```python\n(.*?)```", page, re.DOTALL)[1]
    exec(
        code.replace('"sdg_08_10.tsv"', "path"), found := {"path": data_dir / "files/eurostat.tsv"}
    )
    plt.close("all")
    point = found["fan"].point["DE"]
    assert list(point.index.year) == [2023, 2024, 2025, 2026]
    assert point.iloc[0] == pytest.approx(found["panel"].data["DE"].iloc[-1], rel=0.05)


def test_a_dummy_beside_the_chosen_values_splits_no_series():
    text = "geo,year,crisis,gdp\nDE,2020,1,1.5\nDE,2021,0,2.5\nFR,2020,1,3.5\n"
    assert_reads(read(text, value_columns="gdp"), YEARS, PAIR)
