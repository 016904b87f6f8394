"""The base class of a user's own identification scheme."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import check_integer
from .._common.names import listing, locate
from .._core.arrays import Floats, Ints, Mask
from .._core.limits import check_memory
from .._core.panel.codes import level_responses
from .._core.panel.system import FactorSystem
from .._core.structural.block import NO_BLOCK, Block
from ..system._reduced import Reduction
from ._rule import BaseScheme, Evidence, Rule


class Scheme(BaseScheme):
    """Subclass this to write an identification scheme, in one method on plain arrays.

    Any shock of one standard deviation is a mix of k uncorrelated ones, with weights of length
    one. A scheme chooses those weights, for the estimate and again for each of its draws.

    Examples
    --------
    >>> import skfavar as sf
    >>> class LargestImpact(sf.Scheme):
    ...     def rotate(self, responses):
    ...         impact = responses("INDPRO", 0)[0, 0]
    ...         return {"activity": impact / np.linalg.norm(impact)}
    >>> X = sf.make_macro_panel(random_state=0).X[["FEDFUNDS", "INDPRO"]]
    >>> svar = sf.identify(sf.FAVAR().fit(X), X, LargestImpact())
    >>> round(float(svar.fevd(1).point.loc["INDPRO", "activity"]), 9)
    1.0
    """

    @abstractmethod
    def rotate(self, responses: Callable[[Any, int], Floats]) -> Mapping[Any, Floats]:
        """Choose the shocks from the responses to k uncorrelated ones, whose order means nothing.

        Choose their signs too, or draws will point both ways. A ``ValueError`` fails one draw.
        Under ``block_exogenous`` the foreign ones come first, and a shock may mix only one kind.

        Parameters
        ----------
        responses : callable
            ``responses(series, steps)`` takes one name or several, and returns an array of shape
            (steps + 1, n_series, k) in the units of ``irf``.

        Returns
        -------
        dict
            For each of up to k shocks, by its name, weights of shape (k,). They have length one
            and are orthogonal to each other.
        """

    def __skfavar_bind__(self, reduction: Reduction, codes: Ints | None) -> Rule:
        known = ~np.isnan(reduction.system.loadings.r2)
        weights = reduction.level_weights(codes)
        rule = _Rotation(
            pd.Index([]), deepcopy(self), reduction.series, known, weights, codes, reduction.block
        )
        return replace(rule, shocks=pd.Index(list(rule.choose(reduction.system))))


@dataclass(frozen=True)
class _Rotation(Rule):
    shocks: pd.Index
    scheme: Scheme
    series: pd.Index
    known: Mask  # which of them have loadings
    weights: Floats
    codes: Ints | None
    block: Block = NO_BLOCK

    @property
    def _hook(self) -> str:
        return f"{type(self.scheme).__name__}.rotate"

    def _root(self, system: FactorSystem) -> Floats:
        covariance = system.dynamics.covariance
        return (
            np.hstack(self.block.roots(covariance))
            if self.block
            else np.linalg.cholesky(covariance)
        )

    def _responses(self, system: FactorSystem, series: Any, steps: int) -> Floats:
        chosen, dynamics = locate(series, self.series, self._hook), system.dynamics
        if not self.known[chosen].all():
            raise ValueError(
                f"{self._hook} names {listing(self.series[chosen[~self.known[chosen]]])}, which "
                "has too few values in X. Choose another series."
            )
        width = (len(chosen) + dynamics.n_variables) * dynamics.n_variables
        check_memory(3 * check_integer("steps", steps, minimum=0) * width, f"steps={steps}")
        paths = dynamics.responses(self._root(system), steps)
        found = (system.loadings.coef[chosen] * self.weights[chosen, None]) @ paths
        if self.codes is None:
            return found
        return np.moveaxis(level_responses(np.moveaxis(found, -1, 0), self.codes[chosen]), 0, -1)

    def choose(self, system: FactorSystem) -> Mapping[Any, Floats]:
        chosen = self.scheme.rotate(partial(self._responses, system))
        if not isinstance(chosen, Mapping) or not chosen:
            raise TypeError(
                f"{self._hook} must return a dict from each shock's name to its weights; got "
                f"{chosen!r}."
            )
        return chosen

    def impact(self, system: FactorSystem, evidence: Evidence) -> Floats:
        chosen, k = self.choose(system), system.dynamics.n_variables
        if set(chosen) != set(self.shocks):
            raise ValueError(
                f"{self._hook} named {listing(chosen)} here, and {listing(self.shocks)} for the "
                "estimate. It must name the same shocks every time."
            )
        if any(np.shape(weights) != (k,) for weights in chosen.values()):
            raise ValueError(f"{self._hook} must give each shock weights of shape ({k},).")
        Q = np.array([chosen[name] for name in self.shocks], dtype=float).T
        if not (error := np.abs(Q.T @ Q - np.eye(len(self.shocks))).max()) < 1e-6:
            raise ValueError(
                f"{self._hook} must give weights of length one that are orthogonal to each other, "
                f"as those of uncorrelated shocks are; they miss by {error:.2g}."
            )
        abroad = np.arange(k)[:, None] < len(self.block.variables)
        shares = (Q**2 * abroad).sum(axis=0)
        if (mixed := np.minimum(shares, 1 - shares) > 1e-6).any():
            raise ValueError(
                f"{self._hook} mixes foreign and domestic shocks in {listing(self.shocks[mixed])}. "
                f"Under block_exogenous, weight only the first {abroad.sum()}, which are foreign, "
                "or only the others."
            )
        return self._root(system) @ (Q * (abroad == (shares > 0.5)))
