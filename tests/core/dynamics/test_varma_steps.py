"""The parts of the VARMA estimator, at higher orders and with gaps."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

from skfavar._core.dynamics import varma_fit
from skfavar._core.dynamics.varma import VARMA
from skfavar._core.dynamics.varma_fit import OrderSearch, fit_varma, select_orders, standard_errors
from skfavar._core.dynamics.varma_forms import Orders
from skfavar._core.errors import TooFewRowsError

from ...helpers import ols, simulate_varma, standardized

AR, MA = [np.array([[0.5, -0.3], [0.4, 0.3]])], [np.diag([0.6, 0.0]), np.diag([0.4, 0.0])]
ORDERS = {
    Orders("diagonal_ma", (1, 1), (2, 1)): 2 + 4 + 3,
    Orders("final_ma", (1, 1), (2, 2)): 2 + 4 + 2,
    Orders("diagonal_ar", (2, 0), (1, 1)): 2 + 2 + 4,
    Orders("final_ar", (2, 2), (2, 2)): 2 + 2 + 8,
}


def residuals(Z, process):
    """From zero again after each gap, in the rows whose lags are all seen."""
    U, rows = np.zeros_like(Z), []
    for t in range(reach := max(process.order), len(Z)):
        if not np.isnan(Z[t - reach : t + 1]).any():
            U[t] = Z[t] - process.intercept
            U[t] -= sum(A @ Z[t - 1 - i] for i, A in enumerate(process.ar))
            U[t] -= sum(B @ U[t - 1 - j] for j, B in enumerate(process.ma))
            rows.append(t)
    return U[rows]


@pytest.mark.parametrize("orders", ORDERS, ids=lambda orders: orders.form)
def test_the_third_step_and_the_standard_errors_are_those_of_gauss_newton(orders):
    Z = simulate_varma(AR, MA, 90, 0, intercept=1.0) * [1, 5]
    Z[40, 0] = np.nan
    pattern = orders.pattern()
    assert pattern.n_parameters == ORDERS[orders]

    def linearised(process):
        whiten = np.linalg.inv(np.linalg.cholesky(process.covariance))

        def errors(gamma):
            return (residuals(Z, pattern.process(gamma, None)) @ whiten.T).ravel()

        gamma = pattern.parameters(process)
        return gamma, errors(gamma), approx_fprime(gamma, errors), errors

    second, third = (fit_varma(Z, orders, 5, third_step) for third_step in (False, True))
    gamma, _, J, _ = linearised(third)
    assert_allclose(standard_errors(Z, orders, third) ** 2, np.linalg.inv(J.T @ J).diagonal(), 1e-4)
    U = residuals(Z, third)
    assert_allclose(third.covariance, U.T @ U / (len(U) - ORDERS[orders] / 2))

    start, e, J, _ = linearised(second)
    lengths = ((gamma - start) / np.linalg.lstsq(J, -e, rcond=None)[0])[2:]
    assert_allclose(lengths, 2 ** min(np.log2(lengths[0]).round(), 0), rtol=1e-3)
    assert np.linalg.det(third.covariance) < np.linalg.det(second.covariance)


def test_the_second_step_reports_the_covariance_of_its_residuals():
    Z, orders = simulate_varma(AR, MA, 60, 0), Orders("diagonal_ma", (1, 1), (1, 0))
    X = np.hstack([Z[2:-1], Z[1:-2], Z[:-3]])
    U = Z[3:] - np.c_[np.ones(57), X] @ ols(X, Z[3:])
    gamma, covariance = varma_fit._SecondStep(Z, (2, 1), 3).fit(orders)
    process = orders.pattern().process(gamma, None)
    E = Z[4:] - process.intercept - Z[3:-1] @ process.ar[0].T - U[:-1] @ process.ma[0].T
    assert_allclose(covariance, E.T @ E / 56)


@pytest.mark.parametrize(("long_lags", "p", "T", "needed"), [(3, 1, 12, 9), (2, 2, 11, 8)])
def test_each_regression_needs_a_covariance_of_full_rank(long_lags, p, T, needed):
    Z, orders = simulate_varma(AR, MA, T, 0), Orders("diagonal_ma", (p, p), (1, 1))
    varma_fit._SecondStep(Z, (p, 1), long_lags).fit(orders)
    with pytest.raises(TooFewRowsError, match=f"{needed - 1} complete rows where {needed} are"):
        varma_fit._SecondStep(Z[1:], (p, 1), long_lags).fit(orders)


def test_the_long_var_grows_with_the_sample_and_takes_under_half_of_it():
    for T, k, least in product([*range(8, 60), 500], (1, 3), (0, 4)):
        lags = [n for n in range(round(np.log(T) ** 1.5) + 1) if T - n > 2 * (n * k + 1)]
        assert varma_fit.default_long_lags(np.ones((T, k)), least) == max(*lags, least, 1)


@pytest.mark.parametrize("form", ["diagonal_ma", "final_ar"])
def test_ma_roots_outside_the_circle_are_scaled_back_inside(form):
    roots = np.array([[1.5, -0.3], [0.99, 0.2]])
    ma = np.array([np.diag(lag) for lag in np.transpose([np.poly(row)[1:] for row in roots])])
    pulled = varma_fit._invertible(VARMA(np.zeros(2), ma[:0], ma, np.eye(2)), form).ma
    roots[: 1 if form == "diagonal_ma" else 2] *= 0.95 / 1.5
    assert_allclose([np.roots(np.r_[1, pulled[:, i, i]]) for i in range(2)], roots)


@pytest.mark.parametrize("form", ["diagonal_ma", "final_ma", "diagonal_ar"])
@pytest.mark.parametrize("weight", [2.0, 6.0, 20.0])
def test_the_search_for_orders_equals_an_exhaustive_one(form, weight):
    Z, common = simulate_varma(AR, MA, 200, 0), [(n, n) for n in range(3)]
    second, own = (
        varma_fit._SecondStep(standardized(Z), (2, 2), 6),
        list(product(range(3), repeat=2)),
    )

    def criterion(orders):
        gamma, covariance = second.fit(orders)
        return np.log(np.linalg.det(covariance)) + weight * len(gamma) / (200 - 6 - 2)

    parts = (own if form == f"diagonal_{side}" else common for side in ("ar", "ma"))
    best = min((Orders(form, ar, ma) for ar, ma in product(*parts)), key=criterion)
    assert select_orders(Z, OrderSearch(form, common, common), 6, weight) == best


def test_rows_that_are_seen_have_no_fill_error_and_old_gaps_fade():
    """In an MA(1), an innovation that was missed is wrong by ``(-b)^t`` times itself t rows on."""
    process = VARMA(np.zeros(1), np.zeros((0, 1, 1)), np.full((1, 1, 1), 0.97), np.eye(1))
    unseen = np.zeros((300, 1), dtype=bool)
    assert_allclose(process.fill_covariance(unseen, 3), np.zeros((3, 1, 3, 1)))
    unseen[[5, 250, 299]] = True
    assert_allclose(process.fill_covariance(unseen, 2).ravel(), [0, 0, 0, 1 + 0.97**98])
    assert_allclose(process.fill_covariance(unseen[:200], 2), np.zeros((2, 1, 2, 1)))


def test_errors_reach_back_to_the_first_row_when_the_order_is_as_long_as_the_window():
    process = VARMA(np.zeros(1), np.zeros((0, 1, 1)), np.array([[[0.5]], [[0.3]]]), np.eye(1))
    joint = process.fill_covariance(np.ones((3, 1), dtype=bool), 3)[:, 0, :, 0]
    assert_allclose(joint.diagonal(), [1, 1.25, 1.34])
