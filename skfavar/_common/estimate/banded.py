"""A table of point estimates, and its bands from draws or from sets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from ..._core.arrays import Floats, Ints
from ..._core.statistics.ratio_sets import RatioSets
from ..arguments import check_flag, check_level
from .draws import Draws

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


@dataclass(frozen=True, repr=False, eq=False)
class Banded:
    """What an estimate holds."""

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
    def _by_horizon(self) -> bool:
        """Whether these are variance shares at several horizons."""
        names = self.point.index.names
        return self._kind == "shares" and len(names) == 2 and names[0] == "horizon"

    def _row_labels(self) -> dict[Any, pd.Index]:
        """The row labels as flat levels, by name."""
        index = self.point.index
        if self._by_horizon:
            names = "horizon", index.names[1] or "series"
            return {name: index.get_level_values(i) for i, name in enumerate(names)}
        return {index.name: index.to_flat_index()}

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
