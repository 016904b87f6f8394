"""The training sample, and what is visible when further rows are laid beside it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..._common.calendar import Calendar, is_default, on_grid
from ..._common.names import listing
from ..._common.placement import Basis, TrainingRows, matching_rows, shared_index
from ..._common.table import Data, Table
from ..._core.arrays import Floats, Ints, Mask
from ..._core.panel.aggregation import Aggregation, spacing
from ..._core.panel.loadings import best_aggregation
from ..._core.pca.sparse_rows import too_noisy
from .front import Front
from .labels import Pipelines, relabelled
from .links import Link, link_target

_EDGE = 12  # the last training periods, in which factors from a few series are passed over


def _pass_over(grid: Floats, rows: Ints, errors: Floats | None, training: Floats) -> None:
    """Make gaps of the cells that are so noisy that the model's own forecast is better."""
    if errors is not None and errors.any():
        laid = np.zeros(grid.shape)
        laid[rows, : errors.shape[1]] = errors
        grid[too_noisy(grid, laid, training)] = np.nan


@dataclass(frozen=True)
class Context:
    """What a caller knows of further rows, and the transformers before a forecaster may lose."""

    index: pd.Index | None = None
    y: Table | None = None
    after: Ints | None = None  # how long after the last training row each lies

    def covers(self, X: Table) -> bool:
        return all(part is None or len(part) == len(X) for part in (self.index, self.y, self.after))


@dataclass(frozen=True)
class Visible:
    """The training sample and further rows, on one grid of periods."""

    values: Floats  # (n_periods, n_variables)
    rows: Ints  # where each further row lies
    new: Mask  # whether it is no training row
    end: int  # where the last training row lies
    basis: Basis
    n_training: int

    def has_origin(self, horizon: int) -> Mask:
        """The rows whose origin is no skipped period after the training sample."""
        return (self.rows - horizon <= self.end) | np.isin(self.rows - horizon, self.rows)

    def leaks(self, horizon: int) -> Mask:
        """The new rows whose origin lies before the end of training."""
        return self.new & ((self.rows - horizon < self.end) | (self.basis == "shuffled"))


@dataclass(frozen=True)
class Sample(TrainingRows):
    """*Variables* are the columns of X, then the targets that are none of them."""

    values: Floats  # (n_periods, n_variables), with targets in their own units
    names: pd.Index  # of the variables
    targets: Ints  # which variables are forecast
    target_names: pd.Index
    links: tuple[Link | None, ...]
    flat: bool  # y had one dimension
    supervised: bool  # y was given
    x_labels: pd.Index | None = None  # of the rows of X, as given
    aggregations: tuple[str | None, ...] = ()  # of the targets, if an extractor was told any

    @classmethod
    def of(
        cls, X: Table, y: Table | None, front: Front | None = None, pipelines: Pipelines = ()
    ) -> "Sample":
        n = len(X.columns)
        links: list[Link | None]
        supervised, y = y is not None, X if y is None else y
        placed_x, placed_y = relabelled(X, y, pipelines)
        order = matching_rows(placed_x, placed_y)
        index, y = shared_index(placed_x, placed_y.take(order)), y.take(order)
        calendar, rows = Calendar.of(index, len(X))
        if supervised:
            named = y.columns if y.index is not None else [None] * len(y.columns)
            dated_x, dated_y = X.take(np.argsort(rows)), y.values[np.argsort(rows)]
            links = [
                link_target(v, name, dated_x) for v, name in zip(dated_y.T, named, strict=True)
            ]
        else:
            links = [Link(j) for j in range(n)]

        names: list[Any] = list(X.columns)
        targets, target_names = [], []
        for j, link in enumerate(links):
            name = y.columns[j] if y.index is not None else None
            if name is None and link is not None and X.index is not None:
                name = names[link.column]
            if name is None or (link is None and name in names):
                name = "y" if y.flat else f"y{j + 1}"
                while name in names:
                    name += "_"
            targets.append(len(names) if link is None else link.column)
            target_names.append(name)
            if link is None:
                names.append(name)
            elif X.index is None and y.index is not None and name not in names:
                names[link.column] = name
        twins = pd.Index(targets).duplicated(keep=False)
        if twins.any():
            raise ValueError(f"The targets {listing(y.columns[twins])} are copies of one series.")

        sample = cls(
            calendar,
            rows,
            on_grid(X.values, rows),
            X.index is not None or y.index is not None,
            is_default(index) or not is_default(X.index),
            np.empty((0, len(names))),
            pd.Index(names),
            np.array(targets),
            pd.Index(target_names),
            tuple(links),
            y.flat,
            supervised,
            X.index,
            front.aggregations(y) if front and supervised else (),
        )
        values = sample.variables_of(X.values)
        values[:, targets] = np.where(np.isnan(y.values), values[:, targets], y.values)
        grid = on_grid(values, rows)
        if front is not None:
            errors = front.errors(X, np.flatnonzero(rows > rows.max() - _EDGE))
            _pass_over(grid, rows, errors, grid)
        return replace(sample, values=grid)

    @property
    def others(self) -> Ints:
        """The variables that are no targets."""
        return np.delete(np.arange(len(self.names)), self.targets)

    @property
    def unlinked(self) -> pd.Index:
        """The targets that are no columns of X."""
        return self.target_names[[link is None for link in self.links]]

    @property
    def spacings(self) -> list[int]:
        """Every how many rows each target has a value."""
        return [spacing(~np.isnan(self.values[:, j])) for j in self.targets]

    def aggregation(self, Z: Floats) -> Aggregation:
        """Of the quarterly targets: as an extractor was told, or else as fits Z best."""
        kinds = {}
        for i, step in enumerate(self.spacings):
            if self.aggregations and (told := self.aggregations[i]):
                kinds[i] = told
            elif step == 3:
                kinds[i] = best_aggregation(self.values[:, [self.targets[i]]], Z)
        return Aggregation(kinds)

    def target_columns(self, y: Table) -> Ints:
        """For each fitted target, the column of y."""
        names, given = self.target_names.tolist(), y.columns.tolist()
        if set(given) == set(names):
            return np.array([given.index(name) for name in names])
        others = self.names[self.others]
        predictors = [name for name in y.columns if isinstance(name, str) and name in others]
        if len(y.columns) != len(names) or (predictors and not len(self.unlinked)):
            raise ValueError(
                f"y has {len(y.columns)} targets, {listing(y.columns)}, but the model has "
                f"{listing(names)}."
            )
        return np.arange(len(names))

    def variables_of(self, X: Floats) -> Floats:
        values = np.full((len(X), len(self.names)), np.nan)
        values[:, : X.shape[1]] = X
        for link in filter(None, self.links):
            values[:, link.column] = link.target(X)
        return values

    def visible(
        self,
        X: Table,
        y: Floats | None = None,
        after: Ints | None = None,
        errors: Callable[[Ints], Floats | None] | None = None,
    ) -> Visible:
        """Lay rows beside the sample.

        ``y`` gives their targets, which win over X's copies. ``after`` is as in ``place``, and
        ``errors`` gives those of X that gaps in a panel cause, in the rows that it is asked about.
        """
        positions, basis = self.place(X, after)
        first = min(int(positions.min()), 0)
        grid = np.full((max(int(positions.max()), self.end) + 1 - first, len(self.names)), np.nan)
        grid[-first : self.end + 1 - first] = self.values
        values, new = self.variables_of(X.values), ~np.isin(positions, self.rows)
        # A training row overrides the sample only where it was revised.
        repeated = np.zeros(values.shape, dtype=bool)
        repeated[~new, : X.values.shape[1]] = self.same_as_training(X.values[~new], positions[~new])
        values[repeated] = np.nan
        if y is not None:
            values[:, self.targets] = np.where(np.isnan(y), values[:, self.targets], y)
        rows = positions - first
        grid[rows] = np.where(np.isnan(values), grid[rows], values)
        if errors is not None:
            changed = ~np.isnan(values[:, : X.values.shape[1]])
            found = errors(np.flatnonzero(changed.any(axis=1)))
            _pass_over(grid, rows, None if found is None else found * changed, self.values)
        return Visible(grid, rows, new, self.end - first, basis, len(self.rows))

    def label(self, forecasts: Floats, index: pd.Index | None) -> Data:
        """Forecasts (n, n_targets), shaped like y."""
        return Table(forecasts, self.target_names, index, self.flat).to_user()

    def per_target(self, values: Sequence[Any]) -> Any:
        """A fitted attribute: one value if y had one dimension, and otherwise a list."""
        return values[0] if self.flat else list(values)

    def future(self, steps: int) -> pd.Index | None:
        return self.calendar.labels(self.end + np.arange(1, steps + 1)) if self.labelled else None
