"""Choosing the orders of a dynamic factor model by fitting a grid of them."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from ..._common.arguments import check_integer
from ..._common.names import as_list, listing
from ..._common.parallel import map_chunks
from ..._common.table import Data, as_table
from ..._common.warn import gather_warnings, warn
from ..._core.counting.bai_ng import BAI_NG, bai_ng_penalty
from ...exceptions import ConvergenceWarning, FailedFitWarning
from .._selection import FactorSelection
from .dynamic import DynamicFactors


def _fit_row(model: DynamicFactors, X: Data, orders: list[int], counts: Sequence[int]) -> list[Any]:
    """For one number of factors, the fit or the error of each lag length, each from the last."""
    model, row = clone(model).set_params(n_factors=counts[0], warm_start=True), list[Any]()
    for p in orders:
        try:
            with gather_warnings():
                model.set_params(lags=p).fit(X)
            row.append({**model.criteria(), "converged": model.converged_, "n_iter": model.n_iter_})
        except ValueError as error:
            row.append(error)
    return row


def select_dynamic_factors(
    model: DynamicFactors,
    X: Data,
    n_factors: Iterable[int],
    lags: Iterable[int],
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> FactorSelection:
    """Fit a model for each number of latent factors and of lags, and compare them (Bork 2010).

    The table has the log-likelihood, ``aic``, ``sic`` and ``hq`` (per period), the mean R² and its
    adjustment, and the criteria of Bai and Ng (2002) on the smoothed residuals. Those count the
    observed factors too, and say nothing of lags. ``chosen`` holds pairs (n_factors, lags).
    Each fit starts from the one with fewer lags, so the likelihood never falls with more of them.

    Parameters
    ----------
    model : DynamicFactors
        Supplies the other settings.
    X : DataFrame or array of shape (n_periods, n_series)
    n_factors, lags : iterable of int
        The candidates. Every pair is fitted.
    n_jobs : int, optional
        joblib workers, over the numbers of factors.
    progress : bool, optional
        By default, a bar is shown in a terminal or notebook.

    Returns
    -------
    FactorSelection
        Its ``table`` has a row for each pair (n_factors, lags), with NaN where the fit failed.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_favarma(200, 50, cross_correlation=0.1, random_state=0).X
    >>> sf.select_dynamic_factors(sf.DynamicFactors(), X, [1, 2], [1, 2]).chosen["icp2"][0]
    2
    """
    if not isinstance(model, DynamicFactors):
        raise TypeError(f"model must be a DynamicFactors; got {type(model).__name__}.")
    counts = sorted({check_integer("n_factors", r) for r in as_list(n_factors)})
    orders = sorted({check_integer("lags", p) for p in as_list(lags)})
    counts.reverse()  # the slowest first
    cells = [(r, p) for r in counts for p in orders]
    if not cells:
        raise ValueError("n_factors and lags must each hold at least one number.")
    seen = ~np.isnan(as_table(X).values)
    rows = map_chunks(partial(_fit_row, model, X, orders), counts, 1, n_jobs, progress, "factors")
    fits = [fit for row in rows for fit in row]
    failed = {cell: fit for cell, fit in zip(cells, fits, strict=True) if not isinstance(fit, dict)}
    if len(failed) == len(cells):
        raise fits[-len(orders)]
    if failed:
        warn(
            f"The models {listing(failed)} failed and are NaN; the first with "
            f"{next(iter(failed.values()))}",
            FailedFitWarning,
        )
    index = pd.MultiIndex.from_tuples(cells, names=["n_factors", "lags"])
    table = pd.DataFrame([fit if isinstance(fit, dict) else {} for fit in fits], index).sort_index()
    if len(stalled := table.index[table["converged"].eq(False)]):
        warn(f"The models {listing(stalled)} did not converge. Raise max_iter.", ConvergenceWarning)
    V = table["residual_variance"]
    k = table.index.get_level_values("n_factors") + len(as_list(model.observed))
    T, N = seen.any(axis=1).sum(), seen.any(axis=0).sum()
    for name in BAI_NG:
        penalty = k * bai_ng_penalty(T, N, name) * (T * N / seen.sum())  # for each seen cell
        table[name] = np.log(V) + penalty if name.startswith("ic") else V + V.min() * penalty
    best = table[["aic", "sic", "hq", *BAI_NG]].assign(adjusted_r2=-table["adjusted_r2"]).idxmin()
    return FactorSelection(table, best.map(lambda cell: (int(cell[0]), int(cell[1]))))
