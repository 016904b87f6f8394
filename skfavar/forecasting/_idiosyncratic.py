"""The autoregression of what the factors leave of a series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._core.arrays import Floats
from .._core.dynamics.predictors import JointPredictor, Spaced
from .._core.dynamics.var import EQUAL, Weighting
from .._core.panel.aggregation import due
from ._autoregression import Autoregression, fit_autoregression


@dataclass(frozen=True)
class OwnTerm:
    lags: int | str = 1
    direct: bool = False
    weighting: Weighting = EQUAL

    def fit(self, u: Floats, name: pd.Index, varies: bool, step: int = 1) -> JointPredictor:
        """On one series' residuals (T, 1), in its own periods of ``step`` rows."""
        if step > 1:
            return Spaced(self.fit(u[due(~np.isnan(u[:, 0]), step)], name, varies), step)
        if not varies:
            return fit_autoregression(u, name, "idiosyncratic_lags", 0)
        how = Autoregression(name, "idiosyncratic_lags", self.lags, None, 0, 0.0, self.weighting)
        return how.fit(u, self.direct)[1]
