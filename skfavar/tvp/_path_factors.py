"""The two-step Factor-TVP analysis: factors of estimated coefficient paths."""

from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from .. import plotting
from .._common.arguments import check_choice, check_integer
from .._common.estimator import Estimator, all_or_nothing
from .._common.names import listing, locate_one
from .._common.table import Data, Table
from .._common.warn import gather_warnings, warn
from .._core.errors import RankError
from .._core.linalg.regression import nested_fits
from .._core.pca.components import spectrum, standardize
from .._core.threads import one_thread
from .._core.tvp.factor_analysis import factor_analysis
from ..exceptions import CollinearityError, ConvergenceWarning, VarianceFloorWarning
from ..factors import DynamicFactors, FactorSelection, PrincipalFactors, select_n_factors
from ..factors._base import check_room, numbered
from ..factors._panel import TrainingPanel
from ._base import some_columns

_FLOOR = 1e-4


class PathFactors(Estimator):
    """How few factors drive a set of coefficient paths (Stevanović 2011, chapter 5).

    Parameters
    ----------
    n_factors : int, default=2
    method : {"components", "likelihood", "static"}, default="components"
        :class:`PrincipalFactors`; the smoothed factors of :class:`DynamicFactors` with one lag; or
        factor analysis by maximum likelihood without dynamics, as in the thesis, which takes no
        gaps.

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
        The fitted extractor; None under "static".
    noise_variance_, loglik_
        Under "static": of the standardised paths. Variances are at least 1e-4.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(200, random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> PathFactors(2).fit(sf.RecursiveVAR().fit(X).paths_).marginal_r2_.shape
    (6, 2)
    """

    def __init__(
        self,
        n_factors: int = 2,
        *,
        method: Literal["components", "likelihood", "static"] = "components",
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
            method = check_choice("method", self.method, ("components", "likelihood", "static"))
            self.extractor_: Any = None
            if method == "static":
                self._analyse(table)
            elif method == "components":
                self.extractor_ = PrincipalFactors(self.n_factors).fit(paths)
                self.factors_ = self.extractor_.transform(paths)
            else:
                self.extractor_ = DynamicFactors(self.n_factors, variance_floor=_FLOOR).fit(paths)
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

    def _analyse(self, table: Table) -> None:
        r, panel = check_integer("n_factors", self.n_factors), TrainingPanel.of(table, None)
        Z, N = panel.Z, panel.Z.shape[1]
        if (gappy := np.isnan(Z).any(axis=0)).any():
            raise ValueError(
                f"method='static' takes no gaps, and {listing(panel.names[gappy])} has some. Drop "
                "those rows, or use method='likelihood'."
            )
        check_room(r, Z, "X")
        if (N - r) ** 2 < N + r:
            raise ValueError(
                f"With method='static', n_factors={r} has more parameters than {N} paths have "
                "variances and covariances. Lower it, or use method='components'."
            )
        try:
            with one_thread():
                fit = factor_analysis(Z, r, _FLOOR)
        except (RankError, np.linalg.LinAlgError):
            raise CollinearityError(f"The paths do not span n_factors={r}. Lower it.") from None
        self.factors_ = pd.DataFrame(fit.scores(Z), table.index, numbered(None, r))
        self._loadings = pd.DataFrame(0.0, table.columns, self.factors_.columns)
        self._loadings.loc[panel.scaling.usable] = fit.loadings
        self.noise_variance_ = pd.Series(fit.noise, panel.names, name="noise_variance")
        self.loglik_ = fit.loglik
        if not fit.converged:
            warn("The likelihood was still rising. Use fewer factors.", ConvergenceWarning)
        if (low := fit.noise < 1.01 * _FLOOR).any():
            warn(
                f"{listing(panel.names[low], 20)}: the idiosyncratic variance is at the floor of "
                f"{_FLOOR:g}, so the factors reproduce these paths. Compare method='components'.",
                VarianceFloorWarning,
            )

    @property
    def loadings_(self) -> pd.DataFrame:
        """Of the standardised paths."""
        return self._loadings if self.extractor_ is None else self.extractor_.loadings_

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
