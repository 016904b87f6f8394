"""Targets that are no columns of a forecaster's X, but of the panel that its pipeline is given."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..._common.pipelines import is_causal
from ..._common.table import Table, numbers_in
from ..._core.arrays import Floats
from .labels import Pipelines
from .links import Link, link_target
from .sample import Sample


def _panels(X: Table, pipelines: Pipelines) -> list[Table]:
    """The input of each pipeline whose rows are known to be those of X, outermost first."""
    panels: list[Table] = []
    for steps, data in pipelines:
        panel = numbers_in(data)
        labelled = X.index is not None and X.index.equals(panel.index)
        if len(panel) != len(X) or not (labelled or all(map(is_causal, steps))):
            break
        panels.insert(0, panel)
    return panels


@dataclass(frozen=True)
class PanelTargets:
    columns: pd.Index
    links: tuple[Link | None, ...]  # of each target

    @classmethod
    def of(cls, sample: Sample, X: Table, pipelines: Pipelines) -> "PanelTargets | None":
        y, order = sample.values[:, sample.targets], np.argsort(sample.rows)
        for panel in _panels(X, pipelines) if len(sample.unlinked) else ():
            dated, links = panel.take(order), list[Link | None]()
            for values, name in zip(y[sample.rows[order]].T, sample.target_names, strict=True):
                links.append(None)
                with suppress(ValueError):  # a step made the target from the series of its name
                    links[-1] = link_target(values, name, dated)
            if any(links):
                return cls(panel.columns, tuple(links))
        return None

    def read(self, X: Table, pipelines: Pipelines) -> Floats | None:
        """The targets in the rows of X, with NaN for those that the panel lacks."""
        for panel in _panels(X, pipelines):
            if len(panel.columns) == len(self.columns):
                gaps = np.full(len(X), np.nan)
                return np.column_stack([k.target(panel.values) if k else gaps for k in self.links])
        return None
