"""A fitted model and its panel, as structural tools and panel forecasts see them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._common.calendar import Calendar
from .._common.warn import warn
from .._core.aggregation import Aggregation
from .._core.arrays import Floats, Ints, complete_rows
from .._core.components import Scaling
from .._core.dfm.parameters import Parameters
from .._core.dfm.units import Units
from .._core.system import FactorSystem
from .._core.var import lagged_design
from .._core.varma import VARMA
from ..exceptions import UnitsWarning

# From a simulated panel, its factors and a generator, to the re-estimated system and factors.
Refit = Callable[[Floats, Floats, np.random.Generator], tuple[FactorSystem, Floats]]


@dataclass(frozen=True)
class StateSpace:
    """What a one-step model adds: its factors are uncertain, and so may its parameters be."""

    units: Units
    params: Parameters
    draws: Parameters | None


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
    aggregation: Aggregation
    refit: Refit | None  # None for a model that has posterior draws
    refit_dynamics: Callable[[Floats], VARMA]
    state_space: StateSpace | None = None

    @property
    def dates(self) -> pd.Index:
        return self.calendar.labels(np.arange(len(self.panel)))

    def common(self, F: Floats) -> Floats:
        """The common component (T, N), in the terms in which each series is published."""
        return self.aggregation.apply(self.system.loadings.common(F))


def innovations(dynamics: VARMA, F: Floats, before: Floats) -> Floats:
    """(T, k), with NaN in the rows that a regression on the lags could not use."""
    p, U = dynamics.order[0], dynamics.filter(F, before)[1]
    U[:p] = np.nan
    U[p:][~complete_rows(*lagged_design(F, p))] = np.nan
    return U


def warn_if_unlike(values: Floats, training: Scaling) -> None:
    """A panel in levels, given to a model of growth rates, would go through without an error."""
    far = (np.abs(training.apply(values)) > 20).sum(axis=0) > (~np.isnan(values)).sum(axis=0) / 2
    if (far & training.usable).any():
        warn(
            "Most of X lies over 20 standard deviations from the training sample. Pass the panel "
            "in the form that the model was fitted on.",
            UnitsWarning,
        )
