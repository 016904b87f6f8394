"""The Gibbs sampler of Primiceri (2005), in the order of Del Negro and Primiceri (2015).

    y_t = B_t x_t + A_t^-1 diag(sigma_t) eps_t

B, the free cells alpha of the unit lower triangular A, and log sigma are random walks with step
covariances Q, S (block diagonal by equation) and W. Each path is one draw from the banded engine.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from ..arrays import Floats, Mask, transposed
from ..linalg.banded import BandedGaussian
from ..linalg.regression import cholesky, inverse, least_squares
from ..statistics.sampling import inverse_wishart

# Ten normals whose mixture is close to log chi-squared(1) (Omori et al. 2007).
_WEIGHTS = np.array([609, 4775, 13057, 20674, 22715, 18842, 12047, 5591, 1575, 115]) / 1e5
_MEANS = np.array(
    [1.92677, 1.34744, 0.73504, 0.02266, -0.85173, -1.97278, -3.46788, -5.55246, -8.68384, -14.65]
)
_VARIANCES = np.array(
    [0.11265, 0.17788, 0.26768, 0.40611, 0.62699, 0.98583, 1.57469, 2.54498, 4.16591, 7.33342]
)


@dataclass(frozen=True)
class RandomWalk:
    """The prior of a path: its first value is normal, and its steps' covariance inverse Wishart."""

    mean: Floats
    precision: Floats
    blocks: list[tuple[float, Floats]]  # degrees of freedom and scale of each diagonal block

    def draw_path(self, J: Floats, h: Floats, steps: Floats, rng: np.random.Generator) -> Floats:
        """Given each period's information J (T, d, d) and vector h (T, d), which it overwrites."""
        K, stiffness = np.zeros((*h.shape, 2, h.shape[1])), inverse(steps)
        K[:, :, 0], K[:-1, :, 1] = J + 2 * stiffness, -stiffness
        K[0, :, 0] += self.precision - stiffness
        K[-1, :, 0] -= stiffness
        h[0] += self.precision @ self.mean
        return BandedGaussian(K).draw(h, rng)

    def draw_steps(self, path: Floats, rng: np.random.Generator) -> Floats:
        changes, start = path[1:] - path[:-1], 0
        out = changes.T @ changes
        for dof, scale in self.blocks:
            own = slice(start, start := start + len(scale))
            block = inverse_wishart(dof + len(changes), scale + out[own, own], rng)
            out[own], out[own, own] = 0.0, block
        return out

    @property
    def typical_steps(self) -> Floats:
        return block_diag(*(scale / dof for dof, scale in self.blocks))[: len(self.mean)]


@dataclass(frozen=True)
class Priors:
    coefficients: RandomWalk
    relations: RandomWalk
    volatilities: RandomWalk
    covariance: tuple[float, Floats]  # the inverse Wishart of a constant covariance


def training_priors(X: Floats, Y: Floats, k_Q: float, k_S: float, k_W: float) -> Priors:
    """Primiceri's priors, from least squares on a training sample. X starts with a constant."""
    fit, (tau, n) = least_squares(X[:, 1:], Y), Y.shape
    V = np.kron(fit.covariance, inverse(X.T @ X))
    B = np.vstack([fit.intercept, fit.coef]).T.ravel()
    dof = max(tau, len(B) + 2)
    S, spreads = fit.covariance, []
    alpha: list[Floats] = [np.zeros(0)]
    sigma = cholesky(S).diagonal()
    for i in range(1, n):
        alpha.append(-np.linalg.solve(S[:i, :i], S[:i, i]))
        spreads.append(sigma[i] ** 2 * inverse(S[:i, :i]) / tau)
    relations = RandomWalk(
        np.concatenate(alpha),
        block_diag(np.zeros((0, 0)), *(inverse(4 * V_i) for V_i in spreads)),
        [(len(V_i) + 1, k_S**2 * (len(V_i) + 1) * V_i) for V_i in spreads],
    )
    return Priors(
        RandomWalk(B, inverse(4 * V), [(dof, k_Q**2 * dof * V)]),
        relations,
        RandomWalk(np.log(sigma), np.eye(n), [(n + 1, k_W**2 * (n + 1) * np.eye(n))]),
        (n + 2, S),
    )


@dataclass(frozen=True)
class State:
    B: Floats  # (T, n m)
    alpha: Floats  # (T, n (n - 1) / 2), row by row
    log_sigma: Floats  # (T, n)
    Q: Floats
    S: Floats
    W: Floats


def relation_matrices(alpha: Floats, n: int) -> Floats:
    """A (..., n, n)."""
    A = np.zeros((*alpha.shape[:-1], n, n)) + np.eye(n)
    A[..., np.tri(n, k=-1, dtype=bool)] = alpha
    return A


def _mixture(z: Floats) -> Floats:
    """The density of z under each component, times its weight and a constant."""
    return (
        _WEIGHTS / np.sqrt(_VARIANCES) * np.exp(-((z[..., None] - _MEANS) ** 2) / (2 * _VARIANCES))
        + 1e-300
    )


@dataclass(frozen=True)
class Sampler:
    X: Floats  # (T, m), zero in the rows that have a gap
    Y: Floats  # (T, n), likewise
    seen: Mask  # (T,)
    priors: Priors
    stochastic_volatility: bool

    def __call__(self, rng: np.random.Generator) -> Iterator[State]:
        walks = (self.priors.coefficients, self.priors.relations, self.priors.volatilities)
        paths = (np.tile(walk.mean, (len(self.Y), 1)) for walk in walks)
        state = State(*paths, *(walk.typical_steps for walk in walks))
        while True:
            yield (state := self.step(state, rng))

    def step(self, state: State, rng: np.random.Generator) -> State:
        (T, n), X, priors = self.Y.shape, self.X, self.priors
        root = relation_matrices(state.alpha, n) * np.exp(-state.log_sigma)[:, :, None]
        H = transposed(root) @ root
        J = H[:, :, None, :, None] * (X[:, :, None] * X[:, None, :])[:, None, :, None, :]
        h = ((H @ self.Y[:, :, None]) * X[:, None, :]).reshape(T, -1)
        B = priors.coefficients.draw_path(J.reshape(T, h.shape[1], -1), h, state.Q, rng)
        Q = priors.coefficients.draw_steps(B, rng)
        U = self.Y - np.einsum("tij,tj->ti", B.reshape(T, n, -1), X)
        rows, columns = np.nonzero(np.tri(n, k=-1))
        if not self.stochastic_volatility:
            dof, scale = priors.covariance
            L = cholesky(inverse_wishart(dof + self.seen.sum(), scale + U.T @ U, rng))
            A, ones = np.linalg.inv(L / L.diagonal()), np.ones((T, 1))
            return State(
                B, ones * A[rows, columns], ones * np.log(L.diagonal()), Q, state.S, state.W
            )

        alpha, S = state.alpha, state.S
        if n > 1:
            weighted = -U[:, columns] * np.exp(-2 * state.log_sigma[:, rows])
            J = -weighted[:, :, None] * U[:, None, columns] * (rows[:, None] == rows)
            alpha = priors.relations.draw_path(J, weighted * U[:, rows], S, rng)
            S = priors.relations.draw_steps(alpha, rng)
        shocks = np.einsum("tij,tj->ti", relation_matrices(alpha, n), U)
        log_sigma = self._volatilities(np.log(shocks**2 + 1e-100), state, rng)
        return State(B, alpha, log_sigma, Q, S, priors.volatilities.draw_steps(log_sigma, rng))

    def _volatilities(self, y: Floats, state: State, rng: np.random.Generator) -> Floats:
        """The mixture's indicators are drawn just before the path that they serve.

        The mixture only proposes: a Metropolis step corrects it to the true density.
        """
        old = y - 2 * state.log_sigma
        densities = _mixture(old).cumsum(axis=-1)
        which = (densities < rng.random((*y.shape, 1)) * densities[..., -1:]).sum(axis=-1)
        weights = self.seen[:, None] / _VARIANCES[which]
        J, h = 4 * weights[:, :, None] * np.eye(y.shape[1]), 2 * weights * (y - _MEANS[which])
        proposal = self.priors.volatilities.draw_path(J, h, state.W, rng)
        new = y - 2 * proposal
        exact = (new - old - np.exp(new.clip(max=300)) + np.exp(old.clip(max=300))) / 2
        ratio = exact - np.log(_mixture(new).sum(axis=-1) / densities[..., -1])
        return proposal if -rng.exponential() < ratio[self.seen].sum() else state.log_sigma
