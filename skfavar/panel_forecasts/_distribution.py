"""The joint Gaussian forecast of a reduced model's panel."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from .._common.names import listing
from .._common.table import Data
from .._core.arrays import Floats, Mask
from .._core.dfm.parameters import Parameters
from .._core.dynamics.own_lags_fit import Settings
from .._core.dynamics.predictors import Iterated, JointPredictor
from .._core.panel.aggregation import (
    MEMORY,
    WEIGHTS,
    Aggregation,
    aggregation_matrix,
    distribute,
    moving_sum,
    spacing,
)
from .._core.panel.forecast import (
    CorrelatedForecast,
    PanelForecast,
    covariance_root,
    idiosyncratic_ar1,
    unexplained_part,
)
from .._core.panel.loadings import best_aggregation
from .._core.panel.system import FactorSystem
from ..exceptions import CollinearityError, SampleTooShortError
from ..forecasting._factor_model import FittedDynamics
from ..forecasting._idiosyncratic import OwnTerm
from ..forecasting._own_lags import OwnEquations
from ..system._reduced import Reduction, StateSpace
from ._levels import Levels

_LOOK_BACK = 60  # periods; what a series' earlier values say of its future is in the mean only

# The mean (W, N) of the published series; for each, the map (W, W) from its monthly errors to its
# own and the covariance of its idiosyncratic errors; and the covariance of the factors' errors.
Parts = tuple[Floats, Floats, Floats, Floats]


def padded(values: Floats, steps: int, W: int) -> Floats:
    return np.pad(
        values, ((max(W - steps - len(values), 0), steps), (0, 0)), constant_values=np.nan
    )


def padded_terms(reduction: Reduction, n_rows: int) -> Floats | None:
    """Beside ``padded`` rows, for a reduction whose terms reach to the end of the forecast."""
    D = reduction.terms.filled
    return None if D is None else np.pad(D, ((n_rows - len(D), 0), (0, 0)), mode="edge")


def with_future(
    reduction: Reduction, predictor: JointPredictor, steps: int, exogenous: Data
) -> Reduction:
    """With the terms of the periods that are forecast, if none that matters is unknown."""
    T, terms = len(reduction.panel), reduction.terms
    if terms.D is None:
        return reduction
    terms, ahead = terms.rows(0, T + steps).with_given(T, exogenous), np.arange(1, steps + 1)
    terms.checked(
        lambda D: predictor.given(D).forecast(reduction.factors, np.array([T - 1]), ahead), T - 1
    )
    return replace(reduction, terms=terms)


def _projected(kind: str, seen: Mask, variance: float, rho: float) -> tuple[Floats, Floats]:
    """For a stationary AR(1) term whose aggregates are seen: the map and the covariance."""
    W, periods = len(seen), np.arange(len(seen))
    A = aggregation_matrix(kind, periods, W).toarray() if kind != "last" else np.eye(W)
    covariance = variance * rho ** np.abs(periods - periods[:, None])
    whole = seen & (periods >= len(WEIGHTS[kind]) - 1)
    return unexplained_part(A, whole, covariance) * ~seen[:, None], covariance


@dataclass(frozen=True)
class Rules:
    """How a two-step model forecasts its factors, and the idiosyncratic term of some series."""

    factors: JointPredictor
    own: dict[int, JointPredictor]

    @classmethod
    def of(cls, factors: JointPredictor, reduction: Reduction, persistent: bool) -> "Rules":
        """Targets keep the model's own term, and other monthly series take its order and method."""
        fitted, variance = reduction.as_fitted, reduction.system.loadings.variance
        residuals = fitted.panel - fitted.common(fitted.factors)
        term, own = reduction.own_term or OwnTerm(reduction.own_lags), dict[int, JointPredictor]()
        for i in np.flatnonzero(variance >= 0).tolist():
            u, name = residuals[:, [i]], reduction.series[[i]]
            if persistent and i in reduction.loaded:
                own[i] = term.fit(u, name, variance[i] > 0, spacing(~np.isnan(fitted.panel[:, i])))
            elif reduction.aggregation.kinds.get(i, "last") == "last":
                process = idiosyncratic_ar1(u[:, 0] * persistent, variance[i])
                own[i] = Iterated(process, np.zeros(1), 0.0)
                if persistent and term != OwnTerm() and variance[i] > 0:
                    # A series that is too short for those lags keeps its AR(1).
                    with suppress(SampleTooShortError, CollinearityError):
                        own[i] = term.fit(u, name, True)
        return cls(factors, own)


def _two_step(reduction: Reduction, rules: Rules, steps: int, W: int) -> Parts:
    F, X = padded(reduction.factors, steps, W), padded(reduction.panel, steps, W)
    path, factor_covariance = rules.factors.given(padded_terms(reduction, len(F))).joint(
        F[:-steps], steps, W
    )
    common, loadings, N = reduction.common(path), reduction.system.loadings, X.shape[1]
    E = X - common
    mean, maps, own = np.full((W, N), np.nan), np.zeros((N, W, W)), np.zeros((N, W, W))
    for i in np.flatnonzero(~np.isnan(loadings.r2)).tolist():
        unseen, kind = np.isnan(E[-W:, i]), reduction.aggregation.kinds.get(i, "last")
        if i in rules.own:
            filled, covariance = rules.own[i].joint(E[:-steps, [i]], steps, W)
            e, maps[i], own[i] = filled[-W:, 0], np.diag(unseen), covariance[:, 0, :, 0]
            if kind != "last":  # the term is of whole quarters: find the months that sum to it
                A = aggregation_matrix(kind, np.arange(W), W).toarray()
                root = np.linalg.solve(A, covariance_root(own[i]))
                maps[i], own[i] = maps[i] @ A, root @ root.T
        else:
            maps[i], own[i] = _projected(kind, ~unseen, loadings.variance[i], 0.0)
            months = np.pad(distribute(kind, E[:, [i]]), ((MEMORY, 0), (0, 0)))
            e = moving_sum(months, kind)[-W:, 0]
        mean[:, i] = common[-W:, i] + e
    return mean, maps, own, factor_covariance


def _one_step(reduction: Reduction, model: StateSpace, steps: int, W: int) -> Parts:
    units, system, X = model.units, reduction.system, padded(reduction.panel, steps, W)
    posterior, data = units.posterior(X, model.params)
    X, unit = X[-W:], units.of_factors[1]
    mean = units.aggregation.apply(units.monthly(posterior.complete(data)))[-W:]
    maps, own = np.zeros((2, X.shape[1], W, W))
    for i in np.flatnonzero(~np.isnan(system.loadings.r2)).tolist():
        kind, variance = units.aggregation.kinds.get(i, "last"), system.loadings.variance[i]
        maps[i], own[i] = _projected(kind, ~np.isnan(X[:, i]), variance, system.persistence[i])
    covariance = posterior.last_covariance(W) * unit[:, None, None] * unit
    return np.where(np.isnan(X), mean, X), maps, own, covariance


def with_parameters(reduction: Reduction, model: StateSpace, params: Parameters) -> Reduction:
    system: FactorSystem = model.units.system(params, reduction.system.loadings.r2)
    return replace(reduction, system=system, state_space=replace(model, params=params))


def window(reduction: Reduction, levels: Levels, steps: int) -> int:
    """How many periods, up to the last forecast, have errors that matter."""
    extra = 15 * bool(reduction.aggregation)
    if reduction.system.persistence.any():
        last_seen = (~np.isnan(reduction.panel[: len(reduction.panel) - levels.n_past]))[::-1]
        extra += 1 + min(int(last_seen.argmax(axis=0).max()), _LOOK_BACK) if len(last_seen) else 0
    return extra + levels.n_past + steps


def _as_given(reduction: Reduction, published: Floats, steps: int) -> Floats:
    """Levels are the sums of the values as they were published, and not as a step clipped them."""
    panel, data = (
        padded(X, steps, len(published))[-len(published) :]
        for X in (reduction.panel, reduction.data)
    )
    return np.where(np.isnan(panel + data + published), published, data)


def _conditions(reduction: Reduction, levels: Levels, mean: Floats, assumed: Floats) -> Floats:
    """Over the window: withheld values, or levels published beyond a gap; then what is assumed."""
    steps, n = len(assumed), len(mean)
    gaps = np.isnan(padded(reduction.panel, steps, n)[-n:-steps]) & ~np.isnan(mean[:-steps])
    known = levels.known() if reduction.withheld is None else padded(reduction.withheld, 0, n)
    conditions = np.vstack([np.where(gaps, known[len(known) - len(gaps) :], np.nan), assumed])
    blind = (np.isnan(mean) & ~np.isnan(conditions)).any(axis=0)
    if blind.any():
        raise ValueError(
            f"conditions names {listing(reduction.series[blind])}, which has no forecast."
        )
    return conditions


def own_lags_distribution(
    reduction: Reduction, levels: Levels, assumed: Floats, model: FittedDynamics
) -> CorrelatedForecast:
    """Every series gets the equation that it has, or would have, as a target of the model."""
    fitted, (steps, N), kinds = (
        reduction.as_fitted,
        assumed.shape,
        dict(reduction.aggregation.kinds),
    )
    for i in np.flatnonzero(reduction.steps == 3).tolist():
        kinds[i] = kinds.get(i) or best_aggregation(fitted.panel[:, [i]], fitted.factors)
    var, settings = cast(Iterated, model.predictor), cast(Settings, model.own_lags)
    weights = model.weights(fitted.factors, model.design)
    own = OwnEquations.of(fitted.panel, fitted.factors, var, weights, Aggregation(kinds), settings)
    others = np.setdiff1d(np.arange(N), reduction.loaded)  # fit has told of its targets
    own.warn_of_short(fitted.panel, reduction.series, others)
    n = levels.n_past + steps
    X, F = (padded(values, 0, levels.n_past) for values in (reduction.panel, reduction.factors))
    published = _as_given(reduction, own.filled(X, F, steps)[-n:], steps)
    mean, maps = np.full((n, N), np.nan), np.zeros((N, n, n))
    for i in np.flatnonzero(~np.isnan(published[-1])).tolist():
        mean[:, i], maps[i] = levels.linear(i, published[:, i])
    errors = own.errors(X, F, steps, levels.n_past).mapped(maps)
    conditions = _conditions(reduction, levels, mean, assumed)
    return CorrelatedForecast(mean, errors, conditions)


def distribution(
    reduction: Reduction, levels: Levels, assumed: Floats, rules: Rules | None
) -> PanelForecast:
    steps, N = assumed.shape
    W, n = window(reduction, levels, steps), levels.n_past + steps
    state = cast(StateSpace, reduction.state_space)
    published, errors, own, factor_covariance = (
        _two_step(reduction, rules, steps, W) if rules else _one_step(reduction, state, steps, W)
    )
    published = _as_given(reduction, published, steps)
    mean, maps = np.full((n, N), np.nan), np.zeros((N, n, W))
    for i in np.flatnonzero(~np.isnan(published[-1])).tolist():
        mean[:, i], matrix = levels.linear(i, published[-n:, i])
        maps[i] = matrix @ errors[i, -n:]
    loadings = np.nan_to_num(reduction.system.loadings.coef)
    return PanelForecast(
        mean, maps, loadings, factor_covariance, own, _conditions(reduction, levels, mean, assumed)
    )
