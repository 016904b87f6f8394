import numpy as np
import pytest
from numpy.testing import assert_allclose

import skfavar as sf
from skfavar._core.dfm.gibbs import Gibbs, Hyperparameters
from skfavar._core.dfm.layout import Observations
from skfavar._core.dfm.parameters import Parameters, Specification
from skfavar._core.dynamics.varma import spectral_radius
from skfavar._core.linalg.constraints import Constraints
from skfavar._core.statistics.sampling import inverse_wishart

from ..helpers import geweke_scores
from .test_restrictions import ANCHORS, LOADINGS, panel


@pytest.fixture(scope="module")
def fitted():
    X = panel(T=400)
    X.iloc[:50, 3] = X.iloc[-1, :4] = np.nan
    model = sf.BayesianFactors(
        2,
        restrictions=sf.Restrictions(anchors=ANCHORS),
        n_draws=700,
        burn_in=50,
        n_chains=2,
        random_state=0,
    )
    return model.fit(X), X


@pytest.mark.slow
@pytest.mark.parametrize("restricted", [True, False])
def test_joint_distribution(restricted):
    """Geweke (2004), with an observed factor, gaps, and restrictions or free rotations."""
    rng, T = np.random.default_rng(0), 6
    prior = Hyperparameters(
        0.8,
        6.0,
        4.0,
        np.array([1.0, 0.7]),
        np.array([0.2, 0.3, 0.6, 0.5]),
        10,
        7 * np.eye(2),
        np.eye(4),
    )
    fixed, tie = np.zeros((3, 2), dtype=bool), np.zeros((1, 3, 2))
    fixed[0, 0], tie[0, 1:, 0] = True, (0.5**0.5, -(0.5**0.5))
    on_ar = Constraints(np.zeros((2, 4)), np.arange(8).reshape(2, 4) == 1, np.zeros((0, 2, 4)))
    on_loadings = Constraints(fixed * 1.0, fixed, tie)
    if not restricted:
        on_loadings, on_ar = Constraints.none(3, 2), Constraints.none(2, 4)

    def from_prior():
        L = 0.8 * rng.standard_normal((3, 2))
        if restricted:
            L[0, 0], L[1:, 0] = 1.0, L[1:, 0].mean()
        while True:
            Phi = (
                rng.standard_normal((2, 4))
                * np.outer(prior.equation_sd, prior.regressor_sd)
                * ~on_ar.fixed
            )
            ar = np.array([Phi[:, 2:], Phi[:, :2]])
            if spectral_radius(ar) < 1:
                return Parameters(
                    L,
                    4 / rng.gamma(6, size=3),
                    np.zeros(3),
                    ar,
                    inverse_wishart(10, prior.scale, rng),
                )

    def simulate(p):
        F = rng.standard_normal((T, 2))
        for t in range(2, T):
            F[t] = p.ar[0] @ F[t - 1] + p.ar[1] @ F[t - 2] + np.linalg.cholesky(p.covariance) @ F[t]
        Z = np.hstack([F @ p.loadings.T + rng.standard_normal((T, 3)) * p.variances**0.5, F[:, 1:]])
        Z[2, 0] = Z[3, 3] = np.nan
        return Observations.of(Z, Specification(1, 1, 2))

    def features(p):
        x = np.r_[
            p.loadings.ravel()[1:],
            np.log(p.variances),
            np.delete(p.ar, 5),
            np.log(p.covariance.diagonal()),
            p.covariance[0, 1],
        ]
        return np.r_[x, x**2]

    gibbs = Gibbs(from_prior(), prior, on_loadings, on_ar, np.full((1, 2), not restricted))
    chain = [features(gibbs.step(simulate(gibbs.params), rng)) for _ in range(12_000)]
    assert np.abs(geweke_scores(chain, [features(from_prior()) for _ in range(12_000)])).max() < 3.7


def test_the_posterior_holds_the_truth_and_agrees_with_the_likelihood(fitted):
    model, X = fitted
    table, scale = model.summary(), X.std(ddof=0).to_numpy()
    loadings = table.iloc[4:16]
    true = (LOADINGS * scale[:2] / scale[:, None]).ravel()[4:]
    assert (np.abs(loadings["mean"] - true) < 3.5 * loadings["sd"]).all()
    assert model.converged_
    assert table.loc["loading[a, real]", ["mean", "sd"]].tolist() == [1, 0]
    peer = sf.DynamicFactors(2, restrictions=model.restrictions).fit(X)
    assert_allclose(model.loadings_, peer.loadings_, atol=0.02)
    assert_allclose(model.smooth(X), peer.smooth(X), atol=0.05)
    assert_allclose(model.impute(X), peer.impute(X), atol=0.07)
    assert 1 < (model.smooth_se(X) / peer.smooth_se(X)).mean().mean() < 1.1
    assert len(model.plot_traces()) == 6


def test_bands_come_from_the_draws(fitted):
    model, X = fitted
    svar = sf.identify(model, X, sf.Recursive())
    responses = svar.irf("real", 6)
    lower, upper = responses.bands()
    assert responses.n_draws == 1400
    assert ((lower < responses.point) & (responses.point < upper)).all().all()
    peer = sf.DynamicFactors(2, restrictions=model.restrictions).fit(X)
    resampled = sf.identify(peer, X, sf.Recursive()).bootstrap(400, random_state=0).irf("real", 6)
    ours, theirs = (
        e._draws.block(slice(None), np.arange(8)).std(0) for e in (responses, resampled)
    )
    assert (ours / theirs).mean() == pytest.approx(1, abs=0.15)
    with pytest.raises(ValueError, match="needs no bootstrap"):
        svar.bootstrap()
    ours, theirs = (sf.forecast_panel(m, X, 4, n_draws=4000, random_state=0) for m in (model, peer))
    assert_allclose(ours.point, theirs.point, atol=0.04)
    assert_allclose(ours.bands().upper, theirs.bands().upper, atol=0.2)


@pytest.mark.filterwarnings("ignore::skfavar.ConvergenceWarning")
def test_chains_differ_and_repeat_for_any_n_jobs():
    X, rules = panel(T=80), sf.Restrictions(anchors=ANCHORS, exclude={"price": ["c"]})
    model = sf.BayesianFactors(
        2,
        restrictions=rules,
        n_draws=10,
        burn_in=2,
        thin=2,
        n_chains=2,
        prior="diffuse",
        random_state=1,
    )
    draws = model.fit(X)._draws.loadings
    assert np.array_equal(model.set_params(n_jobs=2).fit(X)._draws.loadings, draws)
    assert len(np.unique(draws[:, 2, 0])) == 20
    assert not draws[:, 2, 1].any()
    tight = model.set_params(prior=sf.Prior(tightness=1e-3), n_jobs=None).fit(X)
    assert np.abs(tight.coef_).max() < 0.01


def test_short_chains_warn():
    with pytest.warns(sf.ConvergenceWarning, match="mix poorly"):
        assert not sf.BayesianFactors(n_draws=30, burn_in=0, random_state=0).fit(panel()).converged_


@pytest.mark.slow
def test_the_chain_moves_on_a_panel_with_turbulent_first_months(bbe):
    model = sf.BayesianFactors(
        3, lags=13, observed="FYFF", n_draws=300, burn_in=100, random_state=0
    )
    with pytest.warns(sf.ConvergenceWarning):
        table = model.fit(bbe[0]).summary()
    assert table.filter(like="lag", axis=0)["ess"].median() > 100
