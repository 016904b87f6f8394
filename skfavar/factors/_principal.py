"""Principal components."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import check_flag, check_integer, check_number, check_order
from .._common.names import locate, per_series
from .._common.pipelines import stock
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.counting.bai_ng import BAI_NG, residual_variances
from .._core.counting.recount import recount
from .._core.counting.stand_in import StandIn
from .._core.pca.components import MAX_ITER, TOLERANCE
from .._core.pca.extraction import Blocks, Fit, Principal, Recipe, SlowFast
from ..exceptions import ConvergenceWarning
from ._base import check_room, count_factors, numbered, warn_of_cap
from ._panel import TrainingPanel
from ._two_step import TwoStepExtractor


def _most(Z: Floats, cap: int) -> int:
    """Series count by the values that they have, and none beyond the rank of the panel."""
    seen = ~np.isnan(Z)
    n_rows = int(seen.any(axis=1).sum())
    cap = min(cap, int(seen.sum() / max(n_rows, 1) + 1.5) // 3, n_rows // 12)
    return len(residual_variances(np.nan_to_num(Z), cap)) if cap > 1 else 1


@stock
class PrincipalFactors(TwoStepExtractor):
    """Principal components of a standardised panel, with gaps and observed factors.

    Gaps are handled by the EM algorithm of Stock and Watson (2002). The components have mean
    square one, and the largest loading of each is positive.

    Parameters
    ----------
    n_factors : int, str or dict, default="icp2"
        The number of latent factors, or a criterion of Bai and Ng (2002): "icp1", "icp2",
        "icp3", "pcp1", "pcp2" or "pcp3". "most" is ``max_factors``, or fewer so that each has
        about three series and twelve rows; it suits a forecaster that shrinks. With ``groups`` it
        applies to each group, and may be a dict by group.
    max_factors : int, default=8
        The most that a criterion may choose. If it would take more, a warning says so.
    observed : name or list of names, optional
        Series that are factors themselves. They stay in the panel, and follow the latent factors
        in the output, in their own units.
    slow : list of names or boolean mask, optional
        Series that do not react to the observed ones within the period. This turns on the
        rotation of Bernanke, Boivin and Eliasz (2005), which removes the observed series from
        the latent factors so that :class:`Recursive` is valid.
    groups : dict or Series, optional
        Take components of each group: a dict from group name to series, or a Series of group
        names indexed by series. Factors are named after their groups.
    quarterly : dict, optional
        For each quarterly series, how it aggregates its months: "last", "mean", "sum" or "growth"
        (weights 1, 2, 3, 2, 1 over 3). Its values stand in the quarter's last month; see
        :func:`join_frequencies`. They shape the loadings and ``impute``, while ``transform``, which
        never looks ahead, reads each month from the monthly series.
    max_iter : int, default=1000
        The most EM iterations.
    tol : float, default=1e-7
        EM stops when no filled value moves by more than this, in standard deviations.
    monthly_only : bool, default=False
        Give the quarterly series that aggregate their months no weight in the factors. That saves
        an iteration around EM, which is slow where many series start late.
    passthrough : name or list of names, optional
        Columns that have no part in the factors, and come last in the output as they are: the
        dummies of a forecaster's ``exogenous``, say.
    recount : bool, default=False
        Apply the criterion to the filled panel at each EM step, as Stevanović (2011) does. Filled
        values tend to confirm the factors that filled them, so with many gaps this finds too many.
        By default only the seen values count.

    Attributes
    ----------
    n_factors_ : int
        The number of latent factors.
    loadings_ : DataFrame of shape (n_series, n_outputs)
        Least squares of each standardised series on the latent factors and the standardised
        observed ones.
    r2_ : Series
        The share of each series' variance that the output explains.
    converged_ : bool
    n_iter_ : int
        EM iterations; one for a panel without gaps.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X
    >>> factors = sf.PrincipalFactors(3, observed=["FEDFUNDS"], slow=sf.fred_md_slow(X.columns))
    >>> list(factors.fit_transform(X).columns)
    ['F1', 'F2', 'F3', 'FEDFUNDS']
    """

    def __init__(
        self,
        n_factors: int | str | Mapping[Any, int | str] = "icp2",
        *,
        max_factors: int = 8,
        observed: Any = None,
        slow: Any = None,
        groups: Mapping[Any, Any] | pd.Series | None = None,
        quarterly: Mapping[Any, str] | None = None,
        max_iter: int = MAX_ITER,
        tol: float = TOLERANCE,
        monthly_only: bool = False,
        passthrough: Any = None,
        recount: bool = False,
    ) -> None:
        self.n_factors = n_factors
        self.max_factors = max_factors
        self.observed = observed
        self.slow = slow
        self.groups = groups
        self.quarterly = quarterly
        self.max_iter = max_iter
        self.tol = tol
        self.monthly_only = monthly_only
        self.passthrough = passthrough
        self.recount = recount

    def _monthly_only(self) -> bool:
        return check_flag("monthly_only", self.monthly_only)

    @property
    def _settles_rotation(self) -> bool:
        return self.slow is not None or self.groups is not None

    def _record(self, fit: Fit) -> None:
        self.n_iter_ = fit.n_iter

    def _counts(self, panel: TrainingPanel, groups: dict[Any, Ints]) -> dict[Any, int]:
        max_factors = check_integer("max_factors", self.max_factors)
        rules = [self.n_factors] * len(groups)
        if isinstance(self.n_factors, Mapping) and self.groups is not None:
            by_group = {str(name): rule for name, rule in self.n_factors.items()}
            locate(list(by_group), pd.Index(list(groups)), "n_factors", "groups")
            rules = per_series(by_group, pd.Index(list(groups)), "n_factors")
        if check_flag("recount", self.recount) and not any(rule in BAI_NG for rule in rules):
            raise ValueError(
                f"recount=True needs a criterion to count by, and n_factors={self.n_factors!r} is "
                f"none. Choose one of {list(BAI_NG)}, or drop recount."
            )
        counts = {}
        for (name, members), given in zip(groups.items(), rules, strict=True):
            rule, Z = check_order("n_factors", given, (*BAI_NG, "most")), panel.monthly[:, members]
            n_observed = len(panel.observed) if name is None else 0
            where = "X" if name is None else f"group {name!r}"
            if rule == "most":
                rule = _most(Z, min(max_factors, len(members) - n_observed))
            elif isinstance(rule, str) and self.recount:
                rule = self._recounted(panel, members, rule, len(members) - n_observed, where)
            elif isinstance(rule, str):
                complete = StandIn.of(Z, max_factors).expected()
                rule = count_factors(complete, rule, max_factors, len(members) - n_observed, where)
            check_room(rule, Z, where, n_observed)
            counts[name] = rule
        return counts

    def _recounted(
        self, panel: TrainingPanel, members: Ints, criterion: str, room: int, where: str
    ) -> int:
        check_room(1, panel.monthly[:, members], where)
        if self._monthly_only():
            members = members[~np.isnan(panel.monthly[:, members]).all(axis=0)]
        inside = np.isin(np.arange(panel.Z.shape[1]), members)
        aggregation = panel.aggregation.among(panel.scaling.usable).among(inside)
        most = min(self.max_factors, room)
        found = recount(panel.Z[:, inside], aggregation, criterion, most, self.max_iter)
        if not found.converged:
            warn(
                f"The filled values of {where} still moved after max_iter={self.max_iter} steps of "
                f"recount, whose last choices were {found.counts[-4:]}. Raise max_iter, or choose "
                "the number yourself.",
                ConvergenceWarning,
            )
        if found.capped:
            warn_of_cap(criterion, found.counts[-1], self.max_factors, where)
        return found.counts[-1]

    def _plan(self, panel: TrainingPanel) -> tuple[Recipe, list[str]]:
        max_iter = check_integer("max_iter", self.max_iter)
        tol = check_number("tol", self.tol, 0, strict=True)
        groups = panel.groups(self.groups)
        counts = self._counts(panel, groups)

        def components(parts: dict[Any, Ints]) -> Recipe:
            sizes = {name: min(counts[name], len(part)) for name, part in parts.items()}
            return Blocks(tuple((parts[g], Principal(r, max_iter, tol)) for g, r in sizes.items()))

        recipe = components(groups)
        if self.slow is not None:
            slow = panel.slow_parts(self.slow, groups)
            if self.groups is None:
                check_room(counts[None], panel.Z[:, slow[None]], "slow")
            recipe = SlowFast(recipe, components(slow), panel.observed)
        members = [groups[name] for name in groups for _ in range(counts[name])]
        self._note_members(panel, members, self.slow is not None)
        return recipe, [factor for name in groups for factor in numbered(name, counts[name])]
