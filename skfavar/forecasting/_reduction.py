"""Reducing a fitted model and its panel to the factor system."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.calendar import Calendar, on_grid
from .._common.names import listing
from .._common.pipelines import flatten
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.loadings import fit_loadings
from .._core.system import FactorSystem
from .._core.threads import one_thread
from ..exceptions import SampleTooShortError, UnusableSeriesWarning
from ._factor_model import FactorForecaster
from ._links import copies_of
from ._refit import TwoStepRefit, step_refit

# From a simulated panel, its factors and a generator, to the re-estimated system and factors.
Refit = Callable[[Floats, Floats, np.random.Generator], tuple[FactorSystem, Floats]]


@dataclass(frozen=True)
class Reduction:
    """A factor system with its labels and its sample, on a grid of periods."""

    system: FactorSystem
    series: pd.Index  # (N,)
    variables: pd.Index  # (k,)
    observed: Ints  # (k,), the series that a VAR variable is; -1 for a latent one
    settled: bool  # whether something fixes how much of the observed the latent contain
    calendar: Calendar
    labelled: bool  # whether the panel was a DataFrame
    panel: Floats  # (T, N)
    factors: Floats  # (T, k)
    before: Floats  # (k,), the factors before the first row
    refit: Refit


def _split(model: Any) -> tuple[list[Any], FactorForecaster]:
    *steps, final = flatten(model)
    if not isinstance(final, FactorForecaster):
        raise TypeError(
            "model must be a FAVAR or a FAVARMA, or a pipeline that ends in one; its last step "
            f"is {type(final).__name__}."
        )
    check_is_fitted(final)
    return steps, final


def _name_variables(
    steps: list[Any], final: FactorForecaster, labelled: bool, F: Floats, panel: Table
) -> tuple[list[Any], Ints]:
    """The name of each VAR variable, and the panel series that it is a copy of (or -1)."""
    if not steps and not len(final._sample.unlinked):
        return list(panel.columns[final._variables]), final._variables.copy()
    try:
        outputs = list(steps[-1].get_feature_names_out())
    except (AttributeError, IndexError):
        outputs = [f"F{j + 1}" for j in range(final.n_features_in_)]
    by_text = {str(label): i for i, label in enumerate(panel.columns)}
    names, observed = [], []
    for variable, name, values in zip(final._variables, final.variables_, F.T, strict=True):
        is_column = variable < final.n_features_in_
        nameless = is_column and not labelled and not isinstance(name, str)
        i = None if nameless else by_text.get(str(name))
        if i is None:
            i = next((link.column for link in copies_of(values, panel.values)), -1)
        if i >= 0 and (nameless or not is_column or str(name) in by_text):
            name = panel.columns[i]
        elif nameless:
            name = outputs[variable]
        names.append(name)
        observed.append(i)
    return names, np.array(observed)


def reduce_model(model: Any, X: Data) -> Reduction:
    """The model's VAR, with least-squares loadings of each series of X on its variables."""
    steps, final = _split(model)
    panel, sample = as_table(X), final._sample
    calendar, rows = Calendar.of(panel.index, len(panel))
    data, refits = X, []
    for step in steps:
        refits.append(step_refit(step, data))
        data = step.transform(data)
    visible = final._visible(data, index=panel.index)
    F = visible.values[np.ix_(visible.rows, final._variables)]

    is_y = np.isin(final._variables, sample.targets) & sample.supervised
    names, observed = _name_variables(steps, final, isinstance(data, pd.DataFrame), F, panel)
    series, values = list(panel.columns), panel.values
    for j in np.flatnonzero(is_y):
        if observed[j] >= 0:  # the panel may have the target in rows that training had not
            column = values[:, [observed[j]]]
            for link in copies_of(F[:, j], column):
                F[:, j] = np.where(np.isnan(F[:, j]), link.target(column), F[:, j])
        elif final._variables[j] >= final.n_features_in_:  # a target from outside the panel
            observed[j] = len(series)
            series, values = [*series, names[j]], np.column_stack([values, F[:, j]])

    values, F = on_grid(values, rows), on_grid(F, rows)
    n_complete = int((~np.isnan(F).any(axis=1)).sum())
    if n_complete < F.shape[1] + 2:
        raise SampleTooShortError(
            f"Loadings on {listing(names)} need {F.shape[1] + 2} rows in which all of them are "
            f"known, and X gives {n_complete}. Pass the panel that the model was fitted on."
        )
    with one_thread(values.size):
        loadings = fit_loadings(values, F)
    unknown = np.isnan(loadings.r2)
    if unknown.any():
        warn(
            f"{listing(pd.Index(series)[unknown], 20)}: too few values in X to estimate "
            "loadings, so the results for these series are NaN.",
            UnusableSeriesWarning,
        )
    refit = TwoStepRefit(
        tuple(refits),
        rows,
        len(panel.columns),
        final.n_features_in_,
        final._variables,
        np.flatnonzero(is_y),
        final._refit_dynamics,
    )
    return Reduction(
        FactorSystem(loadings, final._one_step.process),
        pd.Index(series, name="series"),
        pd.Index(names),
        observed,
        any(getattr(step, "_settles_rotation", False) for step in steps),
        calendar,
        panel.index is not None,
        values,
        F,
        final._one_step.mean,
        refit,
    )
