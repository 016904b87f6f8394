import pickle
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from statsmodels.tsa.api import VAR

import skfavar as sf

from ..helpers import ols, policy_model

ANCHORS = ["INDPRO", "CPIAUCSL", "FEDFUNDS"]
SLOW = sf.make_macro_panel(3).slow


@pytest.fixture
def model(macro):
    return policy_model(macro).fit(macro.X)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 0, 1]])
@pytest.mark.parametrize("steps", [[], [StandardScaler()]], ids=["alone", "scaled"])
def test_a_plain_var_equals_statsmodels(small, order, steps):
    names = small.columns[order]
    model = make_pipeline(*steps, sf.FAVAR(3)).fit(small)
    ours, theirs = (
        sf.identify(model, small, sf.Recursive(names)),
        VAR(small[names].to_numpy()).fit(3),
    )
    for j, shock in enumerate(names):
        assert_allclose(
            ours.irf(shock, 20).point[names], theirs.irf(20).orth_irfs[:, :, j], atol=1e-11
        )
    assert_allclose(ours.fevd(12).point.loc[names], theirs.fevd(12).decomp[:, -1], atol=1e-11)
    assert (ours.r2 == 1).all()


def test_series_respond_through_their_loadings(model, X):
    F = model[0].transform(X).to_numpy()
    b, responses = ols(F, X), VAR(F).fit(2).irf(9).orth_irfs
    before = pickle.dumps(model)
    svar = sf.identify(model, X, sf.Recursive())
    assert_allclose(svar.irf("FEDFUNDS", 9).point, responses[:, :, 3] @ b[1:], atol=1e-11)
    assert_allclose(svar.r2, model[0].r2_)
    assert_allclose(svar.summary()["F2"], responses[0, :, 1] @ b[1:], atol=1e-11)

    series = np.einsum("hkj,ki->hij", responses, b[1:])
    E = (X - b[0] - F @ b[1:]).to_numpy()
    rho = (E[1:] * E[:-1]).sum(axis=0) / (E[:-1] ** 2).sum(axis=0)
    own = np.sqrt(E.var(axis=0, ddof=5) * (1 - rho**2)) * rho ** np.arange(10)[:, None]
    parts = np.column_stack([(series**2).sum(axis=0), (own**2).sum(axis=0)])
    assert_allclose(svar.fevd(10, True).point, parts / parts.sum(axis=1, keepdims=True), atol=1e-11)
    cumulated = sf.identify(model, X, sf.Recursive(), tcodes=5).fevd(10, True, levels=True).point
    parts = np.column_stack(
        [(series.cumsum(axis=0) ** 2).sum(axis=0), (own.cumsum(axis=0) ** 2).sum(axis=0)]
    )
    assert_allclose(cumulated, parts / parts.sum(axis=1, keepdims=True), atol=1e-11)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(
    ("code", "sums", "percent"),
    [(1, 0, 1), (2, 1, 1), (3, 2, 1), (4, 0, 100), (5, 1, 100), (6, 2, 100), (7, 2, 100)],
)
def test_codes_give_levels_in_percent(model, X, code, sums, percent):
    expected = percent * sf.identify(model, X, sf.Recursive()).irf("F1", 6).point
    for _ in range(sums):
        expected = expected.cumsum()
    svar = sf.identify(model, X, sf.Recursive(), tcodes=code)
    assert_allclose(svar.irf("F1", 6).point, expected)
    scaled = svar.irf("F1", 6, size=-2, on="INDPRO").point
    assert_allclose(scaled, expected * -2 / expected.loc[0, "INDPRO"])


@given(seed=st.integers(0, 1000), n=st.integers(1, 3))
def test_timing_is_triangular_and_ignores_rotations(macro, seed, n):
    X, H = macro.X, np.random.default_rng(seed).normal(size=(3, 3)) + 3 * np.eye(3)
    plain = make_pipeline(sf.PrincipalFactors(3), sf.FAVAR(2)).fit(X)
    turn = FunctionTransformer(lambda F: F.to_numpy() @ H)
    rotated = make_pipeline(sf.PrincipalFactors(3), turn, sf.FAVAR(2)).fit(X)
    full, part = (
        sf.identify(plain, X, sf.Timing(ANCHORS)),
        sf.identify(rotated, X, sf.Timing(ANCHORS[:n])),
    )
    L = ols(plain[0].transform(X), X[ANCHORS])[1:].T
    expected = np.linalg.cholesky(L @ plain[-1].covariance_ @ L.T)
    assert_allclose(full.summary().loc[ANCHORS, ANCHORS], expected, atol=1e-12)
    assert_allclose(part.irf(ANCHORS[n - 1]).point, full.irf(ANCHORS[n - 1]).point, atol=1e-9)
    assert_allclose(part.fevd(12).point, full.fevd(12).point.iloc[:, :n], atol=1e-9)
    assert_allclose(full.fevd(12).point.sum(axis=1), 1)


def test_recovers_the_simulated_truth():
    panel = sf.make_macro_panel(2900, start="1700-01", random_state=0)
    codes = sf.favar_tcodes(panel.tcodes)
    svar = sf.identify(policy_model(panel).fit(panel.X), panel.X, sf.Recursive(), codes)
    names = ["INDPRO", "PAYEMS", "FEDFUNDS", "GS10"]
    truth = panel.true_irf(24, 0.25)[names]
    assert (
        ((svar.irf("FEDFUNDS", 24, 0.25).point[names] - truth).abs() < 0.3 * truth.abs().max())
        .all()
        .all()
    )


def test_arrays_and_targets_outside_the_output(model, macro, X):
    expected = sf.identify(model, X, sf.Recursive()).irf("FEDFUNDS", size=1).point
    rate, values = X.columns.get_loc("FEDFUNDS"), X.to_numpy()
    factors = sf.PrincipalFactors(3, observed=rate, slow=X.columns.isin(macro.slow))
    unnamed = make_pipeline(factors, sf.FAVAR(2)).fit(values)
    assert_allclose(sf.identify(unnamed, values, sf.Recursive()).irf(rate, size=1).point, expected)

    panel = X.drop(columns="FEDFUNDS")
    outside = make_pipeline(StandardScaler(), PCA(3), sf.FAVAR(2)).fit(panel, X["FEDFUNDS"])
    with pytest.warns(sf.IdentificationWarning, match="'FEDFUNDS'"):
        svar = sf.identify(outside, panel, sf.Recursive())
    assert list(svar.shock_names) == ["pca0", "pca1", "pca2", "FEDFUNDS"]
    assert_allclose(
        [b.loc[0, "FEDFUNDS"] for b in svar.bootstrap(3).irf("FEDFUNDS", size=1).bands()], 1
    )


def test_an_unsettled_rotation_warns_only_where_it_matters(X):
    model = make_pipeline(sf.PrincipalFactors(2, observed="FEDFUNDS"), sf.FAVAR()).fit(X)
    with pytest.warns(sf.IdentificationWarning, match="slow="):
        sf.identify(model, X, sf.Recursive())
    assert (
        sf.identify(model, X, sf.Recursive(["FEDFUNDS", "F1", "F2"])).shock_names[0] == "FEDFUNDS"
    )


@pytest.mark.parametrize(
    ("factors", "y", "exposed"),
    [
        (sf.IterativeFactors(2), "FEDFUNDS", "'FEDFUNDS'"),
        (sf.IterativeFactors(2, observed="GS10"), "FEDFUNDS", "'FEDFUNDS'"),
        (sf.IterativeFactors(2, observed="FEDFUNDS"), "FEDFUNDS", None),
        (sf.PrincipalFactors(2, observed="FEDFUNDS", slow=SLOW), "GS10", "'GS10'"),
        (sf.PrincipalFactors(2, observed="FEDFUNDS", slow=SLOW), "INDPRO", None),
        (sf.PrincipalFactors(1, groups={"real": SLOW}), "FEDFUNDS", None),
    ],
)
def test_an_assumption_settles_only_the_series_that_it_names(X, factors, y, exposed):
    X = X.rename(columns={"EXJPUSx": "F1"})
    model = make_pipeline(factors, StandardScaler(), sf.FAVAR()).fit(X, X[y])
    with warnings.catch_warnings(record=True, action="always") as caught:
        sf.identify(model, X, sf.Recursive())
    starts = [str(w.message).split(" the latent")[0] for w in caught]
    assert starts == [f"Nothing settles how much of {exposed}"] * bool(exposed)


def test_a_series_without_data_has_no_response(macro, X):
    X["empty"] = np.nan
    with pytest.warns(sf.UnusableSeriesWarning):
        model = policy_model(macro).fit(X)
    with pytest.warns(sf.UnusableSeriesWarning, match="'empty'"):
        svar = sf.identify(model, X, sf.Recursive()).bootstrap(3)
    missing = svar.irf("FEDFUNDS").bands().lower.isna().any()
    assert list(missing.index[missing]) == ["empty"]


def test_bad_requests(model, macro, X):
    svar = sf.identify(model, X, sf.Recursive())
    with pytest.raises(ValueError, match="Did you mean 'FEDFUNDS'"):
        svar.irf("FEDFUND")
    with pytest.raises(ValueError, match="does not move 'F1' on impact"):
        svar.irf("FEDFUNDS", size=1, on="F1")
    with pytest.raises(ValueError, match="pass tcodes"):
        svar.fevd(4, levels=True)
    with pytest.raises(ValueError, match="lacks 'F2', 'F3'"):
        sf.identify(model, X, sf.Recursive(["F1", "FEDFUNDS"]))
    with pytest.raises(ValueError, match="names 5 series, but the model has 4 shocks"):
        sf.identify(model, X, sf.Timing(X.columns[:5]))
    with pytest.raises(TypeError, match="last step is ARMA"):
        sf.identify(sf.ARMA().fit(X, X["INDPRO"]), X, sf.Recursive())
    X["twin"] = X["INDPRO"] + 1e-9 * X["UNRATE"]
    with pytest.raises(sf.CollinearityError, match="'twin' only together with 'INDPRO'"):
        sf.identify(policy_model(macro).fit(X), X, sf.Timing(["INDPRO", "twin"]))


def test_a_period_that_dominates_the_innovations_is_named_until_it_is_blanked():
    X = sf.make_macro_panel(300, random_state=0).X[["INDPRO", "CPIAUCSL", "FEDFUNDS"]].copy()
    X.loc["1975-04", "INDPRO"] -= 25 * X["INDPRO"].std()
    with pytest.warns(sf.IdentificationWarning, match="One period, 1975-04"):
        sf.identify(sf.FAVAR(2).fit(X), X, sf.Recursive())
    sf.identify(sf.FAVAR(2, shrinkage="auto", robust=True).fit(X), X, sf.Recursive())
    X.loc["1975-04"] = np.nan
    sf.identify(sf.FAVAR(2).fit(X), X, sf.Recursive())


@pytest.mark.slow
def test_the_pandemic_is_warned_of_and_1980_is_not(data_dir):
    panel = sf.read_panel(data_dir / "fred_md_2024-03.csv")
    X = sf.stationarize(panel.data, sf.favar_tcodes(panel.tcodes)).loc["1960":]
    factors = sf.PrincipalFactors(3, observed="FEDFUNDS", slow=sf.fred_md_slow(X.columns))
    model = make_pipeline(factors, sf.FAVAR(13))
    with pytest.warns(sf.IdentificationWarning, match="2020-04"):
        sf.identify(model.fit(X), X, sf.Recursive())
    X.loc["2020-03":"2020-12"] = np.nan
    sf.identify(model.fit(X), X, sf.Recursive())
