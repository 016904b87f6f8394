"""The one account of what a pipeline's transformers saw of a panel, and did to it."""

from collections import UserList
from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import _safe_indexing

from ..._common.frames import as_pandas
from ..._common.pipelines import is_causal, overrides, steps_of, transform
from ..._common.table import Data, Table, numbers_in
from ..._core.arrays import Floats, Ints, Mask
from ..._core.panel.aggregation import Aggregation
from ...factors._base import Record, record_of
from .sources import ANY, Source, departs, match_columns


@dataclass(frozen=True)
class Flow:
    """The data between two steps."""

    data: Data
    table: Table
    sources: list[Source]

    @property
    def errors(self) -> Floats:
        """Of each cell, relative to its column's spread: factors from a few series are noisy."""
        errors = np.zeros(self.table.values.shape)
        for j, source in enumerate(self.sources):
            if source.errors is not None:
                errors[:, j] = source.errors
        return errors

    def made_of(self, columns: Iterable[int]) -> frozenset[int]:
        """The series of the panel that enter some columns."""
        sources = [self.sources[j] for j in columns]
        return frozenset(s.series for s in sources if s.series >= 0).union(
            *(s.mixed for s in sources)
        )

    def select(self, columns: Any) -> "Flow":
        """What a ``ColumnTransformer`` hands to one of its branches."""
        positions = np.arange(len(self.sources))[None]
        header = pd.DataFrame(positions, columns=self.table.columns)
        chosen = np.ravel(_safe_indexing(header, columns, axis=1))
        data = _safe_indexing(self.data, columns, axis=1)
        return Flow(data, numbers_in(data), [self.sources[j] for j in chosen])


@dataclass(frozen=True)
class _Kept:
    """The training rows that a step kept, and the cells of X that reached it filled in."""

    training: Table
    sources: list[Source]
    filled: Mask


class Account:
    """Follows a panel through fitted transformers, into pipelines, unions and their branches.

    Attributes
    ----------
    panel : Table
        As given.
    values : ndarray
        The panel in its own units as the steps left it: masked cells are gaps, clipped ones are
        clipped, and gaps stay gaps however they were filled.
    output : Flow
        What the last step gave.
    """

    def __init__(self, steps: list[Any], X: Data, judged: Ints | slice = slice(None)) -> None:
        """``judged`` are the rows whose errors are wanted."""
        X = as_pandas(X)
        self.panel, self._judged = numbers_in(X), judged
        self.values = self.panel.values.copy()
        self._kinds: dict[int, str] = {}
        self._kept: list[_Kept] = []
        self.inputs: list[Data] = []  # of each step
        n = len(self.panel.columns)
        self.output = Flow(X, self.panel, [Source(i, 0.0, 1.0) for i in range(n)])
        self.n_aligned = 0  # leading steps that hand on the panel's columns in their places
        for depth, step in enumerate(steps):
            self.inputs.append(self.output.data)
            self.output = self._follow(step, self.output)
            linear = [source.series if source.linear else -1 for source in self.output.sources]
            self.n_aligned += self.n_aligned == depth and linear == list(range(n))

    @property
    def aggregation(self) -> Aggregation:
        """The quarterly series of the panel, as an extractor was told them."""
        return Aggregation(dict(self._kinds))

    def _follow(self, step: Any, flow: Flow, frozen: bool = False) -> Flow:
        if isinstance(step, FrozenEstimator):
            return self._follow(step.estimator, flow, frozen=True)
        if isinstance(step, Pipeline) and not overrides(step, "transform"):
            for inner in steps_of(step):
                flow = self._follow(inner, flow, frozen)
            return flow
        data = transform([step if is_causal(step) else deepcopy(step)], flow.data)
        table = numbers_in(data)
        if len(table) != len(flow.table):
            raise ValueError(
                f"The step {type(step).__name__} turns {len(flow.table)} rows into {len(table)}, "
                "so the series cannot be matched to the factors. Drop rows before the pipeline, or "
                "leave them as NaN, which is a gap."
            )
        if (record := record_of(step)) is not None:
            self._note(record, flow, frozen)
            if not overrides(step, "transform"):
                latent = self._latent(record, flow)
                return Flow(
                    data,
                    table,
                    [flow.sources[j] if j >= 0 else latent[i] for i, j in enumerate(record.copies)],
                )
        branches, hints = self._branches(step, flow, frozen), None
        if sum(len(branch.sources) for branch in branches) == len(table.columns) > 0:
            values = np.hstack([branch.table.values for branch in branches])
            sources = [source for branch in branches for source in branch.sources]
            flow, hints = Flow(values, numbers_in(values), sources), range(len(sources))
        return self._compare(flow, data, table, match_columns(step, flow.table, table, hints))

    def _latent(self, record: Record, flow: Flow) -> list[Source]:
        errors = np.zeros((len(flow.table), len(record.copies)))
        if record.errors is not None:
            gaps = np.isnan(flow.table.values) | self._gaps(flow)
            errors[self._judged] = record.errors(gaps[self._judged])
        errors = np.maximum(errors, flow.errors.max(axis=1, keepdims=True))
        named = (
            [ANY] if record.settled is None else [flow.sources[j].series for j in record.settled]
        )
        return [
            Source(settled=frozenset(named), errors=column, mixed=flow.made_of(members))
            for column, members in zip(errors.T, record.members, strict=False)
        ]

    def _gaps(self, flow: Flow) -> Mask:
        """Which cells are gaps in the panel, whether or not a step has filled them."""
        series = np.array([source.series for source in flow.sources], dtype=int)
        return np.isnan(self.values[:, series]) & (series >= 0)

    def _branches(self, step: Any, flow: Flow, frozen: bool) -> list[Flow]:
        """The outputs that a union or a ``ColumnTransformer`` puts side by side."""
        pairs: list[tuple[Any, Flow]] = []
        if isinstance(step, FeatureUnion):
            pairs = [(branch, flow) for _, branch in step.transformer_list]
        elif isinstance(step, ColumnTransformer):
            pairs = [  # in scikit-learn 1.6 the remainder is a list that warns when it is read
                (branch, flow.select(columns.data if isinstance(columns, UserList) else columns))
                for name, branch, columns in step.transformers_
                if step.output_indices_[name].stop > step.output_indices_[name].start
            ]
        return [
            part if branch == "passthrough" else self._follow(branch, part, frozen)
            for branch, part in pairs
            if branch != "drop"
        ]

    def _compare(self, flow: Flow, data: Data, table: Table, links: list[Source]) -> Flow:
        """Carry over to the panel what a step did to single cells of the columns that it kept."""
        settled = frozenset[int]().union(*(source.settled for source in flow.sources))
        mixture = Source(
            settled=settled,
            errors=flow.errors.max(axis=1),
            mixed=flow.made_of(range(len(flow.sources))),
        )
        sources = [
            flow.sources[link.series].after(link) if link.series >= 0 else mixture for link in links
        ]
        kept = [j for j, link in enumerate(links) if link.linear and sources[j].series >= 0]
        offsets, slopes = (
            np.array([(links[j].offset, links[j].slope) for j in kept]).reshape(-1, 2).T
        )
        expected = offsets + slopes * flow.table.values[:, [links[j].series for j in kept]]
        found = table.values[:, kept]
        changed = departs(expected, found) | (np.isnan(found) & ~np.isnan(expected))
        for position in np.flatnonzero(changed.any(axis=0)):
            source = sources[kept[position]]
            rows = changed[:, position] & ~np.isnan(self.values[:, source.series])
            self.values[rows, source.series] = source.undo(found[rows, position])
        return Flow(data, table, sources)

    def _note(self, record: Record, flow: Flow, frozen: bool) -> None:
        for j, kind in record.aggregation.kinds.items():
            if flow.sources[j].series >= 0:
                self._kinds.setdefault(flow.sources[j].series, kind)
        if record.training is not None and not frozen:
            self.keep(record.training, flow)

    def keep(self, training: Table, flow: Flow) -> None:
        """Note the rows that a step was fitted on, whose columns are those of ``flow``."""
        filled = self._gaps(flow) & ~np.isnan(flow.table.values)
        self._kept.append(_Kept(training, flow.sources, filled))

    def training_values(self, like: Table, rows: Ints) -> tuple[Floats, Mask]:
        """The panel in the training rows ``like``, and which of its series some step kept.

        ``rows`` gives for each row of X the training row that it is, or -1.
        """
        values = np.full((len(like), len(self.panel.columns)), np.nan)
        found, given = np.zeros(values.shape[1], dtype=bool), rows >= 0
        for kept in self._kept:
            labels = kept.training.index
            if len(kept.training) != len(like):
                continue
            if labels is not None and like.index is not None and not labels.equals(like.index):
                continue
            for j, source in enumerate(kept.sources):
                if source.linear and not found[source.series]:
                    found[source.series] = True
                    values[:, source.series] = source.undo(kept.training.values[:, j])
                    values[rows[given & kept.filled[:, j]], source.series] = np.nan
        return values, found
