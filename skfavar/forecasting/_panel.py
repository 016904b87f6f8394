"""Forecasts of every series of a panel."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._common.arguments import RandomState, check_choice, check_integer, seed_sequence
from .._common.calendar import Calendar, describe, is_default, time_index
from .._common.estimate import Estimate, StoredDraws
from .._common.names import listing, locate
from .._common.table import Data, as_table
from .._core.arrays import Floats, Ints
from .._core.errors import RankError
from .._core.panel_forecast import PanelForecast, idiosyncratic_ar1
from .._core.threads import one_thread
from ..exceptions import CollinearityError
from ..preprocessing._tcodes import check_domain
from ._panel_levels import Levels
from ._reduction import Reduction, reduce_model


@dataclass(frozen=True)
class _GaussianDraws(StoredDraws):
    """Bands come from the distribution itself; the draws serve ``apply``."""

    mean: Floats  # (W, N), on the linear scale
    spread: Floats
    levels: Levels

    def quantiles(self, q: list[float], columns: Ints, n_rows: int) -> Floats:
        exact = self.levels.finish(self.mean + ndtri(q)[:, None, None] * self.spread)[..., columns]
        nonlinear = self.levels.codes[columns] == 7
        if nonlinear.any():
            exact[..., nonlinear] = super().quantiles(q, columns[nonlinear], n_rows)
        return exact


def _assumed(conditions: Data, reduction: Reduction, levels: Levels, steps: int) -> Floats:
    """The assumed values (steps, N) on the linear scale."""
    T, N = reduction.panel.shape
    grid = np.full((steps, N), np.nan)
    if conditions is None:
        return grid
    table = as_table(conditions, "conditions")
    if table.index is None and len(table.columns) != N:
        raise ValueError(
            f"As an array, conditions needs all {N} series, with NaN where nothing is assumed."
        )
    columns = (
        np.arange(N)
        if table.index is None
        else locate(table.columns, reduction.series, "conditions")
    )
    index = time_index(table.index)
    if is_default(index):
        rows = Calendar.of(index, len(table))[1]
    else:
        rows = reduction.calendar.locate(index) - T
    outside = ((rows < 0) | (rows >= steps)) & ~np.isnan(table.values).all(axis=1)
    if outside.any():
        first, last = map(describe, reduction.calendar.labels(np.array([T, T + steps - 1])))
        raise ValueError(
            f"conditions has a value at {table.row_name(int(outside.argmax()))}, outside the "
            f"forecast from {first} to {last}. Drop it, or change steps."
        )
    codes = levels.codes[columns]
    if (codes == 7).any():
        raise ValueError(
            f"{listing(table.columns[codes == 7])} has code 7, whose level is not linear in the "
            "model. Condition on its transformed values, without tcodes."
        )
    check_domain(table, codes, np.zeros(len(table), dtype=bool))
    inside = (rows >= 0) & (rows < steps)
    grid[np.ix_(rows[inside], columns)] = table.values[inside]
    return levels.to_linear(grid)


def _distribution(
    reduction: Reduction, levels: Levels, assumed: Floats, persistent: bool
) -> PanelForecast:
    loadings, dynamics = reduction.system.loadings, reduction.system.dynamics
    steps, N = assumed.shape
    W = levels.n_past + steps
    lead = max(W - steps - len(reduction.panel), 0)
    F, X = (
        np.pad(values, ((lead, steps), (0, 0)), constant_values=np.nan)
        for values in (reduction.factors, reduction.panel)
    )
    common = loadings.common(dynamics.filter(F, reduction.before)[0])
    E, residuals = X - common, X - loadings.common(F)
    mean, maps, own = np.full((W, N), np.nan), np.zeros((N, W, W)), np.zeros((N, W, W))
    for i in np.flatnonzero(~np.isnan(loadings.r2)).tolist():
        process = idiosyncratic_ar1(residuals[:, i] * persistent, loadings.variance[i])
        unseen = np.isnan(E[:, [i]])
        x = common[-W:, i] + process.filter(E[:, [i]], np.zeros(1))[0][-W:, 0]
        mean[:, i], matrix = levels.linear(i, x)
        maps[i], own[i] = matrix * unseen[-W:, 0], process.fill_covariance(unseen, W)[:, 0, :, 0]
    known = np.where(np.isnan(X[-W:-steps]) & ~np.isnan(mean[:-steps]), levels.known(), np.nan)
    conditions = np.vstack([known, assumed])
    blind = (np.isnan(mean) & ~np.isnan(conditions)).any(axis=0)
    if blind.any():
        raise ValueError(
            f"conditions names {listing(reduction.series[blind])}, which has no forecast."
        )
    factor_covariance = dynamics.fill_covariance(np.isnan(F), W)
    return PanelForecast(
        mean, maps, np.nan_to_num(loadings.coef), factor_covariance, own, conditions
    )


def forecast_panel(
    model: Any,
    X: Data,
    steps: int,
    conditions: Data = None,
    *,
    tcodes: Any = None,
    history: Data = None,
    idiosyncratic: Literal["ar1", "white"] = "ar1",
    n_draws: int = 1000,
    random_state: RandomState = None,
) -> Estimate:
    """Forecast every series of a panel from its last row, optionally given assumed paths.

    A series is its loadings times the forecast of the VAR variables, plus an idiosyncratic term.
    Bands are Gaussian and cover future shocks of both kinds, not estimation error.

    Parameters
    ----------
    model : fitted estimator
        As for :func:`identify`.
    X : DataFrame or array
        The panel. It may run past the model's training sample.
    steps : int
    conditions : DataFrame, optional
        Assumed values of any series on any forecast dates, in the units of the result; NaN assumes
        nothing. The result is the forecast given that they come true, through whatever shocks make
        that likeliest. It is not the effect of a policy.
    tcodes : Series or dict, optional
        The codes that made X stationary. With them the result is in levels, and the point
        forecast of a logged series is its median.
    history : DataFrame, optional
        The levels that X was made from; needed with ``tcodes``.
    idiosyncratic : {"ar1", "white"}, default="ar1"
        Whether each series' latest idiosyncratic term fades out or is dropped at once.
    n_draws : int, default=1000
        Simulated paths, which ``apply`` uses.
    random_state : int or Generator, optional

    Examples
    --------
    >>> import pandas as pd
    >>> import skfavar as sf
    >>> from sklearn.pipeline import make_pipeline
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> model = make_pipeline(sf.PrincipalFactors(3, observed="FEDFUNDS"), sf.FAVAR(2)).fit(X)
    >>> hold = pd.DataFrame({"FEDFUNDS": 2.0}, pd.period_range("2010-01", periods=12, freq="M"))
    >>> float(sf.forecast_panel(model, X, 24, hold).point.loc["2010-12-01", "FEDFUNDS"])
    2.0
    """
    check_integer("steps", steps)
    check_integer("n_draws", n_draws)
    persistent = check_choice("idiosyncratic", idiosyncratic, ("ar1", "white")) == "ar1"
    rng = np.random.default_rng(seed_sequence(random_state))
    reduction = reduce_model(model, X)
    levels = Levels.of(reduction, tcodes, history)
    T, series, calendar = len(reduction.panel), reduction.series, reduction.calendar
    with one_thread():
        assumed = _assumed(conditions, reduction, levels, steps)
        distribution = _distribution(reduction, levels, assumed, persistent)
        try:
            mean, spread, draws = distribution.solve(n_draws, rng)
        except RankError as error:
            i, row = np.argwhere(~np.isnan(distribution.conditions.T))[error.column]
            date = describe(calendar.labels(np.array([T + row - levels.n_past]))[0])
            raise CollinearityError(
                f"The value of {listing(series[[i]])} at {date} is already fixed by the data or "
                "by the other conditions. Remove it from conditions."
            ) from None

    past = levels.recent
    dates = calendar.labels(np.arange(T - len(past), T + steps))
    dates = dates.rename(dates.name or "date")
    return Estimate(
        pd.DataFrame(levels.finish(mean.copy()), dates[-steps:], series),
        _GaussianDraws(levels.finish(draws), mean, spread, levels),
        "forecast",
        "Forecast" if conditions is None else "Conditional forecast",
        {},
        pd.DataFrame(past, dates[:-steps], series),
    )
