"""What FAVAR and FAVARMA share: a model of the factors, and two ways to reach the target."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import check_choice, check_integer, check_order
from .._common.inference import TestResult, autocorrelation_table, portmanteau_test
from .._common.names import listing
from .._core.arrays import Floats, Ints, Mask, complete_rows, recent_rows
from .._core.dynamics.design import PLAIN, Design
from .._core.dynamics.minnesota import Hyperparameters
from .._core.dynamics.own_lags_fit import Settings
from .._core.dynamics.posterior import VARPosterior
from .._core.dynamics.predictors import Iterated, JointPredictor
from .._core.dynamics.var import EQUAL, Weighting, innovations
from .._core.dynamics.varma import VARMA
from .._core.linalg.regression import CRITERIA
from .._core.panel.aggregation import MEMORY, Aggregation, moving_sum
from .._core.panel.loadings import fit_mixed_loadings
from .._core.statistics.whiteness import exact_innovations, pair_counts, squared_correlations
from ..exceptions import SampleTooShortError
from ._base import BaseForecaster, usable_predictors
from ._idiosyncratic import OwnTerm
from ._inputs.sample import Sample
from ._options.terms import Terms
from ._own_lags import OwnEquations


@dataclass(frozen=True)
class FittedDynamics:
    """What the factor system needs of a VAR or VARMA of factors."""

    sample: Sample
    variables: Ints  # of the sample, those that are in the VAR
    one_step: Iterated
    predictor: JointPredictor  # by the model's ``method``
    refit: Callable[..., VARMA]  # on other data and a ``design``, with the chosen orders
    own_term: OwnTerm
    loaded: Aggregation | None  # of the targets, unless they are forecast by the VAR
    weighting: Weighting
    weights: Callable[[Floats, Design], Floats | None]  # of each row of the VAR variables
    own_lags: Settings | None  # with ``target="own_lags"``
    terms: Terms
    design: Design  # of the training sample
    posterior: VARPosterior | None  # if bands are to allow for the error in the parameters

    @property
    def bayesian(self) -> bool:
        return isinstance(getattr(self.refit, "keywords", {}).get("shrinkage"), Hyperparameters)

    @property
    def names(self) -> pd.Index:
        return self.sample.names[self.variables]

    @property
    def n_columns(self) -> int:
        """Of the forecaster's X."""
        return self.sample.X.shape[1]


class FactorForecaster(BaseForecaster):
    target: str
    idiosyncratic_lags: int | str
    trend: str
    exogenous: Any
    _design = PLAIN
    _posterior: VARPosterior | None = None
    _needs_y = False
    _weighting = EQUAL
    _equations: OwnEquations | None = None
    _TARGETS: tuple[str, ...] = ("var", "loadings")
    _aggregation = Aggregation()  # of the targets that are forecast by their loadings

    # Set by ``_fit_dynamics``
    _one_step: Iterated
    _predictor: JointPredictor
    _refit_dynamics: Callable[..., VARMA]

    @abstractmethod
    def _fit_dynamics(self, Z: Floats, names: pd.Index) -> None:
        """Estimate the model of the VAR variables."""

    def __skfavar_dynamics__(self) -> FittedDynamics:
        return FittedDynamics(
            self._sample,
            self._variables,
            self._one_step,
            self._predictor,
            self._refit_dynamics,
            self._own_term,
            self._aggregation if self._by_loadings or self._equations else None,
            self._weighting,
            self._weights,
            self._equations.settings if self._equations else None,
            self._known_terms,
            self._design,
            self._posterior,
        )

    def _asked_terms(self) -> tuple[Any, Any]:
        return self.trend, self.exogenous

    def _block(self) -> tuple[int, ...]:
        return ()

    def _weights(self, Z: Floats, design: Design) -> Floats | None:
        return None

    def _read_own_term(self) -> OwnTerm:
        how = getattr(self, "idiosyncratic_method", "iterated")
        return OwnTerm(
            check_order("idiosyncratic_lags", self.idiosyncratic_lags, CRITERIA, minimum=0),
            check_choice("idiosyncratic_method", how, ("iterated", "direct")) == "direct",
            self._weighting,
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_sample" in state and "_own_term" not in state:  # a pickle of format 1
            self._own_term = self._read_own_term()

    def _fit(self, sample: Sample) -> None:
        apart = check_choice("target", self.target, self._TARGETS) != "var"
        self._own_term = self._read_own_term()
        predictors = usable_predictors(sample, self._known_terms)
        # With no other column there is nothing to load on: the targets are the factors.
        self._aggregation = Aggregation()
        self._by_loadings = self.target == "loadings" and len(predictors) > 0
        targets = self._in_the_var(sample)
        self._variables = (
            predictors if apart and len(predictors) else np.union1d(predictors, targets)
        )
        self.variables_ = sample.names[self._variables]
        Z = sample.values[:, self._variables]
        self._design = self._known_terms.design(sample, self._block())
        self._fit_dynamics(Z, self.variables_)
        self._known_terms.warn_if_idle(slopes := self._one_step.process.exogenous)
        self.trend_coef_, self.exogenous_coef_ = self._known_terms.split(slopes, Z.shape[1])
        self.intercept_ = self._one_step.process.intercept
        self.covariance_ = self._one_step.process.covariance
        if self._by_loadings:
            self._fit_idiosyncratic(sample, Z)

    def _in_the_var(self, sample: Sample) -> Ints:
        return sample.targets

    def __skfavar_per_series__(self) -> bool:
        return self.target != "var"

    def _fit_idiosyncratic(self, sample: Sample, Z: Floats) -> None:
        y = sample.values[:, sample.targets]
        self._aggregation = sample.aggregation(Z)
        self._loadings = fit_mixed_loadings(y, Z, self._aggregation, self._weights(Z, self._design))
        short = np.isnan(self._loadings.r2)
        if short.any():
            raise SampleTooShortError(
                f"{listing(sample.target_names[short])} has too few values beside the factors to "
                f"estimate {Z.shape[1]} loadings. Use fewer factors."
            )
        residuals = y - self._aggregation.apply(self._loadings.common(Z))
        self._own = [
            self._own_term.fit(residuals[:, [j]], sample.target_names[[j]], variance > 0, step)
            for j, (variance, step) in enumerate(
                zip(self._loadings.variance, sample.spacings, strict=True)
            )
        ]

    def _n_lag_coefficients(self) -> int:
        (p, k, _), b = self._one_step.process.ar.shape, len(self._design.block)
        return p * (k * k - b * (k - b))

    def _tested_process(self) -> VARMA:
        return self._one_step.process

    def _autocovariances(self, lags: int, process: VARMA) -> tuple[Floats, Mask]:
        """Sums over the pairs that there are, divided by the rows; and which rows those are."""
        Z = self._sample.values[:, self._variables]
        D = self._design.terms
        U = innovations(process, Z, self._one_step.mean, D)[process.order[0] :]
        rows = complete_rows(U)
        n = int(rows.sum())
        if check_integer("lags", lags) >= n:
            raise SampleTooShortError(f"lags must be below the {n} residuals; got {lags}.")
        if process.order[1] and not np.trim_zeros(rows).all():
            U[rows] = exact_innovations(process, Z, process.order[0] + np.flatnonzero(rows), D)
        U = np.nan_to_num(U - U[rows].mean(axis=0))
        C = np.array([U[i:].T @ U[: len(U) - i] for i in range(lags + 1)]) / n
        return C, np.trim_zeros(rows)

    def portmanteau(self, lags: int = 12, *, adjusted: bool = False) -> TestResult:
        """Test that the innovations of the VAR variables are white noise.

        Parameters
        ----------
        lags : int, default=12
            The longest lag of the autocorrelations that are tested.
        adjusted : bool, default=False
            Allow for the fewer pairs at longer lags (Hosking 1980). Without it the test rejects
            too seldom when the lags and variables are many for the sample.

        Returns
        -------
        TestResult
            Chi-squared; a small p-value speaks for more lags in the model.
        """
        check_is_fitted(self)
        process = self._tested_process()
        C, rows = self._autocovariances(lags, process)
        (pairs, whole), n, k = pair_counts(rows, lags), rows.sum(), len(C[0])
        terms = n * squared_correlations(C) * (n if adjusted else whole) / pairs.clip(1)
        # A coefficient absorbs a degree of freedom only as far as the pairs of its lag are seen.
        absorbed = (pairs / whole)[: max(*process.order, 1)].mean().clip(max=1)
        ranks = (pairs > 0) * float(k * k)
        return portmanteau_test(terms, ranks, absorbed * self._n_lag_coefficients(), k)

    def autocorrelations(self, lags: int = 12) -> pd.DataFrame:
        """The autocorrelations of each VAR variable's innovations.

        Parameters
        ----------
        lags : int, default=12

        Returns
        -------
        DataFrame of shape (lags, k)
            By lag, from one, with a column for each of ``variables_``.
        """
        check_is_fitted(self)
        C, rows = self._autocovariances(lags, self._one_step.process)
        pairs, whole = pair_counts(rows, lags)
        C[1:] *= (whole / np.where(pairs, pairs, np.nan))[:, None, None]
        return autocorrelation_table(C, self.variables_)

    @property
    def _uses_target_history(self) -> bool:
        return not self._by_loadings or any(m.has_lags for m in self._own)

    def _residuals(self, values: Floats, D: Floats | None) -> Floats:
        common = self._loadings.common(self._one_step.given(D).fill(values[:, self._variables]))
        return values[:, self._sample.targets] - self._aggregation.apply(common)

    def _common(self, Z: Floats, origins: Ints, steps: Ints, D: Floats | None) -> Floats:
        """The targets' common components; a quarter's has the months that are known already."""
        predictor = self._predictor.given(D)
        if not self._aggregation:
            return self._loadings.common(predictor.forecast(Z, origins, steps))
        known = recent_rows(self._one_step.given(D).fill(Z), origins, MEMORY, self._one_step.mean)
        ahead = predictor.forecast(Z, origins, np.arange(1, steps.max() + 1))
        months = np.hstack([known.reshape(len(origins), MEMORY, -1)[:, ::-1], ahead])
        return self._published(self._loadings.common(months), steps)

    def _published(self, months: Floats, steps: Ints) -> Floats:
        """The targets at some steps, from paths (n, MEMORY + steps, n_targets) of their months."""
        common = months.swapaxes(0, 1)
        for kind, columns in self._aggregation.by_kind().items():
            common[..., columns] = moving_sum(common[..., columns], kind)
        return common[MEMORY - 1 + steps].swapaxes(0, 1)

    def _forecast(self, values: Floats, origins: Ints, steps: Ints, D: Floats | None) -> Floats:
        Z = values[:, self._variables]
        if self._equations:
            return self._equations.forecast(values[:, self._sample.targets], Z, origins, steps)
        if not self._by_loadings:
            targets = np.searchsorted(self._variables, self._sample.targets)
            return self._predictor.given(D).forecast(Z, origins, steps)[:, :, targets]
        U = self._residuals(values, D)
        own = [m.forecast(U[:, [j]], origins, steps) for j, m in enumerate(self._own)]
        return self._common(Z, origins, steps, D) + np.concatenate(own, axis=2)

    def _variance(self, values: Floats, steps: int, D: Floats | None) -> Floats:
        Z = values[:, self._variables]
        if self._equations:
            return self._equations.variance(values[:, self._sample.targets], Z, steps)
        covariance = self._predictor.given(D).covariance(Z, steps)
        if not self._by_loadings:
            targets = np.searchsorted(self._variables, self._sample.targets)
            return covariance[:, targets, targets]
        L, U = self._loadings.coef, self._residuals(values, D)
        common = np.einsum("ia,hab,ib->hi", L, covariance, L)
        if self._aggregation:
            joint = self._predictor.given(D).joint(Z, steps, MEMORY + steps)[1]
            for j, kind in self._aggregation.kinds.items():
                A = moving_sum(np.eye(MEMORY + steps), kind)[MEMORY:]
                common[:, j] = ((A @ (L[j] @ (joint @ L[j]))) * A).sum(axis=1)
        own = [m.covariance(U[:, [j]], steps)[:, 0] for j, m in enumerate(self._own)]
        return common + np.hstack(own)

    def _parameter_draws(
        self, values: Floats, steps: int, D: Floats | None
    ) -> tuple[Floats, Floats] | None:
        """A direct regression has its estimation error in its own variance."""
        if self._posterior is None or not isinstance(self._predictor, Iterated):
            return None
        Z, point = values[:, self._variables], self._predictor.given(D)
        if not self._by_loadings:
            L = np.eye(Z.shape[1])[np.searchsorted(self._variables, self._sample.targets)]
            return self._posterior.departures(point, Z, steps, L)
        means, variances = self._posterior.departures(point, Z, steps, self._loadings.coef, MEMORY)
        variances[..., [j for own in self._aggregation.by_kind().values() for j in own]] = 0.0
        return self._published(means, np.arange(1, steps + 1)), variances
