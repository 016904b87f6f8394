"""The autoregression of what the factors leave of a series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.dynamics.predictors import JointPredictor, Spaced
from .._core.dynamics.var import EQUAL, Weighting
from .._core.panel.aggregation import due
from ._autoregression import NamedDirect, fit_autoregression, predictor_of


@dataclass(frozen=True)
class OwnTerm:
    lags: int | str = 1
    direct: bool = False
    weighting: Weighting = EQUAL

    def fit(self, u: Floats, name: pd.Index, varies: bool, step: int = 1) -> JointPredictor:
        """On one series' residuals (T, 1), in its own periods of ``step`` rows."""
        if step > 1:
            return Spaced(self.fit(u[due(~np.isnan(u[:, 0]), step)], name, varies), step)
        argument, weighting, direct = "idiosyncratic_lags", self.weighting, None
        if not varies:
            return fit_autoregression(u, name, argument, 0)
        model = fit_autoregression(u, name, argument, self.lags, min_lags=0, weighting=weighting)
        if self.direct:
            direct = NamedDirect(
                model, u, self.lags, None, 0, 0.0, name, argument, weighting=weighting
            )
        return predictor_of(model, u, direct, weighting)
