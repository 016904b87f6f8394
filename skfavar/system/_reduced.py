"""A fitted model and its panel, as structural tools and panel forecasts see them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._common.calendar import Calendar
from .._common.table import Table
from .._common.warn import warn
from .._core.arrays import Floats, Ints, Mask
from .._core.dfm.parameters import Parameters
from .._core.dfm.units import Units
from .._core.dynamics.posterior import VARPosterior
from .._core.dynamics.var import innovations
from .._core.dynamics.varma import VARMA
from .._core.panel.aggregation import Aggregation, spacing
from .._core.panel.codes import order
from .._core.panel.persistence import with_persistence
from .._core.panel.system import FactorSystem
from .._core.pca.components import Scaling
from .._core.structural.block import NO_BLOCK, Block
from ..exceptions import UnitsWarning
from ..forecasting._idiosyncratic import OwnTerm
from ..forecasting._options.terms import NO_TERMS, Laid

# From a simulated panel, its factors and a generator, to the re-estimated system and factors.
Refit = Callable[[Floats, Floats, np.random.Generator], tuple[FactorSystem, Floats]]


@dataclass(frozen=True)
class StateSpace:
    """What a one-step model adds: its factors are uncertain, and so may its parameters be."""

    units: Units
    params: Parameters
    draws: Parameters | None


@dataclass(frozen=True)
class Training:
    """The sample behind the estimates, where it is not the panel at hand."""

    first: int  # the position of its first period in that panel's calendar
    panel: Floats
    factors: Floats
    terms: Laid = NO_TERMS

    def is_same(self, panel: Floats, factors: Floats, terms: Laid) -> bool:
        pairs = (self.panel, panel), (self.factors, factors), (self.terms.D, terms.D)
        return self.first == 0 and all(
            own.shape == other.shape and np.allclose(own, other, 1e-9, 0, equal_nan=True)
            for own, other in pairs
            if own is not None and other is not None
        )


@dataclass(frozen=True)
class Reduction:
    """A factor system with its labels and its sample, on a grid of periods."""

    system: FactorSystem
    series: pd.Index  # (N,)
    variables: pd.Index  # (k,)
    observed: Ints  # (k,), the series that a VAR variable is; -1 for a latent one
    settled: Mask | bool  # (k,), whether something fixes how much of each the latent contain
    calendar: Calendar
    labelled: bool  # whether the panel was a DataFrame
    panel: Floats  # (T, N), without the values that a step masked
    factors: Floats  # (T, k)
    before: Floats  # (k,), the factors before the first row
    aggregation: Aggregation
    refit: Refit | None  # None for a model that has posterior draws
    refit_dynamics: Callable[[Floats], VARMA]
    state_space: StateSpace | None = None
    given: Floats | None = None  # the panel with those values, if there are any
    training: Training | None = None
    loaded: tuple[int, ...] = ()  # the series that are the model's targets, by their loadings
    own_lags: int | str = 1  # of the idiosyncratic terms of a two-step model
    withheld: Floats | None = None  # (T, N): values left out of the panel, to be conditioned on
    terms: Laid = NO_TERMS  # of the VAR
    block: Block = NO_BLOCK
    posterior: VARPosterior | None = None  # of a VAR with a Minnesota prior
    own_term: OwnTerm | None = None  # ``own_lags``, with the method and the weights

    @property
    def data(self) -> Floats:
        """The panel as the user gave it."""
        return self.panel if self.given is None else self.given

    @property
    def var_options(self) -> dict[str, Any]:
        """The arguments of ``fit_var`` that gave the dynamics; none of them for a VARMA."""
        return getattr(self.refit_dynamics, "keywords", {})

    def innovations(self, dynamics: VARMA | None = None) -> Floats:
        """(T, k), under the system's dynamics or a draw of them."""
        return innovations(
            dynamics or self.system.dynamics, self.factors, self.before, self.terms.D
        )

    @property
    def as_fitted(self) -> "Reduction":
        """The same system with the sample that it was estimated on."""
        if (own := self.training) is None:
            return self
        calendar = self.calendar.starting_at(own.first)
        return replace(
            self,
            calendar=calendar,
            panel=own.panel,
            factors=own.factors,
            given=None,
            training=None,
            terms=own.terms,
        )

    @cached_property
    def steps(self) -> Ints:
        """Every how many rows each series has a value: 3 for a quarterly one among monthly ones."""
        steps = np.array([spacing(seen) for seen in ~np.isnan(self.as_fitted.panel.T)])
        declared = list(self.aggregation.kinds)
        steps[declared] = np.maximum(steps[declared], 3)
        return steps

    def level_weights(self, codes: Ints | None) -> Floats:
        """What turns each series' cumulated monthly responses into those of its level.

        A difference over a quarter is three times one over a month. An aggregate that sums its
        months has taken one such factor out already.
        """
        if codes is None:
            return np.ones(len(self.series))
        summed = self.aggregation.total(len(self.series)) > 2
        return 1.0 / self.steps ** np.maximum(order(codes) - summed, 0)

    @property
    def persistent_system(self) -> FactorSystem:
        """The system with AR(1) terms, which a two-step model takes from its residuals."""
        if self.state_space is not None:
            return self.system
        E = self.as_fitted.panel - self.common(self.as_fitted.factors)
        return with_persistence(self.system, E, self.aggregation, self.steps)

    @property
    def dates(self) -> pd.Index:
        return self.calendar.labels(np.arange(len(self.panel)))

    def common(self, F: Floats) -> Floats:
        """The common component (T, N), in the terms in which each series is published."""
        return self.aggregation.apply(self.system.loadings.common(F))


def calendar_of(X: Table, training: Calendar) -> tuple[Calendar, Ints]:
    """The calendar of X and the positions of its rows. A few rows show no frequency."""
    return training.of_rows(X.index, len(X))


def warn_if_unlike(values: Floats, training: Scaling) -> None:
    """A panel in levels, given to a model of growth rates, would go through without an error."""
    far = (np.abs(training.apply(values)) > 20).sum(axis=0) > (~np.isnan(values)).sum(axis=0) / 2
    if (far & training.usable).any():
        warn(
            "Most of X lies over 20 standard deviations from the training sample. Pass the panel "
            "in the form that the model was fitted on.",
            UnitsWarning,
        )
