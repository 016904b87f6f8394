import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import kstest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from statsmodels.tsa.api import VAR, DynamicFactorMQ

import skfavar as sf
from skfavar._core.counting.shocks import onatski_p_values

from ..dense import condition
from ..helpers import mixed_panel, ols, standardized


@pytest.fixture(scope="module")
def mixed():
    X, monthly, quarterly = mixed_panel()
    X.iloc[-2:, :3] = X.iloc[50:53, 4] = X.iloc[:30, 5] = X.iloc[-3:, -3:] = np.nan
    model = sf.DynamicFactors(2, lags=2, quarterly=quarterly, idiosyncratic="ar1").fit(X)
    return model, X, monthly


def test_the_truth_is_recovered(macro):
    model = sf.DynamicFactors(3, lags=2, observed="FEDFUNDS", idiosyncratic="ar1").fit(macro.X)
    F, true = model.smooth(macro.X), macro.factors.to_numpy()
    errors = true - np.column_stack([np.ones(len(F)), F]) @ ols(F, true)
    assert (errors.var(axis=0) / true.var(axis=0)).max() < 0.04
    assert model.noise_ar_.drop("FEDFUNDS").mean() == pytest.approx(0.2, abs=0.03)
    assert model.converged_
    assert (np.diff(model.loglik_path_) > 0).all()
    assert model.loglik_ == model.loglik_path_[-1]
    assert list(F.columns) == ["F1", "F2", "F3", "FEDFUNDS"]
    assert F["FEDFUNDS"].equals(macro.X["FEDFUNDS"])
    assert "converged after" in str(model)


@pytest.mark.parametrize("idiosyncratic", ["white", "ar1"])
def test_likelihood_and_factors_equal_statsmodels(idiosyncratic):
    X = mixed_panel()[0].iloc[:, [0, 1, 2, 3, 4, 5, -1]].to_period("M")
    X.iloc[40:44, 1] = X.iloc[-2:, 2] = np.nan
    model = sf.DynamicFactors(
        2, lags=2, quarterly={"gdp": "growth"}, idiosyncratic=idiosyncratic
    ).fit(X)
    Z, ar1, fit = (X - X.mean()) / X.std(ddof=0), idiosyncratic == "ar1", model._params
    peer = DynamicFactorMQ(
        Z,
        k_endog_monthly=6,
        factors=1,
        factor_multiplicities=2,
        factor_orders=2,
        idiosyncratic_ar1=ar1,
        standardize=False,
    )
    third = np.array([1] * 6 + [1 / 3])  # its weights are not divided by three
    values = [
        (fit.loadings * third[:, None]).ravel(),
        np.hstack(list(fit.ar)).ravel(),
        np.linalg.cholesky(fit.covariance)[np.tril_indices(2)],
        fit.persistence[: 7 * ar1],
        fit.variances * third**2,
    ]
    result = peer.smooth(np.concatenate(values))
    assert model.loglik_ == pytest.approx(result.llf, abs=1e-5)
    assert_allclose(model.smooth(X), result.factors.smoothed, atol=1e-6)
    assert_allclose(model.transform(X), result.factors.filtered, atol=1e-6)
    variances = np.diagonal(result.smoothed_state_cov)[:, :2]
    assert_allclose(model.smooth_se(X), np.sqrt(variances), atol=1e-6)
    assert (
        model.loglik_
        >= peer.fit(disp=False, maxiter=30, em_initialization=False, tolerance=1e-3).llf
    )


def test_transform_continues_by_date_and_never_looks_ahead(mixed):
    _, X, _ = mixed
    model = clone(mixed[0]).fit(X.iloc[:150])
    whole = model.transform(X)
    assert_allclose(model.transform(X.iloc[150:]), whole.iloc[150:], atol=1e-9)
    assert_allclose(model.transform(X.iloc[150:].to_period("M")), whole.iloc[150:], atol=1e-9)
    assert_allclose(model.transform(X.iloc[:170]), whole.iloc[:170], atol=1e-9)
    assert_allclose(model.transform(X.iloc[::-1]), whole.iloc[::-1], atol=1e-9)
    assert_allclose(model.smooth(X).iloc[-1], whole.iloc[-1], atol=1e-8)
    skipped = X.copy()
    skipped.iloc[150:160] = np.nan
    assert_allclose(model.transform(X.iloc[160:]), model.transform(skipped).iloc[160:], atol=1e-9)


def test_impute_fills_everything_and_keeps_the_quarters(mixed):
    model, X, truth = mixed
    filled, months = model.impute(X), model.impute(X, monthly=True)
    assert filled.notna().all().all()
    assert filled.where(X.notna()).equals(X)
    aggregated = months["gdp"].rolling(5).apply(lambda y: y @ [1, 2, 3, 2, 1] / 3)
    assert_allclose(aggregated.iloc[4:], filled["gdp"].iloc[4:], atol=1e-9)
    assert_allclose(months["jobs"].rolling(3).mean().iloc[2:], filled["jobs"].iloc[2:], atol=1e-9)
    assert months["gdp"].corr(truth["gdp"]) > 0.9
    longer = model.impute(X, steps=3)
    assert_allclose(longer.iloc[:-3], filled, atol=1e-9)
    assert_allclose(longer.iloc[-3:], sf.forecast_panel(model, X, 3, n_draws=1).point, atol=1e-8)
    assert longer.index[-1] == X.index[-1] + pd.DateOffset(months=3)


def test_panel_forecasts_equal_the_dense_gaussian(mixed):
    model, X, _ = mixed
    X, scale = X.iloc[-30:], X.std(ddof=0).to_numpy()
    Z = np.pad((X - mixed[1].mean()) / scale, ((4, 6), (0, 0)), constant_values=np.nan)
    kinds = {9: "mean", 10: "growth"}
    dense, forecast = condition(Z, model._params, kinds, 0), sf.forecast_panel(model, X, 6)
    spread = (forecast.bands(0.6826894921).upper - forecast.point) / scale
    variances = np.einsum("titi->ti", dense.monthly_covariance)[-6:]
    assert_allclose(spread.iloc[:, :9], np.sqrt(variances[:, :9]), atol=1e-6)
    w = np.array([1, 2, 3, 2, 1]) / 3
    assert spread["gdp"].iloc[-1] == pytest.approx(
        (w @ dense.monthly_covariance[-5:, 10, -5:, 10] @ w) ** 0.5, rel=1e-5
    )

    assumed = forecast.point.iloc[[2], [10]] + 1.0
    given = sf.forecast_panel(model, X, 6, assumed).point
    assert_allclose(
        given, model.impute(pd.concat([X, assumed.reindex(given.index)])).iloc[-6:], atol=1e-5
    )


def test_news_sum_to_the_revision(mixed):
    model, new, _ = mixed
    old = new.iloc[:-1].copy()
    old.iloc[-2:, 3:6] = np.nan
    old.iloc[-5, 0] += 1.0
    old.iloc[-1, 1] = 0.3  # later withdrawn
    news, date = model.news(old, new, "gdp"), new.index[-1]
    assert news.date == date
    assert news.new == pytest.approx(model.impute(new).loc[date, "gdp"])
    assert news.old == pytest.approx(model.impute(old, steps=1).loc[date, "gdp"])
    assert news.impacts.to_numpy().sum() == pytest.approx(news.revision, abs=1e-9)
    assert list(news.revisions.index) == ["x0", "x1"]
    assert len(news.releases) == (new.notna() & old.reindex(new.index).isna()).sum().sum()
    assert model.news(old, new, "gdp", str(date.to_period("Q"))).revision == news.revision
    assert model.news(new, new, "gdp").revision == 0
    assert len(news.plot()[0].patches) > 5


def test_warm_start_resumes(X):
    model = sf.DynamicFactors(3, lags=2, observed="FEDFUNDS", warm_start=True).fit(X.iloc[:-3])
    cold = clone(model).fit(X)
    model.fit(X)
    assert model.loglik_ == pytest.approx(cold.loglik_, abs=0.02)
    assert model.loglik_path_[0] > cold.loglik_path_[0] + 5
    assert model.set_params(lags=1).fit(X).coef_.shape == (1, 4, 4)


def test_identities_reach_the_floor_and_are_named(X):
    X = X.iloc[:, 30:].assign(spread=X["GS10"] - X["FEDFUNDS"], copy=X["GS10"] * 2)
    with pytest.warns(sf.VarianceFloorWarning, match="'GS10', 'spread', 'copy'"):
        assert sf.DynamicFactors(3, observed="FEDFUNDS").fit(X).converged_


def test_errors_and_warnings_name_the_cause(X):
    with pytest.warns(sf.ConvergenceWarning, match="2 iterations"):
        assert not sf.DynamicFactors(3, max_iter=2).fit(X).converged_
    with pytest.raises(sf.SampleTooShortError, match="largest feasible is lags=2"):
        sf.DynamicFactors(3, lags=6).fit(X.iloc[:15])
    with pytest.raises(ValueError, match="'INDPRO' is quarterly, but has a value at 1960-02-01"):
        sf.DynamicFactors(quarterly={"INDPRO": "growth"}).fit(X)
    with pytest.warns(sf.UnusableSeriesWarning, match="dead"):
        model = sf.DynamicFactors().fit(X.assign(dead=np.nan, flat=2.0))
    assert model.loglik_ == pytest.approx(sf.DynamicFactors().fit(X).loglik_)


def test_filtered_factors_feed_a_backtest(X):
    model = make_pipeline(sf.DynamicFactors(2, observed="INDPRO", n_starts=1), sf.FAVAR())
    X = X.iloc[:120, :20]
    race = sf.backtest({"dfm": model}, X, X["INDPRO"], [1], X.index[-1])
    by_hand = clone(model).fit(X[:-1], X["INDPRO"][:-1]).predict(X[-1:])
    assert race.forecasts["forecast"].item() == pytest.approx(by_hand.item())


def test_portmanteau_equals_statsmodels_and_finds_missing_lags(small, X):
    ours, theirs = (
        sf.FAVAR(2).fit(small).portmanteau(10),
        VAR(small.to_numpy()).fit(2).test_whiteness(10),
    )
    assert (ours.statistic, ours.p_value) == pytest.approx((theirs.test_statistic, theirs.pvalue))
    assert sf.FAVARMA().fit(small).portmanteau(10).distribution == "chi2(78)"
    with pytest.raises(ValueError, match="lags must be at least 3"):
        sf.FAVAR(2).fit(small).portmanteau(2)
    panel = sf.make_favarma(500, 30, ma=[0.9], random_state=0).X
    short, long = (sf.DynamicFactors(lags=p).fit(panel).portmanteau(16) for p in (1, 10))
    assert short.p_value < 1e-4 < 0.01 < long.p_value


def test_selection_rules_find_the_factors_and_shocks():
    rng = np.random.default_rng(0)
    f = sf.make_favarma(401, 5, ma=[0.0, 0.0], ar=[0.5, 0.3], random_state=0).factors.to_numpy()
    X = np.hstack([f[1:], f[:-1]]) @ rng.standard_normal((4, 100)) + rng.standard_normal((400, 100))
    selection = sf.select_n_factors(X)
    assert (
        selection.chosen[["icp1", "icp2", "pcp2", "map", "parallel", "eigenvalue_ratio"]] == 4
    ).all()
    assert (selection.chosen[["shocks_d1", "shocks_d2"]] == 2).all()
    assert_allclose(selection.table["eigenvalue"], np.linalg.eigvalsh(np.corrcoef(X.T))[:-9:-1])
    Z = standardized(X)
    first = np.linalg.svd(Z, full_matrices=False)[0][:, :1]
    partial = np.corrcoef((Z - first @ first.T @ Z).T)[np.triu_indices(100, 1)]
    assert selection.table.loc[1, "map"] == pytest.approx(np.mean(partial**2))
    others = sf.select_n_factors(X, spectral=True, permute=True, principal_axes=True).chosen
    assert others[["map4", "parallel"]].tolist() == [4, 4]
    even = sf.make_favarma(300, 80, common_share=0.3, random_state=0).X  # no series is all noise
    assert sf.select_n_factors(even).chosen["edge"] == 2
    assert others[["shocks_icp2", "shocks_spectrum"]].tolist() == [2, 2]
    assert (sf.select_n_factors(rng.standard_normal((200, 40))).chosen[["map", "edge"]] == 0).all()
    X[rng.random(X.shape) < 0.1] = np.nan
    assert sf.select_n_factors(X).chosen["icp2"] == 4
    assert len(selection.plot()) == 2


def test_the_grid_finds_the_orders():
    X = sf.make_favarma(
        300,
        30,
        ma=[0.0, 0.0],
        ar=[0.7, 0.4],
        cross_correlation=0.0,
        persistence=0.0,
        random_state=0,
    ).X
    grid = sf.select_dynamic_factors(sf.DynamicFactors(n_starts=1, tol=1e-5), X, [1, 2, 3], [1, 2])
    assert grid.chosen["sic"] == (2, 1)
    fit = sf.DynamicFactors(2, n_starts=1, tol=1e-5).fit(X)
    assert fit.n_params_ == 30 * 3 + 4 + 3 - 4
    assert grid.table.loc[(2, 1), "aic"] == pytest.approx(
        (2 * fit.n_params_ - 2 * fit.loglik_) / 300
    )
    assert (grid.table["loglik"].unstack().diff(axis=1)[2] >= 0).all()
    assert len(grid.plot()) == 3


def test_borks_preferred_model(bbe):
    X, series = bbe

    def fit(numbers, lags):
        anchors = sf.Restrictions(anchors=list(series.index[np.array(numbers) - 1]))
        with pytest.warns(sf.VarianceFloorWarning, match="SFY"):
            return sf.DynamicFactors(
                len(numbers), lags=lags, observed="FYFF", restrictions=anchors
            ).fit(X)

    model = fit([11, 27, 18, 47, 112, 23, 17], 3)
    by_group = model.r2_.groupby(series["group"]).mean()
    assert_allclose(
        by_group[["output and income", "employment and hours", "prices"]],
        [0.56, 0.51, 0.57],
        atol=0.015,
    )
    assert model.r2_.mean() == pytest.approx(0.55, abs=0.005)
    other = fit([16, 26, 108, 54, 66, 81, 83], 3)
    assert other.loglik_ == model.loglik_
    assert_allclose(other.r2_, model.r2_, atol=1e-7)
    assert fit([11, 27, 112], 13).r2_.mean() == pytest.approx(0.42, abs=0.005)


@pytest.mark.slow
def test_onatskis_test_has_its_size_and_power():
    rng = np.random.default_rng(0)
    panels = (sf.make_favarma(300, 80, cross_correlation=0.2, random_state=s).X for s in range(30))
    p_values = np.array([onatski_p_values(standardized(X), 5, rng) for X in panels])
    assert (p_values[:, :2] < 0.05).mean() > 0.9
    assert kstest(p_values[:, 2], "uniform").pvalue > 0.01


def test_granger_causality_and_autocorrelations_equal_statsmodels(small):
    model, peer = sf.FAVAR(2).fit(small), VAR(small.to_numpy()).fit(2)
    ours = model.granger_causality("FEDFUNDS", "INDPRO")
    assert ours.statistic == pytest.approx(peer.test_causality(0, 2).test_statistic)
    assert ours.distribution == "F(2, 290)"
    assert_allclose(model.autocorrelations(5), np.einsum("hii->hi", peer.resid_acorr(5))[1:])
