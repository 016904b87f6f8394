"""Quarterly aggregates of monthly values, against their definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skfavar._core.panel.aggregation import (
    Aggregation,
    aggregation_matrix,
    distribute,
    due,
    moving_sum,
    spacing,
)
from skfavar._core.panel.loadings import best_aggregation, fit_mixed_loadings
from skfavar._core.pca import mixed_frequency
from skfavar._core.pca.extraction import Blocks, Principal
from skfavar._core.pca.mixed_frequency import Mixed

from ...helpers import ols

each = pytest.mark.parametrize("kind", ["last", "mean", "sum", "growth"])


def published(y, kind):
    """Growth is the change in the quarter's mean level, and y the level's monthly change."""
    level = np.vstack([np.zeros((5, y.shape[1])), y.cumsum(axis=0)])
    mean = (level[2:] + level[1:-1] + level[:-2]) / 3
    total = level[5:] - level[2:-3]
    return {"last": y, "sum": total, "mean": total / 3, "growth": mean[3:] - mean[:-3]}[kind]


@each
def test_aggregates_equal_their_definitions(kind):
    Y, A = np.random.default_rng(0).normal(size=(14, 3)), published(np.eye(14), kind)
    span = np.count_nonzero(A[-1])
    assert_allclose(aggregation_matrix(kind, np.arange(14), 14).toarray(), A, atol=1e-12)
    expected = np.where(np.arange(14)[:, None] < span - 1, np.nan, A @ Y)
    for T in (span - 1, span, 14):
        assert_allclose(moving_sum(Y[:T], kind), expected[:T])
    aggregation = Aggregation({1: kind})
    assert_allclose(aggregation.total(3), [1, A[-1].sum(), 1])
    assert_allclose(aggregation.total(3, power=2), [1, A[-1] @ A[-1], 1])
    steady = published(Y[[0] * 4 + list(range(14))], kind)[4:]
    assert_allclose(aggregation.apply(Y), np.where([0, 1, 0], steady, Y))


@each
@pytest.mark.parametrize("rows", [[], [7], [4, 7, 13]])
def test_quarters_are_spread_over_months_by_the_smallest_change(kind, rows):
    common, values = np.random.default_rng(0).normal(size=(2, 14, 2))
    X, A = np.full((14, 2), np.nan), published(np.eye(14), kind)[rows]
    X[rows] = values[rows]
    assert_allclose(distribute(kind, X), np.linalg.pinv(A) @ X[rows], atol=1e-12)
    monthly = Aggregation({1: kind}).reconcile(common, X)
    assert_allclose(monthly[:, 0], np.where(np.isnan(X), common, X)[:, 0])
    assert_allclose(monthly[:, 1], (common + np.linalg.pinv(A) @ (X[rows] - A @ common))[:, 1])


@pytest.mark.parametrize(
    ("rows", "step"),
    [
        ([2, 5, 8], 1),
        ([2, 5, 8, 11], 3),
        ([1, 4, 10, 13], 3),
        ([0, 3, 6, 9, 10], 1),
        ([0, 4, 10, 14], 1),
    ],
)
def test_spacing_needs_four_values_that_are_mostly_one_step_apart(rows, step):
    seen = np.isin(np.arange(16), rows)
    assert spacing(seen) == step
    assert np.flatnonzero(due(seen, step)).tolist() == list(range(rows[0] % step, 16, step))


def test_kinds_follow_their_columns():
    aggregation = Aggregation({0: "sum", 2: "mean", 3: "last"})
    assert aggregation.among(np.array([False, True, True, True])).kinds == {1: "mean", 2: "last"}
    assert not Aggregation({3: "last"})


@each
def test_quarterly_loadings_are_those_of_the_monthly_series(kind):
    rng, rows = np.random.default_rng(0), np.arange(5, 90, 3)
    F, A = rng.normal(size=(90, 2)), published(np.eye(90), kind)[rows]
    x = np.full((90, 1), np.nan)
    x[rows, 0] = A @ (3 + F @ [1, -2] + 0.3 * rng.normal(size=90))
    fit, b = fit_mixed_loadings(x, F, Aggregation({0: kind})), ols(A @ F, x[rows, 0])
    assert_allclose([*fit.intercept * A[0].sum(), *fit.coef[0]], b)
    e = x[rows, 0] - b[0] - A @ F @ b[1:]
    assert_allclose(fit.variance * (A[0] @ A[0]), e @ e / (len(rows) - 3))
    assert_allclose(fit.r2, 1 - e.var() / np.nanvar(x))
    for T in (90, 18):
        assert best_aggregation(x[:T], F[:T]) == kind.replace("mean", "sum")
    assert best_aggregation(x[:17], F[:17]) == "last"


def mixed_fit(Z):
    monthly = Blocks(((np.arange(8), Principal(1)),))
    return Mixed(monthly, Aggregation({0: "growth", 1: "growth", 2: "mean"}), np.r_[8]).fit(Z)


@pytest.fixture
def Z():
    rng = np.random.default_rng(0)
    F = rng.normal(size=(45, 2))
    Z = np.c_[
        F @ rng.uniform([[0.8], [0.1]], [[1.2], [0.4]], (2, 8)) + 0.3 * rng.normal(size=(45, 8)),
        F[:, 1],
    ]
    Z[:, :3] = np.c_[published(Z[:, :2], "growth"), published(Z[:, 2:3], "mean")]
    Z[np.arange(45) % 3 != 2, :3] = Z[20, 1] = np.nan
    return Z


def test_two_sided_factors_are_a_fixed_point_at_the_fitted_loadings(Z):
    fit, one_sided = mixed_fit(Z)
    L = fit.monthly.parts[0][1].loadings
    assert_allclose(one_sided, Z[:, 3:8] @ np.linalg.pinv(L[3:]).T)
    for panel in (Z, Z * [-1, 2, 1, 1, 1, 1, 1, 1, 1]):
        F, Y = np.c_[fit.two_sided(panel), panel[:, 8]], panel[:, :8].copy()
        for j, kind in enumerate(["growth", "growth", "mean"]):
            rows = ~np.isnan(panel[:, j])
            A = published(np.eye(49), kind)[4:][rows]  # the first quarter starts before the panel
            back, A, common = np.linalg.pinv(A), A[:, 4:], F @ fit.loadings[j]
            Y[:, j] = common + back[4:] @ (panel[rows, j] - A @ common)
            if panel is Z:
                assert_allclose(
                    fit.loadings[j],
                    np.linalg.lstsq(back @ A @ F, back @ Z[rows, j], rcond=None)[0],
                    atol=1e-5,
                )
        assert_allclose(F[:, :1], Y @ np.linalg.pinv(L).T, atol=1e-5)


def test_quarterly_components_say_when_they_stop_early(Z, monkeypatch):
    whole = mixed_fit(Z)[0]
    assert whole.converged
    for limit in (whole.n_iter, whole.n_iter - 1):
        monkeypatch.setattr(mixed_frequency, "_MAX_ITER", limit)
        fit = mixed_fit(Z)[0]
        assert (fit.n_iter, fit.converged) == (limit, limit == whole.n_iter)
