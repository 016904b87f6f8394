"""The FAVAR in one step, by Gibbs sampling."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ..._common.arguments import RandomState
from ..._common.chains import Schedule, Traces, warn_if_poor
from ..._common.pipelines import stock
from ..._core.arrays import Floats
from ..._core.dfm.chain import FactorChain
from ..._core.dfm.estimation import Estimates, MaximumLikelihood, Structure
from ..._core.dfm.layout import Observations
from ..._core.dfm.parameters import Parameters, Specification
from ..._core.dfm.posterior import Posterior
from ..._core.dfm.units import Units
from ..._core.panel.system import spread_over
from .base import OneStepExtractor
from .prior import Prior
from .restrictions import Restrictions

_AVERAGED = 200  # draws over which conditional means are averaged


@stock
class BayesianFactors(OneStepExtractor):
    """The Bayesian FAVAR of Bernanke, Boivin and Eliasz (2005), as in Berggren (2017).

    The model is that of :class:`DynamicFactors`, with white idiosyncratic terms. Chains start near
    its estimate from principal components, and explore that mode of the posterior.
    :func:`identify` and :func:`forecast_panel` use the draws, so their bands need no bootstrap.
    ``smooth`` and ``impute`` give posterior means; ``transform`` filters at the mean parameters.

    Parameters
    ----------
    n_factors : int, default=1
        The number of latent factors.
    lags : int, default=1
        Of the factors' VAR.
    observed : name or list of names, optional
        Series that are factors themselves, as in :class:`DynamicFactors`.
    restrictions : Restrictions, optional
    prior : Prior or {"minnesota", "diffuse"}, default="minnesota"
    n_draws : int, default=8000
        Draws kept from each chain.
    burn_in : int, default=2000
        Sweeps dropped from the start of each chain.
    thin : int, default=1
        Keep one sweep in this many.
    n_chains : int, default=1
    random_state : int or Generator, optional
        The same seed gives the same draws for any ``n_jobs``.
    n_jobs : int, optional
        joblib workers, over the chains.
    progress : bool, optional
        By default, a bar is shown in a terminal or notebook.
    passthrough : name or list of names, optional
        As in :class:`PrincipalFactors`.

    Attributes
    ----------
    loadings_, r2_, noise_variance_, intercept_, coef_, covariance_
        As in :class:`DynamicFactors`, at the posterior mean.
    converged_ : bool
        Whether every split R-hat is at most 1.1 and every effective sample at least 100.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_favarma(100, 20, ma=[0.5], random_state=0).X
    >>> model = sf.BayesianFactors(n_draws=1000, burn_in=100, random_state=0).fit(X)
    >>> list(model.summary().columns)
    ['mean', 'sd', '5%', '95%', 'r_hat', 'ess']
    """

    def __init__(
        self,
        n_factors: int = 1,
        *,
        lags: int = 1,
        observed: Any = None,
        restrictions: Restrictions | None = None,
        prior: Any = "minnesota",
        n_draws: int = 8000,
        burn_in: int = 2000,
        thin: int = 1,
        n_chains: int = 1,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
        passthrough: Any = None,
    ) -> None:
        self.n_factors = n_factors
        self.lags = lags
        self.observed = observed
        self.restrictions = restrictions
        self.prior = prior
        self.n_draws = n_draws
        self.burn_in = burn_in
        self.thin = thin
        self.n_chains = n_chains
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.progress = progress
        self.passthrough = passthrough

    def _free_fit(self, Z: Floats, spec: Specification, structure: Structure) -> Estimates:
        return _rough_method(spec, structure).fit(Z, 1, 0)

    def _estimate(self, X: Floats, units: Units, structure: Structure) -> tuple[Parameters, Floats]:
        Z, spec = units.standardize(X), units.spec
        self._schedule = Schedule.of(self, structure.n_parameters(True) + 2 * spec.k**2)
        method = _rough_method(spec, structure)
        reference = method.fit(Z, 1, 0).params
        start = method.unanchored(reference)
        prior = self.prior if isinstance(self.prior, Prior) else Prior(self.prior)
        chain = FactorChain(
            Z, spec, structure, start, prior.__skfavar_prior__(start.covariance, spec.lags)
        )
        draws = self._schedule.run(chain, self.random_state, self.n_jobs, self.progress)
        mean, self._draws = chain.finish(draws, reference.loadings)
        posterior, data = units.posterior(X, mean)
        return mean, posterior.smooth(data)[0]

    def _publish(self, r2: Floats) -> None:
        super()._publish(r2)
        self._summary = self._traces().summary()
        self.converged_ = warn_if_poor(self._summary)

    def _traces(self) -> Traces:
        draws, factors = self._draws, list(self.loadings_.columns)
        series = self._columns[self._units.order[: draws.variances.shape[1]]]
        rows, columns = np.tril_indices(len(factors))
        names = [f"loading[{x}, {f}]" for x in series for f in factors]
        names += [f"noise[{x}]" for x in series]
        lags = range(1, draws.ar.shape[1] + 1)
        names += [f"lag{n}[{f}, {g}]" for n in lags for f in factors for g in factors]
        names += [
            f"covariance[{factors[i]}, {factors[j]}]" for i, j in zip(rows, columns, strict=True)
        ]
        parts = (draws.loadings, draws.variances, draws.ar, draws.covariance[:, rows, columns])
        shape = (self._schedule.n_chains, self._schedule.n_draws, -1)
        values = np.concatenate([part.reshape(shape) for part in parts], axis=2)
        return Traces(values, pd.Index(names, name="parameter"))

    def _smoothed(self, grid: Floats, spread: bool) -> tuple[Floats, Floats | None]:
        data = Observations.of(self._units.standardize(grid), self._units.spec)
        means, within = [], 0.0
        for params in spread_over(self._draws, _AVERAGED):
            posterior = Posterior(params, data.layout)
            means.append(posterior.smooth(data)[0])
            if spread:
                within += np.einsum("tii->ti", posterior.factor_covariances())
        return np.mean(means, axis=0), np.var(means, axis=0) + within / len(means)

    def _completed(self, grid: Floats) -> Floats:
        data = Observations.of(self._units.standardize(grid), self._units.spec)
        draws = spread_over(self._draws, _AVERAGED)
        total: Any = sum(Posterior(params, data.layout).complete(data) for params in draws)
        return self._units.monthly(total / len(draws))

    def summary(self) -> pd.DataFrame:
        """The posterior of each parameter of the standardised model, with split R-hat and ESS.

        Returns
        -------
        DataFrame
            ``mean``, ``sd``, ``5%``, ``95%``, ``r_hat`` and ``ess``, in rows such as
            ``"loading[INDPRO, F1]"``, ``"noise[INDPRO]"``, ``"lag1[F1, F1]"`` and
            ``"covariance[F1, F1]"``.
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


def _rough_method(spec: Specification, structure: Structure) -> MaximumLikelihood:
    return MaximumLikelihood(spec, structure, floor=5e-3, max_iter=100, tol=1e-5)
