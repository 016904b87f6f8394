"""``Timing`` with several series for a shock, which over-identifies it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ..._common.names import listing
from ..._common.warn import warn
from ..._core.arrays import Floats, Ints
from ..._core.errors import RankError, TooFewRowsError
from ..._core.linalg.regression import cholesky
from ..._core.panel.system import FactorSystem
from ..._core.structural.groups import overidentification, pooled_anchors
from ...exceptions import CollinearityError, IdentificationWarning, SampleTooShortError
from ...system._reduced import Reduction
from .._rule import Evidence, Identified, Rule, informative, triangular


@dataclass(frozen=True)
class Grouped(Rule):
    shocks: pd.Index
    groups: list[Ints]
    counts: Floats  # (N,), the values of each series
    test: tuple[float, int, int]

    def impact(self, system: FactorSystem, evidence: Evidence) -> Floats:
        P = cholesky(system.dynamics.covariance)
        anchors = pooled_anchors(system.loadings, P, self.groups, self.counts)
        return triangular(system, anchors, self.shocks)

    def identify(self, system: FactorSystem, evidence: Evidence) -> Identified:
        (statistic, df, spare), impact = self.test, self.impact(system, evidence)
        if (p_value := float(fdtrc(df, spare, statistic))) < 0.01:
            warn(
                f"The data reject that the series of each group react to the same shocks on impact "
                f"(p-value {p_value:.2g}), so the shocks are a compromise. Name one series for "
                "each, or groups that are more alike.",
                IdentificationWarning,
            )
        found = {"f": statistic, "df": df, "p_value": p_value}
        return Identified(impact, None, {f"overidentification_{k}": v for k, v in found.items()})


def grouped(names: list[list[Any]], reduction: Reduction) -> Grouped:
    """The first series of each group are known to identify the shocks."""
    if reduction.block:
        raise ValueError("Timing takes no groups under block_exogenous. Name one series a shock.")
    if reduction.state_space is not None:
        raise ValueError(
            "Timing takes no groups in a one-step model, whose smoothed factors would spoil their "
            "test. Name one series a shock, and test its loadings with Restrictions."
        )
    positions = informative([name for group in names for name in group], reduction, "Timing")
    groups, k = (
        np.split(positions, np.cumsum([len(g) for g in names[:-1]])),
        len(reduction.variables),
    )
    if len(groups) == k and len(groups[-1]) > 1:
        raise ValueError(
            f"The last of {k} shocks has none after it, so grouping {listing(names[-1])} restricts "
            "nothing. Name one series there, or add factors."
        )
    for group in groups:
        if len(exact := group[np.isin(group, reduction.observed)]) > 1:
            raise ValueError(
                f"{listing(reduction.series[exact])} are VAR variables, each with an innovation of "
                "its own, so they cannot share a group of Timing. Give each its own place."
            )
    sample = reduction.as_fitted
    try:
        test = overidentification(sample.panel, sample.factors, sample.aggregation, groups)
    except TooFewRowsError as error:
        raise SampleTooShortError(
            f"For the test of Timing's groups, their shortest series has {error}. Name fewer."
        ) from None
    except RankError:
        raise CollinearityError(
            "Some series in Timing's groups are linear combinations of others. Leave them out."
        ) from None
    counts = (~np.isnan(sample.panel)).sum(axis=0).astype(float)
    return Grouped(reduction.series[[group[0] for group in groups]], groups, counts, test)
