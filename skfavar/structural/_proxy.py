"""Identification by an external instrument."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._common.calendar import Calendar, is_default, time_index
from .._common.names import listing, locate_one
from .._common.table import Data, Table, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.dynamics.var import innovations
from .._core.panel.aggregation import Aggregation, moving_sum
from .._core.panel.measurement import measured_factors
from .._core.panel.system import FactorSystem
from .._core.statistics.ratio_sets import RatioSets
from .._core.structural.block import NO_BLOCK, Block
from .._core.structural.weak_instruments import InstrumentedVAR, response_sets
from ..exceptions import SampleTooShortError, WeakInstrumentWarning
from ..system._reduced import Reduction
from ._options.asymptotic import errors_of_loadings, least_squares_design
from ._rule import BaseScheme, Evidence, Identified, Rule, informative


def _first_stage(y: Floats, z: Floats) -> tuple[float, float]:
    """The F statistic of y on z, and White's (1980), which allows for changing volatility."""
    both = ~np.isnan(y + z)
    if (n := int(both.sum())) < 4 or np.ptp(z[both]) == 0:
        return 0.0, 0.0
    y, z = y[both] - y[both].mean(), z[both] - z[both].mean()
    e = y - z @ y / (z @ z) * z
    variances = (z @ z) * (e @ e), n * (z * e) @ (z * e)
    plain, robust = (float((z @ y) ** 2 * (n - 2) / max(v, 1e-300)) for v in variances)
    return plain, robust


@dataclass(frozen=True)
class _Measured:
    """The panel of a one-step model, whose smoothed innovations an instrument cannot use."""

    panel: Floats
    observed: Ints
    aggregation: Aggregation

    def innovations(self, system: FactorSystem) -> Floats:
        F = measured_factors(self.panel, system, self.observed, self.aggregation)
        return innovations(system.dynamics, F, np.zeros(F.shape[1]))


@dataclass(frozen=True)
class _Instrumented(Rule):
    shocks: pd.Index
    series: int
    instrument: Floats  # (T,), with NaN where it is not known
    own: Floats | float = 0.0  # (T,), the innovations of the series' idiosyncratic term
    kind: str = "last"  # how the series aggregates
    measured: _Measured | None = None
    block: Block = NO_BLOCK  # the shock is foreign if the series is

    def _pairs(self, system: FactorSystem, evidence: Evidence) -> tuple[Floats, Floats]:
        if self.measured is not None:
            return self.measured.innovations(system), self.instrument
        return evidence.innovations(), self.instrument[evidence.source]

    def _impact(self, system: FactorSystem, U: Floats, z: Floats, weights: Floats) -> Floats:
        both = ~np.isnan(U[:, 0] + z)
        if both.sum() < 4:
            raise SampleTooShortError(
                f"The instrument and the model's innovations share {both.sum()} periods, and need "
                "at least 4. Check the instrument's dates."
            )
        U, z, weights = U[both], z[both], weights[both]
        if np.ptp(z) == 0:
            raise ValueError("The instrument is constant over the periods that the model has.")
        b = (weights * (z - np.average(z, weights=weights))) @ (U - U.mean(axis=0))
        if self.block:
            foreign = self.series in self.block.series
            b = self.block.part(system.dynamics.covariance, b, foreign)
        b = b / np.sqrt(b @ np.linalg.solve(system.dynamics.covariance, b))
        return np.copysign(1.0, system.loadings.coef[self.series] @ b) * b[:, None]

    def impact(self, system: FactorSystem, evidence: Evidence) -> Floats:
        """A draw that reads the actual periods weights them at random (Rubin 1981).

        The covariance with the instrument would otherwise have no sampling error.
        """
        U, z = self._pairs(system, evidence)
        actual = self.measured is not None or isinstance(evidence.source, slice)
        weights = evidence.rng.exponential(size=len(z)) if actual else np.ones(len(z))
        return self._impact(system, U, z, weights)

    def identify(self, system: FactorSystem, evidence: Evidence) -> Identified:
        U, z = self._pairs(system, evidence)
        impact = self._impact(system, U, z, np.ones(len(z)))
        common = moving_sum(U @ system.loadings.coef[self.series], self.kind)
        plain, robust = _first_stage(common + self.own, moving_sum(z, self.kind))
        if min(plain, robust) < 10:
            warn(
                f"The instrument is weak for {listing(self.shocks)}: its first-stage F is "
                f"{plain:.2f}, and {robust:.2f} if volatility may change. Below 10, the responses "
                "and their bands are unreliable; irf(..., weak_instrument=True) allows for that.",
                WeakInstrumentWarning,
            )
        n = int((~np.isnan(U[:, 0] + z)).sum())
        statistics = {"first_stage_f": plain, "robust_f": robust, "n_instrument": n}
        return Identified(impact, None, statistics)

    def resampling(self, asked: str | None) -> str:
        if asked == "wild":
            raise ValueError(
                "A wild bootstrap keeps the product of instrument and innovation fixed, so its "
                "bands are too narrow under Proxy (Jentsch and Lunsford 2019). Use 'block'."
            )
        return asked or "block"


def _least_squares_var(rule: Rule, reduction: Reduction) -> InstrumentedVAR:
    dynamics = reduction.system.dynamics
    if not isinstance(rule, _Instrumented):
        raise ValueError("weak_instrument=True needs an instrument: identify with Proxy.")
    if reduction.training is not None:
        raise ValueError(
            "weak_instrument=True needs the sample behind the estimates. Pass identify the X that "
            "the model was fitted on; the instrument may still cover a part of it."
        )
    design = least_squares_design(reduction, "weak_instrument=True")
    return InstrumentedVAR.fit(reduction.factors, dynamics.order[0], rule.instrument, design)


def weak_instrument_sets(
    rule: Rule, reduction: Reduction, codes: Ints | None, steps: int, on: Any
) -> RatioSets:
    """For the responses, in the units of ``irf``, to a shock that moves ``on`` by one."""
    var, r, F = _least_squares_var(rule, reduction), reduction, reduction.factors
    weights, codes = r.level_weights(codes), np.ones(len(r.series), int) if codes is None else codes
    loadings = r.system.loadings.coef * weights[:, None]
    errors = errors_of_loadings(r) * weights[:, None, None]
    if on not in r.series and on in r.variables:
        unit = np.eye(F.shape[1])[r.variables.get_loc(on)], np.zeros(errors.shape[1:])
    else:
        i = locate_one(on, r.series, "on")
        percent = 100.0 if codes[i] >= 4 else 1.0
        unit = percent * loadings[i], percent * errors[i]
    return response_sets(var, steps, loadings, errors, codes, unit)


@dataclass(frozen=True, eq=False)
class Proxy(BaseScheme):
    """One shock, from an instrument that is correlated with no other (Gertler and Karadi 2015).

    The impact is proportional to the covariance of the innovations with the instrument. The result
    reports ``first_stage_f`` for the series' own innovation, and warns if that or the robust F is
    below 10. Its bands include the sampling error of that covariance, but assume that the
    instrument is strong; ``irf(..., weak_instrument=True)`` gives sets that hold for any.

    In a one-step model, the innovations are those of the factors as each row measures them by
    weighted least squares, since smoothed ones are biased.

    Parameters
    ----------
    instrument : Series or array
        Matched to the panel by date; it may cover a part of the sample and have gaps. An array
        needs a value or NaN for each row of the panel.
    series : name
        The series that the shock is named after. It rises on impact.

    Examples
    --------
    >>> import skfavar as sf
    >>> panel = sf.make_macro_panel(random_state=0)
    >>> X = panel.X[["INDPRO", "CPIAUCSL", "FEDFUNDS"]]
    >>> scheme = sf.Proxy(panel.shocks["FEDFUNDS"].loc["1990":], "FEDFUNDS")
    >>> sf.identify(sf.FAVAR(2).fit(X), X, scheme).first_stage_f > 10
    True
    """

    instrument: Data
    series: Any

    def __skfavar_dated__(self, X: Table) -> "Proxy":
        table = as_table(self.instrument, "instrument", allow_flat=True)
        index, (calendar, rows) = time_index(table.index), Calendar.of(X.index, len(X))
        if index is not None and not (is_default(index) and calendar.dated):
            return self
        if len(table) not in (len(rows), rows.max() + 1):
            raise ValueError(
                f"The instrument has {len(table)} values and no dates, and the panel has "
                f"{len(rows)} periods. Give it dates, or pad it with NaN."
            )
        rows = rows if len(table) == len(rows) else np.arange(len(table))
        return replace(self, instrument=pd.DataFrame(table.values, calendar.labels(rows)))

    def __skfavar_bind__(self, reduction: Reduction, codes: Ints | None) -> Rule:
        series = informative(self.series, reduction, "Proxy")
        table, T = as_table(self.instrument, "instrument", allow_flat=True), len(reduction.panel)
        if len(series) != 1 or len(table.columns) != 1:
            raise ValueError(
                f"Proxy takes one instrument for one series; got {len(table.columns)} and "
                f"{len(series)}."
            )
        rows = reduction.calendar.locate(time_index(table.index))
        inside, instrument = (rows >= 0) & (rows < T), np.full(T, np.nan)
        instrument[rows[inside]] = table.values[inside, 0]

        i, system, F, measured = (
            int(series[0]),
            reduction.persistent_system,
            reduction.factors,
            None,
        )
        if reduction.state_space is not None:
            measured = _Measured(reduction.panel, reduction.observed, reduction.aggregation)
            F = measured_factors(reduction.panel, system, reduction.observed, reduction.aggregation)
            if np.isnan(F).all():
                raise ValueError(
                    "Proxy needs periods in which the monthly series measure every factor, and "
                    "this model has none. Use fewer factors."
                )
        own: Floats | float = 0.0
        if system.loadings.variance[i] > 0:
            e, step = (reduction.panel - reduction.common(F))[:, i], int(reduction.steps[i])
            earlier = np.concatenate([np.zeros(step), np.nan_to_num(e)])[:T]
            own = e - system.persistence[i] ** step * earlier
        kind = reduction.aggregation.kinds.get(i, "last")
        return _Instrumented(
            reduction.series[series], i, instrument, own, kind, measured, reduction.block
        )
