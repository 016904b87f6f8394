"""The VAR with drifting coefficients and stochastic volatility."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import RandomState, check_integer, check_number
from .._common.calendar import describe
from .._common.chains import Schedule, Traces, warn_if_poor
from .._common.estimate import Estimate, StoredDraws, source_of
from .._common.names import locate_one
from .._common.table import Data
from .._core.arrays import Floats, quantiles
from .._core.dynamics.varma import VARMA
from .._core.limits import check_memory
from .._core.tvp.primiceri import Sampler, relation_matrices, training_priors
from ._base import Design, PathEstimator


class TVPVAR(PathEstimator):
    """The time-varying structural VAR of Primiceri (2005), by Gibbs sampling.

    The coefficients, the recursive relations among the innovations and the log standard deviations
    of the shocks follow random walks. Blocks are drawn in the corrected order of Del Negro and
    Primiceri (2015), with their Metropolis step that makes the sampler exact. Explosive draws are
    kept. Shocks are recursive in the order of the columns, and named after them.

    Parameters
    ----------
    lags : int, default=1
    stochastic_volatility : bool, default=True
        False holds the innovation covariance constant, with an inverse Wishart prior.
    training : int, default=40
        The first usable rows. They set the priors by least squares, and the paths start after them.
    k_coefficients : float, default=0.01
        Primiceri's ``k_Q``: the prior size of a step of the coefficients' random walk.
    k_relations : float, default=0.1
        His ``k_S``, the same for the relations among the innovations.
    k_volatilities : float, default=0.01
        His ``k_W``, the same for the log standard deviations.
    n_draws : int, default=2000
        Draws kept from each chain. The defaults make 10,000 sweeps and keep 2,000.
    burn_in : int, default=2000
        Sweeps dropped from the start of each chain.
    thin : int, default=4
        Keep one sweep in this many.
    n_chains : int, default=1
    random_state : int or Generator, optional
        The same seed gives the same draws for any ``n_jobs``.
    n_jobs : int, optional
        joblib workers, over the chains.
    progress : bool, optional
        By default, a bar is shown in a terminal or notebook.

    Attributes
    ----------
    paths_ : DataFrame
        Posterior means. With stochastic volatility, ``"relation: a, b"`` and ``"log_sd: a"``
        follow the coefficients.
    volatility_ : DataFrame
        The posterior mean standard deviation of each shock.
    converged_ : bool
        Whether the paths mix well. The sizes of their steps mix slowest: see ``summary()``.

    Examples
    --------
    >>> import warnings
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> with warnings.catch_warnings(action="ignore"):  # so short a chain mixes poorly
    ...     model = TVPVAR(n_draws=50, burn_in=50, thin=1, random_state=0).fit(X)
    >>> model.irf("FEDFUNDS", "1968-01", steps=12).point.shape
    (13, 2)
    """

    def __init__(
        self,
        lags: int = 1,
        *,
        stochastic_volatility: bool = True,
        training: int = 40,
        k_coefficients: float = 0.01,
        k_relations: float = 0.1,
        k_volatilities: float = 0.01,
        n_draws: int = 2000,
        burn_in: int = 2000,
        thin: int = 4,
        n_chains: int = 1,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.lags = lags
        self.stochastic_volatility = stochastic_volatility
        self.training = training
        self.k_coefficients = k_coefficients
        self.k_relations = k_relations
        self.k_volatilities = k_volatilities
        self.n_draws = n_draws
        self.burn_in = burn_in
        self.thin = thin
        self.n_chains = n_chains
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress

    def fit(self, X: Data, y: Any = None) -> Self:
        """Sample the posterior of the VAR of the columns of X.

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
            self._design = d = Design.of_var(self._read(X, reset=True), self.lags)
            (T, m), variables = d.X.shape, list(d.equations)
            tau = check_integer("training", self.training, m + len(variables))
            d.require(tau + 2, f"training={tau}")
            size = len(d.names) + len(variables) ** 2
            check_memory(8 * T * size**2, f"{len(d.names)} drifting coefficients")
            self._schedule = Schedule.of(self, T * size + size**2)
            scales = ("k_coefficients", "k_relations", "k_volatilities")
            k_Q, k_S, k_W = (check_number(k, getattr(self, k), 0, strict=True) for k in scales)
            rows = np.flatnonzero(d.seen)[:tau]
            priors, later = training_priors(d.X[rows], d.Y[rows], k_Q, k_S, k_W), rows[-1] + 1
            self._volatile = volatile = bool(self.stochastic_volatility)
            sampler = Sampler(d.X[later:], d.Y[later:], d.seen[later:], priors, volatile)
            self._draws = self._schedule.run(sampler, self.random_state, self.n_jobs, self.progress)
            names, dates = d.names, d.dates[later:]
            if volatile:
                names += [
                    f"relation: {a}, {b}" for i, a in enumerate(variables) for b in variables[:i]
                ]
                names += [f"log_sd: {a}" for a in variables]
            self.paths_ = pd.DataFrame(
                np.hstack([p.mean(axis=0) for p in self._parts]), dates, names
            )
            self.volatility_ = pd.DataFrame(
                np.exp(self._draws.log_sigma).mean(axis=0), dates, variables
            )
            self._summary = self._traces().summary()
            self.converged_ = warn_if_poor(self._summary.iloc[: -len(names)])
        return self

    @property
    def _parts(self) -> list[Floats]:
        return [self._draws.B, self._draws.alpha, self._draws.log_sigma][
            : 3 if self._volatile else 1
        ]

    def _quantiles(self, q: list[float]) -> Floats:
        return np.concatenate([quantiles(part, q) for part in self._parts], axis=-1)

    def _traces(self) -> Traces:
        paths, draws = self.paths_, self._draws
        rows = np.unique([0, len(paths) // 2, len(paths) - 1])
        values = [part[:, t] for t in rows for part in self._parts]
        names = [f"{name} at {describe(paths.index[t])}" for t in rows for name in paths]
        values += [np.einsum("nii->ni", V) ** 0.5 for V in (draws.Q, draws.S, draws.W)][
            : len(self._parts)
        ]
        names += [f"step of {name}" for name in paths]
        shape = (self._schedule.n_chains, self._schedule.n_draws, -1)
        return Traces(np.hstack(values).reshape(shape), pd.Index(names, name="parameter"))

    def summary(self) -> pd.DataFrame:
        """Each path at three dates and the size of its steps, with split R-hat and ESS.

        Returns
        -------
        DataFrame
            ``mean``, ``sd``, ``5%``, ``95%``, ``r_hat`` and ``ess``. The rows are
            ``"<path> at <date>"`` for the first, middle and last date, and ``"step of <path>"``.
        """
        check_is_fitted(self)
        return self._summary.copy()

    def plot_traces(self, parameters: Any = None, *, ax: Any = None) -> Any:
        """A panel for the draws of each of some parameters, with a line for each chain.

        Parameters
        ----------
        parameters : name or list of names, optional
            Rows of ``summary()``. By default, the six that mix worst.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        check_is_fitted(self)
        return self._traces().plot(parameters, self._summary, ax)

    def irf(self, shock: Any, date: Any, steps: int = 20, size: float | None = None) -> Estimate:
        """Responses if the parameters stayed as they were at ``date``; the point is their median.

        Parameters
        ----------
        shock : name
            A column of X.
        date : date or row label
            Within those of ``paths_``; "1980" means the first period of that year.
        steps : int, default=20
            The last step; 0 is the impact.
        size : float, optional
            The impact on the shock's own series. By default the shock is one standard deviation of
            that date.

        Returns
        -------
        Estimate
            Steps by series, in the units of X, with the posterior draws.
        """
        check_is_fitted(self)
        design, draws, dates = self._design, self._draws, self.paths_.index
        j, n = locate_one(shock, design.equations, "shock", "shocks"), len(design.equations)
        t = design.calendar.position(date, "date") - (design.first + len(design.Y) - len(dates))
        if not 0 <= t < len(dates):
            raise ValueError(
                f"date must lie from {describe(dates[0])} to {describe(dates[-1])}; got {date!r}."
            )
        check_memory(3 * len(draws.B) * n * check_integer("steps", steps, 0), f"steps={steps}")
        impact = np.linalg.inv(relation_matrices(draws.alpha[:, t], n))[:, :, [j]]
        impact *= (
            np.exp(draws.log_sigma[:, t, j, None, None])
            if size is None
            else check_number("size", size)
        )
        B = draws.B[:, t].reshape(len(impact), n, -1)
        ar = B[:, :, 1:].reshape(len(B), n, -1, n).transpose(0, 2, 1, 3)
        paths = VARMA(B[:, :, 0], ar, ar[:, :0], impact).responses(impact, steps)[..., 0]
        point = pd.DataFrame(
            np.median(paths, axis=0), pd.RangeIndex(steps + 1, name="step"), design.equations
        )
        title = f"Responses to the {shock} shock at {describe(dates[t])}"
        return Estimate(
            point, StoredDraws(paths), "response", title, _source=source_of(draws.B[:, 0])
        )
