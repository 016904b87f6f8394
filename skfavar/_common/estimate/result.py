"""A table of point estimates with draws behind it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from operator import neg
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtr

from ..._core.arrays import Floats, Ints
from ..._core.limits import check_memory
from ..arguments import check_integer, check_number
from ..calendar import describe
from ..names import as_list, listing
from .draws import BLOCK_CELLS, Difference, Draws, StoredDraws, source_of
from .reports import Reported


def _as_frame(result: Any) -> pd.DataFrame:
    if isinstance(result, pd.Series):
        return result.to_frame("value" if result.name is None else result.name)
    if isinstance(result, pd.DataFrame):
        return result
    if np.ndim(result) == 0:
        return pd.DataFrame({"value": [result]})
    return pd.DataFrame(result)


@dataclass(frozen=True, repr=False, eq=False)
class Estimate(Reported):
    """Responses, variance shares or forecasts, with their uncertainty.

    One estimate less another is taken draw by draw, so that the difference has its own bands. Both
    need the same labels, and draws from the same source, such as one bootstrap. A frame or a
    number may be subtracted too, and counts as known.

    Attributes
    ----------
    point : DataFrame
        The point estimate.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
    >>> responses = svar.bootstrap(50, random_state=0).irf("FEDFUNDS", steps=12)
    >>> lower, upper = responses.apply(lambda frame: frame.cumsum()).bands(0.9)
    >>> lower.shape
    (13, 2)
    """

    def __neg__(self) -> "Estimate":
        if self._sets is not None:
            return replace(self, point=-self.point, _sets=self._sets.scaled(-1.0))
        return replace(self.apply(neg), _units=self._units)

    def __skfavar_draws__(self) -> tuple[Draws | None, str | None]:
        """The draws and their source. Without a declared one, they are their own."""
        self._refuse_sets("A difference")
        if self._draws is None or self._source is not None:
            return self._draws, self._source
        first = self._draws.block(slice(2), np.arange(self.point.shape[1]))
        return self._draws, source_of(self.n_draws, first)

    def __sub__(self, other: "Estimate | pd.DataFrame | float") -> "Estimate":
        draws, source = self.__skfavar_draws__()
        second: Draws | None = None
        if isinstance(other, Estimate):
            table, (second, other_source) = other.point, other.__skfavar_draws__()
            if (draws is None) != (second is None):
                raise ValueError(
                    "Only one of the two estimates has draws, so bands of their difference would "
                    "leave out the other's error. Take both from one bootstrap, or subtract "
                    ".point to treat one as known."
                )
            if source != other_source or self.n_draws != other.n_draws:
                raise ValueError(
                    "The draws of the two estimates do not belong together, so their difference "
                    "has no bands. Take both from one bootstrap or posterior, or forecast both "
                    "with the same model, data, steps, n_draws and integer random_state. For the "
                    "points alone, subtract one .point from the other."
                )
        elif isinstance(other, pd.DataFrame):
            table = other
        else:
            known = check_number("What is subtracted, unless an Estimate or a DataFrame,", other)
            table = pd.DataFrame(known, self.point.index, self.point.columns)
        rows, columns = (_places(*pair) for pair in zip(self.point.axes, table.axes, strict=True))
        values = table.to_numpy(dtype=float)
        return replace(
            self,
            point=self.point - values[np.ix_(rows, columns)],
            _draws=draws and Difference(draws, second or values, rows, columns),
            _title="Difference",
            _units={
                name: "Percentage points" if unit == "Percent" else unit
                for name, unit in self._units.items()
            },
            _history=None,
            _source=source,
        )

    def draws(self) -> pd.DataFrame:
        """Every draw of the table, under a first index level ``draw``.

        Returns
        -------
        DataFrame of shape (n_draws * n_rows, n_columns)
            With the columns of ``point``; empty if there are no draws.
        """
        check_memory(2 * self.n_draws * self.point.size, f"{self.n_draws} draws of this table")
        rows, columns = self._row_labels(), self.point.columns
        values = (
            np.zeros(0)
            if self._draws is None
            else self._draws.block(slice(None), np.arange(len(columns)))
        )
        draw, row = np.divmod(np.arange(self.n_draws * len(self.point)), len(self.point))
        levels = [draw, *(labels[row] for labels in rows.values())]
        index = pd.MultiIndex.from_arrays(levels, names=["draw", *rows])
        return pd.DataFrame(values.reshape(-1, len(columns)), index, columns)

    def apply(self, func: Callable[[pd.DataFrame], Any]) -> "Estimate":
        """A function of the table, taken draw by draw, so that its bands are right.

        Parameters
        ----------
        func : callable
            Takes a frame labelled like ``point``. It returns a frame, a Series, an array or a
            number, with the same labels for every draw.

        Returns
        -------
        Estimate
            Its ``point`` is ``func(point)`` as a frame. A number or an unnamed Series gets the
            column ``value``.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
        >>> responses = svar.bootstrap(20, random_state=0).irf("FEDFUNDS", steps=12)
        >>> responses.apply(lambda frame: frame.min().rename("trough")).bands().lower.shape
        (2, 1)
        """
        self._refuse_sets("apply")
        point = _as_frame(func(self.point.copy()))
        draws = None
        if self._draws is not None:
            values = np.empty((self.n_draws, *point.shape))
            columns, size = np.arange(self.point.shape[1]), max(BLOCK_CELLS // self.point.size, 1)
            for first in range(0, self.n_draws, size):
                for i, draw in enumerate(self._draws.block(slice(first, first + size), columns)):
                    result = func(pd.DataFrame(draw, self.point.index, self.point.columns))
                    values[first + i] = _same_labels(result, point)
            draws = StoredDraws(values)
        source = self.__skfavar_draws__()[1]
        return replace(self, point=point, _draws=draws, _units={}, _history=None, _source=source)

    def __repr__(self) -> str:
        draws = f"{self.n_draws} draws" if self.n_draws else "no draws"
        if self._sets is not None:
            bounded = 1000 * chdtr(1, 1 / self._sets.doubt)
            draws = (
                f"weak-instrument sets, bounded at levels up to {min(int(bounded) / 10, 99.9):g}%"
            )
        table = self.point.to_string(max_rows=10, max_cols=8, float_format="{:.4g}".format)
        return f"{self._title} ({draws})\n{table}"


def by_horizon(steps: Iterable[int], shares: Callable[[int], Estimate], title: str) -> Estimate:
    """Variance shares at several horizons, under a first index level."""
    horizons = [check_integer("steps", step) for step in as_list(steps)]
    if not horizons or len(set(horizons)) < len(horizons):
        raise ValueError(f"steps must name at least one horizon, and each once; got {horizons}.")
    first = shares(horizons[0])
    check_memory(2 * len(horizons) * first.n_draws * first.point.size, f"{len(horizons)} horizons")
    parts, (rows, columns) = [first, *map(shares, horizons[1:])], first.point.axes
    index = pd.MultiIndex.from_product(
        [horizons, rows.to_flat_index()], names=["horizon", rows.name]
    )
    point = pd.DataFrame(np.vstack([part.point for part in parts]), index, columns)
    drawn = (part.__skfavar_draws__()[0] for part in parts)
    blocks = [draws.block(slice(None), np.arange(len(columns))) for draws in drawn if draws]
    stacked = StoredDraws(np.concatenate(blocks, axis=1)) if blocks else None
    return replace(first, point=point, _draws=stacked, _title=title)


def _places(own: pd.Index, other: pd.Index) -> Ints:
    """Where what is subtracted has each of the labels."""
    if own.equals(other):
        return np.arange(len(own))
    odd = [label for one, two in ((own, other), (other, own)) for label in one if label not in two]
    if odd or not (own.is_unique and other.is_unique):
        found = f"only one has {listing(map(describe, odd), 4)}" if odd else "some are repeated"
        raise ValueError(
            f"A difference needs the same rows and columns on both sides, and {found}. Select or "
            "rename them with .apply first."
        )
    return other.get_indexer(own)


def _same_labels(result: Any, point: pd.DataFrame) -> Floats:
    """A draw's values, in the order of the point estimate's rows and columns."""
    frame = _as_frame(result)
    if not (frame.index.equals(point.index) and frame.columns.equals(point.columns)):
        if set(frame.index) != set(point.index) or set(frame.columns) != set(point.columns):
            raise ValueError("func must return the same rows and columns for every draw.")
        frame = frame.loc[point.index, point.columns]
    return frame.to_numpy(dtype=float)
