"""What an identified model says about the sample: dated shocks, factors and their fit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import plotting
from .._common.estimate import source_of
from .._common.names import locate
from .._core.arrays import Floats, Ints
from .._core.linalg.regression import nested_fits
from .._core.panel.system import StructuralSystem
from ..system._reduced import Reduction
from ._rule import BaseScheme, Rule
from ._sign_rule import SignRule

OTHER = "other shocks"
_PERIODS = {("month", 1): "Months", ("month", 3): "Quarters", ("month", 12): "Years"}


@dataclass(frozen=True, repr=False, eq=False)
class History:
    """An estimate and its draws. The outputs here belong to the estimate, in the units of X."""

    scheme: BaseScheme
    _reduction: Reduction
    _rule: Rule
    _codes: Ints | None
    _point: StructuralSystem
    _draws: StructuralSystem | None = None

    @property
    def n_draws(self) -> int:
        """How many draws stand behind the bands; zero if there are none."""
        return 0 if self._draws is None else len(self._draws.impact)

    @property
    def _source(self) -> str | None:
        """Schemes that are applied to the same draws of a model share it, unless they draw too."""
        if self._draws is None:
            return None
        dynamics = self._draws.system.dynamics
        rotations = self._draws.impact if isinstance(self._rule, SignRule) else None
        return source_of(dynamics.intercept, dynamics.ar[:, :1], dynamics.covariance, rotations)

    @property
    def _period(self) -> str:
        calendar = self._reduction.calendar
        return _PERIODS.get((calendar.unit, calendar.step), "Periods")

    @property
    def shock_names(self) -> pd.Index:
        """The names of the identified shocks, in order."""
        return self._rule.shocks.rename("shock")

    @property
    def r2(self) -> pd.Series:
        """The share of each series' variance that the VAR variables explain."""
        return pd.Series(self._point.system.loadings.r2.copy(), self._reduction.series, name="r2")

    @property
    def _rotation(self) -> Floats:
        """H' (k, n_shocks), where H turns innovations into shocks."""
        return np.linalg.solve(self._point.system.dynamics.covariance, self._point.impact)

    @property
    def shocks(self) -> pd.DataFrame:
        """The structural shocks from the first period after the lags; NaN next to a gap."""
        r, dynamics = self._reduction, self._point.system.dynamics
        values = r.innovations() @ self._rotation
        return pd.DataFrame(values, r.dates, self.shock_names).iloc[dynamics.order[0] :]

    @property
    def factors(self) -> pd.DataFrame:
        """The centred VAR variables, rotated so that the innovation of each is one shock."""
        F = self._reduction.factors
        values = (F - np.nanmean(F, axis=0)) @ self._rotation
        return pd.DataFrame(values, self._reduction.dates, self.shock_names)

    def _published(self, F: Floats, i: int) -> Floats:
        """Monthly columns, aggregated as series i is."""
        kind = self._reduction.aggregation.kinds.get(i, "last")
        return replace(
            self._reduction.aggregation, kinds=dict.fromkeys(range(F.shape[1]), kind)
        ).apply(F)

    @property
    def correlations(self) -> pd.DataFrame:
        """The correlation of each series with each structural factor."""
        F, X = self.factors.to_numpy(), self._reduction.panel
        out = np.full((X.shape[1], F.shape[1]), np.nan)
        for i in np.flatnonzero(self.r2 > 0).tolist():
            both = np.column_stack([X[:, i], self._published(F, i)])
            out[i] = np.corrcoef(both[~np.isnan(both).any(axis=1)].T)[0, 1:]
        return pd.DataFrame(out, self._reduction.series, self.shock_names)

    @property
    def marginal_r2(self) -> pd.DataFrame:
        """What each structural factor adds to a series' R², in the order of the shocks.

        Rows sum to ``r2``; divide by it for the shares of Stevanović (2011). With fewer shocks than
        VAR variables, a last column holds the rest.
        """
        r, H, r2 = self._reduction, self._rotation, self.r2.to_numpy()
        k, m = H.shape
        rest = np.linalg.qr(self._point.impact / _sizes(r.factors)[:, None], "complete")[0][:, m:]
        F = r.factors @ np.hstack([H, rest / _sizes(r.factors)[:, None]])
        out = np.zeros((len(r2), k)) * r2[:, None]
        for i in np.flatnonzero(r2 > 0).tolist():
            gains = nested_fits(self._published(F, i), r.panel[:, i])
            out[i] = gains * r2[i] / gains.sum()  # a one-step R² is not that of least squares
        table = pd.DataFrame(out[:, :m], r.series, self.shock_names)
        return table.assign(**{OTHER: out[:, m:].sum(axis=1)}) if m < k else table

    def _plot_columns(
        self, table: pd.DataFrame, names: Any, title: str, ax: Any, style: Any
    ) -> Any:
        chosen = locate(
            table.columns if names is None else names, table.columns, "shocks", "shocks"
        )
        panels = {table.columns[j]: table.iloc[:, [j]] for j in chosen}
        return plotting.plot_lines(panels, title, "", 0.0, ax, width=0.8, style=style)

    def plot_shocks(self, shocks: Any = None, *, ax: Any = None, **style: Any) -> Any:
        """A panel for each structural shock.

        Parameters
        ----------
        shocks : name or list of names, optional
            By default, all.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        style = {"units": "Standard deviations"} | style
        return self._plot_columns(self.shocks, shocks, "Structural shocks", ax, style)

    def plot_factors(self, shocks: Any = None, *, ax: Any = None, **style: Any) -> Any:
        """A panel for each structural factor.

        Parameters
        ----------
        shocks : name or list of names, optional
            The shocks whose factors to show. By default, all.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        return self._plot_columns(self.factors, shocks, "Structural factors", ax, style)

    def plot_marginal_r2(self, series: Any = None, *, ax: Any = None) -> Any:
        """A bar for each series, split over the structural factors.

        Parameters
        ----------
        series : name or list of names, optional
            By default, all.
        ax : Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        ndarray of Axes
            The one Axes of the new figure; or ``ax``, if it was given.
        """
        table = self.marginal_r2
        table = table if series is None else table.iloc[locate(series, table.index, "series")]
        return plotting.plot_bars(table, "Fit by structural factor", "Share of variance", ax)


def _sizes(F: Floats) -> Floats:
    return np.nanstd(F, axis=0)
