"""Forecasters, which are scikit-learn regressors under one contract, and panel forecasts."""

from ._arma import ARMA
from ._diffusion_index import DiffusionIndex
from ._favar import FAVAR
from ._favarma import FAVARMA
from ._panel import forecast_panel

__all__ = ["ARMA", "FAVAR", "FAVARMA", "DiffusionIndex", "forecast_panel"]
