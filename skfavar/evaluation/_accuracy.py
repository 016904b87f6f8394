"""Tests of forecast accuracy."""

import math
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtr, stdtr

from .._common.arguments import (
    RandomState,
    check_choice,
    check_integer,
    check_level,
    seed_sequence,
)
from .._common.inference import TestResult
from .._common.table import Data, as_table
from .._core.arrays import Floats
from .._core.limits import check_memory
from .._core.statistics.accuracy import (
    bartlett_t,
    bootstrapped_pairs,
    confidence_set_p_values,
    cosine_t,
    looks_white,
    n_cosines,
    rotated_pairs,
)
from ..exceptions import SampleTooShortError

Loss = Literal["mse", "mae"]
_ENOUGH = 80  # forecasts; with fewer, a Bartlett variance rejects 7% of true nulls or more at 5%


def loss_of(errors: Data, loss: str) -> Data:
    return errors**2 if check_choice("loss", loss, ("mse", "mae")) == "mse" else abs(errors)


def too_few(horizon: int) -> int:
    """A test needs more forecasts than this."""
    return max(check_integer("horizon", horizon), 2)


def _check_length(n: int, horizon: int) -> None:
    if n <= (least := too_few(horizon)):
        raise SampleTooShortError(
            f"A test at horizon {horizon} needs more than {least} forecasts; there are {n}."
        )


def _errors(actual: Data, forecast: Data, benchmark: Data, horizon: int) -> tuple[Floats, Floats]:
    given = {"actual": actual, "forecast": forecast, "benchmark": benchmark}
    tables = [as_table(values, name, allow_flat=True) for name, values in given.items()]
    indexes = [table.index for table in tables if table.index is not None]
    shapes = {table.values.shape for table in tables}
    if shapes != {(len(tables[0]), 1)} or not all(i.equals(indexes[0]) for i in indexes):
        raise ValueError("actual, forecast and benchmark must be single series on the same dates.")
    for name, table in zip(given, tables, strict=True):
        if np.isnan(table.values).any():
            row = table.row_name(int(np.isnan(table.values).argmax()))
            raise ValueError(f"{name} is missing at {row}. Drop that date from all three.")
    _check_length(len(tables[0]), horizon)
    y, a, b = (table.values[:, 0] for table in tables)
    return y - a, y - b


def _studentized(d: Floats, horizon: int, lags: int | None) -> tuple[float, int | None]:
    """The t statistic of a zero mean, and its degrees of freedom unless it is Bartlett's."""
    if lags is not None:
        return bartlett_t(d, check_integer("lags", lags, minimum=0)), None
    if horizon == 1 and len(d) >= _ENOUGH and looks_white(d):
        return bartlett_t(d, math.ceil(len(d) ** (1 / 3))), None
    B = n_cosines(len(d), horizon)
    return cosine_t(d, B), B


def _upper_tail(t: float, df: int | None) -> tuple[float, str]:
    return (float(ndtr(-t)), "N(0, 1)") if df is None else (float(stdtr(df, -t)), f"t({df})")


def diebold_mariano(
    actual: Data,
    forecast: Data,
    benchmark: Data,
    *,
    horizon: int = 1,
    loss: Loss = "mse",
    lags: int | None = None,
    harvey: bool = True,
) -> TestResult:
    """The two-sided test of equal accuracy of Diebold and Mariano (1995).

    A negative statistic favours ``forecast``. For nested models use :func:`clark_west`.

    Parameters
    ----------
    actual, forecast, benchmark : Series or 1-D array
        On the same dates, without gaps.
    horizon : int, default=1
        Of the forecasts, whose errors overlap by that much.
    loss : {"mse", "mae"}, default="mse"
        Squared or absolute errors.
    lags : int, optional
        Use a Bartlett variance with so many lags. By default the variance is the mean square of
        ``B = min(0.4 * n ** (2 / 3), n / (2 * horizon))`` cosine terms, and the statistic is t(B)
        (Lazarus, Lewis, Stock and Watson 2018). Only 80 or more one-step losses that show no
        autocorrelation get a Bartlett variance, with ``ceil(n ** (1 / 3))`` lags.
    harvey : bool, default=True
        Apply the small-sample correction of Harvey, Leybourne and Newbold (1997) to a Bartlett
        variance.

    Returns
    -------
    TestResult
        A t statistic of the mean loss of ``forecast`` less that of ``benchmark``.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=200)
    >>> diebold_mariano(y, 0.5 * y, np.zeros(200)).p_value < 0.01
    True
    """
    e, e0 = _errors(actual, forecast, benchmark, horizon)
    return equal_losses(loss_of(e, loss) - loss_of(e0, loss), horizon, lags, harvey)


def equal_losses(d: Floats, horizon: int, lags: int | None, harvey: bool = True) -> TestResult:
    """That test, from the differences in any loss."""
    _check_length(n := len(d), horizon)
    t, df = _studentized(d, horizon, lags)
    if harvey and df is None:
        t, df = t * math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n), n - 1
    tail, distribution = _upper_tail(abs(t), df)
    null = "the two forecasts are equally accurate"
    return TestResult("Diebold-Mariano", null, t, 2 * tail, distribution)


def clark_west(
    actual: Data, forecast: Data, benchmark: Data, *, horizon: int = 1, lags: int | None = None
) -> TestResult:
    """The one-sided test of Clark and West (2007), for a model that nests the benchmark.

    It corrects the squared errors for the noise of estimating parameters that are zero under the
    null. A positive statistic favours ``forecast``.

    Parameters
    ----------
    actual, forecast, benchmark : Series or 1-D array
        On the same dates, without gaps.
    horizon : int, default=1
        Of the forecasts, whose errors overlap by that much.
    lags : int, optional
        Use a Bartlett variance with so many lags. The default is as in :func:`diebold_mariano`.

    Returns
    -------
    TestResult
        The p-value is the upper tail of a t statistic.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=200)
    >>> clark_west(y, 0.5 * y, np.zeros(200)).p_value < 0.01
    True
    """
    e, e0 = _errors(actual, forecast, benchmark, horizon)
    t, df = _studentized(e0**2 - e**2 + (e0 - e) ** 2, horizon, lags)
    null = "the larger model adds nothing to the benchmark"
    return TestResult("Clark-West", null, t, *_upper_tail(t, df))


def model_confidence_set(
    losses: Data,
    level: float = 0.9,
    *,
    horizon: int = 1,
    block_length: int | None = None,
    n_draws: int = 2000,
    random_state: RandomState = None,
) -> pd.DataFrame:
    """The models that cannot be told from the best (Hansen, Lunde and Nason 2011).

    It uses the range of the pairs' statistics in :func:`diebold_mariano`, with its cosine variance.
    Their joint null distribution is drawn by rotating the mean and the cosine terms together.

    Parameters
    ----------
    losses : DataFrame or array of shape (n_dates, n_models)
        Without gaps; lower is better.
    level : float, default=0.9
        The set holds the best model with this probability.
    horizon : int, default=1
        Of the forecasts, whose errors overlap by that much.
    block_length : int, optional
        Use the paper's circular block bootstrap instead. Its sets are too small when losses are
        persistent.
    n_draws : int, default=2000
        From the null distribution.
    random_state : int or Generator, optional

    Returns
    -------
    DataFrame
        For each model its mean ``loss``, its ``p_value``, and whether it is ``included``.

    Examples
    --------
    >>> losses = np.random.default_rng(0).normal([0, 0, 1], size=(200, 3))
    >>> model_confidence_set(losses, random_state=0)["included"].tolist()
    [True, True, False]
    """
    table = as_table(losses, "losses")
    n = len(table)
    if np.isnan(table.values).any():
        raise ValueError("losses has gaps. Keep the dates on which every model has a loss.")
    rng = np.random.default_rng(seed_sequence(random_state))
    cells = 2 * check_integer("n_draws", n_draws) * (len(table.columns) ** 2 + n ** (2 / 3))
    check_memory(cells, f"n_draws={n_draws}")
    if block_length is None:
        _check_length(n, horizon)
        pairs = rotated_pairs(table.values, n_cosines(n, horizon), n_draws, rng)
    elif n < 2 * (block := check_integer("block_length", block_length)):
        raise SampleTooShortError(f"Blocks of {block} need {2 * block} dates; there are {n}.")
    else:
        pairs = bootstrapped_pairs(table.values, block, n_draws, rng)
    p_values = confidence_set_p_values(*pairs)
    included = p_values >= 1 - check_level(level)
    columns = {"loss": table.values.mean(axis=0), "p_value": p_values, "included": included}
    return pd.DataFrame(columns, table.columns.rename("model"))
