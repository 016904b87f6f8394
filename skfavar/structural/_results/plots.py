"""Figures of decompositions and counterfactuals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ... import plotting
from ..._common.names import as_list, locate, locate_one
from ..._common.table import Data
from .decompositions import Decomposed
from .scales import Scale


@dataclass(frozen=True, repr=False, eq=False)
class Plotted(Decomposed):
    def plot_historical_decomposition(
        self,
        series: Any,
        start: Any = None,
        end: Any = None,
        *,
        ax: Any = None,
        groups: Any = None,
        levels: bool = False,
        year_on_year: bool = False,
        history: Data = None,
        **style: Any,
    ) -> Any:
        """The parts of one or more series, around their initial conditions.

        Parameters
        ----------
        series : name or list of names
            A panel for each.
        start, end : date or row label, optional
            The first and last period to show. By default, those of the sample.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.
        groups : dict, optional
            Names for sums of columns, as in ``{"supply": ["oil", "technology"]}``.
        levels : bool, default=False
            In the levels, by the ``tcodes`` of ``identify``.
        year_on_year : bool, default=False
            In changes over a year: percent for logged series, and otherwise their own units.
        history : DataFrame, optional
            The levels that X was made from, which those two need.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        rows, panels = self._between(start, end), {}
        for name in as_list(series):
            table = self.historical_decomposition(
                name, groups=groups, levels=levels, year_on_year=year_on_year, history=history
            )
            panels[name] = table.drop(columns="initial").iloc[rows]
        r = self._reduction
        scale = Scale.of(r, self._codes, levels, year_on_year, history)
        units = {name: scale.units(locate_one(name, r.series, "series")) or "" for name in panels}
        return plotting.plot_contributions(
            panels, "Historical decomposition", "Data less initial", ax, style, units
        )

    def _between(self, start: Any, end: Any, margin: int = 0) -> slice:
        calendar = self._reduction.calendar
        first = 0 if start is None else calendar.position(start, "start") - margin
        stop = (
            None if end is None else max(calendar.position(end, "end", last=True) + 1 + margin, 0)
        )
        return slice(max(first, 0), stop)

    def plot_counterfactual(
        self,
        series: Any,
        without: Any,
        start: Any = None,
        end: Any = None,
        *,
        ax: Any = None,
        levels: bool = False,
        year_on_year: bool = False,
        history: Data = None,
        level: float | None = None,
        **style: Any,
    ) -> Any:
        """Some series beside their counterfactual, with a year before and after the dates.

        Unless the periods are months, quarters or years, that margin is 12 periods.

        Parameters
        ----------
        series : name or list of names
            A panel for each.
        without : name or list of names
            The shocks to set to zero.
        start, end : date or row label, optional
            The first and last period in which they are zero. By default, those of the sample.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.
        levels : bool, default=False
            In the levels, by the ``tcodes`` of ``identify``.
        year_on_year : bool, default=False
            In changes over a year: percent for logged series, and otherwise their own units.
        history : DataFrame, optional
            The levels that X was made from, which those two need.
        level : float, optional
            Add a band from the model's draws, such as 0.9.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        r, label = self._reduction, f"Without {', '.join(map(str, as_list(without)))}"
        scale, chosen = (
            Scale.of(r, self._codes, levels, year_on_year, history),
            locate(series, r.series, "series"),
        )
        options = {"levels": levels, "year_on_year": year_on_year, "history": history}
        other, band = (
            self.counterfactual(without, start, end, **options, draws=level is not None),
            None,
        )
        if level is not None:
            (lower, upper), other = other.bands(level), other.point
            band = level, lower, upper
        rows = self._between(
            start, end, margin=12 // r.calendar.step if r.calendar.unit == "month" else 12
        )
        data = scale.without(np.zeros((len(other), len(chosen))), chosen)
        panels = {
            r.series[i]: pd.DataFrame({"Data": own, label: other.iloc[:, i]}).iloc[rows].dropna()
            for i, own in zip(chosen.tolist(), data.T, strict=True)
        }
        units = {r.series[i]: scale.units(i) or "" for i in chosen.tolist()}
        return plotting.plot_lines(
            panels, "Counterfactual", "", None, ax, style=style, band=band, units=units
        )
