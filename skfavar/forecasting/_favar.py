"""The factor-augmented VAR."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal, cast

import numpy as np
import pandas as pd
from scipy.special import fdtrc
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import (
    check_choice,
    check_flag,
    check_halflife,
    check_optional_integer,
    check_order,
)
from .._common.inference import TestResult
from .._common.names import listing, locate, locate_one
from .._common.pipelines import stock
from .._core.arrays import Floats, Ints, complete_rows
from .._core.dynamics.design import Design, usable_rows
from .._core.dynamics.predictors import Direct, Iterated
from .._core.dynamics.var import (
    DEFAULT_MAX_LAGS,
    Shrinkage,
    Weighting,
    choose_prior,
    fit_var,
    regress_on_lags,
)
from .._core.dynamics.varma import VARMA
from .._core.linalg.regression import CRITERIA, Criterion, least_squares
from .._core.pca.components import standardize
from ._autoregression import (
    Autoregression,
    coefficient_table,
    explained,
    in_levels,
    lag_names,
    warn_if_explosive,
)
from ._factor_model import FactorForecaster
from ._inputs.sample import Sample
from ._options.minnesota import Minnesota, hyperparameters, read_shrinkage, settled
from ._own_lags import OwnEquations, read_settings


@stock
class FAVAR(FactorForecaster):
    """A vector autoregression of factors and targets, by least squares or under a prior.

    After an extractor in a pipeline it is the FAVAR of Bernanke, Boivin and Eliasz (2005); alone
    it is a plain VAR. Rows next to a gap are left out of the estimation.

    Parameters
    ----------
    lags : int or {"aic", "bic", "hq", "evidence"}, default=1
        The lag length, or a criterion that compares all lengths on one common sample. The first
        three judge least squares, and "evidence" the marginal likelihood of a :class:`Minnesota`.
    horizon : int, default=1
        How far ahead ``predict`` forecasts.
    method : {"iterated", "direct"}, default="iterated"
        Run the one-step VAR forward, or fit one regression for each step ahead.
    target : {"var", "loadings", "own_lags"}, default="var"
        Make each target a VAR variable; or forecast it as loadings times the forecast of the
        other columns, plus an autoregressive idiosyncratic term; or give it an equation in its own
        lags and shrunk lags of those columns, which forecasts best. A quarterly target needs one
        of the last two. It aggregates the months of the factors as an extractor's ``quarterly``
        says, or else in the way that fits best, and its own lags count quarters.
    shrinkage : float, "auto" or Minnesota, optional
        A :class:`Minnesota` makes it a Bayesian VAR, whose bands come from the posterior; "auto"
        is ``Minnesota()``. A number is the strength of a fixed prior centred on zero: lag l of
        variable j in equation i has the standard deviation ``s_i / (shrinkage * l * s_j)``, with s
        the residual standard deviation of an AR(1). Zero is least squares; the customary tightness
        of 0.2 is 5.
    max_lags : int, optional
        The most that a criterion may choose. By default 12, or fewer if the coefficients would
        take more than half of the rows.
    idiosyncratic_lags : int or {"aic", "bic", "hq"}, default=1
        The order of the idiosyncratic autoregression, with ``target="loadings"`` and in
        :func:`forecast_panel`.
    idiosyncratic_method : {"iterated", "direct"}, default="iterated"
        How that autoregression forecasts.
    robust : bool, default=False
        Hold outlying periods such as 2020 down, in all equations at once: a row's weight falls
        with the Mahalanobis length of the VAR's residual.
    halflife : float, optional
        Discount old rows: a row counts half after so many periods.
    volatility : bool or float, default=False
        Let bands follow recent squared errors, discounted with this half-life; True is 24
        periods. They then have fat tails too.
    target_lags : int, default=4
        With ``target="own_lags"``, as are the next four: how many. Later ones are shrunk more.
    error_lags : int, default=0
        How many of the equation's past errors correct it. They are shrunk hard, and catch long
        memory and what seasonal adjustment leaves.
    ridge : float, default=1.0
        The penalty on the lags of the standardised factors, as a multiple of the rows: one
        halves the slope on a lone regressor.
    drift : bool or float, default=False
        Model each target's gap to its own discounted mean, with this half-life; True is 24 of
        its periods. It suits inflation.
    bridge : float, optional
        Explain each quarterly target first by the aggregates of all monthly ones, with this ridge
        as a multiple of its rows; its equation is then of the remainder. In :func:`nowcast` and
        :func:`forecast_panel` every series of the panel is a target.
    trend : {"c", "ct", "n"}, default="c"
        A constant; a constant and a linear trend, which is one in the first period; or neither.
    exogenous : name or list of names, optional
        Columns that are known in advance, such as dummies. They enter at lag 0 and are not
        forecast: ``predict`` and :func:`backtest` read them on the date that is forecast, and
        ``forecast`` takes their future. One that is constant in training gets no weight.
    block_exogenous : name or list of names, optional
        VAR variables whose equations have no lags of the others, as the foreign block of a small
        open economy has. The estimator is maximum likelihood, and every scheme respects the block.
    estimation_error : bool, default=False
        Let forecast bands allow for the error in the VAR's coefficients and covariance, as they
        always do under a :class:`Minnesota`.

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
    trend_coef_ : ndarray of shape (k,)
    exogenous_coef_ : ndarray of shape (k, n_exogenous)
    n_obs_ : int
        The rows that the estimation used.
    shrinkage_ : float or Minnesota
        A ``Minnesota`` holds the numbers that were chosen.
    log_evidence_, log_posterior_ : float
        Under a ``Minnesota``, the log marginal likelihood; and that plus the log hyperprior of the
        numbers that were chosen. Otherwise NaN.

    Examples
    --------
    >>> import skfavar as sf
    >>> from sklearn.pipeline import make_pipeline
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> model = make_pipeline(sf.PrincipalFactors(3, observed=["INDPRO"]), sf.FAVAR(lags=2))
    >>> model.fit(X, X["INDPRO"])[-1].forecast(12).shape
    (12,)
    """

    _TARGETS = ("var", "loadings", "own_lags")

    def __init__(
        self,
        lags: int | Criterion | Literal["evidence"] = 1,
        *,
        horizon: int = 1,
        method: Literal["iterated", "direct"] = "iterated",
        target: Literal["var", "loadings", "own_lags"] = "var",
        shrinkage: float | Literal["auto"] | Minnesota | None = None,
        max_lags: int | None = None,
        idiosyncratic_lags: int | Criterion = 1,
        idiosyncratic_method: Literal["iterated", "direct"] = "iterated",
        robust: bool = False,
        halflife: float | None = None,
        volatility: bool | float = False,
        target_lags: int = 4,
        error_lags: int = 0,
        ridge: float = 1.0,
        drift: bool | float = False,
        bridge: float | None = None,
        trend: Literal["c", "ct", "n"] = "c",
        exogenous: Any = None,
        block_exogenous: Any = None,
        estimation_error: bool = False,
    ) -> None:
        self.lags = lags
        self.horizon = horizon
        self.method = method
        self.target = target
        self.shrinkage = shrinkage
        self.max_lags = max_lags
        self.idiosyncratic_lags = idiosyncratic_lags
        self.idiosyncratic_method = idiosyncratic_method
        self.robust = robust
        self.halflife = halflife
        self.volatility = volatility
        self.target_lags = target_lags
        self.error_lags = error_lags
        self.ridge = ridge
        self.drift = drift
        self.bridge = bridge
        self.trend = trend
        self.exogenous = exogenous
        self.block_exogenous = block_exogenous
        self.estimation_error = estimation_error

    @property
    def _for_panels(self) -> bool:
        return self.target == "own_lags"

    def _in_the_var(self, sample: Sample) -> Ints:
        """Targets with equations of their own stand in for factors only if they can."""
        if not self._for_panels:
            return sample.targets
        y = sample.values[:, sample.targets]
        fit = standardize(y)[1].usable & (np.array(sample.spacings) == min(sample.spacings))
        return sample.targets[fit] if fit.any() else sample.targets

    def _fit(self, sample: Sample) -> None:
        self._weighting = Weighting(
            check_flag("robust", self.robust),
            check_halflife("halflife", self.halflife),
            check_halflife("volatility", self.volatility, usual=24.0),
        )
        self._fat_tails = self._weighting.volatility is not None
        settings = read_settings(self, self._weighting) if self._for_panels else None
        given = self.target_lags, self.error_lags, self.ridge, self.drift or False, self.bridge
        if settings is None and given != (4, 0, 1.0, False, None):
            raise ValueError(
                "target_lags, error_lags, ridge, drift and bridge are for target='own_lags'."
            )
        super()._fit(sample)
        self._equations = None
        if settings is not None:
            Y, Z = sample.values[:, sample.targets], sample.values[:, self._variables]
            self._aggregation, var = sample.aggregation(Z), cast(Iterated, self._predictor)
            self._equations = OwnEquations.of(
                Y, Z, var, self._weights(Z, self._design), self._aggregation, settings
            )
            self._equations.warn_of_short(Y, sample.target_names, np.arange(Y.shape[1]))

    def _block(self) -> tuple[int, ...]:
        block = locate(self.block_exogenous, self.variables_, "block_exogenous", "VAR variables")
        if len(block) == len(self.variables_):
            raise ValueError(
                "block_exogenous names every VAR variable, which leaves none for the block to "
                "move. Name only the foreign ones."
            )
        return tuple(sorted(block.tolist()))

    def _weights(self, Z: Floats, design: Design) -> Floats | None:
        return self._weighting.of(Z, self.lags_, self._shrinkage, 1, design)

    def _choose_prior(
        self, Z: Floats, how: Autoregression, prior: Minnesota
    ) -> tuple[Shrinkage, int]:
        most = how.max_lags or min(DEFAULT_MAX_LAGS, max(len(Z) // 4, 1))
        lengths = range(1, most + 1) if how.lags == "evidence" else [how.length(Z)]
        asked = hyperparameters(prior, self.variables_)
        with explained(Z, how.names, "lags", self.lags):
            p, choice = choose_prior(Z, lengths, asked, how.weighting, how.design)
        self.shrinkage_: float | Minnesota = settled(prior, choice.prior)
        self.log_evidence_, self.log_posterior_ = choice.log_evidence, choice.log_posterior
        return choice.prior, p

    def _fit_dynamics(self, Z: Floats, names: pd.Index) -> None:
        how = Autoregression(
            self._known_terms.after(names),
            "lags",
            check_order("lags", self.lags, (*CRITERIA, "evidence")),
            check_optional_integer("max_lags", self.max_lags),
            weighting=self._weighting,
            design=self._design,
        )
        direct = check_choice("method", self.method, ("iterated", "direct")) == "direct"
        uncertain, prior = check_flag("estimation_error", self.estimation_error), None
        given = self.shrinkage_ = read_shrinkage(self.shrinkage)
        self.log_evidence_ = self.log_posterior_ = np.nan
        if isinstance(given, Minnesota):
            prior, (shrinkage, p) = given, self._choose_prior(Z, how, given)
        elif how.lags == "evidence":
            raise ValueError("lags='evidence' needs shrinkage='auto' or a Minnesota().")
        else:
            shrinkage, p = given, how.length(Z)
        how = replace(how, shrinkage=shrinkage, lags=p if how.lags == "evidence" else how.lags)
        self._one_step, self._predictor, self._posterior = how.fit(
            Z, direct, uncertain or prior is not None, p
        )
        if prior is not None and self._posterior is not None:
            self._posterior = replace(
                self._posterior, n_draws=prior.n_draws, seed=prior.random_state
            )
        if isinstance(self._predictor, Direct):
            self._predictor.regression(self.horizon)
        warn_if_explosive(self._one_step, names, in_levels(shrinkage))
        self._shrinkage, self.coef_, self.lags_ = shrinkage, self._one_step.process.ar, p
        self.n_obs_ = usable_rows(Z, p, 1, self._design)
        self._refit_dynamics = partial(fit_var, p=p, shrinkage=shrinkage, weighting=self._weighting)

    @property
    def weights_(self) -> pd.Series:
        """Of each training period in the one-step VAR: ones without ``robust`` and ``halflife``."""
        Z = self._sample.values[:, self._variables]
        weights, dates = (
            self._weights(Z, self._design),
            self._sample.calendar.labels(np.arange(len(Z))),
        )
        return pd.Series(1.0 if weights is None else weights, dates, name="weight")

    def summary(self) -> pd.DataFrame:
        """The coefficients of the one-step VAR by equation, with standard errors.

        With ``shrinkage`` those are posterior standard deviations. A coefficient that is held at
        zero has none.

        Returns
        -------
        DataFrame
            ``coef``, ``std_error``, ``z`` and two-sided ``p_value``, by equation and term.
        """
        check_is_fitted(self)
        Z = self._sample.values[:, self._variables]
        design, first = self._design, int(not self._design.constant)
        fit = regress_on_lags(Z, self.lags_, 1, self._shrinkage, self._weights(Z, design), design)
        terms = ["const", *lag_names(self.variables_, self.lags_), *self._known_terms.names][first:]
        index = pd.MultiIndex.from_product([self.variables_, terms], names=["equation", "term"])
        coef = np.vstack([fit.intercept, fit.coef])[first:]
        return coefficient_table(index, coef.T.ravel(), fit.standard_errors[first:].T.ravel())

    def equations(self) -> pd.DataFrame:
        """The coefficients of each target's own equation, with ``target="own_lags"``.

        Returns
        -------
        DataFrame
            A row for each target, and a column for each term. They explain the target less its
            mean, which may drift. Lags count rows; those of ``error`` are of the residual. With a
            ``bridge`` they explain the remainder, and its slopes follow.
        """
        check_is_fitted(self)
        if self._equations is None:
            raise ValueError("Only target='own_lags' has such equations; see summary().")
        return self._equations.table(self._sample.target_names, self.variables_)

    def _tested_process(self) -> VARMA:
        """Shrinkage and weights leave autocorrelation, so the test is of plain least squares."""
        if not (self._shrinkage or self._weighting):
            return self._one_step.process
        Z = self._sample.values[:, self._variables]
        names = self._known_terms.after(self.variables_)
        return Autoregression(names, "lags", self.lags_, design=self._design).fit(Z)[0].process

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
        Z, design, p = self._sample.values[:, self._variables], self._design, self.lags_
        X, Y = design.regressors(Z, p)
        rows, columns = complete_rows(X, Y), np.flatnonzero(design.used(X, Y))
        X, kept = X[np.ix_(rows, columns)], (columns >= p * k) | ~np.isin(columns % k, dropped)
        with explained(Z, names, "lags", p):
            fits = [
                least_squares(part, Y[rows][:, [i]], constant=design.constant)
                for part in (X, X[:, kept])
            ]
        (full, short), q = ((fit.residuals**2).sum() for fit in fits), int((~kept).sum())
        F = float((short / full - 1) * fits[0].dof / q)
        null = f"{listing(names[dropped])} does not help to forecast {listing([effect])}"
        p_value = float(fdtrc(q, fits[0].dof, max(F, 0.0)))
        return TestResult("Granger causality", null, F, p_value, f"F({q}, {fits[0].dof:g})")

    def _specification(self) -> str:
        own = f"{self._equations.settings.lags} own lags beside an " if self._equations else ""
        kind = "VAR" if isinstance(self._shrinkage, float) else "Bayesian VAR"
        block = self.variables_[self._design.foreign]
        apart = f" (block exogenous: {listing(block)})" if len(block) else ""
        return f"{own}{self.method} {kind}({self.lags_}) in {listing(self.variables_)}{apart}"
