"""The affine term structure model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import RandomState, check_integer, check_number
from .._common.estimator import Estimator, all_or_nothing
from .._common.inference import FittedLikelihood, HasLikelihood, Joint, fingerprint
from .._common.names import as_list, listing
from .._common.parallel import map_chunks, seeds
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.affine.likelihood import Likelihood
from .._core.affine.pricing import AffineModel
from .._core.affine.search import climb, macro_restart, settled
from .._core.affine.two_steps import TwoSteps
from .._core.arrays import Floats
from .._core.errors import RankError
from .._core.optimizers.bfgs import Maximum
from .._core.pca.components import standardize
from .._core.threads import one_thread
from ..exceptions import CollinearityError, ConvergenceWarning
from ..forecasting._autoregression import coefficient_table, lag_names
from ._inputs import YieldSample, check_yields, periods_a_year, read_maturities
from ._outputs import DRAW_SCALE, YieldCurveOutputs
from ._specification import build_likelihood, macro_precision
from ._states import infer_states, warn_of_gaps
from ._units import ONE_PERCENT, Units, read_units

_N_DRAWS = 400


def _climb_one(likelihood: Likelihood, max_iter: int, starts: Sequence[Any]) -> Maximum:
    return climb(likelihood, max_iter, starts[0])


class AffineTermStructure(YieldCurveOutputs, Estimator, HasLikelihood):
    """A no-arbitrage Gaussian model of the yield curve (Ang and Piazzesi 2003; Bork 2010).

    The state is the macro variables, which follow a VAR, and latent states that are independent
    of them, with unit shocks and a lower triangular transition. The short rate is affine in the
    current state, and so are the prices of risk, within each of the two blocks. The macro VAR is
    estimated first, by least squares; the rest maximises the likelihood of the yields.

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
        Of the yields in percent.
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
            likelihood = build_likelihood(
                self, self._sample, n, self.shock_names_, self.zero_prices
            )
            warn_of_gaps(self._sample, self.shock_names_, self.lags)
            x = settled(likelihood, self._search(likelihood, streams).x)
            self._publish(likelihood, x, yields)
            self._fit = TwoSteps(likelihood, x, macro_precision(self._sample, self.lags))
            self._infer(self._fit, np.random.default_rng(streams[0]))
        return self

    def _search(self, likelihood: Likelihood, streams: list[np.random.SeedSequence]) -> Maximum:
        starts = [None, *map(np.random.default_rng, streams[1:])]
        task = partial(_climb_one, likelihood, check_integer("max_iter", self.max_iter))
        try:
            found = map_chunks(task, starts, 1, self.n_jobs, self.progress, "starts")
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
        self.start_logliks_ = np.array([maximum.value for maximum in found])
        self.loglik_, self.converged_ = found[0].value, found[0].converged
        if not self.converged_:
            warn("The likelihood was still rising: raise max_iter.", ConvergenceWarning)
        return found[0]

    def _in_units(self, likelihood: Likelihood, x: Floats) -> tuple[AffineModel, Floats]:
        (model, variances), c = likelihood.unpack(x), ONE_PERCENT[self._units]
        return model.scaled(c), c * c * variances

    def _publish(self, likelihood: Likelihood, x: Floats, y: Table) -> None:
        self._model, variances = model, _ = self._in_units(likelihood, x)
        (A, B), k, m = model.yields(self._maturities), self.n_latent, len(self._scale)
        self._states, self._last_doubt = infer_states(likelihood, x, self._sample, self.lags)
        U, sample = self._states[:, -k:], self._sample
        inside = (sample.rows >= 0) & (sample.rows < len(U))
        fitted = (A + self._states @ B.T)[sample.rows * inside]
        self.fitted_yields_ = y.with_values(np.where(inside[:, None], fitted, np.nan)).to_user()
        names, n = list(self.shock_names_), pd.Index(self._maturities, name="maturity")
        self.latent_states_ = pd.DataFrame(U, sample.dates(0, len(U)), names[m:])
        lagged = lag_names(names[:m], self.lags - 1)
        units = np.concatenate([np.tile(self._scale, self.lags), np.ones(k)])
        self.intercepts_ = pd.Series(A, n, name="intercept")
        self.loadings_ = pd.DataFrame(B / units, n, [*names[:m], *lagged, *names[m:]])
        noisy = likelihood.free.errors.any(axis=1)
        self.error_sd_ = pd.Series(np.sqrt(variances) * noisy, n, name="error_sd")
        self.n_params_ = len(x)
        self._likelihood_of = fingerprint("yields", likelihood.Y)

    def _infer(self, fit: TwoSteps, rng: np.random.Generator) -> None:
        """Standard errors by the delta method, and draws from the same normal distribution."""
        likelihood, x, free, states = (
            fit.likelihood,
            fit.estimate,
            fit.second.free,
            self.loadings_.columns,
        )
        units = np.concatenate([np.tile(self._scale, self.lags), np.ones(self.n_latent)])

        def reported(x: Floats) -> Floats:
            model, variances = self._in_units(likelihood, x)
            parts = [[model.delta_0][: free.delta_0], (model.delta_1 / units)[free.delta_1]]
            parts += [model.Phi[free.Phi], model.lambda_0[free.lambda_0]]
            parts += [(model.lambda_1 / units)[free.lambda_1]]
            return np.concatenate([*parts, np.sqrt(variances[free.errors.argmax(axis=0)])])

        shocks, shared = self.shock_names_, free.errors.sum(axis=0) > 1
        index = [("short rate", "const")][: free.delta_0]
        index += [("short rate", state) for state in states[free.delta_1]]
        index += [(f"transition of {states[i]}", states[j]) for i, j in np.argwhere(free.Phi)]
        index += [(f"price of {shock}", "const") for shock in shocks[free.lambda_0]]
        index += [(f"price of {shocks[i]}", states[j]) for i, j in np.argwhere(free.lambda_1)]
        owners = self._maturities[free.errors.argmax(axis=0)]
        index += [
            ("error", "all" if many else str(n)) for many, n in zip(shared, owners, strict=True)
        ]

        errors, self._draws = np.full(len(index), np.nan), []
        if (root := fit.root()) is not None:
            slopes = np.array([reported(x + 1e-6 * step) - reported(x) for step in root.T]) / 1e-6
            errors = np.linalg.norm(slopes, axis=0)
            steps = rng.standard_normal((_N_DRAWS, len(x))) @ root.T
            self._draws = [self._in_units(likelihood, x + DRAW_SCALE * step)[0] for step in steps]
        else:
            warn(
                "The likelihood is flat in some direction, so there are no standard errors or "
                "bands. Fix some prices of risk at zero, or lower n_latent.",
                ConvergenceWarning,
            )
        labels = pd.MultiIndex.from_tuples(index, names=["equation", "term"])
        self._summary = coefficient_table(labels, reported(x), errors)

    def __skfavar_likelihood__(self) -> FittedLikelihood:
        """To test prices of macro risk, the macro VAR must be free to adjust."""
        fit, m = self._fit, len(self._scale)
        if fit is None:
            return FittedLikelihood(self._likelihood_of)
        maximum = partial(fit.joint_maximum, self.max_iter)
        joint = Joint(fit.precision, fit.second.free.lambda_1[:m, :m], maximum)
        return FittedLikelihood(self._likelihood_of, two_steps=joint)

    def pruned(self, X: Data, y: Data, p_value: float = 0.1) -> Self:
        """A new fit without the insignificant prices of risk, by backward elimination (Bork 2010).

        The one with the largest p-value is fixed at zero, the model is fitted again, and so on.

        Parameters
        ----------
        X : DataFrame or array, or None
            The macro variables, as for ``fit``.
        y : DataFrame or array
            The yields.
        p_value : float, default=0.1
            Stop when no price of risk has a larger one.

        Returns
        -------
        AffineTermStructure
            A fitted clone, whose ``zero_prices`` lists those that are fixed.
        """
        if isinstance(self.zero_prices, str) or not 0 < check_number("p_value", p_value) < 1:
            raise ValueError("pruned needs zero_prices as None or a list, and 0 < p_value < 1.")
        model, zeros = clone(self), as_list(self.zero_prices)
        shocks = {f"price of {shock}": shock for shock in model.fit(X, y).shock_names_}
        while True:
            found = model.summary()["p_value"].items()
            weak = {key: p for key, p in found if key[0] in shocks and p > p_value}
            if not weak:
                return model
            equation, term = max(weak, key=lambda key: weak[key])
            zeros = [*zeros, (shocks[equation], term)]
            model.set_params(zero_prices=zeros).fit(X, y)

    def summary(self) -> pd.DataFrame:
        """The likelihood's parameters with standard errors, which allow for the macro VAR's.

        Returns
        -------
        DataFrame
            ``coef``, ``std_error``, ``z`` and ``p_value``, by equation and term. The equations are
            ``short rate``, ``transition of <state>``, ``price of <shock>`` and ``error``.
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
