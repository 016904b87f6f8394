"""The two-step Factor-TVP analysis: factors of estimated coefficient paths."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .. import plotting
from .._common.arguments import check_choice
from .._common.estimator import Estimator, all_or_nothing
from .._common.names import locate_one
from .._common.table import Data
from .._common.warn import gather_warnings
from .._core.linalg.regression import nested_fits
from .._core.pca.components import spectrum, standardize
from ..factors import DynamicFactors, FactorSelection, PrincipalFactors, select_n_factors
from ._base import some_columns


class PathFactors(Estimator):
    """How few factors drive a set of coefficient paths (Stevanović 2011, chapter 5).

    Parameters
    ----------
    n_factors : int, default=2
    method : {"components", "likelihood"}, default="components"
        :class:`PrincipalFactors`, or the smoothed factors of :class:`DynamicFactors` with one lag.

    Attributes
    ----------
    factorability_ : float
        The share of the correlations between paths that exceed 0.5 in size.
    scree_ : DataFrame
        The ``eigenvalue`` of the correlation matrix, with its ``cumulative_share`` (the trace
        test) and ``cumulative_product``.
    factors_ : DataFrame
    marginal_r2_ : DataFrame
        What each factor in turn adds to the R² of each path.
    explained_ : float
        The mean R² of the paths.
    extractor_
        The fitted extractor, with its ``loadings_``.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(200, random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> PathFactors(2).fit(sf.RecursiveVAR().fit(X).paths_).marginal_r2_.shape
    (6, 2)
    """

    def __init__(
        self, n_factors: int = 2, *, method: Literal["components", "likelihood"] = "components"
    ) -> None:
        self.n_factors = n_factors
        self.method = method

    def fit(self, X: Data, y: Any = None) -> Self:
        """Find the factors of some paths.

        Parameters
        ----------
        X : DataFrame or array of shape (n_periods, n_paths)
            Such as the ``paths_`` of another model.
        y : any, optional
            Ignored.

        Returns
        -------
        self
        """
        with all_or_nothing(self):
            table = self._read(X, reset=True)
            self._paths = paths = pd.DataFrame(table.values, table.index, table.columns, copy=True)
            if check_choice("method", self.method, ("components", "likelihood")) == "components":
                self.extractor_: Any = PrincipalFactors(self.n_factors).fit(paths)
                self.factors_ = self.extractor_.transform(paths)
            else:
                self.extractor_ = DynamicFactors(self.n_factors, variance_floor=1e-4).fit(paths)
                self.factors_ = self.extractor_.smooth(paths)
            Z, scaling = standardize(table.values)
            Z, F = Z[:, scaling.usable], self.factors_.to_numpy()
            correlations = pd.DataFrame(Z).corr().to_numpy()[np.tri(Z.shape[1], k=-1, dtype=bool)]
            self.factorability_ = float(
                (np.abs(correlations) > 0.5).sum() / max(len(correlations), 1)
            )
            values = spectrum(np.nan_to_num(Z))
            values = (values * Z.shape[1] / values.sum())[:20]
            self.scree_ = pd.DataFrame(
                {
                    "eigenvalue": values,
                    "cumulative_share": values.cumsum() / Z.shape[1],
                    "cumulative_product": values.cumprod(),
                },
                pd.RangeIndex(1, len(values) + 1, name="n_factors"),
            )
            gains = [nested_fits(F, z) for z in Z.T]
            self.marginal_r2_ = pd.DataFrame(
                gains, table.columns[scaling.usable], self.factors_.columns
            )
            self.explained_ = float(self.marginal_r2_.sum(axis=1).mean())
        return self

    def select_n_factors(self, max_factors: int = 8, **options: Any) -> FactorSelection:
        """:func:`select_n_factors` on the paths.

        Parameters
        ----------
        max_factors : int, default=8
            The most that are compared.
        **options : dict
            Its other arguments.

        Returns
        -------
        FactorSelection
        """
        check_is_fitted(self)
        with gather_warnings():  # fit has given them
            return select_n_factors(self._paths, max_factors, **options)

    def summary(self) -> pd.DataFrame:
        """The marginal and total R² of each path.

        Returns
        -------
        DataFrame
            ``marginal_r2_``, and the sum of each row as ``r2``.
        """
        check_is_fitted(self)
        return self.marginal_r2_.assign(r2=self.marginal_r2_.sum(axis=1))

    def plot_scree(self, *, ax: Any = None) -> Any:
        """The scree and trace tests: a panel for each of the three columns of ``scree_``.

        Parameters
        ----------
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        check_is_fitted(self)
        panels = {name: self.scree_[[name]] for name in self.scree_}
        return plotting.plot_lines(panels, "Eigenvalues of the paths", "Factors", None, ax, True)

    def plot_factors(self, *, ax: Any = None, **style: Any) -> Any:
        """The common factors over time.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw. By default, a new figure.
        **style : options
            Titles, units, shaded periods and size, as in :meth:`Estimate.plot`.

        Returns
        -------
        ndarray of Axes
            The one Axes of the new figure; or ``ax``, if it was given.
        """
        check_is_fitted(self)
        return plotting.plot_lines(
            {"": self.factors_}, "Common factors of the paths", "", 0.0, ax, style=style
        )

    def plot_linearity(
        self, factor: str = "F1", coefficients: Any = None, *, ax: Any = None
    ) -> Any:
        """Each path against a factor. A curved cloud speaks against a linear factor model.

        Parameters
        ----------
        factor : str, default="F1"
            A column of ``factors_``.
        coefficients : name or list of names, optional
            The paths to show. It may be left out when there are at most 36.
        ax : Axes or array of Axes, optional
            Where to draw, one for each panel. By default, a new figure.

        Returns
        -------
        ndarray of Axes
            Those of the new figure, flat; or ``ax``, if it was given.
        """
        check_is_fitted(self)
        x = self.factors_.iloc[:, locate_one(factor, self.factors_.columns, "factor", "factors")]
        paths = self._paths.iloc[:, some_columns(self._paths.columns, coefficients)]
        return plotting.plot_scatters(x, paths, f"Paths against {factor}", ax)

    def plot_marginal_r2(self, coefficients: Any = None, *, ax: Any = None) -> Any:
        """A bar for each path, split over the factors.

        Parameters
        ----------
        coefficients : name or list of names, optional
            The paths to show. It may be left out when there are at most 36.
        ax : Axes, optional
            Where to draw. By default, a new figure.

        Returns
        -------
        ndarray of Axes
            The one Axes of the new figure; or ``ax``, if it was given.
        """
        check_is_fitted(self)
        table = self.marginal_r2_.iloc[some_columns(self.marginal_r2_.index, coefficients)]
        return plotting.plot_bars(table, "Fit by factor", "Share of variance", ax)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __str__(self) -> str:
        if not hasattr(self, "explained_"):
            return repr(self)
        return (
            f"PathFactors: {self.factors_.shape[1]} factors explain {self.explained_:.3f} of "
            f"{len(self.marginal_r2_)} paths; {self.factorability_:.0%} of correlations exceed 0.5"
        )
