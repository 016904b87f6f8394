"""Growth rates and averages of a forecast, against pandas on each draw joined to its history."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfavar as sf

CODES = {"INDPRO": 5, "CPIAUCSL": 6, "FEDFUNDS": 1}


def forecast(data, steps=20, model=None, codes=CODES, **options):
    X = sf.stationarize(data, codes)
    model = (model or sf.FAVAR()).fit(X)
    return sf.forecast_panel(model, X, steps, tcodes=codes, history=data, random_state=0, **options)


@pytest.fixture
def data(macro):
    return macro.data[list(CODES)][:-4].copy()  # up to an August


def over_a_year(levels, lag=12):
    return (100 * (levels / levels.shift(lag) - 1)).assign(FEDFUNDS=levels["FEDFUNDS"].diff(lag))


@pytest.mark.parametrize("periods", [False, True])
def test_each_draw_is_joined_to_the_history(data, periods):
    monthly = data.to_period()
    fan = forecast(monthly if periods else data, n_draws=7)

    def joined(path):
        return pd.concat([monthly, path if periods else path.to_period()])

    def means(path, period):
        whole = joined(path)
        return whole.groupby(whole.index.asfreq(period)).mean()

    for found, function in (
        (fan.year_on_year(), lambda path: over_a_year(joined(path))[-20:]),
        (fan.average("Q"), lambda path: means(path, "Q")["1984Q3":"1986Q1"]),
        (
            fan.average("Y").year_on_year(),
            lambda path: over_a_year(means(path, "Y"), 1)["1984":"1985"],
        ),
    ):
        found, expected = pickle.loads(pickle.dumps(found)), fan.apply(function)
        assert_allclose(found.draws(), expected.draws())
        assert_allclose(found.bands(0.5), expected.bands(0.5))
        assert_allclose(found.point, expected.point)
    assert found.point.index.equals(expected.point.index)


@pytest.mark.parametrize("model", [sf.FAVAR(), sf.FAVAR(target="own_lags")], ids=repr)
def test_unpublished_months_are_forecast_along_with_the_rest(data, model):
    data.iloc[-1, [0, 2]] = np.nan
    fan = forecast(data, 13, model)
    growth, level = fan.year_on_year().draws(), fan.draws()
    step = level.index.get_level_values(1) == "1985-08-01"
    august = level["INDPRO"][step] / (1 + growth["INDPRO"][step] / 100)
    assert 0.2 < np.log(august).std() / np.log(data["INDPRO"]).diff().std() < 1.2
    assert august.mean() == pytest.approx(data["INDPRO"].iloc[-2], rel=0.02)
    assert fan.average("Q").point.notna().to_numpy().all()


def test_a_gap_in_the_history_is_named(data):
    data.iloc[-6, 1] = np.nan
    with pytest.warns(sf.UnusableSeriesWarning, match="'CPIAUCSL': the history"):
        found = forecast(data).year_on_year().point
    assert list(found.index[found.isna().any(axis=1)]) == [pd.Timestamp("1985-03")]


@pytest.mark.parametrize("dating", ["start", "end", "period"])
def test_quarterly_rows(macro, dating):
    data = macro.data[list(CODES)].to_period()[2:-3:3]
    quarters = data.index.asfreq("Q")
    data.index = quarters if dating == "period" else quarters.to_timestamp(how=dating).normalize()
    fan = forecast(data, 6)
    joined = pd.concat([data, fan.point])
    assert_allclose(fan.year_on_year().point, over_a_year(joined, 4)[-6:])
    assert_allclose(fan.average("Y").point, joined.groupby(joined.index.year).mean().loc[1984:1985])
    assert list(fan.average("Y").point.index.year) == [1984, 1985]


def test_a_quarterly_series_is_averaged_over_its_quarters(macro):
    X = macro.X.iloc[:, ::6].assign(GDP=macro.X["INDPRO"].rolling(3).sum().iloc[4::3])
    fan = sf.forecast_panel(sf.default_forecaster(quarterly={"GDP": "sum"}).fit(X[:-5]), X[:-5], 5)
    quarters = [*X["GDP"]["1984"].dropna()[:2], *fan.point["GDP"].iloc[1::3]]
    assert fan.average("Y").point.loc["1984", "GDP"].item() == pytest.approx(np.mean(quarters))


def test_what_cannot_be_had_is_refused(data):
    X = sf.stationarize(data, CODES)
    for call, message in (
        (sf.forecast_panel(sf.FAVAR().fit(X), X, 3).year_on_year, "needs a forecast in levels"),
        (forecast(data).year_on_year().year_on_year, "needs a forecast in levels"),
        (forecast(data).apply(np.log1p).year_on_year, "apply leaves behind"),
        (lambda: forecast(data, 3).average("Y"), "completes no period"),
        (lambda: forecast(data).average("M"), "period must be one of"),
        (forecast(data.reset_index(drop=True)).year_on_year, "rows that are dated"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize("pooled", [False, True])
def test_a_blank_month_is_drawn_between_its_neighbours(data, pooled):
    model = sf.FAVAR(target="own_lags")
    model = sf.Combination([("own", model), ("var", sf.FAVAR())]) if pooled else model
    blank = data.copy()
    blank.iloc[-6] = np.nan
    whole, fan = (forecast(levels, 12, model) for levels in (data, blank))
    lower, upper = whole.bands()
    assert (abs(fan.point - whole.point) < 0.1 * (upper - lower)).to_numpy().all()
    assert_allclose(np.subtract(*fan.bands()), lower - upper, rtol=0.1)
    growth, level = (one.draws().xs("1985-03-01", level=1) for one in (fan.year_on_year(), fan))
    march = (level / (1 + growth / 100))[["INDPRO", "CPIAUCSL"]]
    assert (abs(march.mean() - data.iloc[-6, :2]) < 3 * march.std()).all()
    assert (np.log(march).std() < np.log(data.iloc[:, :2]).diff().std()).all()


def test_levels_after_a_gap_do_not_carry_what_a_step_clipped(data):
    data.iloc[-9, 0], data.iloc[-4:, 0] = np.nan, data.iloc[-4:, 0] * 1.5
    model = make_pipeline(
        sf.OutlierMasker(clip=True), sf.PrincipalFactors(1), sf.FAVAR(target="own_lags")
    )
    first = forecast(data, 1, model).point["INDPRO"].item()
    assert first == pytest.approx(data["INDPRO"].iloc[-1], rel=0.03)
