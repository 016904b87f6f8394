"""Forecasts in which chosen shocks deliver an assumed path."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ..._common.arguments import RandomState, check_flag, check_integer, seed_sequence
from ..._common.estimate import Estimate, StoredDraws, source_of
from ..._common.names import listing, locate
from ..._common.table import Data
from ..._core.arrays import Floats, Ints
from ..._core.dynamics.predictors import Iterated
from ..._core.panel.codes import logged
from ..._core.panel.paths import Paths, Steered
from ..._core.panel.system import StructuralSystem, repeat, take
from ..._core.threads import one_thread
from ...exceptions import SampleTooShortError
from ...forecasting._options.terms import refuse_unwanted
from ...panel_forecasts._conditions import assumed_values
from ...panel_forecasts._distribution import Rules, padded, with_future
from ...panel_forecasts._levels import Levels
from ...panel_forecasts._parts import check_room
from ...panel_forecasts._paths import factor_paths, named_conditions, without_innovations
from ...panel_forecasts._result import Forecast, Path
from ...system._reduced import Reduction
from .plots import Plotted


@dataclass(frozen=True, repr=False, eq=False)
class Scenario(Forecast):
    """The result of :meth:`StructuralModel.scenario`: a :class:`Forecast` with its causes.

    Attributes
    ----------
    point : DataFrame
        A row for each period, and a column for each series.
    shocks : Estimate
        The mean that each identified shock needs in each period, in standard deviations.
    p_value : float
        The chance that ordinary shocks take the assumed values as far from the baseline.
    plausibility : float
        The measure of Antolín-Díaz, Petrella and Rubio-Ramírez (2021): the scenario's shocks are
        as easy to tell from ordinary ones as a coin with this chance of heads is from a fair one.
        So 0.5 is the baseline, and 1 is out of the question. It falls as ``steps`` grow.

    Examples
    --------
    >>> import skfavar as sf
    >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "FEDFUNDS"]]
    >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
    >>> svar.scenario(None, 12).plausibility
    0.5
    """

    shocks: Estimate | None = field(default=None, kw_only=True)
    p_value: float = field(default=np.nan, kw_only=True)
    plausibility: float = field(default=np.nan, kw_only=True)

    def __repr__(self) -> str:
        if self._history is None or not self.p_value < 1:
            return super().__repr__()
        verdict = f"plausibility {self.plausibility:.3g}, p-value {self.p_value:.3g}"
        return f"{super().__repr__()}\n{verdict}"


def _assumed(conditions: Data, r: Reduction, levels: Levels, steps: int, relative: bool) -> Floats:
    if not relative:
        return assumed_values(conditions, r, levels, steps)
    logs = logged(levels.codes)
    changes = assumed_values(
        conditions, r, replace(levels, codes=np.where(logs, 1, levels.codes)), steps
    )
    if (vanishing := (changes <= -100).any(axis=0) & logs).any():
        raise ValueError(
            f"conditions lowers {listing(r.series[vanishing])} by 100 percent or more."
        )
    changes[:, logs] = np.log1p(changes[:, logs] / 100)
    return changes


@dataclass(frozen=True, repr=False, eq=False)
class Scenarios(Plotted):
    def _steered(
        self,
        r: Reduction,
        engine: Paths,
        draws: StructuralSystem,
        chosen: Ints | None,
        first: int | None,
    ) -> Steered:
        """The paths of a stack of systems, from the actual factors as each of them sees those."""
        point, system, W = self._point.system, draws.system, engine.maps.shape[-1]
        F = padded(r.factors, engine.steps, W)
        centre = point.loadings.common(factor_paths(r, point.dynamics, F, r.before, W))
        filled = np.nan_to_num(padded(self._smoothed[0], engine.steps, W))
        seen = self._in_each_basis(np.vstack([r.before, filled]), system)
        own = factor_paths(
            r, system.dynamics, np.where(np.isnan(F), np.nan, seen[:, 1:]), seen[:, 0], W
        )
        L = np.nan_to_num(system.loadings.coef)
        shift = system.loadings.intercept[:, None] + own @ L.swapaxes(1, 2) - centre
        movers = None if chosen is None else draws.impact[..., chosen]
        found = engine.solve(system.dynamics, L, shift, first, movers)
        shocks = found.innovations @ np.linalg.solve(system.dynamics.covariance, draws.impact)
        if chosen is not None:
            shocks = np.where(np.isin(np.arange(shocks.shape[-1]), chosen), shocks, 0.0)
        return found._replace(innovations=shocks)

    def _unmet(self, chosen: Ints | None) -> str | None:
        if chosen is None:
            return None
        return (
            f"cannot be met by the shocks {listing(self.shock_names[chosen])}: by then they do not "
            "move it, or are used up by the other conditions. Free more shocks, or drop this value."
        )

    def scenario(
        self,
        conditions: Data,
        steps: int,
        shocks: Any = None,
        *,
        relative: bool = False,
        history: Data = None,
        exogenous: Data = None,
        n_draws: int = 1000,
        random_state: RandomState = 0,
    ) -> Scenario:
        """Forecast the panel when only some shocks may leave their usual range to meet conditions.

        They take the smallest values that do (Antolín-Díaz, Petrella and Rubio-Ramírez 2021), and
        offset whatever the other shocks do to the assumed values. Nobody foresees them: each is a
        surprise. Bands cover future shocks and the model's draws, if it has any. Two scenarios of
        one length share their random numbers, so that one less the other has a band of its own.

        Parameters
        ----------
        conditions : DataFrame, dict or None
            Assumed values of any series, as in :func:`forecast_panel`; in levels if ``identify``
            had ``tcodes``. A dict gives each series a list from the first period on. None is the
            baseline.
        steps : int
            Periods after the last row of X.
        shocks : name or list of names, optional
            Those that deliver the path. By default everything may move, idiosyncratic terms too,
            which is the conditional forecast of :func:`forecast_panel`.
        relative : bool, default=False
            Take the conditions as departures from the baseline of each path: in percent for logged
            series, and otherwise in their own units. The scenario less the baseline is then the
            effect of the shocks, and its band covers the model's draws alone.
        history : DataFrame, optional
            The levels that X was made from; needed if ``tcodes`` difference any series.
        exogenous : DataFrame, optional
            The future of the model's ``exogenous`` columns.
        n_draws : int, default=1000
            The fewest paths. Each of the model's draws gets the same number.
        random_state : int or Generator, default=0

        Returns
        -------
        Scenario
            A forecast of every series, with the shocks that it needed and how plausible they are.

        Examples
        --------
        >>> import skfavar as sf
        >>> X = sf.make_macro_panel(random_state=0).X[["INDPRO", "FEDFUNDS"]]
        >>> svar = sf.identify(sf.FAVAR(lags=2).fit(X), X, sf.Recursive())
        >>> tight = svar.scenario({"FEDFUNDS": [1.0] * 12}, 24, "FEDFUNDS", relative=True)
        >>> (tight - svar.scenario(None, 24)).point["FEDFUNDS"].iloc[:3].round(9).tolist()
        [1.0, 1.0, 1.0]
        """
        r, process = self._reduction, self._point.system.dynamics
        check_integer("steps", steps)
        chosen = None if shocks is None else locate(shocks, self.shock_names, "shocks", "shocks")
        if chosen is not None and not len(chosen):
            raise ValueError("shocks is empty. Name those that deliver the path, or pass None.")
        if len(r.panel) <= process.order[0]:
            raise SampleTooShortError(
                f"A scenario starts from the last {process.order[0]} rows, and X has "
                f"{len(r.panel)}. Pass identify the whole panel."
            )
        refuse_unwanted(exogenous, [r.terms.terms])
        draws = repeat(self._point, 1) if self._draws is None else self._draws
        B = len(draws.impact)
        which = np.arange(B * -(-check_integer("n_draws", n_draws) // B)) % B
        levels = Levels.of(r, self._codes, history)
        check_room(r, levels, steps, len(which))
        assumed = _assumed(conditions, r, levels, steps, check_flag("relative", relative))
        rng = np.random.default_rng(seed_sequence(random_state))
        source = source_of(
            self._source, process.intercept, r.panel[-1], rng.bit_generator.state, steps, len(which)
        )
        with one_thread():
            predictor = Iterated(process, r.before, np.nan)
            r = with_future(r, predictor, steps, exogenous)
            rules = None if r.state_space else Rules.of(predictor, r, True)
            rest = without_innovations(r, levels, assumed, rules, process)
            with named_conditions(rest.conditions, r, levels, self._unmet(chosen)):
                engine = Paths(rest, steps, len(which), rng, relative)
                point = self._steered(r, engine, repeat(self._point, 1), chosen, None)
            paths, needed = [], []
            for first in range(0, len(which), size := self._stack_size):
                found = self._steered(
                    r, engine, take(draws, which[first : first + size]), chosen, first
                )
                paths.append(found.paths)
                needed.append(found.innovations)
        restored = levels.restore(point.mean[0]), levels.restore(np.concatenate(paths))
        path = Path.of(r, levels, *restored, self._codes is not None, source)
        n, total = len(engine.cells), float(point.size[0])
        forecast = path.forecast("Scenario" if n else "Baseline")
        table = pd.DataFrame(point.innovations[0], forecast.point.index, self.shock_names)
        drawn = None if self._draws is None else StoredDraws(np.concatenate(needed)[:B])
        units = dict.fromkeys(self.shock_names, "Standard deviations")
        return Scenario(
            **vars(forecast),
            shocks=Estimate(
                table, drawn, "forecast", "Shocks of the scenario", units, _source=self._source
            ),
            p_value=float(chdtrc(n, total)) if n else 1.0,
            plausibility=float(1 + np.sqrt(-np.expm1(-total / (steps * process.n_variables)))) / 2,
        )
