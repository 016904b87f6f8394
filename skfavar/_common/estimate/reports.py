"""An estimate as a table or a figure."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import plotting
from ..._core.arrays import Ints
from ...plotting._style import Style
from ..arguments import check_integer, check_level
from ..calendar import describe, is_dated
from ..names import as_list
from .banded import Banded, Frames
from .tables import PARTS, across_horizons, as_numbers, as_text, chosen, rows_at

_MOST_PANELS = 36


class Curves(NamedTuple):
    """What a plot of several estimates needs of each: those of some series that it has."""

    point: pd.DataFrame
    band: Mapping[float, Frames]
    units: Mapping[Any, str]
    period: str


@dataclass(frozen=True, repr=False, eq=False)
class Reported(Banded):
    """The ways in which an estimate is shown."""

    def _shading(self, level: Any, columns: Ints, joint: bool = False) -> dict[float, Frames]:
        """The bands to draw, the widest first."""
        levels = sorted(set(map(check_level, as_list(level))), reverse=True)
        if not (levels and len(columns) and (self._has_bands or joint)):
            return {}
        return dict(zip(levels, self._bands(levels, columns, joint), strict=True))

    def __skfavar_curves__(self, names: pd.Index, level: Any, joint: bool = False) -> Curves:
        columns = self.point.columns.get_indexer(names)
        columns = columns[columns >= 0]
        bands = self._shading(level, columns, joint)
        return Curves(self.point.iloc[:, columns], bands, self._units, self._period)

    def to_frame(self, level: float = 0.9, *, joint: bool = False) -> pd.DataFrame:
        """Long form: a row for each cell, with ``point``, and given draws ``lower``, ``upper``.

        Parameters
        ----------
        level : float, default=0.9
            Of the bands.
        joint : bool, default=False
            As in :meth:`bands`.

        Returns
        -------
        DataFrame
            Its first columns hold the cell's row and column labels, such as ``step`` and
            ``series``. Weak-instrument sets add ``excluded_lower`` and ``excluded_upper``.
        """
        rows, (index, columns) = self._row_labels(), self.point.axes
        frame = pd.DataFrame(
            {
                **{name or "row": own.repeat(len(columns)) for name, own in rows.items()},
                columns.name or "series": np.tile(columns.to_flat_index(), len(index)),
                "point": self.point.to_numpy().ravel(),
            }
        )
        if self._has_bands or joint:
            bounds = self._bands([level], np.arange(len(columns)), joint)[0]
            for name, bound in zip(PARTS[1:], bounds, strict=False):
                frame[name] = bound.to_numpy().ravel()
        return frame

    @property
    def _series(self) -> pd.Index:
        if self._by_horizon:
            return self.point.index.unique(1)
        return self.point.index if self._kind == "shares" else self.point.columns

    def _choose(self, series: Any, shocks: Any) -> tuple[Ints, Ints]:
        """The positions of some series, and the columns that hold them."""
        some = chosen(series, self._series, "series")
        if self._kind == "shares":
            return some, chosen(shocks, self.point.columns, "shocks")
        if shocks is not None:
            raise ValueError("shocks chooses among variance shares, and these are none.")
        return some, some

    def table(
        self,
        series: Any = None,
        steps: Any = None,
        *,
        shocks: Any = None,
        level: float | None = 0.9,
        joint: bool = False,
        titles: Any = None,
        digits: int | None = None,
    ) -> pd.DataFrame:
        """Some series by some horizons, with their bands, for ``to_latex`` or ``to_excel``.

        Parameters
        ----------
        series : name or list of names, optional
            By default, all.
        steps : label or list of labels, optional
            Steps of a response, horizons of variance shares, or dates of a forecast, among which
            an integer counts the rows from 1. By default, all.
        shocks : name or list of names, optional
            Those whose variance shares to show. By default, all.
        level : float or None, default=0.9
            Of the bands, which are left out with None or without draws.
        joint : bool, default=False
            As in :meth:`bands`: over all rows of ``point``, shown or not.
        titles : dict or Series, optional
            What to call series and shocks, by name.
        digits : int, optional
            Give text with so many decimals: each estimate over its band in brackets.

        Returns
        -------
        DataFrame
            A column for each step; for variance shares, for each shock and horizon. Without
            ``digits`` each series has the rows ``point``, ``lower`` and ``upper``, and for
            weak-instrument sets ``excluded_lower`` and ``excluded_upper``.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
        >>> responses = svar.bootstrap(20, random_state=0).irf("FEDFUNDS", size=0.25)
        >>> responses.table("FEDFUNDS", [0, 12], digits=2)[0].tolist()
        ['0.25', '[0.25, 0.25]']
        """
        title, shares = Style(titles).title, self._kind == "shares"
        if steps is not None and shares and not self._by_horizon:
            raise ValueError("These shares have one horizon. Pass the list of steps to fevd.")
        some, columns = self._choose(series, shocks)
        bands = self._shading(None if level is None else check_level(level), columns, joint)
        parts = [self.point.iloc[:, columns], *next(iter(bands.values()), ())]
        if shares:
            parts = [part.rename(columns=title) for part in parts]
        if self._by_horizon:
            horizons = self.point.index.unique(0)
            horizons = horizons[rows_at(steps, horizons)]
            parts = [across_horizons(part, self._series[some], horizons) for part in parts]
        elif shares:
            parts = [part.iloc[some] for part in parts]
        else:
            rows = rows_at(steps, self.point.index)
            labels = self.point.index[rows]
            labels = labels.map(describe) if is_dated(labels) else labels
            parts = [part.iloc[rows].set_axis(labels).T for part in parts]
        names = [title(name) for name in self._series[some]]
        if digits is None:
            return as_numbers(parts, names)
        return as_text(parts, names, check_integer("digits", digits, 0))

    def plot(
        self,
        series: Any = None,
        *,
        level: float | Sequence[float] | None = (0.68, 0.9),
        ax: Any = None,
        n_columns: int | None = None,
        joint: bool = False,
        shocks: Any = None,
        **style: Any,
    ) -> Any:
        """Draw a grid of panels, with bands if there are draws.

        Parameters
        ----------
        series : name or list of names, optional
            The series to show. It may be left out when there are at most 36.
        level : float, sequence of float or None, default=(0.68, 0.9)
            The bands to shade.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel: a series, or for variance shares at one horizon a
            shock. By default, a new figure.
        n_columns : int, optional
            The width of a new grid.
        joint : bool, default=False
            As in :meth:`bands`.
        shocks : name or list of names, optional
            Those whose variance shares to show. By default, all.
        **style : options
            - ``titles``, a dict or Series: what to call series, shocks and lines, by name.
            - ``units``, one text or a dict or Series by name: the label of the axis of values.
            - ``shade``: periods such as recessions, as (start, end) pairs, both included, or as a
              Series that is true in them.
            - ``suptitle``: the title of a new figure; "" leaves it out.
            - ``figsize``: its width and height in inches, to which the grid and the text adapt.

        Returns
        -------
        ndarray of Axes
            ``ax``, or the new Axes as a flat array; ``axes[0].figure`` is the figure.
        """
        if series is None and len(self._series) > _MOST_PANELS:
            raise ValueError(
                f"{len(self._series)} series are too many for one figure. Name those to show, as "
                f"in plot({list(self._series[:3])})."
            )
        some, columns = self._choose(series, shocks)
        point, bands = self.point.iloc[:, columns], self._shading(level, columns, joint)
        where, band = (self._title, ax, n_columns), "joint band" if joint else "band"
        if self._by_horizon:
            names = self._series[some]
            curves = {
                shock: _each(point, bands, lambda f, shock=shock: f[shock].unstack().sort_index())
                for shock in point
            }
            return plotting.plot_shares_by_horizon(curves, names, *where, self._period, style)
        if self._kind == "shares":
            point, bands = _each(point, bands, lambda frame: frame.iloc[some])
            return plotting.plot_shares(point, bands, *where, band, style)
        if self._kind == "forecast":
            line = "Estimate" if self._history is None else "Forecast"
            return plotting.plot_fan(
                point, bands, self._history, *where, line, self._units, band, style
            )
        return plotting.plot_responses(point, bands, self._units, *where, self._period, band, style)


def _each(
    point: pd.DataFrame, bands: Mapping[float, Frames], select: Callable[..., pd.DataFrame]
) -> tuple[pd.DataFrame, dict[float, Frames]]:
    return select(point), {level: tuple(map(select, ends)) for level, ends in bands.items()}
