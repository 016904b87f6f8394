"""The steps that climb the likelihood of the dynamic factor model.

Quasi-Newton steps reach the maximum even after a wrong EM step, so a fit cannot vouch for these.
"""

from dataclasses import astuple, replace
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from skfavar._core.dfm import fit, likelihood
from skfavar._core.dfm.fit import Climb, best_of, from_factors
from skfavar._core.dfm.layout import Observations
from skfavar._core.dfm.likelihood import Problem
from skfavar._core.dfm.parameters import Specification
from skfavar._core.linalg.constraints import Constraints

from ...dense import condition, random_case
from ...helpers import components, simulate_varma, standardized


def free_problem(Z, spec):
    N, k = Z.shape[1] - spec.n_observed, spec.k
    free = Constraints.none(N, k), Constraints.none(k, k * spec.lags)
    return Problem(Observations.of(Z, spec), *free, 1e-6)


def assert_same_parameters(ours, theirs):
    for a, b in zip(astuple(ours), astuple(theirs), strict=True):
        assert_allclose(a, b, atol=1e-7)


def regressions(Z, params, F, C):
    """The M step, from the mean (T, k) and the covariance (T, k, T, k) of the factors."""
    (T, k), p = F.shape, len(params.ar)
    second, rows = C + np.multiply.outer(F, F), []
    for z, rho in zip(Z.T, params.persistence, strict=False):
        t = np.flatnonzero(~np.isnan(z))

        def weight(rho, t=t):
            return np.linalg.inv(rho ** np.abs(t - t[:, None]) / (1 - rho**2))

        own = second[t][:, :, t]
        L = np.linalg.solve(np.einsum("ts,tasb", weight(rho), own), F[t].T @ weight(rho) @ z[t])
        e = z[t] - F[t] @ L
        ee = np.outer(e, e) + np.einsum("a,tasb,b->ts", L, C[t][:, :, t], L)
        if rho:
            pairs = np.flatnonzero(np.diff(t) == 1)
            rho = ee[pairs, pairs + 1].sum() / ee[pairs, pairs].sum()
        rows.append((L, np.sum(weight(rho) * ee) / len(t), rho))
    S = sum(second[t - np.arange(p + 1)][:, :, t - np.arange(p + 1)] for t in range(p, T))
    S = S.reshape((p + 1) * k, -1)
    A = np.linalg.solve(S[k:, k:], S[k:, :k]).T
    Q = (S[:k, :k] - A @ S[k:, :k]) / (T - p)
    return type(params)(*map(np.array, zip(*rows, strict=True)), np.array(np.hsplit(A, p)), Q)


@pytest.mark.parametrize("persistent", [False, True])
@pytest.mark.parametrize(("m", "p", "gaps"), [(0, 1, 0.0), (1, 2, 0.15)])
def test_an_em_step_equals_regressions_on_dense_moments(m, p, gaps, persistent):
    Z, params, spec, kinds = random_case(0, 2, m, p, persistent, [], gaps)
    problem, dense = free_problem(Z, spec), condition(Z, params, kinds, m)
    point = problem.evaluate(problem.pack(params))
    assert_same_parameters(point.params, params)
    expected = regressions(Z, params, dense.factors, dense.factor_covariance)
    assert_same_parameters(point.em_step().params, expected)


@pytest.mark.parametrize(("root", "share"), [(0.9, 1.0), (1.4, 0.5), (3.0, 0.0)])
def test_an_explosive_em_step_goes_part_of_the_way(root, share, monkeypatch):
    Z, params, spec, _ = random_case(0, 1, 0, 1, False, [], 0.0)
    problem, params = free_problem(Z, spec), replace(params, ar=np.full((1, 1, 1), 0.4))
    monkeypatch.setattr(
        likelihood, "em_step", lambda *_: replace(params, ar=params.ar / 0.4 * root)
    )
    new = problem.evaluate(problem.pack(params)).em_step()
    assert new.params.ar.item() == pytest.approx(0.4 + share * (root - 0.4))


def test_the_preconditioner_is_the_information_less_what_the_factors_hide():
    Z, params, spec, kinds = random_case(0, 2, 0, 1, False, [], 0.2)
    problem, dense, R = free_problem(Z, spec), condition(Z, params, kinds, 0), params.variances
    x, C = problem.pack(params), np.einsum("tatb->tab", dense.factor_covariance)
    apply, seen = problem.evaluate(x).preconditioner(), ~np.isnan(Z.T)
    second = C + dense.factors[:, :, None] * dense.factors[:, None]
    leverage = np.einsum("ia,tab,ib->it", params.loadings, C, params.loadings) / R[:, None]
    kept = 1 - leverage.mean(axis=1, where=seen)
    information = block_diag(
        *(second[rows].sum(axis=0) * w for rows, w in zip(seen, kept / R, strict=True)),
        np.diag(seen.sum(axis=1) / 2 * (kept * (R + likelihood._SHIFT) / R) ** 2),
        np.kron(np.linalg.inv(params.covariance + C.mean(axis=0) / 10), second[:-1].sum(axis=0)),
        np.kron(np.linalg.inv(params.covariance + C.mean(axis=0)), 2 * 21 * np.eye(2)),
    )
    assert_allclose([apply(row) for row in information], np.eye(len(x)), atol=1e-8)


def test_the_preconditioner_of_persistence_is_that_of_an_autoregression():
    Z, params, spec, kinds = random_case(0, 2, 0, 1, True, [], 0.0)
    problem, C = free_problem(Z, spec), condition(Z, params, kinds, 0).factor_covariance
    x, apart = problem.pack(params), np.abs(np.subtract.outer(np.arange(22), np.arange(22)))
    apply = problem.evaluate(x).preconditioner()
    for cell, L, R, rho in zip(
        problem.split(np.arange(len(x)))[2], *astuple(params)[:3], strict=True
    ):
        hidden = np.linalg.solve(R * rho**apart / (1 - rho**2), np.einsum("a,tasb,b->ts", L, C, L))
        gradient = 3.0 * (np.arange(len(x)) == cell)
        assert_allclose(apply(gradient), gradient * (1 - rho**2) / (22 - hidden.trace()))


def test_a_start_is_least_squares_on_the_guess():
    Z, params, spec, _ = random_case(0, 2, 0, 2, False, [], 0.1)
    F = np.random.default_rng(1).normal(size=(22, 2))
    start, expected = (
        from_factors(free_problem(Z, spec), F, Z),
        regressions(Z, params, F, np.zeros((22, 2, 22, 2))),
    )
    assert_allclose(start.params.covariance, expected.covariance, atol=1e-3)
    assert_same_parameters(start.params, replace(expected, covariance=start.params.covariance))


def test_a_start_is_stationary_and_fits_no_series_exactly():
    Z, _, spec, _ = random_case(0, 1, 0, 1, True, [], 0.0)
    Z[:, 0] = 1.05 ** np.arange(22)
    start = from_factors(free_problem(Z, spec), Z[:, :1], Z).params
    assert 0.9 < start.ar.item() < 1
    assert 1e-3 < start.variances[0] < 0.05
    assert start.persistence[0] == 0


def test_a_quarterly_series_starts_at_its_monthly_loading_and_variance():
    Z, _, spec, _ = random_case(0, 1, 0, 1, True, ["mean"], 0.0, T=3000, N=2)
    F, e = np.random.default_rng(1).normal(size=(2, 3000))
    Z[:, 0] = 0 * Z[:, 0] + np.convolve(2 * F + 0.7 * e, np.ones(3) / 3)[:3000]
    start = from_factors(free_problem(Z, spec), F[:, None], Z).params
    assert_allclose([start.loadings[0, 0], start.variances[0]], [2, 0.49], rtol=0.1)
    assert start.persistence[0] == 0


@pytest.fixture(scope="module")
def starts():
    """One factor for two groups of series: the larger group has the higher maximum."""
    F = simulate_varma([0.7 * np.eye(2)], [], 80, 0)
    noise = 0.5 * np.random.default_rng(1).normal(size=(80, 9))
    Z = standardized(F[:, [0] * 5 + [1] * 4] + noise)
    problem = free_problem(Z, Specification(1, 0, 1))
    guesses = [components(Z[:, 5:], 1), Z[:, :1], Z[:, :1] + Z[:, 5:6] + noise[:, 1:2]]
    return [from_factors(problem, guess, Z) for guess in guesses]


def test_em_is_extrapolated_by_the_formula_of_varadhan_and_roland(starts, monkeypatch):
    monkeypatch.setattr(fit, "_EM_GAIN", 0.0)
    for start in starts:
        one, two, third = islice(fit._squarem(start), 3)
        assert_allclose([one.x, two.x], [start.em_step().x, one.em_step().x])
        r, v = one.x - start.x, two.x - 2 * one.x + start.x
        alpha = -np.clip(np.linalg.norm(r) / np.linalg.norm(v), 1, 4)
        leap = start.problem.evaluate(start.x - 2 * alpha * r + alpha**2 * v)
        gains = leap is not None and leap.value > two.value
        assert_allclose(third.x, (leap if gains else two.em_step()).x)


def test_a_climb_rises_to_a_zero_of_the_score_and_can_be_paused(starts):
    whole, paused = Climb(starts[1], 1e-10).run(200), Climb(starts[1], 1e-10).run(3)
    assert whole.converged
    assert len(whole.path) < 40
    assert (np.diff(whole.path) > 0).all()
    assert_allclose(whole.point.gradient, 0, atol=1e-2)
    assert (paused.path, paused.converged) == (whole.path[:4], False)
    assert paused.run(200).path == whole.path
    rough = Climb(starts[1], 1e-5).run(200)
    assert len(rough.path) < len(whole.path)
    assert whole.path[-1] - rough.path[-1] < 1e-5 * 80 * 9


def test_the_best_start_wins_a_race_and_the_maxima_are_counted(starts):
    low, high, again = (Climb(start, 1e-8).run(200).point.value for start in starts)
    assert low + 10 < high == pytest.approx(again)
    assert best_of([(Climb(starts[0], 1e-8), 1)], 200)[0].point.value == low
    for order in ([0, 1, 2], [2, 1, 0]):
        best, maxima = best_of([(Climb(starts[i], 1e-8), 10**i) for i in order], 200)
        assert (best.path[0], best.point.value, best.converged) == (starts[1].value, high, True)
        assert [(m.count, m.converged) for m in maxima] == [(110, True), (1, False)]
        assert starts[0].value < maxima[1].value < low < maxima[0].value == high
    assert len(best_of([(Climb(start, 1e-8), 1) for start in starts], 1)[0].path) == 2


class Scripted:
    """A climb with a given path, on a hill of its own."""

    def __init__(self, script):
        self.script, self.params = script, SimpleNamespace(variances=-np.array(script[-1:]))
        self.run(0)

    def run(self, max_iter):
        self.path, self.converged = self.script[: max_iter + 1], max_iter >= len(self.script) - 1
        self.point = SimpleNamespace(value=self.path[-1], params=self.params)
        return self


def test_a_slow_rival_is_dropped_unless_the_race_is_patient():
    quick, slow = [-90, -60, -50], [-95, -90, -88, -86, -60, -20]
    best, (_, dropped) = best_of([(Scripted(slow), 1), (Scripted(quick), 1)], 100)
    assert (best.path, dropped.value, dropped.converged) == (quick, -88, False)
    assert best_of([(Scripted(slow), 1), (Scripted(quick), 1)], 100, effort=3.0)[0].path == slow


def test_a_climb_without_a_tolerance_ends_where_no_step_gains(starts):
    climb = Climb(starts[1], 0.0).run(500)
    assert climb.converged
    assert_allclose(climb.point.gradient, 0, atol=1e-3)
