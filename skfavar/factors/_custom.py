"""The base class of a user's own extractor."""

from abc import abstractmethod
from typing import Any

import numpy as np

from .._common.calendar import Calendar, on_grid
from .._common.hooks import refuse_gaps, refuse_private_overrides, returned_table
from .._common.placement import matching_rows, shared_index
from .._common.table import Data, Table, as_table
from .._core.arrays import Floats
from ._base import numbered
from ._panel import TrainingPanel
from ._two_step import RowExtractor


class Extractor(RowExtractor):
    """Subclass this to write an extractor, in two methods on plain arrays.

    The base class standardises the series, names the factors ``F1``, ``F2``, ..., and adds
    ``loadings_``, ``r2_`` and ``inverse_transform``. Both methods get the standardised panel ``Z``,
    with NaN for gaps. It lacks the series that never vary, and the quarterly ones that aggregate
    their months. :func:`check_extractor` tests the result.

    Parameters
    ----------
    observed : name or list of names, optional
        Series that follow the factors in the output, as they are.
    quarterly : dict, optional
        As for :class:`PrincipalFactors`.
    passthrough : name or list of names, optional
        The same. A subclass with arguments of its own may take and store any of these three.

    Examples
    --------
    >>> import skfavar as sf
    >>> class Median(sf.Extractor):
    ...     def transform_arrays(self, Z):
    ...         return np.nanmedian(Z, axis=1)
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> list(Median(observed="FEDFUNDS").fit_transform(X))
    ['F1', 'FEDFUNDS']
    """

    observed = None
    quarterly = None
    passthrough = None
    _settles_rotation = False

    def __init__(
        self, *, observed: Any = None, quarterly: Any = None, passthrough: Any = None
    ) -> None:
        self.observed = observed
        self.quarterly = quarterly
        self.passthrough = passthrough

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        refuse_private_overrides(cls, Extractor)

    def fit_arrays(self, Z: Floats, y: Floats | None) -> None:
        """Estimate the parameters, and store them on ``self``. By default there are none.

        Parameters
        ----------
        Z : ndarray of shape (n_periods, n_series)
            A row is a period, in order and with none skipped.
        y : ndarray of shape (n_periods, n_targets), or None
            What was passed to ``fit``, in the same periods and in its own units.
        """

    @abstractmethod
    def transform_arrays(self, Z: Floats) -> Floats:
        """The factors of some rows, each from its own row alone.

        Parameters
        ----------
        Z : ndarray of shape (n_rows, n_series)
            Rows without any value are left out, and get NaN.

        Returns
        -------
        ndarray of shape (n_rows, n_factors)
        """

    def _fit(self, panel: TrainingPanel, table: Table, y: Data) -> None:
        self._shown = ~np.isnan(panel.monthly).all(axis=0)
        index, targets = table.index, None
        if y is not None:
            given = as_table(y, "y", allow_flat=True)
            targets = given.take(matching_rows(table, given))
            index = shared_index(table, targets)
        rows = Calendar.of(index, len(table))[1]
        Z = on_grid(panel.Z[:, self._shown], rows)
        self.fit_arrays(Z.copy(), None if targets is None else on_grid(targets.values, rows).copy())
        self._latent = numbered(None, self._ask(Z[~np.isnan(Z).all(axis=1)], None).shape[1])

    def _ask(self, Z: Floats, n_factors: int | None) -> Floats:
        hook = f"{type(self).__name__}.transform_arrays"
        F = returned_table(self.transform_arrays(Z.copy()), hook, len(Z), n_factors)
        return refuse_gaps(F, hook, Z)

    def _scores(self, Z: Floats) -> Floats:
        Z, F = Z[:, self._shown], np.full((len(Z), len(self._latent)), np.nan)
        if (rows := ~np.isnan(Z).all(axis=1)).any():
            F[rows] = self._ask(Z[rows], len(self._latent))
        return F
