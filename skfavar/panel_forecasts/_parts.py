"""The factor systems inside a model, each with its share in a panel forecast."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._common.names import listing
from .._common.pipelines import flatten, overrides
from .._common.table import Data
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.dynamics.predictors import Iterated
from .._core.limits import check_memory
from .._core.panel.codes import order
from .._core.panel.forecast import CorrelatedForecast, PanelForecast
from .._core.panel.system import spread_over
from .._core.statistics.mixture import TAIL_SCALES, TAIL_WEIGHTS, Mixture
from ..exceptions import PipelineWarning
from ..forecasting._factor_model import FactorForecaster, FittedDynamics
from ..forecasting._members import Pool, members
from ..forecasting._options.terms import refuse_unwanted
from ..system._exogenous import without_series
from ..system._reduced import Reduction
from ..system._reduction import reduce_steps
from ._distribution import (
    Rules,
    distribution,
    own_lags_distribution,
    window,
    with_future,
    with_parameters,
)
from ._levels import Levels
from ._paths import named_conditions, over_posterior

MOST_SYSTEMS = 100  # posterior draws behind a Bayesian forecast


@dataclass(frozen=True)
class Part:
    """One model with a factor system, alone or as a member."""

    reduction: Reduction
    dynamics: FittedDynamics | None  # of a two-step model
    weight: float
    exogenous: Data = None  # its future values

    @property
    def own_lags(self) -> bool:
        return self.dynamics is not None and self.dynamics.own_lags is not None

    def solve(
        self, levels: Levels, assumed: Floats, persistent: bool, n: int, rng: np.random.Generator
    ) -> tuple[Mixture, Floats]:
        """The distribution over the window on the linear scale, and n draws from it."""
        reduction, dynamics, rules = self.reduction, self.dynamics, None
        fat_tails = dynamics is not None and dynamics.weighting.volatility is not None
        joint: CorrelatedForecast | PanelForecast
        if dynamics is not None and self.own_lags:
            joint = own_lags_distribution(reduction, levels, assumed, dynamics)
        else:
            if dynamics is not None:
                predictor = dynamics.predictor
                reduction = with_future(reduction, predictor, len(assumed), self.exogenous)
                rules = Rules.of(predictor, reduction, persistent)
                if dynamics.posterior is not None and isinstance(predictor, Iterated):
                    model = rules, predictor.process, dynamics.posterior, fat_tails
                    return over_posterior(reduction, levels, assumed, *model, n, rng)
            joint = distribution(reduction, levels, assumed, rules)
        with named_conditions(joint.conditions, reduction, levels):
            mean, spread, draws = joint.solve(n, rng)
        if fat_tails:
            draws *= rng.choice(TAIL_SCALES, (n, 1, 1), p=TAIL_WEIGHTS)
        draws += mean
        return Mixture.of(mean, spread, fat_tails), draws


def parts_of(model: Any, X: Data, n_draws: int, exogenous: Data = None) -> list[Part]:
    """The members of a combination, the posterior draws of a Bayesian model, or else the model."""
    *steps, final = flatten(model)
    callers, found = [model, final], [(steps, final, 1.0)]
    if isinstance(final, Pool):
        inside = members(model)
        for member in inside:
            if not isinstance(member.forecaster, FactorForecaster):
                raise TypeError(
                    f"{member.describe()} has no factor system, so it cannot forecast a panel. "
                    "Drop it, or use the Combination's forecast and forecast_interval."
                )
            member.require_plain("panel forecast")
        callers, found = [], [(list(m.steps), m.forecaster, m.weight) for m in inside]
    reductions = [reduce_steps(steps, final, X, with_past=True) for steps, final, _ in found]
    refuse_unwanted(exogenous, terms := [reduction.terms.terms for reduction in reductions])
    known, parts = [name for own in terms for name in own.exogenous], list[Part]()
    for reduction, (_, final, weight) in zip(reductions, found, strict=True):
        if len(
            modelled := reduction.series[reduction.observed[reduction.observed >= 0]].intersection(
                known
            )
        ):
            raise ValueError(
                f"{listing(modelled)} is exogenous for one member and a VAR variable of another. "
                "Give them the same exogenous=..."
            )
        reduction = without_series(reduction, np.flatnonzero(reduction.series.isin(known)))
        state = reduction.state_space
        dynamics = None if state else final.__skfavar_dynamics__()
        parts.append(Part(reduction, dynamics, weight, exogenous))
        if not reduction.series.equals(parts[0].reduction.series):
            raise ValueError("The members forecast different series. Make each y a column of X.")
    if own := [one for one in callers for name in ("predict", "forecast") if overrides(one, name)]:
        warn(
            f"forecast_panel works from the fitted parameters, so it leaves out what "
            f"{type(own[0]).__name__} changes in predict or forecast. Repeat that with .apply.",
            PipelineWarning,
        )
    if state is None or state.draws is None:
        return parts
    systems = spread_over(state.draws, min(n_draws, MOST_SYSTEMS))
    return [Part(with_parameters(reduction, state, p), None, 1 / len(systems)) for p in systems]


def check_alike(parts: list[Part], levels: Levels) -> None:
    """In levels, the members must agree on which series grow by the quarter."""
    for i in np.flatnonzero(order(levels.codes)).tolist():
        if len({i in part.reduction.aggregation.kinds for part in parts}) > 1:
            raise ValueError(
                f"Only some members take {listing(parts[0].reduction.series[[i]])} for quarterly. "
                "Give their extractors the same quarterly=..."
            )


def check_room(reduction: Reduction, levels: Levels, steps: int, n_draws: int) -> None:
    W, k, N = window(reduction, levels, steps), len(reduction.variables), len(reduction.series)
    cells = 3 * N * W * (W + n_draws) + 4 * (W * k) ** 2
    check_memory(cells, f"steps={steps} with n_draws={n_draws} for {N} series")


def pool(
    parts: list[Part],
    levels: Levels,
    assumed: Floats,
    persistent: bool,
    n_draws: int,
    rng: np.random.Generator,
) -> tuple[Mixture, Floats]:
    """``Part.solve`` for all of them together. The draws come part by part."""
    weights = np.array([part.weight for part in parts])
    solved = [
        part.solve(levels, assumed, persistent, n, rng)
        for part, n in zip(parts, shares(n_draws, weights), strict=True)
    ]
    mixture = Mixture.pooled([own for own, _ in solved], list(weights))
    return mixture, np.concatenate([own for _, own in solved])


def shares(n: int, weights: Floats) -> Ints:
    """Whole numbers that sum to n, in proportion; the largest remainders are rounded up."""
    counts, rest = np.divmod(n * weights + 1e-9, 1)
    counts[np.argsort(-rest, kind="stable")[: n - int(counts.sum())]] += 1
    return counts.astype(int)
