"""The Monte Carlo design of Dufour and Stevanović (2013)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from .._common.arguments import RandomState, check_integer, check_number, seed_sequence
from .._common.names import per_series
from .._core.dynamics.varma import VARMA
from .._core.limits import check_memory

_BURN_IN = 200


@dataclass(frozen=True, repr=False, eq=False)
class FactorPanel:
    """A simulated panel: ``X = factors @ loadings.T`` plus idiosyncratic terms.

    Attributes
    ----------
    X, factors, loadings, shocks : DataFrame

    Examples
    --------
    >>> make_favarma(100, 50, random_state=0)
    FactorPanel: 50 series, 100 periods, 2 factors
    """

    X: pd.DataFrame
    factors: pd.DataFrame
    loadings: pd.DataFrame
    shocks: pd.DataFrame

    def __repr__(self) -> str:
        (T, N), r = self.X.shape, self.factors.shape[1]
        return f"FactorPanel: {N} series, {T} periods, {r} factors"


def _stationary(name: str, value: float) -> float:
    if not abs(check_number(name, value)) < 1:
        raise ValueError(f"{name} must lie between -1 and 1; got {value!r}.")
    return value


def make_favarma(
    n_periods: int = 600,
    n_series: int = 100,
    *,
    ma: Sequence[float] = (-0.5, -0.3),
    ar: Sequence[float] | None = None,
    cross_correlation: float = 0.5,
    persistence: float = 0.1,
    common_share: float | Sequence[float] | None = None,
    random_state: RandomState = None,
) -> FactorPanel:
    """Simulate a panel with moving-average factors, as in Dufour and Stevanović (2013).

    ``x_it = lambda_i' f_t + u_it`` and ``f_t = ar * f_{t-1} + eta_t + ma * eta_{t-1}``, with
    ``u_it = cross_correlation * u_{i-1,t} + xi_it`` and ``xi_it = persistence * xi_{i,t-1} +
    eps_it``. Shocks and loadings are standard normal; the paper does not state its loadings.

    Parameters
    ----------
    n_periods : int, default=600
    n_series : int, default=100
    ma : sequence of float, default=(-0.5, -0.3)
        One coefficient for each factor. The default is the paper's, whose sign is the opposite.
    ar : sequence of float, optional
        One for each factor; zero in the paper.
    cross_correlation : float, default=0.5
        The paper uses 0.1, 0.5 and 0.9.
    persistence : float, default=0.1
        The paper uses 0.1 and 0.9.
    common_share : float or one for each series, optional
        Scale each u so that the factors explain this share of the series' variance. The paper's
        second design has white noise, with 0.75 for the first series and 0.5 for the others.
    random_state : int or Generator, optional

    Returns
    -------
    FactorPanel
        With the series ``x1``, ``x2``, ..., the factors ``F1``, ``F2``, ..., and rows numbered from
        zero.

    Examples
    --------
    >>> make_favarma(100, 50, random_state=0).X.shape
    (100, 50)
    """
    T, N = check_integer("n_periods", n_periods), check_integer("n_series", n_series)
    check_memory(5 * (T + _BURN_IN) * N, f"A simulation of {T} periods")
    theta = [check_number("ma", value) for value in np.atleast_1d(ma)]
    phi = [0.0] * len(theta) if ar is None else [_stationary("ar", a) for a in np.atleast_1d(ar)]
    r = len(theta)
    if len(phi) != r or r == 0:
        raise ValueError(f"ar and ma need one entry for each factor; got {len(phi)} and {r}.")
    rng = np.random.default_rng(seed_sequence(random_state))
    shocks = rng.standard_normal((_BURN_IN + T, r))
    process = VARMA(np.zeros(r), np.diag(phi)[None], np.diag(theta)[None], np.eye(r))
    F = process.simulate(np.zeros((1, r)), shocks)[_BURN_IN:]
    loadings = rng.standard_normal((N, r))
    U = rng.standard_normal((_BURN_IN + T, N))
    U = lfilter([1], [1, -_stationary("persistence", persistence)], U, axis=0)[_BURN_IN:]
    U = lfilter([1], [1, -_stationary("cross_correlation", cross_correlation)], U, axis=1)
    if common_share is not None:
        given = per_series(common_share, pd.RangeIndex(N), "common_share")
        shares = np.array([check_number("common_share", share, 0, strict=True) for share in given])
        if shares.max() > 1:
            raise ValueError(f"common_share must be at most 1; got {shares.max():g}.")
        U *= (F @ loadings.T).std(axis=0) / U.std(axis=0) * np.sqrt(1 / shares - 1)
    series, factors = [f"x{i + 1}" for i in range(N)], [f"F{j + 1}" for j in range(r)]
    return FactorPanel(
        pd.DataFrame(F @ loadings.T + U, columns=series),
        pd.DataFrame(F, columns=factors),
        pd.DataFrame(loadings, series, factors),
        pd.DataFrame(shocks[_BURN_IN:], columns=factors),
    )
