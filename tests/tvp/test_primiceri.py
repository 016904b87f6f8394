from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

import skfavar as sf
from skfavar._core.statistics.sampling import inverse_wishart
from skfavar._core.tvp.primiceri import Priors, RandomWalk, Sampler, State, relation_matrices

from ..helpers import geweke_scores

pytestmark = pytest.mark.filterwarnings("ignore:The chains mix poorly")


@pytest.mark.slow
@pytest.mark.parametrize("volatile", [True, False])
def test_joint_distribution(volatile):
    """Geweke (2004), with three series, fixed regressors and a row that is not seen."""
    rng, T, n = np.random.default_rng(0), 5, 3
    seen = np.arange(T) != 2
    X = np.column_stack([np.ones(T), rng.standard_normal(T)]) * seen[:, None]

    def walk(sizes, variance):
        blocks = [(12.0 + size, variance * 11 * np.eye(size)) for size in sizes]
        return RandomWalk(np.full(sum(sizes), 0.2), np.eye(sum(sizes)) / variance, blocks)

    priors = Priors(walk([6], 0.1), walk([1, 2], 0.15), walk([3], 0.06), (12, 8 * np.eye(n)))

    def from_prior():
        paths, steps = [], []
        for w in (priors.coefficients, priors.relations, priors.volatilities):
            steps.append(block_diag(*(inverse_wishart(*block, rng) for block in w.blocks)))
            changes = rng.standard_normal((T, len(w.mean)))
            changes[1:] = changes[1:] @ np.linalg.cholesky(steps[-1]).T
            changes[0] = w.mean + changes[0] / np.sqrt(w.precision.diagonal())
            paths.append(changes.cumsum(axis=0))
        if not volatile:
            L = np.linalg.cholesky(inverse_wishart(*priors.covariance, rng))
            paths[1][:] = np.linalg.inv(L / L.diagonal())[np.tril_indices(n, -1)]
            paths[2][:] = np.log(L.diagonal())
        return State(*paths, *steps)

    def features(s):
        steps = (s.Q, s.S, s.W) if volatile else (s.Q,)
        x = np.concatenate(
            [
                s.B[[0, -1]].ravel(),
                s.alpha[-1],
                s.log_sigma[[0, -1]].ravel(),
                *(np.log(V.diagonal()) for V in steps),
            ]
        )
        return np.r_[x, x**2]

    state, chain, sampler = from_prior(), [], Sampler(X, X, seen, priors, volatile)
    for _ in range(20_000):
        shocks = np.exp(state.log_sigma) * rng.standard_normal((T, n))
        U = np.linalg.solve(relation_matrices(state.alpha, n), shocks[..., None])[..., 0]
        Y = (np.einsum("tij,tj->ti", state.B.reshape(T, n, 2), X) + U) * seen[:, None]
        state = replace(sampler, Y=Y).step(state, rng)
        chain.append(features(state))
    assert np.abs(geweke_scores(chain, [features(from_prior()) for _ in range(20_000)])).max() < 3.7


@pytest.fixture(scope="module")
def drifting():
    rng, T = np.random.default_rng(0), 500
    rho = np.interp(np.arange(T), [60, T], [0.1, 0.9])
    sd, Y = np.exp(0.8 * np.sin(np.arange(T) / 50)), np.zeros((T, 2))
    for t in range(1, T):
        e = rng.standard_normal(2)
        Y[t] = [rho[t], 0.3] * Y[t - 1] + [e[0], 0.5 * e[0] + sd[t] * e[1]]
    Y[300] = np.nan
    options = {
        "k_coefficients": 0.1,
        "k_volatilities": 0.05,
        "n_draws": 300,
        "burn_in": 200,
        "thin": 1,
    }
    return sf.TVPVAR(random_state=0, **options).fit(Y), rho[41:], sd[41:]


def test_drifting_coefficients_and_volatility_are_recovered(drifting):
    model, rho, sd = drifting
    lower, upper = model.bands()
    assert np.corrcoef(model.paths_["0: L1.0"], rho)[0, 1] > 0.85
    assert ((lower["0: L1.0"] < rho) & (rho < upper["0: L1.0"])).mean() > 0.75
    assert np.corrcoef(model.volatility_[1], sd)[0, 1] > 0.9
    assert model.paths_["relation: 1, 0"].mean() == pytest.approx(-0.5, abs=0.1)
    assert (len(model.plot()), len(model.plot_traces())) == (9, 6)


def test_responses_use_the_parameters_of_their_date(drifting):
    model, rho, _ = drifting
    early, late = (model.irf(0, date, steps=3, size=1.0).point for date in (80, 480))
    assert_allclose([early.loc[1, 0], late.loc[1, 0]], rho[[39, 439]], atol=0.2)
    assert late.loc[0].tolist() == pytest.approx([1, 0.5], abs=0.15)
    assert model.irf(1, 80, 0).point.loc[0].tolist() == pytest.approx(
        [0, model.volatility_.loc[80, 1]], rel=0.05
    )
    with pytest.raises(ValueError, match="date must lie from 41 to 499"):
        model.irf(0, 10)


def test_constant_volatility_and_one_series(small):
    options = {"n_draws": 20, "burn_in": 5, "thin": 1, "random_state": 0}
    assert (
        np.ptp(
            sf.TVPVAR(stochastic_volatility=False, **options).fit(small).volatility_.to_numpy(),
            axis=0,
        ).max()
        == 0
    )
    assert list(sf.TVPVAR(**options).fit(small["FEDFUNDS"]).paths_) == [
        "FEDFUNDS: const",
        "FEDFUNDS: L1.FEDFUNDS",
        "log_sd: FEDFUNDS",
    ]


@pytest.mark.slow
def test_the_rate_shock_is_most_volatile_under_volcker(data_dir):
    X = sf.read_panel(data_dir / "primiceri.csv").data.loc[:"2006"]
    model = sf.TVPVAR(2, n_draws=500, burn_in=1000, thin=1, random_state=0).fit(X)
    assert 1980 <= model.volatility_["tbill"].idxmax().year <= 1982
