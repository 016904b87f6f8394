"""Identification by an external instrument."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.calendar import is_default, time_index
from .._common.names import listing
from .._common.table import Data, as_table
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.system import FactorSystem
from ..exceptions import SampleTooShortError, WeakInstrumentWarning
from ..forecasting._reduced import Reduction
from ._rule import Evidence, Identified, Rule, Scheme, informative


@dataclass(frozen=True)
class _Instrumented(Rule):
    shocks: pd.Index
    series: int
    instrument: Floats  # (T,), with NaN where it is not known

    def _pairs(self, evidence: Evidence) -> tuple[Floats, Floats]:
        U, z = evidence.innovations(), self.instrument[evidence.source]
        both = ~np.isnan(U[:, 0] + z)
        if both.sum() < 4:
            raise SampleTooShortError(
                f"The instrument and the model's innovations share {both.sum()} periods, and need "
                "at least 4. Check the instrument's dates."
            )
        if np.ptp(z[both]) == 0:
            raise ValueError("The instrument is constant over the periods that the model has.")
        return U[both] - U[both].mean(axis=0), z[both] - z[both].mean()

    def impact(self, system: FactorSystem, evidence: Evidence) -> Floats:
        U, z = self._pairs(evidence)
        b = z @ U
        b = b / np.sqrt(b @ np.linalg.solve(system.dynamics.covariance, b))
        return np.copysign(1.0, system.loadings.coef[self.series] @ b) * b[:, None]

    def identify(self, system: FactorSystem, evidence: Evidence) -> Identified:
        U, z = self._pairs(evidence)
        y = U @ system.loadings.coef[self.series]
        slope, n = z @ y / (z @ z), len(z)
        e = y - slope * z
        plain = slope**2 * (z @ z) * (n - 2) / max(e @ e, 1e-300)
        robust = (z @ y) ** 2 * (n - 2) / max(n * (z * e) @ (z * e), 1e-300)
        if plain < 10:
            warn(
                f"The instrument is weak for {listing(self.shocks)}: its first-stage F is "
                f"{plain:.2f}, below 10, so the responses and their bands are unreliable.",
                WeakInstrumentWarning,
            )
        statistics = {"first_stage_f": float(plain), "robust_f": float(robust), "n_instrument": n}
        return Identified(self.impact(system, evidence), None, statistics)

    def resampling(self, asked: str | None) -> str:
        if asked == "wild":
            raise ValueError(
                "A wild bootstrap keeps the product of instrument and innovation fixed, so its "
                "bands are too narrow under Proxy (Jentsch and Lunsford 2019). Use 'block'."
            )
        return asked or "block"


@dataclass(frozen=True, eq=False)
class Proxy(Scheme):
    """One shock, from an instrument that is correlated with no other (Gertler and Karadi 2015).

    The impact is proportional to the covariance of the innovations with the instrument. The result
    reports ``first_stage_f``, and its bootstrap draws blocks of both together.

    Parameters
    ----------
    instrument : Series or array
        Matched to the panel by date; it may cover a part of the sample and have gaps. An array
        needs a value or NaN for each period of the panel.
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

    def _bind(self, reduction: Reduction, codes: Ints | None) -> Rule:
        series = informative(self.series, reduction, "Proxy")
        table, T = as_table(self.instrument, "instrument", allow_flat=True), len(reduction.panel)
        if len(series) != 1 or len(table.columns) != 1:
            raise ValueError(
                f"Proxy takes one instrument for one series; got {len(table.columns)} and "
                f"{len(series)}."
            )
        index = time_index(table.index)
        if index is None or (is_default(index) and reduction.calendar.dated):
            if len(table) != T:
                raise ValueError(
                    f"The instrument has {len(table)} values and no dates, and the panel has {T} "
                    "periods. Give it dates, or pad it with NaN."
                )
            rows = np.arange(T)
        else:
            rows = reduction.calendar.locate(index)
        inside, instrument = (rows >= 0) & (rows < T), np.full(T, np.nan)
        instrument[rows[inside]] = table.values[inside, 0]
        return _Instrumented(reduction.series[series], int(series[0]), instrument)
