"""Re-estimating a whole pipeline on a simulated panel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._common.calendar import on_grid
from .._common.pipelines import LinearRefit, Refittable, is_ours
from .._common.table import Data
from .._core.arrays import Floats, Ints, column_means
from .._core.dynamics.varma import VARMA
from .._core.panel.aggregation import Aggregation
from .._core.panel.loadings import fit_mixed_loadings, loadings_of_combinations
from .._core.panel.system import FactorSystem
from .._core.structural.bias import agreeing_signs

StepRefit = Callable[[Floats, Floats | None, np.random.Generator], Floats]


@dataclass(frozen=True)
class _OwnStep:
    """Our transformers refit on arrays, with their chosen number of factors."""

    refit: Callable[[Floats], Floats]

    def __call__(self, X: Floats, y: Floats | None, rng: np.random.Generator) -> Floats:
        return self.refit(X)


@dataclass(frozen=True)
class _ForeignStep:
    """Any other transformer is cloned and refitted, on input labelled as its own was."""

    step: Any
    labels: tuple[pd.Index, pd.Index] | None

    def __call__(self, X: Floats, y: Floats | None, rng: np.random.Generator) -> Floats:
        step = clone(self.step)
        for name, value in step.get_params().items():
            if name.split("__")[-1] == "random_state" and value is None:
                step.set_params(**{name: int(rng.integers(2**31))})
        data = X.copy() if self.labels is None else pd.DataFrame(X, *self.labels, copy=True)
        return np.array(step.fit_transform(data, y), dtype=float)


def step_refit(step: Any, data: Data, dates: pd.Index | None) -> StepRefit:
    """How to refit a fitted step whose input looks like ``data``, or has other ``dates``."""
    if is_ours(step) and isinstance(step, Refittable):
        return _OwnStep(step.__skfavar_refit__())
    if not isinstance(data, pd.DataFrame):
        return _ForeignStep(clone(step), None)
    return _ForeignStep(clone(step), (data.index if dates is None else dates, data.columns))


@dataclass(frozen=True)
class TwoStepRefit:
    steps: tuple[StepRefit, ...]
    rows: Ints  # the periods that the training panel has
    n_columns: int  # its series; any after them are targets from outside it
    n_outputs: int  # of the steps
    variables: Ints  # the VAR variables, among the outputs of the steps and those targets
    targets: Ints  # which VAR variables were given as y
    dynamics: Callable[[Floats], VARMA]
    aggregation: Aggregation
    n_aligned: int = 0  # leading steps that hand on the panel's own columns, and may mask cells

    @cached_property
    def _in_order(self) -> bool:
        return bool((np.diff(self.rows) == 1).all())

    @cached_property
    def _extractor(self) -> LinearRefit | None:
        """The refit of the only step, if its output is linear in the panel and is the whole VAR."""
        if len(self.steps) != 1 or len(self.variables) != self.n_outputs:
            return None
        refit = self.steps[0].refit if isinstance(self.steps[0], _OwnStep) else None
        if not isinstance(refit, LinearRefit) or self.variables.max() >= self.n_outputs:
            return None
        n_latent = self.n_outputs - len(refit.observed)
        return refit if refit.usable.all() and (self.targets >= n_latent).all() else None

    def _from_moments(
        self, extractor: LinearRefit, panel: Floats, mean: Floats, factors: Floats
    ) -> tuple[FactorSystem, Floats]:
        """One Gram matrix gives the factors' weights and every loading."""
        covariance = panel.T @ panel
        covariance *= 1 / len(panel)
        covariance -= np.outer(mean, mean)
        if (covariance.diagonal() < 1e-4 * mean**2).any():  # too many digits have cancelled
            covariance = (centred := panel - mean).T @ centred / len(panel)
        W = extractor.linear(covariance)
        F = panel @ W - mean @ W
        signs = agreeing_signs(F, factors)
        f_mean = np.zeros(len(signs))
        f_mean[len(signs) - len(extractor.observed) :] = mean[extractor.observed]
        loadings = loadings_of_combinations(covariance, mean, W * signs, f_mean, len(panel))
        F = F * signs + f_mean
        return FactorSystem.white(loadings, self.dynamics(F)), F

    def __call__(
        self, panel: Floats, factors: Floats, rng: np.random.Generator
    ) -> tuple[FactorSystem, Floats]:
        """The system and the factors. Cells of the panel that a step masks become gaps."""
        if self._extractor is not None and len(panel) >= panel.shape[1]:
            mean = column_means(panel)
            if not np.isnan(mean.sum()):
                return self._from_moments(self._extractor, panel, mean, factors)
        rows = slice(None) if self._in_order and len(self.rows) == len(panel) else self.rows
        y = factors[rows][:, self.targets]
        given = y[:, 0] if y.shape[1] == 1 else y if y.shape[1] else None
        data = panel[rows, : self.n_columns]
        for depth, step in enumerate(self.steps):
            data = step(data, given, rng)
            if depth < self.n_aligned:
                shown = panel[rows, : self.n_columns]
                panel[rows, : self.n_columns] = np.where(np.isnan(data), np.nan, shown)
        if data.shape[1] != self.n_outputs:
            raise ValueError(f"the transformers gave {data.shape[1]} columns, not {self.n_outputs}")
        F = data[:, np.minimum(self.variables, data.shape[1] - 1)]
        F[:, self.targets] = y
        F = on_grid(F, self.rows, len(panel))
        F[np.isnan(factors)] = np.nan  # such as those that the fit passed over at the ragged edge
        F *= agreeing_signs(F, factors)
        return FactorSystem.white(
            fit_mixed_loadings(panel, F, self.aggregation), self.dynamics(F)
        ), F
