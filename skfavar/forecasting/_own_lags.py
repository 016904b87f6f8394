"""The equations of ``target="own_lags"``, for the targets of a fit or the series of a panel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._common.arguments import check_halflife, check_integer, check_number
from .._common.names import as_list, listing
from .._common.warn import warn
from .._core.arrays import Floats, Ints
from .._core.dynamics.own_lags import Factors, first_gaps
from .._core.dynamics.own_lags_fit import FEWEST, Fit, Settings, fit_own_lags
from .._core.dynamics.predictors import Iterated
from .._core.dynamics.var import Weighting
from .._core.limits import check_memory
from .._core.panel.aggregation import Aggregation
from .._core.panel.forecast import Errors, covariance_root
from ..exceptions import UnusableSeriesWarning
from ._autoregression import lag_names
from ._options.minnesota import Minnesota, read_shrinkage

_LOOK_BACK = 60  # periods; the errors of a longer run of gaps are counted from there


def read_settings(model: Any, weighting: Weighting) -> Settings:
    if model.method != "iterated":
        raise ValueError(f"target='own_lags' takes method='iterated'; got {model.method!r}.")
    options = {
        f"trend={model.trend!r}": model.trend != "c",
        "exogenous": as_list(model.exogenous),
        "block_exogenous": as_list(model.block_exogenous),
        "estimation_error": model.estimation_error,
        "Minnesota prior": isinstance(read_shrinkage(model.shrinkage), Minnesota),
    }
    if given := [name for name, value in options.items() if value]:
        raise ValueError(
            f"target='own_lags' takes no {given[0]}, which would not reach the targets' own "
            "equations. Use target='var' or 'loadings'."
        )
    return Settings(
        check_integer("target_lags", model.target_lags, minimum=0),
        check_integer("error_lags", model.error_lags, minimum=0),
        check_number("ridge", model.ridge, 0),
        check_halflife("drift", model.drift, usual=24.0),
        weighting.robust,
        weighting.volatility,
        None if model.bridge is None else check_number("bridge", model.bridge, 0, strict=True),
    )


@dataclass(frozen=True)
class OwnEquations:
    fit: Fit
    var: Iterated  # of the factors, with the covariance that bands have
    settings: Settings

    @classmethod
    def of(
        cls,
        Y: Floats,
        Z: Floats,
        var: Iterated,
        weights: Floats | None,
        aggregation: Aggregation,
        settings: Settings,
    ) -> "OwnEquations":
        weights = np.ones(len(Z)) if weights is None else weights
        return cls(fit_own_lags(Y, Z, var.process, weights, aggregation, settings), var, settings)

    def warn_of_short(self, Y: Floats, names: pd.Index, among: Ints) -> None:
        """Series that never vary have their own warning."""
        if len(short := among[(self.fit.short & (np.fmax.reduce(Y) > np.fmin.reduce(Y)))[among]]):
            warn(
                f"{listing(names[short], 20)}: fewer than {FEWEST} values that follow another "
                "value, so forecast by the mean.",
                UnusableSeriesWarning,
            )

    def _factors(self, Z: Floats) -> Factors:
        return Factors(*self.var.process.filter(Z, self.var.mean), self.var.mean)

    def _remainders(self, Y: Floats) -> Floats:
        return Y if self.fit.bridge is None else self.fit.bridge.remainders(Y)

    def forecast(self, Y: Floats, Z: Floats, origins: Ints, steps: Ints) -> Floats:
        model, bridge, factors = self.fit.model, self.fit.bridge, self._factors(Z)
        every = np.arange(1, steps.max() + model.lead + 1)
        paths = self.var.forecast(Z, origins, every)
        if bridge is None:
            return model.forecast(Y, factors, origins, paths, steps)
        R = bridge.remainders(Y)
        paths = model.forecast(R, factors, origins, paths, every)
        return bridge.forecast(Y, model.filled(R, factors), origins, paths)[:, steps - 1]

    def _padded(self, values: Floats, steps: int) -> Floats:
        return np.pad(values, ((0, steps + self.fit.model.lead), (0, 0)), constant_values=np.nan)

    def filled(self, Y: Floats, Z: Floats, steps: int) -> Floats:
        """Y with its gaps filled, and so many forecasts after it."""
        X, bridge = self._padded(Y, steps), self.fit.bridge
        filled = self.fit.model.filled(self._remainders(X), self._factors(self._padded(Z, steps)))
        return (filled if bridge is None else bridge.filled(X, filled))[: len(Y) + steps]

    def errors(self, Y: Floats, Z: Floats, steps: int, n_past: int = 0) -> Errors:
        """Those of the last ``n_past + steps`` of those rows."""
        model, k = self.fit.model, Z.shape[1]
        ended = (~np.isnan(Y[::-1])).argmax(axis=0)  # zero for a series without any value
        edge = max(*first_gaps(Y, model.step), *first_gaps(Z, np.ones(k, dtype=int)), *ended)
        back = min(max(min(edge, _LOOK_BACK), n_past) + 2 * model.lead, len(Y))
        V = back + steps + model.lead
        check_memory(8 * (V * k) ** 2, f"Bands for {steps} steps of {k} factors")
        covariance = self.var.joint(Z, steps + model.lead, V)[1].reshape(V * k, -1)
        unseen = np.flatnonzero(covariance.diagonal() > 0)
        root = np.zeros((V * k, len(unseen)))
        root[unseen] = covariance_root(covariance[np.ix_(unseen, unseen)])
        X, bridge, links = self._padded(Y, steps), self.fit.bridge, {}
        common, own = model.errors(X, root.reshape(V, k, -1), self.var.process.ar)
        rows = slice(back - n_past, back + steps)
        if bridge is not None:
            check_memory(
                4 * len(bridge.series) * own.size, f"Bands for {len(bridge.series)} bridges"
            )
            common, through = bridge.errors(X, common, own)
            links = dict(zip(bridge.series.tolist(), through[:, rows], strict=True))
        return Errors(common[:, rows], own[:, rows], links, self.fit.correlation)

    def variance(self, Y: Floats, Z: Floats, steps: int) -> Floats:
        return self.errors(Y, Z, steps).variance()

    def table(self, names: pd.Index, factors: pd.Index) -> pd.DataFrame:
        """A row for each series. Lags count rows, and are left out where no series has them."""
        model, N = self.fit.model, len(names)
        terms = [
            *lag_names(["own"], len(model.own)),
            *lag_names(factors, len(model.coef), 0),
            *lag_names(["error"], len(model.echo)),
        ]
        slopes = np.vstack([model.own, model.coef.reshape(-1, N), model.echo]).T
        table = pd.DataFrame(slopes, names, terms).loc[:, np.nan_to_num(slopes).any(axis=0)]
        parts = [pd.Series(model.intercept, names, name="const"), table]
        if (bridge := self.fit.bridge) is not None:
            slopes = np.zeros((N, N))
            slopes[bridge.series] = bridge.slopes.T
            terms = [f"{name}.bridge" for name in names]
            parts.append(pd.DataFrame(slopes, names, terms).loc[:, slopes.any(axis=0)])
        return pd.concat(parts, axis=1)
