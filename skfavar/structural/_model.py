"""The result of ``identify``."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from .._common.arguments import (
    RandomState,
    check_choice,
    check_flag,
    check_integer,
    check_number,
    check_optional_integer,
    seed_sequence,
)
from .._common.estimate import Draws, Estimate, StoredDraws, by_horizon, source_of
from .._common.names import listing, locate_one
from .._common.parallel import map_chunks, seeds
from .._common.warn import warn
from .._core.arrays import Floats
from .._core.limits import check_memory
from .._core.panel.system import StructuralSystem, stack
from .._core.structural.responses import variance_shares
from ..exceptions import IdentificationWarning
from ..system._reduced import Reduction
from ._bootstrap import Bootstrap, Replications, gather
from ._options.asymptotic import Linearised, neighbours
from ._outputs import ResponseDraws, own_multiples, share_draws
from ._proxy import weak_instrument_sets
from ._resampling import IDIOSYNCRATIC, METHODS, Resampler, Simulator, default_block_length
from ._results.scenario import Scenarios
from ._sign_rule import SignRule

_CHUNK = 50


@dataclass(frozen=True, repr=False, eq=False)
class StructuralModel(Scenarios):
    """An identified model, with draws of it: bootstrap, posterior or accepted rotations.

    Each output is computed draw by draw, and quantiles come last. :func:`identify` makes it.

    Attributes
    ----------
    scheme
        The identification scheme.
    failures : tuple of str
        The error of each draw that failed.
    statistics : dict
        What the scheme reports, such as ``acceptance_rate``, ``first_stage_f`` and ``robust_f``.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "CPIAUCSL", "FEDFUNDS"]]
    >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
    >>> svar.fevd(24).point.sum(axis=1).round(9).tolist()
    [1.0, 1.0, 1.0]
    """

    failures: tuple[str, ...] = ()
    statistics: dict[str, float] = field(default_factory=dict)

    def _statistic(self, name: str, scheme: str) -> float:
        if name not in self.statistics:
            raise AttributeError(f"{name} belongs to {scheme}, not {type(self.scheme).__name__}.")
        return self.statistics[name]

    @property
    def acceptance_rate(self) -> float:
        """Under ``Signs``, the share of random rotations that pass as drawn."""
        return self._statistic("acceptance_rate", "Signs")

    @property
    def first_stage_f(self) -> float:
        """Under ``Proxy``, the F statistic of the series' innovation on the instrument."""
        return self._statistic("first_stage_f", "Proxy")

    def __skfavar_reduction__(self) -> Reduction:
        return self._reduction

    def bootstrap(
        self,
        n_draws: int = 1000,
        *,
        method: Literal["iid", "block", "wild"] | None = None,
        block_length: int | None = None,
        bias_correction: bool | Literal["analytic"] = False,
        refit_factors: bool = True,
        idiosyncratic: Literal["block", "spectral", "iid"] | None = None,
        random_state: RandomState = None,
        n_jobs: int | None = None,
        progress: bool | None = None,
    ) -> "StructuralModel":
        """A new result with the same point and bootstrap draws, from which outputs get bands.

        Each draw rebuilds the training panel with its gaps, and estimates factors, loadings and
        dynamics again. Numbers of factors and lags that a criterion chose stay as chosen. Draws of
        a model with ``shrinkage`` have the centre and the spread of the posterior under its prior.

        Parameters
        ----------
        n_draws : int, default=1000
        method : "iid", "block" or "wild", optional
            Resample single periods (the default), blocks of them (the default under ``Proxy``),
            or keep each in place with a random sign, which allows for changing volatility; their
            covariance is then drawn by weighting the periods at random.
        block_length : int, optional
            By default ``5.03 * n_periods**0.25`` (Jentsch and Lunsford 2019).
        bias_correction : bool or "analytic", default=False
            Use "analytic" for bands that you publish: it moves the draws by Pope's (1990) formula
            for the bias of a VAR, and covers best. True is Kilian's (1998) bootstrap after
            bootstrap, in which a first round of up to 1000 draws measures the bias of any model.
        refit_factors : bool, default=True
            False treats the factors as data, and so ignores their estimation error.
        idiosyncratic : "block", "spectral" or "iid", optional
            How a two-step model's idiosyncratic terms are drawn: in blocks; by random weights on
            their frequencies, which keeps all their serial correlation; or period by period, as in
            Dufour and Stevanović (2013), which keeps none. By default "spectral" with the analytic
            correction, and otherwise "block". ``method="wild"`` keeps them in place.
        random_state : int or Generator, optional
            The same seed gives the same draws for any ``n_jobs`` or joblib back end.
        n_jobs : int, optional
            joblib workers; -1 uses every core.
        progress : bool, optional
            By default, a bar is shown in a terminal or notebook.

        Returns
        -------
        StructuralModel
            Draws that fail are left out, and their errors are in ``failures``.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
        >>> svar.bootstrap(20, random_state=0).irf("FEDFUNDS", steps=12).bands(0.9).lower.shape
        (13, 2)
        """
        T, system = len(self._reduction.as_fitted.panel), self._reduction.system
        cells = system.loadings.coef.size + 4 * len(system.persistence) + system.dynamics.ar.size
        check_memory(2 * check_integer("n_draws", n_draws) * (cells + 100), f"n_draws={n_draws}")
        how = self._rule.resampling(method and check_choice("method", method, METHODS))
        length = check_optional_integer("block_length", block_length)
        if length is not None and length > T // 2:
            raise ValueError(f"block_length must be at most half of the {T} periods; got {length}.")
        analytic, free = (
            isinstance(bias_correction, str),
            how != "wild" and not self._reduction.state_space,
        )
        if analytic:
            check_choice("bias_correction, unless True or False,", bias_correction, ["analytic"])
        if (
            idiosyncratic is not None
            and check_choice("idiosyncratic", idiosyncratic, IDIOSYNCRATIC) != "block"
            and not free
        ):
            raise ValueError(
                f"idiosyncratic={idiosyncratic!r} is for two-step models, and not for "
                "method='wild'. Leave it out."
            )
        own = idiosyncratic or ("spectral" if analytic and free else "block")
        resampler = Resampler(how, length or default_block_length(T), own)
        engine = Bootstrap.of(self._reduction, self._rule, resampler, refit_factors)
        if bias_correction and engine.redrawn is not None:
            raise ValueError(
                "bias_correction would undo the prior, whose posterior gives the dynamics of "
                "these draws. Leave it out."
            )
        streams = seeds(
            random_state, n_draws + bool(bias_correction and not analytic) * min(n_draws, 1000)
        )
        first_round: list[str] = []
        if analytic:
            engine.correct_analytically(self._reduction.as_fitted)
        elif bias_correction:
            rest = streams[n_draws:]
            found = map_chunks(engine.coefficients, rest, _CHUNK, n_jobs, progress, "bias")
            first_round = engine.correct([draw for chunk in found for draw in chunk])
        chunks = map_chunks(engine, streams[:n_draws], _CHUNK, n_jobs, progress, "bootstrap")
        draws, failures = gather([Replications(None, first_round), *chunks], "bootstrap")
        return replace(self, _draws=draws, failures=failures)

    def simulate(self, *, random_state: RandomState = None) -> pd.DataFrame:
        """An artificial panel from the point estimate, drawn as the "iid" bootstrap draws one.

        Parameters
        ----------
        random_state : int or Generator, optional

        Returns
        -------
        DataFrame of shape (n_periods, n_series)
            With the dates and units of X.
        """
        r, rng = self._reduction, np.random.default_rng(seed_sequence(random_state))
        simulator = Simulator(r, Resampler("iid", default_block_length(len(r.panel))), [])
        F = simulator.factors(r.system.dynamics, [rng])[0][0]
        return pd.DataFrame(simulator.panel(F, rng), r.dates, r.series)

    def _check_steps(self, steps: int, minimum: int) -> None:
        (N, k), p = self._point.system.loadings.coef.shape, self._point.system.dynamics.order[0]
        width = 4 * max(self.n_draws, k) * k + 4 * N
        check_memory((check_integer("steps", steps, minimum) + p) * width, f"steps={steps}")

    def _unit_impact(self, draws: StructuralSystem, shock: int, on: Any) -> Floats:
        """Each draw's impact of a shock on a series or a VAR variable, in the reported units."""
        series, variables = self._reduction.series, self._reduction.variables
        if on not in series and on in variables:
            weights, percent = np.eye(len(variables))[variables.get_loc(on)], False
        else:
            i = locate_one(on, series, "on")
            weights = (
                draws.system.loadings.coef[:, i] * self._reduction.level_weights(self._codes)[i]
            )
            percent = self._codes is not None and self._codes[i] >= 4
        moved = (weights * draws.impact[:, :, shock]).sum(axis=-1)
        spread = np.einsum("...a,...ab,...b", weights, draws.system.dynamics.covariance, weights)
        if not (np.abs(moved) > 1e-9 * np.sqrt(spread)).all():
            raise ValueError(
                f"The shock {listing(self.shock_names[[shock]])} does not move {listing([on])} on "
                "impact, so it cannot be scaled by it. Name another series in on=..."
            )
        return moved * (100.0 if percent else 1.0)

    def _direction(self, shock: int, on: Any) -> float | None:
        """Under ``Signs``, the way in which most draws move a series. Scaling must reverse none."""
        if not isinstance(self._rule, SignRule) or self._draws is None:
            return None
        rising = float((self._unit_impact(self._draws, shock, on) > 0).mean())
        if 0 < rising < 1:
            warn(
                f"The restrictions leave open the direction in which {listing([on])} moves on "
                f"impact. In {100 * min(rising, 1 - rising):.2g}% of the draws it moves by minus "
                "size, and those that hardly move it are blown up. Scale by a series whose sign "
                "is restricted.",
                IdentificationWarning,
            )
        return 1.0 if rising >= 0.5 else -1.0

    def irf(
        self,
        shock: Any,
        steps: int = 48,
        size: float | None = None,
        on: Any = None,
        *,
        weak_instrument: bool = False,
        asymptotic: bool = False,
    ) -> Estimate:
        """The response of every series to one shock, in rows 0 to ``steps``.

        Parameters
        ----------
        shock : name
            One of ``shock_names``.
        steps : int, default=48
            The last step; 0 is the impact.
        size : float, optional
            Scale the shock so that ``on`` moves by this much on impact, in the units of the
            result. By default the shock is one standard deviation. Under ``Signs`` all draws keep
            one direction, so ``on`` should be a series whose sign is restricted.
        on : name, optional
            By default, the series that the shock is named after.
        weak_instrument : bool, default=False
            Under ``Proxy``, give Anderson-Rubin sets in place of bands from draws (Montiel Olea,
            Stock and Watson 2021). They hold however weak the instrument is, and may be unbounded:
            see :meth:`Estimate.excluded`. They need ``size`` and a ``FAVAR`` fitted by least
            squares, whose factors they treat as data. They use no draws.
        asymptotic : bool, default=False
            Give the normal bands of the delta method (Lütkepohl 1990), without a bootstrap. They
            need a ``FAVAR`` fitted by least squares, whose factors they treat as data, and
            ``Recursive``, ``Timing`` or ``LongRun``.

        Returns
        -------
        Estimate
            Steps by series. In the units of X; with ``tcodes``, of the levels, and in percent for
            logged series.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(120, random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
        >>> svar.irf("FEDFUNDS", steps=12, size=0.25).point.loc[0].round(6).abs().tolist()
        [0.0, 0.25]
        """
        j = locate_one(shock, self.shock_names, "shock", "shocks")
        self._check_steps(steps, 0)
        if size is None and on is not None:
            raise ValueError("on says which series moves by size, so it needs size=... too.")
        if (
            size is not None
            and on is None
            and isinstance(self._rule, SignRule)
            and shock not in self._reduction.series
        ):
            raise ValueError(f"Say which series moves by size={size!r}: pass on=...")
        on, sets = shock if on is None else on, None
        if check_flag("weak_instrument", weak_instrument):
            if size is None:
                raise ValueError(
                    "weak_instrument=True needs size=...: its sets are for a shock that moves a "
                    "series by a given amount, not for one standard deviation."
                )
            self._unit_impact(stack([self._point]), j, on)  # refuses what cannot scale the shock
            sets = weak_instrument_sets(self._rule, self._reduction, self._codes, steps, on)
            sets = sets.scaled(check_number("size", size))
        direction = None if size is None else self._direction(j, on)

        def responses(draws: StructuralSystem) -> ResponseDraws:
            impact = draws.impact[:, :, [j]]
            if size is not None:
                moved = self._unit_impact(draws, j, on)
                moved = moved if direction is None else np.copysign(moved, direction)
                impact = impact * (check_number("size", size) / moved)[:, None, None]
            paths = draws.system.dynamics.responses(impact, steps)[..., 0]
            loadings, weights = (
                draws.system.loadings.coef,
                self._reduction.level_weights(self._codes),
            )
            if (weights != 1).any():
                loadings = loadings * weights[:, None]
            return ResponseDraws(paths, loadings, self._codes)

        series = self._reduction.series
        point = responses(stack([self._point])).block(slice(None), np.arange(len(series)))[0]
        how = "one standard deviation" if size is None else f"{on} moves by {size:g}"
        units = {} if self._codes is None else dict.fromkeys(series[self._codes >= 4], "Percent")
        draws: Draws | None = None
        source = self._source
        if check_flag("asymptotic", asymptotic):
            near = neighbours(self._point, self._rule, self._reduction)
            draws = Linearised(point, responses(near))
            source = source_of(near.system.dynamics.covariance, near.system.loadings.coef[-1])
        elif self._draws is not None and not sets:
            draws = responses(self._draws)
        return Estimate(
            pd.DataFrame(point, pd.RangeIndex(steps + 1, name="step"), series),
            draws,
            "response",
            f"Responses to the {shock} shock ({how})",
            units,
            _sets=sets,
            _period=self._period,
            _source=source,
        )

    def fevd(
        self, steps: int | Sequence[int], idiosyncratic: bool = False, levels: bool = False
    ) -> Estimate:
        """Shares of each series' ``steps``-ahead forecast error variance due to each shock.

        Parameters
        ----------
        steps : int or list of int
            The error sums the responses 0 to ``steps - 1``. A list adds a first index level,
            ``horizon``.
        idiosyncratic : bool, default=False
            Decompose the whole series, with a last column for its idiosyncratic term, instead of
            its common component. In a two-step model that term is an autoregression of order
            ``idiosyncratic_lags``, as in forecasts.
        levels : bool, default=False
            Decompose the error of the level; this needs ``tcodes``.

        Returns
        -------
        Estimate
            Series by shocks, from 0 to 1. With fewer shocks than VAR variables, a row may sum to
            less than one.
        """
        if isinstance(steps, Iterable):
            title = "Shares of the forecast error variance"
            return by_horizon(steps, lambda h: self.fevd(h, idiosyncratic, levels), title)
        self._check_steps(steps, 1)
        if levels and self._codes is None:
            raise ValueError("levels=True needs the codes: pass tcodes to identify.")
        r, codes = self._reduction, np.ones(len(self.r2), dtype=int)
        codes = self._codes if levels and self._codes is not None else codes
        own = own_multiples(r, self._point.system, steps, codes) if idiosyncratic else None
        options = (steps, own, codes)
        columns = pd.Index([*self.shock_names, *["idiosyncratic"] * idiosyncratic], name="shock")
        return Estimate(
            pd.DataFrame(variance_shares(self._point, *options), r.series, columns),
            None if self._draws is None else StoredDraws(share_draws(self._draws, *options)),
            "shares",
            f"Shares of the {steps}-step forecast error variance",
            _period=self._period,
            _source=self._source,
        )

    def summary(self) -> pd.DataFrame:
        """Each series' impact response to one standard deviation of each shock, and its R².

        Returns
        -------
        DataFrame of shape (n_series, n_shocks + 1)
            In the units of ``irf``, with a last column ``r2``.
        """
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
            + "".join(f"\n  {name}: {value:.6g}" for name, value in self.statistics.items())
        )
