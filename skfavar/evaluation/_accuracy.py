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
from .._core.accuracy import confidence_set_p_values, mean_over_its_error
from .._core.arrays import Floats
from .._core.limits import check_memory
from ..exceptions import SampleTooShortError

Loss = Literal["mse", "mae"]


def loss_of(errors: Data, loss: str) -> Data:
    return errors**2 if check_choice("loss", loss, ("mse", "mae")) == "mse" else abs(errors)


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
    if len(tables[0]) <= max(check_integer("horizon", horizon), 2):
        raise SampleTooShortError(
            f"A test at horizon {horizon} needs more than {max(horizon, 2)} forecasts; there are "
            f"{len(tables[0])}."
        )
    y, a, b = (table.values[:, 0] for table in tables)
    return y - a, y - b


def _lags(lags: int | None, horizon: int, n: int) -> int:
    if lags is None:
        return max(horizon - 1, math.ceil(n ** (1 / 3)))
    return check_integer("lags", lags, minimum=0)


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
    horizon : int, default=1
    loss : {"mse", "mae"}, default="mse"
    lags : int, optional
        Of the Bartlett variance. By default ``max(horizon - 1, ceil(n ** (1 / 3)))``.
    harvey : bool, default=True
        Apply the small-sample correction of Harvey, Leybourne and Newbold (1997).

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=200)
    >>> diebold_mariano(y, 0.5 * y, np.zeros(200)).p_value < 0.01
    True
    """
    e, e0 = _errors(actual, forecast, benchmark, horizon)
    n = len(e)
    t = mean_over_its_error(loss_of(e, loss) - loss_of(e0, loss), _lags(lags, horizon, n))
    if harvey:
        t *= math.sqrt((n + 1 - 2 * horizon + horizon * (horizon - 1) / n) / n)
    tail = stdtr(n - 1, -abs(t)) if harvey else ndtr(-abs(t))
    distribution = f"t({n - 1})" if harvey else "N(0, 1)"
    null = "the two forecasts are equally accurate"
    return TestResult("Diebold-Mariano", null, t, 2 * float(tail), distribution)


def clark_west(
    actual: Data, forecast: Data, benchmark: Data, *, horizon: int = 1, lags: int | None = None
) -> TestResult:
    """The one-sided test of Clark and West (2007), for a model that nests the benchmark.

    It corrects the squared errors for the noise of estimating parameters that are zero under the
    null. A positive statistic favours ``forecast``. Arguments are as in :func:`diebold_mariano`.

    Examples
    --------
    >>> y = np.random.default_rng(0).normal(size=200)
    >>> clark_west(y, 0.5 * y, np.zeros(200)).p_value < 0.01
    True
    """
    e, e0 = _errors(actual, forecast, benchmark, horizon)
    t = mean_over_its_error(e0**2 - e**2 + (e0 - e) ** 2, _lags(lags, horizon, len(e)))
    null = "the larger model adds nothing to the benchmark"
    return TestResult("Clark-West", null, t, float(ndtr(-t)), "N(0, 1)")


def model_confidence_set(
    losses: Data,
    level: float = 0.9,
    *,
    block_length: int | None = None,
    n_draws: int = 2000,
    random_state: RandomState = None,
) -> pd.DataFrame:
    """The models that cannot be told from the best (Hansen, Lunde and Nason 2011).

    It uses the range statistic and a circular block bootstrap.

    Parameters
    ----------
    losses : DataFrame or array of shape (n_dates, n_models)
    level : float, default=0.9
        The set holds the best model with this probability.
    block_length : int, optional
        By default ``ceil(n ** (1 / 3))``.
    n_draws : int, default=2000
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
    block = (
        _lags(None, 1, n) if block_length is None else check_integer("block_length", block_length)
    )
    if n < 2 * block:
        raise SampleTooShortError(f"Blocks of {block} need {2 * block} dates; there are {n}.")
    rng = np.random.default_rng(seed_sequence(random_state))
    check_memory(5 * check_integer("n_draws", n_draws) * len(table.columns), f"n_draws={n_draws}")
    p_values = confidence_set_p_values(table.values, block, n_draws, rng)
    included = p_values >= 1 - check_level(level)
    columns = {"loss": table.values.mean(axis=0), "p_value": p_values, "included": included}
    return pd.DataFrame(columns, table.columns.rename("model"))
