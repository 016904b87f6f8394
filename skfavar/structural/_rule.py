"""What every identification scheme provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._common.names import listing, locate
from .._common.table import Table
from .._core.arrays import Floats, Ints
from .._core.errors import RankError
from .._core.panel.system import FactorSystem
from .._core.structural.block import NO_BLOCK, Block
from .._core.structural.leading import Leading
from .._core.structural.triangular import triangular_impact, triangular_mix
from ..exceptions import CollinearityError
from ..system._reduced import Reduction


@dataclass(frozen=True)
class Evidence:
    """The sample behind one system, for the schemes that need more than its parameters."""

    innovations: Callable[[], Floats]  # (T, k), with NaN where they are unknown
    rng: np.random.Generator
    source: Ints | slice = field(default_factory=lambda: slice(None))  # each row's actual period


@dataclass(frozen=True)
class Identified:
    impact: Floats  # (k, n_shocks)
    alternatives: Floats | None = None  # (draws, k, n_shocks), where a set is identified
    statistics: dict[str, float] = field(default_factory=dict)


class Rule(ABC):
    """A scheme with its names resolved against one model."""

    shocks: pd.Index
    smooth = False  # whether the impact is a differentiable function of the system alone

    @abstractmethod
    def impact(self, system: FactorSystem, evidence: Evidence) -> Floats:
        """The effect (k, n_shocks) of each one-standard-deviation shock on the VAR variables."""

    def impacts(self, systems: FactorSystem) -> Floats | None:
        """``impact`` for a stack of systems, if the rule can give them all at once."""
        return None

    def identify(self, system: FactorSystem, evidence: Evidence) -> Identified:
        """For the point estimate, which alone may warn or report."""
        return Identified(self.impact(system, evidence))

    @property
    def kept_rows(self) -> list[int]:
        """Periods whose innovations a bootstrap must leave in place."""
        return []

    def resampling(self, asked: str | None) -> str:
        return asked or "iid"


@dataclass(frozen=True)
class Anchored(Rule):
    """A rule that makes some responses of some series lower triangular."""

    shocks: pd.Index
    series: Ints
    block: Block = NO_BLOCK
    n_foreign: int = 0
    leading: Leading | None = None
    smooth = True

    def _triangular(self, system: FactorSystem, anchors: Floats) -> Floats:
        return triangular(system, anchors, self.shocks, self.block, self.n_foreign, self.leading)


class BaseScheme(ABC):
    def __skfavar_dated__(self, X: Table) -> "BaseScheme":
        """The same scheme, with the dates of X on whatever it holds row by row."""
        return self

    @abstractmethod
    def __skfavar_bind__(self, reduction: Reduction, codes: Ints | None) -> Rule: ...


def informative(names: Any, reduction: Reduction, scheme: str) -> Ints:
    """The positions of series that a scheme restricts."""
    positions = locate(names, reduction.series, scheme)
    blind = ~np.nan_to_num(reduction.system.loadings.coef[positions]).any(axis=1)
    if blind.any():
        raise ValueError(
            f"{scheme} names {listing(reduction.series[positions[blind]])}, which is constant or "
            "missing in X. Choose another series."
        )
    return positions


def triangular(
    system: FactorSystem,
    anchors: Floats,
    names: pd.Index,
    block: Block = NO_BLOCK,
    n_foreign: int = 0,
    leading: Leading | None = None,
) -> Floats:
    """With a block, the first ``n_foreign`` shocks are foreign and the others domestic."""
    covariance, done = system.dynamics.covariance, 0
    try:
        if leading is not None:
            return triangular_mix(leading.root(system), anchors)
        if not block:
            return triangular_impact(covariance, anchors)
        abroad, home = block.roots(covariance)
        first, done = triangular_mix(abroad, anchors[:n_foreign]), n_foreign
        return np.hstack([first, triangular_mix(home, anchors[n_foreign:])])
    except RankError as error:
        error.column += done
        raise CollinearityError(
            f"The anchors are collinear, or nearly: the model moves "
            f"{listing(names[[error.column]])} only together with "
            f"{listing(names[: error.column]) or 'nothing'}, so it cannot mark "
            "a shock of its own. Choose series that are less alike, or add factors."
        ) from None
