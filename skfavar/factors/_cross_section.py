"""Cross-section averages."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import check_number
from .._common.names import locate, per_series
from .._common.pipelines import stock
from .._core.arrays import Floats, Ints
from .._core.pca.extraction import Average, Blocks, Recipe, SlowFast
from ._base import numbered
from ._panel import TrainingPanel
from ._two_step import TwoStepExtractor


@stock
class CrossSectionFactors(TwoStepExtractor):
    """Averages of standardised series as factors (Pesaran 2006; Berggren 2017).

    A row's average runs over the series that have a value in it.

    Parameters
    ----------
    groups : dict or Series, optional
        One average for each group: a dict from factor name to series, or a Series of factor
        names indexed by series. By default, one average ``F1`` of all series.
    weights : dict, Series or sequence, optional
        A weight for each series that is averaged; equal by default. A negative weight turns a
        countercyclical series around. The sum is divided by that of the absolute weights.
    observed : name or list of names, optional
        Series that are factors themselves, as in :class:`PrincipalFactors`.
    slow : list of names or boolean mask, optional
        As in :class:`PrincipalFactors`. The rotation uses the average of each group's slow series.
    passthrough : name or list of names, optional
        As in :class:`PrincipalFactors`.

    Attributes
    ----------
    n_factors_, loadings_, r2_
        As in :class:`PrincipalFactors`.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> groups = {"activity": ["INDPRO", "PAYEMS"], "prices": ["CPIAUCSL", "PCEPI"]}
    >>> list(sf.CrossSectionFactors(groups, observed="FEDFUNDS").fit_transform(X).columns)
    ['activity', 'prices', 'FEDFUNDS']
    """

    def __init__(
        self,
        groups: Mapping[Any, Any] | pd.Series | None = None,
        *,
        weights: Any = None,
        observed: Any = None,
        slow: Any = None,
        passthrough: Any = None,
    ) -> None:
        self.groups = groups
        self.weights = weights
        self.observed = observed
        self.slow = slow
        self.passthrough = passthrough

    @property
    def _settles_rotation(self) -> bool:
        return self.slow is not None or self.groups is not None

    def _weights(self, panel: TrainingPanel, members: Ints, where: str) -> Floats:
        given, names = 1.0 if self.weights is None else self.weights, panel.names[members]
        if isinstance(given, Mapping):
            locate(list(given), panel.columns, "weights")
        elif not isinstance(given, pd.Series):
            given = pd.Series(per_series(given, panel.columns, "weights"), panel.columns)
        pairs = zip(names, per_series(given, names, "weights"), strict=True)
        weights = np.array([check_number(f"weights[{name!r}]", w) for name, w in pairs])
        if not weights.any():
            raise ValueError(f"Every weight of {where} is zero.")
        return weights

    def _averages(self, panel: TrainingPanel, parts: dict[Any, Ints], kind: str) -> Recipe:
        return Blocks(
            tuple(
                (part, Average(self._weights(panel, part, f"the {kind} of {name or 'F1'!r}")))
                for name, part in parts.items()
            )
        )

    def _plan(self, panel: TrainingPanel) -> tuple[Recipe, list[str]]:
        groups = panel.groups(self.groups)
        recipe = self._averages(panel, groups, "series")
        if self.slow is not None:
            slow = self._averages(panel, panel.slow_parts(self.slow, groups), "slow series")
            recipe = SlowFast(recipe, slow, panel.observed)
        self._note_members(panel, list(groups.values()), self.slow is not None)
        return recipe, [numbered(name, 1)[0] for name in groups]
