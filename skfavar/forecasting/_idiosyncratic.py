"""The autoregression of what the factors leave of a series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.dynamics.predictors import JointPredictor, Spaced
from .._core.panel.aggregation import due
from ._autoregression import NamedDirect, fit_autoregression


@dataclass(frozen=True)
class OwnTerm:
    lags: int | str = 1
    direct: bool = False

    def fit(self, u: Floats, name: pd.Index, varies: bool, step: int = 1) -> JointPredictor:
        """On one series' residuals (T, 1), in its own periods of ``step`` rows."""
        if step > 1:
            return Spaced(self.fit(u[due(~np.isnan(u[:, 0]), step)], name, varies), step)
        argument = "idiosyncratic_lags"
        model = fit_autoregression(u, name, argument, self.lags if varies else 0, min_lags=0)
        if self.direct and varies:
            return NamedDirect(model, u, self.lags, None, 0, 0.0, name, argument)
        return model
