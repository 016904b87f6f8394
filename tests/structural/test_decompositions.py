"""Decompositions and counterfactuals in levels, over a year, in groups and with bands."""

import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ..helpers import mixed_panel, open_economy, policy_model

MACRO = sf.make_macro_panel(150, random_state=0)
CODES = pd.Series(np.resize([1, 2, 3, 4, 5, 6, 7], 60), MACRO.X.columns)
CODES["FEDFUNDS"] = 1
START = pd.DataFrame(
    100.0, pd.date_range(end=MACRO.X.index[0], periods=3, freq="MS")[:2], CODES.index
)
STILL = (MACRO.X - MACRO.X.mean()) / MACRO.X.std() * 1e-3
HISTORY = pd.concat([START, sf.to_levels(STILL, START, CODES)])
BY_CODE = {code: CODES.index[code == CODES][1] for code in range(1, 8)}


def over_a_year(levels):
    return levels.diff(12) * (100 / levels.shift(12)).loc[:, CODES >= 4].reindex(
        columns=levels.columns, fill_value=1.0
    )


@pytest.fixture(scope="module")
def svar():
    model = policy_model(MACRO).fit(STILL)
    return sf.identify(model, STILL, sf.Recursive(), CODES).bootstrap(8, random_state=0)


@pytest.mark.parametrize("code", range(1, 7))
def test_parts_sum_to_the_levels_and_to_their_change_over_a_year(svar, code):
    name, data = BY_CODE[code], HISTORY[2:]
    for option, expected in (("levels", data), ("year_on_year", over_a_year(data))):
        parts = svar.historical_decomposition(name, **{option: True}, history=HISTORY, draws=True)
        np.testing.assert_allclose(parts.point.sum(axis=1, skipna=False), expected[name], atol=1e-9)
        np.testing.assert_allclose(
            parts.draws().loc[5].sum(axis=1, skipna=False), expected[name], atol=1e-9
        )
        assert (parts.bands().upper - parts.bands().lower)["F1"].iloc[13:].min() > 0


@pytest.mark.parametrize("code", range(1, 7))
def test_a_shock_s_part_in_a_level_is_its_responses_summed(svar, code):
    name, shocks = BY_CODE[code], svar.shocks["F2"]
    expected = np.convolve(shocks, svar.irf("F2", len(shocks)).point[name])[: len(shocks)]
    parts = svar.historical_decomposition(name, levels=True, history=HISTORY)[2:]
    found = parts["F2"]
    if code >= 4:  # back to percent, by the logarithmic mean
        level, initial = HISTORY[name][4:], parts["initial"]
        found = 100 * found * np.log(level / initial) / (level - initial)
    np.testing.assert_allclose(found, expected, atol=1e-8)
    assert abs(
        svar.historical_decomposition(name, levels=True, history=HISTORY)["idiosyncratic"].iloc[0]
    ) < 1e-12 or code in (1, 4)


def test_a_counterfactual_in_levels_is_the_stationary_one_undone(svar):
    expected = sf.to_levels(svar.counterfactual("F1", "1965", "1967"), START, CODES)
    for option, values in (("levels", expected), ("year_on_year", over_a_year(expected))):
        found = svar.counterfactual("F1", "1965", "1967", **{option: True}, history=HISTORY)
        np.testing.assert_allclose(found, values, atol=1e-8)


def test_each_draw_s_counterfactual_is_the_data_less_its_part(svar):
    other = svar.counterfactual("FEDFUNDS", draws=True)
    part = svar.historical_decomposition("INDPRO", draws=True).draws()["FEDFUNDS"]
    np.testing.assert_allclose((other - STILL).draws()["INDPRO"], -part, atol=1e-14)
    pd.testing.assert_frame_equal(other.point, svar.counterfactual("FEDFUNDS"))
    parts = svar.plot_historical_decomposition(BY_CODE[5], year_on_year=True, history=HISTORY)
    assert parts[0].get_ylabel() == "Percent"
    axes = svar.plot_counterfactual("INDPRO", "F1", year_on_year=True, history=HISTORY, level=0.9)
    assert axes[0].collections[0].get_label() == "90% band"


def test_a_draw_of_a_var_decomposes_the_actual_sample():
    X = open_economy()[["world", "rate"]]
    svar = sf.identify(sf.FAVAR().fit(X), X, sf.Recursive()).bootstrap(3, random_state=0)
    dynamics, impact = svar._draws.system.dynamics, svar._draws.impact[2]
    U = X.values[1:] - dynamics.intercept[2] - X.values[:-1] @ dynamics.ar[2, 0].T
    shocks = np.linalg.solve(impact, U.T)[0]
    expected = np.convolve(shocks, svar.irf("world", len(X)).draws().loc[2, "rate"])[: len(U)]
    found = svar.historical_decomposition("rate", draws=True).draws().loc[2, "world"]
    np.testing.assert_allclose(found[1:], expected, atol=1e-9)


def test_groups_sum_their_members(svar):
    plain = svar.historical_decomposition("INDPRO")
    found = svar.historical_decomposition(
        "INDPRO", groups={"real": ["F1", "F3"], "policy": "FEDFUNDS"}
    )
    assert list(found) == ["real", "policy", "F2", "initial", "idiosyncratic"]
    np.testing.assert_allclose(found["real"], plain["F1"] + plain["F3"])
    np.testing.assert_allclose(found.sum(axis=1), STILL["INDPRO"], atol=1e-14)


def test_the_trend_and_each_exogenous_series_have_a_column():
    X = open_economy()
    model = sf.FAVAR(2, trend="ct", exogenous=["oil", "strike"]).fit(X)
    parts = sf.identify(model, X, sf.Recursive()).historical_decomposition("output")
    assert list(parts)[3:] == ["trend", "oil", "strike", "initial", "idiosyncratic"]
    for name, term, slopes in (
        ("strike", X["strike"].to_numpy(), model.exogenous_coef_[:, 1]),
        ("trend", np.arange(1, len(X) + 1), model.trend_coef_),
    ):
        path = np.zeros((len(X), 3))
        for t in range(2, len(X)):
            path[t] = slopes * term[t] + model.coef_[0] @ path[t - 1] + model.coef_[1] @ path[t - 2]
        np.testing.assert_allclose(parts[name], path[:, 1], atol=1e-10)
    assert np.ptp(parts["initial"][-50:]) < 1e-6
    X.iloc[50, 3] = np.nan
    with pytest.raises(ValueError, match="'oil' has no value at 2004-03"):
        sf.identify(model.fit(X), X, sf.Recursive()).historical_decomposition("output")


def test_a_quarterly_series_and_one_with_a_gap_sum_to_their_levels():
    X, _, quarterly = mixed_panel()
    X, codes = X / 100, pd.Series(1, X.columns).mask(X.columns.isin(["gdp", "x0"]), 5)
    history = X.assign(gdp=np.exp(X["gdp"].cumsum()), x0=np.exp(X["x0"].cumsum()))
    history.iloc[90, 0] = X.iloc[90, 0] = X.iloc[91, 0] = np.nan
    model = make_pipeline(sf.PrincipalFactors(2, quarterly=quarterly), sf.FAVAR()).fit(X)
    svar = sf.identify(model, X, sf.Timing(["x0", "x1"]), codes)
    for name in ("gdp", "x0"):
        parts = svar.historical_decomposition(name, levels=True, history=history)
        np.testing.assert_allclose(parts.sum(axis=1, skipna=False), history[name])
    other = svar.counterfactual("x0", "1995", levels=True, history=history)["gdp"]
    lost = (X - svar.counterfactual("x0", "1995"))["gdp"].cumsum()
    np.testing.assert_allclose(other, history["gdp"] * np.exp(-lost))


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"levels": True}, "pass history"),
        ({"history": HISTORY}, "history is for levels"),
        ({"levels": True, "history": HISTORY**2}, "X is not stationarize"),
        ({"series": BY_CODE[7], "levels": True, "history": HISTORY}, "has code 7"),
        ({"groups": {"a": ["F1"], "b": ["F1", "F2"]}}, "'F1' twice"),
        ({"groups": {"F2": ["F1"]}}, "'F2' twice, or as a name"),
        ({"groups": ["F1"]}, "must be a dict"),
    ],
)
def test_refusals(svar, options, text):
    with pytest.raises(ValueError, match=text):
        svar.historical_decomposition(**{"series": "INDPRO"} | options)
