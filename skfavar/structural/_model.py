"""The result of ``identify``."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import RandomState, check_integer, check_number
from .._common.estimate import Estimate, StoredDraws
from .._common.names import listing, locate_one
from .._common.parallel import map_chunks, seeds
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.responses import variance_shares
from .._core.system import StructuralSystem, concatenate, stack
from ..exceptions import FailedFitWarning
from ..forecasting._reduction import Reduction
from ._bootstrap import Bootstrap
from ._outputs import ResponseDraws, share_draws
from ._schemes import Rule, Scheme

_CHUNK = 50


@dataclass(frozen=True, repr=False, eq=False)
class StructuralModel:
    """An identified model, with draws of it once it has been bootstrapped.

    Each output is computed draw by draw, and quantiles come last. :func:`identify` makes it.

    Attributes
    ----------
    scheme
        The identification scheme.
    failures : tuple of str
        The error of each bootstrap draw that failed.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "CPIAUCSL", "FEDFUNDS"]]
    >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
    >>> svar.fevd(24).point.sum(axis=1).round(9).tolist()
    [1.0, 1.0, 1.0]
    """

    scheme: Scheme
    _reduction: Reduction
    _rule: Rule
    _codes: Ints | None
    _point: StructuralSystem
    _draws: StructuralSystem | None = None
    failures: tuple[str, ...] = ()

    @property
    def shock_names(self) -> pd.Index:
        return self._rule.shocks.rename("shock")

    @property
    def n_draws(self) -> int:
        return 0 if self._draws is None else len(self._draws.impact)

    @property
    def r2(self) -> pd.Series:
        """The share of each series' variance that the VAR variables explain."""
        return pd.Series(self._point.system.loadings.r2.copy(), self._reduction.series, name="r2")

    def bootstrap(
        self,
        n_draws: int = 1000,
        *,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> "StructuralModel":
        """A new result with bootstrap draws, from which every output gets bands.

        Each draw rebuilds the panel and estimates factors, loadings and dynamics again. Numbers of
        factors and lags that a criterion chose stay as chosen.

        Parameters
        ----------
        n_draws : int, default=1000
        random_state : int or Generator, optional
            The same seed gives the same draws for any ``n_jobs`` or joblib back end.
        n_jobs : int, optional
        progress : bool, optional
            By default, a bar is shown in a terminal or notebook.
        """
        streams = seeds(random_state, check_integer("n_draws", n_draws))
        engine = Bootstrap(self._reduction, self._rule)
        chunks = map_chunks(engine, streams, _CHUNK, n_jobs, progress, "bootstrap")
        failures = tuple(failure for chunk in chunks for failure in chunk.failures)
        if len(failures) == n_draws:
            raise ValueError(f"Every bootstrap draw failed; the first with {failures[0]}")
        if failures:
            warn(
                f"{len(failures)} of {n_draws} bootstrap draws failed and are left out of the "
                f"bands; see .failures. The first: {failures[0]}",
                FailedFitWarning,
            )
        draws = concatenate([chunk.draws for chunk in chunks if chunk.draws is not None])
        return replace(self, _draws=draws, failures=failures)

    def _unit_impact(self, draws: StructuralSystem, shock: int, on: Any) -> Floats:
        """Each draw's impact of a shock on a series or a VAR variable, in the reported units."""
        series, variables = self._reduction.series, self._reduction.variables
        if on not in series and on in variables:
            weights, percent = np.eye(len(variables))[variables.get_loc(on)], False
        else:
            i = locate_one(on, series, "on")
            weights = draws.system.loadings.coef[:, i]
            percent = self._codes is not None and self._codes[i] >= 4
        moved = (weights * draws.impact[:, :, shock]).sum(axis=-1)
        spread = np.einsum("...a,...ab,...b", weights, draws.system.dynamics.covariance, weights)
        if not (np.abs(moved) > 1e-9 * np.sqrt(spread)).all():
            raise ValueError(
                f"The shock {listing(self.shock_names[[shock]])} does not move {listing([on])} on "
                "impact, so it cannot be scaled by it. Name another series in on=..."
            )
        return moved * (100.0 if percent else 1.0)

    def irf(
        self, shock: Any, steps: int = 48, size: float | None = None, on: Any = None
    ) -> Estimate:
        """The response of every series to one shock, in rows 0 to ``steps``.

        Parameters
        ----------
        shock : name
        steps : int, default=48
        size : float, optional
            Scale the shock so that ``on`` moves by this much on impact, in the units of the
            result. By default the shock is one standard deviation.
        on : name, optional
            By default, the series that the shock is named after.

        Returns
        -------
        Estimate
            In the units of X; with ``tcodes``, of the levels, and in percent for logged series.
        """
        j = locate_one(shock, self.shock_names, "shock", "shocks")
        check_integer("steps", steps, minimum=0)
        if size is None and on is not None:
            raise ValueError("on says which series moves by size, so it needs size=... too.")
        on = shock if on is None else on

        def responses(draws: StructuralSystem) -> ResponseDraws:
            impact = draws.impact[:, :, [j]]
            if size is not None:
                scale = check_number("size", size) / self._unit_impact(draws, j, on)
                impact = impact * scale[:, None, None]
            paths = draws.system.dynamics.responses(impact, steps)[..., 0]
            return ResponseDraws(paths, draws.system.loadings.coef, self._codes)

        series = self._reduction.series
        point = responses(stack([self._point])).block(slice(None), np.arange(len(series)))[0]
        how = "one standard deviation" if size is None else f"{on} moves by {size:g}"
        units = {} if self._codes is None else dict.fromkeys(series[self._codes >= 4], "Percent")
        return Estimate(
            pd.DataFrame(point, pd.RangeIndex(steps + 1, name="step"), series),
            None if self._draws is None else responses(self._draws),
            "response",
            f"Responses to the {shock} shock ({how})",
            units,
        )

    def fevd(self, steps: int, idiosyncratic: bool = False, levels: bool = False) -> Estimate:
        """Shares of each series' ``steps``-ahead forecast error variance due to each shock.

        Parameters
        ----------
        steps : int
            The error sums the responses 0 to ``steps - 1``.
        idiosyncratic : bool, default=False
            Decompose the whole series, with a last column for its idiosyncratic term, instead of
            its common component.
        levels : bool, default=False
            Decompose the error of the level; this needs ``tcodes``.
        """
        check_integer("steps", steps)
        if levels and self._codes is None:
            raise ValueError("levels=True needs the codes: pass tcodes to identify.")
        options = (steps, idiosyncratic, self._codes if levels else None)
        columns = pd.Index([*self.shock_names, *["idiosyncratic"] * idiosyncratic], name="shock")
        return Estimate(
            pd.DataFrame(variance_shares(self._point, *options), self._reduction.series, columns),
            None if self._draws is None else StoredDraws(share_draws(self._draws, *options)),
            "shares",
            f"Shares of the {steps}-step forecast error variance",
        )

    def summary(self) -> pd.DataFrame:
        """Each series' impact response to one standard deviation of each shock, and its R²."""
        impacts = [self.irf(shock, steps=0).point.iloc[0] for shock in self.shock_names]
        return pd.concat([*impacts, self.r2], axis=1, keys=[*self.shock_names, "r2"])

    def __repr__(self) -> str:
        p, q = self._point.system.dynamics.order
        failed = f", {len(self.failures)} failed" if self.failures else ""
        return (
            f"StructuralModel: {type(self.scheme).__name__} identification of a "
            f"{f'VARMA({p}, {q})' if q else f'VAR({p})'}\n"
            f"  shocks: {listing(self.shock_names)}\n"
            f"  series: {len(self.r2)}, mean R2 {self.r2.mean():.3f}\n"
            f"  draws:  {self.n_draws}{failed}"
        )
