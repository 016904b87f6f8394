"""The sample as the sum of the effects of its shocks, and as it would be without some."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ... import plotting
from ..._common.names import as_list, locate, locate_one
from ..._core.arrays import Floats
from ..._core.dynamics.smoothing import smooth
from .._history import OTHER, History


@dataclass(frozen=True, repr=False, eq=False)
class Decomposed(History):
    def _effect(self, U: Floats) -> Floats:
        """The path (..., T, k) of the factors that is due to some innovations."""
        dynamics = self._point.system.dynamics
        return dynamics.respond(np.zeros(dynamics.ar.shape[:2]), dynamics.moving_average(U))

    def _smoothed(self) -> tuple[Floats, Floats]:
        """The factors and the innovations, as expected where gaps hide them.

        The first lags with any value are initial conditions, and have no innovations.
        """
        dynamics, sample = self._point.system.dynamics, self._reduction
        F, U = smooth(dynamics, sample.factors, sample.before, sample.terms.filled)
        U[: (~np.isnan(sample.factors)).any(axis=1).argmax() + dynamics.order[0]] = 0.0
        return F, U

    def historical_decomposition(self, series: Any) -> pd.DataFrame:
        """A series as the sum of the effects of each shock, ``initial`` and ``idiosyncratic``.

        ``initial`` is the mean with the fading effect of the first periods. With fewer shocks than
        VAR variables, the others are one column. In and after a gap, the shocks are those that the
        rest of the sample makes likeliest; at the gap, ``idiosyncratic`` is NaN.

        Parameters
        ----------
        series : name

        Returns
        -------
        DataFrame
            A row for each period, in the units of X. The columns are the shocks, ``other shocks``
            if there are any, ``initial`` and ``idiosyncratic``.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
        >>> list(svar.historical_decomposition("INDPRO"))
        ['INDPRO', 'FEDFUNDS', 'initial', 'idiosyncratic']
        """
        r, impact = self._reduction, self._point.impact
        i, (F, U) = locate_one(series, r.series, "series"), self._smoothed()
        parts = (U @ self._rotation).T[:, :, None] * impact.T[:, None, :]
        names = list(self.shock_names)
        if len(names) < F.shape[1]:
            parts, names = np.concatenate([parts, [U - parts.sum(axis=0)]]), [*names, OTHER]
        effects = self._published((self._effect(parts) @ r.system.loadings.coef[i]).T, i)
        common = r.common(F)[:, i]
        values = np.column_stack([effects, common - effects.sum(axis=1), r.data[:, i] - common])
        return pd.DataFrame(values, r.dates, [*names, "initial", "idiosyncratic"])

    def counterfactual(self, without: Any, start: Any = None, end: Any = None) -> pd.DataFrame:
        """The whole panel, had some shocks been zero from ``start`` to ``end``, both included.

        In and after a gap, the shocks are those that the rest of the sample makes likeliest.
        :func:`to_levels` turns the rows from ``start`` on into levels.

        Parameters
        ----------
        without : name or list of names
            The shocks to set to zero.
        start, end : date or row label, optional
            By default, the ends of the sample. A year or a quarter counts whole.

        Returns
        -------
        DataFrame of shape (n_periods, n_series)
            In the units of X, also if ``identify`` had ``tcodes``.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
        >>> effect = X - svar.counterfactual("FEDFUNDS", start="1965", end="1966")
        >>> float(effect.loc[:"1964"].abs().max().max())
        0.0
        """
        r, U = self._reduction, self._smoothed()[1]
        chosen = locate(without, self.shock_names, "without", "shocks")
        first = 0 if start is None else r.calendar.position(start, "start")
        last = len(U) - 1 if end is None else r.calendar.position(end, "end", last=True)
        inside = (np.arange(len(U)) >= first) & (np.arange(len(U)) <= last)
        if not inside.any():
            raise ValueError(f"No period of the sample lies from start={start!r} to end={end!r}.")
        removed = (
            (U * inside[:, None]) @ self._rotation[:, chosen] @ self._point.impact[:, chosen].T
        )
        effect = r.aggregation.apply(self._effect(removed) @ r.system.loadings.coef.T)
        return pd.DataFrame(r.data - effect, r.dates, r.series)

    def plot_historical_decomposition(
        self, series: Any, start: Any = None, end: Any = None, *, ax: Any = None, **style: Any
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
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        rows = self._between(start, end)
        panels = {
            name: self.historical_decomposition(name).drop(columns="initial").iloc[rows]
            for name in as_list(series)
        }
        return plotting.plot_contributions(
            panels, "Historical decomposition", "Data less initial", ax, style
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
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        r, other = self._reduction, self.counterfactual(without, start, end)
        label = f"Without {', '.join(map(str, as_list(without)))}"
        rows = self._between(
            start, end, margin=12 // r.calendar.step if r.calendar.unit == "month" else 12
        )
        panels = {
            r.series[i]: other.iloc[:, i]
            .to_frame(label)
            .assign(Data=r.data[:, i])
            .iloc[rows, ::-1]
            .dropna()
            for i in locate(series, r.series, "series")
        }
        return plotting.plot_lines(panels, "Counterfactual", "", None, ax, style=style)
