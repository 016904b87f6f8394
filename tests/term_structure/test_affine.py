from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import multivariate_normal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skfavar as sf
from skfavar._core.affine.search import normal_form, regression_start
from skfavar.datasets._yields import _MODEL as TRUE
from skfavar.term_structure._specification import build_likelihood

from ..dense import path_covariance

N = [1, 12, 36, 60]


@pytest.fixture(scope="module")
def curve():
    return sf.make_yield_curve(1500, random_state=0)


@pytest.fixture(scope="module")
def model(curve):
    return sf.AffineTermStructure(N, 2, n_starts=2).fit(curve.X, curve.y)


def test_the_recursion_equals_the_closed_forms():
    """Bork's (3.9) and (3.10), in decimals per period."""
    (mu, Phi), identity, c = TRUE.risk_neutral, np.eye(3), TRUE.percent
    inverse, delta = np.linalg.inv(identity - Phi), TRUE.delta_1 / c

    def total(n):
        return inverse @ (identity - np.linalg.matrix_power(Phi, n))

    for n, A, B in zip(N, *TRUE.yields(np.array(N)), strict=True):
        convexity = sum(((delta @ total(i) @ TRUE.Sigma) ** 2).sum() for i in range(n)) / (2 * n)
        assert_allclose(B / c, delta @ total(n) / n)
        assert A / c == pytest.approx(
            TRUE.delta_0 / c + delta @ (n * identity - total(n)) @ inverse @ mu / n - convexity
        )


def test_prices_equal_monte_carlo_under_both_measures():
    model, rng, start = (
        replace(TRUE, delta_1=3 * TRUE.delta_1),
        np.random.default_rng(0),
        np.array([1.0, -2.0, 0.5]),
    )
    mu, Phi = model.risk_neutral
    neutral = actual = np.tile(start, (100_000, 1))
    discount = kernel = 0.0
    for _ in range(36):
        shocks = rng.standard_normal((50_000, 3))
        shocks, prices = np.vstack([shocks, -shocks]), model.lambda_0 + actual @ model.lambda_1.T
        discount -= (model.delta_0 + neutral @ model.delta_1) / 1200
        kernel -= (model.delta_0 + actual @ model.delta_1) / 1200 + (
            prices * (prices / 2 + shocks)
        ).sum(axis=1)
        neutral, actual = (
            a + X @ M.T + shocks @ model.Sigma.T
            for a, X, M in ((mu, neutral, Phi), (0, actual, model.Phi))
        )
    A, B = model.yields(np.array([36]))
    price = np.exp(-36 * (A + B @ start).item() / 1200)
    assert np.exp(discount).mean() == pytest.approx(price, rel=2e-4)
    assert abs(np.exp(kernel).mean() - price) < 4 * np.exp(kernel).std() / 50_000**0.5
    without_convexity = replace(model, percent=np.inf).yields(np.array([36]))[0]
    assert (without_convexity - A).item() * 36 / 1200 > 2e-3


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"errors": "separate", "lags": 3},
        {"method": "chen_scott", "errors": "separate"},
        {
            "short_rate": "regression",
            "zero_prices": [("latent1", "const"), ("inflation", "inflation")],
        },
    ],
    ids=str,
)
def test_likelihood_equals_the_dense_one_and_gradient_finite_differences(options):
    curve = sf.make_yield_curve(60, random_state=1)
    curve.y.iloc[5:9, 1] = np.nan
    with pytest.warns(sf.ConvergenceWarning):
        model = sf.AffineTermStructure(N, 2, n_starts=1, max_iter=1, **options).fit(
            curve.X, curve.y
        )
    likelihood = build_likelihood(
        model, model._sample, np.array(N), model.shock_names_, model.zero_prices
    )
    x = regression_start(likelihood, np.random.default_rng(0))
    value, _, whole = likelihood.evaluate(x)
    fit, variances = likelihood.unpack(whole)
    (A, B), seen = fit.yields(np.array(N)), curve.y.notna().to_numpy().ravel()
    if "method" in options:
        variances[[0, 3]] = 0.0
    L = np.kron(np.eye(60), B[:, -2:])
    covariance = L @ path_covariance(fit.Phi[None, -2:, -2:], np.eye(2), 60) @ L.T + np.diag(
        np.tile(variances, 60)
    )
    errors = (curve.y.to_numpy() - A - likelihood.macro @ B[:, :-2].T).ravel()
    assert value == pytest.approx(
        multivariate_normal(cov=covariance[np.ix_(seen, seen)]).logpdf(errors[seen]), abs=1e-6
    )
    for point in (x, whole + 0.01):
        slopes = [
            (likelihood(point + h)[0] - likelihood(point - h)[0]) / 2e-7
            for h in 1e-7 * np.eye(len(point))
        ]
        assert_allclose(likelihood(point)[1], slopes, rtol=1e-4, atol=1e-3)


def test_the_truth_is_recovered(model, curve):
    assert_allclose(model.loadings_, curve.loadings, atol=0.05)
    premia = model.term_premia()[60]
    assert premia.corr(curve.term_premia[60]) > 0.95
    assert (premia - curve.term_premia[60]).abs().mean() < 0.3
    assert_allclose(model.error_sd_, 0.05, rtol=0.05)
    table = model.summary()
    for row, true in {
        ("transition of latent1", "latent1"): 0.97,
        ("transition of latent2", "latent2"): 0.8,
        ("short rate", "inflation"): 0.6,
        ("price of latent2", "latent2"): -0.05,
    }.items():
        estimate, error = table.loc[row].iloc[:2]
        assert abs(estimate - true) < 3 * error < 0.15
    likelihood = build_likelihood(model, model._sample, np.array(N), model.shock_names_, None)
    unit = np.array([model._scale[0], 1, 1])
    true = replace(TRUE, delta_1=TRUE.delta_1 * unit, lambda_1=TRUE.lambda_1.copy())
    macro = likelihood.base  # its VAR is estimated: keep the true risk-neutral dynamics
    true.lambda_1[0, 0] = (macro.Phi - TRUE.risk_neutral[1])[0, 0] / macro.Sigma[0, 0]
    assert 0 < model.loglik_ - likelihood(likelihood.pack(true, 0.05))[0] < 20


def test_the_normal_form_changes_no_yield():
    swapped = replace(
        TRUE, Phi=np.array([[0.9, 0, 0], [0, 0.5, 0], [0, 0.3, 0.95]]), delta_1=-TRUE.delta_1
    )
    normal, n = normal_form(swapped, 2), np.array(N)
    assert_allclose(normal.Phi[1:, 1:][np.triu_indices(2)], [0.95, 0, 0.5], atol=1e-12)
    assert (normal.delta_1[1:] > 0).all()
    assert_allclose(normal.yields(n)[0], swapped.yields(n)[0])
    variances = [((m.yields(n)[1] @ m.responses(9)) ** 2).sum(axis=2) for m in (normal, swapped)]
    assert_allclose(*variances)


def test_outputs_agree_with_each_other(model, curve):
    assert model.fitted_yields_.index.equals(curve.y.index)
    assert_allclose(model.fitted_yields_, model.yields())
    assert_allclose(
        model.expected_short_rates([7, 120]) + model.term_premia([7, 120]), model.yields([7, 120])
    )
    short = np.r_[model.yields([1]).iloc[-1], model.forecast(35, [1]).point[1]]
    assert short.mean() == pytest.approx(model.expected_short_rates([36]).iloc[-1, 0])
    later, now = model.forecast(12, [48]).point.iloc[-1, 0], model.yields([12, 60]).iloc[-1]
    assert model.excess_returns(12)[60].iloc[-1] == pytest.approx(
        (60 * now[60] - 48 * later - 12 * now[12]) / 12
    )
    squares = np.array([(model.irf(shock, 11).point ** 2).sum() for shock in model.shock_names_]).T
    assert_allclose(model.fevd(12).point, squares / squares.sum(axis=1, keepdims=True))
    lower, upper = model.forecast(12, n_draws=8000).bands(0.6827)
    assert_allclose((upper - lower).iloc[-1] / 2, squares.sum(axis=1) ** 0.5, rtol=0.05)
    responses = model.irf("inflation", 12, of="excess_returns", holding=12)
    assert list(responses.point) == [36, 60]
    assert len(responses.plot()) == len(model.plot_decomposition([12, 60])) == 2
    assert (responses.bands().lower < responses.point).all().all()


def test_zero_prices_of_risk_make_excess_returns_constant_and_are_rejected(curve):
    X, y = curve.X[:400], curve.y[:400]
    free, flat, none = (
        sf.AffineTermStructure(N, 2, n_starts=2, zero_prices=z).fit(X, y)
        for z in (None, "slopes", "all")
    )
    for model in (flat, none):
        assert np.ptp(model.excess_returns(6).to_numpy(), axis=0).max() < 1e-10
    assert np.ptp(free.excess_returns(6)[60].to_numpy()) > 1
    test = sf.likelihood_ratio(none, free)
    assert (test.distribution, test.p_value < 1e-6) == ("chi2(7)", True)


@pytest.mark.slow
def test_inversion_pipelines_units_and_yields_alone(curve):
    X, y = curve.X[:200], curve.y[:200]
    base = sf.AffineTermStructure(N, 2, n_starts=1)
    inverted = clone(base).set_params(method="chen_scott", exact=[1, 36]).fit(X, y)
    assert_allclose(inverted.fitted_yields_[[1, 36]], y[[1, 36]])
    expected = clone(base).fit(X, y).fitted_yields_
    assert_allclose(clone(base).fit(X.to_timestamp() * 1e9, y).fitted_yields_, expected, atol=1e-3)
    piped = make_pipeline(sf.PrincipalFactors(1), clone(base)).fit(X.assign(twice=2 * X), y)
    assert_allclose(piped[-1].fitted_yields_, expected, atol=1e-3)
    alone = clone(base).set_params(n_latent=3).fit(None, y.to_numpy())
    assert np.abs(alone.fitted_yields_ - y.to_numpy()).mean() < 0.05
    with pytest.warns(sf.UnusableSeriesWarning, match="20 rows of y"):
        assert clone(base).fit(X[20:], y).fitted_yields_.isna().sum().tolist() == [20] * 4


@pytest.mark.filterwarnings("ignore::skfavar.ConvergenceWarning")
def test_bad_input_is_named(curve):
    X, y, model = curve.X[:100], curve.y[:100], sf.AffineTermStructure(N, 2, n_starts=1, max_iter=8)
    with pytest.warns(sf.UnitsWarning, match="look like decimals"):
        model.fit(X, y / 100)
    with pytest.raises(ValueError, match="4 entries, but y has 3 columns"):
        model.fit(X, y.iloc[:, :3])
    with pytest.raises(ValueError, match="do not match the columns"):
        model.fit(X, y.iloc[:, ::-1])
    with pytest.raises(ValueError, match=r"fewer yields \(4\) than latent states \(5\)"):
        clone(model).set_params(n_latent=5).fit(X, y)
    with pytest.raises(ValueError, match="dates do not overlap"):
        model.fit(curve.X[200:], y)
    with pytest.raises(ValueError, match="has gaps, so it cannot be inverted"):
        clone(model).set_params(method="chen_scott").fit(X, y.mask(y > y.quantile(0.9)))
    with pytest.raises(ValueError, match="collinear|independent ways"):
        model.fit(None, pd.DataFrame(dict.fromkeys(N, y[1])))


@pytest.mark.slow
def test_us_yields(data_dir, bbe):
    X, series = bbe
    y = sf.read_panel(data_dir / "us_zero_yields.csv").data.loc[
        "1959-02":, ["1", "3", "12", "36", "60"]
    ]
    X = X.iloc[:, [*range(25, 31), *range(101, 117)]]  # the unemployment and price series
    named = sf.Restrictions(
        anchors={"inflation": "PUNEW", "unemployment": "LHUR"},
        blocks={"inflation": series.index[101:117], "unemployment": series.index[25:31]},
    )
    model = make_pipeline(
        sf.DynamicFactors(2, lags=12, restrictions=named),
        sf.AffineTermStructure([1, 3, 12, 36, 60], lags=12, n_starts=3),
    )
    assert (model.fit(X.loc[:"1991-02"], y)[-1].fitted_yields_ - y).abs().mean().max() < 0.13


def test_realized_returns_add_the_shocks_while_the_bond_is_held(model):
    def squares(steps, **what):
        return np.array(
            [(model.irf(s, steps - 1, **what).point ** 2).sum() for s in model.shock_names_]
        ).T

    returns = {"of": "excess_returns", "holding": 12, "maturities": [60]}
    parts = squares(6, **returns) + squares(12, maturities=[48]) * (48 / 12) ** 2
    assert_allclose(model.fevd(6, **returns).point, parts / parts.sum())


def test_bands_agree_with_the_standard_errors(model):
    impact = model.irf("latent1", 0, maturities=[1]).draws()
    assert impact.std().item() == pytest.approx(
        model.summary().loc[("short rate", "latent1"), "std_error"], rel=0.1
    )


@pytest.mark.parametrize("fault", ["rises", "falls", "no errors"])
def test_pruning_says_when_its_fits_cannot_be_compared(curve, fault):
    class Faulty(sf.AffineTermStructure):
        def fit(self, X, y):
            super().fit(X, y)
            if self.zero_prices:
                self.loglik_ += {"rises": 3, "falls": -90}.get(fault, 0)
                self._summary["p_value"] = np.nan if fault == "no errors" else 0.0
            return self

    with pytest.warns(UserWarning, match="lacks standard" if fault == "no errors" else "jumped"):
        Faulty(N, 1, n_starts=1).pruned(None, curve.y[:60], 1e-12)


def test_pruning_leaves_only_significant_prices_of_risk(curve):
    X, y, model = curve.X[:150], curve.y[:150], sf.AffineTermStructure(N, 2, n_starts=1)
    pruned = model.pruned(X, y)
    assert model.zero_prices is None
    assert model.fit(X, y).n_params_ - pruned.n_params_ == len(pruned.zero_prices) > 0
    assert pruned.summary().filter(like="price of", axis=0)["p_value"].max() <= 0.1
