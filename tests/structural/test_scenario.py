from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.pipeline import make_pipeline

import skfavar as sf
from skfavar._core.panel.system import repeat
from skfavar.exceptions import CollinearityError

from ..helpers import mixed_panel, policy_model

MACRO = sf.make_macro_panel(200, random_state=0)
PANEL, CODES = MACRO.X, sf.favar_tcodes(MACRO.tcodes)
TRIO = PANEL[["INDPRO", "CPIAUCSL", "FEDFUNDS"]] * [100, 100, 1]
HIGHER = {"FEDFUNDS": [1.0] * 6}


def dated(X, **columns):
    frame = pd.DataFrame({name: pd.Series(values) for name, values in columns.items()})
    return frame.set_axis(pd.date_range(X.index[-1], periods=len(frame) + 1, freq="MS")[1:])


@pytest.fixture(scope="module")
def policy():
    model = policy_model(MACRO).fit(PANEL)
    return model, sf.identify(model, PANEL, sf.Recursive(), CODES)


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.lists(st.floats(-3, 8), min_size=1, max_size=6), st.sampled_from([0, 1]))
def test_one_shock_delivers_what_solving_for_it_month_by_month_does(path, ma):
    model = (sf.FAVARMA(2) if ma else sf.FAVAR(2)).fit(TRIO)
    svar = sf.identify(model, TRIO, sf.Recursive())
    responses, expected = (
        svar.irf("FEDFUNDS", 7).point.to_numpy(),
        model.forecast(8).to_numpy().copy(),
    )
    shocks = np.zeros(8)
    for t, value in enumerate(path):
        shocks[t] = (value - expected[t, 2]) / responses[0, 2]
        expected[t:] += shocks[t] * responses[: 8 - t]
    found = svar.scenario(dated(TRIO, FEDFUNDS=path), 8, "FEDFUNDS", n_draws=5)
    np.testing.assert_allclose(found.point, expected, atol=1e-9)
    np.testing.assert_allclose(found.shocks.point["FEDFUNDS"], shocks, atol=1e-9)
    assert not found.shocks.point[["INDPRO", "CPIAUCSL"]].any(axis=None)
    assert found.p_value == pytest.approx(stats.chi2(len(path)).sf(shocks @ shocks))
    divergence = shocks @ shocks / 2
    assert found.plausibility == pytest.approx((1 + np.sqrt(1 - np.exp(-2 * divergence / 24))) / 2)


def test_a_panel_series_is_steered_by_the_shock_and_not_by_its_own_term(policy):
    svar = sf.identify(policy[0], PANEL, sf.Recursive())
    tight = svar.scenario({"GS10": [0.5]}, 4, "FEDFUNDS", relative=True, n_draws=5)
    moved = tight.point - svar.scenario(None, 4, n_draws=5).point
    np.testing.assert_allclose(moved, svar.irf("FEDFUNDS", 3, 0.5, "GS10").point, atol=1e-9)


def test_the_other_shocks_keep_their_distribution():
    """The paths have the variance of the VAR in which the rate's equation is replaced."""
    model = sf.FAVAR().fit(TRIO)
    found = sf.identify(model, TRIO, sf.Recursive()).scenario(
        {"FEDFUNDS": [2.0] * 4}, 4, "FEDFUNDS", n_draws=20_000
    )
    A, covariance, expected = model.coef_[0][:2, :2], np.zeros((2, 2)), []
    for _ in range(4):
        covariance = A @ covariance @ A.T + model.covariance_[:2, :2]
        expected.append([*covariance.diagonal(), 0.0])
    np.testing.assert_allclose(found.draws().groupby("date").var(), expected, rtol=0.04)


def ragged(X):
    X = X.copy()
    X.iloc[-1, 1::2] = X.iloc[-2, 1:3] = np.nan
    return X


MIXED, _, QUARTERLY = mixed_panel()
MIXED = MIXED[:-1]
FREE = {
    "var": (sf.FAVAR(2), TRIO),
    "ragged var": (sf.FAVAR(2), ragged(TRIO)),
    "ragged varma": (sf.FAVARMA(), ragged(TRIO)),
    "quarterly": (make_pipeline(sf.PrincipalFactors(2, quarterly=QUARTERLY), sf.FAVAR()), MIXED),
    "one step": (
        sf.DynamicFactors(2, quarterly=QUARTERLY, idiosyncratic="ar1", n_starts=1),
        ragged(MIXED),
    ),
}


@pytest.mark.parametrize("name", FREE)
def test_with_everything_free_it_is_the_conditional_forecast(name):
    model, X = FREE[name]
    first, last = X.columns[[0, -1]]
    svar = sf.identify(model.fit(X), X, sf.Timing([first]))
    conditions = dated(X, **{first: [1.0, np.nan, 0.5], last: [np.nan] * 3 + [0.3]})
    for assumed in (None, conditions):
        expected = sf.forecast_panel(model, X, 6, assumed, n_draws=2)
        found = svar.scenario(assumed, 6, n_draws=8000)
        np.testing.assert_allclose(found.point, expected.point, atol=1e-7)
        widths = [upper - lower for lower, upper in (found.bands(), expected.bands())]
        np.testing.assert_allclose(*widths, rtol=0.06, atol=1e-6)


def test_in_levels_it_is_the_conditional_forecast_too(policy):
    (model, svar), history = policy, MACRO.data
    conditions = dated(PANEL, CPIAUCSL=[np.nan] * 5 + [1.05 * history["CPIAUCSL"].iloc[-1]])
    expected = sf.forecast_panel(model, PANEL, 8, conditions, tcodes=CODES, history=history)
    found = svar.scenario(conditions, 8, history=history, n_draws=10)
    np.testing.assert_allclose(found.year_on_year().point, expected.year_on_year().point, atol=1e-8)
    by_policy = svar.scenario(conditions, 8, "FEDFUNDS", history=history, n_draws=10)
    np.testing.assert_allclose(by_policy.bands().lower["CPIAUCSL"].iloc[5], conditions.iloc[5])
    with pytest.raises(ValueError, match="pass history"):
        svar.scenario(conditions, 8)


def test_a_relative_scenario_less_the_baseline_sums_each_draw_s_responses(policy):
    svar, options = policy[1].bootstrap(6, random_state=0), {"history": MACRO.data, "n_draws": 6}
    tight = svar.scenario(HIGHER, 9, "FEDFUNDS", relative=True, **options)
    effect = (tight.apply(np.log) - svar.scenario(None, 9, **options).apply(np.log)).draws()
    shocks, responses = tight.shocks.draws()["FEDFUNDS"], svar.irf("FEDFUNDS", 8).draws()
    for draw in range(6):
        expected = np.convolve(shocks.loc[draw], responses.loc[draw, "INDPRO"])[:9]
        np.testing.assert_allclose(100 * effect.loc[draw, "INDPRO"], expected, atol=1e-9)
        np.testing.assert_allclose(
            np.convolve(shocks.loc[draw], responses.loc[draw, "FEDFUNDS"])[:6], 1
        )


def test_a_relative_condition_on_a_logged_series_is_in_percent(policy):
    options = {"history": MACRO.data, "n_draws": 5}
    base = policy[1].scenario(None, 3, **options)
    up = policy[1].scenario({"INDPRO": [2.0, 2.0]}, 3, relative=True, **options)
    ratios = (up.draws() / base.draws())["INDPRO"].unstack()
    np.testing.assert_allclose(ratios.iloc[:, :2], 1.02)


def test_each_draw_starts_from_the_actual_factors_in_its_own_basis(policy):
    """Factors that were turned in one draw give that draw the same paths."""
    svar = sf.identify(policy[0], PANEL, sf.Timing(["FEDFUNDS"]))
    G = np.eye(4)
    G[:3] += np.random.default_rng(0).standard_normal((3, 4))
    shift, back, (system, impact) = (
        np.array([1.0, -2, 3, 0]),
        np.linalg.inv(G),
        vars(svar._point).values(),
    )
    L, own = system.loadings.coef @ back, system.dynamics
    ar = G @ own.ar @ back
    turned = replace(
        system,
        loadings=replace(system.loadings, coef=L, intercept=system.loadings.intercept - L @ shift),
        dynamics=replace(
            own,
            ar=ar,
            covariance=G @ own.covariance @ G.T,
            intercept=G @ own.intercept + shift - ar.sum(axis=0) @ shift,
        ),
    )
    other = replace(svar, _draws=repeat(replace(svar._point, system=turned, impact=G @ impact), 2))
    hold = other.scenario({"FEDFUNDS": [3.0] * 4}, 4, "FEDFUNDS", n_draws=2).shocks
    np.testing.assert_allclose(hold.draws().loc[1], hold.point, atol=1e-8)
    parts = other.historical_decomposition("INDPRO", draws=True)
    np.testing.assert_allclose(parts.draws().loc[1], parts.point, atol=1e-9)


@pytest.mark.parametrize(
    ("conditions", "row", "name"),
    [
        ({"INDPRO": [0.0]}, 0, "INDPRO"),  # which the shock does not move on impact
        ({"FEDFUNDS": [1.0] * 4, "INDPRO": [np.nan, np.nan, 0.0, 0.0]}, 2, "INDPRO"),
    ],
)
def test_more_conditions_than_shocks_are_refused_with_the_first_date(conditions, row, name):
    svar = sf.identify(sf.FAVAR(2).fit(TRIO), TRIO, sf.Recursive())
    date = dated(TRIO, x=range(4)).index[row].strftime("%Y-%m")
    with pytest.raises(CollinearityError, match=f"'{name}' at {date}.* shocks 'FEDFUNDS'"):
        svar.scenario(conditions, 6, "FEDFUNDS")
    assert svar.scenario(conditions, 6, ["FEDFUNDS", "INDPRO"], n_draws=2).p_value < 1


def test_refusals():
    model = sf.FAVAR(2).fit(TRIO)
    svar = sf.identify(model, TRIO, sf.Recursive())
    for text, arguments in {
        "Did you mean 'FEDFUNDS'": (HIGHER, 6, "FEDFUND"),
        "shocks is empty": (HIGHER, 6, []),
        "outside the forecast": (HIGHER, 3),
    }.items():
        with pytest.raises(ValueError, match=text):
            svar.scenario(*arguments)
    with pytest.raises(ValueError, match="Pass identify the whole panel"):
        sf.identify(model, TRIO[-2:], sf.Recursive()).scenario(None, 3)
    with pytest.raises(ValueError, match="do not belong together"):
        svar.scenario(None, 3, n_draws=5) - svar.scenario(None, 3, n_draws=5, random_state=1)
