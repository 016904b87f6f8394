import subprocess
import sys
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.compose import make_column_transformer
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skfavar as sf

from .calendars import CALENDARS, MONTHS, frame

pl = pytest.importorskip("polars")
X = frame(CALENDARS["month starts"], "abcde")
DATES = {"date": list(X.index.date)}


def polars(table=X, dates=DATES):
    return pl.DataFrame({**dates, **table.to_dict("list")})


NAMES_ARE_SEEN = hasattr(StandardScaler().fit(polars(dates={})), "feature_names_in_")


def favar():
    return make_pipeline(sf.OutlierMasker(), sf.PrincipalFactors(1, observed="b"), sf.FAVAR())


@pytest.mark.parametrize(
    ("dates", "following"),
    [
        (DATES, "2008-07-01"),
        ({"when": list(X.index.strftime("%Y-%m-%d"))}, "2008-07-01"),
        ({"Date": list(CALENDARS["yyyymm"])}, "200807"),
        ({"year": list(MONTHS.year), "month": list(MONTHS.month)}, "2008-07"),
        ({"year": list(range(1901, 1991))}, "1991"),
    ],
)
def test_the_dates_are_the_index_and_no_series(dates, following):
    found = sf.FAVAR().fit(polars(dates=dates).reverse()).forecast(1)
    assert list(found.columns) == list("abcde")
    assert str(found.index[0]).startswith(following)
    assert_allclose(found, sf.FAVAR().fit(X).forecast(1))


def test_numbers_under_another_name_stay_a_series():
    table = polars(dates={"starts": list(range(1901, 1991)), "time": list(range(90))})
    assert list(sf.stationarize(table, 1).columns) == ["starts", "time", *"abcde"]


def test_nulls_are_gaps_in_every_type_of_number():
    table = pl.DataFrame({"i": [1, None], "b": [True, None], "d": [Decimal("1.5"), None]})
    assert_allclose(sf.stationarize(table, 1), [[1, 1, 1.5], [np.nan] * 3])
    assert sf.stationarize(table["i"], 1).name == "i"


@pytest.mark.parametrize(
    ("table", "error", "message"),
    [
        (
            polars(dates=DATES | {"out": DATES["date"]}),
            ValueError,
            "columns of dates, 'date', 'out'",
        ),
        (polars(dates={"date": [None, *DATES["date"][1:]]}), ValueError, "Row 0 has no date"),
        (polars(dates={"date": ["01/02/2001"] * 90}), ValueError, "several ways"),
        (polars(dates={"note": ["x"] * 90}), ValueError, "'note' holds text"),
        (polars().lazy(), TypeError, "collect"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(table, error, message):
    with pytest.raises(error, match=message):
        sf.FAVAR().fit(table)


@pytest.mark.parametrize("dates", [DATES, {}], ids=["dated", "undated"])
@pytest.mark.parametrize("scoring", [sf.forecast_scorer(), None], ids=["ours", "r2"])
def test_cross_validation_gives_the_scores_of_pandas(dates, scoring):
    table, options = polars(dates=dates), {"cv": TimeSeriesSplit(2), "scoring": scoring}
    found = cross_val_score(favar(), table, table["b"], error_score="raise", **options)
    assert_allclose(found, cross_val_score(favar(), X, X["b"], **options))


@pytest.mark.parametrize(
    "model",
    [
        favar(),
        favar().set_output(transform="polars"),
        sf.Combination([("var", favar()), ("ar", sf.ARMA(ar=1, ma=0))]),
        make_pipeline(make_column_transformer((StandardScaler(), ["a", "b"])), sf.FAVAR()),
    ],
    ids=["pipeline", "polars between the steps", "combination", "columns chosen by name"],
)
def test_later_rows_are_placed_by_their_dates(model):
    table = polars()
    if "columntransformer" in model.get_params() and not NAMES_ARE_SEEN:
        pytest.skip("this scikit-learn does not know the frames of this polars")
    found = model.fit(table[:70], table["b"][:70]).predict(table[75:])
    assert_allclose(found, model.fit(X[:70], X["b"][:70]).predict(X[75:]))


def test_a_step_that_takes_the_dates_for_numbers_is_refused():
    model = make_pipeline(StandardScaler(), sf.PrincipalFactors(1), sf.FAVAR())
    with pytest.raises(ValueError, match="StandardScaler takes the dates in the column 'date'"):
        model.fit(polars())


def test_two_frames_are_joined_by_their_date_columns():
    quarters = polars(X[["a"]][::3].rename(columns={"a": "q"}), {"date": DATES["date"][::3]})
    assert_allclose(sf.join_frequencies(polars(), quarters)["q"][2::3], X["a"][::3])


@pytest.mark.slow
def test_polars_is_not_needed():
    program = (
        "import sys; sys.modules['polars'] = None; import skfavar as sf;"
        "sf.FAVAR().fit(sf.make_macro_panel(60, random_state=0).X.iloc[:, :2]).forecast(1)"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


def test_vintages_may_be_polars_frames():
    def race(convert):
        vintages = {X.index[n]: convert(n) for n in range(85, 90)}
        return sf.backtest({"VAR": sf.FAVAR()}, vintages, "a", 0, "2008-03").forecasts

    found, expected = race(lambda n: polars()[:n]), race(lambda n: X[:n])
    assert list(found["date"]) == list(expected["date"])
    assert_allclose(found["forecast"], expected["forecast"])
