"""A table of point estimates with draws behind it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from operator import neg
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtr

from ... import plotting
from ..._core.arrays import Floats, Ints
from ..._core.limits import check_memory
from ..._core.statistics.ratio_sets import RatioSets
from ..arguments import check_flag, check_level, check_number
from ..calendar import describe
from ..names import as_list, listing, locate
from .draws import BLOCK_CELLS, Difference, Draws, StoredDraws, source_of

_MOST_PANELS = 36
_ENDS = ("lower", "upper", "excluded_lower", "excluded_upper")
Frames = tuple[pd.DataFrame, ...]


class Bands(NamedTuple):
    """Lower and upper bounds, shaped like the point estimate.

    Attributes
    ----------
    lower, upper : DataFrame, Series or array

    Examples
    --------
    >>> lower, upper = Bands(-1.0, 1.0)
    >>> upper
    1.0
    """

    lower: Any
    upper: Any


class Curves(NamedTuple):
    """What a plot of several estimates needs of each: those of some series that it has."""

    point: pd.DataFrame
    band: Mapping[float, Frames]
    units: Mapping[Any, str]


def _as_frame(result: Any) -> pd.DataFrame:
    if isinstance(result, pd.Series):
        return result.to_frame("value" if result.name is None else result.name)
    if isinstance(result, pd.DataFrame):
        return result
    if np.ndim(result) == 0:
        return pd.DataFrame({"value": [result]})
    return pd.DataFrame(result)


@dataclass(frozen=True, repr=False, eq=False)
class Estimate:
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

    point: pd.DataFrame
    _draws: Draws | None = None
    _kind: Literal["response", "shares", "forecast"] = "response"
    _title: str = ""
    _units: Mapping[Any, str] = field(default_factory=dict)
    _history: pd.DataFrame | None = None
    # Estimates with the same source belong together draw by draw.
    _source: str | None = field(default=None, kw_only=True)
    _sets: RatioSets | None = field(default=None, kw_only=True)  # in place of draws
    _period: str = field(default="Periods", kw_only=True)  # what the steps of a response count

    @property
    def n_draws(self) -> int:
        """How many draws stand behind the bands."""
        return 0 if self._draws is None else len(self._draws)

    def bands(self, level: float = 0.9, *, joint: bool = False) -> Bands:
        """Equal-tailed bands that hold ``level`` of the distribution.

        Parameters
        ----------
        level : float, default=0.9
            Between 0 and 1.
        joint : bool, default=False
            By default each cell is held with that probability. With True each column is, in all of
            its rows at once: the sup-t band of Montiel Olea and Plagborg-Møller (2019).

        Returns
        -------
        Bands
            Two frames labelled like ``point``. Without draws, a ``ValueError`` is raised.
            Weak-instrument sets give their ends, which may be infinite; see :meth:`excluded`.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> fan = sf.forecast_panel(sf.FAVAR().fit(X), X, 12, random_state=0)
        >>> bool((fan.bands(joint=True).upper > fan.bands().upper).all(axis=None))
        True
        """
        return Bands(*self._bands([level], np.arange(self.point.shape[1]), joint)[0][:2])

    def excluded(self, level: float = 0.9) -> Bands:
        """The gap in each weak-instrument set that is two rays: the values that the data reject.

        Parameters
        ----------
        level : float, default=0.9
            Of the sets.

        Returns
        -------
        Bands
            The set holds all that is up to ``lower``, and all from ``upper`` on. Both are NaN where
            it is an interval or the whole line, which :meth:`bands` describes in full.

        Examples
        --------
        >>> import skfavar as sf
        >>> panel = sf.make_macro_panel(random_state=0)
        >>> X, z = panel.X[["INDPRO", "FEDFUNDS"]], panel.shocks["FEDFUNDS"]
        >>> svar = sf.identify(sf.FAVAR(2).fit(X), X, sf.Proxy(z, "FEDFUNDS"))
        >>> sets = svar.irf("FEDFUNDS", size=0.25, weak_instrument=True)
        >>> bool(sets.excluded().lower.isna().all(axis=None))  # this instrument is strong
        True
        """
        if self._sets is None:
            raise ValueError(
                "Only the sets of irf(..., weak_instrument=True) have gaps. Use bands."
            )
        return Bands(*self._bands([level], np.arange(self.point.shape[1]))[0][2:])

    @property
    def _has_bands(self) -> bool:
        return self._draws is not None or self._sets is not None

    def _refuse_sets(self, what: str) -> None:
        if self._sets is not None:
            raise ValueError(
                f"{what} needs draws, and weak-instrument sets have none: each holds one response "
                "at one step. Use .point, or a bootstrap if the instrument is strong."
            )

    def _bands(self, levels: Sequence[float], columns: Ints, joint: bool = False) -> list[Frames]:
        """For each level the lower and the upper ends, and for sets those of their gaps too."""

        def labelled(bounds: Floats) -> Frames:
            index, names = self.point.axes
            return tuple(pd.DataFrame(values, index, names[columns]) for values in bounds)

        q = [0.5 + side * check_level(level) / 2 for level in levels for side in (-1, 1)]
        if check_flag("joint", joint):
            self._refuse_sets("joint=True")
        if self._sets is not None:
            return [labelled(self._sets.bounds(level)[..., columns]) for level in levels]
        if self._draws is None:
            raise ValueError(
                "There are no draws to take bands from. Call .bootstrap(n_draws) on the result "
                "of identify, and use what it returns."
            )
        bounds = self._draws.quantiles(q, columns, len(self.point))
        if joint:
            # Pointwise bands may be exact, and the noise of the draws must not cut into them.
            wide = np.concatenate([self._draws.joint(level, columns) for level in levels])
            bounds[::2] = np.minimum(bounds[::2], wide[::2])
            bounds[1::2] = np.maximum(bounds[1::2], wide[1::2])
        return [labelled(bounds[i : i + 2]) for i in range(0, len(bounds), 2)]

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
        rows, columns = self.point.index, self.point.columns
        values = (
            np.zeros(0)
            if self._draws is None
            else self._draws.block(slice(None), np.arange(len(columns)))
        )
        index = pd.MultiIndex.from_product(
            [range(self.n_draws), rows.to_flat_index()], names=["draw", rows.name]
        )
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

    def __repr__(self) -> str:
        draws = f"{self.n_draws} draws" if self.n_draws else "no draws"
        if self._sets is not None:
            bounded = 1000 * chdtr(1, 1 / self._sets.doubt)
            draws = (
                f"weak-instrument sets, bounded at levels up to {min(int(bounded) / 10, 99.9):g}%"
            )
        table = self.point.to_string(max_rows=10, max_cols=8, float_format="{:.4g}".format)
        return f"{self._title} ({draws})\n{table}"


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
