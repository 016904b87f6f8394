"""Univariate benchmarks."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import (
    check_choice,
    check_flag,
    check_integer,
    check_optional_integer,
    check_order,
)
from .._common.names import listing
from .._common.pipelines import stock
from .._common.warn import warn
from .._core.arma.kalman import ExactARMA
from .._core.arma.likelihood import ARMAFit, Likelihood
from .._core.arma.search import fit_arma
from .._core.arrays import Floats, Ints
from .._core.dynamics.design import PLAIN
from .._core.dynamics.posterior import VARPosterior
from .._core.dynamics.predictors import Direct, Iterated, Predictor
from .._core.dynamics.varma import VARMA
from .._core.dynamics.varma_fit import OrderSearch
from .._core.dynamics.varma_forms import Orders
from .._core.linalg.regression import CRITERIA, Criterion, criterion_weight
from ..exceptions import ConvergenceWarning, SampleTooShortError
from ._autoregression import Autoregression, coefficient_table, explained, warn_if_explosive
from ._base import BaseForecaster
from ._inputs.sample import Sample
from ._varma import fit_three_step, varma_table


@dataclass(frozen=True)
class _Fitted:
    predictor: Predictor
    process: VARMA
    mean: float
    loglik: float = np.nan
    posterior: VARPosterior | None = None


@stock
class ARMA(BaseForecaster):
    r"""An ARMA model of each target from its own past; other columns count only if ``exogenous``.

    .. math:: y_t - \mu = \phi_1 (y_{t-1} - \mu) + \dots + e_t + \theta_1 e_{t-1} + \dots

    Parameters
    ----------
    ar, ma : int or {"aic", "bic", "hq"}, default=1
        The orders, or a criterion that chooses them from zero upwards.
    horizon : int, default=1
        How far ahead ``predict`` forecasts.
    method : {"iterated", "direct"}, default="iterated"
        Run the model forward, or fit one least-squares autoregression for each step ahead, each
        with its own order if ``ar`` is a criterion. "direct" needs ``ma=0``.
    estimation : {"likelihood", "regression"}, default="likelihood"
        The exact Gaussian likelihood, which uses every seen value and keeps the model
        stationary; or the three regressions of Hannan and Rissanen (1982), which are least
        squares when ``ma=0``.
    max_ar : int, optional
        The most that a criterion may choose. By default 12 if ``ma=0`` and 4 otherwise, or fewer
        in a short sample.
    max_ma : int, default=2
    trend : {"c", "ct", "n"}, default="c"
    exogenous : name or list of names, optional
        Both as in :class:`FAVAR`. Under the likelihood they shift mu, which makes a regression
        with ARMA errors, as in statsmodels' ``ARIMA``. The regressions have them beside the lags.
    estimation_error : bool, default=False
        Let forecast bands allow for the error in the parameters. It needs least squares.

    Attributes
    ----------
    order_ : tuple (p, q)
    ar_coef_, ma_coef_ : ndarray
    mean_, variance_ : float
        The mean of the series, or the constant in mu if terms shift it; and the variance of its
        innovations.
    trend_coef_ : float
    exogenous_coef_ : ndarray
    loglik_ : float
        The maximised log-likelihood; NaN for the regression estimators.

    Each is a list, with an entry for each target, if y has two dimensions.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> sf.ARMA(ar=2, ma=1).fit(X, X["INDPRO"]).order_
    (2, 1)
    """

    _design = PLAIN

    def __init__(
        self,
        ar: int | Criterion = 1,
        *,
        ma: int | Criterion = 1,
        horizon: int = 1,
        method: Literal["iterated", "direct"] = "iterated",
        estimation: Literal["likelihood", "regression"] = "likelihood",
        max_ar: int | None = None,
        max_ma: int = 2,
        trend: Literal["c", "ct", "n"] = "c",
        exogenous: Any = None,
        estimation_error: bool = False,
    ) -> None:
        self.ar = ar
        self.ma = ma
        self.horizon = horizon
        self.method = method
        self.estimation = estimation
        self.max_ar = max_ar
        self.max_ma = max_ma
        self.trend = trend
        self.exogenous = exogenous
        self.estimation_error = estimation_error

    def _asked_terms(self) -> tuple[Any, Any]:
        return self.trend, self.exogenous

    def _fit(self, sample: Sample) -> None:
        ar = check_order("ar", self.ar, CRITERIA, minimum=0)
        ma = check_order("ma", self.ma, CRITERIA, minimum=0)
        check_optional_integer("max_ar", self.max_ar, minimum=0)
        check_integer("max_ma", self.max_ma, minimum=0)
        direct = check_choice("method", self.method, ("iterated", "direct")) == "direct"
        check_choice("estimation", self.estimation, ("likelihood", "regression"))
        if isinstance(ar, str) and isinstance(ma, str) and ar != ma:
            raise ValueError(f"One criterion chooses both orders; got ar={ar!r} and ma={ma!r}.")
        if direct and ma != 0:
            raise ValueError(f"method='direct' is for autoregressions: set ma=0; got ma={ma!r}.")
        if direct or (self.estimation == "regression" and ma == 0):
            fit = self._least_squares
        elif check_flag("estimation_error", self.estimation_error):
            raise ValueError(
                "estimation_error is for least squares: set ma=0 and estimation='regression'."
            )
        else:
            fit = self._three_step if self.estimation == "regression" else self._likelihood
        terms = self._known_terms
        self._design = terms.design(sample)
        self._models = [
            fit(sample.values[:, [j]], sample.target_names[[i]])
            for i, j in enumerate(sample.targets)
        ]
        each = sample.per_target
        self.order_ = each([m.process.order for m in self._models])
        self.ar_coef_ = each([m.process.ar.ravel() for m in self._models])
        self.ma_coef_ = each([m.process.ma.ravel() for m in self._models])
        self.mean_ = each([m.mean for m in self._models])
        self.variance_ = each([m.process.covariance.item() for m in self._models])
        self.loglik_ = each([m.loglik for m in self._models])
        slopes = [m.process.exogenous for m in self._models if m.process.exogenous is not None]
        terms.warn_if_idle(stacked := np.vstack(slopes) if slopes else None)
        trends, others = terms.split(stacked, len(self._models))
        self.trend_coef_, self.exogenous_coef_ = each(trends.tolist()), each(list(others))

    def _candidates(self, y: Floats) -> tuple[list[int], list[int], str]:
        n = int((~np.isnan(y)).sum())
        max_ar = min(12 if self.ma == 0 else 4, n // 5) if self.max_ar is None else self.max_ar
        ar = list(range(max_ar + 1)) if isinstance(self.ar, str) else [int(self.ar)]
        ma = list(range(self.max_ma + 1)) if isinstance(self.ma, str) else [int(self.ma)]
        return ar, ma, next((o for o in (self.ar, self.ma) if isinstance(o, str)), "bic")

    def _likelihood(self, y: Floats, name: pd.Index) -> _Fitted:
        ar, ma, criterion = self._candidates(y)
        with explained(y, self._known_terms.after(name), "ar", self.ar):
            likelihood = Likelihood(y[:, 0], self._design)
        if likelihood.n_obs < ar[-1] + ma[-1] + 3:
            raise SampleTooShortError(
                f"An ARMA({ar[-1]}, {ma[-1]}) needs {ar[-1] + ma[-1] + 3} values, but "
                f"{listing(name)} has {likelihood.n_obs}. The largest feasible sum of the orders "
                f"is {max(likelihood.n_obs - 3, 0)}."
            )
        fit = fit_arma(likelihood, ar, ma, criterion)
        if not fit.converged:
            warn(
                f"The ARMA likelihood of {listing(name)} did not converge, which is usual when AR "
                "and MA roots nearly cancel. Use lower orders.",
                ConvergenceWarning,
            )
        return _Fitted(ExactARMA(fit), _process(fit), fit.mean, fit.loglik)

    def _least_squares(self, y: Floats, name: pd.Index) -> _Fitted:
        names, direct = self._known_terms.after(name), self.method == "direct"
        how = Autoregression(names, "ar", self.ar, self.max_ar, 0, design=self._design)
        uncertain = check_flag("estimation_error", self.estimation_error)
        model, predictor, posterior = how.fit(y, direct, uncertain)
        warn_if_explosive(model, name)
        if isinstance(predictor, Direct):
            predictor.regression(self.horizon)
        return _Fitted(predictor, model.process, model.mean.item(), posterior=posterior)

    def _three_step(self, y: Floats, name: pd.Index) -> _Fitted:
        ar, ma, criterion = self._candidates(y)
        search = OrderSearch("final_ma", [(p,) for p in ar], [(q,) for q in ma])
        names, weight = self._known_terms.after(name), partial(criterion_weight, criterion)
        model = Iterated.of(fit_three_step(y, names, search, weight, design=self._design)[1], y)
        warn_if_explosive(model, name)
        return _Fitted(model, model.process, model.mean.item())

    def _pairs(self, values: Floats) -> list[tuple[_Fitted, Floats]]:
        return [
            (m, values[:, [j]]) for m, j in zip(self._models, self._sample.targets, strict=True)
        ]

    def _forecast(self, values: Floats, origins: Ints, steps: Ints, D: Floats | None) -> Floats:
        paths = [m.predictor.given(D).forecast(y, origins, steps) for m, y in self._pairs(values)]
        return np.concatenate(paths, axis=2)

    def _variance(self, values: Floats, steps: int, D: Floats | None) -> Floats:
        pairs = self._pairs(values)
        return np.hstack([m.predictor.given(D).covariance(y, steps)[:, 0] for m, y in pairs])

    def _parameter_draws(
        self, values: Floats, steps: int, D: Floats | None
    ) -> tuple[Floats, Floats] | None:
        each = [
            m.posterior.departures(m.predictor.given(D), y, steps, np.eye(1))
            for m, y in self._pairs(values)
            if m.posterior is not None and isinstance(m.predictor, Iterated)
        ]
        return (np.dstack([m for m, _ in each]), np.dstack([v for _, v in each])) if each else None

    def _table(self, model: _Fitted, y: Floats, name: pd.Index) -> pd.DataFrame:
        (p, q), design, terms = model.process.order, self._design, self._known_terms
        orders, exact = Orders("final_ma", (p,), (q,)), model.predictor
        if not isinstance(exact, ExactARMA) or design.terms is None:
            return varma_table(y, terms.after(name), orders, model.process, design)
        slopes, errors = np.array([exact.fit.slopes, exact.fit.slope_errors])
        rest, process = y - design.terms @ slopes[:, None], replace(model.process, exogenous=None)
        table = varma_table(rest, name, orders, process, replace(design, terms=None))
        index = pd.MultiIndex.from_product([name, terms.names], names=table.index.names)
        return pd.concat([table, coefficient_table(index, slopes, errors)])

    def summary(self) -> pd.DataFrame:
        """The intercept and coefficients of each target, with asymptotic standard errors.

        Returns
        -------
        DataFrame
            ``coef``, ``std_error``, ``z`` and two-sided ``p_value``, by equation and term.
        """
        check_is_fitted(self)
        names, pairs = self._sample.target_names, self._pairs(self._sample.values)
        return pd.concat([self._table(*pair, names[[i]]) for i, pair in enumerate(pairs)])

    def _specification(self) -> str:
        return f"{self.method}, of order " + ", ".join(str(m.process.order) for m in self._models)


def _process(fit: ARMAFit) -> VARMA:
    intercept = np.array([fit.mean * (1 - fit.phi.sum())])
    return VARMA(
        intercept,
        fit.phi.reshape(-1, 1, 1),
        fit.theta.reshape(-1, 1, 1),
        np.array([[fit.variance]]),
        None if fit.slopes is None else fit.slopes[None],
    )
