"""Choosing the number of factors from the principal components of a panel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import plotting
from .._common.arguments import RandomState, check_integer, check_optional_integer, seed_sequence
from .._common.calendar import Calendar, on_grid
from .._common.table import Data, as_table
from .._core.components import principal_components, spectrum
from .._core.errors import RankError, TooFewRowsError
from .._core.factor_count import BAI_NG, bai_ng, residual_variances
from .._core.limits import check_memory
from .._core.retention import minimum_average_partial, parallel_eigenvalues, shock_distances
from .._core.threads import one_thread
from ..exceptions import CollinearityError, SampleTooShortError
from ._panel import TrainingPanel


@dataclass(frozen=True, repr=False, eq=False)
class FactorSelection:
    """The value of each criterion for each candidate, and the candidate that it picks.

    Attributes
    ----------
    table : DataFrame
    chosen : Series

    Examples
    --------
    >>> import skfavar as sf
    >>> selection = sf.select_n_factors(sf.make_macro_panel(random_state=0).X)
    >>> selection.table.shape
    (8, 13)
    """

    table: pd.DataFrame
    chosen: pd.Series

    def summary(self) -> pd.DataFrame:
        """The same as ``table``."""
        return self.table

    def plot(self, *, ax: Any = None) -> Any:
        """The scree plot and cumulative shares; for a grid of models, the criteria by lags."""
        if "eigenvalue" in self.table:
            scree = self.table[["eigenvalue", "parallel"]]
            panels = {
                "Eigenvalues": scree.set_axis(["Panel", "Independent series (95%)"], axis=1),
                "Share of variance explained": self.table[["cumulative_share"]],
            }
        else:
            panels = {
                name: self.table[name].unstack("lags").add_suffix(" lags")
                for name in ("sic", "icp2", "adjusted_r2")
            }
        return plotting.plot_lines(panels, "Number of factors", "Factors", None, ax, markers=True)

    def __repr__(self) -> str:
        chosen = ", ".join(f"{name} {value}" for name, value in self.chosen.items())
        return (
            f"{self.table.to_string(max_rows=20, float_format='{:.4g}'.format)}\nChosen: {chosen}"
        )


def select_n_factors(
    X: Data,
    max_factors: int = 8,
    *,
    n_static: int | None = None,
    lags: int = 2,
    n_draws: int = 50,
    random_state: RandomState = 0,
) -> FactorSelection:
    """Compare numbers of principal components by many rules at once.

    The table's columns, with the choice that each makes, are:

    - ``eigenvalue`` of the correlation matrix, and ``cumulative_share``;
    - ``icp1`` to ``pcp3``, of Bai and Ng (2002): the least;
    - ``eigenvalue_ratio``, of Ahn and Horenstein (2013): the greatest;
    - ``map``, Velicer's (1976) average partial correlation: the least;
    - ``parallel``, Horn's (1965) bound: the components before the first that falls below it;
    - ``shocks_d1`` and ``shocks_d2``, of Bai and Ng (2007): the first below their bound. They
      count the shocks that drive ``n_static`` factors.

    Parameters
    ----------
    X : DataFrame or array
        Gaps are filled by EM for the rules that need a complete panel.
    max_factors : int, default=8
        The table stops sooner if the panel's size or rank would force a perfect fit.
    n_static : int, optional
        By default, the choice of ``icp2``.
    lags : int, default=2
        Of the VAR whose innovations are the shocks.
    n_draws : int, default=50
        Simulated panels behind ``parallel``.
    random_state : int or Generator, default=0

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_favarma(200, 50, cross_correlation=0.1, random_state=0).X
    >>> int(sf.select_n_factors(X).chosen["icp2"])
    2
    """
    table, rng = as_table(X), np.random.default_rng(seed_sequence(random_state))
    lags, n_draws = check_integer("lags", lags), check_integer("n_draws", n_draws)
    Z, rows = TrainingPanel.of(table, None).Z, Calendar.of(table.index, len(table))[1]
    seen = ~np.isnan(Z).all(axis=1)
    Z, rows, (T, N) = Z[seen], rows[seen], Z[seen].shape
    check_memory(3 * N * (2 * N + n_draws), f"{N} series with n_draws={n_draws}")
    if N < 2:
        raise ValueError("X must have at least two series that vary.")
    with one_thread(Z.size):
        V = residual_variances(Z, check_integer("max_factors", max_factors))
        most = len(V)
        if np.isnan(Z).any():
            Z = principal_components(Z, most, 50, 1e-3).complete(Z)
        values = spectrum(Z) / T
        bound = parallel_eigenvalues(T, N, n_draws, rng)[:most]
        columns = {name: bai_ng(V, T, N, name) for name in BAI_NG}
        columns["map"] = minimum_average_partial(Z, most)
        chosen = {name: 1 + int(np.argmin(column)) for name, column in columns.items()}
        ratio = values[:most] / values[1 : most + 1].clip(1e-12)
        chosen["eigenvalue_ratio"] = 1 + int(ratio.argmax())
        chosen["parallel"] = int(np.append(values[:most] > bound, False).argmin())
        columns |= {"eigenvalue_ratio": ratio, "parallel": bound}

        r = check_optional_integer("n_static", n_static) or chosen["icp2"]
        if r > most:
            raise ValueError(f"n_static must be at most {most}, the table's length; got {r}.")
        try:
            F = principal_components(Z, r).project(Z) * np.sqrt(values[:r])
            *distances, limit = shock_distances(on_grid(F, rows), N, lags)
        except TooFewRowsError as error:
            raise SampleTooShortError(
                f"The VAR({lags}) of {r} factors has {error}. Lower lags or n_static."
            ) from None
        except RankError:
            raise CollinearityError(
                f"The lags of {r} factors are collinear. Lower lags or n_static."
            ) from None
    for name, D in zip(("shocks_d1", "shocks_d2"), distances, strict=True):
        columns[name] = np.pad(D, (0, most - r), constant_values=np.nan)
        chosen[name] = 1 + int((limit > D).argmax())
    shares = values.cumsum()[:most] / values.sum()
    columns = {"eigenvalue": values[:most], "cumulative_share": shares} | columns
    index = pd.RangeIndex(1, most + 1, name="n_factors")
    return FactorSelection(pd.DataFrame(columns, index), pd.Series(chosen, name="n_factors"))
