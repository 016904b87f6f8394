"""Finding the global maximum: starts from regressions, and the normal form of the latent states."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag, schur
from scipy.optimize import least_squares as nonlinear_least_squares

from ..arrays import Floats
from ..linalg.regression import cholesky, least_squares
from ..optimizers.bfgs import Maximum, maximize
from .likelihood import Likelihood
from .pricing import AffineModel


def _rotated(model: AffineModel, G: Floats) -> AffineModel:
    """For latent states ``G u``, with G orthogonal."""
    k = len(G)
    X, e = (block_diag(np.eye(n - k), G) for n in model.Sigma.shape)
    return replace(
        model,
        Phi=X @ model.Phi @ X.T,
        delta_1=X @ model.delta_1,
        lambda_0=e @ model.lambda_0,
        lambda_1=e @ model.lambda_1 @ X.T,
    )


def normal_form(model: AffineModel, k: int, reorder: bool = True) -> AffineModel:
    """The most persistent latent state first, and each raising the short rate."""
    for j in list(range(k - 1)) * k * reorder:
        (a, _), (c, d) = model.Phi[-k:, -k:][j : j + 2, j : j + 2]
        if d > a:  # a plane rotation swaps the two and keeps the triangle
            G, v = np.eye(k), np.array([c, d - a]) / np.hypot(c, d - a)
            G[j : j + 2, j : j + 2] = v, (-v[1], v[0])
            model = _rotated(model, G)
    return _rotated(model, np.diag(np.where(model.delta_1[-k:] < 0, -1.0, 1.0)))


def _filled(Y: Floats) -> Floats:
    periods = np.arange(len(Y))
    return np.column_stack(
        [np.interp(periods, periods[~np.isnan(y)], y[~np.isnan(y)]) for y in Y.T]
    )


def _with_random_macro(
    likelihood: Likelihood, model: AffineModel, rng: np.random.Generator
) -> AffineModel:
    """New effects of the macro variables, which are standardised, on the short rate and on risk."""
    delta_1, lambda_1 = model.delta_1.copy(), model.lambda_1.copy()
    m, size = len(lambda_1) - likelihood.n_latent, 0.1 * np.nanstd(likelihood.Y[:, 0])
    delta_1[:m] = size * rng.standard_normal(m)  # ``pack`` leaves out whatever is not free
    lambda_1[:m, :m] = 0.3 * rng.standard_normal((m, m)) + 0.2 * np.eye(m)
    return replace(model, delta_1=delta_1, lambda_1=lambda_1)


def macro_restart(likelihood: Likelihood, x: Floats, rng: np.random.Generator) -> Floats:
    """A maximum with its macro block drawn anew, since that is where local maxima differ."""
    model, variances = likelihood.unpack(x)
    other = _with_random_macro(likelihood, model, rng)
    other = replace(other, delta_1=model.delta_1 + 0.1 * (other.delta_1 - model.delta_1))
    return likelihood.pack(other, np.sqrt(variances.max()))


def start_near(likelihood: Likelihood, model: AffineModel, deviation: float) -> Floats:
    """Where a latent transition is fixed at zero, its price of risk keeps the yields' loadings."""
    k, lambda_1 = likelihood.n_latent, model.lambda_1.copy()
    lambda_1[-k:] -= np.where(likelihood.free.Phi, 0.0, model.Phi)[-k:]
    return likelihood.pack(replace(model, lambda_1=lambda_1), deviation)


def regression_start(likelihood: Likelihood, rng: np.random.Generator | None) -> Floats:
    """Principal components of the yields stand for the states (Joslin, Singleton and Zhu 2011).

    Their VAR gives Phi. The risk-neutral roots are those whose loadings fit the cross-section best.
    A generator perturbs those roots, and draws the macro variables' effects.
    """
    base, n, k = likelihood.base, likelihood.maturities, likelihood.n_latent
    Y = _filled(likelihood.errors(*base.yields(n)) + 0 * likelihood.Y)
    Y = Y - Y.mean(axis=0)
    W = np.linalg.eigh(Y.T @ Y)[1][:, : -k - 1 : -1]
    var = least_squares(Y[:-1] @ W, Y[1:] @ W)

    def loadings(log_rates: Floats) -> Floats:
        rates = np.exp(log_rates.clip(-12, 3))
        return np.expm1(-np.outer(n, rates)) / np.outer(n, np.expm1(-rates))

    def misfit(log_rates: Floats) -> Floats:
        Q = np.linalg.qr(loadings(log_rates))[0]
        return np.concatenate([(spread - Q @ (Q.T @ spread)).ravel(), 0.003 * (log_rates - usual)])

    spread = np.linalg.qr(Y)[1].T / np.sqrt(len(Y))
    usual = np.linspace(np.log(0.2 / n.max()), np.log(0.7 / n.min()), max(k, 2))[:k]
    log_rates = np.sort(nonlinear_least_squares(misfit, usual, max_nfev=30).x)
    if rng is not None:
        log_rates = np.sort(log_rates + 0.7 * rng.standard_normal(k))
    log_rates = np.maximum.accumulate(log_rates - 0.2 * np.arange(k)) + 0.2 * np.arange(k)

    root = cholesky(var.covariance)
    upper, Q = schur(np.linalg.solve(root, var.coef.T @ root).T)
    to_states = Q.T @ np.linalg.solve(root, W.T @ loadings(log_rates))  # from the canonical ones
    back = np.linalg.inv(to_states)
    Phi, delta_1, lambda_1 = base.Phi.copy(), base.delta_1.copy(), base.lambda_1.copy()
    Phi[-k:, -k:] = own = np.tril(upper.T, -1) + np.diag(upper.diagonal().clip(-0.995, 0.995))
    lambda_1[-k:, -k:] = own - to_states * np.exp(-np.exp(log_rates)) @ back
    delta_1[-k:] = back.sum(axis=0)
    model = normal_form(replace(base, Phi=Phi, delta_1=delta_1, lambda_1=lambda_1), k)
    model = model if rng is None else _with_random_macro(likelihood, model, rng)
    return start_near(likelihood, model, max((Y - Y @ W @ W.T).std(), 0.02) * 1.5)


def climb(
    likelihood: Likelihood, max_iter: int, start: Floats | np.random.Generator | None
) -> Maximum:
    """From a vector, or from a regression start."""
    x = start if isinstance(start, np.ndarray) else regression_start(likelihood, start)
    return maximize(likelihood, x, max_iter)


def settled(likelihood: Likelihood, x: Floats) -> Floats:
    """The vector of the same model in normal form, with the means appended."""
    k, f = likelihood.n_latent, likelihood.free
    symmetric = all(len(np.unique(part)) == 1 for part in (f.lambda_0[-k:], f.lambda_1[-k:, -k:]))
    others = f.delta_1[-k:], f.Phi[-k:, -k:][np.tri(k, dtype=bool)]
    symmetric &= all(part.all() for part in others)
    symmetric &= bool((f.Phi[-k:, :-k] == f.Phi[-1, :-k]).all())
    symmetric &= bool((f.Phi[:-k, -k:] == f.Phi[:-k, -1:]).all())
    model = normal_form(likelihood.unpack(x)[0], k, symmetric)
    out, n_errors = likelihood.pack(model, 1.0), f.errors.shape[1]
    out[len(out) - n_errors :] = x[len(out) - n_errors : len(out)]
    return likelihood.evaluate(out)[2]
