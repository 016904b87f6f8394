"""Every entry point gives, on every calendar, the numbers of plain rows under the right dates.

The rows come newest first and one is missing. The plain ones are in order, with a row of NaN.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import skfavar as sf

from .calendars import ALL, N, frame

T, HOLE = 80, 23
CODES = {"a": 2, "b": 1, "c": 2}
QUICK = ["business month ends", "fiscal quarters", "Sunday to Thursday", "yyyyq"]


class Data:
    """Rows by their numbers, under some labels or, without labels, plain."""

    def __init__(self, labels=None, dates=None, convert=lambda table: table):
        self.plain, self.convert = labels is None, convert
        self.labels, self.dates = (pd.RangeIndex(N),) * 2 if self.plain else (labels, dates)

    def rows(self, start=0, stop=T, columns="abc", change=lambda table: table):
        table = change(frame(pd.RangeIndex(N)))[list(columns)]
        table.iloc[HOLE] = np.nan
        table = table.iloc[start:stop]
        if not self.plain:
            table = table.drop(HOLE, errors="ignore").iloc[::-1]
        return self.convert(table.set_axis(self.labels[table.index]))

    def var(self):
        return sf.FAVAR(2).fit(self.rows())


def in_order(data, table):
    return table if data.plain else table.iloc[::-1]


def forecast(data):
    return data.var().forecast(8), range(T, T + 8)


def forecast_behind_a_step_that_drops_labels(data):
    steps = sf.PrincipalFactors(2), StandardScaler(), sf.FAVAR()
    scaled = make_pipeline(*steps).fit(data.rows(), data.rows(columns="a"))
    return scaled[-1].forecast(8), range(T, T + 8)


def predict(data):
    return in_order(data, data.var().predict(data.rows(T, N))).to_numpy(), None


def conditions(data):
    assumed = data.rows(T + 2, T + 6, "b")
    fan = sf.forecast_panel(data.var(), data.rows(), 8, conditions=assumed, n_draws=2)
    return fan.point, range(T, T + 8)


def forecast_from_three_later_rows(data):
    fan = sf.forecast_panel(data.var(), data.rows(T, T + 3), 7, n_draws=2)
    return fan.point, range(T + 3, N)


def levels(data):
    history = data.rows(change=pd.DataFrame.cumsum)
    X = sf.stationarize(history, CODES)
    fan = sf.forecast_panel(sf.FAVAR().fit(X), X, 8, tcodes=CODES, history=history, n_draws=2)
    return fan.point, range(T, T + 8)


def to_levels(data):
    history = data.rows(change=pd.DataFrame.cumsum)
    path = sf.FAVAR().fit(sf.stationarize(history, CODES)).forecast(8)
    return sf.to_levels(path, history, CODES), range(T, T + 8)


def nowcast(data):
    X = data.rows(change=lambda table: table.assign(a=table["a"][: T - 2]))
    return sf.nowcast(sf.FAVAR().fit(X), X, "a", steps=6, n_draws=2).point, range(T - 2, T + 6)


def impute(data):
    model = sf.DynamicFactors(1, tol=0.1).fit(data.rows())
    return model.impute(data.rows(T, T + 3), steps=7).iloc[3:], range(T + 3, N)


def backtest(data):
    X, y, (start, end) = data.rows(), data.rows(columns="a"), data.dates[[70, 77]]
    race = sf.backtest({"VAR": sf.FAVAR()}, X, y, 2, start, end=end, window=30, refit_every=4)
    table = race.between(data.dates[71]).forecasts
    return table.set_index("date")[["forecast", "actual"]], range(71, 78)


def scorer(data):
    model = sf.FAVAR(horizon=2).fit(data.rows(), data.rows(columns="a"))
    return sf.forecast_scorer()(model, data.rows(T, N), data.rows(T, N, "a")), None


def events(data):
    signs = sf.Signs(
        {"s": {"a": "+"}}, events={"s": {data.dates[40]: "+"}}, n_draws=20, random_state=0
    )
    shocks = sf.identify(data.var(), data.rows(), signs).shocks
    return shocks.iloc[-30:], range(T - 30, T)


def proxy(data):
    instrument = data.rows(10, N, "a", lambda table: table - 0.6 * table.shift())
    svar = sf.identify(data.var(), data.rows(), sf.Proxy(instrument, "a"))
    return svar.counterfactual("a", data.dates[60], data.dates[65]).iloc[-25:], range(T - 25, T)


def expanding_responses(data):
    ends = list(data.dates[[50, 70]])
    paths = sf.expanding_responses(sf.FAVAR(), data.rows(), sf.Recursive(), "a", ends)
    return pd.DataFrame([path.point.iloc[1] for path in paths.values()], list(paths)), [50, 70]


def rolling(data):
    return sf.RecursiveVAR(1, window=40).fit(data.rows()).paths_.iloc[-9:], range(T - 9, T)


USES = [
    forecast,
    forecast_behind_a_step_that_drops_labels,
    predict,
    conditions,
    forecast_from_three_later_rows,
    levels,
    to_levels,
    nowcast,
    impute,
    backtest,
    scorer,
    events,
    proxy,
    expanding_responses,
    rolling,
]
every_use = pytest.mark.parametrize("use", USES, ids=lambda use: use.__name__)


@cache
def plain(use):
    return use(Data())[0]


def assert_as_plain(use, data):
    found, rows = use(data)
    assert_allclose(found, plain(use), rtol=1e-6, atol=1e-9)
    if rows is not None:
        assert list(found.index) == list(data.dates[list(rows)])
        assert list(found.columns) == list(plain(use).columns)


@every_use
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in ALL]
)
def test_each_calendar_gives_the_numbers_of_plain_rows(name, use):
    assert_as_plain(use, Data(*ALL[name]))


@every_use
@pytest.mark.parametrize(
    "name",
    [
        "business month ends",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("days in New York", "yyyymm", "2001 Q1")
        ),
    ],
)
def test_polars_gives_them_too(name, use):
    pl = pytest.importorskip("polars")

    def convert(table):
        dates = table.index.date if name == "business month ends" else table.index
        return pl.DataFrame({**table.to_dict("list"), "date": dates.tolist()}, nan_to_null=True)

    assert_as_plain(use, Data(*ALL[name], convert))
