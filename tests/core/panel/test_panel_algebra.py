"""Components, loadings and codes at their edges, and systems of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfavar._core.dynamics.varma import VARMA
from skfavar._core.errors import RankError, TooFewRowsError
from skfavar._core.linalg.eigen import _refine, top_eigen
from skfavar._core.panel import codes
from skfavar._core.panel.loadings import Loadings, fit_loadings, loadings_of_combinations
from skfavar._core.panel.system import FactorSystem, StructuralSystem, repeat, spread_over, stack
from skfavar._core.pca.components import (
    fixed_signs,
    masked_least_squares,
    principal_components,
    standardize,
)
from skfavar._core.pca.extraction import Average, Blocks, Principal, SlowFast
from skfavar._core.pca.iterative import Iterative, unexplained_by_observed
from skfavar._core.structural.responses import variance_shares
from skfavar._core.tvp.windows import favar_windows

from ...helpers import assert_same_up_to_sign, components, ols, standardized


def panel(T, N, r=2, noise=0.5):
    rng = np.random.default_rng(0)
    return rng.normal(size=(T, r)) @ rng.normal(size=(r, N)) + noise * rng.normal(size=(T, N))


def test_standardizing_skips_gaps_and_leaves_dead_series_alone():
    X = panel(9, 6) * [1e-9, 1e9, 1, 1, 0, 1] + [0, 0, 0, 0, 0.1, 0]
    X[2, 1] = X[2:, 2] = X[1:, 3] = X[:, 5] = np.nan
    Z, scaling = standardize(X)
    assert scaling.usable.tolist() == [True] * 3 + [False] * 3
    assert_allclose(Z[:, :3], standardized(X[:, :3]))
    assert_allclose(scaling.scale[3:], 1)
    assert_allclose(scaling.mean[3:], [X[0, 3], 0.1, np.nan])
    assert_allclose(scaling.apply(X), Z)


def test_the_first_of_the_largest_loadings_is_positive():
    L = np.array([[0.2, -0.5, 0.5, -0.5], [-0.3, 0.5 + 1e-12, -0.5, 0.501]])
    assert fixed_signs(L).tolist() == [-1, -1, 1, 1]


@pytest.mark.parametrize("floor", [1e-6, 0.5, 3.0])
def test_masked_least_squares_raises_small_eigenvalues_to_the_floor(floor):
    rng = np.random.default_rng(0)
    L, seen = rng.normal(size=(8, 3)), rng.random((60, 8)) < 0.6
    Z = rng.normal(size=(60, 8)) * seen
    for z, rows, found in zip(Z, seen, masked_least_squares(Z, seen, L, floor), strict=True):
        U, s, _ = np.linalg.svd(L[rows].T @ L[rows])
        assert_allclose(U * np.maximum(s, floor) @ U.T @ found, z @ L, atol=1e-8)


@pytest.mark.parametrize(("T", "N"), [(40, 12), (12, 12), (12, 40)])
@pytest.mark.parametrize("gaps", [False, True])
def test_components_are_the_best_fit_of_low_rank_and_know_its_error(T, N, gaps):
    Z = panel(T, N)
    if gaps:
        Z[:2, 0] = Z[-1, :3] = np.nan
    fit = principal_components(Z, 2)
    filled = fit.complete(Z)
    F = components(filled, 2)
    assert_same_up_to_sign(fit.scores(Z), F, atol=1e-5)
    assert fit.noise == pytest.approx(np.nanmean((Z - F @ F.T @ filled / T) ** 2))
    assert fit.converged
    assert (fit.n_iter > 1) == gaps
    if gaps:
        assert principal_components(Z, 2, max_iter=fit.n_iter).converged
        early = principal_components(Z, 2, max_iter=fit.n_iter - 1)
        assert (early.converged, early.n_iter) == (False, fit.n_iter - 1)


def test_a_series_that_is_seen_only_while_the_factor_is_quiet_has_its_loading_shrunk():
    Z = panel(100, 200, r=1, noise=0.01)
    f = components(Z, 1)[:, 0]
    seen = np.abs(f) < 0.35
    Z[:, 0] = np.where(seen, f, np.nan)
    shrunk = np.mean(f[seen] ** 2) / 0.1
    assert shrunk < 0.6
    assert abs(principal_components(Z, 1).loadings[0, 0]) == pytest.approx(shrunk, rel=0.03)


def test_the_warm_eigensolver_finishes_by_itself_near_its_start():
    """If it gave up, the dense one would hide that."""
    X = panel(200, 60, r=3, noise=1.0)
    near, G = top_eigen(X.T @ X, 3), X[5:].T @ X[5:]
    for start in (near, top_eigen(9 * X.T @ X, 3).with_trace(G.trace())):
        assert_allclose(_refine(G, start).values, np.linalg.eigvalsh(G)[:-4:-1])
    assert len(top_eigen(G[:4, :4], 4).values) == 4
    for matrix in (G[:2, :2], X[:2].T @ X[:2]):
        with pytest.raises(RankError, match="column 2"):
            top_eigen(matrix, 3)


def test_an_average_weighs_the_series_that_are_seen():
    Z = np.array([[1.0, 2.0, 4.0], [np.nan, 2.0, 4.0], [np.nan] * 3])
    fit, F = Average(np.array([1.0, -2.0, 3.0])).fit(Z)
    assert_allclose(F[:, 0], [9 / 6, 8 / 5, np.nan])
    assert (fit.n_iter, fit.converged) == (1, True)


SLOW = Blocks(((np.arange(5), Principal(2)),))


@pytest.mark.parametrize(
    "recipe",
    [
        Principal(2),
        Blocks(((np.arange(4), Principal(2)), (np.arange(5, 8), Average(np.r_[1.0, -2, 3])))),
        SlowFast(Principal(2), SLOW, np.array([6, 8])),
        Iterative(2, np.array([6, 8]), 20, 0.0),
    ],
    ids=lambda recipe: type(recipe).__name__,
)
def test_moments_give_the_same_factors_and_loadings_as_the_data(recipe):
    Z = standardized(panel(50, 9, r=4))
    (fit, F), C = recipe.fit(Z), Z.T @ Z / 50
    assert_allclose(Z @ (W := recipe.after(fit).linear(C)), F, atol=1e-8)
    assert_allclose(fit.scores(Z[-3:]), F[-3:])
    exact = loadings_of_combinations(
        C, np.zeros(9), np.c_[W, np.eye(9)[:, 4:5]], np.zeros(len(W.T) + 1), 50
    )
    assert (exact.r2[4], exact.variance[4]) == (1, 0)
    assert (fit.n_iter, fit.converged) == ((20, False) if type(recipe) is Iterative else (1, True))
    short = loadings_of_combinations(C, np.arange(9.0), W, np.full(W.shape[1], 2.0), 50)
    for name, expected in vars(fit_loadings(Z + np.arange(9), F + 2)).items():
        assert_allclose(getattr(short, name), expected, atol=1e-8)


def test_observed_series_are_regressed_out_of_the_others():
    Z, observed = panel(40, 8, r=3, noise=0.0), np.array([1, 4])
    others = np.delete(Z, observed, axis=1)
    expected = others - np.c_[np.ones(40), Z[:, observed]] @ ols(Z[:, observed], others)
    assert_allclose(unexplained_by_observed(Z, observed, 1), expected, atol=1e-10)
    Z[3, 1] = Z[5, 0] = np.nan  # the panel comes back filled, and in units of its own
    found = unexplained_by_observed(Z, observed, 1)
    assert min(np.corrcoef(a, b)[0, 1] for a, b in zip(found.T, expected.T, strict=True)) > 0.99


def test_loadings_of_exact_constant_and_short_series():
    F, X = np.random.default_rng(0).normal(1, size=(12, 2)), panel(12, 4)
    X[:, 0], X[:, 1], X[4:, 2], X[3:, 3] = 1 + F @ [2, 3], 0.1, np.nan, np.nan
    fit = fit_loadings(X, F)
    b = ols(F[:4], X[:4, 2])
    e = X[:4, 2] - b[0] - F[:4] @ b[1:]
    assert_allclose(np.c_[fit.intercept, fit.coef], [[1, 2, 3], [0.1, 0, 0], b, [np.nan] * 3])
    assert_allclose(fit.r2, [1, 0, 1 - e.var() / X[:4, 2].var(), np.nan])
    assert_allclose(fit.variance, [0, 0, e @ e, np.nan])
    shared = fit_loadings(X[:, :1], np.c_[F, F[:, 1], np.ones(12)])
    assert_allclose(shared.coef, [[2, 1.5, 1.5, 0]], atol=1e-10)
    assert_allclose(fit_loadings(X[:2], F[:2, :1]).common(F[:2, :1]), X[:2])
    with pytest.raises(TooFewRowsError, match="1 complete rows where 2 are"):
        fit_loadings(X[:1], F[:1])


def test_windows_are_regressions_on_components_that_turn_as_little_as_possible():
    X, windows, previous = panel(50, 6), [slice(30), slice(10, 40), slice(20, 50)], None
    for rows, found in zip(windows, favar_windows(X, windows, 2, 1), strict=True):
        Z, (L, variance, A, lower) = standardized(X[rows]), np.split(found, [12, 18, 22])
        L, C = L.reshape(6, 2), components(Z, 2)
        F = Z @ np.linalg.pinv(L.T)
        assert_allclose(F @ F.T, C @ C.T, atol=1e-8)
        assert_allclose(variance, ((Z - F @ L.T) ** 2).sum(axis=0) / 27)
        assert_allclose(A, ols(F[:-1], F[1:])[1:].T.ravel())
        assert_allclose(lower, np.cov(F[1:].T - A.reshape(2, 2) @ F[:-1].T, ddof=3)[np.tri(2) > 0])
        if previous is not None:
            assert_allclose(L.T @ previous, previous.T @ L)
            assert (np.linalg.eigvalsh(L.T @ previous) > 0).all()
        previous = L


def test_codes_equal_their_definitions_and_are_undone():
    x, every = np.random.default_rng(0).uniform(1, 2, 9), np.arange(1, 8)
    columns = [np.diff(f, d) for f in (x, np.log(x)) for d in range(3)] + [np.diff(x[1:] / x[:-1])]
    X, levels = np.column_stack([column[-7:] for column in columns]), np.tile(x[:, None], 7)
    assert_allclose(codes.transform(levels, every)[2:], X)
    assert_allclose(np.isnan(codes.transform(levels, every)).sum(axis=0), codes.order(every))
    assert_allclose(codes.integrate(X, levels[:2], every), levels[2:])
    small = codes.integrate(1e-8 * X, np.ones((2, 7)), every) - (every > 1)
    assert_allclose(
        codes.level_responses(X, every), 1e8 * small * np.repeat([1, 100], [3, 4]), 1e-4
    )


@pytest.mark.parametrize("idiosyncratic", [False, True])
def test_variance_shares_are_sums_of_squared_responses(idiosyncratic):
    rng, rho, sums = np.random.default_rng(0), np.array([0.5, -0.3, 0.8]), [0, 1, 2]
    (A, root), L, variance = rng.normal(size=(2, 2, 2)) / 2, rng.normal(size=(3, 2)), np.r_[1, 2, 3]
    dynamics = VARMA(np.zeros(2), A[None], np.zeros((0, 2, 2)), root @ root.T)
    system = FactorSystem(Loadings(np.zeros(3), L, variance, np.zeros(3)), dynamics, rho)
    options = 4, np.ones(3) if idiosyncratic else None, np.r_[1, 5, 3]
    found = variance_shares(StructuralSystem(system, root[:, :1]), *options)
    draws = repeat(StructuralSystem(system, root[:, :1]), 5)
    assert_allclose(variance_shares(draws, *options), [found] * 5)
    for i, d in enumerate(sums):
        own = np.sqrt(variance[i] * (1 - rho[i] ** 2)) * idiosyncratic
        paths = [[*L[i] @ np.linalg.matrix_power(A, h) @ root, own * rho[i] ** h] for h in range(4)]
        squares = ((np.linalg.matrix_power(np.tri(4), d) @ paths) ** 2).sum(axis=0)
        assert_allclose(found[i], (squares / squares.sum())[[0, 2] if idiosyncratic else [0]])


def test_draws_are_spread_evenly_through_a_stack():
    draws = stack([Loadings(*np.full((4, 1), i)) for i in range(9)])
    assert [draw.r2.item() for draw in spread_over(draws, 3)] == [0, 4, 8]
    assert [draw.r2.item() for draw in spread_over(draws, 20)] == list(range(9))
    assert repeat(draws, 2).coef.shape == (2, 9, 1)
