"""Choosing the number of factors from the principal components of a panel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import plotting
from .._common.arguments import RandomState, check_integer, check_optional_integer, seed_sequence
from .._common.calendar import Calendar, on_grid
from .._common.table import Data, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.counting.bai_ng import BAI_NG, bai_ng, choose_n_factors, residual_variances
from .._core.counting.partial_fit import effective_size
from .._core.counting.retention import (
    average_partials,
    correlation_spectrum,
    edge_distribution,
    parallel_eigenvalues,
)
from .._core.counting.shocks import (
    hallin_liska,
    innovation_criterion,
    onatski_p_values,
    shock_distances,
)
from .._core.counting.stand_in import StandIn
from .._core.errors import RankError, TooFewRowsError
from .._core.limits import check_memory
from .._core.pca.components import principal_components
from .._core.threads import one_thread
from ..exceptions import CollinearityError, SampleTooShortError, SelectionWarning
from ._base import warn_of_cap
from ._panel import TrainingPanel

Rules = dict[
    str, tuple[Floats, int | None]
]  # each rule's values from one factor on, and its choice
_SHORTEST_RUN = 40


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
    (8, 16)
    """

    table: pd.DataFrame
    chosen: pd.Series

    def summary(self) -> pd.DataFrame:
        """The same as ``table``.

        Returns
        -------
        DataFrame
            A row for each number of factors, or pair (n_factors, lags), and a column for each
            criterion.
        """
        return self.table

    def plot(self, *, ax: Any = None) -> Any:
        """The scree plot and cumulative shares; for a grid of models, the criteria by lags.

        Parameters
        ----------
        ax : array of Axes, optional
            Two to draw on, or three for a grid of models. By default, a new figure.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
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


def _component_rules(
    Z: Floats,
    partials: Floats,
    permute: bool,
    reduced: bool,
    n_draws: int,
    rng: np.random.Generator,
) -> Rules:
    values, most = correlation_spectrum(Z, False), partials.shape[1] - 1
    bound = parallel_eigenvalues(Z, permute, reduced, n_draws, rng)[:most]
    above = correlation_spectrum(Z, reduced)[:most] > bound
    ratio = values[:most] / values[1 : most + 1].clip(1e-12)
    return {
        "eigenvalue": (values[:most], int((values > 1).sum())),
        "cumulative_share": (values.cumsum()[:most] / values.sum(), None),
        "eigenvalue_ratio": (ratio, 1 + int(ratio.argmax())),
        "edge": (-np.diff(values[: most + 1]), edge_distribution(values, most)),
        "map": (partials[0, 1:], int(partials[0].argmin())),
        "map4": (partials[1, 1:], int(partials[1].argmin())),
        "parallel": (bound, int(np.append(above, False).argmin())),
    }


def _shock_rules(Z: Floats, rows: Ints, width: float, r: int, lags: int) -> Rules:
    try:
        fit = principal_components(Z, r)
        F = on_grid(fit.project(Z) * np.linalg.norm(fit.loadings, axis=0), rows)
        d1, d2, limit = shock_distances(F, width, lags)
        criterion = innovation_criterion(on_grid(Z, rows), F, lags)
    except TooFewRowsError as error:
        raise SampleTooShortError(
            f"The VAR({lags}) of {r} factors has {error}. Lower lags or n_static."
        ) from None
    except RankError:
        raise CollinearityError(
            f"The lags of {r} factors are collinear. Lower lags or n_static."
        ) from None
    return {
        "shocks_d1": (d1, 1 + int((d1 < limit).argmax())),
        "shocks_d2": (d2, 1 + int((d2 < limit).argmax())),
        "shocks_icp2": (criterion, 1 + int(criterion.argmin())),
    }


def _spectral_rules(Z: Floats, rows: Ints, T: int, most: int, rng: np.random.Generator) -> Rules:
    """On the longest run of periods: zeros in place of empty rows would look like shocks."""
    run = max(np.split(Z, 1 + np.flatnonzero(np.diff(rows) > 1)), key=len)
    if len(run) < min(T, _SHORTEST_RUN):
        warn(
            f"The gaps of X leave only {len(run)} well-covered periods in a row, and the spectral "
            f"counts need {_SHORTEST_RUN}. They are left out.",
            SelectionWarning,
        )
        return {}
    run = run - run.mean(axis=0)
    p_values = onatski_p_values(run, most, rng)
    return {
        "shocks_test": (p_values, int(np.append(p_values < 0.05, False).argmin())),
        "shocks_spectrum": (np.zeros(0), hallin_liska(run, most, rng)),
    }


def select_n_factors(
    X: Data,
    max_factors: int = 8,
    *,
    n_static: int | None = None,
    lags: int = 2,
    spectral: bool = False,
    permute: bool = False,
    principal_axes: bool = False,
    n_draws: int = 50,
    random_state: RandomState = 0,
) -> FactorSelection:
    """Compare numbers of principal components by many rules at once.

    The table's columns, with the choice that each makes, are:

    - ``eigenvalue`` of the correlation matrix: those above one; and ``cumulative_share``;
    - ``eigenvalue_ratio``, of Ahn and Horenstein (2013): the greatest;
    - ``edge``, the gap to the next eigenvalue: the last that is wide by Onatski's (2010) rule;
    - ``map`` and ``map4``, Velicer's (1976) average partial correlation: the least;
    - ``parallel``, Horn's (1965) bound at its 95th percentile: the components before the first that
      falls below it;
    - ``icp1`` to ``pcp3``, of Bai and Ng (2002): the least;
    - ``shocks_d1`` and ``shocks_d2``, of Bai and Ng (2007), and ``shocks_icp2``, of Amengual and
      Watson (2007). They count the shocks that drive ``n_static`` factors.

    Parameters
    ----------
    X : DataFrame or array
        Gaps get only the factors that the seen values prove, and the noise that those leave.
        Quarterly series that sum their months are left out.
    max_factors : int, default=8
        The table stops sooner if the panel's size or rank would force a perfect fit.
    n_static : int, optional
        By default, the choice of ``icp2``, which needs a wide panel.
    lags : int, default=2
        Of the VAR whose innovations are the shocks.
    spectral : bool, default=False
        Add two slower counts of the shocks: that of Hallin and Liška (2007), and the first that
        Onatski's (2009) test does not reject at 5%. The column ``shocks_test`` has the p-value of
        one shock fewer than its row.
    permute, principal_axes : bool, default=False
        Base ``parallel`` on shuffled series instead of normal draws, and on the correlation matrix
        with communalities on its diagonal.
    n_draws : int, default=50
        Panels behind ``parallel``.
    random_state : int or Generator, default=0

    Returns
    -------
    FactorSelection
        Its ``table`` has a row for each number of factors from one, and ``chosen`` the choice of
        each rule.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_favarma(200, 50, cross_correlation=0.1, random_state=0).X
    >>> int(sf.select_n_factors(X).chosen["icp2"])
    2
    """
    table, rng = as_table(X), np.random.default_rng(seed_sequence(random_state))
    lags, n_draws = check_integer("lags", lags), check_integer("n_draws", n_draws)
    max_factors = check_integer("max_factors", max_factors)
    Z, rows = TrainingPanel.of(table, None).Z, Calendar.of(table.index, len(table))[1]
    with one_thread(Z.size):
        panel = StandIn.of(on_grid(Z, rows), max_factors)
    T, N = panel.Z.shape
    check_memory(
        N * (N * (6 + 2 * spectral * T**0.5) + 3 * n_draws), f"{N} series with n_draws={n_draws}"
    )
    if N < 2 or (principal_axes and N >= T):
        raise ValueError(
            f"X must have at least two series that vary, and with principal_axes more rows than "
            f"series; it has {N} and {T} rows."
        )
    with one_thread(Z.size):
        Z, W, rows = panel.expected(), panel.drawn(rng), panel.rows - panel.rows[0]
        V = residual_variances(Z, max_factors)
        most, choices = len(V), {name: choose_n_factors(Z, name, V) for name in BAI_NG}
        if choices["icp2"][1]:
            warn_of_cap("icp2", most, max_factors, "X")
        rules = _component_rules(
            Z, average_partials(W, most), permute, principal_axes, n_draws, rng
        )
        for name in BAI_NG:
            rules[name] = bai_ng(V, T, N, name), choices[name][0]
        r: Any = check_optional_integer("n_static", n_static) or rules["icp2"][1]
        if r > most:
            raise ValueError(f"n_static must be at most {most}, the table's length; got {r}.")
        rules |= _shock_rules(W, rows, effective_size(panel.seen)[1], r, lags)
        if spectral:
            rules |= _spectral_rules(W, rows, len(table), most, rng)
    columns = {name: pd.Series(v, range(1, len(v) + 1)) for name, (v, _) in rules.items() if len(v)}
    chosen = {name: count for name, (_, count) in rules.items() if count is not None}
    return FactorSelection(
        pd.DataFrame(columns).rename_axis("n_factors"), pd.Series(chosen, name="n_factors")
    )
