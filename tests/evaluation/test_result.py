"""The tables and plots of a race, against its forecasts; and the dates that it may cover."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import skfavar as sf

MODELS = {"AR": sf.FAVAR(1), "long": sf.FAVAR(3)}


@pytest.fixture(scope="module")
def race(macro):
    X = macro.X[["INDPRO", "FEDFUNDS"]] * [100, 1]
    return sf.backtest(MODELS, X, X["INDPRO"], [1, 3], "1982-01", refit_every=99)


def errors(race, horizon):
    rows = race.forecasts[race.forecasts["horizon"] == horizon].set_index(["date", "model"])
    return (rows["actual"] - rows["forecast"]).unstack()


def drawn(axes):
    """The values of each line of the only panel."""
    (ax,) = np.ravel(axes)
    return sorted((np.asarray(line.get_ydata()) for line in ax.lines), key=np.ptp)


def test_the_summary_and_the_printed_table(race):
    for horizon in (1, 3):
        e = errors(race, horizon)
        expected = [[36, 36], np.linalg.norm(e, axis=0) / 6, e.abs().mean()]
        assert_allclose(race.summary().loc[horizon].T, expected)
        assert f"{expected[1][0]:.4g}" in repr(race)
    assert "'INDPRO' from 1982-01-01 to 1984-12-01. RMSE" in repr(race)


def test_plots_draw_each_rival_against_the_line_of_a_tie(race):
    for horizon in (None, 3):
        squares = errors(race, horizon or 1) ** 2
        tie, line = drawn(race.plot_cumulative_errors("AR", horizon))
        assert_allclose(tie, 0)
        assert_allclose(line, (squares["AR"] - squares["long"]).cumsum())
    tie, line = drawn(race.plot_relative_mse("AR"))
    assert_allclose(tie, 1)
    assert_allclose(line, race.mse()["long"] / race.mse()["AR"])


def test_options_reach_the_tests(race):
    e, zero = errors(race, 3), np.zeros(36)
    for name, options in (
        ("diebold_mariano", {"loss": "mae", "lags": 2}),
        ("clark_west", {"lags": 2}),
    ):
        test = getattr(sf, name)(zero, -e["long"], -e["AR"], horizon=3, **options)
        assert_allclose(
            getattr(race, name)("AR", **options).loc[3], [[test.statistic, test.p_value]]
        )
    ours = race.model_confidence_set(loss="mae", n_draws=20_000, random_state=0).loc[3]
    p_value = sf.diebold_mariano(zero, e["long"], e["AR"], horizon=3, loss="mae").p_value
    assert_allclose(sorted(ours["p_value"]), [p_value, 1], atol=0.01)
    assert_allclose(ours["loss"], e.abs().mean())


def test_a_race_may_be_one_date_long_and_its_rows_are_sorted(small):
    y = small[["FEDFUNDS", "INDPRO"]]
    table = sf.backtest(MODELS, small, y, [3, 1], "1984-12", end="1990").forecasts
    assert (table["date"] == small.index[-1]).all()
    expected = pd.MultiIndex.from_product([MODELS, y.columns, small.index[[-4, -2]]])
    assert pd.MultiIndex.from_frame(table[["model", "target", "origin"]]).equals(expected)


def test_the_first_origin_needs_a_row_before_it(small):
    with pytest.raises(ValueError, match="must lie between"):
        sf.backtest(MODELS, small, small["INDPRO"], [1, 30], small.index[30])
    with pytest.raises(sf.SampleTooShortError):
        sf.backtest(MODELS, small, small["INDPRO"], 30, small.index[31], end=small.index[31])
