"""Which mixtures of the factors the restrictions leave open, and how those are settled.

Replacing ``f_j`` by ``f_j + c f_l`` changes the loadings and the VAR but not the likelihood.
``open_[j, l]`` says that it also keeps the restrictions; ``open_[j, j]``, that the scale is free.
"""

import numpy as np

from ..arrays import Floats, Ints, Mask
from ..errors import RankError
from ..linalg.constraints import Constraints
from ..linalg.regression import cholesky, cholesky_solve
from ..pca.components import fixed_signs
from .parameters import Parameters

_INDEPENDENCE = 1e-4


def _generic(constraints: Constraints, rng: np.random.Generator) -> Floats:
    """A point with no special structure beyond the constraints."""
    x = rng.standard_normal(constraints.fixed.shape) * ~constraints.fixed
    H = constraints.H.reshape(len(constraints.H), x.size)
    if len(H):
        x -= (H.T @ np.linalg.solve(H @ H.T, H @ x.ravel())).reshape(x.shape)
    return constraints.point + x


def open_mixtures(on_loadings: Constraints, on_ar: Constraints, r: int) -> tuple[Mask, Mask, Mask]:
    """``open_`` (r, k); the mixtures that are open only jointly; the factors no series reveals."""
    k = on_loadings.fixed.shape[1]
    if not len(on_loadings) + len(on_ar):
        return np.ones((r, k), dtype=bool), np.zeros((r, k), dtype=bool), np.zeros(r, dtype=bool)
    rng = np.random.default_rng(0)
    L, A = _generic(on_loadings, rng), _generic(on_ar, rng)
    E = np.eye(r * k, k * k).reshape(r * k, k, k)
    of_ar = E @ A - (A.reshape(-1, k) @ E).reshape(r * k, k, -1)
    moves = np.hstack([on_loadings.violations(L @ E), on_ar.violations(of_ar)])
    size = np.linalg.norm(moves, axis=1)
    open_ = size < 1e-9
    joint = np.zeros(r * k, dtype=bool)
    joint[~open_] = _in_null_space((moves[~open_] / size[~open_, None]).T)
    return open_.reshape(r, k), joint.reshape(r, k), _in_null_space(L[:, :r])


def _in_null_space(M: Floats) -> Mask:
    values, vectors = np.linalg.eigh(M.T @ M)
    return np.linalg.norm(vectors[:, values <= 1e-12 * values.max(initial=0.0)], axis=1) > 1e-5


def to_anchors(L: Floats, S: Floats, factors: Ints, series: Ints, r: int) -> Floats:
    """G such that some of the factors ``G f`` are the common components of some series.

    S is the factors' second moment. A ``RankError`` gives the anchor that adds nothing.
    """
    k = L.shape[1]
    root = cholesky(S)
    rows = np.vstack([np.eye(k)[r:], L[series]]) @ root
    Q, R = np.linalg.qr(rows.T, mode="complete")
    weak = ~(np.abs(R.diagonal()) > _INDEPENDENCE * np.linalg.norm(rows, axis=1))
    if weak.any():
        raise RankError(int(weak.argmax()) - (k - r))
    G = np.eye(k)
    G[factors] = L[series]
    G[np.delete(np.arange(r), factors)] = np.linalg.solve(root.T, Q[:, len(rows) :]).T
    return G


def normalisation(L: Floats, S: Floats, open_: Mask) -> Floats:
    """G that settles what is open.

    A factor is uncorrelated with those it could absorb. Factors that could absorb each other are
    the principal axes of their loadings. A free scale is one, and the largest loading positive.
    """
    r, k = open_.shape
    G, mutual = np.eye(k), open_[:, :r] & open_[:, :r].T
    for j in range(r):
        others = np.flatnonzero(open_[j] & ~np.pad(mutual[j], (0, k - r)))
        if len(others):
            G[j, others] = -cholesky_solve(cholesky(S[np.ix_(others, others)]), S[others, j])
    L, S, H = L @ np.linalg.inv(G), G @ S @ G.T, np.eye(k)
    for peers in {tuple(np.flatnonzero(row)) for row in mutual if row.any()}:
        root = cholesky(S[np.ix_(peers, peers)])
        white = L[:, peers] @ root
        axes = np.linalg.eigh(white.T @ white)[1][:, ::-1]
        H[np.ix_(peers, peers)] = np.linalg.solve(root.T, axes * fixed_signs(white @ axes)).T
    return H @ G


def alignment(L: Floats, reference: Floats, open_: Mask) -> Floats:
    """G, within what is open, such that the loadings of ``G f`` are nearest the reference."""
    inverse = np.eye(L.shape[1])
    for j, column in enumerate(open_.T):
        if column.any():
            usable = L[:, np.flatnonzero(column)]
            gap = usable.T @ (reference[:, j] - L[:, j])
            inverse[np.flatnonzero(column), j] += np.linalg.solve(usable.T @ usable, gap)
    return np.linalg.inv(inverse)


def oblique_rotation(params: Parameters, on_loadings: Constraints, guide: Floats, r: int) -> Floats:
    """G whose loadings come nearest to the restrictions in least squares (Bork 2010, chapter 2).

    A weak pull towards the loadings ``guide`` decides what the restrictions do not.
    """
    L, k = params.loadings, params.loadings.shape[1]
    moves = L @ np.eye(r * k, k * k).reshape(r * k, k, k)
    # The cells that name a factor count for more than the many zeros.
    weights = np.where(on_loadings.violations(on_loadings.point[None])[0] != 0, 10.0, 1.0)
    hard, soft = on_loadings.violations(moves) * weights, 0.3 * moves.reshape(r * k, -1)
    gap = on_loadings.violations((on_loadings.point - L)[None])[0] * weights
    target = np.concatenate([gap, 0.3 * (guide - L).ravel()])
    inverse = np.eye(k)
    inverse[:r] += np.linalg.lstsq(np.hstack([hard, soft]).T, target, rcond=None)[0].reshape(r, k)
    return np.linalg.inv(inverse)
