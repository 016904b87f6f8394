"""Responses of several models, or of one model over expanding samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .. import plotting
from .._common.calendar import Calendar, describe
from .._common.estimate import Estimate
from .._common.frames import as_pandas
from .._common.names import as_list, listing, locate
from .._common.parallel import map_chunks
from .._common.placement import matching_rows
from .._common.table import Data, as_table
from .._common.warn import warn
from ..exceptions import IdentificationWarning
from ._identify import check_scheme, identify
from ._rule import BaseScheme
from ._schemes import Recursive


def plot_responses(
    estimates: Mapping[Any, Estimate],
    series: Any,
    *,
    level: float | Sequence[float] | None = 0.9,
    ax: Any = None,
    n_columns: int | None = None,
    joint: bool = False,
    **style: Any,
) -> Any:
    """Overlay the responses of several models, a panel for each series.

    Parameters
    ----------
    estimates : dict of Estimate
        By the label to show. A model that lacks a series is left out of that panel.
    series : name or list of names
    level : float, sequence of float or None, default=0.9
        The bands to shade for each model that has draws.
    ax : Axes or array of Axes, optional
        Where to draw, one for each panel. By default, a new figure.
    n_columns : int, optional
        The width of a new grid.
    joint : bool, default=False
        As in :meth:`Estimate.bands`.
    **style : options
        Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

    Returns
    -------
    ndarray of Axes
        Those of the new figure, flat; or ``ax``, if it was given.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> fits = {f"{p} lags": sf.identify(sf.FAVAR(p).fit(X), X, sf.Recursive()) for p in (1, 4)}
    >>> len(sf.plot_responses({k: v.irf("FEDFUNDS") for k, v in fits.items()}, X.columns))
    2
    """
    if not isinstance(estimates, Mapping) or not estimates:
        raise ValueError("estimates must be a dict from labels to results of irf.")
    known = pd.Index([name for e in estimates.values() for name in e.point.columns]).unique()
    names = known[locate(series, known, "series")]
    if not len(names):
        raise ValueError("series is empty. Name at least one to show.")
    curves, periods = {}, set()
    units: dict[Any, str] = {}
    for label, estimate in estimates.items():
        own = estimate.__skfavar_curves__(names, level, joint)
        curves[describe(label)] = own.point, own.band
        units |= own.units
        periods.add(own.period)
    period = periods.pop() if len(periods) == 1 else "Periods"
    return plotting.plot_overlay(curves, names, units, ax, n_columns, period, style)


@dataclass(frozen=True)
class _Window:
    model: Any
    X: Data
    y: Data
    rows: Any
    scheme: BaseScheme
    tcodes: Any
    irf: dict[str, Any]

    def respond(self, ends: Sequence[int]) -> tuple[Estimate, pd.Series | None]:
        """The responses, and the latent factor whose arbitrary sign they carry, if there is one."""
        kept = self.rows <= ends[0]
        X, y = self.X[kept], None if self.y is None else self.y[kept]
        svar = identify(clone(self.model).fit(X, y), X, self.scheme, self.tcodes)
        responses, r = svar.irf(**self.irf), svar.__skfavar_reduction__()
        name = self.irf["shock"] if self.irf["on"] is None else self.irf["on"]
        scaled = self.irf["size"] is not None and name not in r.series
        if name not in r.variables[r.observed < 0] or not (scaled or self._is_recursive):
            return responses, None
        return responses, pd.Series(r.factors[:, r.variables.get_loc(name)], r.dates, name=name)

    @property
    def _is_recursive(self) -> bool:
        return self.irf["size"] is None and isinstance(self.scheme, Recursive)


def expanding_responses(
    model: Any,
    X: Data,
    scheme: BaseScheme,
    shock: Any,
    ends: Any,
    *,
    y: Data = None,
    steps: int = 48,
    size: float | None = None,
    on: Any = None,
    tcodes: Any = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> dict[Any, Estimate]:
    """Refit a model on the rows up to each of several dates, and identify it each time.

    A latent factor that names or scales the shock takes the sign that it has in the longest sample.

    Parameters
    ----------
    model : estimator
        Of a kind that :func:`identify` takes. It is cloned, and need not be fitted.
    X : DataFrame or array of shape (n_periods, n_series)
    scheme : Recursive, Timing, LongRun, Signs, Proxy or another Scheme
    shock : name
    ends : date, row label or list of them
        The last period of each sample; "1990" means the end of that year.
    y : Series, DataFrame or array, optional
        Passed to ``fit``. It has the periods of X, and is matched by date.
    steps : int, default=48
        The last step; 0 is the impact.
    size : float, optional
        The impact on ``on``, as in ``irf``. By default the shock is one standard deviation.
    on : name, optional
        By default, the series that the shock is named after.
    tcodes : Series or dict, optional
        The codes that made X stationary. With them, responses are those of the levels.
    n_jobs : int, optional
        joblib workers, over the samples.
    progress : bool, optional
        By default, a bar is shown in a terminal or notebook.

    Returns
    -------
    dict of Estimate
        The responses by the last period of the sample, ready for :func:`plot_responses`.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> paths = expanding_responses(sf.FAVAR(2), X, sf.Recursive(), "FEDFUNDS", ["1990", "2000"])
    >>> [str(end.date()) for end in paths]
    ['1990-12-01', '2000-12-01']
    """
    X, y = as_pandas(X), as_pandas(y)
    table = as_table(X)
    calendar, rows = Calendar.of(table.index, len(table))
    positions = sorted({calendar.position(end, "ends", last=True) for end in as_list(ends)})
    if not positions or positions[0] < 0 or positions[-1] > rows.max():
        first, last = map(describe, calendar.labels(np.array([0, rows.max()])))
        raise ValueError(f"ends must be dates from {first} to {last}; got {ends!r}.")
    X = X if table.index is not None else table.values
    if isinstance(y, pd.Series | pd.DataFrame):
        y = y.iloc[matching_rows(table, as_table(y, "y"))]
    irf = {"shock": shock, "steps": steps, "size": size, "on": on}
    window = _Window(model, X, y, rows, check_scheme(scheme).__skfavar_dated__(table), tcodes, irf)
    results = map_chunks(window.respond, positions, 1, n_jobs, progress, "samples")
    out, longest = {}, results[-1][1]
    for end, (estimate, factor) in zip(calendar.labels(np.array(positions)), results, strict=True):
        agreement = 1.0 if factor is None or longest is None else factor.diff().corr(longest.diff())
        if factor is not None and abs(agreement) < 0.7:
            warn(
                f"{listing([factor.name])} is another factor in the sample up to {describe(end)} "
                f"than in the longest one: their changes have a correlation of {abs(agreement):.2f}"
                ". Name the shock after a series, with Timing or Signs.",
                IdentificationWarning,
            )
        out[end] = -estimate if agreement < 0 else estimate
    return out
