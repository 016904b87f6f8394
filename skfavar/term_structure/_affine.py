"""The affine term structure model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self, cast

import numpy as np
import pandas as pd
from scipy.special import chdtri
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import RandomState, check_choice, check_integer, check_number
from .._common.estimator import Estimator, all_or_nothing
from .._common.inference import FittedLikelihood, HasLikelihood, Joint, fingerprint
from .._common.names import as_list, listing
from .._common.parallel import map_chunks, seeds
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.affine.likelihood import Likelihood
from .._core.affine.search import climb, macro_restart, settled, start_near
from .._core.affine.two_steps import TwoSteps
from .._core.arrays import Floats
from .._core.dynamics.varma import spectral_radius
from .._core.errors import RankError
from .._core.optimizers.bfgs import Maximum
from .._core.pca.components import standardize
from .._core.threads import one_thread
from ..exceptions import (
    CollinearityError,
    ConvergenceWarning,
    ExplosiveRootWarning,
    LocalMaximumWarning,
)
from ._estimates import estimates, in_units
from ._inputs import YieldSample, check_yields, periods_a_year, read_maturities
from ._outputs import YieldCurveOutputs
from ._specification import build_likelihood, macro_precision, removable, specified, state_names
from ._states import infer_states, warn_of_gaps
from ._units import ONE_PERCENT, Units, read_units

Seeds = list[np.random.SeedSequence]


def _climb_one(likelihood: Likelihood, max_iter: int, starts: Sequence[Any]) -> Maximum:
    return climb(likelihood, max_iter, starts[0])


def _warn_if_unsound(logliks: list[float], p_values: list[float], limit: float) -> None:
    """Without an insignificant parameter, a maximum falls by about half its chi-square."""
    falls = -np.diff(logliks)
    if ((falls < -0.5) | (falls > 5 + chdtri(1, limit) / 2)).any():
        path = ", ".join(f"{value:.1f}" for value in logliks)
        warn(
            f"The fits of pruned jumped between local maxima (log-likelihoods {path}), so what it "
            "dropped is in doubt. Raise n_starts.",
            LocalMaximumWarning,
        )
    if np.isnan(p_values).any():
        warn(
            "pruned stopped at a fit that lacks standard errors, so insignificant parameters may "
            "remain. Raise n_starts or max_iter.",
            ConvergenceWarning,
        )


class AffineTermStructure(YieldCurveOutputs, Estimator, HasLikelihood):
    """A no-arbitrage Gaussian model of the yield curve (Ang and Piazzesi 2003; Bork 2010).

    The state is the macro variables, which follow a VAR, and latent states that are independent
    of them, with unit shocks and a lower triangular transition. The short rate is affine in the
    current state, and so are the prices of risk, within each of the two blocks. The macro VAR is
    estimated first, by least squares; the rest maximises the likelihood of the yields. With
    ``feedback`` the two blocks are not independent, and all is estimated at once.

    Parameters
    ----------
    maturities : list of int
        Of the columns of y, in periods.
    n_latent : int, default=3
        They are named ``latent1``, ``latent2``, ..., the most persistent first.
    lags : int, default=1
        Of the macro VAR.
    method : {"kalman", "chen_scott"}, default="kalman"
        All yields have errors and may have gaps, or ``n_latent`` of them are exact.
    exact : list of int, optional
        The maturities that "chen_scott" inverts; by default spread from shortest to longest.
    errors : {"equal", "separate"}, default="equal"
        Whether the yields' errors share one variance.
    short_rate : {"likelihood", "regression"}, default="likelihood"
        "regression" fixes the short rate's mean and macro loadings at their least squares for the
        shortest yield, as Ang and Piazzesi do.
    zero_prices : list of pairs, "slopes" or "all", optional
        Prices of risk to fix at zero, as (shock, state) or (shock, "const"). Test them with
        :func:`likelihood_ratio`. The constants of macro risks are always zero: a few mean yields
        cannot tell them from the latent ones.
    periods_per_year : float, optional
        By default from the dates, or 12 without any.
    units : "percent", "basis_points" or "decimals", optional
        Of y, and so of the results. By default percent, unless the yields' level and movement show
        one of the others, which a warning then names.
    n_starts : int, default=12
        One start from regressions, and seeded perturbations of it. With macro variables the best is
        then restarted as often, with their parameters drawn anew.
    max_iter : int, default=2000
        The most iterations from each start.
    random_state : int or Generator, default=0
        For the starts, and the draws behind the bands of ``irf`` and ``fevd``.
    n_jobs : int, optional
        joblib workers, over the starts.
    progress : bool, optional
        By default, a bar is shown in a terminal or notebook.
    feedback : bool, default=False
        Let the latent states move next period's macro variables, and these and their lags move
        next period's latent states. X may then have gaps only at its ends.
    zeros : list of pairs or "feedback", optional
        Other parameters to fix at zero, named like the rows of ``summary()``: ``("short rate",
        state)``, or ``("transition of <state>", other)`` where either is latent. "feedback" is all
        that ``feedback`` adds, which gives the model to test it against.

    Attributes
    ----------
    fitted_yields_
        Shaped like y.
    latent_states_ : DataFrame
        Given all the yields, and so two-sided under "kalman".
    intercepts_ : Series
    loadings_ : DataFrame
        Maturities by states: the centred macro variables and their lags, then the latent states.
    error_sd_ : Series
    shock_names_ : Index
    loglik_ : float
        Of the yields in percent; with ``feedback``, of the standardised macro variables too.
    start_logliks_ : ndarray
        Where each start ended, the best first.
    n_params_ : int
    converged_ : bool

    Examples
    --------
    >>> import skfavar as sf
    >>> curve = sf.make_yield_curve(120, random_state=0)
    >>> model = sf.AffineTermStructure([1, 12, 36, 60], 2, n_starts=1).fit(curve.X, curve.y)
    >>> model.term_premia([24, 120]).shape
    (120, 2)
    """

    _fit: TwoSteps | None = None  # none in a pickle of format 1

    def __init__(
        self,
        maturities: Sequence[int],
        n_latent: int = 3,
        lags: int = 1,
        *,
        method: Literal["kalman", "chen_scott"] = "kalman",
        exact: Sequence[int] | None = None,
        errors: Literal["equal", "separate"] = "equal",
        short_rate: Literal["likelihood", "regression"] = "likelihood",
        zero_prices: Any = None,
        periods_per_year: float | None = None,
        units: Units | None = None,
        n_starts: int = 12,
        max_iter: int = 2000,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        feedback: bool = False,
        zeros: Any = None,
    ) -> None:
        self.maturities = maturities
        self.n_latent = n_latent
        self.lags = lags
        self.method = method
        self.exact = exact
        self.errors = errors
        self.short_rate = short_rate
        self.zero_prices = zero_prices
        self.periods_per_year = periods_per_year
        self.units = units
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.feedback = feedback
        self.zeros = zeros

    def fit(self, X: Data, y: Data) -> Self:
        """Fit the yields, on macro variables if there are any.

        Rows are matched by date. Periods in which X or its lags have a gap take no part in the
        estimation.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_macro), or None
            The macro variables. They may start earlier than y, and then supply the first lags.
        y : DataFrame or array of shape (n_periods, n_maturities)
            Zero-coupon yields as rates a year, in the order of ``maturities``.

        Returns
        -------
        self
        """
        with all_or_nothing(self), one_thread():
            self._maturities = n = read_maturities(self.maturities)
            yields, k = as_table(y, "y", allow_flat=True), check_integer("n_latent", self.n_latent)
            check_yields(yields, n)
            if len(n) < k:
                raise ValueError(
                    f"There are fewer yields ({len(n)}) than latent states ({k}). Lower n_latent."
                )
            macro = None if X is None else self._read(X, reset=True)
            names = [
                *([] if macro is None else macro.columns),
                *(f"latent{j + 1}" for j in range(k)),
            ]
            self.shock_names_ = pd.Index(names, name="shock")
            if self.shock_names_.has_duplicates:
                raise ValueError(f"X has a column named like a latent state: {listing(names)}.")
            sample = YieldSample.of(macro, yields)
            per_year = periods_a_year(self.periods_per_year, sample.calendar)
            self._units = read_units(self.units, sample.Y, per_year)
            # The search runs on percent and standardised macro variables, whatever their units.
            scaled, scaling = standardize(sample.X)
            self._sample = replace(sample, X=scaled, Y=sample.Y / ONE_PERCENT[self._units])
            self._scale = scaling.scale
            streams = seeds(self.random_state, check_integer("n_starts", self.n_starts))
            plain = build_likelihood(self, self._sample, n, self.shock_names_, self.zero_prices)
            states = state_names(self.shock_names_, len(self._scale), self.lags)
            likelihood = specified(self, plain, self._sample, states)
            warn_of_gaps(self._sample, self.shock_names_, self.lags)
            x = self._maximum(plain, likelihood, streams)
            self._publish(likelihood, x, yields, states)
            first = np.zeros((0, 0)) if self.feedback else macro_precision(self._sample, self.lags)
            self._fit = TwoSteps(likelihood, x, first)
            labels, rng = (states, self.shock_names_), np.random.default_rng(streams[0])
            self._summary, self._draws = estimates(
                self._fit, *labels, self._state_units, ONE_PERCENT[self._units], rng
            )
        return self

    def _maximum(self, plain: Likelihood, likelihood: Likelihood, streams: Seeds) -> Floats:
        """The fit without ``feedback`` and ``zeros`` is one more start for that with them."""
        found = self._search(plain, streams, [])
        if likelihood is not plain:
            model, variances = plain.unpack(settled(plain, found[0].x))
            near = start_near(likelihood, model, np.sqrt(variances.max()))
            found = self._search(likelihood, streams, [near])
        self.start_logliks_ = np.array([maximum.value for maximum in found])
        self.loglik_, self.converged_ = found[0].value, found[0].converged
        if not self.converged_:
            warn("The likelihood was still rising: raise max_iter.", ConvergenceWarning)
        return settled(likelihood, found[0].x)

    def _search(self, likelihood: Likelihood, streams: Seeds, more: list[Floats]) -> list[Maximum]:
        starts = [None, *map(np.random.default_rng, streams[1:])]
        task = partial(_climb_one, likelihood, check_integer("max_iter", self.max_iter))
        try:
            found = map_chunks(task, [*starts, *more], 1, self.n_jobs, self.progress, "starts")
        except (RankError, np.linalg.LinAlgError):
            found = []
        found.sort(key=lambda maximum: -maximum.value)
        if not (found and np.isfinite(found[0].value)):
            raise CollinearityError(
                f"The yields do not move in n_latent={self.n_latent} independent ways. Lower it."
            )
        if likelihood.macro.size and len(starts) > 1:
            again = [
                macro_restart(likelihood, found[0].x, rng) for rng in starts if rng is not None
            ]
            found += map_chunks(task, again, 1, self.n_jobs, self.progress, "restarts")
            found.sort(key=lambda maximum: -maximum.value)
        return found

    @property
    def _state_units(self) -> Floats:
        return np.concatenate([np.tile(self._scale, self.lags), np.ones(self.n_latent)])

    def _publish(self, likelihood: Likelihood, x: Floats, y: Table, states: pd.Index) -> None:
        self._model, variances = model, _ = in_units(likelihood, x, ONE_PERCENT[self._units])
        (A, B), k, m = model.yields(self._maturities), self.n_latent, len(self._scale)
        self._states, self._last_doubt = infer_states(likelihood, x, self._sample, self.lags)
        U, sample = self._states[:, -k:], self._sample
        inside = (sample.rows >= 0) & (sample.rows < len(U))
        fitted = (A + self._states @ B.T)[sample.rows * inside]
        self.fitted_yields_ = y.with_values(np.where(inside[:, None], fitted, np.nan)).to_user()
        names, n = list(self.shock_names_), pd.Index(self._maturities, name="maturity")
        self.latent_states_ = pd.DataFrame(U, sample.dates(0, len(U)), names[m:])
        self.intercepts_ = pd.Series(A, n, name="intercept")
        self.loadings_ = pd.DataFrame(B / self._state_units, n, states)
        noisy = likelihood.free.errors.any(axis=1)
        self.error_sd_ = pd.Series(np.sqrt(variances) * noisy, n, name="error_sd")
        self.n_params_ = len(x)
        self._likelihood_of = fingerprint("yields", likelihood.Y)
        if self.feedback:
            self._likelihood_of = fingerprint("yields and macro", likelihood.Y, likelihood.macro)
            if (root := spectral_radius(model.Phi[None])) > 1:
                warn(
                    f"With feedback the state has an explosive root of {root:.4f}, so distant "
                    "forecasts and term premia diverge. Fix some of it in zeros.",
                    ExplosiveRootWarning,
                )

    def __skfavar_likelihood__(self) -> FittedLikelihood:
        """To test prices of macro risk, the macro VAR must be free to adjust."""
        fit, m = self._fit, len(self._scale)
        if fit is None or fit.second.free.Sigma is not None:
            return FittedLikelihood(self._likelihood_of)
        maximum = partial(fit.joint_maximum, self.max_iter)
        joint = Joint(fit.precision, fit.second.free.lambda_1[:m, :m], maximum)
        return FittedLikelihood(self._likelihood_of, two_steps=joint)

    def pruned(
        self,
        X: Data,
        y: Data,
        p_value: float = 0.1,
        *,
        parameters: Literal["prices", "all"] = "prices",
    ) -> Self:
        """A new fit without insignificant parameters, by backward elimination (Bork 2010).

        The one with the largest p-value is fixed at zero, the model is fitted again, and so on.
        It warns if the fits jump between local maxima, or if the last lacks standard errors.

        Parameters
        ----------
        X : DataFrame or array, or None
            The macro variables, as for ``fit``.
        y : DataFrame or array
            The yields.
        p_value : float, default=0.1
            Stop when none has a larger one.
        parameters : {"prices", "all"}, default="prices"
            Prices of risk alone, or also all that ``zeros`` can name.

        Returns
        -------
        AffineTermStructure
            A fitted clone, whose ``zero_prices`` and ``zeros`` list those that are fixed.
        """
        if isinstance(self.zero_prices, str) or not 0 < check_number("p_value", p_value) < 1:
            raise ValueError("pruned needs zero_prices as None or a list, and 0 < p_value < 1.")
        every = check_choice("parameters", parameters, ("prices", "all")) == "all"
        if every and isinstance(self.zeros, str):
            raise ValueError("pruned with parameters='all' needs zeros as None or a list.")
        model = clone(self)
        shocks = {f"price of {shock}": shock for shock in model.fit(X, y).shock_names_}
        logliks = [model.loglik_]
        while True:
            others = model.__skfavar_removable__() if every else []
            found = model.summary()["p_value"].items()
            tested = {k: p for k, p in found if k[0] in shocks or k in others}
            if not (weak := {k: p for k, p in tested.items() if p > p_value}):
                _warn_if_unsound(logliks, list(tested.values()), p_value)
                return model
            equation, term = max(weak, key=lambda key: weak[key])
            if equation in shocks:
                model.set_params(
                    zero_prices=[*as_list(model.zero_prices), (shocks[equation], term)]
                )
            else:
                model.set_params(zeros=[*as_list(model.zeros), (equation, term)])
            logliks.append(model.fit(X, y).loglik_)

    def __skfavar_removable__(self) -> list[tuple[str, Any]]:
        """What ``zeros`` could still name."""
        free = cast(TwoSteps, self._fit).second.free
        return list(removable(free, self.loadings_.columns, self.n_latent))

    def summary(self) -> pd.DataFrame:
        """The likelihood's parameters with standard errors, which allow for the macro VAR's.

        Returns
        -------
        DataFrame
            ``coef``, ``std_error``, ``z`` and ``p_value``, by equation and term. The equations are
            ``short rate``, ``transition of <state>``, ``price of <shock>`` and ``error``; with
            ``feedback``, also ``impact on <series>`` for the macro shocks.
        """
        check_is_fitted(self)
        return self._summary.copy()

    def __str__(self) -> str:
        if not hasattr(self, "loglik_"):
            return repr(self)
        percent = self.yields().to_numpy() / ONE_PERCENT[self._units]
        errors = 100 * np.nanmean(np.abs(self._sample.Y - percent), axis=0)
        return (
            f"AffineTermStructure: shocks {listing(self.shock_names_)}, log-likelihood "
            f"{self.loglik_:.2f}\n  mean absolute errors in basis points: "
            + ", ".join(f"{e:.1f} at {n}" for e, n in zip(errors, self._maturities, strict=True))
        )
