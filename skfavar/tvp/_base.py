"""What the models with coefficient paths share."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri
from sklearn.utils.validation import check_is_fitted

from .. import plotting
from .._common.arguments import check_integer, check_level
from .._common.calendar import Calendar, describe, on_grid
from .._common.estimate import Bands
from .._common.estimator import Estimator, all_or_nothing
from .._common.names import as_list, listing, locate
from .._common.table import Table
from .._core.arrays import Floats, Mask, complete_rows
from .._core.dynamics.design import lagged_design
from .._core.errors import RankError, TooFewRowsError
from .._core.threads import one_thread
from ..exceptions import CollinearityError, SampleTooShortError
from ..forecasting._autoregression import lag_names

_MOST_PANELS = 36


@dataclass(frozen=True)
class Design:
    """Regressors, the constant first, and responses; both are zero in a row that has a gap."""

    X: Floats
    Y: Floats
    seen: Mask
    calendar: Calendar
    first: int  # the position of the first row
    equations: pd.Index
    terms: list[Any]

    @classmethod
    def of(cls, X: Floats, Y: Floats, *labels: Any) -> "Design":
        seen = complete_rows(X, Y)
        X = np.column_stack([np.ones(len(X)), X])
        return cls(np.where(seen[:, None], X, 0.0), np.where(seen[:, None], Y, 0.0), seen, *labels)

    @classmethod
    def of_var(cls, table: Table, lags: Any) -> "Design":
        p, (calendar, rows) = check_integer("lags", lags), Calendar.of(table.index, len(table))
        if p >= len(table):
            raise SampleTooShortError(f"lags={p} needs more rows than the {len(table)} of X.")
        terms = ["const", *lag_names(table.columns, p)]
        return cls.of(
            *lagged_design(on_grid(table.values, rows), p), calendar, p, table.columns, terms
        )

    @property
    def names(self) -> list[str]:
        return [f"{equation}: {term}" for equation in self.equations for term in self.terms]

    @property
    def dates(self) -> pd.Index:
        return self.calendar.labels(self.first + np.arange(len(self.Y)))

    def require(self, rows: int, why: str) -> None:
        if self.seen.sum() < rows:
            raise SampleTooShortError(
                f"{why} needs {rows} usable rows; there are {self.seen.sum()}."
            )


class PathEstimator(Estimator):
    # Set by ``fit``
    paths_: pd.DataFrame
    _errors: Floats | None = None

    @contextmanager
    def _fitting(self) -> Iterator[None]:
        try:
            with all_or_nothing(self), one_thread():
                yield
        except TooFewRowsError as error:
            raise SampleTooShortError(f"A window or training sample has {error}.") from None
        except (RankError, np.linalg.LinAlgError):
            raise CollinearityError(
                "In the sample or one of its windows, a series is constant, or a linear "
                "combination of others or of the past. Drop it, or use longer windows."
            ) from None

    def _quantiles(self, q: list[float]) -> Floats:
        if self._errors is None:
            raise ValueError(f"{type(self).__name__} has no standard errors, and so no bands.")
        return self.paths_.to_numpy() + ndtri(q)[:, None, None] * self._errors

    def bands(self, level: float = 0.9) -> Bands:
        """Pointwise bands around ``paths_``.

        They are posterior quantiles for :class:`TVPVAR`, and otherwise Gaussian.
        :class:`RecursiveFAVAR` has none, and raises a ``ValueError``.

        Parameters
        ----------
        level : float, default=0.9
            The probability that each band holds.

        Returns
        -------
        Bands
            Two frames labelled like ``paths_``.
        """
        check_is_fitted(self)
        limits = self._quantiles([0.5 + side * check_level(level) / 2 for side in (-1, 1)])
        return Bands(*(pd.DataFrame(v, self.paths_.index, self.paths_.columns) for v in limits))

    def plot(
        self,
        coefficients: Any = None,
        *,
        level: float | Sequence[float] | None = (0.68, 0.9),
        ax: Any = None,
        n_columns: int | None = None,
        **style: Any,
    ) -> Any:
        """A panel for each of some columns of ``paths_``, with bands if the model has them.

        Parameters
        ----------
        coefficients : name or list of names, optional
            The paths to show. It may be left out when there are at most 36.
        level : float, sequence of float or None, default=(0.68, 0.9)
            The bands to shade.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.
        n_columns : int, optional
            The width of a new grid.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        check_is_fitted(self)
        point = self.paths_.iloc[:, some_columns(self.paths_.columns, coefficients)]
        shaded = self._errors is not None or hasattr(self, "_draws")
        bands = {width: self.bands(width) for width in sorted(as_list(level))[::-1] if shaded}
        return plotting.plot_fan(
            point, bands, None, "Paths", ax, n_columns, "Estimate", style=style
        )

    def summary(self) -> pd.DataFrame:
        """The first and last value, the mean and the range of each path.

        Returns
        -------
        DataFrame
            ``first``, ``last``, ``mean``, ``min`` and ``max``, with a row for each column of
            ``paths_``.
        """
        check_is_fitted(self)
        paths = self.paths_
        ends = {"first": paths.iloc[0], "last": paths.iloc[-1]}
        return pd.DataFrame(ends).join(paths.agg(["mean", "min", "max"]).T)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "paths_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __str__(self) -> str:
        if not hasattr(self, "paths_"):
            return repr(self)
        first, last = map(describe, self.paths_.index[[0, -1]])
        return f"{type(self).__name__}: {self.paths_.shape[1]} paths from {first} to {last}"


def some_columns(columns: pd.Index, names: Any) -> Any:
    if names is None and len(columns) > _MOST_PANELS:
        raise ValueError(
            f"{len(columns)} paths are too many for one figure. Name some, such as "
            f"{listing(columns[:2])}."
        )
    return slice(None) if names is None else locate(names, columns, "coefficients", "paths")
