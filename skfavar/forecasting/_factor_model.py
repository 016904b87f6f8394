"""What FAVAR and FAVARMA share: a model of the factors, and two ways to reach the target."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.arguments import check_choice, check_integer, check_order
from .._common.inference import TestResult, autocorrelation_table, portmanteau_test
from .._common.names import listing
from .._core.arrays import Floats, Ints, complete_rows
from .._core.loadings import fit_loadings
from .._core.predictors import Iterated, JointPredictor
from .._core.regression import CRITERIA
from .._core.varma import VARMA
from ..exceptions import SampleTooShortError
from ._autoregression import warn_if_explosive
from ._base import Forecaster, usable_predictors
from ._idiosyncratic import OwnTerm
from ._reduced import innovations
from ._sample import Sample


class FactorForecaster(Forecaster):
    target: str
    idiosyncratic_lags: int | str
    _needs_y = False

    # Set by ``_fit_dynamics``
    _one_step: Iterated
    _predictor: JointPredictor
    _refit_dynamics: Callable[[Floats], VARMA]  # on other data, with the chosen orders

    @abstractmethod
    def _fit_dynamics(self, Z: Floats, names: pd.Index) -> None:
        """Estimate the model of the VAR variables."""

    def _read_own_term(self) -> OwnTerm:
        how = getattr(self, "idiosyncratic_method", "iterated")
        return OwnTerm(
            check_order("idiosyncratic_lags", self.idiosyncratic_lags, CRITERIA, minimum=0),
            check_choice("idiosyncratic_method", how, ("iterated", "direct")) == "direct",
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_sample" in state and "_own_term" not in state:  # a pickle of format 1
            self._own_term = self._read_own_term()

    def _fit(self, sample: Sample) -> None:
        by_loadings = check_choice("target", self.target, ("var", "loadings")) == "loadings"
        self._own_term = self._read_own_term()
        predictors = usable_predictors(sample)
        # With no other column there is nothing to load on: the targets are the factors.
        self._by_loadings = by_loadings and len(predictors) > 0
        self._variables = (
            predictors if self._by_loadings else np.union1d(predictors, sample.targets)
        )
        self.variables_ = sample.names[self._variables]
        Z = sample.values[:, self._variables]
        self._fit_dynamics(Z, self.variables_)
        warn_if_explosive(self._one_step, self.variables_)
        self.intercept_ = self._one_step.process.intercept
        self.covariance_ = self._one_step.process.covariance
        if self._by_loadings:
            self._fit_idiosyncratic(sample, Z)

    def _fit_idiosyncratic(self, sample: Sample, Z: Floats) -> None:
        y = sample.values[:, sample.targets]
        self._loadings = fit_loadings(y, Z)
        short = np.isnan(self._loadings.r2)
        if short.any():
            raise SampleTooShortError(
                f"{listing(sample.target_names[short])} has too few values beside the factors to "
                f"estimate {Z.shape[1]} loadings. Use fewer factors."
            )
        residuals = y - self._loadings.common(Z)
        self._own = [
            self._own_term.fit(residuals[:, [j]], sample.target_names[[j]], variance > 0)
            for j, variance in enumerate(self._loadings.variance)
        ]

    def _n_lag_coefficients(self) -> int:
        return self._one_step.process.ar.size

    def _autocovariances(self, lags: int) -> tuple[Floats, int]:
        check_is_fitted(self)
        Z, process = self._sample.values[:, self._variables], self._one_step.process
        U = innovations(process, Z, self._one_step.mean)[process.order[0] :]
        rows = complete_rows(U)
        n = int(rows.sum())
        if check_integer("lags", lags) >= n:
            raise SampleTooShortError(f"lags must be below the {n} residuals; got {lags}.")
        U = np.nan_to_num(U - U[rows].mean(axis=0))
        C = np.array([U[i:].T @ U[: len(U) - i] for i in range(lags + 1)]) / n
        return C, n

    def portmanteau(self, lags: int = 12) -> TestResult:
        """Test that the innovations of the VAR variables are white noise."""
        return portmanteau_test(*self._autocovariances(lags), self._n_lag_coefficients())

    def autocorrelations(self, lags: int = 12) -> pd.DataFrame:
        """Of each VAR variable's innovations."""
        return autocorrelation_table(self._autocovariances(lags)[0], self.variables_)

    @property
    def _uses_target_history(self) -> bool:
        return not self._by_loadings or any(m.has_lags for m in self._own)

    def _residuals(self, values: Floats) -> Floats:
        common = self._loadings.common(self._one_step.fill(values[:, self._variables]))
        return values[:, self._sample.targets] - common

    def _forecast(self, values: Floats, origins: Ints, steps: Ints) -> Floats:
        factors = self._predictor.forecast(values[:, self._variables], origins, steps)
        if not self._by_loadings:
            return factors[:, :, np.searchsorted(self._variables, self._sample.targets)]
        U = self._residuals(values)
        own = [m.forecast(U[:, [j]], origins, steps) for j, m in enumerate(self._own)]
        return self._loadings.common(factors) + np.concatenate(own, axis=2)

    def _variance(self, steps: int) -> Floats:
        values = self._sample.values
        covariance = self._predictor.covariance(values[:, self._variables], steps)
        if not self._by_loadings:
            targets = np.searchsorted(self._variables, self._sample.targets)
            return covariance[:, targets, targets]
        L, U = self._loadings.coef, self._residuals(values)
        own = [m.covariance(U[:, [j]], steps)[:, 0] for j, m in enumerate(self._own)]
        return np.einsum("ia,hab,ib->hi", L, covariance, L) + np.hstack(own)
