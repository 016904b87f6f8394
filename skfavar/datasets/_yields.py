"""A simulated yield curve whose loadings and term premia are known."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._common.arguments import RandomState, check_integer, check_number, seed_sequence
from .._core.affine.pricing import AffineModel
from .._core.dynamics.varma import inverse_filter
from .._core.limits import check_memory

_MODEL = AffineModel(
    Phi=np.array([[0.9, 0.0, 0.0], [0.0, 0.97, 0.0], [0.0, 0.02, 0.8]]),
    Sigma=np.diag([0.45, 1.0, 1.0]),
    delta_0=5.0,
    delta_1=np.array([0.6, 0.25, 0.4]),
    lambda_0=np.array([0.0, -0.1, -0.2]),
    lambda_1=np.array([[-0.1, 0.0, 0.0], [0.0, -0.025, 0.02], [0.0, 0.01, -0.05]]),
    percent=1200.0,
)
_STATES = ["inflation", "latent1", "latent2"]
_BURN_IN = 300


@dataclass(frozen=True, repr=False, eq=False)
class YieldCurve:
    """Simulated yields, with the truth behind them.

    Attributes
    ----------
    X, y : DataFrame
        The macro variable, and the yields in percent a year.
    states, loadings, term_premia : DataFrame

    Examples
    --------
    >>> make_yield_curve(60, random_state=0)
    YieldCurve: 4 maturities, 60 months
    """

    X: pd.DataFrame
    y: pd.DataFrame
    states: pd.DataFrame
    loadings: pd.DataFrame
    term_premia: pd.DataFrame

    def __repr__(self) -> str:
        return f"YieldCurve: {self.y.shape[1]} maturities, {len(self.y)} months"


def make_yield_curve(
    n_periods: int = 400,
    maturities: Sequence[int] = (1, 12, 36, 60),
    *,
    error_sd: float = 0.05,
    random_state: RandomState = None,
) -> YieldCurve:
    """Simulate monthly yields of an affine model with an inflation factor and two latent states.

    Parameters
    ----------
    n_periods : int, default=400
        Months, from January 1960.
    maturities : sequence of int, default=(1, 12, 36, 60)
        In months. They label the columns of ``y``.
    error_sd : float, default=0.05
        Of each yield's measurement error, in percentage points.
    random_state : int or Generator, optional

    Returns
    -------
    YieldCurve
        On a monthly ``PeriodIndex``.

    Examples
    --------
    >>> make_yield_curve(120, [1, 60], random_state=0).y.shape
    (120, 2)
    """
    T = check_integer("n_periods", n_periods)
    n = np.array([check_integer("Each of maturities", m) for m in maturities])
    if not len(n):
        raise ValueError("maturities is empty. Give at least one, in periods.")
    check_memory((T + n.max()) * (20 + 5 * len(n)), f"A simulation of {T} periods")
    rng = np.random.default_rng(seed_sequence(random_state))
    shocks = rng.standard_normal((_BURN_IN + T, 3)) @ _MODEL.Sigma.T
    X = inverse_filter(-_MODEL.Phi[None], shocks)[_BURN_IN:]
    (A, B), (a, b) = _MODEL.yields(n), _MODEL.term_premia(n)
    noise = check_number("error_sd", error_sd, 0) * rng.standard_normal((T, len(n)))
    dates = pd.period_range("1960-01", periods=T, freq="M", name="date")
    states = pd.DataFrame(X, dates, _STATES)
    return YieldCurve(
        states[["inflation"]],
        pd.DataFrame(A + X @ B.T + noise, dates, n),
        states,
        pd.DataFrame(B, n, _STATES),
        pd.DataFrame(a + X @ b.T, dates, n),
    )
