"""Reducing a fitted model and its panel to the factor system."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .._common.calendar import on_grid
from .._common.names import listing
from .._common.pipelines import flatten
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints, complete_rows
from .._core.dynamics.design import Design
from .._core.panel.aggregation import Aggregation
from .._core.panel.loadings import Loadings, fit_mixed_loadings
from .._core.panel.system import FactorSystem
from .._core.pca.components import standardize
from .._core.structural.block import Block
from .._core.threads import one_thread
from ..exceptions import SampleTooShortError, UnusableSeriesWarning
from ..factors._state_space.base import OneStepExtractor
from ..forecasting._factor_model import FactorForecaster, FittedDynamics
from ..forecasting._inputs.account import Account
from ..forecasting._inputs.front import Front
from ..forecasting._inputs.links import copies_of
from ..forecasting._inputs.sample import Context, Visible
from ..forecasting._inputs.sources import ANY
from ._exogenous import without_series
from ._one_step import reduce_one_step
from ._periods import Periods
from ._reduced import Reduction, Training, calendar_of, warn_if_unlike
from ._refit import TwoStepRefit, step_refit


def reduce_model(model: Any, X: Data, with_past: bool = False) -> Reduction:
    """``with_past`` puts before X the training rows that precede it, as a forecast needs."""
    *steps, final = flatten(model)
    return reduce_steps(steps, final, X, with_past)


def reduce_steps(steps: list[Any], final: Any, X: Data, with_past: bool) -> Reduction:
    if not isinstance(final, FactorForecaster | OneStepExtractor):
        raise TypeError(
            "model must be a FAVAR, FAVARMA, DynamicFactors or BayesianFactors, or a pipeline that "
            f"ends in one; its last step is {type(final).__name__}."
        )
    check_is_fitted(final)
    as_table(X)
    account = Account(steps, X, slice(0))
    if isinstance(final, OneStepExtractor):
        return reduce_one_step(account, final.__skfavar_state_space__(), with_past)
    front = Front(steps, account.inputs[0]) if steps else None
    visible = final.__skfavar_fitted__().visible(
        account.output.data, Context(account.panel.index), front
    )
    return _reduce_two_step(account, steps, final.__skfavar_dynamics__(), visible, with_past)


def _series_of(name: Any, values: Floats, panel: Table) -> int:
    """The series that has a variable's name, or else is a copy of it; or -1."""
    named = [i for i, label in enumerate(panel.columns) if str(label) == str(name)]
    if name is not None and named:
        return named[0]
    return next((link.column for link in copies_of(values, panel.values)), -1)


def _name_variables(
    account: Account, steps: list[Any], final: FittedDynamics, F: Floats, panel: Table
) -> tuple[list[Any], Ints]:
    """The name of each VAR variable, and the panel series that it is a copy of (or -1)."""
    if not steps and not len(final.sample.unlinked):
        return list(panel.columns[final.variables]), final.variables.copy()
    try:
        outputs = list(steps[-1].get_feature_names_out())
    except (AttributeError, IndexError):
        outputs = [f"F{j + 1}" for j in range(final.n_columns)]
    names, observed = [], []
    for variable, name, values in zip(final.variables, final.names, F.T, strict=True):
        if variable >= final.n_columns:
            i = _series_of(name, values, panel)
            names.append(panel.columns[i] if i >= 0 else name)
        else:
            source = account.output.sources[variable]
            alike = source.series >= 0 and str(panel.columns[source.series]) == str(name)
            i = source.series if source.linear or alike else _series_of(None, values, panel)
            nameless = account.output.table.index is None and not isinstance(name, str)
            if i >= 0 and (nameless or alike):
                name = panel.columns[i]
            names.append(outputs[variable] if nameless and i < 0 else name)
        observed.append(i)
    return names, np.array(observed)


def _loadings(
    panel: Table,
    F: Floats,
    names: list[Any],
    aggregation: Aggregation,
    final: FittedDynamics,
    design: Design,
    block: Block,
) -> Loadings:
    if (n_complete := int(complete_rows(F).sum())) < F.shape[1] + 2:
        raise SampleTooShortError(
            f"Loadings on {listing(names)} need {F.shape[1] + 2} rows in which all of them are "
            f"known, and X gives {n_complete}. Pass the panel that the model was fitted on."
        )
    with one_thread(panel.values.size):
        weights = final.weights(F, design)
        loadings = fit_mixed_loadings(panel.values, F, aggregation, weights)
        loadings = block.restricted(loadings, panel.values, F, aggregation, weights)
    if (unknown := np.isnan(loadings.r2)).any() and final.own_lags is None:
        warn(
            f"{listing(panel.columns[unknown], 20)}: too few values in X to estimate "
            "loadings, so the results for these series are NaN.",
            UnusableSeriesWarning,
        )
    return loadings


def _block(account: Account, final: FittedDynamics, observed: Ints) -> Block:
    """A series is foreign if it is a foreign variable, or enters those and no domestic one."""
    if not final.design.block:
        return Block()
    foreign, given = np.isin(np.arange(len(observed)), final.design.block), final.variables
    inside = given < final.n_columns
    abroad, home = (account.output.made_of(given[inside & side]) for side in (foreign, ~foreign))
    series = ((abroad - home) | set(observed[foreign].tolist())) - {
        -1,
        *observed[~foreign].tolist(),
    }
    return Block(final.design.block, tuple(sorted(series)))


def _loaded_targets(final: FittedDynamics, periods: Periods) -> dict[int, int]:
    """For a model whose targets are apart from its VAR, the target that each series is."""
    sample, found = final.sample, {}
    for t, (variable, name) in enumerate(zip(sample.targets, sample.target_names, strict=True)):
        y = periods.fitted_variables[:, variable]
        if (i := _series_of(name, y, periods.fitted_table)) >= 0:
            for link in copies_of(y, periods.fitted_panel[:, [i]]):
                periods.put_target(replace(link, column=i), variable, final.own_lags is not None)
                found[i] = t
    return found


def _reduce_two_step(
    account: Account, steps: list[Any], final: FittedDynamics, visible: Visible, with_past: bool
) -> Reduction:
    """The model's VAR, with least-squares loadings on its variables in the training sample."""
    sample, variables, X = final.sample, final.variables, account.panel
    periods = Periods(account, sample, visible)
    given = periods.variables[np.ix_(periods.rows, variables)]
    warn_if_unlike(given, standardize(sample.values[:, variables])[1])
    names, observed = _name_variables(
        account, steps, final, periods.fitted_variables[:, variables], periods.fitted_table
    )
    is_y = np.isin(variables, sample.targets) & sample.supervised
    for j in np.flatnonzero(is_y).tolist():
        if observed[j] >= 0:
            periods.continue_target(observed[j], variables[j])
        elif variables[j] >= final.n_columns:
            observed[j] = periods.add_target(names[j], variables[j])
    loaded = _loaded_targets(final, periods) if final.loaded is not None else {}
    own = final.loaded.kinds if final.loaded else {}
    aggregation = Aggregation(
        {**account.aggregation.kinds, **{i: own[t] for i, t in loaded.items() if t in own}}
    )
    terms = final.terms.laid(periods.variables, sample.calendar, visible.end - sample.end)
    first = visible.end - sample.end - periods.first
    fitted_terms = final.terms.laid(periods.fitted_variables, sample.calendar, first)
    design, block = replace(final.design, terms=fitted_terms.D), _block(account, final, observed)
    fitted = periods.fitted_variables[:, variables]
    loadings = _loadings(periods.fitted_table, fitted, names, aggregation, final, design, block)
    dynamics = partial(final.refit, design=design) if design else final.refit

    calendar, rows = calendar_of(X, sample.calendar)
    if with_past:
        stop, start = periods.rows.max() + 1, 0
        panel, F = periods.panel[:stop], periods.variables[:stop, variables]
        calendar = calendar.starting_at(-int(periods.rows.min()))
    else:
        start = int(periods.rows.min())
        panel = on_grid(periods.panel[periods.rows], rows)
        F = on_grid(periods.variables[np.ix_(periods.rows, variables)], rows)
    data = panel.copy()
    data[periods.rows - start if with_past else rows, : len(X.columns)] = X.values
    terms = terms.rows(start, start + len(panel))
    training = Training(periods.first - start, periods.fitted_panel, fitted, fitted_terms)
    dates = None
    if not (same := training.is_same(panel, F, terms)):
        rows = periods.fitted_rows
        dates = calendar.starting_at(training.first).labels(rows)
    refit = TwoStepRefit(
        tuple(step_refit(*pair, dates) for pair in zip(steps, account.inputs, strict=True)),
        rows,
        len(X.columns),
        final.n_columns,
        variables,
        np.flatnonzero(is_y),
        dynamics,
        aggregation,
        account.n_aligned,
    )
    latent = [account.output.sources[v] for v in variables[observed < 0] if v < final.n_columns]
    reduction = Reduction(
        FactorSystem.white(loadings, final.one_step.process),
        periods.series.rename("series"),
        pd.Index(names),
        observed,
        np.array([all(own.settled & {i, ANY} for own in latent) for i in observed.tolist()]),
        calendar,
        X.index is not None,
        panel,
        F,
        final.one_step.mean,
        aggregation,
        refit,
        dynamics,
        given=None if np.array_equal(data, panel, equal_nan=True) else data,
        training=None if same else training,
        loaded=tuple(loaded),
        own_lags=final.own_term.lags,
        terms=terms,
        block=block,
        posterior=final.posterior if final.bayesian else None,
        own_term=final.own_term,
    )
    return without_series(reduction, np.array([c.series for c in final.terms.columns], dtype=int))
