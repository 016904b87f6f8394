"""The three-step VARMA estimator, with errors and tables in the user's terms."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.dynamics.design import PLAIN, Design
from .._core.dynamics.varma import VARMA
from .._core.dynamics.varma_fit import (
    OrderSearch,
    default_long_lags,
    fit_varma,
    pattern_of,
    select_orders,
    standard_errors,
)
from .._core.dynamics.varma_forms import Orders
from .._core.errors import RankError, TooFewRowsError
from ..exceptions import SampleTooShortError
from ._autoregression import coefficient_table, explained, lag_names


@dataclass(frozen=True)
class ThreeStep:
    """The estimator with its orders settled."""

    orders: Orders
    long_lags: int
    third_step: bool

    def __call__(self, Z: Floats, design: Design = PLAIN) -> VARMA:
        return fit_varma(Z, self.orders, self.long_lags, self.third_step, design)


def fit_three_step(
    Z: Floats,
    names: pd.Index,
    search: OrderSearch,
    weight: Callable[[int], float],
    long_lags: int | None = None,
    third_step: bool = True,
    design: Design = PLAIN,
) -> tuple[ThreeStep, VARMA]:
    """Choose among the candidate orders, and estimate. ``weight`` is the criterion's penalty."""
    p, q = search.largest
    if long_lags is not None and long_lags < p:
        raise ValueError(f"long_lags must be at least the AR order, {p}; got {long_lags}.")
    with explained(Z, names, "ar", p):
        try:
            orders = Orders(search.form, search.ar[0], search.ma[0])
            if len(search.ar) * len(search.ma) > 1:
                n = int((~np.isnan(Z).any(axis=1)).sum())
                long = long_lags or default_long_lags(Z, p)
                orders = select_orders(Z, search, long, weight(max(n, 3)), design)
            least = max(orders.largest[0], 1)
            estimator = ThreeStep(orders, long_lags or default_long_lags(Z, least), third_step)
            while long_lags is None and estimator.long_lags > least:
                try:
                    return estimator, estimator(Z, design)
                except RankError:  # a periodic series, such as a dummy, repeats in a long VAR
                    estimator = replace(estimator, long_lags=estimator.long_lags - 1)
            return estimator, estimator(Z, design)
        except TooFewRowsError as error:
            if (q == 0 and long_lags is None) or error.rows == 0:
                raise
            raise SampleTooShortError(
                f"The sample is too short for orders up to ({p}, {q}) in {Z.shape[1]} variables: "
                f"a step of the estimator has {error}. Use lower orders or fewer variables."
            ) from None


def varma_table(
    Z: Floats, names: pd.Index, orders: Orders, process: VARMA, design: Design = PLAIN
) -> pd.DataFrame:
    """The free coefficients by equation. One that a final form shares is listed in each.

    ``names`` are those of the variables, and then of any terms.
    """
    pattern, names, known = pattern_of(Z, orders, design), names[: Z.shape[1]], names[Z.shape[1] :]
    p, q = orders.largest
    terms: list[Any] = ["const", *lag_names(names, p), *lag_names([f"e({n})" for n in names], q)]
    terms += list(known)
    cells = np.lexsort((pattern.row, pattern.equation))
    index = pd.MultiIndex.from_arrays(
        [names[pattern.equation[cells]], pd.Index(terms)[pattern.row[cells]]],
        names=["equation", "term"],
    )
    which = pattern.parameter[cells]
    errors = standard_errors(Z, orders, process, design)
    return coefficient_table(index, pattern.parameters(process)[which], errors[which])
