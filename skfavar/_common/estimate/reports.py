"""An estimate as a table or a figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ... import plotting
from ..._core.arrays import Ints
from ..arguments import check_level
from ..names import as_list, locate
from .banded import Banded, Frames

_MOST_PANELS = 36
_ENDS = ("lower", "upper", "excluded_lower", "excluded_upper")


class Curves(NamedTuple):
    """What a plot of several estimates needs of each: those of some series that it has."""

    point: pd.DataFrame
    band: Mapping[float, Frames]
    units: Mapping[Any, str]


@dataclass(frozen=True, repr=False, eq=False)
class Reported(Banded):
    """The ways in which an estimate is shown."""

    def _shading(self, level: Any, columns: Ints, joint: bool = False) -> dict[float, Frames]:
        """The bands to draw, the widest first."""
        levels = sorted(map(check_level, as_list(level)), reverse=True)
        if not (levels and len(columns) and (self._has_bands or joint)):
            return {}
        return dict(zip(levels, self._bands(levels, columns, joint), strict=True))

    def __skfavar_curves__(self, names: pd.Index, level: Any) -> Curves:
        columns = self.point.columns.get_indexer(names)
        columns = columns[columns >= 0]
        return Curves(self.point.iloc[:, columns], self._shading(level, columns), self._units)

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
            Its first two columns hold the cell's row and column labels, such as ``step`` and
            ``series``. Weak-instrument sets add ``excluded_lower`` and ``excluded_upper``.
        """
        index, columns = self.point.index, self.point.columns
        frame = pd.DataFrame(
            {
                index.name or "row": index.to_flat_index().repeat(len(columns)),
                columns.name or "series": np.tile(columns.to_flat_index(), len(index)),
                "point": self.point.to_numpy().ravel(),
            }
        )
        if self._has_bands or joint:
            bounds = self._bands([level], np.arange(len(columns)), joint)[0]
            for name, bound in zip(_ENDS, bounds, strict=False):
                frame[name] = bound.to_numpy().ravel()
        return frame

    def plot(
        self,
        series: Any = None,
        *,
        level: float | Sequence[float] = (0.68, 0.9),
        ax: Any = None,
        n_columns: int | None = None,
    ) -> Any:
        """Draw a grid of panels, with bands if there are draws.

        Parameters
        ----------
        series : name or list of names, optional
            The series to show. It may be left out when there are at most 36.
        level : float or sequence of float, default=(0.68, 0.9)
            The bands to shade.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel: a series, or for variance shares a shock. By default,
            a new figure.
        n_columns : int, optional
            The width of a new grid.

        Returns
        -------
        ndarray of Axes
            ``ax``, or the new Axes as a flat array; ``axes[0].figure`` is the figure.
        """
        shares = self._kind == "shares"
        labels = self.point.index if shares else self.point.columns
        if series is None and len(labels) > _MOST_PANELS:
            raise ValueError(
                f"{len(labels)} series are too many for one figure. Name those to show, as in "
                f"plot({list(labels[:3])})."
            )
        chosen = np.arange(len(labels)) if series is None else locate(series, labels, "series")
        if not len(chosen):
            raise ValueError("series is empty. Name at least one to show.")
        rows = chosen if shares else slice(None)
        columns = np.arange(self.point.shape[1]) if shares else chosen
        bands = {
            width: tuple(bound.iloc[rows] for bound in band)
            for width, band in self._shading(level, columns).items()
        }
        point = self.point.iloc[rows, columns]
        if shares:
            return plotting.plot_shares(point, bands, self._title, ax, n_columns)
        if self._kind == "forecast":
            return plotting.plot_fan(point, bands, self._history, self._title, ax, n_columns)
        return plotting.plot_responses(
            point, bands, self._units, self._title, ax, n_columns, self._period
        )
