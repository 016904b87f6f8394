"""Slower series as a ridge regression on the aggregates of all faster ones, plus a remainder.

    y_t = w_0 b'x_t + w_1 b'x_{t-1} + ... + r_t

The faster series x and the remainder r are then forecast by ``OwnLags``.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints, Mask, least_of_last, recent_rows
from ..panel.aggregation import WEIGHTS, Aggregation
from .own_lags import ends_of_periods, next_ends

_FEWEST = 16  # slower periods with values; a series with fewer takes no part


@dataclass(frozen=True)
class Bridge:
    series: Ints  # (n,), the slower ones
    step: Ints  # (n,), the rows in each one's period
    slopes: Floats  # (N, n), zero for any but the faster series
    months: Floats  # (L, n), the w, from the last row of a period back
    mean: Floats  # (N,), which x is measured from and which stands for a gap
    centre: Floats  # (N,)
    reach: Floats  # (N,): x is clipped so far from the centre, however long it stays there

    def index(self, X: Floats) -> Floats:
        """``b'x`` in each row (..., n)."""
        clipped = X.clip(self.centre - self.reach, self.centre + self.reach)
        return np.nan_to_num(clipped - self.mean) @ self.slopes

    def _summed(self, index: Floats) -> Floats:
        """Over the first axis of (T, n, ...)."""
        out = np.zeros(index.shape)
        for lag, w in enumerate(self.months[: len(index)]):
            out[lag:] += w.reshape(-1, *[1] * (index.ndim - 2)) * index[: len(index) - lag]
        return out

    def _period_ends(self, X: Floats, n_rows: int) -> Ints:
        return next_ends(ends_of_periods(X[:, self.series], self.step, n_rows))

    def remainders(self, X: Floats) -> Floats:
        """X with r in place of each slower series."""
        R = X.copy()
        R[:, self.series] -= self._summed(self.index(X))
        return R

    def filled(self, X: Floats, filled: Floats) -> Floats:
        """X with its gaps filled, from ``remainders(X)`` with theirs."""
        sums = self._summed(self.index(filled))
        filled = filled.copy()
        filled[:, self.series] += np.take_along_axis(sums, self._period_ends(X, len(X)), axis=0)
        return np.where(np.isnan(X), filled, X)

    def forecast(self, X: Floats, filled: Floats, origins: Ints, paths: Floats) -> Floats:
        """The same for the forecasts (n_origins, H, N) of every step from some rows of X."""
        (n, H, _), L = paths.shape, len(self.months)
        past = recent_rows(self.index(filled), origins, L, 0.0).reshape(n, L, -1)
        sums = self._summed(np.hstack([past[:, ::-1], self.index(paths)]).transpose(1, 2, 0))
        rows = self._period_ends(X, len(X) + H)[(origins[:, None] + 1 + np.arange(H)).clip(0)]
        ahead = (rows - origins[:, None, None] - 1).clip(0, H - 1)
        paths = paths.copy()
        paths[..., self.series] += np.take_along_axis(sums[L:].transpose(2, 0, 1), ahead, axis=1)
        return paths

    def errors(self, X: Floats, common: Floats, own: Floats) -> tuple[Floats, Floats]:
        """From the result of ``OwnLags.errors`` for the last V rows of ``remainders(X)``.

        Returns the weights on the common shocks (N, V, m), and those (n, V, N, V) that the slower
        series have on the own shocks of the others.
        """
        V, columns = own.shape[1], np.arange(len(self.series))
        rows = self._period_ends(X, len(X))[-V:] - (len(X) - V)
        unseen = np.isnan(X[-V:, self.series])
        through = self._summed(np.einsum("jn,jtm->tnm", self.slopes, common))[rows, columns]
        common = common.copy()
        common[self.series] += (through * unseen[..., None]).swapaxes(0, 1)
        links = self._summed(np.einsum("jn,jtv->tnjv", self.slopes, own))[rows, columns]
        return common, (links * unseen[..., None, None]).swapaxes(0, 1)


def _ridge(A: Floats, seen: Mask, y: Floats, w: Floats, ridge: float) -> tuple[Floats, Floats]:
    """Slopes on standardised columns, and each row's remainder from a fit without it.

    A column is standardised over the rows in which it is seen, so a short one is shrunk more.
    """
    w = w * w.sum() / (w @ w)
    D, size = A - w @ A / w.sum(), w.sum()
    scale = np.sqrt(w @ D**2 / (w @ seen).clip(1e-300))
    scale[(scale < 1e-6) | (seen.sum(axis=0) < _FEWEST - 1)] = np.inf
    D *= np.sqrt(w)[:, None] / scale
    gain = np.linalg.solve(D @ D.T + ridge * size * np.eye(len(D)), D)
    slopes = (np.sqrt(w) * (y - w @ y / size)) @ gain / scale
    remainder, leverage = y - A @ slopes, np.einsum("tj,tj->t", gain, D)
    mean = w @ remainder / size
    return slopes, mean + (remainder - mean) / (1 - leverage).clip(0.2)


def _regress(
    A: Floats, seen: Mask, y: Floats, w: Floats, apart: Ints, ridge: float
) -> tuple[Floats, Floats]:
    """``_ridge`` less what the period before predicts, lest shared slow swings pass for a link.

    ``apart`` counts the periods between the rows.
    """
    e, w = y - w @ y / w.sum(), np.minimum(w[1:], w[:-1])
    lagged = w * (apart == 1) * e[:-1]
    rho = np.clip(lagged @ e[1:] / (lagged @ e[:-1] + 1e-300), 0, 1) ** apart
    D, z = A[1:] - rho[:, None] * A[:-1], e[1:] - rho * e[:-1]
    slopes, honest = _ridge(D, seen[1:], z, w, ridge)
    return slopes, y - A @ slopes + np.append(0.0, honest - (z - D @ slopes))


def fit_bridge(
    X: Floats,
    step: Ints,
    weights: Floats,
    aggregation: Aggregation,
    ridge: float,
    limits: tuple[Floats, Floats],
) -> tuple[Bridge | None, Floats]:
    """The bridge, if any series can have one, and X with the remainders to fit equations to."""
    centre, reach = limits
    seen, wild, X = ~np.isnan(X), X, X.clip(centre - reach, centre + reach)
    varies = np.fmax.reduce(X) > np.fmin.reduce(X)
    fast = np.flatnonzero((step == 1) & varies)
    slow = np.flatnonzero((step > 1) & varies & (seen.sum(axis=0) >= _FEWEST))
    if not (len(fast) and len(slow)):
        return None, wild
    mean = weights @ np.nan_to_num(X) / (weights @ seen).clip(1e-300)
    S = np.nan_to_num(X - mean)[:, fast]
    unit = np.sqrt(weights @ S**2 / weights.sum()).clip(1e-300)
    kinds = [WEIGHTS[aggregation.kinds.get(i, "last")] for i in slow.tolist()]
    months, slopes = np.zeros((max(map(len, kinds)), len(slow))), np.zeros((len(mean), len(slow)))
    R = wild.copy()
    for n, (i, w) in enumerate(zip(slow, kinds, strict=True)):
        months[: len(w), n], rows = w, np.flatnonzero(seen[:, i])
        A = np.array(w) @ recent_rows(S / unit, rows, len(w), 0.0).reshape(len(rows), len(w), -1)
        held = least_of_last(weights, max(int(step[i]), len(w)))[rows]
        coef, R[rows, i] = _regress(
            A, seen[rows][:, fast], X[rows, i], held, np.diff(rows) // step[i], ridge
        )
        slopes[fast, n] = coef / unit
    return Bridge(slow, step[slow], slopes, months, mean, centre, reach), R
