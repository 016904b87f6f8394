"""Signs, long-run restrictions and instruments, on every kind of model."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from scipy.stats import kstest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from statsmodels.tsa.stattools import adfuller

import skfavar as sf
from skfavar._core.dynamics.var import select_lags
from skfavar._core.statistics.unit_root import mean_reversion
from skfavar._core.structural.rotations import RotationSampler

from ..helpers import simulate_varma

POLICY = {"policy": {"FEDFUNDS": "+", "CPIAUCSL": "-"}}
IMPACT = np.array([[1.0, 0.3, 0.0], [-0.5, 0.8, 0.2], [0.4, -0.2, 0.6]])
AR = np.array([[0.5, 0.1, 0.0], [0.0, 0.4, 0.1], [0.1, 0.0, 0.3]])
MODELS = {
    "var": lambda: make_pipeline(sf.PrincipalFactors(4), sf.FAVAR(2)),
    "varma": lambda: make_pipeline(sf.PrincipalFactors(4), sf.FAVARMA()),
    "likelihood": lambda: sf.DynamicFactors(
        3, lags=2, observed="FEDFUNDS", idiosyncratic="ar1", tol=1e-5
    ),
    "gibbs": lambda: sf.BayesianFactors(
        3, lags=2, observed="FEDFUNDS", n_draws=25, burn_in=5, random_state=0
    ),
}
pytestmark = pytest.mark.filterwarnings(
    "ignore:The chains mix poorly", "ignore:tcodes says", "ignore:The VAR's largest root"
)


@pytest.fixture(scope="module", params=MODELS)
def model(request, macro):
    return MODELS[request.param]().fit(macro.X)


def with_draws(svar):
    return svar if svar._reduction.refit is None else svar.bootstrap(6, random_state=0)


def every_draw(estimate):
    values = estimate._draws.block(slice(None), np.arange(estimate.point.shape[1]))
    return [
        estimate.point,
        *(pd.DataFrame(draw, columns=estimate.point.columns) for draw in values),
    ]


def structural_var(T, seed):
    X = simulate_varma([AR], [], T, seed, IMPACT @ IMPACT.T)
    return X, np.vstack([np.zeros(3), np.linalg.solve(IMPACT, (X[1:] - X[:-1] @ AR.T).T).T])


def test_restrictions_hold_in_every_draw(model, macro):
    scheme = sf.Signs(
        {
            "policy": {"FEDFUNDS": "+", "CPIAUCSL": ("-", [6]), "INDPRO": "0"},
            "demand": {"INDPRO": "+"},
        },
        horizons=2,
        relative={"demand": [("INDPRO", ">", "PAYEMS")]},
        n_draws=40,
        random_state=0,
    )
    svar = sf.identify(model, macro.X, scheme, sf.favar_tcodes(macro.tcodes))
    for result in (svar, with_draws(svar)):
        for draw in every_draw(result.irf("policy", 6)):
            assert (draw.loc[:2, "FEDFUNDS"] > 0).all()
            assert draw.loc[6, "CPIAUCSL"] < 0
            assert abs(draw.loc[0, "INDPRO"]) < 1e-10
        for draw in every_draw(result.irf("demand", 2)):
            assert (draw["INDPRO"] > draw["PAYEMS"].clip(0)).all()
        impact, covariance = result._draws.impact, result._draws.system.dynamics.covariance
        gram = impact.transpose(0, 2, 1) @ np.linalg.solve(covariance, impact)
        assert_allclose(gram - np.eye(2), 0, atol=1e-9)


def test_long_run_responses_are_triangular(model, macro):
    svar = with_draws(sf.identify(model, macro.X, sf.LongRun(["INDPRO", "CPIAUCSL"])))
    for draw in every_draw(svar.irf("CPIAUCSL", 4000)):
        assert abs(draw["INDPRO"].sum()) < 1e-6 * draw["CPIAUCSL"].sum()


def test_an_instrument_finds_its_shock(model, macro):
    svar = sf.identify(model, macro.X, sf.Proxy(macro.shocks["growth"].iloc[60:], "INDPRO"))
    assert svar.shocks["INDPRO"].corr(macro.shocks["growth"]) > 0.85
    assert (with_draws(svar).irf("INDPRO", 0).bands().lower["PAYEMS"] > 0).all()


def test_decompositions_add_up(model, X):
    for names in (["INDPRO", "CPIAUCSL", "UNRATE", "FEDFUNDS"], ["UNRATE"]):
        svar = sf.identify(model, X, sf.Timing(names))
        parts = svar.historical_decomposition("GS10")
        assert list(parts) == [
            *names,
            *["other shocks"] * (len(names) == 1),
            "initial",
            "idiosyncratic",
        ]
        assert_allclose(parts.sum(axis=1), X["GS10"])
        assert_allclose(svar.marginal_r2.sum(axis=1), svar.r2)
        assert_allclose(svar.counterfactual("UNRATE")["GS10"], X["GS10"] - parts["UNRATE"])
        shocks, responses = svar.shocks["UNRATE"], svar.irf("UNRATE", len(X)).point["GS10"]
        assert_allclose(
            np.convolve(shocks, responses)[: len(shocks)],
            parts["UNRATE"][-len(shocks) :],
            atol=1e-10,
        )
        assert np.ptp(parts["initial"][-10:]) < 0.01
    whole = with_draws(
        sf.identify(model, X, sf.Timing(["INDPRO", "CPIAUCSL", "UNRATE", "FEDFUNDS"]), 2)
    )
    for draw in every_draw(whole.fevd(12, idiosyncratic=True, levels=True)):
        assert_allclose(draw.sum(axis=1), 1)


@pytest.mark.parametrize("name", ["signs", "long run", "proxy", "timing"])
def test_responses_do_not_depend_on_the_rotation_of_the_factors(name, macro):
    shock, scheme = {
        "signs": ("policy", sf.Signs(POLICY, n_draws=50, random_state=0)),
        "long run": ("INDPRO", sf.LongRun(["INDPRO"])),
        "proxy": ("INDPRO", sf.Proxy(macro.shocks["growth"], "INDPRO")),
        "timing": ("UNRATE", sf.Timing(["INDPRO", "UNRATE"])),
    }[name]
    results = []
    for G in (np.eye(4), np.random.default_rng(0).standard_normal((4, 4))):
        model = make_pipeline(
            sf.PrincipalFactors(4), FunctionTransformer(lambda F, G=G: F @ G), sf.FAVAR(2)
        )
        results.append(
            sf.identify(model.fit(macro.X), macro.X, scheme).irf(shock).point / macro.X.std()
        )
    assert_allclose(*results, atol=1e-8)


@given(st.integers(2, 6), st.integers(0, 1000))
def test_rotations_are_orthonormal_and_keep_their_zeros(k, seed):
    rng = np.random.default_rng(seed)
    zeros = [rng.standard_normal((rng.integers(n + 1), k)) for n in rng.permutation(k)]
    Q = RotationSampler.of([np.ones((1, k))] * k, zeros).draw(20, rng)
    assert_allclose(np.einsum("akn,bkn->nab", Q, Q) - np.eye(k), 0, atol=1e-9)
    for Z, q in zip(zeros, Q, strict=True):
        assert_allclose(Z @ q, 0, atol=1e-9)


def test_rotations_are_uniform_and_the_rate_has_its_closed_form():
    Q = RotationSampler.of([np.ones((1, 3))] * 3, [np.zeros((0, 3))] * 3).draw(
        4000, np.random.default_rng(0)
    )
    assert min(kstest(Q[j, 1], "uniform", (-1, 2)).pvalue for j in range(3)) > 0.01  # Archimedes
    X = structural_var(300, 0)[0]
    var = sf.FAVAR().fit(X)
    svar = sf.identify(var, X, sf.Signs({"s": {0: "+", 1: "+"}}, n_draws=20_000, random_state=0))
    rho = var.covariance_[0, 1] / np.sqrt(var.covariance_[0, 0] * var.covariance_[1, 1])
    assert svar.acceptance_rate == pytest.approx(0.25 + np.arcsin(rho) / (2 * np.pi), abs=0.004)


def test_the_point_is_the_rotation_nearest_the_median(small):
    svar = sf.identify(sf.FAVAR(2).fit(small), small, sf.Signs(POLICY, n_draws=200, random_state=0))
    point, *draws = (draw.to_numpy() for draw in every_draw(svar.irf("policy", 24)))
    distances = (((draws - np.median(draws, axis=0)) / np.std(draws, axis=0)) ** 2).sum(axis=(1, 2))
    assert_allclose(point, draws[distances.argmin()])


def test_events_fix_the_sign_of_a_shock(small):
    var = sf.FAVAR(2).fit(small)
    events = {"1975-03": "+", "1980-06": "-"}
    svar = sf.identify(
        var, small, sf.Signs(POLICY, events={"policy": events}, n_draws=50, random_state=0)
    )
    U = (small - var.predict(small)).loc[pd.to_datetime(list(events))].to_numpy()
    shocks = U @ np.linalg.solve(var.covariance_, svar._draws.impact[:, :, 0].T)
    assert (np.sign(shocks) == [[1], [-1]]).all()
    assert svar.bootstrap(5, random_state=0).n_draws == 5
    with pytest.raises(ValueError, match="has no innovation"):
        sf.identify(var, small, sf.Signs(POLICY, events={"policy": {"1960-02": "+"}}))


def test_impossible_restrictions_are_named(small):
    var = sf.FAVAR().fit(small)
    clash = sf.Signs(
        {"s": {"INDPRO": "+", "FEDFUNDS": "+", "CPIAUCSL": "-"}},
        relative={"s": [("INDPRO", "<", "CPIAUCSL")]},
        max_tries=999,
    )
    with pytest.raises(ValueError, match="cannot hold together") as error:
        sf.identify(var, small, clash)
    assert "INDPRO < CPIAUCSL" in str(error.value)
    assert "FEDFUNDS" not in str(error.value)
    X = structural_var(500, 0)[0][:, :2]  # their innovations are negatively correlated
    both = sf.Signs({"a": {0: "+", 1: "+"}, "b": {0: "+", 1: "+"}}, max_tries=999)
    with pytest.raises(ValueError, match="bind together: 'a: 0"):
        sf.identify(sf.FAVAR().fit(X), X, both)
    with pytest.raises(ValueError, match="zeros leave no direction"):
        sf.identify(sf.FAVAR().fit(X), X, sf.Signs({"a": {0: "0", 1: "+"}, "b": {0: "0", 1: "-"}}))


@pytest.mark.filterwarnings("ignore::skfavar.ExplosiveRootWarning")
def test_long_run_equals_blanchard_and_quah_and_refuses_a_unit_root():
    X = structural_var(300, 0)[0]
    var = sf.FAVAR().fit(X)
    total = np.linalg.inv(np.eye(3) - var.coef_[0])
    expected = np.linalg.solve(total, np.linalg.cholesky(total @ var.covariance_ @ total.T))
    assert_allclose(sf.identify(var, X, sf.LongRun([0, 1, 2])).summary().iloc[:, :3], expected)
    walk = (X + 0.5).cumsum(axis=0)[:, :1]
    with pytest.warns(sf.IdentificationWarning, match="what a unit root would give"):
        sf.identify(sf.FAVAR().fit(walk), walk, sf.LongRun([0]))
    trending = walk.cumsum(axis=0)
    with pytest.raises(ValueError, match="unit root"):
        sf.identify(sf.FAVAR().fit(trending), trending, sf.LongRun([0]))


def test_the_unit_root_statistic_equals_that_of_the_dickey_fuller_regression():
    z = simulate_varma([np.array([[1.4]]), np.array([[-0.5]])], [], 500, 0)
    lags = select_lags(z, "aic", None) - 1
    fit = adfuller(z[:, 0], lags, autolag=None, regresults=True, result_object=True).resstore.resols
    expected = -499 * fit.params[0] / (1 - fit.params[1:-1].sum())
    assert lags > 0
    assert mean_reversion(z) == pytest.approx(expected)


@pytest.mark.parametrize(("root", "least", "most"), [(1.0, 0.85, 1.0), (0.8, 0.0, 0.02)])
@pytest.mark.filterwarnings("ignore::skfavar.ExplosiveRootWarning")
def test_long_run_finds_a_unit_root_behind_noise(root, least, most):
    def warns(seed):
        rng = np.random.default_rng(seed)
        X = lfilter([1], [1, -root], rng.standard_normal((300, 1)), axis=0)
        X = X * [1, -20, 0] + rng.standard_normal((300, 3)) * [2, 30, 1]
        with warnings.catch_warnings(record=True, action="always") as caught:
            sf.identify(sf.FAVAR().fit(X), X, sf.LongRun([0]))
        return any("unit root would give" in str(w.message) for w in caught)

    assert least <= np.mean([warns(seed) for seed in range(100)]) <= most


def test_proxy_recovers_the_impact_and_warns_when_weak():
    X, shocks = structural_var(20_000, 0)
    noise, var = np.random.default_rng(1).standard_normal(len(X)), sf.FAVAR().fit(X)
    svar = sf.identify(var, X, sf.Proxy(shocks[:, 0] + noise, 0))
    assert_allclose(svar.irf(0, 0).point.iloc[0], IMPACT[:, 0], atol=0.03)
    with pytest.warns(sf.WeakInstrumentWarning, match="first-stage F"):
        sf.identify(var, X, sf.Proxy(noise, 0))
    with pytest.raises(ValueError, match="Use 'block'"):
        svar.bootstrap(method="wild")
    with pytest.raises(ValueError, match="10 values and no dates"):
        sf.identify(var, X, sf.Proxy(noise[:10], 0))


def test_the_block_bootstrap_has_the_sampling_spread_of_a_proxy():
    def estimate(seed):
        X, shocks = structural_var(500, seed)
        z = shocks[:, 0] + np.random.default_rng(seed + 999).standard_normal(500)
        z[:200] = np.nan
        return sf.identify(sf.FAVAR().fit(X), X, sf.Proxy(z, 0))

    actual = np.std([estimate(seed).irf(0, 0, size=1).point.loc[0, 1] for seed in range(100)])
    spreads = [
        np.std(
            [
                d.loc[0, 1]
                for d in every_draw(estimate(seed).bootstrap(100, random_state=0).irf(0, 0, size=1))
            ]
        )
        for seed in range(4)
    ]
    assert np.mean(spreads) == pytest.approx(actual, rel=0.25)


def test_gertler_and_karadi(data_dir):
    data = sf.read_panel(data_dir / "gertler_karadi.csv").data
    X = data[["logcpi", "logip", "gs1", "ebp"]]
    svar = sf.identify(sf.FAVAR(12).fit(X), X, sf.Proxy(data["ff4_tc"].loc["1991":], "gs1"))
    assert svar.first_stage_f == pytest.approx(21.55, abs=0.005)
    assert_allclose(svar.irf("gs1", size=1).point.loc[0], [-0.168, 0.148, 1, 0.578], atol=6e-4)


def test_the_credit_shock_by_signs(data_dir):
    panel = sf.read_panel(data_dir / "fred_qd_2015.csv")
    codes = panel.tcodes.replace(6, 5)
    codes["FEDFUNDS"] = 1
    X = sf.stationarize(panel.data, codes).loc["1959-07":"2009-06"].dropna(axis=1)
    falls = dict.fromkeys(["PCECTPI", "GDPC96", "PCECC96"], "-")
    scheme = sf.Signs(
        {"credit": falls}, relative={"credit": [("PNFIx", "<", "PCECC96")]}, random_state=0
    )
    model = make_pipeline(sf.PrincipalFactors(5), sf.FAVAR(2)).fit(X)
    assert sf.identify(model, X, scheme, codes).acceptance_rate == pytest.approx(0.18, abs=0.01)
