"""Identification by zero restrictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.names import listing, locate
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.dynamics.varma import spectral_radius
from .._core.panel.loadings import fit_loadings
from .._core.panel.system import FactorSystem
from .._core.statistics.unit_root import CRITICAL_VALUE, mean_reversion
from .._core.structural.block import NO_BLOCK, Block
from .._core.structural.triangular import stacked_roots
from ..exceptions import IdentificationWarning
from ..system._reduced import Reduction
from ._options.groups import grouped
from ._rule import Anchored, BaseScheme, Evidence, Identified, Rule, informative, triangular

_GROUP = list | pd.Index | np.ndarray  # a tuple may be a name


def _foreign_first(chosen: Ints, foreign: tuple[int, ...], names: pd.Index, argument: str) -> int:
    """How many of some ordered variables or series are foreign."""
    abroad = np.isin(chosen, foreign)
    if len(late := chosen[abroad & ((~abroad).cumsum() > 0)]):
        raise ValueError(
            f"{argument} puts the foreign {listing(names[late])} after "
            f"{listing(names[chosen[~abroad][:1]])}, whose domestic shock cannot move it under "
            "block_exogenous. Put the foreign ones first."
        )
    return int(abroad.sum())


@dataclass(frozen=True)
class _Cholesky(Rule):
    shocks: pd.Index
    order: Ints
    block: Block = NO_BLOCK
    smooth = True

    def impact(self, system: FactorSystem, evidence: Evidence) -> Floats:
        anchors, block = np.eye(len(self.order))[self.order], self.block
        return triangular(system, anchors, self.shocks, block, len(block.variables))

    def impacts(self, systems: FactorSystem) -> Floats | None:
        ordered = systems.dynamics.covariance[:, self.order][:, :, self.order]
        roots = stacked_roots(ordered)
        return None if roots is None else roots[:, np.argsort(self.order)]


@dataclass(frozen=True)
class Recursive(BaseScheme):
    """Cholesky identification: no VAR variable reacts on impact to the shocks after it.

    Shocks are named after the VAR variables.

    Parameters
    ----------
    order : list of names, optional
        All VAR variables. By default as in the model: latent factors, then observed series.
        Those in ``block_exogenous`` come first.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["FEDFUNDS", "INDPRO"]]
    >>> svar = sf.identify(sf.FAVAR().fit(X), X, sf.Recursive(["INDPRO", "FEDFUNDS"]))
    >>> list(svar.shock_names)
    ['INDPRO', 'FEDFUNDS']
    """

    order: Any = None

    def __skfavar_bind__(self, reduction: Reduction, codes: Ints | None) -> Rule:
        variables, latent = reduction.variables, reduction.observed < 0
        if self.order is None:
            order = np.lexsort(
                (~latent, ~np.isin(np.arange(len(latent)), reduction.block.variables))
            )
        else:
            order = locate(self.order, variables, "order", "VAR variables")
        if len(order) < len(variables):
            raise ValueError(
                f"order must name every VAR variable; it lacks {listing(variables.delete(order))}."
            )
        _foreign_first(order, reduction.block.variables, variables, "order")
        # An observed series ordered before all latent factors is unaffected by their content.
        open_ = ~latent & np.logical_not(reduction.settled)
        exposed = order[open_[order] & (latent[order].cumsum() > 0)]
        if len(exposed):
            warn(
                f"Nothing settles how much of {listing(variables[exposed])} the latent factors "
                "contain, and recursive responses depend on it. Name it in the extractor's "
                "observed, with slow=... or anchors, or identify with Timing.",
                IdentificationWarning,
            )
        return _Cholesky(variables[order], order, reduction.block)


@dataclass(frozen=True)
class _OnImpact(Anchored):
    def impact(self, system: FactorSystem, evidence: Evidence) -> Floats:
        anchors = system.loadings.coef[self.series]
        return self._triangular(system, anchors)


def _anchors(series: Any, reduction: Reduction, scheme: str) -> tuple[Ints, int]:
    """The positions of the series that name a scheme's shocks, and how many are foreign."""
    positions = informative(series, reduction, scheme)
    k = len(reduction.variables)
    if not 1 <= len(positions) <= k:
        raise ValueError(
            f"{scheme} names {len(positions)} series, but the model has {k} shocks, one for each "
            f"VAR variable. Name from 1 to {k} series, or add factors."
        )
    n, b = (
        _foreign_first(positions, reduction.block.series, reduction.series, scheme),
        len(reduction.block.variables),
    )
    if n > b or len(positions) - n > k - b:
        raise ValueError(
            f"{scheme} names {n} foreign and {len(positions) - n} domestic series, but under "
            f"block_exogenous the model has {b} foreign and {k - b} domestic shocks. A series is "
            "foreign if it enters no domestic VAR variable."
        )
    return positions, n


@dataclass(frozen=True)
class Timing(BaseScheme):
    """The impact on chosen panel series is lower triangular (Stock and Watson 2005).

    No series reacts on impact to the shocks named after later ones. Every factor may, so the
    result does not depend on how the factors are rotated.

    Parameters
    ----------
    series : list of names
        At most as many as there are VAR variables. With fewer, the other shocks stay unnamed and
        move none of these series on impact. A list in place of a name is a group of series that
        share its restrictions; the first names the shock. That over-identifies it: the shock makes
        the barred impacts as small as it can, and ``statistics`` has the test that they are zero.

    Examples
    --------
    >>> import skfavar as sf
    >>> from sklearn.pipeline import make_pipeline
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> model = make_pipeline(sf.PrincipalFactors(3), sf.FAVAR(lags=2)).fit(X)
    >>> svar = sf.identify(model, X, sf.Timing(["INDPRO", "CPIAUCSL", "FEDFUNDS"]))
    >>> round(abs(float(svar.irf("FEDFUNDS").point.loc[0, "INDPRO"])), 12)
    0.0
    """

    series: Any

    def __skfavar_bind__(self, reduction: Reduction, codes: Ints | None) -> Rule:
        names, groups = self.series, []
        if isinstance(names, list | tuple) and any(isinstance(name, _GROUP) for name in names):
            groups = [list(name) if isinstance(name, _GROUP) else [name] for name in names]
            if not all(groups):
                raise ValueError("A group of Timing is empty. Name a series for each shock.")
            names = [group[0] for group in groups]
        positions, n = _anchors(names, reduction, "Timing")
        if any(len(group) > 1 for group in groups):
            return grouped(groups, reduction)
        return _OnImpact(reduction.series[positions], positions, reduction.block, n)


@dataclass(frozen=True)
class _InTheLongRun(Anchored):
    factors: Floats | None = None  # in the training sample

    def impact(self, system: FactorSystem, evidence: Evidence) -> Floats:
        dynamics, identity = system.dynamics, np.eye(system.dynamics.n_variables)
        if (root := spectral_radius(dynamics.ar)) > 0.999:
            raise ValueError(
                f"The VAR has a unit root (its largest is {root:.4f}), so responses have no finite "
                "sum and LongRun does not apply. Difference the series that are not stationary."
            )
        total = np.linalg.solve(
            identity - dynamics.ar.sum(axis=0), identity + dynamics.ma.sum(axis=0)
        )
        anchors = system.loadings.coef[self.series] @ total
        return self._triangular(system, anchors)

    def identify(self, system: FactorSystem, evidence: Evidence) -> Identified:
        impact, root = self.impact(system, evidence), spectral_radius(system.dynamics.ar)
        F = self.factors
        if F is not None and (len(F) * (1 - root) < 8 or mean_reversion(F) < CRITICAL_VALUE):
            warn(
                f"The VAR's largest root is {root:.4f}, and its variables are as persistent as "
                "what a unit root would give in a sample of this length, so the long-run responses "
                "may not exist. Difference the series that are not stationary.",
                IdentificationWarning,
            )
        return Identified(impact)


@dataclass(frozen=True)
class LongRun(BaseScheme):
    """The summed responses of chosen series are lower triangular (Blanchard and Quah 1989).

    For a series in growth rates that is the lasting effect on its level: only the first shock
    moves the first series for ever, and so on. Each shock raises its own series in the long run.
    It warns unless a unit root in the VAR variables can be rejected at 5%.

    Parameters
    ----------
    series : list of names
        At most as many as there are VAR variables.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "CPIAUCSL"]]
    >>> svar = sf.identify(sf.FAVAR(2).fit(X), X, sf.LongRun(["INDPRO", "CPIAUCSL"]))
    >>> round(abs(float(svar.irf("CPIAUCSL", steps=500).point["INDPRO"].sum())), 12)
    0.0
    """

    series: Any

    def __skfavar_bind__(self, reduction: Reduction, codes: Ints | None) -> Rule:
        positions, n = _anchors(self.series, reduction, "LongRun")
        F, D = reduction.as_fitted.factors, reduction.as_fitted.terms.D
        if D is not None:  # a trend or a break is no unit root
            F = F - fit_loadings(F, D).common(D)
        return _InTheLongRun(reduction.series[positions], positions, reduction.block, n, factors=F)
