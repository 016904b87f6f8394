"""Reducing a fitted one-step model to the factor system."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._common.calendar import Calendar, on_grid
from .._common.pipelines import transform
from .._common.table import Data, as_table, read_features
from .._core.arrays import Floats, Ints
from .._core.components import standardize
from .._core.dfm.estimation import MaximumLikelihood
from .._core.dfm.parameters import Parameters
from .._core.dfm.units import Units
from .._core.system import FactorSystem
from .._core.threads import one_thread
from .._core.var import fit_var
from ..factors._one_step import OneStepExtractor
from ..factors._quarterly import check_quarter_ends
from ._reduced import Reduction, StateSpace, warn_if_unlike


@dataclass(frozen=True)
class OneStepRefit:
    """Maximum likelihood from the point estimate, on a panel that is standardised anew."""

    units: Units
    method: MaximumLikelihood
    near: Parameters

    def __call__(
        self, panel: Floats, factors: Floats, rng: np.random.Generator
    ) -> tuple[FactorSystem, Floats]:
        scaling = replace(standardize(panel)[1], usable=self.units.scaling.usable)
        units = replace(self.units, scaling=scaling)
        fit = self.method.refit(units.standardize(panel), self.near)
        if not fit.converged:
            raise ValueError("the likelihood did not converge")
        agree = np.einsum("ti,ti->i", fit.factors[-len(panel) :], factors)
        free_scale = np.flatnonzero(self.method.structure.open_.diagonal())
        signs = np.ones(len(agree))
        signs[free_scale] = np.where(agree[free_scale] < 0, -1.0, 1.0)
        params, F = fit.params.rotated(np.diag(signs)), fit.factors * signs
        system = units.system(params, units.r2(panel, F, params.loadings))
        return system, units.factors(F[-len(panel) :])


def reduce_one_step(steps: list[Any], model: OneStepExtractor, X: Data) -> Reduction:
    """The model's own loadings and VAR, with smoothed factors. Its panel is what the steps give."""
    given, data = as_table(X), transform(steps, X)
    table, units = read_features(model, data, reset=False), model._units
    if table.index is None and table.values.shape == given.values.shape:
        table = given.with_values(table.values)  # a step dropped the labels
    check_quarter_ends(table, model._aggregation)
    warn_if_unlike(table.values, units.scaling)
    calendar, rows = Calendar.of(table.index, len(table))
    panel, draws = on_grid(table.values, rows), getattr(model, "_draws", None)
    with one_thread():
        F = model._smoothed(panel, False)[0]
    system = units.system(model._params, units.r2(panel, F, model._params.loadings))
    F, r = units.factors(F[-len(panel) :]), model.n_factors_
    F[:, r:] = np.where(np.isnan(panel[:, model._observed]), F[:, r:], panel[:, model._observed])
    observed: Ints = np.concatenate([np.full(r, -1), model._observed])
    return Reduction(
        system,
        pd.Index(table.columns, name="series"),
        pd.Index([*model._latent, *table.columns[model._observed]]),
        observed,
        model._settles_rotation,
        calendar,
        table.index is not None,
        panel,
        F,
        units.of_factors[0],
        model._aggregation,
        OneStepRefit(units, model._method, model._params) if draws is None else None,
        partial(fit_var, p=units.spec.lags),
        StateSpace(units, model._params, draws),
    )
