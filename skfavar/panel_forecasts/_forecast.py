"""Forecasts of every series of a panel."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .._common.arguments import RandomState, check_choice, check_integer, seed_sequence
from .._common.estimate import StoredDraws, source_of
from .._common.pipelines import flatten
from .._common.table import Data
from .._common.warn import gather_warnings, warn_of_each
from .._core.arrays import Floats, Ints
from .._core.statistics.mixture import Mixture
from .._core.threads import one_thread
from ..forecasting._members import Pool
from ._conditions import assumed_values
from ._levels import Levels
from ._parts import check_alike, check_room, parts_of, pool
from ._result import Forecast, Path


@dataclass(frozen=True)
class _GaussianDraws(StoredDraws):
    """Bands come from the distribution itself; the draws serve ``apply``."""

    mean: Floats  # (W, N), on the linear scale; (M, W, N) for a mixture
    spread: Floats
    levels: Levels
    weights: Floats | None = None  # (M,)

    def quantiles(self, q: list[float], columns: Ints, n_rows: int) -> Floats:
        mixture = Mixture.of(self.mean, self.spread)
        if self.weights is not None:
            mixture = Mixture(self.weights, self.mean, self.spread)
        exact, chosen = np.zeros((len(q), *self.mean.shape[-2:])), mixture.at(slice(None), columns)
        exact[..., columns] = [chosen.quantile(one) for one in q]
        found, nonlinear = self.levels.finish(exact)[..., columns], self.levels.codes[columns] == 7
        if nonlinear.any():
            found[..., nonlinear] = super().quantiles(q, columns[nonlinear], n_rows)
        return found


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
    exogenous: Data = None,
) -> Forecast:
    """Forecast every series of a panel from its last row, optionally given assumed paths.

    With ``target="own_lags"``, as in :func:`default_forecaster`, each series has its own equation.
    Otherwise it is its loadings times the forecast of the VAR variables, plus an idiosyncratic
    term, which forecasts smooth series less well. Both then follow the model's ``method``,
    ``idiosyncratic_lags`` and ``idiosyncratic_method``.

    Bands are those of the model's ``forecast_interval``, and draws are joint across series and
    steps. For ``BayesianFactors`` they mix 100 posterior draws. Under a :class:`Minnesota` or
    ``estimation_error`` each path has a draw of the VAR, and bands are the paths' quantiles. A
    quarterly series has in each row the aggregate of the months up to it, or with own lags the
    value of that row's quarter; in levels, that of the last finished quarter.

    Parameters
    ----------
    model : fitted estimator
        A ``FAVAR``, ``FAVARMA``, ``DynamicFactors`` or ``BayesianFactors``, a ``Combination`` of
        the first two such as :func:`default_forecaster`, or a pipeline that ends in one.
    X : DataFrame or array
        The panel, or its last rows. It may run past the model's training sample, which alone
        gives the estimates. Values that a step masks count as gaps.
    steps : int
        Periods after the last row of X.
    conditions : DataFrame or dict, optional
        Assumed values of any series on any forecast dates, in the units of the result; NaN assumes
        nothing. The result is the forecast given that they come true, through whatever shocks make
        that likeliest. It is not the effect of a policy. A quarterly series' value may be dated by
        any day of its quarter. A dict gives each series a list from the first period on.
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
    exogenous : DataFrame, optional
        The future of the model's ``exogenous`` columns, as for ``forecast``. They are no series of
        the result.

    Returns
    -------
    Forecast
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
    with gather_warnings() as doubts, one_thread():  # members repeat each other's
        parts = parts_of(model, X, n_draws, exogenous)
        reduction, pooled = parts[0].reduction, isinstance(flatten(model)[-1], Pool)
        if not persistent and any(part.own_lags for part in parts):
            raise ValueError("target='own_lags' has no idiosyncratic term to make 'white'.")
        levels = Levels.of(reduction, tcodes, history, edge=pooled or parts[0].own_lags)
        check_room(reduction, levels, steps, n_draws)
        check_alike(parts, levels)
        assumed = assumed_values(conditions, reduction, levels, steps)
        models = [(p.weight, p.own_lags, p.reduction.system.dynamics.ar.tobytes()) for p in parts]
        source = source_of(
            rng.bit_generator.state,
            n_draws,
            steps,
            persistent,
            reduction.data,
            levels.codes,
            models,
        )
        mixture, draws = pool(parts, levels, assumed, persistent, n_draws, rng)
    warn_of_each(doubts)
    draws = levels.restore(draws)
    if pooled:  # so that any share of the draws is a sample of the whole
        draws = draws[rng.permutation(n_draws)]
    uncertainty, state = StoredDraws(draws[:, levels.n_past :]), reduction.state_space
    if mixture.centre is None and (state is None or state.draws is None):
        uncertainty = _GaussianDraws(
            uncertainty.values, mixture.means, mixture.spreads, levels, mixture.weights
        )
    path = Path.of(
        reduction, levels, levels.restore(mixture.mean), draws, tcodes is not None, source
    )
    return path.forecast("Forecast" if conditions is None else "Conditional forecast", uncertainty)
