"""Reducing a fitted model and its panel to the factor system."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.calendar import Calendar, on_grid
from .._common.names import listing, locate
from .._common.pipelines import flatten
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.aggregation import Aggregation
from .._core.arrays import Floats, Ints
from .._core.components import standardize
from .._core.loadings import fit_mixed_loadings
from .._core.system import FactorSystem
from .._core.threads import one_thread
from ..exceptions import SampleTooShortError, UnusableSeriesWarning
from ..factors._one_step import OneStepExtractor
from ._factor_model import FactorForecaster
from ._links import copies_of
from ._one_step import reduce_one_step
from ._reduced import Reduction, warn_if_unlike
from ._refit import TwoStepRefit, step_refit


def _aggregation(steps: list[Any], panel: Table) -> Aggregation:
    """The quarterly series of the panel, as its extractor was told them."""
    for step in steps:
        kinds = getattr(step, "_aggregation", Aggregation()).kinds
        if kinds and len(step._columns) == len(panel.columns) and not step._labelled:
            return Aggregation(kinds)
        if kinds:
            positions = locate(step._columns[list(kinds)], panel.columns, "quarterly")
            return Aggregation(dict(zip(positions.tolist(), kinds.values(), strict=True)))
    return Aggregation()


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
    *steps, final = flatten(model)
    if not isinstance(final, FactorForecaster | OneStepExtractor):
        raise TypeError(
            "model must be a FAVAR, FAVARMA, DynamicFactors or BayesianFactors, or a pipeline that "
            f"ends in one; its last step is {type(final).__name__}."
        )
    check_is_fitted(final)
    if isinstance(final, OneStepExtractor):
        return reduce_one_step(steps, final, X)
    return _reduce_two_step(steps, final, X)


def _reduce_two_step(steps: list[Any], final: FactorForecaster, X: Data) -> Reduction:
    """The model's VAR, with least-squares loadings of each series of X on its variables."""
    panel, sample = as_table(X), final._sample
    calendar, rows = Calendar.of(panel.index, len(panel))
    data, refits = X, []
    for step in steps:
        refits.append(step_refit(step, data))
        data = step.transform(data)
    visible = final._visible(data, index=panel.index)
    F = visible.values[np.ix_(visible.rows, final._variables)]

    warn_if_unlike(F, standardize(sample.values[:, final._variables])[1])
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
    aggregation = _aggregation(steps, panel)
    with one_thread(values.size):
        loadings = fit_mixed_loadings(values, F, aggregation)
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
        aggregation,
    )
    return Reduction(
        FactorSystem.white(loadings, final._one_step.process),
        pd.Index(series, name="series"),
        pd.Index(names),
        observed,
        any(getattr(step, "_settles_rotation", False) for step in steps),
        calendar,
        panel.index is not None,
        values,
        F,
        final._one_step.mean,
        aggregation,
        refit,
        final._refit_dynamics,
    )
