"""A small open economy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.api import VAR

import skfavar as sf

from ..forecasting.test_minnesota import dense_evidence, dense_prior
from ..helpers import open_economy, simulate_varma

DATA = open_economy()
X = DATA[["output", "world", "rate"]]
AR = np.array([[0.5, 0.2, 0, 0], [0.1, 0.4, 0, 0], [0.3, 0, 0.4, 0.1], [0, 0.3, -0.2, 0.5]])
FOUR = pd.DataFrame(simulate_varma([AR], [], 300, 0, np.eye(4) + 0.4), columns=list("abcd"))


def iterated_gls(Z, p, foreign):
    """Zellner's estimator, run to convergence, with its standard errors."""
    k = Z.shape[1]
    R = np.column_stack([np.ones(len(Z) - p), *(Z[p - s : len(Z) - s] for s in range(1, p + 1))])
    free = np.ones((k, R.shape[1]), dtype=bool)
    free[foreign] = [True, *np.tile(np.isin(np.arange(k), foreign), p)]
    weight, B = np.eye(k), np.zeros(free.shape)
    for _ in range(200):
        V = np.linalg.inv(np.kron(weight, R.T @ R)[np.ix_(free.ravel(), free.ravel())])
        B[free] = V @ (weight @ Z[p:].T @ R)[free]
        weight = np.linalg.inv(np.cov((Z[p:] - R @ B.T).T, ddof=0))
    errors = np.zeros(free.shape)
    errors[free] = np.sqrt(V.diagonal())
    return B.ravel(), errors.ravel(), np.linalg.inv(weight)


@pytest.mark.parametrize(("data", "block"), [(X, ["world"]), (FOUR[list("cadb")], ["a", "b"])])
def test_the_estimator_is_maximum_likelihood(data, block):
    model = sf.FAVAR(2, block_exogenous=block).fit(data)
    coef, errors, covariance = iterated_gls(data.to_numpy(), 2, data.columns.get_indexer(block))
    np.testing.assert_allclose(model.summary()["coef"], coef, atol=1e-9)
    np.testing.assert_allclose(model.summary()["std_error"], errors, rtol=0.03)
    np.testing.assert_allclose(model.covariance_, covariance, rtol=0.05)


@pytest.mark.parametrize(
    "options", [{}, {"method": "direct"}, {"shrinkage": 2}, {"shrinkage": sf.Minnesota(0.3)}]
)
def test_the_block_forecasts_as_it_would_alone(options):
    whole = sf.FAVAR(2, block_exogenous=["a", "b"], **options).fit(FOUR)
    alone = sf.FAVAR(2, **options).fit(FOUR[["a", "b"]])
    np.testing.assert_allclose(whole.forecast(6)[["a", "b"]], alone.forecast(6))
    found, expected = whole.forecast_interval(6).upper, alone.forecast_interval(6).upper
    np.testing.assert_allclose(
        found[["a", "b"]], expected, rtol=0.01 if "Minn" in str(options) else 1e-9
    )


def test_the_criterion_is_that_of_the_restricted_likelihood():
    """A long lag of a domestic series in the block's data must not count."""
    Z = simulate_varma(
        [0.3 * np.eye(2), np.zeros((2, 2)), np.array([[0, 0.6], [0, 0]])], [], 400, 0
    )
    assert VAR(Z).select_order(4).bic == sf.FAVAR("bic", max_lags=4).fit(Z).lags_ == 3
    scores = [
        np.linalg.slogdet(iterated_gls(Z[4 - p :], p, [0])[2])[1] + np.log(396) * 3 * p / 396
        for p in range(1, 5)
    ]
    assert sf.FAVAR("bic", max_lags=4, block_exogenous=0).fit(Z).lags_ == 1 + np.argmin(scores) == 1


def test_the_evidence_is_the_block_s_own_times_the_rest_s_given_the_block():
    Z, walks = FOUR.to_numpy()[:60].cumsum(axis=0), np.ones(4)
    prior = sf.Minnesota(0.3, random_walk=True, sum_of_coefficients=2, single_unit_root=0.5)
    data, dummies, B0, omega, psi = whole = dense_prior(Z, 2, 0.3, 2, 0.5, walks)
    abroad = [(regressors, left[:, :2]) for regressors, left in (data, dummies)]
    expected = (
        dense_evidence(*whole)
        - dense_evidence(*abroad, B0[:, :2], omega, psi[:2])
        + dense_evidence(*dense_prior(Z[:, :2], 2, 0.3, 2, 0.5, walks[:2]))
    )
    model = sf.FAVAR(2, shrinkage=prior, block_exogenous=[0, 1]).fit(Z)
    assert model.log_evidence_ == pytest.approx(expected, abs=1e-4)


def test_rotations_are_uniform_within_each_side():
    model = sf.FAVAR(block_exogenous=["a", "b"]).fit(FOUR)
    wanted = {"abroad": {"a": "+"}, "home": {"c": "+"}, "other": {"d": "+"}}
    svar = sf.identify(model, FOUR, sf.Signs(wanted, n_draws=4000, random_state=0))
    root = np.linalg.cholesky(model.covariance_)
    Q = np.linalg.solve(root, svar._draws.impact)
    assert np.abs(Q[:, 2:, 0]).max() < 1e-12
    assert not svar._draws.impact[:, :2, 1:].any()
    for shock, side in ((0, Q[:, :2]), (1, Q[:, 2:])):
        angles = np.arctan2(side[:, 1, shock], side[:, 0, shock])
        assert stats.kstest(angles, stats.uniform(-np.pi / 2, np.pi).cdf).pvalue > 0.01


def test_an_instrument_is_projected_on_the_shocks_of_its_side():
    model = sf.FAVAR(block_exogenous=["a", "b"]).fit(FOUR)
    recursive = sf.identify(model, FOUR, sf.Recursive())
    for name in "ac":
        mixed = sf.Proxy(recursive.shocks["a"] + recursive.shocks["c"], name)
        found = sf.identify(model, FOUR, mixed).irf(name, 3).point
        np.testing.assert_allclose(found, recursive.irf(name, 3).point, atol=1e-9)


class Mix(sf.Scheme):
    def __init__(self, weights):
        self.weights = weights

    def rotate(self, responses):
        return {"mine": np.array(self.weights)}


def test_a_scheme_of_one_s_own_gets_the_foreign_shocks_first():
    model = sf.FAVAR(block_exogenous="world").fit(X)
    responses = sf.identify(model, X, Mix([0, 0.6, 0.8])).irf("mine").point
    assert not responses["world"].any()
    assert responses["output"].all()


@pytest.mark.parametrize(
    ("scheme", "text"),
    [
        (sf.Recursive(["output", "world", "rate"]), "puts the foreign 'world' after 'output'"),
        (sf.Timing(["rate", "world"]), "Put the foreign ones first"),
        (sf.Signs({"a": {"world": "+"}, "b": {"world": "-"}}), "no direction for 'b'.*block"),
        (Mix([0.6, 0.8, 0]), "mixes foreign and domestic shocks in 'mine'"),
    ],
)
def test_schemes_that_would_break_the_block_are_refused(scheme, text):
    with pytest.raises(ValueError, match=text):
        sf.identify(sf.FAVAR(block_exogenous="world").fit(X), X, scheme)


def test_a_block_must_leave_something_to_move():
    with pytest.raises(ValueError, match="names every VAR variable"):
        sf.FAVAR(block_exogenous=list(X)).fit(X)
