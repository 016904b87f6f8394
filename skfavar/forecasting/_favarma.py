"""The factor-augmented VARMA."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import (
    check_choice,
    check_integer,
    check_number,
    check_optional_integer,
    check_order,
)
from .._common.names import listing
from .._common.pipelines import stock
from .._core.arrays import Floats
from .._core.dynamics.predictors import Iterated
from .._core.dynamics.varma_fit import OrderSearch
from .._core.dynamics.varma_forms import FORMS, Form
from .._core.linalg.regression import Criterion
from ._autoregression import warn_if_explosive
from ._factor_model import FactorForecaster
from ._varma import ThreeStep, fit_three_step, varma_table

Order = int | Sequence[int] | Literal["auto"]


@stock
class FAVARMA(FactorForecaster):
    r"""A VARMA model of factors and targets (Dufour and Stevanović 2013).

    .. math:: z_t = c + A_1 z_{t-1} + \dots + u_t + B_1 u_{t-1} + \dots

    The MA terms have a plus sign, as in statsmodels; the paper writes a minus. The estimator is the
    three regressions of Dufour and Pelletier, and its MA part is always invertible.

    Parameters
    ----------
    ar, ma : int, sequence of int or "auto", default=1
        The orders. The diagonal part of a diagonal form may have one for each equation. "auto"
        minimises ``log det(Sigma) + n_parameters * log(T) ** (1 + delta) / T``.
    form : {"diagonal_ma", "diagonal_ar", "final_ma", "final_ar"}, default="diagonal_ma"
        What identifies the model: the named part has diagonal matrices, or (final) multiples of
        the identity. The other part is unrestricted.
    horizon : int, default=1
        How far ahead ``predict`` forecasts.
    target : {"var", "loadings"}, default="var"
        Make each target a variable of the model, or forecast it by its loadings, as in
        :class:`FAVAR`.
    idiosyncratic_lags : int or {"aic", "bic", "hq"}, default=1
        The order of the idiosyncratic autoregression, as in :class:`FAVAR`.
    max_ar : int, default=4
        The highest AR order that "auto" may choose.
    max_ma : int, default=2
        The same for the MA order.
    delta : float, default=0.3
        How much harder than BIC "auto" penalises a parameter.
    long_lags : int, optional
        The lags of the first step's long VAR. By default ``log(T) ** 1.5``, and under T / (2 k).
    third_step : bool, default=True
        False stops at the second step, which is consistent but less precise.
    trend : {"c", "ct", "n"}, default="c"
    exogenous : name or list of names, optional
        Both as in :class:`FAVAR`.

    Attributes
    ----------
    variables_, intercept_, covariance_, trend_coef_, exogenous_coef_
        As in :class:`FAVAR`.
    ar_orders_, ma_orders_ : tuple of int
        The orders of each equation.
    ar_coef_ : ndarray of shape (p, k, k)
    ma_coef_ : ndarray of shape (q, k, k)

    Examples
    --------
    >>> import skfavar as sf
    >>> factors = sf.make_favarma(2000, random_state=0).factors
    >>> model = sf.FAVARMA(ar="auto", ma="auto").fit(factors)
    >>> model.ar_orders_, model.ma_orders_
    ((0, 0), (1, 1))
    >>> model.ma_coef_[0].diagonal().round(1)
    array([-0.5, -0.3])
    """

    _refit_dynamics: ThreeStep

    def __init__(
        self,
        ar: Order = 1,
        *,
        ma: Order = 1,
        form: Form = "diagonal_ma",
        horizon: int = 1,
        target: Literal["var", "loadings"] = "var",
        idiosyncratic_lags: int | Criterion = 1,
        max_ar: int = 4,
        max_ma: int = 2,
        delta: float = 0.3,
        long_lags: int | None = None,
        third_step: bool = True,
        trend: Literal["c", "ct", "n"] = "c",
        exogenous: Any = None,
    ) -> None:
        self.ar = ar
        self.ma = ma
        self.form = form
        self.horizon = horizon
        self.target = target
        self.idiosyncratic_lags = idiosyncratic_lags
        self.max_ar = max_ar
        self.max_ma = max_ma
        self.delta = delta
        self.long_lags = long_lags
        self.third_step = third_step
        self.trend = trend
        self.exogenous = exogenous

    def _candidates(
        self, part: str, value: Any, most: int, names: pd.Index
    ) -> list[tuple[int, ...]]:
        check_integer(f"max_{part}", most, minimum=0)
        if np.ndim(value) == 0:
            order = check_order(part, value, ["auto"], minimum=0)
            return [
                (n,) * len(names) for n in (range(most + 1) if isinstance(order, str) else [order])
            ]
        if self.form != f"diagonal_{part}":
            raise ValueError(
                f"{part} can differ between equations only with form='diagonal_{part}'; "
                f"form={self.form!r} takes one integer, not {value!r}."
            )
        if len(value) != len(names):
            raise ValueError(
                f"{part} has {len(value)} orders for the {len(names)} equations {listing(names)}."
            )
        return [tuple(check_integer(part, order, minimum=0) for order in value)]

    def _fit_dynamics(self, Z: Floats, names: pd.Index) -> None:
        search = OrderSearch(
            check_choice("form", self.form, FORMS),
            self._candidates("ar", self.ar, self.max_ar, names),
            self._candidates("ma", self.ma, self.max_ma, names),
        )
        delta = check_number("delta", self.delta, 0)
        long_lags = check_optional_integer("long_lags", self.long_lags)
        estimator, process = fit_three_step(
            Z,
            self._known_terms.after(names),
            search,
            lambda n: np.log(n) ** (1 + delta),
            long_lags,
            bool(self.third_step),
            self._design,
        )
        self._refit_dynamics, self._orders = estimator, estimator.orders
        self._predictor = self._one_step = Iterated.of(process, Z)
        warn_if_explosive(self._one_step, names)
        self.ar_orders_, self.ma_orders_ = self._orders.ar, self._orders.ma
        self.ar_coef_, self.ma_coef_ = process.ar, process.ma

    def _n_lag_coefficients(self) -> int:
        return len(np.unique(self._refit_dynamics.orders.pattern().parameter)) - len(
            self.variables_
        )

    def summary(self) -> pd.DataFrame:
        """The free coefficients by equation, with the third step's asymptotic standard errors.

        ``L1.e(F1)`` is the first lag of the innovation of F1.

        Returns
        -------
        DataFrame
            ``coef``, ``std_error``, ``z`` and two-sided ``p_value``, by equation and term.
        """
        check_is_fitted(self)
        Z = self._sample.values[:, self._variables]
        names = self._known_terms.after(self.variables_)
        return varma_table(Z, names, self._orders, self._one_step.process, self._design)

    def _specification(self) -> str:
        p, q = self._orders.largest
        return f"{self._orders.form} VARMA({p}, {q}) in {listing(self.variables_)}"
