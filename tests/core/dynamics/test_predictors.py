"""Forecasting rules from every origin, the first rows and those before them included."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm, toeplitz
from statsmodels.tsa.arima_process import arma_acovf

from skfavar._core.arma.kalman import ExactARMA
from skfavar._core.arma.likelihood import ARMAFit
from skfavar._core.dynamics.predictors import Direct, Iterated, Spaced
from skfavar._core.dynamics.varma import VARMA
from skfavar._core.panel.forecast import covariance_root, idiosyncratic_ar1, unexplained_part
from skfavar._core.pca.sparse_rows import sparse_errors, too_noisy

from ...helpers import ols, simulate_varma

A, SIGMA = np.array([[0.6, 0.3], [-0.2, 0.5]]), np.array([[1.0, 0.6], [0.6, 4.0]])
MEAN = np.array([2.0, -1.0])
power = np.linalg.matrix_power


def first_order(A, mean, covariance):
    return VARMA(mean - A @ mean, A[None], np.zeros((0, *A.shape)), covariance)


@pytest.fixture
def Z():
    return MEAN + simulate_varma([A], [], 40, 0, SIGMA)


def test_iterated_forecasts_are_powers_of_the_matrix(Z):
    model = Iterated.of(first_order(A, MEAN, SIGMA), Z)
    origins, steps = np.array([-2, -1, 0, 1, 39]), np.array([1, 4])
    expected = [
        [MEAN + power(A, h) @ (Z[t] - MEAN) * (t >= 0) for h in steps] for t in origins.tolist()
    ]
    assert_allclose(model.forecast(Z, origins, steps), expected)
    terms = [power(A, h) @ SIGMA @ power(A, h).T for h in range(4)]
    assert_allclose(model.covariance(Z, 4), np.cumsum(terms, axis=0))
    assert model.has_lags


@pytest.mark.parametrize("root", [0.999, 1.0, 1.2])
def test_without_a_stationary_mean_the_past_is_the_mean_of_the_sample(Z, root):
    model = Iterated.of(first_order(np.diag([root, 0.5]), MEAN, SIGMA), Z)
    mean, paths = (
        MEAN if root < 1 else Z.mean(axis=0),
        model.forecast(Z, np.arange(-1, 1), np.r_[2]),
    )
    assert_allclose(paths[:, 0], [mean, MEAN + [root**2, 0.25] * (Z[0] - MEAN)])


def test_direct_forecasts_are_regressions_and_carry_the_error_of_a_filled_row(Z):
    one_step, origins = Iterated.of(first_order(A, MEAN, SIGMA), Z), np.array([-1, 0, 1, 39])
    model, ragged = Direct(one_step, Z, 2), np.vstack([Z, [np.nan, np.nan]])
    paths, padded = model.forecast(Z, origins, np.arange(1, 4)), np.vstack([Z, MEAN])
    assert_allclose(paths[0], [MEAN] * 3)
    for h in (1, 2, 3):
        X, Y = np.hstack([Z[1:-h], Z[: -h - 1]]), Z[h + 1 :]
        b = ols(X, Y)
        E = Y - b[0] - X @ b[1:]
        assert_allclose(paths[1:, h - 1], [np.r_[1, Z[t], padded[t - 1]] @ b for t in origins[1:]])
        own = E.T @ E / (len(E) - 5)
        assert_allclose(model.covariance(Z, 3)[h - 1], own)
        assert_allclose(model.covariance(ragged, 3)[h - 1], own + b[1:3].T @ SIGMA @ b[1:3])

    path, joint = model.joint(Z, 3, 4)
    assert_allclose(path, np.vstack([Z, paths[-1]]))
    tied, own = one_step.joint(Z, 3, 4)[1], model.covariance(Z, 3)
    roots = [np.eye(2)] + [sqrtm(own[h] @ np.linalg.inv(tied[h + 1, :, h + 1])) for h in range(3)]
    assert_allclose(joint, np.einsum("tab,tbuc,udc->taud", roots, tied, roots), atol=1e-9)


@pytest.mark.parametrize("first", range(3))
@pytest.mark.parametrize("T", [12, 13, 14])
def test_a_spaced_series_is_forecast_in_its_own_periods(first, T):
    y = np.full((T, 1), np.nan)
    y[first::3, 0] = np.arange(1.0, 6)[: len(y[first::3])] ** 2
    model = Spaced(Iterated.of(first_order(np.eye(1) / 2, np.zeros(1), np.eye(1)), y), 3)
    ends, steps = np.arange(first - 3, T + 9, 3), np.arange(1, 6)
    for t, path in enumerate(model.forecast(y, np.arange(T), steps)[:, :, 0]):
        last = ends[ends <= t][-1]
        ahead = np.array([(ends[ends >= t + h][0] - last) // 3 for h in steps])
        assert_allclose(path, 0.5**ahead * (y[last, 0] if last >= 0 else 0))
    assert_allclose(model.covariance(y, 5).ravel(), (1 - 0.25**ahead) / 0.75)
    assert_allclose(model.joint(y, 5, 7)[0][-5:, 0], path)


@pytest.mark.parametrize(
    ("phi", "theta"), [([], [0.4]), ([0.95], []), ([0.5, -0.3, 0.2], [0.3]), ([0.6], [0.2, -0.1])]
)
def test_exact_arma_forecasts_equal_the_dense_gaussian(phi, theta):
    y, steps = np.random.default_rng(0).normal(3, size=60), np.array([1, 2, 4])
    y[[1, 30, 31, 58]] = np.nan
    model = ExactARMA(ARMAFit(3.0, np.array(phi), np.array(theta), 2.0, 0.0, 56))
    C = toeplitz(arma_acovf(np.r_[1, -np.array(phi)], np.r_[1, theta], 64, 2.0))
    for t, path in enumerate(model.forecast(y[:, None], np.arange(-2, 60), steps), start=-2):
        seen = np.flatnonzero(~np.isnan(y) & (np.arange(60) <= t))
        gain = np.linalg.solve(C[np.ix_(seen, seen)], C[seen]).T
        assert_allclose(path[:, 0], 3 + gain[t + steps] @ (y[seen] - 3), atol=1e-9)
    assert_allclose(model.covariance(y[:, None], 4).ravel(), (C - gain @ C[seen]).diagonal()[60:])


def test_the_idiosyncratic_autoregression_has_the_given_variance():
    e = np.array([1.0, 2.0, np.nan, 3.0, -1.0, 0.5])
    rho, fit = (2 - 3 - 0.5) / (1 + 9 + 1), idiosyncratic_ar1(e, 2.0)
    assert_allclose([fit.ar.item(), fit.covariance.item()], [rho, 2 * (1 - rho**2)])
    for growth in (2.0, -2.0):
        rho = idiosyncratic_ar1(growth ** np.arange(4), 1.0).ar.item()
        assert 0.99 < rho * np.sign(growth) < 1
    assert idiosyncratic_ar1(e, 0.0).ar.item() == idiosyncratic_ar1(e[1:4], 1.0).ar.item() == 0


def test_roots_of_singular_covariances_and_what_seen_rows_leave_unknown():
    rng = np.random.default_rng(0)
    units = np.array([0.5, 1e-10, 0.0, 1e6])
    for R in (rng.normal(size=(4, 2)) * units[:, None], np.diag(units)):
        root = covariance_root(R @ R.T)
        assert_allclose(
            (root @ root.T)[np.ix_(units > 0, units > 0)], (R @ R.T)[units > 0][:, units > 0]
        )
        assert_allclose(root[2], 0, atol=1e-7)
    M, R, seen = *rng.normal(size=(2, 4, 4)), np.array([True, False, True, False])
    left, V = unexplained_part(M, seen, R @ R.T), M @ R @ R.T @ M.T
    expected = V - V[:, seen] @ np.linalg.solve(V[np.ix_(seen, seen)], V[seen])
    assert_allclose(left @ R @ R.T @ left.T, expected, atol=1e-10)


def test_the_error_of_a_sparse_row_is_that_of_its_gaps_in_full_rows():
    def scores(X):
        return np.column_stack([np.nanmean(X, axis=1), np.nanmax(X, axis=1)])

    training = np.random.default_rng(0).normal(1, size=(50, 5))
    training[:, 4] = training[:10, 0] = training[-1] = np.nan
    gaps = np.array([[0, 0, 0, 0, 0], [1, 1, 0, 0, 0], [0, 0, 0, 0, 1], [0, 1, 1, 1, 1]], bool)
    full = training[10:-1]
    spread = np.abs(scores(full) - scores(full).mean(axis=0)).mean(axis=0)
    expected = [np.abs(scores(full[:, ~row]) - scores(full)).mean(axis=0) / spread for row in gaps]
    assert_allclose(sparse_errors(scores, training, gaps), expected, atol=1e-12)
    # Blank rows do not lower the count that makes a row full; rows of one value do.
    padded = np.vstack([np.full((60, 5), np.nan), training])
    assert_allclose(sparse_errors(scores, padded, gaps), expected, atol=1e-12)
    padded[:60, 2] = 1.0
    assert (sparse_errors(scores, padded, gaps[1:2]) != expected[1]).all()


@pytest.mark.parametrize("rho", [0.9, -0.6])
@pytest.mark.parametrize("blank", range(3))
def test_a_value_is_noisy_when_its_error_nears_that_of_a_forecast(rho, blank):
    training = 5 + simulate_varma([np.array([[rho]])], [], 200, 0)
    z = training[:, 0] - training.mean()
    slope = z[1:] @ z[:-1] / (z[:-1] @ z[:-1])
    one_step = (np.abs(z[1:] - slope * z[:-1]).mean() / np.abs(z).mean()) ** 2
    values = np.ones((12, 1))
    values[7 - blank : 7] = np.nan
    # The last value that counts has an error of its own; then come gaps, and a useless value.
    variance = 0.1**2 * slope ** (2 * blank + 4) + one_step * sum(
        slope ** (2 * j) for j in range(blank + 2)
    )
    for share, rows in ((0.6999, [7]), (0.7001, [7, 8])):
        errors = np.zeros((12, 1))
        errors[[6 - blank, 7, 8], 0] = 0.1, 9.0, share * np.sqrt(variance)
        assert np.flatnonzero(too_noisy(values, errors, training)).tolist() == rows
        errors[6 - blank] = 0.0
        errors[8] = share * np.sqrt(variance - 0.1**2 * slope ** (2 * blank + 4))
        assert np.flatnonzero(too_noisy(values, errors, training)).tolist() == rows
    assert not too_noisy(values, errors, np.ones((9, 1))).any()
