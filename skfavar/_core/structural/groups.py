"""Timing restrictions on groups of series (Stock and Watson 2005), and their test.

On impact, the series of group g move with the first g shocks only. Their loadings are then
combinations of those of the first series of the first g groups. With k VAR variables, each further
series of group g adds k - g restrictions to those that identify the shocks.
"""

from collections.abc import Sequence

import numpy as np
from scipy.fft import dct
from scipy.linalg import null_space

from ..arrays import Floats, Ints, complete_rows
from ..errors import TooFewRowsError
from ..linalg.regression import cholesky
from ..panel.aggregation import Aggregation, moving_sum, spacing
from ..panel.loadings import Loadings
from ..statistics.accuracy import n_cosines

_SPARE = 10  # cosines beyond the number of restrictions


def pooled_anchors(loadings: Loadings, P: Floats, groups: Sequence[Ints], counts: Floats) -> Floats:
    """For each group, the combination of its loadings (k,) that best stands for all of them.

    It is the first principal component of their impacts apart from the earlier groups' shocks,
    each weighted by its precision: reduced-rank regression. P is a root of the covariance, and
    ``counts`` are the values that each series has.
    """
    anchors: list[Floats] = []
    for group in groups:
        L = loadings.coef[group]
        M = L @ P
        noise = loadings.variance[group] + 1e-14 * (M**2).sum(axis=1)
        weights = np.sqrt(counts[group] / noise)
        if anchors:
            earlier = np.linalg.qr((np.array(anchors) @ P).T)[0]
            M = M - M @ earlier @ earlier.T
        shares = np.linalg.svd(weights[:, None] * M)[0][:, 0] * weights
        anchors.append(np.copysign(1.0, shares @ M @ M[0]) * shares @ L)
    return np.array(anchors)


def _loadings_and_errors(x: Floats, F: Floats) -> tuple[Floats, Floats]:
    """Least squares on the rows that have both, and each row's part (T, k) in its error."""
    rows, parts = complete_rows(F, x[:, None]), np.zeros(F.shape)
    x, F = x[rows] - x[rows].mean(), F[rows] - F[rows].mean(axis=0)
    weights = np.linalg.pinv(F)
    coef, leverage = weights @ x, 1 / len(x) + np.einsum("tk,kt->t", F, weights)
    parts[rows] = (weights * (x - F @ coef) / np.sqrt((1 - leverage).clip(1e-12))).T
    return coef, parts


def _quasi_differenced(regressions: list[tuple[Floats, Floats]]) -> list[tuple[Floats, Floats]]:
    """Less the share of each series' last value that is the residuals' mean autocorrelation.

    With one share for all, the factors' estimation error distorts all loadings alike.
    """
    steps, found = [spacing(~np.isnan(x)) for x, _ in regressions], []
    for (x, F), s in zip(regressions, steps, strict=True):
        e = x - F @ _loadings_and_errors(x, F)[0]
        e = np.nan_to_num(e - np.nanmean(e))
        if e @ e > 1e-12 * len(e) * np.nanvar(x):  # a VAR variable has no residual
            found.append(max(float(e[s:] @ e[:-s] / (e @ e)), 0.0) ** (1 / s))
    rho = np.mean(found or 0.0)

    def filtered(Z: Floats, s: int) -> Floats:
        return np.concatenate([np.nan * Z[:s], Z[s:] - rho**s * Z[:-s]])

    return [(filtered(x, s), filtered(F, s)) for (x, F), s in zip(regressions, steps, strict=True)]


def overidentification(
    X: Floats, F: Floats, aggregation: Aggregation, groups: Sequence[Ints]
) -> tuple[float, int, int]:
    """A Wald statistic of the further restrictions, as an F with its two degrees of freedom.

    The long-run covariance takes cosines, with Hotelling's distribution (Lazarus, Lewis, Stock and
    Watson 2018), which allows for idiosyncratic terms that are correlated over time and series.
    Persistent ones would still make it reject too often, so the regressions are prewhitened.
    """
    known = complete_rows(F)
    F = F - F[known].mean(axis=0)
    F = np.where(known[:, None], np.nan_to_num(F) @ np.linalg.inv(_root(F[known])).T, np.nan)
    series = np.concatenate(groups).tolist()
    pairs = [(X[:, i], moving_sum(F, aggregation.kinds.get(i, "last"))) for i in series]
    pairs = _quasi_differenced(pairs)
    seen = np.column_stack([complete_rows(own, x[:, None]) for x, own in pairs])
    df = sum((len(group) - 1) * (F.shape[1] - g) for g, group in enumerate(groups, 1))
    if (fewest := int(seen.sum(axis=0).min())) < 2 * (df + _SPARE):
        raise TooFewRowsError(fewest, 2 * (df + _SPARE))
    fits = {i: _loadings_and_errors(*pair) for i, pair in zip(series, pairs, strict=True)}
    misses, errors = [], []
    for g, group in enumerate(groups):
        first, theirs = map(np.array, zip(*(fits[own[0]] for own in groups[: g + 1]), strict=True))
        outside = null_space(first / np.linalg.norm(first, axis=1, keepdims=True))
        for coef, own in (fits[i] for i in group[1:]):
            misses.append(coef @ outside)
            errors.append((own - np.tensordot(coef @ np.linalg.pinv(first), theirs, 1)) @ outside)
    rows = np.flatnonzero(seen.any(axis=1))
    h, E = np.concatenate(misses), np.hstack(errors)[rows[0] : rows[-1] + 1]
    B = max(n_cosines(len(E), 1), df + _SPARE)
    waves = dct(E, axis=0, norm="ortho")[1 : B + 1]
    z = np.linalg.solve(_root(waves * np.sqrt(len(E))), h)
    return float(z @ z * (B - df + 1) / (B * df)), df, B - df + 1


def _root(rows: Floats) -> Floats:
    return cholesky(rows.T @ rows / len(rows))
