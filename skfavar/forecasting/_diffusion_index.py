"""The diffusion-index forecaster."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import stdtr
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import check_flag, check_integer, check_order
from .._common.pipelines import stock
from .._core.arrays import Floats, Ints, complete_rows
from .._core.linalg.regression import CRITERIA, Criterion, Regression
from .._core.statistics.overlap import overlapping_errors
from ._autoregression import coefficient_table
from ._base import BaseForecaster, usable_predictors
from ._diffusion_equations import Equations
from ._inputs.sample import Sample


def _range(name: str, value: Any, least: int, most: int) -> Sequence[int]:
    order = check_order(name, value, CRITERIA, minimum=0)
    return range(min(least, most), most + 1) if isinstance(order, str) else [order]


@stock
class DiffusionIndex(BaseForecaster):
    """A direct regression of the target on earlier factors and its own past.

    This is the forecaster of Stock and Watson (2002). In the terms of Dufour and Stevanović
    (2013), ``target_lags=0`` is "DI", ``target_lags="bic"`` is "DI-AR", and adding
    ``factor_lags="bic"`` is "unrestricted". Each step ahead has its own regression and its own
    choice by criterion. A quarterly target has its latest quarters as lags, and also takes the
    weighted sum of the factors in those of its months that precede the ``factor_lags``.

    Parameters
    ----------
    n_factors : int or {"aic", "bic", "hq"}, optional
        How many of the leading columns of X that are no targets to use. All by default.
    factor_lags : int or {"aic", "bic", "hq"}, default=1
        One uses the factors at the origin only.
    target_lags : int or {"aic", "bic", "hq"}, default=1
        One uses the target at the origin only, and zero leaves it out.
    estimator : scikit-learn regressor, optional
        Least squares by default. A criterion is always evaluated with least squares.
    horizon : int, default=1
        How far ahead ``predict`` forecasts.
    max_factor_lags : int, default=3
        The most ``factor_lags`` that a criterion may choose.
    max_target_lags : int, default=6
        The same for ``target_lags``.
    trend : {"c", "ct", "n"}, default="c"
    exogenous : name or list of names, optional
        Both as in :class:`FAVAR`. Each regression has those of the date that it forecasts.
    estimation_error : bool, default=False
        Let the bands of least squares allow for the error in its coefficients. Those of another
        ``estimator`` are measured out of sample, and always do.

    Attributes
    ----------
    n_factors_, factor_lags_, target_lags_ : int
        As chosen for ``horizon``.
    estimator_ : regressor or None
        The fitted clone of ``estimator`` for ``horizon``.

    Each is a list, with an entry for each target, if y has two dimensions.

    Examples
    --------
    >>> import skfavar as sf
    >>> from sklearn.linear_model import RidgeCV
    >>> from sklearn.pipeline import make_pipeline
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> factors = sf.PrincipalFactors(4, observed="INDPRO")
    >>> model = make_pipeline(factors, sf.DiffusionIndex(estimator=RidgeCV(), horizon=6))
    >>> model.fit(X, X["INDPRO"])[-1].n_factors_
    4
    """

    def __init__(
        self,
        n_factors: int | Criterion | None = None,
        *,
        factor_lags: int | Criterion = 1,
        target_lags: int | Criterion = 1,
        estimator: Any = None,
        horizon: int = 1,
        max_factor_lags: int = 3,
        max_target_lags: int = 6,
        trend: Literal["c", "ct", "n"] = "c",
        exogenous: Any = None,
        estimation_error: bool = False,
    ) -> None:
        self.n_factors = n_factors
        self.factor_lags = factor_lags
        self.target_lags = target_lags
        self.estimator = estimator
        self.horizon = horizon
        self.max_factor_lags = max_factor_lags
        self.max_target_lags = max_target_lags
        self.trend = trend
        self.exogenous = exogenous
        self.estimation_error = estimation_error

    def _asked_terms(self) -> tuple[Any, Any]:
        return self.trend, self.exogenous

    def _fit(self, sample: Sample) -> None:
        predictors = usable_predictors(sample, self._known_terms)
        n = len(predictors)
        most_factor = check_integer("max_factor_lags", self.max_factor_lags)
        most_target = check_integer("max_target_lags", self.max_target_lags, minimum=0)
        candidates = (
            _range("n_factors", n if self.n_factors is None else self.n_factors, 1, n),
            _range("factor_lags", self.factor_lags, 1, most_factor),
            _range("target_lags", self.target_lags, 0, most_target),
        )
        if max(candidates[0]) > n:
            raise ValueError(
                f"n_factors={self.n_factors}, but X has {n} usable columns that are no targets."
            )
        given = (self.n_factors, self.factor_lags, self.target_lags)
        criteria = sorted({value for value in given if isinstance(value, str)}) or ["bic"]
        if len(criteria) > 1:
            raise ValueError(f"One criterion makes all the choices; got {criteria}.")
        if self.estimator is not None and not hasattr(self.estimator, "predict"):
            raise TypeError(f"estimator must be a scikit-learn regressor; got {self.estimator!r}.")
        if self.estimator is not None and self.trend == "n":
            raise ValueError("trend='n' is for least squares. Turn off the estimator's intercept.")

        # Later steps are fitted when they are asked for, so they need the estimator as it is now.
        estimator = None if self.estimator is None else deepcopy(clone(self.estimator))
        self._inputs = [np.append(predictors[: max(candidates[0])], j) for j in sample.targets]
        kinds = sample.aggregation(sample.values[:, self._inputs[0][:-1]]).kinds
        self._equations = [
            Equations(
                sample.values[:, c],
                sample.names[c],
                candidates,
                criteria[0],
                estimator,
                step=step,
                kind=kinds.get(i, "last"),
                design=self._known_terms.design(sample),
                known=tuple(self._known_terms.names),
                uncertain=check_flag("estimation_error", self.estimation_error),
            )
            for i, (c, step) in enumerate(zip(self._inputs, sample.spacings, strict=True))
        ]
        chosen, models = zip(*(e.at(self.horizon) for e in self._equations), strict=True)
        self._known_terms.warn_if_idle(self._equations[0].weighted(self.horizon))
        self.n_factors_, self.factor_lags_, self.target_lags_ = (
            sample.per_target(values) for values in zip(*chosen, strict=True)
        )
        self.estimator_ = sample.per_target(
            [None if isinstance(m, Regression) else m for m in models]
        )

    @property
    def _uses_target_history(self) -> bool:
        return any(e.at(self.horizon)[0].target_lags for e in self._equations)

    def _forecast(self, values: Floats, origins: Ints, steps: Ints, D: Floats | None) -> Floats:
        pairs = zip(self._equations, self._inputs, strict=True)
        return np.stack([e.forecast(values[:, c], origins, steps, D) for e, c in pairs], axis=2)

    def _variance(self, values: Floats, steps: int, D: Floats | None) -> Floats:
        pairs = zip(self._equations, self._inputs, strict=True)
        return np.column_stack([e.variances(values[:, c], steps, D) for e, c in pairs])

    def summary(self) -> pd.DataFrame:
        """The regressors for ``horizon``; ``L0.F1`` is F1 at the origin.

        Least squares comes with classical standard errors, which ignore the overlap of errors
        beyond one step. There ``z`` and ``p_value`` rest on a further column,
        ``overlap_std_error`` (Lazarus, Lewis, Stock and Watson 2018). Another estimator shows its
        ``coef_`` or ``feature_importances_``.

        Returns
        -------
        DataFrame
            By equation and term. Least squares gives ``coef``, ``std_error``, ``z`` and
            ``p_value``.
        """
        check_is_fitted(self)
        tables = {}
        for name, equations in zip(self._sample.target_names, self._equations, strict=True):
            specification, model = equations.at(self.horizon)
            terms = equations.terms(specification, self.horizon)
            if isinstance(model, Regression):
                coef, errors = np.append(model.intercept, model.coef), model.standard_errors[:, 0]
                table = coefficient_table(pd.Index(["const", *terms]), coef, errors)
                if (overlap := -(-self.horizon // equations.step)) > 1:
                    X, y = equations.rows(specification, self.horizon)
                    errors, dof = overlapping_errors(model, X[complete_rows(X, y)], overlap)
                    table["z"] = coefficient_table(table.index, coef, errors)["z"]
                    table["p_value"] = 2 * stdtr(dof, -table["z"].abs())
                    table["overlap_std_error"] = errors
                tables[name] = table.iloc[int(not equations.design.constant) :]
            else:
                shown = [a for a in ("coef_", "feature_importances_") if hasattr(model, a)]
                tables[name] = pd.DataFrame(
                    {a[:-1]: np.ravel(getattr(model, a)) for a in shown}, terms
                )
        return pd.concat(tables, names=["equation", "term"])

    def _specification(self) -> str:
        return (
            f"{self.n_factors_} factors with {self.factor_lags_} lags, and {self.target_lags_} "
            "lags of the target"
        )
