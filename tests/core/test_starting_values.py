"""Starting values come near the truth by themselves; an optimiser would hide it if they did not."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.decomposition import FactorAnalysis
from statsmodels.regression.linear_model import yule_walker
from statsmodels.tsa.arima_process import arma2ma, arma_acovf

from skfavar._core.affine.likelihood import Free, Likelihood
from skfavar._core.affine.pricing import AffineModel
from skfavar._core.affine.search import macro_restart, regression_start
from skfavar._core.arma import search as arma_search
from skfavar._core.arma.likelihood import ARMAFit, _stable, _unconstrained
from skfavar._core.arma.likelihood import Likelihood as ARMALikelihood
from skfavar._core.dfm import guesses, static
from skfavar._core.dfm.parameters import Specification
from skfavar._core.dfm.static import StaticModel
from skfavar._core.linalg.constraints import Constraints
from skfavar._core.panel.aggregation import Aggregation
from skfavar._core.tvp import factor_tvp

from ..helpers import assert_same_up_to_sign, components, simulate_varma, standardized


def arma(phi, theta, T):
    ar, ma = ([np.array([[value]]) for value in values] for values in (phi, theta))
    return simulate_varma(ar, ma, T, 0)[:, 0]


def rest(Y, F):
    return Y - F @ np.linalg.pinv(F) @ Y


@pytest.mark.parametrize(
    ("phi", "theta"), [([0.5, -0.4], []), ([0.7], [0.4, 0.3]), ([0.5, -0.4], [0.6]), ([], [-0.6])]
)
def test_regressions_start_an_arma_near_the_truth(phi, theta):
    y = arma(phi, theta, 3000)
    start = arma_search._hannan_rissanen(y, len(phi), len(theta))
    assert_allclose(np.concatenate(start), phi + theta, atol=0.06)
    assert_allclose(_stable(_unconstrained(start[0])), start[0], atol=1e-6)
    theirs = yule_walker(y, 3, "mle", demean=False, result_object=False)[0]
    assert_allclose(arma_search._yule_walker(y, 3), theirs)


@pytest.mark.parametrize("phi", [[1.3], [-1.3], [0.5, 0.9], [2.0, -1.5, 0.6]])
def test_an_explosive_start_is_pulled_inside(phi):
    inside = _stable(_unconstrained(np.array(phi)))
    assert 0.9 < np.abs(np.roots(np.r_[1, -inside])).max() < 1
    assert np.sign(inside[-1]) == np.sign(phi[-1])


def test_a_shared_root_leaves_the_process_as_it_is():
    fit = ARMAFit(0.0, np.array([0.5, -0.2]), np.array([0.3]), 1.0, 0.0, 9)
    for root in arma_search._SHARED_ROOTS:
        phi, theta = arma_search._with_shared_root(fit, root)
        assert_allclose(
            arma2ma(np.r_[1, -phi], np.r_[1, theta], 9), arma2ma([1, -0.5, 0.2], [1, 0.3], 9)
        )
        assert np.polyval(np.r_[1, theta], root) == pytest.approx(0)
    assert -1 < min(arma_search._SHARED_ROOTS) < 0 < max(arma_search._SHARED_ROOTS) < 1


@pytest.mark.parametrize("d", [2, 3])
def test_starts_across_gaps_have_the_autocorrelation_that_is_seen(d):
    y = arma([0.8], [], 3000)
    assert arma_search._across_gaps(ARMALikelihood(y), 3, 1) == []
    y[np.arange(3000) % d > 0] = np.nan
    assert arma_search._across_gaps(ARMALikelihood(y), 0, 0) == []
    up, down, seasonal, joined = arma_search._across_gaps(ARMALikelihood(y), d, 1)
    assert_allclose(np.concatenate(up), 0.8 * np.eye(d + 1)[0], atol=0.03)
    assert_allclose(np.concatenate(down), -np.concatenate(up))
    for phi, theta in (up, seasonal, joined):
        gamma = arma_acovf(np.r_[1, -phi], np.r_[1, theta], d + 1)
        assert gamma[d] / gamma[0] == pytest.approx(0.8**d, abs=0.16)


def test_a_single_gap_in_a_factor_guess_is_filled_as_in_an_autoregression():
    Z = standardized(simulate_varma([np.diag([0.8, 0.4, -0.5, 0.5, 0.6])], [], 60, 0))
    Z[[0, 20, -1]] = Z[np.arange(60) % 3 != 2, 3] = np.nan
    spec = Specification(1, 1, 1, aggregation=Aggregation({3: "sum"}))
    Y, observed = guesses._filled(Z, spec)
    for z, y in zip(Z.T[[0, 1, 2, 4]], [*Y.T[:3], observed[:, 0]], strict=True):
        rho = max(np.nanmean(z[1:] * z[:-1]), 0)
        expected = np.nan_to_num(z)
        expected[20] = rho / (1 + rho**2) * (z[19] + z[21])
        assert_allclose(y, expected, atol=1e-12)
    assert_allclose(Y[:, 3], np.nan_to_num(Z[2::3, 3]).repeat(3))


@pytest.mark.parametrize(("T", "N"), [(60, 8), (12, 30)])
def test_static_fits_reach_the_maximum_of_factor_analysis(T, N):
    rng = np.random.default_rng(0)
    E = rng.normal(size=(T, 1)) * rng.uniform(0.7, 1.5, N) + rng.normal(size=(T, N))
    E -= E.mean(axis=0)
    fits = StaticModel(E, np.ones((N, 1), bool), 0.005).fit(np.eye(N)[:2, None], 300)
    W, noise = fits.W, fits.noise
    theirs = FactorAnalysis(1, tol=1e-10, svd_method="lapack").fit(E)
    assert_allclose(noise, [theirs.noise_variance_] * 2, rtol=1e-3)
    assert_same_up_to_sign(E @ W[1].T, theirs.transform(E), atol=1e-3)
    assert_same_up_to_sign(guesses._components(E, 2), components(E, 2))


def groups(sizes, roots, T=150):
    F = simulate_varma([np.diag(roots)], [], T, 0) * np.sqrt(1 - np.square(roots))
    noise = 0.4 * np.random.default_rng(1).normal(size=(T, sum(sizes)))
    return standardized(F.repeat(sizes, axis=1) + noise), F


def test_free_guesses_are_the_components_and_each_group_once_best_first(monkeypatch):
    monkeypatch.setattr(guesses, "LONG", 200)
    monkeypatch.setattr(static, "LONG", 200)
    Z, F = groups([3, 6, 4, 1], [0.5] * 4)
    starts = guesses.Guesses(Z, Specification(1, 1, 1), np.random.default_rng(0))
    first, others = starts.components().factors, starts.searched(8)
    assert not starts.has_identity(6)
    assert not starts.searched(1)
    assert_same_up_to_sign(first, np.c_[components(rest(Z[:, :-1], Z[:, -1:]), 1), Z[:, -1]])
    assert len(others) == 3
    for guess, f in zip(others, F.T[[1, 2, 0]], strict=True):
        assert abs(np.corrcoef(guess.factors[:, 0], f)[0, 1]) > 0.9
        assert np.mean(guess.factors**2) == pytest.approx(1)


def test_persistent_series_are_likelier_starts_in_any_order_of_columns():
    Z, spec = groups([1, 1, 1], [0.9, -0.5, 0.3])[0] * [1, 2, 3], Specification(1, 0, 1)
    model = SimpleNamespace(loads=np.ones((3, 1), bool), fit=lambda W, iterations: W[:, 0])
    chosen = [
        guesses.Guesses(Z[:, order], spec, np.random.default_rng(0))._random_fits(model, 4000)
        for order in ([0, 1, 2], [2, 0, 1])
    ]
    odds = np.exp(2 * (Z[1:] * Z[:-1]).sum(axis=0) / (Z**2).sum(axis=0))
    assert_allclose(chosen[0].mean(axis=0), odds / odds.sum(), atol=0.02)
    assert_allclose(chosen[1], chosen[0][:, [2, 0, 1]])


@pytest.mark.parametrize(("noise", "found"), [(0.0, True), (0.01, False)])
def test_only_an_exact_identity_is_flagged(noise, found):
    Z = groups([4, 4, 1], [0.5] * 3)[0]
    Z[:, 0] = Z[:, 1] - 0.3 * Z[:, -1] + noise * Z[:, 0]
    Z[3, 5] = np.nan
    rng = np.random.default_rng(0)
    assert guesses.Guesses(Z, Specification(2, 1, 1), rng).has_identity(2) == found
    assert guesses._has_identity(Z[4:15] + 1) == found
    assert not guesses._has_identity(Z[4:13])


def test_a_restricted_guess_takes_named_and_wider_factors_out_first():
    Z = groups([3, 3, 2, 1], [0.5] * 4)[0]
    point, free = np.zeros((8, 5)), np.zeros((8, 5), dtype=bool)
    point[6:, 3] = 0.3, -0.6
    free[:3, 0] = free[:, 1] = free[2:6, 2] = True
    F = guesses.restricted_guess(
        Z, Specification(4, 1, 1), Constraints(point, ~free, np.zeros((0, 8, 5)))
    )
    wide = components(Z[:, :8], 1)
    local = [components(rest(Z[:, rows], wide), 1) for rows in (slice(3), slice(2, 6))]
    assert_same_up_to_sign(F[:, :3], np.hstack([local[0], wide, local[1]]))
    assert_allclose(F[:, 3], np.linalg.lstsq(point[6:, 3:4], Z[:, 6:8].T, rcond=None)[0][0])
    assert_allclose(F[:, 4], Z[:, 8])


@pytest.mark.parametrize("constant", [True, False])
def test_a_further_tvp_factor_starts_beside_the_smaller_fit(constant):
    rng = np.random.default_rng(0)
    X, Y = rng.normal(1, size=(30, 3)), rng.normal(2, size=(30, 2))
    small = factor_tvp.Likelihood(X, Y, np.ones(30, bool), 1, constant, np.arange(3) > 0)
    start = small.unpack(x := small.start(None, rng, 0.0))
    assert_allclose(start.mu + start.loadings[..., 0], np.linalg.lstsq(X, Y, rcond=None)[0].T)
    assert (0.75 if constant else 0.99) < start.rho.item() < 1
    assert (np.abs(np.log(start.R.diagonal() / rest(Y, X).var(axis=0))) < 1).all()
    flat = x.copy()
    flat[-4:-1] = 0.0  # the root of R
    assert (np.linalg.eigvalsh(small.unpack(flat).R) > 0).all()
    x, large = x + 0.3 * rng.normal(size=len(x)), replace(small, q=2)
    assert large(grown := large.start(x, rng, 0.0))[0] == pytest.approx(small(x)[0])
    assert (small.n_parameters, large.n_parameters) == (len(x), len(grown) - 1)


@pytest.fixture(scope="module")
def curve():
    """Yields of one macro variable and two latent states, with hardly any error."""
    Phi = np.array([[0.5, 0, 0], [0, 0.95, 0], [0, 0.1, 0.6]])
    prices = np.array([[0, 0, 0], [0, -0.04, 0], [0, 0.1, -0.3]])
    true = AffineModel(Phi, np.eye(3), 4.0, np.array([0.3, 0.4, 0.6]), np.zeros(3), prices, 1200)
    n, X = np.array([1, 6, 12, 36, 60]), simulate_varma([Phi], [], 2000, 0)
    (A, B), latent = true.yields(n), np.outer([0, 1, 1], [0, 1, 1]) > 0
    Y = A + X @ B.T + 0.01 * np.random.default_rng(1).normal(size=(2000, 5))
    Y[7, 2] = np.nan
    every = np.ones(3, dtype=bool)
    free = Free(True, every, np.tril(latent), every, latent | np.diag(every), np.ones((5, 1)))
    base = replace(true, Phi=Phi * ~latent, delta_1=np.array([0.3, 0, 0]), lambda_1=0 * prices)
    return Likelihood(Y, X[:, :1], n, base, free, None), true


def test_regressions_start_a_yield_curve_near_the_truth(curve):
    likelihood, true = curve
    start, variances = likelihood.unpack(regression_start(likelihood, None))
    assert_allclose(start.Phi, true.Phi, atol=0.04)
    assert_allclose(
        start.yields(likelihood.maturities)[1], true.yields(likelihood.maturities)[1], atol=0.04
    )
    roots = [np.sort(np.linalg.eigvals(model.risk_neutral[1])) for model in (start, true)]
    assert_allclose(*roots, atol=0.003)
    assert (np.abs(np.log10(variances) + 3.5) < 0.5).all()


def test_a_restart_draws_the_macro_block_alone_and_keeps_it_moderate(curve):
    (likelihood, true), rng = curve, np.random.default_rng(0)
    x = likelihood.pack(true, 0.1)
    draws = np.array([macro_restart(likelihood, x, rng) for _ in range(200)])
    moved = np.abs(draws - x).max(axis=0) > 1e-3
    assert np.flatnonzero(moved).tolist() == [3, 6]  # on the short rate, and on risk
    assert_allclose(draws[:, 3].mean(), 0.3, atol=0.04)
    assert_allclose(draws[:, moved].std(axis=0), [0.01 * likelihood.Y[:, 0].std(), 0.3], rtol=0.2)
