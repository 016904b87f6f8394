"""From an estimator's arguments and data to the likelihood."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from .._common.arguments import check_choice, check_flag, check_integer
from .._common.calendar import describe
from .._common.names import as_list, listing, locate, locate_one
from .._core.affine.likelihood import Free, Likelihood
from .._core.affine.pricing import AffineModel
from .._core.arrays import Floats, Ints, Mask
from .._core.dynamics.design import lagged_design
from .._core.dynamics.varma import side_by_side
from .._core.errors import RankError
from .._core.limits import check_memory
from .._core.linalg.regression import cholesky, inverse, least_squares
from ..exceptions import CollinearityError, SampleTooShortError
from ..forecasting._autoregression import fit_autoregression, lag_names, warn_if_explosive
from ._inputs import YieldSample, periods_a_year


def _macro_block(sample: YieldSample, names: pd.Index, lags: int) -> tuple[Floats, Floats, Floats]:
    """The centred variables with their lags, and their transition and shock loadings.

    Gaps are zero, and the likelihood leaves out their periods.
    """
    T, m = len(sample.Y), len(names)
    if not m:
        return np.zeros((T, 0)), np.zeros((0, 0)), np.zeros((0, 0))
    fit = fit_autoregression(sample.X, names, "lags", lags)
    warn_if_explosive(fit, names)
    Phi, Sigma = np.eye(m * lags, k=-m), np.zeros((m * lags, m))
    try:
        Phi[:m], Sigma[:m] = side_by_side(fit.process.ar), cholesky(fit.process.covariance)
    except RankError as error:
        raise CollinearityError(
            f"{listing(names[[error.column]])} has no shock of its own. Drop it, or lower lags."
        ) from None
    return np.nan_to_num(sample.with_lags(sample.centred(lags), lags)), Phi, Sigma


def macro_precision(sample: YieldSample, lags: int) -> Floats:
    """Of the macro VAR's lag coefficients, by equation."""
    if not sample.X.shape[1]:
        return np.zeros((0, 0))
    fit = least_squares(*lagged_design(sample.X, lags))
    return np.kron(inverse(fit.covariance), fit.factor @ fit.factor.T)


def _free_prices(zeros: Any, shocks: pd.Index, m: int, N: int) -> tuple[Mask, Mask]:
    """Of the constants (shocks,) and the slopes (shocks, shocks)."""
    k = len(shocks) - m
    constants = (np.arange(m + k) >= m) & (np.arange(m + k) < m + N - 1)  # what N means identify
    slopes = block_diag(np.ones((m, m)), np.ones((k, k))).astype(bool)
    if isinstance(zeros, str):
        which = check_choice("zero_prices", zeros, ("all", "slopes"))
        return constants & (which == "slopes"), slopes & False
    for pair in as_list(zeros):
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise ValueError(
                "zero_prices must be 'all', 'slopes' or a list of pairs (shock, state or 'const'); "
                f"it has {pair!r}."
            )
        i = locate_one(pair[0], shocks, "zero_prices", "shocks")
        if pair[1] == "const":
            constants[i] = False
        else:
            slopes[i, locate_one(pair[1], shocks, "zero_prices", "states")] = False
    return constants, slopes


def _exact_yields(exact: Any, Y: Floats, maturities: Ints, k: int) -> Ints:
    if exact is None:
        chosen = np.argsort(maturities)[np.linspace(0, len(maturities) - 1, k).round().astype(int)]
    else:
        chosen = locate(exact, pd.Index(maturities), "exact", "maturities")
    if len(chosen) != k:
        raise ValueError(f"exact must name n_latent={k} maturities; got {exact!r}.")
    gappy = np.isnan(Y[:, chosen]).any(axis=0)
    if gappy.any():
        raise ValueError(
            f"The yield of maturity {listing(maturities[chosen][gappy])} has gaps, so it cannot be "
            "inverted. Choose others in exact, or use method='kalman'."
        )
    return chosen


def build_likelihood(
    given: Any, sample: YieldSample, maturities: Ints, shocks: pd.Index, zeros: Any
) -> Likelihood:
    """``given`` is the estimator. Its ``feedback`` and ``zeros`` are left to ``specified``."""
    N, m = sample.Y.shape[1], sample.X.shape[1]
    lags = check_integer("lags", given.lags)
    check_memory(len(sample.X) * lags, f"lags={lags}")
    known = sample.known(lags)
    Y = np.where(known[:, None], sample.Y, np.nan)
    k, counts = len(shocks) - m, (~np.isnan(Y)).sum(axis=0)
    if counts.min() < 3 * k + m + 6:
        raise SampleTooShortError(
            f"Each yield needs {3 * k + m + 6} values in periods that X covers, and that of "
            f"maturity {maturities[counts.argmin()]} has {counts.min()}."
        )
    macro, Phi, Sigma = _macro_block(sample, shocks[:m], lags)
    K = len(Phi) + k
    current = np.concatenate([np.arange(m), np.arange(K - k, K)])
    constants, slopes = _free_prices(zeros, shocks, m, N)
    on_Phi, on_delta, on_lambda = (
        np.zeros((K, K), bool),
        np.zeros(K, bool),
        np.zeros((m + k, K), bool),
    )
    on_Phi[-k:, -k:], on_lambda[:, current] = np.tri(k, dtype=bool), slopes
    joint = (
        check_choice("short_rate", given.short_rate, ("likelihood", "regression")) == "likelihood"
    )
    on_delta[current if joint else current[m:]] = True
    delta_0, delta_1 = 0.0, np.zeros(K)
    if not joint:
        rule = least_squares(macro[:, :m], Y[:, [maturities.argmin()]])
        delta_0, delta_1[:m] = float(rule.intercept[0]), rule.coef[:, 0]

    exact = None
    if check_choice("method", given.method, ("kalman", "chen_scott")) == "chen_scott":
        exact = _exact_yields(given.exact, sample.Y[known], maturities, k)
    elif given.exact is not None:
        raise ValueError("exact is for method='chen_scott'.")
    errors = np.eye(N) if exact is None else np.delete(np.eye(N), exact, axis=1)
    if check_choice("errors", given.errors, ("equal", "separate")) == "equal" and errors.size:
        errors = errors.sum(axis=1, keepdims=True)
    base = AffineModel(
        block_diag(Phi, np.zeros((k, k))),
        block_diag(Sigma, np.eye(k)),
        delta_0,
        delta_1,
        np.zeros(m + k),
        np.zeros((m + k, K)),
        100 * periods_a_year(given.periods_per_year, sample.calendar),
    )
    free = Free(joint, constants, on_Phi, on_delta, on_lambda, errors)
    span = sample.span(lags)
    return Likelihood(Y[span], macro[span], maturities, base, free, exact)


def state_names(shocks: pd.Index, m: int, lags: int) -> pd.Index:
    return pd.Index([*shocks[:m], *lag_names(list(shocks[:m]), lags - 1), *shocks[m:]])


def removable(free: Free, states: pd.Index, k: int) -> dict[tuple[str, Any], tuple[int, ...]]:
    """The cells of delta_1 and Phi that may be fixed at zero, by their rows in the summary."""
    latent = np.arange(len(states)) >= len(states) - k
    effects = free.Phi & (latent | latent[:, None]) & ~np.eye(len(states), dtype=bool)
    return {("short rate", states[j]): (j,) for (j,) in np.argwhere(free.delta_1)} | {
        (f"transition of {states[i]}", states[j]): (i, j) for i, j in np.argwhere(effects)
    }


def _with_feedback(given: Any, plain: Likelihood, sample: YieldSample) -> Free:
    m, k, span = sample.X.shape[1], plain.n_latent, sample.span(given.lags)
    if not m:
        raise ValueError("feedback=True needs macro variables, and X is None.")
    if not plain.free.delta_0:
        raise ValueError(
            "short_rate='regression' needs latent states that are independent of the macro "
            "variables, and feedback=True makes them dependent. Use short_rate='likelihood'."
        )
    if not (known := sample.known(given.lags)[span]).all():
        date = sample.dates(span.start, span.stop)[int(known.argmin())]
        raise ValueError(
            f"feedback=True takes gaps in X only at its ends, and it has one at {describe(date)}. "
            "Fill it, or shorten the sample."
        )
    Phi, Sigma = plain.free.Phi.copy(), np.zeros(plain.base.Sigma.shape, bool)
    Phi[:m, :-k], Sigma[:m, :m] = True, np.tri(m, dtype=bool)
    Phi[:m, -k:] = Phi[-k:, :-k] = not isinstance(given.zeros, str)
    return replace(plain.free, Phi=Phi, Sigma=Sigma)


def specified(given: Any, plain: Likelihood, sample: YieldSample, states: pd.Index) -> Likelihood:
    """With the estimator's ``feedback`` and ``zeros``; ``plain`` itself if it has neither."""
    feedback, k = check_flag("feedback", given.feedback), plain.n_latent
    whole = isinstance(given.zeros, str) and check_choice("zeros", given.zeros, ["feedback"])
    if whole and not feedback:
        raise ValueError("zeros='feedback' restricts the model with feedback=True. Set that too.")
    zeros = [] if whole else as_list(given.zeros)
    if not (feedback or zeros):
        return plain
    free = _with_feedback(given, plain, sample) if feedback else plain.free
    cells, Phi, delta_1 = removable(free, states, k), free.Phi.copy(), free.delta_1.copy()
    for pair in zeros:
        if not isinstance(pair, tuple) or pair not in cells:
            raise ValueError(
                f"zeros must be a list of pairs from {list(cells)}; it has {pair!r}. Prices of "
                "risk go in zero_prices."
            )
        (delta_1 if len(cells[pair]) == 1 else Phi)[cells[pair]] = False
    if not delta_1[-k:].any():
        raise ValueError("zeros leaves the short rate no latent state. Keep at least one.")
    lambda_1 = free.lambda_1.copy()
    if not (delta_1[:-k].any() or plain.base.delta_1.any() or Phi[-k:, :-k].any()):
        lambda_1[:-k] = False  # no bond bears macro risk, so nothing shows its price
    return replace(plain, free=replace(free, Phi=Phi, delta_1=delta_1, lambda_1=lambda_1))
