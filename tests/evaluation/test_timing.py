"""The exact period at which a delay, a frozen step or a short fold starts to matter."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import skfavar as sf
from skfavar.evaluation._prefitted import prefitted_steps
from skfavar.evaluation._rows import Columns, Rows

SCALER = StandardScaler().fit(np.eye(2))


@pytest.mark.parametrize("delay", [0, 2, 4])
def test_a_delay_lengthens_the_overlap_of_the_errors(small, delay):
    models = {p: sf.FAVAR(p) for p in (1, 2)}
    options = {"refit_every": 99, "delays": {"INDPRO": delay, "FEDFUNDS": 1}}
    race = sf.backtest(models, small, small["INDPRO"], 4, "1982-07", **options)
    one, two = (part.set_index("date") for _, part in race.forecasts.groupby("model"))
    test = sf.diebold_mariano(one["actual"], two["forecast"], one["forecast"], horizon=4 + delay)
    assert_allclose(race.diebold_mariano(1), [[test.statistic, test.p_value]])


@pytest.mark.parametrize(("name", "label"), [(None, "y"), (0, "y"), (1, 1), ("output", "output")])
def test_a_target_without_a_name_is_called_y(small, name, label):
    race = sf.backtest({"m": sf.FAVAR()}, small, small["INDPRO"].rename(name), 1, "1984-12")
    assert race.forecasts["target"].tolist() == [label]


@pytest.mark.parametrize("form", [pd.DataFrame, np.asarray], ids=["frame", "array"])
@pytest.mark.parametrize("kind", [float, int])
def test_each_column_is_published_up_to_its_own_delay(form, kind):
    values = np.arange(18).reshape(6, 3).astype(kind)
    X, y = Columns.of_x(form(values)), Columns.of_y(pd.Series(values[:, 1]))
    X.delays[:], y.delays[:] = (0, 1, 3), 1
    past = Rows.of(X, y).up_to(4, first=1)
    expected = [[3, 4, 5], [6, 7, np.nan], [9, 10, np.nan], [12, np.nan, np.nan]]
    assert_allclose([past.X.data, past.X.table.values], [expected] * 2)
    assert_allclose(past.y.data, [4, 7, 10, np.nan])
    assert past.positions.tolist() == [1, 2, 3, 4]


@pytest.mark.parametrize("late", [0, 1])
def test_a_frozen_step_may_have_seen_the_first_origin_and_no_more(small, late):
    y = small["INDPRO"]

    def model(last):
        step = FrozenEstimator(sf.PrincipalFactors(2).fit(small[: last + late + 1]))
        return make_pipeline(step, sf.DiffusionIndex(horizon=3))

    for tool in (
        lambda: sf.backtest({"m": model(293)}, small, y, [1, 3], "1984-12", delays={"FEDFUNDS": 2}),
        lambda: sf.forecast_scorer()(model(279).fit(small[:280], y[:280]), small[280:], y[280:]),
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            tool()
        assert sum("holds a frozen" in str(warning.message) for warning in caught) == late


def test_fitted_steps_are_found_in_globals_and_defaults_and_unfitted_ones_are_not():
    fresh, stateless = StandardScaler(), FunctionTransformer()
    for function, expected in (
        (lambda X: SCALER.transform(X), [SCALER]),
        (lambda X, step=SCALER: step.transform(X), [SCALER]),
        (lambda X: fresh.fit_transform(stateless.transform(X)), []),
    ):
        assert prefitted_steps(FunctionTransformer(function), [], False) == expected


def test_a_fold_as_long_as_the_horizon_scores_its_last_row_for_each_target_that_has_one(small):
    y = small[["INDPRO", "FEDFUNDS"]].copy()
    model = sf.FAVAR(horizon=3).fit(small[:-3], y[:-3])
    squares = (model.forecast(3).iloc[-1] - y.iloc[-1]) ** 2
    assert sf.forecast_scorer()(model, small[-3:], y[-3:]) == pytest.approx(-squares.mean())
    y.iloc[-1, 1] = np.nan
    assert sf.forecast_scorer()(model, small[-3:], y[-3:]) == pytest.approx(-squares["INDPRO"])
