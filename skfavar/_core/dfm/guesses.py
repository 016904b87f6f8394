"""First guesses of the factors.

The likelihood has many local maxima, which differ in the groups of series that get a factor. The
static factor model has much the same ones and costs almost nothing, so it is run from many starts.
"""

import numpy as np

from ..arrays import Floats, Mask, complete_rows, transposed
from ..limits import check_memory
from ..linalg.constraints import Constraints
from ..panel.aggregation import WEIGHTS, distribute
from .parameters import Specification

_ITERATIONS = 20
_FLOOR = 0.005


def _filled(Z: Floats, spec: Specification) -> tuple[Floats, Floats]:
    """The series with their gaps closed roughly, and the observed factors."""
    Y = Z.copy()
    for j, kind in spec.aggregation.kinds.items():
        Y[:, j] = distribute(kind, Z[:, [j]])[:, 0] * sum(WEIGHTS[kind])
    periods = np.arange(len(Y))
    for j in np.flatnonzero(np.isnan(Y.sum(axis=0))).tolist():
        y, seen = Y[:, j], ~np.isnan(Y[:, j])
        rho = np.nansum(y[1:] * y[:-1]) / max((seen[1:] & seen[:-1]).sum(), 1)
        line = np.interp(periods[~seen], periods[seen], y[seen], left=0.0, right=0.0)
        y[~seen] = np.clip(2 * rho / (1 + rho**2), 0, 1) * line
    N = Z.shape[1] - spec.n_observed
    return Y[:, :N], Y[:, N:]


def _residuals(Y: Floats, F: Floats) -> Floats:
    return Y - F @ np.linalg.lstsq(F, Y, rcond=None)[0] if F.size else Y


def _unit(F: Floats) -> Floats:
    return F / np.sqrt(np.mean(F**2, axis=0)).clip(1e-12)


def _components(Y: Floats, r: int) -> Floats:
    if Y.shape[1] > len(Y):
        return _unit(np.linalg.eigh(Y @ Y.T)[1][:, : -r - 1 : -1])
    return _unit(Y @ np.linalg.eigh(Y.T @ Y)[1][:, : -r - 1 : -1])


def _static_fits(E: Floats, W: Floats) -> tuple[Floats, Floats]:
    """Parameter-expanded EM of ``e_t = Lambda f_t + noise`` from the factors ``W e_t``.

    W is (n, r, N), for n starts at once. Returns the final weights, and the noise variances (n, N).
    """
    (T, N), (n, r, _) = E.shape, W.shape
    C = E.T @ E / T if N < 2 * T else None
    variance, identity = np.mean(E**2, axis=0), np.eye(r)
    doubt = np.broadcast_to(1e-8 * identity, (n, r, r))
    for _ in range(_ITERATIONS):
        flat = W.reshape(-1, N)
        WC = (flat @ E.T @ E / T if C is None else flat @ C).reshape(W.shape)
        L = np.linalg.inv(np.linalg.cholesky(WC @ transposed(W) + doubt)) @ WC
        noise = np.maximum(variance - np.einsum("nji,nji->ni", L, L), _FLOOR)
        scaled = L / noise[:, None]
        doubt = np.linalg.inv(identity + scaled @ transposed(L))
        W = doubt @ scaled
    return W, noise


def _has_identity(Z: Floats) -> bool:
    Z = Z[complete_rows(Z)]
    if not 1 < Z.shape[1] < len(Z) - 1:
        return False
    Z = Z - Z.mean(axis=0)
    return bool(np.linalg.eigvalsh(Z.T @ Z / len(Z))[0] < 1e-8)


def free_guesses(
    Z: Floats, spec: Specification, n: int, rng: np.random.Generator
) -> tuple[list[Floats], bool]:
    """Principal components, then the distinct static fits from n random starts: each (T, k).

    The flag says whether those fits ran into an exact identity among the series.
    """
    Y, observed = _filled(Z, spec)
    E, r = _residuals(Y, observed), spec.n_latent
    guesses, identity = [_components(E, r)], False
    if n:
        check_memory(n * r * (6 * Y.shape[1] + 2 * len(Y)), f"n_starts, with its {n} static fits,")
        # Each start is a few series, the more persistent ones being likelier.
        persistence = np.einsum("ti,ti->i", Y[1:], Y[:-1]) / np.einsum("ti,ti->i", Y, Y).clip(1e-12)
        ranks = persistence.argsort().argsort()  # so that the order of the columns is immaterial
        keys = rng.gumbel(size=(n, Y.shape[1]))[:, ranks] + 2 * persistence
        W, noise = _static_fits(E, 1.0 * (np.argsort(-keys)[:, :r, None] == np.arange(Y.shape[1])))
        exact = np.flatnonzero((noise < 2 * _FLOOR).any(axis=0))
        identity = _has_identity(Z[:, [*exact, *range(Y.shape[1], Z.shape[1])]])
        seen: list[Floats] = []
        for i in np.argsort(np.log(noise).sum(axis=1)):
            if all(np.abs(np.log(noise[i] / other)).max() > 1 for other in seen):
                seen.append(noise[i])
                guesses.append(_unit(E @ W[i].T))
    return [np.hstack([F, observed]) for F in guesses], identity


def restricted_guess(Z: Floats, spec: Specification, on_loadings: Constraints) -> Floats:
    """A factor with fixed loadings starts at their series, and any other at a component of its own.

    Wider factors are taken out first.
    """
    Y, observed = _filled(Z, spec)
    r, point = spec.n_latent, on_loadings.point
    loads: Mask = (~on_loadings.fixed | (point != 0))[:, :r]
    F, size = np.zeros((len(Y), r)), (point[:, :r] ** 2).sum(axis=0)
    done = size > 0
    F[:, done] = Y @ point[:, :r][:, done] / size[done]
    for j in np.argsort(-loads.sum(axis=0), kind="stable"):
        if not done[j]:
            shared = loads[loads[:, j]].mean(axis=0)  # of its series, those of each other factor
            wider = done & (shared > 0.5)
            F[:, [j]] = _components(_residuals(Y[:, loads[:, j]], F[:, wider]), 1)
            done[j] = True
    return np.hstack([F, observed])
