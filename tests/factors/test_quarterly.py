import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.pipeline import make_pipeline

import skfavar as sf

from ..dense import WEIGHTS
from ..helpers import assert_same_up_to_sign, components, mixed_panel, ols, standardized


def stock_watson(Z, kinds, r):
    """Their EM algorithm as written, with dense matrices."""
    Y, operators = np.nan_to_num(Z), []
    for i in range(Z.shape[1]):
        rows = np.flatnonzero(~np.isnan(Z[:, i]))
        A = sum(w * np.eye(len(Z), k=-lag) for lag, w in enumerate(WEIGHTS[kinds.get(i, "last")]))[
            rows
        ]
        operators.append((A, np.linalg.pinv(A), Z[rows, i]))
    for _ in range(600):
        F = components(Y, r)
        common = F @ F.T @ Y / len(Y)
        Y = np.column_stack(
            [c + back @ (x - A @ c) for c, (A, back, x) in zip(common.T, operators, strict=True)]
        )
    return F


@pytest.mark.parametrize("jobs", ["mean", "sum"])
def test_components_reach_the_fixed_point_of_stock_and_watson(jobs):
    X, _, quarterly = mixed_panel()
    model = sf.PrincipalFactors(2, quarterly=quarterly | {"jobs": jobs}).fit(X)
    Z = standardized(X)
    assert_same_up_to_sign(
        model._fitted.two_sided(Z), stock_watson(Z, {9: jobs, 10: "growth"}, 2), atol=1e-4
    )


@pytest.mark.parametrize(
    "extractor",
    [
        sf.PrincipalFactors(2),
        sf.IterativeFactors(1, observed="x0"),
        pytest.param(
            sf.PrincipalFactors(max_factors=2),
            marks=pytest.mark.filterwarnings("ignore::skfavar.SelectionWarning"),  # nine series
        ),
    ],
    ids=repr,
)
def test_impute_aggregates_exactly_and_transform_never_looks_ahead(extractor):
    X, truth, quarterly = mixed_panel()
    X.iloc[-3:, -2:] = X.iloc[40, :2] = np.nan
    model = extractor.set_params(quarterly=quarterly).fit(X)
    months, filled = model.impute(X, monthly=True), model.impute(X)
    aggregated = months["gdp"].rolling(5).apply(lambda y: y @ [1, 2, 3, 2, 1] / 3)
    assert_allclose(aggregated.iloc[4:], filled["gdp"].iloc[4:], atol=1e-9)
    assert filled.where(X.notna()).equals(X)
    assert filled.notna().all().all()
    assert months["gdp"].corr(truth["gdp"]) > 0.85
    assert_allclose(model.transform(X.iloc[:100]), model.transform(X).iloc[:100], atol=1e-12)


def test_structural_tools_aggregate_the_factors():
    X, _, quarterly = mixed_panel()
    model = make_pipeline(sf.PrincipalFactors(2, quarterly=quarterly), sf.FAVAR()).fit(X)
    svar = sf.identify(model, X, sf.Recursive())
    F = model[0].transform(X).rolling(5).apply(lambda y: y @ [1, 2, 3, 2, 1] / 3)
    rows = X["gdp"].notna()
    coef = ols(F[rows], X["gdp"][rows])
    assert_allclose(
        svar.summary().loc["gdp"][:2], coef[1:] @ np.linalg.cholesky(model[1].covariance_)
    )
    assert_allclose(svar.historical_decomposition("gdp")[rows].sum(axis=1), X["gdp"][rows])
    lower, upper = svar.bootstrap(20, random_state=0).irf("F1", 0).bands(0.95)
    assert lower.loc[0, "gdp"] < svar.summary().loc["gdp", "F1"] < upper.loc[0, "gdp"]

    history = X.assign(gdp=100 + X["gdp"].cumsum())
    codes = dict.fromkeys(X.columns, 1) | {"gdp": 2}
    growth = sf.forecast_panel(model, X[:-1], 7).point["gdp"]
    levels = sf.forecast_panel(model, X[:-1], 7, tcodes=codes, history=history[:-1]).point["gdp"]
    assert_allclose(levels[::3], history["gdp"].iloc[-4] + growth[::3].cumsum())


@pytest.mark.parametrize(
    "quarters",
    [
        pd.period_range("2000Q1", periods=3, freq="Q"),
        pd.to_datetime(["2000-01-01", "2000-04-01", "2000-07-01"]),
        pd.to_datetime(["2000-03-31", "2000-06-30", "2000-09-30"]),
        pd.to_datetime(["2000-02-15", "2000-05-15", "2000-08-15"]),
        pd.Index(["2000Q1", "2000Q2", "2000Q3"]),
    ],
)
def test_join_frequencies_puts_quarters_in_their_last_month(quarters):
    monthly = pd.DataFrame({"m": np.arange(4.0)}, pd.date_range("2000-04", periods=4, freq="MS"))
    joined = sf.join_frequencies(monthly, pd.DataFrame({"q": [1.0, 2.0, 3.0]}, quarters))
    assert list(joined.index) == list(pd.date_range("2000-03", "2000-09", freq="MS"))
    assert joined["q"].dropna().to_dict() == dict(zip(joined.index[::3], [1, 2, 3], strict=True))
    assert joined["m"].dropna().tolist() == [0, 1, 2, 3]


def test_misplaced_quarters_are_refused():
    X, _, quarterly = mixed_panel()
    with pytest.raises(ValueError, match="last month of each quarter"):
        sf.PrincipalFactors(2, quarterly=quarterly).fit(X.shift(1))
    with pytest.raises(ValueError, match="consecutive months"):
        sf.PrincipalFactors(2, quarterly=quarterly).fit(X.drop(X.index[9]))
    with pytest.raises(ValueError, match="second row in the quarter"):
        sf.join_frequencies(X[["x0"]], X[["x1"]])


def test_series_that_would_be_lost_are_named():
    X = mixed_panel()[0]
    with pytest.warns(sf.UnusableSeriesWarning, match="'gdp': no values in consecutive"):
        sf.stationarize(X[["x0", "gdp"]], 2)
    with pytest.warns(sf.UnusableSeriesWarning, match="'x3': in no block"):
        sf.DynamicFactors(restrictions=sf.Restrictions(blocks={"a": X.columns[:3]})).fit(
            X.iloc[:, :4]
        )


MONTHLY = pd.DataFrame({"m": 1.0}, pd.period_range("2000-01", "2003-12", freq="M"))


@pytest.mark.parametrize(
    ("dates", "ends"),
    [
        (["2000-01-01", "2001-01-01", "2003-01-01"], ["2000-12", "2001-12", "2003-12"]),
        (["2000-12-31", "2001-12-31"], ["2000-12", "2001-12"]),
        (["2000-04-01", "2001-04-01"], ["2001-03", "2002-03"]),
        (["2000-07-01", "2000-01-01", "2001-01-01"], ["2000-12", "2000-06", "2001-06"]),
    ],
)
def test_a_longer_period_is_joined_when_it_has_ended(dates, ends):
    slow = pd.Series(range(len(dates)), pd.to_datetime(dates), name="slow")
    joined = sf.join_frequencies(MONTHLY, slow)["slow"].dropna()
    assert joined.to_dict() == {pd.Period(end, "M"): i for i, end in enumerate(ends)}


def test_a_slower_series_inside_a_frame_is_noticed():
    quarters = pd.DataFrame({"q": 1.0}, pd.date_range("2000", periods=16, freq="QS"))
    with pytest.warns(sf.LookAheadWarning, match="'annual': every value"):
        sf.join_frequencies(MONTHLY, quarters.assign(annual=quarters["q"][::4]))
    with pytest.warns(sf.LookAheadWarning, match="'gdp': every value"):
        sf.join_frequencies(MONTHLY.assign(gdp=MONTHLY["m"][::3]), quarters)
    assert sf.join_frequencies(MONTHLY, quarters.assign(annual=quarters["q"][3::4])).shape == (
        48,
        3,
    )


def test_monthly_only_gives_the_components_of_the_other_series():
    X = mixed_panel()[0].drop(columns=["stock", "gdp"])
    model = sf.PrincipalFactors(2, quarterly={"jobs": "mean"}, monthly_only=True).fit(X)
    assert_allclose(
        model.transform(X), sf.PrincipalFactors(2).fit_transform(X.drop(columns="jobs"))
    )
    assert model.r2_["jobs"] > 0.3
