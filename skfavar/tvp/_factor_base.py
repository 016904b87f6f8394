"""What the Factor-TVP models share: the search, the results and the forecast."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .. import plotting
from .._common.arguments import RandomState, check_flag, check_integer, seed_sequence
from .._common.estimate import Estimate, StoredDraws, source_of
from .._common.inference import FittedLikelihood, HasLikelihood, fingerprint
from .._common.names import listing, locate
from .._common.parallel import map_chunks, seeds
from .._common.warn import warn
from .._core.arrays import Floats
from .._core.limits import check_memory
from .._core.optimizers.bfgs import Maximum
from .._core.pca.components import fixed_signs
from .._core.tvp.factor_tvp import Likelihood
from .._core.tvp.volatility import Volatile, VolatileLikelihood
from ..exceptions import CollinearityError, ConvergenceWarning
from ._base import Design, PathEstimator


class FactorTVP(PathEstimator, HasLikelihood):
    n_factors: int
    anchors: Any
    constant: bool
    coefficient_noise: bool
    n_starts: int
    max_iter: int
    random_state: RandomState
    n_jobs: int | None
    progress: bool | None
    unit_root: bool
    stochastic_volatility: bool

    def _fit(self, d: Design) -> None:
        q, m, names = check_integer("n_factors", self.n_factors), d.X.shape[1], pd.Index(d.names)
        if q > len(names):
            raise ValueError(f"n_factors={q} exceeds the {len(names)} coefficients. Lower it.")
        anchors = locate(self.anchors, names, "anchors", "coefficients")
        if self.anchors is not None and len(anchors) != q:
            raise ValueError(f"anchors must name n_factors={q} coefficients; got {len(anchors)}.")
        d.require(m * (q + 2) + len(d.equations), f"n_factors={q} with {m} regressors")
        check_memory(8 * (len(names) * (q + 2)) ** 2, f"{len(names)} coefficients")
        noisy = (np.arange(m) > 0) & bool(self.coefficient_noise)  # the constant's would be w
        starts = list(enumerate(seeds(self.random_state, check_integer("n_starts", self.n_starts))))
        walks, x = check_flag("unit_root", self.unit_root), None
        volatile = check_flag("stochastic_volatility", self.stochastic_volatility)
        if volatile and q > 3:
            raise ValueError(
                f"stochastic_volatility=True integrates over a grid of the factors, and takes at "
                f"most 3; got n_factors={q}. Lower it, or use TVPVAR and then PathFactors."
            )

        def search(likelihood: Likelihood, near: Floats | None, title: str) -> list[Maximum]:
            task = partial(likelihood.climb, near, check_integer("max_iter", self.max_iter))
            found = map_chunks(task, starts, 1, self.n_jobs, self.progress, title)
            return sorted(found, key=lambda maximum: -maximum.value)

        fewer = None
        for size in range(1, q + 1):
            model = (d.X, d.Y, d.seen, size, bool(self.constant), noisy, walks)
            likelihood = Likelihood(*model)
            found = search(likelihood, x, f"{size} factors")
            x = found[0].x
            if volatile:
                likelihood = VolatileLikelihood(*model, fewer)
                found = search(likelihood, x, f"{size} factors with volatility")
                fewer = found[0].x
        self.start_logliks_ = np.array([maximum.value for maximum in found])
        self.converged_, self.n_params_ = found[0].converged, likelihood.n_parameters
        # Random walks start otherwise than stationary factors, so neither nests the other.
        self._likelihood_of = fingerprint("random walks" if walks else "coefficients", d.Y)
        self._design, self._smoothed = d, likelihood.smoothed(found[0].x)
        self._publish(self._rotation(anchors), names)
        if not self.converged_:
            warn("The likelihood was still rising: raise max_iter.", ConvergenceWarning)

    def __skfavar_likelihood__(self) -> FittedLikelihood:
        return FittedLikelihood(self._likelihood_of)

    def _rotation(self, anchors: Any) -> Floats:
        L = self._smoothed.params.loadings.reshape(-1, self.n_factors)
        if not len(anchors):
            axes = np.linalg.eigh(L.T @ L)[1][:, ::-1]
            return (axes * fixed_signs(L @ axes)).T
        G = L[anchors]
        if np.linalg.cond(G / np.linalg.norm(G, axis=1, keepdims=True)) > 1e6:
            raise CollinearityError(
                f"The anchors {listing(self.anchors)} move together. Change one."
            )
        return G

    def _publish(self, G: Floats, names: pd.Index) -> None:
        fit, d, inverse = self._smoothed, self._design, np.linalg.inv(G)
        params, factors = fit.params, [f"F{j + 1}" for j in range(len(G))]
        mean, variance = (values.reshape(len(d.Y), -1) for values in fit.coefficients())
        self.loglik_, self._errors = fit.loglik, np.sqrt(variance.clip(0))
        self.factors_ = pd.DataFrame((fit.F + params.origin) @ G.T, d.dates, factors)
        spread = np.einsum("aq,tqr,ar->ta", G, fit.C[:, :, 0], G)
        self.factors_se_ = pd.DataFrame(np.sqrt(spread), d.dates, factors)
        self.loadings_ = pd.DataFrame(params.loadings.reshape(-1, len(G)) @ inverse, names, factors)
        self.mean_ = pd.Series(params.mu.ravel() * bool(self.constant), names, name="mean")
        self.noise_variance_ = pd.Series(params.M.ravel(), names, name="noise_variance")
        self.rho_, self.factor_covariance_ = G @ params.rho @ inverse, G @ params.Q @ G.T
        self.covariance_, deviations = fit.errors()
        self.volatility_ = pd.DataFrame(deviations, d.dates, d.equations)
        self.paths_ = pd.DataFrame(mean, d.dates, names)

    def summary(self) -> pd.DataFrame:
        """The mean, loadings and idiosyncratic variance of each coefficient.

        Returns
        -------
        DataFrame
            ``mean``, a column for each factor and ``noise_variance``, with a row for each column of
            ``paths_``.
        """
        check_is_fitted(self)
        return pd.concat([self.mean_, self.loadings_, self.noise_variance_], axis=1)

    def plot_factors(self, *, ax: Any = None, **style: Any) -> Any:
        """A panel for each common factor, with 90% bands.

        Parameters
        ----------
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        check_is_fitted(self)
        F, reach = self.factors_, 1.6449 * self.factors_se_
        bands = {0.9: (F - reach, F + reach)}
        return plotting.plot_fan(
            F, bands, None, "Common factors", ax, None, "Estimate", style=style
        )

    def _forecast(
        self, steps: int, regressors: Any, n_draws: int, random_state: RandomState
    ) -> Estimate:
        """``regressors(h, earlier)`` gives a step's x from the simulated steps before it."""
        fit, d, rng = (
            self._smoothed,
            self._design,
            np.random.default_rng(seed_sequence(random_state)),
        )
        p, n = fit.params, check_integer("n_draws", n_draws) + 1
        check_memory(n * (3 * steps * len(p.R) + 3 * p.M.size), f"{steps} steps of {n_draws} draws")

        source = source_of(rng.bit_generator.state, n, fit.F, p.mu)

        def noise(covariance: Floats) -> Floats:
            """The first path has none: it is the point forecast."""
            draws = rng.multivariate_normal(np.zeros(len(covariance)), covariance, n, method="eigh")
            return draws * (np.arange(n) > 0)[:, None]

        f, paths = fit.F[-1] + noise(fit.C[-1, :, 0]), np.zeros((n, steps, len(p.R)))
        for h in range(steps):
            f = f @ p.rho.T + noise(p.Q)
            beta = p.mu + np.einsum("imq,nq->nim", p.loadings, f)
            beta += noise(np.diag(p.M.ravel())).reshape(beta.shape)
            x = np.broadcast_to(regressors(h, paths[:, :h]), (n, beta.shape[2] - 1))
            paths[:, h] = beta[:, :, 0] + np.einsum("nim,nm->ni", beta[:, :, 1:], x)
            if isinstance(p, Volatile):
                paths[:, h] += np.einsum("nij,nj->ni", p.root(f), noise(np.eye(len(p.R))))
            else:
                paths[:, h] += noise(p.R)
        dates = d.calendar.labels(d.first + len(d.Y) + np.arange(steps))
        past = pd.DataFrame(np.where(d.seen[:, None], d.Y, np.nan), d.dates, d.equations)
        point = pd.DataFrame(paths[0], dates, d.equations)
        return Estimate(
            point, StoredDraws(paths[1:]), "forecast", "Forecast", {}, past, _source=source
        )
