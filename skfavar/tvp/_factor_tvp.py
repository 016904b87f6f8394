"""Coefficients driven by a few common factors, by maximum likelihood."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import RandomState, check_integer
from .._common.calendar import Calendar, is_default, on_grid, time_index
from .._common.estimate import Estimate
from .._common.placement import matching_rows, shared_index
from .._common.table import Data, as_table
from .._core.arrays import Floats
from ._base import Design
from ._factor_base import FactorTVP


class FactorTVPRegression(FactorTVP):
    r"""A regression whose coefficients share a few factors (Stevanović 2011).

    :math:`y_t = x_t' \beta_t + w_t`, with :math:`\beta_t = \mu + \Lambda f_t + e_t` and
    :math:`f_t = \rho f_{t-1} + v_t`. An intercept is added. Compare numbers of factors with
    :func:`likelihood_ratio`.

    Parameters
    ----------
    n_factors : int, default=1
    anchors : list of names, optional
        Columns of ``paths_`` that each measure one factor with error. By default the factors have
        unit variance instead, and both they and their loadings are orthogonal.
    constant : bool, default=True
        Whether coefficients have a mean. Without one, as in the thesis, a factor must carry their
        level, which makes it very persistent.
    coefficient_noise : bool, default=True
        Whether slopes have the white noise e. The intercept's is a part of w.
    n_starts : int, default=6
        For each number of factors in turn, beside the best fit with one fewer.
    max_iter : int, default=4000
        The most iterations from each start.
    random_state : int or Generator, default=0
        For the starts.
    n_jobs : int, optional
        joblib workers, over the starts.
    progress : bool, optional
        By default, a bar is shown in a terminal or notebook.
    unit_root : bool, default=False
        Make the factors random walks with unit steps. ``mean_`` is then the coefficients just
        before the sample.
    stochastic_volatility : bool, default=False
        Let the factors also move the log standard deviations of the errors and the relations
        between them. ``loglik_`` is then a close lower bound, and a fit takes much longer.

    Attributes
    ----------
    paths_, factors_, factors_se_ : DataFrame
        Smoothed, at the estimated parameters.
    mean_, loadings_, noise_variance_
        By coefficient.
    rho_, factor_covariance_, covariance_ : ndarray
        The factors' transition, and the covariances of v and of w; the last as a mean over time.
    volatility_ : DataFrame
        The expected standard deviation of each equation's w, given those of the earlier equations.
    loglik_, start_logliks_, n_params_, converged_

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x, slope = rng.standard_normal((200, 1)), np.sin(np.arange(200) / 15)
    >>> model = FactorTVPRegression(n_starts=2).fit(x, slope * x[:, 0] + rng.normal(0, 0.3, 200))
    >>> bool(np.corrcoef(model.paths_["y: 0"], slope)[0, 1] > 0.95)
    True
    """

    def __init__(
        self,
        n_factors: int = 1,
        *,
        anchors: Any = None,
        constant: bool = True,
        coefficient_noise: bool = True,
        n_starts: int = 6,
        max_iter: int = 4000,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        unit_root: bool = False,
        stochastic_volatility: bool = False,
    ) -> None:
        self.n_factors = n_factors
        self.anchors = anchors
        self.constant = constant
        self.coefficient_noise = coefficient_noise
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.unit_root = unit_root
        self.stochastic_volatility = stochastic_volatility

    def fit(self, X: Data, y: Data) -> Self:
        """Regress each column of y on the same period's row of X.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_regressors)
            Without a constant. A period with a gap in X or y counts as unobserved.
        y : Series, DataFrame or array
            One response or several, in the periods of X and matched by date.

        Returns
        -------
        self
        """
        with self._fitting():
            if y is None:
                raise ValueError(
                    "This estimator requires y to be passed, but the target y is None."
                )
            table, targets = self._read(X, reset=True), as_table(y, "y", allow_flat=True)
            if targets.flat and (targets.index is None or targets.columns[0] is None):
                targets = replace(targets, columns=pd.Index(["y"]))
            targets = targets.take(matching_rows(table, targets))
            calendar, rows = Calendar.of(shared_index(table, targets), len(table))
            grids = (on_grid(part.values, rows) for part in (table, targets))
            self._fit(Design.of(*grids, calendar, 0, targets.columns, ["const", *table.columns]))
        return self

    def forecast(self, X: Data, *, n_draws: int = 1000, random_state: RandomState = 0) -> Estimate:
        """The periods right after the sample, given their regressors X.

        Parameters
        ----------
        X : DataFrame or array of shape (steps, n_regressors)
            A row for each of those periods, in order and without gaps.
        n_draws : int, default=1000
            Simulated paths behind the bands.
        random_state : int or Generator, default=0

        Returns
        -------
        Estimate
            Dates by responses, in the units of y.

        Examples
        --------
        >>> rng = np.random.default_rng(0)
        >>> x, slope = rng.standard_normal((100, 1)), np.sin(np.arange(100) / 15)
        >>> y = slope * x[:, 0] + rng.normal(0, 0.3, 100)
        >>> FactorTVPRegression(n_starts=1).fit(x, y).forecast([[1.0], [0.5]]).point.index.tolist()
        [100, 101]
        """
        check_is_fitted(self)
        table, d = self._read(X), self._design
        if np.isnan(table.values).any():
            raise ValueError("X has a gap, and a forecast needs every regressor.")
        index = time_index(table.index)
        if not is_default(index) and list(d.calendar.locate(index) - len(d.Y)) != list(
            range(len(table))
        ):
            raise ValueError("X must hold the periods that follow the sample, in order.")
        return self._forecast(len(table), lambda h, _: table.values[h], n_draws, random_state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = tags.target_tags.multi_output = True
        return tags


class FactorTVPVAR(FactorTVP):
    """A VAR whose coefficients share a few factors (Stevanović 2011).

    It is the :class:`FactorTVPRegression` of the series on their lags, and has its attributes.

    Parameters
    ----------
    n_factors : int, default=1
    lags : int, default=1
    anchors : list of names, optional
        Columns of ``paths_``, such as ``"INDPRO: L1.FEDFUNDS"``, that each measure one factor with
        error. By default the factors are orthogonal, with unit variance.
    constant : bool, default=True
        Whether coefficients have a mean.
    coefficient_noise : bool, default=True
        Whether slopes have a white noise of their own.
    n_starts : int, default=6
        For each number of factors in turn, beside the best fit with one fewer.
    max_iter : int, default=4000
        The most iterations from each start.
    random_state : int or Generator, default=0
        For the starts.
    n_jobs : int, optional
        joblib workers, over the starts.
    progress : bool, optional
        By default, a bar is shown in a terminal or notebook.
    unit_root : bool, default=False
        Make the factors random walks with unit steps. ``mean_`` is then the coefficients just
        before the sample.
    stochastic_volatility : bool, default=False
        Let the factors also move the log standard deviations of the errors and the relations
        between them. ``loglik_`` is then a close lower bound, and a fit takes much longer.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(150, random_state=0).X[["FEDFUNDS"]]
    >>> FactorTVPVAR(n_starts=1).fit(X).forecast(6).point.shape
    (6, 1)
    """

    def __init__(
        self,
        n_factors: int = 1,
        *,
        lags: int = 1,
        anchors: Any = None,
        constant: bool = True,
        coefficient_noise: bool = True,
        n_starts: int = 6,
        max_iter: int = 4000,
        random_state: RandomState = 0,
        n_jobs: int | None = None,
        progress: bool | None = None,
        unit_root: bool = False,
        stochastic_volatility: bool = False,
    ) -> None:
        self.n_factors = n_factors
        self.lags = lags
        self.anchors = anchors
        self.constant = constant
        self.coefficient_noise = coefficient_noise
        self.n_starts = n_starts
        self.max_iter = max_iter
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.unit_root = unit_root
        self.stochastic_volatility = stochastic_volatility

    def fit(self, X: Data, y: Any = None) -> Self:
        """Estimate the VAR of the columns of X.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_series)
            A period with a gap in its row or its lags counts as unobserved.
        y : any, optional
            Ignored.

        Returns
        -------
        self
        """
        with self._fitting():
            self._fit(Design.of_var(self._read(X, reset=True), self.lags))
        return self

    def forecast(
        self, steps: int, *, n_draws: int = 1000, random_state: RandomState = 0
    ) -> Estimate:
        """The VAR run forward at its expected coefficients, with bands from simulated ones.

        Parameters
        ----------
        steps : int
            Periods after the sample, whose last ``lags + 1`` rows must have no gap.
        n_draws : int, default=1000
            Simulated paths behind the bands.
        random_state : int or Generator, default=0

        Returns
        -------
        Estimate
            Dates by series, in the units of X.
        """
        check_is_fitted(self)
        d = self._design
        if not d.seen[-1]:
            raise ValueError("The last rows of X have a gap. Fit on rows that end complete.")
        last = np.concatenate([d.Y[-1], d.X[-1, 1:]])

        def regressors(h: int, earlier: Floats) -> Floats:
            recent = earlier[:, ::-1][:, : d.first].reshape(len(earlier), -1)
            return np.hstack([recent, np.tile(last, (len(earlier), 1))])[:, : d.X.shape[1] - 1]

        return self._forecast(check_integer("steps", steps), regressors, n_draws, random_state)
