"""Each step of the samplers against its conditional distribution, by dense algebra.

The generator is scripted, so a draw is its mean and a Metropolis threshold is met exactly.
"""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import block_diag, expm, null_space
from scipy.optimize import approx_fprime
from statsmodels.api import OLS

from skfavar._core.dfm import gibbs
from skfavar._core.dfm.layout import Observations
from skfavar._core.dfm.parameters import Parameters
from skfavar._core.dfm.posterior import Moments
from skfavar._core.linalg.constraints import (
    Constraints,
    KroneckerGaussian,
    RowGaussian,
    ShrunkKronecker,
)
from skfavar._core.statistics.sampling import chain_diagnostics
from skfavar._core.tvp import primiceri

from ..dense import random_case


@dataclass
class Scripted:
    normal: np.ndarray | float = 0.0
    uniform: np.ndarray | float = 0.5
    log_uniform: float = -np.inf

    def standard_normal(self, shape):
        return np.resize(self.normal, shape)

    def random(self, shape):
        return np.resize(self.uniform, shape)

    def exponential(self):
        return -self.log_uniform

    def gamma(self, shape):
        return shape


@pytest.fixture(autouse=True)
def _typical_covariances(monkeypatch):
    for module in (gibbs, primiceri):
        monkeypatch.setattr(module, "inverse_wishart", lambda dof, scale, rng: scale / dof)


def definite(rng, n):
    root = rng.normal(size=(n, 2 * n))
    return root @ root.T / n


def covariance_of(draw, n):
    """Of a linear function of n standard normals."""
    root = np.array([np.ravel(draw(Scripted(e)) - draw(Scripted())) for e in np.eye(n)])
    return root.T @ root


@pytest.mark.parametrize("restricted", [False, True])
def test_constrained_gaussians_equal_dense_ones(restricted):
    rng = np.random.default_rng(0)
    fixed = np.arange(12).reshape(4, 3) % 7 == 1
    constraints = Constraints(0.0 * fixed, fixed, rng.normal(size=(2, 4, 3)) * ~fixed)
    constraints = constraints if restricted else Constraints.none(4, 3)
    equations, G = constraints.equations(), rng.normal(size=(4, 3))
    assert_allclose(constraints.violations(G[None])[0], np.tensordot(equations, G))
    basis = null_space(equations.reshape(4, 12)) if restricted else np.eye(12)
    P, Q, S = np.array([definite(rng, 3) for _ in range(4)]), definite(rng, 4), definite(rng, 3)
    a, b, kronecker = rng.uniform(0.5, 2, 4), rng.uniform(0.5, 2, 3), np.kron(np.linalg.inv(Q), S)
    for gaussian, precision in (
        (RowGaussian(P, a, constraints), block_diag(*(a[:, None, None] * P))),
        (RowGaussian(P[:1], a, constraints), np.kron(np.diag(a), P[0])),
        (KroneckerGaussian(Q, S, equations), kronecker),
        (ShrunkKronecker(Q, S, a, b, equations), kronecker + np.diag(np.kron(a, b) ** -2)),
    ):
        covariance = basis @ np.linalg.solve(basis.T @ precision @ basis, basis.T)
        assert_allclose(gaussian.solve(G).ravel(), covariance @ G.ravel(), atol=1e-10)
        if hasattr(gaussian, "noise"):
            assert_allclose(covariance_of(gaussian.noise, 12), covariance, atol=1e-10)


PRIOR = gibbs.Hyperparameters(
    loading_sd=0.8,
    noise_shape=3.0,
    noise_scale=0.7,
    equation_sd=np.array([1.2, 0.7]),
    regressor_sd=np.array([0.2, 0.3, 0.6, 0.5]),
    dof=6.0,
    scale=np.array([[2.0, 0.5], [0.5, 3.0]]),
    first=np.diag([1.5, 2.0, 2.5, 3.0]),
)


def factor_sampler(params, open_):
    free = Constraints.none(5, 2), Constraints.none(2, 4)
    return gibbs.Gibbs(params, PRIOR, *free, np.array(open_))


def test_loadings_and_variances_are_bayesian_regressions_on_the_factors():
    Z, params, spec, _ = random_case(0, 2, 0, 2, False, [], 0.2)
    F, data = np.random.default_rng(1).normal(size=(22, 2)), Observations.of(Z, spec)

    def draw(rng):
        sampler = factor_sampler(params, [[False, False]])
        sampler._measurement(data, Moments.of(data, F, np.zeros((22, 0)), None), rng)
        return sampler.params

    mean, blocks = draw(Scripted()), []
    for i, (z, R) in enumerate(zip(Z.T, params.variances, strict=True)):
        f, z = F[~np.isnan(z)], z[~np.isnan(z)]
        blocks.append(np.linalg.inv(f.T @ f / R + np.eye(2) / 0.8**2))
        assert_allclose(mean.loadings[i], blocks[-1] @ f.T @ z / R)
        e = z - f @ mean.loadings[i]
        assert mean.variances[i] == pytest.approx((0.7 + e @ e / 2) / (3 + len(e) / 2))
    assert_allclose(covariance_of(lambda rng: draw(rng).loadings, 10), block_diag(*blocks))


def test_the_var_is_a_bayesian_regression_unless_its_draw_explodes():
    Z, params, spec, _ = random_case(0, 2, 0, 2, False, [], 0.0)
    F, data = Z[:, :2], Observations.of(Z, spec)
    X, Y, weight = np.hstack([F[:-2], F[1:-1]]), F[2:], np.linalg.inv(params.covariance)
    prior = np.diag(np.kron(PRIOR.equation_sd, PRIOR.regressor_sd) ** -2)
    covariance = np.linalg.inv(np.kron(weight, X.T @ X) + prior)

    def draw(rng):
        sampler = factor_sampler(params, [[False, False]])
        sampler._dynamics(Moments.of(data, F, np.zeros((22, 0)), None), rng)
        return np.hstack(sampler.params.ar[::-1]), sampler.params.covariance

    assert_allclose(draw(Scripted())[0].ravel(), covariance @ (weight @ Y.T @ X).ravel())
    assert_allclose(covariance_of(lambda rng: draw(rng)[0], 8), covariance)
    assert_allclose(draw(Scripted(100.0))[0], np.hstack(params.ar[::-1]))
    for Phi, Q in (draw(Scripted()), draw(Scripted(100.0))):
        assert_allclose(Q, (PRIOR.scale + (Y - X @ Phi.T).T @ (Y - X @ Phi.T)) / (6 + 20))


@pytest.mark.parametrize("open_", [[[True, True]], [[True, False], [True, True]]])
def test_a_rotation_is_accepted_by_the_ratio_of_priors_times_its_jacobian(open_, monkeypatch):
    monkeypatch.setattr(gibbs, "_ROTATIONS", 1)
    params, rng = random_case(0, 2, 0, 2, False, [], 0.0)[1], np.random.default_rng(1)
    first, normal = rng.normal(size=(2, 2, 2))

    def after(log_uniform):
        sampler = factor_sampler(params, open_)
        sampler._rotate(first, Scripted(normal, log_uniform=log_uniform))
        return sampler.params

    def unpack(x):
        L, ar, w, Q = np.split(x, [10, 18, 22])
        Q = Q[[[0, 1], [1, 2]],]
        return Parameters(L.reshape(5, 2), None, None, ar.reshape(2, 2, 2), Q), w.reshape(2, 2)

    def pack(p, w):
        return np.r_[p.loadings.ravel(), p.ar.ravel(), w.ravel(), p.covariance[np.triu_indices(2)]]

    def turn(x):
        p, w = unpack(x)
        return pack(p.rotated(G), w @ G.T)

    def log_prior(x):
        p, w = unpack(x)
        sd = np.outer(PRIOR.equation_sd, PRIOR.regressor_sd)
        return (
            stats.norm.logpdf(p.loadings, scale=0.8).sum()
            + stats.norm.logpdf(np.hstack(p.ar[::-1]), scale=sd).sum()
            + stats.invwishart.logpdf(p.covariance, 6, PRIOR.scale)
            + stats.multivariate_normal.logpdf(w.ravel(), cov=PRIOR.first)
        )

    G, x = np.linalg.pinv(after(-np.inf).loadings) @ params.loadings, pack(params, first)
    E = normal * np.vstack([open_, [False, False]])[:2]
    assert_allclose(G, expm(E * np.log(np.linalg.det(G)) / E.trace()), atol=1e-10)
    ratio = log_prior(turn(x)) - log_prior(x) + np.linalg.slogdet(approx_fprime(x, turn, 1.0))[1]
    assert after(ratio - 1e-6) is not params
    assert after(ratio + 1e-6) is params


def test_the_mixture_is_close_to_the_log_of_a_chi_squared():
    z, weights, means = np.linspace(-22, 3, 251), primiceri._WEIGHTS, primiceri._MEANS
    exact = stats.chi2.pdf(np.exp(z), 1) * np.exp(z)
    mixture = primiceri._mixture(z).sum(axis=-1) / np.sqrt(2 * np.pi)
    assert_allclose(mixture, exact, atol=5e-4)
    assert_allclose(mixture[abs(z + 4) < 6], exact[abs(z + 4) < 6], rtol=0.08)
    assert weights.sum() == pytest.approx(1, abs=1e-12)
    assert weights @ means == pytest.approx(-np.euler_gamma - np.log(2), abs=2e-4)
    variance = weights @ (primiceri._VARIANCES + means**2) - (weights @ means) ** 2
    assert variance == pytest.approx(np.pi**2 / 2, abs=2e-3)


@pytest.mark.parametrize("tau", [9, 30])
def test_training_priors_are_those_of_primiceri(tau):
    rng = np.random.default_rng(0)
    X, Y = np.c_[np.ones(tau), rng.normal(size=(tau, 2))], rng.normal(size=(tau, 3)).cumsum(axis=1)
    priors, fits = primiceri.training_priors(X, Y, 0.1, 0.2, 0.3), [OLS(y, X).fit() for y in Y.T]
    U = np.column_stack([fit.resid for fit in fits])
    S = U.T @ U / (tau - 3)
    V, dof = np.kron(S, fits[0].normalized_cov_params), max(tau, 11)
    chain = [OLS(U[:, i], -U[:, :i]).fit() for i in (1, 2)]
    variances = np.array([U[:, 0] @ U[:, 0], *(fit.ssr for fit in chain)]) / (tau - 3)
    V1, V2 = (fit.ssr / tau * fit.normalized_cov_params for fit in chain)
    B, alpha = (np.concatenate([fit.params for fit in part]) for part in (fits, chain))
    for walk, mean, covariance, blocks in (
        (priors.coefficients, B, 4 * V, [(dof, 0.1**2 * V)]),
        (priors.relations, alpha, 4 * block_diag(V1, V2), [(2, 0.2**2 * V1), (3, 0.2**2 * V2)]),
        (priors.volatilities, np.log(variances) / 2, np.eye(3), [(4, 0.3**2 * np.eye(3))]),
    ):
        assert_allclose(walk.mean, mean)
        assert_allclose(np.linalg.inv(walk.precision), covariance, atol=1e-12)
        assert [block[0] for block in walk.blocks] == [block[0] for block in blocks]
        assert_allclose(walk.typical_steps, block_diag(*(block[1] for block in blocks)))
    assert_allclose(priors.covariance[1] / (priors.covariance[0] - 3 - 1), S)


def smoothed_walk(walk, steps, designs, y, noise):
    """The mean of a random walk given ``y_t = design_t state_t + noise_t``."""
    T, D = len(y), block_diag(*designs)
    mean, shared = np.tile(walk.mean, T), np.minimum.outer(np.arange(T), np.arange(T))
    C = np.kron(np.ones((T, T)), np.linalg.inv(walk.precision)) + np.kron(shared, steps)
    surprise = np.linalg.solve(D @ C @ D.T + block_diag(*noise), y.ravel() - D @ mean)
    return (mean + C @ D.T @ surprise).reshape(T, -1)


def typical_steps(walk, path):
    parts = np.split(np.diff(path, axis=0), np.cumsum([len(s) for _, s in walk.blocks])[:-1], 1)
    pairs = zip(walk.blocks, parts, strict=True)
    return block_diag(*((scale + e.T @ e) / (dof + len(e)) for (dof, scale), e in pairs))


@pytest.mark.parametrize("n", [2, 3])
def test_a_sweep_of_the_tvp_var_equals_dense_conditionals(n):
    rng, T, seen = np.random.default_rng(0), 7, np.arange(7) != 2
    X, Y = (rng.normal(size=(T, width)) * seen[:, None] for width in (2, n))
    walks = [
        primiceri.RandomWalk(
            rng.normal(size=sum(sizes)) / 3,
            definite(rng, sum(sizes)),
            [(5.0 + size, definite(rng, size)) for size in sizes],
        )
        for sizes in ([2 * n], range(1, n), [n])
    ]
    paths = [rng.normal(size=(T, len(walk.mean))) / 3 for walk in walks]
    old = primiceri.State(*paths, *map(typical_steps, walks, paths))
    sampler = primiceri.Sampler(X, Y, seen, primiceri.Priors(*walks, (8, np.eye(n))), True)
    script = Scripted(uniform=rng.random((T, n)))
    new = sampler.step(old, script)

    def relations(alpha):
        A = np.eye(n)
        A[np.tril_indices(n, -1)] = alpha
        return A

    noise = [np.diag(np.exp(2 * row)) for row in old.log_sigma]
    inverses = np.linalg.inv([relations(row) for row in old.alpha])
    reduced = [A @ D @ A.T for A, D in zip(inverses, noise, strict=True)]
    designs = [np.kron(np.eye(n), x) for x in X]
    assert_allclose(new.B, smoothed_walk(walks[0], old.Q, designs, Y, reduced))

    U = Y - np.array([D @ b for D, b in zip(designs, new.B, strict=True)])
    designs = [block_diag(*(-u[None, :i] for i in range(n))) for u in U]
    assert_allclose(new.alpha, smoothed_walk(walks[1], old.S, designs, U, noise))

    shocks = np.array([relations(a) @ u for a, u in zip(new.alpha, U, strict=True)])
    shocks[~seen] = 1.0
    y, means, variances = np.log(shocks**2), primiceri._MEANS, primiceri._VARIANCES

    def components(log_sigma):
        z = (y - 2 * log_sigma)[..., None]
        return primiceri._WEIGHTS * stats.norm.pdf(z, means, np.sqrt(variances))

    shares = components(old.log_sigma).cumsum(axis=-1)
    which = (shares / shares[..., -1:] > script.uniform[..., None]).argmax(axis=-1)
    designs, noise = 2 * seen[:, None, None] * np.eye(n), map(np.diag, variances[which])
    assert_allclose(new.log_sigma, smoothed_walk(walks[2], old.W, designs, y - means[which], noise))
    assert_allclose(new.Q, typical_steps(walks[0], new.B))
    assert_allclose(new.S, typical_steps(walks[1], new.alpha))
    assert_allclose(new.W, typical_steps(walks[2], new.log_sigma))

    def log_weight(log_sigma):
        exact = stats.norm.logpdf(shocks, scale=np.exp(log_sigma))
        return (exact - np.log(components(log_sigma).sum(axis=-1)))[seen].sum()

    ratio = log_weight(new.log_sigma) - log_weight(old.log_sigma)
    for margin, expected in ((-1e-8, new), (1e-8, old)):
        drawn = sampler.step(old, replace(script, log_uniform=ratio + margin))
        assert_allclose(drawn.log_sigma, expected.log_sigma)

    constant = replace(sampler, stochastic_volatility=False).step(old, script)
    root = np.linalg.solve(relations(constant.alpha[3]), np.diag(np.exp(constant.log_sigma[3])))
    assert_allclose(root @ root.T, (np.eye(n) + U.T @ U) / (8 + 6))


@pytest.mark.parametrize(("chains", "length"), [(1, 4), (2, 11), (3, 40)])
def test_chain_diagnostics_equal_their_definitions(chains, length):
    noise = np.random.default_rng(0).normal(size=(chains, length + 1, 3))
    draws, n = noise[:, 1:] + [0.0, 0.9, -0.9] * noise[:, :-1], length // 2
    for column, r_hat, size in zip(draws.T, *chain_diagnostics(draws), strict=True):
        halves = np.hstack([column[:n], column[-n:]])
        within, e = halves.var(axis=0, ddof=1).mean(), halves - halves.mean(axis=0)
        total = (n - 1) / n * within + halves.mean(axis=0).var(ddof=1)
        assert r_hat == pytest.approx(np.sqrt(total / within))
        gamma = np.array([np.sum(e[j:] * e[: n - j]) / e.size for j in range(n)])
        rho, time, pair = 1 - (gamma[0] - gamma) / total, -1.0, np.inf
        for j in range(0, n - 1, 2):
            pair = max(min(pair, rho[j] + rho[j + 1]), 0)
            time += 2 * pair
        assert size == pytest.approx(e.size / max(time, 0.5))
    assert np.isnan(chain_diagnostics(draws[:, :3])).all()
