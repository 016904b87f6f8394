"""What moved a nowcast between two vintages of the data (Bańbura and Modugno 2014)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ... import plotting
from ..._common.arguments import check_integer
from ..._common.calendar import describe
from ..._common.names import as_list, listing, locate, locate_one
from ..._core.arrays import Floats
from ..._core.dfm.layout import Observations
from .base import FittedStateSpace, Laid


def _largest_first(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[np.argsort(-table.abs().sum(axis=1).to_numpy(), kind="stable")]


def _group_of(groups: Any, series: pd.Index) -> pd.Series:
    """A mapping from series may have more than the model; a list of series may not."""
    if not isinstance(groups, Mapping | pd.Series):
        raise TypeError(f"groups must map series to groups, or groups to lists; got {groups!r}.")
    pairs = list(groups.items())
    if not any(pd.api.types.is_list_like(value) for _, value in pairs):
        if any(key in series for key, _ in pairs):
            given = pd.Series(dict(pairs), dtype=object).reindex(series)
            return given.where(given.notna(), "other")
        if not all(value in series for _, value in pairs):
            raise ValueError(f"groups names none of the series, which are {listing(series)}.")
    inside = {name: set(locate(as_list(own), series, f"groups[{name!r}]")) for name, own in pairs}
    inside = {name: own for name, own in inside.items() if len(own) < len(series)}
    names = [[name for name, own in inside.items() if i in own] for i in range(len(series))]
    joined = [own[0] if len(own) == 1 else ", ".join(map(str, own)) or "other" for own in names]
    return pd.Series(joined, series, dtype=object)


@dataclass(frozen=True, repr=False, eq=False)
class News:
    """The revision of a nowcast, split into parts that sum to it.

    Attributes
    ----------
    target, date
    old, new : float
        The two nowcasts, in the units of the target.
    releases : DataFrame
        For each new value, by series and date: ``actual``, the ``forecast`` of it from the revised
        old data, their difference ``news``, its ``weight``, and the product ``impact``.
    revisions : DataFrame
        For each series with revised or withdrawn values: ``n_values`` and ``impact``.

    Examples
    --------
    >>> import skfavar as sf
    >>> new = sf.make_macro_panel(200, random_state=0).X.iloc[:, :20]
    >>> new.iloc[-1, 0] = float("nan")
    >>> news = sf.DynamicFactors().fit(new[:-1]).news(new[:-1], new, "INDPRO")
    >>> bool(np.isclose(news.impacts.to_numpy().sum(), news.revision))
    True
    """

    target: Any
    date: Any
    old: float
    new: float
    releases: pd.DataFrame
    revisions: pd.DataFrame
    _series: pd.Index | None = None
    _blocks: Mapping[Any, Any] | None = None

    @property
    def revision(self) -> float:
        """The new nowcast less the old, in the units of the target."""
        return self.new - self.old

    @property
    def impacts(self) -> pd.DataFrame:
        """The impact of each series' releases and revisions, the largest first."""
        by_series = self.releases["impact"].groupby(level="series", sort=False).sum()
        table = pd.concat({"releases": by_series, "revisions": self.revisions["impact"]}, axis=1)
        return _largest_first(table.fillna(0.0))

    def grouped(self, groups: Any = None) -> pd.DataFrame:
        """``impacts``, summed over groups of series.

        Parameters
        ----------
        groups : dict or Series, optional
            From series to their group, or from each group to a list of its series. By default, the
            model's blocks. A group that holds every series is passed over, a series in several
            others goes under their joined names, and one in none under "other".

        Returns
        -------
        DataFrame
            ``releases`` and ``revisions`` by group, the largest first.
        """
        impacts = self.impacts
        if groups is None and not (groups := self._blocks):
            raise ValueError("The model has no blocks. Pass groups, as in {'INDPRO': 'output'}.")
        names = _group_of(groups, impacts.index if self._series is None else self._series)
        by = pd.Index(names[impacts.index].to_numpy(), name="group")
        return _largest_first(impacts.groupby(by, sort=False).sum())

    def summary(self) -> pd.DataFrame:
        """The same as ``impacts``.

        Returns
        -------
        DataFrame
            ``releases`` and ``revisions`` by series, in the units of the target.
        """
        return self.impacts

    def plot(self, most: int = 15, *, groups: Any = None, ax: Any = None) -> Any:
        """Bars for the series with the largest impact, and one for all others.

        Parameters
        ----------
        most : int, default=15
            How many series get a bar of their own.
        groups : dict or Series, optional
            Draw these in place of the series; see ``grouped``.
        ax : Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        ndarray of Axes
            The one Axes of the new figure; or ``ax``, if it was given.
        """
        table = self.impacts if groups is None else self.grouped(groups)
        if len(table) > check_integer("most", most, minimum=0):
            rest = table.iloc[most:].sum().rename(f"{len(table) - most} others")
            table = pd.concat([table.iloc[:most], rest.to_frame().T])
        return plotting.plot_bars(table, repr(self).split("\n")[0], "Impact on the nowcast", ax)

    def __repr__(self) -> str:
        return (
            f"Nowcast of {self.target} for {describe(self.date)}: from {self.old:.4g} to "
            f"{self.new:.4g}\n{self.impacts.to_string(max_rows=10, float_format='{:.4g}'.format)}"
        )


def _smoother(model: FittedStateSpace, like: Floats) -> Callable[[Floats], Floats]:
    """Fills panels that have the gaps of ``like``, from one factorisation."""
    units = model.units
    posterior = units.posterior(like, model.params)[0]

    def fill(X: Floats) -> Floats:
        Y = posterior.complete(Observations(units.standardize(X), posterior.layout))
        return np.where(np.isnan(X), units.aggregation.apply(units.monthly(Y))[-len(X) :], X)

    return fill


def decompose(model: FittedStateSpace, old: Laid, new: Laid, target: Any, date: Any) -> News:
    """The smoother is linear, so the weight of a value is the response to a change in it."""
    names, calendar = model.series, model.training.calendar
    j, first = locate_one(target, names, "target"), min(old.first, new.first)
    if not model.units.scaling.usable[j]:
        raise ValueError(f"The target {listing([target])} was constant or missing in training.")
    quarterly = j in model.units.aggregation.kinds
    history = np.flatnonzero(~np.isnan(model.training.X[:, j]))[-1] - first
    seen = np.flatnonzero(~np.isnan(new.grid[:, j])) + new.first - first
    t = (seen[-1] if len(seen) else history) + (3 if quarterly else 1)
    if date is not None:
        t = calendar.position(date, "date", last=True) - first
        t += (history - t) % 3 if quarterly else 0
    if t < 0:
        raise ValueError(f"date must not lie before the data; got {date!r}.")
    T = max(t + 1, *(len(v.grid) + v.first - first for v in (old, new)))
    before, after = np.full((2, T, len(names)), np.nan)
    for grid, vintage in ((before, old), (after, new)):
        grid[vintage.first - first :][: len(vintage.grid)] = vintage.grid

    changed = ~np.isnan(before) & (before != after)
    fill, gaps = _smoother(model, before), np.isnan(before)
    start = level = fill(before)[t, j]
    impacts = []
    for i in np.flatnonzero(changed.any(axis=0)):
        before[changed[:, i], i] = after[changed[:, i], i]
        if (np.isnan(before) != gaps).any():  # a value was withdrawn
            fill, gaps = _smoother(model, before), np.isnan(before)
        impacts.append(fill(before)[t, j] - level)
        level += impacts[-1]
    revised = changed.any(axis=0)
    revisions = pd.DataFrame(
        {"n_values": changed.sum(axis=0)[revised], "impact": np.array(impacts, dtype=float)},
        names[revised].rename("series"),
    )

    series, rows = np.nonzero((gaps & ~np.isnan(after)).T)
    expected, fill = fill(before)[rows, series], _smoother(model, after)
    end, weights = fill(after)[t, j], np.zeros(len(rows))
    for n, (row, i) in enumerate(zip(rows, series, strict=True)):
        moved = after.copy()
        moved[row, i] += model.units.scaling.scale[i]
        weights[n] = (fill(moved)[t, j] - end) / model.units.scaling.scale[i]
    index = pd.MultiIndex.from_arrays(
        [names[series], calendar.labels(rows + first)], names=["series", "date"]
    )
    actual = after[rows, series]
    surprise = np.where(model.units.scaling.usable[series], actual - expected, 0.0)
    columns = {"actual": actual, "forecast": expected, "news": surprise, "weight": weights}
    releases = pd.DataFrame(columns | {"impact": weights * surprise}, index)
    when = calendar.labels(np.array([t + first]))[0]
    return News(names[j], when, float(start), float(end), releases, revisions, names, model.blocks)
