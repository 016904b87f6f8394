"""The training panel as an extractor sees it: standardised, with names resolved."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.names import listing, locate
from .._common.table import Table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.panel.aggregation import Aggregation
from .._core.pca.components import Scaling, standardize
from ..exceptions import SampleTooShortError, UnusableSeriesWarning
from ._quarterly import read_quarterly


def blanked(X: Floats, columns: Ints) -> Floats:
    """X with gaps for some whole columns."""
    return np.where(np.isin(np.arange(X.shape[1]), columns), np.nan, X) if len(columns) else X


@dataclass(frozen=True)
class TrainingPanel:
    """Positions returned here count the usable series only, as the columns of Z do."""

    columns: pd.Index
    scaling: Scaling
    Z: Floats  # (T, n_usable)
    observed: Ints
    aggregation: Aggregation  # by position among all series
    passed: Ints  # the same for the columns that pass through, which count as wholly missing

    @classmethod
    def of(
        cls, table: Table, observed: Any, quarterly: Any = None, passthrough: Any = None
    ) -> "TrainingPanel":
        positions = locate(observed, table.columns, "observed")
        passed = locate(passthrough, table.columns, "passthrough")
        aggregation = read_quarterly(quarterly, table, positions)
        if both := sorted(set(passed.tolist()) & {*positions, *aggregation.kinds}):
            raise ValueError(
                f"passthrough names {listing(table.columns[both])}, which is observed or quarterly "
                "too, and so has a part in the factors. Name it once."
            )
        if len(table) < 3:
            raise SampleTooShortError(
                f"Factors need at least 3 rows; X has {len(table)} sample(s)."
            )
        Z, scaling = standardize(blanked(table.values, passed))
        usable = scaling.usable
        if not usable[positions].all():
            raise ValueError(
                f"The observed factor {listing(table.columns[positions[~usable[positions]]])} is "
                "constant or wholly missing in the training sample. Choose another sample, or "
                "remove it from observed."
            )
        if not usable.any():
            raise ValueError("Every series is constant or wholly missing in the training sample.")
        if dead := [j for j in np.flatnonzero(~usable) if j not in passed]:
            warn(
                f"{listing(table.columns[dead], 20)}: constant or wholly missing in the "
                "training sample, so given no weight in the factors.",
                UnusableSeriesWarning,
            )
        return cls(
            table.columns,
            scaling,
            Z[:, usable],
            usable.cumsum()[positions] - 1,
            aggregation,
            passed,
        )

    @property
    def monthly(self) -> Floats:
        """Z without the values that aggregate several months."""
        Z = self.Z.copy() if self.aggregation else self.Z
        for columns in self.aggregation.among(self.scaling.usable).by_kind().values():
            Z[:, columns] = np.nan
        return Z

    @property
    def names(self) -> pd.Index:
        return self.columns[self.scaling.usable]

    def members(self, names: Any, argument: str) -> Ints:
        """The usable series among some names, in ascending order."""
        chosen = np.zeros(len(self.columns), dtype=bool)
        chosen[locate(names, self.columns, argument)] = True
        members = np.flatnonzero(chosen[self.scaling.usable])
        if not len(members):
            raise ValueError(f"{argument} has no series that varies in the training sample.")
        return members

    def groups(self, groups: Any) -> dict[str | None, Ints]:
        """The members of each group; without groups, one unnamed group of all."""
        if groups is None:
            return {None: np.arange(self.Z.shape[1])}
        if isinstance(groups, pd.Series):
            groups = groups.dropna()
            groups = {name: groups.index[groups == name] for name in groups.unique()}
        if not isinstance(groups, Mapping) or not groups:
            raise ValueError(
                "groups must map each factor's name to its series, as in {'real': ['INDPRO', "
                f"'PAYEMS']}}, or be a Series of group names indexed by series; got {groups!r}."
            )
        return {str(g): self.members(names, f"groups[{g!r}]") for g, names in groups.items()}

    def slow_parts(self, slow: Any, groups: Mapping[Any, Ints]) -> dict[Any, Ints]:
        """The slow members of each group that has any."""
        if not len(self.observed):
            raise ValueError(
                "slow turns on a rotation that removes the observed series from the factors, but "
                "observed is empty. Name the policy rate in observed, or drop slow."
            )
        members = self.members(slow, "slow")
        parts = {name: np.intersect1d(group, members) for name, group in groups.items()}
        parts = {name: part for name, part in parts.items() if len(part)}
        if not parts:
            raise ValueError("No series of slow is in any of the groups.")
        return parts
