"""The sample as the sum of the effects of its shocks, and as it would be without some."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from ..._common.arguments import check_flag
from ..._common.calendar import describe
from ..._common.estimate import Draws, Estimate, StoredDraws
from ..._common.names import as_list, listing, locate, locate_one
from ..._common.table import Data
from ..._core.arrays import Floats, Ints, Mask, transposed
from ..._core.dynamics.smoothing import smooth
from ..._core.limits import check_memory
from ..._core.panel.aggregation import Aggregation
from ..._core.panel.system import FactorSystem, StructuralSystem, take
from ..._core.structural.draws import in_each_basis
from ..._core.threads import one_thread
from .._history import OTHER, History
from .scales import Scale


def _effect(system: FactorSystem, U: Floats) -> Floats:
    """The path (..., T, k) of the factors that is due to some innovations."""
    dynamics = system.dynamics
    return dynamics.respond(np.zeros(dynamics.ar.shape[:2]), dynamics.moving_average(U))


def _shocks(structure: StructuralSystem, U: Floats) -> Floats:
    return U @ np.linalg.solve(structure.system.dynamics.covariance, structure.impact)


def _grouping(names: list[Any], groups: Any) -> tuple[list[Any], Mask]:
    """The columns that are left, and which of the named parts each sums. ``initial`` stays last."""
    if groups is None:
        return names, np.eye(len(names), dtype=bool)
    if not isinstance(groups, Mapping):
        raise ValueError(f"groups must be a dict such as {{'supply': ['oil']}}; got {groups!r}.")
    labels = pd.Index(names[:-1])
    members = [locate(own, labels, f"groups[{name!r}]", "shocks") for name, own in groups.items()]
    counts = np.bincount(np.concatenate([[], *members]).astype(int), minlength=len(names))
    columns = [*groups, *(name for name, count in zip(names, counts, strict=True) if not count)]
    if twice := [
        *labels[counts[:-1] > 1],
        *(c for c in groups if [*columns, "idiosyncratic"].count(c) > 1),
    ]:
        raise ValueError(f"groups has {listing(twice)} twice, or as a name that is taken.")
    members += list(np.flatnonzero(counts == 0)[:, None])
    return columns, np.array([np.isin(np.arange(len(names)), own) for own in members]).T


@dataclass(frozen=True)
class _Counterfactuals(Draws):
    effects: Floats  # (draws, T, k)
    loadings: Floats  # (draws, N, k)
    aggregation: Aggregation
    scale: Scale

    def __len__(self) -> int:
        return len(self.effects)

    def block(self, draws: slice, columns: Ints) -> Floats:
        effects = self.effects[draws] @ transposed(self.loadings[draws][:, columns])
        for j, series in enumerate(columns.tolist()):
            if (kind := self.aggregation.kinds.get(series, "last")) != "last":
                each = Aggregation(dict.fromkeys(range(len(effects)), kind))
                effects[..., j] = each.apply(effects[..., j].T).T
        return self.scale.without(effects, columns)


@dataclass(frozen=True, repr=False, eq=False)
class Decomposed(History):
    @property
    def _first_innovation(self) -> int:
        """The first lags with any value are initial conditions."""
        seen = ~np.isnan(self._reduction.factors)
        return int(seen.any(axis=1).argmax()) + self._point.system.dynamics.order[0]

    @cached_property
    def _smoothed(self) -> tuple[Floats, Floats]:
        """The factors and the innovations, as expected where gaps hide them."""
        dynamics, sample = self._point.system.dynamics, self._reduction
        F, U = smooth(dynamics, sample.factors, sample.before, sample.terms.filled)
        U[: self._first_innovation] = 0.0
        return F, U

    @property
    def _stack_size(self) -> int:
        """How many draws are worked on at a time."""
        cells = self._point.system.dynamics.ar.size + 4 * self._reduction.factors.size
        return min(max(4_000_000 // cells, 1), 250)

    def _in_each_basis(self, F: Floats, draws: FactorSystem) -> Floats:
        r = self._reduction
        spreads = np.nan_to_num(pd.DataFrame(r.as_fitted.panel).std().to_numpy())
        return in_each_basis(F, r.system.loadings, draws.loadings, r.observed, spreads)

    def _each_draw(self) -> Iterator[tuple[StructuralSystem, Floats, Floats]]:
        """With the factors and the innovations of the actual sample under it."""
        if self._draws is None:
            raise ValueError("draws=True needs draws: call bootstrap first.")
        r, start = self._reduction, self._first_innovation
        F, D = np.vstack([r.before, self._smoothed[0]]), r.terms.filled
        for first in range(0, self.n_draws, self._stack_size):
            some = take(self._draws, slice(first, first + self._stack_size))
            for i, own in enumerate(self._in_each_basis(F, some.system)):
                draw = take(some, i)
                U = draw.system.dynamics.filter(own[1:], own[0], D)[1]
                U[:start] = 0.0
                yield draw, own[1:], U

    def _refuse_unknown_terms(self) -> None:
        """The shocks of such a period cannot be told from the effect of the term."""
        r, slopes = self._reduction, self._point.system.dynamics.exogenous
        if r.terms.D is not None and slopes is not None:
            gaps = np.isnan(r.terms.D) & slopes.any(axis=0)
            gaps[: self._first_innovation] = False
            if gaps.any():
                row, j = np.argwhere(gaps)[0]
                raise ValueError(
                    f"The exogenous {listing([r.terms.terms.names[j]])} has no value at "
                    f"{describe(r.dates[row])}, so its effect cannot be told from the shocks'. "
                    "Fill it in, or pass identify the rows that have it."
                )

    def _parts(self, structure: StructuralSystem, F: Floats, U: Floats, i: int) -> Floats:
        """Of a series' common component (T, n): shocks, any other shocks, terms and the rest."""
        system, impact, D = structure.system, structure.impact, self._reduction.terms.filled
        parts = _shocks(structure, U).T[:, :, None] * impact.T[:, None, :]
        if impact.shape[1] < F.shape[1]:
            parts = np.concatenate([parts, [U - parts.sum(axis=0)]])
        paths = _effect(system, parts)
        if D is not None and (slopes := system.dynamics.exogenous) is not None:
            pushes = D.T[:, :, None] * slopes.T[:, None, :]
            pushes[:, : self._first_innovation] = 0.0
            start = np.zeros(system.dynamics.ar.shape[:2])
            paths = np.concatenate([paths, system.dynamics.respond(start, pushes)])
        weights = system.loadings.coef[i]
        effects = self._published((paths @ weights).T, i)
        common = self._published((system.loadings.intercept[i] + F @ weights)[:, None], i)
        return np.column_stack([effects, common[:, 0] - effects.sum(axis=1)])

    def _dated(self, table: pd.DataFrame, draws: Draws, title: str, units: Any) -> Estimate:
        units = {name: unit for name, unit in zip(table.columns, units, strict=True) if unit}
        return Estimate(table, draws, "forecast", title, units, _source=self._source)

    def historical_decomposition(
        self,
        series: Any,
        *,
        groups: Any = None,
        levels: bool = False,
        year_on_year: bool = False,
        history: Data = None,
        draws: bool = False,
    ) -> Any:
        """A series as the sum of the effects of each shock, ``initial`` and ``idiosyncratic``.

        ``initial`` is the mean with the fading effect of the first periods. With fewer shocks than
        VAR variables, the others are one column. In and after a gap, the shocks are those that the
        rest of the sample makes likeliest; at the gap, ``idiosyncratic`` is NaN. The effects on a
        logged series add up in logs, and are all scaled alike to add up to its level or its growth.

        Parameters
        ----------
        series : name
        groups : dict, optional
            Names for sums of columns, as in ``{"supply": ["oil", "technology"]}``.
        levels : bool, default=False
            In the levels, by the ``tcodes`` of ``identify``.
        year_on_year : bool, default=False
            In changes over a year: percent for logged series, and otherwise their own units.
        history : DataFrame, optional
            The levels that X was made from, which those two need.
        draws : bool, default=False
            Return an :class:`Estimate`, with bands from the model's draws.

        Returns
        -------
        DataFrame or Estimate
            A row for each period, by default in the units of X. The columns are the shocks, any
            ``other shocks``, ``trend`` and exogenous series, ``initial`` and ``idiosyncratic``.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
        >>> list(svar.historical_decomposition("INDPRO"))
        ['INDPRO', 'FEDFUNDS', 'initial', 'idiosyncratic']
        """
        r, (k, m) = self._reduction, self._point.impact.shape
        i = locate_one(series, r.series, "series")
        scale = Scale.of(r, self._codes, levels, year_on_year, history)
        self._refuse_unknown_terms()
        names = [*self.shock_names, *[OTHER] * (m < k), *r.terms.terms.names, "initial"]
        names, sums = _grouping(names, groups)

        def table(structure: StructuralSystem, F: Floats, U: Floats) -> Floats:
            parts = self._parts(structure, F, U, i)
            return scale.parts(
                np.column_stack([parts[:, own].sum(axis=1) for own in sums.T]), i, series
            )

        point = pd.DataFrame(
            table(self._point, *self._smoothed), r.dates, [*names, "idiosyncratic"]
        )
        if not check_flag("draws", draws):
            return point
        check_memory(2 * self.n_draws * point.size, f"{self.n_draws} decompositions")
        with one_thread():
            drawn = StoredDraws(np.array([table(*draw) for draw in self._each_draw()]))
        units = [scale.units(i)] * point.shape[1]
        return self._dated(point, drawn, f"Historical decomposition of {series}", units)

    def counterfactual(
        self,
        without: Any,
        start: Any = None,
        end: Any = None,
        *,
        levels: bool = False,
        year_on_year: bool = False,
        history: Data = None,
        draws: bool = False,
    ) -> Any:
        """The whole panel, had some shocks been zero from ``start`` to ``end``, both included.

        In and after a gap, the shocks are those that the rest of the sample makes likeliest.

        Parameters
        ----------
        without : name or list of names
            The shocks to set to zero.
        start, end : date or row label, optional
            By default, the ends of the sample. A year or a quarter counts whole.
        levels : bool, default=False
            In the levels, by the ``tcodes`` of ``identify``.
        year_on_year : bool, default=False
            In changes over a year: percent for logged series, and otherwise their own units.
        history : DataFrame, optional
            The levels that X was made from, which those two need.
        draws : bool, default=False
            Return an :class:`Estimate`, with bands from the model's draws.

        Returns
        -------
        DataFrame or Estimate
            Periods by series. By default in the units of X, also if ``identify`` had ``tcodes``.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
        >>> effect = X - svar.counterfactual("FEDFUNDS", start="1965", end="1966")
        >>> float(effect.loc[:"1964"].abs().max().max())
        0.0
        """
        r, (_, U) = self._reduction, self._smoothed
        scale = Scale.of(r, self._codes, levels, year_on_year, history)
        self._refuse_unknown_terms()
        chosen = locate(without, self.shock_names, "without", "shocks")
        first = 0 if start is None else r.calendar.position(start, "start")
        last = len(U) - 1 if end is None else r.calendar.position(end, "end", last=True)
        inside = (np.arange(len(U)) >= first) & (np.arange(len(U)) <= last)
        if not inside.any():
            raise ValueError(f"No period of the sample lies from start={start!r} to end={end!r}.")

        def effect(structure: StructuralSystem, U: Floats) -> Floats:
            removed = _shocks(structure, U * inside[:, None])[:, chosen]
            return _effect(structure.system, removed @ structure.impact[:, chosen].T)

        every, loadings = np.arange(len(r.series)), r.system.loadings.coef
        own = _Counterfactuals(effect(self._point, U)[None], loadings[None], r.aggregation, scale)
        point = pd.DataFrame(own.block(slice(None), every)[0], r.dates, r.series)
        if not check_flag("draws", draws):
            return point
        check_memory(2 * self.n_draws * U.size, f"{self.n_draws} counterfactuals")
        with one_thread():
            effects = np.array([effect(draw, U) for draw, _, U in self._each_draw()])
        loadings = cast(StructuralSystem, self._draws).system.loadings.coef
        drawn = _Counterfactuals(effects, loadings, r.aggregation, scale)
        title = f"Without {', '.join(map(str, as_list(without)))}"
        return self._dated(point, drawn, title, map(scale.units, every.tolist()))
