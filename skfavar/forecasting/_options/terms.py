"""A trend and exogenous columns: the regressors that are known on the date that is forecast."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._common.arguments import check_choice
from ..._common.calendar import Calendar, describe, is_default, time_index
from ..._common.frames import as_pandas
from ..._common.names import listing, locate
from ..._common.table import Data, Table, as_table, numbers_in
from ..._common.warn import gather_warnings, warn
from ..._core.arrays import Floats, Ints
from ..._core.dynamics.design import Design
from ...exceptions import UnusableSeriesWarning
from .._inputs.account import Account
from .._inputs.labels import Pipelines
from .._inputs.sample import Sample
from .._inputs.sources import Source


class Column(NamedTuple):
    """An exogenous variable, which is ``offset + slope * series`` of the user's panel."""

    variable: int
    name: Any  # in that panel
    series: int
    offset: float
    slope: float


def _sources(X: Table, pipelines: Pipelines) -> tuple[pd.Index, list[Source]]:
    """The names in the input of the pipelines around a forecaster, and each column's source."""
    steps: list[Any] = []
    for outer, data in pipelines:
        if len(numbers_in(data)) != len(X):  # a fold of a search, or a step drops rows
            break
        steps, panel = [*outer, *steps], data
    if not steps:
        return X.columns, [Source(j, 0.0, 1.0) for j in range(len(X.columns))]
    with gather_warnings():  # the steps have given them already
        account = Account(steps, panel, slice(0))
    return account.panel.columns, account.output.sources


@dataclass(frozen=True)
class Terms:
    trend: str = "c"
    columns: tuple[Column, ...] = ()
    stand_ins: tuple[tuple[float, float], ...] = ()  # two different values of each term

    @classmethod
    def of(
        cls, trend: Any, exogenous: Any, sample: Sample, X: Table, pipelines: Pipelines
    ) -> "Terms":
        terms = cls(check_choice("trend", trend, ("c", "ct", "n")))
        kind = "columns that the forecaster is given, such as an extractor's passthrough"
        chosen = locate(exogenous, X.columns, "exogenous", kind)
        if not len(chosen):
            return terms
        forecast = np.intersect1d(chosen, sample.targets)
        if len(forecast) and (sample.supervised or len(chosen) == len(sample.targets)):
            raise ValueError(
                f"{listing(X.columns[forecast])} is exogenous, so it is not forecast. Pass a y "
                "without it."
            )
        values, (names, sources), columns = sample.values[:, chosen], _sources(X, pipelines), []
        if (empty := np.isnan(values).all(axis=0)).any():
            raise ValueError(
                f"The exogenous {listing(X.columns[chosen[empty]])} has no value in the training "
                "sample. Give a dummy zeros, and not gaps, where it is off."
            )
        for j in chosen.tolist():
            if not (source := sources[j]).linear:
                raise ValueError(
                    f"The exogenous {listing(X.columns[[j]])} is made by a step of the pipeline, "
                    "so it is not known in advance. Make it a column of X, and name it in the "
                    "extractor's passthrough."
                )
            i = source.series
            columns.append(Column(j, names[i], i, float(source.offset), float(source.slope)))
        mean, spread = np.nanmean(values, axis=0), np.nanstd(values, axis=0)
        stand_ins = [(0.0, 0.0)] * (trend == "ct") + list(
            zip(mean, mean + spread + (spread == 0), strict=True)
        )
        return replace(terms, columns=tuple(columns), stand_ins=tuple(stand_ins))

    def __bool__(self) -> bool:
        return self.trend != "c" or bool(self.columns)

    @property
    def variables(self) -> Ints:
        return np.array([column.variable for column in self.columns], dtype=int)

    @property
    def exogenous(self) -> list[Any]:
        return [column.name for column in self.columns]

    @property
    def names(self) -> list[Any]:
        """Of the columns of D."""
        return ["trend"] * (self.trend == "ct") + self.exogenous

    def after(self, names: pd.Index) -> pd.Index:
        """Variables and then terms, as a ``RankError`` counts them."""
        return pd.Index([*names, *self.names]) if self.names else names

    def without_them(self, sample: Sample) -> Sample:
        """A fit without y forecasts every column but these."""
        if not (self.columns and not sample.supervised):
            return sample
        kept = np.flatnonzero(~np.isin(sample.targets, self.variables))
        links = tuple(sample.links[j] for j in kept)
        names = sample.target_names[kept]
        return replace(sample, targets=sample.targets[kept], target_names=names, links=links)

    def laid(self, values: Floats, calendar: Calendar, first: int = 0, steps: int = 0) -> "Laid":
        """Beside a grid of the variables whose row ``first`` starts the training calendar."""
        if not self.names:
            return NO_TERMS
        D = np.pad(values[:, self.variables], ((0, steps), (0, 0)), constant_values=np.nan)
        if self.trend == "ct":
            D = np.column_stack([np.arange(len(D)) + 1.0 - first, D])
        return Laid(self, D, calendar.starting_at(-first))

    def design(self, sample: Sample, block: tuple[int, ...] = ()) -> Design:
        return Design(self.laid(sample.values, sample.calendar).D, self.trend != "n", block)

    def warn_if_idle(self, slopes: Floats | None) -> None:
        """``slopes`` (k, m) are exactly zero for a term that the estimator passed over."""
        if slopes is not None and (idle := ~slopes.any(axis=0)).any():
            warn(
                f"{listing(np.array(self.names, dtype=object)[idle], 20)}: constant in the "
                "training sample, so given no weight in the model.",
                UnusableSeriesWarning,
            )

    def split(self, slopes: Floats | None, k: int) -> tuple[Floats, Floats]:
        """The slopes (k,) on the trend, and (k, n) on the exogenous columns."""
        slopes = np.zeros((k, 0)) if slopes is None else slopes
        return (slopes[:, 0], slopes[:, 1:]) if self.trend == "ct" else (np.zeros(k), slopes)

    def describe(self) -> str:
        parts = {"ct": ["a trend"], "n": ["no constant"], "c": []}[self.trend]
        parts += [f"the exogenous {listing(self.exogenous)}"] * bool(self.columns)
        return f" with {' and '.join(parts)}" if parts else ""


@dataclass(frozen=True)
class Laid:
    """The terms on a grid of periods, with NaN where an exogenous value is not known."""

    terms: Terms = field(default_factory=Terms)
    D: Floats | None = None
    calendar: Calendar | None = None  # of that grid

    def rows(self, start: int, stop: int) -> "Laid":
        """Those that lie beyond the grid have a trend, and no exogenous value."""
        if self.D is None or self.calendar is None:
            return self
        D = np.pad(self.D, ((0, max(stop - len(self.D), 0)), (0, 0)), constant_values=np.nan)
        if self.terms.trend == "ct":
            D[:, 0] = D[0, 0] + np.arange(len(D))
        return Laid(self.terms, D[start:stop], self.calendar.starting_at(start))

    def _as_variables(self, values: Floats) -> Floats:
        columns = self.terms.columns
        return values * [c.slope for c in columns] + [c.offset for c in columns]

    def _with(self, rows: Ints, values: Floats) -> "Laid":
        """Values (n, n_exogenous) in the panel's units, where there are none yet."""
        if self.D is None or not (columns := self.terms.columns):
            return self
        D, inside = self.D.copy(), (rows >= 0) & (rows < len(self.D))
        own = self._as_variables(values[inside])
        known = D[rows[inside], -len(columns) :]
        D[rows[inside], -len(columns) :] = np.where(np.isnan(known), own, known)
        return replace(self, D=D)

    def with_panel(self, first: int, panel: Floats | None) -> "Laid":
        """With the exogenous columns, and nothing else, of some later rows of the user's panel."""
        if panel is None or not self.terms.columns:
            return self
        series = [column.series for column in self.terms.columns]
        return self._with(first + np.arange(len(panel)), panel[:, series])

    def with_given(self, first: int, exogenous: Data) -> "Laid":
        """With a user's values. Undated ones start in row ``first``, or repeat those before."""
        names = self.terms.exogenous
        if exogenous is None or self.calendar is None or not names:
            return self
        if isinstance(exogenous, dict) and not any(map(np.ndim, exogenous.values())):
            rows = np.arange(first, first if self.D is None else len(self.D))
            held = pd.DataFrame(exogenous, [0]).reindex(columns=list(names))
            return self._with(rows, as_table(held, "exogenous").values.repeat(len(rows), axis=0))
        exogenous = pd.DataFrame(exogenous) if isinstance(exogenous, dict) else as_pandas(exogenous)
        if isinstance(exogenous, pd.DataFrame) and exogenous.columns.isin(names).any():
            exogenous = exogenous.loc[:, exogenous.columns.isin(names)]
        table = as_table(exogenous, "exogenous", allow_flat=True)
        values, found = table.values, table.columns.get_indexer(pd.Index(names))
        if table.index is not None and not (table.flat and table.columns[0] is None):
            values = np.where(found >= 0, values[:, found], np.nan)
        elif len(table.columns) != len(names):
            raise ValueError(
                f"exogenous has {len(table.columns)} columns without names, and the model has "
                f"{listing(names)}."
            )
        index = time_index(table.index)
        if not is_default(index):
            return self._with(self.calendar.locate(index), values)
        if len(table) > first and self.D is not None:  # as long as the sample: it may repeat that
            past, given = self.D[:first, -len(names) :], self._as_variables(values[:first])
            if (np.isclose(past, given) | np.isnan(past + given)).mean() > 0.95:
                first = 0
        return self._with(first + np.arange(len(table)), values)

    @property
    def filled(self) -> Floats | None:
        """D with means for its gaps, for whatever is known not to depend on them."""
        if self.D is None or not np.isnan(self.D).any():
            return self.D
        return np.where(np.isnan(self.D), np.array(self.terms.stand_ins)[:, 0], self.D)

    def checked(self, forecast: Callable[[Floats | None], Floats], origin: int) -> Floats:
        """``forecast(D)``, which is refused if it depends on a value that D lacks."""
        found = forecast(filled := self.filled)
        if self.D is None or filled is None or self.calendar is None:
            return found
        gaps, size = np.isnan(self.D), 1e-9 * np.fmax.reduce(np.abs(found), axis=(0, 1))
        for j in np.flatnonzero(gaps.any(axis=0)):
            other = filled.copy()
            other[gaps[:, j], j] = self.terms.stand_ins[j][1]
            if (np.abs(forecast(other) - found) > size).any():
                rows = np.flatnonzero(gaps[:, j])
                row = rows[rows > origin][:1] if rows[-1] > origin else rows[-1:]
                raise ValueError(
                    f"This forecast needs the exogenous {listing([self.terms.names[j]])}, which "
                    f"has no value at {describe(self.calendar.labels(row)[0])}. Pass its future as "
                    "exogenous=...; predict and backtest read it from X."
                )
        return found


NO_TERMS = Laid()


def refuse_unwanted(exogenous: Data, terms: list[Terms]) -> None:
    if exogenous is not None and not any(own.columns for own in terms):
        raise ValueError(
            "exogenous gives future values, but the model has no exogenous column. Name it in "
            "the forecaster's exogenous=..., or assume a series' path with conditions."
        )
