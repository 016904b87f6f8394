"""The factor-augmented VAR."""

from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import fdtrc
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import check_choice, check_number, check_optional_integer, check_order
from .._common.inference import TestResult
from .._common.names import listing, locate, locate_one
from .._common.pipelines import stock
from .._core.arrays import Floats, complete_rows
from .._core.dynamics.var import fit_var, lagged_design, regress_on_lags, usable_rows
from .._core.dynamics.varma import VARMA
from .._core.linalg.regression import CRITERIA, Criterion, least_squares
from ._autoregression import NamedDirect, coefficient_table, fit_autoregression, lag_names
from ._factor_model import FactorForecaster


@stock
class FAVAR(FactorForecaster):
    """A vector autoregression of factors and targets, by least squares.

    After an extractor in a pipeline it is the FAVAR of Bernanke, Boivin and Eliasz (2005); alone
    it is a plain VAR with an intercept. Rows next to a gap are left out of the estimation.

    Parameters
    ----------
    lags : int or {"aic", "bic", "hq"}, default=1
        The lag length, or a criterion that compares all lengths on one common sample.
    horizon : int, default=1
        How far ahead ``predict`` forecasts.
    method : {"iterated", "direct"}, default="iterated"
        Run the one-step VAR forward, or fit one regression for each step ahead.
    target : {"var", "loadings"}, default="var"
        Make each target a VAR variable, or forecast it as loadings times the forecast of the
        other columns plus an autoregressive idiosyncratic term. A quarterly target needs
        "loadings". It aggregates the months of the factors as an extractor's ``quarterly`` says,
        or else in the way that fits best, and its idiosyncratic lags count quarters.
    shrinkage : float, optional
        The strength of a Minnesota prior centred on zero: lag l of variable j in equation i has
        the standard deviation ``s_i / (shrinkage * l * s_j)``, with s the residual standard
        deviation of an AR(1). Zero is least squares; the customary tightness of 0.2 is 5.
    max_lags : int, optional
        The most that a criterion may choose. By default 12, or fewer if the coefficients would
        take more than half of the rows.
    idiosyncratic_lags : int or {"aic", "bic", "hq"}, default=1
        The order of the idiosyncratic autoregression, with ``target="loadings"`` and in
        :func:`forecast_panel`.
    idiosyncratic_method : {"iterated", "direct"}, default="iterated"
        How that autoregression forecasts.

    Attributes
    ----------
    variables_ : Index of length k
        The VAR variables: the columns of X, then the targets that are none of them.
    lags_ : int
        The lag length of the one-step VAR.
    intercept_ : ndarray of shape (k,)
    coef_ : ndarray of shape (lags_, k, k)
        ``coef_[l, i, j]`` is the effect of variable j, l + 1 periods earlier, on variable i.
    covariance_ : ndarray of shape (k, k)
        Of the innovations, corrected for degrees of freedom.
    n_obs_ : int
        The rows that the estimation used.

    Examples
    --------
    >>> import skfavar as sf
    >>> from sklearn.pipeline import make_pipeline
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> model = make_pipeline(sf.PrincipalFactors(3, observed=["INDPRO"]), sf.FAVAR(lags=2))
    >>> model.fit(X, X["INDPRO"])[-1].forecast(12).shape
    (12,)
    """

    def __init__(
        self,
        lags: int | Criterion = 1,
        *,
        horizon: int = 1,
        method: Literal["iterated", "direct"] = "iterated",
        target: Literal["var", "loadings"] = "var",
        shrinkage: float | None = None,
        max_lags: int | None = None,
        idiosyncratic_lags: int | Criterion = 1,
        idiosyncratic_method: Literal["iterated", "direct"] = "iterated",
    ) -> None:
        self.lags = lags
        self.horizon = horizon
        self.method = method
        self.target = target
        self.shrinkage = shrinkage
        self.max_lags = max_lags
        self.idiosyncratic_lags = idiosyncratic_lags
        self.idiosyncratic_method = idiosyncratic_method

    def _fit_dynamics(self, Z: Floats, names: pd.Index) -> None:
        lags = check_order("lags", self.lags, CRITERIA)
        max_lags = check_optional_integer("max_lags", self.max_lags)
        direct = check_choice("method", self.method, ("iterated", "direct")) == "direct"
        self._shrinkage = shrinkage = check_number(
            "shrinkage", 0 if self.shrinkage is None else self.shrinkage, 0
        )
        self._one_step = fit_autoregression(Z, names, "lags", lags, max_lags, 1, shrinkage)
        self._predictor = self._one_step
        if direct:
            self._predictor = NamedDirect(self._one_step, Z, lags, max_lags, 1, shrinkage, names)
            self._predictor.regression(self.horizon)
        self.coef_ = self._one_step.process.ar
        self.lags_ = len(self.coef_)
        self.n_obs_ = usable_rows(Z, self.lags_)
        self._refit_dynamics = partial(fit_var, p=self.lags_, shrinkage=shrinkage)

    def summary(self) -> pd.DataFrame:
        """The coefficients of the one-step VAR by equation, with standard errors.

        With ``shrinkage`` those are posterior standard deviations.

        Returns
        -------
        DataFrame
            ``coef``, ``std_error``, ``z`` and two-sided ``p_value``, by equation and term.
        """
        check_is_fitted(self)
        Z = self._sample.values[:, self._variables]
        fit = regress_on_lags(Z, self.lags_, 1, self._shrinkage)
        terms = ["const", *lag_names(self.variables_, self.lags_)]
        index = pd.MultiIndex.from_product([self.variables_, terms], names=["equation", "term"])
        coef = np.vstack([fit.intercept, fit.coef])
        return coefficient_table(index, coef.T.ravel(), fit.standard_errors.T.ravel())

    def _tested_process(self) -> VARMA:
        """Shrinkage leaves autocorrelation by design, so the test is of least squares."""
        if not self._shrinkage:
            return self._one_step.process
        Z = self._sample.values[:, self._variables]
        return fit_autoregression(Z, self.variables_, "lags", self.lags_).process

    def granger_causality(self, causes: Any, effect: Any) -> TestResult:
        """The F test that no lag of ``causes`` enters the least-squares equation of ``effect``.

        Parameters
        ----------
        causes : name or list of names
            Among ``variables_``. Several are tested jointly.
        effect : name
            One of ``variables_``.

        Returns
        -------
        TestResult
            A small p-value says that ``causes`` help to forecast ``effect``.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> sf.FAVAR(lags=2).fit(X).granger_causality("FEDFUNDS", "INDPRO").distribution
        'F(2, 112)'
        """
        check_is_fitted(self)
        names, k = self.variables_, len(self.variables_)
        dropped, i = (
            locate(causes, names, "causes", "VAR variables"),
            locate_one(effect, names, "effect", "VAR variables"),
        )
        if not len(dropped):
            raise ValueError("causes is empty. Name at least one VAR variable.")
        X, Y = lagged_design(self._sample.values[:, self._variables], self.lags_)
        rows, kept = complete_rows(X, Y), ~np.isin(np.arange(X.shape[1]) % k, dropped)
        fits = [least_squares(part, Y[rows][:, [i]]) for part in (X[rows], X[rows][:, kept])]
        (full, short), q = ((fit.residuals**2).sum() for fit in fits), int((~kept).sum())
        F = float((short / full - 1) * fits[0].dof / q)
        null = f"{listing(names[dropped])} does not help to forecast {listing([effect])}"
        p_value = float(fdtrc(q, fits[0].dof, max(F, 0.0)))
        return TestResult("Granger causality", null, F, p_value, f"F({q}, {fits[0].dof:g})")

    def _specification(self) -> str:
        return f"{self.method} VAR({self.lags_}) in {listing(self.variables_)}"
