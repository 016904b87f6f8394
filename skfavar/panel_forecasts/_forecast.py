"""Forecasts of every series of a panel."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from .._common.arguments import RandomState, check_choice, check_integer, seed_sequence
from .._common.calendar import describe
from .._common.estimate import Estimate, StoredDraws
from .._common.names import listing
from .._common.pipelines import flatten, overrides
from .._common.table import Data
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.errors import RankError
from .._core.limits import check_memory
from .._core.panel.system import spread_over
from .._core.threads import one_thread
from ..exceptions import CollinearityError, PipelineWarning
from ..system._reduced import Reduction
from ..system._reduction import reduce_model
from ._conditions import assumed_values
from ._distribution import Rules, distribution, window, with_parameters
from ._levels import Levels

_FORECASTS = ("predict", "forecast")
_MOST_SYSTEMS = 100  # posterior draws behind a Bayesian forecast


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


def _solve(
    reduction: Reduction,
    levels: Levels,
    assumed: Floats,
    rules: Rules | None,
    n_draws: int,
    rng: np.random.Generator,
) -> tuple[Floats, Floats, Floats]:
    joint = distribution(reduction, levels, assumed, rules)
    try:
        return joint.solve(n_draws, rng)
    except RankError as error:
        i, row = np.argwhere(~np.isnan(joint.conditions.T))[error.column]
        date = reduction.calendar.labels(np.array([len(reduction.panel) + row - levels.n_past]))[0]
        raise CollinearityError(
            f"The value of {listing(reduction.series[[i]])} at {describe(date)} is already fixed "
            "by the data or by the other conditions. Remove it from conditions."
        ) from None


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
    Both follow the model's ``method``, ``idiosyncratic_lags`` and ``idiosyncratic_method``.
    Bands are Gaussian and cover future shocks of both kinds, not estimation error. For
    ``BayesianFactors`` they mix 100 posterior draws, and cover that too. A quarterly series has in
    each row the aggregate of the months up to it; in levels, that of the last finished quarter.

    Parameters
    ----------
    model : fitted estimator
        As for :func:`identify`.
    X : DataFrame or array
        The panel, or its last rows. It may run past the model's training sample, which alone
        gives the estimates. Values that a step masks count as gaps.
    steps : int
        Periods after the last row of X.
    conditions : DataFrame, optional
        Assumed values of any series on any forecast dates, in the units of the result; NaN assumes
        nothing. The result is the forecast given that they come true, through whatever shocks make
        that likeliest. It is not the effect of a policy. A quarterly series' value may be dated by
        any day of its quarter.
    tcodes : Series or dict, optional
        The codes that made X stationary. With them the result is in levels, and the point
        forecast of a logged series is its median.
    history : DataFrame, optional
        The levels that X was made from; needed with ``tcodes``.
    idiosyncratic : {"ar1", "white"}, default="ar1"
        Whether each series' latest idiosyncratic term fades out, by an AR(1) unless the model has
        other ``idiosyncratic_lags``, or is dropped at once. One-step models use their own.
    n_draws : int, default=1000
        Simulated paths, which ``apply`` uses.
    random_state : int or Generator, optional

    Returns
    -------
    Estimate
        Its ``point`` has a row for each of those periods and a column for each series, in the units
        of X, or in levels with ``tcodes``.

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
    reduction = reduce_model(model, X, with_past=True)
    final = flatten(model)[-1]
    if own := [part for part in (model, final) for name in _FORECASTS if overrides(part, name)]:
        warn(
            f"forecast_panel works from the fitted parameters, so it leaves out what "
            f"{type(own[0]).__name__} changes in predict or forecast. Repeat that with .apply.",
            PipelineWarning,
        )
    levels = Levels.of(reduction, tcodes, history)
    T, series, calendar = len(reduction.panel), reduction.series, reduction.calendar
    W, k, state = window(reduction, levels, steps), len(reduction.variables), reduction.state_space
    cells = 3 * len(series) * W * (W + n_draws) + 4 * (W * k) ** 2
    check_memory(cells, f"steps={steps} with n_draws={n_draws} for {len(series)} series")
    uncertainty: StoredDraws
    with one_thread():
        rules = None if state else Rules.of(final.__skfavar_dynamics__(), reduction, persistent)
        assumed = assumed_values(conditions, reduction, levels, steps)
        if state is None or state.draws is None:
            mean, spread, draws = _solve(reduction, levels, assumed, rules, n_draws, rng)
            uncertainty = _GaussianDraws(levels.finish(draws), mean, spread, levels)
        else:
            systems = spread_over(state.draws, min(n_draws, _MOST_SYSTEMS))
            counts = map(len, np.array_split(np.arange(n_draws), len(systems)))
            solved = [
                _solve(with_parameters(reduction, state, params), levels, assumed, None, n, rng)
                for params, n in zip(systems, counts, strict=True)
            ]
            mean = np.mean([one[0] for one in solved], axis=0)
            uncertainty = StoredDraws(levels.finish(np.concatenate([one[2] for one in solved])))

    past = levels.recent
    dates = calendar.labels(np.arange(T - len(past), T + steps))
    dates = dates.rename(dates.name or "date")
    return Estimate(
        pd.DataFrame(levels.finish(mean.copy()), dates[-steps:], series),
        uncertainty,
        "forecast",
        "Forecast" if conditions is None else "Conditional forecast",
        {},
        pd.DataFrame(past, dates[:-steps], series),
    )
