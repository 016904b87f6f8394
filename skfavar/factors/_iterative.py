"""Iterative principal components."""

from collections.abc import Mapping
from typing import Any

from .._common.arguments import check_integer, check_number, check_order
from .._common.pipelines import stock
from .._core.counting.bai_ng import BAI_NG
from .._core.pca.extraction import Fit, Recipe
from .._core.pca.iterative import Iterative, unexplained_by_observed
from ._base import check_room, count_factors, numbered
from ._panel import TrainingPanel
from ._two_step import TwoStepExtractor


@stock
class IterativeFactors(TwoStepExtractor):
    """Latent factors beside observed ones, with no split into slow and fast series.

    Starting from the first components of the whole panel, regress the panel on the latent and
    observed factors, remove the observed part, take components of the rest, and repeat (Boivin,
    Giannoni and Stevanović 2016). Gaps are first filled by the EM algorithm of Stock and Watson
    (2002), with one component for each latent or observed factor.

    Where the iteration ends is a convention, and no economic assumption. ``Recursive`` responses
    are right only if the true latent factors contain just as much of the observed ones. If some
    series are known not to react on impact, say so with ``slow`` in :class:`PrincipalFactors`, or
    identify with ``Timing``.

    Parameters
    ----------
    n_factors : int or str, default="icp2"
        The number of latent factors, or a criterion as in :class:`PrincipalFactors`, applied to
        what the observed series leave unexplained.
    max_factors : int, default=8
        The most that a criterion may choose.
    observed : name or list of names, optional
        Series that are factors themselves. Without any, this is :class:`PrincipalFactors`.
    quarterly : dict, optional
        As in :class:`PrincipalFactors`.
    max_iter : int, default=5000
        The most iterations. Stevanović (2011) stops at 15.
    tol : float, default=1e-8
        Stop when no standardised loading on an observed series moves by more than this.
    passthrough : name or list of names, optional
        As in :class:`PrincipalFactors`.

    Attributes
    ----------
    n_factors_, loadings_, r2_, converged_
        As in :class:`PrincipalFactors`.
    n_iter_ : int

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> sf.IterativeFactors(3, observed=["FEDFUNDS"]).fit(X).converged_
    True
    """

    _settles_rotation = True

    def __init__(
        self,
        n_factors: int | str = "icp2",
        *,
        max_factors: int = 8,
        observed: Any = None,
        quarterly: Mapping[Any, str] | None = None,
        max_iter: int = 5000,
        tol: float = 1e-8,
        passthrough: Any = None,
    ) -> None:
        self.n_factors = n_factors
        self.max_factors = max_factors
        self.observed = observed
        self.quarterly = quarterly
        self.max_iter = max_iter
        self.tol = tol
        self.passthrough = passthrough

    def _record(self, fit: Fit) -> None:
        self.n_iter_ = fit.n_iter

    def _plan(self, panel: TrainingPanel) -> tuple[Recipe, list[str]]:
        count = check_order("n_factors", self.n_factors, BAI_NG)
        max_factors = check_integer("max_factors", self.max_factors)
        max_iter = check_integer("max_iter", self.max_iter)
        tol = check_number("tol", self.tol, 0, strict=True)
        if isinstance(count, str):
            check_room(1, panel.Z, "X", len(panel.observed))
            rest = unexplained_by_observed(panel.monthly, panel.observed, max_factors)
            count = count_factors(rest, count, max_factors, rest.shape[1], "X")
        check_room(count, panel.Z, "X", len(panel.observed))
        return Iterative(count, panel.observed, max_iter, tol), numbered(None, count)
