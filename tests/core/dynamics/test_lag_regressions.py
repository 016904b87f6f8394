"""Regressions on lags, the rows that they need, and the choice among them."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.api import OLS, add_constant

from skfavar._core.dynamics.design import usable_rows
from skfavar._core.dynamics.diffusion import Specification, select_specification
from skfavar._core.dynamics.var import largest_lag, regress_on_lags, select_lags
from skfavar._core.errors import RankError, TooFewRowsError
from skfavar._core.linalg.regression import (
    cholesky,
    criterion_weight,
    least_squares,
    nested_fits,
    nested_log_determinants,
)

from ...helpers import ols, simulate_varma


def design(Z, p, h):
    rows = [np.r_[Z[t + h], Z[t - np.arange(p)].ravel()] for t in range(p - 1, len(Z) - h)]
    rows = np.reshape(rows, (-1, (p + 1) * Z.shape[1]))
    rows = rows[~np.isnan(rows).any(axis=1)]
    return rows[:, Z.shape[1] :], rows[:, : Z.shape[1]]


def log_determinant(X, Y):
    E = Y - np.column_stack([np.ones(len(X)), X]) @ ols(X, Y)
    return np.linalg.slogdet(E.T @ E / len(E))[1]


def test_a_regression_equals_statsmodels():
    X, y = np.hsplit(np.random.default_rng(0).normal(2, size=(30, 4)).cumsum(axis=1), [3])
    ours, theirs = least_squares(X, y), OLS(y, add_constant(X)).fit()
    assert_allclose(np.r_[ours.intercept, ours.coef[:, 0]], theirs.params)
    assert_allclose(ours.standard_errors[:, 0], theirs.bse)
    r2 = [OLS(y, add_constant(X[:, :w])).fit().rsquared for w in (1, 2, 3)]
    assert_allclose(nested_fits(X, y[:, 0]).cumsum(), r2)
    for name, theirs_name in (("aic", "aic"), ("bic", "bic"), ("hq", "hqic")):
        penalty = theirs.info_criteria(theirs_name) + 2 * theirs.llf
        assert 4 * criterion_weight(name, 30) == pytest.approx(penalty)


def test_a_ridge_counts_the_trace_of_its_hat_matrix():
    X, Y = np.hsplit(np.random.default_rng(0).normal(2, size=(6, 10)), [8])
    D, penalty = add_constant(X), np.arange(9.0)
    hat = D @ np.linalg.solve(D.T @ D + np.diag(penalty), D.T)
    fit = least_squares(X, Y, penalty[1:])
    assert_allclose(fit.predict(X), hat @ Y)
    assert fit.dof == pytest.approx(6 - hat.trace())


@pytest.mark.parametrize(("penalty", "needed"), [(None, 5), (np.ones(3), 3)])
def test_a_regression_needs_one_spare_row(penalty, needed):
    X, Y = np.random.default_rng(0).normal(size=(2, needed, 3))
    assert least_squares(X, Y, penalty).dof > 0
    with pytest.raises(TooFewRowsError, match=f"{needed - 1} complete rows where {needed} are"):
        least_squares(X[1:], Y[1:], penalty)


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
def test_dependence_is_found_in_any_units(unit):
    X, Y = np.hsplit(np.random.default_rng(0).normal(size=(30, 6)), [4])
    X[:, 2] = X[:, 0] - X[:, 1]
    X *= unit
    for G in (X.T @ X, X.T @ X * (1 + 1e-14 * np.eye(4)), X.T @ X * (1 - 1e-3 * np.eye(4))):
        with pytest.raises(RankError, match="column 2"):
            cholesky(G)
    expected = [log_determinant(X[:, :w] / unit, Y) for w in range(3)]
    assert_allclose(nested_log_determinants(X, Y, [0, 1, 2, 3]), [*expected, np.inf])
    X[:, 1] = 0.1 * unit
    with pytest.raises(RankError, match="column 1"):
        least_squares(X, Y)


@pytest.mark.parametrize("shrinkage", [0.0, 1.0])
def test_a_constant_variable_is_named_whatever_the_lag(shrinkage):
    Z = np.random.default_rng(0).normal(size=(30, 3))
    Z[:, 1] = 2.0
    with pytest.raises(RankError, match="column 1"):
        regress_on_lags(Z, 2, shrinkage=shrinkage)


@pytest.mark.parametrize(("k", "h"), [(1, 1), (2, 1), (3, 4)])
def test_the_largest_lag_is_the_last_that_leaves_the_spare_rows(k, h):
    for T, spare in product(range(6, 26), (1, 3)):
        Z = np.ones((T, k))
        Z[15:16, 0] = np.nan
        rows = {p: len(design(Z, p, h)[0]) for p in range(1, 14)}
        assert usable_rows(Z, 2, h) == rows[2]
        feasible = [p for p, n in rows.items() if n - (p * k + 1) >= spare]
        assert largest_lag(Z, h, spare) == max(feasible, default=0)
        if h == spare == 1:
            assert largest_lag(Z) == max(feasible, default=0)
            assert usable_rows(Z, 2) == rows[2]


@pytest.mark.parametrize(("h", "least"), [(1, 1), (3, 0), (1, 2)])
def test_lag_choice_equals_an_exhaustive_search(h, least):
    for T, criterion in product(range(12, 110, 7), ("aic", "bic")):
        Z = simulate_varma([0.3 * np.eye(2), 0.2 * np.eye(2), 0.3 * np.eye(2)], [], T + 10, T)
        Z[5, 0] = np.nan
        most = max(p for p in range(1, 13) if len(design(Z, p, h)[0]) >= 2 * (2 * p + 1))
        X, Y = design(Z, most, h)
        weight = criterion_weight(criterion, len(X)) / len(X)
        best = min(
            range(least, most + 1), key=lambda p: log_determinant(X[:, : 2 * p], Y) + weight * 4 * p
        )
        assert select_lags(Z, criterion, None, h, least) == best
        assert select_lags(Z, criterion, most, h, least) == best


@pytest.mark.parametrize(("T", "most"), [(7, 1), (8, 2), (10, 2), (11, 3), (37, 11), (60, 12)])
def test_the_default_search_spends_at_most_half_of_the_rows(T, most):
    """With ``min_lags`` at the limit, the limit is the only candidate."""
    Z = np.random.default_rng(0).normal(size=(T, 1))
    assert select_lags(Z, "bic", None, min_lags=most) == most
    with pytest.raises(ValueError, match="empty"):
        select_lags(Z, "bic", None, min_lags=most + 1)


def test_lag_choice_starts_at_one_and_needs_a_covariance_of_full_rank():
    Z = np.random.default_rng(0).normal(size=(12, 2))
    assert select_lags(Z, "bic", 3) in (1, 2, 3)
    assert select_lags(np.random.default_rng(0).normal(size=(200, 2)), "bic", 3) == 1
    with pytest.raises(TooFewRowsError, match="8 complete rows where 9 are"):
        select_lags(Z[1:], "bic", 3)


@pytest.mark.parametrize("m", [0, 1, 2, 5, 6])
@pytest.mark.parametrize(("step", "first"), [(1, 0), (2, 1), (3, 0), (3, 2)])
def test_diffusion_regressors_equal_a_loop(m, step, first):
    W, before = np.random.default_rng(0).normal(size=(14, 4)), np.arange(10.0, 14)
    W[np.arange(14) % step != first, -1] = np.nan
    weights = [1.0, 2.0, 3.0, 4.0, 5.0]
    for t, row in enumerate(
        Specification(2, m, 2).regressors(W, np.arange(14), before, step, weights)
    ):
        F = np.array([W[s, :2] if s >= 0 else before[:2] for s in range(t, t - 6, -1)])
        own = [y for y in W[t::-1, -1] if not np.isnan(y)] + [before[-1]] * 2
        rest = weights[m:] @ F[m:5] if 0 < m < 5 else []
        assert_allclose(row, np.r_[F[:m].ravel(), own[:2], rest])


def test_the_diffusion_design_pairs_each_origin_with_its_target():
    W = np.arange(12.0).reshape(6, 2)
    X, y = Specification(1, 1, 2).design(W, 2)
    assert_array_equal(
        np.hstack([X, y]), [[0, 1, np.nan, 5], [2, 3, 1, 7], [4, 5, 3, 9], [6, 7, 5, 11]]
    )
    assert Specification(1, 1, 2).design(W, 7)[0].shape == (0, 3)


def test_the_diffusion_specification_equals_an_exhaustive_search():
    candidates = ([1, 2], [1, 2, 3], [0, 1, 2])
    for seed in range(12):
        W = simulate_varma([np.array([[0.5, 0, 0], [0, 0.5, 0], [0.3, 0.3, 0.4]])], [], 60, seed)
        X, Y = design(W, 3, 2)
        X, weight = X.reshape(-1, 3, 3), 2 / len(X)
        scores = {
            (r, m, p): weight * (r * m + p)
            + log_determinant(np.hstack([X[:, :m, :r].reshape(len(X), -1), X[:, :p, 2]]), Y[:, 2:])
            for r, m, p in product(*candidates)
        }
        assert select_specification(W, 2, candidates, "aic") == min(scores, key=scores.get)
    select_specification(W[:14], 2, candidates, "aic")
    with pytest.raises(TooFewRowsError, match="9 complete rows where 10 are"):
        select_specification(W[:13], 2, candidates, "aic")
    assert select_specification(W[:3], 2, ([2], [3], [1]), "aic") == (2, 3, 1)
