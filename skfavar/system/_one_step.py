"""Reducing a fitted one-step model to the factor system."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from .._common.calendar import on_grid
from .._common.names import listing
from .._common.table import Table
from .._common.warn import gather_warnings, warn
from .._core.arrays import Floats, Ints
from .._core.dfm.estimation import MaximumLikelihood
from .._core.dfm.parameters import Parameters
from .._core.dfm.units import Units
from .._core.dynamics.var import fit_var
from .._core.panel.aggregation import Aggregation
from .._core.panel.system import FactorSystem
from .._core.pca.components import Scaling, standardize
from .._core.structural.bias import agreeing_signs
from .._core.threads import one_thread
from ..exceptions import UnitsWarning
from ..factors._quarterly import check_quarter_ends
from ..factors._state_space.base import FittedStateSpace
from ..forecasting._inputs.account import Account
from ._reduced import Reduction, StateSpace, Training, calendar_of, warn_if_unlike


@dataclass(frozen=True)
class OneStepRefit:
    """Maximum likelihood from the point estimate, on a panel that is standardised anew."""

    units: Units
    method: MaximumLikelihood
    near: Parameters

    def __call__(
        self, panel: Floats, factors: Floats, rng: np.random.Generator
    ) -> tuple[FactorSystem, Floats]:
        own, new = self.units.scaling, standardize(panel)[1]
        scaling = Scaling(new.mean, np.copysign(new.scale, own.scale), own.usable)
        units = replace(self.units, scaling=scaling)
        fit = self.method.refit(units.standardize(panel), self.near)
        if not fit.converged:
            raise ValueError("the likelihood did not converge")
        free_scale = np.flatnonzero(self.method.structure.open_.diagonal())
        signs = np.ones(factors.shape[1])
        signs[free_scale] = agreeing_signs(fit.factors[-len(panel) :], factors)[free_scale]
        params, F = fit.params.rotated(np.diag(signs)), fit.factors * signs
        system = units.system(params, units.r2(panel, F, params.loadings))
        return system, units.factors(F[-len(panel) :])

    def known(
        self, panel: Floats, factors: Floats, rng: np.random.Generator
    ) -> tuple[FactorSystem, Floats]:
        """The factors are data. They keep their units, in which the restrictions are written."""
        mean = standardize(panel)[1].mean
        units = replace(self.units, scaling=replace(self.units.scaling, mean=mean))
        (centre, unit), r = units.of_factors, units.spec.n_latent
        centre[:r] = factors[:, :r].mean(axis=0)
        Z = units.standardize(panel)
        F = np.full((len(Z), factors.shape[1]), np.nan)
        F[-len(panel) :] = (factors - centre) / unit
        fit = self.method.given_factors(Z, F, self.near)
        if not fit.converged:
            raise ValueError("the likelihood did not converge")
        system = units.system(fit.params, units.r2(panel, fit.factors, fit.params.loadings))
        return system, units.factors(fit.factors[-len(panel) :])


def _in_the_panel(account: Account, table: Table) -> tuple[pd.Index, Ints, Floats, Floats]:
    """The model's series in the panel's order: their names, columns, offsets and slopes."""
    sources, labels = account.output.sources, account.panel.columns
    series = np.array([source.series for source in sources])
    if (series < 0).any() or len(set(series)) < len(series):  # the steps made series of their own
        return table.columns, np.arange(len(series)), np.zeros(len(series)), np.ones(len(series))
    order = np.argsort(series)
    offset, slope = np.array([(sources[j].offset, sources[j].slope) for j in order]).T
    names, bent = labels[series[order]], np.isnan(slope)
    if bent.any():
        warn(
            f"A step changed {listing(names[bent])} in a way that is not linear, so the results "
            "are in the units that the model was given. Transform the panel beforehand.",
            UnitsWarning,
        )
    return names, order, np.where(bent, 0.0, offset), np.where(bent, 1.0, slope)


def _unmasked(
    account: Account, series: pd.Index, order: Ints, panel: Floats, rows: Ints
) -> Floats | None:
    """The panel with the values that a step masked in some rows, if there are any."""
    given, X = panel.copy(), account.panel
    for i, source in enumerate(account.output.sources[j] for j in order):
        if source.linear and X.columns[source.series] == series[i]:
            masked = np.isnan(panel[rows, i])
            given[rows[masked], i] = X.values[masked, source.series]
    return None if np.array_equal(given, panel, equal_nan=True) else given


def reduce_one_step(account: Account, model: FittedStateSpace, with_past: bool) -> Reduction:
    """The model's own loadings and VAR, with smoothed factors, in the units of the user's panel."""
    table, own, fitted = model.read(account.output.data), model.units, model.training
    if table.index is None and len(table) == len(account.panel):
        table = replace(table, index=account.panel.index)  # a step dropped the dates
    check_quarter_ends(table, own.aggregation)
    warn_if_unlike(table.values, own.scaling)
    calendar, rows = calendar_of(table, fitted.calendar)
    with gather_warnings():  # whether undated rows are in-sample decides next to nothing here
        start = int(fitted.place(table).positions.min())
    grid = on_grid(table.values, rows)
    if with_past and start > 0:
        past = on_grid(fitted.X[:start], np.arange(min(start, len(fitted.X))), start)
        grid, calendar, start = np.vstack([past, grid]), calendar.starting_at(-start), 0

    series, order, offset, slope = _in_the_panel(account, table)
    place = np.argsort(order)
    aggregation = Aggregation({int(place[j]): kind for j, kind in own.aggregation.kinds.items()})
    mean, scale = (own.scaling.mean[order] - offset) / slope, own.scaling.scale[order] / slope
    units = Units(
        own.spec, Scaling(mean, scale, own.scaling.usable[order]), place[own.order], aggregation
    )
    r, observed = len(model.latent), place[model.observed]

    def restored(grid: Floats) -> tuple[Floats, Floats]:
        with one_thread():
            F = units.factors(model.smooth(grid)[-len(grid) :])
        panel = (grid[:, order] - offset) / slope
        F[:, r:] = np.where(np.isnan(panel[:, observed]), F[:, r:], panel[:, observed])
        return panel, F

    same = start == 0 and np.array_equal(grid, fitted.X, equal_nan=True)
    panel, F = restored(grid)
    given = _unmasked(account, series, order, panel, len(panel) - rows.max() - 1 + rows)
    return Reduction(
        units.system(model.params, model.r2[order]),
        pd.Index(series, name="series"),
        pd.Index([*model.latent, *series[observed]]),
        np.concatenate([np.full(r, -1), observed]),
        model.settled,
        calendar,
        table.index is not None,
        panel,
        F,
        units.of_factors[0],
        aggregation,
        None if model.method is None else OneStepRefit(units, model.method, model.params),
        partial(fit_var, p=units.spec.lags),
        StateSpace(units, model.params, model.draws),
        given=given,
        training=None if same or with_past else Training(-start, *restored(fitted.X)),
    )
