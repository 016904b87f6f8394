"""``identify(n_shocks=...)``: a scheme's shocks as mixes of a few leading ones."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy.linalg import null_space

from ..._common.arguments import check_integer
from ..._common.names import listing
from ..._common.warn import warn
from ..._core.arrays import Floats
from ..._core.errors import RankError
from ..._core.panel.system import FactorSystem
from ..._core.pca.components import standardize
from ..._core.structural.leading import Leading
from ..._core.structural.rotations import RotationSampler
from ...exceptions import IdentificationWarning
from ...system._reduced import Reduction
from .._rule import Anchored, Evidence, Rule
from .._sign_rule import SignRule


@dataclass(frozen=True, kw_only=True)
class _SignsAmongFewer(SignRule):
    """To have no part in the remainder is a zero restriction on every shock."""

    leading: Leading

    def _sampler(self, system: FactorSystem, evidence: Evidence, P: Floats) -> RotationSampler:
        sampler = super()._sampler(system, evidence, P)
        barred = null_space(np.linalg.solve(P, self.leading.root(system)).T).T
        zeros = [np.vstack([barred, null_space(basis.T).T]) for basis in sampler.bases]
        try:
            return RotationSampler.of(sampler.signs, zeros)
        except RankError as error:
            raise ValueError(
                f"The zeros leave no direction for {listing(self.shocks[[error.column]])} among "
                f"n_shocks={self.leading.n_shocks}. Drop a zero, or raise n_shocks."
            ) from None


def among_fewer(
    rule: Rule, n_shocks: Any, reduction: Reduction, scheme: str
) -> tuple[Rule, dict[str, float]]:
    """The rule, and what to report. As many shocks as VAR variables restrict nothing."""
    q, k = check_integer("n_shocks", n_shocks), len(reduction.variables)
    if not len(rule.shocks) <= q <= k:
        raise ValueError(
            f"n_shocks must lie from the {len(rule.shocks)} shocks that {scheme} names to the {k} "
            f"VAR variables; got {q}. With Timing, LongRun or Signs you can name fewer."
        )
    if q == k:
        return rule, {}
    if reduction.block:
        raise ValueError(
            "n_shocks does not work with block_exogenous, since the leading shocks would mix "
            "foreign and domestic ones. Leave one of them out."
        )
    scaling = standardize(reduction.as_fitted.panel)[1]
    leading = Leading(q, scaling.usable / scaling.scale)
    squares = leading.impacts(reduction.system) ** 2
    if isinstance(rule, Anchored):
        rule, named = replace(rule, leading=leading), rule.series
    elif isinstance(rule, SignRule):
        named = np.unique([i for own in rule.responses for r in own for i in r.series]).astype(int)
        given = {field.name: getattr(rule, field.name) for field in fields(rule)}
        rule = _SignsAmongFewer(**given, leading=leading)
    else:
        raise ValueError(
            f"n_shocks works with LongRun, Signs, and Timing without groups; not with this "
            f"{scheme}. Leave it out."
        )
    if len(lost := named[squares[named, :q].sum(axis=1) < squares[named].sum(axis=1) / 2]):
        warn(
            f"The n_shocks={q} leading shocks explain under half of the common innovation of "
            f"{listing(reduction.series[lost])}, on which {scheme} relies. Raise n_shocks.",
            IdentificationWarning,
        )
    return rule, {"innovation_share": float(squares[:, :q].sum() / squares.sum())}
