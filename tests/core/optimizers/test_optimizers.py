"""The optimisers on problems whose answers are known.

A wrong update still climbs, only more slowly, so the steps themselves are checked too.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import lsq_linear, rosen, rosen_der, rosen_hess

from skfavar._core.optimizers import limited_memory as quasi_newton
from skfavar._core.optimizers.anderson import Anderson
from skfavar._core.optimizers.bfgs import hessian, maximize, safely
from skfavar._core.optimizers.limited_memory import ascend


@dataclass
class Point:
    x: np.ndarray
    value: float
    gradient: np.ndarray
    scale: float = 1.0

    def preconditioner(self):
        return lambda g: self.scale * g


def quadratic(A, b, scale=1.0):
    return lambda x: Point(x, -np.sum((A @ x - b) ** 2) / 2, A.T @ (b - A @ x), scale)


def unbounded(n):
    return np.full(n, -np.inf), np.full(n, np.inf)


def bfgs(H, pairs):
    for s, y in pairs:
        V = np.eye(len(s)) - np.outer(y, s) / (s @ y)
        H = V.T @ H @ V + np.outer(s, s) / (s @ y)
    return H


@pytest.mark.parametrize("n_steps", [0, 1, 5, 8, 9, 13])
def test_the_compact_form_equals_dense_bfgs_updates(n_steps, monkeypatch):
    monkeypatch.setattr(quasi_newton, "_MEMORY", 8)
    rng = np.random.default_rng(0)
    A, H = (M @ M.T / 30 for M in rng.normal(size=(2, 12, 30)))
    free, g = 1.0 * (np.arange(12) != 3), rng.normal(size=12)
    pairs = [(s, free * (A @ s)) for s in 0.1 * free * rng.normal(size=(n_steps, 12))]
    memory = quasi_newton._Memory(12)
    for s, y in pairs:
        memory.add(s, y)
        memory.add(s, -y)  # the wrong curvature, and none, teach nothing
        memory.add(s, 0 * y)
    assert min(n_steps, 7) <= memory.m <= min(n_steps, 8)
    expected = bfgs(H * np.outer(free, free), pairs[n_steps - memory.m :]) @ g
    assert_allclose(memory.direction(g, lambda v: H @ v, free), expected, atol=1e-10)


def test_an_ascent_takes_the_steps_of_bfgs():
    rng = np.random.default_rng(0)
    f = quadratic(np.eye(9) + 0.1 * rng.normal(size=(9, 9)), rng.normal(size=9), 0.7)
    old, pairs = f(np.zeros(9)), []
    for new, promise in islice(ascend(f, old, *unbounded(9)), 7):
        step = bfgs(0.7 * np.eye(9), pairs) @ old.gradient
        assert_allclose(new.x, old.x + step)
        assert promise == pytest.approx(old.gradient @ step / 2)
        pairs.append((step, old.gradient - new.gradient))
        old = new
    assert len(pairs) == 7


@pytest.mark.parametrize("scale", [1.0, 2.5, 4.0])
def test_a_step_that_overshoots_comes_back_to_the_top_of_the_parabola(scale):
    f = quadratic(np.eye(2), np.array([1.0, -2.0]), scale)
    point, _ = next(ascend(f, f(np.array([3.0, 1.0])), *unbounded(2)))
    assert_allclose(point.x, [1, -2])


@pytest.mark.parametrize("seed", range(4))
def test_an_ascent_within_bounds_ends_at_bounded_least_squares(seed):
    rng = np.random.default_rng(seed)
    A, b, bound = rng.normal(size=(20, 8)), 3 * rng.normal(size=20), np.full(8, 0.4)
    f = quadratic(A, b)
    path = [point for point, _ in islice(ascend(f, f(0 * bound), -bound, bound), 200)]
    assert_allclose(path[-1].x, lsq_linear(A, b, (-0.4, 0.4), "bvls").x, atol=1e-6)
    assert (np.diff([point.value for point in path]) > 0).all()
    assert len(path) < 60


def test_an_ascent_stays_in_its_domain():
    def f(x):
        return Point(x, np.sum(np.log(x) - x), 1 / x - 1, 1e4) if (x > 0).all() else None

    *_, (point, _) = islice(ascend(f, f(np.array([5.0, 0.1])), *unbounded(2)), 200)
    assert_allclose(point.x, 1, atol=1e-6)


def test_anderson_solves_a_linear_map_in_as_many_steps_as_it_has_dimensions():
    rng = np.random.default_rng(0)
    Q = np.linalg.qr(rng.normal(size=(4, 4)))[0]
    A, b = Q * [0.9, 0.6, 0.2, -0.5] @ Q.T, rng.normal(size=4)
    x, accelerator = np.zeros(4), Anderson(memory=4)
    for _ in range(5):
        x = accelerator.next(x, A @ x + b)
    assert_allclose(x, np.linalg.solve(np.eye(4) - A, b), atol=1e-7)


@pytest.mark.parametrize(("growth", "restarts"), [(1.9, False), (2.1, True)])
def test_anderson_forgets_when_a_step_has_doubled(growth, restarts):
    accelerator, x = Anderson(), np.array([3.0, 0.0])
    accelerator.next(np.zeros(2), x)
    image = np.array([3.0, 3 * growth])
    assert np.array_equal(accelerator.next(x, image), image) == restarts


def valley(x):
    return -rosen(x), -rosen_der(x)


def test_the_hessian_and_the_maximum_of_rosenbrocks_function():
    x = np.array([-1.0, 1.5, 0.0])
    assert_allclose(hessian(valley, x), -rosen_hess(x), atol=1e-5)
    found = maximize(valley, x, 800)
    assert found.converged
    assert_allclose([*found.x, found.value], [1, 1, 1, 0], atol=1e-2)
    early = maximize(valley, x, 8)
    assert not early.converged
    assert maximize(valley, x, 1).value == early.value < maximize(valley, x, 16).value
    assert valley(x)[0] < early.value == pytest.approx(valley(early.x)[0])


def test_one_step_from_the_hessian_solves_a_badly_scaled_quadratic():
    A, top, calls = np.array([[2.0, 0, 0], [30, 40, 0], [100, -200, 500]]), np.arange(3.0), []

    def objective(x):
        calls.append(x)
        return 7 - np.sum((A @ (x - top)) ** 2) / 2, A.T @ A @ (top - x)

    found = maximize(objective, top + 1e-3, 8)
    assert found.converged
    assert_allclose([*found.x, found.value], [*top, 7], atol=1e-7)
    assert len(calls) <= 20


@pytest.mark.parametrize("x", [-1.0, 0.0, 1e4, np.nan])
def test_outside_the_domain_the_value_is_minus_infinity(x):
    def objective(x):
        return np.sum(np.log(x) - np.exp(x)), 1 / x - np.exp(x)

    value, gradient = safely(objective, np.array([x]))
    assert (value, *gradient) == (-np.inf, 0)
    assert not maximize(objective, np.array([x]), 100).converged
