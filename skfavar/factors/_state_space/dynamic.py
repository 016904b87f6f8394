"""The dynamic factor model, by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._common.arguments import (
    RandomState,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    seed_sequence,
)
from ..._common.inference import (
    FittedLikelihood,
    HasLikelihood,
    TestResult,
    autocorrelation_table,
    fingerprint,
    portmanteau_test,
)
from ..._common.names import listing
from ..._common.pipelines import stock
from ..._common.table import Data
from ..._common.warn import warn
from ..._core.arrays import Floats
from ..._core.dfm.diagnostics import factor_surprises, innovation_autocovariances, simulate_panel
from ..._core.dfm.estimation import Estimates, MaximumLikelihood, Structure
from ..._core.dfm.fit import Maximum
from ..._core.dfm.parameters import Parameters, Specification
from ..._core.dfm.units import Units
from ..._core.linalg.regression import criterion_weight
from ..._core.statistics.whiteness import weighted_terms
from ..._core.threads import one_thread
from ...exceptions import (
    ConvergenceWarning,
    LocalMaximumWarning,
    SampleTooShortError,
    VarianceFloorWarning,
)
from .base import OneStepExtractor
from .news import News, decompose
from .restrictions import Restrictions

_FAR = 10.0  # log points between maxima that make for different models


@stock
class DynamicFactors(OneStepExtractor, HasLikelihood):
    """The FAVAR in one step, by maximum likelihood (Bork 2010; Bańbura and Modugno 2014).

    Each standardised series is its loadings times the factors plus an idiosyncratic term, and the
    factors follow a VAR that starts from its stationary distribution. Accelerated EM is followed
    by quasi-Newton steps on the exact score.

    Parameters
    ----------
    n_factors : int, default=1
        The number of latent factors. Without restrictions they have mean square one, are
        uncorrelated with each other and with the observed ones, and come in order of importance.
    lags : int, default=1
        Of the factors' VAR.
    observed : name or list of names, optional
        Series that are factors themselves, measured without error. They may have gaps.
    restrictions : Restrictions, optional
    quarterly : dict, optional
        For each quarterly series, how it aggregates its months: "last", "mean", "sum" or "growth".
        Each adds a state, so with dozens of them prefer :class:`PrincipalFactors`.
    idiosyncratic : {"white", "ar1"}, default="white"
        Whether each series' own term is white noise or an AR(1).
    max_iter : int, default=2000
    tol : float, default=1e-6
        Stop when two iterations running gain less than this for each observation.
    n_starts : int, default=2
        How far to search. The first start is principal components. Each further one adds fits of
        the static model, from random series and by swapping factors, of which up to six race
        against it; those that cannot catch up are dropped. Blocks are searched in the same way.
        Other restrictions start from the series that name the factors, and from an oblique
        rotation of the free fit. A panel with exact identities gets only the first start, since
        its likelihood cannot rank starts.
    variance_floor : float, optional
        The least idiosyncratic innovation variance of a standardised series. Without it, an exact
        identity among the series would make the likelihood unbounded. By default 1e-6, or 1e-4 if
        such an identity is found; ``variance_floor_`` has the value.
    warm_start : bool, default=False
        Start from the previous fit, if it had the same series, restrictions and factors, and no
        more lags.
    random_state : int or Generator, default=0
        For the starting points.
    robust : bool, default=False
        Estimate the parameters without wild periods such as the spring of 2020: those in which
        over a quarter of the series miss their own AR(1) by five standard deviations. Factors,
        nowcasts and news still use every value.
    passthrough : name or list of names, optional
        As in :class:`PrincipalFactors`.

    Attributes
    ----------
    loadings_ : DataFrame of shape (n_series, n_outputs)
    r2_ : Series
        The share of each series' variance that its smoothed common component explains.
    noise_variance_, noise_ar_ : Series
        The variance and autocorrelation of each standardised series' idiosyncratic term.
    intercept_, coef_, covariance_ : ndarray
        The VAR of the output columns, as in :class:`FAVAR`.
    loglik_ : float
        The exact Gaussian log-likelihood of the standardised panel.
    loglik_path_ : ndarray
        Its value at the start and after each iteration. It never falls.
    maxima_ : DataFrame
        Where the starts ended, highest first: ``loglik``; ``n_reached``, the starts that led there;
        ``converged``, false where a start was dropped while still rising; and ``closest``, the
        series with the least noise, two for each factor, which tell the maxima apart.
        :class:`LocalMaximumWarning` says that only one start of a search reached the first, and
        that the next is over ten log points lower.
    n_params_ : int
        Free parameters, less the rotations that leave the likelihood unchanged.
    converged_ : bool
    n_iter_ : int

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(200, random_state=0).X
    >>> X.iloc[-1, :30] = float("nan")
    >>> model = sf.DynamicFactors(3, lags=2, observed="FEDFUNDS").fit(X)
    >>> model.converged_, int(model.impute(X).isna().sum().sum())
    (True, 0)
    """

    variance_floor_: float

    def __init__(
        self,
        n_factors: int = 1,
        *,
        lags: int = 1,
        observed: Any = None,
        restrictions: Restrictions | None = None,
        quarterly: Mapping[Any, str] | None = None,
        idiosyncratic: Literal["white", "ar1"] = "white",
        max_iter: int = 2000,
        tol: float = 1e-6,
        n_starts: int = 2,
        variance_floor: float | None = None,
        warm_start: bool = False,
        random_state: RandomState = 0,
        robust: bool = False,
        passthrough: Any = None,
    ) -> None:
        self.n_factors = n_factors
        self.lags = lags
        self.observed = observed
        self.restrictions = restrictions
        self.quarterly = quarterly
        self.idiosyncratic = idiosyncratic
        self.max_iter = max_iter
        self.tol = tol
        self.n_starts = n_starts
        self.variance_floor = variance_floor
        self.warm_start = warm_start
        self.random_state = random_state
        self.robust = robust
        self.passthrough = passthrough

    def _is_robust(self) -> bool:
        return check_flag("robust", self.robust)

    @property
    def wild_periods_(self) -> pd.Index:
        """The training periods that ``robust=True`` left out of the estimates."""
        calendar = self._training.calendar
        return calendar.labels(np.flatnonzero(False if self._wild is None else self._wild))

    def _is_persistent(self) -> bool:
        return check_choice("idiosyncratic", self.idiosyncratic, ("white", "ar1")) == "ar1"

    def _search(
        self, spec: Specification, structure: Structure
    ) -> tuple[MaximumLikelihood, int, int]:
        """The method, its number of starts and their seed."""
        given = self.variance_floor
        floor = 1e-6 if given is None else check_number("variance_floor", given, 1e-9)
        tol = check_number("tol", self.tol, 0, strict=True)
        method = MaximumLikelihood(
            spec,
            structure,
            floor,
            check_integer("max_iter", self.max_iter),
            tol,
            1e-4 if given is None else floor,
        )
        seed = int(seed_sequence(self.random_state).generate_state(1)[0])
        return method, check_integer("n_starts", self.n_starts), seed

    def _free_fit(self, Z: Floats, spec: Specification, structure: Structure) -> Estimates:
        method, n_starts, seed = self._search(spec, structure)
        return method.fit(Z, n_starts, seed)

    def _estimate(self, X: Floats, units: Units, structure: Structure) -> tuple[Parameters, Floats]:
        (method, n_starts, seed), Z = self._search(units.spec, structure), units.standardize(X)
        shape = (
            replace(units.spec, lags=0),
            list(self._columns[units.order]),
            repr(self.restrictions),
        )
        if (
            self.warm_start
            and getattr(self, "_shape", None) == shape
            and len(self.coef_) <= self.lags
        ):
            more = ((0, self.lags - len(self.coef_)), (0, 0), (0, 0))
            near = replace(self._params, ar=np.pad(self._params.ar, more))
            floor = self.variance_floor_ if self.variance_floor is None else method.floor
            fit = replace(method, floor=floor).refit(Z, near)
        else:
            fit = method.fit(Z, n_starts, seed)
        self.variance_floor_ = floor = fit.floor
        self._method = replace(method, floor=floor)
        self._shape, self._likelihood_of = shape, fingerprint("panel", Z)
        self.loglik_, self.loglik_path_ = fit.path[-1], np.array(fit.path)
        self.converged_, self.n_iter_ = fit.converged, max(len(fit.path) - 1, 1)
        self.n_params_ = structure.n_parameters(units.spec.persistent)
        if not fit.converged:
            warn(
                f"DynamicFactors did not converge in {self.max_iter} iterations. Raise max_iter, "
                "or use fewer factors or lags.",
                ConvergenceWarning,
            )
        self._report(fit.maxima, self._columns[units.order], units.spec.n_latent)
        at_floor = units.order[np.flatnonzero(fit.params.variances < 1.01 * floor)]
        if len(at_floor):
            warn(
                f"{listing(self._columns[at_floor], 20)}: the idiosyncratic variance is at the "
                f"floor of {floor:g}, so the factors reproduce these series. If some are exact "
                "combinations of others, the likelihood depends on the floor: drop them to "
                "compare likelihoods.",
                VarianceFloorWarning,
            )
        return fit.params, fit.factors

    def _report(self, maxima: list[Maximum], series: pd.Index, r: int) -> None:
        self.maxima_ = pd.DataFrame(
            [
                (m.value, m.count, m.converged, tuple(series[np.argsort(m.variances)[: 2 * r]]))
                for m in maxima
            ],
            columns=["loglik", "n_reached", "converged", "closest"],
        )
        best, *others = maxima
        searched = sum(m.count for m in others) > 1  # restrictions alone bring a second start
        if searched and best.converged and best.count == 1 and best.value - others[0].value > _FAR:
            warn(
                "Only one start reached the highest maximum of the likelihood, and the next ended "
                f"{best.value - others[0].value:.0f} log points below, so a higher one may exist. "
                f"See maxima_, and raise n_starts from {self.n_starts}.",
                LocalMaximumWarning,
            )

    def news(self, old: Data, new: Data, target: Any, date: Any = None) -> News:
        """Split the revision of a nowcast over the releases and the data revisions.

        Parameters
        ----------
        old, new : DataFrame or array
            Two vintages of the panel. The parameters stay as fitted.
        target : name
            The series that is nowcast.
        date : date or row label, optional
            The period that is nowcast; "2009Q3" means its last month. By default, the first for
            which ``new`` has no value of the target after its last one.

        Returns
        -------
        News
            In the units of the target.

        Examples
        --------
        >>> import skfavar as sf
        >>> new = sf.make_macro_panel(120, random_state=0).X.iloc[:, :10]
        >>> old = new.iloc[:-1]
        >>> news = sf.DynamicFactors().fit(old).news(old, new, "INDPRO", "1970-01")
        >>> len(news.releases)
        10
        """
        with one_thread():
            vintages = self._lay(old), self._lay(new)
            return decompose(self.__skfavar_state_space__(), *vintages, target, date)

    def _diagnosed(self, lags: int) -> tuple[Floats, Parameters, Specification]:
        check_is_fitted(self)
        Z, spec = self._units.standardize(self._estimated_on), self._units.spec
        n = len(self._training.X) - spec.lags
        if check_integer("lags", lags) >= n:
            raise SampleTooShortError(f"lags must be below the {n} innovations; got {lags}.")
        return Z, self._params, spec

    def portmanteau(self, lags: int = 12) -> TestResult:
        """Test that the VAR's innovations are white noise.

        It takes the Kalman filter's revisions of the factors, each with its own variance. The
        smoothed moments of Bork (2010) vary too little for a chi-squared distribution.

        Parameters
        ----------
        lags : int, default=12
            The longest lag of the autocorrelations that are tested.

        Returns
        -------
        TestResult
            Chi-squared; a small p-value speaks for more lags in the VAR.
        """
        Z, params, spec = self._diagnosed(lags)
        with one_thread():
            W, V = (part[spec.lags :] for part in factor_surprises(Z, params, spec))
            terms, ranks = weighted_terms(W, V, lags)
        return portmanteau_test(terms, ranks, params.ar.size - len(self._structure.on_ar), spec.k)

    def autocorrelations(self, lags: int = 12) -> pd.DataFrame:
        """The autocorrelations of each factor's innovations, on smoothed moments.

        Parameters
        ----------
        lags : int, default=12

        Returns
        -------
        DataFrame of shape (lags, n_outputs)
            By lag, from one.
        """
        with one_thread():
            C = innovation_autocovariances(*self._diagnosed(lags), lags)
        return autocorrelation_table(C, self.loadings_.columns)

    def __skfavar_likelihood__(self) -> FittedLikelihood:
        return FittedLikelihood(self._likelihood_of, self._draw_panel)

    def _draw_panel(self, rng: np.random.Generator) -> pd.DataFrame:
        """A panel from the fitted model, with the dates and gaps of the training one."""
        X, units = self._estimated_on, self._units
        months = units.monthly(simulate_panel(self._params, units.spec, units.lead + len(X), rng))
        values = np.where(np.isnan(X), np.nan, units.aggregation.apply(months)[units.lead :])
        return pd.DataFrame(
            values, self._training.calendar.labels(np.arange(len(X))), self._columns
        )

    def criteria(self) -> pd.Series:
        """The fit, with ``aic``, ``sic`` and ``hq`` per period; they suit restricted models too.

        Returns
        -------
        Series
            ``loglik``, ``n_params``, the means over series ``r2``, ``adjusted_r2`` and
            ``residual_variance``, and the three criteria, for which lower is better.
        """
        check_is_fitted(self)
        usable, (T, k) = self._scaling.usable, (len(self._training.rows), len(self.covariance_))
        counts, r2 = (~np.isnan(self._estimated_on[:, usable])).sum(axis=0), self.r2_[usable]
        free = np.full(len(usable), k)
        free[self._units.order[: len(self._params.variances)]] -= (
            self._structure.on_loadings.fixed.sum(axis=1)
        )
        values = {
            "loglik": self.loglik_,
            "n_params": self.n_params_,
            "r2": r2.mean(),
            "adjusted_r2": (
                1 - (1 - r2) * (counts - 1) / np.maximum(counts - free[usable] - 1, 1)
            ).mean(),
            "residual_variance": np.average(1 - r2, weights=counts),
        }
        for name, rule in (("aic", "aic"), ("sic", "bic"), ("hq", "hq")):
            values[name] = (criterion_weight(rule, T) * self.n_params_ - 2 * self.loglik_) / T
        return pd.Series(values)

    def summary(self) -> pd.DataFrame:
        """The loadings, R² and idiosyncratic term of each series.

        Returns
        -------
        DataFrame of shape (n_series, n_outputs + 3)
            ``loadings_``, then ``r2``, ``noise_variance`` and ``noise_ar``.
        """
        return pd.concat([super().summary(), self.noise_variance_, self.noise_ar_], axis=1)

    def __str__(self) -> str:
        if not hasattr(self, "r2_"):
            return repr(self)
        state = "converged" if self.converged_ else "not converged"
        return (
            f"{super().__str__()}\n  VAR({len(self.coef_)}), log-likelihood {self.loglik_:.2f}, "
            f"{state} after {self.n_iter_} iterations"
        )
