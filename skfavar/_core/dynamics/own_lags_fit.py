"""Weighted ridge regressions for ``OwnLags``, solved for all series at once."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Mask, least_of_last, recent_rows, transposed
from ..limits import check_memory
from ..panel.aggregation import MEMORY, WEIGHTS, Aggregation, moving_sum, spacing
from ..panel.persistence import autocorrelations
from .bridge import Bridge, fit_bridge
from .own_lags import Drift, OwnLags, tamed
from .var import innovations
from .varma import VARMA

# Limits, with ``robust``
_WILD = 10.0  # on a value, in interquartile ranges
_MOVES_MEAN = 3.0  # on a gap that moves a drifting mean, in the same
_HUBER = 3.0  # on a residual that counts in full, in standard deviations
_ECHOES = 2.5  # on a past error, in the same
# Penalties, in rows of data
_PRIOR = 1.0  # the least on any slope
_DECAY = 15.0  # what each further own lag adds
_ECHO = 350.0  # on a past error: a prior standard deviation of 0.05
_BRIDGE = 0.05  # the share of the ridge on the factors of a slower series' own period
FEWEST = 8  # usable rows; with fewer a series is forecast by its mean


@dataclass(frozen=True)
class Settings:
    lags: int
    error_lags: int
    ridge: float
    drift: float | None
    robust: bool
    volatility: float | None
    bridge: float | None


def _quartiles(X: Floats) -> tuple[Floats, Floats]:
    """The median and the interquartile range, which is infinite if half the values are equal."""
    ranks = np.outer([0.25, 0.5, 0.75], np.maximum((~np.isnan(X)).sum(axis=0) - 1, 0))
    q1, median, q3 = np.take_along_axis(np.sort(X, axis=0), ranks.round().astype(int), axis=0)
    return median, np.where(q3 - q1 > 1e-13 * np.abs(median), q3 - q1, np.inf)


def _limits(X: Floats, robust: bool) -> tuple[Floats, Floats]:
    centre, spread = _quartiles(X)
    return centre, spread * (_WILD if robust else np.inf)


def _average(X: Floats, weights: Floats) -> Floats:
    """Of each column, over its seen values; NaN without any."""
    weights = np.where(np.isnan(X), 0.0, weights)
    total = weights.sum(axis=0)
    return (weights * np.nan_to_num(X)).sum(axis=0) / np.where(total > 0, total, np.nan)


def _discounts(seen: Mask, halflife: float | None) -> Floats:
    """(T, N), by how many values of its series follow each cell."""
    if halflife is None:
        return np.ones(seen.shape)
    return 0.5 ** ((seen.sum(axis=0) - seen.cumsum(axis=0)) / halflife)


def fit_drift(X: Floats, halflife: float | None, robust: bool) -> Drift:
    """The mean starts from that of the first values, which are discounted in their turn."""
    N, start = X.shape[1], _average(X, _discounts(~np.isnan(X[::-1]), halflife)[::-1])
    gain = np.full(N, 0.0 if halflife is None else 1 - 0.5 ** (1 / halflife))
    free = Drift(start, gain, np.full(N, np.inf))
    if not (robust and halflife):
        return free
    return Drift(start, gain, _MOVES_MEAN * _quartiles(free.gaps(X))[1])


def _stable(own: Floats) -> Floats:
    """Autoregressions (N, q) with any explosive root pulled back to one."""
    doubtful, q = np.abs(own).sum(axis=1) > 1, own.shape[1]
    if doubtful.any():
        companions = np.tile(np.eye(q, k=-1), (int(doubtful.sum()), 1, 1))
        companions[:, 0] = own[doubtful]
        radius = np.abs(np.linalg.eigvals(companions)).max(axis=1, keepdims=True).clip(1)
        own[doubtful] /= radius ** np.arange(1, q + 1)
    return own


def _ridge(D: Floats, y: Floats, w: Floats, penalty: Floats) -> tuple[Floats, Floats]:
    """Coefficients (n, m, 1) and the inverses of the normal equations, from designs (n, T, m)."""
    weighted = transposed(D * w[:, :, None])
    G = weighted @ D
    G += penalty[:, :, None] * np.eye(G.shape[-1])
    return np.linalg.solve(G, weighted @ y), np.linalg.inv(G)


def _own_lags(G: Floats, q: int, step: int) -> Floats:
    """(n, T, q). A missing lag but the first is backcast from the one after it, by an AR(1).

    Otherwise each gap would cost q rows, and a short series all of them.
    """
    lags, rho = np.full((q, *G.shape), np.nan), autocorrelations(G, step).clip(-1, 1)
    for lag in range(q):
        lags[lag, (lag + 1) * step :] = G[: -(lag + 1) * step]
        if lag:
            np.copyto(lags[lag], rho * lags[lag - 1], where=np.isnan(lags[lag]))
    return lags.T


def _regress(
    G: Floats, Z: Floats, step: int, weights: Floats, ridge: float, settings: Settings
) -> tuple[Floats, Floats, Floats, Floats]:
    """Scaled gaps (T, n) on a constant, their own lags and the common regressors Z (T, m).

    Returns those three kinds of coefficient, and the residuals, each from a fit without its row.
    """
    (T, n), q = G.shape, settings.lags
    check_memory(4 * n * T * (1 + q + Z.shape[1]), f"{q} own lags of {n} series")
    D, own = np.empty((n, T, 1 + q + Z.shape[1])), slice(1, 1 + q)
    D[..., 0], D[..., own], D[..., 1 + q :] = settings.drift is None, _own_lags(G, q, step), Z
    usable = ~np.isnan(D.sum(axis=2) + G.T)
    usable &= usable.sum(axis=1, keepdims=True) >= FEWEST
    D[~usable], y, w = 0.0, np.where(usable, G.T, 0.0)[:, :, None], usable * weights
    w *= (w.sum(axis=1) / (w**2).sum(axis=1).clip(1e-300))[:, None]
    size, penalty = w.sum(axis=1, keepdims=True).clip(1e-300), np.full((n, D.shape[2]), _PRIOR)
    penalty[:, 0] = 1e-8
    penalty[:, 1 + q :] += ridge * size
    # A first fit measures each series' noise, in whose units its prior and its outliers are.
    U = (y - D @ _ridge(D, y, w, penalty)[0])[:, :, 0]
    variance = ((w * U**2).sum(axis=1, keepdims=True) / size).clip(1e-8)
    penalty[:, own] = variance * (_PRIOR + _DECAY * np.arange(q))
    held = _HUBER**2 * variance / (U**2).clip(_HUBER**2 * variance) if settings.robust else 1.0
    coef, inverse = _ridge(D, y, w * held, penalty)
    leverage = w * held * np.einsum("itm,itm->it", D @ inverse, D)
    coef[:, own, 0] = _stable(coef[:, own, 0])
    U = (y - D @ coef)[:, :, 0]
    shift = (w * held * U * D[..., 0]).sum(axis=1) / (w * held).sum(axis=1).clip(1e-300)
    U = np.where(usable, (U - shift[:, None]) / (1 - leverage).clip(0.2), np.nan)
    return coef[:, 0, 0] + shift, coef[:, own, 0].T, coef[:, 1 + q :, 0].T, U.T


@dataclass(frozen=True)
class Fit:
    model: OwnLags
    residuals: Floats  # (T, N): v, weighted, and zero where it is unknown
    short: Mask  # the series that are forecast by their mean
    bridge: Bridge | None  # with one, the model is of its remainders

    def correlation(self) -> Floats:
        """Of v, shrunk towards none by as much as is noise (Schäfer and Strimmer 2005)."""
        V = self.residuals / np.sqrt((self.residuals**2).sum(axis=0)).clip(1e-300)
        R, apart = V.T @ V, ~np.eye(V.shape[1], dtype=bool)
        noise = ((V**2).T @ V**2 - R**2 / len(V))[apart].sum() / (R[apart] ** 2).sum().clip(1e-300)
        return np.where(apart, R * (1 - np.clip(noise, 0.01, 1)), 1.0)


def _echo(U: Floats, weights: Floats, s: int, robust: bool) -> tuple[Floats, Floats, Floats]:
    """The slopes (s, n) of residuals on their clipped lags, that limit, and what is left."""
    (T, n), spread = U.shape, np.sqrt(np.nan_to_num(_average(U**2, weights[:, None])))
    limit = _ECHOES * spread if robust else np.full(n, np.inf)
    if not s:
        return np.zeros((0, n)), limit, U
    check_memory(3 * n * T * s, f"{s} past errors of {n} series")
    clipped, w = np.nan_to_num(U).clip(-limit, limit).T, weights * ~np.isnan(U.T)
    w *= (w.sum(axis=1) / (w**2).sum(axis=1).clip(1e-300))[:, None]
    D = sliding_window_view(np.pad(clipped, ((0, 0), (s, 0)))[:, :-1], s, axis=1)[..., ::-1].copy()
    coef, inverse = _ridge(D, clipped[:, :, None], w, _ECHO * spread.clip(1e-4)[:, None] ** 2)
    leverage = w * np.einsum("itm,itm->it", D @ inverse, D)
    return _stable(coef[:, :, 0]).T, limit, (U - (D @ coef)[:, :, 0].T) / (1 - leverage.T).clip(0.2)


def _on_innovations(U: Floats, E: Floats, weights: Floats) -> Floats:
    """The slopes (k, n) of residuals on the factors' innovations of the same period."""
    w, E = weights * ~np.isnan(U + E.sum(axis=1, keepdims=True)).T, np.nan_to_num(E)
    k, squares = E.shape[1], (E[:, :, None] * E[:, None]).reshape(len(E), -1)
    G = (w @ squares).reshape(-1, k, k) + k * _PRIOR * np.diag(weights @ E**2 / weights.sum())
    return np.linalg.solve(G, ((w * np.nan_to_num(U).T) @ E)[:, :, None])[:, :, 0].T


def _recent_variance(U: Floats, weights: Floats, halflife: float | None) -> Floats:
    """The whole sample counts as one more row, so that a calm spell leaves some doubt."""
    seen, whole = ~np.isnan(U), _average(U**2, weights[:, None])
    w = seen * weights[:, None] * _discounts(seen, halflife)
    w /= w.max(axis=0).clip(1e-300)
    return ((w * np.nan_to_num(U) ** 2).sum(axis=0) + whole) / (w.sum(axis=0) + 1)


def fit_own_lags(
    X: Floats,
    F: Floats,
    process: VARMA,
    weights: Floats,
    aggregation: Aggregation,
    settings: Settings,
) -> Fit:
    """``process`` is the VAR of the factors F, with the covariance that its bands have.

    A series of the panel's own frequency is regressed on lags alone, which is what forecasts it.
    Its residual is then regressed on its past, and on the factors' innovations. Both the impact
    of those and the rest, v, are scaled to the series' own recent errors.
    """
    (T, N), (p, k, _) = X.shape, process.ar.shape
    step, bridge = np.array([spacing(seen) for seen in ~np.isnan(X.T)]), None
    if settings.bridge is not None and step.max() > 1:
        limits = _limits(X, settings.robust)
        bridge, X = fit_bridge(X, step, weights, aggregation, settings.bridge, limits)
    centre, reach = _limits(X, settings.robust)
    X = tamed(X, centre, reach)
    drift = fit_drift(X, settings.drift, settings.robust)
    G = drift.gaps(X)
    G[:, ~(np.fmax.reduce(X) > np.fmin.reduce(X))] *= 0.0
    scale = np.sqrt(_average(G**2, weights[:, None]))
    G /= np.where(scale > 0, scale, 1.0)
    f_mean = _average(F, weights[:, None])
    f_scale = np.sqrt(_average((F - f_mean) ** 2, weights[:, None]))
    S, E = (F - f_mean) / f_scale, innovations(process, F, f_mean)

    intercept, variance, V = np.zeros(N), np.zeros(N), np.zeros((T, N))
    echo, limit, impact = np.zeros((settings.error_lags, N)), np.zeros(N), np.zeros((k, N))
    own = np.zeros((settings.lags * int(step.max()), N))
    coef = np.zeros((max(p, MEMORY * bool(aggregation)) + 1, k, N))
    kinds = np.array([aggregation.kinds.get(i, "last") for i in range(N)])
    for every, kind in sorted(set(zip(step.tolist(), kinds.tolist(), strict=True))):
        i, w = np.flatnonzero((step == every) & (kinds == kind)), weights
        if every == 1:
            Z = recent_rows(S, np.arange(T) - 1, p, np.nan)
            c, a, b, U = _regress(G[:, i], Z, 1, w, settings.ridge, settings)
            coef[1 : p + 1, :, i] = B = b.reshape(p, k, -1) / f_scale[:, None]
            intercept[i] = c - f_mean @ B.sum(axis=0)
            echo[:, i], limit[i], U = _echo(U, w, settings.error_lags, settings.robust)
            slopes = _on_innovations(U, E, w)
            rest: Floats = U - E @ slopes
            common = (slopes * (process.covariance @ slopes)).sum(axis=0)
            v, total = _average(rest**2, w[:, None]), _recent_variance(U, w, settings.volatility)
            size = np.nan_to_num(total / (common + v).clip(1e-300))
            impact[:, i], variance[i] = slopes * np.sqrt(size), v * size
        else:
            months = np.array(WEIGHTS[kind]) / sum(WEIGHTS[kind])
            w = least_of_last(w, max(every, len(months)))
            Z = moving_sum(S, kind) / sum(WEIGHTS[kind])
            c, a, b, rest = _regress(G[:, i], Z, every, w, _BRIDGE * settings.ridge, settings)
            coef[: len(months), :, i] = months[:, None, None] * b / f_scale[:, None]
            intercept[i] = c - f_mean / f_scale @ b
            variance[i] = _recent_variance(rest, w, settings.volatility)
        own[every - 1 : settings.lags * every : every, i] = a
        V[:, i] = np.nan_to_num(rest) * np.sqrt(w)[:, None]
    short, n = np.isnan(variance), (~np.isnan(X)).sum(axis=0)
    variance[short] = ((n + 1) / (n - 1).clip(1))[short]
    model = OwnLags(
        intercept * scale,
        own,
        coef * scale,
        echo,
        limit * np.where(scale > 0, scale, 1.0),
        impact * scale,
        variance * scale**2,
        step,
        drift,
        centre,
        reach,
    )
    return Fit(model, V, short, bridge)
